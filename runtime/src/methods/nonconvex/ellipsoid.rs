//! Quadratic and bilinear objectives over ellipsoids, solved exactly through a convex dual.
//!
//! Over the unit ball, `u'H u + 2 g'u` is at least `-g'(H + m I)^-1 g - m` for every `m >= 0` that makes `H + m I`
//! positive definite, and the best `m` attains the minimum (Moré and Sorensen, Computing a Trust Region Step, 1983).
//! A bilinear objective over two ellipsoids becomes minus a norm once one side is minimized out, and so the same problem
//! (Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization, Appendix A). The ellipsoid's
//! own factor is the congruence that diagonalizes both forms. Other constraints are ignored, so the result is a bound,
//! and it is the optimum if its point meets them.

use nalgebra::{DMatrix, DVector};

use super::problem::{Best, Problem, Sides};
use crate::ir::{Function, Terms};
use crate::solve::Cone;
use crate::tolerance::{NOISE, TINY};

const LARGEST_ORDER: usize = 800;

/// The points `centre + axes u` with `|u| <= 1`, in these columns.
struct Ellipsoid {
    columns: Vec<usize>,
    centre: DVector<f64>,
    axes: DMatrix<f64>,
}

impl Ellipsoid {
    /// One of the problem's cones `|B x + b| <= r` that bounds all of `needed`.
    fn around(problem: &Problem, needed: &[usize]) -> Option<Self> {
        let program = &problem.program;
        program.cones().filter(|cone| matches!(cone.0, Cone::SecondOrder(2..=LARGEST_ORDER))).find_map(|(_, rows)| {
            let (radius, rows) = (program.constants[rows.start], rows.start + 1..rows.end);
            let mut columns: Vec<usize> =
                rows.clone().flat_map(|row| program.entries(row)).map(|entry| entry.0).collect();
            columns.sort_unstable();
            columns.dedup();
            let is_wanted =
                needed.iter().all(|j| columns.binary_search(j).is_ok()) && (1..=rows.len()).contains(&columns.len());
            if program.entries(rows.start - 1).next().is_some() || !is_wanted {
                return None;
            }
            let mut matrix = DMatrix::zeros(rows.len(), columns.len());
            for (at, row) in rows.clone().enumerate() {
                program.entries(row).for_each(|(j, a)| matrix[(at, columns.partition_point(|&c| c < j))] = a);
            }
            let shift = DVector::from_column_slice(&program.constants[rows]);
            let (q, r) = matrix.clone().qr().unpack();
            let inverse = r.clone().try_inverse().filter(|inverse| inverse.norm() * r.norm() < 1e8)?;
            let centre = -(&inverse * q.tr_mul(&shift));
            let room = radius * radius - (matrix * &centre + shift).norm_squared();
            (room > 0.0 && radius > 0.0).then(|| Self { columns, centre, axes: inverse * room.sqrt() })
        })
    }

    fn place(&self, u: &DVector<f64>, x: &mut [f64]) {
        self.columns.iter().zip((&self.centre + &self.axes * u).iter()).for_each(|(&j, &value)| x[j] = value);
    }

    /// The slopes in `u` of a linear function of all columns.
    fn slopes(&self, gradient: &[f64]) -> DVector<f64> {
        self.axes.tr_mul(&DVector::from_iterator(self.columns.len(), self.columns.iter().map(|&j| gradient[j])))
    }

    /// The matrix in `u` of the objective's products between this ellipsoid's columns and the other's.
    fn products(&self, other: &Self, problem: &Problem) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.columns.len(), other.columns.len());
        for (i, j, weight) in problem.program.quadratic.iter().flat_map(|&(i, j, w)| [(i, j, w), (j, i, w)]) {
            if let (Ok(i), Ok(j)) = (self.columns.binary_search(&i), other.columns.binary_search(&j)) {
                matrix[(i, j)] += weight;
            }
        }
        self.axes.tr_mul(&matrix) * &other.axes
    }
}

/// Offers the optimum over the ellipsoids and returns its bound; minus infinity for a problem of another shape.
pub(super) fn solve(problem: &Problem, best: &Best) -> f64 {
    let mut x = vec![0.0; problem.columns()];
    let bound = match Sides::of(problem) {
        Some(sides) if sides.apart.iter().all(|&j| problem.program.cost[j] == 0.0) => bilinear(problem, &sides, &mut x),
        _ if problem.links.is_empty() => quadratic(problem, &mut x),
        _ => norm(problem, &mut x),
    };
    if bound.is_some() {
        problem.offer(&x, best);
    }
    bound.filter(|bound| bound.is_finite()).unwrap_or(f64::NEG_INFINITY)
}

