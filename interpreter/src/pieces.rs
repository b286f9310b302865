//! Refuses Rust that would overflow the stack of its parser. The checker parses some of it too, so this comes first.
//!
//! The language's own parser bounds its nesting, and keeps a long sum flat.

use hedgerow_syntax::diagnostic::Place;
use hedgerow_syntax::tokens::is_punct;
use hedgerow_syntax::tree::{Clause, Declaration, Expression, Kind, Range, Rust, Statement, StatementKind};
use proc_macro2::TokenTree;

use crate::limits::RUST_TOKENS;
use crate::problem::{Fault, Result};

/// `used` tokens stand before these in their expression.
pub fn check_length(tokens: impl IntoIterator<Item = TokenTree>, used: usize) -> Result<()> {
    // A comma ends no expression after `<` or `|`, which may have opened generic arguments or a closure.
    let (mut length, mut is_open) = (used, false);
    for token in tokens {
        is_open |= is_punct(&token, '<') || is_punct(&token, '|');
        if is_punct(&token, ';') || (is_punct(&token, ',') && !is_open) {
            (length, is_open) = (used, false);
            continue;
        }
        length += 1;
        if length > RUST_TOKENS {
            let message = format!(
                "this Rust expression is above the limit of {RUST_TOKENS} tokens\nhelp: name a part of it with `let`"
            );
            return Err(Fault::from(message).at(|| Place::from(token.span())));
        }
        if let TokenTree::Group(group) = token {
            // A bracket takes more of the stack than an operator.
            check_length(group.stream(), length + 1)?;
        }
    }
    Ok(())
}

pub fn check_lengths(statements: &[Statement]) -> Result<()> {
    statements.iter().try_for_each(|statement| match &statement.kind {
        StatementKind::Var(declared) | StatementKind::Exists(declared) => declaration(declared),
        StatementKind::Set { blocks, body, .. } => blocks.iter().try_for_each(declaration).and(check_lengths(body)),
        StatementKind::Forall { binders, body } => {
            binders.iter().try_for_each(|binder| match &binder.range {
                Range::Interval(lower, upper) => expressions([lower, upper]),
                Range::Rust(set) => rust([set]),
                Range::Declared(_) => Ok(()),
            })?;
            check_lengths(body)
        }
        StatementKind::Objective { value, .. } | StatementKind::Let { value, .. } => expressions([value]),
        StatementKind::Constraint(constraint) => expressions([&constraint.first])
            .and(expressions(constraint.rest.iter().map(|link| &link.1)))
            .and(clauses(&constraint.clauses)),
        StatementKind::For { clauses: heads, body } => clauses(heads).and(check_lengths(body)),
        StatementKind::If(branches) => {
            branches.iter().try_for_each(|(condition, body)| rust(condition).and(check_lengths(body)))
        }
        StatementKind::RustLet { pattern, value, .. } => rust([pattern, value]),
        StatementKind::Broken(_) => Ok(()),
    })
}

fn rust<'a>(pieces: impl IntoIterator<Item = &'a Rust>) -> Result<()> {
    pieces.into_iter().try_for_each(|piece| check_length(piece.tokens.clone(), 0))
}

fn clauses(clauses: &[Clause]) -> Result<()> {
    clauses.iter().try_for_each(|clause| match clause {
        Clause::For { pattern, items } => rust([pattern, items]),
        Clause::If(condition) => rust([condition]),
    })
}

fn declaration(declaration: &Declaration) -> Result<()> {
    let Declaration { axes, filter, view, lower, upper, .. } = declaration;
    rust(axes.iter().flat_map(|axis| axis.pattern.iter().chain([&axis.items])).chain(filter))?;
    expressions(view.iter().flatten().chain(lower).chain(upper).map(|attribute| &attribute.value))
}

fn expressions<'a>(expressions: impl IntoIterator<Item = &'a Expression>) -> Result<()> {
    expressions.into_iter().try_for_each(|expression| kind(&expression.kind))
}

fn kind(own: &Kind) -> Result<()> {
    match own {
        Kind::Number(_) | Kind::Name(_) | Kind::Symbol(_) => Ok(()),
        // The tokens of a call include those of every piece inside it.
        Kind::Rust(piece) | Kind::Either(piece, _) => rust([piece]),
        Kind::Index(base, subscripts) => {
            kind(&base.kind).and(rust(subscripts.iter().flat_map(|subscript| &subscript.indices)))
        }
        Kind::Negate(inner) => kind(&inner.kind),
        Kind::Chain(first, rest) => kind(&first.kind).and(expressions(rest.iter().map(|link| &link.1))),
        Kind::Power(base, exponent) => kind(&base.kind).and(kind(&exponent.kind)),
        Kind::Call(_, items) | Kind::List(items) => expressions(items),
        Kind::At(value, settings) => kind(&value.kind).and(expressions(settings.iter().map(|setting| &setting.1))),
        Kind::Gather(_, item, heads) => kind(&item.kind).and(clauses(heads)),
    }
}
