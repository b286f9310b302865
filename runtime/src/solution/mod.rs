//! Answers, in the user's own variables: values, policies, worst cases, duals, and checks of them.

mod check;
mod comparison;
mod diagnosis;
mod distributed;
mod distribution;
mod evaluate;
mod foreign;
mod improve;
#[cfg(feature = "report")]
mod outcome;
mod point;
mod policy;
mod recover;
mod rolling;
mod simulate;
mod verify;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use nalgebra::DVector;

pub use comparison::{Approach, Comparison, Trial};
pub use distribution::Distribution;
#[cfg(feature = "report")]
pub(crate) use outcome::Outcome;
pub use point::Point;
pub(crate) use point::{all_coordinates, scenario_of, scenario_over};
pub use policy::{Coefficients, Policy};
pub(crate) use recover::Formula;
pub use simulate::Simulation;
pub use verify::{Failure, Uncertain, Verification};

use crate::deadline::{Deadline, TO_CLOSE, out_of_time};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Decided, Family, Label, Model, Recourse, Shape};
use crate::methods::Found;
use crate::options::{Backend, Options, Stop};
use crate::progress::{Event, Progress};
use crate::reliance::Reliance;
use crate::solve::{Control, Record, gap, watch};
use crate::tolerance::SOLVED;

/// The least time that a call on a solution gets, however short the limit of its solve.
const LEAST_TIME: Duration = Duration::from_millis(400);
/// From this many terms on, a check works under watch.
const WATCHED_TERMS: usize = 20_000;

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
    /// The state of the run after it.
    pub progress: Progress,
}

impl Improvement {
    /// The step that made it, for people to read.
    pub fn by(&self) -> &str {
        self.progress.step
    }
}

/// Decisions, what they are guaranteed to achieve, and how far from optimal that can be.
#[derive(Clone)]
pub struct Solution {
    model: Model,
    pub(crate) found: Found,
    options: Options,
    record: Record,
    history: Vec<Improvement>,
    elapsed: Duration,
    /// The affine rule that an affine rule of the dual model stands for.
    primal: Arc<OnceLock<Option<Found>>>,
    /// The decisions of a model that `to_two_stage` turned into uncertainty.
    adversary: Arc<OnceLock<Result<Vec<f64>>>>,
    /// How far each parameter of the written model may be off in a scenario.
    rooms: Arc<OnceLock<Vec<f64>>>,
    /// Of a model with distributions. `found` then has its decisions alone.
    expanded: Option<Arc<distributed::Expanded>>,
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields.field("status", &self.status()).field("objective", &self.objective()).field("bound", &self.bound());
        fields.finish_non_exhaustive()
    }
}

impl Solution {
    pub(crate) fn new(model: &Model, found: Found, options: Options, record: Record) -> Self {
        let improvements = record.events.iter().filter(|progress| progress.event == Event::Improved);
        let history = improvements.map(|&progress| Improvement { progress }).collect();
        let (elapsed, primal, adversary, rooms) = Default::default();
        // What the callback holds, such as a channel's sender, must be released when the solve ends.
        let options = Options { callback: None, start: None, ..options };
        Self {
            model: model.clone(),
            found,
            options,
            record,
            history,
            elapsed,
            primal,
            adversary,
            rooms,
            expanded: None,
        }
    }

