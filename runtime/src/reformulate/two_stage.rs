//! A bilinear or quadratic program as a two-stage robust one.
//!
//! In `min over x in X and y in Y of g(x) + q(x) . y` with `Y` a polyhedron, the inner minimum is the maximum of its
//! dual. The whole is then the best that multipliers, chosen after seeing `x`, can guarantee for every `x` in `X` (Zhen,
//! Marandi, de Moor, den Hertog and Vandenberghe, Disjoint Bilinear Optimization, Proposition 1). A bounded `Y` may
//! have cones, whose prices lie in the dual cones, and rows that tie it to `x`, whose prices are then multiplied by `x`
//! (Proposition 2). At a point that no `y` goes with, the multipliers can guarantee any value.
//!
//! A quadratic `x'Q x + c'x` with `Q = R R' + N` has the minimum of `(|R'x|^2 + |R'y|^2 + c'x + c'y) / 2 + x'N y` over
//! two copies of its polyhedron, and `|R'y|^2 / 2` is the most of `s . R'y - |s|^2 / 2`, which adds `s` to the second
//! stage (Khademi, Nonlinear Adjustable Robust Optimization, 2024, Theorem 9, where `s = R'u`).

use std::sync::Arc;

use super::Stage;
use super::conjugate::{Squares, conjugate};
use super::counterpart::dual_cone;
use super::quadratic::{QUADRATIC_SOURCE, SOURCE, Splitting, require_deterministic, sides, split_quadratic};
use super::region::{Region, convex_rows};
use crate::conic::Ranges;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Function, Id, Interval, Layout, Model, Monomial, Relation, Role, Row, Rows, Sense};
use crate::ir::{Recovery, Source, Step, StepKind, Substitution, Symbol, Term, Terms, View};
use crate::solve::{Cone, Dual};

fn refuse(reason: impl std::fmt::Display) -> Error {
    Error::unsupported(format!(
        "`to_two_stage()` needs a bilinear model with one side that is polyhedral, or convex and bounded, or else a \
         quadratic objective over a polyhedron, but {reason}"
    ))
    .note("`solve()` takes any deterministic model")
}

/// The objective as `outer + sum(slopes[j] y_j) + sum(roots(y)^2) / 2` and the cost of `stage`, where `y` runs over
/// `inner`.
struct Shape {
    /// The decisions that become uncertain.
    uncertain: Vec<Id>,
    inner: Vec<Id>,
    /// The rows that mention `inner`, and the objective's functions of it.
    stage: Stage,
    outer: Expr,
    slopes: Vec<Expr>,
    roots: Vec<Expr>,
    source: &'static str,
}

pub(crate) fn to_two_stage(model: &Model, splitting: Splitting) -> Result<Model> {
    require_deterministic(model, "to_two_stage()")?;
    let model = &conjugate(model, Squares::BesideCurves)?.unwrap_or_else(|| model.clone());
    let mut draft = model.without_rows();
    let mut region = Region::new(model)?;
    let shape = shape(model, &mut draft, &mut region, splitting)?;
    // Duality needs a point on each side, and an empty side would turn "infeasible" into "unbounded".
    region.least(&Expr::default())?;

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
    let is_own =
        |leaves: Vec<Id>| !leaves.is_empty() && leaves.iter().all(|id| shape.uncertain.binary_search(id).is_ok());
    for row in model.rows.iter().filter(|row| is_own(model.leaves(row.terms))) {
        set.push(renaming.apply(&mut draft, row.terms)?.into_terms(), row.comparison, row.origin.auxiliary());
    }
    let recoveries = vec![Recovery::WorstCase(shape.uncertain.iter().copied().zip(coordinates.clone()).collect())];
    let view = draft.add_view(View { sees: coordinates.clone(), region: 0 });
    let (name, text) = ("point".into(), "the feasible set".into());
    draft.sources.push(Arc::new(Source { name, set: text, coordinates, rows: set, ..Source::default() }));

    let (value, conditions) = dual(&mut draft, &shape, (source, view))?;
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
    let step = Step::new(model, "two-stage form", Relation::Equivalent, reason)
        .of_kind(StepKind::TwoStage)
        .citing(shape.source);
    Ok(draft.finish_step(Step { keeps_duals: false, recoveries, ..step }))
}

fn mentions(model: &Model, terms: &[Term], ids: &[Id]) -> bool {
    model.leaves(terms).iter().any(|id| ids.binary_search(id).is_ok())
}

