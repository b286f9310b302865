//! Second stages that are concave in the uncertainty (Khademi, Nonlinear Adjustable Robust Optimization, 2024, chapter 3).
//!
//! A concave `h(u)` that can only make its row worse becomes a new parameter `v`, and the set gains the convex row
//! `v <= h(u)`. The worst case has `v = h(u)`, so the optimum stays, and the stage is affine in `v`.
//!
//! A quadratic form in `u` is a convex one plus a concave one. So is `|R y|^2 + 2 (S u)'R y`, an uncertain cost on
//! recourse that has a square of its own, which is `|R y + S u|^2 - |S u|^2`.

use std::sync::Arc;

use indexmap::IndexMap;

use super::curves::{Curve, curves, is_defined};
use super::{Splitting, Stage, parameter_ranges, pieces};
use crate::conic::{Geometries, Geometry, Lowering, Ranges, complete_square, square_roots};
use crate::error::{ErrorKind, Result};
use crate::ir::{
    Content, Draft, Expr, Function, Id, Interval, Layout, Model, Origin, Relation, Role, Slope, Step, Symbol, Term,
    Terms,
};
use crate::tolerance::ROUNDING;

struct Pass {
    draft: Draft,
    contents: Vec<Content>,
    geometry: Geometry,
    ranges: Ranges,
    origin: Origin,
    /// Each new parameter, and the function that it lies under.
    heights: Vec<(Id, Expr)>,
}

/// The model [`with_heights`] if that makes every second stage convex, and else the model itself.
pub(crate) fn with_convex_stages(model: &Model) -> Result<Model> {
    let attempt = || {
        let Some(lifted) = with_heights(model)? else { return Ok(model.clone()) };
        let mut geometries = Geometries::new();
        for piece in pieces(&lifted)?.iter().filter(|piece| !piece.recourse.is_empty()) {
            Stage::new(&lifted, piece, &*geometries.get(&lifted, piece.region)?)?;
        }
        Ok(lifted)
    };
    attempt().or_else(|error: crate::Error| match error.kind() {
        ErrorKind::Unsupported | ErrorKind::TooLarge => Ok(model.clone()),
        _ => Err(error),
    })
}

/// `None` where no second stage has such a term. Refuses a model with more than two stages.
pub(super) fn with_heights(model: &Model) -> Result<Option<Model>> {
    let contents = model.contents();
    let is_suspect = |term: &Term| {
        let uncertain = [Term::new(1.0, term.monomial.split(|id| contents[id.index()].uncertain()).0)];
        !model.is_affine(&uncertain) && Content::of(&uncertain, &contents).parameter
    };
    if !model.rows.iter().flat_map(|row| row.terms).chain(model.objective.iter()).any(is_suspect)
        || !model.set_decisions().is_empty()
    {
        return Ok(None);
    }
    let (mut is_staged, mut has_cost) = (vec![false; model.rows.len()], false);
    for piece in pieces(model)?.iter().filter(|piece| !piece.recourse.is_empty()) {
        piece.rows.iter().for_each(|&row| is_staged[row] = true);
        has_cost |= !piece.cost.is_empty();
    }
    let (mut draft, geometry) = (model.without_rows(), Geometry::new(model, 0)?);
    let (ranges, origin) = (parameter_ranges(model, &geometry), draft.add_origin("the lifted set"));
    let mut pass = Pass { draft, contents, geometry, ranges, origin, heights: Vec::new() };
    if has_cost {
        pass.draft.objective = pass.lift(&model.objective)?;
    }
    for (row, is_staged) in model.rows.iter().zip(is_staged) {
        if is_staged && !row.is_equality() && row.terms.iter().any(|term| !model.is_affine(&[*term])) {
            let terms = pass.lift(row.terms)?;
            pass.draft.rows.push_at_most(&terms, row.origin);
        } else {
            pass.draft.rows.push_row(row);
        }
    }
    let reason =
        "each term that is concave in the uncertainty becomes a parameter, which the set holds below that term";
    let step = Step { lifts: pass.heights, ..Step::new(model, "lifted set", Relation::Equivalent, reason) };
    Ok((!step.lifts.is_empty()).then(|| pass.draft.finish_step(step)))
}

