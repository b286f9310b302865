//! A modeling language for decisions under uncertainty.
#![warn(missing_docs)]

mod backend;
mod conic;
mod error;
mod ir;
mod methods;
mod options;
mod reformulate;
mod search;

pub use error::{Error, ErrorKind};
pub use indexmap;
pub use ir::{Decided, Keyed, Label, Matrix, NamedShape, Parameter, Recourse, Scalar, Shape, Var, Vector};
pub use ir::{Model, Relation, Size};
pub use nalgebra;
pub use options::{Backend, Method, Options, Progress, Stop};
