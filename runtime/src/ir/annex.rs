//! What a stated model keeps beside its rows, and every derived model shares.

use std::ops::Range;

use super::{Expr, Id, Observed, Term, Working};

#[derive(Clone, Debug, Default)]
pub(crate) struct Annex {
    pub named: Vec<Named>,
    /// In the order in which they override a policy: those that fix fewer parameters first.
    pub pins: Vec<Pin>,
    /// The rows of the stated model that the pins added.
    pub pinned_rows: Range<usize>,
    /// Some of the terms that were read as a convex or concave function, to be shown.
    pub readings: Vec<Working>,
    pub observed: Observed,
}

/// An expression with a handle.
#[derive(Clone, Debug)]
pub(crate) struct Named {
    pub name: String,
    pub token: u64,
    pub length: usize,
    /// Each with the position of its element, in rising order of those.
    pub terms: Vec<(usize, Term)>,
}

/// Values of some parameters at which `at` asks about a policy. There, recourse variables follow copies of themselves.
#[derive(Clone, Debug)]
pub(crate) struct Pin {
    pub values: Vec<(Id, f64)>,
    /// At most zero only at those values.
    pub test: Expr,
    /// Each variable with its copy, in rising order.
    pub copies: Vec<(Id, Id)>,
}
