//! Products of constraints, added as they are violated: the reformulation-linearization technique (Sherali and
//! Alameddine, 1992), and for a cone times a linear row its perspective (Zhen, Marandi, de Moor, den Hertog and
//! Vandenberghe, Disjoint Bilinear Optimization: A Two-stage Robust Optimization Perspective, Theorem 1 and Remark 6).
//!
//! Every product of a left column with a right column has a column. For `f(left) >= 0` and `g(right) >= 0` the product
//! `f g >= 0` is then linear. Where the two sides are the same, so is any square.

use nalgebra::DMatrix;

use super::form::{Constraint, Form, combine};
use crate::conic::Affine;
use crate::ir::Interval;
use crate::methods::nonconvex::problem::evaluate;
use crate::solve::Cone;
use crate::solve::vector::{add_scaled, largest, vectorized};
use crate::tolerance::{FAINT, SLIVER, THIN};

pub(crate) struct Lifting {
    sides: [Side; 2],
    is_symmetric: bool,
    /// The column of each product, row by row.
    table: Vec<usize>,
    /// The directions in which the objective is convex, as forms over the side.
    directions: Vec<Affine>,
}

/// Columns, and the constraints that mention no others. Forms here are over the places in `columns`.
struct Side {
    columns: Vec<usize>,
    rows: Vec<Constraint>,
    cones: Vec<(Cone, Vec<Affine>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Sign {
    Nonnegative,
    Zero,
    /// A bare column, which only a factor that is zero can be multiplied by.
    Any,
}

impl Side {
    fn new(form: &Form, columns: Vec<usize>) -> Self {
        let mut places = vec![None; form.cost.len()];
        columns.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let local = |row: &Affine| {
            let entries = row.entries.iter().map(|&(j, weight)| Some((places[j]?, weight))).collect::<Option<_>>()?;
            Some(Affine { entries, constant: row.constant })
        };
        let rows = form.rows.iter().filter_map(|row| Some(Constraint { form: local(&row.form)?, ..*row }));
        let cones =
            form.cones.iter().filter_map(|(cone, rows)| Some((*cone, rows.iter().map(local).collect::<Option<_>>()?)));
        Self { rows: rows.filter(|row| !row.form.entries.is_empty()).collect(), cones: cones.collect(), columns }
    }

    /// The rows and bounds, each of length 1 in the form's units.
    fn factors(&self, form: &Form, bounds: &[Interval], with_columns: bool) -> Vec<(Affine, Sign)> {
        let mut factors = Vec::new();
        for row in &self.rows {
            let squares = row.form.entries.iter().map(|&(at, weight)| (weight * form.units[self.columns[at]]).powi(2));
            let is_zero = row.is_equality || row.slack.is_some_and(|slack| bounds[slack].upper <= 0.0);
            let length = (squares.sum::<f64>() + row.form.constant.powi(2)).sqrt();
            factors.push((row.form.clone() * length.recip(), if is_zero { Sign::Zero } else { Sign::Nonnegative }));
        }
        for (at, &j) in self.columns.iter().enumerate() {
            let mut push = |slope: f64, end: f64, sign: Sign| {
                let weight = slope / form.units[j].hypot(end);
                if end.abs() < 1e6 * form.units[j] {
                    factors.push((Affine { entries: vec![(at, weight)], constant: -weight * end }, sign));
                }
            };
            if bounds[j].width() <= 0.0 {
                push(1.0, bounds[j].lower, Sign::Zero);
            } else {
                push(1.0, bounds[j].lower, Sign::Nonnegative);
                push(-1.0, bounds[j].upper, Sign::Nonnegative);
            }
            if with_columns {
                push(1.0, 0.0, Sign::Any);
            }
        }
        factors
    }
}

vectorized! {
    /// Each form applied to the rows of `matrix`, whose last row stands for the constant.
    fn apply(forms: &[(Affine, Sign)], matrix: &[f64], width: usize) -> Vec<f64> {
        let mut result = vec![0.0; forms.len() * width];
        for ((form, _), out) in forms.iter().zip(result.chunks_exact_mut(width)) {
            add_scaled(out, form.constant, &matrix[matrix.len() - width..]);
            for &(at, weight) in &form.entries {
                add_scaled(out, weight, &matrix[at * width..]);
            }
        }
        result
    }
}

fn transposed(matrix: &[f64], width: usize) -> Vec<f64> {
    (0..width).flat_map(|column| matrix.iter().skip(column).step_by(width).copied()).collect()
}

impl Form {
    /// Gives a column to every product of the left columns with the right ones, which may be the same list.
    pub fn lifted(mut self, left: Vec<usize>, right: Vec<usize>) -> Self {
        let table: Vec<usize> =
            left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b))).map(|(a, b)| self.product(a, b)).collect();
        let (is_symmetric, order) = (left == right, left.len());
        let mut directions = Vec::new();
        if is_symmetric && order > 0 {
            let entry = |i: usize, j: usize| self.cost[table[i * order + j]] * if i == j { 1.0 } else { 0.5 };
            let eigen = DMatrix::from_fn(order, order, entry).symmetric_eigen();
            let least = 0.1 * SLIVER * eigen.eigenvalues.amax();
            for (_, vector) in
                eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).filter(|pair| *pair.0 > least)
            {
                let entries = vector.iter().copied().enumerate().filter(|entry| entry.1.abs() > THIN).collect();
                directions.push(Affine { entries, constant: 0.0 });
            }
        }
        let sides = [Side::new(&self, left), Side::new(&self, right)];
        self.lifting = Some(Lifting { sides, is_symmetric, table, directions });
        self
    }
}

