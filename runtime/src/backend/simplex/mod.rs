//! A bounded primal and dual simplex method, for the many nearly equal linear programs inside a search.
//!
//! It minimizes `cost . x` over bounds on `x` and on the rows' activities `s = A x`, which are numbered after `x` and
//! treated as variables too. Of the basis only the kernel is kept: the tight rows over the basic columns, as a dense
//! inverse. A pivot then takes the square of the number of tight rows plus one pass over `A`, slack rows come and go
//! for free, and a clone costs about one pivot.
//!
//! No verdict rests on the inverse. Points, bounds and certificates are checked against `A` itself, in `certify`.

mod certify;
mod dual;
mod kernel;
mod primal;
mod row;
mod tableau;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::Limit;
use super::vector::{largest, power_of_two};
use kernel::Kernel;
use row::Row;

/// The most tight rows. Their inverse takes 72 MB.
pub(crate) const LARGEST_KERNEL: usize = 3000;
/// The violation of a bound, and of a reduced cost's sign, that counts as none; both relative.
const TOLERANCE: f64 = 1e-9;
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

/// How a solve ended. After all but `Infeasible` and `Unbounded`, [`Simplex::bound`] is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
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
pub(crate) struct Simplex {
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
    bound: f64,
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
    limit: &'a Limit,
    cutoff: f64,
    pivots_left: usize,
    last_work: u64,
    next_look_at_clock: u64,
    feasibility: f64,
    /// The relative size of the perturbations that break ties.
    perturbation: f64,
}

impl Simplex {
    /// Adds a variable of no cost, whose values are about `size` large.
    pub fn add_variable(&mut self, lower: f64, upper: f64, size: f64) -> usize {
        let j = self.variables();
        self.insert(j, power_of_two(size), lower, upper, Place::Between);
        self.cost.push(0.0);
        j
    }

    /// Adds `lower <= entries . x <= upper`.
    pub fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) -> usize {
        let mut entries: Vec<_> = entries.into_iter().filter(|entry| entry.1 != 0.0).collect();
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 += next.1;
            }
            next.0 == kept.0
        });
        let unit = power_of_two(entries.iter().fold(0.0, |most, &(j, value)| (value * self.unit[j]).abs().max(most)));
        entries.iter_mut().for_each(|(j, value)| *value *= self.unit[*j] / unit);
        let row = Row::new(&entries);
        self.rows_weight += row.weight();
        self.work += 8 * entries.len() as u64;
        self.insert(self.value.len(), unit, lower, upper, Place::Basic);
        self.rows.push(row);
        self.rows.len() - 1
    }

    fn insert(&mut self, at: usize, unit: f64, lower: f64, upper: f64, place: Place) {
        self.unit.insert(at, unit);
        self.lower.insert(at, lower / unit);
        self.upper.insert(at, upper / unit);
        self.value.insert(at, 0.0);
        self.reduced.insert(at, 0.0);
        self.edge.insert(at, f64::NAN);
        self.place.insert(at, place);
        self.position.insert(at, 0);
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

    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The largest unit that a variable is measured in.
    pub fn largest_unit(&self) -> f64 {
        largest(&self.unit[..self.variables()])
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

    /// The variable's value at the current vertex, within its bounds.
    pub fn value(&self, j: usize) -> f64 {
        self.value[j].max(self.lower[j]).min(self.upper[j]) * self.unit[j]
    }

    pub fn point(&self) -> Vec<f64> {
        (0..self.variables()).map(|j| self.value(j)).collect()
    }

    /// The objective is at least [`Self::bound`] plus this times the variable's distance from its better bound.
    pub fn reduced_cost(&self, j: usize) -> f64 {
        self.reduced[j] / self.unit[j]
    }

    /// The rate at which the optimum rises with the row's bound. After `Infeasible`, the certificate's weight.
    pub fn dual(&self, row: usize) -> f64 {
        self.reduced_cost(self.variables() + row)
    }

    /// What the last solve proved of the objective.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// After `Unbounded`, a feasible direction in which the objective falls.
    pub fn ray(&self) -> Vec<f64> {
        self.scratch.column.iter().zip(&self.unit).take(self.variables()).map(|(step, unit)| step * unit).collect()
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

    /// Solves from the current basis, and gives up once the objective is proven to be at least `cutoff`.
    pub fn solve(&mut self, cutoff: f64, limit: &Limit) -> Verdict {
        for _ in 0..2 {
            match self.solve_within(cutoff, (2000 + 40 * self.value.len(), u64::MAX), limit) {
                Verdict::Stopped if limit.stopped().is_some() => return Verdict::Stopped,
                Verdict::Stopped | Verdict::Failed => self.restart(),
                verdict => return verdict,
            }
        }
        self.bound = f64::NEG_INFINITY;
        Verdict::Failed
    }

    /// As [`Self::solve`], with at most this many pivots and this much work, and no second attempt.
    pub fn solve_within(&mut self, cutoff: f64, (pivots, work): (usize, u64), limit: &Limit) -> Verdict {
        let last_work = self.work.saturating_add(work);
        let next_look_at_clock = self.work + 50_000;
        let mut run = Run {
            limit,
            cutoff,
            pivots_left: pivots,
            last_work,
            next_look_at_clock,
            feasibility: TOLERANCE,
            perturbation: 1e-6,
        };
        let verdict = self.alternate(&mut run);
        self.bound = match verdict {
            Verdict::Optimal | Verdict::CutOff => self.bound,
            Verdict::Infeasible => f64::INFINITY,
            Verdict::Unbounded => f64::NEG_INFINITY,
            Verdict::Stopped | Verdict::Failed => self.proven_bound(),
        };
        verdict
    }

    /// The dual method reaches a feasible vertex, with costs shifted as needed, and the primal one an optimal vertex.
    /// Each may disturb what the other achieved by a little, so they take turns until fresh vectors satisfy both.
    fn alternate(&mut self, run: &mut Run) -> Verdict {
        let crossed = |(&lower, &upper): (&f64, &f64)| {
            lower - upper > 1e-12 * lower.abs() || lower == f64::INFINITY || upper == f64::NEG_INFINITY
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
            } else if self.certify_optimum() {
                return Verdict::Optimal;
            } else if self.age > 0 {
                self.reinvert();
                self.duals_fresh = false;
                None
            } else {
                break;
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
            if run.limit.stopped().is_some() || self.work > run.last_work {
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
