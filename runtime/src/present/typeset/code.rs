//! Names and pieces of Rust as mathematics. Rust that does not read as mathematics is set as code.

use super::symbols::{NEGATIVE, greek};
use super::template::tex;
use super::{Class, Font, Node};

/// The endings of the names that a rule gives its coefficients.
const COEFFICIENTS: [&str; 2] = ["base", "slope"];

/// A letter, Latin or Greek.
fn letter(word: &str) -> Option<Node> {
    let is_latin = word.len() == 1 && word.chars().all(|character| character.is_ascii_alphabetic());
    greek(word).map(Node::Symbol).or(is_latin.then(|| Node::text(Font::Letter, word)))
}

/// `mu_balance_3` has its suffix as a superscript, which leaves the subscript to its indices.
fn name(word: &str) -> Node {
    let split = word.find(|character: char| character == '_' || character.is_ascii_digit()).unwrap_or(word.len());
    let suffix: Vec<&str> = word[split..].split('_').filter(|part| !part.is_empty()).collect();
    match (letter(&word[..split]), &suffix[..]) {
        (Some(letter), _) if split == word.len() => letter,
        // A bare number would read as a power.
        (Some(letter), [only]) if only.parse::<u64>().is_ok() => {
            letter.above(Node::text(Font::Number, *only).parenthesized())
        }
        (Some(letter), [_, ..]) => letter.above(Node::text(Font::Prose, suffix.join(","))),
        _ => match word.rsplit_once('_').filter(|(stem, ending)| !stem.is_empty() && COEFFICIENTS.contains(ending)) {
            Some((stem, ending)) => Node::text(Font::Name, stem).above(Node::text(Font::Prose, ending)),
            None => Node::text(Font::Name, word),
        },
    }
}

pub(super) fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(super) fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_word_part)
}

/// Rust, and the template that stands for it.
const OPERATORS: [(&str, &str); 22] = [
    ("...", r"\dots"),
    ("..=", "{:}"),
    ("..", "{:}"),
    ("!=", r"\ne"),
    ("==", "="),
    ("<=", r"\le"),
    (">=", r"\ge"),
    ("&&", r"\wedge"),
    ("||", r"\vee"),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", r"\cdot"),
    ("/", "/"),
    ("%", r"\bmod"),
    ("!", r"\neg"),
    ("&", ""),
    (",", ","),
    (" as f64", ""),
    (" as usize", ""),
    (" ", ""),
];

/// Each acts on the operand before it.
const METHODS: [(&str, &str); 5] = [
    (".len()", r"\left\lvert #0 \right\rvert"),
    (".abs()", r"\left\lvert #0 \right\rvert"),
    (".sqrt()", r"\sqrt{#0}"),
    (".iter()", "#0"),
    (".clone()", "#0"),
];

fn ends_in_operand(items: &[Node]) -> bool {
    items.last().is_some_and(|last| matches!(last.class(), Class::Letter | Class::Upright))
}

/// The number, name or string that `rest` begins with, and its length.
fn operand(rest: &str) -> Option<(Node, usize)> {
    let end_of = |is_part: fn(char) -> bool| rest.find(|character| !is_part(character)).unwrap_or(rest.len());
    if let Some(inside) = rest.strip_prefix('"') {
        let end = inside.find(['"', '\\']).filter(|&end| inside[end..].starts_with('"'))?;
        Some((Node::text(Font::Prose, &inside[..end]), end + 2))
    } else if rest.starts_with(|first: char| first.is_ascii_digit()) {
        let end = end_of(|character| character.is_ascii_digit() || character == '.');
        let end = rest[..end].find("..").unwrap_or(end);
        Some((Node::text(Font::Number, &rest[..end]), end))
    } else {
        let end = end_of(is_word_part);
        (end > 0).then(|| (name(&rest[..end]), end))
    }
}

