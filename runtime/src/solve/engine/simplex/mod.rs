//! A bounded primal and dual simplex method, which keeps its basis while the program changes.
//!
//! It has two forms. The `sparse` one factors the basis, and takes any size. The `dense` one keeps an inverse of the
//! tight rows, which is quicker while those are few or long, and hands over to the sparse one when they outgrow that.

mod dense;
mod sparse;

use std::sync::Arc;

use super::{Ending, Engine, Proposal};
use crate::error::Result;
use crate::solve::prepare::Frame;
use crate::solve::vector::{largest, power_of_two};
use crate::solve::{Cone, Control, Program};
use crate::tolerance::ROUNDING;
use dense::Dense;
use sparse::Sparse;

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

impl Place {
    /// The one way that a variable on a bound can move, else zero.
    #[inline(always)]
    fn way(self) -> f64 {
        [0.0, 1.0, -1.0, 0.0, 0.0][self as usize]
    }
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
    /// The dense form has too many tight rows.
    Outgrown,
}

impl Verdict {
    fn ending(self) -> Ending {
        match self {
            Verdict::Optimal => Ending::Optimum,
            Verdict::Infeasible => Ending::Conflict,
            Verdict::Unbounded => Ending::Ray,
            Verdict::CutOff => Ending::Bound,
            Verdict::Stopped | Verdict::Failed | Verdict::Outgrown => Ending::Stopped,
        }
    }
}

/// Which variables and rows are basic, and where the others stand.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    places: Arc<[Place]>,
}

impl Basis {
    pub fn bytes(&self) -> usize {
        self.places.len()
    }

    /// The same for its first `kept` variables and rows, followed by inequalities that are tight or not.
    pub(in crate::solve) fn with_rows(&self, kept: usize, are_tight: impl Iterator<Item = bool>) -> Self {
        let rest = are_tight.map(|is_tight| if is_tight { Place::Lower } else { Place::Basic });
        Self { places: self.places[..kept].iter().copied().chain(rest).collect() }
    }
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

impl Budget {
    pub const UNLIMITED: Self = Self { cutoff: f64::INFINITY, pivots: usize::MAX, work: u64::MAX, is_sharp: false };
}

/// What a few pivots say of other bounds on a variable.
pub(in crate::solve) struct Trial {
    /// Unchecked, and without the offset.
    pub objective: f64,
    /// Of a conflict, or of a bound that reaches the cutoff.
    pub evidence: Option<Proposal>,
}

/// The unit of a variable or of a row's activity, and its bounds in that unit.
#[derive(Clone, Copy)]
struct Scaled {
    unit: f64,
    lower: f64,
    upper: f64,
}

impl Scaled {
    fn new(unit: f64, lower: f64, upper: f64) -> Self {
        Self { unit, lower: lower / unit, upper: upper / unit }
    }
}

/// The simplex method from the basis of all rows, or from a vertex near an interior point.
pub(in crate::solve) struct Cold;

impl Engine for Cold {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        Ok(Some(Simplex::new(program, &vec![1.0; program.variables()]).propose(Budget::UNLIMITED, control)))
    }

    fn propose_from(&self, program: &Program, start: &Proposal, control: &Control) -> Result<Option<Proposal>> {
        let mut simplex = Simplex::new(program, &Frame::natural(program).variables);
        simplex.start_near(start, control);
        Ok(Some(simplex.propose(Budget::UNLIMITED, control)))
    }
}

/// A linear program with the state of its last solve.
#[derive(Clone, Debug)]
pub(in crate::solve) struct Simplex(Form);

#[derive(Clone, Debug)]
enum Form {
    Dense(Box<Dense>),
    Sparse(Box<Sparse>),
}

macro_rules! either {
    ($form:expr, $name:ident => $call:expr) => {
        match $form {
            Form::Dense($name) => $call,
            Form::Sparse($name) => $call,
        }
    };
}

impl Simplex {
    /// For a linear program whose variables are about as large as `units`, in the form that suits its shape.
    pub fn new(program: &Program, units: &[f64]) -> Self {
        let order = program.variables().min(program.rows());
        Self::in_form(program, units, dense::suits(order / 2, program.nonzeros()))
    }

    pub fn in_form(program: &Program, units: &[f64], is_dense: bool) -> Self {
        let columns = units.iter().copied().map(power_of_two).enumerate();
        let columns =
            columns.map(|(j, unit)| (Scaled::new(unit, program.lower[j], program.upper[j]), program.cost[j] * unit));
        let mut simplex = Self(match is_dense {
            true => Form::Dense(Box::new(Dense::new(columns))),
            false => Form::Sparse(Box::new(Sparse::new(columns))),
        });
        program.blocks().for_each(|(cone, rows)| simplex.add_row(program, rows.start, cone));
        simplex
    }

