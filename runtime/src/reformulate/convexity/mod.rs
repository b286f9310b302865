//! Finding a convex model convex, whatever its spelling.
//!
//! Identities between terms, such as `x log x = -entropy(x)`, change nothing else and give the terms their values at the edge
//! of the domain. So they are applied once, as a model is stated. Rules about whole rows change their units or remove
//! variables, and so make a step of the derivation.

mod advice;
mod cones;
mod definitions;
mod logarithms;
mod powers;
mod squares;
mod terms;

use std::sync::Arc;

pub(crate) use advice::obstacle;
use terms::Reader;

use super::parameter_ranges;
use crate::conic::{Geometry, Lowering, Ranges, fixed_part};
use crate::error::Result;
use crate::ir::{
    Content, Draft, Expr, Id, Model, Monomial, Relation, Row, Rows, Source, Step, StepKind, Term, Terms, Working,
};

/// Rewrites the rows of the sets. They have no duals, so cones are found here too.
pub(crate) fn read_sets(draft: &mut Draft) -> Result<()> {
    for (at, source) in draft.sources.clone().into_iter().enumerate() {
        if source.rows.iter().all(|row| draft.is_affine(row.terms)) {
            continue;
        }
        let (mut reader, mut rows) = (Reader::new(draft, Ranges::within(draft, source.rows.iter())), Rows::default());
        for row in source.rows.iter() {
            let terms = reader.read(row.terms).map_err(|error| reader.draft.locate(error, row.origin))?;
            let cone = (!row.is_equality()).then(|| reader.cone(&terms)).flatten();
            cone.iter().for_each(|cone| reader.record(cones::RULE, &terms, cone));
            rows.push(cone.unwrap_or(terms).into_terms(), row.comparison, row.origin);
        }
        reader.keep_readings();
        draft.sources[at] = Arc::new(Source { rows, ..Source::clone(&source) });
    }
    Ok(())
}

/// Applies the identities to the objective, the rows and the named expressions.
pub(crate) fn read_terms(draft: &mut Draft) -> Result<()> {
    if !draft.atoms.iter().any(|atom| terms::may_change(atom.function)) {
        return Ok(());
    }
    let (ranges, objective, rows) = (known_ranges(draft)?, draft.objective.clone(), std::mem::take(&mut draft.rows));
    let mut named = std::mem::take(&mut Arc::make_mut(&mut draft.annex).named);
    let mut reader = Reader::new(draft, ranges);
    reader.draft.objective = reader.read(&objective).map_err(|error| reader.draft.locate_objective(error))?;
    for row in rows.iter() {
        if reader.draft.is_affine(row.terms) {
            reader.draft.rows.push_row(row);
        } else {
            let terms = reader.read(row.terms).map_err(|error| reader.draft.locate(error, row.origin))?;
            reader.draft.rows.push_row(Row { terms: &terms, ..row });
        }
    }
    reader.keep_readings();
    for named in named.iter_mut().filter(|named| named.terms.iter().any(|term| !term.1.monomial.is_one())) {
        for element in std::mem::take(&mut named.terms).chunk_by(|a, b| a.0 == b.0) {
            let terms = reader.read(&Vec::from_iter(element.iter().map(|term| term.1)))?;
            named.terms.extend(terms.iter().map(|&term| (element[0].0, term)));
        }
    }
    Arc::make_mut(&mut draft.annex).named = named;
    Ok(())
}

/// What the bounds, the rows in one variable and the sets say about each symbol.
fn known_ranges(draft: &Draft) -> Result<Ranges> {
    Ok(parameter_ranges(draft, &Geometry::new(&fixed_part(draft), 0)?))
}

/// The model with its cones written as cones, and without the variables that equalities define if that makes it convex.
pub(crate) fn convex_form(model: &Model) -> Result<Model> {
    with_cones(&definitions::substituted(model)?.unwrap_or_else(|| model.clone()))
}

pub(crate) fn with_cones(model: &Model) -> Result<Model> {
    cones::rewritten(model, |_| true)
}

/// As [`with_cones`] for the rows with recourse, whose form a rule would hide.
pub(crate) fn with_recourse_cones(model: &Model) -> Result<Model> {
    cones::rewritten(model, |content| content.recourse)
}

fn step(model: &Model, name: &str, reason: &str) -> Step {
    Step { kind: StepKind::ConvexForm, ..Step::new(model, name, Relation::Equivalent, reason) }
}

fn working(caption: String, row: Row<'_>) -> Working {
    Working { caption, expression: None, rows: [row].into_iter().collect() }
}

/// Gives the decisions that a convex form replaced by their definitions their values.
pub(crate) fn complete(model: &Model, values: &mut [f64]) {
    for step in model.recoverable_steps().filter(|step| step.kind == StepKind::ConvexForm) {
        for recovery in step.recoveries.iter().rev() {
            if let crate::ir::Recovery::Define(id, value) = recovery
                && step.parent[*id].is_decision()
            {
                values[id.index()] = step.parent[*id].bounds.nearest(model.evaluate(value, values));
            }
        }
    }
}

/// Refuses a row that is not convex in the variables whatever the parameters are, and names the term.
fn require_convex(draft: &Draft, ranges: &Ranges, contents: &[Content], row: Row<'_>) -> Result<()> {
    let split = |monomial: Monomial| monomial.split(|id: Id| !contents[id.index()].variable());
    let is_linear = |rest: Monomial| rest.is_one() || rest.single().is_some_and(|id| draft.atom(id).is_none());
    let is_given = |monomial: Monomial| !split(monomial).0.is_one() && is_linear(split(monomial).1);
    let mut signs = ranges.clone();
    let certain = |term: &Term| match split(term.monomial) {
        (uncertain, rest) if !is_linear(rest) => match signs.sign(draft, &[Term::new(1.0, uncertain)]) {
            Some(sign) => Term::new(sign * term.coefficient, rest),
            None => *term,
        },
        _ => *term,
    };
    let terms: Expr = row.terms.iter().map(certain).collect();
    Lowering::new(draft, ranges.clone()).with_given(&is_given).require(Row { terms: &terms, ..row })
}

/// The objective as a row, and the rows that are not affine.
fn curved_rows(draft: &Draft) -> impl Iterator<Item = Row<'_>> {
    let origin = crate::ir::Origin { statement: draft.objective_statement.unwrap_or(u32::MAX), ..Default::default() };
    [Row::at_most(draft.objective.terms(), origin)]
        .into_iter()
        .chain(draft.rows.iter())
        .filter(|row| !draft.is_affine(row.terms))
}
