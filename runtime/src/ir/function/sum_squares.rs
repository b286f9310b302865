//! `sum_squares(v)`. The square of an expression is this too.

use super::definition::{between_corners, total};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static SUM_SQUARES: Spelling = Spelling {
    name: "sum_squares",
    apply: |operands, _| operands.reduce(Function::SumSquares, "sum_squares", None),
    latex: r"\left\lVert #0 \right\rVert_2^2",
    binding: Binding::Power,
};

pub(super) struct SumSquares;

impl Definition for SumSquares {
    fn name(&self) -> &'static str {
        "sum_squares"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::Call(Call::SumSquares)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x.iter().map(|x| x * x).sum()
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().map(|x| x.abs()))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, index: usize, x: &[Interval]) -> Slope {
        Slope::outwards(x[index])
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        cones.rotated(t, 1.0.into(), graph.arguments);
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        Some(total(x.into_iter().map(|x| factors.power(x, 2.0))))
    }
}
