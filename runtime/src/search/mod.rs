//! Limits and progress, branch-and-bound, and the solve of any program.

mod control;
mod incumbent;
mod integer;
mod pseudocost;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use control::{Control, gap};
pub(crate) use incumbent::Incumbent;
pub(crate) use pseudocost::Pseudocosts;
pub(crate) use tree::{Brancher, Expansion, Tree};

use crate::backend::{self, Outcome, Program};
use crate::error::Result;
use crate::options::Backend;

/// From this many integer variables on, the cuts and presolve of HiGHS outweigh its start-up.
const MANY_INTEGERS: usize = 60;

/// Solves any program on the back end that `control` names, or the one that suits it.
pub(crate) fn solve(program: &Program, control: &Control) -> Result<Outcome> {
    let integers = program.integer.iter().filter(|&&integer| integer).count();
    if integers == 0 {
        return backend::solve_continuous(program, control.backend, control.limit());
    }
    let backend = match control.backend {
        Backend::Auto if cfg!(feature = "highs") && integers >= MANY_INTEGERS && program.is_linear() => Backend::Highs,
        backend => backend,
    };
    if matches!(backend, Backend::Microlp | Backend::Highs) {
        return backend::external::solve(program, backend, Some(control.gap), control.limit());
    }
    integer::solve(program, control)
}
