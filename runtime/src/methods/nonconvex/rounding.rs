//! `rounding`: maximizing `sum(w_i x_i y_i)` over two packing polytopes (El Housni, Foussoul and Goyal, LP-based
//! Approximations for Disjoint Bilinear and Two-Stage Adjustable Robust Optimization, sections 2 and 5.1).
//!
//! With `a_i` and `b_i` the largest values of `x_i` and `y_i`, the bound is the most of `sum(w_i a_i b_i s_i)` over
//! `s >= 0` with `a s` and `b s` in the polytopes. Each `s_i` is then rounded to 1 with its own probability, both sides
//! are scaled until they just fit, and mountain climbing finishes.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::local::{LocalSearch, unbounded};
use super::problem::{Best, Problem, Sides};
use crate::error::{Error, Result};
use crate::methods::step::Found;
use crate::solve::Control;
use crate::solve::{Cone, Live, Program};

/// With `8 log(1 / e)` draws the guarantee fails with a probability of about `e`; here one in a million.
const DRAWS: usize = 112;

fn refuse(reason: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("`rounding` maximizes `dot(x, y)` over two packing polytopes, but {reason}"))
        .note("`auto` takes any deterministic model")
}

/// The product that each column is in.
fn check(problem: &Problem) -> Result<Vec<Option<usize>>> {
    let program = &problem.program;
    let name = |j: usize| problem.model.name(problem.decisions[j]);
    let is_linear = program.cones().all(|(cone, _)| matches!(cone, Cone::Nonnegative(_)));
    if !is_linear || problem.columns() > problem.decisions.len() || program.has_integers() {
        return Err(refuse("this model has equalities, functions or integers"));
    }
    let mut products = vec![None; problem.columns()];
    for (at, &(i, j, weight)) in program.quadratic.iter().enumerate() {
        if weight > 0.0 || products[i].replace(at).is_some() || products[j].replace(at).is_some() {
            return Err(refuse(format_args!("`{} * {}` has the wrong sign or shares a factor", name(i), name(j))));
        }
    }
    if let Some(j) = (0..problem.columns()).find(|&j| program.cost[j] != 0.0 || program.lower[j] != 0.0) {
        return Err(refuse(format_args!("`{}` has a linear cost or a lower bound other than 0", name(j))));
    }
    let packs = |row: usize| program.constants[row] >= 0.0 && program.entries(row).all(|(_, weight)| weight <= 0.0);
    if !(0..program.rows()).all(packs) {
        return Err(refuse("a constraint has a negative coefficient or right-hand side"));
    }
    Ok(products)
}

pub(super) fn solve(problem: &Arc<Problem>, best: &Best, control: &Control) -> Result<Found> {
    let (program, products) = (&problem.program, check(problem)?);
    let sides = Sides::of(problem).ok_or_else(|| refuse("the variables do not fall into two separate sets"))?;
    let mut most = program.upper.clone();
    for row in 0..program.rows() {
        program.entries(row).for_each(|(j, weight)| most[j] = most[j].min(program.constants[row] / -weight));
    }
    let mut relaxation = Program { offset: program.offset, ..Program::default() };
    for &(i, j, weight) in &program.quadratic {
        if most[i] == 0.0 || most[j] == 0.0 {
            (most[i], most[j]) = (0.0, 0.0);
        } else if most[i].max(most[j]).is_infinite() {
            let ray: Vec<f64> =
                (0..most.len()).map(|k| f64::from((k == i || k == j) && most[k].is_infinite())).collect();
            return Err(unbounded(problem, &ray));
        }
        let share = relaxation.add_variable(0.0, 1.0);
        relaxation.cost[share] = weight * most[i] * most[j];
    }
    for row in 0..program.rows() {
        let entries = program.entries(row).filter_map(|(j, weight)| Some((products[j]?, weight * most[j])));
        relaxation.add_nonnegative(entries, program.constants[row]);
    }
    let outcome = Live::new(relaxation, control.backend).solve(control)?;
    let bound = outcome.bound();
    problem.offer(&program.lower, best);
    let shares = outcome.into_point().map(|point| point.x).unwrap_or_default();
    let (mut random, mut local) =
        (Xoshiro256PlusPlus::seed_from_u64(control.seed), LocalSearch::new(problem, control.seed));
    for _ in (0..DRAWS).take_while(|_| !shares.is_empty() && control.stopped().is_none() && bound < best.cutoff()) {
        let drawn: Vec<bool> = shares.iter().map(|&share| random.random::<f64>() < share).collect();
        let mut x = vec![0.0; problem.columns()];
        for side in &sides.columns {
            let mut part = vec![0.0; x.len()];
            side.iter().filter(|&&j| products[j].is_some_and(|at| drawn[at])).for_each(|&j| part[j] = most[j]);
            let load = |row: usize| 1.0 - program.row_value(row, &part) / program.constants[row];
            let excess = (0..program.rows()).map(load).fold(1.0, f64::max);
            side.iter().for_each(|&j| x[j] = part[j] / excess);
        }
        local.improve(&x, best, control)?;
        control.report("rounding", best.objective(), bound);
    }
    super::conclude(problem, best, bound, control)
}
