//! The Lagrangian bound on a sum of minima. Each term gets its own copy of `x`, and pays prices `p_k` for it:
//!
//! `L(p) = min_x (cost + sum(p_k)) . x + sum_k min_j min_x ((slope_kj - p_k) . x + shift_kj)`.
//!
//! Any prices give a valid bound, and the best give the perspective relaxation. They are sought by the volume algorithm
//! (Barahona and Anbil, 2000), whose averages also estimate that relaxation's answer.

use super::{Node, Pieces};
use crate::error::{Error, Result};
use crate::methods::nonconvex::problem::Best;
use crate::methods::nonconvex::spatial::{Relaxation, Verdict};
use crate::solve::vector::{LANES, add_scaled, dot, vectorized};
use crate::solve::{Control, gap_scale};
use crate::tolerance::{PROGRESS, THIN};

/// The memory for linear programs that each remember one piece's last vertex.
const POOL_BYTES: usize = 64 << 20;

/// Minimizes linear functions of the decisions that are not boxed, over an outer approximation of their set.
#[derive(Clone)]
pub(super) struct Oracle {
    /// One for the common point, one for changes of prices, and the others shared out among the pieces.
    pool: Vec<Relaxation>,
    /// For each piece, a value that its minimum is at least at the prices `priced_at`.
    floors: Vec<f64>,
    priced_at: Vec<f64>,
    /// The size of each decision's range.
    scales: Vec<f64>,
    work: u64,
}

impl Oracle {
    pub fn new(pieces: &Pieces) -> Self {
        let (region, first) = (&pieces.region, Relaxation::new(&pieces.region));
        let count = match pieces.is_boxed.contains(&false) {
            true => 3 + pieces.shifts.len().min(POOL_BYTES / (3 * first.bytes() + 1000)),
            false => 0,
        };
        let scale = |j: usize| {
            Some(region.bounds[j].width()).filter(|width| (THIN..1e6).contains(width)).unwrap_or(region.units[j])
        };
        Self {
            pool: vec![first; count],
            floors: vec![if count > 0 { f64::NEG_INFINITY } else { 0.0 }; pieces.shifts.len()],
            priced_at: vec![0.0; pieces.terms.len() * pieces.width()],
            scales: (0..pieces.width()).map(scale).collect(),
            work: 0,
        }
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// A bound on the least of `(slope - price) . x`, whose point goes to `x`.
    fn least(
        &mut self,
        pieces: &Pieces,
        at: usize,
        [slope, price]: [&[f64]; 2],
        x: &mut [f64],
        control: &Control,
    ) -> Result<f64> {
        let Some(relaxation) = self.pool.get_mut(at) else { return Ok(0.0) };
        let (region, start) = (&pieces.region, relaxation.work());
        let coupled = || (0..pieces.width()).filter(|&j| !pieces.is_boxed[j]);
        coupled().for_each(|j| relaxation.set_cost(j, slope[j] - price[j]));
        let verdict = relaxation.solve(region, &region.bounds, f64::INFINITY, control)?;
        let bound = relaxation.bound();
        match verdict {
            Verdict::Optimal => coupled().for_each(|j| x[j] = relaxation.x[j]),
            _ if bound == f64::NEG_INFINITY && control.stopped().is_none() => {
                return Err(Error::unsupported("the feasible set is not bounded"));
            }
            _ => {}
        }
        if verdict == Verdict::Optimal && !region.cones.is_empty() {
            relaxation.separate(region, &region.bounds);
        }
        self.work += 500 + relaxation.work() - start;
        Ok(bound)
    }
}

vectorized! {
    /// For each allowed row of `slopes`, the least of `(slope - price) . x` over the box; infinity for the others.
    fn over_box(slopes: &[f64], allowed: &[bool], price: &[f64], lower: &[f64], upper: &[f64], out: &mut [f64]) {
        let least = |slope: f64, price: f64, lower: f64, upper: f64| (slope - price) * if slope > price { lower } else { upper };
        for ((slope, &allowed), out) in slopes.chunks_exact(price.len()).zip(allowed).zip(out) {
            *out = f64::INFINITY;
            if allowed {
                let [slope, price, lower, upper] = [slope, price, lower, upper].map(<[f64]>::as_chunks::<LANES>);
                let mut sums = [0.0; LANES];
                for (((s, p), l), u) in slope.0.iter().zip(price.0).zip(lower.0).zip(upper.0) {
                    sums = std::array::from_fn(|lane| sums[lane] + least(s[lane], p[lane], l[lane], u[lane]));
                }
                let rest = (0..slope.1.len()).map(|j| least(slope.1[j], price.1[j], lower.1[j], upper.1[j]));
                *out = std::hint::black_box(sums).iter().sum::<f64>() + rest.sum::<f64>();
            }
        }
    }
}

/// Running means over the evaluations: of how often each piece is chosen, and for each term of its slope, its point
/// and their product.
#[derive(Clone, Default)]
pub(super) struct Averages {
    /// How many evaluations each term's means stand for, and then the common point's.
    counts: Vec<f64>,
    common: Vec<f64>,
    pub shares: Vec<f64>,
    slopes: Vec<f64>,
    points: Vec<f64>,
    products: Vec<f64>,
}

impl Averages {
    /// Starts a term's means anew, once its pieces have changed.
    pub fn forget_term(&mut self, k: usize) {
        self.counts[k] = 0.0;
    }

