//! The model as it was written: statements in symbolic form. The macro emits it as a `static`.
//!
//! Its size is that of the source, not of the data, which is what prints a model of 10,000 rows in ten lines.
#![allow(missing_docs, reason = "only the macro names these items")]

/// The symbolic form of a model.
#[derive(Debug)]
pub struct Outline {
    pub file: &'static str,
    /// Every statement, at any depth. Bodies index this.
    pub items: &'static [Item],
    pub body: Body,
}

/// Indexes [`Outline::items`].
pub type Body = &'static [usize];

#[derive(Debug)]
pub struct Item {
    /// As written, without the body of a block.
    pub text: &'static str,
    pub line: u32,
    pub form: Form,
}

#[derive(Debug)]
pub enum Form {
    Var(Declaration),
    Exists(Declaration),
    Set {
        name: &'static str,
        coordinates: Declaration,
        body: Body,
    },
    Forall {
        binders: &'static [(&'static str, Extent)],
        body: Body,
    },
    Objective {
        maximize: bool,
        value: Node,
    },
    Constraint {
        label: Option<&'static str>,
        first: Node,
        rest: &'static [(Relation, Node)],
        clauses: &'static [Clause],
    },
    For {
        clauses: &'static [Clause],
        body: Body,
    },
    /// A last branch with no condition is the `else`.
    If(&'static [(Option<&'static str>, Body)]),
    Let {
        name: &'static str,
        value: Node,
    },
    RustLet {
        pattern: &'static str,
        value: &'static str,
    },
}

/// What a `forall` parameter ranges over.
#[derive(Debug)]
pub enum Extent {
    Interval(Node, Node),
    Set(&'static str),
}

#[derive(Debug)]
pub struct Declaration {
    pub name: &'static str,
    pub axes: &'static [Axis],
    pub filter: Option<&'static str>,
    pub view: Option<&'static [Node]>,
    pub domain: Domain,
    pub lower: Option<Node>,
    pub upper: Option<Node>,
}

#[derive(Debug)]
pub struct Axis {
    pub pattern: Option<&'static str>,
    /// The `n` of `0..n` if `counted`, else an iterator of keys.
    pub items: &'static str,
    pub counted: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Domain {
    #[default]
    Real,
    Integer,
    Binary,
}

#[derive(Debug)]
pub enum Clause {
    For { pattern: &'static str, items: &'static str },
    If(&'static str),
}

#[derive(Debug)]
pub enum Node {
    Number(f64),
    /// A name that the model declares.
    Symbol(&'static str),
    /// Rust, which is data.
    Data(&'static str),
    /// The indices of each pair of brackets.
    Index(&'static Node, &'static [&'static [&'static str]]),
    Negate(&'static Node),
    /// Operators of one precedence, left to right.
    Chain(&'static Node, &'static [(Operator, Node)]),
    Power(&'static Node, &'static Node),
    Call(Call, &'static [Node]),
    List(&'static [Node]),
    /// `function(e for ...)`, or `[e for ...]` with no function.
    Gather(Option<Call>, &'static Node, &'static [Clause]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// The functions of the language.
// Some names recur in `Function`, but neither list holds the other: `dot` and `pos` leave no atom of their own, and
// `power` is no call. `Function`'s names are also part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Sum,
    Dot,
    Hadamard,
    Transpose,
    QuadForm,
    Abs,
    Pos,
    Max,
    Min,
    Norm1,
    Norm2,
    NormInf,
    Norm,
    Sqrt,
    SumSquares,
    QuadOverLin,
    Exp,
    Log,
    LogSumExp,
    Entropy,
    KlDiv,
}

impl Call {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Dot => "dot",
            Self::Hadamard => "hadamard",
            Self::Transpose => "transpose",
            Self::QuadForm => "quad_form",
            Self::Abs => "abs",
            Self::Pos => "pos",
            Self::Max => "max",
            Self::Min => "min",
            Self::Norm1 => "norm1",
            Self::Norm2 => "norm2",
            Self::NormInf => "norm_inf",
            Self::Norm => "norm",
            Self::Sqrt => "sqrt",
            Self::SumSquares => "sum_squares",
            Self::QuadOverLin => "quad_over_lin",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::LogSumExp => "log_sum_exp",
            Self::Entropy => "entropy",
            Self::KlDiv => "kl_div",
        }
    }
}
