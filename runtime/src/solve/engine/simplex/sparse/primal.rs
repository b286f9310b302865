//! The primal method, with Devex pricing and the two-pass ratio test (Harris, Pivot Selection Methods of the Devex LP
//! Code, 1973). When it stalls, the bounds of the basic variables are widened at random until it ends.

use super::super::{Place, Verdict, jitter};
use super::Sparse;
use super::phases::Run;
use crate::solve::vector::dot;

/// What ends the move of a variable that is not basic.
pub(super) enum Block {
    /// The basic variable of this row, after a move of this length.
    Row(usize, f64),
    /// Its own bound.
    Own,
    None,
}

impl Sparse {
    /// How fast the objective falls as the variable leaves its place.
    #[inline(always)]
    pub(super) fn gain(&self, j: usize) -> f64 {
        if self.place[j] == Place::Between { self.reduced[j].abs() } else { -self.reduced[j] * self.place[j].way() }
    }

    /// Pivots from a feasible vertex until it is optimal, which gives `None`.
    pub(super) fn primal_method(&mut self, run: &mut Run) -> Option<Verdict> {
        let mut true_bounds = None;
        let verdict = self.descend(run, &mut true_bounds);
        self.objective = dot(&self.working, &self.value);
        let Some(bounds) = true_bounds else { return verdict };
        ((self.lower, self.upper), self.has_values) = (bounds, false);
        // A ray from a point of the widened program proves nothing yet.
        verdict.filter(|&verdict| verdict != Verdict::Unbounded)
    }

    fn descend(&mut self, run: &mut Run, true_bounds: &mut Option<(Vec<f64>, Vec<f64>)>) -> Option<Verdict> {
        let (mut weights, mut stalls) = (vec![1.0; self.value.len()], 0);
        loop {
            if self.factor.is_worn() || !self.is_factored {
                self.factorize();
                if !self.has_values {
                    return None;
                }
                self.correct_values();
                self.compute_duals();
                if self.is_violated(100.0 * run.feasibility) {
                    return None;
                }
            }
            let entering = self.steepest(&weights, run.optimality)?;
            if run.is_spent(self.work) {
                return Some(Verdict::Stopped);
            }
            let sign = -self.reduced[entering].signum();
            self.entering_column(entering);
            match self.primal_ratio_test(entering, sign, run.feasibility) {
                Block::Own => self.cross_range(entering, sign),
                Block::None if self.factor.updates() > 0 => self.is_factored = false,
                Block::None => return Some(self.take_ray(entering, sign)),
                Block::Row(row, step) => {
                    self.inverse_row(row);
                    self.weigh_rows();
                    if !self.agrees(row, entering, if self.factor.updates() > 0 { 1e-7 } else { 1e-3 }) {
                        if self.factor.updates() == 0 {
                            weights[entering] *= 1e6;
                            if run.stumbles() {
                                return Some(Verdict::Failed);
                            }
                        }
                        self.is_factored = self.factor.updates() == 0;
                        continue;
                    }
                    let weight = weights[entering] / self.scratch.row.values[entering].powi(2);
                    self.scratch.row.entries().for_each(|(j, rate)| weights[j] = weights[j].max(rate * rate * weight));
                    weights[self.basic[row] as usize] = weight.max(1.0);
                    if weight > 1e9 {
                        weights.fill(1.0);
                    }
                    self.primal_step(row, entering, sign, step);
                    stalls = if step > run.feasibility { 0 } else { stalls + 1 };
                }
            }
            if stalls > 50 {
                true_bounds.get_or_insert_with(|| (self.lower.clone(), self.upper.clone()));
                self.widen(run.perturbation);
                stalls = 0;
            }
        }
    }

