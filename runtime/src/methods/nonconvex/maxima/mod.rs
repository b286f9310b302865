//! Maximizing a sum of maxima of affine functions over a convex set.
//!
//! Through the conjugate of each maximum this is a disjoint bilinear program over simplices (Zhen, Marandi, de Moor, den
//! Hertog and Vandenberghe, Disjoint Bilinear Optimization, section 5.2). Its perspective relaxation has a copy of the
//! set for every piece, so it is built only where that set is curved: `dual` approaches its value from the safe side. The search splits the
//! pieces of a term, or fixes at its bounds a variable that is in no row, since some optimum is at a vertex.

mod dual;

use std::sync::Arc;

use super::local::unbounded;
use super::problem::{Best, Problem};
use super::spatial::Form;
use crate::error::Result;
use crate::ir::{Draft, Expr, Function, Terms};
use crate::options::Backend;
use crate::solve::Live;
use crate::solve::vector::{add_scaled, dot};
use crate::solve::{Brancher, Control, Expansion, Tree};
use crate::tolerance::PROGRESS;
use dual::{Averages, Oracle};

/// The most entries of the pieces' slopes.
const LARGEST: usize = 20_000_000;

/// Minimize `offset + cost . x + sum over terms of the least (slope . x + shift) among the term's pieces`.
struct Pieces {
    problem: Arc<Problem>,
    /// The feasible set alone. Its first columns are the decisions.
    region: Form,
    cost: Vec<f64>,
    offset: f64,
    /// One row for each piece.
    slopes: Vec<f64>,
    shifts: Vec<f64>,
    terms: Vec<std::ops::Range<usize>>,
    /// Whether the decision is in no row, and has both bounds.
    is_boxed: Vec<bool>,
}

#[derive(Clone)]
pub(super) struct Maxima {
    pieces: Arc<Pieces>,
    oracle: Oracle,
    live: Live,
    climbing_work: u64,
}

#[derive(Clone)]
pub(super) struct Node {
    /// Of the boxed decisions, and zero for the others.
    lower: Vec<f64>,
    upper: Vec<f64>,
    allowed: Vec<bool>,
    /// One row for each term. Empty before the first bound, and after being shed.
    prices: Vec<f64>,
    averages: Averages,
    step: f64,
    is_root: bool,
}

impl Pieces {
    fn of(problem: &Arc<Problem>) -> Option<Self> {
        let (model, width) = (&problem.model, problem.decisions.len());
        let (mut plain, mut terms) = (Vec::new(), Vec::<Vec<Expr>>::new());
        for &term in model.objective.iter() {
            let Some(atom) = term.monomial.single().and_then(|id| model.atom(id)) else {
                plain.push(term);
                continue;
            };
            let (weight, arguments) = (term.coefficient, atom.arguments.iter());
            let both = |argument: &Expr| [argument.scaled(weight), argument.scaled(-weight)];
            match (atom.function, weight < 0.0) {
                (Function::Max, true) | (Function::Min, false) => {
                    terms.push(arguments.map(|a| a.scaled(weight)).collect())
                }
                (Function::Abs | Function::Norm(1.0), true) => terms.extend(arguments.map(|a| both(a).into())),
                (Function::Norm(f64::INFINITY), true) => terms.push(arguments.flat_map(both).collect()),
                _ => return None,
            }
        }
        let all = || terms.iter().flatten();
        if terms.is_empty()
            || all().count() * width > LARGEST
            || !model.is_affine(&plain)
            || !all().all(|a| model.is_affine(a))
        {
            return None;
        }
        let region = Problem::new(&Draft { objective: Expr::default(), ..model.draft() }.finish()).ok()?;
        let region = Form::new(&Arc::new(Some(region).filter(|region| region.links.is_empty())?)).finish();
        let is_boxed: Vec<bool> = region.ends[..width].iter().map(Option::is_some).collect();
        if (0..width).any(|j| region.integer[j] && !is_boxed[j]) {
            return None;
        }
        let dense =
            |terms: &[crate::ir::Term]| problem.decisions.iter().map(|&id| terms.coefficient(id)).collect::<Vec<_>>();
        let ends = terms.iter().scan(0, |end, pieces| {
            *end += pieces.len();
            Some(*end - pieces.len()..*end)
        });
        Some(Self {
            cost: dense(&plain),
            offset: plain.constant(),
            slopes: all().flat_map(|piece| dense(piece)).collect(),
            shifts: all().map(|piece| piece.constant()).collect(),
            terms: ends.collect(),
            problem: problem.clone(),
            region,
            is_boxed,
        })
    }

