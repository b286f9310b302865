//! What follows `var` and `exists`, and opens a set: `name[axes](view): domain bounds`.

use proc_macro2::{Delimiter, Group, TokenTree};

use super::cursor::Cursor;
use super::expression::{arguments, expression, reject_juxtaposition};
use super::{MAX_DEPTH, nesting_error};
use crate::diagnostic::{Diagnostic, Place, Result, closest};
use crate::tokens::{self, is_word};
use crate::tree::{Attribute, Axis, Declaration, Domain, Expression, Rust};

const BOUNDS: &str = "write `>= lo`, `<= hi` or `in lo..=hi`, and declare one name in each statement";

/// Parses to the end of the cursor.
pub fn declaration(cursor: &mut Cursor) -> Result<Declaration> {
    let name = cursor.name("write a name, then its indices and bounds: `x[n] >= 0`")?.into();
    let (axes, filter) = cursor.group(Delimiter::Bracket).map(axes).transpose()?.unwrap_or_default();
    let view = cursor.group(Delimiter::Parenthesis).map(arguments).transpose()?;
    let view = view.map(|items| items.into_iter().map(attribute).collect());
    let mut declaration =
        Declaration { name, axes, filter, view, domain: Domain::Real, symmetric: None, lower: None, upper: None };
    while !cursor.is_done() {
        qualifier(cursor, &mut declaration)?;
    }
    Ok(declaration)
}

fn attribute(value: Expression) -> Attribute {
    Attribute { value, each: false }
}

/// One domain or bound.
fn qualifier(cursor: &mut Cursor, declaration: &mut Declaration) -> Result<()> {
    let (lower, upper) = if cursor.eat(":") {
        domain(cursor, declaration)?;
        (None, None)
    } else if cursor.eat(">=") {
        (Some(expression(cursor)?), None)
    } else if cursor.eat("<=") {
        (None, Some(expression(cursor)?))
    } else if cursor.eat_word("in") {
        let written = tokens::ungroup(cursor.take_until(|_| false));
        let colon = written.len().checked_sub(2).filter(|&at| is_lone_colon(&written, at)).unwrap_or(written.len());
        if colon < written.len() {
            domain(&mut Cursor::new(&written[colon + 1..], cursor.span()), declaration)?;
        }
        interval(&mut Cursor::new(&written[..colon], cursor.span()))?
    } else {
        return Err(cursor.expected("a bound or `;`", BOUNDS));
    };
    reject_juxtaposition(cursor)?;
    for (slot, bound, side) in [(&mut declaration.lower, lower, "lower"), (&mut declaration.upper, upper, "upper")] {
        if let Some(bound) = bound {
            if slot.is_some() {
                return Err(Diagnostic::new(bound.place, format!("a second {side} bound"), "state it as a constraint"));
            }
            *slot = Some(attribute(bound));
        }
    }
    Ok(())
}

fn is_lone_colon(written: &[TokenTree], at: usize) -> bool {
    tokens::is_punct(&written[at], ':') && !(at > 0 && tokens::is_punct(&written[at - 1], ':'))
}

/// `lo..=hi`, to the end of the cursor. Either end may be left out.
pub fn interval(cursor: &mut Cursor) -> Result<(Option<Expression>, Option<Expression>)> {
    let lower = if cursor.sees("..") { None } else { Some(expression(cursor)?) };
    let start = cursor.position();
    let upper = if cursor.eat("..=") {
        Some(expression(cursor)?)
    } else if !cursor.eat("..") {
        return Err(cursor.expected("`..=`", "write `lo..=hi`"));
    } else if cursor.is_done() {
        None
    } else {
        let place = Place::of(cursor.since(start));
        return Err(Diagnostic::new(place, "an interval includes its upper end", "write `lo..=hi`"));
    };
    reject_juxtaposition(cursor)?;
    cursor.finish("write `lo..=hi`")?;
    Ok((lower, upper))
}

fn domain(cursor: &mut Cursor, declaration: &mut Declaration) -> Result<()> {
    let error =
        cursor.expected("a type", "write `: binary`, `: integer` or `: symmetric`; a variable is real otherwise");
    let Some(word) = cursor.ident() else { return Err(error) };
    match word.to_string().as_str() {
        "binary" => declaration.domain = Domain::Binary,
        "integer" => declaration.domain = Domain::Integer,
        "real" => declaration.domain = Domain::Real,
        "symmetric" => declaration.symmetric = Some(word.span()),
        other => {
            let problem = format!("no type is named `{other}`");
            return Err(match closest(other, ["binary", "integer", "symmetric"]) {
                Some(meant) => Diagnostic::new(word.span(), problem, format!("write `{meant}`")),
                None if ["psd", "semidefinite"].contains(&&*other.to_lowercase()) => {
                    let advice = format!("write `symmetric`, and state `{} >> 0;`", declaration.name.ident);
                    Diagnostic::new(word.span(), problem, advice)
                }
                None => error,
            });
        }
    }
    Ok(())
}

fn axes(group: &Group) -> Result<(Vec<Axis>, Option<Rust>)> {
    let error = || Diagnostic::new(group.span(), "an index is missing", "write `x[n]`, `x[m, n]` or `x[key in keys]`");
    let inside = tokens::list(group.stream());
    let end = tokens::scan(&inside, |token| is_word(token, "if"));
    let filter = inside.get(end + 1..);
    let axes: Option<Vec<Axis>> = tokens::split_commas(&inside[..end]).into_iter().map(axis).collect();
    match axes {
        Some(axes) if axes.len() > MAX_DEPTH => Err(nesting_error(group.span())),
        Some(axes) if !axes.is_empty() && filter.is_none_or(|filter| !filter.is_empty()) => {
            Ok((axes, filter.map(Rust::new)))
        }
        _ => Err(error()),
    }
}

fn axis(written: &[TokenTree]) -> Option<Axis> {
    let (pattern, items) = match written.iter().position(|token| is_word(token, "in")) {
        Some(0) => return None,
        Some(at) => (Some(Rust::new(&written[..at])), &written[at + 1..]),
        None => (None, written),
    };
    let open = tokens::ungroup(items);
    let (items, counted) = match (tokens::find_range(&open), open.first()?) {
        (Some(1), TokenTree::Literal(start)) if is_zero(&start.to_string()) && is_half_open(&open[1..]) => {
            (&open[3..], true)
        }
        (range, _) => (items, range.is_none() && pattern.is_none()),
    };
    Some(Axis { pattern, items: Rust::new(items), counted })
}

fn is_zero(literal: &str) -> bool {
    ["0", "0usize", "0_usize"].contains(&literal)
}

fn is_half_open(range: &[TokenTree]) -> bool {
    range.len() > 2 && !tokens::starts_with(range, "..=")
}
