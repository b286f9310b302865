//! The objective's quadratic part as a sum of squares along its eigenvectors, `sum(eigenvalue (v . x)^2)`.
//!
//! The convex squares need only tangents, so the search branches in the space of the concave ones, which is often
//! small (Rosen and Pardalos, Global Minimization of Large-scale Constrained Concave Quadratic Problems by Separable
//! Programming, 1986). Curvature across the equality constraints is projected out first, where that removes some.

use nalgebra::{DMatrix, DVector, Dyn, SymmetricEigen};

use super::form::Form;
use crate::conic::{Affine, Groups};
use crate::methods::nonconvex::problem::Operation;
use crate::tolerance::{NOISE, ROUNDING};

/// The largest matrix that is decomposed.
const LARGEST_ORDER: usize = 600;

/// A quadratic form in the given columns, each divided by its scale.
struct Part {
    columns: Vec<usize>,
    scales: Vec<f64>,
    eigen: SymmetricEigen<f64, Dyn>,
}

impl Part {
    fn concave_directions(&self) -> usize {
        let least = -NOISE * self.eigen.eigenvalues.amax();
        self.eigen.eigenvalues.iter().filter(|&&value| value < least).count()
    }
}

impl Form {
    /// `None` where a matrix is too large, or the objective is a sum of squares as it stands.
    pub fn spectral(mut self) -> Option<Self> {
        let mut groups = Groups::new();
        self.problem.program.quadratic.iter().for_each(|&(i, j, _)| groups.join([i, j]));
        let lists = groups.into_lists();
        if lists.is_empty() || lists.iter().any(|list| list.len() > LARGEST_ORDER) {
            return None;
        }
        let mut parts = self.decompose(&lists);
        if !self.project(lists.concat(), &mut parts) && lists.iter().all(|list| list.len() == 1) {
            return None;
        }
        for Part { columns, scales, eigen } in parts {
            let least = NOISE * eigen.eigenvalues.amax();
            // What the decomposition loses is taken off the bound.
            let reach: f64 =
                columns.iter().zip(&scales).map(|(&j, scale)| (self.bounds[j].abs().upper / scale).powi(2)).sum();
            self.offset -= if reach.is_finite() { least * reach } else { 0.0 };
            for (&value, vector) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
                let entries = (0..columns.len()).filter(|&at| vector[at].abs() > 0.1 * ROUNDING);
                let entries: Vec<(usize, f64)> = entries.map(|at| (columns[at], vector[at] / scales[at])).collect();
                let (direction, weight) = match entries[..] {
                    _ if value.abs() <= least => continue,
                    [(column, weight)] => (column, weight),
                    _ => (self.add_link(Operation::Sum(Affine { entries, constant: 0.0 })), 1.0),
                };
                let square = self.product(direction, direction);
                self.cost[square] += value * weight * weight;
            }
        }
        Some(self)
    }

    /// The matrix of each list of columns, with their scales.
    fn matrices(&self, lists: &[Vec<usize>]) -> Vec<(DMatrix<f64>, Vec<f64>)> {
        let mut places = vec![(0, 0); self.cost.len()];
        let mut matrices = Vec::new();
        for (part, list) in lists.iter().enumerate() {
            list.iter().enumerate().for_each(|(at, &j)| places[j] = (part, at));
            let widths: Vec<f64> = list.iter().map(|&j| self.bounds[j].width()).collect();
            let are_usable = widths.iter().all(|width| width.is_normal());
            matrices.push((
                DMatrix::zeros(list.len(), list.len()),
                if are_usable { widths } else { vec![1.0; list.len()] },
            ));
        }
        for &(i, j, weight) in &self.problem.program.quadratic {
            let ((part, i), (_, j)) = (places[i], places[j]);
            let (matrix, scales) = &mut matrices[part];
            matrix[(i, j)] += 0.5 * weight * scales[i] * scales[j];
            matrix[(j, i)] += 0.5 * weight * scales[i] * scales[j];
        }
        matrices
    }

    fn decompose(&self, lists: &[Vec<usize>]) -> Vec<Part> {
        let part = |(columns, (matrix, scales)): (&Vec<usize>, (DMatrix<f64>, Vec<f64>))| Part {
            columns: columns.clone(),
            scales,
            eigen: matrix.symmetric_eigen(),
        };
        lists.iter().zip(self.matrices(lists)).map(part).collect()
    }

    /// Where the equalities hold, `x = P x + x0` for the projector `P` on their null space. If `P Q P` has fewer concave
    /// directions than the parts, it replaces them, and the rest of `x'Q x` goes to the linear objective.
    fn project(&mut self, mut columns: Vec<usize>, parts: &mut Vec<Part>) -> bool {
        let equalities: Vec<&Affine> = self.rows.iter().filter(|row| row.is_equality).map(|row| &row.form).collect();
        columns.extend(equalities.iter().flat_map(|row| &row.entries).map(|entry| entry.0));
        columns.sort_unstable();
        columns.dedup();
        if equalities.is_empty() || columns.len() > LARGEST_ORDER {
            return false;
        }
        let (matrix, scales) = self.matrices(std::slice::from_ref(&columns)).remove(0);
        let order = columns.len();
        let (mut normals, mut nearest) = (Vec::<DVector<f64>>::new(), DVector::zeros(order));
        for row in equalities {
            let mut normal = DVector::zeros(order);
            for &(j, weight) in &row.entries {
                let at = columns.partition_point(|&column| column < j);
                normal[at] = weight * scales[at];
            }
            let (length, shortfall) = (normal.norm(), -row.constant - normal.dot(&nearest));
            // Twice, since one pass of Gram and Schmidt's method leaves too much.
            normals.iter().chain(&normals).for_each(|earlier| normal.axpy(-normal.dot(earlier), earlier, 1.0));
            if normal.norm() > 0.0001 * length {
                nearest.axpy(shortfall / normal.norm_squared(), &normal, 1.0);
                normals.push(normal.normalize());
            }
        }
        let mut projector = DMatrix::identity(order, order);
        normals.iter().for_each(|normal| projector.ger(-1.0, normal, normal, 1.0));
        let mut eigen = (&projector * &matrix * &projector).symmetric_eigen();
        let least = NOISE * matrix.amax();
        eigen.eigenvalues.apply(|value| *value = if value.abs() < least { 0.0 } else { *value });
        let whole = Part { columns, scales, eigen };
        if whole.concave_directions() >= parts.iter().map(Part::concave_directions).sum() {
            return false;
        }
        let pull = &matrix * &nearest;
        self.offset += nearest.dot(&pull);
        for (at, slope) in (projector * pull).iter().enumerate() {
            self.cost[whole.columns[at]] += 2.0 * slope / whole.scales[at];
        }
        *parts = vec![whole];
        true
    }
}
