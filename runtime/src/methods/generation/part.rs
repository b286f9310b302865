//! One piece of the model, with the scenarios that the master has for it and the search for more.

use crate::conic::Scenario;
use crate::error::Result;
use crate::ir::{Judged, Model, Row, Terms};
use crate::methods::worst::{Effort, Goal, Maximizer, Oracle, Proof, Worst};
use crate::reformulate::Piece;
use crate::solve::Control;
use crate::tolerance::{Accuracy, SCENARIO, SLIVER};

pub(super) struct Part {
    pub piece: Piece,
    /// None for a piece with no recourse, which is one row or the objective.
    pub oracle: Option<Oracle>,
    pub scenarios: Vec<Scenario>,
    /// Scenarios from other steps, which the next search also starts from.
    pub hints: Vec<Scenario>,
    /// Whether the master has every vertex.
    pub is_whole: bool,
    /// What the last search found.
    pub latest: Option<Scenario>,
    /// Whether the last scenarios still moved the bound. Where a row leaves no room, a violation within the tolerance is
    /// worth its square root, so a new scenario is then excused far less.
    pub is_moving: bool,
}

impl Part {
    /// The worst scenario, and the value up to which the decisions pass. `goal` is the objective's.
    pub fn search(
        &mut self,
        model: &Model,
        maximizer: &mut Maximizer,
        values: &[f64],
        goal: Goal,
        proves: bool,
        control: &Control,
    ) -> Result<Option<(Worst, f64)>> {
        if let Some(oracle) = &self.oracle {
            let goal =
                if self.piece.cost.is_empty() { Goal { floor: SCENARIO, slack: 0.0, enough: SCENARIO } } else { goal };
            let length = oracle.domain.len();
            let (starts, tries) = match (oracle.stage.program.is_linear(), proves) {
                (true, false) => (&self.scenarios[..], 4 + length.min(12)),
                (true, true) => (&self.scenarios[..], 8 + 2 * length.min(30)),
                (false, true) if self.latest.is_some() && oracle.proof == Proof::Envelope => {
                    (self.latest.as_slice(), 0)
                }
                (false, _) => (&self.scenarios[..], 1),
            };
            let hints = &std::mem::take(&mut self.hints);
            let effort = Effort { starts, hints, tries, proves, may_skip: oracle.proof != Proof::Envelope };
            let worst = oracle.search(model, values, effort, goal, control)?;
            self.latest = worst.as_ref().map(|worst| worst.scenario.clone());
            return Ok(worst.map(|worst| (worst, goal.enough)));
        }
        match self.piece.rows.first() {
            Some(&row) => self.search_row(model, maximizer, values, model.rows.get(row), control),
            None => {
                let cost = maximizer.fixed(&self.piece.cost)?;
                let worst = maximizer.maximize(&cost, 0, goal.floor, goal.slack, control);
                Ok(Some((worst.map_err(|error| model.locate_objective(error))?, goal.floor)))
            }
        }
    }

    fn search_row(
        &self,
        model: &Model,
        maximizer: &mut Maximizer,
        values: &[f64],
        row: Row<'_>,
        control: &Control,
    ) -> Result<Option<(Worst, f64)>> {
        let mut point = values.to_vec();
        let mut measure = |scenario: Option<&Scenario>| {
            scenario.into_iter().for_each(|scenario| scenario.write(&mut point));
            let spread =
                model.spread(row.terms, &Judged::at(&point, Accuracy::SEARCHED)).filter(|spread| spread.0.is_finite());
            spread.map_or((0.0, 0.0), |(range, _)| (range.middle(), 0.5 * range.width()))
        };
        let (central, (_, allowed)) = (measure(self.scenarios.first()).0, measure(self.scenarios.last()));
        let (terms, mut found) = (maximizer.fixed(row.terms)?, None::<Worst>);
        for &sign in row.signs() {
            let worst = maximizer.maximize(&terms.scaled(sign), self.piece.region, allowed, 0.5 * allowed, control);
            let worst = worst.map_err(|error| model.locate(error, row.origin))?;
            let bound = found.as_ref().map_or(worst.bound, |other| other.bound.max(worst.bound));
            found = Some(Worst { bound, ..found.filter(|other| other.value > worst.value).unwrap_or(worst) });
        }
        // The row may also fail by a share of what the set changes it by. The master meets its own scenarios only to the
        // gate's tolerance, over rows that each may use it up.
        let is_known = |worst: &Worst| self.scenarios.iter().any(|known| known.is_near(&worst.scenario.or(known)));
        Ok(found.map(|worst| {
            let (value, room) = measure(Some(&worst.scenario));
            let allowed = allowed.max(room) + SCENARIO * (value - central).abs();
            let factor = if is_known(&worst) {
                4.0
            } else if self.is_moving && worst.value > SLIVER * allowed {
                SLIVER
            } else {
                1.0
            };
            (worst, factor * allowed)
        }))
    }
}
