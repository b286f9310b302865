//! The dual method, with steepest edges (Forrest and Goldfarb, 1992), and a ratio test that flips bounds and prefers
//! large pivots (Koberstein, The Dual Simplex Method, 2005).
//!
//! Costs are shifted and perturbed by editing the reduced costs alone. The next refresh undoes it.

use super::row::{complete, complete_both};
use super::{Dense, FAR, Place, Run, Scratch, TOLERANCE, Verdict, jitter};
use crate::solve::vector::{add_scaled, dot, largest, vectorized};
use crate::tolerance::{PROGRESS, ROUNDING};

/// A variable that could enter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    variable: usize,
    /// How fast it repairs the leaving variable.
    rate: f64,
    /// What it costs to move.
    price: f64,
}

impl Dense {
    pub(super) fn is_violated(&self, tolerance: f64) -> bool {
        (0..self.value.len()).any(|j| self.excess(j) > tolerance * (1.0 + self.value[j].abs()))
    }

    #[inline]
    fn excess(&self, j: usize) -> f64 {
        let (below, above) = (self.lower[j] - self.value[j], self.value[j] - self.upper[j]);
        if below > above { below } else { above }
    }

    /// Moves variables to the bound that their reduced cost prefers, where that is near.
    pub(super) fn flip_to_dual_feasible(&mut self) {
        let tolerance = self.tolerance * self.cost_size;
        for (j, place) in self.place.iter_mut().enumerate().filter(|pair| *pair.1 != Place::Basic) {
            let wanted = match self.reduced[j] {
                _ if self.lower[j] >= self.upper[j] => Place::Fixed,
                slope if slope > tolerance && self.lower[j] > -FAR => Place::Lower,
                slope if slope < -tolerance && self.upper[j] < FAR => Place::Upper,
                _ => *place,
            };
            self.values_fresh &= wanted == *place;
            *place = wanted;
        }
    }

    /// Gives every reduced cost the right sign, and adds about `margin` to it.
    fn shift_costs(&mut self, margin: f64) {
        for (j, (slope, place)) in self.reduced.iter_mut().zip(&self.place).enumerate() {
            let sign = match place {
                Place::Lower => 1.0,
                Place::Upper => -1.0,
                Place::Between => 0.0,
                Place::Basic | Place::Fixed => continue,
            };
            // A wrong sign is mirrored, since zeros would make every ratio tie.
            *slope = sign * (slope.abs() + margin * jitter(j));
        }
    }

    /// Pivots until the vertex is feasible, which gives `None`.
    pub(super) fn dual_method(&mut self, run: &mut Run) -> Option<Verdict> {
        self.flip_to_dual_feasible();
        self.refresh();
        self.shift_costs(0.0);
        self.duals_fresh = false;
        let (mut stalls, mut wait, mut patience) = (0, 0_usize, 2);
        while let Some(leaving) = self.most_violated(run.feasibility) {
            if wait == 0 && run.cutoff < f64::INFINITY && dot(&self.cost, &self.value) >= run.cutoff {
                if self.reaches(run.cutoff) {
                    return Some(Verdict::CutOff);
                }
                (wait, patience) = (patience, 2 * patience);
            }
            wait = wait.saturating_sub(1);
            if let Some(verdict) = self.spend(run) {
                return Some(verdict);
            }
            let accurate = self.tableau_row(leaving);
            let rises = self.value[leaving] < self.lower[leaving];
            let sign = if rises { 1.0 } else { -1.0 };
            let Some((entering, flips)) = accurate.then(|| self.dual_ratio_test(leaving, sign)).flatten() else {
                if self.is_conflict(leaving, -sign) {
                    return Some(Verdict::Infeasible);
                } else if accurate
                    && run.feasibility < 100.0 * TOLERANCE
                    && self.excess(leaving) <= 100.0 * TOLERANCE * (1.0 + self.value[leaving].abs())
                {
                    run.feasibility = 100.0 * TOLERANCE;
                } else if self.age == 0 {
                    return Some(Verdict::Failed);
                } else {
                    self.reinvert();
                    self.shift_costs(0.0);
                }
                continue;
            };
            // A reduced cost that is wrong within the tolerance would step backwards.
            if sign * self.reduced[entering] * self.scratch.row[entering] < 0.0 {
                self.reduced[entering] = 0.0;
            }
            stalls += usize::from(self.reduced[entering].abs() <= self.tolerance * self.cost_size);
            self.flip(flips);
            self.dual_step(leaving, entering, rises);
            if stalls > 8 {
                self.shift_costs(run.perturbation * self.cost_size);
                stalls = 0;
            }
        }
        None
    }

    /// Whether the true costs prove the cutoff at this basis. If not, the shifted costs stay.
    fn reaches(&mut self, cutoff: f64) -> bool {
        let shifted = self.reduced.clone();
        let bound = self.bound();
        if bound < cutoff {
            (self.reduced, self.duals_fresh) = (shifted, false);
        }
        bound >= cutoff
    }

    fn most_violated(&mut self, tolerance: f64) -> Option<usize> {
        let (mut best, mut most) = (None, 0.0);
        for j in 0..self.value.len() {
            let excess = self.excess(j);
            if excess > tolerance * (1.0 + self.value[j].abs()) && self.place[j] == Place::Basic {
                if self.edge[j].is_nan() {
                    self.kernel_row(j);
                    self.edge[j] = self.edge_length(j);
                }
                if excess * excess > most * self.edge[j] {
                    (best, most) = (Some(j), excess * excess / self.edge[j]);
                }
            }
        }
        best
    }

