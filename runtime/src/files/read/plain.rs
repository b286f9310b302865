//! A model as MPS and LP files hold it: named columns, and named rows with a lower and an upper side.

use std::borrow::Cow;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::text::{check_count, malformed, quoted};
use crate::error::Result;
use crate::ir::{Comparison, Draft, Id, Interval, Layout, Model, Origin, Role, Sense, Statement, Symbol, Term};

#[derive(Default)]
pub(super) struct Plain<'a> {
    pub sense: Sense,
    /// Its sides are not used.
    pub objective: Constraint<'a>,
    pub columns: IndexMap<&'a str, Symbol, FxBuildHasher>,
    pub rows: Vec<Constraint<'a>>,
}

pub(super) struct Constraint<'a> {
    pub name: Cow<'a, str>,
    /// In any order, with repeats.
    pub terms: Vec<Term>,
    pub sides: Interval,
}

impl Default for Constraint<'_> {
    fn default() -> Self {
        Self { name: "objective".into(), terms: Vec::new(), sides: Interval::ALL }
    }
}

/// Refuses a name that would do more than show when printed.
pub(super) fn check_name(name: &str) -> Result<&str> {
    match name.contains(char::is_control) {
        true => Err(malformed(format_args!("the name {} holds a control character", quoted(name)))),
        false => Ok(name),
    }
}

/// The symbol of the column at this place.
pub(super) fn id(column: usize) -> Id {
    Id::ONE.offset(1 + column)
}

/// A statement that is found, and shown, by this name.
pub(super) fn labelled(name: &str, instances: usize) -> Statement {
    Statement {
        label: Some(name.to_string().into()),
        instances: instances as u32,
        ..Statement::new(name.to_string(), "", 0)
    }
}

impl<'a> Plain<'a> {
    /// The place of a column, which is added as continuous and nonnegative when first named.
    pub fn column(&mut self, name: &'a str) -> Result<usize> {
        if let Some(known) = self.columns.get_index_of(name) {
            return Ok(known);
        }
        check_count(self.columns.len() + 1, "columns")?;
        Ok(self.columns.insert_full(check_name(name)?, Symbol::new(Role::Decision, Interval::NONNEGATIVE)).0)
    }

    pub fn add_row(&mut self, row: Constraint<'a>) -> Result<()> {
        check_name(&row.name)?;
        self.rows.push(row);
        check_count(self.rows.len(), "rows")
    }

    pub fn finish(self) -> Result<Model> {
        let mut draft = Draft::new();
        for (name, symbol) in self.columns {
            draft.add_family(name, Layout::Scalar, symbol, None);
        }
        let objective = Statement { label: None, ..labelled(&self.objective.name, 0) };
        (draft.sense, draft.objective_statement) = (self.sense, Some(draft.add_statement(objective)));
        draft.objective = self.objective.terms.into_iter().map(|term| term.scaled(self.sense.sign())).collect();
        draft.rows.reserve(self.rows.iter().map(|row| row.terms.len() + 1).sum(), self.rows.len());
        for Constraint { name, terms, sides: Interval { lower, upper } } in self.rows {
            let (sides, comparison) = match lower == upper {
                true => (vec![(1.0, upper)], Comparison::Equal),
                false => (vec![(-1.0, lower), (1.0, upper)], Comparison::AtMost),
            };
            let sides: Vec<_> = sides.into_iter().filter(|side| side.1.is_finite()).collect();
            let statement = draft.add_statement(labelled(&name, sides.len().max(1)));
            for (instance, (sign, side)) in (0..).zip(sides) {
                let origin = Origin { statement, instance, region: 0, shift: -sign as i8 };
                draft.rows.push_sum(sign, &terms, &[Term::constant(-sign * side)], comparison, origin);
            }
        }
        check_sums(draft)
    }
}

/// Refuses finite entries that add up to an infinite one.
pub(super) fn check_sums(draft: Draft) -> Result<Model> {
    let overflows = |terms: &[Term]| terms.iter().any(|term| !term.coefficient.is_finite());
    let error = || malformed("entries add up to more than double precision holds");
    let in_atoms = draft.atoms.iter().any(|atom| atom.arguments.iter().any(|argument| overflows(argument)));
    if let Some(row) = draft.rows.iter().find(|row| overflows(row.terms)) {
        return Err(draft.locate(error(), row.origin));
    }
    if in_atoms || overflows(&draft.objective) { Err(error()) } else { Ok(draft.finish()) }
}

/// Refuses a lower limit of plus infinity or an upper one of minus infinity.
pub(super) fn check_ends(name: &str, ends: Interval) -> Result<()> {
    match ends.lower == f64::INFINITY || ends.upper == f64::NEG_INFINITY {
        true => Err(malformed(format_args!("{} has an infinite limit that no value meets", quoted(name)))),
        false => Ok(()),
    }
}
