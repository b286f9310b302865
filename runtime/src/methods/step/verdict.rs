//! The errors with which a method ends when it has no decisions.

use crate::deadline::TO_FIND;
use crate::error::{Error, ErrorKind};
use crate::options::Stop;
use crate::solve::Control;

/// For a run that ends with no point, and no proof that there is none.
pub(crate) fn undecided(bound: f64, control: &Control) -> Error {
    match control.stopped() {
        Some(stop) => stopped(stop, bound),
        None => Error::new(
            ErrorKind::Solver,
            "cannot decide: there is neither a feasible point nor a proof that there is none",
        )
        .note(
            "the model may be on the very edge of being infeasible, or its numbers too far apart for double precision",
        ),
    }
}

pub(crate) fn infeasible() -> Error {
    Error::new(ErrorKind::Infeasible, "no decisions meet all the constraints")
}

pub(crate) fn unbounded() -> Error {
    Error::new(ErrorKind::Unbounded, "the objective improves without end")
}

pub(crate) fn stopped(stop: Stop, bound: f64) -> Error {
    let error = Error::new(ErrorKind::Limit, "the run was stopped before any feasible answer").with_bound(bound);
    match stop {
        Stop::TimeLimit => {
            error.note(format_args!("`Options::time_limit` gives it longer; the default is {TO_FIND:?}"))
        }
        _ => error,
    }
}
