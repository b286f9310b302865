//! The dual method, with steepest edges (Forrest and Goldfarb, 1992), a ratio test that flips bounds and prefers large
//! pivots, and costs that are shifted to stay feasible (Koberstein, The Dual Simplex Method, 2005).

use super::super::{FAR, Place, Verdict, jitter};
use super::factor::Habit;
use super::phases::Run;
use super::tableau::normalize;
use super::{Scratch, Sparse};
use crate::solve::vector::dot;
use crate::tolerance::ROUNDING;

/// A variable that could enter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    variable: u32,
    /// How fast it repairs the leaving variable.
    rate: f64,
    /// What it costs to move.
    price: f64,
}

impl Sparse {
    /// How far a variable is outside its bounds, or zero if that is within the relative tolerance.
    #[inline(always)]
    pub(super) fn excess(&self, j: usize, tolerance: f64) -> f64 {
        let (below, above) = (self.lower[j] - self.value[j], self.value[j] - self.upper[j]);
        let excess = if below > above { below } else { above };
        if excess > tolerance * (1.0 + self.value[j].abs()) { excess } else { 0.0 }
    }

    fn shift(&mut self, j: usize, slope: f64) {
        self.objective += (slope - self.reduced[j]) * self.value[j];
        self.working[j] += slope - self.reduced[j];
        (self.reduced[j], self.is_shifted) = (slope, true);
    }

    /// Gives every reduced cost the right sign, and moves it by a random `share` of its cost away from a tie.
    pub(super) fn shift_costs(&mut self, share: f64, tolerance: f64) {
        for j in 0..self.value.len() {
            let (gain, way) = (self.gain(j), self.place[j].way());
            let margin = || jitter(j) * (0.1 + self.working[j].abs().min(1e3));
            if gain > tolerance {
                self.shift(j, way * (share + tolerance) * margin());
            } else if share > 0.0 && way != 0.0 {
                self.shift(j, self.reduced[j] + way * share * margin());
            }
        }
        self.work += 2 * self.value.len() as u64;
    }

    /// Factors the basis anew, and computes both solutions from it.
    fn renew(&mut self, run: &Run) {
        self.factorize();
        self.compute_duals();
        self.compute_values(run.optimality);
        self.shift_costs(0.0, run.optimality);
        self.suspect_all(run);
    }

    fn suspect_all(&mut self, run: &Run) {
        let mut suspects = std::mem::take(&mut self.scratch.suspects);
        suspects.clear();
        suspects.extend(self.basic.iter().filter(|&&j| self.excess(j as usize, run.feasibility) > 0.0));
        self.scratch.is_suspect.clear();
        self.scratch.is_suspect.resize(self.value.len(), false);
        suspects.iter().for_each(|&j| self.scratch.is_suspect[j as usize] = true);
        self.scratch.suspects = suspects;
    }

    /// Pivots from a basis with feasible duals until the vertex is feasible, which gives `None`.
    pub(super) fn dual_method(&mut self, run: &mut Run) -> Option<Verdict> {
        self.suspect_all(run);
        let (mut stalls, mut wait, mut patience, mut retries) = (0, 0_usize, 2, 0);
        while let Some(leaving) = self.most_violated(run.feasibility) {
            if wait == 0 && self.objective * self.cost_size >= run.cutoff {
                if !self.is_shifted || self.reaches(run.cutoff) {
                    return Some(Verdict::CutOff);
                }
                (wait, patience) = (patience, 2 * patience);
            }
            wait = wait.saturating_sub(1);
            let row = self.position[leaving] as usize;
            self.inverse_row(row);
            let estimate = std::mem::replace(&mut self.edge[leaving], self.scratch.weights.squared_length());
            if estimate < 0.25 * self.edge[leaving] && retries < 4 {
                retries += 1;
                continue;
            }
            retries = 0;
            if run.is_spent(self.work) {
                return Some(Verdict::Stopped);
            }
            self.weigh_rows();
            let sign = if self.value[leaving] < self.lower[leaving] { -1.0 } else { 1.0 };
            let Some((entering, flips)) = self.dual_ratio_test(leaving, sign, run) else {
                if self.is_conflict(-sign) {
                    return Some(Verdict::Infeasible);
                } else if self.factor.updates() > 0 {
                    self.renew(run);
                } else if !run.relent() {
                    return Some(Verdict::Failed);
                }
                continue;
            };
            self.entering_column(entering);
            if !self.agrees(row, entering, if self.factor.updates() > 0 { 1e-7 } else { 1e-3 }) {
                if self.factor.updates() > 0 {
                    self.renew(run);
                } else {
                    // Another row may have a sounder pivot.
                    (self.edge[leaving], retries) = (1e6 * self.edge[leaving], 4);
                    if run.stumbles() {
                        return Some(Verdict::Failed);
                    }
                }
                continue;
            }
            // A reduced cost that is wrong within the tolerance would step backwards.
            if sign * self.reduced[entering] * self.scratch.row.values[entering] < 0.0 {
                if self.reduced[entering].abs() > 1e-13 {
                    self.shift(entering, 0.0);
                }
                self.reduced[entering] = 0.0;
            }
            stalls += usize::from(self.reduced[entering].abs() <= run.optimality);
            self.flip(flips);
            self.dual_step(row, entering, if sign < 0.0 { Place::Lower } else { Place::Upper });
            if self.factor.is_worn() {
                self.renew(run);
            }
            if stalls > run.patience {
                self.shift_costs(run.perturbation, run.optimality);
                (stalls, run.patience) = (0, 4 * run.patience + 200);
            }
        }
        None
    }

