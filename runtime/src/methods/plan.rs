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
use super::{dependent, nonconvex, partition, robust, scenarios};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{self, Id, Interval, Model, Relation, StepKind, Symbol};
use crate::options::{Method, Start, Stop};
use crate::reformulate::convexity::{self, Obstacle, convex_form};
use crate::reformulate::{Rule, eliminate_within, partial_counterpart, plain_counterpart, with_auxiliaries, with_rule};
use crate::reformulate::{
    counterpart, priced, to_robust, with_capped_lifts, with_convex_stages, with_nominal_laws, without_switches,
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
    let mut found = findings.finish(ending.unwrap_or(Ok(Stop::TimeLimit)), control)?;
    found.objective += convexity::complete(&found.model, &mut found.values);
    dependent::settled(found)
}

fn is_equivalent(derived: &Model, model: &Model) -> bool {
    derived
        .steps()
        .take(derived.steps().count() - model.steps().count())
        .all(|step| step.relation == Relation::Equivalent)
}

/// Solves a model that a step has made.
fn solve_part(model: &Model, control: &Control) -> Result<Found> {
    let mut found = step::solve(Plan::new(model)?.steps, control)?;
    found.objective += convexity::complete(&found.model, &mut found.values);
    Ok(found)
}

fn steps(model: &Model, method: Method) -> Result<Vec<Step>> {
    let refuse = |needs: &str, advice: &str| Err(Error::unsupported(format!("`{method}` needs {needs}")).note(advice));
    if model.has_laws() && method != Method::Auto {
        let robust = to_robust(model)?;
        return match is_equivalent(&robust, model) {
            true => steps(&robust, method),
            false => refuse("an exact robust form of the distributions", "use `auto`, or solve `to_robust()?`"),
        };
    }
    let has_recourse = model.has_recourse();
    // The global searches have their own uses for the quadratic rows.
    let is_global = matches!(method, Method::Auto | Method::Spatial | Method::R4b | Method::AroQo | Method::Rounding);
    let model = &if is_global { model.clone() } else { convex_form(model)? };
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
    /// Whether the steps search globally where that model is not convex in its variables.
    is_global: bool,
    pub steps: Vec<Step>,
}

impl Plan {
    pub fn new(model: &Model) -> Result<Self> {
        if model.has_laws() {
            return Self::distributed(model);
        }
        let model = convex_form(&if model.has_recourse() { simplified(model)? } else { model.clone() })?;
        // A row that has just become a cone may have been all that kept a stage from being convex.
        let model = if model.has_recourse() { with_convex_stages(&model)? } else { model };
        if model.is_deterministic() {
            let prepared = Prepared::new(&model)?;
            let ((class, reason), is_global) = (prepared.class(), !prepared.is_convex());
            return Ok(Self {
                class: format!("deterministic {class}"),
                reason,
                model,
                is_global,
                steps: vec![prepared.step()],
            });
        } else if !model.set_decisions().is_empty() {
            return Self::dependent(model);
        }
        if model.has_recourse() { Self::adjustable(model) } else { Self::robust(model) }
    }

    /// What calls for a global search, if the steps have one, and a convex spelling of it.
    pub fn obstacle(&self) -> Option<String> {
        let Obstacle { cause, advice } = self.is_global.then(|| convexity::obstacle(&self.model)).flatten()?;
        // The reason may name the term already.
        let cause = (!self.reason.contains(cause.split(", in ").next()?))
            .then(|| format!("It takes a global search, since {cause}"));
        cause
            .into_iter()
            .chain(advice)
            .map(|sentence| sentence + ".")
            .reduce(|first, second| format!("{first} {second}"))
    }

    /// The end of the chain of passes that is worth showing: a counterpart, under the affine rule if need be.
    pub fn derived(&self) -> Result<Model> {
        let derived = match self.model.has_recourse() {
            true => rules::restrict(&self.model, Rule::Affine),
            false => plain_counterpart(&self.model).or_else(|_| partial_counterpart(&self.model)),
        };
        derived.or_else(|error| match error.kind() {
            ErrorKind::Unsupported | ErrorKind::TooLarge => Ok(self.model.clone()),
            _ => Err(error),
        })
    }

