//! A modeling language for decisions under uncertainty.
#![warn(missing_docs)]

mod backend;
mod error;
mod options;
mod search;

pub use error::{Error, ErrorKind};
pub use nalgebra;
pub use options::{Backend, Method, Options, Progress, Stop};
