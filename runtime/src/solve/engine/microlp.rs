//! microlp, through good_lp. It gives points and duals, but no certificates, so those come from the next engine.

use good_lp::{DualValues, Solution, SolutionWithDual, SolverModel, WithTimeLimit};

use super::brought::question;
use super::{Ending, Engine, Proposal, guarded};
use crate::error::Result;
use crate::solve::{Control, Program};
use crate::solver::Question;
use crate::tolerance::Accuracy;

pub(in crate::solve) struct Microlp;

impl Engine for Microlp {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let Question { problem, variables, rows } =
            question(&Program { integer: vec![false; program.variables()], ..program.clone() });
        guarded(|| {
            let mut model = problem.using(good_lp::microlp);
            let rows: Vec<_> = rows.into_iter().map(|row| model.add_constraint(row)).collect();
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
