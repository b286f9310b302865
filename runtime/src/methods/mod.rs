//! The algorithms, a folder for each family, and the plan that chooses among them.
//!
//! A folder imports only from those before it in this order: `step`, `nonconvex`, `deterministic`, `worst`, `scenarios`,
//! `generation`, `robust`, `rules`, `partition`, `dependent`. The plan knows them all.

mod dependent;
pub(crate) mod deterministic;
mod generation;
mod nonconvex;
mod partition;
mod plan;
mod robust;
mod rules;
mod scenarios;
mod step;
pub(crate) mod worst;

pub(crate) use generation::examine;
pub(crate) use partition::choose_cuts;
pub(crate) use plan::{Plan, solve, solve_from};
pub(crate) use rules::last_uncertain;
pub(crate) use scenarios::on_vertices;
pub(crate) use step::Found;