impl Pass {
    /// `terms`, which are worse the higher they are, with a height for each concave part.
    fn lift(&mut self, terms: &[Term]) -> Result<Expr> {
        let terms = self.complete_squares(terms)?;
        self.draft.extend_contents(&mut self.contents);
        let is_own = |id: Id| self.contents[id.index()].parameter && !self.contents[id.index()].variable();
        let (found, rest) = curves(&self.draft, &terms, is_own, |_| false);
        let mut all = Vec::new();
        for Curve { weight, shape } in found {
            let lifted = match self.ranges.sign(&self.draft, &weight) {
                Some(sign) => self.lift_shape(shape * sign)? * sign,
                None => shape,
            };
            all.extend(weight.times(&lifted)?.into_terms());
        }
        for &term in rest.iter() {
            all.extend(self.lift_inside(term)?.into_terms());
        }
        Ok(all.into())
    }

    /// Lifts the arguments in which a function of the recourse is monotone.
    fn lift_inside(&mut self, term: Term) -> Result<Expr> {
        let id = term.monomial.single().filter(|id| self.contents[id.index()].parameter);
        let Some(atom) = id.and_then(|id| self.draft.atom(id)).cloned() else { return Ok([term].to_expr()) };
        let within: Vec<Interval> = atom.arguments.iter().map(|own| self.ranges.of(&self.draft, own)).collect();
        let mut arguments = atom.arguments.clone();
        for (at, argument) in arguments.iter_mut().enumerate() {
            let sign = match atom.function.slope(at, &within) {
                Slope::Rising => term.coefficient.signum(),
                Slope::Falling => -term.coefficient.signum(),
                Slope::Mixed => continue,
            };
            // The slope is known only within the old range.
            let lifted = self.lift(&argument.scaled(sign))? * sign;
            let range = self.ranges.of(&self.draft, &lifted);
            if range.intersect(within[at]) == range {
                *argument = lifted;
            }
        }
        Ok(match arguments == atom.arguments {
            true => [term].to_expr(),
            false => self.draft.apply(atom.function, arguments) * term.coefficient,
        })
    }

    /// Takes the products of recourse with parameters into the squares of the recourse, where that is needed and can be done.
    fn complete_squares(&mut self, terms: &[Term]) -> Result<Expr> {
        let draft = &self.draft;
        let is_uncertain = |id: &Id| draft[*id].is_recourse() || draft[*id].is_parameter();
        let (products, mut rest): (Vec<Term>, Vec<Term>) =
            terms.iter().partition(|term| term.factors().len() == 2 && term.factors().iter().all(is_uncertain));
        let (mut squares, mut costs) = (Vec::new(), IndexMap::<Id, Vec<Term>>::new());
        for &term in &products {
            match term.monomial.split(|id| draft[id].is_parameter()) {
                (_, recourse) if recourse.is_one() => rest.push(term),
                (parameter, recourse) => match parameter.single() {
                    Some(id) => costs.entry(id).or_default().push(Term::new(term.coefficient, recourse)),
                    None => squares.push(term),
                },
            }
        }
        let is_needed = !costs.is_empty() && !squares.is_empty() && square_roots(&products).is_err();
        let Some(Ok(roots)) = is_needed.then(|| square_roots(&squares)) else { return Ok(terms.to_expr()) };
        let mut shifts = vec![Vec::new(); roots.len()];
        for (id, cost) in costs {
            let Some((forms, _)) = complete_square(&roots, &Expr::from(cost)) else { return Ok(terms.to_expr()) };
            shifts.iter_mut().zip(forms).for_each(|(shift, form)| shift.push(Term::linear(form.constant(), id)));
        }
        let mut forms = Vec::new();
        for (root, shift) in roots.into_iter().zip(shifts.into_iter().map(Expr::from)) {
            draft.check_size(rest.len() + shift.len().pow(2), "completing the squares")?;
            rest.extend((-shift.times(&shift)?).into_terms());
            forms.push(root.form + shift);
        }
        Ok(self.draft.apply(Function::SumSquares, forms) + Expr::from(rest))
    }

