//! The functions of the language, as far as the compiler must know them.

use std::ops::RangeInclusive;

use Degree::{Curved, Linear, Product, Square};
use Form::{Diagonal, Elementwise, Extremum, Matrix, Reduction, Transpose};

/// What a function does to the rank of its arguments.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Element by element.
    Elementwise,
    /// Gives a scalar.
    Reduction,
    /// A scalar from one argument, element by element from several.
    Extremum,
    Transpose,
    /// A matrix from a vector, and a vector from a matrix.
    Diagonal,
    /// Gives a matrix.
    Matrix,
}

/// How many decisions a function multiplies together.
#[derive(Clone, Copy, PartialEq)]
pub enum Degree {
    /// As many as its argument.
    Linear,
    /// Its first argument this many times, and its second.
    Product(usize),
    /// Two, if it holds any.
    Square,
    /// It counts as one, if it holds any.
    Curved,
}

pub struct Function {
    /// In camel case, it is the variant of the runtime's `Call`.
    pub name: &'static str,
    pub arguments: RangeInclusive<usize>,
    pub form: Form,
    pub degree: Degree,
    pub usage: &'static str,
    /// Whether a call on data alone is the language's. Otherwise it is a call of the user's own Rust function.
    pub takes_data: bool,
}

const fn function(
    name: &'static str,
    arguments: RangeInclusive<usize>,
    form: Form,
    degree: Degree,
    usage: &'static str,
) -> Function {
    Function { name, arguments, form, degree, usage, takes_data: false }
}

/// One of the names that are reserved on data too. No name may join them, since that would change existing programs.
const fn reserved(
    name: &'static str,
    arguments: RangeInclusive<usize>,
    form: Form,
    degree: Degree,
    usage: &'static str,
) -> Function {
    Function { name, arguments, form, degree, usage, takes_data: true }
}

pub static FUNCTIONS: &[Function] = &[
    reserved("sum", 1..=1, Reduction, Linear, "`sum(v)` or `sum(e for i in 0..n)`"),
    reserved("dot", 2..=2, Reduction, Product(1), "`dot(a, b)`"),
    reserved("hadamard", 2..=2, Elementwise, Product(1), "`hadamard(a, b)`"),
    reserved("transpose", 1..=1, Transpose, Linear, "`transpose(a)`"),
    reserved("quad_form", 2..=2, Reduction, Product(2), "`quad_form(x, q)`"),
    reserved("abs", 1..=1, Elementwise, Curved, "`abs(e)`"),
    reserved("pos", 1..=1, Elementwise, Curved, "`pos(e)`"),
    reserved("max", 1..=usize::MAX, Extremum, Curved, "`max(v)`, `max(a, b)` or `max(e for i in 0..n)`"),
    reserved("min", 1..=usize::MAX, Extremum, Curved, "`min(v)`, `min(a, b)` or `min(e for i in 0..n)`"),
    reserved("norm1", 1..=1, Reduction, Curved, "`norm1(v)`"),
    reserved("norm2", 1..=1, Reduction, Curved, "`norm2(v)`"),
    reserved("norm_inf", 1..=1, Reduction, Curved, "`norm_inf(v)`"),
    reserved("norm", 2..=2, Reduction, Curved, "`norm(v, p)`, or `norm2(v)` for the Euclidean norm"),
    reserved("sqrt", 1..=1, Elementwise, Curved, "`sqrt(e)`"),
    reserved("sum_squares", 1..=1, Reduction, Square, "`sum_squares(v)`"),
    reserved("quad_over_lin", 2..=2, Reduction, Curved, "`quad_over_lin(v, t)`"),
    reserved("exp", 1..=1, Elementwise, Curved, "`exp(e)`"),
    reserved("log", 1..=1, Elementwise, Curved, "`log(e)`"),
    reserved("log_sum_exp", 1..=1, Reduction, Curved, "`log_sum_exp(v)`"),
    reserved("entropy", 1..=1, Elementwise, Curved, "`entropy(e)`"),
    reserved("kl_div", 2..=2, Elementwise, Curved, "`kl_div(x, y)`"),
    function("cumsum", 1..=1, Elementwise, Linear, "`cumsum(v)`"),
    function("geo_mean", 1..=1, Reduction, Curved, "`geo_mean(v)` or `geo_mean([a, b])`"),
    function("trace", 1..=1, Reduction, Linear, "`trace(a)`"),
    function("diag", 1..=1, Diagonal, Linear, "`diag(v)`"),
    function("outer", 2..=2, Matrix, Product(1), "`outer(a, b)`"),
    function("log_det", 1..=1, Reduction, Curved, "`log_det(a)`"),
    function("lambda_max", 1..=1, Reduction, Curved, "`lambda_max(a)`"),
    function("lambda_min", 1..=1, Reduction, Curved, "`lambda_min(a)`"),
    function("expect", 1..=1, Elementwise, Linear, "`expect(e)`"),
    function("cvar", 2..=2, Elementwise, Curved, "`cvar(e, 0.95)`"),
    function("probability", 2..=usize::MAX, Reduction, Curved, "`probability(a <= b)`"),
];

impl Function {
    /// Whether it sums over a distribution.
    pub fn is_statistic(&self) -> bool {
        ["expect", "cvar", "probability"].contains(&self.name)
    }
}

pub fn named(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

/// The function that someone who wrote `name` probably meant.
pub fn meant(name: &str) -> Option<&'static Function> {
    let name = match name {
        "sin" => return None,
        "ln" => "log",
        "maximum" => "max",
        "minimum" => "min",
        "inner" => "dot",
        "multiply" => "hadamard",
        "tr" => "trace",
        "eigmax" => "lambda_max",
        "eigmin" => "lambda_min",
        "E" | "expectation" | "mean" => "expect",
        "P" | "prob" => "probability",
        "gmean" => "geo_mean",
        "square" | "sumsqr" => "sum_squares",
        _ => crate::diagnostic::closest(name, FUNCTIONS.iter().map(|function| function.name))?,
    };
    named(name)
}
