//! Loop heads: `for pattern in items, pattern in items if condition`.

use proc_macro2::TokenTree;

use super::cursor::Cursor;
use super::{MAX_DEPTH, nesting_error};
use crate::diagnostic::Result;
use crate::tokens::{is_punct, is_word};
use crate::tree::{Clause, Rust};

const USAGE: &str = "write `for i in 0..n, j in 0..m if i != j`";

/// Parses to the end of the cursor, which stands at `for`.
pub fn clauses(cursor: &mut Cursor) -> Result<Vec<Clause>> {
    let mut clauses = Vec::new();
    while !cursor.is_done() {
        if clauses.len() == MAX_DEPTH {
            return Err(nesting_error(cursor.span()));
        } else if cursor.eat_word("if") {
            clauses.push(Clause::If(head(cursor, "a condition")?));
        } else {
            cursor.eat_word("for");
            let pattern = cursor.take_until(|token| is_word(token, "in") || ends_head(token));
            if pattern.is_empty() || !cursor.eat_word("in") {
                return Err(cursor.expected("`pattern in items`", USAGE));
            }
            clauses.push(Clause::For { pattern: Rust::new(pattern), items: head(cursor, "something to loop over")? });
        }
        cursor.eat(",");
    }
    Ok(clauses)
}

fn ends_head(token: &TokenTree) -> bool {
    is_punct(token, ',') || is_word(token, "if") || is_word(token, "for")
}

fn head(cursor: &mut Cursor, what: &str) -> Result<Rust> {
    let start = cursor.position();
    // A leading `if` belongs to the Rust expression.
    cursor.eat_word("if");
    cursor.take_until(ends_head);
    match cursor.since(start) {
        [] => Err(cursor.expected(what, USAGE)),
        written => Ok(Rust::new(written)),
    }
}
