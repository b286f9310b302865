//! Bounds from the scenarios in which a rule's rows are tight (Hadjiyiannis, Goulart and Kuhn, A Scenario Approach for
//! Estimating the Suboptimality of Linear Decision Rules, 2011).

use crate::conic::{Geometries, Geometry, Scenario, contains};
use crate::error::Result;
use crate::ir::{Content, Expr, Interval, Layout, Model, Monomial, Role, Symbol, Term, Terms};
use crate::methods::step::{Found, Step, size};
use crate::methods::worst::Maximizer;
use crate::methods::{deterministic, scenarios};
use crate::reformulate::plain_counterpart;
use crate::solve::Control;
use crate::tolerance::{AGREEMENT, NEGLIGIBLE, SLIVER, THIN};

/// Bounds the model by the best rule's tight scenarios and those known before; `with_landmarks`, by the set's ends too.
pub(crate) fn tight_scenarios(model: &Model, with_landmarks: bool) -> Step {
    let (name, terms, model) = ("tight scenarios", 2 * size(model), model.clone());
    let purpose = "the model on the scenarios where the best rule is tight gives a bound";
    let step = Step::new(name, purpose, move |findings, control| {
        if with_landmarks {
            findings.store().add(scenarios::landmarks(&model, &Geometry::new(&model, 0)?.whole())?);
        }
        if let Some((_, found)) = findings.best().filter(|best| !best.1.model.has_recourse()) {
            let (search, contents) = (control.share(0.6), model.contents());
            let tight = search.during(|| binding(&found, &search)).unwrap_or_default();
            findings.store().add(tight.into_iter().map(|binding| binding.scenario));
            let mut costs = model.objective.chunks(1).map(|term| Content::of(term, &contents));
            if costs.any(|content| content.parameter && content.variable()) {
                findings.store().add(search.during(|| saddle(&found, &search)).unwrap_or_default());
            }
            let mut store = findings.store();
            store.budget = store.budget.max(found.model.rows.terms());
        }
        scenarios::bound(name, &model, findings, control)
    });
    step.terms(terms)
}

/// The latest model on the way to this one that still has parameters.
pub(crate) fn last_uncertain(model: &Model) -> Option<&Model> {
    std::iter::successors(Some(model), |model| model.parent())
        .find(|model| model.symbols.iter().any(Symbol::is_parameter))
}

/// A scenario in which a row is tight.
pub(crate) struct Binding {
    pub scenario: Scenario,
    pub region: u32,
    pub is_objective: bool,
    /// How far the cost there passes the policy's objective, which the large multipliers of a thin part can let it do.
    pub excess: f64,
}

/// Where the rows of a policy are tight, the objective's first.
pub(crate) fn binding(found: &Found, control: &Control) -> Result<Vec<Binding>> {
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
fn saddle(found: &Found, control: &Control) -> Result<Option<Scenario>> {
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
