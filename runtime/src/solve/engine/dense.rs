//! An interior-point method for second-order cone programs with few variables and dense rows, such as a conic second
//! stage, which a search solves thousands of times. A sparse factorization spends the square of a cone's width on each of
//! its rows at every step. Here each cone's `A'JA` is formed once, and a step only adds a term of rank one to it.
//!
//! It is the predictor-corrector method of Mehrotra with the scaling of Nesterov and Todd, from an infeasible start, and
//! proves optimality only. A linear row is a cone of one row. With `J = diag(1, -1, ...)`, the scaling `W` has
//! `W z = W^-1 s` and `W^-2 = (2 J w w'J - J) / eta^2`.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::{Ending, Engine, Proposal};
use crate::error::Result;
use crate::solve::vector::{add_scaled, dot};
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{Accuracy, ENGINE};

const MOST_VARIABLES: usize = 1200;
const MOST_STEPS: usize = 40;

struct Block {
    rows: Range<usize>,
    columns: Vec<usize>,
    /// Its rows, as columns.
    transposed: DMatrix<f64>,
    /// `-A'JA`; empty for a linear row.
    gram: DMatrix<f64>,
    w: Vec<f64>,
    eta: f64,
}

/// `x'Jx`.
fn hyperbolic(x: &[f64]) -> f64 {
    let length = dot(&x[1..], &x[1..]).sqrt();
    (x[0] - length) * (x[0] + length)
}

/// The largest step from `x` along `d` that stays in the cone.
fn reach(x: &[f64], d: &[f64]) -> f64 {
    let size = hyperbolic(x).sqrt();
    let head = (x[0] * d[0] - dot(&x[1..], &d[1..])) / (size * size);
    let shift = (head + d[0] / size) / (x[0] / size + 1.0);
    let tail = x[1..].iter().zip(&d[1..]).map(|(x, d)| ((d - shift * x) / size).powi(2)).sum::<f64>().sqrt();
    1.0 / (tail - head).max(0.0)
}

impl Block {
    fn new(start: usize, rows: &[(Vec<(usize, f64)>, f64)]) -> Self {
        let mut columns: Vec<usize> = rows.iter().flat_map(|row| row.0.iter().map(|entry| entry.0)).collect();
        columns.sort_unstable();
        columns.dedup();
        let mut transposed = DMatrix::zeros(columns.len(), rows.len());
        for (at, row) in rows.iter().enumerate() {
            row.0.iter().for_each(|&(column, value)| {
                transposed[(columns.partition_point(|&other| other < column), at)] = value
            });
        }
        let gram = match rows.len() {
            1 => DMatrix::zeros(0, 0),
            _ => &transposed * transposed.transpose() - 2.0 * transposed.column(0) * transposed.column(0).transpose(),
        };
        Self { rows: start..start + rows.len(), columns, transposed, gram, w: vec![0.0; rows.len()], eta: 1.0 }
    }

    fn row(&self, at: usize) -> &[f64] {
        &self.transposed.as_slice()[at * self.columns.len()..][..self.columns.len()]
    }

