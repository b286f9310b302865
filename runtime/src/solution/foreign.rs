//! Decisions by name, so that those of one model can be tried in another.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Solution, Verification};
use crate::conic::Scenario;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Model, Role, Symbol};
use crate::methods::Found;
use crate::options::{Options, Start, Stop};
use crate::reformulate::pieces;

impl Solution {
    /// Every scalar that is decided now, by a name such as `X01` or `stock[2]`, in the order of declaration.
    pub fn values(&self) -> Result<IndexMap<String, f64>, Error> {
        let stated = self.model.steps().last().map_or(&self.model, |step| &step.parent);
        let families = stated.families.iter().filter(|family| family.declared == Role::Decision);
        let ids = families.flat_map(|family| family.ids()).filter(|&id| stated[id].is_decision());
        ids.map(|id| Ok((stated.name(id), self.decision(id)?))).collect()
    }
}

impl Options {
    /// Begins from the decisions and the scenarios of an earlier solution, matched by name, after the data has changed. What
    /// has no match is left out, and a scenario that the set no longer holds is moved into it. A start changes the time that
    /// a solve takes, and never what its answer claims.
    #[must_use]
    pub fn start(self, solution: &Solution) -> Self {
        let (model, Found { model: solved, values, scenarios, sites, .. }) = (solution.model(), &solution.found);
        let is_own = |id: &Id| id.index() < model.symbols.len() && values[id.index()].is_finite();
        let decided: Vec<Id> = solved.ids(Symbol::is_decision).filter(is_own).collect();
        let uncertain: Vec<Id> = model.ids(Symbol::is_parameter).collect();
        let plan = |values: &[f64]| decided.iter().map(|id| values[id.index()]).collect();
        let point = |own: &Scenario| uncertain.iter().map(|&id| own.get(id).unwrap_or(f64::NAN)).collect();
        let [decisions, parameters] =
            [&decided, &uncertain].map(|ids| ids.iter().map(|&id| model.name(id)).zip(0..).collect());
        let (scenarios, sites) =
            (scenarios.iter().map(point).collect(), sites.iter().map(|site| [plan(&site.0), point(&site.1)]).collect());
        Self { start: Some(Arc::new(Start { decisions, values: plan(values), parameters, scenarios, sites })), ..self }
    }
}

impl Model {
    /// How the decisions of another model's solution, matched by name, do against the constraints and bounds of this one.
    /// A second stage is solved in each scenario. For their worst objective, [`fix`](Self::fix) them and solve.
    ///
    /// # Errors
    ///
    /// `Index` if the solution has no value for a decision here, and `Unsupported` for more than two stages.
    pub fn check(&self, solution: &Solution) -> Result<Verification, Error> {
        pieces(self.without_distributions("check")?)
            .map_err(|error| error.note("`fix` the decisions and solve, to see what a policy can do with them"))?;
        let mut known = solution.values()?;
        let derived = solution.found.model.ids(Symbol::is_decision).filter(|_| self.step.is_some());
        derived
            .for_each(|id| _ = known.entry(solution.found.model.name(id)).or_insert(solution.found.values[id.index()]));
        let mut values = vec![0.0; self.symbols.len()];
        values[Id::ONE.index()] = 1.0;
        for id in self.ids(Symbol::is_decision) {
            let name = self.name(id);
            let missing = || Error::new(ErrorKind::Index, format!("the solution has no value for `{name}`"));
            values[id.index()] = *known.get(&name).ok_or_else(missing)?;
        }
        let rows = Draft { objective: Expr::default(), objective_statement: None, step: None, ..self.draft() }.finish();
        let found = Found::new(&rows, values, 0.0, 0.0, Stop::GapClosed);
        Solution::new(&rows, found, solution.options.clone(), Default::default()).verify()
    }
}
