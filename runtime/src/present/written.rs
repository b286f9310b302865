//! A model as it was written, from its outline.

use super::math::{Axis, Comparison, Declaration, Extent, Line, Math};
use super::words::{heads, math};
use crate::ir::outline::{self, Body, Form, Outline};

pub(super) fn lines(outline: &Outline) -> Vec<Line> {
    block(outline, outline.body)
}

fn block(outline: &Outline, body: Body) -> Vec<Line> {
    body.iter().map(|&item| line(outline, item)).collect()
}

pub(super) fn line(outline: &Outline, item: usize) -> Line {
    let item = &outline.items[item];
    match &item.form {
        Form::Var(variable) => Line::Var(declaration(variable)),
        Form::Exists(variable) => Line::Exists(declaration(variable)),
        Form::Set { keyword, name, blocks, body } => Line::Set {
            keyword,
            name: name.to_string(),
            blocks: blocks.iter().map(declaration).collect(),
            body: block(outline, body),
        },
        Form::Forall { binders, body } => {
            let binders = binders.iter().map(|(names, extent)| {
                let extent = match extent {
                    outline::Extent::Interval(lower, upper) => Extent::Interval(math(lower), math(upper)),
                    outline::Extent::Set(set) => Extent::Set(set.to_string()),
                    outline::Extent::Law(law) => Extent::Law(law.to_string()),
                };
                (names.iter().map(ToString::to_string).collect(), extent)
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
        Form::RustLet { pattern, value } => {
            // Its type is what makes it Rust's.
            let typed = item.text.strip_prefix("let ").and_then(|rest| rest.split_once(" = ")).map(|parts| parts.0);
            Line::Let { name: typed.unwrap_or(pattern).into(), value: Math::code(*value) }
        }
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
        view: written.view.map(|items| items.iter().copied().map(math).collect()),
        domain: written.domain,
        symmetric: written.symmetric,
        lower: written.lower.map(math),
        upper: written.upper.map(math),
    }
}
