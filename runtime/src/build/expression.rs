//! Expressions for the [`Builder`](super::Builder): the language's operators and functions, as Rust values.

use std::ops::{Add, Div, Mul, Neg, Range, Sub};
use std::sync::Arc;

use super::index::{Pick, Position};
use super::{Data, Dimensions};
use crate::ir::outline::{Operator, Relation};
use crate::ir::{Call, Parameter, Recourse, Var};

/// A copy of some data's nonzeros.
#[derive(Debug)]
pub(super) struct Numbers {
    dimensions: Dimensions,
    entries: Vec<(usize, usize, f64)>,
    flaw: Option<String>,
}

impl Data for Numbers {
    fn dimensions(&self) -> Dimensions {
        self.dimensions
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self.entries.iter().filter(|entry| (entry.0, entry.1) == (row, column)).map(|entry| entry.2).sum()
    }

    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        let inside = self.entries.iter().filter(|(row, column, _)| rows.contains(row) && columns.contains(column));
        inside.for_each(|&(row, column, value)| visit(row, column, value));
    }

    fn flaw(&self, _: Range<usize>) -> Option<String> {
        self.flaw.clone()
    }
}

/// One operation of the machine.
#[derive(Clone, Debug)]
pub(super) enum Operation {
    Number(f64),
    Data(Arc<Numbers>),
    /// A handle's token.
    Symbol(u64),
    /// A keyed handle's token, and the text of a key.
    Element(u64, String),
    Index(Box<[Pick]>),
    Reshape(usize, usize),
    /// `at`, with this many parameters and their values.
    Scenario(usize),
    Negate,
    Operate(Operator),
    Power,
    Call(Call, usize),
    Mark,
    List,
}

/// A scalar, vector or matrix expression, for a [`Builder`](super::Builder).
///
/// Handles and [`Data`] convert into one. The operators and functions are those of `model!`, and their errors come
/// from [`Builder::finish`](super::Builder::finish).
// In postfix order, so that no operation on it recurses.
#[derive(Clone, Debug)]
#[must_use]
pub struct Expression(pub(super) Vec<Operation>);

impl<D: Data> From<D> for Expression {
    fn from(data: D) -> Self {
        let dimensions = data.dimensions();
        if dimensions == Dimensions::Scalar {
            return Self(vec![Operation::Number(data.entry(0, 0))]);
        }
        let (rows, columns) = dimensions.grid();
        let mut numbers = Numbers { dimensions, entries: Vec::new(), flaw: data.flaw(0..rows) };
        if numbers.flaw.is_none() {
            data.visit(0..rows, 0..columns, &mut |row, column, value| {
                numbers.entries.extend((value != 0.0).then_some((row, column, value)));
            });
        }
        Self(vec![Operation::Data(Arc::new(numbers))])
    }
}

impl From<&Expression> for Expression {
    fn from(expression: &Expression) -> Self {
        expression.clone()
    }
}

macro_rules! unary {
    ($($(#[$doc:meta])* $name:ident => $call:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self) -> Self {
            self.then(Operation::Call(Call::$call, 1))
        }
    )*};
}

macro_rules! binary {
    ($($(#[$doc:meta])* $name:ident($other:ident) => $call:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self, $other: impl Into<Expression>) -> Self {
            self.with($other, Operation::Call(Call::$call, 2))
        }
    )*};
}

impl Expression {
    fn then(mut self, operation: Operation) -> Self {
        self.0.push(operation);
        self
    }

    fn with(mut self, other: impl Into<Expression>, operation: Operation) -> Self {
        self.0.append(&mut other.into().0);
        self.then(operation)
    }

    /// `[a, b, ...]`: a vector of scalars, or a matrix of rows.
    pub fn list<E: Into<Expression>>(items: impl IntoIterator<Item = E>) -> Self {
        let items = items.into_iter().flat_map(|item| item.into().0);
        Self([Operation::Mark].into_iter().chain(items).chain([Operation::List]).collect())
    }

