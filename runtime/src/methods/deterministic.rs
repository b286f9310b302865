//! A model with no uncertainty: one conic program if it is convex, else a global search.

use super::{Found, nonconvex};
use crate::backend::Outcome;
use crate::conic::Lowered;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Terms};
use crate::options::{Method, Stop};
use crate::search::{self, Control};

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
    match search::solve(&lowered.program, control)? {
        Outcome::Optimal { point, bound } | Outcome::Stopped { best: Some(point), bound } => {
            let (objective, bound) = (point.objective, bound.min(point.objective));
            control.report("conic solver", objective, bound);
            let mut found =
                Found::new(model, lowered.values(&point.x), objective, bound, why_stopped(objective, bound, control));
            found.duals = point.duals.map(|z| lowered.duals(&z));
            Ok(found)
        }
        Outcome::Infeasible { certificate } => {
            Err(conflict(model, &certificate.map(|z| lowered.duals(&z)).unwrap_or_default()))
        }
        Outcome::Unbounded { .. } => Err(unbounded()),
        Outcome::Stopped { bound, .. } if control.stopped().is_some() => Err(stopped(bound)),
        Outcome::Stopped { .. } => {
            Err(Error::new(ErrorKind::Solver, "the solver could prove nothing about this model")
                .note("it may be badly scaled, or on the very edge of being infeasible or unbounded"))
        }
    }
}

pub(super) fn why_stopped(objective: f64, bound: f64, control: &Control) -> Stop {
    if control.closed(objective, bound) { Stop::GapClosed } else { control.stopped().unwrap_or(Stop::MethodExhausted) }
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
    let least = 1e-6 * sizes().fold(0.0, |most, (_, size)| size.max(most));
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
