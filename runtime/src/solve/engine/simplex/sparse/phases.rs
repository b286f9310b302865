//! The order in which the dual and the primal method are used, and the limits of one solve.

use super::super::{Budget, FAR, Place, Verdict};
use super::Sparse;
use crate::solve::Control;
use crate::tolerance::{ENGINE, ROUNDING};

/// What one solve may spend, and how careful it has become.
pub(super) struct Run<'a> {
    control: &'a Control,
    pub cutoff: f64,
    pivots_left: usize,
    last_work: u64,
    next_look_at_clock: u64,
    /// The violation of a bound, and of a reduced cost's sign, that counts as none.
    pub feasibility: f64,
    pub optimality: f64,
    pub least_pivot: f64,
    /// The relative size of the perturbations that break ties, and the pivots with no gain that come before them.
    pub perturbation: f64,
    pub patience: usize,
    stumbles: usize,
}

impl Run<'_> {
    /// Accounts for one pivot, and says whether there can be none.
    pub fn is_spent(&mut self, work: u64) -> bool {
        if work >= self.next_look_at_clock {
            self.next_look_at_clock = work + 200_000;
            if self.control.stopped().is_some() || work > self.last_work {
                return true;
            }
        }
        self.pivots_left.checked_sub(1).map(|left| self.pivots_left = left).is_none()
    }

    /// For a row with neither a pivot nor a proof: allows smaller pivots, then larger violations, and at last says no.
    pub fn relent(&mut self) -> bool {
        let before = (self.least_pivot, self.feasibility);
        if self.feasibility < ENGINE {
            self.feasibility = ENGINE;
        } else if self.least_pivot > 1e-12 {
            self.least_pivot = 1e-12;
        } else {
            self.feasibility = self.feasibility.max(100.0 * ENGINE);
        }
        before != (self.least_pivot, self.feasibility)
    }

    /// Counts a pivot that a fresh factorization could not confirm, and says whether there were too many.
    pub fn stumbles(&mut self) -> bool {
        self.stumbles += 1;
        self.stumbles > 50
    }
}

impl Sparse {
    pub fn solve(&mut self, budget: Budget, control: &Control) -> Verdict {
        self.run(budget, false, control)
    }

    /// The dual method reaches a feasible vertex, with costs shifted as needed, and the primal one an optimal vertex.
    /// Each may disturb what the other achieved by a little, so they take turns until fresh vectors satisfy both.
    pub(super) fn run(&mut self, budget: Budget, is_rough: bool, control: &Control) -> Verdict {
        let is_cold = !self.place[..self.variables()].contains(&Place::Basic);
        let tolerance = if budget.is_sharp { 10.0 * ROUNDING } else { ENGINE };
        let first = if is_rough || (is_cold && !budget.is_sharp) { 100.0 * tolerance } else { tolerance };
        let mut run = Run {
            control,
            cutoff: budget.cutoff,
            pivots_left: budget.pivots.min(2000 + 40 * self.value.len()),
            last_work: self.work.saturating_add(budget.work),
            next_look_at_clock: self.work + 50_000,
            feasibility: first,
            optimality: if is_rough { tolerance } else { first },
            least_pivot: 1e-9,
            perturbation: 1e3 * tolerance,
            patience: if is_cold { 0 } else { 15 },
            stumbles: 0,
        };
        if self.cost_size == 0.0 || !self.has_duals || (self.is_shifted && !is_rough) {
            self.unshift();
        }
        let crossed = |j: usize| super::super::are_crossed(self.lower[j], self.upper[j]);
        let is_crossed = match self.has_values {
            true => self.moved.iter().any(|&j| crossed(j as usize)),
            false => (0..self.value.len()).any(crossed),
        };
        if is_crossed {
            self.scratch.weights.reset(self.rows.count());
            return Verdict::Infeasible;
        }
        // New costs leave the vertex feasible, unless its variables are seated by them.
        let mut seating = if self.has_values && self.moved.is_empty() { f64::INFINITY } else { run.optimality };
        let mut is_checked = is_rough;
        for round in 0..30 {
            self.refresh(seating);
            seating = f64::INFINITY;
            let is_optimal = !(0..self.value.len()).any(|j| self.gain(j) > run.optimality);
            let ended = if self.is_violated(run.feasibility) {
                let first = if is_optimal { None } else { self.find_duals(round == 0, &mut run) };
                first.or_else(|| self.dual_method(&mut run))
            } else if !is_optimal {
                self.primal_method(&mut run)
            } else if is_checked {
                return Verdict::Optimal;
            } else {
                None
            };
            match ended {
                Some(verdict) => return verdict,
                None if is_rough && self.has_values && is_optimal => return Verdict::Optimal,
                None => {}
            }
            if self.is_shifted {
                self.unshift();
            }
            self.has_duals = false;
            self.refresh(seating);
            self.correct_values();
            is_checked = true;
            if round == 0 && !is_rough {
                (run.feasibility, run.optimality, run.patience) = (tolerance, tolerance, 15);
            } else if round >= 6 {
                run.feasibility = (3.0 * run.feasibility).min(100.0 * ENGINE);
                run.optimality = (2.0 * run.optimality).min(100.0 * ENGINE);
            }
            run.perturbation = (0.3 * run.perturbation).max(10.0 * run.optimality);
        }
        Verdict::Failed
    }

    /// Computes whatever is out of date.
    fn refresh(&mut self, seating: f64) {
        if !self.is_factored || self.factor.is_worn() {
            self.factorize();
            self.has_values = false;
        }
        if !self.has_duals {
            self.compute_duals();
        }
        if self.has_values {
            self.follow_moves(seating)
        } else {
            self.compute_values(seating)
        }
        self.work += 3 * self.value.len() as u64;
    }

    pub(super) fn is_violated(&self, tolerance: f64) -> bool {
        self.basic.iter().any(|&j| self.excess(j as usize, tolerance) > 0.0 || self.value[j as usize].is_nan())
    }

    /// Makes the duals feasible: by flips, then by pivots if it `may_pivot`, and what is left by shifting costs.
    ///
    /// The pivots solve the same rows with each finite bound at zero and each missing one at one. That optimum is the
    /// negative of the least sum of wrong reduced costs (Fourer, Notes on the Dual Simplex Method, 1994).
    fn find_duals(&mut self, may_pivot: bool, run: &mut Run) -> Option<Verdict> {
        self.compute_values(run.optimality);
        let mut verdict = None;
        if may_pivot && (0..self.value.len()).any(|j| self.gain(j) > 1e-4) {
            let (lower, upper) = (self.lower.clone(), self.upper.clone());
            for j in 0..lower.len() {
                let reach = if lower[j] <= -FAR && upper[j] >= FAR { 1e3 } else { 1.0 };
                let end = |is_missing: bool| if is_missing { reach } else { 0.0 };
                (self.lower[j], self.upper[j]) = (-end(lower[j] <= -FAR), end(upper[j] >= FAR));
            }
            let cutoff = std::mem::replace(&mut run.cutoff, f64::INFINITY);
            self.compute_values(0.0);
            verdict = self.dual_method(run).filter(|&verdict| verdict == Verdict::Stopped);
            (self.lower, self.upper, run.cutoff) = (lower, upper, cutoff);
            self.value.fill(0.0);
            self.compute_values(0.0);
            run.patience = run.patience.min(50);
        }
        self.shift_costs(0.0, run.optimality);
        verdict
    }
}
