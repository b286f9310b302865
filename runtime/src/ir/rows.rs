//! Constraints, stored flat, and the statements that they came from.

use std::borrow::Cow;
use std::fmt;

use super::bulk::reserve;
use super::expr::normalize_from;
use super::{Term, fresh_token};

/// How a row compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    AtMost,
    Equal,
}

/// A statement of the user's, or a group of rows that a pass added.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub text: Cow<'static, str>,
    /// Empty where a pass made the statement.
    pub file: &'static str,
    pub line: u32,
    pub label: Option<Cow<'static, str>>,
    pub token: u64,
    /// How many scalar constraints it has stated, vacuous ones included.
    pub instances: u32,
    /// The sources of the enclosing `forall` blocks, outermost first.
    pub scope: Vec<u32>,
}

impl Statement {
    pub fn new(text: impl Into<Cow<'static, str>>, file: &'static str, line: u32) -> Self {
        Self { text: text.into(), file, line, label: None, token: fresh_token(), instances: 0, scope: Vec::new() }
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.file {
            "" => write!(f, "`{}`", self.text),
            file => write!(f, "`{}` at {file}:{}", self.text, self.line),
        }
    }
}

/// Which scalar constraint of which statement a row serves, and where it must hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    /// Indexes `Draft::statements`.
    pub statement: u32,
    /// Counts the statement's scalar constraints from 0.
    pub instance: u32,
    /// Indexes `Draft::regions`; 0 is everywhere.
    pub region: u32,
    /// How the row moves with the constraint's right-hand side: -1 for `<=` and `==`, stored as `left - right`;
    /// +1 for `>=`, stored as `right - left`; 0 for an auxiliary row. Duals are summed with these weights.
    pub shift: i8,
}

impl Origin {
    pub fn auxiliary(self) -> Self {
        Self { shift: 0, ..self }
    }

    pub fn negated(self) -> Self {
        Self { shift: -self.shift, ..self }
    }

    pub fn in_region(self, region: u32) -> Self {
        Self { region, ..self }
    }
}

/// `terms <= 0` or `terms == 0`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub terms: &'a [Term],
    pub comparison: Comparison,
    pub origin: Origin,
}

impl<'a> Row<'a> {
    pub fn at_most(terms: &'a [Term], origin: Origin) -> Self {
        Self { terms, comparison: Comparison::AtMost, origin }
    }

    pub fn is_equality(&self) -> bool {
        self.comparison == Comparison::Equal
    }

    /// The multiples of the row that must be at most zero.
    pub fn signs(&self) -> &'static [f64] {
        if self.is_equality() { &[1.0, -1.0] } else { &[1.0] }
    }

    /// By how much the row fails when its terms sum to `value`.
    pub fn violation(&self, value: f64) -> f64 {
        match value {
            value if value.is_nan() => f64::INFINITY,
            value if self.is_equality() => value.abs(),
            value => value.max(0.0),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Header {
    end: usize,
    comparison: Comparison,
    origin: Origin,
}

/// Rows in one array of terms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    terms: Vec<Term>,
    headers: Vec<Header>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.headers.len()
    }

    pub fn is_empty(&self) -> bool {
        self.headers.is_empty()
    }

    /// The number of terms, constants included.
    pub fn terms(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, index: usize) -> Row<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.headers[before].end);
        let Header { end, comparison, origin } = self.headers[index];
        Row { terms: &self.terms[start..end], comparison, origin }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Adds a row from terms in any order, with repeats.
    pub fn push(&mut self, terms: impl IntoIterator<Item = Term>, comparison: Comparison, origin: Origin) {
        let terms = terms.into_iter();
        self.push_with(terms.size_hint().0, comparison, origin, |all| all.extend(terms));
    }

    /// As [`Self::push`], for about `length` terms that `write` appends.
    pub fn push_with(
        &mut self,
        length: usize,
        comparison: Comparison,
        origin: Origin,
        write: impl FnOnce(&mut Vec<Term>),
    ) {
        let start = self.terms.len();
        self.reserve(length, 1);
        write(&mut self.terms);
        normalize_from(&mut self.terms, start);
        self.headers.push(Header { end: self.terms.len(), comparison, origin });
    }

    /// Adds `factor * terms + last`, faster than a chain of iterators would.
    pub fn push_sum(&mut self, factor: f64, terms: &[Term], last: &[Term], comparison: Comparison, origin: Origin) {
        self.push_with(terms.len() + last.len(), comparison, origin, |all| {
            all.extend(terms.iter().map(|term| term.scaled(factor)));
            last.iter().for_each(|&term| all.push(term));
        });
    }

    /// Makes room for this many more terms and rows.
    pub fn reserve(&mut self, terms: usize, rows: usize) {
        reserve(&mut self.terms, terms);
        reserve(&mut self.headers, rows);
    }

    pub fn push_at_most(&mut self, terms: &[Term], origin: Origin) {
        self.push(terms.iter().copied(), Comparison::AtMost, origin);
    }

    pub fn push_equal(&mut self, terms: &[Term], origin: Origin) {
        self.push(terms.iter().copied(), Comparison::Equal, origin);
    }

    pub fn push_row(&mut self, row: Row<'_>) {
        reserve(&mut self.terms, row.terms.len());
        self.terms.extend_from_slice(row.terms);
        self.headers.push(Header { end: self.terms.len(), comparison: row.comparison, origin: row.origin });
    }
}

impl<'a> FromIterator<Row<'a>> for Rows {
    fn from_iter<I: IntoIterator<Item = Row<'a>>>(rows: I) -> Self {
        let mut all = Self::default();
        rows.into_iter().for_each(|row| all.push_row(row));
        all
    }
}
