//! Spatial branch-and-bound: relax every link linearly within the node's bounds, narrow the bounds by propagation, by
//! reduced costs and by optimization, search locally from the relaxation's answer, and split where it errs most.

mod branch;
mod envelope;
mod form;
mod lifting;
mod propagate;
mod relaxation;
mod spectral;
mod triangles;

use std::sync::{Arc, OnceLock};

use super::local::LocalSearch;
use super::problem::Best;
use crate::error::{Error, Result};
use crate::ir::Interval;
use crate::solve::{Brancher, Control, Expansion, Tree, gap_scale};
pub(super) use branch::split_at;
use branch::{Charges, Split, has_kink};
pub(super) use form::{Constraint, Form};
pub(super) use relaxation::{Relaxation, Verdict};

/// The work after which a node that is still improving goes back into the tree, so that others get their turn.
const SLICE: u64 = 2_000_000;

#[derive(Clone)]
pub(super) struct Spatial {
    form: Arc<Form>,
    local: LocalSearch,
    /// The relaxation when the root was split, which a node that was shed starts from.
    root: Arc<OnceLock<Relaxation>>,
    /// The work on relaxations, which the local search gets a share of.
    work: u64,
    /// The recent share of a node's gap that probing has closed.
    probing_gain: f64,
    nodes: u64,
    /// Whether to stop where the root would be split.
    root_only: bool,
}

#[derive(Clone)]
pub(super) struct Node {
    bounds: Vec<Interval>,
    relaxation: Option<Box<Relaxation>>,
    depth: u32,
    /// The rounds of cuts since the bound last rose enough, and the bound then.
    stall: (u32, f64),
    /// The bound before the node's last probing, and the share of the columns that it got to.
    probed: Option<(f64, f64)>,
    has_sought_bounds: bool,
}

/// How the rounds of cuts ended.
enum Relaxed {
    /// The node needs no more work, or can take none.
    Done,
    Unbounded,
    /// The answer is at hand. `true` if cuts still separate it.
    Stalled(bool),
    Paused,
}

impl Spatial {
    pub fn new(form: Form, local: LocalSearch) -> (Self, Tree<Node>) {
        let stall = (0, f64::NEG_INFINITY);
        let root = Node {
            bounds: form.bounds.clone(),
            relaxation: None,
            depth: 0,
            stall,
            probed: None,
            has_sought_bounds: false,
        };
        let spatial = Self {
            form: Arc::new(form),
            local,
            root: Arc::default(),
            work: 0,
            probing_gain: 1.0,
            nodes: 0,
            root_only: false,
        };
        (spatial, Tree::new(root, f64::NEG_INFINITY))
    }

    pub fn root_only(self) -> Self {
        Self { root_only: true, ..self }
    }

    /// Adds cuts until the bound stops rising. The cuts found last are left for the next solve.
    fn relax(
        &self,
        node: &mut Node,
        relaxation: &mut Relaxation,
        bound: &mut f64,
        best: &Best,
        control: &Control,
    ) -> Result<Relaxed> {
        let (form, start) = (&*self.form, relaxation.work());
        let (patience, enough) =
            if node.depth == 0 { (if form.lifting.is_some() { 25 } else { 3 }, 0.02) } else { (2, 0.1) };
        loop {
            let cutoff = best.cutoff();
            let verdict = relaxation.solve(form, &node.bounds, cutoff - form.offset, control)?;
            let own = relaxation.bound() + form.offset;
            *bound = bound.max(if relaxation.bound() >= cutoff - form.offset { own.max(cutoff) } else { own });
            match verdict {
                Verdict::Unbounded => return Ok(Relaxed::Unbounded),
                Verdict::Optimal if *bound < cutoff => {}
                _ => return Ok(Relaxed::Done),
            }
            let gap = if cutoff.is_finite() { cutoff - own } else { 0.1 * gap_scale(own) };
            node.stall = if own - node.stall.1 > enough * gap { (0, own) } else { (node.stall.0 + 1, node.stall.1) };
            let is_cut = relaxation.separate(form, &node.bounds);
            if !is_cut || node.stall.0 >= patience {
                return Ok(Relaxed::Stalled(is_cut));
            }
            if relaxation.work() - start > SLICE {
                return Ok(Relaxed::Paused);
            }
        }
    }

    fn search_locally(&mut self, x: &[f64], is_root: bool, best: &Best, control: &Control) -> Result<()> {
        let is_better = self.form.problem.offer(x, best);
        let scenarios =
            self.form.lifting.as_ref().filter(|_| is_root).map(|lifting| lifting.scenarios(&self.form, x, 20));
        for (at, start) in [x].into_iter().chain(scenarios.iter().flatten().map(Vec::as_slice)).enumerate() {
            let share = if is_root || best.objective().is_infinite() { 3 } else { 12 };
            if (is_better && at == 0) || self.local.work() <= self.work / share {
                self.local.improve(start, best, control)?;
            }
        }
        Ok(())
    }

