//! The curved terms of an expression: each with its weight, and whether they have a value throughout a set.

use indexmap::IndexMap;

use crate::conic::Ranges;
use crate::error::Result;
use crate::ir::{Arguments, Draft, Expr, Id, Interval, Monomial, Term, Terms};

/// `weight * shape`.
pub(super) struct Curve {
    pub weight: Expr,
    /// One function, or a polynomial, of the symbols that were asked about.
    pub shape: Expr,
}

/// The terms that are not affine in the symbols that pass `is_own`, and the others. A function, and a product that
/// passes `is_apart`, keeps its whole weight. Other products are summed where they have the same factor.
pub(super) fn curves(
    draft: &Draft,
    terms: &[Term],
    is_own: impl Fn(Id) -> bool,
    is_apart: impl Fn(Monomial) -> bool,
) -> (Vec<Curve>, Expr) {
    let (mut by_shape, mut by_factor) = <(IndexMap<Monomial, Vec<Term>>, IndexMap<Monomial, Vec<Term>>)>::default();
    let mut rest = Vec::new();
    for &term in terms {
        let (own, factor) = term.monomial.split(&is_own);
        if draft.is_affine(&[Term::new(1.0, own)]) {
            rest.push(term);
        } else if own.single().is_some() || is_apart(own) {
            by_shape.entry(own).or_default().push(Term::new(term.coefficient, factor));
        } else {
            by_factor.entry(factor).or_default().push(Term::new(term.coefficient, own));
        }
    }
    let alone = |monomial: Monomial| Expr::from(vec![Term::new(1.0, monomial)]);
    let by_shape = by_shape.into_iter().map(|(own, weight)| Curve { weight: weight.into(), shape: alone(own) });
    let by_factor = by_factor.into_iter().map(|(factor, shape)| Curve { weight: alone(factor), shape: shape.into() });
    (by_shape.chain(by_factor).collect(), rest.into())
}

/// Whether the arguments of every function in `terms` stay in its domain. `exact` gives the range of an affine one.
pub(super) fn is_defined(
    draft: &Draft,
    terms: &[Term],
    ranges: &mut Ranges,
    exact: &mut dyn FnMut(&Expr) -> Result<Interval>,
) -> Result<bool> {
    for atom in terms.symbols().filter_map(|id| draft.atom(id)) {
        // A domain ends, or has its pole, where some argument is zero. That of a matrix is not told by its entries' ranges.
        let has_values = |within: &[Interval]| {
            if atom.function.arguments() == Arguments::Symmetric {
                return atom.function.value(&vec![-1.0; within.len()]).is_finite();
            }
            let at = |end: f64| within.iter().map(|range| range.nearest(end)).collect::<Vec<f64>>();
            [-1.0, 0.0].into_iter().all(|end| atom.function.value(&at(end)).is_finite())
        };
        let mut within = Vec::new();
        for argument in &atom.arguments {
            if !is_defined(draft, argument, ranges, exact)? {
                return Ok(false);
            }
            within.push(ranges.of(draft, argument));
        }
        if !has_values(&within) {
            for (range, argument) in within.iter_mut().zip(&atom.arguments).filter(|pair| draft.is_affine(pair.1)) {
                *range = range.intersect(exact(argument)?);
            }
            if !has_values(&within) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
