//! A primal-dual interior-point method for large linear programs (Mehrotra, 1992), with further correctors (Gondzio,
//! 1996) and proximal regularization (Friedlander and Orban, 2012).
//!
//! It is here for speed alone: bounds take no rows, and the factorization works on dense panels. It looks for an
//! optimum only, and leaves conflicts and rays to the next engine.
//!
//! The unknowns `v` are the variables `x` and then the rows' activities `s`, with `A x - s = 0` priced by `y`. Each
//! finite bound has a distance `p` and a price `z`. With `D` the sum of `z / p` over an unknown's bounds, a step solves
//! `[-D_x, A'; A, 1 / D_s] (dx, dy) = (g_x, s - A x - g_s / D_s)`, where `g` is what the dual equations lack.

mod factor;
mod symbolic;

use super::{Ending, Engine, FEWEST_STEPS, Proposal};
use crate::deadline::Instant;
use crate::error::Result;
use crate::solve::vector::{add_scaled, dot, largest};
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{Accuracy, ENGINE};
use factor::Factor;

pub(in crate::solve) struct Interior;

impl Engine for Interior {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear() && program.nonzeros() > 0
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        Ok(Solver::new(program, control).and_then(|mut solver| solver.run()).map(|(error, mut v, y)| {
            v.truncate(program.variables());
            let ending = if error <= 1e3 * ENGINE { Ending::Optimum } else { Ending::Stopped };
            Proposal::new(ending, v, y, Accuracy::INTERIOR)
        }))
    }
}

/// `sign * (v[unknown] - end) >= 0`.
struct Bound {
    unknown: usize,
    sign: f64,
    end: f64,
}

/// A point, or a step from one.
#[derive(Clone, Default)]
struct Point {
    v: Vec<f64>,
    y: Vec<f64>,
    p: Vec<f64>,
    z: Vec<f64>,
}

struct Solver<'a> {
    control: &'a Control,
    /// The entries of `A` as `(variable, activity)` with their values.
    pairs: Vec<(usize, usize)>,
    values: Vec<f64>,
    cost: Vec<f64>,
    bounds: Vec<Bound>,
    is_fixed: Vec<bool>,
    factor: Factor,
    diagonal: Vec<f64>,
    /// `1 / D_s`, which is zero for an equality.
    give: Vec<f64>,
    at: Point,
    /// `s - A x`, and what the dual equations lack without the bounds' prices.
    primal: Vec<f64>,
    dual: Vec<f64>,
    /// Whether the factor has been seen to need iterative refinement.
    refines: bool,
}

impl<'a> Solver<'a> {
    fn new(program: &Program, control: &'a Control) -> Option<Self> {
        let (variables, rows) = (program.variables(), program.rows());
        let mut ranges: Vec<(f64, f64)> = program.lower.iter().copied().zip(program.upper.iter().copied()).collect();
        let entries =
            (0..rows).flat_map(|row| program.entries(row).map(move |(j, value)| ((j, variables + row), value)));
        let (pairs, values): (Vec<_>, Vec<_>) = entries.unzip();
        for (cone, span) in program.blocks() {
            let side = -program.constants[span.start];
            ranges.push((side, if cone == Cone::Zero(1) { side } else { f64::INFINITY }));
        }
        let is_fixed: Vec<bool> = ranges.iter().map(|(lower, upper)| lower >= upper).collect();
        let ends = ranges.iter().enumerate().flat_map(|(unknown, &(lower, upper))| {
            [Bound { unknown, sign: 1.0, end: lower }, Bound { unknown, sign: -1.0, end: upper }]
        });
        let v = ranges.iter().map(|&(lower, upper)| 0f64.max(lower).min(upper)).collect();
        Some(Self {
            control,
            factor: Factor::new(variables + rows, &pairs, control)?,
            cost: program.cost.clone(),
            bounds: ends.filter(|bound| bound.end.is_finite() && !is_fixed[bound.unknown]).collect(),
            at: Point { v, y: vec![0.0; rows], ..Point::default() },
            diagonal: Vec::new(),
            give: Vec::new(),
            primal: Vec::new(),
            dual: Vec::new(),
            refines: false,
            pairs,
            values,
            is_fixed,
        })
    }

    /// Takes `(A'y, A x)` from `out`, for `(x, y)` in one vector.
    fn subtract_product(&self, both: &[f64], out: &mut [f64]) {
        let mut values = self.values.as_slice();
        for row in self.pairs.chunk_by(|a, b| a.1 == b.1) {
            let (at, mut sum) = (row[0].1, 0.0);
            for (&(j, _), value) in row.iter().zip(values) {
                out[j] -= value * both[at];
                sum += value * both[j];
            }
            (out[at], values) = (out[at] - sum, &values[row.len()..]);
        }
    }

