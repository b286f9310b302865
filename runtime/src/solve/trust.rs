//! What a run has taken on another solver's word, and what that solver has done wrong.

use crate::error::Error;
use crate::reliance::Reliance;

#[derive(Clone, Default)]
pub(crate) struct Trust {
    pub reliance: Option<Reliance>,
    /// The first thing that went wrong, as a sentence for the user.
    pub fault: Option<String>,
    /// Whether a checked point has refuted a claim. The solver is then not believed again.
    pub(super) is_refuted: bool,
    /// Whether it has panicked on a program without integers, and on one with them. It then gets no more of that kind.
    pub(super) has_panicked: [bool; 2],
}

impl Trust {
    /// An infinite bound claims that there is no point.
    pub(super) fn take_word(&mut self, solver: &'static str, bound: f64) {
        let for_infeasibility = bound == f64::INFINITY;
        let word = Reliance { solver, for_bound: !for_infeasibility, for_infeasibility };
        self.reliance = Reliance::joined(self.reliance, Some(word));
    }

    /// Adds all of this to the error of the run.
    pub fn label(&self, error: Error) -> Error {
        self.fault.iter().fold(error.resting_on(self.reliance), Error::note)
    }

    pub(super) fn blame(&mut self, solver: &str, deed: impl std::fmt::Display) {
        self.fault.get_or_insert_with(|| format!("{solver} {deed}"));
    }
}