    /// `A'v`, on the block's own columns.
    fn gather(&self, v: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns.len()];
        v.iter().enumerate().for_each(|(at, &v)| add_scaled(&mut sum, v, self.row(at)));
        sum
    }

    fn rescale(&mut self, s: &[f64], z: &[f64]) {
        let (s_size, z_size) = (hyperbolic(s).sqrt(), hyperbolic(z).sqrt());
        let twice_gamma = (2.0 + 2.0 * dot(s, z) / (s_size * z_size)).sqrt();
        for (at, w) in self.w.iter_mut().enumerate() {
            *w = (s[at] / s_size + if at == 0 { z[at] } else { -z[at] } / z_size) / twice_gamma;
        }
        self.eta = (s_size / z_size).sqrt();
    }

    /// Multiplies by `W` for `sign` 1, and by its inverse for -1.
    fn scale(&self, sign: f64, v: &mut [f64]) {
        let (w, along) = (&self.w, sign * dot(&self.w[1..], &v[1..]));
        let (head, shift) = (w[0] * v[0] + along, sign * (v[0] + along / (1.0 + w[0])));
        v[0] = head;
        add_scaled(&mut v[1..], shift, &w[1..]);
        let factor = self.eta.powf(sign);
        v.iter_mut().for_each(|v| *v *= factor);
    }

    /// Adds `A'W^-2 A` to the lower triangle.
    fn add_to(&self, normal: &mut DMatrix<f64>) {
        let v =
            self.gather(&self.w.iter().enumerate().map(|(at, &w)| if at == 0 { w } else { -w }).collect::<Vec<_>>());
        let weight = self.eta.powi(-2);
        for (b, &j) in self.columns.iter().enumerate() {
            for (a, &i) in self.columns.iter().enumerate().skip(b) {
                normal[(i, j)] +=
                    weight * if self.gram.is_empty() { v[a] * v[b] } else { 2.0 * v[a] * v[b] + self.gram[(a, b)] };
            }
        }
    }
}

/// Minimizes `cost . x` with `s = A x + constants` in the blocks' cones.
struct Solver {
    blocks: Vec<Block>,
    constants: DVector<f64>,
    cost: DVector<f64>,
}

impl Solver {
    fn new(program: &Program) -> Self {
        let (mut blocks, mut constants) = (Vec::new(), Vec::new());
        let mut add = |rows: Vec<(Vec<(usize, f64)>, f64)>| {
            blocks.push(Block::new(constants.len(), &rows));
            constants.extend(rows.iter().map(|row| row.1));
        };
        for (_, rows) in program.blocks() {
            add(rows.map(|row| (program.entries(row).collect(), program.constants[row])).collect());
        }
        for j in 0..program.variables() {
            let sides =
                [(1.0, program.lower[j]), (-1.0, program.upper[j])].into_iter().filter(|side| side.1.is_finite());
            sides.for_each(|(sign, end)| add(vec![(vec![(j, sign)], -sign * end)]));
        }
        Self { blocks, constants: constants.into(), cost: program.cost.clone().into() }
    }

    fn times(&self, x: &DVector<f64>) -> DVector<f64> {
        let rows = self.blocks.iter().flat_map(|block| {
            let own: Vec<f64> = block.columns.iter().map(|&j| x[j]).collect();
            (0..block.rows.len()).map(move |at| dot(block.row(at), &own))
        });
        DVector::from_iterator(self.constants.len(), rows)
    }

    fn transposed_times(&self, z: &DVector<f64>) -> DVector<f64> {
        let mut sum = DVector::zeros(self.cost.len());
        for block in &self.blocks {
            block
                .columns
                .iter()
                .zip(block.gather(&z.as_slice()[block.rows.clone()]))
                .for_each(|(&j, value)| sum[j] += value);
        }
        sum
    }

    fn scaled(&self, sign: f64, mut v: DVector<f64>) -> DVector<f64> {
        self.blocks.iter().for_each(|block| block.scale(sign, &mut v.as_mut_slice()[block.rows.clone()]));
        v
    }

    /// The Jordan product `a o b`, or with `divides` the `v` for which `a o v = b`.
    fn jordan(&self, a: &DVector<f64>, mut b: DVector<f64>, divides: bool) -> DVector<f64> {
        for block in &self.blocks {
            let (a, b) = (&a.as_slice()[block.rows.clone()], &mut b.as_mut_slice()[block.rows.clone()]);
            let head = if divides { (a[0] * b[0] - dot(&a[1..], &b[1..])) / hyperbolic(a) } else { dot(a, b) };
            let (own, along) = if divides { (1.0 / a[0], -head / a[0]) } else { (a[0], b[0]) };
            b.iter_mut().zip(a).for_each(|(b, a)| *b = own * *b + along * a);
            b[0] = head;
        }
        b
    }

