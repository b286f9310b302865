//! Scenarios as users give them: the values of some `forall` parameters, one after the other.

use nalgebra::DVector;

use crate::conic::Scenario;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Model};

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
    let needed = || {
        let sources = sources.iter().map(|&source| &model.sources[source as usize]);
        let each: Vec<String> =
            sources.map(|source| format!("{} for `{}`", source.coordinates.len(), source.name)).collect();
        if each.is_empty() { "none".into() } else { each.join(", then ") }
    };
    scenario_over(model, &Vec::from_iter(model.coordinates(sources)), needed, values)
}

/// Deals the values out to these parameters. `needed` says in words how many they are.
pub(crate) fn scenario_over(
    model: &Model,
    ids: &[Id],
    needed: impl Fn() -> String,
    values: &[f64],
) -> Result<Scenario> {
    if ids.len() != values.len() {
        let message = format!("the scenario has {} values, and needs {}", values.len(), needed());
        return Err(Error::new(ErrorKind::Shape, message));
    }
    match ids.iter().zip(values).find(|(_, value)| !value.is_finite()) {
        Some((&id, value)) => {
            Err(Error::new(ErrorKind::Data, format!("the scenario gives `{}` the value {value}", model.name(id))))
        }
        None => Ok(ids.iter().copied().zip(values.iter().copied()).collect()),
    }
}
