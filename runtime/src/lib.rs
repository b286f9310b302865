//! A modeling language for decisions under uncertainty.
#![warn(missing_docs)]

mod api;
mod backend;
mod build;
mod conic;
mod error;
mod ir;
mod methods;
mod options;
mod present;
mod reformulate;
mod search;
mod solution;

#[cfg(feature = "__bench")]
#[doc(hidden)]
pub use backend::bench as __bench;
#[doc(hidden)]
pub use build::support as __support;
pub use build::{Builder, Constraint, Data, Dimensions, Expression, Position, Set, SetBuilder, Variable};
pub use error::{Error, ErrorKind};
pub use indexmap;
pub use ir::{Decided, Keyed, Label, Matrix, NamedShape, Parameter, Recourse, Scalar, Shape, Var, Vector};
pub use ir::{Model, Relation, Size};
pub use nalgebra;
pub use nalgebra_sparse;
pub use options::{Backend, Method, Options, Progress, Stop};
#[cfg(feature = "report")]
pub use present::Report;
pub use present::{Explanation, Listing};
#[cfg(feature = "serde")]
pub use present::{SavedRule, SavedSolution, SavedValues};
pub use reformulate::{Relaxation, Rule, Splitting};
pub use solution::{Coefficients, Improvement, Point, Policy, Simulation, Solution, Status, Uncertain, Verification};

/// What most programs need: `use hedgerow::prelude::*;`.
pub mod prelude {
    pub use crate::{Backend, Error, ErrorKind, Method, Model, Options, Relation, Rule, Solution, Status, Stop};
    pub use crate::{Builder, Expression, Set, Variable, model};
    pub use crate::{Keyed, Label, Matrix, Parameter, Recourse, Scalar, Var, Vector};
}

/// States a model. It gives a `Result` of a value that derefs to [`Model`], with one field for each variable, label
/// and `forall` parameter. `docs/language.md` is the reference.
///
/// ```
/// use hedgerow::prelude::*;
///
/// let (cost, distance) = ([3.0, 5.0], [[0.0, 1.0], [1.0, 0.0]]);
/// let m = model! {
///     var stock[2] in 0..=20;
///     set Demand = { d[2] | 0 <= d <= 20; sum(d) <= 30 };
///     forall d in Demand {
///         exists ship[2, 2](d) >= 0;
///         minimize dot(cost, stock) + dot(distance, ship);
///         balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..2;
///     }
/// }?;
/// assert_eq!(m.size().variables, 6);
/// # Ok::<(), Error>(())
/// ```
#[macro_export]
macro_rules! model {
    ($($statements:tt)*) => {
        $crate::__support::compile! { $crate $($statements)* }
    };
}

// Users rely on these, and one private field could take them away unnoticed.
const _: () = {
    const fn crosses_threads<T: Send + Sync>() {}
    crosses_threads::<(Model, Solution, Error, Options, Set, Expression, Constraint, Builder, SetBuilder)>();
    crosses_threads::<(Var, Var<Vector>, Var<Matrix>, Var<Keyed<String>>, Variable<Vector>, Parameter, Label)>();
    crosses_threads::<(Recourse, Recourse<Vector>, Recourse<Matrix>, Recourse<Keyed<String>>)>();
    crosses_threads::<(Policy<'static, Vector>, Verification, Simulation, Improvement)>();
};
