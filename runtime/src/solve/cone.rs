//! The cones that rows can lie in.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use nalgebra::DMatrix;

use super::vector::{dot, largest};
use crate::tolerance::TINY;

/// A closed convex cone over consecutive rows `r0, r1, ...`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cone {
    Zero(usize),
    Nonnegative(usize),
    /// `r0 >= |r1..|`.
    SecondOrder(usize),
    /// `r0 r1 >= |r2..|^2` with `r0, r1 >= 0`. Unlike `r0 + r1` and `r0 - r1`, these rows can each have a unit of their own.
    Rotated(usize),
    /// `r1 exp(r0 / r1) <= r2`.
    Exponential,
    /// `r0^a r1^(1 - a) >= |r2|`.
    Power(f64),
    /// A matrix of this order: its upper triangle by columns, off-diagonals times the square root of 2.
    Semidefinite(usize),
}

/// The logarithm of the ratio at which a tangent touches, where the point lies on an edge of the cone and gives none.
const STEEP: f64 = 18.0;
/// No tangent touches beyond this logarithm of a ratio, so that its products do not overflow.
const STEEPEST: f64 = 150.0;

fn length(entries: &[f64]) -> f64 {
    dot(entries, entries).sqrt()
}

/// Whether each entry of a packed matrix is on its diagonal.
fn diagonal(order: usize) -> impl Iterator<Item = bool> {
    (0..order).flat_map(|j| (0..=j).map(move |i| i == j))
}

impl Cone {
    /// The number of rows.
    pub fn len(self) -> usize {
        match self {
            Cone::Zero(rows) | Cone::Nonnegative(rows) | Cone::SecondOrder(rows) | Cone::Rotated(rows) => rows,
            Cone::Exponential | Cone::Power(_) => 3,
            Cone::Semidefinite(order) => order * (order + 1) / 2,
        }
    }

    /// Whether each row stands on its own.
    pub fn is_linear(self) -> bool {
        matches!(self, Cone::Zero(_) | Cone::Nonnegative(_))
    }

    /// The `a` of a cone that says `r0^a r1^(1 - a) >= |r2..|`.
    pub fn exponent(self) -> Option<f64> {
        match self {
            Cone::Rotated(_) => Some(0.5),
            Cone::Power(a) => Some(a),
            _ => None,
        }
    }

    /// A direction in the interior of the cone and of its dual; zero for an equality.
    pub fn interior(self) -> Vec<f64> {
        match self {
            Cone::Zero(rows) => vec![0.0; rows],
            Cone::Nonnegative(rows) => vec![1.0; rows],
            Cone::SecondOrder(rows) => (0..rows).map(|row| f64::from(row == 0)).collect(),
            Cone::Rotated(_) | Cone::Power(_) => (0..self.len()).map(|row| f64::from(row < 2)).collect(),
            Cone::Exponential => vec![-1.0, 1.0, 1.0],
            Cone::Semidefinite(order) => diagonal(order).map(f64::from).collect(),
        }
    }

    /// Whether the cone has a point that is within `room` of `rows`, entry by entry.
    pub fn is_met(self, rows: &[f64], room: &[f64]) -> bool {
        let up = |at: usize| rows[at] + room[at];
        let least_length = |from: usize| {
            rows.iter().zip(room).skip(from).map(|(row, room)| (row.abs() - room).max(0.0).powi(2)).sum::<f64>().sqrt()
        };
        rows.iter().all(|row| row.is_finite())
            && match self {
                Cone::Zero(_) => rows.iter().zip(room).all(|(row, room)| row.abs() <= *room),
                Cone::Nonnegative(_) => (0..rows.len()).all(|at| up(at) >= 0.0),
                Cone::SecondOrder(_) => up(0) >= least_length(1),
                Cone::Rotated(_) => up(0).min(up(1)) >= 0.0 && (up(0) * up(1)).sqrt() >= least_length(2),
                Cone::Power(a) => up(0).min(up(1)) >= 0.0 && up(0).powf(a) * up(1).powf(1.0 - a) >= least_length(2),
                Cone::Exponential => {
                    // `r1 log(r2 / r1)` is largest at `r1 = r2 / e`.
                    let scale = (up(2) / std::f64::consts::E).max(rows[1] - room[1]).min(up(1));
                    let most = if scale > 0.0 { scale * (up(2) / scale).ln() } else { 0.0 };
                    scale >= 0.0 && up(2) >= 0.0 && rows[0] - room[0] <= most
                }
                Cone::Semidefinite(order) => unpack(order, rows).symmetric_eigenvalues().min() >= -largest(room),
            }
    }

    /// Moves `z` into the dual cone, by as little as is easy to find.
    pub fn enter_dual(self, z: &mut [f64]) {
        match self {
            Cone::Zero(_) => {}
            Cone::Nonnegative(_) => z.iter_mut().for_each(|z| *z = z.max(0.0)),
            Cone::SecondOrder(_) => z[0] = z[0].max(length(&z[1..])),
            Cone::Rotated(_) | Cone::Power(_) => {
                let a = self.exponent().unwrap_or_default();
                (z[0], z[1]) = (z[0].max(0.0), z[1].max(0.0));
                let share = (z[0] / a).powf(a) * (z[1] / (1.0 - a)).powf(1.0 - a) / length(&z[2..]);
                z[2..].iter_mut().filter(|_| share < 1.0).for_each(|z| *z *= share);
            }
            // The dual is `z1 >= -z0 (log(-z0 / z2) - 1)`, with `z0 <= 0 <= z2`.
            Cone::Exponential if z[0] < 0.0 && z[2] > 0.0 => z[1] = z[1].max(-z[0] * ((-z[0] / z[2]).ln() - 1.0)),
            Cone::Exponential => (z[0], z[1], z[2]) = (0.0, z[1].max(0.0), z[2].max(0.0)),
            Cone::Semidefinite(order) => {
                let lack = (-unpack(order, z).symmetric_eigenvalues().min()).max(0.0);
                z.iter_mut().zip(diagonal(order)).filter(|pair| pair.1).for_each(|(z, _)| *z += lack);
            }
        }
    }

