//! Whether a scenario lies in the sets.

use crate::conic::{Geometry, Scenario};
use crate::error::{ErrorKind, Result};
use crate::ir::{Id, Interval, Model, Term};
use crate::methods::deterministic;
use crate::solve::Control;

/// Whether the sets hold a scenario with these values, up to rounding.
pub(crate) fn contains(model: &Model, geometry: &Geometry, scenario: &Scenario) -> Result<bool> {
    const ROUNDING: f64 = 1e-7;
    let mut values = vec![0.0; model.symbols.len()];
    scenario.write(&mut values);
    for block in geometry.domain(scenario.iter().map(|value| value.0)).blocks {
        let near = |id: Id, bounds: Interval| {
            let (value, size) = (values[id.index()], if bounds.is_finite() { bounds.abs().upper } else { 1.0 });
            Interval::point(value) + Interval::new(-ROUNDING, ROUNDING) * Interval::point(value.abs().max(size))
        };
        let given = || block.ids.iter().zip(&block.bounds).filter(|(id, _)| scenario.get(**id).is_some());
        let is_whole =
            |id: Id| !model[id].integer || (values[id.index()] - values[id.index()].round()).abs() <= ROUNDING;
        if !given().all(|(&id, &bounds)| near(id, bounds).intersect(bounds).width() >= 0.0 && is_whole(id)) {
            return Ok(false);
        }
        let size = |terms: &[Term]| {
            terms
                .iter()
                .map(|term| model.evaluate(&[*term], &values).abs().max(term.coefficient.abs()))
                .filter(|size| size.is_finite())
                .sum::<f64>()
        };
        let holds = if given().count() == block.ids.len() {
            block.rows.iter().all(|row| row.violation(model.evaluate(row.terms, &values)) <= ROUNDING * size(row.terms))
        } else {
            let mut set = geometry.domain([block.ids[0]]).as_model(model);
            given().for_each(|(&id, &bounds)| set[id].bounds = near(id, bounds).intersect(bounds));
            match deterministic::solve(&set.finish(), &Control::unlimited()) {
                Err(error) if error.kind() == ErrorKind::Infeasible => false,
                solved => solved.map(|_| true)?,
            }
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}