    fn find_residuals(&mut self) {
        let (variables, Point { v, y, .. }) = (self.cost.len(), &self.at);
        let mut out = [&self.cost, &v[variables..]].concat();
        self.subtract_product(&[&v[..variables], y].concat(), &mut out);
        self.primal = out.split_off(variables);
        out.extend(y.iter().zip(&self.is_fixed[variables..]).map(|(&y, &is_fixed)| if is_fixed { 0.0 } else { y }));
        self.dual = out;
    }

    /// Factors the system for these `D`.
    fn factorize(&mut self, mut weights: Vec<f64>, regularization: f64) -> Option<()> {
        let variables = self.cost.len();
        let give = |(weight, &is_fixed): (&f64, &bool)| if is_fixed { 0.0 } else { weight.recip() };
        self.give = weights.split_off(variables).iter().zip(&self.is_fixed[variables..]).map(give).collect();
        let of_rows = self.give.iter().map(|give| give + regularization);
        self.diagonal = weights.iter().map(|weight| -weight - regularization).chain(of_rows).collect();
        (self.factor.factorize(&self.values, &self.diagonal, self.control) && self.control.stopped().is_none())
            .then_some(())
    }

    /// The changes of `v` and `y` for what the dual equations lack, and for this much of the primal residual.
    fn newton(&mut self, lack: &[f64], share: f64, is_checked: bool) -> (Vec<f64>, Vec<f64>) {
        let variables = self.cost.len();
        let of_rows =
            self.primal.iter().zip(&lack[variables..]).zip(&self.give).map(|((r, g), give)| share * r - g * give);
        let sides: Vec<f64> = lack[..variables].iter().copied().chain(of_rows).collect();
        let mut v = sides.clone();
        self.factor.solve(&mut v);
        let mut last = f64::INFINITY;
        for _ in 0..if is_checked || self.refines { 4 } else { 0 } {
            let mut rest: Vec<f64> =
                sides.iter().zip(&self.diagonal).zip(&v).map(|((side, d), v)| side - d * v).collect();
            self.subtract_product(&v, &mut rest);
            let error = largest(&rest);
            if error <= 1e-10 + 1e-4 * largest(&self.primal).min(largest(&sides)) || error > 0.3 * last {
                break;
            }
            self.factor.solve(&mut rest);
            add_scaled(&mut v, 1.0, &rest);
            (last, self.refines) = (error, true);
        }
        let y = v.split_off(variables);
        v.extend(y.iter().zip(&lack[variables..]).zip(&self.give).map(|((y, g), give)| -(y + g) * give));
        (v, y)
    }

    /// The step that changes each `p z` by `changes`, and removes `share` of the residuals.
    fn step(&mut self, changes: &[f64], share: f64, is_checked: bool) -> Point {
        let mut lack: Vec<f64> = self.dual.iter().map(|lack| share * lack).collect();
        for (((bound, p), z), change) in self.bounds.iter().zip(&self.at.p).zip(&self.at.z).zip(changes) {
            lack[bound.unknown] -= bound.sign * (share * z + change / p);
        }
        let (v, y) = self.newton(&lack, share, is_checked);
        let p: Vec<f64> = self.bounds.iter().map(|bound| bound.sign * v[bound.unknown]).collect();
        let z = p
            .iter()
            .zip(changes)
            .zip(self.at.p.iter().zip(&self.at.z))
            .map(|((dp, c), (p, z))| (c - z * dp) / p)
            .collect();
        Point { v, y, p, z }
    }

    /// How far the primal and the dual part of a step can go, up to 1.
    fn lengths(&self, step: &Point) -> [f64; 2] {
        let longest = |values: &[f64], steps: &[f64]| {
            values
                .iter()
                .zip(steps)
                .fold(1.0, |most, (value, step)| if value + most * step < 0.0 { -value / step } else { most })
        };
        [longest(&self.at.p, &step.p), longest(&self.at.z, &step.z)]
    }

    /// Each `p z` after a step of these lengths.
    fn products(&self, step: &Point, [primal, dual]: [f64; 2]) -> Vec<f64> {
        let (distances, prices) = (self.at.p.iter().zip(&step.p), self.at.z.iter().zip(&step.z));
        distances.zip(prices).map(|((p, dp), (z, dz))| (p + primal * dp) * (z + dual * dz)).collect()
    }

