//! Policies from decision rules, and bounds from the scenarios in which they are tight (Hadjiyiannis, Goulart and Kuhn,
//! A Scenario Approach for Estimating the Suboptimality of Linear Decision Rules, 2011).

use super::worst::{Maximizer, contains};
use super::{Found, deterministic};
use crate::conic::{Geometries, Geometry, Lowered, Scenario};
use crate::error::{ErrorKind, Result};
use crate::ir::{Content, Expr, Id, Interval, Layout, Model, Monomial, Role, Symbol, Term, Terms};
use crate::reformulate::{Rule, plain_counterpart, with_auxiliaries, with_rule};
use crate::solve::Control;
use crate::tolerance::{AGREEMENT, NEGLIGIBLE, SLIVER, THIN};

/// The most terms for which sums of maxima are split into their pieces.
const SPLIT_TERMS: usize = 50_000;

/// The counterpart of the richest rule up to `rule` that has a convex one: affine, affine for the variables that stand
/// alone with fixed coefficients, or static.
pub(super) fn restrict(model: &Model, rule: Rule) -> Result<Model> {
    let all = |model: &Model| model.ids(Symbol::is_recourse).collect::<Vec<Id>>();
    let finish = |model: &Model, rule: Rule| plain_counterpart(&with_rule(model, rule, &all(model))?);
    if rule == Rule::Static {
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
    finish(&with_rule(model, Rule::Static, &bound_up)?, rule)
}

/// The best policy under the rule. Its bound is the restriction's.
pub(super) fn solve(model: &Model, rule: Rule, control: &Control) -> Result<Found> {
    match restrict(model, rule) {
        Ok(restricted) => deterministic::solve(&restricted, &control.inner()),
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let fixed = with_rule(model, Rule::Static, &model.ids(Symbol::is_recourse).collect::<Vec<_>>())?;
            super::robust::solve(&fixed, &control.inner(), &|| None)
        }
        Err(error) => Err(error),
    }
}

/// The latest model on the way to this one that still has parameters.
pub(crate) fn last_uncertain(model: &Model) -> Option<&Model> {
    std::iter::successors(Some(model), |model| model.parent())
        .find(|model| model.symbols.iter().any(Symbol::is_parameter))
}

/// A scenario in which a row is tight.
pub(super) struct Binding {
    pub scenario: Scenario,
    pub region: u32,
    pub is_objective: bool,
    /// How far the cost there passes the policy's objective, which the large multipliers of a thin part can let it do.
    pub excess: f64,
}

/// Where the rows of a policy are tight, the objective's first.
pub(super) fn binding(found: &Found, control: &Control) -> Result<Vec<Binding>> {
    let Some(model) = last_uncertain(&found.model).filter(|model| !model.has_recourse()) else { return Ok(Vec::new()) };
    let (mut maximizer, mut geometries, contents) = (Maximizer::new(model), Geometries::reduced(), model.contents());
    maximizer.fix(model, &found.values);
    let rows = model
        .rows
        .iter()
        .filter(|row| !row.is_equality() && (row.origin.region != 0 || Content::of(row.terms, &contents).parameter));
    let rows =
        rows.map(|row| (row.terms, row.origin.region, Some(row.origin.statement) == model.objective_statement, false));
    let (mut all, mut values) = (Vec::new(), found.values.clone());
    for (terms, region, is_objective, is_free) in [(&model.objective[..], 0, true, true)].into_iter().chain(rows) {
        if control.stopped().is_some() {
            break;
        }
        // What is left of a cancellation among the rule's coefficients says nothing about the scenario.
        let size = terms.iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max);
        let fixed = maximizer.fixed(terms)?;
        let noise = 0.1 * SLIVER * size.min(fixed.largest_coefficient().max(0.01 * size));
        let fixed: Expr =
            fixed.iter().filter(|term| term.monomial.is_one() || term.coefficient.abs() > noise).copied().collect();
        if fixed.varying().is_empty() && (is_free || !is_objective) {
            continue;
        }
        let scale = fixed.constant().abs().max(fixed.largest_coefficient()).max(if is_objective {
            found.objective.abs()
        } else {
            0.0
        });
        let worst = maximizer.maximize(&fixed, region, f64::NEG_INFINITY, 0.0001 * scale, control)?;
        if is_free || worst.value >= -AGREEMENT * scale - THIN {
            let mut excess = 0.0;
            if is_objective {
                geometries.get(model, region)?.complete(&worst.scenario)?.write(&mut values);
                excess = model.evaluate(terms, &values) - if is_free { found.objective } else { 0.0 };
            }
            all.push(Binding { scenario: worst.scenario, region, is_objective, excess });
        }
    }
    all.sort_by_key(|binding| !binding.is_objective);
    // What a row leaves open is taken from the objective's scenario in the same region.
    for at in 0..all.len() {
        let geometry = geometries.get(model, all[at].region)?;
        let leader = all[..at].iter().find(|other| other.is_objective && other.region == all[at].region);
        all[at].scenario = geometry.complete(
            &leader.map_or_else(|| all[at].scenario.clone(), |leader| all[at].scenario.or(&leader.scenario)),
        )?;
    }
    Ok(all)
}

/// The scenario that the dual of a rule's counterpart takes the objective in. Where costs are uncertain, a policy is
/// equally bad in many scenarios, and only this one bounds every other policy too. It is the rate at which the optimum
/// rises with each parameter's coefficient, which is read off from a variable that is held at zero.
pub(super) fn saddle(found: &Found, control: &Control) -> Result<Option<Scenario>> {
    let Some(model) = last_uncertain(&found.model).filter(|model| !model.has_recourse()) else { return Ok(None) };
    let (mut draft, geometry) = (model.draft(), Geometry::new(model, 0)?);
    let (domain, origin) = (geometry.domain(model.leaves(&model.objective)), draft.add_origin("the nudges"));
    let first =
        draft.add_family("nudge", Layout::Vector(domain.len()), Symbol::new(Role::Decision, Interval::ALL), None);
    let nudges = domain.ids.iter().enumerate().map(|(at, &id)| Term::new(1.0, Monomial::pair(first.offset(at), id)));
    draft.objective = nudges.collect::<Expr>() + &model.objective;
    (0..domain.len()).for_each(|at| draft.rows.push_equal(&Expr::from(first.offset(at)), origin));
    let nudged = plain_counterpart(&draft.finish())?;
    let Some(duals) = deterministic::solve(&nudged, &control.inner())?.duals else { return Ok(None) };
    let rates = nudged.rows.iter().zip(duals).filter(|(row, _)| row.origin.statement == origin.statement);
    let point: Vec<f64> =
        rates.zip(domain.middle()?).map(|((_, rate), middle)| middle + (1.0 - NEGLIGIBLE) * (-rate - middle)).collect();
    let scenario = domain.scenario(&point);
    let is_inside = !domain.is_discrete() && contains(model, &geometry, &scenario)?;
    is_inside.then(|| geometry.complete(&scenario)).transpose()
}
