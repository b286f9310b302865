//! A bound for a model with many stages and moments. The distributions that matter there have points inside the support, which
//! share their past, so the scenarios are a grid.

use super::sampled;
use crate::conic::{Geometry, Scenario, contains};
use crate::error::{Error, ErrorKind};
use crate::ir::{Component, Interval, Model, Relation};
use crate::methods::step::{Step, size};
use crate::reformulate::on_scenarios;

/// The most terms of the model on a grid.
const MOST_TERMS: usize = 400_000;

/// `count` values on each side of the center, the last of them at the ends.
fn levels(center: f64, range: Interval, count: usize) -> Vec<f64> {
    let end = |end: f64| if end.is_finite() { end } else { center + (center.abs() + 1.0).copysign(end) * count as f64 };
    let side = |end: f64| (1..=count).map(move |at| center + (end - center) * at as f64 / count as f64);
    let mut levels = Vec::from_iter(side(end(range.lower)).chain([center]).chain(side(end(range.upper))));
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// `None` unless the model stands for one law, with one support whose lifted coordinates all have formulas.
pub(crate) fn grid_of_outcomes(model: &Model) -> Option<Step> {
    let mut expansions = model.steps().filter_map(|step| step.expansion.as_ref());
    let only = expansions.next().filter(|_| expansions.next().is_none())?;
    let [Component { support: Some(support), center, .. }] = &only.components[..] else { return None };
    (support.functions.len() == support.lifted.len()).then_some(())?;
    let (name, model, support, center) = ("grid of outcomes", model.clone(), support.clone(), center.clone());
    Some(Step::new(name, "the distributions on ever finer grids give a bound", move |findings, control| {
        let (geometry, mut values) = (Geometry::new(&model, 0)?, vec![0.0; model.symbols.len()]);
        for count in
            [1, 2, 3, 5, 8].into_iter().take_while(|_| !findings.is_closed(control) && control.stopped().is_none())
        {
            // The coordinates that no longer fit stay at the center.
            let mut points = vec![center.clone()];
            for (at, &id) in support.coordinates.iter().enumerate() {
                let levels = levels(center[at], model[id].bounds, count);
                if points.len() * levels.len() * size(&model) <= MOST_TERMS {
                    let branch = |point: &Vec<f64>, level: f64| [&point[..at], &[level], &point[at + 1..]].concat();
                    points = points.iter().flat_map(|point| levels.iter().map(|&level| branch(point, level))).collect();
                }
            }
            let mut scenarios = Vec::new();
            for point in &points {
                let scenario: Scenario = support.at(&model, point, &mut values).collect();
                if contains(&model, &geometry, &scenario)? {
                    scenarios.push(geometry.complete(&scenario)?);
                }
            }
            let relaxed = on_scenarios(&model, &scenarios, Relation::Relaxation)?;
            match sampled::solve(&model, &relaxed, &scenarios, |_| true, &control.inner()) {
                Err(error) if error.kind() == ErrorKind::Infeasible => return Err(error),
                solved => {
                    let bound = solved.as_ref().map_or_else(Error::bound, |found| Some(found.bound));
                    findings.prove(name, bound.unwrap_or(f64::NEG_INFINITY), control);
                }
            }
        }
        Ok(control.ending(findings.objective(), findings.bound()))
    }))
}
