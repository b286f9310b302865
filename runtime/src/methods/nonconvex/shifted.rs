//! A first bound on a large quadratic objective, from one convex program (Adjiman, Dallwig, Floudas and Neumaier,
//! 1998).
//!
//! Within the bounds, `(x - lower) (x - upper) / width^2` is never positive. Adding `alpha` times it for each variable
//! lowers the objective, and makes it convex once `alpha` is minus the least eigenvalue in units of the widths.

use std::sync::Arc;

use super::local::LocalSearch;
use super::portfolio::Strategy;
use super::problem::{Best, Problem};
use super::spatial::Form;
use crate::error::Result;
use crate::options::Backend;
use crate::solve::vector::symmetric;
use crate::solve::{self, Control};
use crate::tolerance::SLIVER;

/// Below the first number of columns the searches have better bounds at once; the second takes seconds.
const ORDERS: std::ops::RangeInclusive<usize> = 80..=1000;

pub(super) struct Shifted {
    problem: Arc<Problem>,
    local: LocalSearch,
    bound: f64,
}

impl Shifted {
    pub fn new(problem: &Arc<Problem>, local: LocalSearch) -> Option<Self> {
        let suits = problem.links.is_empty() && ORDERS.contains(&problem.columns());
        suits.then(|| Self { problem: problem.clone(), local, bound: f64::NEG_INFINITY })
    }
}

impl Strategy for Shifted {
    fn advance(&mut self, _: u64, best: &Best, control: &Control) -> Result<bool> {
        let (bounds, mut convex) = (Form::new(&self.problem).finish().bounds, self.problem.program.clone());
        let (order, mut is_factor) = (self.problem.columns(), vec![false; self.problem.columns()]);
        convex.quadratic.iter().for_each(|&(i, j, _)| (is_factor[i], is_factor[j]) = (true, true));
        let factors = || (0..order).filter(|&j| is_factor[j]);
        if !factors().all(|j| bounds[j].width() > 0.0 && bounds[j].abs().upper < 100.0 * bounds[j].width()) {
            return Ok(true);
        }
        let scaled =
            convex.quadratic.iter().map(|&(i, j, weight)| (i, j, weight * bounds[i].width() * bounds[j].width()));
        let matrix = symmetric(order, scaled);
        // The margin is far above what the decomposition can lose.
        let alpha = SLIVER * matrix.norm() - matrix.symmetric_eigenvalues().min().min(0.0);
        let mut squares = vec![0.0; order];
        convex.quadratic.retain(|&(i, j, weight)| {
            squares[j] += if i == j { weight } else { 0.0 };
            i != j
        });
        for j in factors() {
            let (range, weight) = (bounds[j], alpha / bounds[j].width().powi(2));
            (convex.lower[j], convex.upper[j]) = (range.lower, range.upper);
            convex.quadratic.push((j, j, squares[j] + weight));
            convex.cost[j] -= weight * (range.lower + range.upper);
            convex.offset += weight * range.lower * range.upper;
        }
        convex.integer.fill(false);
        let outcome = solve::solve(&convex, &control.inner().with_backend(Backend::Auto))?;
        self.bound = outcome.bound();
        control.report("convex underestimate", f64::INFINITY, self.bound);
        outcome.into_point().map(|point| self.local.improve(&point.x, best, control)).transpose().map(|_| true)
    }

    fn bound(&self) -> f64 {
        self.bound
    }

    fn work(&self) -> u64 {
        self.local.work()
    }
}
