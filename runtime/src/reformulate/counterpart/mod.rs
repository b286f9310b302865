//! The robust counterpart: each row that must hold for every `u` becomes rows with no `u` in them.
//!
//! `support` treats rows that are affine in `u`, by duality. `curved` brings the others to that form, or to finitely
//! many scenarios, and `semidefinite` takes those that are quadratic.

mod curved;
mod multipliers;
mod semidefinite;
mod sorter;
mod support;

use rustc_hash::FxHashMap;

pub(super) use multipliers::dual_cone;
pub(crate) use semidefinite::require_semidefinite;

use crate::conic::{Geometries, Geometry, Ranges};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    Content, Draft, Expr, Id, Model, Origin, Relation, Role, Row, Rows, Step, StepKind, Symbol, Term, Terms, Working,
};

const SOURCE: &str = "Ben-Tal, El Ghaoui and Nemirovski, Robust Optimization (2009)";

/// The deterministic model of one with no recourse left.
pub(crate) fn counterpart(model: &Model) -> Result<Model> {
    derive(model, Matrices::WhereNeeded)
}

/// As [`counterpart`], refusing the rows that would need a semidefinite form.
pub(crate) fn plain_counterpart(model: &Model) -> Result<Model> {
    derive(model, Matrices::Never)
}

/// When a row takes a semidefinite form, which may be a restriction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matrices {
    Never,
    WhereNeeded,
}

fn derive(model: &Model, matrices: Matrices) -> Result<Model> {
    if let Some(id) = model.ids(Symbol::is_recourse).next() {
        return Err(Error::unsupported(format!("`{}` still waits for the uncertainty", model.name(id)))
            .note("a counterpart needs a model with no `exists` left; apply `with_rule` or `eliminate_all` first"));
    }
    if model.is_deterministic() {
        return Ok(model.clone());
    }
    if !model.set_decisions().is_empty() {
        let priced = super::priced(model)?;
        if matrices == Matrices::Never && priced.relation() != Relation::Equivalent {
            return Err(Error::unsupported("the sets that depend on decisions have no exact counterpart")
                .note("`solve()` searches over them"));
        }
        return derive(&priced, matrices);
    }
    let mut draft = model.without_rows();
    let top = super::epigraph(&mut draft);
    draft.rows.reserve(top.terms() + model.rows.terms(), 0);
    let mut pass = Counterpart::new(model, draft, matrices)?;
    top.iter().chain(model.rows.iter()).try_for_each(|row| pass.add(row))?;
    model.ids(Symbol::is_parameter).for_each(|id| pass.draft[id].role = Role::Retired);
    Ok(pass.finish())
}

/// The same model with every row that has no recourse and an exact counterpart replaced by it.
pub(crate) fn partial_counterpart(model: &Model) -> Result<Model> {
    let contents = model.contents();
    let is_static = |row: &Row<'_>| {
        let content = Content::of(row.terms, &contents);
        content.parameter && !content.recourse
    };
    if !model.rows.iter().any(|row| is_static(&row)) {
        return Ok(model.clone());
    }
    let mut pass = Counterpart::new(model, model.without_rows(), Matrices::Never)?;
    for row in model.rows.iter() {
        // What a failed attempt leaves behind is implied by the row, and so harmless.
        match is_static(&row).then(|| pass.add(row)) {
            Some(Ok(())) => {}
            Some(Err(error)) if error.kind() != ErrorKind::Unsupported => return Err(error),
            _ => pass.draft.rows.push_row(row),
        }
    }
    Ok(pass.finish())
}

pub(super) struct Counterpart {
    pub draft: Draft,
    pub step: Step,
    /// What new multipliers are: decisions, or recourse in a dual two-stage model.
    pub role: Role,
    geometries: Geometries,
    ranges: Ranges,
    contents: Vec<Content>,
    matrices: Matrices,
    family: Option<multipliers::Pending>,
    /// For the hash of a slope `a`: the row that holds a multiplier above `a`.
    positive_parts: FxHashMap<u64, u32>,
    sorter: sorter::Sorter,
    maxima: FxHashMap<OverBlocks, Option<f64>>,
}

/// The addresses of some blocks, and the bits of a linear function over them.
type OverBlocks = (Vec<usize>, Vec<(Id, u64)>);

impl Counterpart {
    /// `draft` extends `model`, and takes the new rows.
    pub fn new(model: &Model, draft: Draft, matrices: Matrices) -> Result<Self> {
        let reason = "each row's worst case is a convex maximization, and its dual joins the model's own variables";
        let mut geometries = Geometries::new();
        let ranges = parameter_ranges(model, &*geometries.get(&draft, 0)?);
        Ok(Self {
            step: Step::new(model, "robust counterpart", Relation::Equivalent, reason)
                .of_kind(StepKind::Counterpart)
                .citing(SOURCE),
            role: Role::Decision,
            contents: draft.contents(),
            draft,
            geometries,
            ranges,
            matrices,
            family: None,
            positive_parts: FxHashMap::default(),
            sorter: sorter::Sorter::default(),
            maxima: FxHashMap::default(),
        })
    }