    /// `e[index]`: an element or slice of a vector, or rows of a matrix.
    pub fn at(self, index: impl Position) -> Self {
        self.then(Operation::Index([index.pick()].into()))
    }

    /// `e[row, column]`, where either may be a range.
    pub fn cell(self, row: impl Position, column: impl Position) -> Self {
        self.then(Operation::Index([row.pick(), column.pick()].into()))
    }

    /// The elements, read row by row, as a matrix of this size.
    pub fn reshape(self, rows: usize, columns: usize) -> Self {
        self.then(Operation::Reshape(rows, columns))
    }

    /// `at(e, d = value, ...)`: the value in the scenario where these parameters have these values, recourse included.
    pub fn in_scenario<E: Into<Expression>>(mut self, values: impl IntoIterator<Item = (Parameter, E)>) -> Self {
        let mut count = 0;
        for (parameter, value) in values {
            self.0.extend(parameter.expression().0.into_iter().chain(value.into().0));
            count += 1;
        }
        self.then(Operation::Scenario(count))
    }

    /// `e^exponent`, element by element.
    pub fn pow(self, exponent: f64) -> Self {
        self.with(exponent, Operation::Power)
    }

    /// The `p`-norm of all the elements, for `p` from 1 to infinity.
    pub fn norm(self, p: f64) -> Self {
        self.with(p, Operation::Call(Call::Norm, 2))
    }

    /// The mean of the largest share `1 - level` of each element, under a distribution.
    pub fn cvar(self, level: f64) -> Self {
        self.with(level, Operation::Call(Call::Cvar, 2))
    }

    /// The probability that each element is at most that of `limit`, for a chance constraint.
    pub fn probability_at_most(self, limit: impl Into<Expression>) -> Self {
        self.with(limit, Operation::Call(Call::Probability, 2))
    }

    unary! {
        /// The expectation of each element, under a distribution.
        expect => Expect,
        /// The sum of the elements.
        sum => Sum,
        /// The transpose. That of a vector is a matrix with one row.
        transpose => Transpose,
        /// The magnitude of each element.
        abs => Abs,
        /// `max(e, 0)` of each element.
        pos => Pos,
        /// The largest element.
        largest => Max,
        /// The smallest element.
        smallest => Min,
        /// The square root of each element.
        sqrt => Sqrt,
        /// The sum of the squares of the elements.
        sum_squares => SumSquares,
        /// The exponential of each element.
        exp => Exp,
        /// The natural logarithm of each element.
        log => Log,
        /// The logarithm of the sum of the exponentials of the elements.
        log_sum_exp => LogSumExp,
        /// `-e log e` of each element.
        entropy => Entropy,
        /// The sums of the first 1, 2, ... elements of a vector.
        cumsum => Cumsum,
        /// The geometric mean of the elements, none of which may be negative.
        geo_mean => GeoMean,
        /// The sum of the diagonal of a square matrix.
        trace => Trace,
        /// The matrix with this vector on its diagonal, or the diagonal of this square matrix.
        diag => Diag,
        /// The logarithm of the determinant of a symmetric matrix, which must be positive definite.
        log_det => LogDet,
        /// The largest eigenvalue of a symmetric matrix.
        lambda_max => LambdaMax,
        /// The smallest eigenvalue of a symmetric matrix.
        lambda_min => LambdaMin,
    }

    binary! {
        /// The sum of the products of matching elements.
        dot(other) => Dot,
        /// The products of matching elements.
        hadamard(other) => Hadamard,
        /// `transpose(e) * matrix * e`, for any square matrix.
        quad_form(matrix) => QuadForm,
        /// The larger of matching elements.
        max(other) => Max,
        /// The smaller of matching elements.
        min(other) => Min,
        /// The sum of the squares of the elements, over a scalar that is not negative.
        quad_over_lin(divisor) => QuadOverLin,
        /// `e log(e / other) - e + other` of matching elements.
        kl_div(other) => KlDiv,
        /// The matrix of the products `e[i] * other[j]` of two vectors.
        outer(other) => Outer,
    }