/// Reads Rust up to the bracket `close`, or to its end. `None` if it does not read as mathematics.
fn translate(rest: &mut &str, close: Option<char>) -> Option<Node> {
    let mut items: Vec<Node> = Vec::new();
    while let Some(first) = rest.chars().next() {
        let known = |table: &[(&'static str, &'static str)]| table.iter().copied().find(|own| rest.starts_with(own.0));
        let (method, operator, follows) = (known(&METHODS), known(&OPERATORS), ends_in_operand(&items));
        if Some(first) == close {
            *rest = &rest[1..];
            return Some(Node::row(items));
        } else if let Some((code, template)) = method.filter(|_| follows) {
            let subject = match items.pop()? {
                Node::Fenced(open, inside, _) if open.latex == "(" && template != "#0" => *inside,
                other => other,
            };
            items.push(tex(template, [subject]));
            *rest = &rest[code.len()..];
        } else if let Some((code, template)) = operator {
            match code {
                "-" if !follows => items.push(Node::Symbol(&NEGATIVE)),
                "*" if !follows => {}
                _ => items.extend_from_slice(tex(template, []).items()),
            }
            *rest = &rest[code.len()..];
        } else if first == '[' && follows {
            let mut indices = Vec::new();
            while let Some(inside) = rest.strip_prefix('[') {
                *rest = inside;
                indices.push(translate(rest, Some(']'))?);
            }
            let base = items.pop()?;
            items.push(base.below(Node::joined(indices, ",")));
        } else if follows {
            return None;
        } else if let Some(at) = "([{".find(first) {
            *rest = &rest[1..];
            let inside = translate(rest, ")]}".chars().nth(at))?;
            let is_condition = inside.items().iter().any(|item| item.class() == Class::Relation);
            items.push(match first {
                '[' => tex(r"\left\{ #0 \right\}", [inside]),
                // Iverson's bracket, which is 1 where the condition holds and 0 elsewhere.
                '{' if is_condition => tex(r"\left[ #0 \right]", [inside]),
                '{' if inside.items().len() == 1 => inside,
                _ => inside.parenthesized(),
            });
        } else {
            let (node, length) = operand(rest)?;
            items.push(node);
            *rest = &rest[length..];
        }
    }
    close.is_none().then(|| Node::row(items))
}

/// Deeper brackets than this are set as code, which keeps the recursion short.
const DEEPEST: usize = 32;

pub(super) fn code(text: &str) -> Node {
    let depths = text.chars().scan(0_usize, |depth, character| {
        *depth = (*depth + usize::from("([{".contains(character))).saturating_sub(")]}".contains(character).into());
        Some(*depth)
    });
    match text {
        "f64::INFINITY" => tex(r"\infty", []),
        "f64::NEG_INFINITY" => negated(tex(r"\infty", [])),
        _ if depths.max() > Some(DEEPEST) => Node::text(Font::Code, text),
        _ => translate(&mut &*text, None).unwrap_or_else(|| Node::text(Font::Code, text)),
    }
}

pub(super) fn negated(node: Node) -> Node {
    Node::row([Node::Symbol(&NEGATIVE), node])
}

/// The first and last of `a..b` or `a..=b`, where each is written.
pub(super) fn range(text: &str) -> Option<(Option<Node>, Option<Node>)> {
    let is_outside = |at: usize| {
        let count = |marks: &[char]| text[..at].matches(marks).count();
        count(&['(', '[', '{']) == count(&[')', ']', '}']) && count(&['"']) % 2 == 0
    };
    let at = text.match_indices("..").map(|(at, _)| at).find(|&at| is_outside(at))?;
    let (start, end) = (text[..at].trim(), text[at + 2..].trim());
    let last = match (end.strip_prefix('='), end.parse::<i64>()) {
        (Some(last), _) => Some(code(last.trim())),
        (_, Ok(end)) => Some(code(&end.saturating_sub(1).to_string())),
        _ if end.is_empty() => None,
        _ if let Some(rest) = end.strip_suffix(" - 1") => Some(tex("#0 - 2", [code(rest)])),
        _ => Some(end.strip_suffix(" + 1").map_or_else(|| tex("#0 - 1", [code(end)]), code)),
    };
    Some(((!start.is_empty()).then(|| code(start)), last))
}

/// One index. A slice shows its first and last positions.
pub(super) fn index(text: &str) -> Node {
    match range(text) {
        None => code(text),
        Some((None, None)) => tex(r"{\cdot}", []),
        Some((first, last)) => tex("#0 {:} #1", [first.unwrap_or_else(|| code("0")), last.unwrap_or_default()]),
    }
}
