//! Linear inequalities that hold for one link within the bounds: McCormick's planes for a product, and for a convex
//! or concave curve its tangents on one side and its secant on the other.

use crate::conic::Affine;
use crate::ir::{Curvature, Function, Interval};
use crate::methods::nonconvex::factor::needs_nonnegative;
use crate::methods::nonconvex::problem::{Link, Operation, derivative};
use crate::tolerance::{DEPENDENT, THIN};

/// A plane `sum(slope * column) + constant` that lies below the link's output, or above it.
fn plane(link: &Link, is_below: bool, slopes: &[(usize, f64)], constant: f64) -> Option<Affine> {
    let sign = if is_below { 1.0 } else { -1.0 };
    let entries = slopes.iter().map(|&(j, slope)| (j, -sign * slope)).chain([(link.output, sign)]).collect();
    let is_sound = constant.abs() < 1e30 && slopes.iter().all(|slope| slope.1.abs() < 1e15);
    is_sound.then_some(Affine { entries, constant: -sign * constant })
}

/// The inequality `cut >= 0` that is tightest at `x`, from below the output or from above it.
pub(super) fn cut(link: &Link, is_below: bool, bounds: &[Interval], x: &[f64]) -> Option<Affine> {
    match link.operation {
        Operation::Product(a, b) if a == b => {
            let (p, q) = if is_below { (x[a], x[a]) } else { (bounds[a].lower, bounds[a].upper) };
            plane(link, is_below, &[(a, p + q)], -p * q)
        }
        Operation::Product(a, b) => {
            // (x_a - p)(x_b - q) has one sign at each corner (p, q).
            let (own, other) = (bounds[a], bounds[b]);
            let corners = match is_below {
                true => [(own.lower, other.lower), (own.upper, other.upper)],
                false => [(own.lower, other.upper), (own.upper, other.lower)],
            };
            let error = |&(p, q): &(f64, f64)| ((x[a] - p) * (x[b] - q)).abs();
            let finite = corners.into_iter().filter(|(p, q)| p.is_finite() && q.is_finite());
            match finite.min_by(|first, second| error(first).total_cmp(&error(second))) {
                _ if own.width() == 0.0 => plane(link, is_below, &[(b, own.lower)], 0.0),
                _ if other.width() == 0.0 => plane(link, is_below, &[(a, other.lower)], 0.0),
                corner => corner.and_then(|(p, q)| plane(link, is_below, &[(a, q), (b, p)], -p * q)),
            }
        }
        Operation::Curve(function, a) => {
            let (slope, constant) = if has_tangents(function, bounds[a], is_below)? {
                tangent(function, bounds[a], x[a])
            } else {
                secant(function, bounds[a])?
            };
            plane(link, is_below, &[(a, slope)], constant)
        }
        _ => None,
    }
}

/// Whether the tangents of a curve lie on this side of it; `None` where it has no one curvature.
pub(super) fn has_tangents(function: Function, range: Interval, is_below: bool) -> Option<bool> {
    Some((function.curvature(&[range])? == Curvature::Convex) == is_below)
}

fn tangent(function: Function, range: Interval, x: f64) -> (f64, f64) {
    let has_pole = needs_nonnegative(function) || matches!(function, Function::Power(p) if p < 0.0);
    let least = THIN * range.abs().upper.min(1.0);
    let at = match function {
        Function::Exp if x > 30.0 => range.nearest(30.0),
        // A point a little away from the edge gives a tangent whose slope the simplex method can bear.
        _ if has_pole && x.abs() < least && !matches!(function, Function::Power(p) if p > 1.0) => {
            let least = if matches!(function, Function::Power(p) if p < 0.0) { 1e5 * least } else { least };
            if range.upper > 0.0 { least } else { -least }
        }
        _ => range.nearest(x),
    };
    let slope = derivative(function, at);
    (slope, function.value(&[at]) - slope * at)
}

fn secant(function: Function, range: Interval) -> Option<(f64, f64)> {
    let Interval { lower, upper } = range;
    if function == Function::Abs && !range.is_finite() {
        let (slope, end) = if lower.is_finite() { (1.0, lower) } else { (-1.0, upper) };
        return Some((slope, end.abs() - slope * end));
    }
    // The output's own bounds serve a range that is too narrow for a slope.
    let is_wide = range.width() > DEPENDENT * range.abs().upper;
    let slope = (function.value(&[upper]) - function.value(&[lower])) / range.width();
    (is_wide && range.is_finite()).then(|| (slope, function.value(&[lower]) - slope * lower))
}
