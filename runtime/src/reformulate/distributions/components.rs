//! The supports and odds as sets, and each component's copy of the recourse and of the rows.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Pass, parameters_of};
use crate::error::Result;
use crate::ir::{Component, Draft, Expr, Id, Odds, Origin, Placed, Role, Row, Substitution, Symbol, View};
use crate::reformulate::common::copy_variables;

impl Pass<'_> {
    /// What tells points apart for something that depends on these parameters.
    fn key(&self, center: &[f64], ids: &[Id]) -> Vec<u64> {
        let seen = self.coordinates.iter().zip(center).filter(|pair| ids.binary_search(pair.0).is_ok());
        seen.map(|pair| (pair.1 + 0.0).to_bits()).collect()
    }

    pub(super) fn add_components(&mut self) -> Result<()> {
        let (model, source) = (self.model, &self.model.sources[self.expansion.source as usize]);
        let count: usize = self.law.members.iter().map(|member| member.centers.len()).sum();
        let copied = Vec::from_iter(model.ids(Symbol::is_recourse).filter(|&id| self.tie(id).is_random));
        let rows = model.rows.iter().filter(|row| self.is_random(row.terms)).map(|row| row.terms.len()).sum::<usize>();
        model.check_size(
            count.saturating_mul(rows + copied.len() + self.coordinates.len()),
            format_args!("{count} samples"),
        )?;
        let origin =
            source.statement.map_or_else(Origin::default, |statement| Origin { statement, ..Origin::default() });
        // Points that look alike to a variable share its value.
        let mut known = FxHashMap::<(usize, Vec<u64>), Id>::default();
        for (index, member) in self.law.members.iter().enumerate() {
            self.odds.push(match &member.odds {
                Odds::Fixed(odds) => odds.iter().map(|&odds| odds.into()).collect(),
                Odds::Within(set, _) => {
                    let name =
                        format!("{}_odds{}", source.name, if index == 0 { String::new() } else { index.to_string() });
                    set.add_source(&mut self.draft, &name, &[], origin)?
                        .coordinates
                        .into_iter()
                        .map(Expr::from)
                        .collect()
                }
            });
            for (at, center) in member.centers.iter().enumerate() {
                crate::deadline::glance()?;
                let suffix = format!("at{}", self.substitutions.len());
                let name = format!("{}_{suffix}", source.name.trim_matches(['(', ')']).replace(", ", "_"));
                let support = member.support.as_ref().map(|set| set.add_source(&mut self.draft, &name, center, origin));
                let (support, mut copies) = (support.transpose()?, Vec::with_capacity(copied.len()));
                for (group, ids) in copied.chunk_by(|&a, &b| model[a].role == model[b].role).enumerate() {
                    let sees = model.view(ids[0]).map_or(&[][..], |view| &view.sees);
                    let key = if support.is_some() {
                        vec![self.substitutions.len() as u64; 1 + center.len()]
                    } else {
                        self.key(center, sees)
                    };
                    let first = match known.entry((group, key)) {
                        Entry::Occupied(first) => *first.get(),
                        Entry::Vacant(place) => {
                            let role = copied_role(&mut self.draft, sees, self.coordinates, support.as_ref());
                            *place.insert(copy_variables(&mut self.draft, ids, &suffix, |_, _| role))
                        }
                    };
                    copies.extend((0..ids.len()).map(|at| first.offset(at)));
                }
                let outcome =
                    |at: usize| support.as_ref().map_or(Expr::from(center[at]), |own| own.coordinates[at].into());
                let outcomes = self.coordinates.iter().enumerate().map(|(at, &id)| (id, outcome(at)));
                let replies = copied.iter().zip(&copies).map(|(&id, &copy)| (id, copy.into()));
                self.substitutions.push(Substitution::from_iter(outcomes.chain(replies)));
                self.expansion.components.push(Component {
                    place: (index, at),
                    support,
                    copies,
                    level: Expr::default(),
                });
            }
        }
        self.expansion.copied = copied;
        Ok(())
    }

    /// A row that must hold on the whole support.
    pub(super) fn add_copies(&mut self, row: Row<'_>) -> Result<()> {
        let (depends, mut stated) = (parameters_of(&self.draft, row.terms), FxHashSet::default());
        for at in 0..self.substitutions.len() {
            let Component { place: (member, place), support, .. } = &self.expansion.components[at];
            if support.is_some() || stated.insert(self.key(&self.law.members[*member].centers[*place], &depends)) {
                self.substitutions[at].push(&mut self.draft, row)?;
            }
        }
        self.draft.check_size(self.draft.rows.terms(), "the copies for each sample")
    }
}

/// A copy sees its own support's coordinates in place of the outcome, and the functions of those that the moments bound.
fn copied_role(draft: &mut Draft, sees: &[Id], coordinates: &[Id], support: Option<&Placed>) -> Role {
    let own = |id: &Id| match coordinates.binary_search(id) {
        Ok(at) => support.map(|support| support.coordinates[at]),
        Err(_) => Some(*id),
    };
    let mut sees: Vec<Id> = sees.iter().filter_map(own).collect();
    for (lifted, function) in support.iter().flat_map(|support| &support.functions) {
        if draft.leaves(function).iter().all(|id| sees.contains(id)) {
            sees.push(*lifted);
        }
    }
    sees.sort_unstable();
    if sees.is_empty() { Role::Decision } else { Role::Recourse { view: draft.add_view(View { sees, region: 0 }) } }
}
