//! Reliability branching (Achterberg, Koch and Martin, Branching Rules Revisited, 2005). The integer with the best
//! pseudocosts is split. One that has been measured too seldom is first tried with a few pivots on each side.

use std::sync::{MutexGuard, PoisonError};

use super::pseudocost::Pseudocosts;
use super::search::{Search, Style};
use crate::solve::Control;

/// How many measurements make a pseudocost reliable.
const RELIABLE: u32 = 3;
/// How many trials in a row may fail to beat the best.
const LOOKAHEAD: usize = 8;
const PIVOTS: usize = 40;

pub(super) enum Choice {
    /// This variable, and whether its upper side comes first.
    Split(usize, bool),
    /// A side was dropped with this bound, so the node is to be solved again.
    Narrowed(f64),
}

impl Search<'_> {
    pub(super) fn pseudocosts(&self) -> MutexGuard<'_, Pseudocosts> {
        self.costs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn learn(&self, j: usize, up: bool, distance: f64, gain: f64) {
        self.pseudocosts().record(self.problem.lineage.columns[j], up, distance, gain);
    }

    /// Among `candidates`, of which there is at least one, at the point `x` of this bound.
    pub(super) fn choose(
        &mut self,
        candidates: &[usize],
        x: &[f64],
        bound: f64,
        cutoff: f64,
        control: &Control,
    ) -> Choice {
        let distances = |j: usize| [x[j] - x[j].floor(), x[j].floor() + 1.0 - x[j]];
        let is_cheap = self.probing < 5_000_000 + self.work() / 2;
        let reliable = if self.style == Style::Full && is_cheap { RELIABLE } else { 1 };
        let mut scored: Vec<(f64, usize, bool)> = {
            let (costs, columns) = (self.pseudocosts(), &self.problem.lineage.columns);
            let score = |&j: &usize| {
                (costs.score(costs.gains(columns[j], distances(j))), j, costs.trials(columns[j]) >= reliable)
            };
            candidates.iter().map(score).collect()
        };
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut best, mut idle, before) = ((-1.0, scored[0].1), 0, self.work());
        let may_try = candidates.len() > 1 && self.relaxation.is_warm();
        self.relaxation.follow(&mut self.domain);
        for (mut score, j, is_reliable) in scored {
            if idle >= LOOKAHEAD || control.stopped().is_some() {
                break;
            } else if may_try && !is_reliable {
                let ([lower, upper], mut gains) = (self.domain.bounds[j], [0.0; 2]);
                let sides = [[lower, x[j].floor()], [x[j].floor() + 1.0, upper]];
                for way in 0..2 {
                    let tried = self.relaxation.try_range(j, sides[way], cutoff, PIVOTS, control);
                    let [objective, proven] = tried.unwrap_or([bound, f64::NEG_INFINITY]);
                    gains[way] = objective - bound;
                    self.learn(j, way == 1, distances(j)[way], gains[way]);
                    if proven >= cutoff {
                        self.domain.narrow(j, sides[1 - way]);
                        self.probing += self.work() - before;
                        return Choice::Narrowed(proven);
                    }
                }
                score = self.pseudocosts().score(gains);
            }
            (best, idle) = if score > best.0 { ((score, j), 0) } else { (best, idle + 1) };
        }
        self.probing += self.work() - before;
        // Rounding up tends to decide more, and so reaches an answer sooner.
        Choice::Split(best.1, distances(best.1)[0] > 0.3)
    }
}
