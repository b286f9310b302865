//! The best policy and the best bound of several methods that work on one model.

use super::{Found, deterministic};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;
use crate::search::Control;

pub(super) struct Answer {
    pub best: Option<Found>,
    pub bound: f64,
}

/// The bound, unless an objective that is achieved shows it to be false. Cutting it down to that objective instead would
/// call a mere guess optimal.
pub(super) fn unless_refuted(bound: f64, objective: f64) -> f64 {
    if bound > objective + 1e-3 * objective.abs().max(1.0) { f64::NEG_INFINITY } else { bound }
}

impl Answer {
    pub fn new() -> Self {
        Self { best: None, bound: f64::NEG_INFINITY }
    }

    pub fn objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.objective)
    }

    /// Takes the decisions if they are better, and never their bound, which may be a restriction's.
    pub fn offer(&mut self, name: &'static str, found: Found, control: &Control) {
        control.report(name, found.objective, f64::NEG_INFINITY);
        // A later answer that is better only by rounding would replace a simpler policy.
        if found.objective + 1e-9 * found.objective.abs() < self.objective() {
            self.bound = unless_refuted(self.bound, found.objective);
            self.best = Some(found);
        }
    }

    /// Takes the answer to a restriction, of whose errors only `Unbounded` says anything about the model.
    pub fn consider(&mut self, name: &'static str, solved: Result<Found>, control: &Control) -> Result<()> {
        match solved {
            Ok(found) => self.offer(name, found, control),
            Err(error) if error.kind() == ErrorKind::Unbounded && self.allows(&error) => return Err(error),
            Err(_) => {}
        }
        Ok(())
    }

    /// Whether the error is `Infeasible` or `Unbounded`, and what is proven already does not refute it. Parts as thin as
    /// rounding, and scenarios a hair outside the set, can make a subproblem either.
    pub fn allows(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::Infeasible => self.best.is_none(),
            ErrorKind::Unbounded => self.bound == f64::NEG_INFINITY,
            _ => false,
        }
    }

    pub fn raise(&mut self, name: &'static str, bound: f64, control: &Control) {
        let bound = unless_refuted(bound, self.objective());
        self.bound = self.bound.max(bound);
        control.report(name, f64::INFINITY, bound);
    }

    pub fn is_closed(&self, control: &Control) -> bool {
        self.best.is_some() && control.closed(self.objective(), self.bound)
    }

    pub fn finish(self, stop: Stop, control: &Control) -> Result<Found> {
        let stop = if self.is_closed(control) { Stop::GapClosed } else { control.stopped().unwrap_or(stop) };
        match self.best {
            Some(best) => Ok(Found { bound: self.bound.min(best.objective), stop, ..best }),
            None if control.stopped().is_some() => Err(deterministic::stopped(self.bound)),
            None => Err(Error::new(ErrorKind::Limit, "no policy was found, and none is proven impossible")
                .note("the rules that were tried are infeasible, which does not make the model so")
                .with_bound(self.bound)),
        }
    }
}
