//! The tree as the runtime's `Outline`, which the macro writes as a `static` and which is therefore leaked here.

use std::collections::HashMap;

use hedgerow::__support::{Axis, Body, Declaration, Domain, Extent, Form, Item, Node, Outline, Relation};
use hedgerow_syntax::check::Symbol;
use hedgerow_syntax::tree::{self, Binder, Comparison, Expression, Name, Range, Statement, StatementKind};
use hedgerow_syntax::words::{self, name_of};

/// What messages call the source.
pub const FILE: &str = "model";

/// The number of each statement in the outline.
pub type Numbers = HashMap<*const Statement, usize>;

pub fn outline(statements: &[Statement], symbols: &[Symbol]) -> (&'static Outline, Numbers) {
    let mut writer = Writer { symbols, items: Vec::new(), numbers: Numbers::new() };
    let body = writer.block(statements);
    let items = list(writer.items.into_iter().flatten());
    (Box::leak(Box::new(Outline { file: FILE, items, body })), writer.numbers)
}

pub fn text(text: impl Into<String>) -> &'static str {
    Box::leak(text.into().into_boxed_str())
}

fn list<T>(items: impl IntoIterator<Item = T>) -> &'static [T] {
    Box::leak(items.into_iter().collect())
}

fn name(name: &Name) -> &'static str {
    text(name_of(&name.ident))
}

pub fn domain(domain: tree::Domain) -> Domain {
    match domain {
        tree::Domain::Real => Domain::Real,
        tree::Domain::Integer => Domain::Integer,
        tree::Domain::Binary => Domain::Binary,
    }
}

pub fn relation(comparison: Comparison) -> Relation {
    match comparison {
        Comparison::AtMost => Relation::AtMost,
        Comparison::AtLeast => Relation::AtLeast,
        Comparison::Equal => Relation::Equal,
        Comparison::Precedes => Relation::Precedes,
        Comparison::Succeeds => Relation::Succeeds,
    }
}

struct Writer<'a> {
    symbols: &'a [Symbol],
    /// A block takes its number before its body does, and is filled in after it.
    items: Vec<Option<Item>>,
    numbers: Numbers,
}

impl Writer<'_> {
    fn block(&mut self, statements: &[Statement]) -> Body {
        list(statements.iter().map(|statement| {
            let number = self.items.len();
            self.items.push(None);
            self.numbers.insert(statement, number);
            let (form, line) = (self.form(&statement.kind), statement.anchor.start().line as u32);
            self.items[number] = Some(Item { text: text(&statement.text), line, form });
            number
        }))
    }

    fn form(&mut self, kind: &StatementKind) -> Form {
        match kind {
            StatementKind::Var(declaration) => Form::Var(self.declaration(declaration)),
            StatementKind::Exists(declaration) => Form::Exists(self.declaration(declaration)),
            StatementKind::Set { is_distributed, name: own, blocks, body } => Form::Set {
                keyword: if *is_distributed { "ambiguity" } else { "set" },
                name: name(own),
                blocks: list(blocks.iter().map(|block| self.declaration(block))),
                body: self.block(body),
            },
            StatementKind::Forall { binders, body } => {
                Form::Forall { binders: list(binders.iter().map(|binder| self.binder(binder))), body: self.block(body) }
            }
            StatementKind::Objective { maximize, value } => {
                Form::Objective { maximize: *maximize, value: self.node(value) }
            }
            StatementKind::Constraint(constraint) => Form::Constraint {
                label: constraint.label.as_ref().map(name),
                first: self.node(&constraint.first),
                rest: list(constraint.rest.iter().map(|(comparison, side)| (relation(*comparison), self.node(side)))),
                clauses: text(words::clauses(&constraint.clauses)),
            },
            StatementKind::For { clauses, body } => {
                Form::For { clauses: text(words::clauses(clauses)), body: self.block(body) }
            }
            StatementKind::If(branches) => Form::If(list(branches.iter().map(|(condition, body)| {
                (condition.as_ref().map(|condition| text(&condition.text)), self.block(body))
            }))),
            StatementKind::Let { name: own, value } => Form::Let { name: name(own), value: self.node(value) },
            StatementKind::RustLet { pattern, value, .. } => {
                Form::RustLet { pattern: text(&pattern.text), value: text(&value.text) }
            }
            StatementKind::Broken(_) => unreachable!("a model with an error is not stated"),
        }
    }

    fn node(&self, expression: &Expression) -> Node {
        text(words::node(expression, self.symbols))
    }

    fn declaration(&self, declaration: &tree::Declaration) -> Declaration {
        let axis = |axis: &tree::Axis| Axis {
            pattern: axis.pattern.as_ref().map(|pattern| text(&pattern.text)),
            items: text(&axis.items.text),
            counted: axis.counted,
        };
        let attribute = |attribute: &tree::Attribute| self.node(&attribute.value);
        Declaration {
            name: name(&declaration.name),
            axes: list(declaration.axes.iter().map(axis)),
            filter: declaration.filter.as_ref().map(|filter| text(&filter.text)),
            view: declaration.view.as_ref().map(|view| list(view.iter().map(attribute))),
            domain: domain(declaration.domain),
            symmetric: declaration.symmetric.is_some(),
            lower: declaration.lower.as_ref().map(attribute),
            upper: declaration.upper.as_ref().map(attribute),
        }
    }

    fn binder(&self, binder: &Binder) -> (&'static [&'static str], Extent) {
        let extent = match &binder.range {
            Range::Interval(lower, upper) => Extent::Interval(self.node(lower), self.node(upper)),
            _ if binder.is_distributed => Extent::Law(text(&binder.text)),
            _ => Extent::Set(text(&binder.text)),
        };
        (list(binder.names.iter().map(name)), extent)
    }
}
