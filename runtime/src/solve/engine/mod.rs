//! The engines. Each proposes vectors for a prepared program, and none is believed: `certify` judges them.

mod brought;
mod clarabel;
mod dense;
mod highs;
mod interior;
mod microlp;
mod precise;
mod race;
mod separating;
mod simplex;
#[cfg(test)]
pub(super) mod tests;
mod warm;

pub(super) use self::clarabel::Clarabel;
pub(super) use self::highs::Highs;
#[cfg(feature = "highs")]
pub(super) use self::highs::Kept;
pub(super) use brought::{Brought, Call};
pub(super) use dense::Dense;
pub(super) use interior::Interior;
pub(super) use microlp::Microlp;
pub(super) use precise::Precise;
pub(super) use race::Race;
pub(super) use separating::Separating;
pub(super) use simplex::{Budget, Cold, Simplex, Trial};
pub(crate) use warm::Basis;
pub(super) use warm::Warm;

use super::{Control, Program};
use crate::error::{Error, Result};
use crate::tolerance::Accuracy;

/// An interior-point method seldom takes fewer steps than this, each with a factorization.
const FEWEST_STEPS: u32 = 12;
/// For a thread that runs another project's search, which may recurse deeply.
const STACK: usize = 16 << 20;

/// What an engine thinks that it found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Optimum,
    /// The duals show that there is no point.
    Conflict,
    /// The objective falls without end along the ray.
    Ray,
    /// It stopped with duals that bound the objective, at a point that is not worth a look.
    Bound,
    /// It stopped on the way.
    Stopped,
}

#[derive(Clone, Debug)]
pub(super) struct Proposal {
    pub ending: Ending,
    /// Where the engine ended, feasible or not.
    pub x: Vec<f64>,
    /// One for each row, or none at all.
    pub duals: Vec<f64>,
    /// Empty unless that is the ending.
    pub ray: Vec<f64>,
    /// What the vectors are held to.
    pub accuracy: Accuracy,
}

impl Proposal {
    pub const NONE: Self =
        Self { ending: Ending::Stopped, x: Vec::new(), duals: Vec::new(), ray: Vec::new(), accuracy: Accuracy::VERTEX };

    pub fn new(ending: Ending, x: Vec<f64>, duals: Vec<f64>, accuracy: Accuracy) -> Self {
        Self { ending, x, duals, ray: Vec::new(), accuracy }
    }
}

pub(super) trait Engine: Sync {
    /// Whether it can take the program, and is not hopeless at its size. Integrality is always ignored.
    fn takes(&self, program: &Program) -> bool;

    /// `None` where it has nothing to show. An error is for what no engine of this build can do.
    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>>;

    /// The same for a program that is not scaled, given where another engine ended.
    fn propose_from(&self, program: &Program, _start: &Proposal, control: &Control) -> Result<Option<Proposal>> {
        self.propose(program, control)
    }
}

/// Runs another project's solver, whose panic counts as no answer.
fn guarded<T>(solve: impl FnOnce() -> Result<Option<T>, Error>) -> Result<Option<T>> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(solve)).unwrap_or(Ok(None))
}
