//! The methods for a model with recourse, and the order in which `solve()` tries them.

use std::sync::Arc;
use std::time::Duration;

use super::generation::Generation;
use super::policies;
use super::pool::{self, Pool};
use super::refine::Refinement;
use super::worst::Proof;
use super::{Answer, Found, deterministic, robust, sampled};
use crate::conic::{Geometries, Geometry, Scenario, Shape};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Model, Relation, StepKind, Symbol};
use crate::options::{Method, Stop};
use crate::reformulate::{
    Rule, Stage, eliminate_within, on_scenarios, partial_counterpart, pieces, with_auxiliaries, with_rule,
};
use crate::solve::Control;

/// The most terms of a model on all its scenarios that `solve()` takes on.
pub(super) const MOST_TERMS: usize = 200_000;

/// `control`, ending after a share of the time that is left.
pub(super) fn slice(control: &Control, share: f64) -> Control {
    control
        .clone()
        .within(control.remaining().unwrap_or(Duration::from_secs(60)).min(Duration::from_secs(1 << 30)).mul_f64(share))
}

/// An earlier model with the same optimum that is easier to search: the one before a partition, or before a dual whose
/// prices form a curved set. Prices near the edge of such a set weigh the objective by next to nothing, and are known
/// too roughly to bound it.
fn easier_twin(model: &Model) -> &Model {
    let twins = model.steps().take_while(|step| step.relation == Relation::Equivalent && step.parent.has_recourse());
    let has_curved_prices = |parent: &Model| {
        model.sources[parent.sources.len()..]
            .iter()
            .any(|source| source.rows.iter().any(|row| !model.is_affine(row.terms)))
    };
    let model = twins.map(|step| &step.parent).filter(|parent| has_curved_prices(parent)).last().unwrap_or(model);
    match model.parent() {
        Some(parent) if model.regions.len() > parent.regions.len() && model.relation() == Relation::Equivalent => {
            easier_twin(parent)
        }
        _ => model,
    }
}

/// The easier twin, with the variables that see nothing decided now.
pub(super) fn simplified(model: &Model) -> Result<Model> {
    let model = easier_twin(model);
    let is_blind = |id: &Id| model.view(*id).is_some_and(|view| view.sees.is_empty());
    match &model.ids(Symbol::is_recourse).filter(is_blind).collect::<Vec<_>>()[..] {
        [] => Ok(model.clone()),
        blind => with_rule(model, Rule::Static, blind),
    }
}

/// Sums of maxima are a second stage, which has local search and rules where cutting planes have neither.
pub(super) fn as_two_stage(model: &Model) -> Option<Model> {
    let opened = with_auxiliaries(&partial_counterpart(model).ok()?)?;
    exact_search(&opened, Method::AlternatingCuts).is_ok().then_some(opened)
}

pub(super) fn solve(model: &Model, control: &Control) -> Result<Found> {
    let model = &if model.has_recourse() { simplified(model)? } else { model.clone() };
    if !model.has_recourse() {
        return robust::solve(model, control, &|| as_two_stage(model).map(|opened| solve(&opened, control)));
    }
    let (mut stop, mut answer) = (Stop::MethodExhausted, Arc::new(Answer::new(control.gap)));
    match exact_search(model, Method::Auto) {
        Ok(generation) => {
            answer = generation.answer.clone();
            stop = two_stage(model, generation, &answer, control)?;
        }
        Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
        Err(_) => {
            if let Some(whole) = on_all_points(model, MOST_TERMS)? {
                return solve_whole(model, whole, control);
            }
            Refinement::new(model)?.run(&answer, false, control)?;
            if !answer.is_closed(control)
                && control.stopped().is_none()
                && let Some(fewer) = with_fewer_variables(model)
            {
                match solve(&fewer, control) {
                    Ok(found) => {
                        answer.prove("elimination", found.bound, control);
                        stop = found.stop;
                        answer.take("elimination", found, control);
                    }
                    Err(error) if answer.allows(&error) => return Err(error),
                    Err(_) => {}
                }
            }
        }
    }
    if !answer.is_closed(control) && control.stopped().is_none() {
        if has_centered_norm(model)? {
            let restricted = policies::restrict(model, Rule::Piecewise);
            let solved =
                restricted.and_then(|restricted| deterministic::solve(&restricted, &slice(&control.inner(), 0.5)));
            answer.consider("piecewise rule", solved, control)?;
        }
        match Refinement::new(model)?.run(&answer, true, control) {
            Err(error) if !answer.allows(&error) && (answer.has_answer() || error.kind() == ErrorKind::Unbounded) => {}
            refined => stop = refined?,
        }
    }
    answer.finish(stop, control)
}

