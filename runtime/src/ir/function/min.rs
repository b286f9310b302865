//! `min(a, b, ...)`.

use super::definition::between_corners;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static MIN: Spelling = Spelling {
    name: "min",
    apply: |operands, count| match count {
        1 => operands.reduce(Function::Min, "min", None),
        _ => operands.elementwise(Function::Min, "min", count),
    },
    latex: r"\min\left\{#*\right\}",
    binding: Binding::Atom,
};

pub(super) struct Min;

impl Definition for Min {
    fn name(&self) -> &'static str {
        "min"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::Spread(Call::Min)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().copied())
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        graph.arguments.into_iter().for_each(|x| cones.nonnegative(x - &t));
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        Some(-factors.largest(x.into_iter().map(|x| -x).collect()))
    }
}
