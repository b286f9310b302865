//! Mixed-integer linear and conic programs, by branch-and-bound on the continuous relaxation.
//!
//! Branching is by pseudocosts, first measured by a few pivots on each side (Achterberg, Koch and Martin, Branching
//! Rules Revisited, 2005). Reduced costs fix variables against the cutoff. A point counts only once its integers are
//! fixed exactly and the rest is solved for again, so a large coefficient cannot hide behind the tolerance.

use std::sync::Arc;

use super::pseudocost::Pseudocosts;
use super::rounding::{Locks, round_root};
use super::{Brancher, Expansion, Tree};
use crate::error::Result;
use crate::solve::{Basis, Cone, Control, Estimate, Ledger, Live, Outcome, Point, Program, certify};
use crate::tolerance::{NEARLY_WHOLE, PROGRESS, whole_above};

/// How many measurements make a pseudocost reliable, and how many variables are measured at one node.
const RELIABLE: u32 = 2;
const PROBES: usize = 8;

/// `best` may hold a point to start from.
pub(in crate::solve) fn solve(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    if has_indivisible_row(program) {
        best.raise(f64::INFINITY);
        return Ok(certify::searched(best));
    }
    let integers: Arc<[usize]> = (0..program.variables()).filter(|&j| program.integer[j]).collect();
    let bounds: Vec<(f64, f64)> =
        integers.iter().map(|&j| (whole_above(program.lower[j]), -whole_above(-program.upper[j]))).collect();
    let locks = Arc::new(Locks::new(program));
    if Live::is_large(program, control.backend) {
        round_root(program, &locks, best, control)?;
        control.report(Search::NAME, best.objective(), best.bound());
        if best.bound() >= best.cutoff() || control.stopped().is_some() {
            return Ok(certify::searched(best));
        }
    }
    let mut search = Search {
        locks,
        live: Live::new(program.clone(), control.backend),
        costs: Pseudocosts::new(integers.len()),
        step: objective_step(program),
        integers,
        nodes: 0,
    };
    search.load(&bounds);
    let root = search.live.solve(control)?;
    if root.ray().is_some() {
        return unbounded(search, root, control);
    }
    Tree::new(Node { bounds, basis: None, branch: None }, root.bound()).run(&mut search, best, control)?;
    Ok(certify::searched(best))
}

/// With rational linear data, an unbounded relaxation and one integer point make the program unbounded (Meyer, 1974).
/// With cones that needs a ray that leaves the integers alone.
fn unbounded(mut search: Search, relaxed: Outcome, control: &Control) -> Result<Outcome> {
    let feasibility = solve(&search.live.program().without_objective(), &Ledger::new(control.gap), &control.inner())?;
    let Some(Point { x, .. }) = feasibility.clone().into_point() else {
        return Ok(if feasibility.is_infeasible() { feasibility } else { Outcome::UNKNOWN });
    };
    if search.live.program().is_linear() {
        return Ok(relaxed);
    }
    search.load(&search.integers.iter().map(|&j| (x[j], x[j])).collect::<Vec<_>>());
    let (fixed, best) = (search.live.solve(control)?, Ledger::new(control.gap));
    if fixed.ray().is_some() {
        return Ok(fixed);
    }
    fixed.into_point().into_iter().for_each(|point| _ = best.offer(point.objective, || point.x));
    Ok(certify::searched(&best))
}

/// The largest number that `entries . x` is always a multiple of, where the entries are whole and on integers; else 0.
/// The remainders are exact.
fn step(program: &Program, entries: impl Iterator<Item = (usize, f64)>) -> f64 {
    let mut step = 0.0;
    for (j, value) in entries.filter(|entry| entry.1 != 0.0) {
        if !program.integer[j] || value.fract() != 0.0 {
            return 0.0;
        }
        let mut rest = value.abs();
        while rest != 0.0 {
            (step, rest) = (rest, step % rest);
        }
    }
    step
}

