//! The largest 2-norm of an affine function over a ball or ellipsoid. Branching cannot settle it where much of the sphere is
//! equally bad, and duality can: for `|v| <= 1` and any `m` above the eigenvalues `h` of `A'A`, with `g = A'b` in their basis,
//! `|A v + b|^2 <= |b|^2 + m + sum(g^2 / (m - h))`, and the best `m` leaves no gap.

use nalgebra::{DMatrix, DVector};

use super::Worst;
use crate::conic::Domain;
use crate::ir::{Draft, Function, Term, Terms};
use crate::tolerance::EQUAL;

/// The most coordinates for which the eigenvalues are quick.
const MOST_COORDINATES: usize = 500;

/// `None` unless `terms` are a constant plus such a norm, on such a set.
pub(super) fn largest_norm(draft: &Draft, terms: &[Term], domain: &Domain) -> Option<Worst> {
    let (weight, id) = terms.as_single().filter(|single| single.0 > 0.0 && domain.len() <= MOST_COORDINATES)?;
    let atom = draft.atom(id).filter(|atom| atom.function == Function::Norm(2.0))?;
    let rows = atom.arguments.iter().map(|argument| draft.is_affine(argument).then(|| domain.dense(argument)));
    let rows = rows.collect::<Option<Vec<_>>>()?;
    let (center, axes, _) = domain.as_unit_ball().filter(|ball| ball.2 == 2.0)?;
    let slopes = DMatrix::from_fn(rows.len(), domain.len(), |row, at| rows[row].0[at]);
    let (a, b) = (&slopes * &axes, &slopes * &center + DVector::from_fn(rows.len(), |row, _| rows[row].1));
    (a.norm_squared() + b.norm_squared()).is_normal().then_some(())?;
    let eigen = a.tr_mul(&a).symmetric_eigen();
    let (pull, (top, highest)) = (eigen.eigenvectors.tr_mul(&a.tr_mul(&b)), eigen.eigenvalues.argmax());
    let step = |excess: f64| pull.zip_map(&eigen.eigenvalues, |g, h| g / (highest - h + excess));
    // The least excess of `m` over the top eigenvalue covers the rounding of that eigenvalue.
    let least = EQUAL * (highest + b.norm_squared());
    let (mut low, mut excess) = (least, pull.norm().max(least));
    for _ in 0..60 {
        let middle = low.sqrt() * excess.sqrt();
        *if step(middle).norm() > 1.0 { &mut low } else { &mut excess } = middle;
    }
    let mut v = step(excess);
    let bound = b.norm_squared() + highest + excess + pull.dot(&v) + least;
    // What is left of the radius goes along the top eigenvector.
    v[top] = (1.0 - v.norm_squared() + v[top] * v[top]).max(0.0).sqrt().copysign(pull[top]);
    let v = &eigen.eigenvectors * v.normalize();
    let [value, bound] = [(a * &v + b).norm(), bound.sqrt()].map(|norm| terms.constant() + weight * norm);
    Some(Worst {
        scenario: domain.scenario((center + axes * v).as_slice()),
        value,
        bound: bound.max(value),
        evaluation: None,
    })
}