    pub fn add_row(&mut self, program: &Program, row: usize, cone: Cone) {
        let units = either!(&self.0, form => form.units());
        let mut entries: Vec<_> = program.entries(row).map(|(j, value)| (j, value * units[j])).collect();
        let unit = power_of_two(entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most)));
        entries.iter_mut().for_each(|entry| entry.1 /= unit);
        let side = -program.constants[row];
        let activity = Scaled::new(unit, side, if cone == Cone::Zero(1) { side } else { f64::INFINITY });
        either!(&mut self.0, form => form.add_row(&entries, activity));
    }

    /// Removes the rows that are not to be kept, none of which may be tight. The others keep their order.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        debug_assert!((0..keep.len()).all(|row| keep[row] || !self.is_tight(row)));
        if keep.contains(&false) {
            either!(&mut self.0, form => form.retain_rows(keep));
        }
    }

    /// The size of a typical cost, times its variable's unit.
    pub fn cost_size(&self) -> f64 {
        either!(&self.0, form => form.cost_size())
    }

    /// Whether the row is one of those that define the current vertex.
    pub fn is_tight(&self, row: usize) -> bool {
        either!(&self.0, form => form.is_tight(row))
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        either!(&mut self.0, form => form.set_bounds(j, lower, upper));
    }

    /// Gives a row another lower bound. An equality stays one.
    pub fn move_row(&mut self, row: usize, side: f64) {
        either!(&mut self.0, form => form.move_row(row, side));
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        either!(&mut self.0, form => form.set_cost(j, cost));
    }

    /// The work done so far, in about nanoseconds. It is counted, not timed, so budgets of it are reproducible.
    pub fn work(&self) -> u64 {
        either!(&self.0, form => form.work())
    }

    /// The memory that a clone takes, with a share of the rows.
    pub fn bytes(&self) -> usize {
        either!(&self.0, form => form.bytes())
    }

    pub fn basis(&self) -> Basis {
        either!(&self.0, form => form.basis())
    }

    /// Goes back to a basis of this program. Rows may have been added since, but none removed.
    pub fn restore(&mut self, basis: &Basis) {
        either!(&mut self.0, form => form.restore(basis));
    }

    /// Solves from the current basis. With no limit on pivots or work, a failure gets a second try from scratch.
    pub fn propose(&mut self, budget: Budget, control: &Control) -> Proposal {
        let mut verdict = self.solve(budget, control);
        let is_unlimited = budget.pivots == usize::MAX && budget.work == u64::MAX && control.stopped().is_none();
        if is_unlimited && matches!(verdict, Verdict::Stopped | Verdict::Failed) {
            either!(&mut self.0, form => form.restart());
            verdict = self.solve(budget, control);
        }
        either!(&mut self.0, form => form.proposal(verdict.ending()))
    }

    fn solve(&mut self, budget: Budget, control: &Control) -> Verdict {
        match either!(&mut self.0, form => form.solve(budget, control)) {
            Verdict::Outgrown => self.sparse().solve(budget, control),
            verdict => verdict,
        }
    }

    /// Changes to the sparse form for good.
    pub fn make_sparse(&mut self) {
        self.sparse();
    }

    fn sparse(&mut self) -> &mut Sparse {
        if let Form::Dense(dense) = &self.0 {
            let mut sparse = Sparse::new(dense.columns());
            dense.each_row(|entries, activity| sparse.add_row(entries, activity));
            sparse.take_over(&dense.basis(), dense.work());
            self.0 = Form::Sparse(Box::new(sparse));
        }
        let Form::Sparse(sparse) = &mut self.0 else { unreachable!("the form was just changed") };
        sparse
    }

    /// Starts the next solve from a vertex near an interior point, if that is one.
    pub fn start_near(&mut self, point: &Proposal, control: &Control) {
        let is_sound = point.x.iter().chain(&point.duals).all(|value| value.abs() < 1e30);
        if is_sound && matches!(point.ending, Ending::Optimum | Ending::Stopped) {
            self.sparse().start_near(&point.x, &point.duals, control);
        }
    }

    /// The optimum below the cutoff, found roughly and with no proof, for a heuristic.
    pub fn glance(&mut self, budget: Budget, control: &Control) -> Option<Vec<f64>> {
        let (verdict, objective) = self.sparse().glance(budget, control);
        (verdict == Verdict::Optimal && objective < budget.cutoff).then(|| self.sparse().point())
    }

    /// Pivots with other bounds on one variable, after which all is as it was.
    pub fn try_bounds(&mut self, j: usize, ends: [f64; 2], budget: Budget, control: &Control) -> Trial {
        self.sparse().try_bounds(j, ends, budget, control)
    }

    /// Weights on the rows, whose sum has no basic variable but this one, with a coefficient of one.
    pub fn isolating(&mut self, j: usize) -> Option<Vec<(usize, f64)>> {
        self.sparse().isolating(j)
    }
}

/// Keeps the items before the last `keep.len()`, and those of the last that are to be kept.
fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = std::iter::repeat_n(&true, items.len() - keep.len()).chain(keep);
    items.retain(|_| keep.next() == Some(&true));
}

fn are_crossed(lower: f64, upper: f64) -> bool {
    lower - upper > ROUNDING * lower.abs() || lower == f64::INFINITY || upper == f64::NEG_INFINITY
}

/// A number from 1 to 2 that looks random.
fn jitter(j: usize) -> f64 {
    1.0 + (j as u32).wrapping_mul(0x9e37_79b9).rotate_left(13).wrapping_mul(0x85eb_ca6b) as f64 / u32::MAX as f64
}

/// About the geometric mean of the nonzero magnitudes, but not far below the largest; 1 if there are none.
fn typical(values: &[f64]) -> f64 {
    let exponents = values.iter().map(|value| value.abs().to_bits() >> 52);
    let (sum, count) =
        exponents.fold((0, 0), |(sum, count), exponent| (sum + exponent, count + u64::from(exponent > 0)));
    sum.checked_div(count).map_or(1.0, |mean| f64::from_bits(mean << 52).max(0.0001 * largest(values)))
}
