//! HiGHS kept alive between solves. Edits go to it in place, and each solve starts from the last basis.

use std::sync::Arc;

use highs_sys::{HighsInt, kHighsBasisStatusBasic};

use super::instance::Instance;
use super::run;
use crate::solve::engine::{Budget, Proposal};
use crate::solve::vector::{largest, power_of_two};
use crate::solve::{Cone, Control, Program};

/// HiGHS's status of each variable, and then of each row. Empty before the first solve.
pub(in crate::solve) type Statuses = Arc<[u8]>;

const BASIC: u8 = kHighsBasisStatusBasic as u8;

/// HiGHS cannot copy an instance. A clone has none, and loads the program and the basis at its first solve.
#[derive(Default)]
struct Loaded(Option<Instance>);

impl Clone for Loaded {
    fn clone(&self) -> Self {
        Self(None)
    }
}

/// HiGHS holds the program scaled, since its tolerances are absolute.
#[derive(Clone, Default)]
pub(in crate::solve) struct Kept {
    loaded: Loaded,
    /// A variable as written is the scaled one times its unit.
    units: Vec<f64>,
    /// Each row's unit, and whether it is an equality.
    rows: Vec<(f64, bool)>,
    cost_unit: f64,
    statuses: Statuses,
    /// Whether the instance has the costs, and the basis, as they are now.
    has_costs: bool,
    has_basis: bool,
    nonzeros: usize,
    work: u64,
}

impl Kept {
    /// For a linear program whose variables are about as large as `units`.
    pub fn new(program: &Program, units: &[f64]) -> Self {
        let mut kept = Self { units: units.iter().copied().map(power_of_two).collect(), ..Self::default() };
        program.blocks().for_each(|(cone, rows)| kept.add_row(program, rows.start, cone));
        kept
    }

    /// An instance that refuses an edit no longer holds the program, so it is loaded again.
    fn edit(&mut self, change: impl FnOnce(&mut Instance) -> Option<()>) {
        self.loaded.0.take_if(|instance| change(instance).is_none());
    }

    fn sides(&self, row: usize, side: f64) -> (f64, f64) {
        let (unit, is_equality) = self.rows[row];
        (side / unit, if is_equality { side / unit } else { f64::INFINITY })
    }

    fn entries(&self, program: &Program, row: usize) -> Vec<(usize, f64)> {
        program.entries(row).map(|(j, value)| (j, value * self.units[j] / self.rows[row].0)).collect()
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        let unit = self.units[j];
        self.edit(|instance| instance.set_bounds(j, lower / unit, upper / unit));
    }

    pub fn move_row(&mut self, row: usize, side: f64) {
        let (lower, upper) = self.sides(row, side);
        self.edit(|instance| instance.set_sides(row, lower, upper));
    }

    /// The costs go in together at the next solve, when their unit is known.
    pub fn set_cost(&mut self, _: usize, _: f64) {
        self.has_costs = false;
    }

    pub fn add_row(&mut self, program: &Program, row: usize, cone: Cone) {
        let size = program.entries(row).fold(0.0, |most, (j, value)| (value * self.units[j]).abs().max(most));
        self.rows.push((power_of_two(size), cone == Cone::Zero(1)));
        let (entries, (lower, upper)) = (self.entries(program, row), self.sides(row, -program.constants[row]));
        self.edit(|instance| instance.add_row(entries.into_iter(), lower, upper));
    }

    pub fn retain_rows(&mut self, keep: &[bool]) {
        let stays = |at: usize| at.checked_sub(self.units.len()).is_none_or(|row| keep[row]);
        self.statuses = (0..self.statuses.len()).filter(|&at| stays(at)).map(|at| self.statuses[at]).collect();
        self.rows = self.rows.iter().zip(keep).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
        self.edit(|instance| instance.retain_rows(keep));
        self.has_basis = false;
    }

