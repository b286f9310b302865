//! Passes from model to model. Each records its relation to its parent, its reason and the way back.

mod conjugate;
mod counterpart;
mod quadratic;
mod relax;
mod two_stage;

pub(crate) use conjugate::{conjugate, doubled};
pub(crate) use counterpart::{
    counterpart, is_convex_in_parameters, parameter_ranges, partial_counterpart, require_semidefinite,
};
pub use quadratic::Splitting;
pub use relax::Relaxation;
pub(crate) use {relax::relax, two_stage::to_two_stage};
