//! Several searches of one problem, which take turns and share their best answer.
//!
//! No one relaxation is best on every problem, and which is cannot be told cheaply. Each search's bound is valid on its
//! own, so the first to close the gap ends the run. The one whose bound leads gets most of the work. Work is counted,
//! not timed, so on one thread the turns are always the same.

use super::local::LocalSearch;
use super::problem::Best;
use crate::error::{Error, ErrorKind, Result};
use crate::options::Stop;
use crate::search::{Brancher, Control, Tree};

/// The work of the shortest turn, in about nanoseconds.
const SHORTEST_TURN: u64 = 300_000;

pub(super) trait Strategy {
    /// Works for about this long, and says whether there is nothing more that it can do.
    fn advance(&mut self, work: u64, best: &Best, control: &Control) -> Result<bool>;
    fn bound(&self) -> f64;
    fn work(&self) -> u64;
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
}

type Maker<'a> = Box<dyn FnOnce() -> Option<Box<dyn Strategy + 'a>> + 'a>;

struct Entry<'a> {
    /// Taken at the first turn, so that a strategy that is never needed costs nothing.
    make: Option<Maker<'a>>,
    strategy: Option<Box<dyn Strategy + 'a>>,
    /// The work so far, each turn's over the share that the strategy had then.
    debt: f64,
    share: f64,
}

pub(super) struct Portfolio<'a> {
    entries: Vec<Entry<'a>>,
    local: LocalSearch,
    pub bound: f64,
    /// Why a strategy gave up.
    pub refusal: Option<Error>,
}

impl<'a> Portfolio<'a> {
    pub fn new(local: LocalSearch) -> Self {
        Self { entries: Vec::new(), local, bound: f64::NEG_INFINITY, refusal: None }
    }

    /// Adds a strategy, which has its first turn once the others have done `delay` work. `make` may find that it does
    /// not apply.
    pub fn add<S: Strategy + 'a>(&mut self, share: f64, delay: u64, make: impl FnOnce() -> Option<S> + 'a) {
        let make: Maker<'a> = Box::new(|| make().map(|strategy| Box::new(strategy) as Box<dyn Strategy>));
        self.entries.push(Entry { make: Some(make), strategy: None, debt: delay as f64, share });
    }

    pub fn run(&mut self, best: &Best, control: &Control) -> Result<Stop> {
        let mut total = 0;
        loop {
            if self.bound >= best.cutoff() {
                return Ok(Stop::GapClosed);
            }
            if let Some(stop) = control.stopped() {
                return Ok(stop);
            }
            // Restarts run on one thread, so their share falls as the run goes on.
            if self.local.work() <= SHORTEST_TURN / 2 + (total / 8).min(100 * SHORTEST_TURN + total / 40) {
                self.local.restart(best, control)?;
                continue;
            }
            let next = self.entries.iter_mut().enumerate().min_by(|a, b| a.1.debt.total_cmp(&b.1.debt));
            let Some((at, entry)) = next else { return Ok(Stop::MethodExhausted) };
            entry.strategy = entry.strategy.take().or_else(|| entry.make.take().and_then(|make| make()));
            let Some(strategy) = &mut entry.strategy else {
                self.entries.remove(at);
                continue;
            };
            let before = strategy.work();
            let is_finished = match strategy.advance(SHORTEST_TURN + before / 3, best, control) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge | ErrorKind::Solver) =>
                {
                    self.refusal.get_or_insert(error);
                    true
                }
                outcome => outcome?,
            };
            let spent = strategy.work() - before;
            self.bound = self.bound.max(strategy.bound());
            // A strategy that trails by far gets little; one that is near keeps nearly its share.
            let nearness = ((best.cutoff() - self.bound) / (best.cutoff() - strategy.bound())).powi(2);
            entry.debt +=
                spent as f64 / (entry.share * if nearness.is_nan() { 1.0 } else { nearness.clamp(0.12, 1.0) });
            total += spent;
            if is_finished {
                self.entries.remove(at);
            }
        }
    }
}
