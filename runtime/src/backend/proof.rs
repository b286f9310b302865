//! Checks a solver's vectors against the program as written, so that no status is taken on trust.

use super::scaling::Units;
use super::vector::largest;
use super::{Cone, Program};

/// The relative violation up to which a point counts as feasible.
pub(super) const FEASIBLE: f64 = 1e-6;
/// The relative size up to which a reduced cost counts as rounding.
const STATIONARY: f64 = 1e-6;
/// A certificate must rule out every point, or dual point, up to this many natural units from the origin.
const REACH: f64 = 1e5;
/// A sum has cancelled if it is at most this share of its terms.
const CANCELLED: f64 = 1e-4;

/// The largest unit of a variable that its tolerances are simply taken in.
pub(super) const TRUSTED_UNIT: f64 = 1e3;

/// A program with the units that its residuals are measured in.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub program: &'a Program,
    pub units: &'a Units,
}

impl Judge<'_> {
    /// The largest violation of a cone, relative to the size of its terms.
    pub fn infeasibility(&self, x: &[f64]) -> f64 {
        self.worst_block(x, 1.0)
    }

    fn worst_block(&self, x: &[f64], constant_weight: f64) -> f64 {
        if x.iter().any(|x| !x.is_finite()) {
            return f64::INFINITY;
        }
        let mut values = Vec::new();
        let of_block = |(cone, rows): (Cone, std::ops::Range<usize>)| {
            // A unit far above the row's own numbers may be a fluke of the scaling, and must not excuse a violation.
            let own = |row: usize| largest(self.program.row(row).1).max(self.program.constants[row].abs());
            let cap = if constant_weight == 0.0 {
                f64::INFINITY
            } else {
                TRUSTED_UNIT * rows.clone().map(own).fold(1e-300, f64::max)
            };
            let mut size = self.units.rows[rows.start].min(cap);
            values.clear();
            for row in rows {
                let terms = self.program.entries(row).map(|(j, value)| value * x[j]);
                let constant = constant_weight * self.program.constants[row];
                values.push(terms.inspect(|term| size = size.max(term.abs())).sum::<f64>() + constant);
            }
            cone.violation(&values) / size
        };
        self.program.blocks().map(of_block).fold(0.0, f64::max)
    }

    /// `gradient - A'z`, with the size of the terms of each.
    fn reduced_costs(&self, gradient: Vec<f64>, z: &[f64]) -> Vec<(f64, f64)> {
        let mut reduced: Vec<_> = gradient.into_iter().map(|slope| (slope, slope.abs())).collect();
        for (row, &z) in z.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            for (j, value) in self.program.entries(row) {
                reduced[j] = (reduced[j].0 - z * value, reduced[j].1 + (z * value).abs());
            }
        }
        reduced
    }

    fn weighted_constants(&self, z: &[f64]) -> f64 {
        z.iter().zip(&self.program.constants).map(|(z, constant)| z * constant).sum()
    }

    /// The bound at which `slope * x_j` is least.
    fn best_end(&self, j: usize, slope: f64) -> f64 {
        if slope > 0.0 { self.program.lower[j] } else { self.program.upper[j] }
    }

    /// The Lagrangian bound of `z`, with the objective linearized at `x`. A reduced cost at the level of rounding is
    /// charged over a move the size of `x_j`, and any other all the way to the variable's bound. Returns the bound, and
    /// the charges of the first kind, which say how far it rests on `x` being near an optimum.
    pub fn bound(&self, x: &[f64], z: &[f64]) -> (f64, f64) {
        let program = self.program;
        let mut gradient = program.cost.clone();
        for &(i, j, value) in &program.quadratic {
            gradient[i] += value * x[j];
            gradient[j] += value * x[i];
        }
        let mut bound = program.offset - program.quadratic_form(x) - self.weighted_constants(z);
        let mut excused = 0.0;
        for (j, (slope, size)) in self.reduced_costs(gradient, z).into_iter().enumerate() {
            let mut distance = (self.best_end(j, slope) - x[j]).abs();
            let is_rounding = slope.abs() <= STATIONARY * (size + self.units.objective / self.units.variables[j]);
            if is_rounding && distance > x[j].abs() {
                distance = x[j].abs();
                excused += slope.abs() * distance;
            }
            bound += slope * x[j] - slope.abs() * distance;
        }
        (if bound.is_nan() { f64::NEG_INFINITY } else { bound }, excused)
    }

    /// Whether `z . (A x + c) < 0` throughout the bounds, for `z` in the dual cone.
    pub fn proves_infeasible(&self, z: &[f64]) -> bool {
        let mut margin = -self.weighted_constants(z);
        let mut size: f64 = z.iter().zip(&self.program.constants).map(|(z, constant)| (z * constant).abs()).sum();
        for (j, (slope, terms)) in self.reduced_costs(vec![0.0; self.program.variables()], z).into_iter().enumerate() {
            if slope.abs() > 1e-13 * terms {
                let end = self.best_end(j, slope);
                // A tiny unit may be a fluke of the scaling, and must not excuse a slope that is a whole term.
                let reach = (REACH * self.units.variables[j]).max(f64::from(slope.abs() > CANCELLED * terms));
                let term = if end.is_finite() { slope * end } else { -slope.abs() * reach };
                margin += term;
                size += term.abs();
            }
        }
        margin > 1e-10 * size
    }

    /// Whether the objective falls without end along `ray`, once it is cut to what the bounds allow and rid of noise.
    pub fn proves_ray(&self, ray: &mut [f64]) -> bool {
        for (j, step) in ray.iter_mut().enumerate() {
            if self.best_end(j, -*step).is_finite() {
                *step = 0.0;
            }
        }
        let without = |noise: f64, units: &[f64]| -> Vec<f64> {
            let least = noise * length(ray, units);
            let kept: Vec<f64> =
                ray.iter().zip(units).map(|(&step, unit)| if step.abs() > least * unit { step } else { 0.0 }).collect();
            let length = length(&kept, &self.units.variables);
            kept.iter().map(|step| step / length).collect()
        };
        let written = vec![1.0; ray.len()];
        let cleaned = [0.0, 1e-9, 1e-6, 1e-3, 0.5]
            .into_iter()
            .flat_map(|noise| [&self.units.variables, &written].map(|units| without(noise, units)))
            .find(|ray| self.falls(ray) && self.cancels(ray));
        cleaned.map(|cleaned| ray.copy_from_slice(&cleaned)).is_some()
    }

    /// Whether the objective falls along a ray of length one by far more than the ray leaves the cones.
    fn falls(&self, ray: &[f64]) -> bool {
        let fall = -ray.iter().zip(&self.program.cost).map(|(r, cost)| r * cost).sum::<f64>() / self.units.objective;
        let error = self.worst_block(ray, 0.0).max(self.program.quadratic_form(ray) / self.units.objective);
        fall > 1e-9 && error <= FEASIBLE && fall > REACH * error
    }

    /// Whether the ray leaves each cone, and bends the objective, only by what is left of a cancellation. Poor units can
    /// make a whole term look small, but not that.
    fn cancels(&self, ray: &[f64]) -> bool {
        let program = self.program;
        let terms = |row: usize| program.entries(row).map(|(j, value)| value * ray[j]);
        let holds = |(cone, rows): (Cone, std::ops::Range<usize>)| {
            let values: Vec<f64> = rows.clone().map(|row| terms(row).sum()).collect();
            cone.violation(&values) <= CANCELLED * rows.flat_map(terms).map(f64::abs).sum::<f64>()
        };
        let products: f64 = program.quadratic.iter().map(|&(i, j, value)| (value * ray[i] * ray[j]).abs()).sum();
        program.quadratic_form(ray) <= CANCELLED.powi(2) * products && program.blocks().all(holds)
    }
}

/// The largest step, each in its variable's unit.
fn length(ray: &[f64], units: &[f64]) -> f64 {
    ray.iter().zip(units).fold(0.0, |most, (step, unit)| most.max(step.abs() / unit))
}
