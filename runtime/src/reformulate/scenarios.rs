//! The relaxation to finitely many scenarios. Each gets its own copy of the recourse, except that scenarios which
//! look alike to a variable share its value.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::common::{copy_variables, epigraph, recourse_of};
use super::pieces;
use crate::conic::Scenario;
use crate::error::Result;
use crate::ir::{Draft, Expr, Function, Id, Model, Recovery, Relation, Role, Row, Step, Symbol};
use crate::tolerance::PROGRESS;

/// What tells scenarios apart for something that depends on `ids`.
fn key(scenario: &Scenario, ids: &[Id]) -> Vec<u64> {
    ids.iter().map(|&id| (scenario.get(id).unwrap_or(0.0) + 0.0).to_bits()).collect()
}

/// Each scenario gives every parameter a value. `relation` is the caller's to know: vertices make it an equivalence.
pub(crate) fn on_scenarios(model: &Model, scenarios: &[Scenario], relation: Relation) -> Result<Model> {
    let reason = match relation {
        Relation::Equivalent => "the worst case is one of these points, so each gets a copy of the second stage",
        _ => "the rows need hold in these scenarios only, each with its own copy of the second stage",
    };
    let name = if relation == Relation::Equivalent { "vertices" } else { "scenarios" };
    let mut step = Step::new(model, format!("{} {name}", scenarios.len()), relation, reason);
    let mut draft = model.without_rows();
    let top = epigraph(&mut draft);
    let rows: Vec<Row<'_>> = top.iter().chain(model.rows.iter()).collect();
    let classes = classes(model, &rows);
    let mut by_view = IndexMap::<u32, Vec<Id>>::new();
    for id in model.ids(Symbol::is_recourse) {
        if let Role::Recourse { view } = model[id].role {
            by_view.entry(view).or_default().push(id);
        }
    }
    let is_two_stage = pieces(model).is_ok();
    step.recoveries.extend(is_two_stage.then_some(Recovery::Resolve));
    let (mut copies, mut stated) = (FxHashMap::default(), FxHashSet::default());
    let each = model.rows.terms() + model.objective.len();
    for (number, scenario) in scenarios.iter().enumerate() {
        let mut substitution = scenario.substitution();
        for (&index, ids) in &by_view {
            let view = &model.views[index as usize];
            if !scenario.is_within(&model.regions[view.region as usize]) {
                continue;
            }
            let first = *copies.entry((index, key(scenario, &view.sees))).or_insert_with(|| {
                let first = copy_variables(&mut draft, ids, &format!("at{number}"), |_, _| Role::Decision);
                if !is_two_stage {
                    let copies = ids.iter().enumerate().map(|(at, &id)| (id, first.offset(at), id)).collect();
                    step.recoveries.push(Recovery::Choose { test: distance(&mut draft, scenario, &view.sees), copies });
                }
                first
            });
            ids.iter().enumerate().for_each(|(at, &id)| substitution.set(id, first.offset(at)));
        }
        for (class, ((region, depends), members)) in classes.iter().enumerate() {
            if scenario.is_within(&model.regions[*region as usize]) && stated.insert((class, key(scenario, depends))) {
                for row in members.iter().map(|&at| rows[at]) {
                    substitution.push(&mut draft, Row { origin: row.origin.in_region(0), ..row })?;
                }
            }
        }
        // The first few scenarios tell what they all will take.
        let expected = if number == 7 { draft.rows.terms().saturating_sub(each) / 16 * scenarios.len() } else { 0 };
        draft.check_size(draft.rows.terms().max(expected), format_args!("{} scenarios", scenarios.len()))?;
    }
    model.ids(|symbol| symbol.is_recourse() || symbol.is_parameter()).for_each(|id| draft[id].role = Role::Retired);
    Ok(draft.finish_step(step))
}

/// The rows, grouped by their region and by the parameters that they mention or their variables see.
fn classes(model: &Model, rows: &[Row<'_>]) -> IndexMap<(u32, Vec<Id>), Vec<usize>> {
    let mut classes = IndexMap::<_, Vec<usize>>::new();
    for (at, &row) in rows.iter().enumerate() {
        let own = row.terms.iter().filter(|term| term.factors().iter().all(|id| id.index() < model.symbols.len()));
        let own: Expr = own.copied().collect();
        let mut depends = model.leaves(&own);
        depends.retain(|&id| model[id].is_parameter());
        let mut views: Vec<_> =
            recourse_of(model, Row { terms: &own, ..row }).into_iter().filter_map(|id| model.view(id)).collect();
        views.dedup_by(|a, b| std::sync::Arc::ptr_eq(a, b));
        depends.extend(views.iter().flat_map(|view| &view.sees));
        depends.sort_unstable();
        depends.dedup();
        classes.entry((row.origin.region, depends)).or_default().push(at);
    }
    classes
}

/// At most zero only where `ids` have the scenario's values, up to rounding.
pub(super) fn distance(draft: &mut Draft, scenario: &Scenario, ids: &[Id]) -> Expr {
    let value = |id: Id| scenario.get(id).unwrap_or(0.0);
    let size: f64 = ids.iter().map(|&id| value(id).abs()).sum();
    draft.apply(Function::Norm(1.0), ids.iter().map(|&id| Expr::from(id) - value(id)).collect()) - PROGRESS * size
}
