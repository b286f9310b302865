//! Statements. Each is first cut out of its block, so that an error in one leaves the others intact.

use proc_macro2::{Delimiter, Group, TokenTree};

use super::clause::clauses;
use super::cursor::Cursor;
use super::declaration::{declaration, interval};
use super::expression::{expression, reject_juxtaposition};
use crate::diagnostic::{Diagnostic, Diagnostics, Place, Result, closest};
use crate::tokens::{self, is_punct, is_word};
use crate::tree::{Binder, Comparison, Constraint, Expression, Name, Range, Rust, Statement, StatementKind};

const KEYWORDS: [&str; 7] = ["var", "exists", "set", "forall", "minimize", "maximize", "let"];
const SET: &str = "write `set U = { u[n] | constraint; constraint };`";
const AMBIGUITY: &str = "write `ambiguity P = { z[n] | z >= 0; expect(z) == mean };`";
const FORALL: &str = "write `forall u in U { ... }`, where `U` is a set or `lo..=hi`";

pub fn block(mut rest: &[TokenTree], diagnostics: &mut Diagnostics) -> Vec<Statement> {
    let mut statements = Vec::new();
    while let Some(first) = rest.first() {
        if is_punct(first, ';') {
            rest = &rest[1..];
            continue;
        }
        let (written, head);
        (written, rest) = rest.split_at(extent(rest));
        let opens_block = keyword(written).is_some_and(|word| ["for", "if", "forall"].contains(&word));
        head = if opens_block { &written[..body_position(written).unwrap_or(written.len())] } else { written };
        let kind = statement(written, diagnostics).unwrap_or_else(|error| {
            diagnostics.push(error);
            StatementKind::Broken(declared_name(written))
        });
        let text = tokens::text(&tokens::ungroup(head));
        let anchor = head.iter().find(|token| !matches!(token, TokenTree::Literal(_))).unwrap_or(first).span();
        statements.push(Statement { kind, place: Place::of(head), anchor, text, faulty: false });
    }
    statements
}

/// The keyword that a statement starts with, or most likely meant to.
fn keyword(written: &[TokenTree]) -> Option<&'static str> {
    let [TokenTree::Ident(first), rest @ ..] = written else { return None };
    let word = first.to_string();
    let next_is_name = matches!(rest.first(), Some(token @ TokenTree::Ident(_)) if !is_word(token, "as"));
    let is_label = tokens::starts_with(rest, ":");
    match word.as_str() {
        "for" => Some("for"),
        "if" => Some("if"),
        "let" => Some("let"),
        "forall" if matches!(rest, [TokenTree::Group(_), next, ..] if is_word(next, "in") || is_punct(next, '~')) => {
            Some("forall")
        }
        "minimize" | "min" if word == "minimize" && !is_label || next_is_name => Some("minimize"),
        "maximize" | "max" if word == "maximize" && !is_label || next_is_name => Some("maximize"),
        "ambiguity" if next_is_name => Some("ambiguity"),
        "variable" if next_is_name => Some("var"),
        _ if next_is_name || rest.is_empty() => closest(&word, KEYWORDS),
        _ if rest.iter().take_while(|token| !is_punct(token, ';')).any(is_comparison) => None,
        _ => closest(&word, KEYWORDS),
    }
}

fn is_comparison(token: &TokenTree) -> bool {
    ['<', '>', '='].iter().any(|character| is_punct(token, *character))
}

/// The number of tokens in the first statement, without its `;`.
fn extent(rest: &[TokenTree]) -> usize {
    let semicolon = || rest.iter().position(|token| is_punct(token, ';')).unwrap_or(rest.len());
    match keyword(rest) {
        Some("for" | "forall") => body_position(rest).map_or_else(semicolon, |body| body + 1),
        Some("if") => {
            let mut end = 0;
            loop {
                let Some(body) = body_position(&rest[end..]) else { return semicolon().max(end) };
                end += body + 1;
                if !rest.get(end).is_some_and(|token| is_word(token, "else")) {
                    return end;
                }
            }
        }
        // The `;` after a set's braces is optional.
        Some("set" | "ambiguity")
            if rest.get(3).is_some_and(|token| tokens::group(token, Delimiter::Brace).is_some()) =>
        {
            4
        }
        _ => semicolon(),
    }
}

