//! Expressions, with the precedence of mathematics.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = "-" signed | operand [ "^" signed ]
//! operand = (number | name | call | list | "(" sum ")" | Rust) { "[" indices "]" }
//! ```

use proc_macro2::{Delimiter, Group, Literal, TokenTree};

use super::clause::clauses;
use super::cursor::Cursor;
use super::{MAX_DEPTH, nesting_error};
use crate::diagnostic::{Diagnostic, Place, Result};
use crate::function::{self, Function};
use crate::tokens::{self, is_punct, is_word};
use crate::tree::{Expression, Kind, Operator, Rust, Subscript};

const OPERAND: &str = "write a number, a name, a call, or Rust in `{ braces }`";

pub fn expression(cursor: &mut Cursor) -> Result<Expression> {
    sum(cursor, 0)
}

/// Comma-separated expressions, or one `e for ...`, which comes back as a `Gather` of no function.
pub fn arguments(group: &Group) -> Result<Vec<Expression>> {
    Ok(match items(group, None, 0)? {
        Kind::List(items) => items,
        kind => vec![Expression { kind, place: group.span().into() }],
    })
}

fn sum(cursor: &mut Cursor, depth: usize) -> Result<Expression> {
    chain(cursor, [("+", Operator::Add), ("-", Operator::Subtract)], |cursor| product(cursor, depth))
}

fn product(cursor: &mut Cursor, depth: usize) -> Result<Expression> {
    chain(cursor, [("*", Operator::Multiply), ("/", Operator::Divide)], |cursor| signed(cursor, depth))
}

fn chain(
    cursor: &mut Cursor,
    operators: [(&str, Operator); 2],
    operand: impl Fn(&mut Cursor) -> Result<Expression>,
) -> Result<Expression> {
    let first = operand(cursor)?;
    let mut rest = Vec::new();
    while let Some(&(_, operator)) = operators.iter().find(|(text, _)| cursor.eat(text)) {
        rest.push((operator, operand(cursor)?));
    }
    let Some((_, last)) = rest.last() else { return Ok(first) };
    Ok(Expression { place: first.place.to(last.place), kind: Kind::Chain(Box::new(first), rest) })
}

fn signed(cursor: &mut Cursor, depth: usize) -> Result<Expression> {
    if depth > MAX_DEPTH {
        return Err(nesting_error(cursor.span()));
    }
    let start = Place::from(cursor.span());
    if cursor.eat("-") {
        let inner = signed(cursor, depth + 1)?;
        return Ok(Expression { place: start.to(inner.place), kind: Kind::Negate(Box::new(inner)) });
    }
    // Data is always borrowed, so `&` changes nothing.
    if cursor.eat("+") || cursor.eat("&") {
        return signed(cursor, depth + 1);
    }
    let base = operand(cursor, depth)?;
    reject_foreign_operator(cursor)?;
    if !cursor.eat("^") {
        return Ok(base);
    }
    let exponent = signed(cursor, depth + 1)?;
    Ok(Expression { place: base.place.to(exponent.place), kind: Kind::Power(Box::new(base), Box::new(exponent)) })
}

fn reject_foreign_operator(cursor: &Cursor) -> Result<()> {
    let advice = [
        ("**", "write `^` for a power"),
        ("%", "put Rust arithmetic in braces: `{ i % 2 }`"),
        ("@", "write `*` for a matrix product"),
        ("&&", "write two constraints, or a chain such as `a <= b <= c`"),
        ("||", "model a choice between constraints with a binary variable"),
    ];
    match advice.iter().find(|(operator, _)| cursor.sees(operator)) {
        Some((operator, advice)) => {
            let place = Place::of(&cursor.rest()[..operator.len()]);
            Err(Diagnostic::new(place, format!("`{operator}` is not an operator of the language"), advice))
        }
        None => Ok(()),
    }
}

fn operand(cursor: &mut Cursor, depth: usize) -> Result<Expression> {
    let start = cursor.position();
    let mut dereferenced = false;
    while cursor.eat("*") {
        dereferenced = true;
    }
    skip_primary(cursor)?;
    // Everything up to the last field, method or cast is Rust. The brackets after it are ours.
    let mut end = cursor.clone();
    loop {
        if cursor.group(Delimiter::Bracket).is_some() && !dereferenced {
            continue;
        }
        let skipped = skip_rust_suffix(cursor);
        end = if skipped || dereferenced { cursor.clone() } else { end };
        if !skipped && cursor.peek().and_then(|token| tokens::group(token, Delimiter::Bracket)).is_none() {
            break;
        }
    }
    let (written, brackets) = (end.since(start), cursor.since(end.position()));
    let base = Expression { kind: primary(written, depth)?, place: Place::of(written) };
    if brackets.is_empty() {
        return Ok(base);
    }
    if let Some(extra) = brackets.get(MAX_DEPTH) {
        return Err(nesting_error(extra.span()));
    }
    let groups = brackets.iter().filter_map(|token| tokens::group(token, Delimiter::Bracket));
    let subscripts = groups.map(subscript).collect::<Result<_>>()?;
    Ok(Expression { place: Place::of(cursor.since(start)), kind: Kind::Index(Box::new(base), subscripts) })
}

