//! A model with no recourse: its counterpart where it has one, else cutting planes.

use std::time::Duration;

use super::deterministic::{self, Prepared, conflict};
use super::generation::Generation;
use super::step::{self, Findings, Found, Step};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Recovery, Relation};
use crate::options::{Method, Stop};
use crate::progress::Event;
use crate::reformulate::convexity::with_cones;
use crate::reformulate::{counterpart, partial_counterpart, plain_counterpart, with_polytopes};
use crate::solve::Control;

/// The counterpart, or else why the cutting planes must do without one.
pub(super) fn derive(model: &Model) -> Result<Result<Model>> {
    let has_no_plain_form = || plain_counterpart(model).is_err_and(|error| error.kind() == ErrorKind::Unsupported);
    match counterpart(model) {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Err(error)),
        // Too large a matrix leaves the cutting planes; too many terms is the user's limit.
        Err(error) if error.kind() == ErrorKind::TooLarge && has_no_plain_form() => Ok(Err(error)),
        // A worst case may leave a cone where the row had none, as `y * z >= u` does.
        Ok(derived) if derived.relation() == Relation::Equivalent => with_cones(&derived).map(Ok),
        derived => derived.map(Ok),
    }
}

/// The steps for a model, given what [`derive`] made of it.
pub(super) fn steps(model: &Model, derived: &Result<Model>) -> Result<Vec<Step>> {
    Ok(match derived {
        Ok(derived) if derived.is(model) => vec![Prepared::new(model)?.step()],
        Ok(exact) if exact.relation() == Relation::Equivalent => {
            let rest = cutting_planes(model, "where the counterpart proves too hard", |model| Ok(model.clone()));
            vec![solve_exact(model, exact)?.decisive(), rest.last_resort()]
        }
        Ok(restricted) => {
            let (name, restricted) = ("restriction", restricted.clone());
            let first = Step::new(name, "the counterpart gives decisions", move |findings, control| {
                let solved = deterministic::solve(&restricted, &control.restricted(name));
                findings.consider(name, solved.map(|found| Found { duals: None, ..found }), control)
            });
            vec![first.share(0.7), cutting_planes(model, "since the counterpart is a restriction", partial_counterpart)]
        }
        Err(error) => {
            let planes = cutting_planes(model, &format!("since {}", error.headline()), partial_counterpart);
            enclosed(model).into_iter().chain([planes]).collect()
        }
    })
}

/// For a dual model or a two-stage form under a rule. Its multipliers lie in cones, which planes close in on only from outside.
fn enclosed(model: &Model) -> Option<Step> {
    let mut recoveries = model.steps().flat_map(|step| &step.recoveries);
    let is_dual = recoveries.any(|recovery| matches!(recovery, Recovery::Resolve | Recovery::WorstCase(_)));
    let (name, purpose, model) = ("enclosing polytope", "the rows at its vertices give decisions", model.clone());
    let step = Step::new(name, purpose, move |findings, control| {
        let restricted = with_polytopes(&model).and_then(|wider| plain_counterpart(&wider));
        let solved = restricted.and_then(|restricted| deterministic::solve(&restricted, &control.restricted(name)));
        findings.consider(name, solved.map(|found| Found { duals: None, ..found }), control)
    });
    is_dual.then(|| step.share(0.5))
}

fn solve_exact(model: &Model, exact: &Model) -> Result<Step> {
    let (prepared, model, exact) = (Prepared::new(exact)?, model.clone(), exact.clone());
    let (name, purpose) = prepared.describe();
    Ok(Step::new(name, purpose, move |findings, control| {
        let attempt = control.clone().expendable();
        match attempt.during(|| prepared.run(findings, &attempt)) {
            Err(error) if error.kind() == ErrorKind::Infeasible => Err(explain(error, &model, &exact, control)),
            Err(error) if error.kind() == ErrorKind::Limit && control.stopped().is_none() => {
                control.announce(name, Event::Skipped);
                Ok(Stop::TimeLimit)
            }
            stop => stop,
        }
    }))
}

/// On the model that `prepare` makes.
pub(super) fn cutting_planes(model: &Model, reason: &str, prepare: fn(&Model) -> Result<Model>) -> Step {
    let (model, purpose) =
        (model.clone(), format!("{reason}, each row's worst scenario is added until none is violated"));
    Step::new("cutting planes", purpose, move |findings: &Findings, control| {
        Generation::new(&prepare(&model)?, Method::CuttingPlane)?.run(true, findings, control)
    })
}

/// Cutting planes end on an infeasible master, whose scenarios say more than a counterpart's multipliers can.
fn explain(error: Error, model: &Model, exact: &Model, control: &Control) -> Error {
    if model.rows.terms() <= 5000 {
        let brief = control.inner().within(Duration::from_millis(500));
        match step::solve(vec![cutting_planes(model, "", |model| Ok(model.clone()))], &brief) {
            Err(explained) if explained.kind() == ErrorKind::Infeasible => return explained,
            _ => {}
        }
    }
    conflict::explain(error, exact, &[], control)
}
