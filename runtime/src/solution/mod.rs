//! Answers, in the user's own variables: values, policies, worst cases, duals, and checks of them.

mod check;
mod diagnosis;
mod improve;
mod point;
mod policy;
mod recover;
mod simulate;
mod verify;

use std::sync::OnceLock;
use std::time::Duration;

use nalgebra::DVector;

pub use point::Point;
pub(crate) use point::{all_coordinates, scenario_of};
pub use policy::{Coefficients, Policy};
pub(crate) use recover::Formula;
pub use simulate::Simulation;
pub use verify::{Uncertain, Verification};

use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Decided, Family, Label, Model, Recourse, Shape};
use crate::methods::Found;
use crate::options::{Options, Progress, Stop};
use crate::solve::{Control, gap};
use crate::tolerance::SOLVED;

/// How much is proven about an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The gap is at most the one asked for.
    Optimal,
    /// The decisions meet every constraint in every scenario, and better ones may exist.
    Feasible,
}

/// A moment at which the objective or the bound improved.
#[derive(Clone, Debug, PartialEq)]
pub struct Improvement {
    by: &'static str,
    /// The state of the run after it.
    pub progress: Progress,
}

impl Improvement {
    /// The step that made it, for people to read.
    pub fn by(&self) -> &str {
        self.by
    }
}

/// Decisions, what they are guaranteed to achieve, and how far from optimal that can be.
#[derive(Clone)]
pub struct Solution {
    model: Model,
    pub(crate) found: Found,
    options: Options,
    history: Vec<Improvement>,
    elapsed: Duration,
    /// The affine rule that an affine rule of the dual model stands for.
    primal: OnceLock<Option<Found>>,
    /// The decisions of a model that `to_two_stage` turned into uncertainty.
    adversary: OnceLock<Result<Vec<f64>>>,
    /// How far each parameter of the written model may be off in a scenario.
    rooms: OnceLock<Result<Vec<f64>>>,
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields.field("status", &self.status()).field("objective", &self.objective()).field("bound", &self.bound());
        fields.finish_non_exhaustive()
    }
}

impl Solution {
    pub(crate) fn new(model: &Model, found: Found, options: Options, control: &Control) -> Self {
        let history = control.history().into_iter().map(|(progress, by)| Improvement { by, progress }).collect();
        let (primal, adversary, rooms) = Default::default();
        // What the callback holds, such as a channel's sender, must be released when the solve ends.
        let options = Options { callback: None, ..options };
        Self { model: model.clone(), found, options, history, elapsed: control.elapsed(), primal, adversary, rooms }
    }

    /// The model that was solved. The status, objective and bound speak of it.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// What the decisions are guaranteed to achieve, in every scenario.
    pub fn objective(&self) -> f64 {
        self.model.sense.sign() * self.found.objective + 0.0
    }

    /// No decisions can do better than this. Infinite where nothing is known.
    pub fn bound(&self) -> f64 {
        self.model.sense.sign() * self.found.bound + 0.0
    }

    /// The distance between objective and bound, over the larger of 0.01 and the objective's magnitude.
    pub fn gap(&self) -> f64 {
        gap(self.found.objective, self.found.bound)
    }

    /// `Optimal` when the gap is at most the one asked for.
    pub fn status(&self) -> Status {
        if self.gap() <= self.options.gap { Status::Optimal } else { Status::Feasible }
    }

    /// Why the run ended.
    pub fn stop(&self) -> Stop {
        match (self.status(), self.found.stop) {
            (Status::Optimal, _) => Stop::GapClosed,
            (_, Stop::GapClosed) => Stop::MethodExhausted,
            (_, stop) => stop,
        }
    }

    /// How long the solve took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// What each method contributed to the objective and the bound, in order; thinned on long runs.
    pub fn history(&self) -> &[Improvement] {
        &self.history
    }

    /// The value of a `var`: an `f64`, a `DVector`, a `DMatrix` or an ordered map.
    ///
    /// After [`to_two_stage`](Model::to_two_stage) the written variables are no longer decisions. The first call then
    /// solves for them, with no time limit, and later calls reuse the result.
    ///
    /// # Panics
    ///
    /// If the handle belongs to an unrelated model, or if that solve fails. [`try_value`](Self::try_value) returns both
    /// as errors.
    #[track_caller]
    pub fn value<V: Decided>(&self, variable: &V) -> <V::Shape as Shape>::Value {
        match self.try_value(variable) {
            Ok(value) => value,
            Err(error) => panic!("{error}"),
        }
    }

    /// As [`value`](Self::value), with an `Index` error for a handle from an unrelated model, and a `Solver`,
    /// `Unsupported` or `TooLarge` error where the solve after `to_two_stage` fails.
    pub fn try_value<V: Decided>(&self, variable: &V) -> Result<<V::Shape as Shape>::Value, Error> {
        Ok(variable.var().shaped(&self.values_of(variable.var().find(&self.model)?)?))
    }

    /// One number for each element of a family of decisions.
    pub(crate) fn values_of(&self, family: &Family) -> Result<Vec<f64>> {
        family.ids().map(|id| self.decision(id)).collect()
    }

    /// How an `exists` variable is decided once the uncertainty is seen.
    pub fn policy<S: Shape>(&self, variable: &Recourse<S>) -> Policy<'_, S> {
        Policy { solution: self, variable: variable.clone() }
    }

    /// The rate at which the optimum changes with each right-hand side of a labelled constraint. Where the answer is a
    /// decision rule that is not proven optimal, it is the rate of the best such rule.
    pub fn dual(&self, label: &Label) -> Result<DVector<f64>, Error> {
        let (statement, solved) = (label.find(&self.model)?, &self.primal().model);
        let lost = solved
            .steps()
            .take_while(|step| (statement as usize) < step.parent.statements.len())
            .find(|step| !step.keeps_duals);
        let Some(duals) = self.primal().duals.as_ref().filter(|_| lost.is_none()) else {
            let why = match lost {
                Some(step) => format!("the {} does not keep the constraints apart", step.name),
                None => {
                    "they need a convex model with no integers, solved as one program or to optimality by `ccg`".into()
                }
            };
            return Err(Error::new(ErrorKind::Unsupported, format!("this answer has no dual values: {why}")));
        };
        let mut rates = DVector::zeros(self.model.statements[statement as usize].instances as usize);
        for (row, dual) in solved.rows.iter().zip(duals).filter(|(row, _)| row.origin.statement == statement) {
            if let Some(rate) = rates.get_mut(row.origin.instance as usize) {
                *rate += self.model.sense.sign() * f64::from(row.origin.shift) * dual;
            }
        }
        Ok(rates)
    }

    /// For the solves behind a policy or a check, which report nothing and have their own time. They may need cones
    /// that the back end for the answer lacks.
    fn control(&self) -> Control {
        let options = Options { time_limit: None, gap: self.options.gap.min(SOLVED), ..self.options.clone() };
        let options = options.backend(crate::options::Backend::Auto);
        Control::new(&options, false).inner()
    }
}
