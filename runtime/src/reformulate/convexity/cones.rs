//! Quadratic rows that are cones. Completing squares leaves `|v|^2 <= t^2` or `|v|^2 <= y z` wherever the form has one
//! negative eigenvalue. That is two cones, one the mirror image of the other, and the sign of `t`, or of `y` and `z`, picks one.

use super::squares::{by_degree, written_squares};
use super::terms::Reader;
use crate::conic::{complete_square, square_roots};
use crate::error::Result;
use crate::ir::{Content, Expr, Function, Id, Model, Row, Term, Terms};

pub(super) const RULE: &str = "Squares below a product or a square of known sign are a cone";
/// The most terms that are tied to the negative eigenvalue. Each square among them takes a sweep over all.
const MOST_TERMS: usize = 5000;

/// The model with the rows of this content as cones, where they are.
pub(super) fn rewritten(model: &Model, is_asked: fn(Content) -> bool) -> Result<Model> {
    let is_square = |id: Id| model.atom(id).is_some_and(|atom| atom.function == Function::SumSquares);
    let may_be_negative = |term: &Term| match *term.factors() {
        [a, b] => model[a].is_variable() && model[b].is_variable() && (a != b || term.coefficient < 0.0),
        [id] => term.coefficient < 0.0 && is_square(id),
        _ => false,
    };
    let is_candidate = |row: &Row<'_>| !row.is_equality() && row.terms.iter().any(may_be_negative);
    if !model.rows.iter().any(|row| is_candidate(&row)) {
        return Ok(model.clone());
    }
    let mut step = super::step(
        model,
        "quadratic rows as cones",
        "squares that lie below a product or a square of known sign are a second-order cone",
    );
    let (mut draft, contents) = (model.without_rows(), model.contents());
    let mut reader = Reader::new(&mut draft, super::known_ranges(model)?);
    for row in model.rows.iter() {
        let cone = (is_candidate(&row) && is_asked(Content::of(row.terms, &contents)))
            .then(|| reader.cone(row.terms))
            .flatten();
        let own = Row { terms: cone.as_deref().unwrap_or(row.terms), ..row };
        reader.draft.rows.push_row(own);
        if cone.is_some() {
            step.rescaled.push(row.origin.statement);
            step.show(|| super::working(format!("{} becomes", model.place(row.origin)), own));
        }
    }
    step.rescaled.dedup();
    Ok(if step.rescaled.is_empty() { model.clone() } else { draft.finish_step(step) })
}

/// What multiplies `id` in the terms that hold it once.
fn slope(terms: &Expr, id: Id) -> Expr {
    let once = terms.iter().filter_map(|term| {
        let (own, rest) = term.monomial.split(|factor| factor == id);
        own.single().map(|_| Term::new(term.coefficient, rest))
    });
    once.collect()
}

/// `(v, y, z)` with `terms = |v|^2 - y z + constant`, and that constant.
fn completed(mut terms: Expr) -> Option<(Vec<Expr>, [Expr; 2], f64)> {
    let (mut forms, mut top) = (Vec::new(), None);
    while !terms.varying().is_empty() {
        let is_square = |term: &Term| matches!(term.factors(), [a, b] if a == b);
        // Positive squares come first, then a negative one, then a product.
        let rank = |term: &&Term| (is_square(term), is_square(term) && term.coefficient > 0.0);
        let pivot = *terms.iter().filter(|term| term.factors().len() == 2).max_by_key(rank)?;
        let ([a, b], weight) = (pivot.monomial.as_pair()?, pivot.coefficient);
        let [left, right] = match a == b {
            true => [(); 2].map(|()| (Expr::from(a) + slope(&terms, a) * (0.5 / weight)) * weight.abs().sqrt()),
            false => [
                slope(&terms, a) * weight.abs().sqrt().recip(),
                slope(&terms, b) * (-weight.signum() / weight.abs().sqrt()),
            ],
        };
        let product = left.times(&right).ok()?;
        if a == b && weight > 0.0 {
            forms.push(left);
            terms = terms - product;
        } else {
            top.replace([left, right]).is_none().then_some(())?;
            terms = terms + product;
        }
        terms.symbols().all(|id| id != a && id != b).then_some(())?;
    }
    Some((forms, top?, terms.constant()))
}

impl Reader<'_> {
    /// A convex function that is at most zero exactly where `terms` are, if those are a cone and not convex themselves.
    pub(super) fn cone(&mut self, terms: &[Term]) -> Option<Expr> {
        let (mut forms, rest) = written_squares(self.draft, terms, false)?;
        let tied = square_roots(&by_degree(&rest).0).err().filter(|tied| tied.len() <= MOST_TERMS)?;
        let ids: rustc_hash::FxHashSet<Id> = tied.symbols().collect();
        let (tied, apart): (Vec<Term>, Vec<Term>) =
            rest.iter().partition(|term| term.factors().iter().all(|id| ids.contains(id)));
        let (quadratic, linear) = by_degree(&apart);
        let (squares, shift) = complete_square(&square_roots(&quadratic).ok()?, &linear)?;
        let (more, [y, z], constant) = completed(Expr::from(tied) + shift)?;
        forms.extend(squares.into_iter().chain(more).chain((constant > 0.0).then(|| constant.sqrt().into())));
        (constant >= 0.0 && !forms.is_empty()).then_some(())?;
        // The product is not negative. So a factor that is never zero gives the other its sign, as does any if the product
        // is positive.
        let sign = [1.0, -1.0].into_iter().find(|&sign| {
            let [y, z] = [&y, &z].map(|factor| self.ranges.of(self.draft, &factor.scaled(sign)).lower);
            y.min(z) >= 0.0 || y.max(z) > 0.0 || (constant > 0.0 && y.max(z) >= 0.0)
        })?;
        if y == z {
            return Some(self.draft.apply(Function::Norm(2.0), forms) - y * sign);
        }
        let mean = self.draft.apply(Function::GeometricMean(0.5), vec![y * sign, z * sign]);
        Some(self.draft.apply(Function::Norm(2.0), forms) - mean)
    }
}
