//! The one gate. Engines propose points, duals and rays, and only this decides what they prove, on the program as it
//! was stated.

mod duals;
mod mend;
mod outcome;
mod rows;

use std::ops::Range;

pub(crate) use outcome::{Outcome, Point};

pub(super) use rows::Reading;

use super::engine::{Ending, Proposal};
use super::vector::{Sum, Wide, dot, largest, wide_dot};
use super::{Cone, Ledger, Program, reconciled};
use crate::tolerance::{Accuracy, CURVED_CHARGE, NEARLY_SOLVED, ROUNDING, SOLVED, SUMMED};
use mend::mend;

/// The most rows times variables of a small program.
const SMALL: usize = 40_000;

/// What the proposals so far prove about one program, whose integrality is ignored.
pub(super) struct Gate<'a> {
    program: &'a Program,
    point: Option<Point>,
    bound: f64,
    /// Those of the bound.
    duals: Option<Vec<f64>>,
    conflict: Option<Vec<f64>>,
    ray: Option<Vec<f64>>,
}

impl<'a> Gate<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut gate = Self { program, point: None, bound: f64::NEG_INFINITY, duals: None, conflict: None, ray: None };
        if program.has_crossed_bounds() {
            gate.conflict = Some(vec![0.0; program.rows()]);
        } else if !program.has_objective() {
            (gate.bound, gate.duals) = (program.offset, Some(vec![0.0; program.rows()]));
        }
        gate
    }

    pub fn consider(&mut self, proposal: Proposal) {
        let Proposal { ending, mut x, mut duals, ray, accuracy } = proposal;
        let program = self.program;
        if x.iter().chain(&duals).chain(&ray).any(|value| !value.is_finite()) {
            return;
        }
        program.clamp(&mut x);
        if ending == Ending::Conflict {
            if !duals.is_empty() && self.conflict.is_none() {
                self.conflict = duals::conflict(program, &x, duals);
            }
            return;
        }
        if ending == Ending::Ray && self.bound == f64::NEG_INFINITY {
            self.ray = self.ray.take().or_else(|| falling(program, ray));
        }
        let holds = ending != Ending::Bound && program.admits(&mut x, accuracy, ending == Ending::Optimum);
        if !program.has_objective() {
            duals.clear();
        }
        if duals.len() == program.rows() {
            // The duals of a small program can be mended down to rounding, so nothing more is excused.
            let accuracy = if program.rows() * program.variables() <= SMALL { Accuracy::VERTEX } else { accuracy };
            let mut bound = duals::bound(program, &x, &mut duals, accuracy).value;
            if (ending == Ending::Optimum || holds)
                && !self.is_within(SOLVED, &x, objective(program, &x), bound.max(self.bound))
            {
                let mut mended = duals::mended(program, &x, &duals, accuracy);
                let other = duals::bound(program, &x, &mut mended, accuracy).value;
                (bound, duals) = if other > bound { (other, mended) } else { (bound, duals) };
            }
            if bound > self.bound && self.ray.is_none() {
                (self.bound, self.duals) = (bound, Some(duals.clone()));
            }
        }
        // A point is priced again by better duals, so one that was cheap only through its errors does not stay the best.
        let prices = [Some(&duals), self.duals.as_ref()];
        let priced = |x: Vec<f64>| {
            let plain = objective(program, &x);
            let charge = prices.iter().flatten().map(|z| charge(program, &x, z, plain)).fold(0.0, f64::max);
            Point { objective: plain + if charge > SUMMED * plain.abs() { charge } else { 0.0 }, x, duals: None }
        };
        let points = self.point.take().map(|point| point.x).into_iter().chain(holds.then_some(x)).map(priced);
        self.point =
            points.filter(|point| point.objective.is_finite()).min_by(|a, b| a.objective.total_cmp(&b.objective));
        if self.point.as_ref().is_some_and(|point| reconciled(self.bound, point.objective) == f64::NEG_INFINITY) {
            (self.bound, self.duals) = (f64::NEG_INFINITY, None);
        }
    }

    /// Whether the gap is at most this share of the objective, or where that is near zero, of a tenth of its costs.
    fn is_within(&self, share: f64, x: &[f64], objective: f64, bound: f64) -> bool {
        objective - bound <= share * objective.abs() || {
            let terms: f64 = self.program.cost.iter().zip(x).map(|(cost, x)| (cost * x).abs()).sum();
            let squares = self.program.quadratic.iter().fold(0.0, |most, term| term.2.abs().max(most));
            let size = terms.max(largest(&self.program.cost)).max(squares);
            objective - bound <= 0.01 * share * size.min(1.0) + 0.1 * ROUNDING * terms
        }
    }

    /// Whether the program is infeasible, unbounded, or solved to this relative gap.
    pub fn is_settled(&self, share: f64) -> bool {
        let is_enough =
            |point: &Point| self.ray.is_some() || self.is_within(share, &point.x, point.objective, self.bound);
        self.conflict.is_some() || self.point.as_ref().is_some_and(is_enough)
    }

    pub fn has_point(&self) -> bool {
        self.point.is_some()
    }

    /// Whether any point would show the program unbounded.
    pub fn has_ray(&self) -> bool {
        self.ray.is_some()
    }

    /// Takes the outcome of the same rows with no objective.
    pub fn absorb(&mut self, feasibility: Outcome) {
        (self.point, self.conflict) = (feasibility.point, feasibility.conflict);
    }

    /// The vectors that have passed, as an engine's proposal. Those that are missing come from `raw`.
    pub fn evidence(&self, raw: Proposal) -> Proposal {
        let x = self.point.as_ref().map_or(raw.x.clone(), |point| point.x.clone());
        match (self.conflict.clone(), self.ray.clone(), self.duals.clone()) {
            (Some(duals), ..) => Proposal { ending: Ending::Conflict, duals, ..raw },
            (_, Some(ray), _) => Proposal { ending: Ending::Ray, x, ray, ..raw },
            (.., duals) if self.point.is_some() => {
                Proposal { ending: Ending::Optimum, x, duals: duals.unwrap_or_default(), ..raw }
            }
            _ => raw,
        }
    }

    pub fn finish(self) -> Outcome {
        let is_optimal = self.is_settled(5.0 * NEARLY_SOLVED);
        match self.point {
            _ if self.conflict.is_some() => {
                Outcome { bound: f64::INFINITY, conflict: self.conflict, ..Outcome::UNKNOWN }
            }
            Some(_) if self.ray.is_some() => Outcome { ray: self.ray, ..Outcome::UNKNOWN },
            Some(point) => Outcome {
                bound: reconciled(self.bound, point.objective),
                point: Some(Point { duals: self.duals.filter(|_| is_optimal), ..point }),
                ..Outcome::UNKNOWN
            },
            None => Outcome { bound: self.bound, ..Outcome::UNKNOWN },
        }
    }
}

