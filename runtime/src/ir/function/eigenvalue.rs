//! `lambda_min(a)` of a symmetric matrix. `lambda_max(a)` is `-lambda_min(-a)`, and `a >> 0` is `lambda_min(a) >= 0`.

use super::definition::{eigenvalue_ranges, eigenvalues};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Function, Graph, Slope, Spelling, Written, matrix_order,
    triangle_place,
};
use crate::ir::{Affine, Interval};

pub(super) static LAMBDA_MIN: Spelling = Spelling {
    name: "lambda_min",
    apply: |operands, _| operands.reduce_symmetric(Function::MinEigenvalue, "lambda_min"),
    latex: r"\lambda_{\min}\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) static LAMBDA_MAX: Spelling = Spelling {
    name: "lambda_max",
    apply: |operands, _| {
        operands.scale(-1.0);
        operands.reduce_symmetric(Function::MinEigenvalue, "lambda_max")?;
        operands.scale(-1.0);
        Ok(())
    },
    latex: r"\lambda_{\max}\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct MinEigenvalue;

impl Definition for MinEigenvalue {
    fn name(&self) -> &'static str {
        "min_eigenvalue"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Symmetric
    }

    fn written(&self) -> Written {
        Written::Call(Call::LambdaMin)
    }

    fn value(&self, x: &[f64]) -> f64 {
        eigenvalues(x).map_or(f64::NEG_INFINITY, |all| Function::Min.value(&all))
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::ALL
    }

    fn narrow_range(&self, x: &[Interval]) -> Interval {
        eigenvalue_ranges(x).map_or(Interval::point(f64::NEG_INFINITY), |all| Function::Min.range(&all))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Mixed
    }

    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let mut triangle = graph.arguments;
        (0..matrix_order(triangle.len())).for_each(|i| triangle[triangle_place(i, i)].add_scaled(-1.0, &t));
        cones.semidefinite(triangle);
    }
}
