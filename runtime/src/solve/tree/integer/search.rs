//! The work on one node: propagate, solve the relaxation, add rows, fix by reduced costs, look for points, and split.

use std::sync::{Arc, Mutex};

use rand::SeedableRng;

use super::super::{Brancher, Expansion};
use super::branching::Choice;
use super::cuts::Pool;
use super::domain::{Domain, Range};
use super::heuristics::Account;
use super::judge::Judge;
use super::problem::{Problem, fraction};
use super::pseudocost::Pseudocosts;
use super::relaxation::{Relaxation, Start};
use super::{NAME, Random};
use crate::error::Result;
use crate::solve::{Control, Estimate, Ledger};
use crate::tolerance::NEARLY_WHOLE;

/// For how many nodes a slack cut stays in the relaxation.
const PATIENCE: u32 = 6;
/// The shares of their terms from which on tangents are added at a fractional point, and at a whole one.
pub(super) const ROUGH: f64 = 1e-3;
pub(super) const FINE: f64 = 1e-7;

/// How much a search does besides branching.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// Nothing that changes the rows.
    Plain,
    Full,
    /// Of a neighbourhood, inside this many others.
    Nested(u8),
}

#[derive(Clone)]
pub(super) struct Search<'a> {
    pub problem: Arc<Problem>,
    pub style: Style,
    pub domain: Domain,
    /// The domain's bounds at its mark 0, which hold in the whole tree.
    pub global: Vec<[f64; 2]>,
    pub relaxation: Relaxation,
    pub pool: Pool,
    pub judge: Judge<'a>,
    pub costs: Arc<Mutex<Pseudocosts>>,
    pub random: Random,
    /// The root's last bound with its reduced costs, which fix more as the cutoff falls, and the cutoff last used.
    pub prices: Arc<Prices>,
    pub priced_at: f64,
    /// A bound on all that the global bounds leave out.
    pub dropped: f64,
    pub nodes: u64,
    /// The work of heuristics, of probing branches and of separation, and that which no other part counts.
    pub heuristics: Account,
    pub probing: u64,
    pub separating: u64,
    pub other_work: u64,
    /// Whether cuts raised the root's bound.
    pub cuts_help: bool,
    /// Whether the caller gave it a cutoff.
    pub is_primed: bool,
    /// The changes of the node that the domain and the relaxation stand at.
    last: Option<Arc<[Range]>>,
}

/// The objective is at least `bound` plus any slope times its variable's distance from that end.
#[derive(Default)]
pub(super) struct Prices {
    bound: f64,
    slopes: Vec<(usize, f64, f64)>,
}

impl Prices {
    pub fn new(estimate: &Estimate, problem: &Problem, domain: &Domain) -> Self {
        let is_open = |&&j: &&usize| estimate.slopes.get(j).is_some_and(|&slope| slope != 0.0) && !domain.is_fixed(j);
        let priced = |&j: &usize| (j, estimate.slopes[j], domain.bounds[j][usize::from(estimate.slopes[j] < 0.0)]);
        Self { bound: estimate.bound, slopes: problem.integers.iter().filter(is_open).map(priced).collect() }
    }

    /// Drops the values at which a reduced cost alone reaches the cutoff, and returns the bound on what was dropped.
    pub fn fix(&self, domain: &mut Domain, cutoff: f64) -> f64 {
        let mut dropped = f64::INFINITY;
        for &(j, slope, from) in self.slopes.iter().filter(|_| cutoff.is_finite()) {
            let reach = ((cutoff - self.bound) / slope.abs()).max(0.0).floor();
            let ends = if slope > 0.0 { [f64::NEG_INFINITY, from + reach] } else { [from - reach, f64::INFINITY] };
            if reach < 1e6 && from.abs() < 1e9 && (ends[0] > domain.bounds[j][0] || ends[1] < domain.bounds[j][1]) {
                domain.narrow(j, ends);
                dropped = dropped.min(self.bound + (reach + 1.0) * slope.abs());
            }
        }
        dropped
    }
}

#[derive(Default)]
pub(super) struct Node {
    /// The parent's integer bounds, where they are not the global ones.
    changes: Arc<[Range]>,
    start: Option<Arc<Start>>,
    branch: Option<Branch>,
}

/// How a node came from its parent.
struct Branch {
    range: Range,
    up: bool,
    /// How far the parent's point is cut off; zero where it had none.
    distance: f64,
    parent_bound: f64,
}

