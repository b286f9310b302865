//! A model with no recourse: its counterpart where it has one, else cutting planes.

use super::generation::Generation;
use super::{Found, conflict, deterministic};
use crate::error::{ErrorKind, Result};
use crate::ir::{Model, Relation};
use crate::options::Method;
use crate::reformulate::{counterpart, partial_counterpart};
use crate::solve::Control;

/// `otherwise` may take a model that has no counterpart, before the cutting planes do.
pub(super) fn solve(model: &Model, control: &Control, otherwise: &dyn Fn() -> Option<Result<Found>>) -> Result<Found> {
    let mut first = None;
    match counterpart(model) {
        Ok(exact) if exact.is(model) || exact.relation() == Relation::Equivalent => {
            match deterministic::solve(&exact, control) {
                Err(error) if error.kind() == ErrorKind::Infeasible => {
                    return Err(explain(error, model, &exact, control));
                }
                Err(error) if !exact.is(model) && matches!(error.kind(), ErrorKind::Solver | ErrorKind::TooLarge) => {
                    return by_cutting_planes(model, None, control).map_err(|other| {
                        if other.kind() == ErrorKind::Limit && control.stopped().is_none() { error } else { other }
                    });
                }
                found => return found,
            }
        }
        Ok(restricted) => match deterministic::solve(&restricted, &control.inner()) {
            Ok(found) => first = Some(found),
            Err(error) if error.kind() == ErrorKind::Unbounded => return Err(error),
            Err(_) => {}
        },
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            if let Some(solved) = otherwise() {
                return solved;
            }
        }
        // Too large a matrix leaves the cutting planes; too many terms is the user's limit.
        Err(error)
            if error.kind() == ErrorKind::TooLarge
                && crate::reformulate::plain_counterpart(model)
                    .is_err_and(|error| error.kind() == ErrorKind::Unsupported) => {}
        Err(error) => return Err(error),
    }
    by_cutting_planes(&partial_counterpart(model)?, first, control)
}

/// `first` is an answer to a restriction.
pub(super) fn by_cutting_planes(model: &Model, first: Option<Found>, control: &Control) -> Result<Found> {
    let mut generation = Generation::new(model, Method::CuttingPlane)?;
    let answer = generation.answer.clone();
    first.into_iter().for_each(|first| answer.take("restriction", Found { duals: None, ..first }, control));
    match generation.run(true, control) {
        Err(error) if answer.has_answer() && matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Solver) => {
            answer.finish(crate::options::Stop::MethodExhausted, control)
        }
        stop => answer.finish(stop?, control),
    }
}

/// Cutting planes end on an infeasible master, whose scenarios say more than a counterpart's multipliers can.
fn explain(error: crate::error::Error, model: &Model, exact: &Model, control: &Control) -> crate::error::Error {
    if !exact.is(model) && model.rows.terms() <= 5000 {
        let brief = control.inner().within(std::time::Duration::from_millis(500));
        match by_cutting_planes(model, None, &brief) {
            Err(explained) if explained.kind() == ErrorKind::Infeasible => return explained,
            _ => {}
        }
    }
    conflict::explain(error, exact, &[], control)
}
