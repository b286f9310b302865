//! The choice of steps for a model. `solve()` runs them, and `explain()` prints them.
//!
//! Cheap policies and cheap bounds come first, so that a stop at any time finds both. A step that may run for long has a
//! share of the time, and the run ends as soon as the gap is closed.

use std::rc::Rc;
use std::time::Duration;

use super::deterministic::Prepared;
use super::generation::{Turns, exact_search};
use super::rules::{self, Ladder};
use super::step::{self, Beginning, Findings, Found, Step};
use super::{nonconvex, partition, robust, scenarios};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{self, Id, Interval, Model, Relation, StepKind, Symbol};
use crate::options::{Method, Start, Stop};
use crate::reformulate::{
    Rule, eliminate_within, partial_counterpart, plain_counterpart, with_auxiliaries, with_convex_stages, with_rule,
};
use crate::solve::{Control, watch};

/// The most terms of a model on all its scenarios that `solve()` takes on.
const MOST_TERMS: usize = 200_000;

/// Minimizes `Draft::objective` by the method, and is back on time whatever a step is doing.
pub(crate) fn solve(model: &Model, method: Method, control: &Control) -> Result<Found> {
    solve_from(model, method, None, control)
}

/// The same, from what an earlier solution gives.
pub(crate) fn solve_from(model: &Model, method: Method, start: Option<&Start>, control: &Control) -> Result<Found> {
    let findings = Findings::new(control.gap);
    findings.store().beginning = start.map(|start| Beginning::new(model, start));
    let (model, shared) = (model.clone(), findings.clone());
    let grace = || Duration::from_millis(120) + control.elapsed() / 40;
    let ending = watch(control, grace, move |control| match steps(&model, method) {
        Ok(mut steps) => {
            let first = shared.store().beginning.as_ref().and_then(|beginning| earlier_integers(&model, beginning));
            steps.splice(..0, first.filter(|_| method == Method::Auto));
            step::run(steps, &shared, control)
        }
        Err(error) => control.stopped().filter(|_| !matches!(error.kind(), ErrorKind::Data)).ok_or(error),
    });
    if ending.is_none() {
        findings.raise(control.reported_bound());
    }
    findings.finish(ending.unwrap_or(Ok(Stop::TimeLimit)), control)
}

fn steps(model: &Model, method: Method) -> Result<Vec<Step>> {
    let refuse = |needs: &str, advice: &str| Err(Error::unsupported(format!("`{method}` needs {needs}")).note(advice));
    let has_recourse = model.has_recourse();
    match method {
        Method::Auto => Ok(Plan::new(model)?.steps),
        Method::Spatial | Method::R4b | Method::AroQo | Method::Rounding if has_recourse => {
            refuse("a model with no `exists` variable", "apply `with_rule` first, or use `auto`")
        }
        Method::Spatial | Method::R4b | Method::AroQo | Method::Rounding => {
            Ok(vec![nonconvex::step(&plain_counterpart(model)?, method)])
        }
        Method::CuttingPlane if has_recourse => {
            refuse("a model with no `exists` variable", "apply `with_rule` first, or use `ccg`")
        }
        Method::CuttingPlane | Method::Ccg | Method::Benders if !has_recourse => {
            Ok(vec![robust::cutting_planes(model, "as asked", |model| Ok(model.clone()))])
        }
        Method::Vertices => Ok(vec![scenarios::solve_whole(model, scenarios::on_vertices(model)?)]),
        _ if !has_recourse => {
            refuse("a second stage, and this model has no `exists` variable", "`auto` takes any model")
        }
        Method::CoveringLp => rules::covering_lp(model),
        Method::Perspective => rules::perspective_restriction(model),
        Method::AlternatingCuts | Method::DualCuts => rules::local_cuts(model, method),
        Method::Copositive => rules::copositive(model),
        Method::ScoNlsdr => rules::with_disjunctions(model),
        Method::CuttingPlane | Method::Ccg | Method::Benders | Method::Scobb | Method::Fbb | Method::Kkt => {
            let search = Turns::new(exact_search(&simplified(model)?, method)?);
            let [fixed, affine] = [Rule::Static, Rule::Affine].map(|rule| rules::fallback(model, rule));
            Ok(vec![search.first().share(0.9), fixed.share(0.3), affine, search.again()])
        }
    }
}

/// What `Auto` makes of a model.
pub(crate) struct Plan {
    /// Such as "two-stage robust".
    pub class: String,
    /// Why the model is in it, in a sentence.
    pub reason: String,
    /// The model that the steps work on, after the passes that they share.
    model: Model,
    pub steps: Vec<Step>,
}

