//! What passes between the page and its worker. `page/runner.js` has the same types.

use hedgerow_interpreter::Problem;
use serde::{Deserialize, Serialize};

use crate::passes::Pass;

/// What the page asks for.
#[derive(Debug, Deserialize)]
#[serde(tag = "task", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Request {
    /// The lessons and the passes.
    List,
    /// The derivation, the answer and the report.
    Solve {
        /// As the interpreter takes it.
        source: String,
        /// The names of passes, in the order to take them.
        passes: Vec<String>,
    },
    /// The usual approaches to the model as it is written, side by side.
    Compare {
        /// As the interpreter takes it.
        source: String,
    },
}

/// What the page is told.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Event {
    /// What there is to choose from.
    Listed { lessons: Vec<Offer>, passes: &'static [Pass] },
    /// The errors in the source. With none, the run goes on.
    Checked { problems: Vec<Placed> },
    /// The pass at this position does not apply, and the run ends.
    Refused { position: usize, message: String },
    /// The model after the passes, as text, and its size in words.
    Derived { model: String, size: String },
    /// The derivation as a fragment of HTML and as LaTeX.
    Explained { html: String, latex: String },
    /// The solver's latest line.
    Progressed { line: String },
    /// The answer: its main figures with their names, and all of it as text.
    Solved { figures: Vec<(&'static str, String)>, text: String },
    /// The report, as a whole page.
    Reported { page: String },
    /// The comparison, as a whole page.
    Compared { page: String },
    /// Why this part of the output cannot be made: `derivation`, `answer`, `report`, `comparison`, or `run` for all that is left.
    Failed { part: &'static str, message: String },
}

/// A lesson as the page shows it.
#[derive(Debug, Serialize)]
pub struct Offer {
    pub(crate) title: &'static str,
    pub(crate) about: &'static str,
    pub(crate) source: &'static str,
    pub(crate) passes: Vec<&'static str>,
}

/// An error, from one line and column up to another. Both count from 1, and columns count characters.
#[derive(Debug, Serialize)]
pub struct Placed {
    start: [usize; 2],
    end: [usize; 2],
    message: String,
}

impl From<Problem> for Placed {
    fn from(Problem { start, end, message, .. }: Problem) -> Self {
        Self { start: [start.line, start.column], end: [end.line, end.column], message }
    }
}
