//! One search for a worst scenario: the best found so far, and the local search that improves it.
//!
//! The value is convex, so moving to the scenario that is worst for its gradient never lowers it. This is the
//! alternating method of Khademi (2024) and the successive convex optimization of Luo, Ding, Peng, Jiang and Li.

use std::ops::ControlFlow::{Break, Continue};

use super::second_stage::{Evaluation, SecondStage};
use crate::conic::Domain;
use crate::error::Result;
use crate::ir::Draft;
use crate::solve::vector::dot;
use crate::solve::{Control, share};
use crate::tolerance::PROGRESS;

/// How many scenarios besides the worst are of use to a master.
pub(crate) const RUNNERS_UP: usize = 3;

/// What the caller wants to know about the largest value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// No bound below this is needed.
    pub floor: f64,
    /// A bound this far above the best value will do.
    pub slack: f64,
    /// A value above this may end the search.
    pub enough: f64,
}

#[derive(Clone)]
pub(super) struct Hunt<'a> {
    pub model: &'a Draft,
    pub stage: SecondStage,
    pub domain: &'a Domain,
    pub goal: Goal,
    pub control: &'a Control,
    pub best: Option<(Vec<f64>, Evaluation)>,
    /// Where each climb ended that found enough.
    pub peaks: Vec<(Vec<f64>, Evaluation)>,
}

impl Hunt<'_> {
    pub fn value(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.1.value())
    }

    /// The bound that would end the search.
    pub fn level(&self) -> f64 {
        let level = self.goal.floor.max(self.value() + self.goal.slack + PROGRESS * self.value().abs());
        if level.is_nan() || level == f64::NEG_INFINITY { 0.0 } else { level }
    }

    pub fn is_over(&self) -> bool {
        self.value() > self.goal.enough || self.value() == f64::INFINITY || self.control.stopped().is_some()
    }

    /// Climbs from a scenario of the set.
    pub fn climb(&mut self, mut point: Vec<f64>) -> Result<()> {
        let mut last = None;
        for _ in 0..100 {
            let Some(evaluation) = self.stage.evaluate(&point, self.control)? else { break };
            if last.replace(evaluation.rank()).is_some_and(|last| last >= evaluation.rank()) {
                break;
            }
            let next = self.domain.maximize(&evaluation.gradient)?;
            let gain = dot(&evaluation.gradient, &next.point) - dot(&evaluation.gradient, &point);
            let ignored = Some(self.goal.enough - self.goal.floor).filter(|ignored| ignored.is_finite()).unwrap_or(0.0);
            let worthwhile = PROGRESS * evaluation.measure.abs()
                + f64::from(evaluation.has_recourse) * (0.01 * self.goal.slack + 0.3 * ignored);
            let is_known = self.best.as_ref().is_some_and(|best| best.0 == next.point);
            if gain <= worthwhile && evaluation.value() > self.goal.enough {
                self.peaks.push((point.clone(), evaluation.clone()));
            }
            self.offer(point, evaluation);
            if is_known || gain <= worthwhile || (next.value.is_infinite() && self.is_over()) {
                break;
            }
            point = next.point;
        }
        Ok(())
    }

    /// Climbs from the scenario that is worst for a linear function.
    pub fn climb_towards(&mut self, direction: &[f64]) -> Result<()> {
        self.climb(self.domain.maximize(direction)?.point)
    }

    /// Climbs from each of `starts` and then towards each of `directions`, on all threads if that is slow.
    pub fn climb_all(&mut self, starts: &[Vec<f64>], directions: &[Vec<f64>]) -> Result<()> {
        let helpers = share(starts.len() + directions.len(), self, self.control.threads, false, |hunt, at| {
            match at.checked_sub(starts.len()) {
                None => hunt.climb(starts[at].clone())?,
                Some(_)
                    if (hunt.value() == f64::INFINITY && hunt.peaks.len() >= RUNNERS_UP)
                        || hunt.control.stopped().is_some() =>
                {
                    return Ok(Break(()));
                }
                Some(at) => hunt.climb_towards(&directions[at])?,
            }
            Ok(Continue(()))
        })?;
        for helper in helpers {
            self.peaks.extend(helper.peaks);
            helper.best.into_iter().for_each(|(point, evaluation)| self.offer(point, evaluation));
        }
        Ok(())
    }

    fn offer(&mut self, point: Vec<f64>, evaluation: Evaluation) {
        if self.best.as_ref().is_none_or(|best| evaluation.rank() > best.1.rank()) {
            self.best = Some((point, evaluation));
        }
    }

    /// The largest value at the points, which is infinite unless each was reached and has a recourse.
    pub fn scan(&mut self, points: &[Vec<f64>]) -> Result<f64> {
        let mut bound = f64::NEG_INFINITY;
        for chunk in points.chunks(4096) {
            let found = self.stage.evaluate_all(chunk, self.control)?;
            let is_complete = found.len() == chunk.len();
            if let Some((at, worst)) = found
                .into_iter()
                .max_by(|a, b| a.1.rank().0.cmp(&b.1.rank().0).then(a.1.measure.total_cmp(&b.1.measure)))
            {
                bound = bound.max(worst.value());
                if self.best.as_ref().is_none_or(|best| worst.rank() > best.1.rank()) {
                    self.climb(chunk[at].clone())?;
                }
            }
            if !is_complete || bound == f64::INFINITY {
                return Ok(f64::INFINITY);
            }
        }
        Ok(bound)
    }
}
