//! Branch-and-bound on a relaxation of `max z'(u - c)` over the polar, to settle whether it passes 1.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Mutex, PoisonError};

use crate::error::Result;
use crate::ir::Interval;
use crate::solve::{Basis, Estimate, Live, Program};
use crate::solve::{Brancher, Control, Expansion, Ledger, Tree, share};
use crate::tolerance::{DEPENDENT, EQUAL, POLAR, SLIVER, THIN};

/// The set may stick out of the scenarios within the level by this share of its radius.
pub(super) const REACH: f64 = 1.0 + POLAR;
/// No `z` need be looked at that sticks out further than this.
pub(super) const CAP: f64 = 1.001;
/// After this many nodes a search counts as slow.
const FEW_NODES: u64 = 2000;

pub(super) enum Finding {
    /// The set is proven to lie within the level.
    Within,
    /// The scenario that is worst for these slopes lies beyond it.
    Beyond(Vec<f64>),
    Unknown,
}

/// A choice that makes a relaxation exact.
#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    /// Column `scenario` is at one of its `ends`, and then `product` is its product with `slope`. Where the ends have
    /// `prices` it may also lie between them, and then both are zero.
    Ends { scenario: usize, slope: usize, product: usize, ends: Interval, prices: Option<[usize; 2]> },
    /// Column `step` is 0 or 1, and then `product`, which has this `weight` in the objective, is its product with `slope`.
    Step { step: usize, slope: usize, product: usize, weight: f64 },
    /// One of two columns is zero.
    Either(usize, usize),
}

#[derive(Clone, Debug)]
pub(super) enum Branching {
    /// The objective is the sum of `|z_j|^q`, each below its secant.
    Secants(f64),
    /// The objective is the program's own. At a vertex of the set, at most so many coordinates are between their ends.
    Choices(Vec<Choice>, usize),
}

#[derive(Clone)]
pub(super) struct Relaxation {
    live: Live,
    branching: Branching,
    /// The number of columns `z`.
    slopes: usize,
    /// The columns that a node bounds, `z` first.
    columns: Vec<usize>,
}

pub(super) struct Node {
    boxes: Vec<Interval>,
    /// The columns that were put between their ends.
    between: Vec<usize>,
    basis: Option<Basis>,
}

fn secant(power: f64, Interval { lower, upper }: Interval) -> (f64, f64) {
    let (low, high) = (lower.abs().powf(power), upper.abs().powf(power));
    let slope = if upper - lower > EQUAL { (high - low) / (upper - lower) } else { 0.0 };
    (slope, (low - slope * lower).max(high - slope * upper))
}

/// Narrows the boxes to where the sum of `|z_j|^q` can be a slight violation. Says false if it can be nowhere.
fn narrow_to_sphere(power: f64, boxes: &mut [Interval]) -> bool {
    let sizes: Vec<Interval> = boxes.iter().map(|range| range.abs().map(|x| x.powf(power))).collect();
    let total = sizes.iter().fold(Interval::point(0.0), |total, &size| total + size);
    for (range, size) in boxes.iter_mut().zip(sizes) {
        let root = |x: f64| x.max(0.0).powf(1.0 / power);
        let (least, most) =
            (root(REACH.powf(power) - (total.upper - size.upper)), root(CAP.powf(power) - (total.lower - size.lower)));
        *range = range.intersect(Interval::new(-most, most));
        if range.lower > -least {
            range.lower = range.lower.max(least);
        } else if range.upper < least {
            range.upper = range.upper.min(-least);
        }
    }
    boxes.iter().all(|range| range.width() >= 0.0)
}

impl Relaxation {
    /// `program` minimizes the negative of the objective, unless that is made of secants.
    pub fn new(program: Program, boxes: &[Interval], branching: Branching, control: &Control) -> Self {
        let mut columns: Vec<usize> = (0..boxes.len()).collect();
        if let Branching::Choices(choices, _) = &branching {
            columns.extend(choices.iter().flat_map(|&choice| match choice {
                Choice::Ends { scenario, prices, .. } => prices.map_or([scenario; 3], |[a, b]| [scenario, a, b]),
                Choice::Step { step, .. } => [step; 3],
                Choice::Either(a, b) => [a, b, b],
            }));
            columns.sort_unstable();
            columns.dedup();
        }
        let mut relaxation =
            Self { live: Live::new(program, control.backend), branching, slopes: boxes.len(), columns };
        relaxation.place(boxes);
        relaxation
    }

    fn place(&mut self, boxes: &[Interval]) {
        self.columns
            .iter()
            .zip(boxes)
            .for_each(|(&column, range)| self.live.set_bounds(column, range.lower, range.upper));
        if let Branching::Secants(power) = self.branching {
            let secants = boxes.iter().map(|&range| secant(power, range));
            let offset = secants
                .enumerate()
                .map(|(column, (slope, height))| (self.live.set_cost(column, -slope), height).1)
                .sum::<f64>();
            self.live.set_offset(-offset);
        }
    }

    /// What the minimized objective must stay above.
    fn cutoff(&self) -> f64 {
        match self.branching {
            Branching::Secants(power) => -REACH.powf(power),
            Branching::Choices(..) => -REACH,
        }
    }

