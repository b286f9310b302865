//! A bounded primal and dual simplex method, for the many nearly equal linear programs inside a search.
//!
//! It minimizes `cost . x` over bounds on `x` and on the rows' activities `s = A x`, which are numbered after `x` and
//! treated as variables too. Of the basis only the kernel is kept: the tight rows over the basic columns, as a dense
//! inverse. A pivot then takes the square of the number of tight rows plus one pass over `A`, slack rows come and go
//! for free, and a clone costs about one pivot.
//!
//! When to end is judged against `A` itself, in `ending`, so that a drifting inverse is noticed.

mod dual;
mod ending;
mod kernel;
mod primal;
mod row;
mod tableau;

use std::sync::Arc;

use super::{Ending, Engine, Proposal};
use crate::error::Result;
use crate::solve::vector::power_of_two;
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{Accuracy, ENGINE as TOLERANCE, ROUNDING};
use kernel::Kernel;
use row::Row;

/// The most tight rows. Their inverse takes 72 MB.
const LARGEST_KERNEL: usize = 3000;
/// A scaled bound beyond this is no place to start from: it would drown the other values.
const FAR: f64 = 1e7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Basic,
    Lower,
    Upper,
    Fixed,
    /// Not basic, and free to move both ways.
    Between,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Optimal,
    Infeasible,
    Unbounded,
    /// The bound reached the cutoff.
    CutOff,
    /// Time or pivots ran out.
    Stopped,
    /// The numbers allowed no proof.
    Failed,
}

/// Which variables are basic, and where the others stand.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    places: Arc<[Place]>,
}

impl Basis {
    pub fn bytes(&self) -> usize {
        self.places.len()
    }
}

/// A linear program with the state of its last solve. All vectors are scaled, and run over variables, then rows.
#[derive(Clone, Debug, Default)]
pub(in crate::solve) struct Simplex {
    rows: Vec<Row>,
    /// Over the variables only.
    cost: Vec<f64>,
    /// A value as written is the scaled one times this.
    unit: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    value: Vec<f64>,
    /// `cost - A'y`, then `y`. After `Infeasible`, the same for a cost of zero.
    reduced: Vec<f64>,
    /// The squared norm of a basic variable's row of the basis inverse; NaN where not known.
    edge: Vec<f64>,
    place: Vec<Place>,
    /// Where a basic variable or a tight row stands in the kernel.
    position: Vec<u32>,
    kernel: Kernel,
    /// Whether `value`, and `reduced`, were computed from the data as it is now.
    values_fresh: bool,
    duals_fresh: bool,
    /// The size of a typical cost.
    cost_size: f64,
    /// The relative violation of a bound, and of a reduced cost's sign, that counts as none in this solve.
    tolerance: f64,
    /// Pivots since the inverse was computed.
    age: usize,
    rows_weight: usize,
    work: u64,
    scratch: Scratch,
}

/// Room for a pivot's vectors. A clone starts with none.
#[derive(Debug, Default)]
struct Scratch {
    /// The tableau's row, over all variables, and its part over the kernel's rows.
    row: Vec<f64>,
    kernel_row: Vec<f64>,
    /// The tableau's column, over all variables, and its part over the kernel's columns.
    column: Vec<f64>,
    kernel_column: Vec<f64>,
    spare: Vec<f64>,
    input: Vec<f64>,
    output: Vec<f64>,
    support: Vec<usize>,
    candidates: Vec<dual::Candidate>,
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// What one solve may spend, and how careful it has become.
struct Run<'a> {
    control: &'a Control,
    cutoff: f64,
    pivots_left: usize,
    last_work: u64,
    next_look_at_clock: u64,
    feasibility: f64,
    /// The relative size of the perturbations that break ties.
    perturbation: f64,
}

/// When a solve gives up: once the objective is at least the cutoff, or after this many pivots or this much work.
#[derive(Clone, Copy)]
pub(in crate::solve) struct Budget {
    pub cutoff: f64,
    pub pivots: usize,
    pub work: u64,
    /// Whether to go on past the usual tolerances, for a vertex that the gate has refused.
    pub is_sharp: bool,
}

/// The simplex method from the basis of all rows.
pub(in crate::solve) struct Cold;