    /// The least of `slopes . values` over the bounds, and the size of its terms. Up to `noise`, a slope towards a
    /// remote bound counts as zero.
    fn least(&self, slopes: impl Iterator<Item = (usize, f64)>, noise: f64) -> (f64, f64) {
        slopes.fold((0.0, 0.0), |(sum, size), (j, slope)| {
            let end = if slope > 0.0 { self.lower[j] } else { self.upper[j] };
            let term = slope * if slope.abs() <= noise && end.abs() > FAR { self.value[j] } else { end };
            (sum + term, size + term.abs())
        })
    }

    /// Whether the true costs prove the cutoff at this basis. If not, the shifted costs stay.
    fn reaches(&mut self, cutoff: f64) -> bool {
        let shifted = (self.working.clone(), self.reduced.clone());
        self.unshift();
        self.compute_duals();
        let reaches = self.least(self.reduced.iter().copied().enumerate(), 1e-12).0 * self.cost_size >= cutoff;
        if !reaches {
            ((self.working, self.reduced), self.is_shifted) = (shifted, true);
        }
        self.objective = dot(&self.working, &self.value);
        reaches
    }

    /// Whether `sign` times the tableau's row, which is zero at every point, is positive throughout the bounds. It
    /// leaves the rows' duals in `scratch.weights`, after a step of refinement, since the gate excuses only rounding.
    fn is_conflict(&mut self, sign: f64) -> bool {
        let Scratch { weights, row, spare: residual, .. } = &mut self.scratch;
        residual.reset(self.basic.len());
        for (j, rate) in row.entries().filter(|entry| self.place[entry.0] == Place::Basic) {
            residual.values[self.position[j] as usize] = rate.round() - rate;
        }
        let size = normalize(residual);
        self.work += self.factor.solve_transposed(residual, &mut { Habit::DENSE }, false) as u64;
        residual.entries().for_each(|(row, step)| weights.add(row, size * step));
        let noise = 1e-14 * weights.squared_length().sqrt();
        weights.values.iter_mut().for_each(|weight| *weight *= if weight.abs() > noise { -sign } else { 0.0 });
        weights.relist();
        self.weigh_rows();
        let (margin, size) = self.least(self.scratch.row.entries().map(|(j, rate)| (j, -rate)), 100.0 * noise);
        margin > 1e-11 * size + 1e-10
    }

    fn most_violated(&mut self, tolerance: f64) -> Option<usize> {
        let mut suspects = std::mem::take(&mut self.scratch.suspects);
        let (mut best, mut most, mut kept) = (None, 0.0, 0);
        self.work += 3 * suspects.len() as u64;
        for at in 0..suspects.len() {
            let j = suspects[at] as usize;
            let excess = self.excess(j, tolerance);
            if excess * excess > most * self.edge[j] && self.place[j] == Place::Basic {
                (best, most) = (Some(j), excess * excess / self.edge[j]);
            }
            (suspects[kept], self.scratch.is_suspect[j]) = (j as u32, excess > 0.0);
            kept += usize::from(excess > 0.0);
        }
        suspects.truncate(kept);
        self.scratch.suspects = suspects;
        best
    }

