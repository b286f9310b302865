//! Adjustable auxiliaries: an uncertain `max(a, b)` becomes a recourse variable `t` with `t >= a` and `t >= b`, which
//! sees all that its row does. That is exact, and a rule for `t` is then much tighter than a worst case for each term
//! (Gorissen and den Hertog, Robust Counterparts of Inequalities Containing Sums of Maxima of Linear Functions, 2013).

use super::eliminate::information;
use crate::ir::{
    Content, Draft, Expr, Function, Id, Interval, Layout, Model, Origin, Relation, Role, Step, Symbol, Term, Terms,
    View,
};

struct Pass {
    draft: Draft,
    contents: Vec<Content>,
    count: usize,
    is_local: bool,
}

/// `None` where no row or objective has such a term.
pub(crate) fn with_auxiliaries(model: &Model) -> Option<Model> {
    open(model, false)
}

/// The same, but each variable sees only what its own maximum does. A rule is then smaller, and may be weaker.
pub(crate) fn with_local_auxiliaries(model: &Model) -> Option<Model> {
    open(model, true)
}

fn open(model: &Model, is_local: bool) -> Option<Model> {
    if model.atoms.is_empty() {
        return None;
    }
    let mut pass = Pass { draft: model.without_rows(), contents: model.contents(), count: 0, is_local };
    let origin = pass.draft.objective_origin();
    pass.draft.objective = pass.replace(&model.objective, &model.objective, origin);
    for row in model.rows.iter() {
        let terms =
            if row.is_equality() { row.terms.to_expr() } else { pass.replace(row.terms, row.terms, row.origin) };
        pass.draft.rows.push(terms.into_terms(), row.comparison, row.origin);
    }
    let reason = "each uncertain maximum becomes a variable that lies above its pieces and adapts to the scenario";
    (pass.count > 0)
        .then(|| pass.draft.finish_step(Step::new(model, "adjustable auxiliaries", Relation::Equivalent, reason)))
}

impl Pass {
    /// `terms` are part of the row `whole`.
    fn replace(&mut self, terms: &[Term], whole: &[Term], origin: Origin) -> Expr {
        let each = terms.iter().map(|term| {
            match term.monomial.single().and_then(|id| self.auxiliary(id, term.coefficient, whole, origin)) {
                Some(auxiliary) => auxiliary * term.coefficient.abs(),
                None => [*term].to_expr(),
            }
        });
        each.sum()
    }

    /// That of a variable which sees all that the terms depend on.
    fn role(&mut self, terms: &[Term], origin: Origin) -> Role {
        let mut sees = information(&self.draft, terms);
        sees.sort_unstable();
        sees.dedup();
        Role::Recourse { view: self.draft.add_view(View { sees, region: origin.region }) }
    }

    /// What stands for the atom times the sign of `weight`, if that is an uncertain maximum or a sum of them.
    fn auxiliary(&mut self, id: Id, weight: f64, whole: &[Term], origin: Origin) -> Option<Expr> {
        let atom = self.draft.atom(id).filter(|_| self.contents[id.index()].uncertain())?.clone();
        let both = |argument: &Expr| [argument.clone(), -argument.clone()];
        let maxima: Vec<Vec<Expr>> = match (atom.function, weight > 0.0) {
            (Function::Max, true) => vec![atom.arguments.clone()],
            (Function::Min, false) => vec![atom.arguments.iter().map(|argument| -argument.clone()).collect()],
            (Function::Abs | Function::Norm(f64::INFINITY), true) => {
                vec![atom.arguments.iter().flat_map(both).collect()]
            }
            (Function::Norm(1.0), true) => atom.arguments.iter().map(|argument| both(argument).into()).collect(),
            _ => return None,
        };
        let (shared, mut sum) = ((!self.is_local).then(|| self.role(whole, origin)), Vec::new());
        for pieces in maxima {
            let role = shared.unwrap_or_else(|| {
                self.role(&Vec::from_iter(pieces.iter().flat_map(|piece| piece.iter().copied())), origin)
            });
            self.count += 1;
            let above = self.draft.add_family(
                &format!("above_{}", self.count),
                Layout::Scalar,
                Symbol::new(role, Interval::ALL),
                None,
            );
            for piece in pieces {
                let row = self.replace(&piece, whole, origin) - above;
                self.draft.rows.push_at_most(&row, origin.auxiliary());
            }
            sum.push((1.0, above));
        }
        Some(Expr::linear(sum))
    }
}
