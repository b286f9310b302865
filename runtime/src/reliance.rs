//! The label on a claim that hedgerow did not prove.

use std::fmt;

/// What a run took on another solver's word: a claim about a mixed-integer linear program that hedgerow could neither
/// prove nor refute in a short search. It covers every program of the run, so it may name one that decided nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reliance {
    /// The name that the solver gives itself.
    pub solver: &'static str,
    /// Whether it was believed that a program has no better point.
    pub for_bound: bool,
    /// Whether it was believed that a program has no point at all.
    pub for_infeasibility: bool,
}

impl Reliance {
    /// What two solves with the same options rest on.
    pub(crate) fn joined(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        first.into_iter().chain(second).reduce(|first, second| Self {
            for_bound: first.for_bound || second.for_bound,
            for_infeasibility: first.for_infeasibility || second.for_infeasibility,
            ..first
        })
    }
}

impl fmt::Display for Reliance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let claim = match (self.for_bound, self.for_infeasibility) {
            (true, true) => "a bound and for infeasibility",
            (true, false) => "a bound",
            (false, _) => "infeasibility",
        };
        write!(f, "the word of {} for {claim}, which hedgerow did not prove", self.solver)
    }
}
