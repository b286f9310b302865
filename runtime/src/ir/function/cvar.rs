//! `cvar(e, level)`: the mean of the largest share `1 - level` of `e`.

use super::{Arguments, Binding, Call, Cones, Curvature, Definition, Function, Graph, Slope, Spelling, Written};
use crate::error::{Error, ErrorKind};
use crate::ir::{Affine, Interval};

pub(super) static CVAR: Spelling = Spelling {
    name: "cvar",
    apply: |operands, _| match operands.pop_number("the level of `cvar`")? {
        level if (0.0..1.0).contains(&level) => operands.elementwise(Function::Cvar(level), "cvar", 1),
        level => Err(Error::new(ErrorKind::Data, format!("the level of `cvar` is {level}; it must be from 0 to below 1"))),
    },
    latex: r"\operatorname{CVaR}_{#1}\left(#0\right)",
    binding: Binding::Atom,
};

pub(super) struct Cvar(pub f64);

impl Definition for Cvar {
    fn name(&self) -> &'static str {
        "cvar"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Scalars(1)
    }

    fn written(&self) -> Written {
        Written::CallWith(Call::Cvar, self.0)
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