/// The number that every objective, less the offset, is a multiple of; 0 if there is none.
fn objective_step(program: &Program) -> f64 {
    if program.quadratic.is_empty() { step(program, program.cost.iter().copied().enumerate()) } else { 0.0 }
}

/// Whether an equality is like `2 x + 4 y == 7`, on which branching would never end. Past 1e12, its side may have lost a
/// unit to rounding.
fn has_indivisible_row(program: &Program) -> bool {
    program.blocks().filter(|block| block.0 == Cone::Zero(1)).any(|(_, rows)| {
        let (side, step) = (program.constants[rows.start].abs(), step(program, program.entries(rows.start)));
        side < 1e12 && (side % step).min(step - side % step) > 0.01
    })
}

#[derive(Clone)]
struct Search {
    live: Live,
    integers: Arc<[usize]>,
    locks: Arc<Locks>,
    costs: Pseudocosts,
    step: f64,
    nodes: u64,
}

struct Node {
    /// Of each integer variable.
    bounds: Vec<(f64, f64)>,
    basis: Option<Basis>,
    branch: Option<Branch>,
}

/// How a node came from its parent.
struct Branch {
    integer: usize,
    up: bool,
    distance: f64,
    parent_bound: f64,
}

impl Brancher for Search {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "branch-and-bound";

    fn expand(
        &mut self,
        node: Node,
        known: f64,
        best: &Ledger<Vec<f64>>,
        control: &Control,
    ) -> Result<Expansion<Node>> {
        let Node { mut bounds, basis, branch } = node;
        self.load(&bounds);
        basis.iter().for_each(|basis| self.live.restore(basis));
        let cutoff = self.lowered(best.cutoff());
        let Estimate { bound: relaxed, guess, slopes, .. } = self.live.estimate(cutoff, control)?;
        if let Some(Branch { integer, up, distance, parent_bound }) = branch {
            self.costs.record(integer, up, distance, relaxed.min(cutoff) - parent_bound);
        }
        let bound = self.raised(relaxed).max(known);
        if bound >= best.cutoff() || control.stopped().is_some() {
            return Ok(Expansion::leaf(bound));
        }
        let Some(x) = guess else { return Ok(split_blindly(bounds, bound)) };
        let dropped = self.fix_by_reduced_costs(&mut bounds, (relaxed, &slopes), cutoff);
        let basis = self.live.basis();
        let values: Vec<f64> = self.integers.iter().map(|&j| x[j]).collect();
        let fraction = |at: usize| (values[at] - values[at].round()).abs();
        let open = |at: &usize| bounds[*at].0 < bounds[*at].1;
        let mut fractional: Vec<usize> =
            (0..values.len()).filter(|&at| fraction(at) > NEARLY_WHOLE).filter(open).collect();

        self.nodes += 1;
        if fractional.is_empty() || self.nodes.is_power_of_two() {
            self.round(&x, best, control)?;
            let mut safe = x.clone();
            self.integers
                .iter()
                .zip(&bounds)
                .for_each(|(&j, &(lower, upper))| safe[j] = self.locks.round(j, x[j]).max(lower).min(upper));
            if !best.has_answer() && self.integers.iter().any(|&j| safe[j] != x[j].round()) {
                self.round(&safe, best, control)?;
            }
            if !fractional.is_empty() && basis.is_some() && bound < best.cutoff() {
                self.dive(&bounds, &x, best, control)?;
            }
            self.load(&bounds);
        }
        if bound >= best.cutoff() {
            return Ok(Expansion::leaf(bound));
        }
        // The guess was not checked, so a node with nothing left to branch on needs a solve that is.
        if !(0..values.len()).any(|at| open(&at)) {
            let checked = self.live.solve(control)?.bound();
            return Ok(Expansion::leaf(self.raised(checked).max(bound)).besides(dropped));
        }
        if fractional.is_empty() {
            fractional.extend((0..values.len()).filter(open).max_by(|&a, &b| fraction(a).total_cmp(&fraction(b))));
        }
        let Some((at, proven)) = self.choose(&fractional, &values, &bounds, relaxed, cutoff, basis.as_ref(), control)
        else {
            return Ok(Expansion::leaf(bound));
        };
        let (lower, upper) = bounds[at];
        let below = values[at].floor().clamp(lower, upper - 1.0);
        let mut children = [(false, (lower, below)), (true, (below + 1.0, upper))].map(|(up, range)| {
            let mut bounds = bounds.clone();
            bounds[at] = range;
            let distance = if up { below + 1.0 - values[at] } else { values[at] - below };
            let branch = Some(Branch { integer: at, up, distance, parent_bound: relaxed });
            (self.raised(proven[usize::from(up)]).max(bound), Node { bounds, basis: basis.clone(), branch })
        });
        // Rounding up tends to decide more, and so reaches an answer sooner.
        if values[at] - below > 0.3 && children[1].0 < best.cutoff() {
            children.reverse();
        }
        Ok(Expansion::split(children.into()).besides(dropped))
    }

