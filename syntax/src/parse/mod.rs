//! From tokens to the syntax tree. Embedded Rust passes through as tokens, and parsing resumes after an error.

mod clause;
mod cursor;
mod declaration;
mod expression;
mod statement;

use proc_macro2::{Span, TokenStream, TokenTree};

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::tokens;
use crate::tree::Statement;

/// The deepest nesting of brackets, signs, powers, loops and indices. It bounds the recursion of every later phase.
const MAX_DEPTH: usize = 64;

pub fn model(input: TokenStream, diagnostics: &mut Diagnostics) -> Vec<Statement> {
    if let Some(span) = too_deep(input.clone(), 0) {
        diagnostics.push(nesting_error(span));
        return Vec::new();
    }
    statement::block(&tokens::list(input), diagnostics)
}

fn too_deep(stream: TokenStream, depth: usize) -> Option<Span> {
    stream.into_iter().find_map(|token| match token {
        TokenTree::Group(group) if depth == MAX_DEPTH => Some(group.span()),
        TokenTree::Group(group) => too_deep(group.stream(), depth + 1),
        _ => None,
    })
}

fn nesting_error(span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("this is nested more than {MAX_DEPTH} deep"), "name the inner part with `let`")
}