    fn width(&self) -> usize {
        self.cost.len()
    }

    fn slope(&self, piece: usize) -> &[f64] {
        &self.slopes[piece * self.width()..][..self.width()]
    }

    /// The objective at `x`, and the piece of each term that gives it.
    fn evaluate(&self, x: &[f64]) -> (f64, Vec<usize>) {
        let mut total = self.offset + dot(&self.cost, x);
        let least = |term: &std::ops::Range<usize>| {
            let values = term.clone().map(|piece| (dot(self.slope(piece), x) + self.shifts[piece], piece));
            let (value, piece) = values.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            total += value;
            piece
        };
        let choice = self.terms.iter().map(least).collect();
        (total, choice)
    }
}

impl Maxima {
    /// `None` for a problem of another shape.
    pub fn new(problem: &Arc<Problem>) -> Option<(Self, Tree<Node>)> {
        let pieces = Arc::new(Pieces::of(problem)?);
        let end = |end: &[f64]| (0..pieces.width()).map(|j| if pieces.is_boxed[j] { end[j] } else { 0.0 }).collect();
        let region = &pieces.region.problem.program;
        let allowed = vec![true; pieces.shifts.len()];
        let root = Node {
            lower: end(&region.lower),
            upper: end(&region.upper),
            allowed,
            prices: Vec::new(),
            averages: Averages::default(),
            step: 0.3,
            is_root: true,
        };
        let live = Live::new(region.clone(), Backend::Auto);
        Some((
            Self { oracle: Oracle::new(&pieces), live, pieces, climbing_work: 0 },
            Tree::new(root, f64::NEG_INFINITY),
        ))
    }

    /// Whether the prices would take far longer to find than a conic solver does on the whole relaxation.
    pub fn is_large_and_curved(&self) -> bool {
        !self.pieces.region.cones.is_empty() && self.pieces.slopes.len() >= 1000
    }

    /// Climbs from a few unlike choices of pieces. Says false if the feasible set is empty.
    pub fn climb_from_afar(&mut self, best: &Best, control: &Control) -> Result<bool> {
        let pieces = self.pieces.clone();
        for turn in 0..pieces.terms.iter().map(|term| term.len()).max().unwrap_or(0).min(8) {
            let choice = pieces.terms.iter().map(|term| term.start + turn % term.len()).collect();
            if self.climb(choice, best, control)? == f64::INFINITY {
                return Ok(false);
            }
            control.report("local search", best.objective(), f64::NEG_INFINITY);
        }
        Ok(true)
    }

    /// Mountain climbing from one piece of each term. Returns a bound on the objective with just those pieces.
    fn climb(&mut self, mut choice: Vec<usize>, best: &Best, control: &Control) -> Result<f64> {
        let (pieces, start) = (&*self.pieces, self.live.work());
        let (mut bound, mut last) = (None, f64::INFINITY);
        loop {
            let mut cost = pieces.cost.clone();
            choice.iter().for_each(|&piece| add_scaled(&mut cost, 1.0, pieces.slope(piece)));
            cost.iter().enumerate().for_each(|(j, &cost)| self.live.set_cost(j, cost));
            let outcome = self.live.solve(control)?;
            bound.get_or_insert(
                outcome.bound() + pieces.offset + choice.iter().map(|&piece| pieces.shifts[piece]).sum::<f64>(),
            );
            if let Some(ray) = outcome.ray() {
                return Err(unbounded(&pieces.problem, ray));
            }
            let Some(mut x) = outcome.into_point().map(|point| point.x) else { break };
            self.climbing_work += 2000 + pieces.slopes.len() as u64;
            let value;
            (value, choice) = pieces.evaluate(&x);
            if value < best.objective() {
                x.truncate(pieces.width());
                x.resize(pieces.problem.columns(), 0.0);
                pieces.problem.offer(&x, best);
            }
            if value >= last - PROGRESS * value.abs() {
                break;
            }
            last = value;
        }
        self.climbing_work += self.live.work() - start;
        Ok(bound.unwrap_or(f64::NEG_INFINITY))
    }

