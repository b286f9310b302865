//! What the vectors prove, whatever the accuracy of the inverse that made them.
//!
//! For any `y`, the reduced costs `d = (cost - A'y, y)` satisfy `cost . x = d . (x, A x)` at every `x`. The least of the
//! right side over the bounds is therefore a bound on the objective, and with no cost a positive least value shows that
//! there is no point (Neumaier and Shcherbina, Safe Bounds in Linear and Mixed-integer Linear Programming, 2004).

use super::row::shortfalls;
use super::{Simplex, TOLERANCE};
use crate::backend::vector::{dot, largest};

impl Simplex {
    /// The least of `slopes . values` over the bounds, and the size of its terms. A slope up to `noise` towards a
    /// missing or remote bound is charged over `reach` times the variable's size.
    fn least(&self, slopes: &[f64], noise: f64, reach: f64) -> (f64, f64) {
        let (mut sum, mut size) = (0.0, 0.0);
        for (j, &slope) in slopes.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            let (end, value) = (if slope > 0.0 { self.lower[j] } else { self.upper[j] }, self.value[j]);
            let is_remote = (end - value).abs() > 1e6 * (1.0 + value.abs());
            let term = if is_remote && slope.abs() <= noise {
                slope * value - slope.abs() * reach * (1.0 + value.abs())
            } else {
                slope * end
            };
            (sum, size) = (sum + term, size + term.abs());
        }
        (if sum.is_nan() { f64::NEG_INFINITY } else { sum }, size)
    }

    /// The bound that the duals of the current basis prove.
    pub(super) fn proven_bound(&mut self) -> f64 {
        if !self.duals_fresh {
            self.refresh_duals();
        }
        let noise = (2.0 * TOLERANCE * self.cost_size).max(1e-13 * largest(&self.reduced));
        self.least(&self.reduced, noise, 1.0).0
    }

    /// Whether the tight rows hold and the bound meets the objective. The other rows were computed from the point.
    pub(super) fn certify_optimum(&mut self) -> bool {
        self.bound = self.proven_bound();
        let residuals = &mut self.scratch.input;
        self.kernel.zero(residuals);
        shortfalls(&self.rows, &self.kernel.rows, &self.value, residuals);
        let holds = self.kernel.rows.iter().zip(&*residuals).all(|(&row, residual)| {
            residual.abs() <= TOLERANCE || {
                let mut size = 0.0_f64;
                self.rows[row].for_each(|j, value| size = size.max((value * self.value[j]).abs()));
                residual.abs() <= TOLERANCE * size
            }
        });
        let objective = dot(&self.cost, &self.value);
        holds && objective.is_finite() && (objective - self.bound).abs() <= 1e-6 * (objective.abs() + self.cost_size)
    }

    /// Whether `sign` times the tableau's row, which is zero at every point, is positive throughout the bounds. If so
    /// it replaces the reduced costs.
    pub(super) fn certify_infeasible(&mut self, sign: f64) -> bool {
        let scale = largest(&self.scratch.row);
        let clean = |&rate: &f64| if rate.abs() <= 1e-13 * scale { 0.0 } else { sign * rate };
        let slopes: Vec<f64> = self.scratch.row.iter().map(clean).collect();
        let (margin, size) = self.least(&slopes, TOLERANCE * scale, 1e5);
        let proven = margin > 1e-11 * size + 0.1 * TOLERANCE;
        if proven {
            (self.reduced, self.duals_fresh) = (slopes, false);
        }
        proven
    }
}
