//! The search of every piece for decisions that are given, which is how an answer is verified.

use super::Generation;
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
    let mut generation = Generation::new(model, Method::Ccg).or_else(|_| Generation::new(model, Method::Auto))?;
    let room = promised - model.evaluate(&split_objective(model).0, values);
    let slack = 0.5 * SOLVED * promised.abs().max(1.0);
    let (mut scenarios, mut bound) = (Vec::new(), 0.0f64);
    generation.maximizer.fix(model, values);
    for at in 0..generation.parts.len() {
        let room = generation.parts[at].piece.level.map_or(room, |id| values[id.index()]);
        let goal = Goal { floor: room + slack, slack, enough: f64::INFINITY };
        let Some((worst, allowed)) = generation.search(at, values, goal, true, control)? else {
            return Ok((scenarios, f64::INFINITY));
        };
        let piece = &generation.parts[at].piece;
        bound = bound.max(match (piece.cost.is_empty(), piece.recourse.is_empty()) {
            (false, _) => worst.bound - room,
            (true, false) if worst.bound <= allowed => 0.0,
            (true, false) => f64::INFINITY,
            (true, true) => worst.bound,
        });
        scenarios.push(worst.scenario);
    }
    Ok((scenarios, bound))
}
