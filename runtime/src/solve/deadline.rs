//! When a solver must give up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::options::Stop;

/// A deadline and an interruption flag. Clones share the flag and the run's deadline.
#[derive(Clone, Debug, Default)]
pub(super) struct Deadline {
    run: Arc<Run>,
    own_deadline: Option<Instant>,
    /// Whether each enclosing part of the run has ended, the innermost last.
    scopes: Vec<Arc<AtomicBool>>,
}

#[derive(Debug, Default)]
struct Run {
    /// Holds `None` for a deadline too far off to represent.
    deadline: OnceLock<Option<Instant>>,
    interrupted: AtomicBool,
}

impl Deadline {
    /// Gives the whole run this long from now, unless it has a deadline already.
    pub fn arm(&self, time: Duration) {
        self.run.deadline.get_or_init(|| Instant::now().checked_add(time));
    }

    pub fn interrupt(&self) {
        self.run.interrupted.store(true, Ordering::Relaxed);
    }

    /// The same limit, ending after `time` at the latest.
    pub fn within(self, time: Duration) -> Self {
        Self { own_deadline: self.own_deadline.into_iter().chain(Instant::now().checked_add(time)).min(), ..self }
    }

    /// The same limit, for a part of the run that can be ended on its own.
    pub fn scoped(mut self) -> Self {
        self.scopes.push(Arc::default());
        self
    }

    pub fn end_scope(&self) {
        self.scopes.last().into_iter().for_each(|scope| scope.store(true, Ordering::Relaxed));
    }

    pub fn remaining(&self) -> Option<Duration> {
        let deadline = self.run.deadline.get().copied().flatten().into_iter().chain(self.own_deadline).min()?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }

    pub fn stopped(&self) -> Option<Stop> {
        if self.scopes.iter().map(Arc::as_ref).chain([&self.run.interrupted]).any(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Stop::Interrupted);
        }
        self.remaining().filter(Duration::is_zero).map(|_| Stop::TimeLimit)
    }
}