    /// For a function or a polynomial of the parameters alone.
    fn lift_shape(&mut self, shape: Expr) -> Result<Expr> {
        if !shape
            .iter()
            .all(|term| term.factors().len() == 2 && term.factors().iter().all(|&id| self.draft[id].is_parameter()))
        {
            return self.height(shape);
        }
        // A set has rows on its own coordinates only.
        let mut by_source = IndexMap::<Option<u32>, Vec<Term>>::new();
        shape.iter().for_each(|term| by_source.entry(self.source(&[*term])).or_default().push(*term));
        let mut all = Expr::default();
        for form in by_source.into_values().map(Expr::from) {
            all = all
                + if square_roots(&form).is_ok() {
                    form
                } else if square_roots(&form.scaled(-1.0)).is_ok() {
                    self.height(form)?
                } else {
                    let ids = self.draft.leaves(&form);
                    self.draft.check_size(ids.len().pow(2), "splitting a quadratic form")?;
                    let [convex, concave] = [1.0, -1.0].map(|sign| {
                        let roots = Splitting::Spectral.split_terms(&ids, &form.scaled(sign)).0;
                        self.draft.apply(Function::SumSquares, roots) * sign
                    });
                    convex + self.height(concave)?
                };
        }
        Ok(all)
    }

    /// The one set that has all the parameters of `terms`.
    fn source(&self, terms: &[Term]) -> Option<u32> {
        let leaves = self.draft.leaves(terms);
        match self.draft[*leaves.first()?].role {
            role @ Role::Parameter { source } if leaves.iter().all(|&id| self.draft[id].role == role) => Some(source),
            _ => None,
        }
    }

    /// A multiple of a new parameter if the shape is concave on a convex set, and else the shape.
    fn height(&mut self, shape: Expr) -> Result<Expr> {
        let (size, leaves) = (shape.largest_coefficient(), self.draft.leaves(&shape));
        let (unit, domain) = (shape.scaled(size.recip()), self.geometry.domain(leaves.iter().copied()));
        if let Some(known) = self.heights.iter().find(|known| is_same(&self.draft, &known.1, &unit)) {
            return Ok(Expr::from(known.0) * size);
        }
        let Some(source) = self.source(&shape).filter(|_| !domain.is_discrete()) else { return Ok(shape) };
        let (mut stated, mut hull) = (Ranges::default(), Ranges::default());
        for (id, (block, at)) in leaves.iter().filter_map(|&id| Some((id, self.geometry.place(id)?))) {
            let block = &self.geometry.blocks[block];
            stated.narrow(&self.draft, id, block.bounds[at]);
            hull.narrow(&self.draft, id, if block.hull(at).is_finite() { block.hull(at) } else { block.range(at)? });
        }
        let is_concave = |ranges: &Ranges| Lowering::new(&self.draft, ranges.clone()).upper(&unit.scaled(-1.0)).is_ok();
        let mut exact = |terms: &Expr| {
            let end = |sign: f64| {
                let (slopes, constant) = domain.dense(&terms.scaled(sign));
                domain.maximize(&slopes).map(|support| sign * (constant + support.value))
            };
            Ok(Interval::new(end(-1.0)?, end(1.0)?))
        };
        // Outside its domain the new row would cut scenarios off.
        if !is_concave(&hull) || !is_defined(&self.draft, &unit, &mut hull, &mut exact)? {
            return Ok(shape);
        }
        if !is_concave(&stated) {
            leaves.iter().for_each(|&id| self.draft[id].bounds = hull.of_symbol(&self.draft, id));
        }
        let symbol = Symbol::new(Role::Parameter { source }, hull.of(&self.draft, &unit));
        let height = self.draft.add_family(&format!("height_{}", self.heights.len() + 1), Layout::Scalar, symbol, None);
        let set = Arc::make_mut(&mut self.draft.sources[source as usize]);
        set.lifted.push(height);
        set.rows.push_at_most(&(Expr::from(height) - &unit), self.origin);
        let varying: Vec<Id> = leaves.into_iter().filter(|&id| self.draft[id].bounds.width() > 0.0).collect();
        for view in &mut self.draft.views {
            if varying.iter().all(|id| view.sees.binary_search(id).is_ok()) {
                Arc::make_mut(view).sees.push(height);
            }
        }
        self.heights.push((height, unit));
        Ok(Expr::from(height) * size)
    }
}

/// Up to rounding, and with functions compared by their arguments.
fn is_same(draft: &Draft, a: &Expr, b: &Expr) -> bool {
    let is_alike = |(a, b): (&Term, &Term)| {
        let [own, other] = [a, b].map(|term| term.monomial.single().and_then(|id| draft.atom(id)));
        (a.coefficient - b.coefficient).abs() <= 0.1 * ROUNDING * a.coefficient.abs()
            && (a.monomial == b.monomial || (own.is_some() && own == other))
    };
    a.len() == b.len() && a.iter().zip(b.iter()).all(is_alike)
}
