//! The points that meet the convex rows of a deterministic model: whether there is one, and how far they reach.

use crate::conic::{Lowering, Ranges};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Interval, Row, Symbol, Terms};
use crate::options::Backend;
use crate::solve::{Control, Live};

pub(super) struct Region {
    live: Live,
    /// Of the first columns.
    decisions: Vec<Id>,
}

/// The rows that are convex, and the others.
pub(crate) fn convex_rows(model: &Draft) -> (Vec<Row<'_>>, Vec<Row<'_>>) {
    let mut trial = Lowering::new(model, Ranges::within(model, model.rows.iter()));
    model.rows.iter().partition(|&row| trial.require(row).is_ok())
}

impl Region {
    pub fn new(model: &Draft) -> Result<Self> {
        let mut lowering = Lowering::new(model, Ranges::within(model, model.rows.iter()));
        let decisions: Vec<Id> = model.ids(Symbol::is_decision).collect();
        decisions.iter().for_each(|&id| _ = lowering.column(id));
        convex_rows(model).0.into_iter().try_for_each(|row| lowering.require(row))?;
        Ok(Self { live: Live::new(lowering.program, Backend::Auto), decisions })
    }

    /// A proven bound from below on affine `terms`, or `Infeasible`.
    pub fn least(&mut self, terms: &Expr) -> Result<f64> {
        self.decisions.iter().enumerate().for_each(|(column, &id)| self.live.set_cost(column, terms.coefficient(id)));
        crate::deadline::check()?;
        match self.live.solve(&Control::of_pass())? {
            outcome if outcome.is_infeasible() => {
                Err(Error::new(ErrorKind::Infeasible, "no decisions meet all the constraints"))
            }
            outcome => Ok(terms.constant() + outcome.bound()),
        }
    }

    /// An interval that holds affine `terms`.
    pub fn range(&mut self, terms: &Expr) -> Result<Interval> {
        Ok(Interval::between(self.least(terms)?, -self.least(&terms.scaled(-1.0))?))
    }
}
