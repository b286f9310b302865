//! The lifted set of a piecewise affine rule.
//!
//! A parameter `u` in `[l, h]` with breakpoints `b_1 < ... < b_K` gains the coordinates `p_k = max(u - b_k, 0)`. With
//! `p_0 = u - l` and `p_(K+1) = 0`, segment `k` is filled to `s_k = (p_k - p_(k+1)) / (b_(k+1) - b_k)`, and the convex
//! hull of the lifted interval is `1 >= s_0 >= ... >= s_K >= 0`. At the center `c` of a norm ball, `|u - c|` is
//! `2 p - (u - c)`, so the norm bounds the lifted coordinates too (Chen and Zhang, 2009). So does each budget of a
//! set that has several, and its linear row then takes the place of the norm.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::conic::{Block, Geometry, Shape};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Function, Id, Interval, Layout, Role, Row, Rows, Step, Symbol, Terms};
use crate::tolerance::SLIVER;

pub(crate) enum Breakpoints {
    /// One: the center of a norm ball or of a budget, else the middle of the range.
    Center,
    /// Those of this many equal pieces.
    Even(usize),
    /// Parameters that are left out have none.
    Given(FxHashMap<Id, Vec<f64>>),
}

impl Breakpoints {
    /// In rising order, and strictly inside the range.
    fn of(&self, block: &Block, at: usize, range: Interval, kink: Option<f64>) -> Vec<f64> {
        let is_inside = |&point: &f64| {
            let rounding = 0.1 * SLIVER * if range.is_finite() { range.width() } else { point.abs() };
            range.lower + rounding < point && point < range.upper - rounding
        };
        let mut points = match (self, &block.shape) {
            (Self::Given(given), _) => given.get(&block.ids[at]).cloned().unwrap_or_default(),
            (Self::Center, Shape::Ball(ball)) if is_inside(&ball.center[at]) => vec![ball.center[at]],
            (Self::Center, _) if let Some(kink) = kink.filter(is_inside) => vec![kink],
            (Self::Even(count), _) if range.is_finite() => {
                (1..*count).map(|piece| range.lower + range.width() * piece as f64 / *count as f64).collect()
            }
            (Self::Even(..=1), _) => Vec::new(),
            _ => vec![if range.is_finite() { range.middle() } else { 0.0 }],
        };
        points.retain(is_inside);
        points.sort_by(f64::total_cmp);
        points.dedup();
        points
    }
}

/// `weight |id - center|`.
struct Deviation {
    weight: f64,
    id: Id,
    center: f64,
}

/// A row as a sum of some deviations and an affine rest, if it is one.
fn as_budget(draft: &Draft, row: Row<'_>) -> Option<(Vec<Deviation>, Expr)> {
    let (mut deviations, mut rest) = (Vec::new(), Vec::new());
    for &term in row.terms {
        if draft.is_affine(&[term]) {
            rest.push(term);
            continue;
        }
        let atom = draft.atom(term.monomial.single()?)?;
        (matches!(atom.function, Function::Abs | Function::Norm(1.0)) && term.coefficient > 0.0).then_some(())?;
        for argument in &atom.arguments {
            let (slope, id) = argument.as_single().filter(|single| draft.atom(single.1).is_none())?;
            deviations.push(Deviation {
                weight: term.coefficient * slope.abs(),
                id,
                center: -argument.constant() / slope + 0.0,
            });
        }
    }
    (!deviations.is_empty() && !row.is_equality()).then(|| (deviations, rest.into()))
}

/// Whether a block that is no ball has a budget on deviations of both signs.
pub(crate) fn has_budget_rows(draft: &Draft, block: &Block) -> bool {
    let is_inside = |own: &Deviation| {
        block
            .ids
            .binary_search(&own.id)
            .is_ok_and(|at| block.bounds[at].lower < own.center && own.center < block.bounds[at].upper)
    };
    let mut budgets = block.rows.iter().filter_map(|row| as_budget(draft, row));
    matches!(block.shape, Shape::General)
        && !block.is_discrete()
        && budgets.any(|budget| budget.0.iter().any(is_inside))
}

/// The budget as a linear row, if each of its deviations has an excess at its center. It implies the budget.
fn linear_budget(draft: &Draft, row: Row<'_>, kinks: &FxHashMap<Id, (f64, Id)>) -> Option<Expr> {
    let (deviations, rest) = as_budget(draft, row)?;
    let size = |Deviation { weight, id, center }| {
        let &(_, excess) = kinks.get(&id).filter(|kink| kink.0 == center)?;
        Some((Expr::from(excess) * 2.0 - id + center) * weight)
    };
    Some(deviations.into_iter().map(size).sum::<Option<Expr>>()? + rest)
}

