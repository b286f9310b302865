//! The ledger of several methods that work on one model: its best policy and its best bound.

use super::{Found, deterministic};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;
use crate::solve::{Control, Ledger};
use crate::tolerance::PROGRESS;

pub(super) type Answer = Ledger<Found>;

impl Answer {
    /// Takes the decisions if they are better, and never their bound, which may be a restriction's.
    pub(super) fn take(&self, name: &'static str, found: Found, control: &Control) {
        control.report(name, found.objective, f64::NEG_INFINITY);
        // A later answer that is better only by rounding would replace a simpler policy.
        if found.objective + PROGRESS * found.objective.abs() < self.objective() {
            self.offer(found.objective, || found);
        }
    }

    /// Takes the answer to a restriction, of whose errors only `Unbounded` says anything about the model.
    pub(super) fn consider(&self, name: &'static str, solved: Result<Found>, control: &Control) -> Result<()> {
        match solved {
            Ok(found) => self.take(name, found, control),
            Err(error) if error.kind() == ErrorKind::Unbounded && self.allows(&error) => return Err(error),
            Err(_) => {}
        }
        Ok(())
    }

    /// Whether the error is `Infeasible` or `Unbounded`, and what is proven already does not refute it. Parts as thin as
    /// rounding, and scenarios a hair outside the set, can make a subproblem either.
    pub(super) fn allows(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::Infeasible => !self.has_answer(),
            ErrorKind::Unbounded => self.bound() == f64::NEG_INFINITY,
            _ => false,
        }
    }

    pub(super) fn prove(&self, name: &'static str, bound: f64, control: &Control) {
        self.raise(bound);
        control.report(name, f64::INFINITY, self.bound());
    }

    pub(super) fn is_closed(&self, control: &Control) -> bool {
        self.has_answer() && control.closed(self.objective(), self.bound())
    }

    pub(super) fn finish(&self, stop: Stop, control: &Control) -> Result<Found> {
        let stop = if self.is_closed(control) { Stop::GapClosed } else { control.stopped().unwrap_or(stop) };
        match self.best() {
            Some((_, best)) => Ok(Found { bound: self.bound(), stop, ..best }),
            None if control.stopped().is_some() => Err(deterministic::stopped(self.bound())),
            None => Err(Error::new(ErrorKind::Limit, "no decisions were proven feasible, and none are proven impossible")
                .note("the rules that were tried may be infeasible, a set unbounded, or the numbers at the edge of double precision")
                .with_bound(self.bound())),
        }
    }
}
