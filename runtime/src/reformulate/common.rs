//! Moves that several passes make.

use std::f64::consts::FRAC_1_SQRT_2;

use rustc_hash::FxHashSet;

use crate::ir::{
    Comparison, Content, Draft, Expr, Function, Id, Interval, Layout, Origin, Role, Row, Rows, Statement, Symbol, Term,
    Terms,
};
use crate::solve::Cone;

/// Replaces the uncertain part of the objective by a new decision, and returns the row that holds it above that part.
pub(crate) fn epigraph(draft: &mut Draft) -> Rows {
    let (certain, uncertain) = split_objective(draft);
    let mut rows = Rows::default();
    if !uncertain.is_empty() {
        let (worst, origin) = (draft.add_decision("worst", Interval::ALL), draft.objective_origin());
        draft.objective = certain + worst;
        rows.push_sum(1.0, &uncertain, &[Term::linear(-1.0, worst)], Comparison::AtMost, origin);
    }
    rows
}

/// The terms of the objective that the decisions fix, and the others. A product of decisions stays with the uncertain
/// products that share a factor with it: `(a + b u)^2` is convex in `a` and `b`, and without its `a^2` it is not.
pub(crate) fn split_objective(draft: &Draft) -> (Expr, Expr) {
    let contents = draft.contents();
    let is_uncertain = |term: &Term| Content::of(&[*term], &contents).uncertain();
    let decisions = |term: &Term| term.monomial.split(|id| draft[id].is_decision()).0;
    let long = draft.objective.iter().filter(|term| term.factors().len() > 2 && is_uncertain(term));
    let tied: FxHashSet<Id> =
        long.filter_map(|term| decisions(term).as_pair().filter(|pair| pair[1] != Id::ONE)).flatten().collect();
    let is_tied = |term: &Term| term.factors().len() == 2 && term.factors().iter().any(|id| tied.contains(id));
    let (uncertain, certain): (Vec<Term>, Vec<Term>) =
        draft.objective.iter().partition(|term| is_uncertain(term) || is_tied(term));
    (certain.into(), uncertain.into())
}

/// The finite bounds of recourse variables, as rows in their regions.
pub(super) fn bounds_as_rows(draft: &mut Draft, ids: &[Id]) -> Rows {
    let (mut rows, mut last) = (Rows::default(), None);
    for &id in ids {
        let Interval { lower, upper } = draft[id].bounds;
        let Some(family) = draft.family_of(id).filter(|_| lower.is_finite() || upper.is_finite()) else { continue };
        let (token, place) = (family.token, id.0 - family.first.0);
        if last.is_none_or(|(known, _)| known != token) {
            let declaration = family.statement.map(|at| &draft.statements[at as usize]);
            let (file, line) = declaration.map_or(("", 0), |statement| (statement.file, statement.line));
            let mut statement = Statement::new(format!("the bounds of {}", family.name), file, line);
            (statement.instances, statement.scope) = (2 * family.layout.len() as u32, family.scope.clone());
            last = Some((token, draft.add_statement(statement)));
        }
        let (statement, region) = (last.map_or(0, |last| last.1), draft.view(id).map_or(0, |view| view.region));
        for (side, sign, end) in [(0, -1.0, lower), (1, 1.0, upper)].into_iter().filter(|side| side.2.is_finite()) {
            let origin = Origin { statement, instance: 2 * place + side, region, shift: 0 };
            rows.push_at_most(&[Term::constant(-sign * end), Term::linear(sign, id)], origin);
        }
    }
    rows
}

/// Adds a copy of each of `ids`, which are in rising order, in families named `name_suffix`. The copies are
/// consecutive, and the first is returned.
pub(crate) fn copy_variables(
    draft: &mut Draft,
    ids: &[Id],
    suffix: &str,
    mut role: impl FnMut(&mut Draft, Id) -> Role,
) -> Id {
    let (first, mut left) = (Id(draft.symbols.len() as u32), ids);
    while let Some(&id) = left.first() {
        let (name, layout, statement, count) = match draft.family_of(id) {
            Some(family) => {
                let count = left.partition_point(|id| id.index() < family.first.index() + family.layout.len());
                let layout = if count == family.layout.len() {
                    family.layout.clone()
                } else {
                    Layout::Per(left[..count].into())
                };
                (format!("{}_{suffix}", family.name), layout, family.statement, count)
            }
            None => (suffix.to_string(), Layout::Scalar, None, 1),
        };
        let symbols: Vec<Symbol> =
            left[..count].iter().map(|&id| Symbol { role: role(draft, id), ..draft[id] }).collect();
        let start = draft.add_family(&name, layout, symbols[0], statement);
        draft.symbols[start.index()..].copy_from_slice(&symbols);
        left = &left[count..];
    }
    first
}

/// The recourse variables of a row, looking inside functions.
pub(super) fn recourse_of(draft: &Draft, row: Row<'_>) -> Vec<Id> {
    let mut ids = if draft.atoms.is_empty() { row.terms.symbols().collect() } else { draft.leaves(row.terms) };
    ids.retain(|&id| draft[id].is_recourse());
    ids
}

/// A convex function that is at most zero exactly where the rows lie in the cone. A linear cone has one row here.
pub(crate) fn outside(draft: &mut Draft, cone: Cone, mut rows: Vec<Expr>) -> Expr {
    let first = rows[0].clone();
    match cone {
        Cone::Zero(_) => draft.apply(Function::Abs, rows),
        Cone::Nonnegative(_) => -first,
        Cone::SecondOrder(_) => draft.apply(Function::Norm(2.0), rows.split_off(1)) - first,
        Cone::Rotated(_) => draft.apply(Function::QuadOverLin, [&rows[2..], &rows[1..2]].concat()) - first,
        Cone::Exponential => first + &rows[1] - &rows[2] + draft.apply(Function::KlDiv, rows.split_off(1)),
        Cone::Power(a) => draft.apply(Function::Abs, rows.split_off(2)) - draft.apply(Function::GeometricMean(a), rows),
        Cone::Semidefinite(order) => {
            let weights = (0..order).flat_map(|j| (0..=j).map(move |i| if i == j { 1.0 } else { FRAC_1_SQRT_2 }));
            -draft.apply(Function::MinEigenvalue, rows.into_iter().zip(weights).map(|(row, w)| row * w).collect())
        }
    }
}
