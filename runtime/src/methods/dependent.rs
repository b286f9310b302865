//! Branch-and-bound on the decisions that the sets depend on. Within ranges of them, the smallest set gives a bound. At one
//! value of them the sets are fixed, and any method gives an answer.

use super::step::{Findings, Found, Step, verdict};
use crate::conic::Ranges;
use crate::error::{ErrorKind, Result};
use crate::ir::{Id, Interval, Model, Terms};
use crate::options::Stop;
use crate::reformulate::{at_decisions, relaxed_within};
use crate::solve::Control;
use crate::tolerance::{THIN, whole_above};

const NAME: &str = "search over the sets";

/// Solves a model with fixed sets.
type Solve = fn(&Model, &Control) -> Result<Found>;

struct Node {
    ranges: Vec<(Id, Interval)>,
    bound: f64,
}

struct Search<'a> {
    model: &'a Model,
    solve: Solve,
    findings: &'a Findings,
    control: &'a Control,
}

pub(super) fn search(model: &Model, solve: Solve) -> Step {
    let purpose = "it branches on the decisions that the sets depend on; the smallest set of each range gives a bound, and \
                   the set of one value gives decisions";
    let model = model.clone();
    Step::new(NAME, purpose, move |findings, control| Search { model: &model, solve, findings, control }.run())
}

/// The answer, as one to the model with the sets that its decisions give, which is what its checks and policies need.
pub(super) fn settled(found: Found) -> Result<Found> {
    let parents = found.model.recoverable_steps().map(|step| &step.parent);
    let dependent = [&found.model].into_iter().chain(parents).find(|model| !model.set_decisions().is_empty());
    match dependent {
        Some(model) => {
            Ok(Found { model: at_decisions(model, &found.values)?, duals: None, scenarios: Vec::new(), ..found })
        }
        None => Ok(found),
    }
}

impl Search<'_> {
    fn run(&self) -> Result<Stop> {
        let (model, findings, control) = (self.model, self.findings, self.control);
        let mut known = Ranges::within(model, model.rows.iter());
        let range = |id: Id| match known.of_symbol(model, id) {
            range if model[id].integer => (id, Interval::new(whole_above(range.lower), -whole_above(-range.upper))),
            range => (id, range),
        };
        let mut open =
            vec![Node { ranges: model.set_decisions().into_iter().map(range).collect(), bound: f64::NEG_INFINITY }];
        open.retain(|root| root.ranges.iter().all(|pair| pair.1.width() >= 0.0));
        // The least bound of the nodes that are not branched on. `open` has its least bound last.
        let mut closed = f64::INFINITY;
        while !findings.is_closed(control) && control.stopped().is_none() {
            let Some(mut node) = open.pop() else { break };
            let part = control.inner().with_gap(0.25 * control.gap).share(if self.branch(&node).is_some() {
                0.1
            } else if open.is_empty() {
                1.0
            } else {
                0.5
            });
            node.bound = node.bound.max(self.visit(&node, &part)?);
            match self.branch(&node).filter(|_| node.bound < findings.cutoff()) {
                Some(children) => open.splice(place(&open, node.bound), children).for_each(drop),
                None => closed = closed.min(node.bound),
            }
            let least = open.last().map_or(closed, |next| next.bound.min(closed));
            if least < f64::INFINITY {
                findings.prove(NAME, least, control);
            }
        }
        match open.is_empty() && closed == f64::INFINITY {
            true => Err(verdict::infeasible().note("decisions that leave a set without a point are not allowed")),
            false => Ok(control.ending(findings.objective(), findings.bound())),
        }
    }

    /// Gives the findings an answer from the node if it can, and returns a bound on the node.
    fn visit(&self, node: &Node, part: &Control) -> Result<f64> {
        let mut values = vec![0.0; self.model.symbols.len()];
        node.ranges.iter().for_each(|&(id, range)| values[id.index()] = range.nearest(0.0));
        if node.ranges.iter().all(|pair| pair.1.width() == 0.0) {
            return self.try_values(&values, part);
        }
        let relaxed = part.during(|| (self.solve)(&relaxed_within(self.model, &node.ranges)?, part));
        let bound = bound_of(&relaxed);
        if let Ok(found) = relaxed {
            node.ranges.iter().for_each(|&(id, range)| values[id.index()] = range.nearest(found.values[id.index()]));
        }
        if bound < self.findings.cutoff() {
            self.try_values(&values, &self.control.inner().with_gap(part.gap).share(0.2))?;
        }
        Ok(bound)
    }

    /// Solves the model with the sets' decisions at these values, and returns its bound.
    fn try_values(&self, values: &[f64], part: &Control) -> Result<f64> {
        let solved = part.during(|| (self.solve)(&at_decisions(self.model, values)?, part));
        let bound = bound_of(&solved);
        match solved {
            Err(error)
                if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge)
                    && !self.findings.has_answer() =>
            {
                Err(error)
            }
            solved => self
                .findings
                .consider(NAME, solved.map(|found| Found { duals: None, ..found }), self.control)
                .map(|_| bound),
        }
    }

    /// The halves of the range that moves the sets most, unless all are points.
    fn branch(&self, node: &Node) -> Option<[Node; 2]> {
        let rows = || self.model.sources.iter().flat_map(|source| source.rows.iter());
        let effect = |&(id, range): &(Id, Interval)| {
            range.width() * rows().map(|row| row.terms.coefficient(id).abs()).sum::<f64>()
        };
        let is_wide = |pair: &(usize, &(Id, Interval))| pair.1.1.width() > THIN * pair.1.1.abs().lower.max(THIN);
        let (at, &(id, range)) =
            node.ranges.iter().enumerate().filter(is_wide).max_by(|a, b| effect(a.1).total_cmp(&effect(b.1)))?;
        let middle = match (range.lower.is_finite(), range.upper.is_finite()) {
            (true, true) => range.middle(),
            (true, false) => range.lower + range.lower.abs() + 1.0,
            (false, true) => range.upper - range.upper.abs() - 1.0,
            (false, false) => 0.0,
        };
        let (below, above) =
            if self.model[id].integer { (middle.floor(), middle.floor() + 1.0) } else { (middle, middle) };
        above.is_finite().then_some([Interval::new(range.lower, below), Interval::new(above, range.upper)]).map(
            |halves| {
                halves.map(|half| {
                    let mut ranges = node.ranges.clone();
                    ranges[at].1 = half;
                    Node { ranges, bound: node.bound }
                })
            },
        )
    }
}

/// Where nodes with this bound go: behind their equals in the order of visits, so that an endless range starves no other.
fn place(open: &[Node], bound: f64) -> std::ops::Range<usize> {
    let at = open.partition_point(|node| node.bound > bound);
    at..at
}

fn bound_of(solved: &Result<Found>) -> f64 {
    match solved {
        Ok(found) => found.bound,
        Err(error) if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::EmptySet) => f64::INFINITY,
        Err(error) => error.bound().unwrap_or(f64::NEG_INFINITY),
    }
}
