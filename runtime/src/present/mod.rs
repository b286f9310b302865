//! Showing models and answers to people.
//!
//! `written`, `numbers` and `blocks` turn a model into the lines of `math`; `text` and `latex` render those.

mod answer;
mod blocks;
mod checks;
mod document;
mod explain;
mod latex;
mod listing;
mod math;
mod numbers;
#[cfg(feature = "report")]
mod report;
#[cfg(feature = "serde")]
mod saved;
mod text;
mod words;
mod written;

pub use explain::Explanation;
pub use listing::Listing;
#[cfg(feature = "report")]
pub use report::Report;
#[cfg(feature = "serde")]
pub use saved::{SavedRule, SavedSolution, SavedValues};
