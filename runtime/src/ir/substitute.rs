//! Replacing symbols by expressions, inside atoms too.

use rustc_hash::FxHashMap;

use super::{Draft, Expr, Id, Monomial, Row, Term, Terms};
use crate::error::Result;

/// Replaces symbols all at once: what is put in is not looked at again. Use one with one draft only, since it
/// remembers the atoms that it has rebuilt there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Substitution {
    replacements: FxHashMap<Id, Expr>,
    /// `None` for an atom that does not change.
    atoms: FxHashMap<Id, Option<Expr>>,
}

impl Substitution {
    pub fn set(&mut self, id: Id, value: impl Into<Expr>) {
        self.replacements.insert(id, value.into());
        if !self.atoms.is_empty() {
            self.atoms.clear();
        }
    }

    pub fn get(&self, id: Id) -> Option<&Expr> {
        self.replacements.get(&id)
    }

    /// Gives back what was set for the symbol.
    pub fn take(&mut self, id: Id) -> Option<Expr> {
        self.replacements.remove(&id)
    }

    /// Replaces each of `ids` by its value in `point`.
    pub fn fixing(ids: impl IntoIterator<Item = Id>, point: &[f64]) -> Self {
        ids.into_iter().map(|id| (id, point[id.index()].into())).collect()
    }

    pub fn apply(&mut self, draft: &mut Draft, terms: &[Term]) -> Result<Expr> {
        let Some(length) = self.plain_length(draft, terms) else { return Ok(self.expand(draft, terms)?.into()) };
        draft.check_size(length, "a substitution")?;
        let mut all = Vec::with_capacity(length);
        self.expand_plain(terms, &mut all);
        Ok(all.into())
    }

    /// Adds the substituted row to the draft's rows.
    pub fn push(&mut self, draft: &mut Draft, row: Row<'_>) -> Result<()> {
        if let Some(length) = self.plain_length(draft, row.terms) {
            draft.check_size(length, "a substitution").map_err(|error| draft.locate(error, row.origin))?;
            draft.rows.push_with(length, row.comparison, row.origin, |all| self.expand_plain(row.terms, all));
            return Ok(());
        }
        let terms = self.expand(draft, row.terms).map_err(|error| draft.locate(error, row.origin))?;
        draft.rows.push(terms, row.comparison, row.origin);
        Ok(())
    }

    /// The number of terms after substitution, if these are affine: the common case, which needs no products.
    fn plain_length(&self, draft: &Draft, terms: &[Term]) -> Option<usize> {
        let length =
            |term: &Term| term.monomial.single().and_then(|id| self.replacements.get(&id)).map_or(1, |expr| expr.len());
        draft.is_affine(terms).then(|| terms.iter().map(length).sum())
    }

    /// New symbols tend to rise with those that they replace, and a rule's intercepts come before all of its slopes. So
    /// the first terms of all replacements go first, which often leaves nothing to sort.
    fn expand_plain(&self, terms: &[Term], all: &mut Vec<Term>) {
        let replacement = |term: &Term| term.monomial.single().and_then(|id| self.replacements.get(&id));
        all.extend(terms.iter().filter(|term| replacement(term).is_none()));
        let replaced = || terms.iter().filter_map(|term| Some((term.coefficient, replacement(term)?.split_first()?)));
        all.extend(replaced().map(|(factor, (first, _))| first.scaled(factor)));
        replaced().for_each(|(factor, (_, rest))| all.extend(rest.iter().map(|term| term.scaled(factor))));
    }

    fn expand(&mut self, draft: &mut Draft, terms: &[Term]) -> Result<Vec<Term>> {
        if !draft.atoms.is_empty() {
            terms.symbols().try_for_each(|id| self.rebuild(draft, id))?;
        }
        let mut all = Vec::with_capacity(terms.len());
        for term in terms {
            let (changed, kept) = term.monomial.split(|id| self.replacement(id).is_some());
            let start = all.len();
            all.push(Term::new(term.coefficient, kept));
            for replacement in changed.factors().iter().filter_map(|&id| self.replacement(id)) {
                let end = all.len();
                for index in start..end {
                    let left = all[index];
                    for &right in replacement.iter() {
                        all.push(left.times(right)?);
                    }
                }
                all.drain(start..end);
            }
            if changed != Monomial::ONE {
                draft.check_size(all.len(), "a substitution")?;
            }
        }
        Ok(all)
    }

    fn replacement(&self, id: Id) -> Option<&Expr> {
        self.replacements.get(&id).or_else(|| self.atoms.get(&id)?.as_ref())
    }

    fn rebuild(&mut self, draft: &mut Draft, id: Id) -> Result<()> {
        let Some(atom) = draft.atom(id).cloned() else { return Ok(()) };
        if self.atoms.contains_key(&id) || self.replacements.contains_key(&id) {
            return Ok(());
        }
        let arguments =
            atom.arguments.iter().map(|argument| self.apply(draft, argument)).collect::<Result<Vec<_>>>()?;
        let rebuilt = (arguments != atom.arguments).then(|| draft.apply(atom.function, arguments));
        self.atoms.insert(id, rebuilt);
        Ok(())
    }
}

impl FromIterator<(Id, Expr)> for Substitution {
    fn from_iter<I: IntoIterator<Item = (Id, Expr)>>(pairs: I) -> Self {
        Self { replacements: pairs.into_iter().collect(), atoms: FxHashMap::default() }
    }
}
