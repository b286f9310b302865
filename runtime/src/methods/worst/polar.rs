//! Whether a linear second stage stays below a level on the whole set, with no bound on its prices.
//!
//! The scenarios with a recourse that costs at most the level form a polyhedron `S`, which holds the set's center `c`.
//! By Farkas' lemma its polar about `c` is `Z = { z = -F'w : w prices the rows, and their priced slack at c is at most
//! 1 }`. The set lies in `S` exactly when `z'(u - c) <= 1` for all `z` in `Z` and `u` in the set. Rays of the dual, the
//! scenarios with no recourse, are points of `Z` like any other. As `Z` is convex and holds 0, a violation can be scaled
//! down to a slight one, which bounds `z` by the set's own geometry and by no guess.

use nalgebra::{DMatrix, DVector};

use super::branch::{Branching, CAP, Finding, Relaxation};
use super::forms::extend_basis;
use super::hunt::Hunt;
use super::products::Products;
use crate::error::Result;
use crate::ir::Interval;
use crate::solve::Program;
use crate::solve::vector::{dot, largest};
use crate::tolerance::{DEPENDENT, NEGLIGIBLE, NOISE};

/// `Z`, in coordinates `u = center + axes v`. The first columns are `z`.
pub(super) fn polar(hunt: &mut Hunt<'_>, center: &[f64], axes: &DMatrix<f64>, level: f64) -> Program {
    let data = hunt.stage.data.clone();
    let stage = hunt.stage.program_at(center);
    // The level is one more row: level - cost'y - the cost's side >= 0.
    let side = data.forms.iter().filter(|form| form.row.is_none()).map(|form| dot(&form.slopes, center)).sum::<f64>();
    let mut within = stage.without_objective();
    let weight = within.add_nonnegative(stage.cost.iter().map(|cost| -cost).enumerate(), level - data.base_cost - side);
    let (dual, first, mut polar) = (within.dual().program, axes.ncols(), Program::default());
    let mut slopes: Vec<_> =
        (0..first).map(|_| vec![(polar.add_variable(f64::NEG_INFINITY, f64::INFINITY), 1.0)]).collect();
    dual.lower.iter().for_each(|&least| _ = polar.add_variable(least, f64::INFINITY));
    for form in &data.forms {
        let (price, sign) = form.row.map_or((weight, -1.0), |row| (row, 1.0));
        let rates = axes.tr_mul(&DVector::from_column_slice(&form.slopes));
        let rounding = NOISE * rates.amax();
        let moved = slopes.iter_mut().zip(&rates).filter(|pair| pair.1.abs() > rounding);
        moved.for_each(|(slope, rate)| slope.push((first + price, sign * rate)));
    }
    // A fixed variable asks nothing of the prices.
    for (cone, j) in
        dual.blocks().map(|(cone, rows)| (cone, rows.start)).filter(|&(_, j)| within.lower[j] < within.upper[j])
    {
        polar.push_row(dual.entries(j).map(|(price, value)| (first + price, value)), 0.0);
        polar.push_cone(cone);
    }
    polar.add_nonnegative((first..).zip(dual.cost.iter().map(|slack| -slack)), 1.0);
    slopes.into_iter().for_each(|slope| _ = polar.add_equality(slope, 0.0));
    polar
}

