//! Linear programs around a planted point. Rounding moves what is planted, so the truth is found exactly.

use crate::Kind;
use crate::draw::Draw;
use crate::exact;
use crate::problem::{Form, INFINITY, Problem, Row, Truth, affine};

pub const KINDS: &[Kind] = &[
    ("mixed", |draw| optimum(draw, Style::Mixed, 0)),
    ("scaled", |draw| optimum(draw, Style::Scaled, 0)),
    ("shifted", |draw| optimum(draw, Style::Shifted, 0)),
    ("degenerate", |draw| {
        let (style, extra) = (draw.pick(&STYLES), draw.count(1, 4));
        optimum(draw, style, extra)
    }),
    ("chain", chain),
    ("certificate", certificate),
    ("ray", ray),
];

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Each entry has a magnitude of its own.
    Mixed,
    /// Entries are near 1 in the units of their row and column.
    Scaled,
    /// Entries are near 1, and the origin is far away.
    Shifted,
}

const STYLES: [Style; 3] = [Style::Mixed, Style::Scaled, Style::Shifted];

struct Plant {
    style: Style,
    problem: Problem,
    point: Vec<f64>,
    units: Vec<f64>,
    /// The point moves along this into the interior of every inequality.
    inward: Vec<f64>,
}

impl Plant {
    fn new(draw: &mut Draw, style: Style) -> Self {
        let reach = [3, 6, 0][style as usize];
        let units = draw.magnitudes(draw.size, -reach, reach);
        let mut plant = Self { style, problem: Problem::default(), point: vec![], units, inward: vec![] };
        for unit in &plant.units {
            let origin = if style == Style::Shifted { draw.sign() * draw.magnitude(2, 9) } else { 0.0 };
            let offset = if draw.chance(0.15) { 0.0 } else { draw.sign() * unit * draw.between(0.5, 5.0) };
            plant.point.push(origin + offset);
            plant.inward.push(draw.sign() * unit);
            plant.problem.var(-INFINITY, INFINITY, 0.0);
        }
        plant
    }

    /// A row that is tight at the point, and the size of its multiplier.
    fn row(&self, draw: &mut Draw, own: usize) -> (Form, f64) {
        let unit = if self.style == Style::Scaled { draw.magnitude(-3, 6) } else { 1.0 };
        let count = draw.count(1, if self.point.len() > 12 { 2 } else { 4 });
        let mut support = draw.subset(self.point.len(), count);
        support.retain(|&at| at != own);
        let entry = |at: usize| match self.style {
            Style::Mixed => (at, draw.sign() * draw.magnitude(-9, 9)),
            _ => (at, draw.sign() * draw.count(1, 40) as f64 / 10.0 * unit / self.units[at]),
        };
        let mut form = affine(support.into_iter().chain([own]).map(entry), 0.0);
        if form.value(&self.inward) > 0.0 {
            form.terms.iter_mut().for_each(|term| term.1 = -term.1);
        }
        form.constant = -form.value(&self.point);
        (form, if self.style == Style::Mixed { draw.magnitude(-3, 3) } else { draw.between(0.2, 3.0) / unit })
    }

    /// Bounds `sign * (x - point)` by `room`, on the variable or as a row.
    fn bound(&mut self, draw: &mut Draw, at: usize, sign: f64, room: f64) {
        let (limit, column) = (self.point[at] + sign * room, &mut self.problem.columns[at]);
        if draw.chance(0.3) {
            let slope = sign * draw.unit(-6, 6);
            self.problem.require(affine([(at, slope)], -slope * limit));
        } else if sign > 0.0 {
            column.upper = column.upper.min(limit);
        } else {
            column.lower = column.lower.max(limit);
        }
    }

    fn loose_bounds(&mut self, draw: &mut Draw, chance: f64) {
        for (at, sign) in (0..self.point.len()).flat_map(|at| [(at, -1.0), (at, 1.0)]) {
            if draw.chance(chance) {
                let room = self.units[at] * draw.magnitude(0, 4);
                self.bound(draw, at, sign, room);
            }
        }
    }

    fn loose_row(&self, draw: &mut Draw) -> Form {
        let own = draw.count(0, self.point.len() - 1);
        let mut form = self.row(draw, own).0;
        form.constant -=
            draw.magnitude(-3, 1) * form.terms.iter().map(|&(at, a)| a.abs() * self.units[at]).sum::<f64>();
        form
    }

    fn finish(self, draw: &mut Draw, expected: fn(Truth) -> bool) -> Option<(Problem, Truth)> {
        let truth = exact::truth(draw, &self.problem, &self.point).filter(|&truth| expected(truth))?;
        Some((self.problem, truth))
    }
}