    /// Splits where the relaxation gains most from letting the point vary with the piece.
    fn split(&self, node: Node) -> Option<[Node; 2]> {
        let averages = &node.averages;
        let (pieces, width) = (&*self.pieces, self.pieces.width());
        let (mut of_columns, mut of_terms) = (vec![0.0; width], vec![0.0; pieces.terms.len()]);
        for (at, gain) in averages.gains().enumerate() {
            of_columns[at % width] += gain;
            of_terms[at / width] += gain;
        }
        let open = |k: usize| pieces.terms[k].clone().filter(|&piece| node.allowed[piece]);
        let k = (0..of_terms.len())
            .filter(|&k| open(k).count() > 1)
            .max_by(|&a, &b| of_terms[a].total_cmp(&of_terms[b]))?;
        let column = (0..width)
            .filter(|&j| node.lower[j] < node.upper[j])
            .max_by(|&a, &b| of_columns[a].total_cmp(&of_columns[b]));
        let mut children = [node.clone(), node.clone()];
        if let Some(j) = column.filter(|&j| of_columns[j] > 0.5 * of_terms[k].max(0.0)) {
            (children[0].upper[j], children[1].lower[j]) = (node.lower[j], node.upper[j]);
            children.iter_mut().for_each(|child| child.averages.fix(j, child.lower[j]));
            return Some(children);
        }
        children.iter_mut().for_each(|child| child.averages.forget_term(k));
        // Each piece goes with the nearer of the two that were chosen most.
        let mut ranked: Vec<usize> = open(k).collect();
        ranked.sort_by(|&a, &b| averages.shares[b].total_cmp(&averages.shares[a]));
        let distance = |piece: usize, leader: usize| {
            let differences = pieces.slope(piece).iter().zip(pieces.slope(ranked[leader])).zip(self.oracle.scales());
            differences.map(|((a, b), scale)| ((a - b) * scale).powi(2)).sum::<f64>()
        };
        for (rank, &piece) in ranked.iter().enumerate() {
            let side = if rank < 2 { rank } else { usize::from(distance(piece, 1) < distance(piece, 0)) };
            children[1 - side].allowed[piece] = false;
        }
        Some(children)
    }
}

impl Brancher for Maxima {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "sum of maxima";

    fn expand(&mut self, mut node: Node, known: f64, best: &Best, control: &Control) -> Result<Expansion<Node>> {
        let pieces = self.pieces.clone();
        if node.is_root && !self.climb_from_afar(best, control)? {
            return Ok(Expansion::leaf(f64::INFINITY));
        }
        let mut ascent = dual::Ascent::new(&pieces, &mut node, &mut self.oracle, control)?;
        while ascent.bound < best.cutoff()
            && control.stopped().is_none()
            && ascent.step(&mut node, &mut self.oracle, best, control)?
        {
            if self.climbing_work < self.oracle.work() / if node.is_root { 4 } else { 20 } {
                self.climb(ascent.choice().to_vec(), best, control)?;
            }
            if node.is_root {
                control.report(Self::NAME, best.objective(), ascent.bound.min(ascent.dropped));
            }
        }
        let (bound, dropped) = (ascent.bound.max(known), ascent.dropped);
        if bound >= best.cutoff() || control.stopped().is_some() {
            return Ok(Expansion::leaf(bound).besides(dropped));
        }
        let choice = pieces.terms.iter().filter_map(|term| term.clone().find(|&piece| node.allowed[piece])).collect();
        node.is_root = false;
        Ok(match self.split(node) {
            Some(children) => Expansion::split(children.map(|child| (bound, child)).into()),
            // With one piece left of each term the problem is convex. Its boxed decisions are set free again.
            None => Expansion::leaf(self.climb(choice, best, control)?.max(bound)),
        }
        .besides(dropped))
    }

    fn bytes(node: &Node) -> usize {
        32 * node.prices.len() + 24 * node.lower.len() + 9 * node.allowed.len()
    }

    fn shed(node: &mut Node) {
        (node.prices, node.averages) = Default::default();
    }
}
