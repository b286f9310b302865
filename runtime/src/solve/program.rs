//! The deterministic convex program that every solver takes.

use std::ops::Range;
use std::sync::Arc;

use super::Cone;
use crate::tolerance::ROUNDING;

/// Minimize `offset + cost . x + sum(v x_i x_j for (i, j, v) in quadratic)` over `lower <= x <= upper`, with the rows
/// `A x + constants` in the cones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub cost: Vec<f64>,
    pub offset: f64,
    /// A convex form, with `i <= j`.
    pub quadratic: Vec<(usize, usize, f64)>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub integer: Vec<bool>,
    pub constants: Vec<f64>,
    /// Shared between clones until one of them adds a row.
    pub matrix: Arc<Matrix>,
}

/// The rows' coefficients, row by row, and the cones that cover them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    row_ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    cones: Vec<Cone>,
}

impl Matrix {
    fn merge_from(&mut self, start: usize) {
        let mut entries: Vec<_> = self.columns.drain(start..).zip(self.values.drain(start..)).collect();
        entries.sort_by_key(|entry| entry.0);
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            let (sum, size) = run.iter().fold((0.0, 0.0), |(sum, size), entry| (sum + entry.1, size + entry.1.abs()));
            // What is left of a cancellation is rounding, and would upset the scaling.
            if f64::abs(sum) > 4.0 * f64::EPSILON * size || !f64::is_finite(sum) {
                self.columns.push(run[0].0);
                self.values.push(sum);
            }
        }
    }
}

impl Program {
    /// Adds a continuous variable of no cost.
    pub fn add_variable(&mut self, lower: f64, upper: f64) -> usize {
        self.cost.push(0.0);
        self.lower.push(lower);
        self.upper.push(upper);
        self.integer.push(false);
        self.cost.len() - 1
    }

    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    pub fn rows(&self) -> usize {
        self.constants.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.matrix.values.len()
    }

