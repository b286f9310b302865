//! The least of a quadratic over the unit ball, within a few more quadratic rows.
//!
//! Over the ball, `u'H u + 2 g'u` is at least `-g'(H + m I)^-1 g - m` for every `m >= 0` that makes `H + m I` positive
//! definite, and the best `m` attains the minimum (Moré and Sorensen, Computing a Trust Region Step, 1983). Adding any
//! multiples of the other rows gives a bound. It is concave in each multiple, and its slope is that row's value.

use nalgebra::{DMatrix, DVector};

use crate::tolerance::{NOISE, THIN, TINY};

/// How often each row's multiplier is set, at most.
const SWEEPS: usize = 4;

/// `u'H u + 2 g'u + c`. As a row, it is at most zero.
#[derive(Clone)]
pub(super) struct Quadric {
    pub curvature: DMatrix<f64>,
    pub slopes: DVector<f64>,
    pub constant: f64,
}

impl Quadric {
    fn at(&self, u: &DVector<f64>) -> f64 {
        u.dot(&(&self.curvature * u + 2.0 * &self.slopes)) + self.constant
    }

    fn size(&self) -> f64 {
        self.curvature.norm() + self.slopes.norm() + TINY
    }
}

/// A point of the unit ball, and a bound on the objective at those that meet the rows.
pub(super) fn over_ball_within(objective: &Quadric, rows: &[Quadric]) -> (DVector<f64>, f64) {
    let (mut bound, mut weights) = (f64::NEG_INFINITY, vec![0.0; rows.len()]);
    let mut solve = |weights: &[f64]| {
        let mut sum = objective.clone();
        for (row, &weight) in rows.iter().zip(weights).filter(|pair| *pair.1 > 0.0) {
            sum.curvature += weight * &row.curvature;
            sum.slopes += weight * &row.slopes;
            sum.constant += weight * (row.constant - NOISE * (row.size() + row.constant.abs()));
        }
        let (u, least) = over_ball(sum.curvature, &sum.slopes);
        bound = bound.max(least + sum.constant);
        u
    };
    let (mut u, mut last) = (solve(&weights), None);
    for (at, row) in rows.iter().enumerate().cycle().take(SWEEPS * rows.len()) {
        let is_met = |u: &DVector<f64>| row.at(u) <= 0.0;
        if last == Some(at) || (weights[at] == 0.0 && row.at(&u) <= THIN * row.size()) {
            continue;
        }
        last = Some(at);
        let mut with = |weight: f64| {
            weights[at] = weight;
            (weight, solve(&weights))
        };
        let mut low = with(0.0);
        let mut high = low.clone();
        for power in 0..16 {
            if !is_met(&high.1) {
                low = std::mem::replace(&mut high, with(4f64.powi(power) * objective.size() / row.size()));
            }
        }
        while is_met(&high.1) && high.0 - low.0 > 0.01 * THIN * (high.0 + objective.size() / row.size()) {
            if crate::deadline::check().is_err() {
                return (high.1, bound);
            }
            let middle = with(0.5 * (low.0 + high.0));
            let end = if is_met(&middle.1) { &mut high } else { &mut low };
            *end = middle;
        }
        weights[at] = high.0;
        u = between(&low.1, &high.1, is_met);
    }
    (u, bound)
}

/// Where the row begins to hold, on the arc from a point that fails it to one that meets it. They are far apart if the
/// best multiplier leaves many points equally good.
fn between(outside: &DVector<f64>, inside: &DVector<f64>, is_met: impl Fn(&DVector<f64>) -> bool) -> DVector<f64> {
    let (mut low, mut high, mut best) = (0.0, 1.0, inside.clone());
    for _ in 0..50 {
        let share = 0.5 * (low + high);
        let length = outside.norm() + share * (inside.norm() - outside.norm());
        match outside.lerp(inside, share).try_normalize(0.0).map(|unit| unit * length).filter(&is_met) {
            Some(point) => (high, best) = (share, point),
            None => low = share,
        }
    }
    best
}

/// Where `u'H u + 2 g'u` is least over the unit ball, and a bound on it.
fn over_ball(curvature: DMatrix<f64>, slopes: &DVector<f64>) -> (DVector<f64>, f64) {
    let eigen = curvature.symmetric_eigen();
    let (values, slopes) = (&eigen.eigenvalues, eigen.eigenvectors.tr_mul(slopes));
    let stationary = |shift: f64| slopes.zip_map(values, |slope, value| -slope / (value + shift));
    let mut low = (-values.min()).max(0.0) + NOISE * (values.amax() + slopes.norm()) + TINY;
    let mut high = low + slopes.norm();
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        *(if stationary(middle).norm() > 1.0 { &mut low } else { &mut high }) = middle;
    }
    let mut u = stationary(high);
    let bound = u.dot(&slopes) - high;
    if values.min() < 0.0 {
        // What is left of the radius goes along the most concave direction.
        let at = values.imin();
        u[at] = (u[at].powi(2) + (1.0 - u.norm_squared()).max(0.0)).sqrt().copysign(u[at]);
    }
    (eigen.eigenvectors * u, bound)
}
