//! Giving the first master what an earlier solve has learnt.

use super::{Generation, Style};
use crate::conic::{Domain, Geometry, Scenario, contains};
use crate::error::{ErrorKind, Result};
use crate::ir::Model;
use crate::methods::step::{Beginning, Findings};
use crate::methods::worst::{Effort, Goal, Worst};
use crate::solve::Control;
use crate::tolerance::TINY;

/// The most scenarios that each second stage takes over, and the most where each is a copy in a search with integers.
const MOST_SCENARIOS: [usize; 2] = [32, 3];

/// The scenario if the set still holds it, else the point of the set that lies furthest in its direction.
fn brought_in(model: &Model, geometry: &Geometry, domain: &Domain, scenario: &Scenario) -> Result<Option<Scenario>> {
    let Some(point) = domain.point(scenario) else { return Ok(None) };
    if contains(model, geometry, &domain.ids.iter().copied().zip(point.iter().copied()).collect())? {
        return Ok(Some(domain.scenario(&point)));
    }
    let outwards = point.iter().zip(domain.middle()?).zip(domain.widths());
    let slopes: Vec<f64> =
        outwards.map(|((at, middle), width)| (at - middle) / (width * width).max(TINY.sqrt())).collect();
    Ok(Some(domain.scenario(&domain.maximize(&slopes)?.point)))
}

impl Generation {
    /// The earlier scenarios were each the worst for decisions near the earlier ones. So they are climbed from at those
    /// decisions, which follows the change in the data and merges those that have become alike. A master of cuts takes each
    /// cut again where it was taken before.
    pub(super) fn begin(&mut self, beginning: &Beginning, control: &Control) -> Result<()> {
        let sites = beginning.sites.iter().rev().filter(|_| self.style == Style::Cuts);
        Vec::from_iter(sites.chain([beginning])).into_iter().try_for_each(|own| self.take_over(own, control))
    }

    fn take_over(&mut self, beginning: &Beginning, control: &Control) -> Result<()> {
        let values = beginning.values(&self.model);
        let goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
        let has_integers = self.model.symbols.iter().any(|symbol| symbol.is_variable() && symbol.integer);
        let most = MOST_SCENARIOS[usize::from(has_integers && self.style != Style::Cuts)];
        for at in 0..self.parts.len() {
            let (piece, is_whole) = (&self.parts[at].piece, self.parts[at].is_whole);
            if piece.recourse.is_empty() || is_whole {
                continue;
            }
            let geometry = self.geometries.get(&self.model, piece.region)?;
            let domain = geometry.domain(piece.parameters.iter().copied());
            let own = beginning.scenarios.iter().filter(|scenario| domain.point(scenario).is_some());
            for scenario in own.take(most).take_while(|_| control.stopped().is_none()) {
                let Some(scenario) = brought_in(&self.model, &geometry, &domain, scenario)? else { continue };
                let effort = Effort { starts: std::slice::from_ref(&scenario), ..Effort::LEAST };
                let climbed = self.parts[at]
                    .oracle
                    .as_ref()
                    .map(|oracle| oracle.search(&self.model, &values, effort, goal, control));
                let worst = match climbed {
                    // The earlier decisions may lie outside the domain of a function.
                    Some(Err(error)) if matches!(error.kind(), ErrorKind::Solver | ErrorKind::Data) => None,
                    Some(climbed) => climbed?,
                    None => Some(Worst { scenario, value: f64::NAN, bound: f64::INFINITY, evaluation: None }),
                };
                worst.map(|worst| self.add(at, worst, &values)).transpose()?;
            }
        }
        self.master.start = values;
        Ok(())
    }

    /// The bound of one master, on the scenarios and from the decisions of a model like this one.
    pub fn bound_beside(
        &mut self,
        values: &[f64],
        scenarios: &[Scenario],
        findings: &Findings,
        control: &Control,
    ) -> Result<()> {
        for (at, scenario) in (0..self.parts.len()).flat_map(|at| scenarios.iter().map(move |own| (at, own.clone()))) {
            if self.parts[at].piece.parameters.iter().all(|&id| scenario.get(id).is_some()) {
                self.add(at, Worst { scenario, value: f64::NAN, bound: f64::INFINITY, evaluation: None }, values)?;
            }
        }
        self.master.start = values.to_vec();
        self.solve_master(findings, &control.clone().with_gap(0.2 * control.gap))
    }
}
