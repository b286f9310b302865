//! A model as it was written, from its outline.

use super::math::{Axis, Comparison, Declaration, Extent, Head, Line, Math, shortened};
use crate::ir::outline::{self, Body, Clause, Form, Node, Outline};

/// The most operands that a written sum or list shows.
const OPERANDS: usize = 40;

pub(super) fn lines(outline: &Outline) -> Vec<Line> {
    block(outline, outline.body)
}

fn block(outline: &Outline, body: Body) -> Vec<Line> {
    body.iter().map(|&item| line(outline, &outline.items[item].form)).collect()
}

fn line(outline: &Outline, form: &Form) -> Line {
    match form {
        Form::Var(variable) => Line::Var(declaration(variable)),
        Form::Exists(variable) => Line::Exists(declaration(variable)),
        Form::Set { name, coordinates, body } => {
            Line::Set { name: name.to_string(), coordinates: declaration(coordinates), body: block(outline, body) }
        }
        Form::Forall { binders, body } => {
            let binders = binders.iter().map(|(name, extent)| match extent {
                outline::Extent::Interval(lower, upper) => {
                    (name.to_string(), Extent::Interval(math(lower), math(upper)))
                }
                outline::Extent::Set(set) => (name.to_string(), Extent::Set(set.to_string())),
            });
            Line::Forall { binders: binders.collect(), body: block(outline, body) }
        }
        Form::Objective { maximize, value } => Line::Objective { maximize: *maximize, value: math(value) },
        Form::Constraint { label, first, rest, clauses } => {
            let rest = rest.iter().map(|(relation, side)| (*relation, math(side))).collect();
            let comparison = Comparison { first: math(first), rest };
            Line::Constraint { label: label.map(Into::into), comparison, heads: heads(clauses) }
        }
        Form::For { clauses, body } => Line::For { heads: heads(clauses), body: block(outline, body) },
        Form::If(branches) => Line::If(
            branches.iter().map(|(condition, body)| (condition.map(Into::into), block(outline, body))).collect(),
        ),
        Form::Let { name, value } => Line::Let { name: name.to_string(), value: math(value) },
        Form::RustLet { pattern, value } => Line::Let { name: pattern.to_string(), value: Math::code(*value) },
    }
}

fn declaration(written: &outline::Declaration) -> Declaration {
    let axes = written.axes.iter().map(|axis| {
        let make = if axis.counted { Axis::Counted } else { Axis::Keys };
        make(axis.pattern.map(Into::into), axis.items.into())
    });
    Declaration {
        name: written.name.into(),
        axes: axes.collect(),
        filter: written.filter.map(Into::into),
        view: written.view.map(|items| items.iter().map(math).collect()),
        domain: written.domain,
        lower: written.lower.as_ref().map(math),
        upper: written.upper.as_ref().map(math),
    }
}

fn heads(clauses: &[Clause]) -> Vec<Head> {
    let head = |clause: &Clause| match *clause {
        Clause::For { pattern, items } => Head::over(pattern, items),
        Clause::If(condition) => Head::If(condition.into()),
    };
    clauses.iter().map(head).collect()
}

fn math(node: &Node) -> Math {
    match *node {
        Node::Number(value) => Math::Number(value),
        Node::Symbol(text) | Node::Data(text) => Math::code(text),
        Node::Index(base, subscripts) => subscripts.iter().fold(math(base), |base, indices| {
            Math::Index(Box::new(base), indices.iter().map(ToString::to_string).collect())
        }),
        Node::Negate(inner) => Math::Negate(Box::new(math(inner))),
        Node::Chain(first, rest) => {
            let operands = shortened(rest.iter().map(|(_, operand)| math(operand)), OPERANDS);
            math(first).chain(rest.iter().map(|(operator, _)| *operator).zip(operands))
        }
        Node::Power(base, exponent) => Math::Power(Box::new(math(base)), Box::new(math(exponent))),
        Node::Call(call, arguments) => Math::Call(call, arguments.iter().map(math).collect()),
        Node::List(items) => Math::List(shortened(items.iter().map(math), OPERANDS)),
        Node::Gather(call, item, clauses) => Math::Gather(call, Box::new(math(item)), heads(clauses)),
    }
}
