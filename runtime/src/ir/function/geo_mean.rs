//! `geo_mean(v)`: the `n`-th root of the product of `n` elements, none of which may be negative.

use std::ops::Range;

use super::definition::{between_corners, clipped, onto_edge};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Factors, Function, Graph, Slope, Spelling, Written,
};
use crate::ir::{Affine, Interval};

pub(super) static GEO_MEAN: Spelling = Spelling {
    name: "geo_mean",
    apply: |operands, _| operands.reduce(Function::GeoMean, "geo_mean", None),
    latex: r"\operatorname{geomean}\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct GeoMean;

impl Definition for GeoMean {
    fn name(&self) -> &'static str {
        "geo_mean"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Vector(0)
    }

    fn written(&self) -> Written {
        Written::Call(Call::GeoMean)
    }

    fn value(&self, x: &[f64]) -> f64 {
        match x.iter().map(|&x| onto_edge(x)).fold(f64::INFINITY, f64::min) {
            0.0 => 0.0,
            least if least < 0.0 || x.is_empty() => f64::NEG_INFINITY,
            _ => x.iter().map(|factor| factor.powf(1.0 / x.len() as f64)).product(),
        }
    }

    fn signed(&self, count: usize) -> Range<usize> {
        0..count
    }

    fn range(&self, x: &[Interval]) -> Interval {
        between_corners(self, x.iter().map(clipped))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Rising
    }

    /// The mean is at least `s >= 0` exactly if it is so with copies of `s` among the elements. With a power of two of
    /// them, it is a tree of means of two.
    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let (least, mut level) = (cones.column(0.0), graph.arguments);
        while level.len() > 2 {
            let mut mean = |pair: &[Affine]| {
                let mean = cones.column(0.0);
                cones.rotated(pair[0].clone(), pair.get(1).unwrap_or(&least).clone(), vec![mean.clone()]);
                mean
            };
            level = level.chunks(2).map(&mut mean).collect();
        }
        cones.rotated(level[0].clone(), level.get(1).unwrap_or(&least).clone(), vec![least.clone()]);
        cones.nonnegative(least - &t);
    }

    fn factor(&self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        let exponent = 1.0 / x.len() as f64;
        x.iter().for_each(|x| factors.require_nonnegative(x));
        let roots: Vec<Affine> = x.into_iter().map(|x| factors.power(x, exponent)).collect();
        roots.into_iter().reduce(|product, root| factors.product(product, root))
    }
}
