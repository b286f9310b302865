//! Convex geometry: lowering rows to cones, and the shape, support and vertices of uncertainty sets.

mod affine;
mod graph;
mod groups;
mod lower;
mod ranges;
mod squares;
mod whole;

pub(crate) use affine::Affine;
pub(crate) use groups::Groups;
pub(crate) use lower::Lowering;
pub(crate) use ranges::Ranges;
pub(crate) use squares::square_roots;
pub(crate) use whole::Lowered;
