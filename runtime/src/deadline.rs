//! When work must give up.
//!
//! A search is handed its deadline, in a `Control`. A pass is a plain function of a model, so it asks [`check`], which
//! knows the deadline that its thread works under.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) use std::time::Instant;

// In a browser the standard library's clock panics, so every module takes its clock from here.
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(crate) use web_time::Instant;

use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;

/// With no limit set: how long a run may look for a first answer, and how long it then has to close the gap.
pub(crate) const TO_FIND: Duration = Duration::from_secs(300);
pub(crate) const TO_CLOSE: Duration = Duration::from_secs(60);
/// Any longer time counts as this one, about a century, so that sums of times cannot overflow.
const LONGEST: Duration = Duration::from_secs(3_000_000_000);

thread_local! {
    static CURRENT: RefCell<Option<Deadline>> = const { RefCell::new(None) };
    static GLANCES: Cell<u8> = const { Cell::new(0) };
}

/// The end of a run, and of the part of it that is at work. Clones share the run.
#[derive(Clone, Debug)]
pub(crate) struct Deadline {
    run: Arc<Run>,
    /// Measured, as all times here, from the run's start.
    end_of_part: Duration,
    /// Whether each enclosing part of the run has ended, the innermost last.
    scopes: Vec<Arc<AtomicBool>>,
}

#[derive(Debug)]
struct Run {
    start: Instant,
    end_in_nanoseconds: AtomicU64,
    /// Whether no limit was set, and there is no answer yet.
    is_provisional: AtomicBool,
    is_interrupted: AtomicBool,
}

fn nanoseconds(time: Duration) -> u64 {
    time.min(LONGEST).as_nanos() as u64
}

impl Deadline {
    /// For a run that starts now.
    pub fn new(limit: Option<Duration>) -> Self {
        let run = Run {
            start: Instant::now(),
            end_in_nanoseconds: nanoseconds(limit.unwrap_or(TO_FIND)).into(),
            is_provisional: limit.is_none().into(),
            is_interrupted: false.into(),
        };
        Self { run: Arc::new(run), end_of_part: LONGEST, scopes: Vec::new() }
    }

    /// The one that this thread works under.
    pub fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Does the work under this deadline.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        under(Some(self.clone()), work)
    }

    /// Says that the run has an answer, which starts the default time for closing the gap.
    pub fn answered(&self) {
        if self.run.is_provisional.swap(false, Ordering::Relaxed) && self.of_run().stopped().is_none() {
            self.run.end_in_nanoseconds.store(nanoseconds(self.elapsed() + TO_CLOSE), Ordering::Relaxed);
        }
    }

    pub fn interrupt(&self) {
        self.run.is_interrupted.store(true, Ordering::Relaxed);
    }

    /// The deadline of the whole run.
    pub fn of_run(&self) -> Self {
        Self { run: self.run.clone(), end_of_part: LONGEST, scopes: Vec::new() }
    }

    /// The same limit, ending after `time` at the latest.
    pub fn within(self, time: Duration) -> Self {
        Self { end_of_part: self.end_of_part.min(self.elapsed().saturating_add(time)), ..self }
    }

    /// The same limit, for a part of the run that can be ended on its own.
    pub fn scoped(mut self) -> Self {
        self.scopes.push(Arc::default());
        self
    }

    pub fn end_scope(&self) {
        self.scopes.last().into_iter().for_each(|scope| scope.store(true, Ordering::Relaxed));
    }

    pub fn elapsed(&self) -> Duration {
        self.run.start.elapsed()
    }

    pub fn remaining(&self) -> Duration {
        let end = Duration::from_nanos(self.run.end_in_nanoseconds.load(Ordering::Relaxed));
        end.min(self.end_of_part).saturating_sub(self.elapsed())
    }

    /// The time to share out among steps. The long wait for a first answer is left to the step that needs it.
    pub fn horizon(&self) -> Duration {
        self.remaining().min(if self.run.is_provisional.load(Ordering::Relaxed) { TO_CLOSE } else { LONGEST })
    }

    pub fn stopped(&self) -> Option<Stop> {
        if self.run.is_interrupted.load(Ordering::Relaxed) {
            return Some(Stop::Interrupted);
        }
        // A part that was ended is out of time. Users read `Interrupted` as their own callback's doing.
        let is_ended = self.scopes.iter().any(|scope| scope.load(Ordering::Relaxed));
        (is_ended || self.remaining().is_zero()).then_some(Stop::TimeLimit)
    }
}

/// Does the work under this deadline or none, as when a new thread takes over that of its parent.
pub(crate) fn under<T>(deadline: Option<Deadline>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Deadline>);
    impl Drop for Restore {
        fn drop(&mut self) {
            CURRENT.set(self.0.take());
        }
    }
    let _restore = Restore(CURRENT.replace(deadline));
    work()
}

/// Does work whose result outlives the step that asks for it, so that only the end of the whole run may cut it short.
pub(crate) fn lasting<T>(work: impl FnOnce() -> T) -> T {
    under(Deadline::current().map(|deadline| deadline.of_run()), work)
}

/// Whether the deadline that this thread works under has come.
pub(crate) fn has_come() -> bool {
    CURRENT.with_borrow(|current| current.as_ref().is_some_and(|deadline| deadline.stopped().is_some()))
}

/// A `Limit` error once the deadline that this thread works under has come.
pub(crate) fn check() -> Result<()> {
    if has_come() { Err(out_of_time()) } else { Ok(()) }
}

pub(crate) fn out_of_time() -> Error {
    Error::new(ErrorKind::Limit, "the time ran out")
}

/// As [`check`] at every sixteenth call, for loops whose turns can be as quick as reading the clock.
pub(crate) fn glance() -> Result<()> {
    GLANCES.set(GLANCES.get().wrapping_add(1));
    if GLANCES.get().is_multiple_of(16) { check() } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_ends_without_an_answer_and_restarts_at_the_first() {
        let is_about = |time: Duration, seconds: u64| (seconds - 30..=seconds).contains(&time.as_secs());
        let deadline = Deadline::new(None);
        assert!(is_about(deadline.remaining(), 300) && is_about(deadline.horizon(), 60));
        deadline.answered();
        assert!(is_about(deadline.remaining(), 60));

        let chosen = Deadline::new(Some(Duration::from_secs(1000)));
        chosen.answered();
        assert!(is_about(chosen.remaining(), 1000) && is_about(chosen.horizon(), 1000));
        assert_eq!(Deadline::new(Some(Duration::MAX)).within(Duration::MAX).stopped(), None);
    }

    #[test]
    fn only_the_run_itself_is_interrupted() {
        let part = Deadline::new(None).scoped();
        part.end_scope();
        assert_eq!((part.stopped(), part.of_run().stopped()), (Some(Stop::TimeLimit), None));
        part.interrupt();
        assert_eq!(part.stopped(), Some(Stop::Interrupted));
    }

    #[test]
    fn a_pass_sees_the_end_of_its_step_unless_its_result_lasts() {
        let over = Deadline::new(None).within(Duration::ZERO);
        assert!(over.during(check).is_err_and(|error| error.kind() == ErrorKind::Limit));
        assert!(over.during(|| lasting(check)).is_ok() && check().is_ok());
        over.interrupt();
        assert!(over.during(|| lasting(check)).is_err());
    }
}
