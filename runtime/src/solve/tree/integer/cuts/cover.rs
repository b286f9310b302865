//! Lifted covers. A cover `C` is a set of binary items that together pass the capacity `b`, by `excess`.
//!
//! With no continuous part, not all of them fit: `sum(y_k for k in C) <= |C| - 1`. Cap the weights in `C` at the level
//! where they add up to `b`, and let `S(h)` be the sum of the `h` largest. Any item that weighs more than `S(h)` then
//! has the factor `h` (Letchford and Souli, On Lifted Cover Inequalities, 2019).
//!
//! With a continuous part `s <= 0`, which includes flow covers, the cut is
//! `sum(min(a_k, excess) (y_k - 1) for k in C) + s <= -excess`. Another item gains `excess` for each whole weight of `C`
//! that it could push out (Marchand and Wolsey, The 0-1 Knapsack Problem with a Single Continuous Variable, 1999).

use super::knapsack::{Knapsack, Strengthened};
use crate::tolerance::{NEARLY_WHOLE, THIN};

pub(super) fn cut(knapsack: &mut Knapsack) -> Option<Strengthened> {
    for at in 0..knapsack.integers.len() {
        let item = knapsack.integers[at];
        if item.weight < 0.0 && item.range.is_finite() {
            knapsack.complement(at);
        } else if item.weight < 0.0 {
            knapsack.continuous.push(item);
            knapsack.integers[at].weight = 0.0;
        }
    }
    let (items, capacity) = (&knapsack.integers, knapsack.capacity);
    let is_member = |&at: &usize| items[at].range == 1.0 && items[at].value > NEARLY_WHOLE && items[at].weight > 0.0;
    let mut cover: Vec<usize> = (0..items.len()).filter(is_member).collect();
    let rank = |at: usize| (items[at].value > 1.0 - NEARLY_WHOLE, items[at].value * items[at].weight);
    cover.sort_by(|&a, &b| rank(b).0.cmp(&rank(a).0).then(rank(b).1.total_cmp(&rank(a).1)));
    let mut excess = -capacity;
    let last = cover.iter().position(|&at| {
        excess += items[at].weight;
        excess > 1e-5 * capacity
    });
    cover.truncate(last.filter(|_| capacity > 0.0)? + 1);
    cover.sort_by(|&a, &b| items[b].weight.total_cmp(&items[a].weight));
    let weights: Vec<f64> = cover.iter().map(|&at| items[at].weight).collect();
    let sums = |weights: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
        weights.scan(0.0, |sum, weight| Some(std::mem::replace(sum, *sum + weight) + weight)).collect()
    };
    if knapsack.continuous.is_empty() {
        // The level caps the first `count` weights.
        let capped = sums(&mut weights.iter().copied())
            .into_iter()
            .zip(1..)
            .map(|(sum, count)| (sum - excess) / f64::from(count));
        let level = capped.fold(0.0, f64::max);
        let sums = sums(&mut weights.iter().map(|weight| weight.min(level)));
        let lifted = |weight: f64| sums.partition_point(|&sum| sum < weight - THIN * capacity) as f64;
        let mut factors: Vec<f64> = items.iter().map(|item| lifted(item.weight)).collect();
        cover.iter().for_each(|&at| factors[at] = factors[at].max(1.0));
        return Some(Strengthened { factors, rest: 0.0, side: (cover.len() - 1) as f64 });
    }
    let sums = sums(&mut weights.iter().copied().take_while(|&weight| weight > excess));
    let last = sums.len().checked_sub(1)?;
    let lifted = |weight: f64| {
        let whole = sums.partition_point(|&sum| sum < weight).min(last);
        whole as f64 + (weight - sums[whole] + excess).max(0.0) / excess
    };
    let mut factors: Vec<f64> = items.iter().map(|item| lifted(item.weight)).collect();
    cover.iter().for_each(|&at| factors[at] = (items[at].weight / excess).min(1.0));
    let side = cover.iter().map(|&at| factors[at]).sum::<f64>() - 1.0;
    Some(Strengthened { factors, rest: excess.recip(), side })
}
