//! Two-stage models. The truth has a closed form, or is that of one exact program over the vertices of the set.

use crate::Kind;
use crate::draw::Draw;
use crate::exact;
use crate::problem::{CANCELLATION, Column, Form, INFINITY, Problem, Row, Stage, Truth, affine};
use crate::region::{Region, Shape};
use crate::robust::weights;

pub const KINDS: &[Kind] = &[
    ("newsvendor", newsvendor),
    ("pooled", pooled),
    ("transfer", transfer),
    ("staffing", staffing),
    ("big-M", switch),
    ("infeasible", infeasible),
];

/// The exact truth when only the problem's scenarios can happen, each with its own copy of the recourse.
fn over_scenarios(draw: &mut Draw, problem: Problem) -> Option<(Problem, Truth)> {
    let (mut flat, mut places) = (Problem::default(), vec![0; problem.columns.len()]);
    let worst = flat.var(-INFINITY, INFINITY, 1.0);
    for (copy, scenario) in problem.scenarios.iter().enumerate() {
        for (at, &column) in problem.columns.iter().enumerate() {
            if copy == 0 || column.stage != Stage::Decision {
                places[at] = flat.columns.len();
                flat.columns.push(scenario.get(at).map_or(column, |&u| Column { lower: u, upper: u, ..column }));
            }
        }
        let moved = |form: &Form| affine(form.terms.iter().map(|&(at, slope)| (places[at], slope)), form.constant);
        flat.rows.extend(problem.rows.iter().map(|row| Row { form: moved(&row.form), ..*row }));
        let mut cost = moved(&problem.cost);
        cost.terms.push((worst, -1.0));
        flat.require(cost);
    }
    Some((problem, exact::truth(draw, &flat, &[])?))
}

/// A box or budget of two demands. More demand never helps, so only the upper vertices are listed.
fn two_demands(draw: &mut Draw, radii: [f64; 2]) -> (Problem, Vec<f64>) {
    let budget = draw.pick(&[1.0, 1.5, 2.0]);
    let region = Region::new(draw, if budget == 2.0 { Shape::Box } else { Shape::Budget(budget) }, radii.into(), 4);
    let mut scenarios = vec![region.point(&[1.0, budget - 1.0]), region.point(&[budget - 1.0, 1.0])];
    scenarios.dedup();
    (Problem { scenarios, ..Problem::over(&region) }, region.center)
}

/// Over a box each item meets its largest demand from the cheaper of its two sources.
fn newsvendor(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let radii = draw.magnitudes(draw.size.div_ceil(3), -6, 9);
    let region = Region::new(draw, Shape::Box, radii, 6);
    let (mut problem, mut optimum) = (Problem::over(&region), 0.0);
    let top = region.point(&vec![1.0; region.center.len()]);
    for (at, demand) in top.iter().enumerate() {
        let price = draw.magnitude(-4, 5);
        let (rush_price, capacity) =
            (price * draw.between(0.5, 3.0) * draw.unit(0, 4), demand * draw.between(0.5, 1.5));
        let (order, rush) = (problem.var(0.0, capacity, price), problem.exists(0.0, INFINITY, rush_price));
        let unit = draw.unit(-6, 6);
        problem.require(affine([(at, unit), (order, -unit), (rush, -unit)], 0.0));
        let ordered = if price < rush_price { capacity.min(*demand) } else { 0.0 };
        optimum += price * ordered + rush_price * (demand - ordered);
    }
    problem.scenarios.push(top);
    Some((problem, Truth::Optimum(optimum)))
}

/// Each demand is served from one stock, which is topped up at a higher price.
fn pooled(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (shape, radii) = (Shape::plain(draw), draw.magnitudes(draw.size.min(28).div_ceil(2), -5, 8));
    let region = Region::new(draw, shape, radii, 5);
    let (mut problem, usage) = (Problem::over(&region), weights(draw, &region));
    let (most, price) = (region.support(&usage), draw.magnitude(-3, 4));
    let (capacity, rush_price) = (most * draw.between(0.6, 1.3), price * 1.5 * draw.magnitude(0, 4));
    let mut pool =
        affine([(problem.var(0.0, capacity, price), -1.0), (problem.exists(0.0, INFINITY, rush_price), -1.0)], 0.0);
    for (at, &weight) in usage.iter().enumerate() {
        let served = problem.exists(0.0, INFINITY, 0.0);
        problem.require(affine([(at, 1.0), (served, -1.0)], 0.0));
        pool.terms.push((served, weight));
    }
    problem.require(pool);
    problem.scenarios.push(region.extreme(&usage));
    Some((problem, Truth::Optimum(price * capacity.min(most) + rush_price * (most - capacity).max(0.0))))
}

