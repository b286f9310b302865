//! The intermediate representation that every pass reads and writes.
//!
//! A model is `minimize max over u of objective` subject to `row <= 0` and `row == 0` for every `u`. The
//! `forall` blocks are independent and never empty, so the tree of quantifiers flattens without loss: a row holds
//! for every value of the parameters that it mentions, and each recourse variable lists those that it sees.
//! A derived model extends its parent's symbols, so an [`Id`] means the same thing all along a derivation.

mod affine;
mod annex;
mod bulk;
mod describe;
mod dimensions;
mod expr;
mod function;
pub(crate) mod handle;
mod interval;
mod judge;
mod key;
mod law;
mod lineage;
mod model;
mod observed;
pub(crate) mod outline;
mod rows;
mod step;
mod substitute;
mod symbol;
mod token;

pub(crate) use affine::Affine;
pub(crate) use annex::{Annex, Named, Pin};
pub(crate) use bulk::reserve;
pub use dimensions::Dimensions;
pub(crate) use expr::{Expr, Id, Monomial, Term, Terms};
pub use function::Call;
pub(crate) use function::{Arguments, Atom, Cones, Curvature, Factors, Function, Graph, Magnitudes, Slope, Written};
pub(crate) use function::{Array, Binding, Operands, matrix_order, triangle_place};
pub use handle::{
    Decided, Keyed, Label, Matrix, NamedShape, Parameter, Quantity, Recourse, Scalar, Shape, Var, Vector,
};
pub(crate) use interval::Interval;
pub(crate) use judge::Judged;
pub(crate) use key::plain_key;
pub(crate) use law::{ClosedForm, Component, Expansion, Law, Member, Odds, Pattern, Placed};
pub(crate) use model::{Content, Draft, Sense};
pub use model::{Model, Size};
pub(crate) use observed::{Argument, Datum, Observed, Recipe, Sign};
pub(crate) use rows::{Comparison, Origin, Row, Rows, Statement};
pub use step::Relation;
pub(crate) use step::{Menu, Recovery, Step, StepKind, Working};
pub(crate) use substitute::Substitution;
pub(crate) use symbol::{Family, Layout, Role, Source, Symbol, View};
pub(crate) use token::fresh_token;
