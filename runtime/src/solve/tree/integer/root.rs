//! The root of a tree: rounds of cuts while they raise the bound, and the first points. Nodes get a round now and then.

use std::sync::Arc;

use super::NAME;
use super::cuts::{Cut, Separator, Source};
use super::problem::fraction;
use super::search::{Prices, ROUGH, Search, Style};
use crate::error::Result;
use crate::solve::{Control, Ledger, gap_scale};

/// How the work on the root ended.
pub(super) enum Root {
    /// With this bound on what the global bounds hold.
    Bounded(f64),
    Unbounded,
}

/// The share of the integers that must be fixed for a new presolve to pay. A search that starts with a cutoff fixes many
/// at once, and is short.
const RESTART: [f64; 2] = [0.2, 0.5];

impl Search<'_> {
    pub(super) fn is_worth_restarting(&self) -> bool {
        let fixed = self.problem.integers.iter().filter(|&&j| self.global[j][0] == self.global[j][1]).count();
        self.style != Style::Plain
            && fixed >= 5
            && fixed as f64 >= RESTART[usize::from(self.is_primed)] * self.problem.integers.len() as f64
    }

    /// `is_first` unless it follows a restart.
    pub(super) fn solve_root(&mut self, is_first: bool, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Root> {
        let (mut bound, mut history, mut is_complete) = (f64::NEG_INFINITY, Vec::new(), false);
        let mut rounds = match self.style {
            Style::Plain => 0,
            Style::Full => 100,
            Style::Nested(_) => 5,
        };
        let (mut lazy_rounds, mut tries, started) = (0, 0, control.elapsed());
        while self.settle() && self.rewind(best) {
            let cutoff = self.cutoff(best);
            let estimate = self.relaxation.estimate(&mut self.domain, cutoff, control)?;
            if estimate.ray.is_some() {
                if std::mem::replace(&mut is_complete, true) || !self.relaxation.complete() {
                    return Ok(Root::Unbounded);
                }
                continue;
            }
            bound = bound.max(self.problem.raised(estimate.bound));
            best.raise(bound.min(self.dropped));
            control.report(NAME, best.objective(), best.bound());
            let is_open = bound < best.cutoff() && !best.is_enough() && control.stopped().is_none();
            let Some(x) = estimate.guess.as_deref().filter(|_| is_open) else { return Ok(Root::Bounded(bound)) };
            (self.prices, self.priced_at) =
                (Arc::new(Prices::new(&estimate, &self.problem, &self.domain)), f64::INFINITY);
            self.relaxation.thin(if lazy_rounds > 0 { 3 } else { 1 });
            lazy_rounds += 1;
            if lazy_rounds < 200
                && self.relaxation.enforce(x, if lazy_rounds < 20 && history.is_empty() { ROUGH } else { 0.1 })
            {
                continue;
            }
            lazy_rounds = 0;
            if self.problem.fractional(x).next().is_none() {
                self.offer(x, best)?;
                return Ok(Root::Bounded(bound));
            }
            history.push(estimate.bound);
            if history.len() == 1 || history.len() % 4 == 0 {
                self.round_root(x, history.len() == 1 && is_first, best, control)?;
            }
            let is_late = control.elapsed() - started > control.horizon() / 3;
            let is_slow =
                has_stalled(&history, best.cutoff()) || (self.is_primed && is_creeping(&history, best.cutoff()));
            if history.len() > rounds || is_slow || is_late || self.is_worth_restarting() {
                rounds = 0;
            }
            if rounds > 0 && self.separate(x, true, control) {
                continue;
            }
            self.cuts_help = history.last() > history.first();
            tries += 1;
            if self.is_worth_restarting() || tries > 2 || !self.search_root(x, tries, best, control)? {
                self.relaxation.thin(0);
                return Ok(Root::Bounded(if self.rewind(best) { bound } else { f64::INFINITY }));
            }
            rounds = 0;
        }
        Ok(Root::Bounded(f64::INFINITY))
    }

    /// Adds cuts from the pool, and new ones while they take a small share of the work. Says whether there were any.
    pub(super) fn cut_node(&mut self, x: &[f64], has_parent: bool, control: &Control) -> bool {
        if self.style != Style::Full || !has_parent || !self.cuts_help || 5 * self.separating > self.work() {
            return false;
        }
        let before = self.work();
        let has_cut = self.separate(x, false, control);
        self.separating += 2 * (self.work() - before);
        has_cut
    }

    /// One round. Says whether it added any cuts.
    fn separate(&mut self, x: &[f64], is_root: bool, control: &Control) -> bool {
        let problem = self.problem.clone();
        let (size, rows) = (problem.program.nonzeros() + problem.program.variables(), self.relaxation.program().rows());
        let effort = (if is_root { 1_000_000 + 400 * size } else { 100_000 + 50 * size }) as u64;
        let mut fractional: Vec<usize> = problem.fractional(x).filter(|&j| fraction(x[j]) > 0.01).collect();
        fractional.sort_by(|&a, &b| fraction(x[b]).total_cmp(&fraction(x[a])));
        let sums =
            fractional.into_iter().take(if is_root { 500 } else { 20 }).filter_map(|j| self.relaxation.isolating(j));
        let sums = sums.filter(|weights| weights.len() <= 200 + rows / 10).collect();
        let mut separator = Separator::new(&problem, self.relaxation.program(), &self.global, x);
        separator.implied_bounds();
        separator.cliques(effort / 4);
        separator.along_paths(&self.relaxation.are_cuts(), effort, &mut self.random);
        separator.round_tableau(sums, effort);
        self.other_work += separator.work;
        separator.found.into_iter().for_each(|row| self.pool.insert(Cut::new(row, Source::Separator, &problem)));
        let chosen = self.pool.choose(x, &problem.units, if is_root { 1000 + size / 2 } else { 200 + size / 10 });
        control.stopped().is_none() && chosen.into_iter().map(|cut| self.relaxation.add(cut)).count() > 0
    }
}

/// Whether the last rounds added little to what the earlier ones gained, or to what the gap needs.
fn has_stalled(bounds: &[f64], cutoff: f64) -> bool {
    let [first, .., earlier, _, _, last] = *bounds else { return false };
    let needed = if cutoff.is_finite() { 0.01 * (cutoff - last) } else { 0.0 };
    last - earlier <= (0.005 * (last - first)).max(needed).max(1e-7 * gap_scale(last))
}

/// Whether the last round closed little of the gap to a cutoff that is likely the optimum. Branching then closes it sooner.
fn is_creeping(bounds: &[f64], cutoff: f64) -> bool {
    matches!(*bounds, [_, .., before, last] if last - before < 0.2 * (cutoff - before))
}
