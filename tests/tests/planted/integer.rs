//! Mixed-integer programs. Large ones are made of independent blocks that are small enough to enumerate.

use crate::Kind;
use crate::draw::Draw;
use crate::exact;
use crate::problem::{INFINITY, Problem, Row, Truth, affine, scale};

pub const KINDS: &[Kind] = &[
    ("big-M", |draw| blocks(draw, switch)),
    ("fixed-charge", |draw| blocks(draw, fixed_charge)),
    ("either-or", |draw| blocks(draw, either_or)),
    ("shifted", |draw| blocks(draw, shifted)),
    ("knapsack", knapsack),
];

fn blocks(draw: &mut Draw, block: fn(&mut Draw) -> Problem) -> Option<(Problem, Truth)> {
    let (mut problem, mut total, mut scales, mut is_feasible) = (Problem::default(), 0.0, 0.0, true);
    while problem.columns.len() < draw.size.min(25) {
        let (part, truth) = (0..20).find_map(|_| {
            let part = block(draw);
            // Only the first block may be infeasible, or nearly every large model would be.
            let truth = exact::truth(draw, &part, &[])?;
            (truth != Truth::Infeasible || problem.columns.is_empty()).then_some((part, truth))
        })?;
        problem.append(part);
        match truth {
            Truth::Optimum(value) => (total, scales) = (total + value, scales + scale(value)),
            Truth::Infeasible => is_feasible = false,
            Truth::Unbounded => unreachable!("every block is bounded"),
        }
    }
    // Each block is fair beside its own optimum, so the optima may not cancel much.
    let truth = if is_feasible { Truth::Optimum(total) } else { Truth::Infeasible };
    (!is_feasible || scales <= 3.0 * scale(total) + 1.0).then_some((problem, truth))
}

/// A small flow that needs a binary to be on.
fn switch(draw: &mut Draw) -> Problem {
    let mut problem = Problem::default();
    let (need, big) = (draw.magnitude(-6, 3), 10.0 * draw.magnitude(2, 11));
    let open = problem.integer(0.0, 1.0, draw.magnitude(-1, 6));
    if draw.chance(0.25) {
        problem.require(affine([(open, -big)], need));
        return problem;
    }
    let flow = problem.var(0.0, INFINITY, draw.unit(-3, 3));
    let mut cover = affine([(flow, -1.0)], need);
    if draw.chance(0.5) {
        cover.terms.push((problem.var(0.0, INFINITY, draw.magnitude(0, 9)), -1.0));
    }
    problem.require(cover);
    problem.require(affine([(flow, 1.0), (open, -big)], 0.0));
    problem
}

fn fixed_charge(draw: &mut Draw) -> Problem {
    let mut problem = Problem::default();
    let demand = draw.magnitude(-6, 6);
    let mut cover = affine([], demand);
    for _ in 0..draw.count(2, 3) {
        let open = problem.integer(0.0, 1.0, draw.magnitude(-1, 6));
        let capacity = if draw.chance(0.5) { demand * draw.between(0.2, 1.2) } else { INFINITY };
        let flow = problem.var(0.0, capacity, draw.magnitude(-3, 4));
        problem.require(affine([(flow, 1.0), (open, -10.0 * draw.magnitude(3, 11))], 0.0));
        cover.terms.push((flow, -1.0));
    }
    problem.rows.push(Row { form: cover, is_equality: draw.chance(0.3) });
    problem
}

/// Two jobs on one machine, in either order, with deadlines that neither order may meet.
fn either_or(draw: &mut Draw) -> Problem {
    let mut problem = Problem::default();
    let unit = draw.magnitude(-4, 4);
    let big = 20.0 * unit * draw.magnitude(0, 8);
    let order = problem.integer(0.0, 1.0, 0.0);
    let [first, second] = [(); 2].map(|()| {
        let deadline = if draw.chance(0.5) { unit * draw.between(1.0, 4.0) } else { INFINITY };
        problem.var(unit * draw.between(0.1, 1.0), deadline, draw.magnitude(0, 3) / unit)
    });
    problem.require(affine([(first, 1.0), (second, -1.0), (order, -big)], unit * draw.between(1.0, 3.0)));
    problem.require(affine([(first, -1.0), (second, 1.0), (order, big)], unit * draw.between(1.0, 3.0) - big));
    problem
}

/// General integers far from zero, under rows that pass between the whole points.
fn shifted(draw: &mut Draw) -> Problem {
    let mut problem = Problem::default();
    let origin: Vec<f64> = (0..draw.count(1, 3)).map(|_| draw.sign() * draw.magnitude(2, 9).round()).collect();
    for center in &origin {
        problem.integer(center - 1.0, center + 2.0, draw.sign() * draw.count(1, 9) as f64);
    }
    for _ in 0..draw.count(1, 3) {
        let unit = draw.unit(-6, 3);
        let mut form = affine((0..origin.len()).map(|at| (at, draw.sign() * unit * draw.count(1, 5) as f64)), 0.0);
        form.constant = unit * (1.5 - draw.count(0, 7) as f64) - form.value(&origin);
        problem.require(form);
    }
    if draw.chance(0.6) {
        problem.cost.constant = 100.0 - problem.cost.value(&origin);
    }
    problem
}

/// Whole weights, and a capacity just above or below the weight of a best choice.
fn knapsack(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (unit, common) = (draw.unit(-2, 6), draw.chance(0.5).then(|| draw.magnitude(5, 10)));
    let (mut problem, mut row) = (Problem::default(), affine([], 0.0));
    // The least weight that gives each total value. Sums stay below 2^53, so they are exact.
    let mut lightest = vec![0.0];
    for _ in 0..draw.size.max(2) {
        let value = draw.count(1, 30);
        let weight = (common.unwrap_or_else(|| draw.magnitude(0, 11)) * draw.between(1.0, 9.0)).round();
        row.terms.push((problem.integer(0.0, 1.0, -unit * value as f64), weight));
        lightest.resize(lightest.len() + value, INFINITY);
        for total in (value..lightest.len()).rev() {
            lightest[total] = f64::min(lightest[total], lightest[total - value] + weight);
        }
    }
    let weights: Vec<f64> = lightest[1..].iter().copied().filter(|weight| weight.is_finite()).collect();
    let capacity = draw.pick(&weights) * (1.0 + draw.sign() * 0.1 * draw.magnitude(-8, 0));
    let best = |room: f64| lightest.iter().rposition(|&weight| weight <= capacity * room);
    row.constant = -capacity;
    problem.require(row);
    (best(1.0 - 1e-10) == best(1.0 + 1e-10)).then_some((problem, Truth::Optimum(-unit * best(1.0)? as f64)))
}
