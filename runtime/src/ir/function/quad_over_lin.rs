//! `quad_over_lin(v, t)`: the sum of the squares of `v`, over `t`, which must not be negative.

use std::ops::Range;

use super::definition::onto_edge;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};
use crate::tolerance::EDGE;

pub(super) static QUAD_OVER_LIN: Spelling = Spelling {
    name: "quad_over_lin",
    apply: |operands, _| {
        let below = operands.pop_scalar("the second argument of `quad_over_lin`")?;
        operands.reduce(Function::QuadOverLin, "quad_over_lin", Some(below))
    },
    latex: r"\frac{\left\lVert #0 \right\rVert_2^2}{#1}",
    binding: Binding::Atom,
};

pub(super) struct QuadOverLin;

impl Definition for QuadOverLin {
    fn name(&self) -> &'static str {
        "quad_over_lin"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::QuadOverLin)
    }

    fn value(&self, x: &[f64]) -> f64 {
        match (Function::SumSquares.value(&x[..x.len() - 1]), onto_edge(x[x.len() - 1])) {
            (above, below) if below > 0.0 => above / below,
            (above, 0.0) if above <= EDGE => 0.0,
            _ => f64::INFINITY,
        }
    }

    fn signed(&self, count: usize) -> Range<usize> {
        count - 1..count
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn narrow_range(&self, x: &[Interval]) -> Interval {
        let (Interval { lower, upper }, below) = (Function::SumSquares.range(&x[..x.len() - 1]), x[x.len() - 1]);
        Interval::new(
            if lower > 0.0 { lower / below.upper } else { 0.0 },
            if upper > 0.0 { upper / below.lower.max(0.0) } else { 0.0 },
        )
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, index: usize, x: &[Interval]) -> Slope {
        if index + 1 == x.len() { Slope::Falling } else { Slope::outwards(x[index]) }
    }

    fn limit(&self, cones: &mut dyn Cones, mut graph: Graph, t: Affine) {
        let below = graph.arguments.pop().unwrap_or_default();
        cones.rotated(t, below, graph.arguments);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        let below = x.pop()?;
        factors.require_nonnegative(&below);
        let (above, inverse) = (Function::SumSquares.factor(factors, x)?, factors.power(below, -1.0));
        Some(factors.product(above, inverse))
    }
}
