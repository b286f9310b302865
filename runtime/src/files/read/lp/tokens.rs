//! The words of an LP file. Line breaks separate them as spaces do, and a backslash starts a comment.

use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    /// With no sign.
    Number,
    /// `1` or `-1`.
    Sign(f64),
    /// How the left side compares with the right.
    Relation(Ordering),
    /// One of `: * ^ [ ] / ;`, or `>` for the arrow of an indicator.
    Mark(char),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    /// The file from its start on.
    onwards: &'a str,
}

impl<'a> Token<'a> {
    /// The name of a row that starts here, and the place after its colon. Solvers write names such as `001` and `R-7`.
    pub fn label(&self) -> Option<(&'a str, Tokens<'a>)> {
        let length =
            self.onwards.bytes().take_while(|byte| !byte.is_ascii_whitespace() && !b":<>=\\".contains(byte)).count();
        let (name, rest) = self.onwards.split_at(length);
        let mut after = Tokens { rest, line: self.line };
        (length > 0 && after.next().kind == Kind::Mark(':')).then_some((name, after))
    }

    /// Whether it is a name that is one of these words, in any letter case.
    pub fn is(&self, words: &[&str]) -> bool {
        self.kind == Kind::Name && words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }
}

/// A place in the text. Copying one looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || b"+-*^<>=:[]\\".contains(&byte)
}

/// The length of an exponent that starts with one of the letters, or 0.
fn exponent(bytes: &[u8], letters: &[u8]) -> usize {
    let start = 1 + usize::from(matches!(bytes.get(1), Some(b'+' | b'-')));
    let digits = bytes.iter().skip(start).take_while(|byte| byte.is_ascii_digit()).count();
    if digits > 0 && letters.contains(&bytes[0]) { start + digits } else { 0 }
}

/// Gurobi writes indices in brackets, as in `ship[2,-1]`.
fn name_length(bytes: &[u8]) -> usize {
    let mut length = 0;
    loop {
        length += bytes[length..].iter().take_while(|&&byte| !ends_name(byte)).count();
        let is_inside = |byte: &&u8| !byte.is_ascii_whitespace() && !b"[]^".contains(byte);
        let inside = || bytes[length + 1..].iter().take_while(is_inside).count();
        match (bytes.get(length) == Some(&b'[')).then(|| length + 1 + inside()) {
            Some(close) if bytes.get(close) == Some(&b']') => length = close + 1,
            _ => return length,
        }
    }
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1 }
    }

    fn skip_blanks(&mut self) {
        loop {
            let blanks = self.rest.bytes().take_while(u8::is_ascii_whitespace).count();
            let breaks = self.rest[..blanks].bytes().filter(|&byte| byte == b'\n').count();
            self.rest = &self.rest[blanks..];
            self.line += if self.rest.is_empty() { 0 } else { breaks };
            if !self.rest.starts_with('\\') {
                return;
            }
            self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
        }
    }

    pub fn next(&mut self) -> Token<'a> {
        self.skip_blanks();
        let bytes = self.rest.as_bytes();
        let (kind, length) = match *bytes {
            [] => (Kind::End, 0),
            [b'-', b'>', ..] => (Kind::Mark('>'), 2),
            [b'+', ..] => (Kind::Sign(1.0), 1),
            [b'-', ..] => (Kind::Sign(-1.0), 1),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Ordering::Less), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Ordering::Greater), 2),
            [b'=', b'=', ..] => (Kind::Relation(Ordering::Equal), 2),
            [sign @ (b'<' | b'=' | b'>'), ..] => (Kind::Relation(sign.cmp(&b'=')), 1),
            [mark @ (b':' | b'*' | b'^' | b'[' | b']' | b'/' | b';'), ..] => (Kind::Mark(mark.into()), 1),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let digits = bytes.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
                (Kind::Number, digits + exponent(&bytes[digits..], b"eE"))
            }
            _ => (Kind::Name, name_length(bytes)),
        };
        let (onwards, (text, rest)) = (self.rest, self.rest.split_at(length));
        self.rest = rest;
        Token { kind, text, line: self.line, onwards }
    }

    /// Fortran's exponent, if one comes next with no space, and the place after it. `1D3` is also 1 times `D3`, so only the
    /// parser knows whether to take it.
    pub fn fortran_exponent(&self) -> Option<(&'a str, Self)> {
        let (text, rest) = self.rest.split_at(exponent(self.rest.as_bytes(), b"dD"));
        (!text.is_empty() && rest.bytes().next().is_none_or(ends_name)).then_some((text, Self { rest, ..*self }))
    }
}
