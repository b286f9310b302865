//! Local search for the worst scenario of a second stage that is convex in the recourse alone, such as one with uncertain
//! costs. This is the alternating method of Khademi (Nonlinear Adjustable Robust Optimization, 2024, section 3.4.1): the
//! stage gives a recourse and prices, and the scenario moves towards the worst one for their Lagrangian. The value need not
//! be convex in the scenario, so a step that does not raise it is halved.

use super::replies::Replies;
use crate::conic::{Domain, Lowered};
use crate::error::{Error, Result};
use crate::ir::{Draft, Term};
use crate::methods::step::Found;
use crate::methods::worst::Goal;
use crate::reformulate::Piece;
use crate::solve::vector::{add_scaled, dot};
use crate::solve::{Control, gap_scale};
use crate::tolerance::{SLIVER, SOLVED};

const MOST_STEPS: usize = 40;
const MOST_HALVINGS: i32 = 8;
/// How many rows give a start of their own.
const MOST_ROWS: usize = 8;

/// Refuses a stage that is not convex in the middle of the set, where no decision is zero that need not be.
pub(super) fn require_convex(model: &Draft, piece: &Piece, domain: &Domain) -> Result<()> {
    if let Some(&id) = piece.recourse.iter().find(|&&id| model[id].integer) {
        let message = format!("`{}` is an integer, so the second stage is not convex", model.name(id));
        return Err(Error::unsupported(message).note("`solve()`, `ccg` and `partition` handle an integer second stage"));
    }
    let values: Vec<f64> = model.symbols.iter().map(|symbol| symbol.bounds.nearest(1.0)).collect();
    let (goal, control) = (Goal { floor: 0.0, slack: 0.0, enough: 0.0 }, Control::of_pass());
    let stage = Replies::new(model, piece, domain, &values, goal, false, &control)?.at(&domain.middle()?)?;
    Lowered::new(&stage).map(drop).map_err(|error| {
        error.note("the second stage must be convex in the recourse; `partition` and `solve()` ask less")
    })
}

/// Climbs from the middle, from `starts`, and from the worst scenario of a few rows.
pub(super) fn search(replies: &mut Replies<'_>, mut starts: Vec<Vec<f64>>) -> Result<()> {
    let middle = replies.domain.middle()?;
    if let Some(found) = replies.reply(&middle)?.filter(|_| !replies.domain.is_discrete()) {
        let rows = replies.stage.rows.iter().map(|row| gradient(replies, row.terms, &found, &middle));
        for slopes in rows.filter(|slopes| slopes.iter().any(|&slope| slope != 0.0)).take(MOST_ROWS) {
            starts.push(replies.domain.maximize(&slopes)?.point);
        }
    }
    [middle].into_iter().chain(starts).try_for_each(|start| climb(replies, start))
}

/// The slopes of `terms` in the scenario, with the recourse fixed.
fn gradient(replies: &Replies<'_>, terms: &[Term], found: &Found, point: &[f64]) -> Vec<f64> {
    let (ids, mut values) = (&replies.domain.ids, found.values.clone());
    ids.iter().zip(point).for_each(|(id, &value)| values[id.index()] = value);
    let here = replies.stage.evaluate(terms, &values);
    let slope = |((id, &value), width): ((&crate::ir::Id, &f64), f64)| {
        let mut towards = |step: f64| {
            values[id.index()] = value + step;
            let there = replies.stage.evaluate(terms, &values);
            values[id.index()] = value;
            Some((there - here) / step).filter(|slope| slope.is_finite())
        };
        towards(SLIVER * width).or_else(|| towards(-SLIVER * width)).unwrap_or(0.0)
    };
    ids.iter().zip(point).zip(replies.domain.widths()).map(slope).collect()
}

pub(super) fn climb(replies: &mut Replies<'_>, mut point: Vec<f64>) -> Result<()> {
    if replies.is_over() {
        return Ok(());
    }
    let Some(mut here) = replies.reply(&point)? else { return Ok(()) };
    'steps: for _ in 0..MOST_STEPS {
        let mut slopes = gradient(replies, &replies.stage.objective, &here, &point);
        for (row, &price) in replies.stage.rows.iter().zip(here.duals.iter().flatten()).filter(|pair| *pair.1 != 0.0) {
            add_scaled(&mut slopes, price, &gradient(replies, row.terms, &here, &point));
        }
        let (target, least) = (replies.domain.maximize(&slopes)?.point, SOLVED * gap_scale(here.objective));
        let gain = dot(&slopes, &target) - dot(&slopes, &point);
        // Between the points of a discrete set there are no scenarios.
        for share in (0..if replies.domain.is_discrete() { 1 } else { MOST_HALVINGS }).map(|at| 0.5f64.powi(at)) {
            if share * gain <= least || replies.is_over() {
                break;
            }
            let next: Vec<f64> = point.iter().zip(&target).map(|(from, to)| to + (1.0 - share) * (from - to)).collect();
            if let Some(there) = replies.reply(&next)?.filter(|there| there.objective > here.objective + least) {
                (point, here) = (next, there);
                continue 'steps;
            }
        }
        break;
    }
    Ok(())
}
