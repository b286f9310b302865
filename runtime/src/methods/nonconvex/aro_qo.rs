//! `aro-qo`: a bound on a quadratic program from a decision rule, and an answer by mountain climbing from the rule's
//! worst-case scenarios (Khademi, Nonlinear Adjustable Robust Optimization, 2024, section 4.4).
//!
//! With `Q = P + N`, `P` convex and `N` concave, the optimum is that of `(x'P x + y'P y + c'x + c'y) / 2 + x'N y` over
//! two copies of the feasible set. The static rule replaces each entry of `N x` by its least value, which takes one
//! linear program each, whose answers are the scenarios; it is tried again in the best vertex's own coordinates.
//! The affine rule is the relaxation by products of constraints
//! (Theorem 10). Its rows are added as they are violated, and where a fixed amount of work does not finish it the bound
//! is that of a partly affine rule.

use std::sync::Arc;

use super::corner::Corner;
use super::local::LocalSearch;
use super::portfolio::Strategy;
use super::problem::{Best, Problem, restrict};
use super::spatial::Spatial;
use crate::error::{Error, Result};
use crate::methods::step::Found;
use crate::options::Backend;
use crate::reformulate::Splitting;
use crate::solve::Live;
use crate::solve::{Control, gap_scale};

/// The work that the affine rule may take, in about nanoseconds.
const AFFINE_WORK: u64 = 1_000_000_000;

pub(super) fn solve(problem: &Arc<Problem>, best: &Best, control: &Control) -> Result<Found> {
    if !problem.links.is_empty() || problem.program.has_integers() {
        return Err(Error::unsupported("`aro-qo` needs a quadratic objective over a convex set, with no integers")
            .note("`auto` and `spatial` take any deterministic model"));
    }
    let mut local = LocalSearch::new(problem, control.seed);
    local.restart(best, control)?;
    let (mut bound, mut scenarios) = static_rule(problem, control)?;
    scenarios.sort_by_cached_key(|x| (1e6 * problem.program.objective(x) / gap_scale(best.objective())) as i64);
    for scenario in &scenarios {
        control.report("static rule", best.objective(), bound);
        if bound < best.cutoff() && control.stopped().is_none() && local.work() < AFFINE_WORK {
            local.improve(scenario, best, control)?;
        }
    }
    if let Some(mut corner) = Corner::new(problem) {
        while bound < best.cutoff() && corner.work() < AFFINE_WORK && control.stopped().is_none() {
            let is_finished = corner.advance(AFFINE_WORK / 10, best, control)?;
            bound = bound.max(corner.bound());
            if is_finished {
                break;
            }
        }
    }
    if let Some(form) = super::lifted(problem).filter(|_| bound < best.cutoff()) {
        let (spatial, mut tree) = Spatial::new(form.finish(), LocalSearch::new(problem, control.seed));
        tree.run_for(AFFINE_WORK, &mut spatial.root_only(), best, control)?;
        bound = bound.max(tree.bound());
    }
    super::conclude(problem, best, bound, control)
}

/// The bound, and the scenarios at which the rule's rows bind.
fn static_rule(problem: &Problem, control: &Control) -> Result<(f64, Vec<Vec<f64>>)> {
    let (program, columns) = (&problem.program, problem.columns());
    problem.model.check_size(16 * columns * columns, "the dense matrices of `aro-qo`")?;
    let (root, concave) = Splitting::Spectral.split(columns, program.quadratic.iter().copied());
    let convex = &root * root.transpose();
    let region = restrict(program, &(0..columns).collect::<Vec<_>>());
    let mut live = Live::new(region.clone(), Backend::Auto);
    let mut scenarios = Vec::new();
    let mut least = |slopes: &[f64]| -> Result<f64> {
        slopes.iter().enumerate().for_each(|(j, &slope)| live.set_cost(j, slope));
        let estimate = live.estimate(f64::INFINITY, control)?;
        scenarios.extend(estimate.guess);
        Ok(estimate.bound)
    };
    // With `y = lower + t` and `t >= 0`, `x'N y` is at least `x'N lower + floors . t`.
    let mut halves = [region.clone(), region];
    for j in (0..columns).filter(|&j| concave.column(j).amax() > 0.0) {
        let unit: Vec<f64> = (0..columns).map(|i| f64::from(i == j)).collect();
        let lower = if program.lower[j].is_finite() { program.lower[j] } else { least(&unit)? };
        let floor = least(concave.column(j).as_slice())?;
        if !floor.is_finite() || !lower.is_finite() {
            return Ok((if floor == f64::INFINITY { floor } else { f64::NEG_INFINITY }, scenarios));
        }
        halves[0].cost.iter_mut().zip(concave.column(j).iter()).for_each(|(cost, entry)| *cost += entry * lower);
        (halves[1].cost[j], halves[1].offset) = (floor, halves[1].offset - floor * lower);
    }
    let mut bound = program.offset;
    for half in &mut halves {
        half.cost.iter_mut().zip(&program.cost).for_each(|(cost, own)| *cost += 0.5 * own);
        let entries = (0..columns).flat_map(|j| (0..=j).map(move |i| (i, j))).filter(|&at| convex[at] != 0.0);
        half.quadratic = entries.map(|(i, j)| (i, j, convex[(i, j)] * if i == j { 0.5 } else { 1.0 })).collect();
        let outcome = Live::new(half.clone(), Backend::Auto).solve(control)?;
        bound += outcome.bound();
        scenarios.extend(outcome.into_point().map(|point| point.x));
    }
    Ok((if bound.is_nan() { f64::NEG_INFINITY } else { bound }, scenarios))
}
