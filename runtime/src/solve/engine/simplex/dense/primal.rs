//! The primal method, with Devex pricing and the two-pass ratio test (Harris, Pivot Selection Methods of the Devex LP
//! Code, 1973). When it stalls, the bounds of the basic variables are widened at random until it ends.

use super::row::complete;
use super::{Dense, Place, Run, TOLERANCE, Verdict, jitter};
use crate::solve::vector::{add_scaled, dot, largest, vectorized};
use crate::tolerance::EQUAL;

impl Dense {
    /// How fast the objective falls as the variable leaves its place.
    #[inline]
    fn gain(&self, j: usize) -> f64 {
        let slope = self.reduced[j];
        [0.0, -slope, slope, 0.0, slope.abs()][self.place[j] as usize]
    }

    pub(super) fn can_improve(&self) -> bool {
        (0..self.value.len()).any(|j| self.gain(j) > self.tolerance * self.cost_size)
    }

    /// Pivots from a feasible vertex until it is optimal, which gives `None`.
    pub(super) fn primal_method(&mut self, run: &mut Run) -> Option<Verdict> {
        let mut true_bounds = None;
        let mut weights = std::mem::take(&mut self.scratch.spare);
        weights.clear();
        weights.resize(self.value.len(), 1.0);
        let verdict = self.descend(run, &mut weights, &mut true_bounds);
        self.scratch.spare = weights;
        self.edge.fill(f64::NAN);
        let Some(bounds) = true_bounds else { return verdict };
        (self.lower, self.upper) = bounds;
        self.values_fresh = false;
        // A ray from a point of the widened program proves nothing yet.
        verdict.filter(|&verdict| verdict != Verdict::Unbounded)
    }

    fn descend(
        &mut self,
        run: &mut Run,
        weights: &mut [f64],
        true_bounds: &mut Option<(Vec<f64>, Vec<f64>)>,
    ) -> Option<Verdict> {
        let mut stalls = 0;
        loop {
            let entering = self.steepest(weights)?;
            if let Some(verdict) = self.spend(run) {
                return Some(verdict);
            }
            let sign = -self.reduced[entering].signum();
            self.start_column(entering);
            complete(&self.rows, &self.place, &mut self.scratch.column);
            let Some((leaving, step)) = self.primal_ratio_test(entering, sign, run.feasibility) else {
                if self.age > 0 || !self.values_fresh {
                    self.reinvert();
                    self.refresh_duals();
                    if self.is_violated(run.feasibility) {
                        return None;
                    }
                    continue;
                }
                self.scratch.column.iter_mut().for_each(|rate| *rate *= sign);
                let falls = dot(&self.cost, &self.scratch.column) < 0.0;
                return Some(if falls { Verdict::Unbounded } else { Verdict::Failed });
            };
            if leaving != entering && !self.tableau_row(leaving) {
                self.reinvert();
                self.refresh_duals();
                continue;
            }
            add_scaled(&mut self.value, sign * step, &self.scratch.column);
            self.values_fresh = false;
            let place = if sign * self.scratch.column[leaving] > 0.0 { Place::Upper } else { Place::Lower };
            if step > 0.0 {
                self.value[leaving] = if place == Place::Upper { self.upper[leaving] } else { self.lower[leaving] };
            }
            if leaving == entering {
                self.place[entering] = place;
                continue;
            }
            let weight = weights[entering] / self.scratch.row[entering].powi(2);
            raise_weights(weights, &self.scratch.row, weight);
            weights[leaving] = weight.max(1.0);
            if weight > 1e12 {
                weights.fill(1.0);
            }
            self.price_out(leaving, entering);
            self.pivot(leaving, entering, place);
            stalls = if step > TOLERANCE { 0 } else { stalls + 1 };
            if stalls > 20 {
                true_bounds.get_or_insert_with(|| (self.lower.clone(), self.upper.clone()));
                self.widen(run.perturbation);
                stalls = 0;
            }
        }
    }

    fn steepest(&self, weights: &[f64]) -> Option<usize> {
        let (mut best, mut most, least) = (None, 0.0, self.tolerance * self.cost_size);
        for (j, &weight) in weights.iter().enumerate() {
            let gain = self.gain(j);
            if (gain * gain.abs() > most * weight) & (gain > least) {
                (best, most) = (Some(j), gain * gain / weight);
            }
        }
        best
    }

    /// The variable that blocks the move, which may be the entering one, and the step to there.
    fn primal_ratio_test(&self, entering: usize, sign: f64, tolerance: f64) -> Option<(usize, f64)> {
        let column = &self.scratch.column;
        let size = largest(column);
        let room = |j: usize| {
            let (up, down) = (self.upper[j] - self.value[j], self.value[j] - self.lower[j]);
            if sign * column[j] > 0.0 { up } else { down }
        };
        // Tiny rates count only when nothing else blocks.
        let longest = |least: f64| {
            let step = column.iter().enumerate().fold(f64::INFINITY, |step, (j, rate)| {
                let (room, rate) = (room(j) + 0.5 * tolerance, rate.abs());
                if (room < step * rate) & (rate > least) { room.max(0.0) / rate } else { step }
            });
            step.is_finite().then_some((step, least))
        };
        let (step, least) = longest(TOLERANCE * size.min(1e2)).or_else(|| longest(EQUAL * size))?;
        if room(entering) <= step {
            return Some((entering, room(entering).max(0.0)));
        }
        let (mut best, mut most) = (None, least);
        for (j, rate) in column.iter().enumerate() {
            if (room(j) <= step * rate.abs()) & (rate.abs() > most) {
                (best, most) = (Some(j), rate.abs());
            }
        }
        best.map(|j| (j, room(j).max(0.0) / most))
    }

    fn widen(&mut self, size: f64) {
        for j in (0..self.value.len()).filter(|&j| self.place[j] == Place::Basic) {
            let margin = size * jitter(j) * (1.0 + self.value[j].abs());
            self.lower[j] = self.lower[j].min(self.value[j] - margin);
            self.upper[j] = self.upper[j].max(self.value[j] + margin);
        }
    }
}

vectorized! {
    fn raise_weights(weights: &mut [f64], row: &[f64], factor: f64) {
        for (weight, rate) in weights.iter_mut().zip(row) {
            let raised = rate * rate * factor;
            *weight = if raised > *weight { raised } else { *weight };
        }
    }
}
