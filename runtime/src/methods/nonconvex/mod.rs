//! Deterministic models that are not convex: bilinear, quadratic, convex maximization, and whatever else can be stated.

mod aro_qo;
mod conic_root;
mod corner;
mod ellipsoid;
mod faces;
mod factor;
mod local;
mod maxima;
mod portfolio;
mod problem;
mod quadric;
mod r4b;
mod rounding;
mod semidefinite;
mod shifted;
mod spatial;

use std::sync::Arc;

use super::step::{Findings, Found, Step, verdict};
use crate::conic::{Groups, Ranges, Scenario, two_colours};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Expr, Id, Interval, Model, Substitution, Symbol};
use crate::options::{Method, Stop};
use crate::solve::{Control, reconciled};
use local::LocalSearch;
use portfolio::{Portfolio, Strategy};
use problem::{Best, Problem, Sides};
use spatial::{Form, Spatial};

/// The most products that get a column each for the products of constraints.
const LARGEST_LIFTING: usize = 40_000;

pub(super) const NAME: &str = "global search";
pub(super) const PURPOSE: &str = "local search gives decisions first, and then takes turns with branch-and-bound on \
                                  several convex relaxations, the cheapest first, which gives the bound";

/// The search by a named method.
pub(super) fn step(model: &Model, method: Method) -> Step {
    let model = model.clone();
    Step::new(NAME, PURPOSE, move |findings, control| {
        findings.settle(NAME, solve(&model, method, Some(findings), control), control)
    })
    .decisive()
}

/// Minimizes the objective of a deterministic model globally, or as far as the method and the limits allow. `findings`
/// get each answer on the way, since a run may have to end without waiting for the search.
pub(super) fn solve(model: &Model, method: Method, findings: Option<&Findings>, control: &Control) -> Result<Found> {
    let (searched, origins) = centered(model)?.unwrap_or_else(|| (model.clone(), Scenario::default()));
    let model = model.clone();
    let restore = Arc::new(move |values: &[f64], objective: f64| {
        let mut values = values[..model.symbols.len()].to_vec();
        origins
            .iter()
            .for_each(|(id, origin)| values[id.index()] = model[id].bounds.nearest(origin + values[id.index()]));
        Found::new(&model, values, objective, f64::NEG_INFINITY, Stop::MethodExhausted)
    });
    let mut best = Best::new(control.gap);
    if let Some((findings, restore)) = findings.cloned().zip(Some(restore.clone())) {
        best = best.telling(move |objective, values| _ = findings.offer(objective, || restore(values, objective)));
    }
    let found = search(&searched, method, &best, control)?;
    Ok(Found { bound: found.bound, stop: found.stop, ..restore(&found.values, found.objective) })
}

/// The model with each decision whose range is narrow and far off measured from there, and those origins. The planes
/// under a product of such decisions would otherwise cancel to rounding.
fn centered(model: &Model) -> Result<Option<(Model, Scenario)>> {
    let (mut ranges, mut draft) = (Ranges::within(model, model.rows.iter()), model.without_rows());
    let origin = |id: Id| {
        let range = ranges.of_symbol(model, id);
        let origin = if model[id].integer { range.middle().round() } else { range.middle() };
        (range.abs().lower > 100.0 * range.width() && range.width() > 0.0).then_some((id, origin))
    };
    let origins: Vec<(Id, f64)> = model.ids(Symbol::is_decision).filter_map(origin).collect();
    if origins.is_empty() {
        return Ok(None);
    }
    let mut shift: Substitution = origins.iter().map(|&(id, origin)| (id, Expr::from(id) + origin)).collect();
    origins.iter().for_each(|&(id, origin)| draft[id].bounds = model[id].bounds + Interval::point(-origin));
    draft.objective = shift.apply(&mut draft, &model.objective)?;
    model.rows.iter().try_for_each(|row| shift.push(&mut draft, row))?;
    Ok(Some((draft.finish(), origins.into_iter().collect())))
}

fn search(model: &Model, method: Method, best: &Best, control: &Control) -> Result<Found> {
    let problem = Arc::new(Problem::new(model)?);
    if problem.program.has_crossed_bounds() {
        return Err(verdict::infeasible());
    }
    let local = LocalSearch::new(&problem, control.seed);
    let mut portfolio = Portfolio::new(local.clone());
    match method {
        Method::Auto => {
            // Where the set is not bounded this search refuses, and the general ones take over.
            match sum_of_maxima(&problem, &local, best, control) {
                Err(error) if error.kind() == ErrorKind::Unsupported => {}
                Ok(false) => {}
                outcome => return outcome.and_then(|_| conclude(&problem, best, best.bound(), control)),
            }
            best.raise(ellipsoid::solve(&problem, best));
            portfolio.add(3.0, 0, || faces::Faces::new(&problem));
            if Sides::of(&problem).is_some() {
                // On a smaller problem, the products of constraints prove more at once.
                portfolio.add(3.0, 0, || corner::Corner::new(&problem).filter(|_| problem.columns() >= 250));
            } else {
                let delay = 5_000_000 + 300 * problem.columns().min(1000).pow(3) as u64;
                portfolio.add(3.0, 0, || corner::Corner::new(&problem));
                portfolio.add(1.0, 1, || shifted::Shifted::new(&problem, local.clone()));
                portfolio.add(1.0, delay, || semidefinite::Semidefinite::new(&problem, local.clone()));
            }
            if let Some(root) = conic_root::ConicRoot::new(&problem, local.clone()) {
                portfolio.add(1.0, root.expected_work(), || Some(root));
            }
            add_spatial(&mut portfolio, &problem, &local);
        }
        Method::Spatial => add_spatial(&mut portfolio, &problem, &local),
        Method::R4b => return r4b::solve(&problem, best, control),
        Method::AroQo => return aro_qo::solve(&problem, best, control),
        Method::Rounding => return rounding::solve(&problem, best, control),
        other => {
            return Err(Error::unsupported(format!("`{other}` is for models with uncertainty, and this one has none"))
                .note("`auto` and `spatial` take any deterministic model"));
        }
    }
    finish(&problem, portfolio, best, control)
}

