//! A sum of rows as a knapsack: `sum(weight_k y_k) <= capacity`, over `0 <= y_k <= range_k`.
//!
//! Each `y` is the slack of a row, or the distance of a variable from its nearest bound. For a continuous variable that
//! may be a link, such as `x <= 40 z`, which moves its weight onto an integer (Marchand and Wolsey, Aggregation and Mixed
//! Integer Rounding to Solve MIPs, 2001). A continuous `y` of positive weight only uses capacity, and is left out.

use super::super::implications::Link;
use super::{Separator, cover, rounding};
use crate::tolerance::{NEARLY_WHOLE, NOISE, ROUNDING};

#[derive(Clone, Copy, Debug)]
enum Origin {
    Slack(usize),
    /// `sign * (x_j - link)`.
    Variable(usize, f64, Link),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub weight: f64,
    /// At the relaxation's point.
    pub value: f64,
    pub range: f64,
    /// What a unit of it adds to the length of a cut.
    pub length: f64,
    origin: Origin,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Knapsack {
    pub integers: Vec<Item>,
    pub continuous: Vec<Item>,
    /// Includes a margin for the rounding of all the numbers.
    pub capacity: f64,
}

/// `sum(factor_k y_k) <= side` over a knapsack's integers, with each continuous weight times `rest` on the left too.
pub(super) struct Strengthened {
    pub factors: Vec<f64>,
    pub rest: f64,
    pub side: f64,
}

impl Knapsack {
    /// Measures an integer from its other bound.
    pub fn complement(&mut self, at: usize) {
        let item = &mut self.integers[at];
        if let Origin::Variable(_, sign, link) = &mut item.origin {
            (link.constant, *sign) = (link.constant + *sign * item.range, -*sign);
            self.capacity -= item.weight * item.range;
            (item.weight, item.value) = (-item.weight, item.range - item.value);
        }
    }

    /// The value of the continuous part, and its squared length.
    pub fn rest(&self) -> (f64, f64) {
        let add = |(value, squares): (f64, f64), item: &Item| {
            (value + item.weight * item.value, squares + (item.weight * item.length).powi(2))
        };
        self.continuous.iter().fold((0.0, 0.0), add)
    }

