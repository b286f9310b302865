//! Convex maximization as a disjoint bilinear program (Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint
//! Bilinear Optimization: A Two-stage Robust Optimization Perspective, section 5.2).
//!
//! A maximum of terms is the most of `y . terms` over a simplex, and a norm the most over the dual norm's ball, so
//! maximizing either is maximizing over `y` too.

use super::quadratic::{SOURCE, split_quadratic};
use crate::conic::square_roots;
use crate::error::Result;
use crate::ir::{Expr, Function, Id, Interval, Layout, Model, Monomial, Relation, Role, Step, Substitution};
use crate::ir::{Symbol, Term, Terms};

/// `None` if the objective has no maximum, minimum or norm of affine terms that is concave where it stands.
pub(crate) fn conjugate(model: &Model) -> Result<Option<Model>> {
    let mut draft = model.draft();
    let (mut objective, mut origin) = (Vec::new(), None);
    for &term in model.objective.iter() {
        let atom = term.monomial.single().and_then(|id| model.atom(id));
        let atom = atom.filter(|atom| atom.arguments.iter().all(|argument| model.is_affine(argument)));
        let (atom, bounds) = match (atom.map(|atom| (atom, atom.function)), term.coefficient < 0.0) {
            (Some((atom, Function::Max)), true) | (Some((atom, Function::Min)), false) => (atom, Interval::NONNEGATIVE),
            (Some((atom, Function::Abs | Function::Norm(1.0))), true) => (atom, Interval::new(-1.0, 1.0)),
            (Some((atom, Function::Norm(_))), true) => (atom, Interval::ALL),
            _ => {
                objective.push(term);
                continue;
            }
        };
        let name = format!("weight{}", draft.families.len() - model.families.len());
        let layout = Layout::Vector(atom.arguments.len());
        let first = draft.add_family(&name, layout, Symbol::new(Role::Decision, bounds), None);
        let weights: Vec<Expr> = (0..atom.arguments.len()).map(|at| first.offset(at).into()).collect();
        for (weight, argument) in weights.iter().zip(&atom.arguments) {
            objective.extend((weight.times(argument)? * term.coefficient).into_terms());
        }
        let origin = *origin.get_or_insert_with(|| draft.add_origin("the domain of the conjugate"));
        match atom.function {
            Function::Max | Function::Min => draft.rows.push_equal(&(weights.into_iter().sum::<Expr>() - 1.0), origin),
            Function::Norm(p) if p > 1.0 => {
                let length = draft.apply(Function::Norm(1.0 / (1.0 - 1.0 / p)), weights);
                draft.rows.push_at_most(&(length - 1.0), origin);
            }
            _ => {}
        }
    }
    draft.objective = objective.into();
    let reason = "a maximized maximum or norm is the most of a linear function over its conjugate's domain";
    Ok(origin.map(|_| draft.finish_step(Step::new(model, "conjugate", Relation::Equivalent, reason).citing(SOURCE))))
}

/// A concave quadratic `x'Q x + c'x` has the same minimum as `x'Q y + c'(x + y) / 2` over two copies of its set, and
/// there both copies are optimal (Konno, 1976). `None` for any other objective.
pub(crate) fn doubled(model: &Model) -> Result<Option<Model>> {
    let (quadratic, rest) = split_quadratic(model, &model.objective, |_| true)?;
    if quadratic.is_empty() || !model.is_affine(&rest) || square_roots(&quadratic.scaled(-1.0)).is_err() {
        return Ok(None);
    }
    let mut draft = model.draft();
    let ids: Vec<Id> = model.ids(Symbol::is_decision).collect();
    let first =
        draft.add_family("copy", Layout::Per(ids.as_slice().into()), Symbol::new(Role::Decision, Interval::ALL), None);
    ids.iter().enumerate().for_each(|(at, &id)| draft[first.offset(at)] = model[id]);
    let copy = |id: Id| first.offset(ids.partition_point(|&other| other < id));
    let mut copying: Substitution = ids.iter().map(|&id| (id, copy(id).into())).collect();
    model.rows.iter().try_for_each(|row| copying.push(&mut draft, row))?;
    let halves = quadratic.iter().flat_map(|term| {
        let [a, b] = [term.factors()[0], term.factors()[1]];
        [(a, b), (b, a)].map(|(own, other)| Term::new(0.5 * term.coefficient, Monomial::pair(own, copy(other))))
    });
    draft.objective = halves.collect::<Expr>() + (copying.apply(&mut draft, &rest)? + &rest) * 0.5;
    let reason = "a concave quadratic has the same minimum as its bilinear form over two copies of the feasible set";
    Ok(Some(
        draft.finish_step(Step { keeps_duals: false, ..Step::new(model, "two copies", Relation::Equivalent, reason) }),
    ))
}
