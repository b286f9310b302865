//! A second solve that keeps the worst-case guarantee and is best at one scenario. Many policies share the best
//! guarantee, and most are needlessly bad elsewhere (de Ruiter, Brekelmans and den Hertog, The Impact of the Existence of
//! Multiple Adjustable Robust Solutions, 2016).

use super::recover::{Definitions, resolved};
use super::{Point, Solution, all_coordinates, scenario_of};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Content, Expr, Id, Relation, Role, Row, Step, Substitution, Symbol};
use crate::methods::{self, Found, last_uncertain};
use crate::options::Method;
use crate::reformulate::copy_variables;
use crate::reliance::Reliance;
use crate::solve::{Control, gap_scale};
use crate::tolerance::NEGLIGIBLE;

impl Solution {
    /// Among the policies of this kind with this guarantee, the one whose objective is best in the `nominal` scenario,
    /// which has every `forall` parameter in the order of declaration.
    ///
    /// It solves again with the same options. A `Limit` error carries this solution's [`bound`](Self::bound).
    pub fn best_at(&self, nominal: &(impl Point + ?Sized)) -> Result<Solution, Error> {
        self.refuse_distributions("best_at", "state the nominal cost as a constraint or in the objective")?;
        let (root, solved) = (self.root(), &self.primal().model);
        let values = self.start(&scenario_of(root, &all_coordinates(root), nominal.coordinates())?);
        // A recovered primal rule has its decisions fixed, which the second solve would have to undo.
        let base = match resolved(&self.found.model).or(last_uncertain(solved)) {
            Some(dualized) if !solved.is(&self.found.model) => &crate::reformulate::with_rule(
                dualized,
                crate::Rule::Affine,
                &dualized.ids(Symbol::is_recourse).collect::<Vec<_>>(),
            )?,
            Some(base) => base,
            None => return Ok(self.clone()),
        };
        let guarantee = self.found.objective + NEGLIGIBLE * gap_scale(self.found.objective);
        let (mut draft, contents) = (base.draft(), base.contents());
        let origin = draft.objective_origin().auxiliary();
        draft.rows.push_at_most(&(base.objective.clone() - guarantee), origin);
        let mut at_nominal = Substitution::fixing(base.ids(Symbol::is_parameter), &values);
        let recourse: Vec<Id> = base.ids(Symbol::is_recourse).collect();
        let first = copy_variables(&mut draft, &recourse, "nominal", |_, _| Role::Decision);
        recourse.iter().enumerate().for_each(|(at, &id)| at_nominal.set(id, first.offset(at)));
        let holds = |test: &Expr| base.evaluate(test, &values) <= 0.0;
        for row in base.rows.iter().filter(|row| Content::of(row.terms, &contents).recourse) {
            if base.regions[row.origin.region as usize].iter().all(holds) {
                at_nominal.push(&mut draft, Row { origin: row.origin.auxiliary().in_region(0), ..row })?;
            }
        }
        let (definitions, mut objective) = (Definitions::new(base), root.objective.clone());
        loop {
            let defined: Vec<(Id, Expr)> = draft
                .leaves(&objective)
                .into_iter()
                .filter_map(|id| Some((id, definitions.choose(id, holds)?)))
                .collect();
            if defined.is_empty() {
                break;
            }
            objective = Substitution::from_iter(defined).apply(&mut draft, &objective)?;
        }
        draft.objective = at_nominal.apply(&mut draft, &objective)?;
        let reason = "the guarantee becomes a constraint, and the objective is that of one scenario";
        let second = draft.finish_step(Step::new(base, "nominal objective", Relation::Restriction, reason));
        let control = Control::new(&self.options, false);
        let (found, second_record) = control.recording(|| methods::solve(&second, Method::Auto, &control));
        let mut record = self.record.clone();
        record.trust.reliance = Reliance::joined(self.rests_on(), second_record.trust.reliance);
        let found = found.map_err(|error| match error.kind() {
            // The second solve's own bound is on the nominal objective, and says nothing of the guarantee.
            ErrorKind::Limit => record.trust.label(error.with_bound(self.bound())),
            _ => record.trust.label(error),
        })?;
        let found = Found {
            objective: guarantee,
            bound: self.found.bound,
            duals: None,
            stop: self.found.stop,
            scenarios: Vec::new(),
            ..found
        };
        let (primal, adversary) = Default::default();
        Ok(Solution { found, record, primal, adversary, elapsed: self.elapsed + control.elapsed(), ..self.clone() })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::prelude::*;

    /// No public call gives the second solve less time than the first.
    #[test]
    fn a_stopped_second_solve_carries_the_bound_of_the_first() -> Result<(), Error> {
        // The norm calls for an interior-point method, which takes no step without time.
        let m = model! { forall u in 1..=4 { exists y(u); maximize y; norm2([y, 4]) <= 4 + u; } }?;
        let mut solution = m.with_rule(Rule::Static)?.solve()?;
        solution.options.time_limit = Some(Duration::ZERO);
        let error = solution.best_at(&2.0).expect_err("no time");
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert!(error.bound().is_some_and(|bound| (bound - 3.0).abs() < 1e-6), "{:?}", error.bound());
        Ok(())
    }
}