/// The cost is minus a positive sum of tight rows. `extra` tight rows, and some multipliers of zero, make it degenerate.
fn optimum(draw: &mut Draw, style: Style, extra: usize) -> Option<(Problem, Truth)> {
    let mut plant = Plant::new(draw, style);
    let size = plant.point.len();
    let mut cost = vec![0.0; size];
    for own in (0..size + extra).map(|row| row % size) {
        let (form, mut multiplier) = plant.row(draw, own);
        if extra > 0 && draw.chance(0.25) {
            multiplier = 0.0;
        }
        if draw.chance(0.3) {
            let sign = -plant.inward[own].signum();
            cost[own] -= sign * multiplier * form.terms.last()?.1.abs();
            plant.bound(draw, own, sign, 0.0);
        } else {
            form.terms.iter().for_each(|&(at, slope)| cost[at] -= multiplier * slope);
            plant.problem.rows.push(Row { form, is_equality: extra == 0 && draw.chance(0.25) });
        }
    }
    for _ in 0..draw.count(0, size.min(6)) {
        plant.problem.require(plant.loose_row(draw));
    }
    let chance = draw.pick(&[0.0, 0.4, 1.0]);
    plant.loose_bounds(draw, chance);
    plant.problem.cost = affine(cost.into_iter().enumerate(), 0.0);
    if style == Style::Shifted && draw.chance(0.5) {
        plant.problem.cost.constant = draw.magnitude(0, 3) - plant.problem.cost.value(&plant.point);
    }
    plant.finish(draw, |truth| matches!(truth, Truth::Optimum(_)))
}

/// The last row contradicts a positive sum of the others.
fn certificate(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let style = draw.pick(&STYLES);
    let mut plant = Plant::new(draw, style);
    let size = plant.point.len();
    let (mut sum, mut reach) = (vec![0.0; size], 0.0);
    for own in 0..size {
        let (form, multiplier) = plant.row(draw, own);
        if own == 0 || draw.chance(3.0 / (3.0 + size as f64)) {
            for &(at, slope) in &form.terms {
                sum[at] -= multiplier * slope;
                reach += multiplier * slope.abs() * plant.units[at];
            }
        }
        plant.problem.rows.push(Row { form, is_equality: draw.chance(0.15) });
        plant.problem.cost.terms.push((own, draw.sign() * draw.magnitude(-3, 3) / plant.units[own]));
    }
    let mut last = affine(sum.into_iter().enumerate().filter(|term| term.1 != 0.0), 0.0);
    last.constant = reach * draw.magnitude(-5, 0) - last.value(&plant.point);
    plant.problem.require(last);
    // Without bounds, what rounding leaves of a column could be met far away.
    let chance = draw.pick(&[0.7, 1.0, 1.0]);
    plant.loose_bounds(draw, chance);
    plant.finish(draw, |truth| truth == Truth::Infeasible)
}

/// Every row, and the cost, falls along `inward`.
fn ray(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let style = draw.pick(&STYLES);
    let mut plant = Plant::new(draw, style);
    for at in 0..plant.point.len() {
        plant.problem.require(plant.loose_row(draw));
        if draw.chance(0.6) {
            plant.bound(draw, at, -plant.inward[at].signum(), 0.0);
        }
    }
    plant.problem.cost = affine(plant.row(draw, 0).0.terms, 0.0);
    plant.finish(draw, |truth| truth == Truth::Unbounded)
}

/// `x[i + 1] >= factor * x[i]`, so that small data give a far optimum. A cap on the last may make it infeasible.
fn chain(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (size, first) = (draw.size.max(2) + if draw.size < 13 { draw.count(0, 10) } else { 0 }, draw.unit(-9, 0));
    let most = (draw.exponent(3.0, 12.0) - first.log10()) / (size - 1) as f64;
    let factor = if most >= 1.0 && draw.chance(0.7) { 10.0 } else { 10_f64.powf(most) };
    let (last, is_equality) = (first * factor.powi(size as i32 - 1), draw.chance(0.2));
    // Maximizing under the reversed rows has the same optimum.
    let (sign, lower) = (draw.sign(), draw.pick(&[0.0, -INFINITY]));
    let mut problem = Problem::default();
    for at in 0..size {
        problem.var(lower, INFINITY, if at == size - 1 { sign } else { 0.0 });
        let form = if at == 0 {
            affine([(0, -sign)], sign * first)
        } else {
            affine([(at - 1, sign * factor), (at, -sign)], 0.0)
        };
        problem.rows.push(Row { form, is_equality });
    }
    if draw.chance(0.4) {
        problem.require(affine([(size - 1, sign)], -sign * last * draw.pick(&[0.5, 0.99, 1.01, 2.0])));
    }
    let truth = exact::truth(draw, &problem, &[])?;
    Some((problem, truth))
}
