//! The values of named expressions.

use nalgebra::DVector;

use super::Solution;
use crate::error::{Error, Result};
use crate::ir::{Named, Quantity, Term};

impl Solution {
    /// The value of a `let` that stands outside every block. A scalar has one element, and a matrix is read row by row.
    ///
    /// # Errors
    ///
    /// `Index` for a handle from an unrelated model, and `Unsupported` for an expression that depends on the scenario.
    pub fn evaluate(&self, quantity: &Quantity) -> Result<DVector<f64>, Error> {
        self.evaluate_named(quantity.find(self.model())?).map(Into::into)
    }

    pub(crate) fn evaluate_named(&self, named: &Named) -> Result<Vec<f64>> {
        let (model, terms) = (self.model(), Vec::<Term>::from_iter(named.terms.iter().map(|pair| pair.1)));
        let (mut point, mut values) = (vec![0.0; model.symbols.len()], vec![0.0; named.length]);
        for id in model.leaves(&terms) {
            point[id.index()] = self.decision(id).map_err(|error| error.note(format_args!("in `{}`", named.name)))?;
        }
        named.terms.iter().for_each(|&(at, term)| values[at] += model.evaluate(&[term], &point));
        Ok(values)
    }
}
