//! What every method is made of: steps, which take turns and add to the same findings.

mod findings;
mod found;
mod start;
mod store;
pub(super) mod verdict;

use std::time::Duration;

pub(super) use findings::Findings;
pub(crate) use found::{Found, Site};
pub(super) use start::Beginning;

use crate::error::{Error, ErrorKind, Result};
use crate::ir::Model;
use crate::options::Stop;
use crate::progress::Event;
use crate::solve::Control;

/// No step derives and solves a term in less time than this.
const LEAST_FOR_A_TERM: Duration = Duration::from_nanos(500);

type Work = Box<dyn FnMut(&Findings, &Control) -> Result<Stop>>;

/// One thing that a plan does.
pub(crate) struct Step {
    pub name: &'static str,
    /// What it does and why, as a sentence with no full stop.
    pub purpose: String,
    /// The most that it may take of the time that is left.
    pub share: f64,
    /// Whether it is left out once there is an answer.
    pub is_last_resort: bool,
    /// Whether it is left out unless the run begins from an earlier solution.
    pub needs_start: bool,
    is_decisive: bool,
    patience: Duration,
    terms: usize,
    work: Work,
}

impl Step {
    /// `work` adds what it achieves and proves to the findings, and says why it ended. It may fail with `Infeasible` or
    /// `Unbounded` only where that is true of the model itself.
    pub(super) fn new(
        name: &'static str,
        purpose: impl Into<String>,
        work: impl FnMut(&Findings, &Control) -> Result<Stop> + 'static,
    ) -> Self {
        let (purpose, work) = (purpose.into(), Box::new(work));
        Self {
            name,
            purpose,
            share: 1.0,
            is_last_resort: false,
            needs_start: false,
            is_decisive: false,
            patience: Duration::MAX,
            terms: 0,
            work,
        }
    }

    pub(super) fn share(self, share: f64) -> Self {
        Self { share, ..self }
    }

    /// It is worth no more than this, however much time there is.
    pub(super) fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// It derives at least this many terms, and is skipped where its time cannot suffice for them.
    pub(super) fn terms(self, terms: usize) -> Self {
        Self { terms, ..self }
    }

    /// If it refuses the model as `Unsupported`, the user must hear why, whatever has been found.
    pub(super) fn decisive(self) -> Self {
        Self { is_decisive: true, ..self }
    }

    pub(super) fn after_start(self) -> Self {
        Self { needs_start: true, ..self }
    }

    pub(super) fn last_resort(self) -> Self {
        Self { is_last_resort: true, ..self }
    }
}

/// The terms of a model, and of one copy of its second stage at most.
pub(super) fn size(model: &Model) -> usize {
    model.rows.terms() + model.objective.len() + 1
}

/// Runs the steps until the gap closes or `control` stops. One that fails leaves the work to the next, and the last failure
/// is the error if there is no answer in the end.
pub(super) fn run(steps: Vec<Step>, findings: &Findings, control: &Control) -> Result<Stop> {
    let (mut stop, mut failure, mut was_hurried) = (Stop::MethodExhausted, None::<Error>, false);
    for mut step in steps {
        was_hurried |= stop == Stop::TimeLimit;
        if findings.is_closed(control) || control.stopped().is_some() {
            break;
        } else if (step.is_last_resort && findings.has_answer())
            || (step.needs_start && findings.store().beginning.is_none())
        {
            continue;
        }
        let part = control.share(step.share).within(step.patience);
        if LEAST_FOR_A_TERM.mul_f64(step.terms as f64) > part.remaining() {
            control.announce(step.name, Event::Skipped);
            stop = Stop::TimeLimit;
            continue;
        }
        control.announce(step.name, Event::Started);
        stop = match part.during(|| (step.work)(findings, &part)) {
            Ok(stop) => stop,
            Err(error) => match error.kind() {
                _ if findings.allows(&error) => return Err(error),
                ErrorKind::Unsupported if step.is_decisive && part.stopped().is_none() => return Err(error),
                ErrorKind::Infeasible | ErrorKind::Unbounded => Stop::MethodExhausted,
                // Work that is cut short may fail in any of these ways.
                ErrorKind::Limit | ErrorKind::Solver | ErrorKind::Unsupported | ErrorKind::TooLarge => {
                    let own = if error.kind() == ErrorKind::TooLarge { Stop::SizeLimit } else { Stop::MethodExhausted };
                    failure = Some(error).filter(|_| part.stopped().is_none()).or(failure);
                    part.stopped().unwrap_or(own)
                }
                _ => return Err(error),
            },
        };
    }
    match failure.filter(|_| !findings.has_answer() && control.stopped().is_none()) {
        // With more time, a step that is not too large might have had an answer.
        Some(error) if error.kind() == ErrorKind::TooLarge && was_hurried => Ok(Stop::TimeLimit),
        failure => failure.map_or(Ok(stop), Err),
    }
}

/// Runs the steps for a model of their own, such as a restriction.
pub(super) fn solve(steps: Vec<Step>, control: &Control) -> Result<Found> {
    let findings = Findings::new(control.gap);
    findings.finish(run(steps, &findings, control), control)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;

    #[test]
    fn steps_are_skipped_survive_failures_and_end_with_the_gap() -> Result<()> {
        let model = crate::model! { var x; }?.into_model();
        let finds = move |name, objective, bound| {
            let found = Found::new(&model, Vec::new(), objective, bound, Stop::MethodExhausted);
            Step::new(name, "", move |findings, control| findings.settle(name, Ok(found.clone()), control))
        };
        let fails = |kind| Step::new("fails", "", move |_, _| Err(Error::new(kind, "")));
        let steps = vec![
            finds("huge", 0.0, 0.0).terms(1 << 50),
            fails(ErrorKind::Solver),
            finds("first", 5.0, 3.0),
            finds("needless", 0.0, 0.0).last_resort(),
            fails(ErrorKind::Infeasible),
            finds("second", 3.0, 1.0),
            finds("late", 0.0, 0.0),
        ];
        let control = Control::new(&Options::new(), false);
        let (found, record) = control.recording(|| solve(steps, &control));
        assert_eq!(found.map(|found| (found.objective, found.bound))?, (3.0, 3.0));
        assert_eq!((record.objective_by, record.bound_by), (Some("second"), Some("first")));
        let told = record.events.iter().filter(|line| line.event != Event::Improved);
        assert_eq!(Vec::from_iter(told.map(|line| line.step)), ["huge", "fails", "first", "fails", "second"]);
        assert_eq!(record.events[0].event, Event::Skipped);

        let alone = solve(vec![fails(ErrorKind::Solver)], &Control::of_pass());
        assert!(alone.is_err_and(|error| error.kind() == ErrorKind::Solver));
        Ok(())
    }
}
