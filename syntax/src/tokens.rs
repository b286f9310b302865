//! Looking at runs of tokens: operators, ranges, commas, and their text.

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

/// The tokens of a stream, with the invisible groups that `macro_rules!` puts around single tokens removed.
pub fn list(stream: TokenStream) -> Vec<TokenTree> {
    let unwrap = |token: TokenTree| match group(&token, Delimiter::None).map(|group| list(group.stream())) {
        Some(mut inner) if inner.len() == 1 => inner.remove(0),
        _ => token,
    };
    stream.into_iter().map(unwrap).collect()
}

/// The contents of `tokens` if they are one invisible group, such as a `$range:expr`.
pub fn ungroup(tokens: &[TokenTree]) -> Vec<TokenTree> {
    match tokens {
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::None => ungroup(&list(group.stream())),
        _ => tokens.to_vec(),
    }
}

pub fn group(token: &TokenTree, delimiter: Delimiter) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

pub fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

/// Whether `tokens` begin with the characters of `operator`, written together.
pub fn starts_with(tokens: &[TokenTree], operator: &str) -> bool {
    operator.len() <= tokens.len()
        && operator.chars().zip(tokens).enumerate().all(|(position, (character, token))| {
            matches!(token, TokenTree::Punct(punct) if punct.as_char() == character
                && (position + 1 == operator.len() || punct.spacing() == Spacing::Joint))
        })
}

pub fn find_range(tokens: &[TokenTree]) -> Option<usize> {
    (0..tokens.len()).find(|&at| starts_with(&tokens[at..], ".."))
}

/// The length of the `<...>` that `tokens` begin with.
pub fn angle_length(tokens: &[TokenTree]) -> usize {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate() {
        if is_punct(token, '<') {
            depth += 1;
        } else if is_punct(token, '>') && !(at > 0 && starts_with(&tokens[at - 1..], "->")) {
            depth -= 1;
        }
        if depth <= 0 {
            return at + 1;
        }
    }
    tokens.len()
}

/// The first position outside any `::<...>` whose token `stops`, or else the length.
pub fn scan(tokens: &[TokenTree], stops: impl Fn(&TokenTree) -> bool) -> usize {
    let mut at = 0;
    while at < tokens.len() && !stops(&tokens[at]) {
        at += if starts_with(&tokens[at..], "::<") { 2 + angle_length(&tokens[at + 2..]) } else { 1 };
    }
    at
}

/// The parts between commas. A trailing comma is allowed.
pub fn split_commas(mut tokens: &[TokenTree]) -> Vec<&[TokenTree]> {
    let mut parts = Vec::new();
    while !tokens.is_empty() {
        let end = scan(tokens, |token| is_punct(token, ','));
        parts.push(&tokens[..end]);
        tokens = tokens.get(end + 1..).unwrap_or_default();
    }
    parts
}

const KEYWORDS: &[&str] = &["in", "if", "for", "else", "let", "match", "as", "minimize", "maximize"];
const OPERATORS: &[&str] = &["..=", "..", "::", "<=", ">=", "==", "!=", "&&", "||", "->", "=>", "<<", ">>"];

/// The tokens as a person would space them.
pub fn text(tokens: &[TokenTree]) -> String {
    let mut out = String::new();
    // Whether the last token ended an operand, and whether a space may follow it.
    let (mut operand, mut spaced) = (false, false);
    let mut at = 0;
    while at < tokens.len() {
        let rest = &tokens[at..];
        let mut length = 1;
        let (piece, before, after, is_operand) = match &rest[0] {
            TokenTree::Group(group) => {
                let attaches = operand && matches!(group.delimiter(), Delimiter::Bracket | Delimiter::Parenthesis);
                (group_text(group), !attaches, true, true)
            }
            TokenTree::Punct(_) if starts_with(rest, "::<") => {
                length = 2 + angle_length(&rest[2..]);
                (rest[..length].iter().map(ToString::to_string).collect(), false, true, true)
            }
            TokenTree::Punct(punct) => {
                let operator = OPERATORS.iter().find(|operator| starts_with(rest, operator));
                let piece = operator.map_or_else(|| punct.to_string(), ToString::to_string);
                length = piece.len();
                let (before, after, is_operand) = match piece.as_str() {
                    "," | ";" | ":" => (false, true, false),
                    "?" => (false, true, true),
                    "!" if operand => (false, false, true),
                    "." | "::" | ".." | "..=" | "^" => (!operand, false, false),
                    "-" | "*" | "&" | "!" | "'" if !operand => (true, false, false),
                    _ => (true, true, false),
                };
                (piece, before, after, is_operand)
            }
            word if at == 0 && is_word(word, "forall") => (word.to_string(), true, true, false),
            word => (word.to_string(), true, true, !KEYWORDS.iter().any(|keyword| is_word(word, keyword))),
        };
        if spaced && before {
            out.push(' ');
        }
        out.push_str(&piece);
        (operand, spaced) = (is_operand, after);
        at += length;
    }
    out
}

fn group_text(group: &Group) -> String {
    let tokens = list(group.stream());
    let inner = text(&tokens);
    match group.delimiter() {
        Delimiter::Bracket => format!("[{inner}]"),
        Delimiter::Brace => format!("{{ {inner} }}"),
        Delimiter::None if find_range(&tokens).is_some() => inner,
        Delimiter::Parenthesis | Delimiter::None => format!("({inner})"),
    }
}
