//! What is known of the function of an atom, and the pieces that several definitions share.

use std::ops::Range;

use nalgebra::DMatrix;

use super::{Call, Cones, Function, Graph};
use crate::ir::{Affine, Interval};
use crate::tolerance::EDGE;

pub(crate) trait Definition {
    /// In the stored format.
    fn name(&self) -> &'static str;

    fn arguments(&self) -> Arguments;

    fn written(&self) -> Written;

    /// Outside its domain a convex function is +inf and a concave one -inf.
    fn value(&self, x: &[f64]) -> f64;

    /// Those of `count` arguments that must not be negative.
    fn signed(&self, _count: usize) -> Range<usize> {
        0..0
    }

    /// An interval that holds the value wherever the arguments lie in theirs and in the domain.
    fn range(&self, x: &[Interval]) -> Interval;

    /// The same for intervals as narrow as a tolerance, over which it must be narrow too.
    fn narrow_range(&self, x: &[Interval]) -> Interval {
        self.range(x)
    }

    /// The curvature over arguments in these ranges, if it has one.
    fn curvature(&self, x: &[Interval]) -> Option<Curvature>;

    /// The slope in argument `index`, over arguments in these ranges.
    fn slope(&self, index: usize, x: &[Interval]) -> Slope;

    /// The conic form: holds a convex function to at most `t`, or a concave one to at least `t`.
    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine);

    /// The value in the pieces that the global search branches on. Without one, it is taken only where it is convex.
    fn factor(&self, _factors: &mut dyn Factors, _x: Vec<Affine>) -> Option<Affine> {
        None
    }
}

/// What the arguments of an atom stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arguments {
    /// This many scalars.
    Scalars(usize),
    /// A vector, and then this many scalars.
    Vector(usize),
    /// A symmetric matrix, as its upper triangle by columns.
    Symmetric,
}

impl Arguments {
    /// How many scalars follow the first scalar, vector or matrix.
    pub fn trailing(self) -> usize {
        match self {
            Self::Scalars(count) => count - 1,
            Self::Vector(count) => count,
            Self::Symmetric => 0,
        }
    }

    #[cfg(feature = "serde")]
    pub fn allows(self, count: usize) -> bool {
        count > self.trailing() && (self != Self::Symmetric || triangle_place(0, matrix_order(count)) == count)
    }
}

/// How an atom prints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Written {
    Call(Call),
    /// With this number as a last argument.
    CallWith(Call, f64),
    /// With the elements of its vector as the arguments.
    Spread(Call),
    /// A product of its arguments to these powers.
    Powers(f64, f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curvature {
    Convex,
    Concave,
}

impl Curvature {
    /// The curvature after multiplying by `factor`.
    pub fn times(self, factor: f64) -> Self {
        match (self, factor < 0.0) {
            (Self::Convex, false) | (Self::Concave, true) => Self::Convex,
            _ => Self::Concave,
        }
    }
}

/// How a function moves with one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slope {
    Rising,
    Falling,
    Mixed,
}

impl Slope {
    /// The slope of a function that has one on each side of zero.
    pub(super) fn by_sign(x: Interval, positive: Slope, negative: Slope) -> Self {
        match x {
            x if x.lower >= 0.0 => positive,
            x if x.upper <= 0.0 => negative,
            _ => Self::Mixed,
        }
    }

    /// The slope of a function that rises with the magnitude.
    pub(super) fn outwards(x: Interval) -> Self {
        Self::by_sign(x, Self::Rising, Self::Falling)
    }
}

/// The pieces of a factorable form. Each gives an affine function that equals its result.
pub(crate) trait Factors {
    fn product(&mut self, a: Affine, b: Affine) -> Affine;

    fn power(&mut self, x: Affine, p: f64) -> Affine;

    /// `Abs`, `Exp`, `Log` or `Entropy`.
    fn curve(&mut self, function: Function, x: Affine) -> Affine;

    fn largest(&mut self, x: Vec<Affine>) -> Affine;

    fn require_nonnegative(&mut self, x: &Affine);
}

pub(super) fn total(parts: impl IntoIterator<Item = Affine>) -> Affine {
    parts.into_iter().fold(Affine::default(), |total, part| total + &part)
}

pub(super) fn onto_edge(x: f64) -> f64 {
    if (-EDGE..0.0).contains(&x) { 0.0 } else { x }
}

/// The range of a function that is monotone in all its arguments alike.
pub(super) fn between_corners(function: &dyn Definition, x: impl IntoIterator<Item = Interval>) -> Interval {
    let (lower, upper): (Vec<f64>, Vec<f64>) = x.into_iter().map(|x| (x.lower, x.upper)).unzip();
    Interval::between(function.value(&lower), function.value(&upper))
}

/// The part of an interval that is not negative.
pub(super) fn clipped(x: &Interval) -> Interval {
    x.map(|end| end.max(0.0))
}

/// The order of the matrix whose triangle has `entries` entries.
pub(crate) fn matrix_order(entries: usize) -> usize {
    (2 * entries).isqrt()
}

/// Where an entry of a symmetric matrix is in its upper triangle by columns.
pub(crate) fn triangle_place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// The eigenvalues of a symmetric matrix, if it is finite.
pub(super) fn eigenvalues(triangle: &[f64]) -> Option<Vec<f64>> {
    let order = matrix_order(triangle.len());
    let matrix = || DMatrix::from_fn(order, order, |i, j| triangle[triangle_place(i, j)]);
    triangle.iter().all(|x| x.is_finite()).then(|| matrix().symmetric_eigenvalues().as_slice().to_vec())
}

/// An interval for each eigenvalue of the matrices within these intervals. By Weyl's inequality none moves further than
/// the entries do in all.
pub(super) fn eigenvalue_ranges(triangle: &[Interval]) -> Option<Vec<Interval>> {
    let (middle, widths): (Vec<f64>, Vec<f64>) = triangle.iter().map(|x| (x.middle(), x.width())).unzip();
    let room: f64 = widths.iter().sum();
    Some(eigenvalues(&middle)?.into_iter().map(|value| Interval::new(value - room, value + room)).collect())
}
