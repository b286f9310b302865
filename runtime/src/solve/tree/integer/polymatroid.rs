//! A second-order cone over binaries: `r0 >= sqrt(s + sum(w_k x_k))`, since `x_k^2 = x_k`. It is the counterpart of a
//! knapsack row over an ellipsoid with axes.
//!
//! The root is submodular, so in any order of the variables, giving each what it adds to those before it never counts too
//! much. Taken by falling `x_k`, that is the deepest cut of the convex hull (Atamtürk and Narayanan, Polymatroids and
//! Mean-risk Minimization in Discrete Optimization, 2008).

use std::ops::Range;

use super::inequality::Inequality;
use crate::solve::{Cone, Program};
use crate::tolerance::summing;

pub(super) struct Polymatroid {
    head: Inequality,
    base: f64,
    weights: Vec<(usize, f64)>,
}

impl Polymatroid {
    /// `None` unless each row under the root is a constant or a multiple of one binary.
    pub fn new(program: &Program, (cone, rows): (Cone, Range<usize>)) -> Option<Self> {
        let is_binary = |j: usize| program.integer[j] && program.lower[j] >= 0.0 && program.upper[j] <= 1.0;
        let (mut base, mut weights) = (0.0, Vec::new());
        matches!(cone, Cone::SecondOrder(_)).then_some(())?;
        for row in rows.clone().skip(1) {
            match (program.row(row), program.constants[row]) {
                (([], _), constant) => base += constant * constant,
                ((&[j], &[value]), 0.0) if is_binary(j as usize) => weights.push((j as usize, value * value)),
                _ => return None,
            }
        }
        Some(Self { head: Inequality::of_row(program, rows.start), base, weights })
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.head.entries.iter().chain(&self.weights).map(|entry| entry.0)
    }

    pub fn cut(&self, x: &[f64]) -> Inequality {
        let (mut order, mut sum) = (self.weights.clone(), self.base);
        order.sort_by(|a, b| x[b.0].total_cmp(&x[a.0]));
        let margin = 1.0 - summing(order.len());
        let gains = order.into_iter().filter(|entry| entry.1 > 0.0).map(|(j, weight)| {
            // The difference of the two roots, with no cancellation.
            let gain = weight / ((sum + weight).sqrt() + sum.sqrt());
            sum += weight;
            (j, -margin * gain)
        });
        Inequality::merged(
            self.head.entries.iter().copied().chain(gains),
            self.head.constant - margin * self.base.sqrt(),
        )
    }
}
