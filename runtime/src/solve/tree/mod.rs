//! The one branch-and-bound engine (Land and Doig, 1960). A method supplies the relaxation and the branching.
//!
//! Each thread takes the open node of least bound and dives from it for as long as the children stay promising. When
//! the open nodes pass their share of memory, new ones lose their warm starts, and past that the threads finish each
//! subtree depth first. A dive that fills its own share gives up its oldest nodes, whose bounds then stand. On one thread the order of the nodes is always the same.

mod integer;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub(super) use integer::{solve as solve_integer, try_integers};

use super::{ALONE, Control, Ledger};
use crate::deadline::Instant;
use crate::error::{Error, Result};
use crate::options::Stop;

/// The bytes of open nodes from which on they are shed, and those from which on the search is depth first.
/// The dives may together hold a third as much again.
const MEMORY: (usize, usize) = (200 << 20, 300 << 20);

/// A dive may always hold the first number of nodes, and never more than the second.
const LEAST_DIVE: usize = 32;
const LONGEST_DIVE: usize = 2000;

/// A way to bound and split the parts of a minimization. Each thread works on a clone.
pub(crate) trait Brancher: Clone + Send {
    type Node: Send;
    type Answer: Send + Clone;
    /// The step that progress is credited to.
    const NAME: &'static str;

    /// Bounds the node, whose objective is known to be at least `bound`, offers what answers it meets, and splits it.
    /// Once `control` has stopped, any valid bound will do.
    fn expand(
        &mut self,
        node: Self::Node,
        bound: f64,
        best: &Ledger<Self::Answer>,
        control: &Control,
    ) -> Result<Expansion<Self::Node>>;

    fn bytes(node: &Self::Node) -> usize {
        size_of_val(node)
    }

    /// Drops what the node holds only to be quicker.
    fn shed(_node: &mut Self::Node) {}
}

/// What became of a node.
pub(crate) struct Expansion<N> {
    children: Vec<(f64, N)>,
    /// The bound on the part of the node that no child covers.
    rest: f64,
    work: u64,
}

impl<N> Expansion<N> {
    /// The node is done with. Its bound is infinite if it is empty; one below the cutoff leaves the gap open.
    pub fn leaf(bound: f64) -> Self {
        Self { children: Vec::new(), rest: bound, work: 1 }
    }

    /// Children that cover the node, each with a bound. The first is dived into.
    pub fn split(children: Vec<(f64, N)>) -> Self {
        Self { children, rest: f64::INFINITY, work: 1 }
    }

    /// A part with this bound was dropped, as by fixing a variable against the cutoff.
    #[must_use]
    pub fn besides(self, bound: f64) -> Self {
        Self { rest: self.rest.min(bound), ..self }
    }

    /// What the node counts for in [`Tree::run_for`]; 1 unless this says otherwise.
    #[must_use]
    pub fn costing(self, work: u64) -> Self {
        Self { work, ..self }
    }
}

struct Open<N> {
    bound: f64,
    /// Later nodes win ties, which leads downwards.
    serial: u64,
    bytes: usize,
    node: N,
}

impl<N> Ord for Open<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.serial.cmp(&other.serial))
    }
}

impl<N> PartialOrd for Open<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Open<N> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl<N> Eq for Open<N> {}

/// A search, which can be run a while and taken up again.
pub(crate) struct Tree<N> {
    open: BinaryHeap<Open<N>>,
    /// The least bound of the parts that are done with.
    closed: f64,
    bytes: usize,
    memory: (usize, usize),
    serial: u64,
    work: u64,
    has_given_up: bool,
}

impl<N: Send> Tree<N> {
    pub fn new(root: N, bound: f64) -> Self {
        let open = BinaryHeap::from([Open { bound, serial: 0, bytes: 0, node: root }]);
        Self { open, closed: f64::INFINITY, bytes: 0, memory: MEMORY, serial: 0, work: 0, has_given_up: false }
    }

    /// A part with this bound was dropped before the root.
    #[must_use]
    pub fn besides(self, bound: f64) -> Self {
        Self { closed: self.closed.min(bound), ..self }
    }

    #[cfg(test)]
    pub fn with_memory(self, shed: usize, depth_first: usize) -> Self {
        Self { memory: (shed, depth_first), ..self }
    }

