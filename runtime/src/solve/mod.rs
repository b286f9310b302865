//! Deterministic conic programs, and how they are solved. Nothing here knows of uncertainty or of the IR.
//!
//! `route` asks one `engine` after another, each in units that `prepare` chooses. Engines only propose vectors, and
//! `certify` decides what those prove about the program as it was stated. `live` keeps a program and its warm start
//! between solves, `tree` branches, `delegate` has another solver do that, and a `ledger` holds the best answer and
//! bound of a search. `control` says when to stop, `watch` enforces that, and `log` tells the progress.

#[cfg(feature = "__bench")]
pub mod bench;
mod budgets;
mod certify;
mod cone;
mod control;
mod delegate;
mod dual;
mod engine;
mod ledger;
mod live;
mod log;
mod outer;
mod prepare;
mod program;
mod route;
mod share;
mod tree;
mod trust;
pub(crate) mod vector;
mod watch;

pub(crate) use certify::{Outcome, Point};
pub(crate) use cone::Cone;
pub(crate) use control::Control;
pub(crate) use dual::Dual;
pub(crate) use engine::Basis;
pub(crate) use ledger::{Ledger, gap, gap_scale, reconciled};
pub(crate) use live::{Estimate, Live};
pub(crate) use log::Record;
pub(crate) use program::Program;
pub(crate) use route::{solve, solve_from};
pub(crate) use share::{ALONE, share};
pub(crate) use tree::{Brancher, Expansion, Tree};
pub(crate) use watch::watch;