impl Lifting {
    /// Whether this product of two columns is one of the table's.
    pub fn covers(&self, a: usize, b: usize) -> bool {
        let has = |side: usize, j: usize| self.sides[side].columns.binary_search(&j).is_ok();
        (has(0, a) && has(1, b)) || (has(0, b) && has(1, a))
    }

    pub fn has_constraints(&self) -> bool {
        self.sides.iter().any(|side| !side.rows.is_empty() || !side.cones.is_empty())
    }

    /// About the nanoseconds that a separation takes.
    pub fn work(&self) -> u64 {
        let factors = |side: &Side| side.rows.len() + 2 * side.columns.len();
        (factors(&self.sides[0]) * (4 * factors(&self.sides[1]) + 100) + self.table.len() * (4 + self.directions.len()))
            as u64
    }

    /// `f(left) g(right)`, in the form's columns.
    fn product(&self, f: &Affine, g: &Affine) -> Affine {
        let [left, right] = [0, 1].map(|side| &self.sides[side].columns);
        let mut entries = Vec::with_capacity((f.entries.len() + 1) * (g.entries.len() + 1));
        entries.extend(f.entries.iter().map(|&(i, a)| (left[i], a * g.constant)));
        entries.extend(g.entries.iter().map(|&(j, b)| (right[j], b * f.constant)));
        for &(i, a) in &f.entries {
            entries.extend(g.entries.iter().map(|&(j, b)| (self.table[i * right.len() + j], a * b)));
        }
        Affine { entries, constant: f.constant * g.constant }
    }

    /// The products at `x`, bordered by the two sides' values and a 1.
    fn matrix(&self, x: &[f64]) -> Vec<f64> {
        let [left, right] = [0, 1].map(|side| &self.sides[side].columns);
        let rows = self.table.chunks(right.len()).zip(left).flat_map(|(row, own)| row.iter().chain([own]));
        rows.chain(right).map(|&j| x[j]).chain([1.0]).collect()
    }