    /// Adds a row for the next [`Self::push_cone`] to cover. Repeated columns are merged and zeros dropped.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> usize {
        let matrix = Arc::make_mut(&mut self.matrix);
        let start = matrix.values.len();
        for (column, value) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
            matrix.columns.push(column as u32);
            matrix.values.push(value);
        }
        if !matrix.columns[start..].is_sorted_by(|a, b| a < b) {
            matrix.merge_from(start);
        }
        matrix.row_ends.push(matrix.values.len());
        self.constants.push(constant);
        self.rows() - 1
    }

    /// Covers the rows pushed since the last cone.
    pub fn push_cone(&mut self, cone: Cone) {
        let cones = &mut Arc::make_mut(&mut self.matrix).cones;
        match (cones.last_mut(), cone) {
            _ if cone.len() == 0 => {}
            (Some(Cone::Zero(rows)), Cone::Zero(more)) | (Some(Cone::Nonnegative(rows)), Cone::Nonnegative(more)) => {
                *rows += more;
            }
            _ => cones.push(cone),
        }
    }

    /// Adds `entries . x + constant == 0`.
    pub fn add_equality(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> usize {
        let row = self.push_row(entries, constant);
        self.push_cone(Cone::Zero(1));
        row
    }

    /// Adds `entries . x + constant >= 0`.
    pub fn add_nonnegative(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> usize {
        let row = self.push_row(entries, constant);
        self.push_cone(Cone::Nonnegative(1));
        row
    }

    /// The columns, in rising order, and their coefficients.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = row.checked_sub(1).map_or(0, |previous| self.matrix.row_ends[previous])..self.matrix.row_ends[row];
        (&self.matrix.columns[span.clone()], &self.matrix.values[span])
    }

    /// The row as `(column, coefficient)` pairs.
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (columns, values) = self.row(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// Each cone with its rows.
    pub fn cones(&self) -> impl Iterator<Item = (Cone, Range<usize>)> {
        self.matrix.cones.iter().scan(0, |start, &cone| {
            *start += cone.len();
            Some((cone, *start - cone.len()..*start))
        })
    }

    /// As [`Self::cones`], with each linear row a cone of its own.
    pub fn blocks(&self) -> impl Iterator<Item = (Cone, Range<usize>)> {
        self.cones().flat_map(|(cone, rows)| {
            let block = match cone {
                Cone::Zero(_) => Cone::Zero(1),
                Cone::Nonnegative(_) => Cone::Nonnegative(1),
                other => other,
            };
            rows.step_by(block.len()).map(move |start| (block, start..start + block.len()))
        })
    }

    /// Whether the objective and every row are linear.
    pub fn is_linear(&self) -> bool {
        self.quadratic.is_empty() && self.matrix.cones.iter().all(|cone| cone.is_linear())
    }

    pub fn has_objective(&self) -> bool {
        !self.quadratic.is_empty() || self.cost.iter().any(|&cost| cost != 0.0)
    }

    pub fn has_integers(&self) -> bool {
        self.integer.contains(&true)
    }

    pub fn objective(&self, x: &[f64]) -> f64 {
        self.offset + self.cost.iter().zip(x).map(|(cost, x)| cost * x).sum::<f64>() + self.quadratic_form(x)
    }

    pub fn quadratic_form(&self, x: &[f64]) -> f64 {
        self.quadratic.iter().map(|&(i, j, value)| value * x[i] * x[j]).sum()
    }

    /// The row's value, `a . x + c`.
    pub fn row_value(&self, row: usize, x: &[f64]) -> f64 {
        self.entries(row).map(|(column, value)| value * x[column]).sum::<f64>() + self.constants[row]
    }

    /// Removes the linear rows that fail `keep`. The others keep their order.
    pub fn retain_rows(&mut self, keep: impl Fn(usize) -> bool) {
        let old = Program { matrix: std::mem::take(&mut self.matrix), ..Program::default() };
        let (constants, matrix) = (std::mem::take(&mut self.constants), Arc::make_mut(&mut self.matrix));
        matrix.columns.reserve(old.nonzeros());
        matrix.values.reserve(old.nonzeros());
        for (cone, rows) in old.blocks().filter(|(cone, rows)| !cone.is_linear() || keep(rows.start)) {
            let matrix = Arc::make_mut(&mut self.matrix);
            for row in rows {
                matrix.columns.extend_from_slice(old.row(row).0);
                matrix.values.extend_from_slice(old.row(row).1);
                matrix.row_ends.push(matrix.values.len());
                self.constants.push(constants[row]);
            }
            self.push_cone(cone);
        }
    }

    /// The objective's slopes at `x`.
    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.cost.clone();
        for &(i, j, value) in &self.quadratic {
            gradient[i] += value * x[j];
            gradient[j] += value * x[i];
        }
        gradient
    }

    /// The same program with each [`Cone::Rotated`] as `r0 + r1 >= |r0 - r1, 2 r2..|`.
    pub fn unrotated(&self) -> Program {
        if !self.cones().any(|cone| matches!(cone.0, Cone::Rotated(_))) {
            return self.clone();
        }
        let mut program = self.without_rows();
        for (cone, rows) in self.cones() {
            let (first, is_rotated) = (rows.start, matches!(cone, Cone::Rotated(_)));
            for row in rows {
                match row - first {
                    _ if !is_rotated => program.push_sum(self, &[(row, 1.0)]),
                    at @ (0 | 1) => program.push_sum(self, &[(first, 1.0), (first + 1, [1.0, -1.0][at])]),
                    _ => program.push_sum(self, &[(row, 2.0)]),
                };
            }
            program.push_cone(if is_rotated { Cone::SecondOrder(cone.len()) } else { cone });
        }
        program
    }

    /// Turns duals of [`Self::unrotated`] into this program's.
    pub fn rotate_back(&self, duals: &mut [f64]) {
        for z in self.cones().filter(|cone| matches!(cone.0, Cone::Rotated(_))).map(|cone| cone.1) {
            let z = &mut duals[z];
            (z[0], z[1]) = (z[0] + z[1], z[0] - z[1]);
            z[2..].iter_mut().for_each(|z| *z *= 2.0);
        }
    }

    /// A weighted sum of rows: its entries, in which columns may repeat, and its constant.
    pub fn sum(&self, weights: &[(usize, f64)]) -> (impl Iterator<Item = (usize, f64)> + Clone, f64) {
        let entries = weights.iter().flat_map(|&(row, weight)| self.entries(row).map(move |(j, a)| (j, weight * a)));
        (entries, weights.iter().map(|&(row, weight)| weight * self.constants[row]).sum())
    }

    /// As [`Self::push_row`], for a weighted sum of another program's rows.
    pub fn push_sum(&mut self, other: &Program, weights: &[(usize, f64)]) -> usize {
        let (entries, constant) = other.sum(weights);
        self.push_row(entries, constant)
    }

    /// The same variables and objective.
    pub fn without_rows(&self) -> Program {
        Program { constants: Vec::new(), matrix: Arc::default(), ..self.clone() }
    }

    /// The same constraints with no objective.
    pub fn without_objective(&self) -> Program {
        Program { cost: vec![0.0; self.variables()], offset: 0.0, quadratic: Vec::new(), ..self.clone() }
    }

    /// Whether some variable has no value within its bounds.
    pub fn has_crossed_bounds(&self) -> bool {
        let crossed = |(&lower, &upper): (&f64, &f64)| {
            lower == f64::INFINITY || upper == f64::NEG_INFINITY || lower - upper > ROUNDING * lower.abs()
        };
        self.lower.iter().zip(&self.upper).any(crossed)
    }
}
