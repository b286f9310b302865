//! Covers a set of few dimensions with boxes, for a second stage of any shape.
//!
//! A box gets the recourse that leaves its rows, its bounds and the level the most room at one of its scenarios. Some
//! variables then follow the scenario so as to keep the equalities, and interval arithmetic bounds all else over the box.
//! A box in which that fails gets an affine rule, if the stage allows, and else is halved. One that cannot be halved leaves the search without a proof.

use super::enclosure::Branch;
use super::replies::Replies;
use super::{affine, climb};
use crate::conic::Domain;
use crate::error::{ErrorKind, Result};
use crate::ir::{Expr, Id, Interval, Judged, Row, Term, Terms};
use crate::methods::deterministic;
use crate::reformulate::Piece;
use crate::solve::{self, Program, gap_scale};
use crate::tolerance::{Accuracy, FAINT, NEGLIGIBLE, SCENARIO, TINY};

/// The boxes grow in number as a power of the dimension, and each takes a global search of the stage.
const MOST_PARAMETERS: usize = 4;
const MOST_VARIABLES: usize = 40;

pub(super) fn suits(piece: &Piece, domain: &Domain) -> bool {
    domain.len() <= MOST_PARAMETERS
        && piece.recourse.len() <= MOST_VARIABLES
        && hull(domain).is_ok_and(|hull| hull.iter().all(|range| range.is_finite()))
}

fn hull(domain: &Domain) -> Result<Vec<Interval>> {
    domain.blocks.iter().flat_map(|block| (0..block.ids.len()).map(|at| block.range(at))).collect()
}

/// A bound on the cost in every scenario; infinite unless one is proven.
pub(super) fn cover(replies: &mut Replies<'_>) -> Result<f64> {
    let whole = hull(replies.domain)?;
    // Breadth first, so that a search which is cut short has seen all of the set.
    let (mut open, mut bound) = (std::collections::VecDeque::from([whole.clone()]), f64::NEG_INFINITY);
    let has_rule = affine::counterpart(replies, &whole)?.is_some();
    while let Some(ranges) = open.pop_front() {
        if !replies.goes_on() {
            return Ok(f64::INFINITY);
        }
        let point = match nearest(replies, &ranges, &whole)? {
            Nearest::Point(point) => point,
            Nearest::Empty => continue,
            Nearest::Unknown => return Ok(f64::INFINITY),
        };
        let level = replies.level();
        let Some(best) = replies.visit(&point)? else { return Ok(f64::INFINITY) };
        if has_rule && (replies.level() > level || ranges == whole) {
            climb::climb(replies, point.clone())?;
        }
        let mut tested = test(replies, &ranges, &point, best);
        if has_rule && tested.is_err() {
            tested = affine::guarantee(replies, &ranges)?.map_or(tested, Ok);
        }
        if tested.is_err()
            && let Some(roomy) = roomiest(replies, &point)?
        {
            tested = test(replies, &ranges, &point, roomy);
        }
        let blame = match tested {
            Ok(cost) => {
                bound = bound.max(cost);
                continue;
            }
            Err(blame) => blame,
        };
        // Curvature is blamed on no axis, so a far wider one is halved all the same.
        let most = blame.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let share = |axis: usize| ranges[axis].width() / whole[axis].width();
        let score = |axis: usize| blame.get(axis).map_or(0.0, |blame| blame / most) + share(axis);
        let Some(axis) =
            (0..ranges.len()).filter(|&axis| share(axis) > FAINT).max_by(|&a, &b| score(a).total_cmp(&score(b)))
        else {
            return Ok(f64::INFINITY);
        };
        let (range, middle) = (ranges[axis], ranges[axis].middle());
        let is_whole = replies.stage[replies.domain.ids[axis]].integer;
        let (below, above) = if is_whole { (middle.floor(), middle.floor() + 1.0) } else { (middle, middle) };
        for half in [Interval::new(range.lower, below), Interval::new(above, range.upper)] {
            let mut ranges = ranges.clone();
            ranges[axis] = half;
            open.extend((half.width() >= 0.0).then_some(ranges));
        }
    }
    Ok(bound)
}

enum Nearest {
    Point(Vec<f64>),
    Empty,
    Unknown,
}

/// The scenario of the box that is nearest to its middle.
fn nearest(replies: &Replies<'_>, ranges: &[Interval], whole: &[Interval]) -> Result<Nearest> {
    let mut program = Program::default();
    let columns = replies.domain.add_to(&mut program);
    for ((&column, range), whole) in columns.iter().zip(ranges).zip(whole) {
        (program.lower[column], program.upper[column]) = (range.lower, range.upper);
        let distance = program.add_variable(0.0, f64::INFINITY);
        program.cost[distance] = 1.0 / whole.width().max(FAINT);
        for sign in [1.0, -1.0] {
            program.add_nonnegative([(distance, 1.0), (column, sign)], -sign * range.middle());
        }
    }
    let outcome = solve::solve(&program, &replies.control.inner())?;
    if outcome.is_infeasible() {
        return Ok(Nearest::Empty);
    }
    Ok(outcome.into_point().map_or(Nearest::Unknown, |mut point| {
        program.polish(&mut point.x);
        Nearest::Point(columns.iter().zip(ranges).map(|(&column, range)| range.nearest(point.x[column])).collect())
    }))
}

