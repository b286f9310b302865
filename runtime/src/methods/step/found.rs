//! What a method returns.

use std::sync::Arc;

use crate::conic::Scenario;
use crate::ir::Model;
use crate::options::Stop;

/// Where a cut was taken: the values of the decisions, and a scenario.
pub(crate) type Site = Arc<(Vec<f64>, Scenario)>;

/// Decisions, what they achieve, and a bound, all for minimizing `Draft::objective`.
///
/// A method that has no decisions returns an error instead: `Infeasible` or `Unbounded` where that is proven,
/// else `Limit` with the bound so far, again in the minimized sense.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    /// The model that was asked about, or one derived from it by equivalences and restrictions.
    pub model: Model,
    /// A value for each symbol of `model`; only the decisions' matter. Any recourse that `model` still has is
    /// decided by solving the second stage.
    pub values: Vec<f64>,
    pub objective: f64,
    pub bound: f64,
    /// For each row of `model`, the rate at which the optimum rises with the row's constant.
    pub duals: Option<Vec<f64>>,
    pub stop: Stop,
    /// Scenarios that the bound rests on, the worst for the objective first.
    pub scenarios: Vec<Scenario>,
    /// Where the cuts that it rests on were taken.
    pub sites: Vec<Site>,
}

impl Found {
    pub fn new(model: &Model, values: Vec<f64>, objective: f64, bound: f64, stop: Stop) -> Self {
        Self {
            model: model.clone(),
            values,
            objective,
            bound,
            duals: None,
            stop,
            scenarios: Vec::new(),
            sites: Vec::new(),
        }
    }
}
