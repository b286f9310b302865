//! The cones that rows can lie in.

use nalgebra::DMatrix;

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
