//! Semidefinite bounds on the worst case of a linear second stage.
//!
//! With the prices `w` of Farkas' lemma, a recourse exists when a bilinear form in `(u, w)` is never positive: a
//! copositive constraint. Its inner approximation by a semidefinite matrix and the products of the two sets' rows is that
//! of Xu and Burer (A Copositive Approach for Two-Stage Adjustable Robust Optimization, 2018). The products alone are the
//! affine rule, so it is never worse.
//!
//! Luo, Ding, Peng, Jiang and Li (section 4.3) tighten such a relaxation by disjunctions on a linear form of the prices,
//! with a secant on each side. Here each side is a region of its own, whose products hold the secant, and the bound is
//! the largest over the regions. That is at least as tight as any one cut that the disjunction implies.

use super::prescribed::by_restriction;
use crate::conic::Geometry;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Model, Row, Symbol, Term, Terms};
use crate::methods::deterministic;
use crate::methods::generation::exact_search;
use crate::methods::step::{Findings, Found, Step};
use crate::options::{Method, Stop};
use crate::reformulate::{aggregate, counterpart, require_semidefinite};
use crate::solve::Control;
use crate::tolerance::THIN;

/// The most regions that the prices are cut into.
const MOST_REGIONS: usize = 64;
const NAME: &str = "semidefinite relaxation";

pub(crate) fn copositive(model: &Model) -> Result<Vec<Step>> {
    require_semidefinite("`copositive`")?;
    Ok(by_restriction(model, "copositive approximation", counterpart(&aggregate(model)?)?))
}

pub(crate) fn with_disjunctions(model: &Model) -> Result<Vec<Step>> {
    require_semidefinite("`sco-nlsdr`")?;
    let mut generation = exact_search(model, Method::Scobb).map_err(|error| match error.kind() {
        ErrorKind::Unsupported => Error::unsupported(error.to_string().replace("scobb", "sco-nlsdr")),
        _ => error,
    })?;
    let (model, aggregated) = (model.clone(), aggregate(model)?);
    let bound = Step::new(generation.name(), "local worst cases give the bound", move |findings, control| {
        generation.run(false, findings, control)
    });
    let policy = Step::new(NAME, "ever more regions of prices give the guarantee", move |findings, control| {
        disjoin(&model, &aggregated, findings, control).map(|()| Stop::MethodExhausted)
    });
    Ok(vec![bound, policy])
}

fn disjoin(model: &Model, aggregated: &Model, findings: &Findings, control: &Control) -> Result<()> {
    let is_price = |id: Id| id.index() >= model.symbols.len() && aggregated[id].is_parameter();
    let priced: Vec<usize> =
        (0..aggregated.rows.len()).filter(|&row| aggregated.rows.get(row).terms.symbols().any(is_price)).collect();
    // Each parameter's coefficient in the priced row is a linear form of the prices.
    let forms: Vec<Expr> = model
        .ids(Symbol::is_parameter)
        .filter_map(|parameter| {
            let terms = aggregated.rows.get(*priced.first()?).terms.iter().filter_map(|term| match *term.factors() {
                [price, other] if other == parameter => Some(Term::linear(term.coefficient, price)),
                _ => None,
            });
            Some(terms.collect::<Expr>()).filter(|form| !form.is_empty())
        })
        .collect();
    let (mut draft, mut regions) =
        (aggregated.draft(), vec![priced.first().map_or(0, |&row| aggregated.rows.get(row).origin.region)]);
    loop {
        draft.rows = aggregated
            .rows
            .iter()
            .enumerate()
            .flat_map(|(at, row)| {
                let regions = if priced.first() == Some(&at) { regions.clone() } else { vec![row.origin.region] };
                regions.into_iter().map(move |region| Row { origin: row.origin.in_region(region), ..row })
            })
            .collect();
        let restricted = counterpart(&draft.clone().finish());
        let solved = deterministic::solve(&restricted?, &control.inner());
        let tight = solved.as_ref().ok().map(|found| tight_regions(found, model, &regions));
        findings.consider(NAME, solved, control)?;
        if findings.is_closed(control) || control.stopped().is_some() || regions.len() >= MOST_REGIONS {
            return Ok(());
        }
        let before = regions.len();
        for at in tight.unwrap_or_else(|| (0..before).collect()) {
            if let Some(cut) = widest(&draft, regions[at], &forms)? {
                let path = draft.regions[regions[at] as usize].clone();
                draft.regions.extend([cut.clone(), -cut].map(|side| [&path[..], &[side]].concat()));
                regions[at] = draft.regions.len() as u32 - 2;
                regions.push(draft.regions.len() as u32 - 1);
            }
        }
        if regions.len() == before {
            return Ok(());
        }
    }
}

/// The places of the regions that the bound rests on: their matrix inequalities come in order, each after a row that
/// has a dual value.
fn tight_regions(found: &Found, stated: &Model, regions: &[u32]) -> Vec<usize> {
    let (model, duals) = (&found.model, found.duals.as_deref().unwrap_or_default());
    let is_worst = |id: Id| {
        id.index() >= stated.symbols.len()
            && model.family_of(id).is_some_and(|family| family.name.starts_with("worst_"))
    };
    let weights: Vec<f64> = model
        .rows
        .iter()
        .zip(duals)
        .filter(|(row, _)| model.is_affine(row.terms) && row.terms.symbols().any(is_worst))
        .map(|pair| pair.1.abs())
        .collect();
    let most = weights.iter().copied().fold(0.0, f64::max);
    (0..regions.len()).filter(|&at| weights.len() != regions.len() || weights[at] >= 0.01 * most).collect()
}

/// The cut that halves the form with the widest range in the region.
fn widest(draft: &Draft, region: u32, forms: &[Expr]) -> Result<Option<Expr>> {
    let (geometry, mut best) = (Geometry::new(draft, region)?, (THIN, None));
    for form in forms {
        let domain = geometry.domain(form.symbols());
        let end = |sign: f64| domain.maximize(&domain.dense(&form.scaled(sign)).0).map(|support| sign * support.value);
        let (lower, upper) = (end(-1.0)?, end(1.0)?);
        if upper - lower > best.0 {
            best = (upper - lower, Some(form.clone() - 0.5 * (lower + upper)));
        }
    }
    Ok(best.1)
}