/// Where the braces of a block statement are: the first that cannot be an operand or a pattern of its head.
fn body_position(written: &[TokenTree]) -> Option<usize> {
    let mut in_pattern = written.first().is_some_and(|token| is_word(token, "for"));
    let mut last_braces = None;
    for at in 1..written.len() {
        let (previous, token) = (&written[at - 1], &written[at]);
        if is_punct(token, ';') {
            break;
        } else if tokens::group(token, Delimiter::Brace).is_some() {
            let after_operator = matches!(previous, TokenTree::Punct(_)) && !is_punct(previous, '?');
            if !(in_pattern || after_operator || is_word(previous, "in") || is_word(previous, "if")) {
                return Some(at);
            }
            last_braces = last_braces.or(Some(at));
        } else if is_word(token, "let") {
            in_pattern = true;
        } else if is_word(token, "in") || is_punct(token, '=') {
            in_pattern = false;
        }
    }
    last_braces
}

fn declared_name(written: &[TokenTree]) -> Option<Name> {
    let position = match keyword(written) {
        Some("var" | "exists" | "set" | "ambiguity" | "let") => 1,
        None if is_label(written) => 0,
        _ => return None,
    };
    Cursor::new(written.get(position..)?, written[0].span()).name("").ok().map(Name::from)
}

fn is_label(written: &[TokenTree]) -> bool {
    matches!(written, [TokenTree::Ident(_), rest @ ..] if tokens::starts_with(rest, ":") && !tokens::starts_with(rest, "::"))
}

fn statement(written: &[TokenTree], diagnostics: &mut Diagnostics) -> Result<StatementKind> {
    let mut cursor = Cursor::new(written, written[0].span());
    let Some(keyword) = keyword(written) else { return constraint(&mut cursor).map(StatementKind::Constraint) };
    if !cursor.sees_word(keyword) {
        diagnostics.report(
            cursor.span(),
            format!("no statement starts with `{}`", written[0]),
            format!("write `{keyword}`"),
        );
    }
    if keyword != "for" {
        cursor.take(1);
    }
    match keyword {
        "var" => declaration(&mut cursor).map(StatementKind::Var),
        "exists" => declaration(&mut cursor).map(StatementKind::Exists),
        "set" | "ambiguity" => set(&mut cursor, keyword == "ambiguity", diagnostics),
        "forall" => {
            let (head, body) = head_and_body(&mut cursor, FORALL)?;
            let binders =
                tokens::split_commas(head).into_iter().map(|part| binder(part, body)).collect::<Result<_>>()?;
            Ok(StatementKind::Forall { binders, body: braces(body, diagnostics) })
        }
        "for" => {
            let (head, body) = head_and_body(&mut cursor, "write `for i in 0..n { ... }`")?;
            let clauses = clauses(&mut Cursor::new(head, body.span()))?;
            Ok(StatementKind::For { clauses, body: braces(body, diagnostics) })
        }
        "if" => branches(written, diagnostics),
        "let" => binding(&mut cursor),
        _ => Ok(StatementKind::Objective { maximize: keyword == "maximize", value: whole_expression(&mut cursor)? }),
    }
}

fn braces(body: &Group, diagnostics: &mut Diagnostics) -> Vec<Statement> {
    block(&tokens::list(body.stream()), diagnostics)
}

fn whole_expression(cursor: &mut Cursor) -> Result<Expression> {
    let value = expression(cursor)?;
    reject_juxtaposition(cursor)?;
    cursor.finish("write one expression, such as `sum(e for i in 0..n)`, and end it with `;`")?;
    Ok(value)
}

fn head_and_body<'a>(cursor: &mut Cursor<'a>, advice: &str) -> Result<(&'a [TokenTree], &'a Group)> {
    let head = cursor.take(cursor.rest().len().saturating_sub(1));
    match cursor.group(Delimiter::Brace) {
        Some(body) if !head.is_empty() => Ok((head, body)),
        Some(body) => Err(Diagnostic::new(body.span(), "this block has no head", advice)),
        None => Err(Diagnostic::new(cursor.span(), "expected `{ ... }` after this", advice)),
    }
}

