//! Whether a scenario lies in the sets.

use super::{Geometry, Lowered, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Interval, Judged, Model};
use crate::solve::{self, Control};
use crate::tolerance::{Accuracy, NEARLY_WHOLE, SCENARIO};

/// Whether the sets hold a scenario with these values, up to rounding.
pub(crate) fn contains(model: &Model, geometry: &Geometry, scenario: &Scenario) -> Result<bool> {
    let mut values = vec![0.0; model.symbols.len()];
    let mut rooms = values.clone();
    scenario.write(&mut values);
    for block in geometry.domain(scenario.iter().map(|value| value.0)).blocks {
        // A scenario that a search found is off by a share of the set's width.
        block.ids.iter().zip(block.widths()).for_each(|(id, width)| rooms[id.index()] = SCENARIO * width);
        let near = |id: Id| {
            let (value, room) =
                (values[id.index()], rooms[id.index()] + Accuracy::INTERIOR.allowed(values[id.index()].abs(), 1.0));
            Interval::new(value - room, value + room)
        };
        let given = || block.ids.iter().zip(&block.bounds).filter(|(id, _)| scenario.get(**id).is_some());
        let is_whole =
            |id: Id| !model[id].integer || (values[id.index()] - values[id.index()].round()).abs() <= NEARLY_WHOLE;
        if !given().all(|(&id, &bounds)| near(id).intersect(bounds).width() >= 0.0 && is_whole(id)) {
            return Ok(false);
        }
        let holds = if given().count() == block.ids.len() {
            block
                .rows
                .iter()
                .all(|row| model.meets(row, &Judged { values: &values, rooms: &rooms, accuracy: Accuracy::INTERIOR }))
        } else {
            let mut set = geometry.domain([block.ids[0]]).as_model(model);
            given().for_each(|(&id, &bounds)| set[id].bounds = near(id).intersect(bounds));
            let outcome = solve::solve(&Lowered::new(&set.finish())?.program, &Control::of_pass())?;
            let is_outside = outcome.is_infeasible();
            if !is_outside && outcome.into_point().is_none() {
                crate::deadline::check()?;
                return Err(Error::new(ErrorKind::Solver, "the solver could not tell whether a set holds a scenario"));
            }
            !is_outside
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}
