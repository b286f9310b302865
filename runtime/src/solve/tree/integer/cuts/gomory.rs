//! Cuts from the rows of the simplex tableau (Gomory, An Algorithm for the Mixed Integer Problem, 1960). The row of a
//! basic integer with a fractional value has all its other variables at their bounds, so rounding it cuts the point off.
//!
//! Only the weights come from the basis. The sum is formed again from the rows, so it holds however poor they are.

use super::Separator;
use crate::tolerance::THIN;

impl Separator<'_> {
    /// Each sum has a coefficient of one on its integer. Stops after this much work.
    pub fn round_tableau(&mut self, mut sums: Vec<Vec<(usize, f64)>>, effort: u64) {
        let last_work = self.work + effort;
        for weights in &mut sums {
            let size = |&(row, weight): &(usize, f64)| weight.abs() * self.slacks[row].length;
            let largest = weights.iter().map(size).fold(0.0, f64::max);
            weights.retain(|entry| size(entry) > 0.01 * THIN * largest);
        }
        // Sums of few rows give sparse cuts.
        sums.sort_by_key(Vec::len);
        for weights in sums {
            if self.work < last_work {
                self.cut_from(&weights, 1.0);
                self.cut_from(&weights, -1.0);
            }
        }
    }
}
