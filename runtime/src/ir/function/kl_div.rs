//! `kl_div(x, y)`, which is `x log(x / y) - x + y`.

use std::ops::Range;

use super::definition::onto_edge;
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};
use crate::tolerance::EDGE;

pub(super) static KL_DIV: Spelling = Spelling {
    name: "kl_div",
    apply: |operands, _| operands.elementwise(Function::KlDiv, "kl_div", 2),
    latex: r"\operatorname{KL}\left(#*\right)",
    binding: Binding::Atom,
};

/// `x log(x / y)`, closed at the edges of its domain.
pub(super) fn relative_entropy(x: f64, y: f64) -> f64 {
    match (onto_edge(x), onto_edge(y)) {
        (x, y) if x > 0.0 && y > 0.0 => x * (x / y).ln(),
        (x, y) if (0.0..=EDGE).contains(&x) && y >= 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}

pub(super) struct KlDiv;

impl Definition for KlDiv {
    fn name(&self) -> &'static str {
        "kl_div"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(2)
    }

    fn written(&self) -> Written {
        Written::Call(Call::KlDiv)
    }

    fn value(&self, x: &[f64]) -> f64 {
        relative_entropy(x[0], x[1]) - x[0] + x[1]
    }

    fn signed(&self, _: usize) -> Range<usize> {
        0..2
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::NONNEGATIVE
    }

    fn narrow_range(&self, x: &[Interval]) -> Interval {
        let (corner, [x, y]) = (|x: f64, y: f64| self.value(&[x.max(0.0), y.max(0.0)]), [x[0], x[1]]);
        let nearest = x.nearest(y.upper);
        Interval::new(corner(nearest, y.nearest(nearest)), corner(x.lower, y.upper).max(corner(x.upper, y.lower)))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Mixed
    }

    fn limit(&self, cones: &mut dyn Cones, mut graph: Graph, t: Affine) {
        let (y, x) = (graph.arguments.remove(1), graph.only());
        cones.exponential(y.clone() - &x - &t, x, y);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        let (y, x) = (x.pop()?, x.pop()?);
        let (entropy, log) = (factors.curve(Function::Entropy, x.clone()), factors.curve(Function::Log, y.clone()));
        Some(y - &x - &entropy - &factors.product(x, log))
    }
}
