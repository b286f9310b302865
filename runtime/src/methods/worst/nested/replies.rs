//! The second stage at given decisions, solved globally in one scenario after another, and the worst of those so far.

use super::GLANCE;
use crate::conic::Domain;
use crate::error::{ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Role, Row, Substitution, Symbol};
use crate::methods::deterministic;
use crate::methods::step::Found;
use crate::methods::worst::{Goal, Worst};
use crate::reformulate::Piece;
use crate::solve::{Control, gap_scale};
use crate::tolerance::PROGRESS;

pub(super) struct Replies<'a> {
    /// The piece alone. Its recourse variables are the decisions, and its only parameters the domain's coordinates.
    pub stage: Draft,
    pub piece: &'a Piece,
    pub domain: &'a Domain,
    pub control: &'a Control,
    pub proves: bool,
    goal: Goal,
    /// The worst point, and the least that its cost can be.
    worst: Option<(Vec<f64>, f64)>,
    /// The largest cost of any reply.
    achieved: f64,
    /// How many parts of the set have been looked at, and after how many the search gives up.
    parts: usize,
    most_parts: usize,
}

impl<'a> Replies<'a> {
    pub fn new(
        model: &Draft,
        piece: &'a Piece,
        domain: &'a Domain,
        values: &[f64],
        goal: Goal,
        proves: bool,
        control: &'a Control,
    ) -> Result<Self> {
        let mut stage = Draft { step: None, ..model.without_rows() };
        let mut fixing = Substitution::fixing(model.ids(Symbol::is_decision), values);
        domain.definitions.iter().for_each(|(id, definition)| fixing.set(*id, definition));
        model.ids(Symbol::is_variable).for_each(|id| stage[id].role = Role::Retired);
        piece.recourse.iter().for_each(|&id| stage[id].role = Role::Decision);
        stage.objective = fixing.apply(&mut stage, &piece.cost)?;
        for row in piece.rows.iter().map(|&row| model.rows.get(row)) {
            fixing.push(&mut stage, Row { origin: row.origin.in_region(0), ..row })?;
        }
        let (worst, achieved, most_parts) = (None, f64::NEG_INFINITY, if proves { usize::MAX } else { GLANCE });
        Ok(Self { stage, piece, domain, control, proves, goal, worst, achieved, parts: 0, most_parts })
    }

    /// How far above the worst cost the level lies.
    pub fn slack(&self) -> f64 {
        let cost = Some(self.achieved).filter(|cost| cost.is_finite()).unwrap_or(0.0);
        self.goal.slack.max(10.0 * PROGRESS * gap_scale(cost))
    }

    /// The cost that every scenario is to be shown to stay within. It only rises.
    pub fn level(&self) -> f64 {
        self.goal.floor.max(self.achieved + self.slack())
    }

    pub fn has_scenario(&self) -> bool {
        self.worst.is_some()
    }

    pub fn is_over(&self) -> bool {
        let has_no_recourse = self.worst.as_ref().is_some_and(|worst| worst.1 == f64::INFINITY);
        has_no_recourse || self.parts > self.most_parts || self.control.stopped().is_some()
    }

    /// Counts one more part of the set, and says whether to look at it.
    pub fn goes_on(&mut self) -> bool {
        self.parts += 1;
        !self.is_over()
    }

    /// The stage in one scenario, as a deterministic model.
    pub fn at(&self, point: &[f64]) -> Result<Draft> {
        let mut draft = self.stage.without_rows();
        let mut fixing: Substitution =
            self.domain.ids.iter().zip(point).map(|(&id, &at)| (id, Expr::from(at))).collect();
        self.stage.ids(Symbol::is_parameter).for_each(|id| draft[id].role = Role::Retired);
        draft.objective = fixing.apply(&mut draft, &self.stage.objective)?;
        self.stage.rows.iter().try_for_each(|row| fixing.push(&mut draft, row))?;
        Ok(draft)
    }

    /// The best recourse at a point of the set, as a value for each symbol. `None` if there is none, or none was found.
    pub fn visit(&mut self, point: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(self.reply(point)?.map(|found| found.values))
    }

    /// The same, with its cost and duals.
    pub fn reply(&mut self, point: &[f64]) -> Result<Option<Found>> {
        let size = Some(self.level()).filter(|level| level.is_finite()).map_or(f64::INFINITY, gap_scale);
        let own = self.control.inner().with_gap((0.2 * self.slack() / size).clamp(PROGRESS, 0.01));
        let (least, reply) = match deterministic::solve(&self.at(point)?.finish(), &own) {
            Ok(found) => {
                self.achieved = self.achieved.max(found.objective);
                (found.bound, Some(found))
            }
            Err(error) => match error.kind() {
                ErrorKind::Infeasible => (f64::INFINITY, None),
                ErrorKind::Limit | ErrorKind::Solver | ErrorKind::Unsupported | ErrorKind::Unbounded => {
                    return Ok(None);
                }
                _ => return Err(error),
            },
        };
        if self.worst.as_ref().is_none_or(|worst| least > worst.1) {
            self.worst = Some((point.to_vec(), least));
        }
        // A proof goes on for a while past a scenario that is bad enough, since finishing would give a guarantee.
        if least > self.goal.enough {
            self.most_parts = self.most_parts.min(4 * self.parts + 20 * GLANCE);
        }
        Ok(reply)
    }

    /// The integer recourse variables.
    pub fn integers(&self) -> impl Iterator<Item = Id> {
        self.piece.recourse.iter().copied().filter(|&id| self.stage[id].integer)
    }

    pub fn into_worst(self, bound: f64) -> Option<Worst> {
        let (point, value) = self.worst?;
        Some(Worst { scenario: self.domain.scenario(&point), value, bound: bound.max(value), evaluation: None })
    }
}