    pub fn finish(mut self) -> Model {
        self.close_family();
        self.draft.finish_step(self.step)
    }

    /// Adds a row over symbols that may be newer than the pass, if it is affine in continuous parameters.
    pub fn add_if_affine(&mut self, row: Row<'_>) -> Result<bool> {
        self.draft.extend_contents(&mut self.contents);
        let geometry = self.geometries.get(&self.draft, row.origin.region)?;
        let added = self.add_affine(&geometry, row);
        self.close_family();
        added
    }

    fn is_uncertain(&self, id: Id) -> bool {
        self.contents[id.index()].parameter
    }

    /// The terms with no parameter, and the others.
    fn split(&self, terms: &[Term]) -> (Expr, Expr) {
        let (uncertain, certain): (Vec<Term>, Vec<Term>) =
            terms.iter().partition(|term| term.factors().iter().any(|&id| self.is_uncertain(id)));
        (certain.into(), uncertain.into())
    }

    /// Adds rows that hold exactly when `row` does in every scenario of its region.
    pub fn add(&mut self, row: Row<'_>) -> Result<()> {
        let first = self.draft.rows.len();
        if row.terms.len() > 100 {
            crate::deadline::check()?;
        }
        self.robust(row).map_err(|error| self.draft.locate(error, row.origin))?;
        self.close_family();
        self.draft.check_size(self.draft.rows.terms(), "the counterpart")?;
        if self.step.shows_work() && row.terms.symbols().any(|id| self.is_uncertain(id)) {
            self.show(row, first)?;
        }
        Ok(())
    }

    fn robust(&mut self, row: Row<'_>) -> Result<()> {
        self.draft.extend_contents(&mut self.contents);
        if !row.terms.symbols().any(|id| self.is_uncertain(id)) {
            self.draft.rows.push_row(Row { origin: row.origin.in_region(0), ..row });
            return Ok(());
        }
        let geometry = self.geometries.get(&self.draft, row.origin.region)?;
        if self.add_affine(&geometry, row)? { Ok(()) } else { self.add_curved(&geometry, row) }
    }

    /// An equality as two inequalities.
    fn add_both_sides(&mut self, row: Row<'_>) -> Result<()> {
        self.robust(Row::at_most(row.terms, row.origin))?;
        self.robust(Row::at_most(&row.terms.scaled(-1.0), row.origin.negated()))
    }

    fn show(&mut self, row: Row<'_>, first: usize) -> Result<()> {
        let geometry = self.geometries.get(&self.draft, row.origin.region)?;
        let mut set = Rows::default();
        for block in geometry.domain(self.draft.leaves(row.terms)).blocks {
            for (&id, bounds) in block.ids.iter().zip(&block.bounds) {
                let sides = [(-1.0, bounds.lower), (1.0, bounds.upper)].into_iter().filter(|side| side.1.is_finite());
                sides.for_each(|(sign, end)| set.push_at_most(&((Expr::from(id) - end) * sign), Origin::default()));
            }
            block.rows.iter().for_each(|row| set.push_row(row));
        }
        let demand = if row.is_equality() { "be 0 everywhere" } else { "have a maximum of at most 0" };
        let caption = format!("For {}, this must {demand} over the set", self.draft.place(row.origin));
        self.step.show(|| Working { caption, expression: Some(row.terms.to_expr()), rows: set });
        let rows = self.draft.rows.iter().skip(first).collect();
        self.step.show(|| Working {
            caption: "By duality, it does when these rows hold".into(),
            expression: None,
            rows,
        });
        Ok(())
    }
}

/// The ranges that a model's simple rows and its sets imply.
pub(crate) fn parameter_ranges(model: &Draft, geometry: &Geometry) -> Ranges {
    // Only a divisor learns from a longer row, and looking at those would cost a large linear model time.
    let longest = if model.atoms.is_empty() { 2 } else { usize::MAX };
    let is_certain =
        |row: &Row<'_>| row.terms.len() <= longest && row.terms.symbols().all(|id| model[id].is_variable());
    let mut ranges = Ranges::within(model, model.rows.iter().filter(is_certain));
    for block in &geometry.blocks {
        block.ids.iter().enumerate().for_each(|(at, &id)| ranges.narrow(model, id, block.hull(at)));
    }
    ranges
}
