//! Why a model is infeasible: a set of statements, and of scenarios, none of which can be left out. Found by the
//! deletion filter of Chinneck and Dravnieks (1991), which drops each in turn and keeps it out if the rest still conflict.

use std::ops::Range;
use std::time::Duration;

use indexmap::IndexSet;

use crate::conic::Scenario;
use crate::error::{Error, ErrorKind};
use crate::ir::{Draft, Expr, Model, Origin, Symbol};
use crate::methods::step::verdict::infeasible;
use crate::solve::Control;

/// The time that an explanation may add, and the most scenarios or statements that it names.
const PATIENCE: Duration = Duration::from_secs(1);
const MOST_NAMED: usize = 8;
const MOST_TERMS: usize = 300_000;

/// Adds to `error` what conflicts in a deterministic model. `scenarios` says which rows each scenario added.
pub(crate) fn explain(
    mut error: Error,
    model: &Model,
    scenarios: &[(Scenario, Range<usize>)],
    control: &Control,
) -> Error {
    if let Some(id) = model.ids(Symbol::is_decision).find(|&id| model[id].bounds.width() < 0.0) {
        let (name, bounds) = (model.name(id), model[id].bounds);
        return error.note(format_args!(
            "`{name}` has the lower bound {} above its upper bound {}",
            bounds.lower, bounds.upper
        ));
    }
    let control = control.inner().within(PATIENCE);
    let mut kept = vec![true; model.rows.len()];
    let mut try_without = |is_dropped: &dyn Fn(usize) -> bool| {
        if control.stopped().is_some() || model.rows.terms() > MOST_TERMS {
            return false;
        }
        let rows =
            model.rows.iter().enumerate().filter(|&(at, _)| kept[at] && !is_dropped(at)).map(|pair| pair.1).collect();
        let rest = Draft { rows, objective: Expr::default(), ..model.without_rows() }.finish();
        let conflicts =
            control.during(|| super::solve(&rest, &control)).is_err_and(|error| error.kind() == ErrorKind::Infeasible);
        kept.iter_mut().enumerate().for_each(|(at, kept)| *kept &= !(conflicts && is_dropped(at)));
        conflicts
    };
    let needed: Vec<&Scenario> = scenarios
        .iter()
        .filter(|(_, rows)| rows.is_empty() || !try_without(&|at| rows.contains(&at)))
        .map(|pair| &pair.0)
        .collect();
    let mut statements: IndexSet<u32> = model.rows.iter().map(|row| row.origin.statement).collect();
    statements.retain(|&statement| !try_without(&|at| model.rows.get(at).origin.statement == statement));
    // Where the filter was cut short, the statements that the solver's own proof names are the better guess.
    if control.stopped().is_some() || model.rows.terms() > MOST_TERMS {
        statements.clear();
    }
    if !statements.is_empty() {
        error = infeasible().note("these conflict, given the variables' bounds:");
    }
    for &statement in statements.iter().take(MOST_NAMED) {
        let place = model
            .statements
            .get(statement as usize)
            .map_or_else(|| model.place(Origin { statement, ..Origin::default() }), ToString::to_string);
        error = error.note(format_args!("  {place}"));
    }
    for scenario in needed.iter().rev().take(MOST_NAMED).filter(|scenario| scenario.iter().next().is_some()) {
        error = error.note(format_args!("in the scenario {}", scenario.describe(model)));
    }
    let more = statements.len().saturating_sub(MOST_NAMED) + needed.len().saturating_sub(MOST_NAMED);
    if more > 0 { error.note(format_args!("and {more} more")) } else { error }
}
