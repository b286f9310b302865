//! A modeling language for decisions under uncertainty.
#![warn(missing_docs)]

mod backend;
mod error;
mod ir;
mod methods;
mod options;
mod search;

pub use error::{Error, ErrorKind};
pub use ir::{Model, Relation, Size};
pub use nalgebra;
pub use options::{Backend, Method, Options, Progress, Stop};
