//! A restriction in which each recourse variable sees only a few of the parameters that it could: those nearest to it.
//!
//! A parameter is nearer the more rows it shares with the variable, a row counting for less the more parameters it has.
//! Ties go to the later one. So a shipment sees the demands at its two ends, and an order sees the last few periods.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::ir::{Id, Model, Relation, Role, Step, Symbol, View};

/// Leaves each variable at most `width` parameters.
pub(crate) fn with_nearest_views(model: &Model, width: usize) -> Result<Model> {
    let (mut parameters, mut rows_of) = (Vec::new(), FxHashMap::<Id, Vec<usize>>::default());
    for row in model.rows.iter() {
        let (own, variables): (Vec<Id>, Vec<Id>) =
            model.leaves(row.terms).into_iter().partition(|&id| model[id].is_parameter());
        variables
            .into_iter()
            .filter(|_| !own.is_empty())
            .for_each(|id| rows_of.entry(id).or_default().push(parameters.len()));
        parameters.push(own);
    }
    let (mut draft, mut nearness) = (model.draft(), vec![0.0_f64; model.symbols.len()]);
    for id in model.ids(Symbol::is_recourse) {
        let Some(view) = model.view(id).filter(|view| view.sees.len() > width) else { continue };
        crate::deadline::check()?;
        view.sees.iter().for_each(|seen| nearness[seen.index()] = 0.0);
        for shared in rows_of.get(&id).into_iter().flatten().map(|&row| &parameters[row]) {
            shared.iter().for_each(|seen| nearness[seen.index()] += 1.0 / shared.len() as f64);
        }
        let mut sees = view.sees.clone();
        sees.select_nth_unstable_by(width, |a, b| nearness[b.index()].total_cmp(&nearness[a.index()]).then(b.cmp(a)));
        sees.truncate(width);
        // Where some parameters share a row with it, the others only make the rule larger.
        if sees.iter().any(|seen| nearness[seen.index()] > 0.0) && width <= 2 {
            sees.retain(|seen| nearness[seen.index()] > 0.0);
        }
        sees.sort_unstable();
        sees.shrink_to_fit();
        draft[id].role = Role::Recourse { view: draft.add_view(View { sees, region: view.region }) };
    }
    let reason = format!("each variable sees only the {width} parameters that share the most with its rows");
    Ok(draft.finish_step(Step::new(model, "nearest parameters", Relation::Restriction, reason)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shipment_sees_its_ends_and_an_order_the_latest_periods() -> Result<()> {
        let m = crate::model! {
            set Demand = { d[6] | 0 <= d <= 1 };
            forall d in Demand {
                exists ship(d);
                exists order(d[..5]);
                ship >= d[1];
                -ship >= d[3] - 9;
                order >= sum(d);
            }
        }?;
        let narrowed = with_nearest_views(&m, 2)?;
        let names =
            |id| narrowed.view(id).into_iter().flat_map(|view| &view.sees).map(|&seen| narrowed.name(seen)).collect();
        let seen: Vec<Vec<String>> = narrowed.ids(Symbol::is_recourse).map(names).collect();
        assert_eq!(seen, [["d[1]", "d[3]"], ["d[3]", "d[4]"]]);
        Ok(())
    }
}