    /// The least-squares answers to the primal and the dual equations, pushed inside the bounds.
    fn start(&mut self) -> Option<()> {
        let unknowns = self.at.v.len();
        self.find_residuals();
        let mut weights = vec![1e-3; unknowns];
        self.bounds.iter().for_each(|bound| weights[bound.unknown] = 1.0);
        self.factorize(weights, 1e-7)?;
        let moved = self.newton(&vec![0.0; unknowns], 1.0, false).0;
        add_scaled(&mut self.at.v, 1.0, &moved);
        self.at.y = self.newton(&self.dual.clone(), 0.0, false).1;
        self.find_residuals();
        let (mut ranges, v) = (vec![(f64::NEG_INFINITY, f64::INFINITY); unknowns], &mut self.at.v);
        let distance = |bound: &Bound, v: &[f64]| bound.sign * (v[bound.unknown] - bound.end);
        let (mut push, mut lift) = (1.0_f64, 1.0_f64);
        for bound in &self.bounds {
            *(if bound.sign > 0.0 { &mut ranges[bound.unknown].0 } else { &mut ranges[bound.unknown].1 }) = bound.end;
            (push, lift) = (push.max(-distance(bound, v)), lift.max(-bound.sign * self.dual[bound.unknown]));
        }
        for (value, (lower, upper)) in v.iter_mut().zip(ranges) {
            let margin = push.min(0.3 * (upper - lower));
            *value = value.max(lower + margin).min(upper - margin);
        }
        self.at.p = self.bounds.iter().map(|bound| distance(bound, v).max(1e-12)).collect();
        let price = |(bound, p): (&Bound, &f64)| {
            ((bound.sign * self.dual[bound.unknown]).max(0.0) + lift) * (30.0 * push / p).min(1.0)
        };
        self.at.z = self.bounds.iter().zip(&self.at.p).map(price).collect();
        Some(())
    }

    /// The largest of the relative residuals and the relative gap.
    fn error(&self) -> f64 {
        let Point { v, y, p, z } = &self.at;
        let mut lack = self.dual.clone();
        self.bounds.iter().zip(z).for_each(|(bound, z)| lack[bound.unknown] -= bound.sign * z);
        let gap = (dot(p, z) + dot(&lack, v).abs() + dot(&self.primal, y).abs()) / (0.1 + dot(&self.cost, v).abs());
        largest(&[largest(&self.primal) / (1.0 + largest(v)).sqrt(), largest(&lack) / (1.0 + largest(y)).sqrt(), gap])
    }

    /// The least error, with its `v` and `y`, met before the iteration converged or stalled.
    fn run(&mut self) -> Option<(f64, Vec<f64>, Vec<f64>)> {
        let begun = Instant::now();
        self.start()?;
        self.control.expect(FEWEST_STEPS * begun.elapsed());
        let count = self.bounds.len().max(1) as f64;
        let correctors = (self.factor.solves_per_factorization() / 3).min(2);
        let (mut best, mut least, mut idle) = (None, f64::INFINITY, 0);
        for _ in 0..200 {
            self.find_residuals();
            let (error, mean) = (self.error(), dot(&self.at.p, &self.at.z) / count);
            idle = if error < 0.9 * least { 0 } else { idle + 1 };
            if error < least {
                (best, least) = (Some((error, self.at.v.clone(), self.at.y.clone())), error);
            }
            if error <= 2.0 * ENGINE
                || idle > if least < 1e-7 { 2 } else { 25 }
                || largest(&[error, mean]) > 1e30
                || error.is_nan()
            {
                break;
            }
            let mut weights = vec![0.0; self.at.v.len()];
            self.bounds
                .iter()
                .zip(&self.at.p)
                .zip(&self.at.z)
                .for_each(|((bound, p), z)| weights[bound.unknown] += z / p);
            if self.factorize(weights, (1e-3 * mean).clamp(1e-7, 1e-6)).is_none() {
                break;
            }
            self.refines = false;
            self.advance(mean, correctors);
        }
        best
    }

    fn advance(&mut self, mean: f64, correctors: usize) {
        let mut changes: Vec<f64> = self.at.p.iter().zip(&self.at.z).map(|(p, z)| -p * z).collect();
        let affine = self.step(&changes, 1.0, false);
        let reached = self.products(&affine, self.lengths(&affine)).iter().sum::<f64>() / changes.len().max(1) as f64;
        let target = mean * (reached / mean).powi(3).clamp(1e-6, 0.5);
        changes
            .iter_mut()
            .zip(affine.p.iter().zip(&affine.z))
            .for_each(|(change, (dp, dz))| *change += target - dp * dz);
        let mut step = self.step(&changes, 1.0, true);
        let mut lengths = self.lengths(&step);
        for _ in 0..correctors {
            if lengths[0].min(lengths[1]) > 0.9 {
                break;
            }
            // Aims further, and pulls back only the products that would stray far from the target there.
            let products = self.products(&step, lengths.map(|length| (1.3 * length + 0.2).min(1.0)));
            let pull = |product: f64| (product.max(0.1 * target).min(10.0 * target) - product).max(-10.0 * target);
            changes.iter_mut().zip(products).for_each(|(change, product)| *change += pull(product));
            let other = self.step(&changes, 1.0, false);
            let longer = self.lengths(&other);
            if longer[0] + longer[1] < lengths[0] + lengths[1] + 0.02 {
                break;
            }
            (step, lengths) = (other, longer);
        }
        let [primal, dual] = lengths.map(|length| length * (0.9 + 0.0995 * length));
        add_scaled(&mut self.at.v, primal, &step.v);
        add_scaled(&mut self.at.p, primal, &step.p);
        add_scaled(&mut self.at.y, dual, &step.y);
        add_scaled(&mut self.at.z, dual, &step.z);
    }
}
