//! Showing models and answers to people.
//!
//! `written`, `symbolic` and `numbers` turn a model into the lines of `math`. `text` renders those as they are, and
//! `typeset` as the tree that `latex` and `mathml` write out.

mod answer;
mod checks;
mod comparison;
mod document;
mod explain;
mod html;
mod latex;
mod listing;
mod math;
mod mathml;
mod numbers;
mod rendered;
#[cfg(feature = "report")]
mod report;
#[cfg(feature = "serde")]
mod saved;
mod slides;
mod symbolic;
mod text;
mod typeset;
mod words;
mod written;

pub use explain::Explanation;
pub use listing::Listing;
#[cfg(feature = "report")]
pub use report::Report;
#[cfg(feature = "serde")]
pub use saved::{SavedRule, SavedSolution, SavedValues};
