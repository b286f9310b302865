//! A set that belongs to no model yet. Each `forall` takes a copy with parameters of its own.

use std::sync::Arc;

use super::machine::Symbols;
use super::{check_count, index_error};
use crate::error::{Error, Result};
use crate::ir::{Atom, Draft, Expr, Id, Interval, Origin, Role, Rows, Source, Statement, Symbol, Term, fresh_token};

#[derive(Debug)]
pub(super) struct Template {
    /// Its rows cut the set out.
    pub draft: Draft,
    /// The coordinates that users see. The other families of parameters are lifted.
    pub blocks: Vec<Symbols>,
    pub imports: Vec<Import>,
}

/// A decision that the set depends on.
#[derive(Debug)]
pub(super) struct Import {
    /// What stands for it in the set's draft.
    pub own: Id,
    /// Of its family.
    pub token: u64,
    pub position: usize,
}

impl Template {
    /// Adds the families, the blocks first, and the atoms to `target` as parameters of `source`, and returns the set in
    /// those symbols. With `onto`, the symbols from there on serve as the coordinates, and take on their bounds.
    pub fn copy_into(&self, target: &mut Draft, source: u32, onto: Option<Id>) -> Result<Source> {
        check_count(target.symbols.len() + self.draft.symbols.len(), "the model's parameters")?;
        let role = Role::Parameter { source };
        let shift = target.statements.len() as u32;
        let fresh = |statement: &Statement| Statement { token: fresh_token(), ..statement.clone() };
        target.statements.extend(self.draft.statements.iter().map(fresh));

        let mut copy = Source::default();
        let mut images = vec![Id::ONE; self.draft.symbols.len()];
        for import in &self.imports {
            let family = target.families.binary_search_by_key(&import.token, |family| family.token).map_err(|_| {
                index_error(format!(
                    "the set depends on `{}`, which is not a decision here",
                    self.draft.name(import.own)
                ))
                .note("such a set serves only a `forall` of the model that it was stated in")
            })?;
            images[import.own.index()] = target.families[family].first.offset(import.position);
        }
        let is_lifted = |&index: &usize| {
            self.draft.families[index].declared != Role::Decision
                && self.blocks.iter().all(|block| block.family != index)
        };
        let blocks = self.blocks.iter().map(|block| (block.family, true));
        for (index, is_block) in
            blocks.chain((0..self.draft.families.len()).filter(is_lifted).map(|index| (index, false)))
        {
            let family = &self.draft.families[index];
            let statement = family.statement.map(|statement| statement + shift);
            let free = Symbol::new(role, Interval::ALL);
            let existing = onto.filter(|_| is_block).map(|first| first.offset(copy.coordinates.len()));
            let first =
                existing.unwrap_or_else(|| target.add_family(&family.name, family.layout.clone(), free, statement));
            for (at, id) in family.ids().enumerate() {
                let (symbol, own) = (&mut target[first.offset(at)], self.draft[id]);
                (symbol.bounds, symbol.integer) = (symbol.bounds.intersect(own.bounds), symbol.integer || own.integer);
                images[id.index()] = first.offset(at);
                if is_block { &mut copy.coordinates } else { &mut copy.lifted }.push(first.offset(at));
            }
        }
        for id in self.draft.ids(|symbol| matches!(symbol.role, Role::Atom { .. })) {
            if let Some(atom) = self.draft.atom(id) {
                let arguments =
                    atom.arguments.iter().map(|argument| rename(argument, &images)).collect::<Result<_>>()?;
                images[id.index()] = Id(target.symbols.len() as u32);
                target.symbols.push(Symbol { role: Role::Atom { index: target.atoms.len() as u32 }, ..self.draft[id] });
                target.atoms.push(Arc::new(Atom { function: atom.function, arguments }));
            }
        }
        let mut rows = Rows::default();
        for row in self.draft.rows.iter() {
            let origin = Origin { statement: row.origin.statement + shift, ..row.origin };
            rows.push(rename(row.terms, &images)?.into_terms(), row.comparison, origin);
        }
        let decisions = if self.imports.is_empty() { Vec::new() } else { decisions_of(target, &rows)? };
        Ok(Source { rows, decisions, ..copy })
    }
}

/// The decisions in a set's rows, in which they must stand alone.
fn decisions_of(draft: &Draft, rows: &Rows) -> Result<Vec<Id>> {
    let mut decisions = Vec::new();
    for (term, origin) in rows.iter().flat_map(|row| row.terms.iter().map(move |term| (term, row.origin))) {
        match term.monomial.single().filter(|&id| draft[id].is_decision()) {
            Some(id) => decisions.push(id),
            None if draft.leaves(&[*term]).iter().any(|&id| draft[id].is_decision()) => {
                let message =
                    format!("a set must be affine in the decisions, and holds `{}`", draft.describe(&[*term]));
                return Err(draft.locate(Error::unsupported(message), origin));
            }
            None => {}
        }
    }
    decisions.sort_unstable();
    decisions.dedup();
    Ok(decisions)
}

fn rename(terms: &[Term], images: &[Id]) -> Result<Expr> {
    let renamed = |term: &Term| {
        let mut factors = term.factors().iter().map(|id| Term::linear(1.0, images[id.index()]));
        factors.try_fold(Term::constant(term.coefficient), Term::times)
    };
    terms.iter().map(renamed).collect()
}
