//! `abs(x)`.

use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static ABS: Spelling = Spelling {
    name: "abs",
    apply: |operands, _| operands.elementwise(Function::Abs, "abs", 1),
    latex: r"\left\lvert #0 \right\rvert",
    binding: Binding::Atom,
};

pub(super) struct Abs;

impl Definition for Abs {
    fn name(&self) -> &'static str {
        "abs"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::Abs)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x[0].abs()
    }

    fn range(&self, x: &[Interval]) -> Interval {
        x[0].abs()
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, _: usize, x: &[Interval]) -> Slope {
        Slope::outwards(x[0])
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let x = graph.only();
        cones.nonnegative(t.clone() - &x);
        cones.nonnegative(x + &t);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        Some(factors.curve(Function::Abs, x.remove(0)))
    }
}
