//! Stating a model: taking in Rust data, and streaming coefficients into the IR.
//!
//! The macro, the [`Builder`] and the [`Set`] constructors all drive one `Machine`, which evaluates expressions on a
//! stack of sparse entries and so allocates nothing for a term.

mod ambiguity;
mod builder;
mod calls;
mod constructors;
mod containers;
mod data;
mod declare;
mod division;
mod expression;
mod fix;
mod fold;
mod index;
mod keyed;
mod keys;
mod limit;
mod machine;
mod perturb;
mod products;
mod quantifiers;
mod set;
mod stack;
mod statements;
mod template;

pub use ambiguity::{Ambiguity, Divergence, Fit};
pub use builder::{Builder, Variable};
pub use constructors::SetBuilder;
pub use data::Data;
pub use expression::{Constraint, Expression};
pub use fix::Values;
pub use index::Position;
pub use perturb::{Entry, Place};
pub use set::Set;

use self::limit::check_count;
use crate::error::{Error, ErrorKind};
use crate::ir::Dimensions;

fn shape_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Shape, message)
}

fn data_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Data, message)
}

fn index_error(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Index, message)
}

/// What the macro's output and the interpreter name. None of it is stable.
#[doc(hidden)]
pub mod support {
    pub use hedgerow_macros::compile;

    pub use super::containers::{Probe, Remember};
    pub use super::declare::{Kind, Side};
    pub use super::index::{Part, Pick, Position};
    pub use super::keys::Keys;
    pub use super::limit::with_stating_limit;
    pub use super::machine::{Machine, Walk};
    pub use crate::ir::Call;
    pub use crate::ir::outline::*;

    /// The traits by which a value finds its way of being indexed or remembered.
    pub mod dispatch {
        pub use crate::build::containers::{
            ByClone as _, ByData as _, ByIndex as _, ByInteger as _, ByNothing as _, Native as _,
        };
    }
}
