//! Passes from model to model. Each records its relation to its parent, its reason and the way back.

mod auxiliaries;
mod common;
mod conjugate;
pub(crate) mod convexity;
mod counterpart;
mod covering;
mod dependent;
mod distributions;
mod dualize;
mod eliminate;
mod magnitudes;
mod partition;
mod pieces;
mod piecewise;
mod pins;
mod plans;
mod quadratic;
mod redundancy;
mod relax;
mod rule;
mod scenarios;
mod stage;
mod switches;
mod two_stage;
mod views;

pub(crate) use auxiliaries::{with_auxiliaries, with_local_auxiliaries};
pub(crate) use common::{copy_variables, epigraph, outside, split_objective};
pub(crate) use conjugate::{conjugate, doubled};
pub(crate) use counterpart::{
    counterpart, parameter_ranges, partial_counterpart, plain_counterpart, require_semidefinite,
};
pub(crate) use covering::is_covering;
pub(crate) use dependent::{at_decisions, priced, relaxed_within};
pub(crate) use distributions::{pointwise, to_robust, with_capped_lifts, with_nominal_laws};
pub(crate) use dualize::{aggregate, dualize, perspective};
pub(crate) use eliminate::{eliminate, eliminate_within};
pub(crate) use magnitudes::with_static_magnitudes;
pub(crate) use partition::{Cuts, partition};
pub(crate) use pieces::{Piece, pieces};
pub(crate) use piecewise::{Breakpoints, has_budget_rows};
pub(crate) use pins::{Pins, following_pins};
pub(crate) use plans::with_plans;
pub use quadratic::Splitting;
pub use relax::Relaxation;
pub use rule::Rule;
pub(crate) use rule::{with_breakpoints, with_rule};
pub(crate) use scenarios::on_scenarios;
pub(crate) use stage::Stage;
pub(crate) use switches::without_switches;
pub(crate) use views::with_nearest_views;
pub(crate) use {relax::relax, two_stage::to_two_stage};
