//! Covering models, `min d'y` subject to `A x + B y >= h` and `y >= 0` with `B, d >= 0`, under a packing set
//! `R h <= r`, `h >= 0`. From El Housni, Foussoul and Goyal, LP-based Approximations for Disjoint Bilinear and
//! Two-Stage Adjustable Robust Optimization, sections 3 and 4.
//!
//! Their rule is `y(h) = q + sum_i nu_i v_i h_i`, where `v_i` minimizes `d'y` over `B y >= e_i`. As `B >= 0`, `v_i`
//! uses the one variable of least `d_k / B_ik`. With `nu >= 0` no other demand can hurt row `i`, so the rule's
//! counterpart is their linear restriction: the two have the same optimum.

use rustc_hash::FxHashMap;

use crate::conic::Geometry;
use crate::error::{Error, Result};
use crate::ir::{Content, Id, Model, Symbol, Terms};

fn refuse(why: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("this is not a covering model under a packing set: {why}"))
        .note("`Rule::Affine` and `solve()` ask for no such structure")
}

/// For each recourse variable, the demands that it is the cheapest way to meet.
pub(super) fn covering_pairs(model: &Model) -> Result<FxHashMap<Id, Vec<Id>>> {
    let (contents, geometry) = (model.contents(), Geometry::new(model, 0)?);
    for id in model.ids(Symbol::is_recourse) {
        if model[id].integer || model.objective.coefficient(id) < 0.0 {
            return Err(refuse(format_args!("`{}` must be continuous, with a cost of 0 or more", model.name(id))));
        }
    }
    let mut pairs = FxHashMap::<Id, Vec<Id>>::default();
    for row in model.rows.iter().filter(|row| Content::of(row.terms, &contents).recourse) {
        let refuse_here = |why: String| model.locate(refuse(why), row.origin);
        let (mut demands, mut sources) = (Vec::new(), Vec::new());
        for term in row.terms.iter().filter(|term| Content::of(&[**term], &contents).uncertain()) {
            match term.monomial.single().filter(|_| !row.is_equality()) {
                Some(id) if model[id].is_recourse() && term.coefficient < 0.0 => {
                    sources.push((id, model.objective.coefficient(id) / -term.coefficient));
                }
                Some(id) if model[id].is_parameter() && term.coefficient > 0.0 => demands.push(id),
                _ => {
                    let term = model.describe(&[term.scaled(1.0 / term.coefficient)]);
                    return Err(refuse_here(format!(
                        "`{term}` is neither a demand to be met nor a supply that meets it"
                    )));
                }
            }
        }
        for demand in demands {
            let block = geometry.place(demand).map(|place| &geometry.blocks[place.0]);
            if block.is_none_or(|block| !block.is_packing || block.is_discrete()) {
                let name = model.name(demand);
                return Err(refuse_here(format!(
                    "the set of `{name}` needs lower bounds, and rows `R h <= r` with `R >= 0`"
                )));
            }
            let seeing =
                sources.iter().filter(|source| model.view(source.0).is_some_and(|view| view.sees.contains(&demand)));
            if let Some(&(cheapest, _)) = seeing.min_by(|a, b| a.1.total_cmp(&b.1)) {
                let met = pairs.entry(cheapest).or_default();
                met.extend((!met.contains(&demand)).then_some(demand));
            }
        }
    }
    Ok(pairs)
}

/// Whether the covering rule applies.
pub(crate) fn is_covering(model: &Model) -> bool {
    covering_pairs(model).is_ok_and(|pairs| !pairs.is_empty())
}