    /// `self <= other`, element by element.
    pub fn at_most(self, other: impl Into<Expression>) -> Constraint {
        Constraint::new(self, Relation::AtMost, other.into())
    }

    /// `self >= other`, element by element.
    pub fn at_least(self, other: impl Into<Expression>) -> Constraint {
        Constraint::new(self, Relation::AtLeast, other.into())
    }

    /// `self == other`, element by element.
    pub fn equals(self, other: impl Into<Expression>) -> Constraint {
        Constraint::new(self, Relation::Equal, other.into())
    }

    /// `self << other`: `other - self` is positive semidefinite. Solving needs the `sdp` feature.
    pub fn precedes(self, other: impl Into<Expression>) -> Constraint {
        Constraint::new(self, Relation::Precedes, other.into())
    }

    /// `self >> other`: `self - other` is positive semidefinite. Solving needs the `sdp` feature.
    pub fn succeeds(self, other: impl Into<Expression>) -> Constraint {
        Constraint::new(self, Relation::Succeeds, other.into())
    }
}

/// A comparison of two [`Expression`]s, made by `at_most`, `at_least`, `equals`, `precedes` or `succeeds`.
#[derive(Clone, Debug)]
#[must_use = "a constraint does nothing until it is given to `constrain`"]
pub struct Constraint {
    pub(super) left: Expression,
    pub(super) relation: Relation,
    pub(super) right: Expression,
    pub(super) label: Option<String>,
}

impl Constraint {
    fn new(left: Expression, relation: Relation, right: Expression) -> Self {
        Self { left, relation, right, label: None }
    }

    /// Gives it a name, by which messages speak of it and [`Model::label`](crate::Model::label) finds it.
    pub fn labelled(self, name: impl Into<String>) -> Self {
        Self { label: Some(name.into()), ..self }
    }
}

impl std::iter::Sum for Expression {
    fn sum<I: Iterator<Item = Expression>>(parts: I) -> Self {
        parts.fold(0.into(), Add::add)
    }
}

macro_rules! operators {
    ($([$($shape:ident)?] $operand:ty),*) => {$(
        operators!(@one [$($shape)?] $operand: Add add Add);
        operators!(@one [$($shape)?] $operand: Sub sub Subtract);
        operators!(@one [$($shape)?] $operand: Mul mul Multiply);
        operators!(@one [$($shape)?] $operand: Div div Divide);

        impl<$($shape)?> Neg for $operand {
            type Output = Expression;

            fn neg(self) -> Expression {
                Expression::from(self).then(Operation::Negate)
            }
        }
    )*};
    (@one [$($shape:ident)?] $operand:ty: $trait:ident $method:ident $operator:ident) => {
        impl<R: Into<Expression>, $($shape)?> $trait<R> for $operand {
            type Output = Expression;

            fn $method(self, other: R) -> Expression {
                Expression::from(self).with(other, Operation::Operate(Operator::$operator))
            }
        }

        impl<$($shape)?> $trait<$operand> for f64 {
            type Output = Expression;

            fn $method(self, other: $operand) -> Expression {
                Expression::from(self).with(other, Operation::Operate(Operator::$operator))
            }
        }
    };
}
operators!([] Expression, [] &Expression, [S] Var<S>, [S] Recourse<S>, [] Parameter);

macro_rules! handles {
    ($([$($shape:ident)?] $handle:ty),*) => {$(
        impl<$($shape)?> From<$handle> for Expression {
            fn from(handle: $handle) -> Self {
                handle.expression()
            }
        }

        impl<$($shape)?> $handle {
            /// The whole of it, as an expression for a [`Builder`](super::Builder).
            pub fn expression(&self) -> Expression {
                Expression(vec![Operation::Symbol(self.token)])
            }

            /// An element or slice, as an expression for a [`Builder`](super::Builder).
            pub fn at(&self, index: impl Position) -> Expression {
                self.expression().at(index)
            }
        }
    )*};
}
handles!([S] Var<S>, [S] Recourse<S>, [] Parameter);
