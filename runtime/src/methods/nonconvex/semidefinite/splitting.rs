//! The semidefinite relaxation of one node, by alternating directions with facial reduction (Oliveira, Wolkowicz and
//! Xu, ADMM for the SDP Relaxation of the QAP, 2018).
//!
//! The factors `z` are 1, each variable's distances from its bounds, and each inequality's slack, all scaled
//! alike. They lie in a subspace with orthonormal basis `V`, so `Z = z z'` is relaxed to `0 <= Z <= U`, `Z_00 = 1` and
//! `Z = V R V'` with `R` semidefinite. For any `S` with `V'S V` negative semidefinite, `C . Z` is at least the least of
//! `(C + S) . Z` over that box, so the bound holds however early the iteration stops.

use nalgebra::{DMatrix, DVector};

use crate::conic::Affine;
use crate::ir::Interval;
use crate::methods::nonconvex::spatial::Form;
use crate::solve::vector::symmetric;
use crate::tolerance::{EQUAL, SLIVER, THIN};

/// How far each step goes towards the projection; past it converges faster.
const OVERSHOOT: f64 = 1.75;

pub(super) struct Lifted {
    bounds: Vec<Interval>,
    /// `V` and its transpose.
    basis: DMatrix<f64>,
    transposed: DMatrix<f64>,
    /// `C`, over the 1 and the distances from the lower bounds, less the constant.
    cost: DMatrix<f64>,
    constant: f64,
    /// The most that each entry of `Z` can be.
    ceiling: DMatrix<f64>,
}

#[derive(Clone)]
pub(super) struct Iterate {
    /// `Z` and `S`.
    products: DMatrix<f64>,
    prices: DMatrix<f64>,
    penalty: f64,
}

impl Iterate {
    pub fn bytes(&self) -> usize {
        16 * self.products.len()
    }
}

/// Adds to an orthonormal list what `vector` has beyond it, if that is more than rounding.
fn extend(list: &mut Vec<DVector<f64>>, mut vector: DVector<f64>, least: f64) {
    let length = vector.norm();
    list.iter().chain(&*list).for_each(|earlier| vector.axpy(-vector.dot(earlier), earlier, 1.0));
    list.extend(vector.try_normalize(least * length));
}

/// `G` with `G G'` the semidefinite part of the matrix.
fn positive_root(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let eigen = matrix.symmetric_eigen();
    let kept: Vec<usize> = (0..eigen.eigenvalues.len()).filter(|&k| eigen.eigenvalues[k] > 0.0).collect();
    DMatrix::from_fn(eigen.eigenvalues.len(), kept.len(), |i, k| {
        eigen.eigenvectors[(i, kept[k])] * eigen.eigenvalues[kept[k]].sqrt()
    })
}

impl Lifted {
    pub fn new(form: &Form, bounds: &[Interval]) -> Self {
        let (program, order) = (&form.problem.program, bounds.len() + 1);
        let lower: Vec<f64> = bounds.iter().map(|bounds| bounds.lower).collect();
        let unit = |at: usize| DVector::from_fn(order, |i, _| f64::from(i == at));
        let scaled = |row: &Affine| {
            let mut vector = unit(0) * row.constant;
            for &(j, weight) in &row.entries {
                (vector[0], vector[j + 1]) = (vector[0] + weight * lower[j], weight * bounds[j].width());
            }
            vector
        };
        let mut factors: Vec<DVector<f64>> = (0..order).map(unit).collect();
        for (j, own) in bounds.iter().enumerate() {
            // An upper bound that the rows imply would only slow the iteration.
            let is_implied = own.upper == form.bounds[j].upper && own.upper < program.upper[j] && !form.integer[j];
            factors.push((unit(0) - unit(j + 1)) * f64::from(!is_implied));
        }
        let (mut normals, mut sizes) = (Vec::new(), vec![1.0; factors.len()]);
        (1..order).filter(|&at| bounds[at - 1].width() <= 0.0).for_each(|at| normals.push(unit(at)));
        for row in &form.rows {
            let (vector, size) =
                (scaled(&row.form), row.form.entries.iter().map(|e| (e.1 * form.units[e.0]).abs()).sum::<f64>());
            let most = vector[0] + vector.iter().skip(1).map(|weight| weight.max(0.0)).sum::<f64>();
            // A row that only rounding is left of is dropped, which keeps the relaxation valid.
            if !row.is_equality {
                let length = vector.rows(1, order - 1).norm().max(0.1 * most) / 1.5;
                let is_sound = most > 0.1 * SLIVER * size;
                factors.push(if is_sound { vector / length } else { DVector::zeros(order) });
                sizes.push(if is_sound { most / length } else { 0.0 });
            } else if vector.norm() > 0.1 * SLIVER * size {
                extend(&mut normals, vector, SLIVER);
            }
        }
        let known = normals.len();
        (0..order).for_each(|at| extend(&mut normals, unit(at), 0.001));
        let factors = DMatrix::from_columns(&factors).transpose();
        let mut basis = Vec::new();
        normals[known..].iter().for_each(|direction| extend(&mut basis, &factors * direction, 0.0));
        let basis = if basis.is_empty() { DMatrix::zeros(factors.nrows(), 1) } else { DMatrix::from_columns(&basis) };

        let (gradient, width) = (form.problem.gradient(&lower), |j: usize| bounds[j].width());
        let products = program.quadratic.iter().map(|&(i, j, weight)| (i + 1, j + 1, weight * width(i) * width(j)));
        let cost =
            symmetric(factors.nrows(), products.chain((1..order).map(|at| (0, at, gradient[at - 1] * width(at - 1)))));
        let mut ceiling = DMatrix::from_fn(sizes.len(), sizes.len(), |i, j| sizes[i] * sizes[j]);
        for j in 0..bounds.len() {
            // A variable that takes only its two bounds has one of its distances zero.
            let is_two_valued = form.ends[j].is_some() || (form.integer[j] && width(j) <= 1.0);
            let most = if is_two_valued { 0.0 } else { 0.25 };
            (ceiling[(j + 1, order + j)], ceiling[(order + j, j + 1)]) = (most, most);
        }
        for at in (0..factors.nrows()).filter(|&at| factors.row(at).amax() == 0.0) {
            ceiling.row_mut(at).fill(0.0);
            ceiling.column_mut(at).fill(0.0);
        }
        Self {
            bounds: bounds.to_vec(),
            transposed: basis.transpose(),
            basis,
            cost,
            constant: program.objective(&lower),
            ceiling,
        }
    }

