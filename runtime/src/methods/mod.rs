//! The algorithms, and the choice among them.

mod found;

pub(crate) use found::Found;
