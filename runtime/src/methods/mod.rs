//! The algorithms, and the choice among them.

mod found;
pub(crate) mod nonconvex;

pub(crate) use found::Found;
