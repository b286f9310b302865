//! One piece of the model, with the scenarios that the master has for it and the search for more.

use crate::conic::{Geometry, Scenario};
use crate::error::{ErrorKind, Result};
use crate::ir::{Judged, Model, Row, Terms};
use crate::methods::worst::{Effort, Goal, Maximizer, Nested, Oracle, Proof, Worst};
use crate::options::Method;
use crate::reformulate::Piece;
use crate::solve::Control;
use crate::tolerance::{Accuracy, SCENARIO, SLIVER};

pub(super) struct Part {
    pub piece: Piece,
    /// The search of a convex second stage, and that of any other. A piece with no recourse, which is one row or the
    /// objective, has neither.
    pub oracle: Option<Oracle>,
    pub nested: Option<Nested>,
    pub scenarios: Vec<Scenario>,
    /// Scenarios from other steps, which the next search also starts from.
    pub hints: Vec<Scenario>,
    /// Whether the master has every vertex.
    pub is_whole: bool,
    /// What the last search found.
    pub latest: Option<Scenario>,
    /// The other scenarios that it found the decisions to fail in, the worst first.
    pub runners_up: Vec<Worst>,
    /// Whether the last scenarios still moved the bound. Where a row leaves no room, a violation within the tolerance is
    /// worth its square root, so a new scenario is then excused far less.
    pub is_moving: bool,
    /// The cost below which the decisions of the next search would be the best so far.
    pub rival: f64,
}

impl Part {
    pub fn new(model: &Model, piece: Piece, geometry: &Geometry, method: Method) -> Result<Self> {
        let may_nest = matches!(method, Method::Auto | Method::Ccg | Method::AlternatingCuts | Method::DualCuts);
        let (oracle, nested) = match (!piece.recourse.is_empty()).then(|| Oracle::new(model, &piece, geometry, method))
        {
            Some(Err(error)) if may_nest && error.kind() == ErrorKind::Unsupported => {
                (None, Some(Nested::new(model, &piece, geometry, method)?))
            }
            oracle => (oracle.transpose()?, None),
        };
        let (scenarios, hints, rival) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
        Ok(Self {
            piece,
            oracle,
            nested,
            scenarios,
            hints,
            is_whole: false,
            latest: None,
            runners_up: Vec::new(),
            is_moving: false,
            rival,
        })
    }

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
        let goal =
            if self.piece.cost.is_empty() { Goal { floor: SCENARIO, slack: 0.0, enough: SCENARIO } } else { goal };
        if let Some(nested) = &mut self.nested {
            let hints = &std::mem::take(&mut self.hints);
            let effort = Effort { starts: &self.scenarios, hints, proves, ..Effort::LEAST };
            let worst = nested.search((model, &self.piece), values, effort, goal, control)?;
            return Ok(worst.map(|worst| (worst, goal.enough)));
        }
        if let Some(oracle) = &self.oracle {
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
            let (may_skip, rival) =
                (oracle.proof != Proof::Envelope, std::mem::replace(&mut self.rival, f64::NEG_INFINITY));
            let effort = Effort { starts, hints, tries, proves, may_skip, rival };
            let mut found = oracle.search_several(model, values, effort, goal, control)?.into_iter();
            let worst = found.next();
            self.runners_up = found.collect();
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

    /// A local search of a second stage, with this effort.
    pub fn climb(
        &mut self,
        model: &Model,
        values: &[f64],
        effort: Effort<'_>,
        goal: Goal,
        control: &Control,
    ) -> Result<Option<Worst>> {
        match (&self.oracle, &mut self.nested) {
            (Some(oracle), _) => oracle.search(model, values, effort, goal, control),
            (_, Some(nested)) => nested.search((model, &self.piece), values, effort, goal, control),
            _ => Ok(None),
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