    /// Narrows each `z_j` to where the relaxation can pass the cutoff. Says false if it can nowhere.
    fn tighten(&mut self, boxes: &mut [Interval], control: &Control) -> Result<bool> {
        let (program, cutoff) = (self.live.program().clone(), self.cutoff());
        let costs = || program.cost.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        if costs().next().is_some() {
            self.live.add_nonnegative(costs().map(|(column, cost)| (column, -cost)), cutoff - program.offset);
        }
        costs().for_each(|(column, _)| self.live.set_cost(column, 0.0));
        self.live.set_offset(0.0);
        let (count, shared) = (boxes.len(), Mutex::new(Some(boxes)));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        share(2 * count, &mut self.live, control.threads, false, |live, job| {
            let (column, sign) = (job % count, if job < count { 1.0 } else { -1.0 });
            for (column, range) in lock().iter().flat_map(|boxes| boxes.iter().enumerate()) {
                live.set_bounds(column, range.lower, range.upper);
            }
            live.set_cost(column, sign);
            let end = sign * live.estimate(f64::INFINITY, control)?.bound;
            live.set_cost(column, 0.0);
            let mut shared = lock();
            let Some(boxes) = &mut *shared else { return Ok(Break(())) };
            let range = boxes[column].intersect(Interval::between(end, sign * f64::INFINITY));
            boxes[column] = Interval::between(range.lower, range.upper);
            if sign * end == f64::INFINITY || range.width() < -THIN {
                *shared = None;
            }
            Ok(Continue(()))
        })?;
        Ok(lock().is_some())
    }

    /// The ways to mend the relaxation's largest error; none where the point is exact.
    fn split(&self, boxes: &[Interval], between: &[usize], x: &[f64]) -> Option<Vec<Branch>> {
        let largest = |errors: &mut dyn Iterator<Item = f64>| {
            errors
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|best| best.1 > 10.0 * DEPENDENT)
                .map(|best| best.0)
        };
        let (choices, most_between) = match &self.branching {
            Branching::Choices(choices, most_between) => (choices, *most_between),
            &Branching::Secants(power) => {
                let error = |(&range, z): (&Interval, &f64)| {
                    secant(power, range).0 * z + secant(power, range).1 - z.abs().powf(power)
                };
                let j = largest(&mut boxes.iter().zip(x).map(error))?;
                let point = if power == 1.0 { 0.0 } else { 0.5 * (x[j] + boxes[j].middle()) };
                return Some(
                    [boxes[j].lower, boxes[j].upper].map(|end| Branch::Within(j, Interval::between(end, point))).into(),
                );
            }
        };
        let of_ends = |&choice: &Choice| match choice {
            Choice::Ends { scenario, slope, product, ends, .. } if !between.contains(&scenario) => {
                let inside = (x[scenario] - ends.lower).min(ends.upper - x[scenario]);
                if inside > THIN { (x[product] - x[slope] * x[scenario]).max(0.0) + 0.1 * SLIVER * inside } else { 0.0 }
            }
            Choice::Step { step, slope, product, weight } => {
                let inside = x[step].min(1.0 - x[step]);
                if inside > THIN {
                    (weight * (x[product] - x[slope] * x[step])).max(0.0) + 0.1 * SLIVER * inside
                } else {
                    0.0
                }
            }
            _ => 0.0,
        };
        let of_pair = |&choice: &Choice| if let Choice::Either(a, b) = choice { x[a] * x[b] } else { 0.0 };
        Some(
            match choices
                [largest(&mut choices.iter().map(of_ends)).or_else(|| largest(&mut choices.iter().map(of_pair)))?]
            {
                Choice::Ends { scenario, ends, prices, .. } => {
                    let inner =
                        prices.filter(|_| between.len() < most_between).map(|prices| Branch::Between(scenario, prices));
                    [ends.upper, ends.lower]
                        .into_iter()
                        .map(|end| Branch::Within(scenario, Interval::point(end)))
                        .chain(inner)
                        .collect()
                }
                Choice::Step { step, .. } => [1.0, 0.0].map(|end| Branch::Within(step, Interval::point(end))).into(),
                Choice::Either(a, b) => [b, a].map(|column| Branch::Within(column, Interval::point(0.0))).into(),
            },
        )
    }
}

enum Branch {
    Within(usize, Interval),
    /// The column lies between its ends, whose prices are therefore zero.
    Between(usize, [usize; 2]),
}

impl Brancher for Relaxation {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "worst-case search";

