//! `log_sum_exp(v)`.

use super::definition::{between_corners, total};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static LOG_SUM_EXP: Spelling = Spelling {
    name: "log_sum_exp",
    apply: |operands, _| operands.reduce(Function::LogSumExp, "log_sum_exp", None),
    latex: r"\operatorname{logsumexp}\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct LogSumExp;

impl Definition for LogSumExp {
    fn name(&self) -> &'static str {
        "log_sum_exp"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::Call(Call::LogSumExp)
    }

    fn value(&self, x: &[f64]) -> f64 {
        match Function::Max.value(x) {
            top if top.is_finite() => top + x.iter().map(|x| (x - top).exp()).sum::<f64>().ln(),
            top => top,
        }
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

    /// `exp(x_j - t) <= share_j`, and the shares sum to at most 1.
    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let mut left = Affine::from(1.0);
        for x in graph.arguments {
            let share = cones.free();
            cones.exponential(x - &t, 1.0.into(), share.clone());
            left = left - &share;
        }
        cones.nonnegative(left);
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        let sum = total(x.into_iter().map(|x| factors.curve(Function::Exp, x)));
        Some(factors.curve(Function::Log, sum))
    }
}
