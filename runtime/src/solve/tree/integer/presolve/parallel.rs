//! Parallel rows. Of the rows whose coefficients are multiples of one another, only the tightest on each side is needed.
//! Two sides that meet are an equality, and two that cross have no point.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::{Empty, Row, Step, Table};
use crate::tolerance::PROPAGATED;

fn shape(row: &Row) -> impl Iterator<Item = (usize, u64)> {
    row.entries.iter().map(|&(j, value)| (j, (value / row.entries[0].1).to_bits()))
}

impl Table<'_> {
    pub(super) fn merge_parallel(&mut self) -> Step {
        // For each shape, the rows that bound it from below and from above.
        let mut known: FxHashMap<u64, [Option<usize>; 2]> = FxHashMap::default();
        for at in 0..self.rows.len() {
            let Some(&(_, lead)) = self.rows[at].entries.first() else { continue };
            let mut hasher = FxHasher::default();
            shape(&self.rows[at]).for_each(|entry| entry.hash(&mut hasher));
            let sides = known.entry(hasher.finish()).or_default();
            for other in sides.iter().flatten() {
                if !self.rows[at].entries.is_empty() && shape(&self.rows[at]).eq(shape(&self.rows[*other])) {
                    self.merge(*other, at)?;
                }
            }
            if !self.rows[at].entries.is_empty() {
                sides[usize::from(lead < 0.0)] = Some(at);
            }
        }
        Ok(())
    }

    fn merge(&mut self, first: usize, second: usize) -> Step {
        // The values that each row allows the common sum, and how far they may be off.
        let [(a, a_blur), (b, b_blur)] = [first, second].map(|at| {
            let (row, lead) = (&self.rows[at], self.rows[at].entries[0].1);
            let (side, other) = (-row.constant / lead, f64::INFINITY.copysign(lead));
            let ends = if row.is_equality { [side; 2] } else { [side.min(other), side.max(other)] };
            (ends, (row.blur + PROPAGATED * row.folded) / lead.abs() + PROPAGATED * side.abs())
        });
        let room = a[1].min(b[1]) - a[0].max(b[0]);
        let leads = [first, second].map(|at| self.rows[at].entries[0].1.abs());
        let gone = match () {
            // Quotients that round to the same number may still differ, which far enough out would mend the rows.
            () if room < -a_blur - b_blur && leads[0] == leads[1] => return Err(Empty),
            () if b[0] <= a[0] && a[1] <= b[1] => second,
            () if a[0] <= b[0] && b[1] <= a[1] => first,
            () if room == 0.0 => {
                self.rows[first].is_equality = true;
                self.rows[first].blur += self.rows[second].blur * leads[0] / leads[1];
                second
            }
            () => return Ok(()),
        };
        (self.rows[gone], self.changes) = (Row::default(), self.changes + 1);
        Ok(())
    }
}
