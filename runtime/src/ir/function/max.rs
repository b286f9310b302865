//! `max(a, b, ...)`, and `pos(x)`, which is `max(x, 0)`.

use super::definition::between_corners;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Dimensions, Interval};

pub(super) static MAX: Spelling = Spelling {
    name: "max",
    apply: |operands, count| match count {
        1 => operands.reduce(Function::Max, "max", None),
        _ => operands.elementwise(Function::Max, "max", count),
    },
    latex: r"\max\left\{#*\right\}",
    binding: Binding::Atom,
};

pub(super) static POS: Spelling = Spelling {
    name: "pos",
    apply: |operands, _| {
        operands.push(Dimensions::Scalar, Vec::new());
        operands.elementwise(Function::Max, "pos", 2)
    },
    latex: r"\left(#0\right)^+",
    binding: Binding::Power,
};

pub(super) struct Max;

impl Definition for Max {
    fn name(&self) -> &'static str {
        "max"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::Spread(Call::Max)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().copied())
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        graph.arguments.iter().for_each(|x| cones.nonnegative(t.clone() - x));
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        Some(factors.largest(x))
    }
}
