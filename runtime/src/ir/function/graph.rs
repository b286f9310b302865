//! Conic forms: the epigraph of a convex function, and the hypograph of a concave one. The forms are those of Ben-Tal and
//! Nemirovski, Lectures on Modern Convex Optimization (2001).

use super::definition::total;
use super::{Curvature, Function};
use crate::ir::{Affine, Interval};

/// A conic program that is being written.
pub(crate) trait Cones {
    /// A new column with this lower bound.
    fn column(&mut self, lower: f64) -> Affine;

    fn nonnegative(&mut self, row: Affine);

    /// `|z| <= t`.
    fn second_order(&mut self, t: Affine, z: Vec<Affine>);

    /// `|z|^2 <= x y` with `x, y >= 0`.
    fn rotated(&mut self, x: Affine, y: Affine, z: Vec<Affine>);

    /// `x^a y^(1 - a) >= |z|`.
    fn mean(&mut self, a: f64, x: Affine, y: Affine, z: Affine);

    /// `y exp(x / y) <= z`.
    fn exponential(&mut self, x: Affine, y: Affine, z: Affine);

    /// The matrix with this upper triangle, by columns, is positive semidefinite.
    fn semidefinite(&mut self, triangle: Vec<Affine>);

    fn free(&mut self) -> Affine {
        self.column(f64::NEG_INFINITY)
    }

    /// `x^a y^(1 - a) >= t`, for `t` of either sign.
    fn mean_above(&mut self, a: f64, x: Affine, y: Affine, t: Affine) {
        let between = self.free();
        self.mean(a, x, y, between.clone());
        self.nonnegative(between - &t);
    }

    /// An affine function that can equal `|x|` and cannot be less.
    fn magnitude(&mut self, x: Affine, range: Interval) -> Affine {
        if range.lower >= 0.0 || range.upper <= 0.0 {
            return if range.lower >= 0.0 { x } else { -x };
        }
        let size = self.column(0.0);
        self.nonnegative(size.clone() - &x);
        self.nonnegative(size.clone() + &x);
        size
    }
}

/// A function of affine arguments.
pub(crate) struct Graph {
    pub function: Function,
    pub curvature: Curvature,
    pub arguments: Vec<Affine>,
    pub ranges: Vec<Interval>,
}

/// The magnitude of each affine function of one column, by that column and the bits of its slope and constant.
pub(crate) type Magnitudes = rustc_hash::FxHashMap<(usize, u64, u64), Affine>;

impl Graph {
    /// A convex function of arguments of either sign.
    pub fn plain(function: Function, arguments: Vec<Affine>) -> Self {
        Self { function, curvature: Curvature::Convex, ranges: vec![Interval::ALL; arguments.len()], arguments }
    }

    /// The argument of a function that has one.
    pub(super) fn only(mut self) -> Affine {
        self.arguments.swap_remove(0)
    }

    /// Replaces each argument in one column by its magnitude, which all 1-norms share. Nested budgets on `n` periods then
    /// take `n` columns, and not half its square.
    pub fn share_magnitudes(&mut self, cones: &mut dyn Cones, known: &mut Magnitudes) {
        for (x, range) in self.arguments.iter_mut().zip(&mut self.ranges) {
            if let [(column, slope)] = x.entries[..] {
                let key = (column, slope.to_bits(), x.constant.to_bits());
                *x = known.entry(key).or_insert_with(|| cones.magnitude(x.clone(), *range)).clone();
                *range = Interval::NONNEGATIVE;
            }
        }
    }

    /// An affine function that can equal the value, and is never below a convex one or above a concave one.
    pub fn value(self, cones: &mut dyn Cones) -> Affine {
        if matches!(self.function, Function::Abs | Function::Norm(1.0)) {
            return total(self.arguments.into_iter().zip(self.ranges).map(|(x, range)| cones.magnitude(x, range)));
        }
        let value = cones.free();
        self.limit(cones, value.clone());
        value
    }

    /// Holds a convex function to at most `t`, or a concave one to at least `t`.
    pub fn limit(self, cones: &mut dyn Cones, t: Affine) {
        self.function.ask(|own| own.limit(cones, self, t));
    }
}
