//! The restriction of a model to decisions that the user already has.

use std::hash::Hash;

use indexmap::IndexMap;

use super::{Data, Dimensions, data_error, shape_error};
use crate::error::{Error, Result};
use crate::ir::{Decided, Interval, Judged, Keyed, Layout, Model, Relation, Row, Step};
use crate::tolerance::Accuracy;

mod sealed {
    pub trait Sealed<S> {}
}

/// One number for each element of a variable of the shape `S`: any [`Data`] of that shape, or the map of a keyed one.
pub trait Values<S>: sealed::Sealed<S> {
    /// The numbers in the order of declaration, if they suit a variable of these dimensions.
    #[doc(hidden)]
    fn numbers(&self, shape: &S, dimensions: Dimensions) -> Result<Vec<f64>, Error>;
}

impl<S, D: Data> sealed::Sealed<S> for D {}
impl<K> sealed::Sealed<Keyed<K>> for IndexMap<K, f64> {}
impl<K> sealed::Sealed<Keyed<K>> for &IndexMap<K, f64> {}

impl<S, D: Data> Values<S> for D {
    fn numbers(&self, _: &S, dimensions: Dimensions) -> Result<Vec<f64>> {
        let (own, (rows, columns)) = (self.dimensions(), self.dimensions().grid());
        match self.flaw(0..rows) {
            Some(flaw) => Err(shape_error(format!("the data {flaw}"))),
            None if own == Dimensions::Scalar => Ok(vec![self.entry(0, 0); dimensions.count()]),
            None if own.fits(dimensions) => {
                Ok((0..rows * columns).map(|at| self.entry(at / columns, at % columns)).collect())
            }
            None => Err(shape_error(format!("sizes disagree: {dimensions} is fixed to {own}"))),
        }
    }
}

impl<K: Eq + Hash> Values<Keyed<K>> for IndexMap<K, f64> {
    fn numbers(&self, shape: &Keyed<K>, _: Dimensions) -> Result<Vec<f64>> {
        let numbers: Option<Vec<f64>> = shape.0.iter().map(|key| self.get(key).copied()).collect();
        numbers
            .filter(|numbers| numbers.len() == self.len())
            .ok_or_else(|| shape_error("the map has other keys than the variable"))
    }
}

impl<K: Eq + Hash> Values<Keyed<K>> for &IndexMap<K, f64> {
    fn numbers(&self, shape: &Keyed<K>, dimensions: Dimensions) -> Result<Vec<f64>> {
        IndexMap::numbers(self, shape, dimensions)
    }
}

impl Model {
    /// The restriction in which a `var` has these values; a scalar serves every element. Solving it gives the worst case of
    /// a plan that you already have, or `Infeasible` if the plan can fail.
    pub fn fix<V: Decided>(&self, variable: &V, values: impl Values<V::Shape>) -> Result<Model, Error> {
        let (family, mut draft) = (variable.var().find(self)?, self.without_rows());
        let dimensions = match family.layout {
            Layout::Scalar => Dimensions::Vector(1),
            ref layout => super::declare::dimensions_of(layout),
        };
        let values = values.numbers(&variable.var().shape, dimensions);
        let values = values.map_err(|error| error.note(format_args!("in the values of `{}`", family.name)))?;
        for (id, value) in family.ids().zip(values) {
            if !self[id].is_decision() {
                return Err(Error::unsupported(format!("`{}` is no longer a decision of this model", family.name)));
            } else if !value.is_finite() {
                return Err(data_error(format!("`{}` cannot be fixed to {value}", self.name(id))));
            }
            draft[id].bounds = self[id].bounds.intersect(Interval::point(value));
        }
        // A plan from a solver meets its rows only to the tolerance, which would be an exact conflict once nothing can move.
        let point: Vec<f64> = draft.symbols.iter().map(|symbol| symbol.bounds.lower).collect();
        let is_settled = |row: &Row<'_>| {
            self.leaves(row.terms).iter().all(|&id| draft[id].is_decision() && draft[id].bounds.width() == 0.0)
                && self.meets(*row, &Judged::at(&point, Accuracy::ANSWER))
        };
        draft.rows = self.rows.iter().filter(|row| !is_settled(row)).collect();
        let reason = format!("`{}` keeps the values that were given", family.name);
        Ok(draft.finish_step(Step::new(
            self,
            format!("fixed values of {}", family.name),
            Relation::Restriction,
            reason,
        )))
    }
}