    pub fn start(&self) -> Iterate {
        let size = self.cost.nrows();
        let penalty = (self.cost.norm() / size as f64 * 3.0).max(THIN);
        Iterate { products: DMatrix::from_element(size, size, 0.25), prices: DMatrix::zeros(size, size), penalty }
    }

    /// About the nanoseconds of a step.
    pub fn work(&self) -> u64 {
        let (size, rank) = self.basis.shape();
        (3000 + size * size * (4 + rank / 12) + rank.pow(3)) as u64
    }

    /// `V G G'V'`, for `G G'` the semidefinite part of `V'M V`.
    fn project(&self, matrix: &DMatrix<f64>) -> DMatrix<f64> {
        let root = &self.basis * positive_root(&self.transposed * (matrix * &self.basis));
        &root * root.transpose()
    }

    pub fn step(&self, iterate: &mut Iterate) {
        let Iterate { products, prices, penalty } = iterate;
        let (penalty, inverse) = (*penalty, penalty.recip());
        let projected = self.project(&products.zip_map(prices, |product, price| product + inverse * price));
        let fixed = projected.as_slice().iter().zip(self.cost.as_slice()).zip(self.ceiling.as_slice());
        let moving = products.as_mut_slice().iter_mut().zip(prices.as_mut_slice());

        for (at, ((product, price), ((projected, cost), ceiling))) in moving.zip(fixed).enumerate() {
            let target = *product + OVERSHOOT * (projected - *product);
            *product = if at == 0 { 1.0 } else { (target - inverse * (cost + *price)).max(0.0).min(*ceiling) };
            *price += penalty * (*product - target);
        }
    }

    /// What the prices prove. The penalty is brought into balance with them on the way.
    pub fn bound(&self, iterate: &mut Iterate) -> f64 {
        let balanced = 0.8 * iterate.prices.norm() / iterate.products.norm();
        iterate.penalty =
            (iterate.penalty * balanced.clamp(0.1 * iterate.penalty, 10.0 * iterate.penalty)).sqrt().clamp(EQUAL, 1e15);
        let reduced = &self.cost + &iterate.prices;
        let excess = self.project(&iterate.prices);
        let least = |slopes: &DMatrix<f64>| {
            slopes[0] + slopes.iter().zip(&self.ceiling).skip(1).map(|(slope, most)| slope.min(0.0) * most).sum::<f64>()
        };
        // The excess can be taken out of the prices, or be charged at the most that the trace of `Z` can be.
        let trace = self.ceiling.trace();
        let bound = (least(&reduced) - excess.norm() * trace).max(least(&(reduced - excess)));
        let rounding = EQUAL * trace * (iterate.prices.norm() + self.cost.norm());
        if bound.is_finite() { self.constant + bound - rounding } else { f64::NEG_INFINITY }
    }

    /// An estimate of the relaxation's value.
    pub fn objective(&self, iterate: &Iterate) -> f64 {
        self.constant + self.cost.dot(&iterate.products)
    }

    /// The point, and for each column how much the relaxation gains from products that are not the point's own.
    pub fn answer(&self, iterate: &Iterate) -> (Vec<f64>, Vec<f64>) {
        let (z, order) = (&iterate.products, self.bounds.len() + 1);
        let error = |i: usize| {
            (1..order).map(|j| self.cost[(i, j)] * (z[(0, i)] * z[(0, j)] - z[(i, j)])).map(f64::abs).sum::<f64>()
        };
        self.bounds.iter().zip(1..).map(|(bounds, at)| (bounds.lower + bounds.width() * z[(0, at)], error(at))).unzip()
    }
}
