//! K-adaptability: `k` plans are fixed now, and one of them is taken once the scenario is known (Hanasusanto, Kuhn and
//! Wiesemann, K-Adaptability in Two-Stage Robust Binary Programming, 2015).
//!
//! The plans `p_1 .. p_k` are decisions, and binary recourse `s` with `sum(s) = 1` picks one: `|y - p_i| <= w (1 - s_i)`, where
//! `w` is the width of the bounds on `y`. That is an ordinary second stage with integers.

use super::common::copy_variables;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Expr, Id, Interval, Layout, Menu, Model, Relation, Role, Step, Symbol};

/// Restricts `chosen`, which are recourse variables in rising order.
pub(crate) fn with_plans(model: &Model, count: usize, chosen: &[Id]) -> Result<Model> {
    if count == 0 {
        return Err(Error::new(ErrorKind::Data, "there must be at least 1 plan, not 0"));
    }
    let Some(&first) = chosen.first() else {
        return Err(Error::unsupported("plans are for `exists` variables, and this model has none"));
    };
    if let Some(&other) = chosen.iter().find(|&&id| model.view(id) != model.view(first)) {
        let (first, other) = (model.name(first), model.name(other));
        return Err(Error::unsupported(format!(
            "`{first}` and `{other}` see different things, so no one choice decides both"
        ))
        .note("`with_plans_for_variable` takes one variable, and `partition` any number of stages"));
    }
    if let Some(&open) = chosen.iter().find(|&&id| !model[id].bounds.is_finite()) {
        return Err(Error::unsupported(format!(
            "plans need bounds on both sides, and `{}` lacks one",
            model.name(open)
        ))
        .note("declare it with `in low..=high`"));
    }
    model.check_size(count.saturating_mul(8 * chosen.len()), format_args!("{count} plans"))?;
    let mut draft = model.draft();
    let mut copy = |plan: usize| copy_variables(&mut draft, chosen, &format!("plan{plan}"), |_, _| Role::Decision);
    let plans: Vec<Id> = (0..count).map(&mut copy).collect();
    let symbol = Symbol { role: model[first].role, bounds: Interval::UNIT, integer: true };
    let taken = draft.add_family("taken", Layout::Vector(count), symbol, None);
    if let (Some(own), Some(family)) = (draft.families.last_mut(), model.family_of(first)) {
        own.scope.clone_from(&family.scope);
    }
    let region = model.view(first).map_or(0, |view| view.region);
    let origin = draft.add_origin("one of the plans is followed").in_region(region);
    draft.rows.push_equal(&(Expr::linear((0..count).map(|plan| (1.0, taken.offset(plan)))) - 1.0), origin);
    for (plan, &start) in plans.iter().enumerate() {
        for (at, &id) in chosen.iter().enumerate() {
            let room = (Expr::from(1.0) - taken.offset(plan)) * model[id].bounds.width();
            for sign in [1.0, -1.0] {
                draft.rows.push_at_most(&((Expr::from(id) - start.offset(at)) * sign - &room), origin);
            }
        }
    }
    // Any order of the plans is as good as any other, so a search need only see one.
    let origin = draft.add_origin("the plans are in order");
    let rank = |start: Id| Expr::linear((0..chosen.len()).map(|at| ((at + 1) as f64, start.offset(at))));
    plans.windows(2).for_each(|pair| draft.rows.push_at_most(&(rank(pair[0]) - rank(pair[1])), origin));
    let reason = "the plans are decided now, and in each scenario one of them is taken";
    let step = Step::new(model, format!("{count} plans"), Relation::Restriction, reason)
        .citing("Hanasusanto, Kuhn and Wiesemann, K-Adaptability in Two-Stage Robust Binary Programming (2015)");
    Ok(draft.finish_step(Step { menu: Some(Menu { variables: chosen.to_vec(), plans, taken }), ..step }))
}
