//! Decisions a little way from the master's towards the best that are known.
//!
//! Where a curved second stage leaves the master's decisions one recourse in the worst scenario, no polyhedron around the set
//! can prove them feasible. A blend with a rule's decisions has room. It is searched like any trial.

use super::Generation;
use super::master::Trial;
use crate::conic::Lowered;
use crate::error::Result;
use crate::ir::Symbol;
use crate::methods::step::{Findings, Found};
use crate::solve::{Control, gap_scale};

impl Generation {
    /// For a search that has ended with a gap.
    pub(super) fn retreat(&mut self, findings: &Findings, control: &Control) -> Result<()> {
        // The blend must meet the master's own rows, which takes convexity.
        let is_convex = Lowered::new(self.master.draft()).is_ok_and(|master| !master.program.has_integers());
        let is_curved = self.oracles().any(|oracle| !oracle.stage.program.is_linear());
        let Some(rival) = self.rival(findings).filter(|_| is_convex && is_curved && self.has_master()) else {
            return Ok(());
        };
        let Ok(trial) = self.master.solve(&self.model, false, &control.inner()) else { return Ok(()) };
        let open = rival.objective - trial.found.objective;
        // By convexity, this share of the way costs at most half the gap that is allowed.
        let least = 0.5 * control.gap * gap_scale(trial.found.objective) / open;
        for share in [least, 30.0 * least, 1000.0 * least].into_iter().filter(|share| (0.0..0.5).contains(share)) {
            let mut values = trial.found.values.clone();
            for id in self.model.ids(Symbol::is_decision) {
                values[id.index()] += share * (rival.values[id.index()] - values[id.index()]);
            }
            let blend = Trial { found: Found { values, ..trial.found.clone() }, is_bound: false };
            let verdict = self.round(&blend, true, 1.0, findings, control)?;
            self.accept(&blend.found.values, &verdict, findings, control)?;
            if verdict.cost.is_finite() || control.stopped().is_some() {
                break;
            }
        }
        Ok(())
    }
}