    /// Narrows the bounds that are missing, while that finds some. `None` if the node turns out to be empty.
    fn seek_bounds(
        &self,
        node: &mut Node,
        relaxation: &mut Relaxation,
        cutoff: f64,
        control: &Control,
    ) -> Result<Option<bool>> {
        let form = &*self.form;
        let count =
            |bounds: &[Interval]| bounds.iter().flat_map(|b| [b.lower, b.upper]).filter(|end| end.is_finite()).count();
        let missing: Vec<usize> =
            form.nonlinear_columns().into_iter().filter(|&j| !node.bounds[j].is_finite()).collect();
        let before = count(&node.bounds);
        let budget = (cutoff - form.offset, u64::MAX);
        let is_left =
            missing.is_empty() || relaxation.probe(form, &mut node.bounds, &missing, budget, control)?.is_some();
        Ok(is_left.then(|| count(&node.bounds) > before))
    }

    /// Splits at zero where that gives a curve one curvature or a product one sign; else a bound is needed.
    fn split_unbounded(&self, node: &Node) -> Result<Split> {
        let (form, bounds) = (&*self.form, &node.bounds);
        let columns = form.nonlinear_columns();
        let is_open = |j: usize| !bounds[j].is_finite();
        let straddles = |j: usize| bounds[j].lower < 0.0 && bounds[j].upper > 0.0;
        if let Some(&j) = columns.iter().find(|&&j| has_kink(form, j, bounds[j]) || (is_open(j) && straddles(j))) {
            return Ok(split_at(form, bounds, j, 0.0, 0.0));
        }
        if let Some(&j) = columns.iter().find(|&&j| form.integer[j] && (1.0..=1.0).contains(&bounds[j].width())) {
            return Ok(split_at(form, bounds, j, bounds[j].lower, 0.0));
        }
        Err(needs_bound(form, bounds))
    }

    fn wants_probing(&mut self, node: &Node, bound: f64, cutoff: f64) -> bool {
        let form = &self.form;
        if form.lifting.is_some() || form.rows.is_empty() {
            return false;
        }
        let Some((before, share)) = node.probed else {
            self.nodes += 1;
            return node.depth == 0 || self.probing_gain > 0.4 || self.nodes.is_multiple_of(64);
        };
        let gain = (bound - before) / if cutoff.is_finite() { cutoff - before } else { gap_scale(before) };
        if node.depth > 0 {
            self.probing_gain += 0.1 * (gain.min(1.0) - self.probing_gain);
        }
        gain > share * if node.depth == 0 { 0.05 } else { 0.3 }
    }

    fn process(
        &mut self,
        node: &mut Node,
        relaxation: &mut Relaxation,
        bound: &mut f64,
        best: &Best,
        control: &Control,
    ) -> Result<Next> {
        let form = self.form.clone();
        if !form.propagate(&mut node.bounds) {
            *bound = f64::INFINITY;
            return Ok(Next::Leaf);
        }
        relaxation.set_bounds(&node.bounds);
        let start = relaxation.work();
        let relaxed = self.relax(node, relaxation, bound, best, control)?;
        self.work += relaxation.work() - start;
        if matches!(relaxed, Relaxed::Done) {
            return Ok(Next::Leaf);
        }
        self.search_locally(&relaxation.x, node.depth == 0, best, control)?;
        let cutoff = best.cutoff();
        if *bound >= cutoff || control.stopped().is_some() {
            return Ok(Next::Leaf);
        }
        let is_cut = match relaxed {
            Relaxed::Stalled(is_cut) => is_cut,
            Relaxed::Paused => {
                relaxation.reduce(&form, &mut node.bounds, cutoff - form.offset);
                return Ok(Next::Again(cutoff));
            }
            _ => false,
        };
        let is_unbounded = matches!(relaxed, Relaxed::Unbounded);
        if self.root_only && !is_unbounded {
            return Ok(Next::Leaf);
        }
        if is_unbounded || !std::mem::replace(&mut node.has_sought_bounds, true) {
            match self.seek_bounds(node, relaxation, cutoff, control)? {
                None => *bound = cutoff,
                Some(true) => return Ok(Next::Again(cutoff)),
                Some(false) if is_unbounded && control.stopped().is_none() => {
                    return self.split_unbounded(node).map(|split| Next::Split(split, cutoff));
                }
                Some(false) => return Ok(Next::Again(cutoff)),
            }
            return Ok(Next::Leaf);
        }
        let charges = Charges::new(&form, &node.bounds, relaxation, gap_scale(*bound));
        let split = charges.split(&form, &node.bounds, &relaxation.x);
        if is_cut
            && node.stall.0 < 50
            && (split.is_none() || (form.lifting.is_none() && charges.convex > charges.total()))
        {
            return Ok(Next::Again(f64::INFINITY));
        }
        let Some(split) = split else {
            self.local.improve(&relaxation.x, best, control)?;
            return Ok(Next::Leaf);
        };
        relaxation.reduce(&form, &mut node.bounds, cutoff - form.offset);
        if self.wants_probing(node, *bound, cutoff) {
            let columns = charges.dearest();
            relaxation.set_bounds(&node.bounds);
            let budget = (cutoff - form.offset, 20 * SLICE);
            if let Some(reached) = relaxation.probe(&form, &mut node.bounds, &columns, budget, control)? {
                (node.probed, node.stall) = (Some((*bound, reached as f64 / columns.len() as f64)), (0, *bound));
                return Ok(Next::Again(cutoff));
            }
            self.probing_gain += 0.1 * (1.0 - self.probing_gain);
            *bound = cutoff;
            return Ok(Next::Leaf);
        }
        Ok(Next::Split(split, cutoff))
    }
}

