//! Rows and columns of the tableau, the pivot, and the vectors that a basis implies.

use std::sync::Arc;

use super::super::{FAR, Place};
use super::factor::Habit;
use super::storage::{Indexed, Lines};
use super::{Scratch, Sparse};
use crate::solve::vector::{dot, largest, power_of_two};

/// Adds a multiple of a variable's column, which for a row's own variable is a unit vector.
#[inline]
pub(super) fn add_column(sum: &mut Indexed, columns: &Lines, j: usize, factor: f64) {
    match j.checked_sub(columns.count()) {
        None => columns.entries(j).for_each(|(row, value)| sum.add(row, factor * value)),
        Some(row) => sum.add(row, factor),
    }
}

impl Sparse {
    /// Factors the columns that `place` calls basic. Those that depend on others give way to rows' own variables.
    pub(super) fn factorize(&mut self) {
        let (variables, height) = (self.variables(), self.height());
        if self.columns.count() != variables {
            Arc::make_mut(&mut self.columns).transpose(&self.rows, variables, 0);
            self.work += 4 * self.rows.size() as u64;
        }
        let chosen: Vec<usize> = (0..variables).filter(|&j| self.place[j] == Place::Basic).collect();
        // The rows whose own variable is basic need no elimination. Their pivots come first.
        let (elimination, is_slack) =
            (&mut self.scratch.elimination, |row| self.place[variables + row] == Place::Basic);
        elimination.columns.reset(std::iter::empty());
        for (at, &j) in chosen.iter().enumerate() {
            elimination.columns.set(at, self.columns.entries(j).filter(|entry| !is_slack(entry.0)));
        }
        elimination.run(height);
        self.basic.clear();
        self.basic.extend(variables as u32..(variables + height) as u32);
        elimination.pivots.iter().for_each(|&(row, at, _)| self.basic[row as usize] = chosen[at as usize] as u32);
        let slack_rows: Vec<usize> = (0..height).filter(|&row| is_slack(row)).collect();
        let is_regular = elimination.pivots.len() == chosen.len() && chosen.len() + slack_rows.len() == height;
        self.factor.load(elimination, &slack_rows, chosen.iter().map(|&j| self.columns.entries(j)));
        self.work += self.factor.price() as u64;
        if !is_regular {
            chosen.iter().for_each(|&j| self.place[j] = Place::Between);
            self.basic.iter().for_each(|&j| self.place[j as usize] = Place::Basic);
            (self.has_values, self.has_duals) = (false, false);
        }
        self.basic.iter().enumerate().for_each(|(row, &j)| self.position[j as usize] = row as u32);
        self.is_factored = true;
    }

    /// Where a variable that is not basic should stand: on a bound that exists, and where it has two, on the one that
    /// its reduced cost prefers by more than `tolerance`.
    #[inline]
    fn seat(&self, j: usize, tolerance: f64) -> (Place, f64) {
        let (lower, upper, value, slope) = (self.lower[j], self.upper[j], self.value[j], self.reduced[j]);
        match self.place[j] {
            _ if lower >= upper => (Place::Fixed, lower),
            _ if slope > tolerance && lower > -FAR => (Place::Lower, lower),
            _ if slope < -tolerance && upper < FAR => (Place::Upper, upper),
            Place::Lower if lower > -FAR || lower == value => (Place::Lower, lower),
            Place::Upper if upper < FAR || upper == value => (Place::Upper, upper),
            _ if lower > -FAR && (value - lower <= upper - value || upper >= FAR) => (Place::Lower, lower),
            _ if upper < FAR => (Place::Upper, upper),
            _ => (Place::Between, if value.abs() < FAR { value } else { 0.0 }),
        }
    }

    /// Seats every variable, and computes the basic ones from the data.
    pub(super) fn compute_values(&mut self, tolerance: f64) {
        for j in 0..self.value.len() {
            if self.place[j] != Place::Basic {
                (self.place[j], self.value[j]) = self.seat(j, tolerance);
            } else {
                self.value[j] = 0.0;
            }
        }
        self.moved.clear();
        self.has_values = true;
        self.correct_values();
    }

