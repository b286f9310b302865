//! Diving: round one integer, propagate, solve again, and repeat, turning round once where that fails (Berthold, Primal
//! Heuristics for Mixed Integer Programs, 2006). A rule picks the integer and its way.

use rand::RngExt;

use super::super::search::ROUGH;
use super::{Best, FINE, Search};
use crate::error::Result;
use crate::solve::Control;

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// The largest fraction, upwards, which decides the most.
    Upwards,
    /// The way that branching has found cheap, where the other is dear.
    Pseudocost,
    /// Towards the best point, where that is nearest.
    Guided,
    /// The way that the fewest rows object to.
    Locks,
    /// The nearest whole number.
    Nearest,
}

impl Rule {
    pub const ALL: [Self; 5] = [Self::Upwards, Self::Pseudocost, Self::Guided, Self::Locks, Self::Nearest];
}

impl Search<'_> {
    /// It hurries once half of the effort is spent, and gives up at three times that effort.
    pub(super) fn dive(&mut self, x: &[f64], rule: Rule, effort: u64, best: &Best, control: &Control) -> Result<()> {
        let (problem, cutoff, guide) = (self.problem.clone(), self.cutoff(best), self.incumbent());
        self.try_out(best, |search, sandbox| {
            let (mut x, start) = (x.to_vec(), sandbox.work());
            for _ in 0..100 + 3 * problem.integers.len() {
                let mut moves: Vec<(f64, usize, bool)> = Vec::new();
                for j in problem.fractional(&x) {
                    let (penalty, up) = search.rate(rule, j, x[j], guide.as_deref());
                    moves.push((penalty + 0.01 * search.random.random::<f64>(), j, up));
                }
                moves.sort_by(|a, b| a.0.total_cmp(&b.0));
                let Some(&(_, j, up)) = moves.first() else {
                    if !sandbox.relaxation.enforce(&x, 1e3 * FINE) {
                        return Some(x);
                    }
                    x = sandbox.solve(cutoff, 1e3 * FINE, control)?;
                    continue;
                };
                let spent = sandbox.work() - start;
                if spent > 3 * effort || control.stopped().is_some() {
                    return None;
                }
                let side = |j: usize, up: bool| {
                    if up { [x[j].ceil(), f64::INFINITY] } else { [f64::NEG_INFINITY, x[j].floor()] }
                };
                let several = if 2 * spent > effort { moves.len() / 4 } else { moves.len() / 30 };
                let mut ways = [(up, several), (up, 0), (!up, 0)].into_iter().skip(usize::from(several == 0));
                x = ways.find_map(|(up, more)| {
                    let mark = sandbox.domain.mark();
                    sandbox.domain.attempt(j, side(j, up)).then_some(())?;
                    moves.iter().skip(1).take(more).for_each(|&(_, j, up)| _ = sandbox.domain.attempt(j, side(j, up)));
                    let next = sandbox.solve(cutoff, 100.0 * ROUGH, control);
                    if next.is_none() {
                        sandbox.domain.undo(mark);
                    }
                    next
                })?;
            }
            None
        })
    }

    /// How little the rule likes to round this integer, and whether it would go up.
    fn rate(&self, rule: Rule, j: usize, value: f64, guide: Option<&[f64]>) -> (f64, bool) {
        let distances = [value - value.floor(), value.ceil() - value];
        let (up, extra) = match (rule, guide) {
            (Rule::Upwards, _) => (true, 0.0),
            (Rule::Guided, Some(guide)) => (guide[j] > value, 0.0),
            (Rule::Nearest | Rule::Guided, _) => (distances[1] < distances[0], 0.0),
            (Rule::Locks, _) => {
                let locks = self.problem.locks[j];
                let up = if locks[0] == locks[1] { distances[1] < distances[0] } else { locks[1] < locks[0] };
                (up, f64::from(locks[usize::from(up)]))
            }
            (Rule::Pseudocost, _) => {
                let gains = self.pseudocosts().gains(self.problem.lineage.columns[j], distances);
                let up = distances[0] > 0.7 || (distances[0] > 0.3 && gains[1] < gains[0]);
                (up, 2.0 * gains[usize::from(up)] / (gains[0] + gains[1] + 1e-12))
            }
        };
        (extra + distances[usize::from(up)], up)
    }
}
