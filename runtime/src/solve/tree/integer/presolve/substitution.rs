//! Substitution. An equality gives `x_j = -(c + sum(a_k x_k)) / a_j`, which replaces `x_j` everywhere. The bounds of `x_j`
//! become rows, unless the equality implies them. An integer is replaced only by whole multiples of integers.
//!
//! It is done where it adds few entries and cancels no digits.

use super::super::inequality::Inequality;
use super::{Row, Table};
use crate::tolerance::ROUNDING;

/// The most that a multiple of the equality may be larger than its pivot, or a sum smaller than its terms.
const GROWTH: f64 = 1e3;

/// `own + added`, which is zero if they cancel, or `None` if they nearly do.
fn sum(own: f64, added: f64) -> Option<f64> {
    let share = (own + added).abs() / own.abs().max(added.abs());
    if share <= 0.05 * ROUNDING { Some(0.0) } else { (GROWTH * share >= 1.0 || share.is_nan()).then_some(own + added) }
}

impl Row {
    /// The row with `form`, whose constant is blurred by `haze`, in the place of `x_j`.
    fn with(&self, j: usize, form: &Inequality, haze: f64) -> Option<Row> {
        let factor = self.entries.iter().find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
        let added = form.entries.iter().map(|&(k, value)| (k, factor * value));
        let mut all: Vec<_> = self.entries.iter().copied().filter(|entry| entry.0 != j).chain(added).collect();
        all.sort_by_key(|entry| entry.0);
        let mut row = Row { entries: Vec::with_capacity(all.len()), blur: self.blur + factor.abs() * haze, ..*self };
        for run in all.chunk_by(|a, b| a.0 == b.0) {
            let value = sum(run[0].1, run.get(1).map_or(0.0, |entry| entry.1))?;
            row.entries.extend((value != 0.0).then_some((run[0].0, value)));
        }
        row.add_constant(factor, form.constant);
        Some(row)
    }
}

impl Table<'_> {
    pub(super) fn substitute(&mut self) {
        let mut columns = vec![Vec::new(); self.bounds.len()];
        for (at, row) in self.rows.iter().enumerate() {
            row.entries.iter().for_each(|entry| columns[entry.0].push(at));
        }
        let mut allowance = 100_000 + 50 * columns.iter().map(Vec::len).sum::<usize>();
        for at in 0..self.rows.len() {
            let Some((j, kept)) = self.pivot_of(&self.rows[at], &columns) else { continue };
            let (row, pivot) = (&self.rows[at], self.rows[at].entries.iter().find(|entry| entry.0 == j));
            let pivot = pivot.map_or(1.0, |entry| entry.1);
            let others = row.entries.iter().filter(|entry| entry.0 != j).map(|&(k, value)| (k, -value / pivot));
            let form = Inequality { entries: others.collect(), constant: -row.constant / pivot + 0.0 };
            let haze = row.blur / pivot.abs();
            let holds_it = |other: &usize| *other != at && self.rows[*other].entries.iter().any(|entry| entry.0 == j);
            let mut holders: Vec<usize> = columns[j].iter().copied().filter(holds_it).collect();
            holders.sort_unstable();
            holders.dedup();
            let length = holders.iter().map(|&other| self.rows[other].entries.len()).sum();
            let Some(left) = allowance.checked_sub(length) else { return };
            allowance = left;
            let bound = |end: usize| {
                let sign = [1.0, -1.0][end];
                Row { entries: vec![(j, sign)], constant: -sign * self.bounds[j][end], ..Row::default() }
            };
            let bounds: Vec<Row> = (0..2).filter(|&end| kept[end]).map(bound).collect();
            let rows =
                holders.iter().map(|&other| &self.rows[other]).chain(&bounds).map(|row| row.with(j, &form, haze));
            let costs = form.entries.iter().map(|&(k, value)| sum(self.cost[k], self.cost[j] * value));
            let (Some(rows), Some(costs)) = (rows.collect::<Option<Vec<_>>>(), costs.collect::<Option<Vec<_>>>())
            else {
                continue;
            };
            holders.extend(self.rows.len()..self.rows.len() + bounds.len());
            self.rows.resize(self.rows.len() + bounds.len(), Row::default());
            holders.iter().zip(rows).for_each(|(&other, row)| self.rows[other] = row);
            for (&(k, _), cost) in form.entries.iter().zip(costs) {
                self.cost[k] = cost;
                columns[k].extend(&holders);
            }
            self.offset += self.cost[j] * form.constant - self.cost[j].abs() * haze;
            (self.rows[at], self.cost[j], self.bounds[j], self.haze[j]) = (Row::default(), 0.0, [0.0; 2], haze);
            self.definitions.push((j, form));
            self.changes += 1;
        }
    }

    /// The variable that the row, if it is an equality, best defines, and which of its bounds must then be kept.
    fn pivot_of(&self, row: &Row, columns: &[Vec<usize>]) -> Option<(usize, [bool; 2])> {
        let length = row.entries.len();
        if !row.is_equality || length < 2 || row.entries.iter().any(|entry| self.is_fixed(entry.0)) {
            return None;
        }
        let mosts = [1.0, -1.0].map(|sign| self.most(row, sign));
        let largest = row.entries.iter().fold(0.0, |most, entry| entry.1.abs().max(most));
        let is_whole = row.blur == 0.0
            && row.constant.fract() == 0.0
            && row.entries.iter().all(|&(j, value)| self.integer[j] && value.fract() == 0.0);
        let candidate = |&(j, value): &(usize, f64)| {
            let is_able =
                if self.integer[j] { is_whole && value.abs() == 1.0 } else { GROWTH * value.abs() >= largest };
            let kept = [0, 1].map(|end| {
                let (way, bound) = ([1.0, -1.0][end], self.bounds[j][end]);
                let most = mosts[usize::from(way * value < 0.0)];
                let implied = self.implied(most.at_least(), j, way * value.abs());
                bound.is_finite() && implied.is_none_or(|implied| way * (implied - bound) < 0.0)
            });
            let rows = columns[j].len() - 1 + kept.iter().filter(|&&is_kept| is_kept && length > 2).count();
            let fill = (rows * (length - 1)) as isize - (columns[j].len() + length - 1) as isize;
            // An integer that is a sum of others is worth branching on, unless it only repeats one.
            let is_wanted = length == 2 || (kept == [false; 2] && fill <= 2) || (fill < 0 && !self.integer[j]);
            (is_able && is_wanted && !self.pinned[j]).then_some((self.integer[j], fill, j, kept))
        };
        row.entries.iter().filter_map(candidate).min().map(|(_, _, j, kept)| (j, kept))
    }
}
