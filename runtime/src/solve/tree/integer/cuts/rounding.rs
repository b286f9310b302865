//! Mixed-integer rounding (Nemhauser and Wolsey, 1990). Divide the knapsack by `d`, and let `f` be the fraction of its
//! capacity `b`. With `s <= 0` its continuous part,
//!
//! ```text
//! sum((floor(a_k) + max(0, frac(a_k) - f) / (1 - f)) y_k) + s / (1 - f) <= floor(b).
//! ```
//!
//! The divisor and the bounds to measure from are chosen as by Marchand and Wolsey (2001).

use super::knapsack::{Item, Knapsack, Strengthened};
use crate::tolerance::NEARLY_WHOLE;

/// A fraction nearer than this to a whole number gives a shallow cut, or magnifies rounding.
const LEAST_FRACTION: f64 = 0.01;
const DIVISORS: usize = 8;

#[inline]
fn rounded(weight: f64, fraction: f64) -> f64 {
    weight.floor() + (weight - weight.floor() - fraction).max(0.0) / (1.0 - fraction)
}

pub(super) fn cut(knapsack: &mut Knapsack) -> Option<Strengthened> {
    let is_inside = |item: &Item| item.value > NEARLY_WHOLE;
    let inside: Vec<usize> = (0..knapsack.integers.len()).filter(|&at| is_inside(&knapsack.integers[at])).collect();
    let (rest, rest_squares) = knapsack.rest();
    let depth = |knapsack: &Knapsack, divisor: f64| {
        let side = knapsack.capacity / divisor;
        let (fraction, scale) = (side - side.floor(), divisor.recip());
        if !(LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) || side.abs() > 1e6 {
            return 0.0;
        }
        let (factor, term) = (scale / (1.0 - fraction), |item: &Item| rounded(item.weight * scale, fraction));
        let items = inside.iter().map(|&at| &knapsack.integers[at]);
        let excess = items.map(|item| term(item) * item.value).sum::<f64>() + factor * rest - side.floor();
        if excess <= NEARLY_WHOLE {
            return 0.0;
        }
        let squares: f64 = knapsack.integers.iter().map(|item| (term(item) * item.length).powi(2)).sum();
        excess / (squares + factor * factor * rest_squares).sqrt()
    };
    let largest = knapsack.integers.iter().fold(0.0, |most, item| item.weight.abs().max(most));
    let mut divisors = vec![1.0, largest + 1.0];
    for size in inside.iter().map(|&at| knapsack.integers[at].weight.abs()).filter(|&size| 1e4 * size > largest) {
        if divisors.len() < DIVISORS + 2 && divisors.iter().all(|known| (known - size).abs() > NEARLY_WHOLE * size) {
            divisors.push(size);
        }
    }
    let deepest = |divisors: &[f64]| {
        let depths = divisors.iter().map(|&divisor| (depth(knapsack, divisor), divisor));
        depths.fold((0.0, 1.0), |best, next| if next.0 > 1.001 * best.0 { next } else { best })
    };
    let first = Some(deepest(&divisors)).filter(|best| best.0 > 0.0)?.1;
    let (mut best, divisor) = deepest(&[1.0, 0.5, 0.25, 0.125].map(|share| share * first));
    for &at in inside.iter().take(20) {
        if knapsack.integers[at].range < 1e3 {
            let (capacity, item) = (knapsack.capacity, knapsack.integers[at]);
            knapsack.complement(at);
            let other = depth(knapsack, divisor);
            if other > 1.001 * best {
                best = other
            } else {
                (knapsack.capacity, knapsack.integers[at]) = (capacity, item)
            }
        }
    }
    let side = knapsack.capacity / divisor;
    let fraction = side - side.floor();
    let factors = knapsack.integers.iter().map(|item| rounded(item.weight / divisor, fraction)).collect();
    Some(Strengthened { factors, rest: 1.0 / (divisor * (1.0 - fraction)), side: side.floor() })
}