/// Takes the first that fits of: two disjoint sides of which one is polyhedral, a quadratic over a polyhedron, and two sides
/// of any kind.
fn shape(model: &Model, draft: &mut Draft, region: &mut Region, splitting: Splitting) -> Result<Shape> {
    let (convex, others) = convex_rows(model);
    let obstacle = |ids: &[Id]| {
        let is_curved = |row: &Row<'_>| !model.is_affine(row.terms) && mentions(model, row.terms, ids);
        let row = model.rows.iter().find(is_curved).map(|row| format!("{} is not linear", model.place(row.origin)));
        row.or_else(|| integer(model, ids))
    };
    let all: Vec<Id> = model.ids(Symbol::is_decision).collect();
    let (mut products, rest) = split_quadratic(model, &model.objective, |weight| weight < 0.0)?;
    let objective = products.clone() + &rest;
    let curved: Expr = rest.iter().copied().filter(|&term| !model.is_affine(&[term])).collect();
    let disjoint = sides(model, &products, model.rows.iter());
    let is_linear = |side: &&Vec<Id>| !side.is_empty() && obstacle(side).is_none() && !mentions(model, &curved, side);
    if let Some(inner) = disjoint.iter().rev().find(is_linear).filter(|_| disjoint.len() == 2 && others.is_empty()) {
        return bilinear(model, &objective, inner);
    }
    let (squares, linear) = split_quadratic(model, &model.objective, |_| true)?;
    let term = linear.iter().find(|&&term| !model.is_affine(&[term]));
    let term = term.map(|&term| format!("the objective has the term `{}`", model.describe(&[term])));
    let reason =
        term.or_else(|| obstacle(&all)).or_else(|| squares.is_empty().then(|| "the objective is linear".into()));
    let Some(reason) = reason else { return quadratic(model, draft, splitting, &squares, &linear) };

    let mut refusal = refuse(reason);
    for row in &others {
        products = products
            .iter()
            .chain(split_quadratic(model, row.terms, |_| false)?.0.iter())
            .map(|term| Term::new(1.0, term.monomial))
            .collect();
    }
    let products: Expr = products.iter().copied().filter(|term| term.factors()[0] != term.factors()[1]).collect();
    let mut candidates = sides(model, &products, convex.into_iter());
    if candidates.len() < 2 {
        candidates = sides(model, &products, [].into_iter());
    }
    for inner in candidates.iter().rev().filter(|side| candidates.len() == 2 && !side.is_empty()) {
        let mut attempt = || {
            let apart = others.iter().find(|row| !mentions(model, row.terms, inner));
            let apart = apart.map(|row| format!("{} is not convex", model.place(row.origin)));
            if let Some(reason) = apart.or_else(|| integer(model, inner)) {
                return Err(refuse(reason));
            }
            let shape = bilinear(model, &objective, inner)?;
            for &id in inner.iter().filter(|&&id| !model[id].bounds.is_finite()) {
                if !region.range(&id.into())?.is_finite() {
                    return Err(refuse(format_args!("`{}` is not bounded", model.name(id))));
                }
            }
            Ok(shape)
        };
        match attempt() {
            Err(error) if error.kind() == ErrorKind::Unsupported => refusal = error,
            shape => return shape,
        }
    }
    Err(refusal)
}

fn integer(model: &Model, ids: &[Id]) -> Option<String> {
    ids.iter().find(|&&id| model[id].integer).map(|&id| format!("`{}` is an integer", model.name(id)))
}

/// Adds each term to the slope of the one of `inner` that it has, or else to `outer`.
fn sort(terms: &[Term], inner: &[Id], slopes: &mut [Vec<Term>], outer: &mut Vec<Term>) {
    for &term in terms {
        let (own, other) = term.monomial.split(|id| inner.binary_search(&id).is_ok());
        match own.single() {
            Some(id) => slopes[inner.partition_point(|&other| other < id)].push(Term::new(term.coefficient, other)),
            None => outer.push(term),
        }
    }
}

fn bilinear(model: &Model, objective: &Expr, inner: &[Id]) -> Result<Shape> {
    let mut is_inner = vec![false; model.symbols.len()];
    for id in model.ids(|_| true) {
        is_inner[id.index()] = match model.atom(id) {
            Some(atom) => atom.arguments.iter().flat_map(|argument| argument.symbols()).any(|id| is_inner[id.index()]),
            None => inner.binary_search(&id).is_ok(),
        };
    }
    let is_affine =
        |monomial: Monomial| model.is_affine(&[Term::new(1.0, monomial.split(|id| is_inner[id.index()]).0)]);
    let is_side = |monomial: Monomial| is_affine(monomial) && monomial.single().is_none_or(|id| !is_inner[id.index()]);
    let (plain, own): (Vec<Term>, Vec<Term>) = objective.iter().partition(|term| is_affine(term.monomial));
    let rows = model.rows.iter().filter(|row| mentions(model, row.terms, inner));
    let stage = Stage::lower(model, Ranges::within(model, model.rows.iter()), &is_side, inner, &own, rows)
        .map_err(|error| if error.kind() == ErrorKind::Unsupported { refuse(error) } else { error })?;
    let (mut slopes, mut outer) = (vec![Vec::new(); inner.len()], Vec::new());
    sort(&plain, inner, &mut slopes, &mut outer);
    Ok(Shape {
        uncertain: model.ids(Symbol::is_decision).filter(|id| !is_inner[id.index()]).collect(),
        inner: inner.into(),
        stage,
        outer: outer.into(),
        slopes: slopes.into_iter().map(Expr::from).collect(),
        roots: Vec::new(),
        source: SOURCE,
    })
}