fn binder(written: &[TokenTree], body: &Group) -> Result<Binder> {
    let mut cursor = Cursor::new(written, body.span());
    let names = match cursor.group(Delimiter::Parenthesis) {
        Some(group) => block_names(group)?,
        None => vec![cursor.name(FORALL)?.into()],
    };
    let pattern = Place::of(cursor.since(0));
    let is_distributed = cursor.eat("~");
    if !(is_distributed || cursor.eat_word("in")) || cursor.is_done() {
        return Err(cursor.expected("`in` and a set", FORALL));
    }
    let range = tokens::ungroup(cursor.rest());
    let place = Place::of(&range);
    let text = tokens::text(&range);
    if tokens::find_range(&range).is_none() {
        return Ok(Binder { names, place: pattern, range: Range::Rust(Rust::new(&range)), is_distributed, text });
    } else if is_distributed {
        let advice = "write `in` for every value of an interval, or state its moments in an `ambiguity`";
        return Err(Diagnostic::new(place, "an interval is not a set of distributions", advice));
    }
    match interval(&mut Cursor::new(&range, body.span()))? {
        (Some(lower), Some(upper)) => {
            Ok(Binder { names, place: pattern, range: Range::Interval(lower, upper), is_distributed, text })
        }
        _ => Err(Diagnostic::new(place, "this interval lacks an end", "write `lo..=f64::INFINITY`")),
    }
}

fn block_names(group: &Group) -> Result<Vec<Name>> {
    const USAGE: &str = "write one name for each block of the set: `forall (z, w) in U { ... }`";
    let inside = tokens::list(group.stream());
    let mut cursor = Cursor::new(&inside, group.span());
    let mut names = vec![cursor.name(USAGE)?.into()];
    while cursor.eat(",") && !cursor.is_done() {
        names.push(cursor.name(USAGE)?.into());
    }
    cursor.finish(USAGE).map(|()| names)
}

fn set(cursor: &mut Cursor, is_distributed: bool, diagnostics: &mut Diagnostics) -> Result<StatementKind> {
    let (usage, value) = if is_distributed { (AMBIGUITY, "Ambiguity") } else { (SET, "Set") };
    let name = cursor.name(usage)?.into();
    let Some(body) = cursor.eat("=").then(|| cursor.group(Delimiter::Brace)).flatten() else {
        return Err(cursor.expected("`= { ... }`", &format!("{usage}, or give a Rust `{value}` to `forall` directly")));
    };
    let inside = tokens::list(body.stream());
    let bar = tokens::scan(&inside, |token| is_punct(token, '|'));
    let parts = if bar == 0 { vec![&inside[..0]] } else { tokens::split_commas(&inside[..bar]) };
    let blocks =
        parts.into_iter().map(|part| declaration(&mut Cursor::new(part, body.span()))).collect::<Result<_>>()?;
    Ok(StatementKind::Set {
        is_distributed,
        name,
        blocks,
        body: block(inside.get(bar + 1..).unwrap_or_default(), diagnostics),
    })
}

fn branches(mut rest: &[TokenTree], diagnostics: &mut Diagnostics) -> Result<StatementKind> {
    const USAGE: &str = "write `if condition { ... } else { ... }`";
    let mut branches = Vec::new();
    while let Some(first) = rest.first() {
        let written;
        (written, rest) = rest.split_at(body_position(rest).map_or(rest.len(), |body| body + 1));
        let mut cursor = Cursor::new(written, first.span());
        cursor.eat_word("else");
        if cursor.eat_word("if") {
            let (condition, body) = head_and_body(&mut cursor, USAGE)?;
            branches.push((Some(Rust::new(condition)), braces(body, diagnostics)));
        } else {
            let body = cursor.group(Delimiter::Brace).ok_or_else(|| cursor.expected("`{ ... }`", USAGE))?;
            Cursor::new(rest, body.span()).finish(USAGE)?;
            branches.push((None, braces(body, diagnostics)));
        }
    }
    Ok(StatementKind::If(branches))
}

