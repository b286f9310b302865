//! The cones that rows can lie in.

use nalgebra::DMatrix;

use super::vector::{dot, largest};

/// A closed convex cone over consecutive rows `r0, r1, ...`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cone {
    Zero(usize),
    Nonnegative(usize),
    /// `r0 >= |r1..|`.
    SecondOrder(usize),
    /// `r1 exp(r0 / r1) <= r2`.
    Exponential,
    /// `r0^a r1^(1 - a) >= |r2|`.
    Power(f64),
    /// A matrix of this order: its upper triangle by columns, off-diagonals times the square root of 2.
    Semidefinite(usize),
}

impl Cone {
    /// The number of rows.
    pub fn len(self) -> usize {
        match self {
            Cone::Zero(rows) | Cone::Nonnegative(rows) | Cone::SecondOrder(rows) => rows,
            Cone::Exponential | Cone::Power(_) => 3,
            Cone::Semidefinite(order) => order * (order + 1) / 2,
        }
    }

    /// Whether each row stands on its own.
    pub fn is_linear(self) -> bool {
        matches!(self, Cone::Zero(_) | Cone::Nonnegative(_))
    }

    /// How far `rows` must move along a fixed interior direction to enter the cone; infinite for NaN.
    pub fn violation(self, rows: &[f64]) -> f64 {
        if rows.iter().any(|row| !row.is_finite()) {
            return f64::INFINITY;
        }
        let largest = || rows.iter().fold(0.0, |most: f64, row| most.max(row.abs()));
        match self {
            _ if rows.is_empty() => 0.0,
            Cone::Zero(_) => largest(),
            Cone::Nonnegative(_) => rows.iter().fold(0.0, |most, row| most.max(-row)),
            Cone::SecondOrder(_) => (rows[1..].iter().map(|row| row * row).sum::<f64>().sqrt() - rows[0]).max(0.0),
            Cone::Exponential => least_step(4.0 * largest(), |step| {
                let (exponent, scale, top) = (rows[0] - step, rows[1] + step, rows[2] + step);
                if scale > 0.0 {
                    scale * (exponent / scale).exp() <= top
                } else {
                    scale == 0.0 && exponent <= 0.0 && top >= 0.0
                }
            }),
            Cone::Power(weight) => least_step(4.0 * largest(), |step| {
                let (first, second) = (rows[0] + step, rows[1] + step);
                first >= 0.0 && second >= 0.0 && first.powf(weight) * second.powf(1.0 - weight) >= rows[2].abs()
            }),
            Cone::Semidefinite(order) => (-unpack(order, rows).symmetric_eigenvalues().min()).max(0.0),
        }
    }

    /// A point `z` of the dual cone, of largest entry 1, with `z . rows` negative: a tangent that cuts `rows` off.
    pub fn separate(self, rows: &[f64]) -> Option<Vec<f64>> {
        let log = |above: f64, below: f64| (above.max(1e-300).ln() - below.max(1e-300).ln()).clamp(-18.0, 18.0);
        let tangents: Vec<Vec<f64>> = match self {
            _ if self.is_linear() || rows.iter().any(|row| !row.is_finite()) => return None,
            Cone::Exponential => {
                let ratio = (rows[0] / rows[1].max(1e-300)).clamp(-18.0, 18.0);
                [ratio, log(rows[2], rows[1]), log(rows[2], rows[0]) + 1.0].map(exponential_tangent).into()
            }
            Cone::Power(a) => {
                let size = rows[2].abs();
                let ratios = [log(rows[1], rows[0]), log(size, rows[0]) / (1.0 - a), log(rows[1], size) / a];
                ratios.map(|ratio| power_tangent(a, ratio.clamp(-18.0, 18.0), rows[2].signum())).into()
            }
            Cone::Semidefinite(order) => {
                let eigen = unpack(order, rows).symmetric_eigen();
                let v = eigen.eigenvectors.column(eigen.eigenvalues.imin());
                let entry = |i: usize, j: usize| v[i] * v[j] * if i == j { 1.0 } else { std::f64::consts::SQRT_2 };
                vec![(0..order).flat_map(|j| (0..=j).map(move |i| entry(i, j))).collect()]
            }
            _ => {
                let length = rows[1..].iter().map(|row| row * row).sum::<f64>().sqrt().max(1e-150);
                vec![[1.0].into_iter().chain(rows[1..].iter().map(|row| -row / length)).collect()]
            }
        };
        let depth = |z: &Vec<f64>| dot(z, rows) / largest(z);
        let deepest = tangents.into_iter().min_by(|a, b| depth(a).total_cmp(&depth(b))).filter(|z| depth(z) < 0.0)?;
        let size = largest(&deepest);
        Some(deepest.into_iter().map(|z| z / size).collect())
    }

    /// A few points of the dual cone, which give a nonlinear cone a first outer approximation.
    pub fn first_tangents(self) -> Vec<Vec<(usize, f64)>> {
        let sparse = |z: Vec<f64>| z.into_iter().enumerate().collect();
        match self {
            Cone::Zero(_) | Cone::Nonnegative(_) => Vec::new(),
            Cone::SecondOrder(1) => vec![vec![(0, 1.0)]],
            Cone::SecondOrder(rows) => (1..rows).flat_map(|i| [1.0, -1.0].map(|s| vec![(0, 1.0), (i, s)])).collect(),
            Cone::Exponential => vec![vec![(1, 1.0)], vec![(2, 1.0)], sparse(exponential_tangent(0.0))],
            Cone::Power(a) => {
                vec![
                    vec![(0, 1.0)],
                    vec![(1, 1.0)],
                    sparse(power_tangent(a, 0.0, 1.0)),
                    sparse(power_tangent(a, 0.0, -1.0)),
                ]
            }
            Cone::Semidefinite(order) => (0..order).map(|i| vec![(i * (i + 3) / 2, 1.0)]).collect(),
        }
    }
}

/// The tangent where `r0 / r1` is `ratio`.
fn exponential_tangent(ratio: f64) -> Vec<f64> {
    vec![-ratio.exp(), (ratio - 1.0) * ratio.exp(), 1.0]
}

/// The tangent where `log(r1 / r0)` is `ratio`, on the side of `r2` that has this sign.
fn power_tangent(a: f64, ratio: f64, sign: f64) -> Vec<f64> {
    vec![a * ((1.0 - a) * ratio).exp(), (1.0 - a) * (-a * ratio).exp(), -sign]
}

/// The symmetric matrix that the rows of a semidefinite cone stand for.
pub(crate) fn unpack(order: usize, rows: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(order, order, |i, j| {
        let entry = rows[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        if i == j { entry } else { entry * std::f64::consts::FRAC_1_SQRT_2 }
    })
}

/// The least step in `0..=most` that is `inside`, by bisection.
fn least_step(most: f64, inside: impl Fn(f64) -> bool) -> f64 {
    if inside(0.0) {
        return 0.0;
    }
    let (mut low, mut high) = (0.0, most);
    for _ in 0..55 {
        let middle = 0.5 * (low + high);
        *(if inside(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
