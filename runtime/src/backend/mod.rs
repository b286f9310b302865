//! The conic program, and the solvers that take it. Nothing here knows of uncertainty or of the IR.

mod clarabel;
mod cone;
mod limit;
mod outcome;
mod program;
mod proof;
mod scaling;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use cone::Cone;
pub(crate) use limit::Limit;
pub(crate) use outcome::{Outcome, Point};
pub(crate) use program::Program;

use crate::error::Result;
use crate::options::Backend;

/// Solves the program with its integrality ignored.
pub(crate) fn solve_continuous(program: &Program, _backend: Backend, limit: &Limit) -> Result<Outcome> {
    clarabel::solve(program, limit)
}
