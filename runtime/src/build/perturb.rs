//! Making the numbers of a deterministic model uncertain, each row with a set of its own (Ben-Tal and Nemirovski, Robust
//! Solutions of Linear Programming Problems Contaminated with Uncertain Data, 2000).

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Set, data_error, shape_error};
use crate::conic::check_sets;
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Id, Model, Monomial, Row, Source, Term, Terms};

/// Where in a model a number stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Place {
    /// In the objective.
    Objective,
    /// In a row with `<=` or `>=`, or with a range.
    Inequality,
    /// In a row with `==`.
    Equality,
}

/// One number of a model, as [`Model::perturb`] shows it. A row has its variables on the left and its constant on the right.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry<'a> {
    /// The kind of row.
    pub place: Place,
    /// The row's name in its file; or its label or else its text, with `[index]` if the statement has several rows.
    pub row: &'a str,
    /// The variable that the number multiplies, such as `X01` or `ship[2, 0]`. `None` for the right-hand side.
    pub column: Option<&'a str>,
    /// The number.
    pub value: f64,
}

struct Pass<'a> {
    model: &'a Model,
    draft: Draft,
    radius: &'a mut dyn FnMut(&Entry<'_>) -> f64,
    set: &'a mut dyn FnMut(usize) -> Set,
}

impl Model {
    /// The robust model in which numbers of this deterministic one may be off.
    ///
    /// `radius` sees each nonzero coefficient of a linear term and each right-hand side, and gives 0 for one that is
    /// certain. The `count` other entries of a row become `value + radius * u[k]`, for every `u` in that row's own
    /// `set(count)`. Both sides of a ranged row share it. Bounds stay certain, and handles serve both models.
    ///
    /// ```
    /// use hedgerow::prelude::*;
    ///
    /// let plain = model! { var x >= 0; maximize x; 2 * x <= 11; }?;
    /// let tenth = |entry: &hedgerow::Entry| match (entry.place, entry.column) {
    ///     (hedgerow::Place::Inequality, Some(_)) => 0.1 * entry.value.abs(),
    ///     _ => 0.0,
    /// };
    /// let robust = plain.perturb(tenth, |count| Set::budget(count, 1.0))?;
    /// assert!((robust.solve()?.objective() - 5.0).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn perturb(
        &self,
        mut radius: impl FnMut(&Entry<'_>) -> f64,
        mut set: impl FnMut(usize) -> Set,
    ) -> Result<Model, Error> {
        if !self.is_deterministic() {
            return Err(Error::unsupported(
                "`perturb` needs a deterministic model, and this one has uncertainty already",
            ));
        }
        let draft = Draft { step: None, outline: None, ..self.without_rows() };
        let mut pass = Pass { model: self, draft, radius: &mut radius, set: &mut set };
        if let Some(statement) = self.objective_statement {
            let name = if self.statements[statement as usize].file.is_empty() {
                self.row_name(statement)
            } else {
                "objective"
            };
            let stated = self.objective.scaled(self.sense.sign());
            let changes = pass.changes(Place::Objective, name, &stated, &[], statement)?;
            pass.draft.objective = self.objective.clone() + changes[0].scaled(self.sense.sign());
        }
        let (partners, mut changes) = (partners(self), vec![Expr::default(); self.rows.len()]);
        for (at, row) in self.rows.iter().enumerate() {
            // A ranged row is dealt with at its second side, which has the variables as they were written.
            if partners[at].is_some_and(|other| other > at) {
                continue;
            }
            let sign = if row.origin.shift > 0 { -1.0 } else { 1.0 };
            let sides: Vec<(usize, f64)> =
                partners[at].map(|other| (other, -sign)).into_iter().chain([(at, sign)]).collect();
            let limits: Vec<f64> =
                sides.iter().map(|&(at, sign)| 0.0 - sign * self.rows.get(at).terms.constant()).collect();
            let (statement, first) = (row.origin.statement, self.rows.get(sides[0].0).origin.instance);
            let name = match self.statements.get(statement as usize) {
                Some(own) if own.instances as usize > sides.len() => format!("{}[{first}]", self.row_name(statement)),
                _ => self.row_name(statement).into(),
            };
            let place = if row.is_equality() { Place::Equality } else { Place::Inequality };
            let own = pass.changes(place, &name, &row.terms.scaled(sign), &limits, statement)?;
            sides.into_iter().zip(own).for_each(|((at, sign), change)| changes[at] = change * sign);
        }
        for (row, change) in self.rows.iter().zip(changes) {
            pass.draft.rows.push_sum(1.0, row.terms, &change, row.comparison, row.origin);
        }
        check_sets(&pass.draft)?;
        Ok(pass.draft.finish())
    }

