//! Uncertainty sets from samples, with a guarantee (Hong, Huang and Lam, Learning-Based Robust Optimization, 2021).
//!
//! The even rows give a shape, and with it each point a score. A new draw is as likely to take any rank among the `n` odd rows, so
//! its score is at most the `k`-th least of theirs with a probability of `k / (n + 1)` or more.

use nalgebra::{DMatrix, DVector};

use super::rows_of;
use crate::build::{Data, Set, data_error};
use crate::error::Result;
use crate::tolerance::{SOLVED, THIN};

/// The shape of a set that is fitted to samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fit {
    /// Each coordinate is within the same number of its standard deviations from its mean.
    Box,
    /// The axes are those of the covariance.
    Ellipsoid,
    /// A box, in which the `n` deviations sum to at most `sqrt(n)` times the largest that is allowed.
    Budget,
}

impl Set {
    /// A set of vectors that holds a new draw with a probability of at least `coverage`, over the samples and that draw together.
    /// The rows of `points` must be independent draws from the same distribution. The even rows shape the set, and the odd ones
    /// size it, so 95% takes at least 38 rows.
    pub fn fit(points: impl Data, shape: Fit, coverage: f64) -> Set {
        fitted(&points, shape, coverage).map_or_else(
            |error| Set { name: "fit".into(), template: Err(error.note("in `Set::fit`")), recipe: None },
            |set| Set { name: "fit".into(), ..set },
        )
    }
}

fn fitted(points: &dyn Data, shape: Fit, coverage: f64) -> Result<Set> {
    let rows: Vec<DVector<f64>> = rows_of(points, "points")?.into_iter().map(DVector::from_vec).collect();
    if !(coverage > 0.0 && coverage < 1.0) {
        return Err(data_error(format!("`coverage` is {coverage}; it must be between 0 and 1")));
    }
    let (order, rank) = (rows[0].len(), (coverage * (rows.len() / 2 + 1) as f64 * (1.0 - THIN)).ceil() as usize);
    if rank > rows.len() / 2 {
        let needed = 2.0 * (coverage / (1.0 - coverage) * (1.0 - THIN)).ceil();
        return Err(data_error(format!("a coverage of {coverage} takes {needed} rows, and there are {}", rows.len())));
    }
    let shaping = || rows.iter().step_by(2);
    let mean = shaping().sum::<DVector<f64>>() / shaping().len() as f64;
    let squares = shaping().map(|row| (row - &mean) * (row - &mean).transpose());
    let mut covariance = squares.sum::<DMatrix<f64>>() / shaping().len() as f64;
    // Any shape keeps the guarantee, so a coordinate that has not varied gets a small width of its own.
    for i in 0..order {
        let variance = Some(covariance[(i, i)]).filter(|&variance| variance > 0.0);
        covariance[(i, i)] = (1.0 + SOLVED) * variance.unwrap_or((SOLVED * mean[i].abs().max(1.0)).powi(2));
    }
    let deviations = DMatrix::from_diagonal(&covariance.diagonal().map(f64::sqrt));
    let factor =
        (shape == Fit::Ellipsoid).then(|| covariance.cholesky()).flatten().map_or(deviations, |root| root.unpack());
    let budget = (order as f64).sqrt();
    let score = |row: &DVector<f64>| {
        let w = factor.solve_lower_triangular(&(row - &mean)).unwrap_or_else(|| DVector::repeat(order, f64::INFINITY));
        match shape {
            Fit::Box => w.amax(),
            Fit::Ellipsoid => w.norm(),
            Fit::Budget => w.amax().max(w.lp_norm(1) / budget),
        }
    };
    let mut scores: Vec<f64> = rows.iter().skip(1).step_by(2).map(score).collect();
    let axes = &factor * *scores.select_nth_unstable_by(rank - 1, f64::total_cmp).1;
    Ok(match shape {
        Fit::Box => Set::boxed(&mean - axes.diagonal(), &mean + axes.diagonal()),
        Fit::Ellipsoid => Set::ellipsoid(mean, axes),
        Fit::Budget => Set::budget(order, budget).affine_image(axes, mean),
    })
}
