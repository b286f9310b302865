//! A row's coefficients, and the products with all rows that a pivot needs.

use std::sync::Arc;

use super::Place;
use crate::solve::vector::{add_scaled, dot, vectorized};

/// Dense from its first to its last column where that is quicker, else sparse. Clones share the numbers.
#[derive(Clone, Debug)]
pub(super) struct Row {
    start: usize,
    /// `None` for a dense row.
    columns: Option<Arc<[u32]>>,
    values: Arc<[f64]>,
}

impl Row {
    /// From distinct columns in rising order.
    pub fn new(entries: &[(usize, f64)]) -> Self {
        let start = entries.first().map_or(0, |entry| entry.0);
        let span = entries.last().map_or(0, |entry| entry.0 + 1 - start);
        if entries.len() < 8 || 4 * entries.len() < span {
            let columns = Some(entries.iter().map(|entry| entry.0 as u32).collect());
            return Self { start, columns, values: entries.iter().map(|entry| entry.1).collect() };
        }
        let mut values = vec![0.0; span];
        entries.iter().for_each(|&(column, value)| values[column - start] = value);
        Self { start, columns: None, values: values.into() }
    }

    /// The time that a product with the row takes, in sparse entries.
    pub fn weight(&self) -> usize {
        4 + if self.columns.is_some() { self.values.len() } else { self.values.len() / 6 }
    }

    pub fn bytes(&self) -> usize {
        self.values.len() * if self.columns.is_some() { 12 } else { 8 }
    }

    #[inline(always)]
    pub fn get(&self, column: usize) -> f64 {
        match &self.columns {
            None => self.values.get(column.wrapping_sub(self.start)).copied().unwrap_or(0.0),
            Some(columns) => columns.binary_search(&(column as u32)).map_or(0.0, |at| self.values[at]),
        }
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        match &self.columns {
            None => self.values.iter().enumerate().for_each(|(at, &value)| visit(self.start + at, value)),
            Some(columns) => columns.iter().zip(&*self.values).for_each(|(&j, &value)| visit(j as usize, value)),
        }
    }

    #[inline(always)]
    pub fn dot(&self, x: &[f64]) -> f64 {
        match &self.columns {
            None => dot(&self.values, &x[self.start..]),
            Some(columns) => {
                columns.iter().zip(&*self.values).fold(0.0, |sum, (&j, value)| sum + value * x[j as usize])
            }
        }
    }

    #[inline(always)]
    pub fn add_to(&self, sum: &mut [f64], factor: f64) {
        match &self.columns {
            None => add_scaled(&mut sum[self.start..], factor, &self.values),
            Some(_) => self.for_each(|j, value| sum[j] += factor * value),
        }
    }
}

vectorized! {
    /// Takes from `sum` each of the `chosen` rows times its weight.
    pub(super) fn subtract_rows(sum: &mut [f64], rows: &[Row], chosen: &[usize], weights: &[f64]) {
        for (&row, &weight) in chosen.iter().zip(weights) {
            if weight != 0.0 {
                rows[row].add_to(sum, -weight);
            }
        }
    }

    /// By how much each of the `chosen` rows falls short of its activity. `x` holds the variables, then the activities.
    pub(super) fn shortfalls(rows: &[Row], chosen: &[usize], x: &[f64], out: &mut [f64]) {
        let activities = &x[x.len() - rows.len()..];
        for (&row, out) in chosen.iter().zip(out) {
            *out = activities[row] - rows[row].dot(x);
        }
    }

    /// Fills in the activities of the basic rows.
    pub(super) fn complete(rows: &[Row], places: &[Place], x: &mut [f64]) {
        let (x, activities) = x.split_at_mut(x.len() - rows.len());
        for ((row, place), activity) in rows.iter().zip(&places[x.len()..]).zip(activities) {
            if *place == Place::Basic {
                *activity = row.dot(x);
            }
        }
    }

    /// As [`complete`] for two vectors, where the second matters only in rows that the first moves.
    pub(super) fn complete_both(rows: &[Row], places: &[Place], x: &mut [f64], y: &mut [f64]) {
        let variables = x.len() - rows.len();
        for (at, row) in (variables..).zip(rows) {
            if places[at] == Place::Basic {
                x[at] = row.dot(x);
                if x[at] != 0.0 {
                    y[at] = row.dot(y);
                }
            }
        }
    }
}
