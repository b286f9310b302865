//! The functions of the language, as far as the compiler must know them.

use std::ops::RangeInclusive;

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
}

pub struct Function {
    pub name: &'static str,
    /// Its variant of the runtime's `outline::Call`.
    pub variant: &'static str,
    pub arguments: RangeInclusive<usize>,
    pub form: Form,
    pub usage: &'static str,
}

const fn function(
    name: &'static str,
    variant: &'static str,
    arguments: RangeInclusive<usize>,
    form: Form,
    usage: &'static str,
) -> Function {
    Function { name, variant, arguments, form, usage }
}

pub static FUNCTIONS: &[Function] = &[
    function("sum", "Sum", 1..=1, Form::Reduction, "`sum(v)` or `sum(e for i in 0..n)`"),
    function("dot", "Dot", 2..=2, Form::Reduction, "`dot(a, b)`"),
    function("hadamard", "Hadamard", 2..=2, Form::Elementwise, "`hadamard(a, b)`"),
    function("transpose", "Transpose", 1..=1, Form::Transpose, "`transpose(a)`"),
    function("quad_form", "QuadForm", 2..=2, Form::Reduction, "`quad_form(x, q)`"),
    function("abs", "Abs", 1..=1, Form::Elementwise, "`abs(e)`"),
    function("pos", "Pos", 1..=1, Form::Elementwise, "`pos(e)`"),
    function("max", "Max", 1..=usize::MAX, Form::Extremum, "`max(v)`, `max(a, b)` or `max(e for i in 0..n)`"),
    function("min", "Min", 1..=usize::MAX, Form::Extremum, "`min(v)`, `min(a, b)` or `min(e for i in 0..n)`"),
    function("norm1", "Norm1", 1..=1, Form::Reduction, "`norm1(v)`"),
    function("norm2", "Norm2", 1..=1, Form::Reduction, "`norm2(v)`"),
    function("norm_inf", "NormInf", 1..=1, Form::Reduction, "`norm_inf(v)`"),
    function("norm", "Norm", 2..=2, Form::Reduction, "`norm(v, p)`, or `norm2(v)` for the Euclidean norm"),
    function("sqrt", "Sqrt", 1..=1, Form::Elementwise, "`sqrt(e)`"),
    function("sum_squares", "SumSquares", 1..=1, Form::Reduction, "`sum_squares(v)`"),
    function("quad_over_lin", "QuadOverLin", 2..=2, Form::Reduction, "`quad_over_lin(v, t)`"),
    function("exp", "Exp", 1..=1, Form::Elementwise, "`exp(e)`"),
    function("log", "Log", 1..=1, Form::Elementwise, "`log(e)`"),
    function("log_sum_exp", "LogSumExp", 1..=1, Form::Reduction, "`log_sum_exp(v)`"),
    function("entropy", "Entropy", 1..=1, Form::Elementwise, "`entropy(e)`"),
    function("kl_div", "KlDiv", 2..=2, Form::Elementwise, "`kl_div(x, y)`"),
];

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
        "square" | "sumsqr" => "sum_squares",
        _ => crate::diagnostic::closest(name, FUNCTIONS.iter().map(|function| function.name))?,
    };
    named(name)
}
