//! A restriction of sums of squares and norms: each uncertain argument `a` gives way to a decision `t` with `t >= |a|` in every
//! scenario. The function only grows with it, and the rows that hold the recourse are then linear, so any rule suits them.

use crate::ir::{Content, Draft, Expr, Function, Interval, Model, Origin, Relation, Step, Term, Terms};

struct Pass {
    draft: Draft,
    contents: Vec<Content>,
    count: usize,
}

/// `None` where no row or objective has such a term in the recourse.
pub(crate) fn with_static_magnitudes(model: &Model) -> Option<Model> {
    let mut pass = Pass { draft: model.without_rows(), contents: model.contents(), count: 0 };
    let origin = pass.draft.objective_origin();
    pass.draft.objective = model.objective.iter().map(|&term| pass.replace(term, origin)).sum();
    for row in model.rows.iter() {
        let terms: Expr = match row.is_equality() {
            true => row.terms.to_expr(),
            false => row.terms.iter().map(|&term| pass.replace(term, row.origin)).sum(),
        };
        pass.draft.rows.push(terms.into_terms(), row.comparison, row.origin);
    }
    let reason = "each argument of a square or a norm is replaced by its largest magnitude in any scenario";
    (pass.count > 0)
        .then(|| pass.draft.finish_step(Step::new(model, "static magnitudes", Relation::Restriction, reason)))
}

impl Pass {
    fn replace(&mut self, term: Term, origin: Origin) -> Expr {
        let is_open = term.coefficient > 0.0 && Content::of(&[term], &self.contents).recourse;
        let atom = term.monomial.single().and_then(|id| self.draft.atom(id)).cloned();
        let (function, arguments) = match (term.factors(), atom) {
            (&[a, b], _) if is_open && a == b => (Function::SumSquares, vec![a.into()]),
            (_, Some(atom)) if is_open && matches!(atom.function, Function::SumSquares | Function::Norm(2.0)) => {
                (atom.function, atom.arguments.clone())
            }
            _ => return [term].to_expr(),
        };
        let magnitudes = arguments.into_iter().map(|argument| self.magnitude(argument, origin)).collect();
        self.draft.apply(function, magnitudes) * term.coefficient
    }

    fn magnitude(&mut self, argument: Expr, origin: Origin) -> Expr {
        self.count += 1;
        let size = self.draft.add_decision(&format!("magnitude_{}", self.count), Interval::NONNEGATIVE);
        for sign in [1.0, -1.0] {
            self.draft.rows.push_at_most(&(argument.scaled(sign) - size), origin.auxiliary());
        }
        size.into()
    }
}
