//! The simplex method on a sparse factorization of the basis. A pivot takes time in proportion to the nonzeros that it
//! meets, so it suits large programs with short rows.
//!
//! Row `i` reads `A_i x + r_i = 0`. Its own variable `r_i`, the negative of its activity, is numbered after `x`, and
//! its dual is the negative of that variable's reduced cost.

mod crossover;
mod dual;
mod factor;
mod markowitz;
mod phases;
mod primal;
mod storage;
mod tableau;

use std::sync::Arc;

use super::{Basis, Budget, Place, Scaled, Verdict, typical};
use crate::solve::Control;
use crate::solve::engine::{Ending, Proposal};
use crate::tolerance::Accuracy;
use factor::{Factor, Habit};
use markowitz::Elimination;
use storage::{Indexed, Lines};

/// A linear program with the state of its last solve. All vectors are scaled, and run over variables, then rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Sparse {
    /// Clones share these. The columns are made from the rows when they are next needed.
    rows: Arc<Lines>,
    columns: Arc<Lines>,
    /// Over the variables only.
    cost: Vec<f64>,
    /// The costs that are being minimized: over `cost_size`, and shifted where `is_shifted`.
    working: Vec<f64>,
    cost_size: f64,
    is_shifted: bool,
    /// A value as written is the scaled one times this.
    unit: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    value: Vec<f64>,
    reduced: Vec<f64>,
    /// The squared norm of a basic variable's row of the basis inverse, or an estimate.
    edge: Vec<f64>,
    place: Vec<Place>,
    /// The basic variable of each row, and the row of each basic variable.
    basic: Vec<u32>,
    position: Vec<u32>,
    factor: Factor,
    is_factored: bool,
    /// Whether `value` follows the basis, but for the variables in `moved`, whose bounds have changed.
    has_values: bool,
    moved: Vec<u32>,
    has_duals: bool,
    /// `working . value`, kept up by the dual method.
    objective: f64,
    /// Of the leaving row, the entering column, the edges' update and the flips.
    habits: [Habit; 4],
    work: u64,
    scratch: Scratch,
}

/// Room for a pivot's vectors. A clone starts with none.
#[derive(Debug, Default)]
struct Scratch {
    /// A row of the basis inverse, and the same times `A`.
    weights: Indexed,
    row: Indexed,
    /// The basis inverse times the entering column.
    column: Indexed,
    spare: Indexed,
    candidates: Vec<dual::Candidate>,
    /// The basic variables that may be outside their bounds.
    suspects: Vec<u32>,
    is_suspect: Vec<bool>,
    ray: Vec<f64>,
    elimination: Elimination,
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Sparse {
    /// With no rows yet.
    pub fn new(columns: impl Iterator<Item = (Scaled, f64)>) -> Self {
        let mut sparse = Self::default();
        for (scaled, cost) in columns {
            sparse.push(scaled, Place::Between);
            sparse.cost.push(cost);
        }
        sparse
    }

    /// `activity` holds the row's unit and sides.
    pub fn add_row(&mut self, entries: &[(usize, f64)], activity: Scaled) {
        let row = self.rows.count();
        Arc::make_mut(&mut self.rows).set(row, entries.iter().copied());
        self.push(Scaled { lower: -activity.upper, upper: -activity.lower, ..activity }, Place::Basic);
        self.work += 8 * entries.len() as u64;
        self.reshape();
    }

    fn push(&mut self, Scaled { unit, lower, upper }: Scaled, place: Place) {
        self.unit.push(unit);
        self.lower.push(lower);
        self.upper.push(upper);
        self.place.push(place);
        self.edge.push(1.0);
        self.position.push(0);
        [&mut self.value, &mut self.reduced, &mut self.working].into_iter().for_each(|vector| vector.push(0.0));
    }

    fn reshape(&mut self) {
        if self.columns.count() > 0 {
            self.columns = Arc::default();
        }
        (self.is_factored, self.has_values) = (false, false);
    }

    /// Removes the rows that are not to be kept, none of which may be tight. The others keep their order.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let Self { unit, lower, upper, value, reduced, edge, working, .. } = self;
        [unit, lower, upper, value, reduced, edge, working].into_iter().for_each(|vector| super::retain(vector, keep));
        super::retain(&mut self.place, keep);
        self.position.truncate(self.place.len());
        let mut rows = Lines::default();
        (0..keep.len()).filter(|&row| keep[row]).for_each(|row| rows.set(rows.count(), self.rows.entries(row)));
        self.work += 2 * rows.size() as u64;
        self.rows = Arc::new(rows);
        self.has_duals &= !self.is_shifted;
        self.reshape();
    }

    fn variables(&self) -> usize {
        self.cost.len()
    }

    fn height(&self) -> usize {
        self.rows.count()
    }

    pub fn units(&self) -> &[f64] {
        &self.unit
    }

    pub fn cost_size(&self) -> f64 {
        self.cost_size
    }

    pub fn is_tight(&self, row: usize) -> bool {
        self.place[self.variables() + row] != Place::Basic
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        let scaled = (lower / self.unit[j], upper / self.unit[j]);
        if scaled != (self.lower[j], self.upper[j]) {
            (self.lower[j], self.upper[j]) = scaled;
            self.has_values &= self.moved.len() < self.value.len();
            self.moved.extend(self.has_values.then_some(j as u32));
        }
    }

