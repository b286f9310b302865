//! Convex geometry: lowering rows to cones, and the shape, support and vertices of uncertainty sets.

mod ball;
mod block;
mod chains;
mod dependent;
mod domain;
mod geometry;
mod graph;
mod groups;
mod lower;
mod member;
mod polyhedron;
mod ranges;
mod resting;
mod slices;
mod squares;
mod vertices;
mod whole;

pub(crate) use ball::Ball;
pub(crate) use block::{Block, Shape, Support};
pub(crate) use dependent::{fixed_part, split_decisions, with_values};
pub(crate) use domain::{Domain, Scenario};
pub(crate) use geometry::{Geometries, Geometry, check_sets};
pub(crate) use groups::{Groups, two_colours};
pub(crate) use lower::Lowering;
pub(crate) use member::contains;
pub(crate) use polyhedron::{Corner, Polyhedron};
pub(crate) use ranges::{Ranges, as_bound};
pub(crate) use slices::{holds, keeps_its_shadow};
pub(crate) use squares::{complete_square, square_roots};
pub(crate) use whole::Lowered;

pub(crate) use crate::ir::Affine;
