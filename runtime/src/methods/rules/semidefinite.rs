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
use crate::ir::{Draft, Expr, Model, Origin, Row, Symbol, Term, Terms};
use crate::methods::deterministic;
use crate::methods::generation::exact_search;
use crate::methods::step::{Findings, Found, Step};
use crate::options::{Method, Stop};
use crate::reformulate::{Priced, aggregate, counterpart, require_semidefinite, with_convex_stages};
use crate::solve::Control;
use crate::tolerance::THIN;

/// The most regions that the prices are cut into.
const MOST_REGIONS: usize = 64;
const NAME: &str = "semidefinite relaxation";

pub(crate) fn copositive(model: &Model) -> Result<Vec<Step>> {
    require_semidefinite("`copositive`")?;
    let model = &with_convex_stages(model)?;
    Ok(by_restriction(model, "copositive approximation", counterpart(&aggregate(model)?.without_recourse()?.model)?))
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

fn disjoin(model: &Model, priced: &Priced, findings: &Findings, control: &Control) -> Result<()> {
    let (aggregated, is_price) = (&priced.model, |id| priced.is_price(id));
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
    // The copies of the row are the instances of one statement, so that each has a dual value.
    let split = draft.add_origin("the second stage has a recourse, for the prices of one region");
    loop {
        draft.rows = aggregated
            .rows
            .iter()
            .enumerate()
            .flat_map(|(at, row)| {
                let copy = |(instance, &region)| Origin { instance, region, shift: -1, ..split };
                let origins = if priced.first() == Some(&at) {
                    (0..).zip(&regions).map(copy).collect()
                } else {
                    vec![row.origin]
                };
                origins.into_iter().map(move |origin| Row { origin, ..row })
            })
            .collect();
        let restricted = counterpart(&draft.clone().finish());
        let solved = deterministic::solve(&restricted?, &control.inner());
        let tight = solved.as_ref().ok().map(|found| tight_regions(found, split.statement, regions.len()));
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

/// The regions that the bound rests on, by the dual values of the statement that has an instance for each.
fn tight_regions(found: &Found, statement: u32, count: usize) -> Vec<usize> {
    let mut weights = vec![0.0; count];
    for (row, dual) in found.model.rows.iter().zip(found.duals.iter().flatten()) {
        if row.origin.statement == statement && row.origin.shift != 0 {
            weights[row.origin.instance as usize] += dual.abs();
        }
    }
    let most = weights.iter().copied().fold(0.0, f64::max);
    (0..count).filter(|&at| weights[at] >= 0.01 * most).collect()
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