    /// At most `most` of the products that `x` violates most, and tangents of the products with cones.
    pub fn separate(&self, form: &Form, bounds: &[Interval], x: &[f64], most: usize) -> Vec<Constraint> {
        let has_zero = |side: &Side| {
            side.rows.iter().any(|row| row.is_equality || row.slack.is_some())
                || side.columns.iter().any(|&j| bounds[j].width() <= 0.0)
        };
        let [left, right] = [0, 1].map(|side| self.sides[side].factors(form, bounds, has_zero(&self.sides[1 - side])));
        if left.is_empty() || right.is_empty() {
            return Vec::new();
        }
        let (matrix, width) = (self.matrix(x), self.sides[1].columns.len() + 1);
        let by_left = apply(&left, &matrix, width);
        let values = apply(&right, &transposed(&by_left, width), left.len());
        // Taking only the worst product of each factor spreads the cuts over the whole table.
        let mut worst = vec![(0.0, 0, 0); left.len() + right.len()];
        for (q, row) in values.chunks_exact(left.len()).enumerate() {
            for (p, &value) in row.iter().enumerate().take(if self.is_symmetric { q + 1 } else { usize::MAX }) {
                let slack = match (left[p].1, right[q].1) {
                    (Sign::Nonnegative, Sign::Nonnegative) => value,
                    (Sign::Zero, Sign::Any) | (Sign::Any, Sign::Zero) => -2.0 * value.abs(),
                    _ => continue,
                };
                if slack >= -FAINT {
                    continue;
                }
                // The product of two long rows slows every pivot, so it must be violated by more.
                let slack = slack / left[p].0.entries.len().min(right[q].0.entries.len()) as f64;
                for at in [p, left.len() + q] {
                    worst[at] = if slack < worst[at].0 { (slack, p, q) } else { worst[at] };
                }
            }
        }
        worst.retain(|entry| entry.0 < 0.0);
        worst.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
        worst.dedup();
        let deep = worst.first().map_or(0.0, |entry| 0.1 * entry.0);
        let cut = |&(_, p, q): &(f64, usize, usize)| {
            Constraint::new(self.product(&left[p].0, &right[q].0), left[p].1 != Sign::Nonnegative)
        };
        let mut cuts: Vec<Constraint> = worst.iter().filter(|entry| entry.0 <= deep).take(most).map(cut).collect();

        let mut tangents = perspectives(&self.sides[1], &left, &by_left, |f, g| self.product(f, g));
        if !self.is_symmetric && !self.sides[0].cones.is_empty() {
            let by_right = apply(&right, &transposed(&matrix, width), matrix.len() / width);
            tangents.extend(perspectives(&self.sides[0], &right, &by_right, |g, f| self.product(f, g)));
        }
        let own = &matrix[matrix.len() - width..];
        for direction in &self.directions {
            let centred = Affine { constant: -evaluate(direction, own), ..direction.clone() };
            let square = self.product(&centred, &centred);
            let size = direction.entries.iter().map(|&(at, a)| (a * form.units[self.sides[0].columns[at]]).powi(2));
            tangents.push((evaluate(&square, x) / size.sum::<f64>(), square));
        }
        tangents.retain(|tangent| tangent.0 < deep.min(-FAINT));
        tangents.sort_by(|a, b| a.0.total_cmp(&b.0));
        cuts.extend(tangents.into_iter().take(most).map(|tangent| Constraint::new(tangent.1, false)));
        cuts
    }

    /// The points `products[.., j] / x_j`, at which the affine decision rule binds (Zhen et al., section 4.1), in
    /// falling order of `x_j`.
    pub fn scenarios(&self, form: &Form, x: &[f64], most: usize) -> Vec<Vec<f64>> {
        let [left, right] = [0, 1].map(|side| &self.sides[side].columns);
        let above = |at: usize| x[right[at]] - form.bounds[right[at]].lower;
        let share = |at: usize| above(at) / form.units[right[at]];
        let mut places: Vec<usize> =
            (0..right.len()).filter(|&at| share(at) > 0.1 * SLIVER && share(at).is_finite()).collect();
        places.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let scenario = |&at: &usize| {
            let mut point = x.to_vec();
            for (i, &j) in left.iter().enumerate() {
                point[j] = (x[self.table[i * right.len() + at]] - form.bounds[right[at]].lower * x[j]) / above(at);
            }
            point
        };
        places.iter().take(most).map(scenario).collect()
    }
}

/// Tangents of the side's cones times each nonnegative factor of the other side, with their slacks. `products` holds,
/// for each factor, its product with each of the side's columns and then its own value.
fn perspectives(
    side: &Side,
    factors: &[(Affine, Sign)],
    products: &[f64],
    product: impl Fn(&Affine, &Affine) -> Affine,
) -> Vec<(f64, Affine)> {
    let mut tangents = Vec::new();
    let scaled = factors.iter().zip(products.chunks_exact(side.columns.len() + 1));
    for ((factor, _), point) in scaled.filter(|((_, sign), _)| *sign == Sign::Nonnegative) {
        for (cone, rows) in &side.cones {
            let weight = point[side.columns.len()];
            let values: Vec<f64> =
                rows.iter().map(|row| evaluate(row, point) + (weight - 1.0) * row.constant).collect();
            if let Some(z) = cone.separate(&values) {
                let slack = z.iter().zip(&values).map(|(z, value)| z * value).sum::<f64>() / (1.0 + largest(&values));
                if slack < -1e3 * FAINT {
                    tangents.push((slack, product(factor, &combine(z.into_iter().zip(rows)))));
                }
            }
        }
    }
    tangents
}
