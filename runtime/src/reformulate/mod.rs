//! Passes from model to model. Each records its relation to its parent, its reason and the way back.

mod counterpart;

pub(crate) use counterpart::{
    counterpart, is_convex_in_parameters, parameter_ranges, partial_counterpart, require_semidefinite,
};
