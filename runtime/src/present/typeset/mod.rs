//! Mathematics as a paper sets it, in one tree that `latex` and `mathml` write out.
//!
//! `code`, `formula` and `sheet` choose the notation, `measure` estimates its size and `breaks` fits it to a width.
//! Whatever a user wrote enters the tree only as [`Node::Text`], so it can never become a command or a tag.

mod breaks;
mod code;
mod formula;
mod measure;
mod sheet;
mod symbols;
mod template;

pub(super) use breaks::{INDENT, broken};
pub(super) use measure::text_width;
pub(super) use sheet::Display;
pub(super) use symbols::{Class, Symbol, greek};

/// How a piece of text is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Font {
    /// One Latin letter.
    Letter,
    /// Digits and a point.
    Number,
    /// A name of several letters.
    Name,
    /// The name of a function.
    Operator,
    Prose,
    Code,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Node {
    /// None of its items is a row.
    Row(Vec<Node>),
    Symbol(&'static Symbol),
    Text(Font, String),
    /// A base, what is below it and what is above it. A script that is absent is empty.
    Scripts(Box<[Node; 3]>),
    Fraction(Box<[Node; 2]>),
    Root(Box<Node>),
    Fenced(&'static Symbol, Box<Node>, &'static Symbol),
    /// One fence of a pair that a line break may part, and whether the pair holds something tall.
    Fence(&'static Symbol, bool),
    /// The lines of a script.
    Stack(Vec<Node>),
}

impl Default for Node {
    fn default() -> Self {
        Self::Row(Vec::new())
    }
}

impl Node {
    fn row(nodes: impl IntoIterator<Item = Node>) -> Self {
        let mut items = Vec::new();
        for node in nodes {
            match node {
                Self::Row(inner) => items.extend(inner),
                other => items.push(other),
            }
        }
        if items.len() == 1 { items.remove(0) } else { Self::Row(items) }
    }

    /// With the template `separator` between each two.
    fn joined(nodes: impl IntoIterator<Item = Node>, separator: &'static str) -> Self {
        let separator = template::tex(separator, []);
        Self::row(nodes.into_iter().flat_map(|node| [separator.clone(), node]).skip(1))
    }

    fn text(font: Font, text: impl Into<String>) -> Self {
        Self::Text(font, text.into())
    }

    fn parenthesized(self) -> Self {
        template::tex(r"\left( #0 \right)", [self])
    }

    fn below(self, script: Node) -> Self {
        self.scripted(1, script)
    }

    fn above(self, script: Node) -> Self {
        self.scripted(2, script)
    }

    fn scripted(self, place: usize, script: Node) -> Self {
        let mut parts = match self {
            _ if script.is_empty() => return self,
            Self::Scripts(parts) if parts[place].is_empty() => parts,
            Self::Scripts(_) => Box::new([self.parenthesized(), Self::default(), Self::default()]),
            base => Box::new([base, Self::default(), Self::default()]),
        };
        parts[place] = script;
        Self::Scripts(parts)
    }

    /// What stands side by side in it.
    pub fn items(&self) -> &[Node] {
        match self {
            Self::Row(items) => items,
            other => std::slice::from_ref(other),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.items().is_empty()
    }

    /// The class that decides the space around it.
    pub fn class(&self) -> Class {
        match self {
            Self::Symbol(symbol) | Self::Fence(symbol, _) => symbol.class,
            Self::Scripts(parts) => parts[0].class(),
            Self::Text(Font::Operator, _) => Class::Function,
            _ => Class::Letter,
        }
    }
}
