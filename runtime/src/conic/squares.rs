//! A convex quadratic form as a sum of squares, by Cholesky's method on each connected part.

use nalgebra::DMatrix;
use nalgebra_sparse::factorization::CscCholesky;
use nalgebra_sparse::{CooMatrix, CscMatrix};
use rustc_hash::FxHashMap;

use super::Groups;
use crate::ir::{Expr, Id, Term, Terms};
use crate::tolerance::{DEPENDENT, ROUNDING};

/// Larger parts are factored as sparse matrices, and must be positive definite.
const LARGEST_DENSE: usize = 3000;

/// A linear form whose pivot appears in no later one.
#[derive(Clone, Debug)]
pub(crate) struct Root {
    pub pivot: Id,
    pub form: Expr,
}

/// Forms whose squares sum to `terms`, all of degree 2; or else the terms of a part that is not convex, or
/// that the time ran out on.
pub(crate) fn square_roots(terms: &[Term]) -> Result<Vec<Root>, Expr> {
    let mut groups = Groups::new();
    terms.iter().for_each(|term| groups.join(term.factors().iter().copied()));
    let lists = groups.into_lists();
    let places = lists.iter().enumerate().flat_map(|(part, ids)| (0..).zip(ids).map(move |(at, &id)| (id, (part, at))));
    let places: FxHashMap<Id, (usize, usize)> = places.collect();
    let mut parts = vec![Vec::new(); lists.len()];
    for term in terms {
        let ((part, i), (_, j)) = (places[&term.factors()[0]], places[&term.factors()[1]]);
        parts[part].push((i, j, if i == j { term.coefficient } else { 0.5 * term.coefficient }));
    }
    let mut roots = Vec::new();
    for (part, (ids, entries)) in lists.iter().zip(&parts).enumerate() {
        let found = if ids.len() <= LARGEST_DENSE { dense(ids, entries) } else { sparse(ids, entries) };
        let own = || terms.iter().filter(|term| places[&term.factors()[0]].0 == part).copied().collect::<Expr>();
        roots.extend(found.ok_or_else(own)?);
    }
    Ok(roots)
}

fn dense(ids: &[Id], entries: &[(usize, usize, f64)]) -> Option<Vec<Root>> {
    let order = ids.len();
    let mut scales = vec![0.0; order];
    entries.iter().filter(|entry| entry.0 == entry.1).for_each(|&(i, _, value)| scales[i] = value.sqrt());
    if !scales.iter().all(|&scale| scale > 0.0) {
        return None;
    }
    let mut matrix = DMatrix::zeros(order, order);
    for &(i, j, value) in entries {
        matrix[(i, j)] = value / (scales[i] * scales[j]);
        matrix[(j, i)] = matrix[(i, j)];
    }
    let mut roots = Vec::new();
    loop {
        crate::deadline::glance().ok()?;
        let (pivot, size) = matrix.diagonal().argmax();
        if size <= DEPENDENT {
            return (matrix.amax() <= 10.0 * DEPENDENT).then_some(roots);
        }
        let column = matrix.column(pivot) / size.sqrt();
        let support: Vec<usize> = (0..order).filter(|&i| column[i] != 0.0).collect();
        for &j in &support {
            support.iter().for_each(|&i| matrix[(i, j)] -= column[i] * column[j]);
        }
        matrix.fill_row(pivot, 0.0);
        matrix.fill_column(pivot, 0.0);
        let form = Expr::linear(support.iter().map(|&i| (column[i] * scales[i], ids[i])));
        roots.push(Root { pivot: ids[pivot], form });
    }
}

fn sparse(ids: &[Id], entries: &[(usize, usize, f64)]) -> Option<Vec<Root>> {
    let mut matrix = CooMatrix::new(ids.len(), ids.len());
    for &(i, j, value) in entries {
        matrix.push(i, j, value);
        if i != j {
            matrix.push(j, i, value);
        }
    }
    let lower = CscCholesky::factor(&CscMatrix::from(&matrix)).ok()?.take_l();
    let roots = lower.col_iter().zip(ids).map(|(column, &pivot)| {
        let entries = column.values().iter().zip(column.row_indices()).map(|(&value, &i)| (value, ids[i]));
        Root { pivot, form: Expr::linear(entries) }
    });
    Some(roots.collect())
}

/// Writes `sum of squares + affine` as `|forms|^2 + constant`, where the linear part can be absorbed.
pub(crate) fn complete_square(roots: &[Root], affine: &[Term]) -> Option<(Vec<Expr>, f64)> {
    let linear = affine.varying().iter().map(|term| Some((term.monomial.single()?, (term.coefficient, 0.0))));
    // What is left of each coefficient, and the terms that it is left of.
    let mut left: FxHashMap<Id, (f64, f64)> = linear.collect::<Option<_>>()?;
    let (mut forms, mut constant) = (Vec::new(), affine.constant());
    for root in roots {
        let shift = 0.5 * left.get(&root.pivot).map_or(0.0, |left| left.0) / root.form.coefficient(root.pivot);
        for term in root.form.iter().filter(|_| shift != 0.0) {
            let (left, taken) = (left.entry(term.factors()[0]).or_default(), 2.0 * shift * term.coefficient);
            *left = (left.0 - taken, left.1 + taken.abs());
        }
        constant -= shift * shift;
        forms.push(root.form.clone() + shift);
    }
    // A radius that cancels to rounding is zero.
    if constant.abs() <= ROUNDING * affine.constant().abs() {
        constant = 0.0;
    }
    left.values().all(|(value, size)| value.abs() <= DEPENDENT * size).then_some((forms, constant))
}
