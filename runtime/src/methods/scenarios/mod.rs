//! Bounds from finitely many scenarios, and the optimum where those are all that matter.

mod grid;
pub(super) mod sampled;
mod tree;
mod whole;

pub(super) use grid::grid_of_outcomes;
pub(super) use tree::{Grower, scenario_tree};
pub(crate) use whole::on_vertices;
pub(super) use whole::{on_all_points, solve_whole};

use super::deterministic::{self, conflict};
use super::step::{Findings, size};
use crate::conic::{Domain, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Model, Relation, Symbol};
use crate::options::Stop;
use crate::reformulate::on_scenarios;
use crate::solve::Control;
use crate::tolerance::SLIVER;

/// The seconds that a term of a relaxation is likely to take.
const SECONDS_A_TERM: f64 = 5e-6;

/// How many scenarios a relaxation may have.
fn room(model: &Model, findings: &Findings) -> usize {
    (findings.store().budget / size(model)).max(2)
}

/// Proves the bound of the relaxation to the first scenarios of the store, or `Infeasible`.
pub(super) fn bound(name: &'static str, model: &Model, findings: &Findings, control: &Control) -> Result<Stop> {
    let affordable = (control.remaining().as_secs_f64() / SECONDS_A_TERM) as usize / size(model);
    let room = room(model, findings).min(affordable.max(1));
    let scenarios: Vec<Scenario> = findings.store().scenarios().iter().take(room).cloned().collect();
    let relaxed = on_scenarios(model, &scenarios, Relation::Relaxation).ok().filter(|_| !scenarios.is_empty());
    let Some(relaxed) = relaxed else { return Ok(control.ending(findings.objective(), findings.bound())) };
    let bound = match sampled::solve(model, &relaxed, &scenarios, |_| true, &control.inner()) {
        Ok(found) => {
            let rows = relaxed.rows.iter().zip(found.duals.iter().flatten());
            let costs = rows.filter(|(row, _)| Some(row.origin.statement) == relaxed.objective_statement);
            let weights: Vec<f64> = costs.map(|pair| *pair.1).collect();
            let is_active = |at: &usize| weights.len() != scenarios.len() || weights[*at] > 0.1 * SLIVER;
            let active = (0..scenarios.len()).filter(is_active).take(room / 2 + 1);
            findings.store().active = active.map(|at| scenarios[at].clone()).collect();
            found.bound
        }
        Err(error) if error.kind() == ErrorKind::Infeasible => {
            return Err(explain(error, model, &relaxed, &scenarios, control));
        }
        Err(error) => error.bound().unwrap_or(f64::NEG_INFINITY),
    };
    findings.prove(name, bound, control);
    Ok(control.ending(findings.objective(), findings.bound()))
}

/// The vertices where they are few, else the ends of the diagonal and of the first axes that recourse sees; and the middle.
pub(super) fn landmarks(model: &Model, domain: &Domain) -> Result<Vec<Scenario>> {
    let mut points = domain.vertices(64).unwrap_or_default();
    if points.is_empty() {
        let mut views: Vec<_> = model.ids(Symbol::is_recourse).filter_map(|id| model.view(id)).collect();
        views.dedup_by(|a, b| std::sync::Arc::ptr_eq(a, b));
        let is_seen = |id: &&Id| views.iter().any(|view| view.sees.binary_search(id).is_ok());
        for axis in [None].into_iter().chain(domain.ids.iter().filter(is_seen).take(32).map(Some)) {
            for sign in [1.0, -1.0] {
                let along = |id: &Id| if axis.is_none_or(|axis| axis == id) { sign } else { 0.0 };
                points.push(domain.maximize(&domain.ids.iter().map(along).collect::<Vec<_>>())?.point);
            }
        }
    }
    points.push(domain.middle()?);
    Ok(points.iter().map(|point| domain.scenario(point)).collect())
}

/// Names the statements that conflict, and the scenarios that cannot be left out.
fn explain(error: Error, model: &Model, relaxed: &Model, scenarios: &[Scenario], control: &Control) -> Error {
    let (brief, mut needed) = (control.inner().within(std::time::Duration::from_secs(1)), scenarios.to_vec());
    let mut smallest = relaxed.clone();
    for at in (0..scenarios.len()).rev().take_while(|_| brief.stopped().is_none()) {
        let rest = [&needed[..at], &needed[at + 1..]].concat();
        if let Ok(fewer) = on_scenarios(model, &rest, Relation::Relaxation)
            && brief
                .during(|| deterministic::solve(&fewer, &brief))
                .is_err_and(|error| error.kind() == ErrorKind::Infeasible)
        {
            (needed, smallest) = (rest, fewer);
        }
    }
    conflict::explain(
        error,
        &smallest,
        &needed.into_iter().map(|scenario| (scenario, 0..0)).collect::<Vec<_>>(),
        control,
    )
}
