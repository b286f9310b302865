//! The limits of a run and its progress. Everything here thinks in minimization.

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::backend::Limit;
use crate::options::{Backend, Callback, Options, Progress, Stop};

/// How long closing the gap may take when the user sets no limit.
pub(super) const DEFAULT_LIMIT: Duration = Duration::from_secs(60);
/// How often progress is shown while nothing improves.
const HEARTBEAT: Duration = Duration::from_millis(100);
const LONGEST_HISTORY: usize = 512;

/// What gaps are relative to.
pub(crate) fn gap_scale(objective: f64) -> f64 {
    objective.abs().max(0.01)
}

/// The relative distance from `objective` down to `bound`.
pub(crate) fn gap(objective: f64, bound: f64) -> f64 {
    if bound >= objective {
        0.0
    } else if objective.is_finite() {
        (objective - bound) / gap_scale(objective)
    } else {
        f64::INFINITY
    }
}

/// What a method is told about a run, and where it reports.
#[derive(Clone)]
pub(crate) struct Control {
    pub gap: f64,
    /// At least one.
    pub threads: usize,
    pub seed: u64,
    pub backend: Backend,
    limit: Limit,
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
    objective: f64,
    bound: f64,
    history: Vec<(Progress, &'static str)>,
    last_shown: Duration,
    line_is_open: bool,
}

impl Control {
    pub fn new(options: &Options, maximize: bool) -> Self {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        let limit = Limit::default();
        options.time_limit.into_iter().for_each(|time| limit.arm(time));
        let record = Mutex::new(Record {
            objective: f64::INFINITY,
            bound: f64::NEG_INFINITY,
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
            limit,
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
        Self { limit: self.limit.within(time), ..self }
    }

    /// Also ends at [`Limit::end_scope`].
    pub fn scoped(self) -> Self {
        Self { limit: self.limit.scoped(), ..self }
    }

    pub fn limit(&self) -> &Limit {
        &self.limit
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.limit.remaining()
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.limit.stopped()
    }

    /// Whether the gap asked for is reached.
    pub fn closed(&self, objective: f64, bound: f64) -> bool {
        gap(objective, bound) <= self.gap
    }

    /// Takes an achieved objective and a proven bound, either of which may be infinite, and keeps the best of each.
    pub fn report(&self, source: &'static str, objective: f64, bound: f64) {
        let Some(reporter) = &self.reporter else { return };
        if objective.is_finite() {
            self.limit.arm(DEFAULT_LIMIT);
        }
        let mut record = reporter.record();
        let (elapsed, improved) = (self.elapsed(), objective < record.objective || bound > record.bound);
        let is_due = elapsed >= record.last_shown + HEARTBEAT;
        if !improved && !is_due {
            return;
        }
        record.objective = record.objective.min(objective);
        record.bound = record.bound.max(bound).min(record.objective);
        let progress = Progress {
            elapsed,
            objective: reporter.sign * record.objective,
            bound: reporter.sign * record.bound,
            gap: gap(record.objective, record.bound),
        };
        if improved {
            record.remember(progress, source);
        }
        if is_due {
            record.last_shown = elapsed;
        }
        match &reporter.callback {
            Some(callback) if callback(&progress).is_break() => self.limit.interrupt(),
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