/// Lifts the parameters that `chosen` see, and shows the new coordinates to every variable that sees their parameter.
pub(super) fn lift(draft: &mut Draft, step: &mut Step, breakpoints: &Breakpoints, chosen: &[Id]) -> Result<()> {
    let mut is_seen = vec![false; draft.symbols.len()];
    let mut views: Vec<_> = chosen.iter().filter_map(|&id| draft.view(id)).collect();
    views.dedup_by(|a, b| Arc::ptr_eq(a, b));
    views.iter().flat_map(|view| &view.sees).for_each(|id| is_seen[id.index()] = true);
    match *breakpoints {
        Breakpoints::Even(0) => {
            return Err(Error::new(ErrorKind::Data, "a piecewise rule needs at least 1 piece, not 0"));
        }
        Breakpoints::Even(count) => {
            draft.check_size(count.saturating_mul(8 * draft.ids(Symbol::is_parameter).count()), "the lifted set")?
        }
        _ => {}
    }
    let (geometry, origin) = (Geometry::new(draft, 0)?, draft.add_origin("the lifted set"));
    let mut lifted = FxHashMap::<Id, Vec<Id>>::default();
    for block in &geometry.blocks {
        let Role::Parameter { source } = draft[block.ids[0]].role else { continue };
        let (mut rows, mut sizes, mut kinks) = (Vec::new(), Vec::new(), FxHashMap::default());
        let budgets =
            block.rows.iter().filter(|_| matches!(block.shape, Shape::General)).filter_map(|row| as_budget(draft, row));
        let centers: FxHashMap<Id, f64> = budgets.flat_map(|budget| budget.0).map(|own| (own.id, own.center)).collect();
        for (at, &id) in block.ids.iter().enumerate() {
            let center = centers.get(&id).copied();
            let range = if is_seen[id.index()] || center.is_some() { block.range(at)? } else { Interval::point(0.0) };
            let points = breakpoints.of(block, at, range, center);
            let excesses = add_excesses(draft, step, id, &points, source);
            rows.extend(hull(id, range, &points, &excesses));
            if let Shape::Ball(ball) = &block.shape {
                let offset = Expr::from(id) - ball.center[at];
                let excess = points.iter().position(|&point| point == ball.center[at]).map(|kink| excesses[kink]);
                let size = excess.map_or(offset.clone(), |excess| Expr::from(excess) * 2.0 - offset);
                sizes.push((size * ball.weights[at], excess.is_some()));
            }
            let kink = points.iter().zip(&excesses).find(|pair| Some(*pair.0) == center);
            kinks.extend(kink.map(|(&point, &excess)| (id, (point, excess))));
            lifted.insert(id, excesses);
        }
        if let (Shape::Ball(ball), true) = (&block.shape, sizes.iter().any(|size| size.1)) {
            let norm = match ball.p {
                1.0 if sizes.iter().all(|size| size.1) => sizes.into_iter().map(|size| size.0).sum(),
                p => draft.apply(Function::Norm(p), sizes.into_iter().map(|size| size.0).collect()),
            };
            rows.push(norm - ball.radius);
        }
        if !kinks.is_empty() {
            let mut stated = Rows::default();
            for row in draft.sources[source as usize].rows.iter() {
                let linear = linear_budget(draft, row, &kinks);
                stated.push_row(Row { terms: linear.as_deref().unwrap_or(row.terms), ..row });
            }
            Arc::make_mut(&mut draft.sources[source as usize]).rows = stated;
        }
        let source = Arc::make_mut(&mut draft.sources[source as usize]);
        rows.iter().for_each(|row| source.rows.push_at_most(row, origin));
    }
    for view in &mut draft.views {
        let more: Vec<Id> = view.sees.iter().filter_map(|id| lifted.get(id)).flatten().copied().collect();
        let sees = &mut Arc::make_mut(view).sees;
        sees.extend(more);
        sees.sort_unstable();
    }
    Ok(())
}

fn add_excesses(draft: &mut Draft, step: &mut Step, id: Id, points: &[f64], source: u32) -> Vec<Id> {
    if points.is_empty() {
        return Vec::new();
    }
    let layout = Layout::Keyed(points.iter().map(|&point| format!("{}, {}", draft.name(id), point as f32)).collect());
    let first =
        draft.add_family("excess", layout, Symbol::new(Role::Parameter { source }, Interval::NONNEGATIVE), None);
    let excesses: Vec<Id> = (0..points.len()).map(|at| first.offset(at)).collect();
    for (&excess, &point) in excesses.iter().zip(points) {
        step.lifts.push((excess, draft.apply(Function::Max, vec![Expr::from(id) - point, 0.0.into()])));
    }
    Arc::make_mut(&mut draft.sources[source as usize]).lifted.extend(&excesses);
    excesses
}

/// The rows of the lifted interval. An unbounded first segment counts as full, and an unbounded last one as empty.
fn hull(id: Id, range: Interval, points: &[f64], excesses: &[Id]) -> Vec<Expr> {
    let Some(&first) = excesses.first() else { return Vec::new() };
    let missing = Expr::from(first) + points[0] - id;
    let mut shares = vec![Expr::from(1.0) - missing.clone() * (1.0 / (points[0] - range.lower))];
    for (at, &excess) in excesses.iter().enumerate() {
        let filled = excesses.get(at + 1).map_or(excess.into(), |&next| Expr::from(excess) - next);
        shares.push(filled * (1.0 / (points.get(at + 1).unwrap_or(&range.upper) - points[at])));
    }
    shares.windows(2).map(|pair| pair[1].clone() - &pair[0]).chain([-missing]).collect()
}
