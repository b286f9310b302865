//! Keeping to a deadline through work that cannot be stopped, such as a factorization in another project's solver.
//!
//! The work gets a thread of its own. If it is still busy a moment after the deadline, the caller goes on without it, and
//! the thread ends at its next look at the deadline.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::Control;
use crate::deadline::Instant;

/// How often the caller looks at the deadline.
const GLANCE: Duration = Duration::from_millis(10);
/// Twice the usual stack of a program's main thread.
const STACK: usize = 16 << 20;

/// The result of the work, or `None` if it is not there `grace` after `control` has stopped.
pub(crate) fn watch<T: Send + 'static>(
    control: &Control,
    grace: impl Fn() -> Duration,
    work: impl FnOnce(&Control) -> T + Send + 'static,
) -> Option<T> {
    let (own, work) = (control.clone(), Arc::new(Mutex::new(Some(work))));
    let run = move || {
        let work = work.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        Some(own.during(|| work(&own)))
    };
    let ((sender, receiver), copy) = (mpsc::channel(), run.clone());
    // A result that comes too late has no one to go to.
    let thread = std::thread::Builder::new().stack_size(STACK).spawn(move || _ = sender.send(copy()));
    // Where no thread can be had, the work's own looks at the deadline must do.
    let Ok(thread) = thread else { return run() };
    let mut stopped_at = None;
    loop {
        match receiver.recv_timeout(GLANCE) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(thread.join().err()?),
            Err(RecvTimeoutError::Timeout) if control.stopped().is_none() => control.beat(),
            Err(RecvTimeoutError::Timeout) if stopped_at.get_or_insert_with(Instant::now).elapsed() < grace() => {}
            Err(RecvTimeoutError::Timeout) => return None,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow::Break;

    use super::*;
    use crate::options::{Options, Stop};

    #[test]
    fn work_that_never_looks_at_the_deadline_is_left_behind() {
        let limited = Options::new().time_limit(Duration::ZERO);
        for (options, stop) in [(limited, Stop::TimeLimit), (Options::new().progress(|_| Break(())), Stop::Interrupted)]
        {
            let (control, (_held, never)) = (Control::new(&options, false), mpsc::channel::<()>());
            assert!(watch(&control, || Duration::ZERO, move |_| never.recv()).is_none());
            assert_eq!(control.stopped(), Some(stop));
        }
        assert_eq!(watch(&Control::of_pass(), || Duration::ZERO, |_| 6 * 7), Some(42));
    }

    #[test]
    #[should_panic(expected = "from the work")]
    fn a_panic_reaches_the_caller() {
        watch(&Control::of_pass(), || Duration::ZERO, |_| panic!("from the work"));
    }
}