    /// Makes the means agree with a decision that is now fixed.
    pub fn fix(&mut self, j: usize, value: f64) {
        self.common[j] = value;
        for at in (j..self.points.len()).step_by(self.common.len()) {
            (self.points[at], self.products[at]) = (value, value * self.slopes[at]);
        }
    }

    /// For each term and decision, what the relaxation gains because the point varies with the piece.
    pub fn gains(&self) -> impl Iterator<Item = f64> {
        self.slopes
            .iter()
            .zip(&self.points)
            .zip(&self.products)
            .map(|((slope, point), product)| slope * point - product)
    }
}

/// The search for prices at one node.
pub(super) struct Ascent<'a> {
    pieces: &'a Pieces,
    /// At the node's prices, which are the best so far.
    pub bound: f64,
    /// The bound on the pieces that were ruled out.
    pub dropped: f64,
    pub steps: u32,
    /// Whether the term has one piece, whose slope is its price.
    is_settled: Vec<bool>,
    direction: Vec<f64>,
    trial: Vec<f64>,
    /// Of the last evaluation: each term's piece and point, the common point, and a floor under each piece's value.
    choice: Vec<usize>,
    points: Vec<f64>,
    common: Vec<f64>,
    values: Vec<f64>,
    failures: u32,
    checkpoint: f64,
}

impl<'a> Ascent<'a> {
    pub fn new(pieces: &'a Pieces, node: &mut Node, oracle: &mut Oracle, control: &Control) -> Result<Self> {
        let (width, count) = (pieces.width(), pieces.shifts.len());
        let zeros = || vec![0.0; pieces.terms.len() * width];
        let is_new = node.prices.is_empty();
        node.prices.resize(pieces.terms.len() * width, 0.0);
        let mut is_settled = Vec::new();
        // The mean slope is a fair start, and for a term with one piece it is the best price.
        for (term, price) in pieces.terms.iter().zip(node.prices.chunks_exact_mut(width)) {
            let open = term.clone().filter(|&piece| node.allowed[piece]);
            let count = open.clone().count();
            is_settled.push(count == 1);
            if is_new || count == 1 {
                price.fill(0.0);
                open.for_each(|piece| add_scaled(price, 1.0 / count as f64, pieces.slope(piece)));
            }
        }
        if is_new {
            let (counts, common, shares) = (vec![0.0; pieces.terms.len() + 1], vec![0.0; width], vec![0.0; count]);
            node.averages = Averages { counts, common, shares, slopes: zeros(), points: zeros(), products: zeros() };
        }
        node.averages.counts.iter_mut().for_each(|count| *count = count.min(50.0));
        let mut ascent = Self {
            pieces,
            bound: f64::NEG_INFINITY,
            dropped: f64::INFINITY,
            steps: 0,
            is_settled,
            direction: zeros(),
            trial: node.prices.clone(),
            choice: pieces.terms.iter().map(|term| term.start).collect(),
            points: zeros(),
            common: vec![0.0; width],
            values: vec![0.0; count],
            failures: 0,
            checkpoint: f64::NEG_INFINITY,
        };
        ascent.bound = ascent.evaluate(node, oracle, control)?;
        ascent.checkpoint = ascent.bound;
        ascent.absorb(&mut node.averages, oracle);
        if !node.is_root {
            node.step = (8.0 * node.step).clamp(0.003, 1.0);
        }
        Ok(ascent)
    }

