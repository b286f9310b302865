//! Independent jobs, shared among threads once they prove slow.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::deadline::{self, Deadline, Instant};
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
            let (mut worker, limit) = (worker.clone(), Deadline::current());
            let help = move || deadline::under(limit, || finish(&mut worker)).map(|()| worker);
            std::thread::Builder::new().spawn_scoped(scope, help).ok()
        };
        let helpers: Vec<_> = (1..threads.min(left())).filter_map(spawn).collect();
        finish(worker)?;
        helpers
            .into_iter()
            .map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    /// The jobs that were done, by all workers, when job `last` breaks.
    fn done(count: usize, threads: usize, last: usize) -> Result<Vec<usize>> {
        let mut own = Vec::new();
        let helpers = share(count, &mut own, threads, true, |done, at| {
            done.push(at);
            Ok(if at == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok([own, helpers.concat()].concat())
    }

    #[test]
    fn each_job_is_done_once_until_one_breaks_or_fails() -> Result<()> {
        assert_eq!(done(9, 1, 3)?, [0, 1, 2, 3]);
        let mut all = done(500, 3, usize::MAX)?;
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(0..500));
        let fails =
            |_: &mut (), at| if at == 70 { Err(Error::unsupported("70")) } else { Ok(ControlFlow::Continue(())) };
        assert!(share(100, &mut (), 3, true, fails).is_err());
        Ok(())
    }
}