    pub fn move_row(&mut self, row: usize, side: f64) {
        let at = self.variables() + row;
        self.set_bounds(at, if self.lower[at] == f64::NEG_INFINITY { f64::NEG_INFINITY } else { -side }, -side);
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        if self.cost[j] != cost * self.unit[j] {
            (self.cost[j], self.cost_size, self.has_duals) = (cost * self.unit[j], 0.0, false);
        }
    }

    /// Goes back to the true costs.
    fn unshift(&mut self) {
        if self.cost_size == 0.0 {
            self.cost_size = typical(&self.cost);
        }
        self.working.fill(0.0);
        self.working.iter_mut().zip(&self.cost).for_each(|(working, cost)| *working = cost / self.cost_size);
        (self.is_shifted, self.has_duals) = (false, false);
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn bytes(&self) -> usize {
        self.factor.bytes() + 70 * self.value.len() + 12 * self.rows.size()
    }

    /// A row's place is that of its activity, as in the dense method.
    pub fn basis(&self) -> Basis {
        Basis { places: self.place.iter().enumerate().map(|(j, &place)| self.mirrored(j, place)).collect() }
    }

    fn mirrored(&self, j: usize, place: Place) -> Place {
        match place {
            Place::Lower if j >= self.variables() => Place::Upper,
            Place::Upper if j >= self.variables() => Place::Lower,
            _ => place,
        }
    }

    pub fn restore(&mut self, basis: &Basis) {
        for j in 0..self.place.len() {
            let wanted = basis.places.get(j).map_or(Place::Basic, |&place| self.mirrored(j, place));
            if (wanted == Place::Basic) != (self.place[j] == Place::Basic) {
                (self.is_factored, self.has_duals, self.edge[j]) = (false, false, 1.0);
            }
            self.has_values &= wanted == self.place[j];
            self.place[j] = wanted;
        }
    }

    /// Goes on where the dense form stopped.
    pub fn take_over(&mut self, basis: &Basis, work: u64) {
        self.restore(basis);
        self.work += work;
    }

    /// Goes back to the basis of all rows.
    pub fn restart(&mut self) {
        let variables = self.variables();
        self.place[..variables].fill(Place::Between);
        self.place[variables..].fill(Place::Basic);
        self.value.fill(0.0);
        self.edge.fill(1.0);
        (self.is_factored, self.has_values, self.has_duals) = (false, false, false);
    }

    /// The variables' values where the last solve ended.
    pub fn point(&self) -> Vec<f64> {
        (0..self.variables()).map(|j| self.value[j].max(self.lower[j]).min(self.upper[j]) * self.unit[j]).collect()
    }

    /// The vectors of a solve that has just ended so.
    pub fn proposal(&mut self, ending: Ending) -> Proposal {
        let (count, mut duals) = (self.variables(), vec![0.0; self.height()]);
        if ending == Ending::Conflict {
            self.scratch.weights.entries().for_each(|(row, weight)| duals[row] = weight / self.unit[count + row]);
        } else {
            if self.is_shifted || !self.has_duals {
                self.unshift();
                self.compute_duals();
            }
            let own = self.reduced.iter().zip(&self.unit).skip(count);
            duals.iter_mut().zip(own).for_each(|(dual, (slope, unit))| *dual -= slope * self.cost_size / unit);
        }
        let steps = self.scratch.ray.iter().zip(&self.unit).take(if ending == Ending::Ray { count } else { 0 });
        let ray = steps.map(|(step, unit)| step * unit).collect();
        Proposal { ending, x: self.point(), duals, ray, accuracy: Accuracy::VERTEX }
    }

    /// Solves roughly, with no last look at the data, and gives the objective reached.
    pub fn glance(&mut self, budget: Budget, control: &Control) -> (Verdict, f64) {
        (self.run(budget, true, control), self.objective * self.cost_size)
    }

    /// As [`Self::glance`] with other bounds on one variable, after which all is as it was.
    pub fn try_bounds(&mut self, j: usize, ends: [f64; 2], budget: Budget, control: &Control) -> super::Trial {
        let mut copy = self.clone();
        std::mem::swap(&mut copy.scratch, &mut self.scratch);
        copy.set_bounds(j, ends[0], ends[1]);
        let (verdict, objective) = copy.glance(budget, control);
        let is_over = matches!(verdict, Verdict::Infeasible | Verdict::CutOff);
        let evidence = is_over.then(|| copy.proposal(verdict.ending()));
        (self.work, self.scratch) = (copy.work + self.bytes() as u64 / 32, copy.scratch);
        super::Trial { objective, evidence }
    }

    /// Weights on the rows as written, whose sum has no basic variable but this one, with a coefficient of one.
    pub fn isolating(&mut self, j: usize) -> Option<Vec<(usize, f64)>> {
        if !self.is_factored {
            self.factorize();
        }
        if self.place[j] != Place::Basic {
            return None;
        }
        self.inverse_row(self.position[j] as usize);
        let (count, unit) = (self.variables(), &self.unit);
        Some(self.scratch.weights.entries().map(|(row, weight)| (row, weight * unit[j] / unit[count + row])).collect())
    }
}
