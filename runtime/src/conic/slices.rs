//! What is left of the sets where some parameters have given values.

use std::sync::Arc;

use super::{Geometry, Scenario, Shape};
use crate::error::Result;
use crate::ir::{Draft, Id, Interval, Judged, Terms};
use crate::solve::{self, Control};
use crate::tolerance::{Accuracy, EQUAL, THIN};

/// Whether the sets have a point with these values, up to the rounding of data.
pub(crate) fn holds(draft: &Draft, geometry: &Geometry, scenario: &Scenario) -> Result<bool> {
    let mut values = vec![0.0; draft.symbols.len()];
    scenario.write(&mut values);
    for block in geometry.domain(scenario.iter().map(|value| value.0)).blocks {
        let mut program = block.program.clone();
        for (column, value) in
            block.ids.iter().enumerate().filter_map(|(column, &id)| Some((column, scenario.get(id)?)))
        {
            let room = if program.integer[column] { 0.0 } else { THIN * value.abs().max(block.widths()[column]) };
            let near = Interval::new(value - room, value + room).intersect(block.bounds[column]);
            if near.width() < 0.0 || (program.integer[column] && value.fract() != 0.0) {
                return Ok(false);
            }
            (program.lower[column], program.upper[column]) = (near.lower, near.upper);
        }
        let has_point = match block.ids.iter().all(|&id| scenario.get(id).is_some()) {
            true => block.rows.iter().all(|row| draft.meets(row, &Judged::at(&values, Accuracy::INTERIOR))),
            false => solve::solve(&program, &Control::of_pass())?.into_point().is_some(),
        };
        if !has_point {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the parameters `rest` are known to take all their values even where the others have those of the scenario. They
/// do if they are independent of those, or if those rest at the center of a ball or the lower corner of a packing set.
pub(crate) fn keeps_its_shadow(geometry: &Geometry, scenario: &Scenario, rest: &[Id]) -> bool {
    let (free, pinned) = (geometry.domain(rest.iter().copied()), geometry.domain(scenario.iter().map(|value| value.0)));
    let is_free =
        |id: Id| rest.contains(&id) || free.definitions.iter().any(|(_, definition)| definition.coefficient(id) != 0.0);
    // A coordinate that is pinned, and its value if that alone follows.
    let bases =
        scenario.iter().flat_map(|(id, value)| match pinned.definitions.iter().find(|definition| definition.0 == id) {
            None => vec![(id, None, value)],
            Some((_, definition)) if definition.varying().len() == 1 => {
                definition.symbols().map(|base| (base, Some(definition), value)).collect()
            }
            Some((_, definition)) => definition.symbols().map(|base| (base, None, f64::NAN)).collect(),
        });
    bases.into_iter().all(|(base, definition, value)| {
        let Some((block, at)) = geometry.place(base).map(|(block, at)| (&geometry.blocks[block], at)) else {
            return false;
        };
        let resting = match &block.shape {
            _ if !free.blocks.iter().any(|other| Arc::ptr_eq(other, block)) => return true,
            Shape::Ball(ball) => ball.center[at],
            _ if block.is_packing => block.bounds[at].lower,
            _ => return false,
        };
        let resting =
            definition.map_or(resting, |definition| definition.constant() + definition.coefficient(base) * resting);
        !is_free(base) && (value - resting).abs() <= EQUAL * resting.abs()
    })
}