    fn row_name(&self, statement: u32) -> &str {
        self.statements.get(statement as usize).map_or("row", |own| own.label.as_deref().unwrap_or(&own.text))
    }
}

/// For each side of a ranged row, the other: an inequality of the same statement whose variables have the opposite signs.
fn partners(model: &Model) -> Vec<Option<usize>> {
    let key = |row: Row<'_>, sign: f64| {
        let terms = row.terms.varying().iter().map(|term| (term.monomial, (sign * term.coefficient).to_bits()));
        (row.origin.statement, terms.collect::<Vec<_>>())
    };
    let (mut waiting, mut partners) = (FxHashMap::default(), vec![None; model.rows.len()]);
    let has_several =
        |row: &Row<'_>| model.statements.get(row.origin.statement as usize).is_some_and(|own| own.instances > 1);
    for (at, row) in model.rows.iter().enumerate().filter(|(_, row)| !row.is_equality() && has_several(row)) {
        match waiting.remove(&key(row, -1.0)) {
            Some(other) => (partners[at], partners[other]) = (Some(other), Some(at)),
            None => _ = waiting.insert(key(row, 1.0), at),
        }
    }
    partners
}

impl Pass<'_> {
    /// What the uncertainty adds to `terms - limit`, for each limit, or once if there is none.
    fn changes(
        &mut self,
        place: Place,
        row: &str,
        terms: &[Term],
        limits: &[f64],
        statement: u32,
    ) -> Result<Vec<Expr>> {
        let model = self.model;
        let mut radius = |column: Option<&str>, value: f64| match (self.radius)(&Entry { place, row, column, value }) {
            radius if radius.is_finite() && radius >= 0.0 => Ok(radius),
            radius => {
                let what = column.map_or("the right-hand side".into(), |column| format!("`{column}`"));
                Err(data_error(format!(
                    "the radius of {what} in `{row}` is {radius}; it must be finite, and 0 or more"
                )))
            }
        };
        let mut uncertain: Vec<(f64, Id)> = Vec::new();
        for term in terms {
            if let Some(id) = term.monomial.single().filter(|&id| model[id].is_decision()) {
                uncertain
                    .extend(Some((radius(Some(&model.name(id)), term.coefficient)?, id)).filter(|pair| pair.0 > 0.0));
            }
        }
        let mut sides = limits.iter().map(|&limit| radius(None, limit)).collect::<Result<Vec<f64>>>()?;
        sides.resize(sides.len().max(1), 0.0);
        let count = uncertain.len() + usize::from(sides.iter().any(|&radius| radius > 0.0));
        if count == 0 {
            return Ok(vec![Expr::default(); sides.len()]);
        }
        let u = self
            .parameters(row, count, statement)
            .map_err(|error| error.note(format_args!("as the set of `{row}`")))?;
        let shared: Expr =
            uncertain.iter().zip(&u).map(|(&(radius, id), &u)| Term::new(radius, Monomial::pair(id, u))).collect();
        Ok(sides.into_iter().map(|radius| shared.clone() - Expr::from(u[count - 1]) * radius).collect())
    }

    /// The coordinates of a new set.
    fn parameters(&mut self, row: &str, count: usize, statement: u32) -> Result<Vec<Id>> {
        let (set, draft) = ((self.set)(count), &mut self.draft);
        let (source, family) = (draft.sources.len() as u32, draft.families.len());
        let copy = set.template()?.copy_into(draft, source, None)?;
        if copy.coordinates.len() != count {
            return Err(shape_error(format!("`set({count})` has {} coordinates", copy.coordinates.len())));
        }
        let (name, coordinates) = (format!("u_{row}"), copy.coordinates.clone());
        draft.families[family..].iter_mut().for_each(|family| family.scope = vec![source]);
        (draft.families[family].name, draft.families[family].statement) = (name.as_str().into(), Some(statement));
        draft.statements.get_mut(statement as usize).into_iter().for_each(|own| own.scope.push(source));
        draft.sources.push(Arc::new(Source { name, set: set.name().into(), statement: Some(statement), ..copy }));
        Ok(coordinates)
    }
}