    /// Moves the basic variables so that the rows hold again, which is a step of iterative refinement.
    pub(super) fn correct_values(&mut self) {
        let (variables, height, residual) = (self.variables(), self.height(), &mut self.scratch.spare);
        residual.reset(height);
        residual.values[..height].copy_from_slice(&self.value[variables..]);
        for (j, &x) in self.value[..variables].iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            self.columns.entries(j).for_each(|(row, value)| residual.values[row] += value * x);
            self.work += 4 + self.columns.length(j) as u64;
        }
        let size = normalize(residual);
        self.work += (self.factor.solve(residual, &mut { Habit::DENSE }, false) + 4 * self.value.len()) as u64;
        for (row, step) in residual.entries() {
            let value = &mut self.value[self.basic[row] as usize];
            *value -= size * step;
            *value = if value.abs() < 1e-14 { 0.0 } else { *value };
        }
        self.objective = dot(&self.working, &self.value);
    }

    /// Seats the variables whose bounds have changed, and moves the basic ones with them.
    pub(super) fn follow_moves(&mut self, tolerance: f64) {
        self.scratch.spare.reset(self.rows.count());
        while let Some(j) = self.moved.pop().map(|j| j as usize) {
            if self.place[j] != Place::Basic {
                let (place, value) = self.seat(j, tolerance);
                self.relocate(j, place, value);
            }
        }
        self.scratch.is_suspect.resize(self.value.len(), false);
        self.carry_basics();
        self.objective = dot(&self.working, &self.value);
    }

    /// Moves a variable that is not basic, and adds the change of the rows to `scratch.spare`.
    #[inline]
    pub(super) fn relocate(&mut self, j: usize, place: Place, value: f64) {
        if value != self.value[j] {
            add_column(&mut self.scratch.spare, &self.columns, j, value - self.value[j]);
            self.objective += self.reduced[j] * (value - self.value[j]);
        }
        (self.place[j], self.value[j]) = (place, value);
    }

    /// Moves the basic variables to undo the change of the rows in `scratch.spare`.
    pub(super) fn carry_basics(&mut self) {
        let Scratch { spare, suspects, is_suspect, .. } = &mut self.scratch;
        if !spare.index.is_empty() {
            self.work += self.factor.solve(spare, &mut self.habits[3], false) as u64;
            for (row, step) in spare.entries() {
                let j = self.basic[row];
                self.value[j as usize] -= step;
                suspects.extend((!std::mem::replace(&mut is_suspect[j as usize], true)).then_some(j));
            }
        }
    }

    /// The reduced costs of the working costs, after one step of iterative refinement.
    pub(super) fn compute_duals(&mut self) {
        let (variables, height) = (self.variables(), self.height());
        let (mut duals, residual) = (vec![0.0; height], &mut self.scratch.spare);
        for _ in 0..2 {
            residual.reset(height);
            for (row, j) in self.basic.iter().map(|&j| j as usize).enumerate() {
                residual.values[row] =
                    self.working[j] - if j < variables { self.columns.dot(j, &duals) } else { duals[j - variables] };
            }
            let size = normalize(residual);
            self.work += self.factor.solve_transposed(residual, &mut { Habit::DENSE }, false) as u64;
            residual.entries().for_each(|(row, step)| duals[row] += size * step);
        }
        // The gate holds each reduced cost to its own terms, so a dual that should be zero must be.
        let noise = 1e-16 * largest(&duals).max(100.0);
        self.reduced.copy_from_slice(&self.working);
        for (row, dual) in duals.into_iter().enumerate().filter(|pair| pair.1.abs() > noise) {
            self.rows.entries(row).for_each(|(j, value)| self.reduced[j] -= dual * value);
            self.reduced[variables + row] -= dual;
            self.work += 2 * self.rows.length(row) as u64;
        }
        self.basic.iter().for_each(|&j| self.reduced[j as usize] = 0.0);
        self.work += (2 * self.value.len() + 20 * height) as u64;
        self.has_duals = true;
    }

    /// A row of the basis inverse, into `scratch.weights`.
    pub(super) fn inverse_row(&mut self, row: usize) {
        let weights = &mut self.scratch.weights;
        weights.reset(self.rows.count());
        weights.add(row, 1.0);
        self.work += self.factor.solve_transposed(weights, &mut self.habits[0], true) as u64;
    }

    /// `scratch.weights` times all columns, into `scratch.row`. A basic variable falls at these rates as the others rise.
    pub(super) fn weigh_rows(&mut self) {
        let (variables, Scratch { weights, row: sum, .. }) = (self.cost.len(), &mut self.scratch);
        sum.reset(self.value.len());
        let entries: usize = weights.index.iter().map(|&row| self.rows.length(row as usize)).sum();
        if 3 * entries > variables {
            let values = sum.values.as_mut_slice();
            for (row, weight) in weights.entries() {
                self.rows.entries(row).for_each(|(j, value)| values[j] += weight * value);
                values[variables + row] = weight;
            }
            sum.relist();
        } else {
            for (row, weight) in weights.entries() {
                self.rows.entries(row).for_each(|(j, value)| sum.add(j, weight * value));
                sum.add(variables + row, weight);
            }
        }
        self.work += (entries + 6 * (weights.index.len() + sum.index.len())) as u64;
    }

    /// The rates at which the basic variables fall as this one rises, into `scratch.column`.
    pub(super) fn entering_column(&mut self, j: usize) {
        let column = &mut self.scratch.column;
        column.reset(self.rows.count());
        add_column(column, &self.columns, j, 1.0);
        self.work += (self.factor.solve(column, &mut self.habits[1], true) + 6 * column.index.len()) as u64;
    }

    /// Whether the pivot is the same number from its row and from its column, to this share.
    pub(super) fn agrees(&self, row: usize, entering: usize, share: f64) -> bool {
        let (down, across) = (self.scratch.column.values[row], self.scratch.row.values[entering]);
        (down - across).abs() < share * down.abs()
    }

    /// Takes a multiple of the tableau's row from the reduced costs.
    pub(super) fn price_out(&mut self, step: f64) {
        if step != 0.0 {
            self.scratch.row.entries().for_each(|(j, rate)| self.reduced[j] -= step * rate);
        }
    }

    /// Swaps the row's basic variable for the entering one, given the row and the column of the tableau.
    pub(super) fn pivot(&mut self, row: usize, entering: usize, place: Place) {
        let leaving = std::mem::replace(&mut self.basic[row], entering as u32) as usize;
        self.factor.update(row, self.scratch.column.values[row]);
        (self.place[entering], self.position[entering], self.reduced[entering]) = (Place::Basic, row as u32, 0.0);
        self.place[leaving] = if self.lower[leaving] >= self.upper[leaving] { Place::Fixed } else { place };
        self.work += 200;
    }
}

/// Scales a right side whose values were written directly to about one, which the solves expect, and gives its size.
pub(super) fn normalize(vector: &mut Indexed) -> f64 {
    let size = power_of_two(largest(&vector.values)).min(1.0);
    vector.relist();
    vector.index.iter().for_each(|&at| vector.values[at as usize] /= size);
    size
}
