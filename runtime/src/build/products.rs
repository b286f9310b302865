//! Products of factors that are measured from far origins. Multiplied out, `(x - 1e8) * (y - 1e8)` has terms of 1e16,
//! whose rounding is as large as the product. So such factors stay whole, each as the atom `(x - 1e8)^1`.

use std::sync::Arc;

use super::machine::Machine;
use crate::conic::{Ranges, square_roots};
use crate::error::Result;
use crate::ir::{Atom, Draft, Expr, Function, Id, Interval, Role, Substitution, Symbol, Term, Terms};
use crate::tolerance::FAR_PRODUCT;

fn whole(draft: &Draft, id: Id) -> Option<&Expr> {
    draft.atom(id).filter(|atom| atom.function == Function::Power(1.0)).map(|atom| &atom.arguments[0])
}

/// Replaces these whole factors by what they hold.
fn opening(draft: &Draft, ids: impl Iterator<Item = Id>) -> Substitution {
    ids.filter_map(|id| Some((id, whole(draft, id)?.clone()))).collect()
}

impl Machine {
    /// Does a `product` of the top two values, in which those at these depths are factors.
    #[inline]
    pub(super) fn product(&mut self, factors: [usize; 2], product: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let distance = self.stack.distance(factors[1]);
        if !(distance > 10.0 && distance * self.stack.distance(factors[0]) > FAR_PRODUCT.sqrt()) {
            return product(self);
        }
        let first = Id(self.scene.draft.symbols.len() as u32);
        let values = [self.stack.pop(), self.stack.pop()];
        for value in values.iter().rev() {
            self.stack.open(value.dimensions);
            self.stack.mark(value.fold);
            for element in value.entries.chunk_by(|a, b| a.at == b.at) {
                let kept = self.keep_whole(element.iter().map(|entry| entry.term).collect(), first);
                kept.iter().for_each(|&term| self.stack.put(element[0].at, term));
            }
        }
        product(self)?;
        let result = self.stack.pop();
        self.stack.open(result.dimensions);
        for element in result.entries.chunk_by(|a, b| a.at == b.at) {
            let settled = settle(&mut self.scene.draft, element.iter().map(|entry| entry.term).collect())?;
            settled.iter().for_each(|&term| self.stack.put(element[0].at, term));
        }
        Ok(())
    }

    /// Equal factors among the atoms from `first` on share one.
    fn keep_whole(&mut self, factor: Expr, first: Id) -> Expr {
        let draft = &mut self.scene.draft;
        if factor.constant() == 0.0 || factor.len() == 1 || !draft.is_affine(&factor) {
            return factor;
        }
        let end = Id(draft.symbols.len() as u32);
        if let Some(known) = (first.0..end.0).map(Id).find(|&id| whole(draft, id) == Some(&factor)) {
            return known.into();
        }
        draft.symbols.push(Symbol::new(Role::Atom { index: draft.atoms.len() as u32 }, Interval::ALL));
        draft.atoms.push(Arc::new(Atom { function: Function::Power(1.0), arguments: vec![factor] }));
        end.into()
    }
}

/// A convex or concave form in whole factors becomes a sum of squares, which every pass takes.
fn settle(draft: &mut Draft, terms: Expr) -> Result<Expr> {
    let mut open = opening(draft, terms.symbols());
    let (products, rest): (Vec<Term>, Vec<Term>) = terms.iter().partition(|term| term.factors().len() == 2);
    for sign in [1.0, -1.0].into_iter().filter(|_| !products.is_empty()) {
        if let Ok(roots) = square_roots(&products.scaled(sign)) {
            let forms = roots.iter().map(|root| open.apply(draft, &root.form)).collect::<Result<_>>()?;
            return Ok(draft.apply(Function::SumSquares, forms) * sign + open.apply(draft, &rest)?);
        }
    }
    let has_variable = draft.leaves(&terms).iter().any(|&id| draft[id].is_variable());
    if has_variable { Ok(terms) } else { open.apply(draft, &terms) }
}

/// Multiplies out the whole factors that the finished model's bounds do not show to cancel, since most passes take only
/// polynomials.
pub(super) fn open_wide_factors(draft: &mut Draft) -> Result<()> {
    let mut wide: Vec<Id> = draft.ids(|_| !draft.atoms.is_empty()).filter(|&id| whole(draft, id).is_some()).collect();
    if wide.is_empty() {
        return Ok(());
    }
    let mut ranges =
        Ranges::within(draft, draft.rows.iter().chain(draft.sources.iter().flat_map(|set| set.rows.iter())));
    let arguments = draft.atoms.iter().flat_map(|atom| atom.arguments.iter().map(|argument| &argument[..]));
    let mut narrow = rustc_hash::FxHashSet::default();
    for term in draft.rows.iter().map(|row| row.terms).chain([&draft.objective[..]]).chain(arguments).flatten() {
        let factors = term.factors().iter().filter_map(|&id| whole(draft, id));
        let losses = factors.map(|factor| (factor.constant() / ranges.of(draft, factor).abs().upper).abs().max(1.0));
        if losses.product::<f64>() > FAR_PRODUCT && term.factors().len() > 1 {
            narrow.extend(term.factors().iter().copied());
        }
    }
    wide.retain(|id| !narrow.contains(id));
    let (mut open, rows, objective) =
        (opening(draft, wide.into_iter()), std::mem::take(&mut draft.rows), draft.objective.clone());
    draft.objective = open.apply(draft, &objective)?;
    rows.iter().try_for_each(|row| open.push(draft, row))
}
