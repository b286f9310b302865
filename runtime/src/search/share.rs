//! Independent jobs, shared among threads once they prove slow.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::error::Result;

/// How long work goes on before it is worth more threads.
pub(crate) const ALONE: Duration = Duration::from_millis(1);

/// Does the jobs `0..count`, or those before one that breaks, and returns the helpers' workers.
///
/// A helper starts from a clone of `worker` as it then is, so a first job's warm start serves them all. With `is_slow`
/// they start at once. On one thread the jobs are done in order.
pub(crate) fn share<W: Clone + Send>(
    count: usize,
    worker: &mut W,
    threads: usize,
    is_slow: bool,
    job: impl Fn(&mut W, usize) -> Result<ControlFlow<()>> + Sync,
) -> Result<Vec<W>> {
    let (next, start) = (AtomicUsize::new(0), Instant::now());
    // Says whether there was a job to do.
    let step = |worker: &mut W| -> Result<bool> {
        let at = next.fetch_add(1, Ordering::Relaxed);
        let outcome = if at < count { job(worker, at) } else { Ok(ControlFlow::Break(())) };
        if !matches!(outcome, Ok(ControlFlow::Continue(()))) {
            next.fetch_max(count, Ordering::Relaxed);
        }
        outcome.map(|flow| flow.is_continue())
    };
    let left = || count.saturating_sub(next.load(Ordering::Relaxed));
    while threads == 1 || left() < 2 || !(is_slow || start.elapsed() >= ALONE) {
        if !step(worker)? {
            return Ok(Vec::new());
        }
    }
    let finish = |worker: &mut W| -> Result<()> {
        while step(worker)? {}
        Ok(())
    };
    std::thread::scope(|scope| {
        // Where no thread can be had, the work goes on with fewer.
        let spawn = |_| {
            let mut worker = worker.clone();
            std::thread::Builder::new().spawn_scoped(scope, move || finish(&mut worker).map(|()| worker)).ok()
        };
        let helpers: Vec<_> = (1..threads.min(left())).filter_map(spawn).collect();
        finish(worker)?;
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