fn in_objective(problem: &Problem, among: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut matters: Vec<bool> = problem.program.cost.iter().map(|&cost| cost != 0.0).collect();
    problem.program.quadratic.iter().for_each(|&(i, j, _)| (matters[i], matters[j]) = (true, true));
    among.filter(|&j| matters[j]).collect()
}

fn quadratic(problem: &Problem, x: &mut [f64]) -> Option<f64> {
    let set = Ellipsoid::around(problem, &in_objective(problem, 0..x.len()))?;
    set.place(&DVector::zeros(set.columns.len()), x);
    let (u, least) = over_ball(set.products(&set, problem) * 0.5, &(set.slopes(&problem.gradient(x)) * 0.5));
    let bound = problem.program.objective(x) + least;
    set.place(&u, x);
    Some(bound)
}

fn bilinear(problem: &Problem, sides: &Sides, x: &mut [f64]) -> Option<f64> {
    let around = |side: usize| Ellipsoid::around(problem, &in_objective(problem, sides.columns[side].iter().copied()));
    let mut sets = [around(0)?, around(1)?];
    sets.iter().for_each(|set| set.place(&DVector::zeros(set.columns.len()), x));
    let (at_centres, gradient) = (problem.program.objective(x), problem.gradient(x));
    // The objective is `v'(M u + m) + own . u`. The last term must vanish for the answer to be exact.
    if sets[0].slopes(&gradient).norm() > sets[1].slopes(&gradient).norm() {
        sets.reverse();
    }
    let (matrix, shift) = (sets[1].products(&sets[0], problem), sets[1].slopes(&gradient));
    let (u, longest) = farthest(&matrix, &shift);
    sets[0].place(&u, x);
    sets[1].place(&-(matrix * u + &shift).try_normalize(0.0).unwrap_or(shift), x);
    Some(at_centres - longest - sets[0].slopes(&gradient).norm())
}

/// An objective that is a constant less a multiple of a Euclidean norm.
fn norm(problem: &Problem, x: &mut [f64]) -> Option<f64> {
    let model = &problem.model;
    let (weight, id) = model.objective.as_single().filter(|single| single.0 < 0.0)?;
    let atom = model.atom(id).filter(|atom| atom.function == Function::Norm(2.0))?;
    let column = |id| problem.decisions.binary_search(&id).ok();
    let needed = model.leaves(&model.objective).into_iter().map(column).collect::<Option<Vec<usize>>>()?;
    let set = Ellipsoid::around(problem, &needed).filter(|_| atom.arguments.iter().all(|a| model.is_affine(a)))?;
    let entry = |row: usize, at: usize| {
        problem.decisions.get(set.columns[at]).map_or(0.0, |&id| atom.arguments[row].coefficient(id))
    };
    let matrix = DMatrix::from_fn(atom.arguments.len(), set.columns.len(), entry);
    let shift =
        &matrix * &set.centre + DVector::from_iterator(matrix.nrows(), atom.arguments.iter().map(|a| a.constant()));
    let (u, longest) = farthest(&(matrix * &set.axes), &shift);
    set.place(&u, x);
    Some(model.objective.constant() + weight * longest)
}

/// Where `|M u + m|` is largest over the unit ball, and a bound on it.
fn farthest(matrix: &DMatrix<f64>, shift: &DVector<f64>) -> (DVector<f64>, f64) {
    let (u, least) = over_ball(-matrix.tr_mul(matrix), &-matrix.tr_mul(shift));
    (u, (shift.norm_squared() - least).max(0.0).sqrt())
}

/// Where `u'H u + 2 g'u` is least over the unit ball, and a bound on it.
fn over_ball(curvature: DMatrix<f64>, slopes: &DVector<f64>) -> (DVector<f64>, f64) {
    let eigen = curvature.symmetric_eigen();
    let (values, slopes) = (&eigen.eigenvalues, eigen.eigenvectors.tr_mul(slopes));
    let stationary = |shift: f64| slopes.zip_map(values, |slope, value| -slope / (value + shift));
    let mut low = (-values.min()).max(0.0) + NOISE * (values.amax() + slopes.norm()) + TINY;
    let mut high = low + slopes.norm();
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        *(if stationary(middle).norm() > 1.0 { &mut low } else { &mut high }) = middle;
    }
    let mut u = stationary(high);
    let bound = u.dot(&slopes) - high;
    if values.min() < 0.0 {
        // What is left of the radius goes along the most concave direction.
        let at = values.imin();
        u[at] = (u[at].powi(2) + (1.0 - u.norm_squared()).max(0.0)).sqrt().copysign(u[at]);
    }
    (eigen.eigenvectors * u, bound)
}