/// Raises the level past each worse scenario that `attempt` finds, until it finds none. Gives a bound on the value.
fn prove(
    hunt: &mut Hunt<'_>,
    center: &[f64],
    mut attempt: impl FnMut(&mut Hunt<'_>, f64) -> Result<Finding>,
) -> Result<f64> {
    let Some(inside) = hunt.stage.evaluate(center, hunt.control)? else { return Ok(f64::INFINITY) };
    if inside.value() > hunt.value() {
        hunt.climb_towards(&inside.gradient)?;
    }
    while !hunt.is_over() {
        let level = hunt.level();
        match attempt(hunt, level)? {
            Finding::Within => return Ok(level),
            Finding::Beyond(direction) => hunt.climb_towards(&direction)?,
            Finding::Unknown => break,
        }
        if hunt.level() <= level {
            // What was found is within rounding of the level, so the proof needs a little more room.
            let slack = 2.0 * (level - hunt.value()).max(NEGLIGIBLE * level.abs());
            if slack > 64.0 * hunt.goal.slack.max(NEGLIGIBLE * level.abs()) || !slack.is_normal() {
                break;
            }
            hunt.goal.floor = hunt.value() + slack;
        }
    }
    Ok(f64::INFINITY)
}

/// Over `center + axes v` with `|v|_p <= 1`, where the question is whether `|z|_q <= 1`. For `p = 2` this is the
/// branch-and-bound of Luo, Ding, Peng, Jiang and Li on secants; for a box it branches on the sign of each `z_j`, which
/// is their finite branching on complementarity.
pub(super) fn over_ball(hunt: &mut Hunt<'_>, center: &[f64], axes: &DMatrix<f64>, p: f64) -> Result<f64> {
    let moving: Vec<usize> = (0..axes.ncols()).filter(|&axis| axes.column(axis).amax() > 0.0).collect();
    let axes = axes.select_columns(&moving);
    prove(hunt, center, |hunt, level| {
        let axes = if p == 2.0 { &axes * rotation(hunt, &axes) } else { axes.clone() };
        let (program, power) = (polar(hunt, center, &axes, level), if p.is_infinite() { 1.0 } else { p / (p - 1.0) });
        let boxes = vec![Interval::new(-CAP, CAP); axes.ncols()];
        let finding = super::branch::search(boxes, &|_| false, hunt.control, |boxes| {
            Relaxation::new(program.clone(), boxes, Branching::Secants(power), hunt.control)
        })?;
        // A slope z on the axes is the slope `axes (axes' axes)^-1 z` on the scenario.
        let back = |z: Vec<f64>| Some((&axes * axes.tr_mul(&axes).lu().solve(&DVector::from_vec(z))?).data.into());
        Ok(match finding {
            Finding::Beyond(z) => back(z).map_or(Finding::Unknown, Finding::Beyond),
            other => other,
        })
    })
}

/// An orthonormal basis of the directions that matter, starting with the gradient at the best scenario. Along that one
/// `Z` is long, and across it thin.
fn rotation(hunt: &Hunt<'_>, axes: &DMatrix<f64>) -> DMatrix<f64> {
    let (mut basis, forms) = (Vec::new(), &hunt.stage.data.forms);
    for slopes in hunt.best.iter().map(|best| &best.1.gradient).chain(forms.iter().map(|form| &form.slopes)) {
        if basis.len() < axes.ncols() {
            extend_basis(&mut basis, axes.tr_mul(&DVector::from_column_slice(slopes)).data.into(), DEPENDENT);
        }
    }
    DMatrix::from_fn(axes.ncols(), basis.len(), |at, axis| basis[axis][at])
}

/// Over any bounded set, through the products `z_j u_j`. A search that proves slow gives up if the caller
/// `has_other_way`. With `None`, a polytope's products are settled by branching on the optimality conditions of
/// `max z'u`, even where its vertices would serve.
pub(super) fn over_products(hunt: &mut Hunt<'_>, has_other_way: Option<&dyn Fn() -> bool>) -> Result<f64> {
    let Some((points, span)) = spanning_points(hunt)? else { return Ok(f64::INFINITY) };
    let length = hunt.domain.len();
    let center: Vec<f64> =
        (0..length).map(|at| points.iter().map(|point| point[at]).sum::<f64>() / points.len() as f64).collect();
    let products = Products::new(hunt.model, hunt.domain, &center, &points, has_other_way.is_none())?;
    // Slopes across a flat set change nothing, and are projected away so that they stay bounded.
    let scales = DMatrix::from_diagonal(&products.scales.clone().into());
    let axes = if span.len() == products.scales.iter().filter(|&&scale| scale > 0.0).count() {
        scales
    } else {
        let mut basis = Vec::new();
        for vector in span {
            let scaled =
                vector.iter().zip(&products.scales).map(|(x, &scale)| if scale > 0.0 { x / scale } else { 0.0 });
            extend_basis(&mut basis, scaled.collect(), 0.0);
        }
        let basis = DMatrix::from_fn(length, basis.len(), |at, axis| basis[axis][at]);
        scales * &basis * basis.transpose()
    };
    prove(hunt, &center, |hunt, level| {
        let program = polar(hunt, &center, &axes, level);
        Ok(match products.search(program, has_other_way, hunt.control)? {
            Finding::Beyond(z) => Finding::Beyond(
                z.iter().zip(&products.scales).map(|(z, &scale)| if scale > 0.0 { z / scale } else { 0.0 }).collect(),
            ),
            other => other,
        })
    })
}

/// Points of the set, and the directions of its affine hull, which they span. `None` if it is unbounded.
#[expect(clippy::type_complexity, reason = "two lists of vectors")]
fn spanning_points(hunt: &mut Hunt<'_>) -> Result<Option<(Vec<Vec<f64>>, Vec<Vec<f64>>)>> {
    let (domain, widths) = (hunt.domain, hunt.domain.widths());
    let (mut points, mut span, mut settled) = (Vec::new(), Vec::new(), Vec::new());
    for axis in 0..domain.len() {
        // Each direction is square to all that is known, so the set is either flat across it or gains a dimension.
        loop {
            let mut trial = settled.clone();
            if !extend_basis(&mut trial, (0..domain.len()).map(|at| f64::from(at == axis)).collect(), NEGLIGIBLE) {
                break;
            }
            let direction = trial.pop().unwrap_or_default();
            let opposite: Vec<f64> = direction.iter().map(|x| -x).collect();
            let (high, low) = (domain.maximize(&direction)?, domain.maximize(&opposite)?);
            if (high.value + low.value).is_infinite() {
                return hunt.climb(if high.value.is_infinite() { high.point } else { low.point }).map(|()| None);
            }
            let chord: Vec<f64> = high.point.iter().zip(&low.point).map(|(high, low)| high - low).collect();
            let size = largest(&direction.iter().zip(&widths).map(|(x, width)| x * width).collect::<Vec<_>>());
            let is_flat = dot(&chord, &direction) <= NEGLIGIBLE * size;
            extend_basis(&mut settled, if is_flat { direction } else { chord.clone() }, 0.0);
            span.extend((!is_flat).then_some(chord));
            points.extend([high.point, low.point]);
        }
    }
    Ok(Some((points, span)))
}
