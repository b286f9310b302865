//! The benchmark's way in to the engines, which are otherwise private. No part of the API.

use super::engine::{Clarabel, Cold, Dense, Engine, Interior, Microlp};
use super::prepare::{Frame, Presolved};
use super::{Control, Live, Program, certify::Gate};
use crate::options::Backend;

/// The objective and bound that one attempt of the named engine proves for a convex model with no uncertainty.
pub fn attempt(model: &crate::Model, engine: &str) -> Result<(f64, f64), crate::Error> {
    let engine: &dyn Engine = match engine {
        "simplex" => &Cold,
        "interior" => &Interior,
        "dense" => &Dense,
        "microlp" => &Microlp,
        _ => &Clarabel::Usual,
    };
    let program = crate::conic::Lowered::new(model)?.program;
    let (presolved, mut gate) = (Presolved::new(&program), Gate::new(&program));
    let frame = Frame::natural(&presolved.program);
    let proposal = engine.propose(&frame.apply(&presolved.program), &Control::of_pass())?;
    proposal.into_iter().for_each(|proposal| gate.consider(presolved.restore(&frame.restore(proposal))));
    let outcome = gate.finish();
    Ok((outcome.clone().into_point().map_or(f64::INFINITY, |point| point.objective), outcome.bound()))
}

/// Minimizes `cost . x` with `matrix x <= sides` and `0 <= x <= upper`, for each `[cost, upper]` in turn from the basis
/// before, and returns the proven bounds.
pub fn resolve_each(matrix: &[Vec<f64>], sides: &[f64], turns: &[[Vec<f64>; 2]]) -> Result<Vec<f64>, crate::Error> {
    let mut program = Program::default();
    (0..matrix.first().map_or(0, Vec::len)).for_each(|_| _ = program.add_variable(0.0, 1.0));
    for (row, &side) in matrix.iter().zip(sides) {
        program.add_nonnegative(row.iter().map(|weight| -weight).enumerate(), side);
    }
    let (mut live, control) = (Live::new(program, Backend::Simplex), Control::of_pass());
    let solve = |[cost, upper]: &[Vec<f64>; 2]| {
        for (j, (&cost, &upper)) in cost.iter().zip(upper).enumerate() {
            live.set_cost(j, cost);
            live.set_bounds(j, 0.0, upper);
        }
        Ok(live.solve(&control)?.bound())
    };
    turns.iter().map(solve).collect()
}