/// Whether a norm bounds deviations of both signs, which is where a piecewise rule gains most.
fn has_centered_norm(model: &Model) -> Result<bool> {
    Ok(Geometry::new(model, 0)?.blocks.iter().any(|block| match &block.shape {
        Shape::Ball(ball) => ball
            .center
            .iter()
            .zip(&block.bounds)
            .any(|(&center, bounds)| bounds.lower < center && center < bounds.upper),
        _ => false,
    }))
}

/// The model after the eliminations that cost few rows, if there are any. A rule loses nothing on an eliminated variable,
/// and a model with many stages may be left with two.
fn with_fewer_variables(model: &Model) -> Option<Model> {
    let count = |model: &Model| model.ids(Symbol::is_recourse).count();
    let is_fresh = model.rows.terms() <= 5000 && model.steps().all(|step| step.kind != StepKind::Elimination);
    let fewer = is_fresh.then(|| eliminate_within(model, 2 * model.rows.len() + 20).ok()).flatten()?;
    (count(&fewer) < count(model)).then_some(fewer)
}

pub(super) fn exact_search(model: &Model, method: Method) -> Result<Generation> {
    pieces(model)?;
    Generation::new(&partial_counterpart(model)?, method)
}

/// The exact search first, for as long as it is likely to need. Then rules, so that a stop finds a guarantee. Then the
/// exact search again, from the scenarios that it has.
fn two_stage(model: &Model, mut generation: Generation, answer: &Answer, control: &Control) -> Result<Stop> {
    let is_costly =
        |oracle: &&super::worst::Oracle| !oracle.stage.program.is_linear() && oracle.stage.program.nonzeros() > 5000;
    let is_quick = generation
        .oracles()
        .all(|oracle| oracle.proof == Proof::Vertices || oracle.forms.is_some_and(|forms| forms <= 12));
    let mut share = if is_quick { 0.7 } else { 0.4 };
    if generation.is_anytime() && generation.oracles().any(|oracle| is_costly(&oracle)) {
        answer.consider("static rule", policies::solve(model, Rule::Static, &slice(control, 0.3)), control)?;
        share = if answer.has_answer() { 1.0 } else { share };
    }
    let mut run = |part: &Control| match generation.run(true, part) {
        Err(error) if matches!(error.kind(), ErrorKind::Solver | ErrorKind::Unsupported) => Ok(Stop::MethodExhausted),
        stop => stop,
    };
    let stop = run(&slice(control, share))?;
    if answer.is_closed(control) || control.stopped().is_some() || stop != Stop::TimeLimit {
        return Ok(stop);
    }
    answer.consider("static rule", policies::solve(model, Rule::Static, &slice(control, 0.3)), control)?;
    let part = if answer.has_answer() { slice(control, 0.6) } else { control.clone() };
    answer.consider("affine rule", policies::solve(model, Rule::Affine, &part), control)?;
    if answer.is_closed(control) { Ok(Stop::GapClosed) } else { run(control) }
}

/// A model on every point of its sets, with the points.
type Whole = (Model, Vec<Scenario>);

fn each(model: &Model) -> usize {
    model.rows.terms() + model.objective.len() + model.ids(Symbol::is_recourse).count() + 1
}

/// The model on every scenario, if they are finitely many and take at most this many terms.
pub(super) fn on_all_points(model: &Model, terms: usize) -> Result<Option<Whole>> {
    let domain = Geometry::reduced(model, 0)?.whole();
    let Some(points) = domain.points(terms / each(model)) else { return Ok(None) };
    let scenarios: Vec<Scenario> = points.iter().map(|point| domain.scenario(point)).collect();
    Ok(Some((on_scenarios(model, &scenarios, Relation::Equivalent)?, scenarios)))
}

fn solve_whole(model: &Model, (whole, scenarios): Whole, control: &Control) -> Result<Found> {
    sampled::solve(model, &whole, &scenarios, |_| true, control).map_err(|error| match error.kind() {
        ErrorKind::Infeasible => pool::explain(error, model, &whole, &scenarios, control),
        _ => error,
    })
}