    fn distributed(model: &Model) -> Result<Self> {
        let robust = with_capped_lifts(&to_robust(model)?);
        let plan = Self::new(&robust)?;
        let class =
            if model.laws().all(|own| own.1.is_fixed()) { "stochastic" } else { "distributionally robust" }.into();
        let reason = format!("it has a `forall z ~ P`, and the model that stands for it is {}", plan.class);
        if is_equivalent(&robust, model) {
            return Ok(Self { class, reason, ..plan });
        }
        let (name, nominal) = ("safe approximation", with_nominal_laws(model));
        let first = Step::new(name, "that model gives decisions, and no bound", move |findings, control| {
            findings.consider(name, solve_part(&robust, &control.restricted(name)), control)
        });
        let name = "one distribution";
        let bound =
            Step::new(name, "the model under one distribution of each set gives a bound", move |findings, control| {
                let exact = Some(to_robust(&nominal)?).filter(|robust| is_equivalent(robust, &nominal));
                match exact.map(|exact| solve_part(&exact, &control.inner())) {
                    Some(Err(error)) if error.kind() == ErrorKind::Infeasible => return Err(error),
                    Some(Err(error)) => findings.prove(name, error.bound().unwrap_or(f64::NEG_INFINITY), control),
                    Some(Ok(found)) => findings.prove(name, found.bound, control),
                    None => {}
                }
                Ok(control.ending(findings.objective(), findings.bound()))
            });
        Ok(Self { class, reason, steps: vec![first.share(0.8), bound], ..plan })
    }

    fn dependent(model: Model) -> Result<Self> {
        let (class, reason) =
            ("robust with dependent sets".into(), "an uncertainty set depends on the decisions".into());
        let recourse: Vec<Id> = model.ids(Symbol::is_recourse).collect();
        let ruled = if recourse.is_empty() { Ok(model.clone()) } else { with_rule(&model, Rule::Affine, &recourse) };
        let (search, name) = (dependent::search(&model, solve_part), "priced sets");
        let priced = match ruled.and_then(|ruled| priced(&ruled)) {
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge) => {
                return Ok(Self { class, reason, model, is_global: false, steps: vec![search] });
            }
            priced => priced?,
        };
        let is_exact = recourse.is_empty() && priced.relation() == Relation::Equivalent;
        let shown = counterpart(&priced).unwrap_or_else(|_| priced.clone());
        let first = match is_exact {
            true => Step::new(name, "the model over the fixed sets is solved", move |findings, control| {
                findings.settle(name, solve_part(&priced, &control.inner()), control)
            }),
            false => Step::new(name, "the restriction to fixed sets gives decisions", move |findings, control| {
                findings.consider(name, solve_part(&priced, &control.restricted(name)), control)
            }),
        };
        let first = if is_exact {
            first.share(0.6)
        } else {
            first.share(0.2).patience(Duration::from_millis(50) * step::size(&model).isqrt() as u32)
        };
        Ok(Self { class, reason, is_global: shown.is_deterministic(), model: shown, steps: vec![first, search] })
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
        Ok(Self {
            class,
            reason,
            steps: robust::steps(&model, &derived)?,
            is_global: true,
            model: derived.unwrap_or(model),
        })
    }

    fn adjustable(model: Model) -> Result<Self> {
        let generation = match exact_search(&model, Method::Auto) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Self::general(model, error.headline(), None);
            }
            Ok(nested) if nested.is_nested() => return Self::nested(model, Turns::new(nested)),
            generation => generation?,
        };
        // Where every round proves its decisions, or there are no rounds, rules have little to add.
        let components = Vec::from_iter(model.steps().flat_map(|step| &step.expansion).flat_map(|own| &own.components));
        let mut outcomes = components.iter().flat_map(|own| &own.support).flat_map(|support| &support.coordinates);
        // On a support with no end the search may prove nothing, where elimination does.
        let is_open = outcomes.any(|&id| !model[id].bounds.is_finite());
        let is_direct = (generation.proves_quickly() && !is_open) || !generation.has_master();
        let has_balances = !is_direct && generation.oracles().any(|oracle| oracle.has_balances());
        let (searched, search) = (generation.model().clone(), Turns::new(generation));
        let ladder = Ladder::new(&searched, Rule::Affine);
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
            is_open.then(|| elimination(&model, 16)).flatten().map(|step| step.share(0.3)),
            has_balances.then(|| search.early().share(0.95)),
            (!has_balances).then(|| search.warm().share(0.25).after_start()),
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
        Ok(Self {
            class: "two-stage robust".into(),
            reason,
            model,
            is_global: false,
            steps: steps.into_iter().flatten().collect(),
        })
    }

    /// For two stages, of which the second is not convex.
    fn nested(model: Model, search: Rc<Turns>) -> Result<Self> {
        let netted = without_switches(&model)?;
        if let Some(netted) = netted.as_ref().filter(|netted| netted.relation() == Relation::Equivalent) {
            return Self::new(netted);
        }
        let first = netted.map(|netted| between_convex_stages(&model, netted).share(0.7));
        let reason = "every `exists` variable sees all that its rows mention, and the second stage is not convex";
        let mut plan = Self::general(model, reason.into(), Some(search))?;
        plan.steps.splice(..0, first);
        Ok(plan)
    }

    /// For a model that has no convex second stage, for this reason. One with two stages may have a nested search.
    fn general(model: Model, reason: String, nested: Option<Rc<Turns>>) -> Result<Self> {
        let class = if nested.is_some() { "two-stage robust" } else { "adjustable robust" }.into();
        if let Some(whole) = scenarios::on_all_points(&model, MOST_TERMS)? {
            let derived = whole.0.clone();
            return Ok(Self {
                class,
                reason,
                steps: vec![scenarios::solve_whole(&model, whole)],
                is_global: true,
                model: derived,
            });
        }
        let is_kinked = rules::has_several_budgets(&model)?;
        let ladder = Ladder::new(&model, if is_kinked { Rule::Piecewise } else { Rule::Affine });
        let compact = ladder.compact();
        let is_large = compact.is_some();
        let steps = [
            nested.as_ref().map(|search| search.first().share(0.2).patience(Duration::from_secs(1))),
            is_large.then(|| rules::first_policy(&model, false).share(0.15)),
            compact.map(|step| step.share(0.3)),
            is_large.then(|| rules::tight_scenarios(&model, true).share(0.15)),
            Some(ladder.widest().share(if nested.is_some() { 0.25 } else { 0.85 })),
            nested.as_ref().map(|search| search.again().share(0.7)),
            scenarios::grid_of_outcomes(&model).map(|step| step.share(0.4)),
            Some(rules::tight_scenarios(&model, true).share(if nested.is_some() { 0.2 } else { 1.0 })),
            (is_large && nested.is_none()).then(|| scenarios::scenario_tree(&model).share(0.7)),
            elimination(&model, 2),
            rules::piecewise(&model)?.filter(|_| !is_kinked).map(|step| step.share(0.5)),
            Some(partition::refine(&model).terms(16 * rules::affine_terms(&model, usize::MAX))),
            nested.as_ref().map(|search| search.again()),
        ];
        Ok(Self { class, reason, model, is_global: true, steps: steps.into_iter().flatten().collect() })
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
            let solved = solve_part(&fixed, &control.inner());
            findings.consider(name, solved.map(|found| Found { duals: None, ..found }), control)
        });
        step.share(0.2)
    })
}

