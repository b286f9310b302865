//! A set that belongs to no model yet. Each `forall` takes a copy with parameters of its own.

use std::sync::Arc;

use super::check_count;
use super::keys::Table;
use crate::error::Result;
use crate::ir::{Atom, Draft, Expr, Id, Interval, Origin, Role, Rows, Source, Statement, Symbol, Term, fresh_token};

#[derive(Debug)]
pub(super) struct Template {
    /// Its first family is the coordinates, its other families are lifted, and its rows cut the set out.
    pub draft: Draft,
    /// Where the coordinates have keys.
    pub table: Option<Arc<Table>>,
}

impl Template {
    /// Adds the families and atoms to `target` as parameters of `source`, and returns the set in those symbols.
    /// With `onto`, the symbols from there on serve as the coordinates, and take on their bounds.
    pub fn copy_into(&self, target: &mut Draft, source: u32, onto: Option<Id>) -> Result<Source> {
        check_count(target.symbols.len() + self.draft.symbols.len(), "the model's parameters")?;
        let role = Role::Parameter { source };
        let shift = target.statements.len() as u32;
        let fresh = |statement: &Statement| Statement { token: fresh_token(), ..statement.clone() };
        target.statements.extend(self.draft.statements.iter().map(fresh));

        let mut copy = Source::default();
        let mut images = vec![Id::ONE; self.draft.symbols.len()];
        for (index, family) in self.draft.families.iter().enumerate() {
            let statement = family.statement.map(|statement| statement + shift);
            let free = Symbol::new(role, Interval::ALL);
            let existing = onto.filter(|_| index == 0);
            let first =
                existing.unwrap_or_else(|| target.add_family(&family.name, family.layout.clone(), free, statement));
            for (at, id) in family.ids().enumerate() {
                let (symbol, own) = (&mut target[first.offset(at)], self.draft[id]);
                (symbol.bounds, symbol.integer) = (symbol.bounds.intersect(own.bounds), symbol.integer || own.integer);
                images[id.index()] = first.offset(at);
                if index == 0 { &mut copy.coordinates } else { &mut copy.lifted }.push(first.offset(at));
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
        Ok(Source { rows, ..copy })
    }
}

fn rename(terms: &[Term], images: &[Id]) -> Result<Expr> {
    let renamed = |term: &Term| {
        let mut factors = term.factors().iter().map(|id| Term::linear(1.0, images[id.index()]));
        factors.try_fold(Term::constant(term.coefficient), Term::times)
    };
    terms.iter().map(renamed).collect()
}
