//! The syntax tree. The parser builds it, and the checker fills in the symbols.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};

use crate::diagnostic::{Place, Result};
use crate::function::Function;
use crate::tokens;

/// A symbol's position in the checker's table.
pub type SymbolId = usize;

/// Rust, to be evaluated in place.
#[derive(Clone)]
pub struct Rust {
    pub tokens: TokenStream,
    pub text: String,
    pub place: Place,
    /// Whether it is written as a range, which as an index makes a slice.
    pub is_range: bool,
}

impl Rust {
    /// The identifier, if it is one alone or behind `&`.
    pub fn as_name(&self) -> Option<Ident> {
        match tokens::list(self.tokens.clone()).as_slice() {
            [TokenTree::Ident(name)] => Some(name.clone()),
            [borrow, TokenTree::Ident(name)] if tokens::is_punct(borrow, '&') => Some(name.clone()),
            _ => None,
        }
    }

    pub fn new(written: &[TokenTree]) -> Self {
        Self {
            tokens: written.iter().cloned().collect(),
            text: tokens::text(written),
            place: Place::of(written),
            is_range: tokens::find_range(&tokens::ungroup(written)).is_some(),
        }
    }
}

pub struct Expression {
    pub kind: Kind,
    pub place: Place,
}

pub enum Kind {
    Number(f64),
    /// A lone identifier, which the checker turns into `Symbol` or `Rust`.
    Name(Ident),
    Symbol(SymbolId),
    Rust(Rust),
    /// `base[a, b][c]`: one subscript for each pair of brackets.
    Index(Box<Expression>, Vec<Subscript>),
    Negate(Box<Expression>),
    /// Operators of one precedence, left to right. It is flat, so that a long sum needs no recursion.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Power(Box<Expression>, Box<Expression>),
    Call(&'static Function, Vec<Expression>),
    /// A call that is the language's where it holds one of the model's names, and else Rust's. The checker chooses.
    Either(Rust, Box<Result<Kind>>),
    /// `at(e, parameter = value, ...)`.
    At(Box<Expression>, Vec<(Expression, Expression)>),
    List(Vec<Expression>),
    /// `function(e for ...)`, or `[e for ...]` with no function.
    Gather(Option<&'static Function>, Box<Expression>, Vec<Clause>),
}

pub struct Subscript {
    pub indices: Vec<Rust>,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Comparison {
    AtMost,
    AtLeast,
    Equal,
    /// `<<`, between symmetric matrices.
    Precedes,
    /// `>>`.
    Succeeds,
}

pub enum Clause {
    For { pattern: Rust, items: Rust },
    If(Rust),
}

pub struct Statement {
    pub kind: StatementKind,
    pub place: Place,
    /// Where `line!()` is called. It is never a number, which clippy would read as the text of the line's number.
    pub anchor: Span,
    /// As written, without the body of a block.
    pub text: String,
    /// Whether it has an error or rests on a name that has one. No code is emitted for it.
    pub faulty: bool,
}

pub enum StatementKind {
    Var(Declaration),
    Exists(Declaration),
    Set {
        /// Whether it is an `ambiguity`.
        is_distributed: bool,
        name: Name,
        blocks: Vec<Declaration>,
        body: Vec<Statement>,
    },
    Forall {
        binders: Vec<Binder>,
        body: Vec<Statement>,
    },
    Objective {
        maximize: bool,
        value: Expression,
    },
    Constraint(Constraint),
    For {
        clauses: Vec<Clause>,
        body: Vec<Statement>,
    },
    /// The branches of an `if`; a last one with no condition is the `else`.
    If(Vec<(Option<Rust>, Vec<Statement>)>),
    Let {
        name: Name,
        value: Expression,
    },
    RustLet {
        pattern: Rust,
        annotation: Option<Rust>,
        value: Rust,
    },
    /// Already reported. It keeps the name that it would have declared, so that uses raise no further errors.
    Broken(Option<Name>),
}

/// A name being declared.
pub struct Name {
    pub ident: Ident,
    pub symbol: SymbolId,
}

impl From<Ident> for Name {
    fn from(ident: Ident) -> Self {
        Self { ident, symbol: 0 }
    }
}

pub struct Constraint {
    pub label: Option<Name>,
    pub first: Expression,
    pub rest: Vec<(Comparison, Expression)>,
    pub clauses: Vec<Clause>,
}

pub struct Binder {
    /// One for each block of the set.
    pub names: Vec<Name>,
    pub place: Place,
    pub range: Range,
    /// Whether it has `~` in place of `in`.
    pub is_distributed: bool,
    /// The range as written.
    pub text: String,
}

/// What a `forall` parameter ranges over.
pub enum Range {
    Interval(Expression, Expression),
    /// A Rust value, which the checker turns into `Declared` if it names a `set`.
    Rust(Rust),
    Declared(SymbolId),
}

pub struct Declaration {
    pub name: Name,
    pub axes: Vec<Axis>,
    pub filter: Option<Rust>,
    pub view: Option<Vec<Attribute>>,
    pub domain: Domain,
    /// Where it is declared `symmetric`, if it is.
    pub symmetric: Option<Span>,
    pub lower: Option<Attribute>,
    pub upper: Option<Attribute>,
}

/// A bound, or one item of what an `exists` variable sees.
pub struct Attribute {
    pub value: Expression,
    /// Whether it mentions the declaration's indices, and so is evaluated for each entry.
    pub each: bool,
}

pub struct Axis {
    pub pattern: Option<Rust>,
    /// The `n` of `0..n` if `counted`, else an iterator of keys.
    pub items: Rust,
    pub counted: bool,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Domain {
    Real,
    Integer,
    Binary,
}