fn quadratic(model: &Model, draft: &mut Draft, splitting: Splitting, products: &Expr, rest: &Expr) -> Result<Shape> {
    let all: Vec<Id> = model.ids(Symbol::is_decision).collect();
    model.check_size(2 * all.len().pow(2), "the two-stage form")?;
    let (roots, concave) = splitting.split_terms(&all, products);
    let slope = |j: usize| {
        Expr::linear(concave.column(j).iter().copied().zip(all.iter().copied())) + 0.5 * rest.coefficient(all[j])
    };
    let outer = (draft.apply(Function::SumSquares, roots.clone()) + rest + rest.constant()) * 0.5;
    let (slopes, rows) =
        ((0..all.len()).map(slope).collect(), model.rows.iter().filter(|row| !row.terms.varying().is_empty()));
    let stage = Stage::lower(model, Ranges::default(), &|monomial| monomial.is_one(), &all, &[], rows)?;
    Ok(Shape { uncertain: all.clone(), inner: all, stage, outer, slopes, roots, source: QUADRATIC_SOURCE })
}

/// The dual's objective and rows, still in the old decisions.
fn dual(draft: &mut Draft, shape: &Shape, (source, view): (u32, u32)) -> Result<(Expr, Rows)> {
    let recourse = |draft: &mut Draft, name: &str, count: usize, bounds: Interval| {
        if count == 0 {
            return Id::ONE;
        }
        let first = draft.add_family(name, Layout::Vector(count), Symbol::new(Role::Recourse { view }, bounds), None);
        draft.families.last_mut().into_iter().for_each(|family| family.scope = vec![source]);
        first
    };
    // A root `r` enters as `max s r - s^2 / 2`, so its price `s` is that of an equality, less the square.
    let (mut inner, rows) = (shape.stage.program.clone(), shape.stage.program.rows());
    for root in &shape.roots {
        let entry = |term: &Term| (shape.inner.partition_point(|&other| other < term.factors()[0]), -term.coefficient);
        inner.add_equality(root.iter().map(entry), 0.0);
    }
    let Dual { program, cones, starts } = inner.dual();
    let multipliers = recourse(draft, "multiplier", program.variables() - shape.roots.len(), Interval::NONNEGATIVE);
    let tangents = recourse(draft, "tangent", shape.roots.len(), Interval::ALL);
    let id = |column: usize| match column.checked_sub(rows) {
        Some(root) if root < shape.roots.len() => tangents.offset(root),
        Some(_) => multipliers.offset(column - shape.roots.len()),
        None => multipliers.offset(column),
    };
    let mut value = (shape.outer.clone() - program.offset).into_terms();
    let mut slopes: Vec<Vec<Term>> = shape.slopes.iter().map(|slope| slope.to_vec()).collect();
    slopes.resize(inner.variables(), Vec::new());
    sort(&shape.stage.cost_side, &shape.inner, &mut slopes, &mut value);
    for (row, side) in shape.stage.sides.iter().enumerate() {
        sort(&side.times(&[Term::linear(-1.0, id(row))])?, &shape.inner, &mut slopes, &mut value);
    }
    for column in 0..program.variables() {
        draft[id(column)].bounds.lower = program.lower[column];
        value.push(Term::linear(-program.cost[column], id(column)));
    }
    value.extend(
        (0..shape.roots.len()).map(|at| Term::new(-0.5, Monomial::pair(tangents.offset(at), tangents.offset(at)))),
    );
    let mut conditions = Rows::default();
    for (((cone, row), (start, sign)), slope) in program.blocks().zip(starts).zip(slopes.into_iter().map(Expr::from)) {
        let reduced = Expr::linear(program.entries(row.start).map(|(column, weight)| (weight, id(column))))
            + slope.scaled(sign)
            + program.constants[row.start];
        match cone {
            Cone::Zero(_) => conditions.push_equal(&reduced, Default::default()),
            _ => conditions.push_at_most(&-reduced, Default::default()),
        }
        value.extend(slope.scaled(start).into_terms());
    }
    for (cone, rows) in cones {
        let outside = dual_cone(draft, cone, &rows.map(id).collect::<Vec<_>>());
        outside.into_iter().for_each(|row| conditions.push_at_most(&row, Default::default()));
    }
    Ok((value.into(), conditions))
}
