//! Each convex function far from 1, at a point that is planted to meet the optimality conditions.

use crate::Kind;
use crate::draw::Draw;
use crate::problem::{CANCELLATION, Form, Function, INFINITY, Problem, Row, Truth, affine, dot};

pub const KINDS: &[Kind] = &[
    ("bounded", bounded),
    ("objective", |draw| stationary(draw, 0.0, false)),
    ("constraint", |draw| stationary(draw, 1.0, false)),
    ("coupled-objective", |draw| stationary(draw, 0.0, true)),
    ("coupled-constraint", |draw| stationary(draw, 0.7, true)),
    ("kink", kink),
    ("infeasible", infeasible),
    ("unbounded", unbounded),
];

#[derive(Default)]
struct Plant {
    problem: Problem,
    point: Vec<f64>,
    /// How far each variable moves to change its argument by about itself.
    units: Vec<f64>,
}

/// A function, and the values of its arguments.
fn function(draw: &mut Draw) -> (Function, Vec<f64>) {
    let count = draw.count(2, 3);
    let mut signed = |count: usize, least, most| -> Vec<f64> {
        let (common, scatter) = (draw.magnitude(least, most), draw.pick(&[0, 2]));
        (0..count).map(|_| draw.sign() * common * draw.between(0.3, 1.0) * draw.magnitude(-scatter, 0)).collect()
    };
    let (wide, narrow) = (signed(count, -6, 11), signed(count, -4, 6));
    match draw.count(0, 16) {
        0 => (Function::Abs, wide[..1].into()),
        1 => (Function::Max, wide),
        2 | 3 => (Function::Norm(draw.pick(&[1.0, 1.5, 2.0, 2.0, 3.0, INFINITY])), wide),
        4 => (Function::SumSquares, narrow),
        5..=8 => {
            let p: f64 = draw.pick(&[2.0, 2.0, 3.0, 4.0, 1.5, 2.5, 0.8, 0.3, -0.5, -1.0, -2.0]);
            let reach = (12.0 / p.abs().max(1.0)) as i32;
            (Function::Power(p), vec![draw.magnitude(-reach / 2, reach)])
        }
        9 => (Function::Sqrt, vec![draw.magnitude(-8, 12)]),
        10 => (Function::QuadOverLin, [vec![draw.magnitude(-4, 8)], narrow[1..].into()].concat()),
        11 => {
            // A dominant diagonal is positive definite, in any units.
            let (units, coupling) = (draw.magnitudes(count, -3, 3), draw.between(-0.4, 0.4));
            let entry = |i: usize, j: usize| units[i] * units[j] * if i == j { 1.0 } else { coupling };
            (Function::QuadForm((0..count).map(|i| (0..count).map(|j| entry(i, j)).collect()).collect()), narrow)
        }
        12 => (Function::Exp, vec![draw.exponent(-18.0, 27.0)]),
        13 => (Function::Log, vec![draw.magnitude(-8, 12)]),
        14 => {
            let common = draw.sign() * draw.magnitude(0, 6);
            (Function::LogSumExp, (0..count).map(|_| common + draw.exponent(-8.0, 8.0)).collect())
        }
        15 => (Function::Entropy, vec![draw.magnitude(-8, 10)]),
        _ => {
            let first = draw.magnitude(-6, 10);
            (Function::KlDiv, vec![first, first * (2.0 * draw.magnitude(0, 3)).powf(draw.sign())])
        }
    }
}

impl Plant {
    fn var(&mut self, value: f64, unit: f64) -> usize {
        self.point.push(value);
        self.units.push(unit);
        self.problem.var(-INFINITY, INFINITY, 0.0)
    }

    /// A convex atom over new variables, one for each argument.
    fn atom(&mut self, draw: &mut Draw) -> Form {
        let (function, values) = function(draw);
        let is_shifted = draw.chance(0.3);
        let mut arguments = Vec::new();
        for (place, value) in values.into_iter().enumerate() {
            let slope = if draw.chance(0.3) { draw.magnitude(-4, 4) } else { 1.0 };
            let unit = if matches!(function, Function::Exp | Function::LogSumExp) { 1.0 } else { value.abs() } / slope;
            let origin = if is_shifted { draw.sign() * (unit * draw.magnitude(0, 7)).min(1e9) } else { 0.0 };
            let at = self.var(origin + value / slope, unit);
            // A whole power is convex only where its base is known to be positive.
            let needs_bound = matches!(function, Function::Power(p) if p.fract() == 0.0);
            if place < function.positive_arguments() && (needs_bound || draw.chance(0.5)) {
                self.problem.columns[at].lower = if is_shifted { origin + 0.01 * unit } else { 0.0 };
            }
            arguments.push(affine([(at, slope)], -slope * origin));
        }
        let is_concave =
            matches!(function, Function::Sqrt | Function::Log | Function::Entropy | Function::Power(0.0..1.0));
        Form::default().with(if is_concave { -1.0 } else { 1.0 } * draw.unit(-4, 4), function, arguments)
    }