impl Engine for Cold {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear() && program.variables().min(program.rows()) <= LARGEST_KERNEL
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let budget = Budget { cutoff: f64::INFINITY, pivots: usize::MAX, work: u64::MAX, is_sharp: false };
        Ok(Some(Simplex::new(program, &vec![1.0; program.variables()]).propose(budget, control)))
    }
}

impl Simplex {
    /// For a linear program whose variables are about as large as `units`.
    pub fn new(program: &Program, units: &[f64]) -> Self {
        let mut simplex = Self::default();
        for (j, unit) in units.iter().copied().map(power_of_two).enumerate() {
            simplex.push(unit, program.lower[j], program.upper[j], Place::Between);
            simplex.cost.push(program.cost[j] * unit);
        }
        program.blocks().for_each(|(cone, rows)| simplex.add_row(program, rows.start, cone));
        simplex
    }

    pub fn add_row(&mut self, program: &Program, row: usize, cone: Cone) {
        let mut entries: Vec<_> = program.entries(row).map(|(j, value)| (j, value * self.unit[j])).collect();
        let unit = power_of_two(entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most)));
        entries.iter_mut().for_each(|entry| entry.1 /= unit);
        let side = -program.constants[row];
        let row = Row::new(&entries);
        self.rows_weight += row.weight();
        self.work += 8 * entries.len() as u64;
        self.push(unit, side, if cone == Cone::Zero(1) { side } else { f64::INFINITY }, Place::Basic);
        self.rows.push(row);
    }

    fn push(&mut self, unit: f64, lower: f64, upper: f64, place: Place) {
        self.unit.push(unit);
        self.lower.push(lower / unit);
        self.upper.push(upper / unit);
        self.value.push(0.0);
        self.reduced.push(0.0);
        self.edge.push(f64::NAN);
        self.place.push(place);
        self.position.push(0);
        self.values_fresh = false;
    }

    /// Removes the rows that are not to be kept, none of which may be tight. The others keep their order.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
            let mut keep = std::iter::repeat_n(&true, items.len() - keep.len()).chain(keep);
            items.retain(|_| keep.next() == Some(&true));
        }
        debug_assert!((0..self.rows()).all(|row| keep[row] || !self.is_tight(row)));
        let Self { unit, lower, upper, value, reduced, edge, .. } = self;
        [unit, lower, upper, value, reduced, edge].into_iter().for_each(|vector| retain(vector, keep));
        retain(&mut self.place, keep);
        retain(&mut self.position, keep);
        retain(&mut self.rows, keep);
        self.rows_weight = self.rows.iter().map(Row::weight).sum();
        for row in 0..self.rows() {
            if self.is_tight(row) {
                self.kernel.rows[self.position[self.cost.len() + row] as usize] = row;
            }
        }
    }

    fn variables(&self) -> usize {
        self.cost.len()
    }

    fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The size of a typical cost, times its variable's unit.
    pub fn cost_size(&self) -> f64 {
        self.cost_size
    }

    /// Whether the row is one of those that define the current vertex.
    pub fn is_tight(&self, row: usize) -> bool {
        self.place[self.variables() + row] != Place::Basic
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        let scaled = (lower / self.unit[j], upper / self.unit[j]);
        if scaled != (self.lower[j], self.upper[j]) {
            (self.lower[j], self.upper[j]) = scaled;
            self.values_fresh = false;
        }
    }

    /// Gives a row another lower bound. An equality stays one.
    pub fn move_row(&mut self, row: usize, side: f64) {
        let at = self.variables() + row;
        self.set_bounds(at, side, if self.upper[at] == f64::INFINITY { f64::INFINITY } else { side });
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        if self.cost[j] != cost * self.unit[j] {
            self.cost[j] = cost * self.unit[j];
            self.duals_fresh = false;
        }
    }

    /// The work done so far, in about nanoseconds. It is counted, not timed, so budgets of it are reproducible.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The memory that a clone takes, with a share of the rows.
    pub fn bytes(&self) -> usize {
        self.kernel.bytes() + 70 * self.value.len() + self.rows.iter().map(|row| 40 + row.bytes() / 4).sum::<usize>()
    }

    pub fn basis(&self) -> Basis {
        Basis { places: self.place.as_slice().into() }
    }

    /// Goes back to a basis of this program. Rows may have been added since, but none removed.
    pub fn restore(&mut self, basis: &Basis) {
        let mut wanted = basis.places.to_vec();
        wanted.resize(self.place.len(), Place::Basic);
        if wanted != self.place {
            self.move_to(&wanted);
            (self.values_fresh, self.duals_fresh) = (false, false);
        }
    }

    /// Solves from the current basis. With no limit on pivots or work, a failure gets a second try from scratch.
    pub fn propose(&mut self, budget: Budget, control: &Control) -> Proposal {
        let mut verdict = self.solve(budget, control);
        let is_unlimited = budget.pivots == usize::MAX && budget.work == u64::MAX && control.stopped().is_none();
        if is_unlimited && matches!(verdict, Verdict::Stopped | Verdict::Failed) {
            self.restart();
            verdict = self.solve(budget, control);
        }
        let ending = match verdict {
            Verdict::Optimal => Ending::Optimum,
            Verdict::Infeasible => Ending::Conflict,
            Verdict::Unbounded => Ending::Ray,
            Verdict::CutOff => Ending::Bound,
            Verdict::Stopped | Verdict::Failed => Ending::Stopped,
        };
        if ending == Ending::Stopped && !self.duals_fresh {
            self.refresh_duals();
        }
        let (count, units) = (self.variables(), &self.unit);
        let x = (0..count).map(|j| self.value[j].max(self.lower[j]).min(self.upper[j]) * units[j]).collect();
        let duals = self.reduced.iter().zip(units).skip(count).map(|(dual, unit)| dual / unit).collect();
        let steps = self.scratch.column.iter().zip(units).take(if ending == Ending::Ray { count } else { 0 });
        Proposal { ending, x, duals, ray: steps.map(|(step, unit)| step * unit).collect(), accuracy: Accuracy::VERTEX }
    }

    fn solve(&mut self, Budget { cutoff, pivots, work, is_sharp }: Budget, control: &Control) -> Verdict {
        self.tolerance = if is_sharp { ROUNDING } else { TOLERANCE };
        self.alternate(&mut Run {
            control,
            cutoff,
            pivots_left: pivots.min(2000 + 40 * self.value.len()),
            last_work: self.work.saturating_add(work),
            next_look_at_clock: self.work + 50_000,
            feasibility: self.tolerance,
            perturbation: 1e3 * self.tolerance,
        })
    }

    /// The dual method reaches a feasible vertex, with costs shifted as needed, and the primal one an optimal vertex.
    /// Each may disturb what the other achieved by a little, so they take turns until fresh vectors satisfy both.
    fn alternate(&mut self, run: &mut Run) -> Verdict {
        let crossed = |(&lower, &upper): (&f64, &f64)| {
            lower - upper > ROUNDING * lower.abs() || lower == f64::INFINITY || upper == f64::NEG_INFINITY
        };
        if self.lower.iter().zip(&self.upper).any(crossed) {
            self.reduced.fill(0.0);
            self.duals_fresh = false;
            return Verdict::Infeasible;
        }
        if self.duals_fresh && !self.values_fresh {
            self.flip_to_dual_feasible();
        }
        for round in 0..12 {
            self.refresh();
            let ended = if self.is_violated(run.feasibility) {
                self.dual_method(run)
            } else if self.can_improve() {
                self.primal_method(run)
            } else {
                return Verdict::Optimal;
            };
            if let Some(verdict) = ended {
                return verdict;
            }
            if round >= 2 {
                run.perturbation *= 0.1;
            }
            if round >= 6 {
                run.feasibility = (3.0 * run.feasibility).min(100.0 * TOLERANCE);
            }
        }
        Verdict::Failed
    }

    /// Accounts for one pivot, and says why there can be none.
    fn spend(&mut self, run: &mut Run) -> Option<Verdict> {
        self.work += (self.rows_weight + 5 * self.value.len() + 200) as u64;
        if self.work >= run.next_look_at_clock {
            run.next_look_at_clock = self.work + 200_000;
            if run.control.stopped().is_some() || self.work > run.last_work {
                return Some(Verdict::Stopped);
            }
        }
        let Some(left) = run.pivots_left.checked_sub(1) else { return Some(Verdict::Stopped) };
        run.pivots_left = left;
        (self.kernel.order() > LARGEST_KERNEL).then_some(Verdict::Failed)
    }
}

/// A number from 1 to 2 that looks random.
fn jitter(j: usize) -> f64 {
    1.0 + (j as u32).wrapping_mul(0x9e37_79b9).rotate_left(13).wrapping_mul(0x85eb_ca6b) as f64 / u32::MAX as f64
}