/// Says whether the problem has that shape.
fn sum_of_maxima(problem: &Arc<Problem>, local: &LocalSearch, best: &Best, control: &Control) -> Result<bool> {
    let Some((mut maxima, mut tree)) = maxima::Maxima::new(problem) else { return Ok(false) };
    if maxima.is_large_and_curved() {
        maxima.climb_from_afar(best, control)?;
        let (mut root, part) =
            (conic_root::ConicRoot::perspective(problem, local.clone()), control.clone().expendable());
        part.during(|| root.advance(0, best, &part))?;
        best.raise(root.bound());
    }
    tree.run(&mut maxima, best, control).map(|_| true)
}

fn finish(problem: &Problem, mut portfolio: Portfolio<'_>, best: &Best, control: &Control) -> Result<Found> {
    let stop = portfolio.run(best, control)?;
    match portfolio.refusal {
        Some(refusal) if best.bound() == f64::NEG_INFINITY && stop == Stop::MethodExhausted => Err(refusal),
        _ => conclude(problem, best, best.bound(), control),
    }
}

/// The answer, from the best point and a proven bound.
fn conclude(problem: &Problem, best: &Best, bound: f64, control: &Control) -> Result<Found> {
    let Some((objective, values)) = best.best() else {
        return Err(if bound == f64::INFINITY { verdict::infeasible() } else { verdict::undecided(bound, control) });
    };
    let bound = reconciled(bound, objective);
    control.report(NAME, objective, bound);
    Ok(Found::new(&problem.model, values, objective, bound, control.ending(objective, bound)))
}

/// Spatial branch-and-bound on each way to write the problem: by eigenvectors, with the products of constraints, and
/// term by term.
fn add_spatial<'a>(portfolio: &mut Portfolio<'a>, problem: &'a Arc<Problem>, local: &'a LocalSearch) {
    let search = |form: Form| Spatial::new(form.finish(), local.clone());
    // The larger the objective, the dearer a first turn with a column for each product, and the later it comes.
    let size = (problem.program.quadratic.len() as u64).pow(2);
    let (share, [spectral, products, termwise]) = match Sides::of(problem) {
        Some(_) => (0.2, [200_000_000 + size / 10, 0, size.saturating_mul(300)]),
        None => (1.0, [size / 10, 3 * size, size.saturating_mul(30)]),
    };
    let has_rows = |form: &Form| form.lifting.as_ref().is_some_and(|lifting| lifting.has_constraints());
    portfolio.add(share, spectral, move || Form::new(problem).spectral().map(search));
    portfolio.add(1.0, products, move || lifted(problem).filter(has_rows).map(search));
    portfolio.add(1.0, termwise, move || Some(search(Form::new(problem).termwise())));
}

/// The form with a column for every product of two sides, which are the same where the products fall into no two.
fn lifted(problem: &Arc<Problem>) -> Option<Form> {
    let form = Form::new(problem).termwise();
    let [left, right] = lifted_sides(&form);
    let size = left.len() * right.len() / if left == right { 2 } else { 1 };
    (1..=LARGEST_LIFTING).contains(&size).then(|| form.lifted(left, right))
}

fn lifted_sides(form: &Form) -> [Vec<usize>; 2] {
    let problem = &form.problem;
    let mut groups = Groups::new();
    form.rows.iter().for_each(|row| groups.join(row.form.entries.iter().map(|entry| entry.0)));
    form.cones.iter().for_each(|(_, rows)| groups.join(rows.iter().flat_map(|row| &row.entries).map(|entry| entry.0)));
    let group: Vec<usize> = (0..form.cost.len()).map(|j| groups.find(j)).collect();
    let pairs = || form.products.keys().map(|&(a, b)| [a, b]);
    let sides = |colour: &dyn Fn(usize) -> Option<usize>| {
        [0, 1].map(|side| (0..group.len()).filter(|&j| colour(j) == Some(side)).collect::<Vec<usize>>())
    };
    let disjoint =
        two_colours(group.len(), pairs().map(|pair| pair.map(|j| group[j]))).filter(|_| problem.links.is_empty());
    if let Some(colours) = disjoint {
        sides(&|j| colours[group[j]])
    } else if let Some(colours) = two_colours(group.len(), pairs()).filter(|_| !problem.links.is_empty()) {
        sides(&|j| colours[j])
    } else {
        // The columns that share rows with the factors come along, if they are few.
        let mut factors: Vec<usize> = pairs().flatten().collect();
        factors.sort_unstable();
        factors.dedup();
        let mut is_tied = vec![false; group.len()];
        factors.iter().for_each(|&j| is_tied[group[j]] = true);
        let tied: Vec<usize> = (0..group.len()).filter(|&j| is_tied[group[j]]).collect();
        let columns = if problem.links.is_empty() && tied.len() <= 2 * factors.len() + 10 { tied } else { factors };
        [columns.clone(), columns]
    }
}
