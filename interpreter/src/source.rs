//! Cuts a source into its lines of data and its model.

use hedgerow_syntax::diagnostic::Place;
use hedgerow_syntax::tokens::{self, is_punct, is_word};
use proc_macro2::{Delimiter, LexError, TokenStream, TokenTree};

use crate::limits::SOURCE_BYTES;
use crate::problem::{Position, Problem};

pub struct Source {
    /// Each `let` or `const`, with its `;`.
    pub data: Vec<Vec<TokenTree>>,
    pub model: TokenStream,
}

pub fn split(source: &str) -> Result<Source, Problem> {
    if source.len() > SOURCE_BYTES {
        let message = format!("the source has {} bytes, above the limit of {SOURCE_BYTES}", source.len());
        return Err(Problem::new(Place::of(&[]), message));
    }
    let all = tokens::list(source.parse().map_err(|error| unreadable(source, &error))?);
    let (mut rest, mut data) = (&all[..], Vec::new());
    while let Some(first) = rest.first() {
        if let Some((model, after)) = wrapped(rest) {
            return match after.iter().position(|token| !is_punct(token, '?') && !is_punct(token, ';')) {
                Some(at) => Err(Problem::new(Place::of(&after[at..]), "nothing may follow the model")),
                None => Ok(Source { data, model }),
            };
        }
        let is_label = tokens::starts_with(&rest[1..], ":");
        if is_label || !["let", "const", "use"].iter().any(|word| is_word(first, word)) {
            break;
        }
        let line;
        (line, rest) =
            rest.split_at(rest.iter().position(|token| is_punct(token, ';')).map_or(rest.len(), |at| at + 1));
        if !is_word(first, "use") {
            data.push(line.to_vec());
        }
    }
    Ok(Source { data, model: rest.iter().cloned().collect() })
}

/// The inside of `model! { }` or `let name = model! { }`, if the tokens start so, and what follows it.
fn wrapped(tokens: &[TokenTree]) -> Option<(TokenStream, &[TokenTree])> {
    let call = match tokens {
        [word, _, equals, call @ ..] if is_word(word, "let") && is_punct(equals, '=') => call,
        _ => tokens,
    };
    let [name, bang, body, after @ ..] = call else { return None };
    let body = tokens::group(body, Delimiter::Brace).filter(|_| is_word(name, "model") && is_punct(bang, '!'))?;
    Some((body.stream(), after))
}

/// The lexer gives a place and no reason, so the character there must tell it.
fn unreadable(source: &str, error: &LexError) -> Problem {
    let start = Position::from(error.span().start());
    let found = source.split('\n').nth(start.line - 1).and_then(|line| line.chars().nth(start.column - 1));
    let message = match found {
        Some(bracket @ ('(' | '[' | '{')) => format!("this `{bracket}` is never closed"),
        Some(bracket @ (')' | ']' | '}')) => format!("this `{bracket}` does not match the bracket that is open"),
        Some('"' | '\'') => "this quotation is never closed, or has an unknown escape".into(),
        Some('≤') => "`≤` is not a comparison\nhelp: write `<=`".into(),
        Some('≥') => "`≥` is not a comparison\nhelp: write `>=`".into(),
        Some(other) => format!("the text cannot be read from this `{other}` on"),
        None => "the text cannot be read from here on".into(),
    };
    Problem { start, end: Position { column: start.column + 1, ..start }, message }
}
