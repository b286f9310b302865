//! A rolling horizon: the model is solved again at each stage, with what has been seen and done so far put in.

use std::sync::Arc;

use super::{Point, Simulation, Solution};
use crate::conic::{Geometry, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Id, Interval, Model, Role, Substitution, Symbol, View};

/// The variables that see the same parameters.
struct Stage {
    sees: Vec<Id>,
    variables: Vec<Id>,
}

/// In the order in which they are decided.
fn stages(model: &Model) -> Result<Vec<Stage>> {
    let mut views: Vec<(&[Id], Id)> =
        model.ids(Symbol::is_recourse).filter_map(|id| Some((&model.view(id)?.sees[..], id))).collect();
    views.sort_by_key(|&(sees, id)| (sees.len(), sees, id));
    let stage = |alike: &[(&[Id], Id)]| Stage {
        sees: alike[0].0.to_vec(),
        variables: alike.iter().map(|view| view.1).collect(),
    };
    let stages: Vec<Stage> = views.chunk_by(|a, b| a.0 == b.0).map(stage).collect();
    match stages.windows(2).find(|pair| pair[0].sees.iter().any(|id| pair[1].sees.binary_search(id).is_err())) {
        Some(pair) => Err(Error::unsupported(format!(
            "a rolling horizon needs stages that each see all that the last one saw, and `{}` and `{}` do not",
            model.name(pair[0].variables[0]),
            model.name(pair[1].variables[0])
        ))),
        None => Ok(stages),
    }
}

/// What is left of the model at a stage, whose variables are its decisions. `values` hold the scenario, and `done`.
fn remainder(model: &Model, stage: &Stage, done: &[Id], values: &[f64]) -> Result<Model> {
    let mut draft = Draft { step: None, outline: None, annex: Arc::default(), ..model.without_rows() };
    let mut fixing = Substitution::fixing(done.iter().chain(&stage.sees).copied(), values);
    for &id in done {
        draft[id] = Symbol::new(Role::Decision, Interval::point(values[id.index()]));
    }
    stage.variables.iter().for_each(|&id| draft[id].role = Role::Decision);
    for view in &mut draft.views {
        let unseen = view.sees.iter().copied().filter(|id| stage.sees.binary_search(id).is_err());
        *view = Arc::new(View { sees: unseen.collect(), region: view.region });
    }
    draft.objective = fixing.apply(&mut draft, &model.objective)?;
    let is_open = |id: &Id| model[*id].is_recourse() && done.binary_search(id).is_err();
    model
        .rows
        .iter()
        .filter(|row| model.leaves(row.terms).iter().any(is_open))
        .try_for_each(|row| fixing.push(&mut draft, row))?;
    // What has been seen narrows the set. After a scenario that has left it, the set stays as it was.
    let mut narrowed = draft.clone();
    let is_allowed = |id: &Id| model[*id].bounds.nearest(values[id.index()]) == values[id.index()];
    stage.sees.iter().for_each(|&id| narrowed[id].bounds = Interval::point(values[id.index()]));
    let is_inside = stage.sees.iter().all(is_allowed) && !Geometry::new(&narrowed, 0)?.is_empty();
    Ok(if is_inside { narrowed } else { draft }.finish())
}

impl Solution {
    /// As [`simulate`](Self::simulate), but decides each stage afresh. `solve` is given what is left of the model as it was
    /// written: the past is fixed, the set is narrowed to what has been seen, and the stage's `exists` variables are decided now.
    /// It may apply a rule first.
    ///
    /// Where what is left is `Infeasible`, as it can be outside the set, the stage follows the policy of the last solve.
    ///
    /// # Errors
    ///
    /// `Unsupported` unless each stage sees all that the one before it saw, and any other error of `solve`.
    pub fn simulate_rolling(
        &self,
        scenarios: impl IntoIterator<Item = impl Point>,
        mut solve: impl FnMut(&Model) -> Result<Solution, Error>,
    ) -> Result<Simulation, Error> {
        self.refuse_distributions("simulate_rolling", "`simulate` follows the policy")?;
        let (root, stages) = (self.root(), stages(self.root())?);
        self.simulate_by(scenarios, |scenario: &Scenario| {
            let (mut values, mut latest) = (self.start(scenario), self.clone());
            let mut done: Vec<Id> = root.ids(Symbol::is_decision).collect();
            for stage in &stages {
                let rest = remainder(root, stage, &done, &values)?;
                match solve(&rest) {
                    Ok(solution) if solution.root().is(&rest) => latest = solution,
                    Ok(_) => {
                        return Err(Error::new(
                            ErrorKind::Data,
                            "`solve` must answer the model that it is given, or one derived from it",
                        ));
                    }
                    Err(error) if error.kind() == ErrorKind::Infeasible => {}
                    Err(error) => return Err(error),
                }
                let decided = match latest.root().is(&rest) {
                    true => latest.start(scenario),
                    false => latest.state(scenario)?.values,
                };
                stage.variables.iter().for_each(|id| values[id.index()] = decided[id.index()]);
                done.extend(&stage.variables);
                done.sort_unstable();
            }
            Ok(values)
        })
    }
}
