//! Typed handles to what a model declares.
//!
//! A handle holds the token of a family or statement. Passes copy tokens, so it serves every derived model, and no
//! two families in a process share one, so a handle from an unrelated model is never misread.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::{DMatrix, DVector};

use super::{Family, Layout, Model, Named, Role, plain_key};
use crate::error::{Error, ErrorKind, Result};

mod sealed {
    pub trait Sealed {}
}

/// How a variable is indexed: [`Scalar`], [`Vector`], [`Matrix`] or [`Keyed`].
pub trait Shape: sealed::Sealed + Clone {
    /// What holds one number for each element.
    type Value;

    /// Arranges one number for each element, given in the order of declaration.
    #[doc(hidden)]
    fn arrange(&self, values: &[f64]) -> Self::Value;
}

/// The shapes in which a variable can be found by name. Keys come back as text, in `Keyed<String>`: a lone string as
/// itself, any other key as its `Debug` text, and several indices as their `Debug` texts joined by `, `.
pub trait NamedShape: Shape {
    /// The shape of a family, if it has this one.
    #[doc(hidden)]
    fn of(model: &Model, family: usize) -> Option<Self>;
}

/// The shape of `var x;`. Its value is an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar;

/// The shape of `var x[n];`. Its value is a `DVector<f64>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vector(pub(crate) usize);

/// The shape of `var x[m, n];`. Its value is a `DMatrix<f64>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Matrix(pub(crate) usize, pub(crate) usize);

/// The shape of `var x[key in keys];`. Its value is an `IndexMap<K, f64>` in the order of declaration. Several
/// indices make a tuple.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Keyed<K>(pub(crate) Arc<[K]>);

impl sealed::Sealed for Scalar {}
impl sealed::Sealed for Vector {}
impl sealed::Sealed for Matrix {}
impl<K> sealed::Sealed for Keyed<K> {}

impl Shape for Scalar {
    type Value = f64;

    fn arrange(&self, values: &[f64]) -> f64 {
        values[0]
    }
}

impl Shape for Vector {
    type Value = DVector<f64>;

    fn arrange(&self, values: &[f64]) -> DVector<f64> {
        DVector::from_column_slice(values)
    }
}

impl Shape for Matrix {
    type Value = DMatrix<f64>;

    fn arrange(&self, values: &[f64]) -> DMatrix<f64> {
        DMatrix::from_row_slice(self.0, self.1, values)
    }
}

impl<K: Eq + Hash + Clone> Shape for Keyed<K> {
    type Value = IndexMap<K, f64>;

    fn arrange(&self, values: &[f64]) -> IndexMap<K, f64> {
        self.0.iter().cloned().zip(values.iter().copied()).collect()
    }
}

impl NamedShape for Scalar {
    fn of(model: &Model, family: usize) -> Option<Self> {
        (model.families[family].layout == Layout::Scalar).then_some(Scalar)
    }
}

impl NamedShape for Vector {
    fn of(model: &Model, family: usize) -> Option<Self> {
        // Any family can be read as a vector, in the order of declaration.
        Some(Vector(model.families[family].layout.len()))
    }
}

impl NamedShape for Matrix {
    fn of(model: &Model, family: usize) -> Option<Self> {
        let Layout::Matrix(rows, columns) = model.families[family].layout else { return None };
        Some(Matrix(rows, columns))
    }
}

impl NamedShape for Keyed<String> {
    fn of(model: &Model, family: usize) -> Option<Self> {
        let Layout::Keyed(keys) = &model.families[family].layout else { return None };
        Some(Keyed(keys.iter().map(|key| plain_key(key)).collect()))
    }
}

/// A `var`: a variable that is decided now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var<S = Scalar> {
    pub(crate) token: u64,
    pub(crate) shape: S,
}

/// An `exists`: a variable that is decided once some uncertainty is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Recourse<S = Scalar> {
    pub(crate) token: u64,
    pub(crate) shape: S,
}

