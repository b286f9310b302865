//! When the simplex method may end early, whatever the accuracy of the inverse.
//!
//! For any `y`, the reduced costs `d = (cost - A'y, y)` satisfy `cost . x = d . (x, A x)` at every `x`. The least of the
//! right side over the bounds estimates the bound that the gate will find.

use super::{Dense, FAR, Scratch};
use crate::solve::vector::{add_scaled, largest};
use crate::tolerance::{DEPENDENT, EQUAL, FAINT, NOISE};

impl Dense {
    /// The least of `slopes . values` over the bounds, and the size of its terms. A slope up to `noise` towards a
    /// missing or remote bound is charged over a move of the variable's size.
    fn least(&self, slopes: &[f64], noise: f64) -> (f64, f64) {
        let (mut sum, mut size) = (0.0, 0.0);
        for (j, &slope) in slopes.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            let (end, value) = (if slope > 0.0 { self.lower[j] } else { self.upper[j] }, self.value[j]);
            let is_remote = (end - value).abs() > 1e6 * (1.0 + value.abs());
            let term = if is_remote && slope.abs() <= noise {
                slope * value - slope.abs() * (1.0 + value.abs())
            } else {
                slope * end
            };
            (sum, size) = (sum + term, size + term.abs());
        }
        (if sum.is_nan() { f64::NEG_INFINITY } else { sum }, size)
    }

    /// The bound of the current basis.
    pub(super) fn bound(&mut self) -> f64 {
        if !self.duals_fresh {
            self.refresh_duals();
        }
        let noise = (2.0 * self.tolerance * self.cost_size).max(NOISE * largest(&self.reduced));
        self.least(&self.reduced, noise).0
    }

    /// Whether `sign` times the leaving variable's row of the tableau, which is zero at every point, is positive
    /// throughout the bounds. If so it replaces the reduced costs.
    pub(super) fn is_conflict(&mut self, leaving: usize, sign: f64) -> bool {
        let variables = self.variables();
        // One step of refinement, since the gate excuses only rounding.
        let Scratch { row, kernel_row, input, output, .. } = &mut self.scratch;
        input.clear();
        input.extend(self.kernel.columns.iter().map(|&j| row[j] + f64::from(j == leaving)));
        self.kernel.combine(input, output);
        add_scaled(kernel_row, 1.0, output);
        let scale = largest(&self.scratch.kernel_row).max(f64::from(leaving >= variables));
        // Any weights will do, so those that look like rounding are left out before the rows are summed again.
        for least_weight in [EQUAL * scale, FAINT * scale] {
            let tight = self.kernel.rows.iter().copied().zip(self.scratch.kernel_row.iter().copied());
            let (mut slopes, mut sizes) = (vec![0.0; self.value.len()], vec![0.0; variables]);
            for (row, weight) in tight.chain(leaving.checked_sub(variables).map(|own| (own, -1.0))) {
                if weight.abs() > least_weight {
                    slopes[variables + row] = sign * weight;
                    self.rows[row].for_each(|j, value| {
                        slopes[j] -= sign * weight * value;
                        sizes[j] += (weight * value).abs();
                    });
                }
            }
            // Only what is left of a cancellation counts as zero. A small coefficient does not, whatever its size.
            for (j, size) in sizes.into_iter().enumerate() {
                if slopes[j].abs() <= 10.0 * DEPENDENT * size && self.upper[j] - self.lower[j] > FAR {
                    slopes[j] = 0.0;
                }
            }
            let (margin, size) = self.least(&slopes, 0.0);
            if margin > DEPENDENT * size + 0.1 * self.tolerance {
                (self.reduced, self.duals_fresh) = (slopes, false);
                return true;
            }
        }
        false
    }
}
