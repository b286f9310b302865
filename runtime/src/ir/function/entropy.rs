//! `entropy(x)`, which is `-x log x`.

use std::ops::Range;

use super::definition::clipped;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static ENTROPY: Spelling = Spelling {
    name: "entropy",
    apply: |operands, _| operands.elementwise(Function::Entropy, "entropy", 1),
    latex: r"\operatorname{entropy}\left(#*\right)",
    binding: Binding::Product,
};

pub(super) struct Entropy;

impl Definition for Entropy {
    fn name(&self) -> &'static str {
        "entropy"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::Entropy)
    }

    fn value(&self, x: &[f64]) -> f64 {
        -super::kl_div::relative_entropy(x[0], 1.0)
    }

    fn signed(&self, _: usize) -> Range<usize> {
        0..1
    }

    fn range(&self, x: &[Interval]) -> Interval {
        let (x, at) = (clipped(&x[0]), |x: f64| self.value(&[x]));
        Interval::new(at(x.lower).min(at(x.upper)), at(x.nearest((-1.0f64).exp())))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Mixed
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        cones.exponential(t, graph.only(), 1.0.into());
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        Some(factors.curve(Function::Entropy, x.remove(0)))
    }
}
