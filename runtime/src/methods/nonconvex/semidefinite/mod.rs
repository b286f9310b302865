//! A quadratic objective over a polytope, by branch-and-bound on its semidefinite relaxation with all products of
//! constraints (Chen and Burer, Globally Solving Nonconvex Quadratic Programming Problems via Completely Positive
//! Programming, 2012). A node costs far more than a linear one and is far tighter, which pays on dense indefinite
//! objectives. The relaxation is solved by a first-order method of our own, so it needs no semidefinite solver.

mod splitting;

use std::sync::Arc;

use super::local::LocalSearch;
use super::problem::{Best, Problem};
use super::spatial::{Form, split_at};
use crate::error::Result;
use crate::ir::Interval;
use crate::solve::{Brancher, Control, Expansion, Tree, gap_scale};
use crate::tolerance::SLIVER;
use splitting::{Iterate, Lifted};

/// The most columns, and the most bounds and inequalities together.
const LARGEST: (usize, usize) = (150, 500);
/// The steps between two bounds, and the most that a node gets.
const ROUND: u32 = 25;
const MOST_STEPS: u32 = 10_000;

#[derive(Clone)]
pub(super) struct Semidefinite {
    form: Arc<Form>,
    local: LocalSearch,
}

#[derive(Clone)]
pub(super) struct Node {
    bounds: Vec<Interval>,
    iterate: Option<Iterate>,
    steps: u32,
    /// The best bound of this node's own after each round.
    history: Vec<f64>,
}

impl Semidefinite {
    /// `None` for a problem of another shape, a large one, or one with a missing bound.
    pub fn new(problem: &Arc<Problem>, local: LocalSearch) -> Option<(Self, Tree<Node>)> {
        let (program, columns) = (&problem.program, problem.columns());
        let is_linear = problem.links.is_empty() && program.cones().all(|cone| cone.0.is_linear());
        if !is_linear || program.quadratic.is_empty() || columns > LARGEST.0 || 2 * columns + program.rows() > LARGEST.1
        {
            return None;
        }
        let form = Form::new(problem).finish();
        let root = Node { bounds: form.bounds.clone(), iterate: None, steps: 0, history: Vec::new() };
        let is_bounded = form.bounds.iter().all(|bounds| bounds.abs().upper < 1e7);
        is_bounded.then(|| (Self { form: Arc::new(form), local }, Tree::new(root, f64::NEG_INFINITY)))
    }
}

impl Brancher for Semidefinite {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "semidefinite branch-and-bound";

    fn expand(&mut self, mut node: Node, known: f64, best: &Best, control: &Control) -> Result<Expansion<Node>> {
        let form = &*self.form;
        if !form.propagate(&mut node.bounds) {
            return Ok(Expansion::leaf(f64::INFINITY));
        }
        let lifted = Lifted::new(form, &node.bounds);
        let mut iterate = node.iterate.take().unwrap_or_else(|| lifted.start());
        let (mut work, mut is_stalled) = (0, false);
        let mut own = node.history.last().copied().unwrap_or(f64::NEG_INFINITY);
        while !is_stalled && work < 30_000_000 && own < best.cutoff() && control.stopped().is_none() {
            (0..ROUND).for_each(|_| lifted.step(&mut iterate));
            own = own.max(lifted.bound(&mut iterate));
            (node.steps, work) = (node.steps + ROUND, work + lifted.work() * u64::from(ROUND + 4));
            node.history.push(own);
            // Going on pays while the relaxation's own value may yet prove the cutoff.
            let (value, left) = (lifted.objective(&iterate), best.cutoff().min(own + gap_scale(own)) - own);

            let is_settled = value - own < 0.3 * left;
            let patience = if is_settled { 5 } else { 16 };
            let earlier = node.history.len().checked_sub(patience).map(|at| node.history[at]);

            is_stalled = earlier.is_some_and(|earlier| own - earlier < if is_settled { 0.25 } else { 0.05 } * left)
                || node.steps >= MOST_STEPS;
        }
        let bound = own.max(known);
        if bound >= best.cutoff() {
            return Ok(Expansion::leaf(bound).costing(work));
        }
        let (x, errors) = lifted.answer(&iterate);
        self.local.improve(&x, best, control)?;
        if !is_stalled {
            return Ok(Expansion::split(vec![(bound, Node { iterate: Some(iterate), ..node })]).costing(work));
        }
        let open = (0..x.len()).filter(|&j| node.bounds[j].width() > SLIVER * form.bounds[j].width());
        let fraction = |j: usize| if form.integer[j] { (x[j] - x[j].round()).abs() } else { 0.0 };
        let score = |j: usize| errors[j] + fraction(j) * (best.cutoff() - bound).min(1e30) * 0.1;
        let Some(j) = open.max_by(|&a, &b| score(a).total_cmp(&score(b))) else {
            return Ok(Expansion::leaf(bound).costing(work));
        };
        let at = if form.integer[j] { x[j] } else { 0.7 * x[j] + 0.3 * node.bounds[j].middle() };
        let children = split_at(form, &node.bounds, j, at, x[j]).map(|(j, range)| {
            let mut bounds = node.bounds.clone();
            bounds[j] = range;
            (bound, Node { bounds, iterate: Some(iterate.clone()), steps: 0, history: Vec::new() })
        });
        Ok(Expansion::split(children.into()).costing(work))
    }

    fn bytes(node: &Node) -> usize {
        16 * node.bounds.len() + node.iterate.as_ref().map_or(0, Iterate::bytes)
    }

    fn shed(node: &mut Node) {
        node.iterate = node.iterate.take().filter(|_| node.steps > 0);
    }
}
