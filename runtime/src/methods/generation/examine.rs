//! The search of every piece for decisions that are given, which is how an answer is verified.

use super::{Generation, Part};
use crate::conic::Scenario;
use crate::error::Result;
use crate::ir::Model;
use crate::methods::worst::Goal;
use crate::options::Method;
use crate::reformulate::split_objective;
use crate::solve::Control;
use crate::tolerance::SOLVED;

/// The worst scenario of each piece for these decisions, and a bound on how far any row fails or the objective exceeds
/// `promised`; infinite unless that is proven.
pub(crate) fn examine(model: &Model, values: &[f64], promised: f64, control: &Control) -> Result<(Vec<Scenario>, f64)> {
    let mut generation = Generation::new(model, Method::Ccg)?;
    let room = promised - model.evaluate(&split_objective(model).0, values);
    let slack = 0.5 * SOLVED * promised.abs().max(1.0);
    let (goal, mut scenarios, mut bound) =
        (Goal { floor: room + slack, slack, enough: f64::INFINITY }, Vec::new(), 0.0f64);
    generation.maximizer.fix(model, values);
    for at in 0..generation.parts.len() {
        let Some((worst, allowed)) = generation.search(at, values, goal, true, control)? else {
            return Ok((scenarios, f64::INFINITY));
        };
        let Part { piece, oracle, .. } = &generation.parts[at];
        bound = bound.max(match (piece.cost.is_empty(), oracle) {
            (false, _) => worst.bound - room,
            (true, Some(_)) if worst.bound <= allowed => 0.0,
            (true, Some(_)) => f64::INFINITY,
            (true, None) => worst.bound,
        });
        scenarios.push(worst.scenario);
    }
    Ok((scenarios, bound))
}
