//! What the steps of a run share: the ledger of its best policy and best bound, and its scenarios.

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::store::Store;
use super::{Found, verdict};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;
use crate::solve::{Control, Ledger};
use crate::tolerance::PROGRESS;

/// Clones share everything.
#[derive(Clone)]
pub(crate) struct Findings(Arc<(Ledger<Found>, Mutex<Store>)>);

impl Deref for Findings {
    type Target = Ledger<Found>;

    fn deref(&self) -> &Ledger<Found> {
        &self.0.0
    }
}

impl Findings {
    pub fn new(gap: f64) -> Self {
        Self(Arc::new((Ledger::new(gap), Mutex::new(Store::new()))))
    }

    pub fn store(&self) -> MutexGuard<'_, Store> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the decisions if they are better, and never their bound, which may be a restriction's.
    pub fn take(&self, name: &'static str, found: Found, control: &Control) {
        let objective = found.objective;
        // A later answer that is better only by rounding would replace a simpler policy.
        if objective + PROGRESS * objective.abs() < self.objective() && self.offer(objective, || found) {
            control.report(name, objective, f64::NEG_INFINITY);
        }
    }

    /// Takes the answer to a restriction, of whose errors only `Unbounded` says anything about the model.
    pub fn consider(&self, name: &'static str, solved: Result<Found>, control: &Control) -> Result<Stop> {
        match solved {
            Ok(found) => self.take(name, found, control),
            Err(error) if error.kind() == ErrorKind::Unbounded => return Err(error),
            Err(_) => {}
        }
        Ok(control.ending(self.objective(), self.bound()))
    }

    /// Takes the decisions and the bound from a model that has the same optimum.
    pub fn settle(&self, name: &'static str, solved: Result<Found>, control: &Control) -> Result<Stop> {
        let bound = solved.as_ref().map_or_else(Error::bound, |found| Some(found.bound));
        let stop = solved.map(|found| {
            let stop = found.stop;
            self.take(name, found, control);
            stop
        });
        self.prove(name, bound.unwrap_or(f64::NEG_INFINITY), control);
        stop
    }

    /// Whether the error is `Infeasible` or `Unbounded`, and what is proven already does not refute it. Parts as thin as
    /// rounding, and scenarios a hair outside the set, can make a subproblem either.
    pub fn allows(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::Infeasible => !self.has_answer(),
            ErrorKind::Unbounded => self.bound() == f64::NEG_INFINITY,
            _ => false,
        }
    }

    pub fn prove(&self, name: &'static str, bound: f64, control: &Control) {
        self.raise(bound);
        control.report(name, f64::INFINITY, self.bound());
    }

    pub fn is_closed(&self, control: &Control) -> bool {
        self.has_answer() && control.closed(self.objective(), self.bound())
    }

    /// The answer of a run whose steps ended in this way.
    pub fn finish(&self, ending: Result<Stop>, control: &Control) -> Result<Found> {
        let bound =
            |error: Error| if error.kind() == ErrorKind::Limit { error.with_bound(self.bound()) } else { error };
        let stop = ending.map_err(bound)?;
        let stop = if self.is_closed(control) { Stop::GapClosed } else { control.stopped().unwrap_or(stop) };
        match (self.best(), stop) {
            (Some((_, best)), _) => Ok(Found { bound: self.bound(), stop, ..best }),
            (None, Stop::TimeLimit | Stop::Interrupted) => Err(verdict::stopped(stop, self.bound())),
            _ => Err(Error::new(ErrorKind::Limit, "no decisions were proven feasible, and none are proven impossible")
                .note("the rules that were tried may be infeasible, a set unbounded, or the numbers at the edge of double precision")
                .with_bound(self.bound())),
        }
    }
}
