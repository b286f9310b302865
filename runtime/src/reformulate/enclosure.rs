//! A row that is convex in the uncertainty holds on a curved set if it holds at the vertices of a polytope around that set.
//! The polytope here is the set's linear rows within its ranges. It is close where those rows do most of the work, as they
//! do for the prices of a dual two-stage model.

use std::sync::Arc;

use super::counterpart::partial_counterpart;
use crate::conic::Geometry;
use crate::error::Result;
use crate::ir::{Interval, Model, Relation, Step};

/// The rows that have a counterpart on the set itself take that first.
pub(crate) fn with_polytopes(model: &Model) -> Result<Model> {
    let model = &partial_counterpart(model)?;
    let mut draft = model.draft();
    for block in Geometry::new(model, 0)?.blocks.iter().filter(|block| !block.program.is_linear()) {
        for (at, &id) in block.ids.iter().enumerate().filter(|pair| !block.bounds[pair.0].is_finite()) {
            // A known bound stays, so that the vertices on it are exact.
            let (known, range) = (block.bounds[at], block.range(at)?);
            let end = |known: f64, found: f64| if known.is_finite() { known } else { found };
            draft[id].bounds = Interval::new(end(known.lower, range.lower), end(known.upper, range.upper));
        }
    }
    for source in &mut draft.sources {
        Arc::make_mut(source).rows = source.rows.iter().filter(|row| model.is_affine(row.terms)).collect();
    }
    let reason = "each curved set grows to a polytope, whose vertices are all that a convex row need hold at";
    Ok(draft.finish_step(Step::new(model, "enclosing polytope", Relation::Restriction, reason)))
}
