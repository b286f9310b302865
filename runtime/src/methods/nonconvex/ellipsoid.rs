//! Quadratic and bilinear objectives over ellipsoids, solved exactly through a convex dual.
//!
//! `quadric` minimizes a quadratic over the unit ball.
//! A bilinear objective over two ellipsoids becomes minus a norm once one side is minimized out, and so the same problem
//! (Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization, Appendix A). The ellipsoid's
//! own factor is the congruence that diagonalizes both forms. A few more linear or quadratic rows, convex or not,
//! get multipliers. With one that is diagonal in the same basis as the objective there is still no gap (Ben-Tal and den
//! Hertog, Hidden Conic Quadratic Representation of Some Nonconvex Quadratic Optimization Problems, 2014). Other
//! constraints are ignored, so the result is a bound, and it is the optimum if its point meets them.

use nalgebra::{DMatrix, DVector};

use super::problem::{Best, Problem, Sides};
use super::quadric::{Quadric, over_ball_within};
use crate::ir::{Expr, Function, Row, Terms};
use crate::reformulate::split_quadratic;
use crate::solve::Cone;

const LARGEST_ORDER: usize = 800;
/// Rows get multipliers if there are at most this many, on at most this many columns. Each takes some fifty eigendecompositions.
const MOST_PRICED: (usize, usize) = (6, 200);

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

    /// The model's linear and quadratic rows in these columns alone, the ellipsoid's own among them; none if they are many.
    fn rows(&self, problem: &Problem) -> Vec<Quadric> {
        let (model, order) = (&problem.model, self.columns.len());
        let place = |id| self.columns.binary_search(&problem.decisions.binary_search(&id).ok()?).ok();
        let quadric = |terms: &Expr| {
            let (products, rest) = split_quadratic(model, terms, |_| true).ok()?;
            let (mut matrix, mut slopes) = (DMatrix::zeros(order, order), DVector::zeros(order));
            for term in products.iter().chain(rest.varying()) {
                match *term.factors() {
                    [id] => slopes[place(id)?] += 0.5 * term.coefficient,
                    [a, b] => matrix[(place(a)?, place(b)?)] += 0.5 * term.coefficient,
                    _ => return None,
                }
            }
            let matrix = matrix.transpose() + matrix;
            let pull = &matrix * &self.centre + &slopes;
            let constant = rest.constant() + self.centre.dot(&(&pull + slopes));
            Some(Quadric {
                curvature: self.axes.tr_mul(&matrix) * &self.axes,
                slopes: self.axes.tr_mul(&pull),
                constant,
            })
        };
        // A norm below a number is squared.
        let squared = |row: Row<'_>, sign: f64| {
            let (weight, id) = row.terms.as_single().filter(|single| single.0 * sign > 0.0)?;
            let atom = model.atom(id).filter(|atom| atom.function == Function::Norm(2.0))?;
            let squares: Option<Expr> = atom.arguments.iter().map(|argument| argument.times(argument).ok()).sum();
            Some(squares? - (row.terms.constant() / weight).powi(2))
        };
        let own = model.rows.iter().filter(|row| model.leaves(row.terms).into_iter().all(|id| place(id).is_some()));
        let own: Vec<Row<'_>> = own.take(MOST_PRICED.0 + 1).collect();
        if !(2..=MOST_PRICED.0).contains(&own.len()) || order > MOST_PRICED.1 {
            return Vec::new();
        }
        let sides = own.into_iter().flat_map(|row| row.signs().iter().map(move |&sign| (row, sign)));
        sides.filter_map(|(row, sign)| quadric(&squared(row, sign).unwrap_or_else(|| row.terms.scaled(sign)))).collect()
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
    let bound = match Sides::without_links(problem) {
        Some(sides) if sides.apart.iter().all(|&j| problem.program.cost[j] == 0.0) => bilinear(problem, &sides, &mut x),
        _ => quadratic(problem, &mut x).or_else(|| norm(problem, &mut x)),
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
    let (curvature, slopes) = (set.products(&set, problem) * 0.5, set.slopes(&problem.gradient(x)) * 0.5);
    let objective = Quadric { curvature, slopes, constant: problem.program.objective(x) };
    let (u, bound) = over_ball_within(&objective, &set.rows(problem));
    set.place(&u, x);
    Some(bound)
}

fn bilinear(problem: &Problem, sides: &Sides, x: &mut [f64]) -> Option<f64> {
    let around = |side: usize| Ellipsoid::around(problem, &in_objective(problem, sides.columns[side].iter().copied()));
    let mut sets = [around(0)?, around(1)?];
    sets.iter().for_each(|set| set.place(&DVector::zeros(set.columns.len()), x));
    let (at_centres, gradient) = (problem.program.objective(x), problem.gradient(x));
    // The objective is `v'(M u + m) + own . u`. The last term must vanish for the answer to be exact, and `v` have no other rows.
    let mut rows = [0, 1].map(|side| sets[side].rows(problem));
    if (sets[0].slopes(&gradient).norm(), rows[1].len()) > (sets[1].slopes(&gradient).norm(), rows[0].len()) {
        sets.reverse();
        rows.reverse();
    }
    let (matrix, shift) = (sets[1].products(&sets[0], problem), sets[1].slopes(&gradient));
    let (u, longest) = farthest(&matrix, &shift, &rows[0]);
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
    let (u, longest) = farthest(&(matrix * &set.axes), &shift, &set.rows(problem));
    set.place(&u, x);
    Some(model.objective.constant() + weight * longest)
}

/// Where `|M u + m|` is largest over the unit ball within the rows, and a bound on it.
fn farthest(matrix: &DMatrix<f64>, shift: &DVector<f64>, rows: &[Quadric]) -> (DVector<f64>, f64) {
    let objective =
        Quadric { curvature: -matrix.tr_mul(matrix), slopes: -matrix.tr_mul(shift), constant: -shift.norm_squared() };
    let (u, least) = over_ball_within(&objective, rows);
    (u, (-least).max(0.0).sqrt())
}
