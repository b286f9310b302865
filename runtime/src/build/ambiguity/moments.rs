//! Distributions that are known by a support and by bounds on some expectations.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::{Ambiguity, Stated, blocks, nonnegative, rows_of};
use crate::build::template::Template;
use crate::build::{Data, Dimensions, Set, SetBuilder, Variable, data_error, shape_error};
use crate::conic::Lowered;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    ClosedForm, Comparison, Draft, Expr, Function, Id, Interval, Member, Odds, Origin, Parameter, Pattern, Role, Row,
    Rows, Substitution, Symbol, Term, Terms,
};
use crate::reformulate::{convexity, require_semidefinite};
use crate::solve::{self, Control};
use crate::tolerance::{DEPENDENT, SOLVED};

/// Adds a set's bounds and rows to the pattern, and returns those that hold an expectation.
fn take_in(pattern: &mut Pattern, set: &Template) -> Result<Rows> {
    let (draft, mut summed) = (&mut pattern.draft, Rows::default());
    if !set.imports.is_empty() {
        return Err(Error::unsupported("a set of distributions cannot depend on the decisions"));
    }
    let copy = set.copy_into(draft, 0, Some(Pattern::FIRST))?;
    if draft.symbols.iter().any(|symbol| symbol.integer) {
        return Err(Error::unsupported(
            "a support, or a set of probabilities, must be convex, and this one has integers",
        )
        .note("for distributions on a list of points, write `Ambiguity::reweighted`"));
    }
    draft.sources = vec![Arc::new(copy)];
    convexity::read_sets(draft)?;
    for row in std::mem::take(&mut draft.sources)[0].rows.iter() {
        if holds_statistic(draft, row.terms) { summed.push_row(row) } else { draft.rows.push_row(row) }
    }
    Ok(summed)
}

pub(super) fn include(pattern: &mut Pattern, set: &Template) -> Result<()> {
    match take_in(pattern, set)?.iter().next() {
        Some(row) => Err(pattern.draft.locate(Error::unsupported("a `Set` holds no expectation"), row.origin)),
        None => Ok(()),
    }
}

fn holds_statistic(draft: &Draft, terms: &[Term]) -> bool {
    let mut atoms = terms.symbols().filter_map(|id| draft.atom(id));
    atoms.any(|atom| atom.function.is_statistic() || atom.arguments.iter().any(|terms| holds_statistic(draft, terms)))
}

/// A row in which each unknown is inside an expectation.
fn add_moment(pattern: &mut Pattern, row: Row<'_>) -> Result<()> {
    let argument = |draft: &Draft, id: Id| {
        draft.atom(id).filter(|atom| atom.function == Function::Expect).map(|atom| atom.arguments[0].clone())
    };
    let scaled = |term: &Term| Some(argument(&pattern.draft, term.monomial.single()?)? * term.coefficient);
    if let Some(sum) = row.terms.varying().iter().map(scaled).sum::<Option<Expr>>() {
        if holds_statistic(&pattern.draft, &sum) || (row.is_equality() && !pattern.draft.is_affine(&sum)) {
            return Err(Error::unsupported(
                "an ambiguity set bounds the expectation of a convex function, or fixes that of an affine one",
            )
            .note("write a variance as `expect((z - mean)^2) <= variance`, with the mean as data"));
        }
        pattern.expect(sum + row.terms.constant(), row.comparison, row.origin);
        return Ok(());
    }
    // A convex set holds the mean of its points. So the means are in it if they are those of lifted coordinates that are.
    let (mut means, first) = (Substitution::default(), pattern.draft.symbols.len());
    let mut pending: Vec<Id> = row.terms.symbols().collect();
    while let Some(id) = pending.pop() {
        match argument(&pattern.draft, id).filter(|terms| pattern.draft.is_affine(terms)) {
            Some(terms) if means.get(id).is_none() => {
                let mean = pattern.lift();
                pattern.expect(terms - mean, Comparison::Equal, row.origin);
                means.set(id, mean);
            }
            Some(_) => {}
            None => {
                pending.extend(pattern.draft.atom(id).iter().flat_map(|atom| &atom.arguments).flat_map(|a| a.symbols()))
            }
        }
    }
    let terms = means.apply(&mut pattern.draft, row.terms)?;
    if holds_statistic(&pattern.draft, &terms) || pattern.draft.leaves(&terms).iter().any(|id| id.index() < first) {
        return Err(Error::unsupported("this is neither a support nor a bound on expectations")
            .note("put every coordinate inside `expect`, or none; for a matrix of second moments, write `Ambiguity::covariance`"));
    }
    pattern.draft.rows.push_row(Row { terms: &terms, ..row });
    Ok(())
}

