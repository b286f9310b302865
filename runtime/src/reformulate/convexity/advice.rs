//! What keeps a model from being convex, and what the user could write instead.

use super::terms::Reader;
use super::{curved_rows, known_ranges, require_convex};
use crate::conic::Ranges;
use crate::ir::{Draft, Id, Interval, Model, Row, Terms};

/// The most variables whose signs are tried one by one.
const MOST_SIGNS: usize = 12;

/// Sentences that name the first term that is not convex, and a convex spelling if one is known.
pub(crate) fn obstacle(model: &Model) -> Option<String> {
    let (ranges, contents) = (known_ranges(model).ok()?, model.contents());
    let refusal = |row| Some((row, require_convex(model, &ranges, &contents, row).err()?));
    let (row, error) = curved_rows(model).find_map(refusal)?;
    let advice =
        signs(model, &ranges, row).or_else(|| inequality(model, &ranges, row)).or_else(|| mean(model, &ranges, row));
    let cause =
        format!("The term that calls for a global search is in {}: {}.", model.place(row.origin), error.headline());
    Some(advice.map_or(cause.clone(), |advice| format!("{cause} {advice}.")))
}

/// Whether the rules make the row convex where these variables are not negative.
fn is_convex_if(model: &Model, ranges: &Ranges, row: Row<'_>, signed: &[Id]) -> bool {
    let (mut draft, mut narrowed): (Draft, _) = (model.without_rows(), Ranges::default());
    let mut known = ranges.clone();
    for id in model.leaves(row.terms) {
        narrowed.narrow(model, id, known.of_symbol(model, id));
    }
    signed.iter().for_each(|&id| narrowed.narrow(model, id, Interval::NONNEGATIVE));
    let mut reader = Reader::new(&mut draft, narrowed.clone());
    let Ok(terms) = reader.read(row.terms) else { return false };
    let is_inequality = !row.is_equality() && Some(row.origin.statement) != model.objective_statement;
    let terms = is_inequality.then(|| reader.cone(&terms)).flatten().unwrap_or(terms);
    require_convex(&draft, &narrowed, &draft.contents(), Row { terms: &terms, ..row }).is_ok()
}

fn signs(model: &Model, ranges: &Ranges, row: Row<'_>) -> Option<String> {
    let (mut known, mut signed) = (ranges.clone(), model.leaves(row.terms));
    signed.retain(|&id| model[id].is_variable() && known.sign(model, &[crate::ir::Term::linear(1.0, id)]).is_none());
    (!signed.is_empty() && is_convex_if(model, ranges, row, &signed)).then_some(())?;
    let mut families: Vec<u64> = signed.iter().filter_map(|&id| Some(model.family_of(id)?.token)).collect();
    families.dedup();
    for token in families.into_iter().take(MOST_SIGNS) {
        let fewer: Vec<Id> = signed
            .iter()
            .copied()
            .filter(|&id| model.family_of(id).is_none_or(|family| family.token != token))
            .collect();
        if !fewer.is_empty() && is_convex_if(model, ranges, row, &fewer) {
            signed = fewer;
        }
    }
    let names: Vec<String> = signed.iter().take(4).map(|&id| format!("`{} >= 0`", model.name(id))).collect();
    let more = if signed.len() > names.len() { " and so on" } else { "" };
    Some(format!("It is convex where {}{more}, so declare that if it holds", names.join(" and ")))
}

fn inequality(model: &Model, ranges: &Ranges, row: Row<'_>) -> Option<String> {
    let is_convex = |sign: &f64| is_convex_if(model, ranges, Row::at_most(&row.terms.scaled(*sign), row.origin), &[]);
    // An equality is stored as its left side less its right.
    let sign = row.is_equality().then(|| [1.0, -1.0].into_iter().find(is_convex))??;
    Some(format!(
        "With `{}` for `==` it is convex, and says the same if the optimum makes it tight",
        if sign > 0.0 { "<=" } else { ">=" }
    ))
}

/// For an objective that is a product to be made large.
fn mean(model: &Model, ranges: &Ranges, row: Row<'_>) -> Option<String> {
    let ([term], mut known) = (row.terms.varying(), ranges.clone()) else { return None };
    let is_signed = term.factors().iter().all(|&id| known.of_symbol(model, id).lower >= 0.0);
    let names: Vec<String> = term.factors().iter().rev().map(|&id| model.name(id)).collect();
    let is_product = term.factors().windows(2).any(|pair| pair[0] != pair[1]);
    (Some(row.origin.statement) == model.objective_statement && term.coefficient < 0.0 && is_signed && is_product).then(
        || format!("Maximizing `geo_mean([{}])` instead gives the same decisions, and is convex", names.join(", ")),
    )
}