/// The parameter of a `forall`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub(crate) token: u64,
}

/// A labelled constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub(crate) token: u64,
}

/// An expression that a `let` names outside every block. [`Solution::evaluate`](crate::Solution::evaluate) gives its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Quantity {
    pub(crate) token: u64,
}

/// A variable that has one value in a solution: a [`Var`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not decided now, so it has no single value",
    label = "only a `var` has a value",
    note = "for an `exists` variable, write `solution.policy(&m.y).at(&scenario)?`",
    note = "for a parameter, write `solution.worst_case(&m.u)?`; for a label, `solution.dual(&m.label)?`",
    note = "for a `let`, write `solution.evaluate(&m.name)?`"
)]
pub trait Decided: sealed::Sealed {
    /// The variable's shape.
    type Shape: Shape;

    /// The variable itself.
    #[doc(hidden)]
    fn var(&self) -> &Var<Self::Shape>;
}

impl<S> sealed::Sealed for Var<S> {}

impl<S: Shape> Decided for Var<S> {
    type Shape = S;

    fn var(&self) -> &Var<S> {
        self
    }
}

pub(crate) fn unrelated(what: &str) -> Error {
    Error::new(ErrorKind::Index, format!("this {what} belongs to another model"))
        .note("a handle serves the model that declared it, and the models derived from that one")
}

fn family<'a>(model: &'a Model, token: u64, what: &str) -> Result<&'a Family> {
    // Tokens rise in the order of declaration, and a model from a file has a family for each column.
    let at = model.families.binary_search_by_key(&token, |family| family.token);
    at.map(|at| &model.families[at]).map_err(|_| unrelated(what))
}

impl<S: Shape> Var<S> {
    pub(crate) fn find<'a>(&self, model: &'a Model) -> Result<&'a Family> {
        family(model, self.token, "variable")
    }

    /// `values` has one number for each symbol of the family.
    pub(crate) fn shaped(&self, values: &[f64]) -> S::Value {
        self.shape.arrange(values)
    }
}

impl<S: Shape> Recourse<S> {
    pub(crate) fn find<'a>(&self, model: &'a Model) -> Result<&'a Family> {
        family(model, self.token, "variable")
    }

    /// `values` has one number for each symbol of the family.
    pub(crate) fn shaped(&self, values: &[f64]) -> S::Value {
        self.shape.arrange(values)
    }
}

impl Parameter {
    /// The family of the coordinates. Its `declared` role names the source.
    pub(crate) fn find<'a>(&self, model: &'a Model) -> Result<&'a Family> {
        family(model, self.token, "parameter")
    }
}

impl Quantity {
    pub(crate) fn find<'a>(&self, model: &'a Model) -> Result<&'a Named> {
        model.annex.named.iter().find(|named| named.token == self.token).ok_or_else(|| unrelated("expression"))
    }
}

impl Label {
    /// Indexes `Draft::statements`.
    pub(crate) fn find(&self, model: &Model) -> Result<u32> {
        let position = model.statements.iter().position(|statement| statement.token == self.token);
        position.map(|position| position as u32).ok_or_else(|| unrelated("label"))
    }
}

/// Finding handles by name. Of a name that several blocks use, these give the one in the objective's blocks, else
/// the first.
impl Model {
    /// The `var` of this name: `model.var::<Vector>("stock")?`.
    pub fn var<S: NamedShape>(&self, name: &str) -> Result<Var<S>> {
        let (token, shape) = self.shaped_family(name, "`var`", |role| role == Role::Decision)?;
        Ok(Var { token, shape })
    }

    /// The `exists` variable of this name: `model.recourse::<Matrix>("ship")?`.
    pub fn recourse<S: NamedShape>(&self, name: &str) -> Result<Recourse<S>> {
        let (token, shape) = self.shaped_family(name, "`exists`", |role| matches!(role, Role::Recourse { .. }))?;
        Ok(Recourse { token, shape })
    }

