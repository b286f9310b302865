//! Rows `cost <= level`, where the level is a price that only the objective holds. Such a piece is searched for its cost, as the
//! objective's is. Every proof then gives a guarantee, with the level raised to it, and the run ends at a gap.

use super::Generation;
use crate::error::Result;
use crate::ir::{Expr, Id, Model, Terms};
use crate::reformulate::Piece;

/// Gives the pieces their levels.
pub(super) fn find(model: &Model, pieces: &mut [Piece]) {
    let prices = Vec::from_iter(model.steps().flat_map(|step| &step.expansion).flat_map(|own| &own.prices));
    if prices.is_empty() {
        return;
    }
    let mut rows = vec![0; model.symbols.len()];
    model.rows.iter().flat_map(|row| model.leaves(row.terms)).for_each(|id| rows[id.index()] += 1);
    let is_level = |id: &Id| {
        prices.contains(&id)
            && model[*id].is_decision()
            && !model[*id].integer
            && rows[id.index()] == 1
            && model.objective.coefficient(*id) > 0.0
    };
    for piece in pieces.iter_mut().filter(|piece| piece.cost.is_empty() && !piece.recourse.is_empty()) {
        let level = |at: usize| {
            let terms = model.rows.get(piece.rows[at]).terms;
            let id = terms
                .iter()
                .filter(|term| term.coefficient == -1.0)
                .filter_map(|term| term.monomial.single())
                .find(is_level)?;
            Some((at, id, terms.to_expr() + Expr::from(id)))
        };
        if let Some((at, id, cost)) = (0..piece.rows.len()).find_map(level) {
            piece.rows.remove(at);
            (piece.cost, piece.level) = (cost, Some(id));
        }
    }
}

impl Generation {
    pub(super) fn has_levels(&self) -> bool {
        self.parts.iter().any(|part| part.piece.level.is_some())
    }

    /// With the center of each support among its scenarios, the master is bounded in the prices.
    pub(super) fn seed_centers(&mut self) -> Result<()> {
        let (model, mut values) = (self.model.clone(), vec![0.0; self.model.symbols.len()]);
        for component in model.steps().flat_map(|step| &step.expansion).flat_map(|own| &own.components) {
            let Some(support) = component.support.as_ref().filter(|own| own.functions.len() == own.lifted.len()) else {
                continue;
            };
            let center: crate::conic::Scenario = support.at(&model, &component.center, &mut values).collect();
            let is_own =
                |piece: &Piece| piece.level.is_some() && piece.parameters.iter().all(|&id| center.get(id).is_some());
            for part in self.parts.iter_mut().filter(|part| is_own(&part.piece) && !part.is_whole) {
                self.master.add_scenario(&model, &part.piece, &center)?;
                part.scenarios.push(center.clone());
            }
        }
        Ok(())
    }
}