/// Steps over a literal, a group, an `if` or `match`, or a path with its call or macro arguments.
fn skip_primary(cursor: &mut Cursor) -> Result<()> {
    match cursor.peek() {
        Some(TokenTree::Group(_) | TokenTree::Literal(_)) => {
            cursor.take(1);
        }
        Some(token) if is_word(token, "if") || is_word(token, "match") => loop {
            cursor.take_until(|token| tokens::group(token, Delimiter::Brace).is_some());
            cursor.take(1);
            if !cursor.eat_word("else") {
                break;
            }
        },
        Some(token @ TokenTree::Ident(_)) if !is_word(token, "for") && !is_word(token, "in") => skip_call(cursor),
        _ if cursor.sees("::") => skip_call(cursor),
        _ => return Err(cursor.expected("an expression", OPERAND)),
    }
    Ok(())
}

fn skip_path(cursor: &mut Cursor) {
    cursor.ident();
    while cursor.eat("::") {
        if cursor.sees("<") {
            cursor.take(tokens::angle_length(cursor.rest()));
        } else {
            cursor.ident();
        }
    }
}

fn skip_call(cursor: &mut Cursor) {
    skip_path(cursor);
    if matches!(cursor.rest(), [bang, TokenTree::Group(_), ..] if is_punct(bang, '!')) {
        cursor.take(2);
    } else {
        cursor.group(Delimiter::Parenthesis);
    }
}

/// Steps over one `.field`, `.method(..)`, `?` or `as type`.
fn skip_rust_suffix(cursor: &mut Cursor) -> bool {
    if !cursor.sees("..") && cursor.eat(".") {
        if matches!(cursor.peek(), Some(TokenTree::Literal(_))) {
            cursor.take(1);
        } else {
            skip_path(cursor);
        }
        cursor.group(Delimiter::Parenthesis);
        true
    } else if cursor.eat_word("as") {
        skip_path(cursor);
        true
    } else {
        cursor.eat("?")
    }
}

fn primary(written: &[TokenTree], depth: usize) -> Result<Kind> {
    let rust = || Kind::Rust(Rust::new(written));
    match written {
        [TokenTree::Literal(literal)] => number(literal),
        [TokenTree::Ident(name)] => Ok(Kind::Name(name.clone())),
        [TokenTree::Ident(name), TokenTree::Group(group)] if group.delimiter() == Delimiter::Parenthesis => {
            match function::named(&name.to_string()) {
                Some(function) if function.takes_data => call(function, group, depth),
                Some(function) => Ok(Kind::Either(Rust::new(written), Box::new(call(function, group, depth)))),
                None if name == "at" => Ok(Kind::Either(Rust::new(written), Box::new(scenario(group, depth)))),
                None => Ok(rust()),
            }
        }
        [TokenTree::Group(group)] => match group.delimiter() {
            Delimiter::Parenthesis => parenthesized(group, depth),
            Delimiter::None => Ok(parenthesized(group, depth).unwrap_or_else(|_| rust())),
            Delimiter::Bracket if !group.stream().into_iter().any(|token| is_punct(&token, ';')) => {
                items(group, None, depth)
            }
            Delimiter::Bracket | Delimiter::Brace => Ok(rust()),
        },
        _ => Ok(rust()),
    }
}

fn parenthesized(group: &Group, depth: usize) -> Result<Kind> {
    let inside = tokens::list(group.stream());
    let mut cursor = Cursor::new(&inside, group.span());
    let inner = sum(&mut cursor, depth + 1)?;
    reject_juxtaposition(&cursor)?;
    cursor.finish("parentheses hold one expression; write `[a, b]` for a vector and `sum(e for ...)` for a sum")?;
    Ok(inner.kind)
}

