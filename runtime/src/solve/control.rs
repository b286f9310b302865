//! The limits of a run, and where it reports. Everything here thinks in minimization.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::gap;
use super::log::{Log, Record};
use super::trust::Trust;
use crate::deadline::Deadline;
use crate::options::{Backend, Options, Stop};
use crate::progress::Event;
use crate::solver::Solver;

/// What a method is told about a run, and where it reports.
#[derive(Clone)]
pub(crate) struct Control {
    pub gap: f64,
    /// At least one.
    pub threads: usize,
    pub seed: u64,
    pub backend: Backend,
    /// Stands in for microlp, so with one the backend is [`Backend::Microlp`].
    pub(super) solver: Option<Solver>,
    /// Shared by the whole run, subproblems included.
    trust: Arc<Mutex<Trust>>,
    can_label: bool,
    deadline: Deadline,
    /// How many more calls of [`Self::stopped`] let the work go on.
    looks: Option<Arc<AtomicUsize>>,
    log: Option<Arc<Log>>,
    /// The step that is solving a restriction, whose objectives count and whose bounds do not.
    restriction: Option<&'static str>,
    /// The part of the run to end as soon as a solve is seen not to fit its time.
    expendable: Option<Deadline>,
}

impl Control {
    pub fn new(options: &Options, maximize: bool) -> Self {
        let log = Some(Arc::new(Log::new(options.callback.clone(), maximize)));
        Self { log, can_label: true, ..Self::silent(options, Deadline::new(options.time_limit)) }
    }

    /// With the deadline in place of the options' limit, and no reports.
    pub fn silent(options: &Options, deadline: Deadline) -> Self {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            gap: options.gap.max(0.0),
            threads: if options.threads == 0 { cores() } else { options.threads.min(4 * cores()) },
            seed: options.seed,
            backend: options.backend,
            solver: options.solver.clone(),
            trust: Arc::default(),
            can_label: false,
            deadline,
            looks: None,
            log: None,
            restriction: None,
            expendable: None,
        }
    }

    /// For a solve inside a pass: one thread, under the deadline that this thread works under, or else the default one.
    pub fn of_pass() -> Self {
        Self::silent(&Options::new().threads(1), Deadline::current().unwrap_or_else(|| Deadline::new(None)))
    }

    /// For a subproblem: the same deadline and interruption, and no reports.
    pub fn inner(&self) -> Self {
        Self { log: None, ..self.clone() }
    }

    /// For a restriction, whose objectives are reported as this step's.
    pub fn restricted(&self, step: &'static str) -> Self {
        Self { restriction: self.restriction.or(Some(step)), ..self.clone() }
    }

    pub fn with_gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, solver: None, ..self }
    }

    /// Whether the run's answer can say whose word it rests on. That of a pass, a policy or a check cannot.
    pub(super) fn can_label(&self) -> bool {
        self.can_label
    }

    pub(super) fn trust(&self) -> MutexGuard<'_, Trust> {
        self.trust.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Also ends after this many looks at the deadline. A search looks at each node and every few pivots, so this is a
    /// rough budget of work that does not depend on the machine.
    pub(super) fn within_looks(self, count: usize) -> Self {
        Self { looks: Some(Arc::new(count.into())), ..self }
    }

    /// Ends after `time` at the latest.
    pub fn within(self, time: Duration) -> Self {
        Self { deadline: self.deadline.within(time), ..self }
    }

    /// Ends after this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        self.clone().within(if share < 1.0 { self.horizon().mul_f64(share) } else { Duration::MAX })
    }

    /// Also ends at [`Self::end_scope`].
    pub fn scoped(self) -> Self {
        Self { deadline: self.deadline.scoped(), ..self }
    }

    /// Ends the work under the latest [`Self::scoped`].
    pub fn end_scope(&self) {
        self.deadline.end_scope();
    }

    /// Also ends when [`Self::expect`] is told of more work than there is time for.
    pub fn expendable(self) -> Self {
        let part = self.scoped();
        Self { expendable: Some(part.deadline.clone()), ..part }
    }

    /// An engine says how long it will need at least.
    pub fn expect(&self, time: Duration) {
        self.expendable.iter().filter(|part| time > part.remaining()).for_each(Deadline::end_scope);
    }

    /// Does the work with this deadline holding for its passes too.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        self.deadline.during(work)
    }

    pub fn remaining(&self) -> Duration {
        self.deadline.remaining()
    }

    /// As [`Deadline::horizon`].
    pub fn horizon(&self) -> Duration {
        self.deadline.horizon()
    }

    pub fn elapsed(&self) -> Duration {
        self.deadline.elapsed()
    }

    pub fn stopped(&self) -> Option<Stop> {
        let is_spent = |looks: &AtomicUsize| {
            let left = looks.load(Ordering::Relaxed);
            looks.store(left.saturating_sub(1), Ordering::Relaxed);
            left == 0
        };
        self.deadline.stopped().or_else(|| self.looks.as_deref().is_some_and(is_spent).then_some(Stop::TimeLimit))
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
        let Some(log) = &self.log else { return };
        if objective.is_finite() {
            self.deadline.answered();
        }
        match self.restriction {
            Some(step) => log.report(step, objective, f64::NEG_INFINITY, &self.deadline),
            None => log.report(source, objective, bound, &self.deadline),
        }
    }

    /// Tells what becomes of a step.
    pub fn announce(&self, step: &'static str, event: Event) {
        self.log
            .iter()
            .filter(|_| self.restriction.is_none())
            .for_each(|log| log.announce(step, event, &self.deadline));
    }

    /// Gives the callback its turn if that is due.
    pub fn beat(&self) {
        self.report("", f64::INFINITY, f64::NEG_INFINITY);
    }

    /// The best bound that was reported.
    pub fn reported_bound(&self) -> f64 {
        self.log.as_ref().filter(|_| self.restriction.is_none()).map_or(f64::NEG_INFINITY, |log| log.bound())
    }

    /// Does the run, and hands over what it recorded. Work that was left behind then stops, and reports nothing more.
    pub fn recording<T>(&self, run: impl FnOnce() -> T) -> (T, Record) {
        struct Closing<'a>(&'a Control, &'a mut Record);
        impl Drop for Closing<'_> {
            fn drop(&mut self) {
                self.0.deadline.interrupt();
                *self.1 = self.0.log.as_ref().map(|log| log.close()).unwrap_or_default();
                self.1.trust = self.0.trust().clone();
            }
        }
        let mut record = Record::default();
        let closing = Closing(self, &mut record);
        let result = run();
        drop(closing);
        (result, record)
    }
}
