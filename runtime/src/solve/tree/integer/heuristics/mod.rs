//! Ways to find points early, and when each is tried. They prove nothing: what they find goes to the judge.

mod diving;
mod neighbourhood;
mod rounding;
#[cfg(test)]
mod tests;

use super::domain::Domain;
use super::relaxation::Relaxation;
use super::search::{FINE, Search, Style};
use crate::error::Result;
use crate::solve::{Control, Ledger, gap};
use diving::Rule;

type Best = Ledger<Vec<f64>>;

/// What dives and neighbourhoods have cost, how often each was tried, and how often it found a better point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Account {
    work: [u64; 2],
    tries: [u64; 2],
    finds: [u64; 2],
}

const DIVES: usize = 0;
const NEIGHBOURHOODS: usize = 1;

/// A copy of the node for a heuristic to narrow.
struct Sandbox {
    domain: Domain,
    relaxation: Relaxation,
}

impl Sandbox {
    /// The optimum below the cutoff that meets the lazy rows, unchecked.
    fn solve(&mut self, cutoff: f64, share: f64, control: &Control) -> Option<Vec<f64>> {
        for _ in 0..30 {
            let x = self.relaxation.glance(&mut self.domain, cutoff, control)?;
            if !self.relaxation.enforce(&x, share) {
                return Some(x);
            }
        }
        self.relaxation.glance(&mut self.domain, cutoff, control)
    }

    fn work(&self) -> u64 {
        self.domain.work + self.relaxation.work()
    }
}

impl Search<'_> {
    /// Runs a heuristic on a copy of the node, and has its point judged.
    fn try_out(
        &mut self,
        best: &Best,
        heuristic: impl FnOnce(&mut Self, &mut Sandbox) -> Option<Vec<f64>>,
    ) -> Result<()> {
        let mut sandbox = Sandbox { domain: self.domain.clone(), relaxation: self.relaxation.clone() };
        let before = sandbox.work();
        let point = heuristic(self, &mut sandbox);
        self.other_work += sandbox.work() - before + 30 * self.global.len() as u64;
        point.map_or(Ok(()), |x| self.offer(&x, best).map(|_| ()))
    }

    /// Says whether the work found a better point.
    fn accounting(&mut self, kind: usize, best: &Best, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let (before, objective) = (self.work(), best.objective());
        work(self)?;
        self.heuristics.work[kind] += self.work() - before;
        self.heuristics.tries[kind] += 1;
        self.heuristics.finds[kind] += u64::from(best.objective() < objective);
        Ok(best.objective() < objective)
    }

    fn next_dive(&mut self, x: &[f64], effort: u64, best: &Best, control: &Control) -> Result<bool> {
        let rule = Rule::ALL[self.heuristics.tries[DIVES] as usize % Rule::ALL.len()];
        self.accounting(DIVES, best, |search| search.dive(x, rule, effort, best, control))
    }

    /// The cheap ones, between the root's rounds of cuts.
    pub(super) fn round_root(&mut self, x: &[f64], is_first: bool, best: &Best, control: &Control) -> Result<()> {
        self.round(x, best, control)?;
        if is_first && self.relaxation.is_warm() && (self.style == Style::Full || !best.has_answer()) {
            self.next_dive(x, 2_000_000 + 2 * self.work(), best, control)?;
        }
        Ok(())
    }

    /// The dear ones, once the root has its cuts. Says whether they found a better point.
    pub(super) fn search_root(&mut self, x: &[f64], turn: usize, best: &Best, control: &Control) -> Result<bool> {
        let (objective, bound) = (best.objective(), self.problem.raised(self.problem.program.objective(x)));
        let effort = 2_000_000 + self.work() - self.heuristics.work.iter().sum::<u64>();
        let is_open = || bound < best.cutoff() && !best.is_enough() && control.stopped().is_none();
        // With a start or a ceiling this near the bound, the work that is left is most likely the proof.
        if !self.relaxation.is_warm() || (self.is_primed && gap(best.cutoff(), bound) < 0.01) {
            return Ok(false);
        }
        for _ in (0..if self.style == Style::Full { 3 } else { 1 }).take_while(|_| turn == 1 && is_open()) {
            self.next_dive(x, effort / 2, best, control)?;
        }
        for is_guided in [false, true].into_iter().filter(|&is_guided| (is_guided || turn == 1) && is_open()) {
            self.accounting(NEIGHBOURHOODS, best, |search| search.explore_near(x, is_guided, effort, best, control))?;
        }
        Ok(best.objective() < objective)
    }

    /// At a node. Each kind gets a share of the work, which grows with its success.
    pub(super) fn improve(&mut self, x: &[f64], best: &Best, control: &Control) -> Result<()> {
        if !self.relaxation.is_warm() {
            return if self.nodes.is_power_of_two() { self.round(x, best, control) } else { Ok(()) };
        }
        let (Account { work, tries, finds }, total) = (self.heuristics, self.work());
        let is_due = |kind: usize| {
            let success = (finds[kind] as f64 + 0.5) / (tries[kind] as f64 + 1.0);
            (work[kind] as f64)
                < total as f64 * if best.has_answer() || self.is_primed { 0.03 + 0.3 * success } else { 0.3 }
        };
        if is_due(DIVES) && self.nodes % 4 == 2 {
            self.next_dive(x, 1_000_000 + total / 20, best, control)?;
        } else if is_due(NEIGHBOURHOODS) && self.nodes.is_multiple_of(16) && self.style == Style::Full {
            let (is_guided, effort) = (best.has_answer() && tries[NEIGHBOURHOODS] % 4 != 3, 5_000_000 + total / 10);
            self.accounting(NEIGHBOURHOODS, best, |search| search.explore_near(x, is_guided, effort, best, control))?;
        }
        Ok(())
    }

    /// The best point so far, over the variables that are left. One that the stated program lacks is at zero.
    fn incumbent(&self) -> Option<Vec<f64>> {
        let (_, x) = self.judge.best.best()?;
        Some(self.problem.lineage.columns.iter().map(|&j| x.get(j).copied().unwrap_or(0.0)).collect())
    }
}
