//! `x^p`, and `sqrt(x)`. A fractional `p` needs `x >= 0`.

use std::ops::Range;

use super::definition::{between_corners, onto_edge};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static SQRT: Spelling = Spelling {
    name: "sqrt",
    apply: |operands, _| operands.elementwise(Function::Power(0.5), "sqrt", 1),
    latex: r"\sqrt{#0}",
    binding: Binding::Atom,
};

fn is_even(p: f64) -> bool {
    p % 2.0 == 0.0
}

pub(super) struct Power(pub f64);

impl Definition for Power {
    fn name(&self) -> &'static str {
        if self.0 == 0.5 { "sqrt" } else { "power" }
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        if self.0 == 0.5 { Written::Call(Call::Sqrt) } else { Written::Powers(self.0, 0.0) }
    }

    fn value(&self, x: &[f64]) -> f64 {
        match self.0 {
            p if p.fract() == 0.0 => x[0].powf(p),
            p if onto_edge(x[0]) >= 0.0 => onto_edge(x[0]).powf(p),
            0.0..1.0 => f64::NEG_INFINITY,
            _ => f64::INFINITY,
        }
    }

    fn signed(&self, _: usize) -> Range<usize> {
        0..usize::from(self.0.fract() != 0.0)
    }

    fn range(&self, x: &[Interval]) -> Interval {
        match self.0 {
            p if is_even(p) => between_corners(self, [x[0].abs()]),
            p if p.fract() != 0.0 => x[0].map(|x| x.max(0.0).powf(p)),
            p if p > 0.0 || x[0].lower >= 0.0 || x[0].upper < 0.0 => between_corners(self, [x[0]]),
            // The pole is at the upper end, and is reached from below.
            _ if x[0].upper == 0.0 => Interval::new(f64::NEG_INFINITY, self.value(&[x[0].lower])),
            _ => Interval::ALL,
        }
    }

    fn curvature(&self, x: &[Interval]) -> Option<Curvature> {
        match self.0 {
            0.0..1.0 => Some(Curvature::Concave),
            p if p.fract() != 0.0 || x[0].lower >= 0.0 || (is_even(p) && p > 0.0) => Some(Curvature::Convex),
            p if x[0].upper <= 0.0 => Some(Curvature::Convex.times(if is_even(p) { 1.0 } else { -1.0 })),
            _ => None,
        }
    }

    fn slope(&self, _: usize, x: &[Interval]) -> Slope {
        match self.0 {
            0.0..1.0 => Slope::Rising,
            p if p.fract() != 0.0 && p < 0.0 => Slope::Falling,
            // The domain x >= 0 is a lower limit, which a rising convex function cannot pass to its argument.
            p if p.fract() != 0.0 => Slope::by_sign(x[0], Slope::Rising, Slope::Mixed),
            p if p > 0.0 && is_even(p) => Slope::outwards(x[0]),
            p if p > 0.0 => Slope::Rising,
            p => Slope::by_sign(x[0], Slope::Falling, if is_even(p) { Slope::Rising } else { Slope::Falling }),
        }
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let (p, one) = (self.0, Affine::from(1.0));
        if (0.0..1.0).contains(&p) {
            return cones.mean_above(p, graph.only(), one, t);
        }
        // An odd power of a negative argument is the mirror image of a convex one.
        let t = if graph.curvature == Curvature::Concave { -t } else { t };
        let (is_negative, x) = (p.fract() == 0.0 && graph.ranges[0].lower < 0.0, graph.only());
        if p < 0.0 {
            return cones.mean(1.0 / (1.0 - p), t, if is_negative { -x } else { x }, one);
        }
        if p.fract() != 0.0 {
            cones.nonnegative(x.clone());
        }
        cones.mean(1.0 / p, t, one, x);
    }

    fn factor(&self, factors: &mut dyn Factors, mut x: Vec<Affine>) -> Option<Affine> {
        Some(factors.power(x.remove(0), self.0))
    }
}
