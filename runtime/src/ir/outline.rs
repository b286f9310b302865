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
        /// `set` or `ambiguity`.
        keyword: &'static str,
        name: &'static str,
        blocks: &'static [Declaration],
        body: Body,
    },
    Forall {
        binders: &'static [(&'static [&'static str], Extent)],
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
        clauses: Clauses,
    },
    For {
        clauses: Clauses,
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
    /// What follows `~`.
    Law(&'static str),
}

#[derive(Debug)]
pub struct Declaration {
    pub name: &'static str,
    pub axes: &'static [Axis],
    pub filter: Option<&'static str>,
    pub view: Option<&'static [Node]>,
    pub domain: Domain,
    pub symmetric: bool,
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

/// An expression in prefix order, as words that each have their length in front: `5:power4:code1:x6:number1:2`. A list
/// is its count and then its items. As a tree of constants it would take a quarter of a model's compile time.
pub type Node = &'static str;

/// A list of loop heads and conditions, in the words of a [`Node`].
pub type Clauses = &'static str;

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
    /// `<<`: the right side less the left is positive semidefinite.
    Precedes,
    /// `>>`.
    Succeeds,
}
