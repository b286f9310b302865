//! Compile errors: what is wrong, on which tokens, and what to write instead.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote_spanned;

/// A run of tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy)]
pub struct Place {
    pub first: Span,
    pub last: Span,
}

impl Place {
    pub fn of(tokens: &[TokenTree]) -> Self {
        let span = |token: Option<&TokenTree>| token.map_or_else(Span::call_site, TokenTree::span);
        Self { first: span(tokens.first()), last: span(tokens.last()) }
    }

    pub fn to(self, end: Place) -> Self {
        Self { first: self.first, last: end.last }
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

pub struct Diagnostic {
    pub place: Place,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Diagnostic>;

impl Diagnostic {
    pub fn new(place: impl Into<Place>, problem: impl AsRef<str>, advice: impl AsRef<str>) -> Self {
        Self { place: place.into(), message: format!("{}\nhelp: {}", problem.as_ref(), advice.as_ref()) }
    }

    /// rustc underlines a macro call from its path to its braces, so those take the two ends of the place.
    pub fn to_tokens(&self) -> TokenStream {
        let message = &self.message;
        let mut call = quote_spanned!(self.place.first=> ::core::compile_error!);
        call.extend(quote_spanned!(self.place.last=> { #message }));
        call
    }
}

#[derive(Default)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.0.push(diagnostic);
    }

    pub fn report(&mut self, place: impl Into<Place>, problem: impl AsRef<str>, advice: impl AsRef<str>) {
        self.push(Diagnostic::new(place, problem, advice));
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// In the order that they were found.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    /// The latest error as an expression. Its type silences the errors that would follow from it, and rustc
    /// prints equal errors once.
    pub fn poison(&self) -> TokenStream {
        self.0.last().map(Diagnostic::to_tokens).unwrap_or_default()
    }

    pub fn to_tokens(&self) -> TokenStream {
        self.0.iter().map(Diagnostic::to_tokens).collect()
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distances = candidates.into_iter().map(|name| (strsim::osa_distance(&word, name), name));
    distances.filter(|(distance, name)| *distance <= name.len().div_ceil(4)).min().map(|(_, name)| name)
}
