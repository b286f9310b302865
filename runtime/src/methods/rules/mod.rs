//! Policies from decision rules and other restrictions, and the bounds that their tight scenarios give.

mod affine;
mod prescribed;
mod semidefinite;
mod tight;

use std::time::Duration;

pub(super) use affine::{Ladder, terms as affine_terms};
pub(super) use prescribed::{covering_lp, local_cuts, perspective_restriction};
pub(super) use semidefinite::{copositive, with_disjunctions};
pub(crate) use tight::last_uncertain;
pub(super) use tight::{Binding, binding, tight_scenarios};

use super::step::{self, Findings, Found, Step, size};
use super::{deterministic, robust};
use crate::conic::{Geometry, Lowered, Shape};
use crate::error::{ErrorKind, Result};
use crate::ir::{Model, Symbol, Term};
use crate::options::Stop;
use crate::progress::Event;
use crate::reformulate::{
    Rule, has_budget_rows, is_covering, plain_counterpart, with_auxiliaries, with_linear_products, with_rule,
    with_static_magnitudes,
};
use crate::solve::Control;

/// The most terms for which sums of maxima are split into their pieces, and products get planes.
const SPLIT_TERMS: usize = 50_000;

fn ruled(model: &Model, rule: Rule) -> Result<Model> {
    with_rule(model, rule, &model.ids(Symbol::is_recourse).collect::<Vec<_>>())
}

/// The counterpart of the richest rule up to `rule` that has a convex one: affine, for a small model with planes on the
/// products that uncertain coefficients make; affine for the variables that stand alone with fixed coefficients; or static.
pub(super) fn restrict(model: &Model, rule: Rule) -> Result<Model> {
    let finish = |model: &Model, rule: Rule| plain_counterpart(&ruled(model, rule)?);
    if matches!(rule, Rule::Static | Rule::Covering) {
        return finish(model, rule);
    }
    // Splitting sums of maxima is exact, and auxiliaries are for when that makes too many rows.
    if let Some(opened) = with_auxiliaries(model) {
        let split = finish(&model.with_size_limit(model.size_limit.min(SPLIT_TERMS)), rule);
        return split.ok().filter(|split| Lowered::new(split).is_ok()).map_or_else(|| restrict(&opened, rule), Ok);
    }
    let terms = model.rows.iter().flat_map(|row| row.terms).chain(model.objective.iter());
    let curved: Vec<Term> = terms.filter(|term| !model.is_affine(&[**term])).copied().collect();
    let mut bound_up = model.leaves(&curved);
    bound_up.retain(|&id| model[id].is_recourse());
    match finish(model, rule) {
        Ok(restricted) if bound_up.is_empty() || Lowered::new(&restricted).is_ok() => return Ok(restricted),
        Err(error) if bound_up.is_empty() || error.kind() != ErrorKind::Unsupported => return Err(error),
        _ => {}
    }
    let planed = || {
        let ruled = ruled(&model.with_size_limit(model.size_limit.min(SPLIT_TERMS)), rule)?;
        plain_counterpart(&with_linear_products(&ruled)?).and_then(|planed| Lowered::new(&planed).map(|_| planed))
    };
    let is_continuous = !model.symbols.iter().any(|symbol| symbol.integer);
    match (rule == Rule::Affine && is_continuous).then(planed) {
        Some(Ok(planed)) => Ok(planed),
        _ => finish(&with_rule(model, Rule::Static, &bound_up)?, rule),
    }
}

/// The best policy under the rule. Its bound is the restriction's.
pub(super) fn solve(model: &Model, rule: Rule, control: &Control) -> Result<Found> {
    match solve_as_stated(model, rule, control) {
        // A variable inside a square has been made static, which a state that follows the disturbances cannot be.
        Err(error) if error.kind() == ErrorKind::Infeasible && rule == Rule::Affine => {
            with_static_magnitudes(model).map_or(Err(error), |safe| solve_as_stated(&safe, rule, control))
        }
        solved => solved,
    }
}

fn solve_as_stated(model: &Model, rule: Rule, control: &Control) -> Result<Found> {
    match restrict(model, rule) {
        Ok(restricted) => deterministic::solve(&restricted, control),
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let fixed = ruled(model, Rule::Static)?;
            step::solve(robust::steps(&fixed, &robust::derive(&fixed)?)?, control)
        }
        Err(error) => Err(error),
    }
}

/// Takes what `solve` finds for a restriction, which is given up as soon as it is seen not to fit its time.
fn attempt(
    name: &'static str,
    findings: &Findings,
    control: &Control,
    solve: impl FnOnce(&Control) -> Result<Found>,
) -> Result<Stop> {
    let own = control.restricted(name).expendable();
    let solved = own.during(|| solve(&own));
    let is_late = own.stopped().is_some();
    if is_late && solved.is_err() && control.stopped().is_none() {
        control.announce(name, Event::Skipped);
    }
    findings.consider(name, solved, control).map(|stop| if is_late { Stop::TimeLimit } else { stop })
}

/// The cheapest policy: the covering rule where the model has that form, else the static one. It is worth little time, and
/// less if it `is_stopgap` for better ones that are sure to come.
pub(super) fn first_policy(model: &Model, is_stopgap: bool) -> Step {
    let (name, rule, purpose) = match is_covering(model) {
        true => ("covering rule", Rule::Covering, "each demand is met by its cheapest source, for a first guarantee"),
        false => ("static rule", Rule::Static, "one value for all scenarios gives a first guarantee"),
    };
    let (terms, model) = (size(model), model.clone());
    let step = Step::new(name, purpose, move |findings, control| {
        let gap = control.gap.max(if is_stopgap { 0.1 } else { 0.02 });
        attempt(name, findings, control, |own| {
            deterministic::solve(&restrict(&model, rule)?, &own.clone().with_gap(gap))
        })
    });
    step.terms(terms).patience(Duration::from_millis(100) + Duration::from_micros(300).mul_f64(terms as f64))
}

/// The best policy under the static or the affine rule, for a method that has no answer of its own.
pub(super) fn fallback(model: &Model, rule: Rule) -> Step {
    let (name, model) = (if rule == Rule::Static { "static rule" } else { "affine rule" }, model.clone());
    let step = Step::new(name, "its counterpart gives a policy and a guarantee", move |findings, control| {
        findings.consider(name, solve(&model, rule, &control.restricted(name)), control)
    });
    step.last_resort()
}

/// Whether several budgets bound deviations of both signs. An affine rule does badly there, since it cannot tell their size.
pub(super) fn has_several_budgets(model: &Model) -> Result<bool> {
    Ok(Geometry::new(model, 0)?.blocks.iter().any(|block| has_budget_rows(model, block)))
}

/// `None` unless a norm bounds deviations of both signs, which is where a piecewise rule gains most.
pub(super) fn piecewise(model: &Model) -> Result<Option<Step>> {
    let is_centered = Geometry::new(model, 0)?.blocks.iter().any(|block| match &block.shape {
        Shape::Ball(ball) => ball
            .center
            .iter()
            .zip(&block.bounds)
            .any(|(&center, bounds)| bounds.lower < center && center < bounds.upper),
        _ => has_budget_rows(model, block),
    });
    let (name, purpose) = ("piecewise rule", "a kink at the center of the set may give a better policy");
    Ok(is_centered.then(|| {
        let (terms, model) = (2 * affine_terms(model, usize::MAX), model.clone());
        let step = Step::new(name, purpose, move |findings, control| {
            attempt(name, findings, control, |own| deterministic::solve(&restrict(&model, Rule::Piecewise)?, own))
        });
        step.terms(terms)
    }))
}