impl<'a> Search<'a> {
    pub fn new(problem: Problem, style: Style, judge: Judge<'a>, costs: Pseudocosts, control: &Control) -> Self {
        let (domain, problem) = (Domain::new(&problem.program), Arc::new(problem));
        Self {
            relaxation: Relaxation::new(problem.clone(), control.backend),
            global: domain.bounds.clone(),
            random: Random::seed_from_u64(control.seed ^ judge.work()),
            costs: Arc::new(Mutex::new(costs)),
            problem,
            style,
            domain,
            pool: Pool::default(),
            judge,
            prices: Arc::default(),
            priced_at: f64::INFINITY,
            dropped: f64::INFINITY,
            nodes: 0,
            heuristics: Account::default(),
            probing: 0,
            separating: 0,
            other_work: 0,
            cuts_help: false,
            is_primed: false,
            last: None,
        }
    }

    /// All that it has done, in about nanoseconds.
    pub fn work(&self) -> u64 {
        self.relaxation.work() + self.domain.work + self.pool.work + self.other_work
    }

    /// What the relaxation's bound must reach for a node to be dropped.
    pub fn cutoff(&self, best: &Ledger<Vec<f64>>) -> f64 {
        self.problem.lowered(best.cutoff())
    }

    /// Has `x` judged with its integers rounded, and returns a bound on the points that have those integers.
    pub fn offer(&mut self, x: &[f64], best: &Ledger<Vec<f64>>) -> Result<f64> {
        let (mut x, before) = (x.to_vec(), self.judge.work());
        self.problem.integers.iter().for_each(|&j| x[j] = x[j].round());
        let bound = self.judge.offer(&self.problem.lineage.lift(&x))?;
        self.other_work += self.judge.work() - before;
        best.offer(self.judge.best.objective(), Vec::new);
        Ok(bound)
    }

    /// Goes back to the global bounds, and narrows them by the root's reduced costs. Says false if nothing is left.
    pub fn rewind(&mut self, best: &Ledger<Vec<f64>>) -> bool {
        self.domain.undo(0);
        self.last = None;
        let cutoff = self.cutoff(best);
        if cutoff < self.priced_at {
            self.dropped = self.dropped.min(self.problem.raised(self.prices.fix(&mut self.domain, cutoff)));
            if !self.settle() {
                return false;
            }
            self.priced_at = cutoff;
        }
        true
    }

    /// Propagates the bounds and makes them the global ones. Says false if nothing is left.
    pub fn settle(&mut self) -> bool {
        let holds = self.domain.propagate();
        if holds && self.domain.mark() > 0 {
            self.domain.commit();
            self.global.clone_from(&self.domain.bounds);
        }
        holds
    }

    /// Says false if the node is seen to be empty.
    fn enter(&mut self, node: &Node, best: &Ledger<Vec<f64>>) -> bool {
        if !self.last.take().is_some_and(|last| Arc::ptr_eq(&last, &node.changes)) {
            if !self.rewind(best) {
                return false;
            }
            node.changes.iter().for_each(|&(j, ends)| self.domain.narrow(j, ends));
            node.start.iter().for_each(|start| self.relaxation.restore(start));
        }
        node.branch.iter().for_each(|branch| self.domain.narrow(branch.range.0, branch.range.1));
        true
    }

    /// `dropped` gets the bound on what is cut away from the node before it is split.
    fn process(
        &mut self,
        node: Node,
        mut bound: f64,
        dropped: &mut f64,
        best: &Ledger<Vec<f64>>,
        control: &Control,
    ) -> Result<Expansion<Node>> {
        let (problem, is_entered) = (self.problem.clone(), self.enter(&node, best));
        let (mut branch, mut rounds) = (node.branch, 0);
        while is_entered && self.domain.propagate() {
            let cutoff = self.cutoff(best);
            let estimate = self.relaxation.estimate(&mut self.domain, cutoff, control)?;
            if let Some(Branch { range, up, distance, parent_bound }) = branch.take().filter(|own| own.distance > 0.0) {
                self.learn(range.0, up, distance, estimate.bound.min(cutoff) - parent_bound);
            }
            bound = bound.max(problem.raised(estimate.bound));
            if bound >= best.cutoff() || control.stopped().is_some() {
                return Ok(Expansion::leaf(bound));
            }
            let Some(x) = estimate.guess.as_deref() else { return self.split_blindly(bound, best) };
            let fractional: Vec<usize> = problem.fractional(x).filter(|&j| !self.domain.is_fixed(j)).collect();
            rounds += 1;
            let share = if fractional.is_empty() && rounds < 100 {
                FINE
            } else if rounds < 3 {
                ROUGH
            } else {
                1.0
            };
            if rounds < 1000 && self.relaxation.enforce(x, share) {
                continue;
            }
            *dropped = dropped.min(Prices::new(&estimate, &problem, &self.domain).fix(&mut self.domain, cutoff));
            if fractional.is_empty() {
                return self.split_whole(x, bound, best);
            } else if !self.domain.propagate() {
                break;
            }
            let is_cut_off = |&j: &usize| (self.domain.nearest(j, x[j]) - x[j]).abs() > NEARLY_WHOLE;
            if fractional.iter().any(is_cut_off) || (rounds == 1 && self.cut_node(x, node.start.is_some(), control)) {
                continue;
            }
            self.improve(x, best, control)?;
            if bound >= best.cutoff() {
                return Ok(Expansion::leaf(bound));
            }
            match self.choose(&fractional, x, estimate.bound, self.cutoff(best), control) {
                Choice::Narrowed(proven) => *dropped = dropped.min(proven),
                Choice::Split(j, up_first) => {
                    self.relaxation.thin(PATIENCE);
                    return Ok(self.split(j, x[j], up_first, bound, Some(estimate.bound)));
                }
            }
        }
        Ok(Expansion::leaf(f64::INFINITY))
    }

