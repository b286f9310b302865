//! What the playground's page asks of its worker: the lessons and passes on offer, and the run of one model.
//!
//! A [`Request`] comes as JSON, and [`respond`] tells each [`Event`] as soon as it is known, so the page can show a
//! derivation while the solver is still at work.
#![warn(missing_docs)]

#[cfg(target_family = "wasm")]
mod browser;
mod lessons;
mod messages;
mod passes;
mod run;

pub use lessons::{LESSONS, Lesson};
pub use messages::{Event, Offer, Placed, Request};
pub use passes::{PASSES, Pass};
pub use run::respond;