    /// The `forall` parameter of this name.
    pub fn parameter(&self, name: &str) -> Result<Parameter> {
        let is_parameter = |role| matches!(role, Role::Parameter { .. });
        Ok(Parameter { token: self.shaped_family::<Vector>(name, "parameter", is_parameter)?.0 })
    }

    /// The constraint with this label.
    pub fn label(&self, name: &str) -> Result<Label> {
        let labels = self.statements.iter().filter_map(|s| Some((s.label.as_deref()?, &*s.scope, s.token)));
        Ok(Label { token: self.choose(name, "label", labels)? })
    }

    /// The expression that a `let` outside every block gives this name.
    pub fn quantity(&self, name: &str) -> Result<Quantity> {
        let all = self.annex.named.iter().rev().map(|named| (&*named.name, &[][..], named.token));
        Ok(Quantity { token: self.choose(name, "`let`", all)? })
    }

    /// One of several `exists` variables of this name, such as that of one pass of a loop. They count from 0 in the order
    /// of declaration: `model.recourse_at::<Scalar>("y", 2)?`.
    pub fn recourse_at<S: NamedShape>(&self, name: &str, position: usize) -> Result<Recourse<S>> {
        let index = self.nth_family(name, position, "`exists`", |role| matches!(role, Role::Recourse { .. }))?;
        self.shaped(index).map(|(token, shape)| Recourse { token, shape })
    }

    /// One of several `forall` parameters of this name, counted as by [`recourse_at`](Self::recourse_at).
    pub fn parameter_at(&self, name: &str, position: usize) -> Result<Parameter> {
        let index = self.nth_family(name, position, "parameter", |role| matches!(role, Role::Parameter { .. }))?;
        Ok(Parameter { token: self.families[index].token })
    }

    fn nth_family(&self, name: &str, position: usize, what: &str, test: fn(Role) -> bool) -> Result<usize> {
        self.shaped_family::<Vector>(name, what, test)?;
        let named =
            || self.families.iter().enumerate().filter(|(_, family)| test(family.declared) && &*family.name == name);
        named().nth(position).map(|pair| pair.0).ok_or_else(|| {
            Error::new(
                ErrorKind::Index,
                format!("there is no `{name}` at position {position}; the model has {}", named().count()),
            )
        })
    }

    fn shaped_family<S: NamedShape>(&self, name: &str, what: &str, test: fn(Role) -> bool) -> Result<(u64, S)> {
        let families = self.families.iter().enumerate().filter(|(_, family)| test(family.declared));
        self.shaped(self.choose(name, what, families.map(|(index, family)| (&*family.name, &*family.scope, index)))?)
    }

    fn shaped<S: NamedShape>(&self, index: usize) -> Result<(u64, S)> {
        let family = &self.families[index];
        let shape = S::of(self, index).ok_or_else(|| {
            let actual = match family.layout {
                Layout::Scalar => "Scalar",
                Layout::Matrix(..) => "Matrix",
                Layout::Keyed(_) => "Keyed<String>",
                _ => "Vector",
            };
            Error::new(ErrorKind::Shape, format!("`{}` has another shape; ask for it as `{actual}`", family.name))
        })?;
        Ok((family.token, shape))
    }

    fn choose<'a, T>(
        &self,
        name: &str,
        what: &str,
        all: impl Iterator<Item = (&'a str, &'a [u32], T)> + Clone,
    ) -> Result<T> {
        let objective = self.objective_statement.map_or(&[][..], |at| &self.statements[at as usize].scope);
        let named = all.clone().filter(|(candidate, ..)| *candidate == name);
        let chosen = named.min_by_key(|(_, scope, _)| scope.is_empty() || !objective.starts_with(scope));
        chosen.map(|(.., found)| found).ok_or_else(|| {
            let names: Vec<&str> = all.map(|(name, ..)| name).take(12).collect();
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            Error::new(ErrorKind::Index, format!("no {what} is named `{name}`; the model has {known}"))
        })
    }
}
