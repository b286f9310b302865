//! Walks the checked tree and drives the runtime's machine, call for call as the code that `macros/src/emit` writes.

mod declaration;
mod expression;
mod statement;

use std::collections::HashMap;

use hedgerow::__support::{Keys, Machine};
use hedgerow::Model;
use hedgerow_syntax::check::Symbol;
use hedgerow_syntax::diagnostic::Place;
use hedgerow_syntax::tree::{Clause, Rust, Statement, SymbolId};
use hedgerow_syntax::words::name_of;

use crate::limits::LOOP_DEPTH;
use crate::outline::{self, FILE, Numbers};
use crate::problem::{Fault, Problem, Result};
use crate::rust::{Scope, Value};

struct Interpreter<'a> {
    machine: Machine,
    scope: Scope,
    symbols: &'a [Symbol],
    /// Of each symbol.
    names: Vec<&'static str>,
    numbers: Numbers,
    /// For each index of a keyed declaration, its distinct keys, and how many there are at most.
    keys: HashMap<SymbolId, (Vec<Keys<Value>>, usize)>,
    /// The steps that each `set` took, which a `forall` takes again to copy it.
    weights: HashMap<SymbolId, usize>,
    /// The names of data, by the piece that they end in, so that a loop leaks each once.
    data_names: HashMap<*const Rust, &'static str>,
    /// How many loop heads and conditions are open.
    depth: usize,
    /// The statements that were reached, for the place of an error at the end.
    reached: HashMap<usize, &'a Statement>,
}

pub fn model(statements: &[Statement], symbols: &[Symbol], scope: Scope) -> Result<Model, Problem> {
    let (outline, numbers) = outline::outline(statements, symbols);
    let names = symbols.iter().map(|symbol| outline::text(name_of(&symbol.ident))).collect();
    let (keys, weights, data_names, depth, reached) = Default::default();
    let mut interpreter = Interpreter {
        machine: Machine::new(outline),
        scope,
        symbols,
        names,
        numbers,
        keys,
        weights,
        data_names,
        depth,
        reached,
    };
    let outcome = interpreter.block(statements);
    let Interpreter { machine, reached, .. } = interpreter;
    match outcome {
        Ok(()) => machine.finish().map_err(|error| {
            let message = error.to_string();
            let named = reached.iter().filter(|(_, statement)| is_named(statement, &message)).min_by_key(|pair| pair.0);
            let statement = named.map(|pair| *pair.1).or(statements.first());
            Problem::new(statement.map_or(Place::of(&[]), |statement| statement.place), message)
        }),
        Err(mut fault) => {
            if let Some(Err(error)) = machine.failed().then(|| machine.finish()) {
                fault.message = error.to_string();
            }
            Err(fault.into())
        }
    }
}

/// Whether a message of the runtime quotes this statement, which it may cut short.
fn is_named(statement: &Statement, message: &str) -> bool {
    let start: String = statement.text.chars().take(40).collect();
    let place = format!("{FILE}:{}", statement.anchor.start().line);
    let ends_there =
        |(at, _): (usize, &str)| !message[at + place.len()..].starts_with(|next: char| next.is_ascii_digit());
    message.contains(&start) && message.match_indices(&place).any(ends_there)
}

type Body<'b, 'a> = &'b mut dyn FnMut(&mut Interpreter<'a>) -> Result<()>;

impl<'a> Interpreter<'a> {
    /// Leaves as soon as the machine has an error. Its message is fetched at the end.
    fn check(&self) -> Result<()> {
        if self.machine.failed() { Err(Fault::from(String::new())) } else { Ok(()) }
    }

    fn scoped(&mut self, inside: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let (mark, result) = (self.scope.mark(), inside(self));
        self.scope.forget(mark);
        result
    }

    fn loops(&mut self, clauses: &[Clause], body: Body<'_, 'a>) -> Result<()> {
        let [clause, inner @ ..] = clauses else { return body(self) };
        // The parser bounds the heads of one loop and the nesting of loops, but their product would fill the stack.
        if self.depth == LOOP_DEPTH {
            return Err(format!("these loops are nested more than {LOOP_DEPTH} deep").into());
        }
        self.depth += 1;
        let outcome = match clause {
            Clause::If(condition) => {
                self.scoped(|own| if own.scope.holds(condition)? { own.loops(inner, body) } else { Ok(()) })
            }
            Clause::For { pattern, items } => {
                let values = self.scope.value_as(items, Value::iterate)?;
                self.each(Some(pattern), values, items.place, |own, _| own.loops(inner, body))
            }
        };
        self.depth -= 1;
        outcome
    }

    /// Runs `body` with the pattern bound to each item. `place` is that of the items.
    fn each(
        &mut self,
        pattern: Option<&Rust>,
        mut items: impl Iterator<Item = Value>,
        place: Place,
        mut body: impl FnMut(&mut Self, &Value) -> Result<()>,
    ) -> Result<()> {
        self.scope.spend(items.size_hint().0).map_err(|fault| fault.at(|| place))?;
        items.try_for_each(|item| {
            let pass = self.scoped(|own| {
                pattern.map_or(Ok(()), |pattern| own.scope.bind(pattern, &item))?;
                body(own, &item)
            });
            pass.map_err(|fault| fault.during(pattern.map_or("_", |pattern| &pattern.text), &item))
        })
    }
}
