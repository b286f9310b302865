//! A model with no uncertainty: one conic program if it is convex, else a global search.

pub(super) mod conflict;

use super::nonconvex;
use super::step::verdict::{infeasible, unbounded, undecided};
use super::step::{Findings, Found, Step};
use crate::conic::Lowered;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Terms};
use crate::options::{Method, Stop};
use crate::solve::{self, Control};
use crate::tolerance::SLIVER;

pub(crate) fn solve(model: &Model, control: &Control) -> Result<Found> {
    Prepared::new(model)?.solve(None, control)
}

/// A model with its conic program, or the reason why it has none.
pub(crate) struct Prepared {
    model: Model,
    lowered: Result<Lowered>,
}

impl Prepared {
    pub fn new(model: &Model) -> Result<Self> {
        match Lowered::new(model) {
            Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
            lowered => Ok(Self { model: model.clone(), lowered }),
        }
    }

    /// A global search tells `findings` of each answer on the way.
    fn solve(&self, findings: Option<&Findings>, control: &Control) -> Result<Found> {
        match &self.lowered {
            Ok(lowered) => solve_lowered(&self.model, lowered, control),
            Err(curvature) => {
                nonconvex::solve(&self.model, Method::Auto, findings, control).map_err(|error| match error.kind() {
                    ErrorKind::Unsupported => error.note(format_args!("the model is not convex, since {curvature}")),
                    _ => error,
                })
            }
        }
    }

    pub fn is_convex(&self) -> bool {
        self.lowered.is_ok()
    }

    /// The kind of model, and why it is of that kind.
    pub fn class(&self) -> (String, String) {
        let program = match &self.lowered {
            Ok(lowered) => &lowered.program,
            Err(error) => return ("nonconvex".into(), error.to_string().replace("\n ", "")),
        };
        let (kind, reason) = match () {
            () if program.is_linear() => ("linear", "every row and the objective can be written with linear terms"),
            () if program.cones().all(|(cone, _)| cone.is_linear()) => {
                ("quadratic", "the rows are linear and the objective is a convex quadratic")
            }
            () => ("conic", "every function is convex where it stands, and has a conic form"),
        };
        (format!("{}{kind}", if program.has_integers() { "mixed-integer " } else { "" }), reason.into())
    }

    /// The name and the purpose of its step.
    pub fn describe(&self) -> (&'static str, String) {
        match &self.lowered {
            Err(_) => (nonconvex::NAME, nonconvex::PURPOSE.into()),
            Ok(lowered) if lowered.program.has_integers() => {
                ("branch-and-bound", "it branches on the integer variables".into())
            }
            Ok(_) => {
                ("conic solver", format!("the {} program is solved, and its dual proves the bound", self.class().0))
            }
        }
    }

    /// For a model with the optimum that the findings are about.
    pub fn run(&self, findings: &Findings, control: &Control) -> Result<Stop> {
        findings.settle(self.describe().0, self.solve(Some(findings), control), control)
    }

    pub fn step(self) -> Step {
        let (name, purpose) = self.describe();
        Step::new(name, purpose, move |findings, control| {
            self.run(findings, control).map_err(|error| match error.kind() {
                ErrorKind::Infeasible => conflict::explain(error, &self.model, &[], control),
                _ => error,
            })
        })
        .decisive()
    }
}

fn solve_lowered(model: &Model, lowered: &Lowered, control: &Control) -> Result<Found> {
    let outcome = solve::solve(&lowered.program, control)?;
    let bound = outcome.bound();
    if outcome.is_infeasible() {
        return Err(named_conflict(model, &outcome.conflict().map(|z| lowered.duals(z)).unwrap_or_default()));
    } else if outcome.ray().is_some() {
        return Err(unbounded());
    }
    let point = outcome.into_point().ok_or_else(|| undecided(bound, control))?;
    let found =
        Found::new(model, lowered.values(&point.x), point.objective, bound, control.ending(point.objective, bound));
    Ok(Found { duals: point.duals.map(|z| lowered.duals(&z)), ..found })
}

/// Says that there is no point, and names the statements whose rows the proof weighs.
fn named_conflict(model: &Model, weights: &[f64]) -> Error {
    const SHOWN: usize = 4;
    let sizes =
        || model.rows.iter().zip(weights).map(|(row, weight)| (row, weight.abs() * row.terms.largest_coefficient()));
    let least = 0.1 * SLIVER * sizes().fold(0.0, |most, (_, size)| size.max(most));
    let used: std::collections::BTreeSet<u32> =
        sizes().filter(|pair| pair.1 > least).map(|(row, _)| row.origin.statement).collect();
    let statements = used.iter().filter_map(|&at| model.statements.get(at as usize));
    let names: Vec<String> = statements.take(SHOWN).map(ToString::to_string).collect();
    match names.len() {
        0 => infeasible(),
        shown => infeasible().note(format_args!(
            "the conflict involves {}{}",
            names.join(", "),
            if used.len() > shown { " and more" } else { "" }
        )),
    }
}