fn binding(cursor: &mut Cursor) -> Result<StatementKind> {
    const USAGE: &str = "write `let name = expression;`, or `let name: Type = value;` for Rust";
    let mut head = Cursor::new(cursor.take_until(|token| is_punct(token, '=')), cursor.span());
    if !cursor.eat("=") || cursor.is_done() || head.is_done() {
        return Err(cursor.expected("`name = value`", USAGE));
    }
    let written = head.rest();
    let colon = (1..written.len()).find(|&at| {
        is_punct(&written[at], ':') && !tokens::starts_with(&written[at..], "::") && !is_punct(&written[at - 1], ':')
    });
    if matches!(written, [only @ TokenTree::Ident(_)] if !is_word(only, "_")) {
        return Ok(StatementKind::Let { name: head.name(USAGE)?.into(), value: whole_expression(cursor)? });
    }
    Ok(StatementKind::RustLet {
        pattern: Rust::new(&written[..colon.unwrap_or(written.len())]),
        annotation: colon.map(|colon| Rust::new(&written[colon + 1..])),
        value: Rust::new(cursor.rest()),
    })
}

fn constraint(cursor: &mut Cursor) -> Result<Constraint> {
    let mut label = None;
    if is_label(cursor.rest()) {
        label = Some(cursor.name("write `label: a <= b;`")?.into());
        cursor.take(1);
    }
    let written = tokens::ungroup(cursor.take_until(|token| is_word(token, "for")));
    let mut sides = Cursor::new(&written, cursor.span());
    let first = expression(&mut sides)?;
    let mut rest: Vec<(Comparison, Expression)> = Vec::new();
    while rest.is_empty() || !sides.is_done() {
        let start = sides.position();
        let comparison = comparison(&mut sides)?;
        let is_matrix = |comparison: &Comparison| matches!(comparison, Comparison::Precedes | Comparison::Succeeds);
        let mut earlier = rest.iter().map(|link| link.0);
        if let Some(other) =
            earlier.find(|other| *other != comparison && ![*other, comparison].contains(&Comparison::Equal))
        {
            let (problem, advice) = match (is_matrix(&other), is_matrix(&comparison)) {
                (false, false) => ("this chain changes direction", "write `a <= b <= c`, or two constraints"),
                (true, true) => ("this chain changes direction", "write `a << b << c`, or two constraints"),
                _ => ("this chain compares both matrices and elements", "write two constraints"),
            };
            return Err(Diagnostic::new(Place::of(sides.since(start)), problem, advice));
        }
        rest.push((comparison, expression(&mut sides)?));
    }
    Ok(Constraint { label, first, rest, clauses: clauses(cursor)? })
}

fn comparison(cursor: &mut Cursor) -> Result<Comparison> {
    if let Some(text) = [">>=", "<<="].into_iter().find(|text| cursor.sees(text)) {
        let (problem, advice) = (format!("`{text}` is not a comparison"), format!("write `{}`", &text[..2]));
        return Err(Diagnostic::new(Place::of(cursor.take(3)), problem, advice));
    }
    let comparisons = [
        ("<=", Comparison::AtMost),
        (">=", Comparison::AtLeast),
        ("==", Comparison::Equal),
        ("<<", Comparison::Precedes),
        (">>", Comparison::Succeeds),
    ];
    for (text, comparison) in comparisons {
        if cursor.eat(text) {
            return Ok(comparison);
        }
    }
    let mistakes = [
        ("=<", "is not a comparison", "write `<=`"),
        ("=>", "is not a comparison", "write `>=`"),
        ("!=", "cannot be a constraint", "write `<=` or `>=`, and choose between them with a binary variable"),
        ("=", "is not a comparison", "write `==`"),
        ("<", "is strict, and an optimum would not be attained", "write `<=`"),
        (">", "is strict, and an optimum would not be attained", "write `>=`"),
    ];
    if let Some((text, problem, advice)) = mistakes.iter().find(|(text, ..)| cursor.sees(text)) {
        return Err(Diagnostic::new(Place::of(cursor.take(text.len())), format!("`{text}` {problem}"), advice));
    }
    if cursor.sees_word("if") {
        return Err(cursor.expected("`for`", "write `if condition { constraint; }`"));
    }
    reject_juxtaposition(cursor)?;
    Err(cursor.expected("`<=`, `>=` or `==`", "write a constraint such as `a <= b;`, or `minimize e;`"))
}
