//! A model on all the scenarios that matter: the vertices of a polytope, or the points of a finite set.

use super::{explain, sampled};
use crate::conic::{Geometries, Geometry, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Relation, Symbol};
use crate::methods::step::{Step, size};
use crate::reformulate::{Stage, on_scenarios, pieces};

/// A model on every point of its sets, with the points.
pub(crate) type Whole = (Model, Vec<Scenario>);

fn each(model: &Model) -> usize {
    size(model) + model.ids(Symbol::is_recourse).count()
}

/// The model on every scenario, if they are finitely many and take at most this many terms.
pub(crate) fn on_all_points(model: &Model, terms: usize) -> Result<Option<Whole>> {
    let domain = Geometry::reduced(model, 0)?.whole();
    let Some(points) = domain.points(terms / each(model)) else { return Ok(None) };
    let scenarios: Vec<Scenario> = points.iter().map(|point| domain.scenario(point)).collect();
    Ok(Some((on_scenarios(model, &scenarios, Relation::Equivalent)?, scenarios)))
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

/// Solves the model on all its scenarios.
pub(crate) fn solve_whole(model: &Model, (whole, scenarios): Whole) -> Step {
    let (name, model) = ("all scenarios", model.clone());
    let purpose = format!("the model on its {} scenarios is solved as one program", scenarios.len());
    Step::new(name, purpose, move |findings, control| {
        let solved =
            sampled::solve(&model, &whole, &scenarios, |_| true, control).map_err(|error| match error.kind() {
                ErrorKind::Infeasible => explain(error, &model, &whole, &scenarios, control),
                _ => error,
            });
        findings.settle(name, solved, control)
    })
}