    /// The point was not checked, so the node ends only if the judge agrees, or no integer is left open.
    fn split_whole(&mut self, x: &[f64], bound: f64, best: &Ledger<Vec<f64>>) -> Result<Expansion<Node>> {
        let open = self.problem.integers.iter().copied().filter(|&j| !self.domain.is_fixed(j));
        let worst = open.max_by(|&a, &b| fraction(x[a]).total_cmp(&fraction(x[b])));
        let x: Vec<f64> = x.iter().enumerate().map(|(j, &x)| self.domain.nearest(j, x)).collect();
        let judged = self.offer(&x, best)?;
        Ok(match worst {
            // Presolve may have chosen some of the judged integers for a program that it had relaxed by a little.
            None if self.style == Style::Plain => Expansion::leaf(self.problem.raised(judged).max(bound)),
            None => Expansion::leaf(bound),
            Some(_) if bound >= best.cutoff() => Expansion::leaf(bound),
            Some(_) if !self.domain.propagate() => Expansion::leaf(f64::INFINITY),
            Some(j) if self.domain.is_fixed(j) => Expansion::split(vec![(bound, self.child(None))]),
            Some(j) => self.split(j, x[j], x[j] - x[j].floor() > 0.5, bound, None),
        })
    }

    /// Halves the narrowest open range of a node whose relaxation gave no point.
    fn split_blindly(&mut self, bound: f64, best: &Ledger<Vec<f64>>) -> Result<Expansion<Node>> {
        let width = |j: usize| self.domain.bounds[j][1] - self.domain.bounds[j][0];
        let open = self.problem.integers.iter().copied().filter(|&j| width(j) > 0.0);
        match open.min_by(|&a, &b| width(a).total_cmp(&width(b))) {
            None => self.split_whole(&vec![0.0; self.global.len()], bound, best),
            Some(j) if width(j).is_finite() => {
                Ok(self.split(j, self.domain.bounds[j][0] + 0.5 * width(j), false, bound, None))
            }
            Some(_) => Ok(Expansion::leaf(bound)),
        }
    }

    fn child(&mut self, branch: Option<Branch>) -> Node {
        let changes = self.domain.changes(0).into_iter().filter(|change| self.problem.program.integer[change.0]);
        let changes = self.last.insert(changes.collect()).clone();
        Node { changes, start: self.relaxation.start().map(Arc::new), branch }
    }

    /// `relaxed` is the bound of the point that has this value, where branching is to be learned from.
    fn split(&mut self, j: usize, value: f64, up_first: bool, bound: f64, relaxed: Option<f64>) -> Expansion<Node> {
        let [lower, upper] = self.domain.bounds[j];
        let below = value.floor().min(upper - 1.0).max(lower);
        // Past 2^53 the two sides would not differ.
        if below + 1.0 == below {
            return Expansion::leaf(bound);
        }
        let branch = |up: bool| {
            let (ends, distance) =
                if up { ([below + 1.0, upper], below + 1.0 - value) } else { ([lower, below], value - below) };
            let distance = relaxed.map_or(0.0, |_| distance);
            Some(Branch { range: (j, ends), up, distance, parent_bound: relaxed.unwrap_or(bound) })
        };
        let first = self.child(branch(up_first));
        let second = Node { changes: first.changes.clone(), start: first.start.clone(), branch: branch(!up_first) };
        Expansion::split(vec![(bound, first), (bound, second)])
    }
}

impl Brancher for Search<'_> {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = NAME;

    fn expand(
        &mut self,
        node: Node,
        bound: f64,
        best: &Ledger<Vec<f64>>,
        control: &Control,
    ) -> Result<Expansion<Node>> {
        let (before, mut dropped) = (self.work(), f64::INFINITY);
        self.nodes += 1;
        let expansion = self.process(node, bound, &mut dropped, best, control)?;
        Ok(expansion.besides(self.problem.raised(dropped).min(self.dropped)).costing(1000 + self.work() - before))
    }

    fn bytes(node: &Node) -> usize {
        100 + (size_of_val(&*node.changes) + node.start.as_deref().map_or(0, Start::bytes)) * 3 / 4
    }

    fn shed(node: &mut Node) {
        node.start = None;
    }
}
