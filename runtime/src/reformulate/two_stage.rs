//! A bilinear or quadratic program as a two-stage robust one.
//!
//! In `min over x in X and y in Y of g(x) + q(x) . y` with `Y` a polyhedron, the inner minimum is the maximum of its
//! dual. The whole is then the best that multipliers, chosen after seeing `x`, can guarantee for every `x` in `X` (Zhen,
//! Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization, Proposition 1).
//!
//! A quadratic `x'Q x + c'x` with `Q = R R' + N` has the minimum of `(|R'x|^2 + |R'y|^2 + c'x + c'y) / 2 + x'N y` over
//! two copies of its polyhedron, and `|R'y|^2 / 2` is the most of `s . R'y - |s|^2 / 2`, which adds `s` to the second
//! stage (Khademi, Nonlinear Adjustable Robust Optimization, 2024, Theorem 9, where `s = R'u`).

use std::sync::Arc;

use super::conjugate::conjugate;
use super::quadratic::{QUADRATIC_SOURCE, SOURCE, Splitting, require_deterministic, sides, split_quadratic};
use crate::conic::{Lowered, Lowering, Ranges};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Function, Id, Interval, Layout, Model, Monomial, Relation, Role, Row, Rows, Sense};
use crate::ir::{Recovery, Source, Step, Substitution, Symbol, Term, Terms, View};
use crate::options::Backend;
use crate::solve::{Cone, Control, Dual, Live, Program};

fn refuse(reason: impl std::fmt::Display) -> Error {
    Error::unsupported(format!(
        "`to_two_stage()` needs a disjoint bilinear model with one polyhedral side, or a quadratic objective over a \
         polyhedron, but {reason}"
    ))
    .note("`solve()` takes any deterministic model")
}

/// The objective as `outer + sum(slopes[j] y_j) + sum(roots(y)^2) / 2`, where `y` runs over `inner`.
struct Shape {
    /// The decisions that become uncertain.
    uncertain: Vec<Id>,
    inner: Vec<Id>,
    outer: Expr,
    slopes: Vec<Expr>,
    roots: Vec<Expr>,
    source: &'static str,
}

pub(crate) fn to_two_stage(model: &Model, splitting: Splitting) -> Result<Model> {
    require_deterministic(model, "to_two_stage()")?;
    let model = &conjugate(model)?.unwrap_or_else(|| model.clone());
    let mut draft = model.without_rows();
    let shape = shape(model, &mut draft, splitting)?;
    let mentions = |row: &Row<'_>, ids: &[Id]| model.leaves(row.terms).iter().any(|id| ids.binary_search(id).is_ok());
    let rows: Vec<Row<'_>> = model.rows.iter().filter(|row| mentions(row, &shape.inner)).collect();
    require_point(model)?;

    let source = draft.sources.len() as u32;
    let parameter = Symbol::new(Role::Parameter { source }, Interval::ALL);
    let first = draft.add_family("point", Layout::Per(shape.uncertain.as_slice().into()), parameter, None);
    let coordinates: Vec<Id> = (0..shape.uncertain.len()).map(|at| first.offset(at)).collect();
    let mut renaming = Substitution::default();
    for (&old, &new) in shape.uncertain.iter().zip(&coordinates) {
        draft[new] = Symbol { role: parameter.role, ..model[old] };
        renaming.set(old, new);
    }
    model.ids(Symbol::is_decision).for_each(|id| draft[id].role = Role::Retired);
    let mut set = Rows::default();
    for row in model.rows.iter().filter(|row| mentions(row, &shape.uncertain)) {
        set.push(renaming.apply(&mut draft, row.terms)?.into_terms(), row.comparison, row.origin.auxiliary());
    }
    let recoveries = vec![Recovery::WorstCase(shape.uncertain.iter().copied().zip(coordinates.clone()).collect())];
    let view = draft.add_view(View { sees: coordinates.clone(), region: 0 });
    let (name, text) = ("point".into(), "the feasible set".into());
    draft.sources.push(Arc::new(Source { name, set: text, coordinates, rows: set, ..Source::default() }));

    let (value, conditions) = dual(model, &mut draft, &shape, &rows, (source, view));
    let origin = draft.add_origin("dual feasibility");
    draft.statements[origin.statement as usize].scope = vec![source];
    for row in conditions.iter() {
        renaming.push(&mut draft, Row { origin, ..row })?;
    }
    draft.objective = -renaming.apply(&mut draft, &value)?;
    draft.sense = if model.sense == Sense::Minimize { Sense::Maximize } else { Sense::Minimize };
    let statement = draft.add_origin("the value of the dual").statement;
    draft.statements[statement as usize].scope = vec![source];
    draft.objective_statement = Some(statement);
    let reason = "the inner minimum equals its dual, so the optimum is what multipliers can guarantee at every point";
    let step = Step::new(model, "two-stage form", Relation::Equivalent, reason).citing(shape.source);
    Ok(draft.finish_step(Step { keeps_duals: false, recoveries, ..step }))
}

/// Duality needs a point on each side, and an empty side would turn "infeasible" into "unbounded".
fn require_point(model: &Model) -> Result<()> {
    let region = Lowered::new(&Draft { objective: Expr::default(), ..model.draft() })?;
    match Live::new(region.program, Backend::Auto).solve(&Control::of_pass())?.is_infeasible() {
        true => Err(Error::new(ErrorKind::Infeasible, "no decisions meet all the constraints")),
        false => Ok(()),
    }
}

