//! `r4b`: a disjoint bilinear program by its perspective relaxation, mountain climbing from the binding scenarios, and
//! then complementarity (Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization: A
//! Two-stage Robust Optimization Perspective, Algorithm 2).
//!
//! For fixed `x` the polyhedral side `y`, with rows `a_k . y + b_k >= 0`, is optimal exactly when multipliers `z >= 0`
//! have `sum(z_k a_k) = Q'x + d` and `z_k (a_k . y + b_k) = 0`, and then `(Q'x + d) . y = -b . z`. The bounds on `y` count
//! as rows; without their complementarity the paper's (MBC) is only a relaxation. The search branches on each product
//! itself, so no big M is needed, and keeps the relaxation's rows, which bound the nodes.
//!
//! Where no side is polyhedral, or rows tie the two, the relaxation is the paper's (GCR) and the search splits the ranges of
//! the variables. A sum of maxima branches on its pieces, as the paper's (MBCO) does, and ellipsoids are its Appendix A.

use std::sync::Arc;

use super::local::LocalSearch;
use super::portfolio::Portfolio;
use super::problem::{Best, Operation, Problem, Sides, restrict};
use super::spatial::{Constraint, Form, Spatial};
use crate::conic::{Affine, two_colours};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Interval;
use crate::methods::step::Found;
use crate::reformulate::{Squares, conjugate, doubled};
use crate::solve::Control;

pub(super) fn solve(stated: &Arc<Problem>, best: &Best, control: &Control) -> Result<Found> {
    match super::sum_of_maxima(stated, &LocalSearch::new(stated, control.seed), best, control) {
        Err(error) if error.kind() == ErrorKind::Unsupported => {}
        Ok(false) => {}
        outcome => return outcome.and_then(|_| super::conclude(stated, best, best.bound(), control)),
    }
    let bilinear = conjugate(&stated.model, Squares::Always)?;
    let problem = match bilinear.map_or_else(|| doubled(&stated.model), |model| Ok(Some(model)))? {
        Some(bilinear) => &Arc::new(Problem::new(&bilinear)?),
        None => stated,
    };
    require_bilinear(problem)?;
    let size = |side: &Vec<usize>| restrict(&problem.program, side).rows() + side.len();
    let is_polyhedral = |side: &Vec<usize>| {
        restrict(&problem.program, side).is_linear() && side.iter().all(|&j| !problem.program.integer[j])
    };
    let inner = Sides::of(problem).and_then(|sides| sides.columns.into_iter().filter(is_polyhedral).min_by_key(size));
    let mut form = Form::new(problem).termwise();
    let [left, right] = super::lifted_sides(&form);
    problem.model.check_size(20 * left.len() * right.len(), "the relaxation of `r4b`")?;

    let (own, local) = (Best::new(control.gap), LocalSearch::new(problem, control.seed));
    let mut portfolio = Portfolio::new(local.clone());
    portfolio.add(1.0, 0, || {
        let slacks = inner.as_ref().map(|inner| add_slacks(&mut form, inner));
        let mut form = form.lifted(left, right);
        inner.iter().zip(slacks).for_each(|(inner, slacks)| add_optimality(&mut form, inner, slacks));
        Some(Spatial::new(form.finish(), local))
    });
    best.raise(super::ellipsoid::solve(stated, best));
    if Arc::ptr_eq(problem, stated) {
        return super::finish(problem, portfolio, best, control);
    } else if best.bound() >= best.cutoff() {
        return super::conclude(stated, best, best.bound(), control);
    }
    // The weights of a curved function may have no bound, so the ranges of its arguments get half the time.
    let has_curves = stated.links.iter().any(|link| matches!(link.operation, Operation::Curve(..)));
    match super::finish(problem, portfolio, &own, &control.share(if has_curves { 0.5 } else { 1.0 })) {
        Err(error) if has_curves && matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => {}
        found => {
            let found = found?;
            let mut x: Vec<f64> = stated.decisions.iter().map(|id| found.values[id.index()]).collect();
            x.resize(stated.columns(), 0.0);
            stated.offer(&x, best);
            best.raise(found.bound);
        }
    }
    if !has_curves {
        return super::conclude(stated, best, best.bound(), control);
    }
    let local = LocalSearch::new(stated, control.seed);
    let mut portfolio = Portfolio::new(local.clone());
    super::add_spatial(&mut portfolio, stated, &local);
    super::finish(stated, portfolio, best, control)
}

/// The objective's products must each have a factor on either of two sides. Any other term must be convex or a product.
fn require_bilinear(problem: &Problem) -> Result<()> {
    let (products, links) = (&problem.program.quadratic, &problem.links);
    let reason = if links.iter().any(|link| matches!(link.operation, Operation::Curve(..) | Operation::Largest(_))) {
        "a function is not convex where it stands, and is no maximized term of the objective with a value at every point"
    } else if products.is_empty() && links.is_empty() {
        "this one has no product"
    } else if two_colours(problem.columns(), products.iter().map(|&(i, j, _)| [i, j])).is_none() {
        "the products of the objective fall into no two sides"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(format!("`r4b` needs a bilinear model or a convex maximization, but {reason}"))
        .note("`auto` and `spatial` take any deterministic model"))
}

/// Makes rows of the side's stated bounds, gives each inequality a slack column, and returns all of the side's rows.
fn add_slacks(form: &mut Form, side: &[usize]) -> Vec<Constraint> {
    form.ends.fill(None);
    for &j in side {
        let Interval { lower, upper } = form.problem.bounds(j);
        for (sign, end) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|end| end.1.is_finite()) {
            form.rows.push(Constraint::new(Affine { entries: vec![(j, sign)], constant: -sign * end }, false));
        }
    }
    let is_own = |row: &Constraint| row.form.entries.first().is_some_and(|entry| side.binary_search(&entry.0).is_ok());
    let own: Vec<usize> = (0..form.rows.len()).filter(|&at| is_own(&form.rows[at])).collect();
    for &at in &own {
        if !form.rows[at].is_equality {
            form.rows[at].slack = Some(form.add_column(Interval::NONNEGATIVE));
        }
    }
    own.into_iter().map(|at| form.rows[at].clone()).collect()
}

fn add_optimality(form: &mut Form, side: &[usize], rows: Vec<Constraint>) {
    let problem = form.problem.clone();
    let place = |j: usize| side.binary_search(&j).ok();
    let mut stationarity: Vec<Affine> = side.iter().map(|&j| problem.program.cost[j].into()).collect();
    let mut duality = Affine { entries: side.iter().map(|&j| (j, problem.program.cost[j])).collect(), constant: 0.0 };
    for &(i, j, weight) in &problem.program.quadratic {
        [(i, j), (j, i)].into_iter().for_each(|(own, other)| {
            place(own).into_iter().for_each(|at| stationarity[at].entries.push((other, weight)));
        });
        duality.entries.push((form.product(i, j), weight));
    }
    for row in rows {
        let multiplier = form.add_column(if row.is_equality { Interval::ALL } else { Interval::NONNEGATIVE });
        for (at, weight) in row.form.entries.iter().filter_map(|&(j, weight)| Some((place(j)?, weight))) {
            stationarity[at].entries.push((multiplier, -weight));
        }
        duality.entries.push((multiplier, row.form.constant));
        if let Some(slack) = row.slack {
            form.rows.push(Constraint::new(row.form - &Affine::column(slack), true));
            form.complements.push([slack, multiplier]);
        }
    }
    duality.entries.retain(|entry| entry.1 != 0.0);
    form.rows.extend(stationarity.into_iter().chain([duality]).map(|row| Constraint::new(row, true)));
}
