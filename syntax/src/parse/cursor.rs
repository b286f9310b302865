//! A position in a run of tokens.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenTree};

use crate::diagnostic::{Diagnostic, Place, Result};
use crate::tokens;

#[derive(Clone)]
pub struct Cursor<'a> {
    tokens: &'a [TokenTree],
    at: usize,
    /// Where to point when there are no tokens at all.
    around: Span,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [TokenTree], around: Span) -> Self {
        Self { tokens, at: 0, around }
    }

    pub fn rest(&self) -> &'a [TokenTree] {
        &self.tokens[self.at..]
    }

    pub fn position(&self) -> usize {
        self.at
    }

    pub fn since(&self, start: usize) -> &'a [TokenTree] {
        &self.tokens[start..self.at]
    }

    pub fn peek(&self) -> Option<&'a TokenTree> {
        self.rest().first()
    }

    pub fn is_done(&self) -> bool {
        self.rest().is_empty()
    }

    /// The next token's span, or the last one's at the end.
    pub fn span(&self) -> Span {
        self.peek().or(self.tokens.last()).map_or(self.around, TokenTree::span)
    }

    pub fn take(&mut self, count: usize) -> &'a [TokenTree] {
        let start = self.at;
        self.at = (start + count).min(self.tokens.len());
        self.since(start)
    }

    pub fn take_until(&mut self, stops: impl Fn(&TokenTree) -> bool) -> &'a [TokenTree] {
        self.take(tokens::scan(self.rest(), stops))
    }

    pub fn sees(&self, operator: &str) -> bool {
        tokens::starts_with(self.rest(), operator)
    }

    pub fn sees_word(&self, word: &str) -> bool {
        self.peek().is_some_and(|token| tokens::is_word(token, word))
    }

    pub fn eat(&mut self, operator: &str) -> bool {
        self.sees(operator) && !self.take(operator.len()).is_empty()
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.sees_word(word) && !self.take(1).is_empty()
    }

    pub fn group(&mut self, delimiter: Delimiter) -> Option<&'a Group> {
        let group = tokens::group(self.peek()?, delimiter)?;
        self.at += 1;
        Some(group)
    }

    pub fn ident(&mut self) -> Option<&'a Ident> {
        let TokenTree::Ident(ident) = self.peek()? else { return None };
        self.at += 1;
        Some(ident)
    }

    /// An identifier that can be a field of the model.
    pub fn name(&mut self, advice: &str) -> Result<Ident> {
        let error = self.expected("a name", advice);
        let ident = self.ident().filter(|ident| syn::parse2::<Ident>(TokenTree::from((*ident).clone()).into()).is_ok());
        ident.cloned().ok_or(error)
    }

    pub fn expected(&self, what: &str, advice: &str) -> Diagnostic {
        let problem = match self.peek() {
            Some(_) => format!("expected {what} here"),
            None => format!("expected {what} after this"),
        };
        Diagnostic::new(self.span(), problem, advice)
    }

    pub fn finish(&self, advice: &str) -> Result<()> {
        if self.is_done() { Ok(()) } else { Err(Diagnostic::new(Place::of(self.rest()), "unexpected tokens", advice)) }
    }
}
