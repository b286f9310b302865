//! The simplex method on a dense inverse, for the many small, nearly equal linear programs inside a search.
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

use super::{Basis, Budget, FAR, Place, Scaled, Verdict, are_crossed, jitter, retain, typical};
use crate::solve::Control;
use crate::solve::engine::{Ending, Proposal};
use crate::tolerance::{Accuracy, ENGINE as TOLERANCE, ROUNDING};
use kernel::Kernel;
use row::Row;

/// Whether an inverse of this many tight rows is likely quicker than a sparse factorization, for this many nonzeros.
pub(super) fn suits(order: usize, nonzeros: usize) -> bool {
    order <= 40 || (order <= 2000 && order * order <= 2 * nonzeros)
}

/// A linear program with the state of its last solve. All vectors are scaled, and run over variables, then rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Dense {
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

impl Dense {
    /// With no rows yet.
    pub fn new(columns: impl Iterator<Item = (Scaled, f64)>) -> Self {
        let mut dense = Self::default();
        for (scaled, cost) in columns {
            dense.push(scaled, Place::Between);
            dense.cost.push(cost);
        }
        dense
    }

    /// `activity` holds the row's unit and sides.
    pub fn add_row(&mut self, entries: &[(usize, f64)], activity: Scaled) {
        let row = Row::new(entries);
        self.rows_weight += row.weight();
        self.work += 8 * entries.len() as u64;
        self.push(activity, Place::Basic);
        self.rows.push(row);
    }

    fn push(&mut self, Scaled { unit, lower, upper }: Scaled, place: Place) {
        self.unit.push(unit);
        self.lower.push(lower);
        self.upper.push(upper);
        self.value.push(0.0);
        self.reduced.push(0.0);
        self.edge.push(f64::NAN);
        self.place.push(place);
        self.position.push(0);
        self.values_fresh = false;
    }

    fn scaled(&self, j: usize) -> Scaled {
        Scaled { unit: self.unit[j], lower: self.lower[j], upper: self.upper[j] }
    }

    /// What [`Self::new`] takes.
    pub fn columns(&self) -> impl Iterator<Item = (Scaled, f64)> {
        self.cost.iter().enumerate().map(|(j, &cost)| (self.scaled(j), cost))
    }

    /// Gives `visit` what [`Self::add_row`] takes.
    pub fn each_row(&self, mut visit: impl FnMut(&[(usize, f64)], Scaled)) {
        for (at, row) in self.rows.iter().enumerate() {
            let mut entries = Vec::new();
            row.for_each(|j, value| entries.extend((value != 0.0).then_some((j, value))));
            visit(&entries, self.scaled(self.variables() + at));
        }
    }

    pub fn units(&self) -> &[f64] {
        &self.unit
    }

    pub fn retain_rows(&mut self, keep: &[bool]) {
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

    pub fn cost_size(&self) -> f64 {
        self.cost_size
    }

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

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn bytes(&self) -> usize {
        self.kernel.bytes() + 70 * self.value.len() + self.rows.iter().map(|row| 40 + row.bytes() / 4).sum::<usize>()
    }

    pub fn basis(&self) -> Basis {
        Basis { places: self.place.as_slice().into() }
    }

    pub fn restore(&mut self, basis: &Basis) {
        let mut wanted = basis.places.to_vec();
        wanted.resize(self.place.len(), Place::Basic);
        if wanted != self.place {
            self.move_to(&wanted);
            (self.values_fresh, self.duals_fresh) = (false, false);
        }
    }

    /// The vectors of a solve that has just ended so.
    pub fn proposal(&mut self, ending: Ending) -> Proposal {
        if ending == Ending::Stopped && !self.duals_fresh {
            self.refresh_duals();
        }
        let (count, units) = (self.variables(), &self.unit);
        let x = (0..count).map(|j| self.value[j].max(self.lower[j]).min(self.upper[j]) * units[j]).collect();
        let duals = self.reduced.iter().zip(units).skip(count).map(|(dual, unit)| dual / unit).collect();
        let steps = self.scratch.column.iter().zip(units).take(if ending == Ending::Ray { count } else { 0 });
        Proposal { ending, x, duals, ray: steps.map(|(step, unit)| step * unit).collect(), accuracy: Accuracy::VERTEX }
    }

    pub fn solve(&mut self, Budget { cutoff, pivots, work, is_sharp }: Budget, control: &Control) -> Verdict {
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
        if self.lower.iter().zip(&self.upper).any(|(&lower, &upper)| are_crossed(lower, upper)) {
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
        (!suits(self.kernel.order() / 2, 3 * self.rows_weight)).then_some(Verdict::Outgrown)
    }
}
