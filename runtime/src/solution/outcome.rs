//! All that a policy does in one scenario, for the plots.

use super::Solution;
use crate::conic::Scenario;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Id;

pub(crate) struct Outcome {
    /// In the model's own sense.
    pub objective: f64,
    values: Vec<f64>,
}

impl Outcome {
    /// `None` for a variable that the answer does not decide there.
    pub fn value(&self, id: Id) -> Option<f64> {
        self.values.get(id.index()).copied().filter(|value| value.is_finite())
    }
}

impl Solution {
    pub(crate) fn outcome(&self, scenario: &Scenario) -> Result<Outcome> {
        let (root, state) = (self.root(), self.state(&self.fill(scenario)?)?);
        let objective = root.sense.sign() * root.evaluate(&root.objective, &state.values);
        if !state.has_recourse || !objective.is_finite() {
            return Err(Error::new(ErrorKind::Infeasible, "the answer has no recourse in this scenario"));
        }
        Ok(Outcome { objective, values: state.values })
    }
}
