//! Limits and progress, branch-and-bound, and the solve of any program.

mod control;
mod incumbent;
mod integer;
mod pseudocost;
mod share;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use control::{Control, gap, gap_scale};
pub(crate) use incumbent::Incumbent;
pub(crate) use pseudocost::Pseudocosts;
pub(crate) use share::{ALONE, share};
pub(crate) use tree::{Brancher, Expansion, Tree};

use crate::backend::{self, Limit, Outcome, Program};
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
        let solve = |limit: &Limit| backend::external::solve(program, backend, Some(control.gap), limit);
        if control.remaining().is_some() {
            return solve(control.limit());
        }
        // These solvers report nothing on the way, so the default limit is set up front, and lifted if it gives no point.
        return match solve(&control.limit().clone().within(control::DEFAULT_LIMIT))? {
            Outcome::Stopped { best: None, .. } => solve(control.limit()),
            outcome => Ok(outcome),
        };
    }
    integer::solve(program, control)
}
