//! Passes from model to model. Each records its relation to its parent, its reason and the way back.

mod auxiliaries;
mod common;
mod conjugate;
mod counterpart;
mod covering;
mod curves;
mod dualize;
mod eliminate;
mod enclosure;
mod heights;
mod magnitudes;
mod partition;
mod pieces;
mod piecewise;
mod plans;
mod products;
mod quadratic;
mod redundancy;
mod region;
mod relax;
mod rule;
mod scenarios;
mod stage;
mod two_stage;
mod views;
mod weights;

pub(crate) use auxiliaries::with_auxiliaries;
pub(crate) use common::{copy_variables, epigraph, outside, split_objective};
pub(crate) use conjugate::{Squares, conjugate, doubled};
pub(crate) use counterpart::{
    counterpart, parameter_ranges, partial_counterpart, plain_counterpart, require_semidefinite,
};
pub(crate) use covering::is_covering;
pub(crate) use dualize::{Priced, aggregate, dualize, perspective};
pub(crate) use eliminate::{eliminate, eliminate_within};
pub(crate) use enclosure::with_polytopes;
pub(crate) use heights::with_convex_stages;
pub(crate) use magnitudes::with_static_magnitudes;
pub(crate) use partition::{Cuts, partition};
pub(crate) use pieces::{Piece, pieces};
pub(crate) use piecewise::{Breakpoints, has_budget_rows};
pub(crate) use plans::with_plans;
pub(crate) use products::with_linear_products;
pub use quadratic::Splitting;
pub(crate) use quadratic::split_quadratic;
pub use relax::Relaxation;
pub use rule::Rule;
pub(crate) use rule::{with_breakpoints, with_rule};
pub(crate) use scenarios::on_scenarios;
pub(crate) use stage::Stage;
pub(crate) use views::with_nearest_views;
pub(crate) use {relax::relax, two_stage::to_two_stage};
