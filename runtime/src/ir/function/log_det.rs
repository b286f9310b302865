//! `log_det(a)` of a symmetric matrix, which must be positive definite.

use super::definition::{eigenvalue_ranges, eigenvalues};
use super::{
    Arguments, Binding, Call, Cones, Curvature, Definition, Function, Graph, Slope, Spelling, Written, matrix_order,
    triangle_place,
};
use crate::ir::{Affine, Interval};

pub(super) static LOG_DET: Spelling = Spelling {
    name: "log_det",
    apply: |operands, _| operands.reduce_symmetric(Function::LogDet, "log_det"),
    latex: r"\log\det\left(#*\right)",
    binding: Binding::Atom,
};

pub(super) struct LogDet;

impl Definition for LogDet {
    fn name(&self) -> &'static str {
        "log_det"
    }

    fn arguments(&self) -> Arguments {
        Arguments::Symmetric
    }

    fn written(&self) -> Written {
        Written::Call(Call::LogDet)
    }

    fn value(&self, x: &[f64]) -> f64 {
        eigenvalues(x).map_or(f64::NEG_INFINITY, |all| all.iter().map(|value| value.max(0.0).ln()).sum())
    }

    fn range(&self, _: &[Interval]) -> Interval {
        Interval::ALL
    }

    fn narrow_range(&self, x: &[Interval]) -> Interval {
        let Some(all) = eigenvalue_ranges(x) else { return Interval::point(f64::NEG_INFINITY) };
        let end = |end: fn(&Interval) -> f64| all.iter().map(|range| end(range).max(0.0).ln()).sum();
        Interval::new(end(|range| range.lower), end(|range| range.upper))
    }

    fn curvature(&self, _: &[Interval]) -> Option<Curvature> {
        Some(Curvature::Concave)
    }

    fn slope(&self, _: usize, _: &[Interval]) -> Slope {
        Slope::Mixed
    }

    /// `[a, z; z', diag(z)] >> 0` for a lower triangular `z`, and `t <= sum log z_jj`.
    fn limit(&self, cones: &mut dyn Cones, graph: Graph, t: Affine) {
        let (order, mut triangle, mut left) = (matrix_order(graph.arguments.len()), graph.arguments, -t);
        triangle.resize(triangle_place(0, 2 * order), Affine::default());
        for j in 0..order {
            (j..order).for_each(|i| triangle[triangle_place(i, order + j)] = cones.free());
            let (pivot, log) = (triangle[triangle_place(j, order + j)].clone(), cones.free());
            triangle[triangle_place(order + j, order + j)] = pivot.clone();
            cones.exponential(log.clone(), 1.0.into(), pivot);
            left = left + &log;
        }
        cones.semidefinite(triangle);
        cones.nonnegative(left);
    }
}
