//! The walk that applies the identities: the arguments of a function first, then the function, then the products of functions.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::conic::Ranges;
use crate::error::Result;
use crate::ir::{Content, Draft, Expr, Function, Id, Monomial, Rows, Term, Terms, Working};

/// How many uses of one rule are kept to be shown.
const SHOWN: usize = 2;

/// Whether some rule starts from this function.
pub(super) fn may_change(function: Function) -> bool {
    matches!(function, Function::Power(_) | Function::Log | Function::Exp | Function::Abs)
}

pub(super) struct Reader<'a> {
    pub draft: &'a mut Draft,
    pub ranges: Ranges,
    contents: Vec<Content>,
    /// What each atom that has been met is read as.
    atoms: FxHashMap<Id, Expr>,
    readings: Vec<(&'static str, Working)>,
}

impl<'a> Reader<'a> {
    pub fn new(draft: &'a mut Draft, ranges: Ranges) -> Self {
        Self { draft, ranges, contents: Vec::new(), atoms: FxHashMap::default(), readings: Vec::new() }
    }

    pub fn read(&mut self, terms: &[Term]) -> Result<Expr> {
        if terms.symbols().all(|id| self.draft.atom(id).is_none()) {
            return Ok(terms.to_expr());
        }
        let mut all = Vec::with_capacity(terms.len());
        for term in terms {
            let (atoms, plain) = term.monomial.split(|id| self.draft.atom(id).is_some());
            let mut product = Expr::from(vec![Term::new(term.coefficient, plain)]);
            for &id in atoms.factors() {
                // A reading that would make the product too long is not used in it.
                product = product.times(&self.atom(id)?).or_else(|_| product.times(&Expr::from(id)))?;
            }
            all.extend(product.into_terms());
        }
        let terms = self.entropies(all.into())?;
        let terms = self.quotients(terms)?;
        Ok(terms.iter().map(|term| self.product_of_powers(term).unwrap_or_else(|| [*term].to_expr())).sum())
    }

    fn atom(&mut self, id: Id) -> Result<Expr> {
        let Some(atom) = self.draft.atom(id).cloned() else { return Ok(id.into()) };
        if let Some(known) = self.atoms.get(&id) {
            return Ok(known.clone());
        }
        let arguments = atom.arguments.iter().map(|argument| self.read(argument)).collect::<Result<Vec<_>>>()?;
        let found = match atom.function {
            Function::Power(p) if p != 1.0 => {
                self.root_of_sum(&arguments[0], p).or_else(|| self.power_of_product(&arguments[0], p))
            }
            Function::Log => self.logarithm(&arguments[0]),
            _ => None,
        };
        let reading = match found {
            Some((rule, reading)) => {
                self.record(rule, &Expr::from(id), &reading);
                reading
            }
            None if arguments == atom.arguments => id.into(),
            None => self.draft.apply(atom.function, arguments),
        };
        self.atoms.insert(id, reading.clone());
        Ok(reading)
    }

    pub fn record(&mut self, rule: &'static str, from: &[Term], to: &Expr) {
        if self.readings.iter().filter(|reading| reading.0 == rule).count() < SHOWN {
            let caption = format!("{rule}, so `{}` is read as", self.draft.describe(from));
            self.readings.push((rule, Working { caption, expression: Some(to.clone()), rows: Rows::default() }));
        }
    }

    pub fn take_readings(&mut self) -> impl Iterator<Item = Working> + use<> {
        std::mem::take(&mut self.readings).into_iter().map(|reading| reading.1)
    }

    /// Leaves the readings with the model.
    pub fn keep_readings(&mut self) {
        let readings = self.take_readings();
        Arc::make_mut(&mut self.draft.annex).readings.extend(readings);
    }

    pub fn is_nonnegative(&mut self, terms: &[Term]) -> bool {
        self.ranges.of(self.draft, terms).lower >= 0.0
    }

    /// The factors that hold a variable, and those that hold parameters alone.
    pub fn by_kind(&mut self, monomial: Monomial) -> (Monomial, Monomial) {
        self.draft.extend_contents(&mut self.contents);
        monomial.split(|id| self.contents[id.index()].variable())
    }

    /// The argument of an atom of this function.
    pub fn argument(&self, id: Id, function: Function) -> Option<&Expr> {
        self.draft.atom(id).filter(|atom| atom.function == function).map(|atom| &atom.arguments[0])
    }

    /// What multiplies each atom of this function, in the terms that have just one; and the other terms.
    pub fn cofactors(&self, terms: &Expr, function: Function) -> (Vec<(Id, Expr)>, Vec<Term>) {
        let (mut groups, mut rest) = (IndexMap::<Id, Vec<Term>>::new(), Vec::new());
        for term in terms.iter() {
            let (own, others) = term.monomial.split(|id| self.argument(id, function).is_some());
            match own.single() {
                Some(id) => groups.entry(id).or_default().push(Term::new(term.coefficient, others)),
                None => rest.push(*term),
            }
        }
        (groups.into_iter().map(|(id, terms)| (id, terms.into())).collect(), rest)
    }
}

/// `(q, r)` with `above = q * below + r`, where `q` is not zero and neither holds a symbol of `below`.
pub(super) fn divided(above: &Expr, below: &Expr) -> Option<(Expr, Expr)> {
    let last = below.last()?;
    let pivot = last.monomial.single()?;
    let multiple = |term: &Term| {
        let (own, rest) = term.monomial.split(|id| id == pivot);
        own.single().map(|_| Term::new(term.coefficient / last.coefficient, rest))
    };
    let quotient: Expr = above.iter().filter_map(multiple).collect();
    let remainder = above.clone() - quotient.times(below).ok()?;
    let is_apart = |part: &Expr| part.symbols().all(|id| below.symbols().all(|own| own != id));
    (!quotient.is_empty() && is_apart(&quotient) && is_apart(&remainder)).then_some((quotient, remainder))
}
