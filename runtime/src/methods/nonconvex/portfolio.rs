//! Several searches of one problem, which take turns and share their best answer.
//!
//! No one relaxation is best on every problem, and which is cannot be told cheaply. Each search's bound is valid on its
//! own, so the first to close the gap ends the run. The one whose bound leads gets most of the work. Work is counted,
//! not timed, so on one thread the turns are always the same. A search with too few open nodes for the other threads
//! leaves them to the strategies that are next in line.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::local::LocalSearch;
use super::problem::Best;
use crate::deadline::Instant;
use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;
use crate::solve::{ALONE, Brancher, Control, Tree, gap};

/// The work of the shortest turn, in about nanoseconds.
const SHORTEST_TURN: u64 = 300_000;

pub(super) trait Strategy: Send {
    /// Works for about this long, and says whether there is nothing more that it can do.
    fn advance(&mut self, work: u64, best: &Best, control: &Control) -> Result<bool>;
    fn bound(&self) -> f64;
    fn work(&self) -> u64;

    /// How many threads it has work for.
    fn width(&self) -> usize {
        1
    }
}

impl<B: Brancher<Answer = Vec<f64>>> Strategy for (B, Tree<B::Node>) {
    fn advance(&mut self, work: u64, best: &Best, control: &Control) -> Result<bool> {
        Ok(self.1.run_for(work, &mut self.0, best, control)?.is_some())
    }

    fn bound(&self) -> f64 {
        self.1.bound()
    }

    fn work(&self) -> u64 {
        self.1.work()
    }

    fn width(&self) -> usize {
        self.1.width()
    }
}

type Maker<'a> = Box<dyn FnOnce() -> Option<Box<dyn Strategy + 'a>> + Send + 'a>;

struct Entry<'a> {
    serial: usize,
    /// Taken at the first turn, so that a strategy that is never needed costs nothing.
    make: Option<Maker<'a>>,
    strategy: Option<Box<dyn Strategy + 'a>>,
    /// The work so far, each turn's over the share that the strategy had then.
    debt: f64,
    share: f64,
}

pub(super) struct Portfolio<'a> {
    entries: Vec<Entry<'a>>,
    /// Taken while a thread restarts it.
    local: Option<LocalSearch>,
    /// The work of all the strategies.
    total: u64,
    /// Why a strategy gave up.
    pub refusal: Option<Error>,
    /// Of each strategy that is taking a turn: its serial, its debt, and whether it has work for every thread.
    running: Vec<(usize, f64, bool)>,
    ending: Option<Result<Stop>>,
}

/// What a thread does next.
enum Turn<'a> {
    Restart(Box<LocalSearch>),
    Advance(Entry<'a>),
    Wait,
    End,
}

impl<'a> Portfolio<'a> {
    pub fn new(local: LocalSearch) -> Self {
        Self { entries: Vec::new(), local: Some(local), total: 0, refusal: None, running: Vec::new(), ending: None }
    }

