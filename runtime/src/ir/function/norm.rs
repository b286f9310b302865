//! The `p`-norm, for `p` from 1 to infinity.

use super::definition::{between_corners, total};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::error::{Error, ErrorKind};
use crate::ir::{Affine, Interval};

pub(super) static NORM: Spelling = Spelling {
    name: "norm",
    apply: |operands, _| match operands.pop_number("the `p` of `norm`")? {
        p if p >= 1.0 => operands.reduce(Function::Norm(p), "norm", None),
        p => Err(Error::new(ErrorKind::Data, format!("the `p` of `norm` is {p}; it must be from 1 to infinity"))),
    },
    latex: r"\left\lVert #0 \right\rVert_{#1}",
    binding: Binding::Atom,
};

pub(super) static NORM1: Spelling = Spelling {
    name: "norm1",
    apply: |operands, _| operands.reduce(Function::Norm(1.0), "norm1", None),
    latex: r"\left\lVert #0 \right\rVert_1",
    binding: Binding::Atom,
};

pub(super) static NORM2: Spelling = Spelling {
    name: "norm2",
    apply: |operands, _| operands.reduce(Function::Norm(2.0), "norm2", None),
    latex: r"\left\lVert #0 \right\rVert_2",
    binding: Binding::Atom,
};

pub(super) static NORM_INF: Spelling = Spelling {
    name: "norm_inf",
    apply: |operands, _| operands.reduce(Function::Norm(f64::INFINITY), "norm_inf", None),
    latex: r"\left\lVert #0 \right\rVert_\infty",
    binding: Binding::Atom,
};

pub(super) struct Norm(pub f64);

impl Definition for Norm {
    fn name(&self) -> &'static str {
        match self.written() {
            Written::Call(call) => call.name(),
            _ => "norm",
        }
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        match self.0 {
            1.0 => Written::Call(Call::Norm1),
            2.0 => Written::Call(Call::Norm2),
            f64::INFINITY => Written::Call(Call::NormInf),
            p => Written::CallWith(Call::Norm, p),
        }
    }

    fn value(&self, x: &[f64]) -> f64 {
        let (p, largest) = (self.0, x.iter().fold(0.0, |most, x| x.abs().max(most)));
        if p == 1.0 {
            x.iter().map(|x| x.abs()).sum()
        } else if p.is_infinite() || largest == 0.0 || largest.is_infinite() {
            largest
        } else if p == 2.0 {
            x.iter().map(|x| x * x).sum::<f64>().sqrt()
        } else {
            largest * x.iter().map(|x| (x.abs() / largest).powf(p)).sum::<f64>().powf(1.0 / p)
        }
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().map(|x| x.abs()))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Convex)
    }

    fn slope(&self, index: usize, x: &[Interval]) -> Slope {
        Slope::outwards(x[index])
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        match self.0 {
            1.0 => {
                let size = graph.value(cones);
                cones.nonnegative(t - &size);
            }
            2.0 => cones.second_order(t, graph.arguments),
            f64::INFINITY => {
                for x in graph.arguments {
                    cones.nonnegative(t.clone() - &x);
                    cones.nonnegative(x + &t);
                }
            }
            // |x_j|^p <= share_j t^(p - 1), and the shares sum to at most t.
            p => {
                let mut left = t.clone();
                for x in graph.arguments {
                    let share = cones.free();
                    cones.mean(1.0 / p, share.clone(), t.clone(), x);
                    left = left - &share;
                }
                cones.nonnegative(left);
            }
        }
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        let p = self.0;
        if p.is_infinite() {
            return Some(factors.largest(x.into_iter().flat_map(|x| [x.clone(), -x]).collect()));
        }
        let powers = total(x.into_iter().map(|x| {
            let size = if p % 2.0 == 0.0 { x } else { factors.curve(Function::Abs, x) };
            factors.power(size, p)
        }));
        Some(factors.power(powers, 1.0 / p))
    }
}
