//! Scenarios as users give them: the values of some `forall` parameters, one after the other.

use nalgebra::DVector;

use crate::conic::{Geometry, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Interval, Model, Term};
use crate::methods::deterministic;
use crate::search::Control;

mod sealed {
    pub trait Sealed {}
}

/// The values of uncertain parameters: an `f64`, or a slice, array, `Vec` or `DVector` of them.
pub trait Point: sealed::Sealed {
    /// The values.
    #[doc(hidden)]
    fn coordinates(&self) -> &[f64];
}

macro_rules! points {
    ($([$($generics:tt)*] $type:ty, $point:ident => $coordinates:expr;)*) => {$(
        impl<$($generics)*> sealed::Sealed for $type {}

        impl<$($generics)*> Point for $type {
            fn coordinates(&self) -> &[f64] {
                let $point = self;
                $coordinates
            }
        }
    )*};
}

points! {
    [] f64, point => std::slice::from_ref(point);
    [] [f64], point => point;
    [const N: usize] [f64; N], point => point;
    [] Vec<f64>, point => point;
    [] DVector<f64>, point => point.as_slice();
    [P: Point + ?Sized] &P, point => (**point).coordinates();
}

/// The sources that the model still has.
pub(crate) fn all_coordinates(model: &Model) -> Vec<u32> {
    (0..)
        .zip(&model.sources)
        .filter(|(_, source)| source.ids().any(|id| model[id].is_parameter()))
        .map(|pair| pair.0)
        .collect()
}

/// Deals the values out to the parameters of these sources.
pub(crate) fn scenario_of(model: &Model, sources: &[u32], values: &[f64]) -> Result<Scenario> {
    let sources = || sources.iter().map(|&source| &model.sources[source as usize]);
    let ids: Vec<Id> = sources().flat_map(|source| source.coordinates.iter().copied()).collect();
    if ids.len() != values.len() {
        let each: Vec<String> =
            sources().map(|source| format!("{} for `{}`", source.coordinates.len(), source.name)).collect();
        let needed = if each.is_empty() { "none".into() } else { each.join(", then ") };
        return Err(Error::new(
            ErrorKind::Shape,
            format!("the scenario has {} values, and needs {needed}", values.len()),
        ));
    }
    match ids.iter().zip(values).find(|(_, value)| !value.is_finite()) {
        Some((&id, value)) => {
            Err(Error::new(ErrorKind::Data, format!("the scenario gives `{}` the value {value}", model.name(id))))
        }
        None => Ok(ids.into_iter().zip(values.iter().copied()).collect()),
    }
}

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