    /// The exact weight of the variable whose kernel row is at hand.
    fn edge_length(&self, basic: usize) -> f64 {
        dot(&self.scratch.kernel_row, &self.scratch.kernel_row) + f64::from(basic >= self.variables())
    }

    /// The entering variable, and how many of the candidates flip to their other bound. `sign` is the way that the
    /// leaving variable must go.
    fn dual_ratio_test(&mut self, leaving: usize, sign: f64) -> Option<(usize, usize)> {
        let mut shortfall = self.excess(leaving);
        let Scratch { row, kernel_row, candidates, .. } = &mut self.scratch;
        let least = TOLERANCE * largest(kernel_row).clamp(0.01, 1e3);
        candidates.resize(row.len() + 1, Candidate::default());
        let mut count = 0;
        for (variable, ((&rate, &place), &slope)) in row.iter().zip(&self.place).zip(&self.reduced).enumerate() {
            let way = [0.0, 1.0, -1.0, 0.0, (sign * rate).signum()][place as usize];
            candidates[count] = Candidate { variable, rate: sign * rate * way, price: slope * way };
            count += usize::from(sign * rate * way > least);
        }
        let candidates = &mut candidates[..count];
        let reach = |candidate: &Candidate| match self.upper[candidate.variable] - self.lower[candidate.variable] {
            range if range < FAR => range * candidate.rate,
            _ => f64::INFINITY,
        };
        let slack = 0.5 * self.tolerance * self.cost_size;
        // Groups of ratios that tie within the tolerance, in rising order: the start of each, and its largest pivot.
        let (mut start, mut chosen, mut groups) = (0, None::<(Candidate, usize)>, 0);
        while start < count && shortfall > 0.0 {
            groups += 1;
            if groups == 12 {
                candidates[start..].sort_unstable_by(|a, b| (a.price / a.rate).total_cmp(&(b.price / b.rate)));
            }
            let window = if groups < 12 { count } else { count.min(start + 32) };
            let step = candidates[start..window].iter().fold(f64::INFINITY, |step, c| {
                if c.price.max(0.0) + slack < step * c.rate { (c.price.max(0.0) + slack) / c.rate } else { step }
            });
            let (mut end, mut best) = (start, Candidate::default());
            for at in start..window {
                let candidate = candidates[at];
                if candidate.price <= step * candidate.rate * (1.0 + ROUNDING) {
                    shortfall -= reach(&candidate);
                    best = if candidate.rate > best.rate { candidate } else { best };
                    candidates.swap(at, end);
                    end += 1;
                }
            }
            if end == start {
                return None;
            }
            if chosen.is_none_or(|(earlier, _)| best.rate > 0.02 * earlier.rate.min(1.0)) {
                chosen = Some((best, start));
            }
            start = end;
        }
        let is_hopeless = shortfall > 100.0 * TOLERANCE * (1.0 + self.value[leaving].abs());
        chosen.filter(|_| !is_hopeless).map(|(best, flips)| (best.variable, flips))
    }

    fn flip(&mut self, count: usize) {
        for &Candidate { variable: j, .. } in &self.scratch.candidates[..count] {
            (self.place[j], self.value[j]) = match self.place[j] {
                Place::Lower => (Place::Upper, self.upper[j]),
                _ => (Place::Lower, self.lower[j]),
            };
        }
        if count > 0 {
            self.correct_values(0.0);
            complete(&self.rows, &self.place, &mut self.value);
            self.work += self.rows_weight as u64;
        }
    }

    fn dual_step(&mut self, leaving: usize, entering: usize, rises: bool) {
        self.start_column(entering);
        let length = self.edge_length(leaving);
        let Scratch { row, kernel_row, column, spare: overlap, output, support, .. } = &mut self.scratch;
        self.work += (self.kernel.times(kernel_row, output, support) + self.rows_weight / 2) as u64;
        overlap.clear();
        overlap.resize(column.len(), 0.0);
        self.kernel.columns.iter().zip(&*output).for_each(|(&j, &value)| overlap[j] = value);
        complete_both(&self.rows, &self.place, column, overlap);

        let pivot = row[entering];
        let (place, end) =
            if rises { (Place::Lower, self.lower[leaving]) } else { (Place::Upper, self.upper[leaving]) };
        let step = (end - self.value[leaving]) / pivot;
        add_scaled(&mut self.value, step, column);
        self.value[leaving] = end;
        update_edges(&mut self.edge, column, overlap, 1.0 / pivot, length);
        self.edge[entering] = length / (pivot * pivot);
        self.price_out(leaving, entering);
        self.pivot(leaving, entering, place);
    }
}

vectorized! {
    fn update_edges(edges: &mut [f64], column: &[f64], overlaps: &[f64], factor: f64, length: f64) {
        for ((edge, rate), overlap) in edges.iter_mut().zip(column).zip(overlaps) {
            let ratio = rate * factor;
            let updated = *edge + ratio * (ratio * length - 2.0 * overlap);
            // What is left of a cancellation means nothing, and is computed anew when needed.
            *edge = if updated > PROGRESS * *edge { updated } else { f64::NAN };
        }
    }
}