    fn expand(
        &mut self,
        node: Node,
        bound: f64,
        best: &Ledger<Vec<f64>>,
        control: &Control,
    ) -> Result<Expansion<Node>> {
        let (mut boxes, cutoff) = (node.boxes, self.cutoff());
        if matches!(self.branching, Branching::Secants(power) if !narrow_to_sphere(power, &mut boxes)) {
            return Ok(Expansion::leaf(f64::INFINITY));
        }
        self.place(&boxes);
        node.basis.iter().for_each(|basis| self.live.restore(basis));
        let Estimate { bound: least, guess, slopes: costs, .. } = self.live.estimate(cutoff, control)?;
        let bound = bound.max(least);
        let Some(x) = guess.filter(|_| bound < cutoff) else { return Ok(Expansion::leaf(bound)) };
        let (z, halves) = (&x[..self.slopes], self.split(&boxes, &node.between, &x));
        let value = match self.branching {
            Branching::Secants(power) => -z.iter().map(|z| z.abs().powf(power)).sum::<f64>(),
            Branching::Choices(..) => {
                if halves.is_none() {
                    self.live.program().objective(&x)
                } else {
                    0.0
                }
            }
        };
        if value < cutoff || halves.is_none() {
            best.offer(value.min(cutoff) - 1.0, || z.to_vec());
        }
        let Some(halves) = halves else { return Ok(Expansion::leaf(bound)) };
        if !costs.is_empty() {
            for (range, cost) in
                boxes.iter_mut().zip(self.columns.iter().map(|&column| costs[column])).filter(|pair| pair.0.is_finite())
            {
                let reach = (cutoff - least) / cost.abs();
                *range = match cost > 0.0 {
                    true => Interval::new(range.lower, range.upper.min(range.lower + reach)),
                    false => Interval::new(range.lower.max(range.upper - reach), range.upper),
                };
            }
        }
        let child = |branch: Branch| {
            let (mut boxes, mut between) = (boxes.clone(), node.between.clone());
            let mut narrow = |column: usize, range: Interval| {
                let known = &mut boxes[self.columns.binary_search(&column).unwrap_or_default()];
                *known = known.intersect(range);
                (known.width() >= 0.0).then_some(())
            };
            match branch {
                Branch::Within(column, range) => narrow(column, range)?,
                Branch::Between(column, prices) => {
                    prices.into_iter().try_for_each(|price| narrow(price, Interval::point(0.0)))?;
                    between.push(column);
                }
            }
            Some((bound, Node { boxes, between, basis: self.live.basis() }))
        };
        Ok(Expansion::split(halves.into_iter().filter_map(child).collect()))
    }

    fn bytes(node: &Node) -> usize {
        size_of_val(&node.boxes[..]) + if node.basis.is_some() { 2048 } else { 64 }
    }

    fn shed(node: &mut Node) {
        node.basis = None;
    }
}

/// Narrows the boxes on `z` for as long as that pays, and gives their relaxation; none if no violation is left in them.
pub(super) fn narrow(
    boxes: &mut [Interval],
    control: &Control,
    relax: impl Fn(&[Interval]) -> Relaxation,
) -> Result<Option<Relaxation>> {
    let width = |boxes: &[Interval]| boxes.iter().map(|range| range.width()).sum::<f64>();
    let mut relaxation = relax(boxes);
    for _ in 0..50 {
        let before = width(boxes);
        if !relaxation.tighten(boxes, control)? {
            return Ok(None);
        }
        match &relaxation.branching {
            // Only the objective depends on the boxes, so the basis is kept. Its earlier limits still hold.
            &Branching::Secants(power) if narrow_to_sphere(power, boxes) => relaxation.place(boxes),
            Branching::Secants(_) => return Ok(None),
            Branching::Choices(choices, _) if choices.is_empty() => break,
            Branching::Choices(..) if boxes.iter().all(|range| range.is_finite()) => relaxation = relax(boxes),
            Branching::Choices(..) => break,
        }
        if width(boxes) >= 0.9 * before || control.stopped().is_some() {
            break;
        }
    }
    Ok(Some(relaxation))
}

/// `relax` gives the relaxation for boxes on `z`. A search that proves slow asks `gives_up`, with the most that the set
/// may still stick out by, as a share of its radius.
pub(super) fn search(
    mut boxes: Vec<Interval>,
    gives_up: &dyn Fn(f64) -> bool,
    control: &Control,
    relax: impl Fn(&[Interval]) -> Relaxation,
) -> Result<Finding> {
    if boxes.is_empty() {
        return Ok(Finding::Within);
    }
    let Some(mut relaxation) = narrow(&mut boxes, control, relax)? else { return Ok(Finding::Within) };
    if control.stopped().is_some() || !boxes.iter().all(|range| range.is_finite()) {
        return Ok(Finding::Unknown);
    }
    let (program, cutoff) = (relaxation.live.program(), relaxation.cutoff());
    let boxes =
        relaxation.columns.iter().map(|&column| Interval::new(program.lower[column], program.upper[column])).collect();
    let best = Ledger::new(0.0).ignore_from(cutoff).settle_for(cutoff);
    let mut tree = Tree::new(Node { boxes, between: Vec::new(), basis: None }, f64::NEG_INFINITY);
    let is_slow = tree.run_for(FEW_NODES, &mut relaxation, &best, &control.inner())?.is_none();
    if is_slow && !gives_up(cutoff - tree.bound()) {
        tree.run(&mut relaxation, &best, &control.inner())?;
    }
    Ok(match best.best() {
        Some((_, z)) => Finding::Beyond(z),
        None if tree.bound() >= cutoff => Finding::Within,
        None => Finding::Unknown,
    })
}
