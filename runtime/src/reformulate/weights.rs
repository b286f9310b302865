//! A convex function of the recourse under a weight that is not a number. With `c(x, u) >= 0`, the term `c(x, u) g(y)`
//! becomes `c(x, u) t` for new recourse `t >= g(y)`, so that only plain variables are left with such weights.

use super::curves::{Curve, curves};
use super::parameter_ranges;
use crate::conic::Geometry;
use crate::error::Result;
use crate::ir::{Draft, Expr, Id, Interval, Layout, Model, Monomial, Origin, Relation, Step, Symbol, Term, Terms};

/// `None` where there is no such term. For a model with two stages.
pub(super) fn with_plain_weights(model: &Model) -> Result<Option<Model>> {
    let (mut draft, contents) = (model.without_rows(), model.contents());
    let (mut ranges, mut count) = (parameter_ranges(model, &Geometry::new(model, 0)?), 0);
    let is_own = |id: Id| contents[id.index()].recourse;
    let mut open = |draft: &mut Draft, terms: &[Term], origin: Origin| -> Result<Expr> {
        let is_mixed = |own: Monomial| own.factors().windows(2).any(|pair| pair[0] != pair[1]);
        let is_diagonal = !terms.iter().any(|term| is_mixed(term.monomial.split(is_own).0));
        let (found, mut all) = curves(model, terms, is_own, |_| is_diagonal);
        for Curve { weight, mut shape } in found {
            let sign = ranges.sign(model, &weight).filter(|_| weight.as_constant().is_none());
            let leader = model.leaves(&shape).into_iter().find(|&id| model[id].is_recourse());
            if let Some((sign, leader)) = sign.zip(leader) {
                count += 1;
                let symbol = Symbol::new(model[leader].role, Interval::ALL);
                let above = draft.add_family(&format!("weighted_{count}"), Layout::Scalar, symbol, None);
                draft.rows.push_at_most(&(shape * sign - above), origin.auxiliary());
                shape = Expr::from(above) * sign;
            }
            all = all + weight.times(&shape)?;
        }
        Ok(all)
    };
    let origin = draft.objective_origin();
    draft.objective = open(&mut draft, &model.objective, origin)?;
    for row in model.rows.iter() {
        if row.is_equality() || model.is_affine(row.terms) {
            draft.rows.push_row(row);
        } else {
            let terms = open(&mut draft, row.terms, row.origin)?;
            draft.rows.push_at_most(&terms, row.origin);
        }
    }
    let reason = "each function of the recourse whose weight is not a number becomes a variable that lies above it";
    Ok((count > 0).then(|| draft.finish_step(Step::new(model, "plain weights", Relation::Equivalent, reason))))
}
