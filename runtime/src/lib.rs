//! A modeling language for decisions under uncertainty: robust, adjustable robust, bilinear and quadratic optimization.
//!
//! ```
//! use hedgerow::prelude::*;
//!
//! // Order now at a price of 1. Once demand is known, make up any shortfall at a price of 3.
//! let m = model! {
//!     var order in 0..=2;
//!     forall demand in 1..=5 {
//!         exists rush(demand) >= 0;
//!         minimize order + 3 * rush;
//!         order + rush >= demand;
//!     }
//! }?;
//!
//! let best = m.solve()?;
//! assert_eq!(best.status(), Status::Optimal);
//! assert!((best.objective() - 11.0).abs() < 1e-4);
//! println!("order {}, and rush {} if demand is 3", best.value(&m.order), best.policy(&m.rush).at(&3.0)?);
//! # Ok::<(), Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | State a model | [`model!`] or [`Builder`], with [`Set`], [`Ambiguity`] and [`Data`] |
//! | Reformulate, print or export it | The methods of [`Model`] |
//! | Solve it | [`Model::solve`], or [`Model::solve_with`] and [`Options`] |
//! | Compare approaches to it | [`Model::compare`] |
//! | Read and check the answer | [`Solution`] and [`Policy`] |
//!
//! An answer claims only what was proven, and speaks of the model that was solved: its objective is achieved in every
//! scenario, and no decisions do better than its bound. Where a proof is another solver's word, [`Solution::rests_on`]
//! says so.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `report` (default) | HTML reports with plots |
//! | `serde` | Storing solutions and rules |
//! | `ndarray` | Its arrays as data |
//! | `sdp` | Quadratic rules and semidefinite bounds; needs BLAS and LAPACK |
//! | `highs` | HiGHS as a backend; needs cmake and libclang |
//!
//! # Stability
//!
//! The language and the items documented here are frozen, and stored format 1 stays readable. Hidden items (the target of
//! [`Model`]'s `Deref` among them), text for people, the names of steps and derived variables, and the choices of
//! [`Method::Auto`] and [`Backend::Auto`] may change. `nalgebra`, `nalgebra-sparse`, `indexmap`, `good_lp`, `ndarray` and
//! `serde` are public dependencies.
#![warn(missing_docs)]
// Clarabel names a field with a Greek letter.
#![allow(mixed_script_confusables)]

mod api;
mod build;
mod compare;
mod conic;
mod deadline;
mod error;
mod files;
mod ir;
mod methods;
mod options;
mod present;
mod progress;
mod reformulate;
mod reliance;
mod solution;
mod solve;
mod solver;
mod tolerance;

#[doc(hidden)]
pub use build::support as __support;
pub use build::{Ambiguity, Divergence, Fit};
pub use build::{Builder, Constraint, Data, Entry, Expression, Place, Position, Set, SetBuilder, Values, Variable};
pub use error::{Error, ErrorKind};
pub use files::Format;
pub use good_lp;
pub use indexmap;
pub use ir::{Decided, Keyed, Label, Matrix, NamedShape, Parameter, Quantity, Recourse, Scalar, Shape, Var, Vector};
pub use ir::{Dimensions, Model, Relation, Size};
pub use nalgebra;
pub use nalgebra_sparse;
#[cfg(feature = "ndarray")]
pub use ndarray;
pub use options::{Backend, Method, Options, Stop};
#[cfg(feature = "report")]
pub use present::Report;
pub use present::{Explanation, Listing};
#[cfg(feature = "serde")]
pub use present::{SavedRule, SavedSolution, SavedValues};
pub use progress::{Event, Progress};
pub use reformulate::{Relaxation, Rule, Splitting};
pub use reliance::Reliance;
pub use solution::{
    Approach, Coefficients, Comparison, Distribution, Failure, Improvement, Point, Policy, Simulation, Solution,
    Status, Trial, Uncertain, Verification,
};
#[cfg(feature = "__bench")]
#[doc(hidden)]
pub use solve::bench as __bench;

/// What most programs need: `use hedgerow::prelude::*;`.
pub mod prelude {
    pub use crate::{Ambiguity, Builder, Expression, Set, Variable, model};
    pub use crate::{Backend, Error, ErrorKind, Method, Model, Options, Relation, Rule, Solution, Status, Stop};
    pub use crate::{Keyed, Label, Matrix, Parameter, Recourse, Scalar, Var, Vector};
}

/// States a model. It gives a `Result` of a value that derefs to [`Model`], with one field for each variable, label,
/// `forall` parameter and outermost `let`.
///
/// | Statement | Meaning |
/// |---|---|
/// | `var x[n] >= 0;` `var k: integer in 0..=9;` `var flow[road in &roads];` | Decided now. |
/// | `set U = { u[n] \| constraint; ... };` | An uncertainty set. `{ z[n], w \| ... }` has two blocks, for `forall (z, w) in U`. |
/// | `forall u in U { ... }` | The body holds for every value in a `set`, an interval `lo..=hi` or a [`Set`]. |
/// | `forall z ~ P { ... }` | The body holds for every distribution in an [`Ambiguity`], or in `ambiguity P = { z \| ... };`. It may use `expect(e)`, `cvar(e, level)` and `probability(a <= b)`. |
/// | `exists y[n](u) >= 0;` | Decided after seeing what is in the parentheses. |
/// | `minimize e;` `maximize e;` | Inside `forall`, the worst case of `e`. |
/// | `label: a <= b for i in 0..n if i > 0;` | Constraints, element by element; also `>=` and `==`. |
/// | `a >> b;` `a << b;` | Inequalities of symmetric matrices, such as `var x[n, n]: symmetric;`. |
/// | `for`, `if`, `let` | Control flow over data, and names for expressions. |
///
/// Operators are those of mathematics, and `^` is a power. The functions are `sum`, `dot`, `hadamard`, `transpose`,
/// `quad_form`, `abs`, `pos`, `max`, `min`, `norm1`, `norm2`, `norm_inf`, `norm`, `sqrt`, `sum_squares`,
/// `quad_over_lin`, `exp`, `log`, `log_sum_exp`, `entropy` and `kl_div`. Where an argument holds one of the model's names, so
/// are `cumsum`, `geo_mean`, `trace`, `diag`, `outer`, `log_det`, `lambda_max`, `lambda_min` and `at(e, d = nominal)`.
/// Anything else is Rust, and is read as [`Data`].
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
    crosses_threads::<(Var, Var<Vector>, Var<Matrix>, Var<Keyed<String>>, Variable<Vector>, Parameter, Label, Quantity)>(
    );
    crosses_threads::<(Recourse, Recourse<Vector>, Recourse<Matrix>, Recourse<Keyed<String>>)>();
    crosses_threads::<(Ambiguity, Distribution, Comparison)>();
    crosses_threads::<(Policy<'static, Vector>, Verification, Simulation, Improvement)>();
};
