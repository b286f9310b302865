//! The dense inverse of the tight rows over the basic columns.

use crate::solve::vector::{Aligned, LANES, add_scaled, dot, largest, vectorized};
use crate::tolerance::NOISE;

/// Entry `(p, q)` is the rate at which the variable `columns[p]` moves with the activity of the row `rows[q]`.
///
/// Vectors over `rows` are [`Self::width`] long, padded with zeros as the matrix is.
#[derive(Clone, Debug, Default)]
pub(super) struct Kernel {
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    stride: usize,
    entries: Aligned,
}

impl Kernel {
    pub fn order(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.order().next_multiple_of(LANES)
    }

    pub fn bytes(&self) -> usize {
        8 * self.entries.len()
    }

    pub fn clear(&mut self) {
        self.columns.clear();
        self.rows.clear();
        self.entries.resize(0);
    }

    /// Makes `vector` all zeros, of the right length.
    pub fn zero(&self, vector: &mut Vec<f64>) {
        vector.clear();
        vector.resize(self.width(), 0.0);
    }

    pub fn row(&self, p: usize) -> &[f64] {
        &self.entries[p * self.stride..][..self.width()]
    }

    /// The inverse times `vector`. Returns the work done.
    pub fn times(&self, vector: &[f64], out: &mut Vec<f64>, support: &mut Vec<usize>) -> usize {
        self.zero(out);
        if self.order() == 0 {
            return 0;
        }
        let sparse = find_support(vector, support);
        multiply(&self.entries, self.stride, vector, sparse.then_some(support), out);
        self.order() * if sparse { support.len() } else { self.width() / 5 }
    }

    /// `weights` times the inverse. Returns the work done.
    pub fn combine(&self, weights: &[f64], out: &mut Vec<f64>) -> usize {
        self.zero(out);
        if self.order() == 0 { 0 } else { combine(&self.entries, self.stride, weights, out) }
    }

    /// Takes `column * row / pivot` from the inverse. Returns the work done.
    pub fn eliminate(&mut self, column: &[f64], row: &[f64], pivot: f64, support: &mut Vec<usize>) -> usize {
        if self.order() == 0 {
            return 0;
        }
        let sparse = find_support(row, support);
        subtract_outer(&mut self.entries, self.stride, column, -1.0 / pivot, row, sparse.then_some(support))
    }

    /// Makes room for one more row and column, of zeros.
    pub fn grow(&mut self, column: usize, row: usize) {
        if self.order() == self.stride {
            let stride = (self.stride + self.stride / 4 + 1).next_multiple_of(LANES);
            let mut entries = Aligned::default();
            entries.resize(self.order() * stride);
            for p in 0..self.order() {
                entries[p * stride..][..self.stride].copy_from_slice(self.row(p));
            }
            (self.entries, self.stride) = (entries, stride);
        }
        self.columns.push(column);
        self.rows.push(row);
        self.entries.resize(self.order() * self.stride);
    }

    /// Removes row `p` and column `q`, and moves the last of each into their places.
    pub fn shrink(&mut self, p: usize, q: usize) {
        let last = self.order() - 1;
        self.entries.copy_within(last * self.stride.., p * self.stride);
        self.entries.resize(last * self.stride);
        for row in self.entries.chunks_exact_mut(self.stride) {
            row[q] = row[last];
            row[last] = 0.0;
        }
        self.columns.swap_remove(p);
        self.rows.swap_remove(q);
    }

    pub fn set_row(&mut self, p: usize, factor: f64, values: &[f64]) {
        self.entries[p * self.stride..].iter_mut().zip(values).for_each(|(entry, value)| *entry = factor * value);
    }

    pub fn set_column(&mut self, q: usize, factor: f64, values: &[f64]) {
        self.entries.chunks_exact_mut(self.stride).zip(values).for_each(|(row, value)| row[q] = factor * value);
    }

    pub fn set(&mut self, p: usize, q: usize, value: f64) {
        self.entries[p * self.stride + q] = value;
    }
}

/// Whether so few entries are nonzero that visiting them alone is quicker; if so, lists them.
fn find_support(vector: &[f64], support: &mut Vec<usize>) -> bool {
    let sparse = 10 * vector.iter().filter(|value| **value != 0.0).count() <= vector.len();
    if sparse {
        support.clear();
        support.extend((0..vector.len()).filter(|&at| vector[at] != 0.0));
    }
    sparse
}

vectorized! {
    /// Drops what is only rounding, and returns the largest magnitude.
    pub(super) fn clean(vector: &mut [f64]) -> f64 {
        let most = largest(vector);
        vector.iter_mut().for_each(|value| *value = if value.abs() < 2.0 * NOISE * most { 0.0 } else { *value });
        most
    }

    fn multiply(matrix: &[f64], stride: usize, vector: &[f64], support: Option<&[usize]>, out: &mut [f64]) {
        for (row, out) in matrix.chunks_exact(stride).zip(out) {
            *out = match support {
                Some(support) => support.iter().fold(0.0, |sum, &q| sum + row[q] * vector[q]),
                None => dot(vector, row),
            };
        }
    }

    fn combine(matrix: &[f64], stride: usize, weights: &[f64], out: &mut [f64]) -> usize {
        let mut work = 0;
        for (row, &weight) in matrix.chunks_exact(stride).zip(weights) {
            if weight != 0.0 {
                add_scaled(out, weight, row);
                work += out.len() / 5;
            }
        }
        work
    }

    fn subtract_outer(
        matrix: &mut [f64],
        stride: usize,
        column: &[f64],
        factor: f64,
        values: &[f64],
        support: Option<&[usize]>,
    ) -> usize {
        let mut work = 0;
        for (row, &weight) in matrix.chunks_exact_mut(stride).zip(column) {
            if weight != 0.0 {
                match support {
                    Some(support) => support.iter().for_each(|&q| row[q] += factor * weight * values[q]),
                    None => add_scaled(row, factor * weight, values),
                }
                work += support.map_or(values.len() / 4, <[usize]>::len);
            }
        }
        work
    }
}