/// Solves a restriction with no integer recourse. Its scenarios then give a bound, with the model's integers relaxed.
fn between_convex_stages(model: &Model, restricted: Model) -> Step {
    let (name, mut relaxed) = ("netted flows", model.draft());
    model.ids(Symbol::is_recourse).for_each(|id| relaxed[id].integer = false);
    let purpose = "flows that a binary keeps apart are netted, which leaves a convex second stage and gives a guarantee. Its \
                   scenarios give a bound, with the binaries relaxed";
    let relaxed = relaxed.finish();
    Step::new(name, purpose, move |findings, control| {
        let own = control.restricted(name).share(0.85).with_gap(0.8 * control.gap);
        let solved = own.during(|| solve_part(&restricted, &own));
        findings.consider(name, solved.clone(), control)?;
        if let Ok(found) = solved {
            let mut search = exact_search(&relaxed, Method::Ccg)?;
            search.bound_beside(&search.decisions_of(&relaxed, &found), &found.scenarios, findings, control)?;
        }
        Ok(control.ending(findings.objective(), findings.bound()))
    })
}

/// For a small model. A rule loses nothing on an eliminated variable, and a model with many stages may be left with two.
fn elimination(model: &Model, growth: usize) -> Option<Step> {
    let is_fresh = model.rows.terms() <= 5000 && model.steps().all(|step| step.kind != StepKind::Elimination);
    let (model, count) = (model.clone(), |model: &Model| model.ids(Symbol::is_recourse).count());
    let purpose = "the variables that cost few rows are eliminated, and the smaller model gets a plan of its own";
    is_fresh.then(|| {
        Step::new("elimination", purpose, move |findings, control| {
            match eliminate_within(&model, growth * model.rows.len() + 20) {
                Ok(fewer) if count(&fewer) < count(&model) => step::run(Plan::new(&fewer)?.steps, findings, control),
                _ => Ok(Stop::MethodExhausted),
            }
        })
    })
}

/// An earlier model with the same optimum that is easier to search: the one before a partition, or before a dual whose
/// prices form a curved set or multiply its recourse. Prices near the edge of a curved set weigh the objective by next to
/// nothing, and are known too roughly to bound it.
fn easier_twin(model: &Model) -> &Model {
    let is_twin = |step: &&ir::Step| step.relation == Relation::Equivalent && step.parent.has_recourse();
    let twins = model.steps().take_while(|step| step.expansion.is_none()).take_while(is_twin);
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
