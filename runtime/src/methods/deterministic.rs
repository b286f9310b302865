//! A model with no uncertainty: one conic program if it is convex, else a global search.

use super::{Found, nonconvex};
use crate::conic::Lowered;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Terms};
use crate::options::Method;
use crate::solve::{self, Control};
use crate::tolerance::SLIVER;

pub(crate) fn solve(model: &Model, control: &Control) -> Result<Found> {
    match Lowered::new(model) {
        Ok(lowered) => solve_lowered(model, &lowered, control),
        Err(curvature) if curvature.kind() == ErrorKind::Unsupported => nonconvex::solve(model, Method::Auto, control)
            .map_err(|error| match error.kind() {
                ErrorKind::Unsupported => error.note(format_args!("the model is not convex, since {curvature}")),
                _ => error,
            }),
        Err(error) => Err(error),
    }
}

pub(super) fn solve_lowered(model: &Model, lowered: &Lowered, control: &Control) -> Result<Found> {
    let outcome = solve::solve(&lowered.program, control)?;
    let bound = outcome.bound();
    if outcome.is_infeasible() {
        return Err(conflict(model, &outcome.conflict().map(|z| lowered.duals(z)).unwrap_or_default()));
    } else if outcome.ray().is_some() {
        return Err(unbounded());
    }
    let point = outcome.into_point().ok_or_else(|| undecided(bound, control))?;
    control.report("conic solver", point.objective, bound);
    let found =
        Found::new(model, lowered.values(&point.x), point.objective, bound, control.ending(point.objective, bound));
    Ok(Found { duals: point.duals.map(|z| lowered.duals(&z)), ..found })
}

/// For a run that ends with no point, and no proof that there is none.
pub(super) fn undecided(bound: f64, control: &Control) -> Error {
    match control.stopped() {
        Some(_) => stopped(bound),
        None => Error::new(
            ErrorKind::Solver,
            "cannot decide: there is neither a feasible point nor a proof that there is none",
        )
        .note(
            "the model may be on the very edge of being infeasible, or its numbers too far apart for double precision",
        ),
    }
}

pub(super) fn infeasible() -> Error {
    Error::new(ErrorKind::Infeasible, "no decisions meet all the constraints")
}

pub(super) fn unbounded() -> Error {
    Error::new(ErrorKind::Unbounded, "the objective improves without end")
}

pub(super) fn stopped(bound: f64) -> Error {
    Error::new(ErrorKind::Limit, "the run was stopped before any feasible answer").with_bound(bound)
}

/// Says that there is no point, and names the statements whose rows the proof weighs.
fn conflict(model: &Model, weights: &[f64]) -> Error {
    const SHOWN: usize = 4;
    let sizes =
        || model.rows.iter().zip(weights).map(|(row, weight)| (row, weight.abs() * row.terms.largest_coefficient()));
    let least = 0.1 * SLIVER * sizes().fold(0.0, |most, (_, size)| size.max(most));
    let used: std::collections::BTreeSet<u32> =
        sizes().filter(|pair| pair.1 > least).map(|(row, _)| row.origin.statement).collect();
    let statements = used.iter().filter_map(|&at| model.statements.get(at as usize));
    let names: Vec<String> = statements.take(SHOWN).map(ToString::to_string).collect();
    match names.len() {
        0 => infeasible(),
        shown => infeasible().note(format_args!(
            "the conflict involves {}{}",
            names.join(", "),
            if used.len() > shown { " and more" } else { "" }
        )),
    }
}
