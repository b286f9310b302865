//! The variables that a piece of Rust mentions.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::visit::Visit;

use crate::tokens::{self, is_punct, starts_with};

/// The identifiers that are not fields, methods, macros, parts of paths or names of called functions.
pub fn variables(stream: &TokenStream) -> Vec<Ident> {
    let list: Vec<TokenTree> = stream.clone().into_iter().collect();
    let mut found = Vec::new();
    for (at, token) in list.iter().enumerate() {
        let follows = |operator: &str| at >= operator.len() && starts_with(&list[at - operator.len()..], operator);
        let after = &list[at + 1..];
        match token {
            TokenTree::Group(group) => found.extend(variables(&group.stream())),
            TokenTree::Ident(_) if (follows(".") && !follows("..")) || follows("::") || follows("'") => {}
            TokenTree::Ident(_)
                if starts_with(after, ":") || (starts_with(after, "!") && !starts_with(after, "!=")) => {}
            TokenTree::Ident(_) if after.first().is_some_and(is_arguments) => {}
            TokenTree::Ident(ident) => found.push(ident.clone()),
            _ => {}
        }
    }
    found
}

fn is_arguments(token: &TokenTree) -> bool {
    tokens::group(token, Delimiter::Parenthesis).is_some()
}

/// The name in `name(..)`, if the tokens are that.
pub fn callee(stream: &TokenStream) -> Option<Ident> {
    match tokens::list(stream.clone()).as_slice() {
        [TokenTree::Ident(name), arguments] if is_arguments(arguments) => Some(name.clone()),
        _ => None,
    }
}

/// Whether the expression binds `name` itself, in a closure, a `let` or an arm.
pub fn binds(stream: &TokenStream, name: &Ident) -> bool {
    struct Finder<'a>(&'a Ident, bool);

    impl Visit<'_> for Finder<'_> {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            self.1 |= pattern.ident == *self.0;
        }
    }

    let mut finder = Finder(name, false);
    if let Ok(expression) = syn::parse2::<syn::Expr>(stream.clone()) {
        finder.visit_expr(&expression);
    }
    finder.1
}

/// The names that the `let`s of a condition bind.
pub fn bound_by_condition(condition: &TokenStream) -> Vec<Ident> {
    let list = tokens::list(condition.clone());
    let patterns = list.split(|token| tokens::is_word(token, "let")).skip(1);
    let pattern = |after: &[TokenTree]| after.iter().take_while(|token| !is_punct(token, '=')).cloned().collect();
    patterns.flat_map(|after| variables(&pattern(after))).collect()
}
