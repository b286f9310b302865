//! Mathematics to be shown. Outlines and rows are turned into this, and this into text or LaTeX.

use crate::ir::outline::{Domain, Operator, Relation};
use crate::ir::{Binding, Call};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Math {
    Number(f64),
    /// A name, or any other piece of Rust.
    Code(String),
    /// Each index is a piece of Rust.
    Index(Box<Math>, Vec<String>),
    Negate(Box<Math>),
    /// Operators of one precedence, left to right.
    Chain(Box<Math>, Vec<(Operator, Math)>),
    Power(Box<Math>, Box<Math>),
    Call(Call, Vec<Math>),
    /// The value where each parameter has its value.
    At(Box<Math>, Vec<(Math, Math)>),
    List(Vec<Math>),
    Gather(Option<Call>, Box<Math>, Vec<Head>),
    /// Stands for what was cut.
    Ellipsis,
}

impl Math {
    pub fn code(text: impl Into<String>) -> Self {
        Self::Code(text.into())
    }

    /// A number with every digit that is not rounding.
    pub fn exact(value: f64) -> Self {
        let rounded: f64 = format!("{value:.14e}").parse().unwrap_or(value);
        if number(value).parse() == Ok(rounded) { Self::Number(value) } else { Self::Code(format!("{rounded:?}")) }
    }

    pub fn indexed(name: impl Into<String>, indices: impl IntoIterator<Item = impl ToString>) -> Self {
        let indices: Vec<String> = indices.into_iter().map(|index| index.to_string()).collect();
        if indices.is_empty() { Self::code(name) } else { Self::Index(Box::new(Self::code(name)), indices) }
    }

    /// The sum of terms, each with whether it is subtracted.
    pub fn sum(terms: impl IntoIterator<Item = (bool, Math)>) -> Self {
        let mut terms = terms.into_iter();
        let Some((negative, first)) = terms.next() else { return Self::Number(0.0) };
        let first = if negative { Self::Negate(Box::new(first)) } else { first };
        first.chain(terms.map(|(negative, term)| (if negative { Operator::Subtract } else { Operator::Add }, term)))
    }

    pub fn product(factors: impl IntoIterator<Item = Math>) -> Self {
        let mut factors = factors.into_iter();
        factors.next().unwrap_or(Self::Number(1.0)).chain(factors.map(|factor| (Operator::Multiply, factor)))
    }

    /// A term of a sum: its sign, and the product of its size and factors.
    pub fn term(coefficient: f64, factors: Vec<Math>) -> (bool, Math) {
        let size = (number(coefficient.abs()) != "1" || factors.is_empty()).then_some(Self::Number(coefficient.abs()));
        (coefficient < 0.0, Self::product(size.into_iter().chain(factors)))
    }

    pub fn chain(self, rest: impl IntoIterator<Item = (Operator, Math)>) -> Self {
        let rest: Vec<_> = rest.into_iter().collect();
        if rest.is_empty() { self } else { Self::Chain(Box::new(self), rest) }
    }

    pub fn raised(self, exponent: f64) -> Self {
        Self::Power(Box::new(self), Box::new(Self::Number(exponent)))
    }

    pub fn binding(&self) -> Binding {
        match self {
            Self::Chain(_, rest) if matches!(rest[0].0, Operator::Add | Operator::Subtract) => Binding::Sum,
            Self::Chain(first, _) => first.binding().clamp(Binding::Sign, Binding::Product),
            Self::Negate(_) => Binding::Sign,
            Self::Number(value) if *value < 0.0 => Binding::Sign,
            Self::Power(..) => Binding::Power,
            _ => Binding::Atom,
        }
    }
}

/// The first `most` items, and an ellipsis if there are more.
pub(super) fn shortened(items: impl IntoIterator<Item = Math>, most: usize) -> Vec<Math> {
    let mut items: Vec<Math> = items.into_iter().take(most.saturating_add(1)).collect();
    items.iter_mut().skip(most).for_each(|last| *last = Math::Ellipsis);
    items
}

/// To six significant digits, with an exponent only where that is shorter to read.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        size if size < 1e12 && value.fract() == 0.0 => value.to_string(),
        size if (1e-4..1e12).contains(&size) || !size.is_finite() => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// One name as it is, and several as a tuple.
pub(super) fn tuple(names: impl IntoIterator<Item = String>) -> String {
    match &Vec::from_iter(names)[..] {
        [only] => only.clone(),
        several => format!("({})", several.join(", ")),
    }
}

/// Such as "1 row" or "20 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Head {
    For { pattern: String, items: String },
    If(String),
}

impl Head {
    pub fn over(pattern: &str, items: impl Into<String>) -> Self {
        Self::For { pattern: pattern.into(), items: items.into() }
    }
}

/// `first <= second <= ...`
#[derive(Clone, Debug)]
pub(super) struct Comparison {
    pub first: Math,
    pub rest: Vec<(Relation, Math)>,
}

#[derive(Clone, Debug)]
pub(super) enum Axis {
    /// `0..count`, and the index's name if it has one.
    Counted(Option<String>, String),
    Keys(Option<String>, String),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Declaration {
    pub name: String,
    pub axes: Vec<Axis>,
    pub filter: Option<String>,
    pub view: Option<Vec<Math>>,
    pub domain: Domain,
    pub symmetric: bool,
    pub lower: Option<Math>,
    pub upper: Option<Math>,
}

#[derive(Clone, Debug)]
pub(super) enum Extent {
    Interval(Math, Math),
    Set(String),
    Law(String),
}

#[derive(Clone, Debug)]
pub(super) enum Line {
    Comment(String),
    Var(Declaration),
    Exists(Declaration),
    Set {
        /// `set` or `ambiguity`.
        keyword: &'static str,
        name: String,
        blocks: Vec<Declaration>,
        body: Vec<Line>,
    },
    Forall {
        binders: Vec<(Vec<String>, Extent)>,
        body: Vec<Line>,
    },
    Objective {
        maximize: bool,
        value: Math,
    },
    Constraint {
        label: Option<String>,
        comparison: Comparison,
        heads: Vec<Head>,
    },
    For {
        heads: Vec<Head>,
        body: Vec<Line>,
    },
    /// A last branch with no condition is the `else`.
    If(Vec<(Option<String>, Vec<Line>)>),
    /// The part of the sets where all the comparisons hold.
    Piece {
        cuts: Vec<Comparison>,
        body: Vec<Line>,
    },
    Let {
        name: String,
        value: Math,
    },
}