fn shape(model: &Model, draft: &mut Draft, splitting: Splitting) -> Result<Shape> {
    let mut trial = Lowering::new(model, Ranges::within(model, model.rows.iter()));
    if let Some(row) = model.rows.iter().find(|&row| trial.require(row).is_err()) {
        return Err(refuse(format_args!("{} is not convex", model.place(row.origin))));
    }
    let obstacle = |ids: &[Id]| {
        let is_curved =
            |row: &Row<'_>| !model.is_affine(row.terms) && model.leaves(row.terms).iter().any(|id| ids.contains(id));
        let row = model.rows.iter().find(is_curved).map(|row| format!("{} is not linear", model.place(row.origin)));
        row.or_else(|| {
            ids.iter().find(|&&id| model[id].integer).map(|&id| format!("`{}` is an integer", model.name(id)))
        })
    };
    let all: Vec<Id> = model.ids(Symbol::is_decision).collect();
    let (products, rest) = split_quadratic(model, &model.objective, |weight| weight < 0.0)?;
    let curved: Expr = rest.iter().copied().filter(|&term| !model.is_affine(&[term])).collect();
    let sides = sides(model, &products, model.rows.iter());
    let in_curved = model.leaves(&curved);
    let is_linear = |side: &&Vec<Id>| obstacle(side).is_none() && side.iter().all(|id| !in_curved.contains(id));
    if let Some(inner) = sides.iter().rev().find(is_linear).filter(|side| sides.len() == 2 && !side.is_empty()) {
        let (mut slopes, mut outer) = (vec![Vec::new(); inner.len()], Vec::new());
        for &term in products.iter().chain(rest.iter()) {
            let (own, other) = term.monomial.split(|id| inner.binary_search(&id).is_ok());
            match own.single() {
                Some(id) => slopes[inner.partition_point(|&other| other < id)].push(Term::new(term.coefficient, other)),
                None => outer.push(term),
            }
        }
        let uncertain = all.into_iter().filter(|id| inner.binary_search(id).is_err()).collect();
        let slopes = slopes.into_iter().map(Expr::from).collect();
        return Ok(Shape {
            uncertain,
            inner: inner.clone(),
            outer: outer.into(),
            slopes,
            roots: Vec::new(),
            source: SOURCE,
        });
    }
    let (products, rest) = split_quadratic(model, &model.objective, |_| true)?;
    if let Some(&term) = rest.iter().find(|&&term| !model.is_affine(&[term])) {
        return Err(refuse(format_args!("the objective has the term `{}`", model.describe(&[term]))));
    }
    if let Some(obstacle) = obstacle(&all).or_else(|| products.is_empty().then(|| "the objective is linear".into())) {
        return Err(refuse(obstacle));
    }
    model.check_size(2 * all.len().pow(2), "the two-stage form")?;
    let (roots, concave) = splitting.split_terms(&all, &products);
    let slope = |j: usize| {
        Expr::linear(concave.column(j).iter().copied().zip(all.iter().copied())) + 0.5 * rest.coefficient(all[j])
    };
    let outer = (draft.apply(Function::SumSquares, roots.clone()) + &rest + rest.constant()) * 0.5;
    let slopes = (0..all.len()).map(slope).collect();
    Ok(Shape { uncertain: all.clone(), inner: all, outer, slopes, roots, source: QUADRATIC_SOURCE })
}

/// The dual's objective and rows, still in the old decisions.
fn dual(model: &Model, draft: &mut Draft, shape: &Shape, rows: &[Row<'_>], (source, view): (u32, u32)) -> (Expr, Rows) {
    let recourse = |draft: &mut Draft, name: &str, count: usize, bounds: Interval| {
        if count == 0 {
            return Id::ONE;
        }
        let first = draft.add_family(name, Layout::Vector(count), Symbol::new(Role::Recourse { view }, bounds), None);
        draft.families.last_mut().into_iter().for_each(|family| family.scope = vec![source]);
        first
    };
    // A root `r` enters as `max s r - s^2 / 2`, so its price `s` is that of an equality, less the square.
    let mut inner = Program::default();
    shape.inner.iter().for_each(|&id| _ = inner.add_variable(model[id].bounds.lower, model[id].bounds.upper));
    let roots = shape.roots.iter().map(|root| (&root[..], true));
    for (terms, is_equality) in rows.iter().map(|row| (row.terms, row.is_equality())).chain(roots) {
        let entry = |term: &Term| (shape.inner.partition_point(|&other| other < term.factors()[0]), -term.coefficient);
        inner.push_row(terms.varying().iter().map(entry), -terms.constant());
        inner.push_cone(if is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) });
    }
    let Dual { program, starts, .. } = inner.dual();
    let multipliers = recourse(draft, "multiplier", program.variables() - shape.roots.len(), Interval::NONNEGATIVE);
    let tangents = recourse(draft, "tangent", shape.roots.len(), Interval::ALL);
    let id = |column: usize| match column.checked_sub(rows.len()) {
        Some(root) if root < shape.roots.len() => tangents.offset(root),
        Some(_) => multipliers.offset(column - shape.roots.len()),
        None => multipliers.offset(column),
    };
    let mut value = shape.outer.to_vec();
    for column in 0..program.variables() {
        draft[id(column)].bounds.lower = program.lower[column];
        value.push(Term::linear(-program.cost[column], id(column)));
    }
    value.extend(
        (0..shape.roots.len()).map(|at| Term::new(-0.5, Monomial::pair(tangents.offset(at), tangents.offset(at)))),
    );
    let mut conditions = Rows::default();
    for (((cone, row), (start, sign)), slope) in program.blocks().zip(starts).zip(&shape.slopes) {
        let reduced =
            Expr::linear(program.entries(row.start).map(|(column, weight)| (weight, id(column)))) + slope.scaled(sign);
        match cone {
            Cone::Zero(_) => conditions.push_equal(&reduced, Default::default()),
            _ => conditions.push_at_most(&-reduced, Default::default()),
        }
        value.extend(slope.scaled(start).into_terms());
    }
    (value.into(), conditions)
}