    fn bytes(node: &Node) -> usize {
        16 * node.bounds.len() + node.basis.as_ref().map_or(0, Basis::bytes)
    }

    fn shed(node: &mut Node) {
        node.basis = None;
    }
}

/// Halves the narrowest open range of a node whose relaxation gave no point.
fn split_blindly(bounds: Vec<(f64, f64)>, bound: f64) -> Expansion<Node> {
    let width = |at: usize| bounds[at].1 - bounds[at].0;
    let open = (0..bounds.len()).filter(|&at| width(at) > 0.0 && width(at).is_finite());
    let Some(at) = open.min_by(|&a, &b| width(a).total_cmp(&width(b))) else { return Expansion::leaf(bound) };
    let middle = (bounds[at].0 + 0.5 * width(at)).floor();
    let child = |range| {
        let mut bounds = bounds.clone();
        bounds[at] = range;
        (bound, Node { bounds, basis: None, branch: None })
    };
    Expansion::split(vec![child((bounds[at].0, middle)), child((middle + 1.0, bounds[at].1))])
}

impl Search {
    fn load(&mut self, bounds: &[(f64, f64)]) {
        for (&j, &(lower, upper)) in self.integers.iter().zip(bounds) {
            self.live.set_bounds(j, lower, upper);
        }
    }

    /// The least objective that integers can have from `bound` on.
    fn raised(&self, bound: f64) -> f64 {
        let offset = self.live.program().offset;
        let steps = (bound - offset) / self.step;
        if !steps.is_finite() {
            return bound;
        }
        (offset + self.step * (steps - NEARLY_WHOLE - PROGRESS * steps.abs()).ceil()).max(bound)
    }

    /// A bound on the relaxation that is raised to the cutoff.
    fn lowered(&self, cutoff: f64) -> f64 {
        let offset = self.live.program().offset;
        let steps = (cutoff - offset) / self.step;
        if !steps.is_finite() {
            return cutoff;
        }
        (offset + self.step * (steps.ceil() - 1.0 + 10.0 * NEARLY_WHOLE + 10.0 * PROGRESS * steps.abs())).min(cutoff)
    }

    /// Drops the values at which the reduced costs alone reach the cutoff, and returns the bound on what was dropped.
    fn fix_by_reduced_costs(&self, bounds: &mut [(f64, f64)], (bound, slopes): (f64, &[f64]), cutoff: f64) -> f64 {
        let mut dropped = f64::INFINITY;
        for (&j, (lower, upper)) in self.integers.iter().zip(bounds).filter(|_| !slopes.is_empty()) {
            let reach = ((cutoff - bound) / slopes[j].abs()).max(0.0).floor();
            let from = if slopes[j] > 0.0 { *lower } else { *upper };
            if reach < *upper - *lower && reach < 1e6 && from.abs() < 1e9 && slopes[j] != 0.0 {
                (*lower, *upper) = if slopes[j] > 0.0 { (from, from + reach) } else { (from - reach, from) };
                dropped = dropped.min(bound + (reach + 1.0) * slopes[j].abs());
            }
        }
        self.raised(dropped)
    }

