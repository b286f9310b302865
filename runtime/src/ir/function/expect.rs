//! `expect(e)`. Like `cvar` and `probability` it has no conic form, since the pass for distributions takes it out. In one
//! scenario each has its value under the distribution that is on that scenario alone.

use super::{Arguments, Binding, Call, Cones, Curvature, Definition, Function, Graph, Slope, Spelling, Written};
use crate::ir::{Affine, Interval};

pub(super) static EXPECT: Spelling = Spelling {
    name: "expect",
    apply: |operands, _| operands.elementwise(Function::Expect, "expect", 1),
    latex: r"\mathbb{E}\left[#0\right]",
    binding: Binding::Atom,
};

pub(super) struct Expect;

impl Definition for Expect {
    fn name(&self) -> &'static str {
        "expect"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::Call(Call::Expect)
    }

    fn value(&self, x: &[f64]) -> f64 {
        x[0]
    }

    fn range(&self, x: &[Interval]) -> Interval {
        x[0]
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        None
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    /// Never asked, since it has no curvature.
    fn limit(&self, _: &mut dyn Cones, _: Graph, _: Affine) {}
}

impl Function {
    /// Whether it sums over a distribution.
    pub fn is_statistic(self) -> bool {
        matches!(self, Self::Expect | Self::Cvar(_) | Self::Probability)
    }
}