impl Plan {
    pub fn new(model: &Model) -> Result<Self> {
        let model = if model.has_recourse() { simplified(model)? } else { model.clone() };
        if model.is_deterministic() {
            let prepared = Prepared::new(&model)?;
            let (class, reason) = prepared.class();
            return Ok(Self { class: format!("deterministic {class}"), reason, model, steps: vec![prepared.step()] });
        }
        if model.has_recourse() { Self::adjustable(model) } else { Self::robust(model) }
    }

    /// The end of the chain of passes that is worth showing: a counterpart, under the affine rule if need be.
    pub fn derived(&self) -> Result<Model> {
        let derived = match self.model.has_recourse() {
            true => rules::restrict(&self.model, Rule::Affine),
            false => partial_counterpart(&self.model),
        };
        derived.or_else(|error| match error.kind() {
            ErrorKind::Unsupported | ErrorKind::TooLarge => Ok(self.model.clone()),
            _ => Err(error),
        })
    }

    fn robust(model: Model) -> Result<Self> {
        let class = "static robust".into();
        let reason = "it has uncertain parameters, and every variable is decided now".into();
        let derived = robust::derive(&model)?;
        // Sums of maxima are a second stage, which has local search and rules where cutting planes have neither.
        let opened = derived.as_ref().err().filter(|error| error.kind() == ErrorKind::Unsupported);
        if let Some(opened) = opened.and_then(|_| with_auxiliaries(&partial_counterpart(&model).ok()?))
            && exact_search(&opened, Method::AlternatingCuts).is_ok_and(|search| !search.is_nested())
        {
            return Ok(Self { class, reason, ..Self::new(&opened)? });
        }
        Ok(Self { class, reason, steps: robust::steps(&model, &derived)?, model: derived.unwrap_or(model) })
    }

    fn adjustable(model: Model) -> Result<Self> {
        let generation = match exact_search(&model, Method::Auto) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Self::general(model, error.headline(), None);
            }
            Ok(nested) if nested.is_nested() => {
                let reason =
                    "every `exists` variable sees all that its rows mention, and the second stage is not convex";
                return Self::general(model, reason.into(), Some(Turns::new(nested)));
            }
            generation => generation?,
        };
        // Where every round proves its decisions, or there are no rounds, rules have little to add.
        let is_direct = generation.proves_quickly() || !generation.has_master();
        let has_balances = !is_direct && generation.oracles().any(|oracle| oracle.has_balances());
        let (searched, search) = (generation.model().clone(), Turns::new(generation));
        let ladder = Ladder::new(&searched);
        let compact = ladder.compact().filter(|_| !is_direct);
        let other = compact.is_some().then(|| search.other_style()).transpose()?.flatten();
        let brief = |microseconds_a_term: u32, share: f64| {
            let time = Duration::from_micros(step::size(&model) as u64) * microseconds_a_term;
            other.as_ref().map(|other| other.brief(time, share).share(0.8))
        };
        // Integers make a rule's program a search, which takes many times as long.
        let has_integers = model.symbols.iter().any(|symbol| symbol.is_decision() && symbol.integer);
        let rule_time = ladder.expected_time() * if has_integers { 10 } else { 1 };
        let steps = [
            has_balances.then(|| search.early().share(0.95)),
            Some(rules::first_policy(&searched, is_direct).share(if is_direct { 0.15 } else { 0.4 })),
            brief(5, 0.2),
            compact.map(|step| step.share(0.3)),
            brief(70, 0.3),
            Some(match is_direct {
                true => search.first().share(0.9),
                // The affine rule waits until it would add no more than a third to the time.
                false => search.first().share(0.7).patience(Duration::from_secs(1) + 3 * rule_time),
            }),
            Some(ladder.widest().share(0.7)),
            Some(rules::tight_scenarios(&searched, false).share(0.3)),
            Some(search.again()),
            rules::piecewise(&model)?.map(|step| step.share(0.5)),
            Some(partition::refine(&model)),
        ];
        let reason = "every `exists` variable sees all that its rows mention, and the second stage is convex".into();
        Ok(Self { class: "two-stage robust".into(), reason, model, steps: steps.into_iter().flatten().collect() })
    }

    /// For a model that has no convex second stage, for this reason. One with two stages may have a nested search.
    fn general(model: Model, reason: String, nested: Option<Rc<Turns>>) -> Result<Self> {
        let class = if nested.is_some() { "two-stage robust" } else { "adjustable robust" }.into();
        if let Some(whole) = scenarios::on_all_points(&model, MOST_TERMS)? {
            let derived = whole.0.clone();
            return Ok(Self { class, reason, steps: vec![scenarios::solve_whole(&model, whole)], model: derived });
        }
        let ladder = Ladder::new(&model);
        let compact = ladder.compact();
        let is_large = compact.is_some();
        let is_kinked = rules::has_several_budgets(&model)?;
        let piecewise = |is_due: bool, share: f64| {
            is_due.then(|| rules::piecewise(&model)).transpose().map(|step| Some(step.flatten()?.share(share)))
        };
        let steps = [
            nested.as_ref().map(|search| search.first().share(0.2).patience(Duration::from_secs(1))),
            is_large.then(|| rules::first_policy(&model, false).share(0.15)),
            compact.map(|step| step.share(0.3)),
            is_large.then(|| rules::tight_scenarios(&model, true).share(0.15)),
            Some(ladder.widest().share(if nested.is_some() { 0.25 } else { 0.85 })),
            nested.as_ref().map(|search| search.again().share(0.7)),
            piecewise(is_kinked, 0.9)?,
            Some(rules::tight_scenarios(&model, true).share(if nested.is_some() { 0.2 } else { 1.0 })),
            (is_large && nested.is_none()).then(|| scenarios::scenario_tree(&model).share(0.7)),
            elimination(&model),
            piecewise(!is_kinked, 0.5)?,
            Some(partition::refine(&model).terms(16 * rules::affine_terms(&model, usize::MAX))),
            nested.as_ref().map(|search| search.again()),
        ];
        Ok(Self { class, reason, model, steps: steps.into_iter().flatten().collect() })
    }
}