/// A point of the pattern at which its moments hold, and whether the inequalities have room there. By Jensen's inequality there
/// is a distribution only if there is such a point.
pub(super) fn inner_point(pattern: &Pattern, center: &[f64], emptiness: &str) -> Result<(Vec<f64>, bool)> {
    let mut draft = Draft { statements: pattern.draft.statements.clone(), ..Draft::new() };
    let placed = pattern.place(&mut draft, "z", Role::Decision, center, None)?;
    let margin = draft.add_decision("margin", Interval::UNIT);
    let is_lifting =
        |draft: &Draft, row: Row<'_>| placed.functions.iter().any(|own| draft.leaves(row.terms).contains(&own.0));
    let mut rows = Vec::from_iter(placed.rows.iter().map(|row| (row, is_lifting(&draft, row))));
    rows.extend(placed.moments.iter().map(|row| (row, false)));
    for (row, is_lifting) in rows {
        let size =
            Some(row.terms.constant().abs()).filter(|&size| size > 0.0).unwrap_or(row.terms.largest_coefficient());
        let room = [Term::linear(size, margin)];
        let room = &room[..usize::from(!is_lifting && !row.is_equality())];
        draft.rows.push_sum(1.0, row.terms, room, row.comparison, row.origin);
    }
    for &id in &placed.coordinates {
        let Interval { lower, upper } = draft[id].bounds;
        for (sign, end) in [(-1.0, lower), (1.0, upper)].into_iter().filter(|pair| pair.1.is_finite() && lower < upper)
        {
            let room = Expr::from(margin) * (upper - lower).min(end.abs().max(1.0));
            draft.rows.push_at_most(&((Expr::from(id) - end) * sign + room), Origin::default());
        }
    }
    draft.objective = -Expr::from(margin);
    let lowered = Lowered::new(&draft.finish()).map_err(|error| error.note("a set of distributions must be convex"))?;
    let outcome = solve::solve(&lowered.program, &Control::of_pass())?;
    if outcome.is_infeasible() {
        return Err(Error::new(ErrorKind::EmptySet, emptiness));
    }
    let undecided = || Error::new(ErrorKind::Solver, "the solver could not tell whether there is such a distribution");
    let values = lowered.values(&outcome.into_point().ok_or_else(undecided)?.x);
    Ok((placed.coordinates.iter().map(|id| values[id.index()]).collect(), values[margin.index()] > SOLVED))
}

/// Checks that a member with one component has a distribution, and centers it on one. Where the moments are at the edge of what
/// an unbounded support allows, mass that escapes to infinity can part the dual from the worst expectation (Shapiro, 2001).
pub(super) fn settled(member: Member) -> Result<Member> {
    let Some(support) = &member.support else { return Ok(member) };
    let (center, has_room) = inner_point(support, &[], "no distribution has these moments on this support")?;
    let is_bounded =
        support.draft.ids(Symbol::is_parameter).take(support.dimension).all(|id| support.draft[id].bounds.is_finite());
    Ok(Member { centers: [center].into(), is_exact: member.is_exact && (has_room || is_bounded), ..member })
}

fn one_component(support: Pattern) -> Member {
    Member { support: Some(Arc::new(support)), ..Member::points([Vec::new()].into(), Odds::Fixed([1.0].into())) }
}

pub(super) fn stated(set: &Template) -> Result<Arc<Stated>> {
    let mut support = Pattern::new(set.blocks.iter().map(|block| block.dimensions.count()).sum());
    if support.dimension == 0 {
        return Err(shape_error("an outcome needs at least one coordinate"));
    }
    for row in take_in(&mut support, set)?.iter() {
        add_moment(&mut support, row).map_err(|error| support.draft.locate(error, row.origin))?;
    }
    Ok(Stated::new(vec![settled(one_component(support))?], blocks(set)))
}

/// The axes of a covariance matrix, each with its variance.
fn axes(matrix: &dyn Data, order: usize) -> Result<Vec<(DVector<f64>, f64)>> {
    let rows = rows_of(matrix, "matrix")?;
    if (rows.len(), rows[0].len()) != (order, order) {
        return Err(shape_error(format!(
            "the mean has {order} coordinates, and the matrix is {}",
            matrix.dimensions()
        )));
    }
    let size = |i: usize, j: usize| (rows[i][i] * rows[j][j]).abs().sqrt();
    let mut pairs = (0..order).flat_map(|i| (0..i).map(move |j| (i, j)));
    if let Some((i, j)) = pairs.find(|&(i, j)| (rows[i][j] - rows[j][i]).abs() > SOLVED * size(i, j)) {
        return Err(data_error(format!(
            "the matrix is not symmetric: row {i} has {} in column {j}, and row {j} has {}",
            rows[i][j], rows[j][i]
        )));
    }
    // In units of each deviation, so that a small variance beside a large one is not taken for rounding.
    let units = DVector::from_fn(order, |i, _| Some(size(i, i).sqrt()).filter(|&unit| unit > 0.0).unwrap_or(1.0));
    let scaled = DMatrix::from_fn(order, order, |i, j| rows[i][j].midpoint(rows[j][i]) / (units[i] * units[j]));
    let is_refuted =
        |rows: &usize| scaled.view((0, 0), (*rows, *rows)).symmetric_eigenvalues().min() < -DEPENDENT * order as f64;
    if is_refuted(&order) {
        let row = Vec::from_iter(1..=order).partition_point(|rows| !is_refuted(rows));
        return Err(data_error(format!("the matrix is not positive semidefinite, from row {row} on")));
    }
    let eigen = scaled.symmetric_eigen();
    let axis = |(axis, &variance): (nalgebra::DVectorView<'_, f64>, &f64)| {
        (axis.component_div(&units), if variance > DEPENDENT * order as f64 { variance } else { 0.0 })
    };
    Ok(eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).map(axis).collect())
}

