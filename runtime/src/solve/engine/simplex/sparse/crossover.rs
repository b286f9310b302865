//! From a nearly optimal interior point to a nearly optimal vertex (Megiddo, On Finding Primal- and Dual-optimal Bases,
//! 1991). The variables that are inside their bounds are made basic as far as they are independent. Then each basic
//! variable's reduced cost is pushed to zero, and each other variable to a bound, with a pivot wherever that is blocked.

use super::super::{FAR, Place};
use super::Sparse;
use super::primal::Block;
use crate::solve::Control;

/// How far a push may leave a bound, or the right sign of a reduced cost, for the sake of a larger pivot.
const LENIENCE: f64 = 1e-7;

impl Sparse {
    /// Sets the basis that the next solve starts from.
    pub fn start_near(&mut self, x: &[f64], duals: &[f64], control: &Control) {
        let variables = self.variables();
        self.unshift();
        self.reduced.copy_from_slice(&self.working);
        (0..variables).for_each(|j| self.value[j] = x[j] / self.unit[j]);
        for (row, dual) in duals.iter().enumerate() {
            let dual = dual * self.unit[variables + row] / self.cost_size;
            self.rows.entries(row).for_each(|(j, value)| self.reduced[j] -= dual * value);
            (self.reduced[variables + row], self.value[variables + row]) = (-dual, -self.rows.dot(row, &self.value));
        }
        for j in 0..self.value.len() {
            let (lower, upper, value, slope) = (self.lower[j], self.upper[j], self.value[j], self.reduced[j]);
            (self.place[j], self.value[j], self.reduced[j]) = match () {
                () if lower >= upper => (Place::Fixed, lower, slope),
                () if value - lower <= slope.max(0.0) => (Place::Lower, lower, slope.max(0.0)),
                () if upper - value <= (-slope).max(0.0) => (Place::Upper, upper, slope.min(0.0)),
                () => (Place::Basic, value, 0.0),
            };
        }
        self.edge.fill(1.0);
        self.factorize();
        for j in 0..self.value.len() {
            if self.place[j] == Place::Basic && self.reduced[j].abs() > LENIENCE && self.keeps_up(control) {
                self.push_dual(j);
            }
        }
        self.factorize();
        self.correct_values();
        for j in 0..self.value.len() {
            if self.place[j] == Place::Between && self.keeps_up(control) {
                self.push_primal(j);
            }
        }
        (self.is_factored, self.has_values, self.has_duals) = (false, false, false);
    }

    /// Whether there is time for another push.
    fn keeps_up(&mut self, control: &Control) -> bool {
        let has_time = control.stopped().is_none();
        if has_time && (self.factor.is_worn() || !self.is_factored) {
            self.factorize();
        }
        has_time
    }

    fn push_dual(&mut self, leaving: usize) {
        if self.place[leaving] != Place::Basic {
            return;
        }
        let (row, sign) = (self.position[leaving] as usize, self.reduced[leaving].signum());
        self.inverse_row(row);
        self.weigh_rows();
        let blocking = self.scratch.row.entries().filter_map(|(j, rate)| {
            let way = if self.place[j] == Place::Between { (sign * rate).signum() } else { self.place[j].way() };
            (sign * rate * way > 1e-7).then(|| (j, rate.abs(), (self.reduced[j] * way).max(0.0)))
        });
        let whole = self.reduced[leaving].abs();
        let step = blocking.clone().fold(whole, |step, (_, rate, price)| step.min((price + LENIENCE) / rate));
        let entering = blocking.filter(|c| step < whole && c.2 <= step * c.1).max_by(|a, b| a.1.total_cmp(&b.1));
        self.price_out(sign * entering.map_or(whole, |(_, rate, price)| price / rate));
        if let Some((entering, ..)) = entering {
            self.entering_column(entering);
            if self.agrees(row, entering, 1e-6) {
                self.pivot(row, entering, if sign > 0.0 { Place::Lower } else { Place::Upper });
            } else {
                self.is_factored = false;
            }
        }
    }

    fn push_primal(&mut self, j: usize) {
        let (below, above) = (self.value[j] - self.lower[j], self.upper[j] - self.value[j]);
        let sign = if below.min(above) > FAR { -self.value[j].signum() } else { (below - above).signum() };
        self.entering_column(j);
        match self.primal_ratio_test(j, sign, LENIENCE) {
            Block::Own => self.cross_range(j, sign),
            Block::None => {}
            Block::Row(row, step) => {
                self.inverse_row(row);
                self.weigh_rows();
                if self.agrees(row, j, 1e-6) { self.primal_step(row, j, sign, step) } else { self.is_factored = false }
            }
        }
    }
}
