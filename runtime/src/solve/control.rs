//! The limits of a run and its progress. Everything here thinks in minimization.

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::deadline::Deadline;
use super::{Ledger, gap};
use crate::options::{Backend, Callback, Options, Progress, Stop};

/// How long closing the gap may take when the user sets no limit.
pub(super) const DEFAULT_LIMIT: Duration = Duration::from_secs(60);
/// How often progress is shown while nothing improves.
const HEARTBEAT: Duration = Duration::from_millis(100);
const LONGEST_HISTORY: usize = 512;

/// What a method is told about a run, and where it reports.
#[derive(Clone)]
pub(crate) struct Control {
    pub gap: f64,
    /// At least one.
    pub threads: usize,
    pub seed: u64,
    pub backend: Backend,
    deadline: Deadline,
    start: Instant,
    reporter: Option<Arc<Reporter>>,
}

struct Reporter {
    /// -1 where the user maximizes.
    sign: f64,
    callback: Option<Callback>,
    record: Mutex<Record>,
}

struct Record {
    best: Ledger<()>,
    history: Vec<(Progress, &'static str)>,
    last_shown: Duration,
    line_is_open: bool,
}

impl Control {
    pub fn new(options: &Options, maximize: bool) -> Self {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        let deadline = Deadline::default();
        options.time_limit.into_iter().for_each(|time| deadline.arm(time));
        let record = Mutex::new(Record {
            best: Ledger::new(0.0),
            history: Vec::new(),
            last_shown: Duration::ZERO,
            line_is_open: false,
        });
        let sign = if maximize { -1.0 } else { 1.0 };
        Self {
            gap: options.gap.max(0.0),
            threads: if options.threads == 0 { cores() } else { options.threads.min(4 * cores()) },
            seed: options.seed,
            backend: options.backend,
            deadline,
            start: Instant::now(),
            reporter: Some(Arc::new(Reporter { sign, callback: options.callback.clone(), record })),
        }
    }

    /// The default options, with no deadline and no reports.
    pub fn unlimited() -> Self {
        Self::new(&Options::new(), false).inner()
    }

    /// For a subproblem: the same deadline and interruption, and no reports.
    pub fn inner(&self) -> Self {
        Self { reporter: None, ..self.clone() }
    }

    pub fn with_gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// Ends after `time` at the latest.
    pub fn within(self, time: Duration) -> Self {
        Self { deadline: self.deadline.within(time), ..self }
    }

    /// Also ends at [`Self::end_scope`].
    pub fn scoped(self) -> Self {
        Self { deadline: self.deadline.scoped(), ..self }
    }

    /// Ends the work under the latest [`Self::scoped`].
    pub fn end_scope(&self) {
        self.deadline.end_scope();
    }

    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.remaining()
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.deadline.stopped()
    }

    /// Whether the gap asked for is reached.
    pub fn closed(&self, objective: f64, bound: f64) -> bool {
        gap(objective, bound) <= self.gap
    }

    /// Why a run ends that has nothing more to try.
    pub fn ending(&self, objective: f64, bound: f64) -> Stop {
        if self.closed(objective, bound) { Stop::GapClosed } else { self.stopped().unwrap_or(Stop::MethodExhausted) }
    }

    /// Takes an achieved objective and a proven bound, either of which may be infinite, and keeps the best of each.
    pub fn report(&self, source: &'static str, objective: f64, bound: f64) {
        let Some(reporter) = &self.reporter else { return };
        if objective.is_finite() {
            self.deadline.arm(DEFAULT_LIMIT);
        }
        let mut record = reporter.record();
        let (elapsed, improved) = (self.elapsed(), record.best.offer(objective, || ()) | record.best.raise(bound));
        let is_due = elapsed >= record.last_shown + HEARTBEAT;
        if !improved && !is_due {
            return;
        }
        let (objective, bound) = (record.best.objective(), record.best.bound());
        let progress = Progress {
            elapsed,
            objective: reporter.sign * objective,
            bound: reporter.sign * bound,
            gap: gap(objective, bound),
        };
        if improved {
            record.remember(progress, source);
        }
        if is_due {
            record.last_shown = elapsed;
        }
        match &reporter.callback {
            Some(callback) if callback(&progress).is_break() => self.deadline.interrupt(),
            None if is_due && elapsed >= Duration::from_secs(1) => record.show(&progress),
            _ => {}
        }
    }

    /// The improvements so far in the user's own sense, each with the step that made it; thinned on long runs.
    pub fn history(&self) -> Vec<(Progress, &'static str)> {
        self.reporter.as_ref().map_or_else(Vec::new, |reporter| reporter.record().history.clone())
    }
}

impl Reporter {
    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Record {
    fn remember(&mut self, progress: Progress, source: &'static str) {
        if self.history.len() >= LONGEST_HISTORY {
            // Keeps new objectives, and bounds spread evenly over time.
            let spacing = progress.elapsed / (LONGEST_HISTORY as u32 / 4);
            let mut spare = LONGEST_HISTORY / 4;
            self.history.dedup_by(|(next, _), (kept, _)| {
                let is_news = next.objective != kept.objective && spare > 0;
                spare -= usize::from(is_news);
                !is_news && next.elapsed <= kept.elapsed + spacing
            });
        }
        self.history.push((progress, source));
    }

    fn show(&mut self, progress: &Progress) {
        let mut terminal = std::io::stderr();
        if terminal.is_terminal() {
            let Progress { elapsed, objective, bound, gap } = progress;
            let (seconds, percent) = (elapsed.as_secs_f64(), 100.0 * gap);
            let line = format!("{seconds:6.1} s  objective {objective:.6}  bound {bound:.6}  gap {percent:.2}%");
            self.line_is_open = write!(terminal, "\r{line}\x1b[K").is_ok();
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        if self.line_is_open {
            // A terminal that has gone away needs no clearing.
            let _ = write!(std::io::stderr(), "\r\x1b[K");
        }
    }
}