    /// About how far the point is beyond the cut.
    fn depth(&self, cut: &Strengthened) -> f64 {
        let (value, squares) = self.rest();
        let start = (cut.rest * value - cut.side, cut.rest * cut.rest * squares);
        let (excess, squares) = self.integers.iter().zip(&cut.factors).fold(start, |sums, (item, factor)| {
            (sums.0 + factor * item.value, sums.1 + (factor * item.length).powi(2))
        });
        excess / squares.sqrt()
    }
}

impl Separator<'_> {
    /// Looks for a cut from `sum(weight * (row - slack)) <= 0`, and says whether it found one.
    pub(super) fn cut_from(&mut self, weights: &[(usize, f64)], sign: f64) -> bool {
        let knapsack = self.knapsack(weights, sign);
        self.clear();
        let is_split = |item: &Item| (item.value - item.value.round()).abs() > 1e-4;
        let Some(mut knapsack) = knapsack.filter(|knapsack| knapsack.integers.iter().any(is_split)) else {
            return false;
        };
        self.work += 150 + 40 * (knapsack.integers.len() + knapsack.continuous.len()) as u64;
        let mut positive = knapsack.clone();
        let covered = cover::cut(&mut positive).map(|cut| (positive.depth(&cut), cut, &positive));
        let rounded = rounding::cut(&mut knapsack).map(|cut| (knapsack.depth(&cut), cut, &knapsack));
        let best = rounded.into_iter().chain(covered).filter(|cut| cut.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, cut, knapsack)) = best else { return false };
        let (mut constant, mut size) = (cut.side, cut.side.abs());
        let rest = knapsack.continuous.iter().map(|item| (item, cut.rest * item.weight));
        for (item, factor) in knapsack.integers.iter().zip(cut.factors.iter().copied()).chain(rest) {
            let shift = match item.origin {
                _ if factor == 0.0 => 0.0,
                Origin::Slack(row) => {
                    self.add_row(row, -factor);
                    -factor * self.program.constants[row]
                }
                Origin::Variable(j, sign, link) => {
                    self.add(j, -factor * sign);
                    self.add(link.by, factor * sign * link.slope);
                    factor * sign * link.constant
                }
            };
            (constant, size) = (constant + shift, size + shift.abs());
        }
        self.take_sum(constant + ROUNDING * size)
    }

    /// `None` if a variable of the sum has no bound at all.
    fn knapsack(&mut self, weights: &[(usize, f64)], sign: f64) -> Option<Knapsack> {
        let (mut knapsack, mut size) = (Knapsack::default(), 0.0);
        for (row, weight) in weights.iter().map(|&(row, weight)| (row, sign * weight)) {
            self.add_row(row, weight);
            knapsack.capacity -= weight * self.program.constants[row];
            size += (weight * self.program.constants[row]).abs();
            let super::Slack { value, length, is_zero, is_integer } = self.slacks[row];
            let item = Item { weight: -weight, value, range: f64::INFINITY, length, origin: Origin::Slack(row) };
            match () {
                () if is_zero => {}
                () if is_integer => knapsack.integers.push(item),
                () => knapsack.continuous.extend((weight > 0.0).then_some(item)),
            }
        }
        // The continuous variables come first, since their links add to the integers.
        for is_integer in [false, true] {
            for at in 0..self.support.len() {
                let j = self.support[at];
                if self.program.integer[j] != is_integer {
                    continue;
                }
                let ((weight, terms), [below, above], unit) = (self.sum[j], self.nearest[j], self.problem.units[j]);
                size += terms * self.reach(j);
                if weight.abs() <= NOISE * terms {
                    size += weight.abs() * self.reach(j) / ROUNDING;
                    continue;
                }
                let range = self.bounds[j][1] - self.bounds[j][0];
                if range == 0.0 {
                    knapsack.capacity -= weight * self.bounds[j][0];
                    continue;
                }
                let is_upper = match (below.1.slope != 0.0, above.1.slope != 0.0) {
                    _ if (below.0 - above.0).abs() > NEARLY_WHOLE * unit => above.0 < below.0,
                    (from_below, from_above) if from_below != from_above => from_above,
                    _ => weight < 0.0,
                };
                let ((value, link), sign) = if is_upper { (above, -1.0) } else { (below, 1.0) };
                if !value.is_finite() {
                    return None;
                }
                self.add(link.by, weight * link.slope);
                knapsack.capacity -= weight * link.constant;
                size += (weight * link.constant).abs();
                let origin = Origin::Variable(j, sign, link);
                let item = Item { weight: sign * weight, value, range, length: unit, origin };
                match is_integer {
                    true => knapsack.integers.push(item),
                    false => knapsack.continuous.extend((item.weight < 0.0).then_some(item)),
                }
            }
        }
        knapsack.capacity += ROUNDING * size;
        Some(knapsack)
    }
}

#[cfg(test)]
impl Knapsack {
    /// Of items with a weight, a value and a range, which just fill it.
    pub fn tight(items: &[(f64, f64, f64)], has_rest: bool) -> Self {
        let origin = Origin::Variable(0, 1.0, Link { by: 0, slope: 0.0, constant: 0.0 });
        let item = |&(weight, value, range): &(f64, f64, f64)| Item { weight, value, range, length: 1.0, origin };
        Self {
            integers: items.iter().map(item).collect(),
            continuous: has_rest.then(|| item(&(-1.0, 0.0, f64::INFINITY))).into_iter().collect(),
            capacity: items.iter().map(|item| item.0 * item.1).sum(),
        }
    }
}