    /// A row that came after the last solve is basic.
    pub fn is_tight(&self, row: usize) -> bool {
        self.statuses.get(self.units.len() + row).is_some_and(|&status| status != BASIC)
    }

    pub fn cost_size(&self) -> f64 {
        self.cost_unit
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// HiGHS holds the matrix by rows, by columns and factored, and some dozens of vectors.
    pub fn bytes(&self) -> usize {
        50 * self.nonzeros + 300 * (self.units.len() + self.rows.len())
    }

    pub fn basis(&self) -> Statuses {
        self.statuses.clone()
    }

    /// Goes back to a basis of this program. Rows may have been added since, but none removed.
    pub fn restore(&mut self, statuses: &Statuses) {
        if *statuses != self.statuses {
            (self.statuses, self.has_basis) = (statuses.clone(), false);
        }
    }

    fn load(&mut self, program: &Program) -> Option<Instance> {
        let mut scaled = Program::default();
        for (j, unit) in self.units.iter().enumerate() {
            scaled.add_variable(program.lower[j] / unit, program.upper[j] / unit);
        }
        for (cone, row) in program.blocks().map(|(cone, rows)| (cone, rows.start)) {
            scaled.push_row(self.entries(program, row), program.constants[row] / self.rows[row].0);
            scaled.push_cone(cone);
        }
        (self.has_costs, self.has_basis) = (false, false);
        self.work += 100_000 + 100 * program.nonzeros() as u64;
        let mut instance = run::load(&scaled)?;
        // Presolve would leave no basis where it decides the program.
        instance.set_text(c"presolve", c"off").map(|()| instance)
    }

    /// The budget's work is not kept to: HiGHS's simplex method is sparse, and is never worth giving up on.
    pub fn propose(&mut self, program: &Program, budget: Budget, control: &Control) -> Option<Proposal> {
        let mut instance = self.loaded.0.take().or_else(|| self.load(program))?;
        if !std::mem::replace(&mut self.has_costs, true) {
            let mut costs: Vec<f64> = program.cost.iter().zip(&self.units).map(|(cost, unit)| cost * unit).collect();
            self.cost_unit = power_of_two(largest(&costs));
            costs.iter_mut().for_each(|cost| *cost /= self.cost_unit);
            instance.set_costs(&costs)?;
        }
        if !std::mem::replace(&mut self.has_basis, true) && !self.statuses.is_empty() {
            let mut statuses: Vec<HighsInt> = self.statuses.iter().map(|&status| status.into()).collect();
            statuses.resize(self.units.len() + self.rows.len(), BASIC.into());
            // If it is refused, the basis that HiGHS has will do.
            let _ = instance.set_basis(&statuses);
        }
        instance.set_number(c"objective_bound", budget.cutoff / self.cost_unit)?;
        // HiGHS can stall, and the route has other engines.
        instance.set_count(
            c"simplex_iteration_limit",
            budget.pivots.min(2000 + 40 * (self.units.len() + self.rows.len())),
        )?;
        let proposal = run::linear(&mut instance, control);
        let pivots = instance.count(c"simplex_iteration_count").map_or(0, |count| count.max(0) as u64);
        self.nonzeros = program.nonzeros();
        self.work += 50_000 + (pivots + 5) * (self.nonzeros + 5 * (self.units.len() + self.rows.len())) as u64;
        match instance.basis() {
            Some(statuses) => self.statuses = statuses.into_iter().map(|status| status as u8).collect(),
            None => self.has_basis = false,
        }
        let mut proposal = proposal?;
        self.loaded.0 = Some(instance);
        let Proposal { x, duals, ray, .. } = &mut proposal;
        x.iter_mut().zip(&self.units).chain(ray.iter_mut().zip(&self.units)).for_each(|(value, unit)| *value *= unit);
        duals.iter_mut().zip(&self.rows).for_each(|(dual, row)| *dual *= self.cost_unit / row.0);
        program.clamp(x);
        Some(proposal)
    }
}