    /// Bounds each variable on the side to which the atom falls, so that the point minimizes it.
    fn pin(&mut self, draw: &mut Draw, atom: &Form) {
        for (at, slope) in atom.gradient(&self.point).into_iter().enumerate().filter(|pair| pair.1 != 0.0) {
            if draw.chance(0.4) {
                self.problem.require(affine([(at, -slope.signum())], slope.signum() * self.point[at]));
            } else if slope > 0.0 {
                self.problem.columns[at].lower = self.point[at];
            } else {
                self.problem.columns[at].upper = self.point[at];
            }
        }
    }

    fn has_room(&self, draw: &Draw) -> bool {
        self.point.len() < draw.size.min(27)
    }

    /// `terms` is what the rows, times their multipliers, add to the size of the cost.
    fn finish(self, terms: f64) -> Option<(Problem, Truth)> {
        let cost = &self.problem.cost;
        let truth = Truth::if_fair(cost.value(&self.point), cost.size(&self.point) + terms)?;
        Some((self.problem, truth))
    }
}

fn pinned(draw: &mut Draw) -> Plant {
    let mut plant = Plant::default();
    while plant.has_room(draw) {
        let atom = plant.atom(draw);
        plant.pin(draw, &atom);
        plant.problem.cost.atoms.extend(atom.atoms);
    }
    plant
}

/// Like `x >= 25; minimize exp(x)`.
fn bounded(draw: &mut Draw) -> Option<(Problem, Truth)> {
    pinned(draw).finish(0.0)
}

/// The linear cost cancels the gradients of the atoms and of the tight rows. `chance` is that of an atom being a row.
fn stationary(draw: &mut Draw, chance: f64, is_coupled: bool) -> Option<(Problem, Truth)> {
    let (mut plant, mut tight) = (Plant::default(), Vec::new());
    let mut flat = Vec::new();
    while plant.has_room(draw) || (is_coupled && plant.point.len() < 2) {
        let mut atom = plant.atom(draw);
        // Where an atom is linear along a line, rounding in the cost could leave a ray, so a box is needed.
        let is_curved = atom.atoms[0].arguments.len() == 1 && !matches!(atom.atoms[0].function, Function::Abs)
            || matches!(atom.atoms[0].function, Function::SumSquares | Function::QuadForm(_));
        flat.resize(plant.point.len(), !is_curved);
        if draw.chance(chance) {
            let value = atom.value(&plant.point);
            if draw.chance(0.3) && value != 0.0 {
                atom.terms.push((plant.var(value, value.abs()), -1.0));
                flat.push(false);
            } else {
                atom.constant = -value;
            }
            tight.push((Row { form: atom, is_equality: false }, draw.unit(-3, 3)));
        } else {
            plant.problem.cost.atoms.extend(atom.atoms);
        }
    }
    let (size, point) = (plant.point.len(), &plant.point);
    let mut gradient = plant.problem.cost.gradient(point);
    let add = |gradient: &mut [f64], form: &Form, multiplier: f64| {
        gradient.iter_mut().zip(form.gradient(point)).for_each(|(sum, slope)| *sum += multiplier * slope);
    };
    tight.iter().for_each(|(row, multiplier)| add(&mut gradient, &row.form, *multiplier));
    // Every tight row falls along this, so there is an interior and the multipliers are steady.
    let inward: Vec<f64> = gradient.iter().zip(&plant.units).map(|(slope, unit)| -slope.signum() * unit).collect();
    let mut reach: Vec<f64> = gradient.iter().map(|slope| slope.abs()).collect();
    let is_equality = tight.is_empty() && draw.chance(0.4);
    for _ in 0..usize::from(is_coupled) * if is_equality { 1 } else { draw.count(1, 1 + size / 3) } {
        let (count, unit) = (draw.count(2, 4), draw.unit(-3, 6));
        let support = draw.subset(size, count);
        let entries = support.iter().map(|&at| (at, draw.sign() * draw.between(0.3, 3.0) * unit / plant.units[at]));
        let mut form = affine(entries, 0.0);
        if form.value(&inward) > 0.0 {
            form.terms.iter_mut().for_each(|term| term.1 = -term.1);
        }
        form.constant = -form.value(point);
        // A pull far above an atom's own slope would leave nothing of that slope in the rounded cost.
        let pulls = form.terms.iter().map(|&(at, slope)| reach[at] / slope.abs()).filter(|&pull| pull > 0.0);
        let multiplier = pulls.reduce(f64::min)? * draw.between(0.2, 2.0);
        add(&mut gradient, &form, multiplier);
        form.terms.iter().for_each(|&(at, slope)| reach[at] += multiplier * slope.abs());
        tight.push((Row { form, is_equality }, multiplier));
    }
    let mut widths = vec![0.0; size];
    let is_boxed = draw.chance(0.3);
    for at in (0..size).filter(|&at| flat[at] || is_boxed) {
        widths[at] = plant.units[at] * 2.0 * draw.magnitude(0, 3);
        let column = &mut plant.problem.columns[at];
        (column.lower, column.upper) = (column.lower.max(point[at] - widths[at]), point[at] + widths[at]);
    }
    let terms: f64 = tight.iter().map(|(row, multiplier)| multiplier * row.form.size(point)).sum();
    plant.problem.cost.terms.extend(gradient.iter().map(|slope| -slope).enumerate().filter(|term| term.1 != 0.0));
    plant.problem.rows.extend(tight.into_iter().map(|pair| pair.0));
    plant.finish(terms + dot(&reach, &widths))
}

