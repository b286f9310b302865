//! `log(x)`, the natural logarithm.

use std::ops::Range;

use super::definition::between_corners;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static LOG: Spelling = Spelling {
    name: "log",
    apply: |operands, _| operands.elementwise(Function::Log, "log", 1),
    latex: r"\log\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct Log;

impl Definition for Log {
    fn name(&self) -> &'static str {
        "log"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::Log)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x[0].max(0.0).ln()
    }

    fn signed(&self, _: usize) -> Range<usize> {
        0..1
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, [x[0]])
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        cones.exponential(t, 1.0.into(), graph.only());
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        Some(factors.curve(Function::Log, x.remove(0)))
    }
}