impl Program {
    /// Brings a point that has passed the gate onto the rows to rounding, if that can be done.
    pub fn polish(&self, x: &mut [f64]) {
        let mut polished = x.to_vec();
        if mend(self, &mut polished, Accuracy::CERTIFICATE) {
            x.copy_from_slice(&polished);
        }
    }
}

/// The bound that a proposal's duals prove, with its reduced costs, for a search that needs no point.
pub(super) fn bound(program: &Program, proposal: &mut Proposal, is_enough: impl Fn(f64) -> bool) -> (f64, Vec<f64>) {
    let Proposal { x, duals, accuracy, .. } = proposal;
    let mut least = duals::bound(program, x, duals, *accuracy);
    if !is_enough(least.value) {
        let other = duals::bound(program, x, &mut duals::mended(program, x, duals, *accuracy), *accuracy);
        least = if other.value > least.value { other } else { least };
    }
    (least.value, least.slopes)
}

/// The bound that a proposal's duals prove as they are. It is infinite where they show that there is no point.
pub(super) fn quick_bound(program: &Program, Proposal { ending, x, mut duals, accuracy, .. }: Proposal) -> f64 {
    match ending {
        Ending::Conflict if duals::is_conflict(&program.without_objective(), &x, &mut duals) => f64::INFINITY,
        Ending::Conflict => f64::NEG_INFINITY,
        _ => duals::bound(program, &x, &mut duals, accuracy).value,
    }
}