    /// Adds a strategy, which has its first turn once the others have done `delay` work. `make` may find that it does
    /// not apply.
    pub fn add<S: Strategy + 'a>(&mut self, share: f64, delay: u64, make: impl FnOnce() -> Option<S> + Send + 'a) {
        let make: Maker<'a> = Box::new(|| make().map(|strategy| Box::new(strategy) as Box<dyn Strategy>));
        let serial = self.entries.len();
        self.entries.push(Entry { serial, make: Some(make), strategy: None, debt: delay as f64, share });
    }

    pub fn run(&mut self, best: &Best, control: &Control) -> Result<Stop> {
        let (start, mut helpers) = (Instant::now(), 1..control.threads.min(self.entries.len()));
        let crew = Crew { state: Mutex::new(self), wake: Condvar::new(), best, control: control.clone().scoped() };
        std::thread::scope(|scope| {
            crew.work(&mut || {
                for _ in (&mut helpers).take(if start.elapsed() >= 2 * ALONE { usize::MAX } else { 0 }) {
                    // Where no thread can be had, the search goes on with fewer.
                    let _ =
                        std::thread::Builder::new().spawn_scoped(scope, || control.during(|| crew.work(&mut || {})));
                }
            });
        });
        self.ending.take().unwrap_or(Ok(Stop::MethodExhausted))
    }

    fn next(&mut self, best: &Best, control: &Control) -> Turn<'a> {
        let is_idle = self.entries.is_empty() && self.running.is_empty();
        let stop = if best.bound() >= best.cutoff() { Some(Stop::GapClosed) } else { control.stopped() };
        self.ending = self.ending.take().or(stop.map(Ok));
        if self.ending.is_some() {
            return Turn::End;
        }
        // Restarts seldom help late, so their share falls as the run goes on, unless a proof is out of sight.
        let is_hopeless = self.total > 100 * SHORTEST_TURN && gap(best.objective(), best.bound()) > 0.15;
        let usual = (self.total / 8).min(100 * SHORTEST_TURN + self.total / 40);
        let allowance = SHORTEST_TURN / 2 + if is_hopeless { self.total / 2 } else { usual };
        if let Some(local) = self.local.take_if(|local| local.work() <= allowance) {
            return Turn::Restart(Box::new(local));
        }
        if is_idle {
            return Turn::End;
        }
        // Making a strategy cannot be interrupted, so a spare thread starts none long before it is due.
        let due = self.running.iter().fold(f64::INFINITY, |due, turn| due.min(8.0 * turn.1.max(1e6)));
        let ready = self.entries.iter().enumerate().filter(|(_, entry)| entry.make.is_none() || entry.debt <= due);
        let first = ready.min_by(|(_, a), (_, b)| a.debt.total_cmp(&b.debt).then(a.serial.cmp(&b.serial)));
        match first.filter(|_| self.running.iter().all(|turn| !turn.2)) {
            Some((at, entry)) => {
                let is_wide = entry.strategy.as_ref().is_some_and(|strategy| strategy.width() >= control.threads);
                self.running.push((entry.serial, entry.debt, is_wide));
                Turn::Advance(self.entries.swap_remove(at))
            }
            None => Turn::Wait,
        }
    }

    /// Takes back a strategy after a turn of this much work, which says whether it is finished.
    fn settle(&mut self, mut entry: Entry<'a>, spent: u64, outcome: Result<bool>, best: &Best) {
        self.running.retain(|turn| turn.0 != entry.serial);
        let Some(strategy) = &entry.strategy else { return };
        best.raise(strategy.bound());
        // A strategy that trails by far gets little; one that is near keeps nearly its share.
        let nearness = ((best.cutoff() - best.bound()) / (best.cutoff() - strategy.bound())).powi(2);
        entry.debt += spent as f64 / (entry.share * if nearness.is_nan() { 1.0 } else { nearness.clamp(0.12, 1.0) });
        self.total += spent;
        match outcome {
            Ok(is_finished) => self.entries.extend((!is_finished).then_some(entry)),
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge | ErrorKind::Solver) => {
                self.refusal.get_or_insert(error);
            }
            Err(error) => _ = self.ending.get_or_insert(Err(error)),
        }
    }
}

/// The threads of one run.
struct Crew<'a, 'b> {
    state: Mutex<&'b mut Portfolio<'a>>,
    wake: Condvar,
    best: &'b Best,
    control: Control,
}

/// Ends the other threads' turns when one leaves, by a panic too.
struct Leaving<'c, 'a, 'b>(&'c Crew<'a, 'b>);

impl Drop for Leaving<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.lock().ending.get_or_insert(Ok(Stop::MethodExhausted));
        self.0.control.end_scope();
        self.0.wake.notify_all();
    }
}

impl<'a, 'b> Crew<'a, 'b> {
    fn lock(&self) -> MutexGuard<'_, &'b mut Portfolio<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, recruit: &mut dyn FnMut()) {
        let (_leaving, best, control) = (Leaving(self), self.best, &self.control);
        loop {
            recruit();
            let mut state = self.lock();
            let turn = state.next(best, control);
            match turn {
                Turn::End => return,
                Turn::Wait => drop(self.wake.wait(state)),
                Turn::Restart(mut local) => {
                    drop(state);
                    let outcome = local.restart(best, control);
                    let mut state = self.lock();
                    state.local = Some(*local);
                    state.ending = state.ending.take().or(outcome.err().map(Err));
                }
                Turn::Advance(mut entry) => {
                    drop(state);
                    entry.strategy = entry.strategy.take().or_else(|| entry.make.take().and_then(|make| make()));
                    let (spent, outcome) = entry.strategy.as_mut().map_or((0, Ok(true)), |strategy| {
                        let before = strategy.work();
                        let outcome = strategy.advance(SHORTEST_TURN + before / 3, best, control);
                        (strategy.work() - before, outcome)
                    });
                    self.lock().settle(entry, spent, outcome, best);
                    self.wake.notify_all();
                }
            }
        }
    }
}
