//! What a pass records: how the new model relates to its parent, why, and the way back.

use std::fmt;
use std::sync::Arc;

use super::{Expansion, Expr, Id, Model, Rows};

/// How a derived model relates to the model that it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Relation {
    /// The optimal values are equal.
    Equivalent,
    /// Its answers are feasible for the parent, whose optimum may be better.
    Restriction,
    /// Its optimum bounds the parent's, and its answers may be infeasible there.
    Relaxation,
    /// A restriction and a relaxation were chained, so it proves nothing about the original.
    Approximation,
}

impl Relation {
    /// The relation across this step and then `next`.
    pub(crate) fn then(self, next: Relation) -> Relation {
        match (self, next) {
            (Self::Equivalent, other) | (other, Self::Equivalent) => other,
            (first, second) if first == second => first,
            _ => Self::Approximation,
        }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Equivalent => "equivalent",
            Self::Restriction => "restriction",
            Self::Relaxation => "relaxation",
            Self::Approximation => "approximation",
        })
    }
}

/// One move on the way from a derived model's values back to its parent's.
#[derive(Clone, Debug)]
pub(crate) enum Recovery {
    /// The symbol is this expression in the derived model's symbols.
    Define(Id, Expr),
    /// For each `(symbol, below, above)`, the symbol is `below` where `test <= 0` and `above` elsewhere.
    Choose { test: Expr, copies: Vec<(Id, Id, Id)> },
    /// The parent's recourse comes from solving its second stage at the scenario.
    Resolve,
    /// Each of the parent's decisions here is a parameter's worst case, and its others are the best reply to those.
    WorstCase(Vec<(Id, Id)>),
}

/// A piece of a derivation, kept for small models so that it can be shown.
#[derive(Clone, Debug)]
pub(crate) struct Working {
    /// What the rows are, such as "lower bounds on y".
    pub caption: String,
    /// An expression that the caption speaks of, such as an inner objective.
    pub expression: Option<Expr>,
    /// In the symbols of the derived model.
    pub rows: Rows,
}

/// The passes that other code must recognize in a derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StepKind {
    StaticRule,
    AffineRule,
    Counterpart,
    Dual,
    Elimination,
    TwoStage,
    Perspective,
    /// It may define decisions, which an answer then needs values for.
    ConvexForm,
    Other,
}

/// The plans that some recourse variables must follow one of.
#[derive(Clone, Debug)]
pub(crate) struct Menu {
    /// In rising order.
    pub variables: Vec<Id>,
    /// The first of each plan's decisions, which follow that order.
    pub plans: Vec<Id>,
    /// The first of the binary recourse variables that say which plan is taken.
    pub taken: Id,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub parent: Model,
    pub kind: StepKind,
    /// Such as "affine rule". It is for people; code tests `kind`.
    pub name: String,
    pub relation: Relation,
    /// Why it applies and what it does, in a sentence.
    pub reason: String,
    /// Author, title and year; empty for textbook steps.
    pub source: &'static str,
    /// New parameters as functions of the parent's.
    pub lifts: Vec<(Id, Expr)>,
    /// Applied last to first.
    pub recoveries: Vec<Recovery>,
    /// Whether the rows' `Origin::shift` still gives the duals of the user's constraints.
    pub keeps_duals: bool,
    /// The statements whose rows it measures in other units, which have no duals for that reason.
    pub rescaled: Vec<u32>,
    pub workings: Vec<Working>,
    pub menu: Option<Menu>,
    pub expansion: Option<Arc<Expansion>>,
}

impl Step {
    /// Workings are kept for models of at most this many terms, and at most this many of them.
    const SHOWN: (usize, usize) = (400, 60);

    pub fn new(parent: &Model, name: impl Into<String>, relation: Relation, reason: impl Into<String>) -> Self {
        Self {
            parent: parent.clone(),
            kind: StepKind::Other,
            name: name.into(),
            relation,
            reason: reason.into(),
            source: "",
            lifts: Vec::new(),
            recoveries: Vec::new(),
            keeps_duals: true,
            rescaled: Vec::new(),
            workings: Vec::new(),
            menu: None,
            expansion: None,
        }
    }

    pub fn of_kind(self, kind: StepKind) -> Self {
        Self { kind, ..self }
    }

    pub fn citing(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    pub fn shows_work(&self) -> bool {
        self.parent.rows.terms() <= Self::SHOWN.0 && self.workings.len() < Self::SHOWN.1
    }

    /// Records a working, if the model is small enough for anyone to read it.
    pub fn show(&mut self, working: impl FnOnce() -> Working) {
        if self.shows_work() {
            self.workings.push(working());
        }
    }
}
