//! Identities of sums of squares, which is what every convex quadratic that is never negative is:
//!
//! - `(sum v_i^2)^q = |v|^(2 q)`, and likewise for other powers than 2;
//! - `sum v_i^2 / d = quad_over_lin(v, d)`, and `(q d + r) / d = q + r / d`.

use indexmap::IndexMap;

use super::powers::tidy;
use super::terms::{Reader, divided};
use crate::conic::{complete_square, square_roots};
use crate::error::Result;
use crate::ir::{Draft, Expr, Function, Monomial, Term, Terms};
use crate::tolerance::EQUAL;

/// The most terms that squares are multiplied out to.
const MOST_TERMS: usize = 1_000_000;

/// The forms of the squares that are written as such and added, and the other terms, with subtracted squares multiplied out.
/// With `all`, every square of an affine form is.
pub(super) fn written_squares(draft: &Draft, terms: &[Term], all: bool) -> Option<(Vec<Expr>, Expr)> {
    let (mut forms, mut rest) = (Vec::new(), Vec::new());
    for term in terms {
        let atom =
            term.monomial.single().and_then(|id| draft.atom(id)).filter(|atom| atom.function == Function::SumSquares);
        for argument in atom.iter().flat_map(|atom| &atom.arguments) {
            if term.coefficient > 0.0 && !(all && draft.is_affine(argument)) {
                forms.push(argument.scaled(term.coefficient.sqrt()));
            } else {
                (rest.len() + argument.len().pow(2) <= MOST_TERMS).then_some(())?;
                rest.extend((argument.times(argument).ok()? * term.coefficient).into_terms());
            }
        }
        rest.extend(atom.is_none().then_some(*term));
    }
    rest.iter().all(|term| term.factors().len() <= 2).then(|| (forms, rest.into()))
}

/// The terms of degree 2, and the others.
pub(super) fn by_degree(terms: &[Term]) -> (Expr, Expr) {
    let (quadratic, affine): (Vec<Term>, Vec<Term>) = terms.iter().partition(|term| term.factors().len() == 2);
    (quadratic.into(), affine.into())
}

/// Forms whose squares sum to `terms`, not all of them constant.
fn as_squares(draft: &Draft, terms: &[Term]) -> Option<Vec<Expr>> {
    [false, true].into_iter().find_map(|all| {
        let (mut forms, rest) = written_squares(draft, terms, all)?;
        let (quadratic, affine) = by_degree(&rest);
        let (completed, constant) = complete_square(&square_roots(&quadratic).ok()?, &affine)?;
        forms.extend(completed);
        // What is negative by the rounding of the completed squares is zero.
        (!forms.is_empty() && constant >= -EQUAL * affine.constant().abs()).then_some(())?;
        forms.extend((constant > 0.0).then(|| constant.sqrt().into()));
        Some(forms)
    })
}

impl Reader<'_> {
    /// `argument^q` as a power of a norm.
    pub(super) fn root_of_sum(&mut self, argument: &Expr, q: f64) -> Option<(&'static str, Expr)> {
        let is_hidden = q < 1.0 || argument.iter().any(|term| term.factors().len() == 2);
        let squares = (q >= 0.5 && is_hidden).then(|| as_squares(self.draft, argument)).flatten();
        let (p, forms) = squares
            .map(|forms| (2.0, forms))
            .or_else(|| self.as_powers(argument).filter(|found| q < 1.0 && tidy(found.0 * q) >= 1.0))?;
        let norm = self.draft.apply(Function::Norm(p), forms);
        Some(("The root of a sum of powers is a norm", self.draft.apply(Function::Power(tidy(p * q)), vec![norm])))
    }

    /// `(p, v)` where `terms` are `sum |v_i|^p`.
    fn as_powers(&mut self, terms: &Expr) -> Option<(f64, Vec<Expr>)> {
        let Function::Power(p) = self.draft.atom(terms.last()?.monomial.single()?)?.function else { return None };
        let form = |term: &Term| {
            let base = match term.monomial {
                Monomial::ONE => 1.0.into(),
                monomial => self.argument(monomial.single()?, Function::Power(p))?.clone(),
            };
            (term.coefficient > 0.0 && (p % 2.0 == 0.0 || self.is_nonnegative(&base)))
                .then(|| base * term.coefficient.powf(p.recip()))
        };
        Some((p, terms.iter().map(form).collect::<Option<_>>().filter(|_| p > 1.0)?))
    }

    pub(super) fn quotients(&mut self, terms: Expr) -> Result<Expr> {
        let (groups, mut all) = self.cofactors(&terms, Function::Power(-1.0));
        for (id, above) in groups {
            let (written, below) =
                (above.times(&Expr::from(id))?, self.argument(id, Function::Power(-1.0)).cloned().unwrap_or_default());
            let found = match self.ranges.sign(self.draft, &below).filter(|_| !above.varying().is_empty()) {
                Some(sign) => self.squares_over(&above.scaled(sign), &below.scaled(sign)).or_else(|| {
                    let (quotient, remainder) = divided(&above, &below)?;
                    let remainder = remainder.as_constant().filter(|&remainder| remainder != 0.0)?;
                    Some(("A quotient is its whole part and a remainder", quotient + Expr::from(id) * remainder))
                }),
                None => None,
            };
            found.iter().for_each(|(rule, reading)| self.record(rule, &written, reading));
            all.extend(found.map_or(written, |found| found.1).into_terms());
        }
        Ok(all.into())
    }

    /// `above / below`, where `above` is a sum of squares or its negative, or each parameter multiplies such a one.
    fn squares_over(&mut self, above: &Expr, below: &Expr) -> Option<(&'static str, Expr)> {
        let mut by_parameters = IndexMap::<Monomial, Vec<Term>>::new();
        for term in above.iter() {
            let (variables, parameters) = self.by_kind(term.monomial);
            by_parameters.entry(parameters).or_default().push(Term::new(term.coefficient, variables));
        }
        let mut quotient = |above: &[Term], factor: Monomial| {
            let (sign, mut forms) =
                [1.0, -1.0].into_iter().find_map(|sign| Some((sign, as_squares(self.draft, &above.scaled(sign))?)))?;
            forms.push(below.clone());
            self.draft.apply(Function::QuadOverLin, forms).times(&[Term::new(sign, factor)]).ok()
        };
        let found = quotient(above, Monomial::ONE)
            .or_else(|| by_parameters.iter().map(|(&factor, terms)| quotient(terms, factor)).sum())?;
        Some(("A sum of squares over a term that is not negative is convex", found))
    }
}
