//! The independent second stages of a two-stage model.

use indexmap::IndexMap;

use super::common::split_objective;
use crate::conic::Groups;
use crate::error::{Error, Result};
use crate::ir::{Content, Draft, Expr, Id, Origin, Symbol, Term};

/// Uncertain rows that share recourse variables with each other and with no other row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    /// Index `Draft::rows`.
    pub rows: Vec<usize>,
    /// The uncertain terms of the objective, in the one piece that has them.
    pub cost: Expr,
    /// In rising order.
    pub recourse: Vec<Id>,
    /// Those that it mentions, in rising order.
    pub parameters: Vec<Id>,
    pub region: u32,
    /// A decision that must lie above the cost, where that is not the objective's.
    pub level: Option<Id>,
}

/// Splits the model, the objective's piece first. Refuses one in which a variable does not see all that its rows
/// mention, since then the second stage cannot be solved one scenario at a time.
pub(crate) fn pieces(model: &Draft) -> Result<Vec<Piece>> {
    let (contents, cost) = (model.contents(), split_objective(model).1);
    let uncertain = (0..model.rows.len()).filter(|&at| Content::of(model.rows.get(at).terms, &contents).uncertain());
    // A term of the objective counts as a row of its own, since a sum is minimized term by term.
    let parts: Vec<(Option<usize>, &[Term])> = cost
        .chunks(1)
        .map(|term| (None, term))
        .chain(uncertain.map(|at| (Some(at), model.rows.get(at).terms)))
        .collect();
    let leaves: Vec<Vec<Id>> = parts.iter().map(|part| model.leaves(part.1)).collect();
    let mut groups = Groups::new();
    leaves.iter().for_each(|leaves| groups.join(leaves.iter().copied().filter(|&id| model[id].is_recourse())));
    let mut found = IndexMap::<(bool, usize), Piece>::new();
    for (at, (&(row, terms), leaves)) in parts.iter().zip(&leaves).enumerate() {
        let group = leaves.iter().find(|&&id| model[id].is_recourse()).map(|&id| groups.find(id));
        let region = row.map_or(0, |row| model.rows.get(row).origin.region);
        let piece =
            found.entry((group.is_some(), group.unwrap_or(at))).or_insert_with(|| Piece { region, ..Piece::default() });
        if piece.region != region {
            return Err(Error::unsupported("a recourse variable is shared by several parts of a partition"));
        }
        match row {
            Some(row) => piece.rows.push(row),
            None if piece.cost.is_empty() => piece.cost = terms.iter().copied().collect(),
            None => {}
        }
        piece.recourse.extend(leaves.iter().filter(|&&id| model[id].is_recourse()));
        piece.parameters.extend(leaves.iter().filter(|&&id| model[id].is_parameter()));
    }
    // A variable that no row mentions still has bounds to meet.
    for id in model.ids(Symbol::is_recourse).filter(|&id| model[id].integer || model[id].bounds.width() < 0.0) {
        let region = model.view(id).map_or(0, |view| view.region);
        found.entry((true, groups.find(id))).or_insert_with(|| Piece {
            recourse: vec![id],
            region,
            ..Piece::default()
        });
    }
    let mut all = Vec::from_iter((!cost.is_empty()).then(|| Piece { cost, ..Piece::default() }));
    for mut piece in found.into_values() {
        piece.tidy();
        check_views(model, &piece)?;
        if piece.cost.is_empty() {
            all.push(piece);
        } else {
            all[0].rows.extend(piece.rows);
            all[0].recourse.extend(piece.recourse);
            all[0].parameters.extend(piece.parameters);
        }
    }
    all.iter_mut().take(1).for_each(Piece::tidy);
    Ok(all)
}

impl Piece {
    fn tidy(&mut self) {
        for ids in [&mut self.recourse, &mut self.parameters] {
            ids.sort_unstable();
            ids.dedup();
        }
    }

    /// The first row's origin, or the objective's.
    pub fn origin(&self, model: &Draft) -> Origin {
        let objective = Origin { statement: model.objective_statement.unwrap_or(u32::MAX), ..Origin::default() };
        self.rows.first().map_or(objective, |&row| model.rows.get(row).origin)
    }
}

fn check_views(model: &Draft, piece: &Piece) -> Result<()> {
    let mut last = None;
    for &id in &piece.recourse {
        let Some(view) = model.view(id).filter(|_| last.replace(model[id].role) != Some(model[id].role)) else {
            continue;
        };
        let is_hidden = |seen: &&Id| view.sees.binary_search(seen).is_err() && model[**seen].bounds.width() > 0.0;
        if let Some(&hidden) = piece.parameters.iter().find(is_hidden) {
            let (variable, parameter) = (model.name(id), model.name(hidden));
            return Err(Error::unsupported(format!(
                "`{variable}` does not see `{parameter}`, so the model has more than two stages"
            ))
            .note("decision rules, `partition` and `solve()` keep to what each variable sees"));
        }
    }
    Ok(())
}