    /// The most accurate `x` and `z` that it reaches.
    fn run(&mut self, control: &Control) -> Option<(DVector<f64>, DVector<f64>)> {
        let (order, mut unit) = (self.cost.len(), DVector::zeros(self.constants.len()));
        self.blocks.iter().for_each(|block| unit[block.rows.start] = 1.0);
        let mut x = DVector::zeros(order);
        let (mut s, mut z) = (&unit * (1.0 + self.constants.norm()), &unit * (1.0 + self.cost.norm()));
        let mut best = (1e-6, None);
        for _ in (0..MOST_STEPS).take_while(|_| control.stopped().is_none()) {
            let (primal, dual) = (self.times(&x) + &self.constants - &s, &self.cost - self.transposed_times(&z));
            let error = primal.amax().max(dual.amax()).max(s.dot(&z) / self.cost.dot(&x).abs().max(1.0));
            if error < best.0 {
                best = (error, Some((x.clone(), z.clone())));
            }
            if error <= ENGINE || !error.is_finite() || x.amax().max(z.amax()) > 1e9 {
                break;
            }
            let mut normal = DMatrix::zeros(order, order);
            for block in &mut self.blocks {
                block.rescale(&s.as_slice()[block.rows.clone()], &z.as_slice()[block.rows.clone()]);
                block.add_to(&mut normal);
            }
            (0..order).for_each(|j| normal[(j, j)] = normal[(j, j)] * (1.0 + 1e-14) + 1e-14);
            let Some(factor) = normal.cholesky() else { break };
            // Gives the changes of x, W^-1 s and W z for which the last two sum to `target`, refined once.
            let (lambda, residual) = (self.scaled(1.0, z.clone()), self.scaled(-1.0, primal.clone()));
            let direction = |target: &DVector<f64>| {
                let (mut dx, mut ds) = (DVector::zeros(order), residual.clone());
                for _ in 0..if error < 1e-3 { 2 } else { 1 } {
                    dx += factor.solve(&(self.transposed_times(&self.scaled(-1.0, target - &ds)) - &dual));
                    ds = self.scaled(-1.0, self.times(&dx)) + &residual;
                }
                let dz = target - &ds;
                let reaches = self.blocks.iter().flat_map(|block| {
                    [&ds, &dz].map(|d| reach(&lambda.as_slice()[block.rows.clone()], &d.as_slice()[block.rows.clone()]))
                });
                let step = reaches.fold(f64::INFINITY, f64::min);
                (dx, ds, dz, step)
            };
            let (_, ds, dz, step) = direction(&-&lambda);
            let centering = (1.0 - step.min(1.0)).powi(3) * s.dot(&z) / self.blocks.len() as f64;
            let correction = &unit * centering - self.jordan(&ds, dz, false);
            let (dx, _, dz, step) = direction(&(self.jordan(&lambda, correction, true) - &lambda));
            let step = (0.99 * step).min(1.0);
            s += (self.times(&dx) + primal) * step;
            z += self.scaled(-1.0, dz) * step;
            x += dx * step;
        }
        best.1
    }
}

pub(in crate::solve) struct Dense;

impl Engine for Dense {
    fn takes(&self, program: &Program) -> bool {
        let is_taken = |cone: Cone| matches!(cone, Cone::Nonnegative(_) | Cone::SecondOrder(_) | Cone::Rotated(_));
        let sparse_work: usize = (0..program.rows()).map(|row| program.row(row).0.len().pow(2)).sum();
        let order = program.variables();
        let is_dense = order <= MOST_VARIABLES && sparse_work >= 100_000 && order.pow(3) <= 20 * sparse_work;
        is_dense && program.quadratic.is_empty() && program.cones().all(|(cone, _)| is_taken(cone))
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        Ok(Solver::new(&program.unrotated()).run(control).map(|(x, z)| {
            let mut duals = z.as_slice()[..program.rows()].to_vec();
            program.rotate_back(&mut duals);
            Proposal::new(Ending::Optimum, x.data.into(), duals, Accuracy::INTERIOR)
        }))
    }
}
