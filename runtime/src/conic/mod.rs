//! Convex geometry: lowering rows to cones, and the shape, support and vertices of uncertainty sets.

mod affine;
mod ball;
mod block;
mod chains;
mod domain;
mod geometry;
mod graph;
mod groups;
mod lower;
mod polyhedron;
mod ranges;
mod squares;
mod vertices;
mod whole;

pub(crate) use affine::Affine;
pub(crate) use ball::Ball;
pub(crate) use block::{Block, Shape, Support};
pub(crate) use domain::{Domain, Scenario};
pub(crate) use geometry::{Geometries, Geometry, check_sets};
pub(crate) use groups::{Groups, two_colours};
pub(crate) use lower::Lowering;
pub(crate) use polyhedron::{Corner, Polyhedron};
pub(crate) use ranges::{Ranges, as_bound};
pub(crate) use squares::{complete_square, square_roots};
pub(crate) use whole::Lowered;
