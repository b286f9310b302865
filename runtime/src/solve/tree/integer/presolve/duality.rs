//! Dual fixing. If no row objects to a variable's falling, and its cost is not negative, some optimal point has it at
//! its lower bound; and likewise upwards.

use super::Table;

impl Table<'_> {
    pub(super) fn fix_dominated(&mut self) {
        let mut locks: Vec<[bool; 2]> = self.pinned.iter().map(|&is_pinned| [is_pinned; 2]).collect();
        for row in &self.rows {
            for sign in row.signs() {
                row.entries.iter().for_each(|&(j, value)| locks[j][usize::from(sign * value < 0.0)] = true);
            }
        }
        for (j, end) in (0..locks.len()).flat_map(|j| [(j, 0), (j, 1)]).filter(|&(j, end)| !locks[j][end]) {
            let (saving, bound) = (self.cost[j] * [1.0, -1.0][end], self.bounds[j][end]);
            // A remote bound is a poor place for a variable that costs nothing, since it would drown its rows.
            let is_near = bound.is_finite() && (saving > 0.0 || bound.abs() < 1e6);
            if saving >= 0.0 && is_near && !self.is_fixed(j) {
                (self.bounds[j], self.changes) = ([bound; 2], self.changes + 1);
            }
        }
    }
}
