//! Static robust models over shifted and scaled sets. The truth comes from the set's support function.

use crate::Kind;
use crate::draw::Draw;
use crate::problem::{CANCELLATION, Form, Function, INFINITY, Problem, Truth, affine, dot};
use crate::region::{Region, Shape};

pub const KINDS: &[Kind] = &[
    ("coefficients", |draw| coefficients(draw, false)),
    ("objective", |draw| coefficients(draw, true)),
    ("limits", limits),
    ("distance", distance),
    ("infeasible", infeasible),
    ("unbounded", unbounded),
];

fn region(draw: &mut Draw, far: i32) -> Region {
    let (shape, radii) = (Shape::any(draw), draw.magnitudes(draw.size.div_ceil(2), -6, 7));
    Region::new(draw, shape, radii, far)
}

/// Positive weights, under which the coordinates matter alike or each to a degree of its own.
pub fn weights(draw: &mut Draw, region: &Region) -> Vec<f64> {
    let unit = draw.chance(0.6).then(|| draw.magnitude(-2, 5));
    let weight = |radius: &f64| match unit {
        Some(unit) => unit * draw.between(0.3, 3.0) / radius,
        None => draw.magnitude(-4, 4),
    };
    region.radii.iter().map(weight).collect()
}

fn signed_weights(draw: &mut Draw, region: &Region) -> Vec<f64> {
    weights(draw, region).into_iter().map(|weight| draw.sign() * weight).collect()
}

/// The size of the terms of `direction . u` anywhere in the set, whose points are positive.
fn terms(region: &Region, direction: &[f64]) -> f64 {
    2.0 * direction.iter().zip(&region.center).map(|(slope, center)| slope.abs() * center).sum::<f64>()
}

/// If `w` is the scenario that is worst for a planted `x`, then `w . x` bounds the worst `u . x` from below and meets
/// it there. So that `x` maximizes `w . x` under a robust row, and minimizes the worst `u . x` under a floor on `w . x`.
fn coefficients(draw: &mut Draw, is_objective: bool) -> Option<(Problem, Truth)> {
    let region = region(draw, 6);
    let (mut problem, planted) = (Problem::over(&region), weights(draw, &region));
    let (worst, level, price) = (region.extreme(&planted), region.support(&planted), draw.unit(-3, 3));
    let (mut uncertain, mut certain) = (Form::default(), Form::default());
    for (at, value) in planted.iter().enumerate() {
        let upper = if draw.chance(0.5) { value * 2.0 * draw.magnitude(0, 3) } else { INFINITY };
        let x = problem.var(0.0, upper, 0.0);
        uncertain = uncertain.with_product(1.0, at, x);
        certain.terms.push((x, -price * worst[at]));
    }
    let (optimum, size) = if is_objective { (level, level) } else { (-price * level, price * level) };
    let (cost, row, limit) =
        if is_objective { (uncertain, certain, price * level) } else { (certain, uncertain, -level) };
    problem.require(Form { constant: limit, ..row });
    // Without the nominal cost, only the effect of the uncertainty is left.
    let nominal = if draw.chance(0.4) { optimum * dot(&planted, &region.center) / level } else { 0.0 };
    problem.cost = Form { constant: -nominal, ..cost };
    Some((problem, Truth::if_fair(optimum - nominal, 4.0 * size)?))
}

/// Each variable covers an uncertain sum.
fn limits(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let region = region(draw, 9);
    let (mut problem, mut optimum, mut size) = (Problem::over(&region), 0.0, 0.0);
    let is_centered = draw.chance(0.5);
    for _ in 0..draw.count(1, region.center.len()) {
        let (direction, price, slope) = (signed_weights(draw, &region), draw.unit(-3, 3), draw.unit(-4, 4));
        let nominal = if is_centered { dot(&direction, &region.center) } else { 0.0 };
        let x = problem.var(-INFINITY, INFINITY, price * slope);
        optimum += price * (region.support(&direction) - nominal);
        size += price * terms(&region, &direction);
        problem.require(affine(direction.into_iter().enumerate().chain([(x, -slope)]), -nominal));
    }
    Some((problem, Truth::if_fair(optimum, size)?))
}

/// The worst of an even convex function of `x - direction . u` is least with `x` in the middle of the range.
fn distance(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let function = draw.pick(&[Function::Power(2.0), Function::Power(2.0), Function::SumSquares, Function::Abs]);
    let region = region(draw, 6);
    let direction = if region.center.len() == 1 { vec![1.0] } else { signed_weights(draw, &region) };
    let opposite: Vec<f64> = direction.iter().map(|slope| -slope).collect();
    let (mut problem, weight) = (Problem::over(&region), draw.unit(-4, 2));
    problem.scenarios = vec![region.extreme(&direction), region.extreme(&opposite)];
    let half = (region.support(&direction) + region.support(&opposite)) / 2.0;
    let size = function.at(&[terms(&region, &direction)]).0;
    let truth = Truth::if_fair(weight * function.at(&[half]).0, weight * size)?;
    let x = problem.var(-INFINITY, INFINITY, 0.0);
    problem.cost =
        Form::default().with(weight, function, vec![affine(opposite.into_iter().enumerate().chain([(x, 1.0)]), 0.0)]);
    Some((problem, truth))
}

/// A cap that covers the center but not the worst scenario.
fn infeasible(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let region = region(draw, 8);
    let (mut problem, direction) = (Problem::over(&region), weights(draw, &region));
    let most = region.support(&direction);
    let margin = 0.5 * (most - dot(&direction, &region.center)) * draw.magnitude(-3, 0);
    let is_fair = terms(&region, &direction) < CANCELLATION * margin;
    let x = problem.var(0.0, most - margin, draw.unit(-3, 3));
    problem.require(affine(direction.into_iter().enumerate().chain([(x, -1.0)]), 0.0));
    is_fair.then_some((problem, Truth::Infeasible))
}

/// Along a planted direction, the revenue exceeds the worst cost.
fn unbounded(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let region = region(draw, 6);
    let (mut problem, markup) = (Problem::over(&region), 1.0 + draw.magnitude(-3, 0));
    for (at, worst) in region.extreme(&weights(draw, &region)).into_iter().enumerate() {
        let x = problem.var(0.0, INFINITY, -markup * worst);
        problem.cost = problem.cost.with_product(1.0, at, x);
    }
    Some((problem, Truth::Unbounded))
}
