//! What a call of the language does to its operands, and how it is set in LaTeX.

use super::Function;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Dimensions, Expr};

pub(crate) struct Spelling {
    pub name: &'static str,
    /// Replaces this many operands by the result.
    pub apply: fn(&mut dyn Operands, usize) -> Result<()>,
    /// `#0` is the first argument, `@0` the same in parentheses unless it is one symbol, `#*` all of them, and `#<` all
    /// of them as a rising chain.
    pub latex: &'static str,
    /// Of the LaTeX.
    pub binding: Binding,
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Binding {
    Sum,
    Sign,
    Product,
    Power,
    Atom,
}

/// A scalar, vector or matrix with every element written out, row by row.
pub(crate) struct Array {
    pub dimensions: Dimensions,
    pub elements: Vec<Expr>,
}

impl Array {
    /// Whether it is a scalar, a vector, or a matrix with one row or column.
    pub fn is_vector(&self) -> bool {
        matches!(self.dimensions.grid(), (_, 1) | (1, _))
    }

    pub fn into_vector(self, name: &str) -> Result<Vec<Expr>> {
        if self.is_vector() { Ok(self.elements) } else { Err(self.refusal(name, "a vector")) }
    }

    /// The order of a square matrix.
    pub fn order(&self, name: &str) -> Result<usize> {
        let (rows, columns) = self.dimensions.grid();
        if rows == columns { Ok(rows) } else { Err(self.refusal(name, "a square matrix")) }
    }

    fn refusal(&self, name: &str, wanted: &str) -> Error {
        Error::new(ErrorKind::Shape, format!("`{name}` takes {wanted}, not {}", self.dimensions))
    }
}

/// The stack of values that a model is stated on. The last argument is on top, and `name` is for messages.
pub(crate) trait Operands {
    /// Applies the function to the matching elements of `count` values.
    fn elementwise(&mut self, function: Function, name: &str, count: usize) -> Result<()>;

    /// Applies the function to all the elements of a value, followed by `last`.
    fn reduce(&mut self, function: Function, name: &str, last: Option<Expr>) -> Result<()>;

    /// Applies the function to a matrix, which must be symmetric.
    fn reduce_symmetric(&mut self, function: Function, name: &str) -> Result<()>;

    fn pop_scalar(&mut self, what: &str) -> Result<Expr>;

    fn pop_number(&mut self, what: &str) -> Result<f64>;

    fn pop_array(&mut self) -> Result<Array>;

    /// Refuses to go on if a result of this many terms is too large.
    fn make_room(&self, terms: usize, name: &str) -> Result<()>;

    /// Pushes a value that is zero but for these elements, each with its position.
    fn push(&mut self, dimensions: Dimensions, elements: Vec<(usize, Expr)>);

    fn scale(&mut self, factor: f64);

    fn sum(&mut self);

    fn transpose(&mut self);

    fn dot(&mut self) -> Result<()>;

    fn hadamard(&mut self) -> Result<()>;

    fn quad_form(&mut self) -> Result<()>;
}
