//! Mixed-integer linear and conic programs, by branch-and-cut in the one tree.
//!
//! `explore` runs `presolve`, the `root` with its `cuts` and `heuristics`, and the `search` of the nodes. The `judge`
//! checks each point on the stated program. Where that search proves too little, as it can on wild numbers, a plain one
//! follows that changes no row.

mod branching;
mod cuts;
mod domain;
mod explore;
mod heuristics;
mod implications;
mod inequality;
mod judge;
mod lazy;
#[cfg(test)]
mod planted;
mod polymatroid;
mod presolve;
mod problem;
mod pseudocost;
mod relaxation;
mod root;
mod search;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::error::Result;
use crate::options::Backend;
use crate::solve::{Control, Ledger, Live, Outcome, Point, Program, certify};
use crate::tolerance::whole_above;
use explore::{Stage, explore};
use judge::Judge;
use lazy::{Tangents, WorstCases};
use search::Style;

type Random = rand::rngs::Xoshiro256PlusPlus;

const NAME: &str = "branch-and-bound";
/// Up to this many integers and entries, as in most master problems, a short plain search comes first. It tends to end
/// sooner than a root with cuts would.
const FEW: (usize, usize) = (20, 50_000);

/// The least and the greatest value of an integer variable.
fn whole_range(program: &Program, j: usize) -> [f64; 2] {
    [whole_above(program.lower[j]), -whole_above(-program.upper[j]) + 0.0]
}

/// Offers the best point that has the integers of `x`, if there is one.
pub(in crate::solve) fn try_integers(
    program: &Program,
    x: &[f64],
    best: &Ledger<Vec<f64>>,
    control: &Control,
) -> Result<()> {
    Judge::new(program, best, control).offer(x).map(|_| ())
}

/// `best` may hold a point to start from.
pub(in crate::solve) fn solve(stated: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    let mut program = stated.clone();
    for j in (0..stated.variables()).filter(|&j| stated.integer[j]) {
        [program.lower[j], program.upper[j]] = whole_range(stated, j);
    }
    if program.has_crossed_bounds() || presolve::has_indivisible_row(&program) {
        best.raise(f64::INFINITY);
        return Ok(certify::searched(best));
    }
    let is_done = || best.bound() >= best.cutoff() || best.is_enough() || control.stopped().is_some();
    let mut judge = Judge::new(&program, best, control);
    let size = program.nonzeros() + program.variables();
    if program.is_linear() && program.integer.iter().filter(|&&integer| integer).count() <= FEW.0 && size <= FEW.1 {
        let stage = Stage { effort: 1_000_000 + 3000 * size as u64, ..Stage::new(program.clone(), None, Style::Plain) };
        explore(stage, &mut judge, best, control)?;
    }
    if !is_done()
        && let Some(stage) = linear_stage(&program, best, control)?
    {
        explore(stage, &mut judge, best, control)?;
    }
    if !is_done() && explore(Stage::new(program.clone(), None, Style::Plain), &mut judge, best, control)?.is_none() {
        return unbounded(&program, best, control);
    }
    control.report(NAME, best.objective(), best.bound());
    Ok(certify::searched(best))
}

/// The program as linear rows for our own simplex method, unless another engine is asked for or tangents do not suit.
fn linear_stage(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Option<Stage>> {
    if program.is_linear() && matches!(control.backend, Backend::Auto | Backend::Simplex) {
        return Ok(Some(match WorstCases::new(program) {
            Some((worst_cases, rest)) => Stage::new(rest, Some(Arc::new(worst_cases)), Style::Full),
            None => Stage::new(program.clone(), None, Style::Full),
        }));
    } else if control.backend != Backend::Auto || !Tangents::suit(program) {
        return Ok(None);
    }
    let relaxed = Live::new(program.clone(), control.backend).solve(control)?;
    best.raise(relaxed.bound());
    Ok(relaxed.into_point().map(|center| {
        let (tangents, linear) = Tangents::new(program, &center.x);
        Stage::new(linear, Some(Arc::new(tangents)), Style::Full)
    }))
}

/// With rational linear data, an unbounded relaxation and one integer point make the program unbounded (Meyer, 1974).
/// With cones that needs a ray that leaves the integers alone.
fn unbounded(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    let feasibility = solve(&program.without_objective(), &Ledger::new(control.gap), &control.inner())?;
    let Some(Point { x, .. }) = feasibility.clone().into_point() else {
        return Ok(if feasibility.is_infeasible() { feasibility } else { certify::searched(best) });
    };
    let mut live = Live::new(program.clone(), control.backend);
    for is_fixed in [false, true].into_iter().skip(usize::from(!program.is_linear())) {
        (0..x.len()).filter(|&j| is_fixed && program.integer[j]).for_each(|j| live.set_bounds(j, x[j], x[j]));
        let outcome = live.solve(control)?;
        if outcome.ray().is_some() {
            return Ok(outcome);
        }
        outcome.into_point().filter(|_| is_fixed).map(|point| best.offer(point.objective, || point.x));
    }
    Ok(certify::searched(best))
}
