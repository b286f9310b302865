//! `x^a y^(1 - a)` for `x, y >= 0` and a weight `a` between 0 and 1. The language writes it as that product.

use std::ops::Range;

use super::definition::{between_corners, clipped, onto_edge};
use super::{Arguments, Cones, Curvature, Definition, Factors, Graph, Slope, Written};
use crate::ir::{Affine, Interval};

pub(super) struct GeometricMean(pub f64);

impl Definition for GeometricMean {
    fn name(&self) -> &'static str {
        "geometric_mean"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(2)
    }

    fn written(&self) -> Written {
        Written::Powers(self.0, 1.0 - self.0)
    }

    fn value(&self, x: &[f64]) -> f64 {
        match (onto_edge(x[0]), onto_edge(x[1])) {
            (x, y) if x >= 0.0 && y >= 0.0 => x.powf(self.0) * y.powf(1.0 - self.0),
            _ => f64::NEG_INFINITY,
        }
    }

    fn signed(&self, _: usize) -> Range<usize> {
        0..2
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn narrow_range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().map(clipped))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    fn limit(&self, cones: &mut dyn Cones, mut graph: Graph, t: Affine) {
        let y = graph.arguments.remove(1);
        cones.mean_above(self.0, graph.only(), y, t);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        let (left, right) = (factors.power(x.remove(0), self.0), factors.power(x.remove(0), 1.0 - self.0));
        Some(factors.product(left, right))
    }
}