    /// The entering variable, and how many of the candidates flip to their other bound. `sign` is positive if the
    /// leaving variable must fall.
    fn dual_ratio_test(&mut self, leaving: usize, sign: f64, run: &Run) -> Option<(usize, usize)> {
        let excess = self.excess(leaving, 0.0);
        let Scratch { row, candidates, .. } = &mut self.scratch;
        let (least, slack) = (if self.factor.updates() == 0 { run.least_pivot } else { 1e-7 }, 0.5 * run.optimality);
        candidates.resize(candidates.len().max(row.index.len() + 1), Candidate::default());
        let mut count = 0;
        for (j, rate) in row.entries() {
            let way = if self.place[j] == Place::Between { (sign * rate).signum() } else { self.place[j].way() };
            let rate = sign * rate * way;
            candidates[count] = Candidate { variable: j as u32, rate, price: self.reduced[j] * way };
            count += usize::from(rate > least);
        }
        // Moves the candidates whose ratio is at most `step` to the front. Gives their number, and what they repair.
        let gather = |candidates: &mut [Candidate], step: f64| {
            let (mut end, mut repair) = (0, 0.0);
            for at in 0..candidates.len() {
                let Candidate { variable: j, rate, price } = candidates[at];
                if price <= step * rate * (1.0 + ROUNDING) {
                    let range = self.upper[j as usize] - self.lower[j as usize];
                    repair += if range < FAR { range * rate } else { f64::INFINITY };
                    candidates.swap(at, end);
                    end += 1;
                }
            }
            (end, repair)
        };
        let longest = |candidates: &[Candidate]| {
            candidates.iter().fold(f64::INFINITY, |step, c| {
                let room = if c.price > 0.0 { c.price + slack } else { slack };
                if room < step * c.rate { room / c.rate } else { step }
            })
        };
        // First, in long strides, all that can matter.
        let (mut near, mut shortfall, mut step) = (0, excess, 0.0_f64);
        while near < count && shortfall > 0.0 {
            step = 4.0 * step.max(longest(&candidates[near..count]));
            let (more, repair) = gather(&mut candidates[near..count], step);
            self.work += 3 * (count - near) as u64;
            (near, shortfall) = (if more > 0 { near + more } else { count }, shortfall - repair);
        }
        if shortfall > run.feasibility * (1.0 + self.value[leaving].abs()) {
            return None;
        }
        // Then groups of ratios that tie within the tolerance, in rising order, each with its largest pivot.
        let is_sorted = near > 64;
        if is_sorted {
            candidates[..near].sort_unstable_by(|a, b| (a.price / a.rate).total_cmp(&(b.price / b.rate)));
        }
        let (mut start, mut shortfall, mut chosen, mut most) = (0, excess, None, 0.0_f64);
        while start < near && shortfall > 0.0 {
            let window = &mut candidates[start..near];
            let mut reach = f64::INFINITY;
            let ties = |c: &&Candidate| {
                reach = reach.min((c.price.max(0.0) + slack) / c.rate);
                !is_sorted || c.price <= reach * c.rate
            };
            let length = window.iter().take_while(ties).count().max(1);
            let (more, repair) = gather(&mut window[..length], reach);
            let best = window[..more].iter().max_by(|a, b| a.rate.total_cmp(&b.rate))?;
            most = most.max(best.rate);
            if best.rate >= 0.1 * most.min(1.0) {
                chosen = Some((best.variable as usize, start));
            }
            (start, shortfall) = (start + more, shortfall - repair);
        }
        chosen
    }

    fn flip(&mut self, count: usize) {
        if count > 0 {
            self.scratch.spare.reset(self.basic.len());
            for at in 0..count {
                let j = self.scratch.candidates[at].variable as usize;
                match self.place[j] {
                    Place::Lower => self.relocate(j, Place::Upper, self.upper[j]),
                    _ => self.relocate(j, Place::Lower, self.lower[j]),
                }
            }
            self.carry_basics();
        }
    }

    fn dual_step(&mut self, row: usize, entering: usize, place: Place) {
        let leaving = self.basic[row] as usize;
        let Scratch { weights, column, spare: overlaps, suspects, is_suspect, .. } = &mut self.scratch;
        std::mem::swap(weights, overlaps);
        self.work += self.factor.solve(overlaps, &mut self.habits[2], false) as u64;
        let (pivot, length) = (column.values[row], self.edge[leaving]);
        let end = if place == Place::Lower { self.lower[leaving] } else { self.upper[leaving] };
        let step = (self.value[leaving] - end) / pivot;
        for (at, rate) in column.entries() {
            let (j, ratio) = (self.basic[at] as usize, rate / pivot);
            self.value[j] -= step * rate;
            let edge = self.edge[j] + ratio * (ratio * length - 2.0 * overlaps.values[at]);
            self.edge[j] = if edge > 1e-4 { edge } else { 1e-4 };
            let is_outside = (self.value[j] < self.lower[j]) | (self.value[j] > self.upper[j]);
            if is_outside & !is_suspect[j] {
                is_suspect[j] = true;
                suspects.push(j as u32);
            }
        }
        suspects.extend((!std::mem::replace(&mut is_suspect[entering], true)).then_some(entering as u32));
        (self.value[leaving], self.value[entering]) = (end, self.value[entering] + step);
        self.edge[entering] = (length / (pivot * pivot)).max(1e-4);
        self.objective += step * self.reduced[entering];
        let price = self.reduced[entering] / self.scratch.row.values[entering];
        self.price_out(price);
        self.reduced[leaving] = -price;
        self.pivot(row, entering, place);
    }
}