    /// Points `z` of the dual cone with `z . rows` negative: tangents that cut `rows` off, the deepest first.
    pub fn tangents(self, rows: &[f64]) -> Vec<Vec<f64>> {
        // The logarithm of a ratio, over `power`.
        let log = |above: f64, below: f64, power: f64| {
            let most = if above > 0.0 && below > 0.0 { STEEPEST } else { STEEP };
            ((above.max(TINY).ln() - below.max(TINY).ln()) / power).clamp(-most, most)
        };
        let against = |tail: &[f64]| {
            let length = length(tail).max(TINY);
            tail.iter().map(|row| -row / length).collect::<Vec<f64>>()
        };
        let mut tangents: Vec<Vec<f64>> = match self {
            Cone::Zero(_) | Cone::Nonnegative(_) => Vec::new(),
            _ if rows.iter().any(|row| !row.is_finite()) => Vec::new(),
            Cone::SecondOrder(_) => vec![[vec![1.0], against(&rows[1..])].concat()],
            // Each tangent keeps two of the three entries, and touches where the third would put the point on the cone.
            Cone::Exponential => {
                let most = if rows[1] > 0.0 { STEEPEST } else { STEEP };
                let ratio = (rows[0] / rows[1].max(TINY)).clamp(-most, most);
                [ratio, log(rows[2], rows[1], 1.0), log(rows[2], rows[0], 1.0) + 1.0].map(exponential_tangent).into()
            }
            Cone::Rotated(_) | Cone::Power(_) => {
                let (a, size) = (self.exponent().unwrap_or_default(), length(&rows[2..]));
                let ratios = [log(rows[1], rows[0], 1.0), log(size, rows[0], 1.0 - a), log(rows[1], size, a)];
                ratios.map(|ratio| [&power_tangent(a, ratio), &against(&rows[2..])[..]].concat()).into()
            }
            Cone::Semidefinite(order) => {
                let eigen = unpack(order, rows).symmetric_eigen();
                let v = eigen.eigenvectors.column(eigen.eigenvalues.imin());
                let entry = |i: usize, j: usize| v[i] * v[j] * if i == j { 1.0 } else { SQRT_2 };
                vec![(0..order).flat_map(|j| (0..=j).map(move |i| entry(i, j))).collect()]
            }
        };
        tangents.retain(|z| dot(z, rows) < 0.0);
        for z in &mut tangents {
            let size = largest(z);
            z.iter_mut().for_each(|z| *z /= size);
        }
        tangents.sort_by(|a, b| dot(a, rows).total_cmp(&dot(b, rows)));
        tangents
    }

    /// The deepest of the [`Self::tangents`].
    pub fn separate(self, rows: &[f64]) -> Option<Vec<f64>> {
        self.tangents(rows).into_iter().next()
    }

    /// A few points of the dual cone, which give a nonlinear cone a first outer approximation.
    pub fn first_tangents(self) -> Vec<Vec<(usize, f64)>> {
        let mut tangents = Vec::new();
        let head: Vec<(usize, f64)> = match self {
            Cone::Zero(_) | Cone::Nonnegative(_) => return tangents,
            Cone::Exponential => return vec![vec![(1, 1.0)], vec![(2, 1.0)], vec![(0, -1.0), (1, -1.0), (2, 1.0)]],
            Cone::Semidefinite(order) => return (0..order).map(|i| vec![(i * (i + 3) / 2, 1.0)]).collect(),
            Cone::SecondOrder(1) => return vec![vec![(0, 1.0)]],
            Cone::SecondOrder(_) => vec![(0, 1.0)],
            Cone::Rotated(_) | Cone::Power(_) => {
                tangents.extend([vec![(0, 1.0)], vec![(1, 1.0)]]);
                (0..).zip(power_tangent(self.exponent().unwrap_or_default(), 0.0)).collect()
            }
        };
        let tails = (head.len()..self.len()).flat_map(|at| [(at, 1.0), (at, -1.0)]);
        tangents.extend(tails.map(|tail| [&head[..], &[tail]].concat()));
        tangents
    }
}

/// The tangent where `r0 / r1` is `ratio`.
fn exponential_tangent(ratio: f64) -> Vec<f64> {
    vec![-ratio.exp(), (ratio - 1.0) * ratio.exp(), 1.0]
}

/// The slopes of `r0^a r1^(1 - a)` where `log(r1 / r0)` is `ratio`.
fn power_tangent(a: f64, ratio: f64) -> [f64; 2] {
    [a * ((1.0 - a) * ratio).exp(), (1.0 - a) * (-a * ratio).exp()]
}

/// The symmetric matrix that the rows of a semidefinite cone stand for.
fn unpack(order: usize, rows: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(order, order, |i, j| {
        let entry = rows[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        if i == j { entry } else { entry * FRAC_1_SQRT_2 }
    })
}