/// Two stores, each in its own unit, that can ship to each other or lose sales.
fn transfer(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (units, money) = ([(); 2].map(|()| draw.magnitude(-4, 7)), draw.magnitude(0, 8));
    let (mut problem, _) = two_demands(draw, units);
    let sent = units.map(|unit| problem.exists(0.0, INFINITY, money / unit * draw.between(0.05, 0.6)));
    for (at, unit) in units.into_iter().enumerate() {
        let stock = problem.var(0.0, INFINITY, money / unit * draw.between(0.8, 1.2));
        let lost = problem.exists(0.0, INFINITY, money / unit * draw.between(1.0, 3.0) * draw.unit(0, 4));
        let received = (sent[1 - at], -unit / units[1 - at]);
        problem.require(affine([(at, 1.0), (stock, -1.0), (lost, -1.0), (sent[at], 1.0), received], 0.0));
    }
    over_scenarios(draw, problem)
}

/// Head counts beside money: temporary staff and an uncertain bill are paid from a reserve or a loan.
fn staffing(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let (radii, wage) = ([draw.magnitude(0, 2), draw.magnitude(4, 10)], draw.magnitude(3, 7));
    let (mut problem, center) = two_demands(draw, radii);
    let staff = problem.var(0.0, center[0] * draw.between(0.8, 2.0), wage);
    let reserve = problem.var(0.0, center[1] * draw.between(0.8, 2.0), draw.between(0.02, 0.1));
    let temporary = problem.exists(0.0, radii[0] * draw.between(0.5, 4.0), wage * draw.between(0.7, 2.0));
    let loan = problem.exists(0.0, INFINITY, draw.between(0.05, 0.3));
    problem.require(affine([(0, 1.0), (staff, -1.0), (temporary, -1.0)], 0.0));
    problem.require(affine([(1, 1.0), (temporary, wage), (reserve, -1.0), (loan, -1.0)], 0.0));
    over_scenarios(draw, problem)
}

/// A rush order has a fixed charge, which a binary pays once the demand is seen.
fn switch(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let radii = [(); 2].map(|()| draw.magnitude(-5, 4));
    let (mut problem, center) = two_demands(draw, radii);
    // Over a budget, a scenario between the vertices could pay two charges, so only a box has two.
    let most = if problem.scenarios.len() == 1 { 2 } else { 1 };
    for at in 0..most {
        let money = draw.magnitude(0, 5);
        let order = problem.var(0.0, center[at] + radii[at] * draw.between(-1.0, 2.0), money / center[at]);
        let rush = problem.exists(0.0, INFINITY, money / center[at] * draw.between(0.3, 3.0));
        let open = problem.exists(0.0, 1.0, money * draw.between(0.1, 2.0));
        problem.columns[open].is_integer = true;
        problem.require(affine([(at, 1.0), (order, -1.0), (rush, -1.0)], 0.0));
        problem.require(affine([(rush, 1.0), (open, -10.0 * draw.magnitude(4, 11))], 0.0));
    }
    over_scenarios(draw, problem)
}

/// A demand in a small unit exceeds what can be stocked, beside demands in huge units that can be met.
fn infeasible(draw: &mut Draw) -> Option<(Problem, Truth)> {
    let radii = [vec![draw.magnitude(-7, 0)], draw.magnitudes(draw.size.min(27).div_ceil(3), 4, 10)].concat();
    let shape = Shape::plain(draw);
    let region = Region::new(draw, shape, radii, 3);
    let mut problem = Problem::over(&region);
    let margin = 0.5 * region.radii[0] * draw.magnitude(-2, 0);
    for (at, top) in region.point(&vec![1.0; region.center.len()]).into_iter().enumerate() {
        let stock = problem.var(0.0, if at == 0 { top - margin } else { 2.0 * top }, draw.unit(-3, 3));
        let served = problem.exists(0.0, INFINITY, draw.unit(-3, 3));
        problem.require(affine([(at, 1.0), (served, -1.0)], 0.0));
        problem.require(affine([(served, 1.0), (stock, -1.0)], 0.0));
    }
    (region.center[0] < CANCELLATION * margin).then_some((problem, Truth::Infeasible))
}