/// In coordinates `w` whose matrix is the identity: `|E w|^2 <= shift` and `E[w w'] << spread I`.
fn second_moments(mean: &dyn Data, matrix: &dyn Data, shift: f64, spread: f64) -> Result<Arc<Stated>> {
    let (center, origin) = (rows_of(mean, "mean")?.concat(), Origin::default());
    let (mut support, mut whitened) = (Pattern::new(center.len()), Vec::new());
    let (axes, mut root) = (axes(matrix, center.len())?, Vec::new());
    let covariance = DMatrix::from_row_iterator(center.len(), center.len(), rows_of(matrix, "matrix")?.concat());
    for (axis, variance) in axes {
        let along = Expr::linear(axis.iter().enumerate().map(|(at, &weight)| (weight, Pattern::FIRST.offset(at))));
        let along = along - axis.dot(&DVector::from_column_slice(&center));
        if variance * spread == 0.0 {
            support.draft.rows.push_equal(&along, origin);
        } else {
            whitened.push(along * variance.sqrt().recip());
            root.push(&covariance * &axis * (spread / variance).sqrt());
        }
    }
    let means: Vec<Expr> =
        whitened.iter().map(|_| if shift > 0.0 { support.lift().into() } else { Expr::default() }).collect();
    whitened.iter().zip(&means).for_each(|(w, mean)| support.expect(w.clone() - mean, Comparison::Equal, origin));
    if shift > 0.0 && !means.is_empty() {
        let length = support.draft.apply(Function::Norm(2.0), means);
        support.draft.rows.push_at_most(&(length - shift.sqrt()), origin);
    }
    let has_matrix = whitened.len() > 1 && require_semidefinite("").is_ok();
    if has_matrix {
        // `[[U, w], [w', 1]] >> 0` says `U >> w w'`, and any slack in the mean of `U` can be added to `U` itself.
        let mut triangle = Vec::new();
        for (i, j) in (0..whitened.len()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            let product = support.lift();
            support.functions.push((product, whitened[i].times(&whitened[j])?));
            support.expect(Expr::from(product) - if i == j { spread } else { 0.0 }, Comparison::Equal, origin);
            triangle.push(product.into());
        }
        let least =
            support.draft.apply(Function::MinEigenvalue, [triangle, whitened.clone(), vec![1.0.into()]].concat());
        support.draft.rows.push_at_most(&-least, origin);
    }
    for w in whitened.iter().filter(|_| !has_matrix) {
        let square = support.draft.apply(Function::SumSquares, vec![w.clone()]);
        support.expect(square - spread, Comparison::AtMost, origin);
    }
    let root = DMatrix::from_fn(center.len(), root.len(), |i, j| root[j][i]);
    let closed_form = if shift == 0.0 { ClosedForm::Covariance(root) } else { ClosedForm::None };
    let is_exact = has_matrix || whitened.len() <= 1;
    let member = Member { centers: [center].into(), closed_form, is_exact, ..one_component(support) };
    Ok(Stated::plain(member, mean.dimensions() == Dimensions::Scalar))
}

impl Ambiguity {
    /// The distributions that meet the constraints that `body` states, like an `ambiguity` statement. One with
    /// [`expect`](crate::Expression::expect) bounds a moment, and any other the support.
    #[track_caller]
    pub fn new<S>(coordinates: Variable<S>, body: impl FnOnce(&mut SetBuilder, Parameter)) -> Self {
        let set = Set::new(coordinates, body);
        Self::state("new", || stated(set.template()?))
    }

    /// The distributions with this mean, and a covariance of at most this matrix.
    ///
    /// Without the `sdp` feature, a statement is exact for one coordinate, or for an affine function plus the larger of two, as in
    /// a CVaR or a single chance constraint. Any other is held for the larger set that bounds the variance along each axis.
    pub fn covariance(mean: impl Data, matrix: impl Data) -> Self {
        Self::state("covariance", || second_moments(&mean, &matrix, 0.0, 1.0))
    }

    /// The set of Delage and Ye (2010). The true mean is within a squared Mahalanobis distance `gamma1` of `mean`, and the second
    /// moments about `mean` are at most `gamma2` times the matrix. With several coordinates it is exact only with the `sdp` feature.
    pub fn moments(mean: impl Data, matrix: impl Data, gamma1: f64, gamma2: f64) -> Self {
        Self::state("moments", || {
            second_moments(&mean, &matrix, nonnegative(gamma1, "gamma1")?, nonnegative(gamma2, "gamma2")?)
        })
    }
}