    /// No answer is below this. It is infinite once the search has shown that there is none.
    pub fn bound(&self) -> f64 {
        self.open.peek().map_or(self.closed, |open| open.bound.min(self.closed))
    }

    /// How many nodes are open.
    pub fn width(&self) -> usize {
        self.open.len()
    }

    /// What the nodes so far have cost.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Searches until the bound reaches the cutoff, the incumbent is enough, or `control` stops.
    pub fn run<B: Brancher<Node = N>>(
        &mut self,
        brancher: &mut B,
        best: &Ledger<B::Answer>,
        control: &Control,
    ) -> Result<Stop> {
        Ok(self.run_for(u64::MAX, brancher, best, control)?.unwrap_or(Stop::SizeLimit))
    }

    /// As [`Self::run`], but pauses with `None` after this much more work: by default, this many nodes.
    pub fn run_for<B: Brancher<Node = N>>(
        &mut self,
        work: u64,
        brancher: &mut B,
        best: &Ledger<B::Answer>,
        control: &Control,
    ) -> Result<Option<Stop>> {
        let budget = self.work.saturating_add(work);
        let held = vec![None; control.threads];
        let state = Mutex::new(State { tree: self, held, waiting: 0, error: None, abandoned: false });
        let crew = Crew { state, wake: Condvar::new(), best, control, budget };
        let (start, mut helpers) = (Instant::now(), 1..control.threads);
        std::thread::scope(|scope| {
            crew.work(0, brancher, &mut |brancher: &B| {
                if !helpers.is_empty() && start.elapsed() >= ALONE {
                    for seat in &mut helpers {
                        let (crew, mut brancher) = (&crew, brancher.clone());
                        // Where no thread can be had, the search goes on with fewer.
                        let helper = move || control.during(|| crew.work(seat, &mut brancher, &mut |_| {}));
                        let _ = std::thread::Builder::new().spawn_scoped(scope, helper);
                    }
                }
            });
        });
        if let Some(error) = crew.state.into_inner().unwrap_or_else(PoisonError::into_inner).error {
            return Err(error);
        }
        best.raise(self.bound());
        control.report(B::NAME, best.objective(), self.bound());
        Ok(if self.bound() >= best.cutoff() {
            Some(Stop::GapClosed)
        } else {
            let is_done = best.is_enough() || self.open.peek().is_none_or(|open| open.bound >= best.cutoff());
            control.stopped().or(is_done.then_some(if self.has_given_up {
                Stop::SizeLimit
            } else {
                Stop::MethodExhausted
            }))
        })
    }

    fn push<B: Brancher<Node = N>>(&mut self, bound: f64, mut node: N) {
        if self.bytes >= self.memory.0 {
            B::shed(&mut node);
        }
        if self.bytes >= self.memory.1 + self.memory.1 / 3 {
            return self.give_up(bound);
        }
        let bytes = weight::<B>(&node);
        (self.bytes, self.serial) = (self.bytes + bytes, self.serial + 1);
        self.open.push(Open { bound, serial: self.serial, bytes, node });
    }

    /// Drops a node for want of memory.
    fn give_up(&mut self, bound: f64) {
        (self.closed, self.has_given_up) = (self.closed.min(bound), true);
    }

    fn pop_below(&mut self, cutoff: f64) -> Option<(f64, N)> {
        self.open.peek().filter(|open| open.bound < cutoff)?;
        let open = self.open.pop()?;
        self.bytes -= open.bytes;
        Some((open.bound, open.node))
    }
}

/// The bytes that a node counts for. Millions of tiny ones would take seconds just to free.
fn weight<B: Brancher>(node: &B::Node) -> usize {
    (B::bytes(node) + size_of::<Open<B::Node>>()).max(1000)
}

/// The threads of one run.
struct Crew<'a, N, A> {
    state: Mutex<State<'a, N>>,
    wake: Condvar,
    best: &'a Ledger<A>,
    control: &'a Control,
    budget: u64,
}

struct State<'a, N> {
    tree: &'a mut Tree<N>,
    /// The least bound of the nodes that each thread has taken.
    held: Vec<Option<f64>>,
    waiting: usize,
    error: Option<Error>,
    abandoned: bool,
}

