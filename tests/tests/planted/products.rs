//! Nonconvex quadratics with far origins and mixed units, in independent blocks.

use crate::Kind;
use crate::draw::Draw;
use crate::problem::{Form, Function, INFINITY, Problem, Truth, affine};

pub const KINDS: &[Kind] = &[
    ("bilinear", |draw| blocks(draw, |draw| corners(draw, false))),
    ("concave", |draw| blocks(draw, |draw| corners(draw, true))),
    ("saddle", |draw| blocks(draw, saddle)),
    ("area", |draw| blocks(draw, area)),
    ("hyperbola", |draw| blocks(draw, hyperbola)),
    ("infeasible", infeasible),
];

/// A problem, its optimum, and the size of the terms that rounding acts on.
type Block = (Problem, f64, f64);

fn blocks(draw: &mut Draw, block: fn(&mut Draw) -> Block) -> Option<(Problem, Truth)> {
    let (mut problem, mut optimum, mut terms) = (Problem::default(), 0.0, 0.0);
    while problem.columns.len() < draw.size.min(27) {
        let (part, value, size) = (0..20).map(|_| block(draw)).find(|block| block.0.is_in_range())?;
        problem.append(part);
        (optimum, terms) = (optimum + value, terms + size);
    }
    Some((problem, Truth::if_fair(optimum, terms)?))
}

/// Adds a variable, and gives the form that runs from -1 to 1 over its range.
fn side(draw: &mut Draw, problem: &mut Problem) -> Form {
    let radius = draw.magnitude(-5, 6);
    let center = draw.sign() * (radius * draw.unit(0, 5) * draw.between(0.0, 2.0)).min(1e9);
    affine([(problem.var(center - radius, center + radius, 0.0), 1.0 / radius)], -center / radius)
}

/// The least value and the largest terms of the cost over the corners of the box.
fn over_corners(problem: &Problem) -> (f64, f64) {
    (0..1 << problem.columns.len()).fold((INFINITY, 0.0), |(least, largest), corner: usize| {
        let ends =
            problem.columns.iter().enumerate().map(|(at, column)| [column.lower, column.upper][corner >> at & 1]);
        let point: Vec<f64> = ends.collect();
        (least.min(problem.cost.value(&point)), largest.max(problem.cost.size(&point)))
    })
}

/// A cost that is concave in each variable alone is least at a corner.
fn corners(draw: &mut Draw, has_squares: bool) -> Block {
    let mut problem = Problem::default();
    let sides: Vec<Form> = (0..draw.count(2, 4)).map(|_| side(draw, &mut problem)).collect();
    let (unit, is_centered) = (draw.magnitude(-1, 8), draw.chance(0.6));
    let mut cost = Form::default();
    for (i, first) in sides.iter().enumerate() {
        cost.terms.push((i, unit * draw.between(-1.0, 1.0) * first.terms[0].1));
        if is_centered {
            cost.constant += cost.terms[i].1 * first.constant / first.terms[0].1;
        }
        for (j, second) in sides.iter().enumerate().take(i + usize::from(has_squares)) {
            let weight = unit * draw.magnitude(-2, 0) * if i == j { -1.0 } else { draw.sign() };
            cost = match is_centered {
                true => cost.with(weight, Function::Product, vec![first.clone(), second.clone()]),
                false => cost.with_product(weight * first.terms[0].1 * second.terms[0].1, i, j),
            };
        }
    }
    problem.cost = cost;
    let (least, terms) = over_corners(&problem);
    (problem, least, terms)
}

/// `s^2 + coupling * s * t - t^2 + tilt * t` is least at `t = -1` and `s = coupling / 2`, which is inside the box.
fn saddle(draw: &mut Draw) -> Block {
    let mut problem = Problem::default();
    let [s, t] = [(); 2].map(|()| side(draw, &mut problem));
    let (unit, coupling, tilt) = (draw.magnitude(-1, 8), draw.between(-1.8, 1.8), draw.between(0.1, 1.0));
    problem.cost = affine([(1, unit * tilt * t.terms[0].1)], unit * tilt * t.constant)
        .with(unit * coupling, Function::Product, vec![s.clone(), t.clone()])
        .with(unit, Function::Power(2.0), vec![s])
        .with(-unit, Function::Power(2.0), vec![t]);
    let terms = over_corners(&problem).1;
    (problem, -unit * (coupling * coupling / 4.0 + 1.0 + tilt), terms)
}

/// Two variables boxed around a point, and that point.
fn rectangle(draw: &mut Draw) -> (Problem, [f64; 2]) {
    let (mut problem, point) = (Problem::default(), [(); 2].map(|()| draw.magnitude(-4, 7)));
    for value in point {
        problem.var(value * draw.pick(&[0.0, 0.1, 0.9]), value * 1.5 * draw.magnitude(0, 2), 0.0);
    }
    (problem, point)
}

/// `x * y` under `x / a + y / b <= 2` is largest at `(a, b)`, by the inequality of the means.
fn area(draw: &mut Draw) -> Block {
    let ((mut problem, [a, b]), unit, weight) = (rectangle(draw), draw.unit(-3, 6), draw.unit(-3, 3));
    problem.require(affine([(0, unit / a), (1, unit / b)], -2.0 * unit));
    problem.cost = Form::default().with_product(-weight, 0, 1);
    (problem, -weight * a * b, 5.0 * weight * a * b)
}

/// `x / a + y / b` under `x * y >= a * b` is least at `(a, b)`.
fn hyperbola(draw: &mut Draw) -> Block {
    let ((mut problem, [a, b]), unit, weight) = (rectangle(draw), draw.magnitude(-1, 8), draw.unit(-3, 3));
    problem.require(affine([], weight * a * b).with_product(-weight, 0, 1));
    problem.cost = affine([(0, unit / a), (1, unit / b)], 0.0);
    (problem, 2.0 * unit, 4.0 * unit)
}

/// More area is asked for than there is.
fn infeasible(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (mut problem, least, _) = area(draw);
    let mut row = std::mem::replace(&mut problem.cost, affine([(0, draw.sign())], 0.0));
    row.constant = -least * (1.0 + 0.5 * draw.magnitude(-3, 0));
    problem.require(row);
    Some((problem, Truth::Infeasible))
}
