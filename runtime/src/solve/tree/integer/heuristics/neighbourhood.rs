//! A short search of a much smaller program. Either the integers are fixed where the relaxation agrees with the best
//! point (Danna, Rothberg and Le Pape, Exploring Relaxation Induced Neighborhoods, 2005), or each is kept to the whole
//! numbers next to its relaxed value (Berthold, RENS: The Optimal Rounding, 2014).

use rand::seq::SliceRandom;

use super::super::explore::{Stage, explore};
use super::super::problem::fraction;
use super::{Best, Search, Style};
use crate::error::Result;
use crate::solve::{Control, Ledger};
use crate::tolerance::NEARLY_WHOLE;

/// The share of the integers that must be fixed for the search to be short.
const FIXED: f64 = 0.5;

impl Search<'_> {
    /// With `is_guided`, around the best point too. It ends after about this much work.
    pub(super) fn explore_near(
        &mut self,
        x: &[f64],
        is_guided: bool,
        effort: u64,
        best: &Best,
        control: &Control,
    ) -> Result<()> {
        let (problem, guide) = (self.problem.clone(), self.incumbent().filter(|_| is_guided));
        let depth = match self.style {
            Style::Full => 0,
            Style::Nested(depth @ 0..2) if problem.integers.len() > 50 => depth + 1,
            _ => return Ok(()),
        };
        if is_guided && guide.is_none() {
            return Ok(());
        }
        let mut domain = self.domain.clone();
        domain.undo(0);
        let target = guide.as_deref().unwrap_or(x);
        let miss = |j: usize| if is_guided { (x[j] - target[j]).abs() } else { fraction(x[j]) };
        let mut order: Vec<usize> = problem.integers.iter().copied().filter(|&j| !domain.is_fixed(j)).collect();
        order.shuffle(&mut self.random);
        order.sort_by(|&a, &b| miss(a).max(NEARLY_WHOLE).total_cmp(&miss(b).max(NEARLY_WHOLE)));
        for (at, &j) in order.iter().enumerate() {
            if miss(j) <= NEARLY_WHOLE || (at as f64) < FIXED * order.len() as f64 {
                domain.attempt(j, [target[j].round(); 2]);
            } else {
                domain.attempt(j, [x[j].min(target[j]).floor(), x[j].max(target[j]).ceil()]);
            }
        }
        self.other_work += domain.work - self.domain.work;
        let own = Ledger::new(control.gap).ignore_from(best.cutoff());
        let mut alone = control.inner();
        alone.threads = 1;
        let stage = Stage { effort, ..self.stage(&domain.bounds, Style::Nested(depth)) };
        self.other_work += explore(stage, &mut self.judge, &own, &alone)?.unwrap_or(0);
        best.offer(self.judge.best.objective(), Vec::new);
        Ok(())
    }
}