/// Releases the other threads when one panics, as a progress callback may.
struct Leaving<'a, 'b, N, A>(&'a Crew<'b, N, A>);

impl<N, A> Drop for Leaving<'_, '_, N, A> {
    fn drop(&mut self) {
        self.0.lock().abandoned |= std::thread::panicking();
        self.0.wake.notify_all();
    }
}

impl<'a, N, A> Crew<'a, N, A> {
    fn lock(&self) -> MutexGuard<'_, State<'a, N>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<N: Send, A: Clone> Crew<'_, N, A> {
    fn work<B: Brancher<Node = N, Answer = A>>(&self, seat: usize, brancher: &mut B, recruit: &mut dyn FnMut(&B)) {
        let _leaving = Leaving(self);
        // The nodes that this thread has taken, the next one last.
        let mut own: Vec<(f64, N)> = Vec::new();
        let (mut closed, mut spent) = (f64::INFINITY, 0);
        while let Some((bound, node, has_spare)) = self.next::<B>(seat, &mut own, closed, spent) {
            if has_spare {
                recruit(brancher);
            }
            match brancher.expand(node, bound, self.best, self.control) {
                Ok(Expansion { children, rest, work }) => {
                    (closed, spent) = (closed.min(rest.max(bound)), work);
                    own.extend(children.into_iter().rev().map(|(own, child)| (own.max(bound), child)));
                }
                Err(error) => {
                    closed = closed.min(bound);
                    self.lock().error.get_or_insert(error);
                }
            }
        }
    }

    /// Hands back what the thread should not keep, and gives it a node, with whether more are open.
    fn next<B: Brancher<Node = N>>(
        &self,
        seat: usize,
        own: &mut Vec<(f64, N)>,
        mut closed: f64,
        spent: u64,
    ) -> Option<(f64, N, bool)> {
        let cutoff = self.best.cutoff();
        own.retain(|&(bound, _)| {
            closed = if bound >= cutoff { closed.min(bound) } else { closed };
            bound < cutoff
        });
        let is_over = self.control.stopped().is_some() || self.best.is_enough();
        let mut state = self.lock();
        state.tree.closed = state.tree.closed.min(closed);
        state.tree.work += spent;
        let must_end = |state: &State<N>| state.error.is_some() || state.abandoned || state.tree.work >= self.budget;
        let is_over = is_over || must_end(&state);

        let least = state.tree.open.peek().map_or(f64::INFINITY, |open| open.bound);
        let is_promising =
            |bound: f64| bound <= least || !(cutoff - least).is_finite() || bound - least <= 0.3 * (cutoff - least);
        let kept = own.last().map_or(0, |&(bound, _)| usize::from(!is_over && is_promising(bound)));
        // Once the open nodes have their share of memory, the thread keeps its own, and so goes depth first.
        let mut nodes = std::mem::take(own).into_iter();
        while nodes.len() > kept && (is_over || state.tree.bytes < state.tree.memory.1) {
            nodes.next().into_iter().for_each(|(bound, node)| state.tree.push::<B>(bound, node));
        }
        own.extend(nodes);
        let room = own.last().map_or(0, |last| state.tree.memory.1 / 3 / self.control.threads / weight::<B>(&last.1));
        own.drain(..own.len().saturating_sub(room.clamp(LEAST_DIVE, LONGEST_DIVE)))
            .for_each(|(bound, _)| state.tree.give_up(bound));
        state.held[seat] = None;
        let (bound, node) = loop {
            if is_over || must_end(&state) {
                return None;
            }
            if let Some(next) = own.pop().or_else(|| state.tree.pop_below(self.best.cutoff())) {
                break next;
            }
            if state.held.iter().all(Option::is_none) {
                return None;
            }
            state.waiting += 1;
            state = self.wake.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        };
        state.held[seat] = Some(own.iter().fold(bound, |least, own| least.min(own.0)));
        let has_spare = !state.tree.open.is_empty();
        if has_spare && state.waiting > 0 {
            self.wake.notify_one();
        }
        let overall = state.held.iter().flatten().fold(state.tree.bound(), |least, &held| least.min(held));
        drop(state);
        self.control.report(B::NAME, self.best.objective(), overall);
        Some((bound, node, has_spare))
    }
}