/// For a model with no recourse. Scenario generation uses an earlier solution by itself.
fn earlier_integers(model: &Model, beginning: &Beginning) -> Option<Step> {
    let integers: Vec<(Id, f64)> = beginning.decisions(model).filter(|pair| model[pair.0].integer).collect();
    let (name, purpose) = ("start", "the integers keep their earlier values, for a first answer");
    (!integers.is_empty() && !model.has_recourse()).then(|| {
        let mut draft = model.draft();
        integers.iter().for_each(|&(id, value)| draft[id].bounds = Interval::point(value));
        let fixed = draft.finish_step(ir::Step::new(model, "earlier integers", Relation::Restriction, purpose));
        let step = Step::new(name, purpose, move |findings, control| {
            let solved = Plan::new(&fixed).and_then(|plan| step::solve(plan.steps, &control.inner()));
            findings.consider(name, solved.map(|found| Found { duals: None, ..found }), control)
        });
        step.share(0.2)
    })
}

/// For a small model. A rule loses nothing on an eliminated variable, and a model with many stages may be left with two.
fn elimination(model: &Model) -> Option<Step> {
    let is_fresh = model.rows.terms() <= 5000 && model.steps().all(|step| step.kind != StepKind::Elimination);
    let (model, count) = (model.clone(), |model: &Model| model.ids(Symbol::is_recourse).count());
    let purpose = "the variables that cost few rows are eliminated, and the smaller model gets a plan of its own";
    is_fresh.then(|| {
        Step::new("elimination", purpose, move |findings, control| {
            match eliminate_within(&model, 2 * model.rows.len() + 20) {
                Ok(fewer) if count(&fewer) < count(&model) => step::run(Plan::new(&fewer)?.steps, findings, control),
                _ => Ok(Stop::MethodExhausted),
            }
        })
    })
}

/// An earlier model with the same optimum that is easier to search: the one before a partition, or before a dual whose
/// prices form a curved set or multiply its recourse. Prices near the edge of such a set weigh the objective by next to nothing, and are known
/// too roughly to bound it.
fn easier_twin(model: &Model) -> &Model {
    let twins = model.steps().take_while(|step| step.relation == Relation::Equivalent && step.parent.has_recourse());
    let has_curved_prices = |parent: &Model| {
        let is_product = |term: &ir::Term| {
            [Symbol::is_recourse, Symbol::is_parameter].iter().all(|is| term.factors().iter().any(|&id| is(&model[id])))
        };
        model.sources[parent.sources.len()..].iter().any(|source| {
            source.rows.iter().any(|row| !model.is_affine(row.terms))
                || model.rows.iter().flat_map(|row| row.terms).any(is_product)
        })
    };
    let model = twins.map(|step| &step.parent).filter(|parent| has_curved_prices(parent)).last().unwrap_or(model);
    match model.parent() {
        Some(parent) if model.regions.len() > parent.regions.len() && model.relation() == Relation::Equivalent => {
            easier_twin(parent)
        }
        _ => model,
    }
}

/// The easier twin, with the variables that see nothing decided now, and the terms that are concave in the uncertainty lifted.
fn simplified(model: &Model) -> Result<Model> {
    let model = easier_twin(model);
    let is_blind = |id: &Id| model.view(*id).is_some_and(|view| view.sees.is_empty());
    match &model.ids(Symbol::is_recourse).filter(is_blind).collect::<Vec<_>>()[..] {
        [] => with_convex_stages(model),
        blind => with_convex_stages(&with_rule(model, Rule::Static, blind)?),
    }
}