/// A norm of the distance to a far point, and a tilt too weak to pull the optimum away from it.
fn kink(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let mut plant = Plant::default();
    while plant.has_room(draw) {
        let (count, weight) = (draw.count(1, 3), draw.magnitude(-4, 6));
        let arguments = (0..count).map(|_| {
            let (target, slope) = (draw.sign() * draw.magnitude(-3, 9), 2_f64.powi(draw.exponent(-12.0, 12.0) as i32));
            let at = plant.var(target, 1.0);
            plant.problem.cost.terms.push((at, draw.between(-0.3, 0.3) * weight * slope));
            affine([(at, slope)], -slope * target)
        });
        let arguments = arguments.collect();
        let function = if count == 1 { Function::Abs } else { Function::Norm(draw.pick(&[1.0, 2.0, 3.0, INFINITY])) };
        plant.problem.cost = plant.problem.cost.with(weight, function, arguments);
    }
    let atoms = plant.problem.cost.atoms.iter();
    let terms = atoms.flat_map(|atom| atom.arguments.iter().map(|argument| atom.weight * argument.size(&plant.point)));
    let terms = terms.sum();
    plant.finish(terms)
}

/// An atom is asked to be clearly below its least value.
fn infeasible(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let mut plant = pinned(draw);
    let mut row = Form { atoms: vec![plant.problem.cost.atoms.pop()?], ..Form::default() };
    let least = row.value(&plant.point);
    let margin = 0.5 * least.abs() * draw.magnitude(-3, 0);
    row.constant = margin - least;
    plant.problem.cost.terms.push((plant.point.len() - 1, draw.sign()));
    let is_fair = row.size(&plant.point) < CANCELLATION * margin;
    plant.problem.require(row);
    is_fair.then_some((plant.problem, Truth::Infeasible))
}

/// The cost falls at a steady rate, through an atom that grows at most linearly or along an epigraph.
fn unbounded(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let mut plant = if draw.size > 3 { pinned(draw) } else { Plant::default() };
    let mut form = plant.atom(draw);
    let (weight, (at, slope)) = (form.atoms[0].weight.abs(), form.atoms[0].arguments[0].terms[0]);
    match form.atoms[0].function {
        Function::Abs | Function::Max | Function::Norm(_) | Function::LogSumExp => {
            plant.problem.cost.terms.push((at, -weight * slope * draw.between(1.1, 3.0)));
            plant.problem.cost.atoms.extend(form.atoms);
        }
        Function::Sqrt | Function::Log | Function::QuadOverLin | Function::Power(..1.0) => {
            form.constant = -form.value(&plant.point);
            plant.problem.require(form);
            plant.problem.cost.terms.push((at, -draw.magnitude(-3, 3)));
        }
        _ => {
            plant.pin(draw, &form);
            form.terms.push((plant.problem.var(-INFINITY, INFINITY, -draw.magnitude(-3, 3)), -1.0));
            plant.problem.require(form);
        }
    }
    (plant.problem.columns.len() <= 30).then_some((plant.problem, Truth::Unbounded))
}