/// The sides of `probability(a <= b <= c)`, from the least to the greatest.
fn event(group: &Group, depth: usize) -> Result<Vec<Expression>> {
    const USAGE: &str = "write `probability(a <= b)`; the sides may be vectors, whose rows then hold together";
    let inside = tokens::list(group.stream());
    let mut cursor = Cursor::new(&inside, group.span());
    let mut sides = vec![sum(&mut cursor, depth + 1)?];
    let sign = if cursor.sees(">=") { ">=" } else { "<=" };
    while cursor.eat(sign) {
        sides.push(sum(&mut cursor, depth + 1)?);
    }
    if sides.len() == 1 {
        return Err(cursor.expected("`<=` or `>=`", USAGE));
    }
    cursor.finish(USAGE)?;
    if sign == ">=" {
        sides.reverse();
    }
    Ok(sides)
}

fn call(function: &'static Function, group: &Group, depth: usize) -> Result<Kind> {
    if function.name == "probability" {
        return Ok(Kind::Call(function, event(group, depth)?));
    }
    Ok(match items(group, Some(function), depth)? {
        Kind::List(arguments) => Kind::Call(function, arguments),
        gather => gather,
    })
}

/// The inside of `at(e, d = value, ...)`.
fn scenario(group: &Group, depth: usize) -> Result<Kind> {
    const USAGE: &str = "write `at(e, d = value)`, where `d` is the parameter of a `forall`";
    let inside = tokens::list(group.stream());
    let mut cursor = Cursor::new(&inside, group.span());
    let (value, mut settings) = (sum(&mut cursor, depth + 1)?, Vec::new());
    while cursor.eat(",") && !cursor.is_done() {
        let name = cursor.name(USAGE)?;
        if cursor.sees("==") || !cursor.eat("=") {
            return Err(cursor.expected("`=`", USAGE));
        }
        let parameter = Expression { place: name.span().into(), kind: Kind::Name(name) };
        settings.push((parameter, sum(&mut cursor, depth + 1)?));
    }
    cursor.finish(USAGE)?;
    if settings.is_empty() {
        return Err(cursor.expected("a scenario", USAGE));
    }
    Ok(Kind::At(Box::new(value), settings))
}

fn items(group: &Group, function: Option<&'static Function>, depth: usize) -> Result<Kind> {
    let inside = tokens::list(group.stream());
    let mut cursor = Cursor::new(&inside, group.span());
    let mut items = Vec::new();
    while !cursor.is_done() {
        let item = sum(&mut cursor, depth + 1)?;
        if items.is_empty() && cursor.sees_word("for") {
            return Ok(Kind::Gather(function, Box::new(item), clauses(&mut cursor)?));
        }
        items.push(item);
        reject_juxtaposition(&cursor)?;
        if !cursor.eat(",") {
            cursor.finish("separate items with commas; `e for ...` stands alone, or in its own `[brackets]`")?;
        }
    }
    Ok(Kind::List(items))
}

/// An operand straight after another, as in `2 x` or `2(x + y)`.
pub fn reject_juxtaposition(cursor: &Cursor) -> Result<()> {
    match cursor.peek() {
        None | Some(TokenTree::Punct(_)) => Ok(()),
        Some(token) if ["for", "if", "in"].iter().any(|word| is_word(token, word)) => Ok(()),
        Some(token) => Err(Diagnostic::new(
            token.span(),
            "an operator is missing before this",
            "write `*` for a product, or end the statement before it with `;`",
        )),
    }
}

fn subscript(group: &Group) -> Result<Subscript> {
    let inside = tokens::list(group.stream());
    let parts = tokens::split_commas(&inside);
    if parts.is_empty() || parts.iter().any(|part| part.is_empty() || matches!(part, [only] if is_punct(only, ':'))) {
        return Err(Diagnostic::new(
            group.span(),
            "an index is missing",
            "write `x[i]`, or `y[i, ..]` for a whole row",
        ));
    }
    Ok(Subscript { indices: parts.into_iter().map(Rust::new).collect(), place: group.span().into() })
}

fn number(literal: &Literal) -> Result<Kind> {
    let error = |problem: String, advice: String| Diagnostic::new(literal.span(), problem, advice);
    let parsed = syn::Lit::new(literal.clone());
    let (digits, suffix) = match &parsed {
        syn::Lit::Int(integer) => (integer.base10_digits(), integer.suffix()),
        syn::Lit::Float(float) => (float.base10_digits(), float.suffix()),
        _ => return Err(error(format!("`{literal}` is not a number"), OPERAND.into())),
    };
    let is_type = suffix
        .strip_prefix(['f', 'i', 'u'])
        .is_some_and(|width| ["8", "16", "32", "64", "128", "size"].contains(&width));
    if !suffix.is_empty() && !is_type {
        return Err(error(format!("`{literal}` has no operator"), format!("write `{digits} * {suffix}`")));
    }
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(Kind::Number(value)),
        _ => Err(error(format!("`{literal}` is too large"), "write `f64::INFINITY` for no limit".into())),
    }
}