    /// The same answer, with this long for each later call that has to search: `verify`, `worst_case`, `best_at`, a policy
    /// that solves its second stage, and the values after `to_two_stage`. Until this is called they have the limit of the
    /// solve, or 60 s if it had none.
    #[must_use]
    pub fn with_time_limit(self, limit: Duration) -> Self {
        let (primal, adversary, rooms) = Default::default();
        let expanded = self
            .expanded
            .as_deref()
            .map(|own| Arc::new(distributed::Expanded { robust: own.robust.clone().with_time_limit(limit), ..*own }));
        Self { options: self.options.time_limit(limit), expanded, primal, adversary, rooms, ..self }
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

    /// The steps of the run and its improvements, in order; thinned on long runs. Each prints as a line.
    pub fn log(&self) -> &[Progress] {
        &self.record.events
    }

    /// The step that found the decisions, for people to read.
    pub fn objective_by(&self) -> &str {
        self.record.objective_by.unwrap_or_default()
    }

    /// The step that proved the bound, if there is one.
    pub fn bound_by(&self) -> Option<&str> {
        self.record.bound_by.filter(|_| self.found.bound.is_finite())
    }

    /// The solver whose word the run took for something that hedgerow did not prove, or `None` if it proved everything.
    /// The bound and the status are then as good as that word, and so is the objective where the solver searched for the
    /// worst scenario. [`verify`](Self::verify) takes no solver's word.
    pub fn rests_on(&self) -> Option<Reliance> {
        self.record.trust.reliance
    }

    /// The first thing that another solver did wrong in the run.
    pub(crate) fn solver_fault(&self) -> Option<&str> {
        self.record.trust.fault.as_deref()
    }

    /// The value of a `var`: an `f64`, a `DVector`, a `DMatrix` or an ordered map.
    ///
    /// After [`to_two_stage`](Model::to_two_stage) the written variables are no longer decisions. The first call then
    /// solves for them, within the time limit, and later calls reuse the result. If that solve finds nothing the values are
    /// NaN, and [`try_value`](Self::try_value) says why.
    ///
    /// # Panics
    ///
    /// If the handle belongs to an unrelated model, which `try_value` returns as an error.
    #[track_caller]
    pub fn value<V: Decided>(&self, variable: &V) -> <V::Shape as Shape>::Value {
        match variable.var().find(&self.model) {
            Ok(family) => {
                variable.var().shaped(&self.values_of(family).unwrap_or_else(|_| vec![f64::NAN; family.layout.len()]))
            }
            Err(error) => panic!("{error}"),
        }
    }

    /// As [`value`](Self::value), with an `Index` error for a handle from an unrelated model, and a `Limit`, `Solver`,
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
        if let Some(expanded) = &self.expanded {
            return expanded.robust.dual(label);
        }
        let (statement, solved) = (label.find(&self.model)?, &self.primal().model);
        let lost = solved
            .steps()
            .take_while(|step| (statement as usize) < step.parent.statements.len())
            .find(|step| !step.keeps_duals || step.rescaled.contains(&statement));
        let Some(duals) = self.primal().duals.as_ref().filter(|_| lost.is_none()) else {
            let why = match lost {
                Some(step) if step.keeps_duals => {
                    format!("the step `{}` rewrites this constraint; state it in a convex form", step.name)
                }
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

    /// Does the work behind a policy or a check, which reports nothing. It has its own time, unless it is part of a call that
    /// has. It may need cones that the back end for the answer lacks.
    fn timed<T>(&self, work: impl FnOnce(&Control) -> Result<T>) -> Result<T> {
        let (outer, limit) = (Deadline::current(), self.options.time_limit.unwrap_or(TO_CLOSE).max(LEAST_TIME));
        let (is_outermost, deadline) = (outer.is_none(), outer.unwrap_or_else(|| Deadline::new(Some(limit))));
        let options = self.options.clone().gap(self.options.gap.min(SOLVED)).backend(Backend::Auto);
        let control = Control::silent(&options, deadline);
        control.during(|| work(&control)).map_err(|error| match error.kind() {
            ErrorKind::Limit if is_outermost => {
                Error::new(ErrorKind::Limit, format!("the call ran out of its {limit:?}"))
                    .note("`Solution::with_time_limit` gives it longer")
            }
            _ => error,
        })
    }

    /// As [`Self::timed`], for work on a large model that may be slow to look at the deadline.
    fn watched<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &Control) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let model = &self.found.model;
        self.timed(|control| {
            if model.rows.terms() + model.objective.len() < WATCHED_TERMS {
                return work(self, control);
            }
            let solution = self.clone();
            watch(control, || Duration::from_millis(60), move |control| work(&solution, control))
                .unwrap_or_else(|| Err(out_of_time()))
        })
    }
}