    fn steepest(&mut self, weights: &[f64], tolerance: f64) -> Option<usize> {
        let (mut best, mut most) = (None, 0.0);
        for (j, &weight) in weights.iter().enumerate() {
            let gain = self.gain(j);
            if (gain * gain > most * weight) & (gain > tolerance) {
                (best, most) = (Some(j), gain * gain / weight);
            }
        }
        self.work += 2 * weights.len() as u64;
        best
    }

    /// For the variable whose column is at hand, moving in the direction of `sign`.
    pub(super) fn primal_ratio_test(&self, entering: usize, sign: f64, tolerance: f64) -> Block {
        let room =
            |j: usize, rises: bool| if rises { self.upper[j] - self.value[j] } else { self.value[j] - self.lower[j] };
        let rooms = |least: f64| {
            let entries = self.scratch.column.entries().filter(move |entry| entry.1.abs() > least);
            entries.map(|(row, rate)| (row, rate.abs(), room(self.basic[row] as usize, sign * rate < 0.0)))
        };
        let own = room(entering, sign > 0.0);
        // Tiny rates count only when nothing else blocks.
        for least in [1e-9, 1e-12] {
            let step = rooms(least)
                .fold(f64::INFINITY, |step, (_, rate, room)| step.min((room + 0.5 * tolerance).max(0.0) / rate));
            if own <= step && own.is_finite() {
                return Block::Own;
            }
            let blocking = rooms(least).filter(|&(_, rate, room)| room / rate <= step && step.is_finite());
            if let Some((row, rate, room)) = blocking.max_by(|a, b| a.1.total_cmp(&b.1)) {
                return Block::Row(row, room.max(0.0) / rate);
            }
        }
        Block::None
    }

    fn advance(&mut self, entering: usize, step: f64) {
        self.scratch.column.entries().for_each(|(row, rate)| self.value[self.basic[row] as usize] -= step * rate);
        self.value[entering] += step;
    }

    /// Moves the variable whose column is at hand to its bound.
    pub(super) fn cross_range(&mut self, j: usize, sign: f64) {
        let (place, end) = if sign > 0.0 { (Place::Upper, self.upper[j]) } else { (Place::Lower, self.lower[j]) };
        self.advance(j, end - self.value[j]);
        (self.place[j], self.value[j]) = (place, end);
    }

    pub(super) fn primal_step(&mut self, row: usize, entering: usize, sign: f64, step: f64) {
        let (leaving, pivot) = (self.basic[row] as usize, self.scratch.column.values[row]);
        self.advance(entering, sign * step);
        let place = if sign * pivot < 0.0 { Place::Upper } else { Place::Lower };
        let end = if place == Place::Upper { self.upper[leaving] } else { self.lower[leaving] };
        // A variable that was outside its bound within the tolerance stays there until the values are next computed.
        if (self.value[leaving] - end).abs() > 1e-14 * (1.0 + end.abs()) {
            self.moved.push(leaving as u32);
        } else {
            self.value[leaving] = end;
        }
        let price = self.reduced[entering] / pivot;
        self.price_out(price);
        self.reduced[leaving] = -price;
        self.edge[entering] = (self.scratch.weights.squared_length() / (pivot * pivot)).max(1e-4);
        self.pivot(row, entering, place);
    }

    fn take_ray(&mut self, entering: usize, sign: f64) -> Verdict {
        let mut ray = vec![0.0; self.value.len()];
        self.scratch.column.entries().for_each(|(row, rate)| ray[self.basic[row] as usize] = -sign * rate);
        ray[entering] = sign;
        self.scratch.ray = ray;
        if dot(&self.working, &self.scratch.ray) < 0.0 { Verdict::Unbounded } else { Verdict::Failed }
    }

    fn widen(&mut self, size: f64) {
        for j in self.basic.iter().map(|&j| j as usize) {
            let margin = size * jitter(j) * (1.0 + self.value[j].abs());
            self.lower[j] = self.lower[j].min(self.value[j] - margin);
            self.upper[j] = self.upper[j].max(self.value[j] + margin);
        }
    }
}
