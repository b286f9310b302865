//! What an affine rule guarantees in one box, for a second stage that is convex but for uncertain coefficients. Its error falls
//! with the square of the box's width, where that of interval arithmetic falls with the width.

use super::replies::Replies;
use crate::conic::Lowered;
use crate::error::{ErrorKind, Result};
use crate::ir::{Interval, Model, Role, Row, View};
use crate::methods::deterministic;
use crate::reformulate::{Rule, plain_counterpart, with_linear_products, with_rule};

/// `None` where the rule has no convex counterpart.
pub(super) fn counterpart(replies: &Replies<'_>, ranges: &[Interval]) -> Result<Option<Model>> {
    let (piece, stage) = (replies.piece, &replies.stage);
    if replies.integers().next().is_some() || replies.domain.is_discrete() {
        return Ok(None);
    }
    let (mut draft, mut sees) = (stage.without_rows(), replies.domain.ids.clone());
    sees.sort_unstable();
    let view = draft.add_view(View { sees, region: piece.region });
    piece.recourse.iter().for_each(|&id| draft[id].role = Role::Recourse { view });
    replies.domain.ids.iter().zip(ranges).for_each(|(&id, &range)| draft[id].bounds = range);
    stage.rows.iter().for_each(|row| draft.rows.push_row(Row { origin: row.origin.in_region(piece.region), ..row }));
    let derive = || {
        let ruled = with_rule(&draft.finish(), Rule::Affine, &piece.recourse)?;
        let derived = plain_counterpart(&with_linear_products(&ruled)?)?;
        Lowered::new(&derived).map(|_| derived)
    };
    match derive() {
        Err(error) if error.kind() != ErrorKind::Limit => Ok(None),
        derived => derived.map(Some),
    }
}

/// The most that the best rule costs in the box, if that is within the level.
pub(super) fn guarantee(replies: &Replies<'_>, ranges: &[Interval]) -> Result<Option<f64>> {
    let found =
        counterpart(replies, ranges)?.and_then(|derived| deterministic::solve(&derived, &replies.control.inner()).ok());
    Ok(found.map(|found| found.objective).filter(|&cost| cost <= replies.level()))
}