/// Exact where every second stage is convex in the scenario, and for any model on finitely many scenarios.
pub(crate) fn on_vertices(model: &Model) -> Result<Whole> {
    if let Some(whole) = on_all_points(model, model.size_limit)? {
        return Ok(whole);
    }
    let (mut geometries, limit) = (Geometries::reduced(), model.size_limit / each(model));
    let mut mentioned = vec![Vec::new(); model.regions.len()];
    for piece in pieces(model)? {
        Stage::new(model, &piece, &*geometries.get(model, piece.region)?)?;
        mentioned[piece.region as usize].extend(piece.parameters);
    }
    let mut scenarios = Vec::new();
    for (region, parameters) in (0..).zip(mentioned).filter(|pair| pair.0 == 0 || !pair.1.is_empty()) {
        let geometry = geometries.get(model, region)?;
        let domain = geometry.domain(parameters);
        let Some(vertices) = domain.vertices(limit) else {
            let is_bounded = domain
                .blocks
                .iter()
                .all(|block| (0..block.ids.len()).all(|at| block.range(at).is_ok_and(|range| range.is_finite())));
            let error = match domain.is_polyhedral() && is_bounded {
                true => Error::new(
                    ErrorKind::TooLarge,
                    format!(
                        "the set has too many vertices to list: the size limit of {} allows {limit}",
                        model.size_limit
                    ),
                ),
                false => Error::unsupported("`vertices` needs a bounded polytope, and this set is curved or unbounded"),
            };
            return Err(error.note("`auto` and `ccg` visit only the scenarios that matter"));
        };
        for vertex in vertices {
            scenarios.push(geometry.complete(&domain.scenario(&vertex))?);
        }
    }
    Ok((on_scenarios(model, &scenarios, Relation::Equivalent)?, scenarios))
}

pub(super) fn by_vertices(model: &Model, control: &Control) -> Result<Found> {
    solve_whole(model, on_vertices(model)?, control)
}

/// The named exact methods.
pub(super) fn by_generation(model: &Model, method: Method, control: &Control) -> Result<Found> {
    let mut generation = exact_search(&simplified(model)?, method)?;
    let stop = generation.run(true, &slice(control, if control.remaining().is_some() { 0.9 } else { 1.0 }))?;
    let answer = generation.answer.clone();
    if !answer.has_answer() {
        answer.consider("static rule", policies::solve(model, Rule::Static, &slice(control, 0.3)), control)?;
        answer.consider("affine rule", policies::solve(model, Rule::Affine, control), control)?;
    }
    let stop = if stop == Stop::TimeLimit { generation.run(true, control)? } else { stop };
    answer.finish(stop, control)
}

/// Khademi's Algorithms 1 and 2, which bound a static policy by local search. The scenarios that they find prove no
/// decisions feasible, so they give a bound and never an objective.
pub(super) fn by_local_cuts(model: &Model, method: Method, control: &Control) -> Result<Found> {
    let mut generation = exact_search(model, method)?;
    let answer = generation.answer.clone();
    for (name, rule) in [("static rule", Rule::Static), ("affine rule", Rule::Affine)] {
        if !answer.has_answer() {
            answer.consider(name, policies::solve(model, rule, control), control)?;
        }
    }
    if let Some((_, policy)) = answer.best().filter(|_| method == Method::DualCuts) {
        let starts: Vec<Scenario> =
            policies::binding(&policy, control)?.into_iter().map(|binding| binding.scenario).collect();
        let mut values = policy.values[..model.symbols.len()].to_vec();
        values.resize(generation.symbols(), 0.0);
        generation.climb_from(&values, &starts, control)?;
        generation.solve_master(control)?;
    } else {
        generation.run(false, control)?;
    }
    answer.finish(Stop::MethodExhausted, control)
}

/// Solves a restriction that a method prescribes, and bounds the model by the scenarios that its answer is worst in.
pub(super) fn by_restriction(
    model: &Model,
    name: &'static str,
    restricted: &Model,
    control: &Control,
) -> Result<Found> {
    let answer = Answer::new(control.gap);
    let found = deterministic::solve(restricted, &control.inner()).map_err(|error| match error.kind() {
        ErrorKind::Infeasible => {
            Error::new(ErrorKind::Limit, format!("the {name} is infeasible, though the model may not be"))
                .note("`auto` settles whether it is")
                .with_bound(f64::NEG_INFINITY)
        }
        ErrorKind::Limit => error.with_bound(f64::NEG_INFINITY),
        _ => error,
    })?;
    answer.take(name, found.clone(), control);
    let mut pool = Pool::new(control.seed);
    if let Ok(mut generation) = exact_search(model, Method::AlternatingCuts) {
        let mut values = found.values[..model.symbols.len()].to_vec();
        values.resize(generation.symbols(), 0.0);
        pool.add(generation.worst_at(&values, control)?);
    }
    if found.model.steps().all(|step| step.keeps_duals) {
        pool.add(policies::binding(&found, control)?.into_iter().take(1).map(|binding| binding.scenario));
    }
    if !pool.scenarios().is_empty() {
        answer.prove("tight scenarios", pool.bound(model, control)?, control);
    }
    answer.finish(Stop::MethodExhausted, control)
}

pub(super) fn covering(model: &Model) -> Result<Model> {
    crate::reformulate::plain_counterpart(&with_rule(
        model,
        Rule::Covering,
        &model.ids(Symbol::is_recourse).collect::<Vec<_>>(),
    )?)
}
