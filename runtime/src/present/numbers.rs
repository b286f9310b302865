//! Symbols and rows of the IR as mathematics, with their numbers.

use super::math::{Comparison, Line, Math, counted, shortened};
use crate::ir::outline::Relation;
use crate::ir::{Arguments, Call, Draft, Function, Id, Layout, Role, Row, Term, Terms, Written};
use crate::ir::{matrix_order, triangle_place};

/// Where a long listing is cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    /// Of constraints, of declarations and of sets.
    pub statements: usize,
    /// Of one statement.
    pub lines: usize,
    /// Of one sum or list.
    pub terms: usize,
}

impl Cut {
    pub const SHORT: Cut = Cut { statements: 48, lines: 24, terms: 12 };
    pub const BRIEF: Cut = Cut { statements: 12, lines: 3, terms: 8 };
    pub const NONE: Cut = Cut { statements: usize::MAX, lines: usize::MAX, terms: usize::MAX };

    /// The first lines, and a count of the rest.
    pub fn shorten(self, lines: impl ExactSizeIterator<Item = Line>, noun: &str) -> Vec<Line> {
        let more = lines.len().saturating_sub(self.lines);
        let rest = (more > 0).then(|| Line::Comment(format!("and {}", counted(more, &format!("more {noun}")))));
        lines.take(self.lines).chain(rest).collect()
    }
}

/// What stands between the brackets of a family's element.
pub(super) fn indices(draft: &Draft, layout: &Layout, at: usize) -> Vec<String> {
    match layout {
        Layout::Scalar => Vec::new(),
        Layout::Vector(_) => vec![at.to_string()],
        Layout::Matrix(_, columns) => vec![(at / columns).to_string(), (at % columns).to_string()],
        Layout::Keyed(keys) => vec![keys[at].clone()],
        Layout::Per(symbols) => vec![draft.name(symbols[at])],
        Layout::PerPair(pairs) => vec![draft.name(pairs[at].0), draft.name(pairs[at].1)],
    }
}

/// `function` of a vector, where it takes one, and of the arguments after it.
pub(super) fn applied(function: Function, first: Math, mut rest: Vec<Math>) -> Math {
    match (function.written(), first) {
        (Written::Call(Call::SumSquares), Math::List(mut items)) if items.len() == 1 => items.remove(0).raised(2.0),
        (Written::Spread(call), Math::List(items)) => Math::Call(call, items),
        (Written::Call(call) | Written::Spread(call), first) => {
            Math::Call(call, [first].into_iter().chain(rest).collect())
        }
        (Written::CallWith(call, last), first) => Math::Call(call, vec![first, Math::Number(last)]),
        (Written::Powers(p, q), first) => {
            Math::product([first.raised(p)].into_iter().chain(rest.pop().map(|last| last.raised(q))))
        }
    }
}

/// Whether a row reads better with both sides negated.
pub(super) fn reads_negated(row: &Row<'_>) -> bool {
    let has = |sign: f64| row.terms.varying().iter().any(|term| sign * term.coefficient > 0.0);
    has(-1.0) && (!has(1.0) || (row.origin.shift > 0 && !row.is_equality()))
}

pub(super) fn relation(row: &Row<'_>, negated: bool) -> Relation {
    match negated {
        _ if row.is_equality() => Relation::Equal,
        true => Relation::AtLeast,
        false => Relation::AtMost,
    }
}

#[derive(Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub draft: &'a Draft,
    pub cut: Cut,
}

impl Numbers<'_> {
    pub fn symbol(self, id: Id) -> Math {
        if let Some(atom) = self.draft.atom(id) {
            let form = atom.function.arguments();
            let (first, rest) = atom.arguments.split_at(atom.arguments.len() - form.trailing());
            let list = |count: usize, item: &dyn Fn(usize) -> Math| {
                Math::List(shortened((0..count).map(item), self.cut.terms))
            };
            let order = matrix_order(first.len());
            let first = match form {
                Arguments::Scalars(_) => self.sum(&first[0], 1.0),
                Arguments::Vector(_) => list(first.len(), &|at| self.sum(&first[at], 1.0)),
                Arguments::Symmetric => list(order, &|i| list(order, &|j| self.sum(&first[triangle_place(i, j)], 1.0))),
            };
            return applied(atom.function, first, rest.iter().map(|argument| self.sum(argument, 1.0)).collect());
        }
        match self.draft.family_of(id) {
            Some(family) => {
                Math::indexed(&*family.name, indices(self.draft, &family.layout, id.index() - family.first.index()))
            }
            None => Math::code(format!("v_{}", id.0)),
        }
    }

    /// `sign` times the terms, with the constant last.
    pub fn sum(self, terms: &[Term], sign: f64) -> Math {
        let (constant, varying) = terms.split_at(terms.len() - terms.varying().len());
        let term = |term: &Term| {
            // A slope reads best before its parameter.
            let mut factors = term.factors().to_vec();
            factors.sort_by_key(|&id| {
                (self.draft.family_of(id).is_none_or(|family| matches!(family.declared, Role::Parameter { .. })), id)
            });
            let powers = factors.chunk_by(|a, b| a == b).map(|run| match run.len() {
                1 => self.symbol(run[0]),
                count => self.symbol(run[0]).raised(count as f64),
            });
            Math::term(sign * term.coefficient, powers.collect())
        };
        let cut = (varying.len() > self.cut.terms).then_some((false, Math::Ellipsis));
        Math::sum(varying.iter().take(self.cut.terms).map(term).chain(cut).chain(constant.iter().map(term)))
    }

    /// With the constant on the right.
    pub fn comparison(self, row: Row<'_>) -> Comparison {
        let negated = reads_negated(&row);
        let sign = if negated { -1.0 } else { 1.0 };
        let limit = Math::Number(-sign * row.terms.constant());
        Comparison { first: self.sum(row.terms.varying(), sign), rest: vec![(relation(&row, negated), limit)] }
    }

    pub fn line(self, row: Row<'_>) -> Line {
        let label = self.draft.statements.get(row.origin.statement as usize).and_then(|statement| {
            let label = statement.label.as_ref()?;
            Some(if statement.instances > 1 { format!("{label}[{}]", row.origin.instance) } else { label.to_string() })
        });
        Line::Constraint { label, comparison: self.comparison(row), heads: Vec::new() }
    }
}
