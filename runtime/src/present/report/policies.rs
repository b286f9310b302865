//! Policies against the best recourse: as curves along a line across the set, or as maps where it has two parameters.

use nalgebra::DVector;

use super::charts::{PATIENCE, SAMPLES, coordinates, farthest, figures, patiently};
use super::html::blocks;
use super::maps;
use super::plot::{GREEN, Mark, PALETTE, Plot};
use crate::conic::{Geometry, Scenario, contains};
use crate::error::Result;
use crate::ir::{Family, Id, Interval, Model, Relation, Role};
use crate::methods;
use crate::options::{Method, Options};
use crate::present::document::Block;
use crate::reformulate::on_scenarios;
use crate::solution::{Outcome, Solution};
use crate::solve::Control;

/// The points along a line, and the most elements that are drawn.
const STOPS: usize = 25;
const ELEMENTS: usize = 4;
pub(super) const BEST: &str = "best recourse in hindsight";

/// An answer whose policy is drawn, and its name in the key.
pub(super) type Named<'a> = (String, &'a Solution);

/// The best recourse is that for the decisions of `best`.
pub(super) fn section(shown: &[Named<'_>], best: &Solution) -> Result<String> {
    let maps = match coordinates(best.root())[..] {
        [] => return Ok(String::new()),
        [across, up] => maps::plots(shown, best, [across, up]).transpose(),
        _ => None,
    };
    let groups = match maps.unwrap_or_else(|| Ok(vec![curves(shown, best)?])) {
        Ok(groups) => groups.into_iter().map(|plots| figures(plots.into_iter().map(|plot| ("policies", Ok(plot))))),
        Err(error) => return figures([("policies", Err(error))]),
    };
    let whose = if shown.iter().all(|own| std::ptr::eq(own.1, best)) { "these" } else { "the best" };
    let meaning = format!("The {BEST} is what {whose} first decisions allow, once the whole scenario is known.");
    [Ok(blocks(&[Block::Paragraph(meaning)]))].into_iter().chain(groups).collect()
}

fn between(from: &Scenario, to: &Scenario, share: f64) -> Scenario {
    from.iter().map(|(id, value)| (id, value + share * (to.get(id).unwrap_or(value) - value))).collect()
}

/// Scenarios of the set in which `id` rises, and whether the other parameters stay put.
fn line(root: &Model, geometry: &Geometry, samples: &[Scenario], id: Id) -> Result<(Vec<Scenario>, bool)> {
    let (domain, ids) = (geometry.whole(), coordinates(root));
    if domain.is_discrete() {
        return Ok((samples.iter().take(STOPS).cloned().collect(), false));
    }
    let seen = |scenario: Scenario| scenario.iter().filter(|(id, _)| ids.contains(id)).collect::<Scenario>();
    let ends = [seen(farthest(&domain, &[(-1.0, id)])?), seen(farthest(&domain, &[(1.0, id)])?)];
    let middle = seen(domain.scenario(&domain.middle()?));
    let along = |from: &Scenario, to: &Scenario| {
        (0..STOPS).map(|stop| between(from, to, stop as f64 / (STOPS - 1) as f64)).collect::<Vec<_>>()
    };
    let [from, to] = ends.clone().map(|end| end.iter().filter(|value| value.0 == id).collect::<Scenario>().or(&middle));
    let mut straight = along(&from, &to);
    straight.retain(|scenario| contains(root, geometry, scenario).unwrap_or(false));
    Ok(if straight.len() >= STOPS / 3 { (straight, true) } else { (along(&ends[0], &ends[1]), false) })
}

/// The best recourse for the same decisions, had the whole scenario been known.
pub(super) fn hindsight(solution: &Solution, scenario: &Scenario) -> Result<Outcome> {
    let (root, options) = (solution.root(), Options::new().time_limit(PATIENCE).threads(1));
    let mut fixed = root.draft();
    for family in root.families.iter().filter(|family| family.declared == Role::Decision) {
        for (id, value) in family.ids().zip(solution.values_of(family)?) {
            // The decisions are feasible only to the solver's accuracy.
            let slack = if root[id].integer { 0.0 } else { 1e-7 * value.abs().max(1.0) };
            fixed[id].bounds = Interval::new(value - slack, value + slack);
        }
    }
    let (known, control) = (
        on_scenarios(&fixed.finish(), std::slice::from_ref(scenario), Relation::Relaxation)?,
        Control::new(&options, false).inner(),
    );
    Solution::new(&known, methods::solve(&known, Method::Auto, &control)?, options, Default::default())
        .outcome(scenario)
}

/// The elements that vary most, each with the parameter that it follows most closely.
fn varying(solution: &Solution, samples: &[Scenario]) -> Result<Vec<(Id, Id)>> {
    let (root, ids) = (solution.root(), coordinates(solution.root()));
    let families = root.families.iter().filter(|family| family.ids().any(|id| root[id].is_recourse()));
    let (families, mut pairs): (Vec<&Family>, _) = (families.take(ELEMENTS).collect(), Vec::new());
    let centered = |values: Vec<f64>| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        DVector::from_vec(values).add_scalar(-mean)
    };
    for family in &families {
        let decided =
            patiently(samples).map(|scenario| solution.decide(family, scenario)).collect::<Result<Vec<_>>>()?;
        let mut elements: Vec<_> = (0..family.layout.len())
            .map(|at| (family.first.offset(at), centered(decided.iter().map(|values| values[at]).collect())))
            .collect();
        elements.sort_by(|a, b| b.1.norm().total_cmp(&a.1.norm()));
        for (element, moves) in elements.into_iter().take((ELEMENTS / families.len()).min(2)) {
            let closeness = |&id: &Id| {
                let values =
                    centered(samples[..decided.len()].iter().map(|scenario| scenario.get(id).unwrap_or(0.0)).collect());
                (values.dot(&moves).abs() / values.norm().max(1e-300), id)
            };
            let seen = root.view(element).map(|view| &view.sees).filter(|sees| !sees.is_empty()).unwrap_or(&ids);
            pairs.extend(seen.iter().map(closeness).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, id)| (element, id)));
        }
    }
    Ok(pairs)
}

