//! microlp, through good_lp. It gives points and duals, but no certificates, so those come from the next engine.

use good_lp::{DualValues, Expression, ProblemVariables, Solution, SolutionWithDual, SolverModel, WithTimeLimit};

use super::{Ending, Engine, Proposal, guarded};
use crate::error::Result;
use crate::solve::{Cone, Control, Program};
use crate::tolerance::Accuracy;

pub(in crate::solve) struct Microlp;

impl Engine for Microlp {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let mut problem = ProblemVariables::new();
        let add = |(&lower, &upper): (&f64, &f64)| problem.add(good_lp::variable().min(lower).max(upper));
        let variables: Vec<_> = program.lower.iter().zip(&program.upper).map(add).collect();
        let objective: Expression = program.cost.iter().zip(&variables).map(|(&cost, &variable)| cost * variable).sum();
        guarded(|| {
            let (mut model, mut rows) = (problem.minimise(objective).using(good_lp::microlp), Vec::new());
            for (cone, row) in program.blocks().map(|(cone, rows)| (cone, rows.start)) {
                let left: Expression = program.entries(row).map(|(j, value)| value * variables[j]).sum();
                let side = -program.constants[row];
                rows.push(model.add_constraint(if cone == Cone::Zero(1) { left.eq(side) } else { left.geq(side) }));
            }
            let seconds = control.remaining().as_secs_f64();
            let Ok(mut solution) = model.with_time_limit(seconds.min(1e9)).solve() else { return Ok(None) };
            let x = variables.iter().map(|&variable| solution.value(variable)).collect();
            let prices = solution.compute_dual();
            // A solve that ran out of time has a point, but its duals are NaN.
            let duals: Option<_> = rows.into_iter().map(|row| Some(prices.dual(row)).filter(|z| !z.is_nan())).collect();
            let ending = if duals.is_some() { Ending::Optimum } else { Ending::Stopped };
            Ok(Some(Proposal::new(ending, x, duals.unwrap_or_default(), Accuracy::VERTEX)))
        })
    }
}
