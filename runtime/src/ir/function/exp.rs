//! `exp(x)`.

use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static EXP: Spelling = Spelling {
    name: "exp",
    apply: |operands, _| operands.elementwise(Function::Exp, "exp", 1),
    latex: r"\exp\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct Exp;

impl Definition for Exp {
    fn name(&self) -> &'static str {
        "exp"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::Exp)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x[0].exp()
    }

    fn range(&self, x: &[Interval]) -> Interval {
        x[0].map(f64::exp)
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        cones.exponential(graph.only(), 1.0.into(), t);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        Some(factors.curve(Function::Exp, x.remove(0)))
    }
}
