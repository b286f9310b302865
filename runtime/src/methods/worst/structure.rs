//! What the structure of a linear second stage gives at given decisions: a short list of vertices, a quick guarantee, or a
//! proof that splits where the model does. The search falls back on its general proof where there is none of these.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::cells::Cells;
use super::choices::Choices;
use super::hunt::Hunt;
use super::reduced::Reduced;
use super::{Effort, FEW_VERTICES, MANY_VERTICES, Oracle, Proof, participation};
use crate::conic::Shape;
use crate::deadline::Instant;
use crate::error::Result;

/// The share of a run that may go into guarantees for decisions that are not yet the best.
const GUARANTEE_SHARE: f64 = 0.3;

impl Oracle {
    /// The stage at the hunt's decisions, where its general proof may be slow.
    pub(super) fn reduce(&self, hunt: &mut Hunt<'_>) -> Option<Reduced> {
        let has_many = self.proof == Proof::Vertices && self.vertices().is_some_and(|all| all.len() > FEW_VERTICES);
        let is_slow = self.proof == Proof::Products || (has_many && self.domain.is_discrete());
        (is_slow && hunt.stage.is_linear()).then(|| Reduced::new(&mut hunt.stage, &self.domain))
    }

    /// The vertices that matter at these decisions, if those rule out others and leave few enough for the effort.
    pub(super) fn vertices_left(
        &self,
        stage: &Reduced,
        hunt: &Hunt<'_>,
        proves: bool,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let most = if proves { MANY_VERTICES } else { 2 * FEW_VERTICES };
        Ok(stage.narrowed(hunt.model, &self.domain)?.and_then(|domain| domain.vertices(most)))
    }

    /// Whether some equality has an uncertain side, and no list of vertices is at hand.
    pub fn has_balances(&self) -> bool {
        self.has_balances && self.proof == Proof::Products
    }

    /// A bound from a simple policy, if the decisions may be the best so far and there is time to spare.
    pub(super) fn guarantee(&self, stage: &Reduced, hunt: &mut Hunt<'_>, effort: Effort<'_>) -> Result<f64> {
        let (start, spent) = (Instant::now(), Duration::from_micros(self.guaranteeing.load(Relaxed)));
        let has_time = spent <= hunt.control.elapsed().mul_f64(GUARANTEE_SHARE);
        if !(self.has_balances() && hunt.value().is_finite() && hunt.value() < effort.rival && has_time) {
            return Ok(f64::INFINITY);
        }
        let bound = match Cells::new(stage, &self.domain) {
            Some(cells) => cells.guarantee(hunt)?,
            None => participation::guarantee(stage, hunt)?,
        };
        self.guaranteeing.fetch_add(start.elapsed().as_micros() as u64, Relaxed);
        Ok(bound)
    }

    /// A bound that is within the hunt's level if the stage suits one of these proofs.
    pub(super) fn by_structure(&self, stage: &Reduced, hunt: &mut Hunt<'_>) -> Result<f64> {
        if self.proof != Proof::Products || !self.domain.is_polyhedral() || !hunt.value().is_finite() {
            return Ok(f64::INFINITY);
        }
        // On a box or a budget, branching on the scenario's coordinates does better.
        let is_general = self.domain.blocks.iter().any(|block| matches!(block.shape, Shape::General));
        if let Some(choices) = is_general.then(|| Choices::new(stage, hunt)).transpose()?.flatten() {
            return choices.prove(hunt);
        }
        // With no balance the prices have signs, and the general proof is far quicker than the cells' program.
        if !self.has_balances {
            return Ok(f64::INFINITY);
        }
        match Cells::new(stage, &self.domain) {
            Some(cells) => cells.prove(hunt),
            None => participation::guarantee(stage, hunt),
        }
    }
}