    /// Fixes the integers at their nearest values and solves for the rest.
    fn round(&mut self, x: &[f64], best: &Ledger<Vec<f64>>, control: &Control) -> Result<()> {
        let fixed: Vec<(f64, f64)> = self.integers.iter().map(|&j| (x[j].round() + 0.0, x[j].round() + 0.0)).collect();
        self.load(&fixed);
        if self.live.probe(best.objective(), usize::MAX, control).is_none_or(|bound| bound < best.objective())
            && let Some(Point { x, objective, .. }) = self.live.solve(control)?.into_point()
        {
            best.offer(objective, || x);
        }
        Ok(())
    }

    /// Rounds the least fractional variable again and again, turning round once where that fails.
    fn dive(&mut self, bounds: &[(f64, f64)], x: &[f64], best: &Ledger<Vec<f64>>, control: &Control) -> Result<()> {
        self.load(bounds);
        let mut x = x.to_vec();
        for _ in 0..2 * bounds.len() {
            let fraction = |j: usize| (x[j] - x[j].round()).abs();
            let fractional = self.integers.iter().copied().filter(|&j| fraction(j) > NEARLY_WHOLE);
            let Some(j) = fractional.min_by(|&a, &b| fraction(a).total_cmp(&fraction(b))) else {
                return self.round(&x, best, control);
            };
            let program = self.live.program();
            let mut ranges = [(program.lower[j], x[j].floor()), (x[j].ceil(), program.upper[j])];
            if x[j].round() > x[j] {
                ranges.reverse();
            }
            let mut next = None;
            for (lower, upper) in ranges {
                if next.is_none() {
                    self.live.set_bounds(j, lower, upper);
                    let estimate = self.live.estimate(best.cutoff(), control)?;
                    next = estimate.guess.filter(|_| estimate.bound < best.cutoff());
                }
            }
            match next {
                Some(guess) if control.stopped().is_none() => x = guess,
                _ => break,
            }
        }
        Ok(())
    }

    /// The integer to branch on, with what was proven of its two sides.
    #[allow(clippy::too_many_arguments)]
    fn choose(
        &mut self,
        candidates: &[usize],
        values: &[f64],
        bounds: &[(f64, f64)],
        bound: f64,
        cutoff: f64,
        basis: Option<&Basis>,
        control: &Control,
    ) -> Option<(usize, [f64; 2])> {
        let distances = |at: usize| [values[at] - values[at].floor(), values[at].floor() + 1.0 - values[at]];
        let mut scored: Vec<(f64, usize, [f64; 2])> = candidates
            .iter()
            .map(|&at| (Pseudocosts::score(self.costs.gains(at, distances(at))), at, [bound; 2]))
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (score, at, proven) in scored.iter_mut().take(if candidates.len() > 1 { PROBES } else { 0 }) {
            let Some(basis) = basis.filter(|_| self.costs.trials(*at) < RELIABLE) else { continue };
            let (j, (lower, upper)) = (self.integers[*at], bounds[*at]);
            for (way, range) in
                [(lower, values[*at].floor()), (values[*at].floor() + 1.0, upper)].into_iter().enumerate()
            {
                self.live.restore(basis);
                self.live.set_bounds(j, range.0, range.1);
                proven[way] = self.live.probe(cutoff, 30, control)?.max(bound);
                self.costs.record(*at, way == 1, distances(*at)[way], proven[way].min(cutoff) - bound);
            }
            self.live.set_bounds(j, lower, upper);
            if proven[0].max(proven[1]) >= cutoff {
                return Some((*at, *proven));
            }
            *score = Pseudocosts::score(proven.map(|proven| proven - bound));
        }
        scored.into_iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at, proven)| (at, proven))
    }
}