    pub fn choice(&self) -> &[usize] {
        &self.choice
    }

    /// The bound at the trial prices.
    fn evaluate(&mut self, node: &Node, oracle: &mut Oracle, control: &Control) -> Result<f64> {
        let (pieces, width) = (self.pieces, self.pieces.width());
        let corner = |slope: &[f64], price: &[f64], x: &mut [f64]| {
            (0..width).for_each(|j| x[j] = if slope[j] > price[j] { node.lower[j] } else { node.upper[j] });
        };
        let mut paid = vec![0.0; width];
        self.trial.chunks_exact(width).for_each(|price| add_scaled(&mut paid, -1.0, price));
        corner(&pieces.cost, &paid, &mut self.common);
        let mut total = pieces.offset + dot(&pieces.cost, &self.common) - dot(&paid, &self.common);
        total += oracle.least(pieces, 0, [&pieces.cost, &paid], &mut self.common, control)?;

        let mut spare = paid;
        for (k, term) in pieces.terms.iter().enumerate() {
            let span = k * width..(k + 1) * width;
            let (price, point) = (&self.trial[span.clone()], &mut self.points[span.clone()]);
            if let Some(only) = term.clone().find(|&piece| self.is_settled[k] && node.allowed[piece]) {
                point.copy_from_slice(&self.common);
                self.values[term.clone()].fill(f64::INFINITY);
                (self.choice[k], self.values[only], total) = (only, pieces.shifts[only], total + pieces.shifts[only]);
                continue;
            }
            let slopes = &pieces.slopes[term.start * width..term.end * width];
            over_box(
                slopes,
                &node.allowed[term.clone()],
                price,
                &node.lower,
                &node.upper,
                &mut self.values[term.clone()],
            );
            oracle.work += (200 + slopes.len() / 3) as u64;
            if !oracle.pool.is_empty() {
                // No piece's minimum falls by more than the change of prices alone can bring.
                let earlier = oracle.priced_at[span.clone()].to_vec();
                let change = oracle.least(pieces, 1, [&earlier, price], &mut spare, control)?;
                oracle.floors[term.clone()]
                    .iter_mut()
                    .for_each(|floor| *floor = (*floor + change).max(f64::NEG_INFINITY));
                oracle.priced_at[span].copy_from_slice(price);
            }
            let (mut least, favourite) = (f64::INFINITY, self.choice[k]);
            for piece in [favourite].into_iter().chain(term.clone().filter(|&piece| piece != favourite)) {
                let own = self.values[piece] + pieces.shifts[piece];
                if node.allowed[piece] && own + oracle.floors[piece] < least {
                    corner(pieces.slope(piece), price, &mut spare);
                    let at = 2 + piece % oracle.pool.len().saturating_sub(2).max(1);
                    oracle.floors[piece] =
                        oracle.least(pieces, at, [pieces.slope(piece), price], &mut spare, control)?;
                    if own + oracle.floors[piece] < least {
                        (least, self.choice[k]) = (own + oracle.floors[piece], piece);
                        point.copy_from_slice(&spare);
                    }
                }
                self.values[piece] = own + oracle.floors[piece];
            }
            total += least;
        }
        Ok(if total.is_nan() { f64::NEG_INFINITY } else { total })
    }

