//! What the passes for bilinear and quadratic models share: finding the products, their two sides, and splitting a form
//! into a convex and a concave part.

use nalgebra::DMatrix;

use crate::conic::{Groups, two_colours};
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Function, Id, Row, Symbol, Term, Terms};
use crate::solve::vector::symmetric;
use crate::tolerance::{EQUAL, ROUNDING};

pub(super) const SOURCE: &str = "Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization: \
                                 A Two-stage Robust Optimization Perspective";
pub(super) const QUADRATIC_SOURCE: &str = "Khademi, Nonlinear Adjustable Robust Optimization (2024), chapter 4";

/// How the matrix `Q` of a quadratic objective, as minimized, is written as a convex `P` plus a concave `N`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Splitting {
    /// `P` takes the positive eigenvalues and `N` the negative ones. A concave objective has no `P`.
    #[default]
    Spectral,
    /// `N` is the least eigenvalue times the identity.
    DiagonalConcave,
    /// `P` is the greatest eigenvalue times the identity.
    DiagonalConvex,
}

impl Splitting {
    /// `R` and `N` with `Q = R R' + N`, for the form `sum(weight x_i x_j)`.
    pub(crate) fn split(
        self,
        order: usize,
        terms: impl Iterator<Item = (usize, usize, f64)>,
    ) -> (DMatrix<f64>, DMatrix<f64>) {
        let matrix = symmetric(order, terms);
        if order == 0 {
            return (matrix.clone(), matrix);
        }
        let eigen = matrix.clone().symmetric_eigen();
        let (values, noise) = (&eigen.eigenvalues, EQUAL * eigen.eigenvalues.amax());
        let shift = if self == Self::DiagonalConcave { values.min().min(0.0) } else { 0.0 };
        let kept: Vec<usize> = (0..order).filter(|&k| values[k] - shift > noise).collect();
        let root = match self {
            Self::DiagonalConvex if !kept.is_empty() => DMatrix::identity(order, order) * values.max().sqrt(),
            _ => DMatrix::from_fn(order, kept.len(), |i, k| {
                eigen.eigenvectors[(i, kept[k])] * (values[kept[k]] - shift).sqrt()
            }),
        };
        let concave = (matrix - &root * root.transpose()).map(|entry| if entry.abs() > noise { entry } else { 0.0 });
        (root, concave)
    }

    /// The same for terms of degree 2 over `ids`: the forms `R'x`, and `N`.
    pub(super) fn split_terms(self, ids: &[Id], terms: &[Term]) -> (Vec<Expr>, DMatrix<f64>) {
        let place = |term: &Term, at: usize| ids.partition_point(|&id| id < term.factors()[at]);
        let (root, concave) = self.split(ids.len(), terms.iter().map(|t| (place(t, 0), place(t, 1), t.coefficient)));
        let form = |k: usize| {
            Expr::linear((0..ids.len()).map(|i| (root[(i, k)], ids[i])).filter(|e| e.0.abs() > ROUNDING * root.amax()))
        };
        ((0..root.ncols()).map(form).collect(), concave)
    }
}

pub(super) fn require_deterministic(model: &Draft, pass: &str) -> Result<()> {
    if model.is_deterministic() {
        return Ok(());
    }
    Err(Error::unsupported(format!("`{pass}` takes a bilinear or quadratic model with no `forall`"))
        .note("`counterpart()` removes the uncertainty from a model with no `exists`"))
}

/// The products of two plain symbols, and the other terms. Sums of squares whose weights pass `expands` are multiplied
/// out first.
pub(crate) fn split_quadratic(model: &Draft, terms: &[Term], expands: impl Fn(f64) -> bool) -> Result<(Expr, Expr)> {
    let mut all = Vec::new();
    for &term in terms {
        let squares = term.monomial.single().and_then(|id| model.atom(id)).filter(|atom| {
            atom.function == Function::SumSquares && atom.arguments.iter().all(|argument| model.is_affine(argument))
        });
        match squares.filter(|_| expands(term.coefficient)) {
            Some(atom) => {
                for argument in &atom.arguments {
                    model.check_size(all.len() + argument.len().pow(2), "multiplying out squares")?;
                    all.extend((argument.times(argument)? * term.coefficient).into_terms());
                }
            }
            None => all.push(term),
        }
    }
    let is_product =
        |term: &Term| term.factors().len() == 2 && term.factors().iter().all(|&id| model.atom(id).is_none());
    let (products, rest): (Vec<Term>, Vec<Term>) = Expr::from(all).iter().copied().partition(is_product);
    Ok((products.into(), rest.into()))
}

/// The decisions that the rows tie to the products: two lists if each product has one factor in each and no row
/// mentions both, else one. The side of the first factor to be declared comes first.
pub(super) fn sides<'a>(model: &Draft, products: &[Term], rows: impl Iterator<Item = Row<'a>>) -> Vec<Vec<Id>> {
    let mut groups = Groups::new();
    rows.for_each(|row| groups.join(model.leaves(row.terms)));
    let ids: Vec<Id> = model.ids(Symbol::is_decision).collect();
    let mut group = vec![0; model.symbols.len()];
    ids.iter().for_each(|&id| group[id.index()] = groups.find(id));
    let pairs = || products.iter().map(|term| [0, 1].map(|at| group[term.factors()[at].index()]));
    let list =
        |test: &dyn Fn(usize) -> bool| ids.iter().copied().filter(|id| test(group[id.index()])).collect::<Vec<Id>>();
    let mut is_tied = vec![false; group.len()];
    pairs().flatten().for_each(|group| is_tied[group] = true);
    let mut sides = match two_colours(group.len(), pairs()) {
        Some(colours) => [0, 1].map(|side| list(&|group| colours[group] == Some(side))).into(),
        None => vec![list(&|group| is_tied[group])],
    };
    sides.sort();
    sides
}
