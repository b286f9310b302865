//! Scalar symbols, the named families that they belong to, and the sources of uncertainty.

use std::sync::Arc;

use super::{Id, Interval, Law, Rows};

/// What a symbol is in one model. A pass may change it: a static rule turns recourse into a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Decided now.
    Decision,
    /// Decided after seeing `Draft::views[view]`.
    Recourse { view: u32 },
    /// A coordinate, plain or lifted, of `Draft::sources[source]`.
    Parameter { source: u32 },
    /// The value of `Draft::atoms[index]`, whose arguments hold earlier symbols only.
    Atom { index: u32 },
    /// No longer in the model; a step's recovery may still give it a value.
    Retired,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Symbol {
    pub role: Role,
    /// Constraints on a variable; part of the set for a parameter.
    pub bounds: Interval,
    pub integer: bool,
}

impl Symbol {
    pub fn new(role: Role, bounds: Interval) -> Self {
        Self { role, bounds, integer: false }
    }

    pub fn is_decision(&self) -> bool {
        self.role == Role::Decision
    }

    pub fn is_recourse(&self) -> bool {
        matches!(self.role, Role::Recourse { .. })
    }

    pub fn is_variable(&self) -> bool {
        self.is_decision() || self.is_recourse()
    }

    pub fn is_parameter(&self) -> bool {
        matches!(self.role, Role::Parameter { .. })
    }
}

/// What a recourse variable sees, and where it exists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct View {
    /// Parameters, in rising order.
    pub sees: Vec<Id>,
    /// Indexes `Draft::regions`.
    pub region: u32,
}

/// How the scalars of a family are indexed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Scalar,
    Vector(usize),
    /// Rows and columns, stored row by row.
    Matrix(usize, usize),
    /// What stands between the brackets of each element, such as `"Oslo", 3`.
    Keyed(Arc<[String]>),
    /// One element for each of these symbols, and named after it.
    Per(Arc<[Id]>),
    /// One element for each pair of symbols, such as a variable and a parameter that it sees.
    PerPair(Arc<[(Id, Id)]>),
}

impl Layout {
    pub fn len(&self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(length) => *length,
            Self::Matrix(rows, columns) => rows.saturating_mul(*columns),
            Self::Keyed(keys) => keys.len(),
            Self::Per(symbols) => symbols.len(),
            Self::PerPair(pairs) => pairs.len(),
        }
    }
}

/// Consecutive symbols under one name.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub name: Arc<str>,
    pub token: u64,
    pub first: Id,
    pub layout: Layout,
    /// The role that it was declared with; the index inside is that of its first element, or 0.
    pub declared: Role,
    /// The sources of the enclosing `forall` blocks, outermost first. They make up a policy's argument.
    pub scope: Vec<u32>,
    /// Indexes `Draft::statements`: the declaration, or the statement that a pass made the family for.
    pub statement: Option<u32>,
}

impl Family {
    pub fn ids(&self) -> impl ExactSizeIterator<Item = Id> + Clone + use<> {
        (self.first.0..self.first.0 + self.layout.len() as u32).map(Id)
    }
}

/// One `forall u in U`. Its set is the points that meet the rows and the symbols' own bounds and integrality.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    /// The parameter's name, `u`.
    pub name: String,
    /// The set's name or text, `U`.
    pub set: String,
    /// The coordinates that users see.
    pub coordinates: Vec<Id>,
    /// The set's own `exists` coordinates.
    pub lifted: Vec<Id>,
    /// They mention this source's coordinates, and are affine in `decisions`.
    pub rows: Rows,
    /// Those that the set depends on, in rising order. Nearly always there is none.
    pub decisions: Vec<Id>,
    /// Indexes `Draft::statements`.
    pub statement: Option<u32>,
    /// Of a `forall z ~ P`. The source then has no rows, and its bounds only hold the supports.
    pub law: Option<Arc<Law>>,
}

impl Source {
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.coordinates.iter().chain(&self.lifted).copied()
    }
}
