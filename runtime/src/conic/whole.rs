//! A deterministic convex model as one program, and the way back from its answer.

use super::lower::Placement;
use super::{Lowering, Ranges};
use crate::error::Result;
use crate::ir::{Draft, Id, Symbol};
use crate::solve::Program;

pub(crate) struct Lowered {
    pub program: Program,
    /// The decision of each of the first columns.
    pub decisions: Vec<Id>,
    /// For each row that a user's dual value can depend on.
    placements: Vec<Option<Placement>>,
    symbols: usize,
}

impl Lowered {
    /// Refuses a model that is not convex as `Unsupported`, naming the smallest offending subexpression.
    pub fn new(model: &Draft) -> Result<Self> {
        let mut lowering = Lowering::new(model, Ranges::within(model, model.rows.iter()));
        let decisions: Vec<Id> = model.ids(Symbol::is_decision).collect();
        for &id in &decisions {
            lowering.column(id);
        }
        lowering.minimize(&model.objective).map_err(|error| model.locate_objective(error))?;
        let place = |row: crate::ir::Row<'_>| match row.origin.shift != 0 || model.is_affine(row.terms) {
            true => lowering.add_row(row).map(Some),
            false => lowering.require(row).map(|()| None),
        };
        let placements = model.rows.iter().map(place).collect::<Result<_>>()?;
        Ok(Self { program: lowering.program, decisions, placements, symbols: model.symbols.len() })
    }

    /// A value for each symbol, within its bounds and whole where it must be.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.symbols];
        values[Id::ONE.index()] = 1.0;
        for (column, id) in self.decisions.iter().enumerate() {
            let value = x[column].max(self.program.lower[column]).min(self.program.upper[column]);
            values[id.index()] = if self.program.integer[column] { value.round() + 0.0 } else { value };
        }
        values
    }

    /// For each row, the rate at which the optimum rises with its constant.
    pub fn duals(&self, z: &[f64]) -> Vec<f64> {
        self.placements.iter().map(|place| place.map_or(0.0, |Placement { row, rate }| -z[row] * rate)).collect()
    }
}