fn continuous(replies: &Replies<'_>) -> impl Iterator<Item = Id> {
    replies
        .piece
        .recourse
        .iter()
        .copied()
        .filter(|&id| !replies.stage[id].integer && replies.stage[id].bounds.width() > 0.0)
}

/// The recourse whose inequalities, bounds and cost have the most room, each as a share of its own numbers.
fn roomiest(replies: &Replies<'_>, point: &[f64]) -> Result<Option<Vec<f64>>> {
    let tight = replies.at(point)?;
    let mut draft = tight.without_rows();
    let (room, origin) = (draft.add_decision("room", Interval::UNIT), draft.add_origin("the room"));
    let mut keep = |row: Row<'_>, size: f64| {
        let is_movable = !row.is_equality() && tight.leaves(row.terms).iter().any(|&id| !tight[id].integer);
        let terms = row.terms.to_expr() + Expr::from(room) * if is_movable { size } else { 0.0 };
        draft.rows.push_row(Row { terms: &terms, ..row });
    };
    tight.rows.iter().for_each(|row| keep(row, row.terms.largest_coefficient()));
    if !replies.piece.cost.is_empty() {
        keep(Row::at_most(&(tight.objective.clone() - replies.level()), origin), tight.objective.largest_coefficient());
    }
    for id in continuous(replies) {
        let Interval { lower, upper } = tight[id].bounds;
        for (sign, end) in [(-1.0, lower), (1.0, upper)].into_iter().filter(|side| side.1.is_finite()) {
            keep(Row::at_most(&((Expr::from(id) - end) * sign), origin), (upper - lower).min(1.0));
        }
    }
    // The gap is relative down to a hundredth, and the room must be found however little of it there is.
    draft.objective = Expr::from(room) * (-gap_scale(0.0) / NEGLIGIBLE.sqrt());
    match deterministic::solve(&draft.finish(), &replies.control.inner().with_gap(0.05).share(0.1)) {
        Ok(found) => Ok(Some(found.values)),
        Err(error) if error.kind() == ErrorKind::TooLarge => Err(error),
        Err(_) => Ok(None),
    }
}

/// The most that a recourse through these values costs in the box, or else how much each axis is to blame.
fn test(replies: &Replies<'_>, ranges: &[Interval], point: &[f64], mut values: Vec<f64>) -> Result<f64, Vec<f64>> {
    let (stage, ids) = (&replies.stage, &replies.domain.ids);
    ids.iter().zip(point).for_each(|(id, &at)| values[id.index()] = at);
    let freedom = |id: Id| {
        let (value, bounds) = (values[id.index()], stage[id].bounds);
        (id, (value - bounds.lower).min(bounds.upper - value).min(1.0 + value.abs()).max(NEGLIGIBLE))
    };
    let movable: Vec<(Id, f64)> = continuous(replies).map(freedom).collect();
    let (equalities, inequalities): (Vec<Row<'_>>, Vec<_>) = stage.rows.iter().partition(Row::is_equality);
    let equations: Vec<&[Term]> = equalities.iter().map(|row| row.terms).collect();
    let branch = Branch::through(stage, &values, (ids, ranges), &movable, &equations).ok_or_else(Vec::new)?;
    let widths = replies.domain.widths();
    // As in any search, a row may fail by what a tiny move of the scenario changes it by.
    let within = |terms: &[Term], allowed: Interval, share: f64| {
        let (range, blame) = branch.range(terms).ok_or_else(Vec::new)?;
        let rates = blame.iter().zip(ranges).map(|(blame, range)| blame / range.width().max(TINY));
        let room = share * rates.zip(&widths).map(|(rate, width)| rate * width).sum::<f64>();
        let allowed = allowed + Interval::new(-room, room);
        if allowed.lower <= range.lower && range.upper <= allowed.upper { Ok(range.upper) } else { Err(blame) }
    };
    let left = equalities.iter().enumerate().filter(|row| !branch.solved.contains(&row.0)).map(|row| row.1);
    for row in left.chain(&inequalities) {
        let spread = stage.spread(row.terms, &Judged::at(&values, Accuracy::SEARCHED));
        let room = spread.map(|spread| 0.5 * spread.0.width()).filter(|room| room.is_finite()).unwrap_or(0.0);
        within(row.terms, Interval::new(if row.is_equality() { -room } else { f64::NEG_INFINITY }, room), SCENARIO)?;
    }
    for &(id, _) in &movable {
        let room = Accuracy::INTERIOR.allowed(values[id.index()].abs(), 1.0);
        within(&Expr::from(id), stage[id].bounds + Interval::new(-room, room), SCENARIO)?;
    }
    within(&stage.objective, Interval::new(f64::NEG_INFINITY, replies.level()), 0.0)
}
