//! `probability(a <= b)`, whose atom is the probability that all its arguments are at most zero.

use super::{Arguments, Binding, Call, Cones, Curvature, Definition, Function, Graph, Operands, Slope, Spelling, Written};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Affine, Dimensions, Interval, Terms};
use crate::tolerance::EDGE;

/// Its operands are the sides of a chain, from the least to the greatest.
pub(super) static PROBABILITY: Spelling =
    Spelling { name: "probability", apply: probability, latex: r"\mathbb{P}\left(#<\right)", binding: Binding::Atom };

fn probability(operands: &mut dyn Operands, count: usize) -> Result<()> {
    let sides = (0..count).map(|_| operands.pop_array()).collect::<Result<Vec<_>>>()?;
    let mut excesses = Vec::new();
    for [upper, lower] in sides.array_windows() {
        let counts = [upper, lower].map(|side| (side.dimensions != Dimensions::Scalar).then_some(side.elements.len()));
        if counts.iter().all(Option::is_some) && !upper.dimensions.fits(lower.dimensions) {
            let message = format!("sizes disagree in `probability`: {} meets {}", lower.dimensions, upper.dimensions);
            return Err(Error::new(ErrorKind::Shape, message));
        }
        let elements = lower.elements.iter().cycle().zip(upper.elements.iter().cycle());
        let elements = elements.take(counts[0].or(counts[1]).unwrap_or(1));
        excesses.extend(elements.map(|(lower, upper)| lower.clone() - upper));
    }
    // An infinite limit limits nothing.
    excesses.retain(|excess| excess.constant() != f64::NEG_INFINITY);
    operands.push(Dimensions::Vector(excesses.len()), excesses.into_iter().enumerate().collect());
    operands.reduce(Function::Probability, "probability", None)
}

pub(super) struct Probability;

impl Definition for Probability {
    fn name(&self) -> &'static str {
        "probability"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::CallWith(Call::Probability, 0.0)
    }

    fn value(&self, x: &[f64]) -> f64 {
        f64::from(x.iter().all(|&x| x <= EDGE))
    }

    fn range(&self, x: &[Interval]) -> Interval {
        Interval::new(f64::from(x.iter().all(|x| x.upper <= EDGE)), f64::from(x.iter().all(|x| x.lower <= EDGE)))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        None
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Falling
    }

    /// Never asked, since it has no curvature.
    fn limit(&self, _: &mut dyn Cones, _: Graph, _: Affine) {}
}