/// The outcome of a search, whose points and bounds have each passed the gate.
pub(super) fn searched(ledger: &Ledger<Vec<f64>>) -> Outcome {
    let point = ledger.best().map(|(objective, x)| Point { x, objective, duals: None });
    Outcome { point, bound: ledger.bound(), ..Outcome::UNKNOWN }
}

fn objective(program: &Program, x: &[f64]) -> f64 {
    let mut sum = Wide::from(program.offset);
    program.cost.iter().zip(x).filter(|pair| *pair.0 != 0.0).for_each(|(&cost, &x)| sum.add(cost, x));
    for &(i, j, value) in &program.quadratic {
        sum.add(value * x[i], x[j]);
        sum.add(value.mul_add(x[i], -value * x[i]), x[j]);
    }
    sum.value()
}

/// What the duals say that it would cost to meet exactly the rows that `x` meets to their tolerance.
fn charge(program: &Program, x: &[f64], z: &[f64], objective: f64) -> f64 {
    let value = |row: usize| {
        let reading = program.read(row, x, Accuracy::VERTEX);
        let is_exact_enough = f64::EPSILON * reading.size * z[row].abs() <= 0.01 * SUMMED * objective.abs();
        if is_exact_enough { reading.value } else { wide_dot(program.constants[row], program.entries(row), x) }
    };
    let of_block = |(cone, rows): (Cone, Range<usize>)| match cone {
        Cone::Zero(_) => -z[rows.start] * value(rows.start),
        Cone::Nonnegative(_) => (-z[rows.start] * value(rows.start)).max(0.0),
        // The duals touch the cone elsewhere, so they only give the scale of the tangent that cuts the point off.
        _ => {
            let values: Vec<f64> = rows.clone().map(value).collect();
            let size = |weights: &[f64]| weights.iter().zip(&values).map(|(z, value)| (z * value).abs()).sum::<f64>();
            cone.separate(&values).map_or(0.0, |tangent| -dot(&tangent, &values) * size(&z[rows]) / size(&tangent))
        }
    };
    let is_priced = |block: &(Cone, Range<usize>)| z.get(block.1.clone()).is_some_and(|z| z.iter().any(|&z| z != 0.0));
    let total: f64 = program.blocks().filter(is_priced).map(of_block).sum();
    total * if program.is_linear() { 1.0 } else { CURVED_CHARGE }
}

/// The ray, or a mended copy, if the rows allow it and the objective falls along it without end.
fn falling(program: &Program, mut ray: Vec<f64>) -> Option<Vec<f64>> {
    let direction = |end: &f64| if end.is_finite() { 0.0 } else { *end };
    let mut directions = Program {
        lower: program.lower.iter().map(direction).collect(),
        upper: program.upper.iter().map(direction).collect(),
        constants: vec![0.0; program.rows()],
        ..program.clone()
    };
    // The objective must not bend along it.
    let mut bends = vec![Vec::new(); if program.quadratic.is_empty() { 0 } else { ray.len() }];
    program
        .quadratic
        .iter()
        .for_each(|&(i, j, value)| [(i, j), (j, i)].into_iter().for_each(|(i, j)| bends[i].push((j, value))));
    bends.into_iter().for_each(|bend| _ = directions.add_equality(bend, 0.0));
    let holds = !ray.is_empty() && mend(&directions, &mut ray, Accuracy::CERTIFICATE);
    let fall = Reading::new(program.cost.iter().copied().enumerate().take(ray.len()), 0.0, &ray, Accuracy::CERTIFICATE);
    // A ray may run far at no cost. The errors of its rows there could then be all that it falls by.
    let mut borrowed = vec![0.0; ray.len()];
    for (_, rows) in program.blocks().filter(|block| holds && block.0.is_linear()) {
        let Reading { value, size, allowed } = directions.read(rows.start, &ray, Accuracy::CERTIFICATE);
        for (j, entry) in program.entries(rows.start).filter(|&(j, entry)| value <= allowed && entry * ray[j] != 0.0) {
            borrowed[j] = (program.cost[j] * (value.abs() + f64::EPSILON * size) / entry).abs().max(borrowed[j]);
        }
    }
    (holds && fall.value < -10.0 * (fall.allowed + borrowed.iter().sum::<f64>())).then_some(ray)
}