/// Each of those elements against its parameter. With one parameter the curves cover the set, and the objective has one too.
fn curves(shown: &[Named<'_>], best: &Solution) -> Result<Vec<Plot>> {
    let root = best.root();
    let (geometry, samples, ids) = (Geometry::new(root, 0)?, best.samples(SAMPLES, 0)?, coordinates(root));
    let mut pairs: Vec<_> = varying(best, &samples)?.into_iter().map(|(element, id)| (Some(element), id)).collect();
    pairs.extend((ids.len() == 1 && !pairs.is_empty()).then(|| (None, ids[0])));
    let (is_discrete, mut plots) = (geometry.whole().is_discrete(), Vec::new());
    for run in pairs.chunk_by(|a, b| a.1 == b.1) {
        let id = run[0].1;
        let (scenarios, is_straight) = line(root, &geometry, &samples, id)?;
        let others = match () {
            () if ids.len() == 1 => "",
            () if is_discrete => ", in sampled scenarios",
            () if is_straight => ", with the other parameters at the set's middle",
            () => ", along a line across the set",
        };
        let follow = |decide: &dyn Fn(&Scenario) -> Result<Outcome>| {
            Vec::from_iter(patiently(&scenarios).filter_map(|own| Some((own.get(id)?, decide(own).ok()?))))
        };
        let mark = if is_discrete { Mark::Dots } else { Mark::Line };
        let policies = shown.iter().zip(PALETTE);
        let policies = policies.map(|((name, own), colour)| (&name[..], mark, colour, follow(&|at| own.outcome(at))));
        let tracks = Vec::from_iter(policies.chain([(BEST, Mark::Rings, GREEN, follow(&|at| hindsight(best, at)))]));
        for &(element, _) in run {
            let (name, across) = (element.map_or("objective".into(), |element| root.name(element)), root.name(id));
            let mut plot = Plot::new(format!("{name} against {across}{others}"), across, name);
            let value = |outcome: &Outcome| element.map_or(Some(outcome.objective), |element| outcome.value(element));
            for (name, mark, colour, track) in &tracks {
                plot.add(name, *mark, *colour, track.iter().filter_map(|(at, outcome)| Some((*at, value(outcome)?))));
            }
            plots.push(plot);
        }
    }
    Ok(plots)
}
