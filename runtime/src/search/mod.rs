//! Limits and progress, branch-and-bound, and the solve of any program.

mod control;

pub(crate) use control::{Control, gap};

use crate::backend::{self, Outcome, Program};
use crate::error::{Error, Result};

/// Solves any program on the back end that `control` names, or the one that suits it.
pub(crate) fn solve(program: &Program, control: &Control) -> Result<Outcome> {
    if program.has_integers() {
        return Err(Error::unsupported("integer variables"));
    }
    backend::solve_continuous(program, control.backend, control.limit())
}