    /// Mixes the last evaluation into the averages. Returns how far its supergradient agrees with the new direction.
    fn absorb(&mut self, averages: &mut Averages, oracle: &Oracle) -> f64 {
        let (width, Averages { counts, common, shares, slopes, points, products }) = (self.pieces.width(), averages);
        counts.iter_mut().for_each(|count| *count = (*count + 1.0).min(1000.0));
        let mix = |mean: &mut f64, value: f64, weight: f64| *mean += weight * (value - *mean);
        let weight = counts[self.choice.len()].recip();
        common.iter_mut().zip(&self.common).for_each(|(mean, &value)| mix(mean, value, weight));
        let mut agreement = 0.0;
        for (k, (&chosen, term)) in self.choice.iter().zip(&self.pieces.terms).enumerate() {
            let weight = counts[k].recip();
            term.clone().for_each(|piece| mix(&mut shares[piece], f64::from(piece == chosen), weight));
            for (j, &slope) in self.pieces.slope(chosen).iter().enumerate() {
                let (at, point) = (k * width + j, self.points[k * width + j]);
                mix(&mut slopes[at], slope, weight);
                mix(&mut points[at], point, weight);
                mix(&mut products[at], slope * point, weight);
                self.direction[at] = if self.is_settled[k] { 0.0 } else { (common[j] - points[at]) / oracle.scales[j] };
                agreement += (self.common[j] - point) / oracle.scales[j] * self.direction[at];
            }
        }
        agreement
    }

    /// Tries other prices, and says whether going on is worth while.
    pub fn step(&mut self, node: &mut Node, oracle: &mut Oracle, best: &Best, control: &Control) -> Result<bool> {
        let target = best.objective().min(self.bound + gap_scale(self.bound));
        let length = dot(&self.direction, &self.direction);
        if length < PROGRESS * PROGRESS || !self.bound.is_finite() {
            return Ok(false);
        }
        let step = node.step * ((target - self.bound) + 0.001 * target.abs()) / length;
        let scales = oracle.scales.iter().cycle();
        for (((trial, price), direction), scale) in
            self.trial.iter_mut().zip(&node.prices).zip(&self.direction).zip(scales)
        {
            *trial = price + step * direction / scale;
        }
        let value = self.evaluate(node, oracle, control)?;
        self.steps += 1;
        let agreement = self.absorb(&mut node.averages, oracle);
        if value > self.bound {
            (self.bound, self.failures) = (value, 0);
            node.prices.copy_from_slice(&self.trial);
            node.step = (node.step * if agreement > 0.0 { 1.1 } else { 1.0 }).min(2.0);
            self.rule_out(node, best.cutoff());
        } else {
            self.failures += 1;
            if self.failures.is_multiple_of(if node.is_root { 6 } else { 3 }) {
                node.step *= 0.66;
            }
        }
        let (window, enough) = if node.is_root { (200, 0.01) } else { (30, 0.1) };
        Ok(!self.steps.is_multiple_of(window) || {
            let gain = self.bound - std::mem::replace(&mut self.checkpoint, self.bound);
            gain > enough * (target - self.bound)
        })
    }

    /// Forbids each piece whose choice alone would raise the bound to the cutoff.
    fn rule_out(&mut self, node: &mut Node, cutoff: f64) {
        for (term, &chosen) in self.pieces.terms.iter().zip(&self.choice) {
            for piece in term.clone().filter(|&piece| piece != chosen) {
                let bound = self.bound + self.values[piece] - self.values[chosen];
                if node.allowed[piece] && bound >= cutoff {
                    (node.allowed[piece], self.dropped) = (false, self.dropped.min(bound));
                }
            }
        }
    }
}
