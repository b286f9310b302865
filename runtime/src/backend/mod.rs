//! The conic program, and the solvers that take it. Nothing here knows of uncertainty or of the IR.

#[cfg(feature = "__bench")]
pub mod bench;
mod clarabel;
mod cone;
mod dense;
pub(crate) mod external;
mod interior;
mod limit;
mod outcome;
mod program;
mod proof;
mod resolver;
mod scaling;
mod simplex;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod vector;

pub(crate) use cone::Cone;
pub(crate) use limit::Limit;
pub(crate) use outcome::{Outcome, Point};
pub(crate) use program::Program;
pub(crate) use resolver::Resolver;
pub(crate) use simplex::{Basis, Simplex, Verdict};

use crate::error::{Error, Result};
use crate::options::Backend;

/// Solves the program once, with its integrality ignored.
pub(crate) fn solve_continuous(program: &Program, backend: Backend, limit: &Limit) -> Result<Outcome> {
    // The simplex method takes a few pivots for each tight row, and a pivot reads the kernel and the matrix.
    let order = program.variables().min(program.rows());
    let is_small = order.saturating_mul(order * order / 8 + program.nonzeros()) < 20_000_000;
    if backend == Backend::Simplex || (backend == Backend::Auto && is_small && program.is_linear()) {
        return Resolver::new(program.clone(), backend).solve(limit);
    }
    solve_afresh(program, backend, limit)
}

/// By a solver that keeps nothing from one solve to the next.
fn solve_afresh(program: &Program, backend: Backend, limit: &Limit) -> Result<Outcome> {
    match backend {
        Backend::Microlp | Backend::Highs => external::solve(program, backend, None, limit),
        Backend::Auto if program.is_linear() => {
            interior::solve(program, limit).map_or_else(|| clarabel::solve(program, limit), Ok)
        }
        Backend::Auto => dense::solve(program, limit).map_or_else(|| clarabel::solve(program, limit), Ok),
        _ => clarabel::solve(program, limit),
    }
}

fn require_linear(program: &Program, backend: Backend) -> Result<()> {
    if program.is_linear() {
        return Ok(());
    }
    let message = format!("`Backend::{backend:?}` takes linear programs only, and this one has cones or squares");
    Err(Error::unsupported(message).note("`Backend::Auto` and `Backend::Clarabel` take it"))
}