/// What becomes of a node. The number is the bound on what narrowing against the cutoff has dropped.
enum Next {
    Leaf,
    Again(f64),
    Split(Split, f64),
}

impl Brancher for Spatial {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "spatial branch-and-bound";

    fn expand(&mut self, mut node: Node, mut bound: f64, best: &Best, control: &Control) -> Result<Expansion<Node>> {
        let fresh = || Box::new(self.root.get().cloned().unwrap_or_else(|| Relaxation::new(&self.form)));
        let mut relaxation = node.relaxation.take().unwrap_or_else(fresh);
        let start = relaxation.work() + self.local.work();
        let next = self.process(&mut node, &mut relaxation, &mut bound, best, control)?;
        let work = relaxation.work() + self.local.work() - start + 3000 + (relaxation.bytes() / 10) as u64;
        Ok(match next {
            Next::Leaf => Expansion::leaf(bound),
            Next::Again(dropped) => {
                Expansion::split(vec![(bound, Node { relaxation: Some(relaxation), ..node })]).besides(dropped)
            }
            Next::Split(split, dropped) => {
                self.root.get_or_init(|| (*relaxation).clone());
                let relaxations = [relaxation.clone(), relaxation];
                let children = split.into_iter().zip(relaxations).filter_map(|((j, range), relaxation)| {
                    let mut bounds = node.bounds.clone();
                    bounds[j] = bounds[j].intersect(range);
                    let (depth, relaxation) = (node.depth + 1, Some(relaxation));
                    let child = Node { bounds, relaxation, depth, stall: (0, bound), probed: None, ..node };
                    (child.bounds[j].width() >= 0.0).then_some((bound, child))
                });
                Expansion::split(children.collect()).besides(dropped)
            }
        }
        .costing(work))
    }

    fn bytes(node: &Node) -> usize {
        16 * node.bounds.len() + node.relaxation.as_ref().map_or(0, |relaxation| relaxation.bytes())
    }

    fn shed(node: &mut Node) {
        node.relaxation = node.relaxation.take().filter(|_| node.depth == 0);
    }
}

/// Names a decision whose missing bound leaves the relaxation unbounded.
fn needs_bound(form: &Form, bounds: &[Interval]) -> Error {
    let problem = &form.problem;
    let mut is_nonlinear = vec![false; bounds.len()];
    form.nonlinear_columns().into_iter().for_each(|j| is_nonlinear[j] = true);
    let origin = vec![0.0; bounds.len()];
    for link in form.links.iter().rev() {
        let is_passed_on = is_nonlinear[link.output];
        link.slopes(&origin, |j, _| is_nonlinear[j] |= is_passed_on);
    }
    let decisions = || problem.decisions.iter().enumerate().filter(|&(j, _)| is_nonlinear[j]);
    let message = match decisions().find(|&(j, _)| !bounds[j].is_finite()) {
        Some((j, &id)) => {
            let (name, side) =
                (problem.model.name(id), if bounds[j].upper.is_finite() { "a lower" } else { "an upper" });
            format!(
                "`{name}` needs {side} bound: it is in a term that is not convex, and no bound follows from the model"
            )
        }
        None => {
            "a logarithm or a negative power that is not convex where it stands needs bounds that keep its argument \
                 away from zero"
                .into()
        }
    };
    Error::unsupported(message).note("without one the search can prove neither an optimum nor that there is none")
}
