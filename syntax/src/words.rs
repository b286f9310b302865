//! Expressions and loop heads as the strings of the runtime's `outline::Node`, which its `present/words.rs` reads.

use proc_macro2::Ident;

use crate::check::Symbol;
use crate::tree::{Clause, Expression, Kind};

/// A name as the model shows it.
pub fn name_of(ident: &Ident) -> String {
    ident.to_string().trim_start_matches("r#").to_owned()
}

/// The words of a checked expression.
pub fn node(expression: &Expression, symbols: &[Symbol]) -> String {
    std::mem::take(&mut Words::default().node(expression, symbols).0)
}

/// The words of a list of loop heads and conditions.
pub fn clauses(clauses: &[Clause]) -> String {
    std::mem::take(&mut Words::default().clauses(clauses).0)
}

#[derive(Default)]
struct Words(String);

impl Words {
    fn word(&mut self, word: impl ToString) -> &mut Self {
        let word = word.to_string();
        self.0 += &format!("{}:{word}", word.len());
        self
    }

    fn list<T>(&mut self, items: &[T], each: impl for<'a> Fn(&'a mut Self, &T) -> &'a mut Self) -> &mut Self {
        items.iter().fold(self.word(items.len()), each)
    }

    fn clauses(&mut self, clauses: &[Clause]) -> &mut Self {
        self.list(clauses, |words, clause| match clause {
            Clause::For { pattern, items } => words.word("for").word(&pattern.text).word(&items.text),
            Clause::If(condition) => words.word("if").word(&condition.text),
        })
    }

    fn node(&mut self, expression: &Expression, symbols: &[Symbol]) -> &mut Self {
        match &expression.kind {
            Kind::Number(value) => self.word("number").word(value),
            Kind::Name(ident) => self.word("code").word(name_of(ident)),
            Kind::Symbol(id) => self.word("code").word(name_of(&symbols[*id].ident)),
            Kind::Rust(rust) | Kind::Either(rust, _) => self.word("code").word(&rust.text),
            Kind::Index(base, subscripts) => {
                self.word("index").node(base, symbols).list(subscripts, |words, subscript| {
                    words.list(&subscript.indices, |words, index| words.word(&index.text))
                })
            }
            Kind::Negate(inner) => self.word("negate").node(inner, symbols),
            Kind::Chain(first, rest) => self
                .word("chain")
                .node(first, symbols)
                .list(rest, |words, (operator, operand)| words.word(format!("{operator:?}")).node(operand, symbols)),
            Kind::Power(base, exponent) => self.word("power").node(base, symbols).node(exponent, symbols),
            Kind::Call(function, arguments) => {
                self.word("call").word(function.name).list(arguments, |words, argument| words.node(argument, symbols))
            }
            Kind::At(value, settings) => self
                .word("at")
                .node(value, symbols)
                .list(settings, |words, (parameter, setting)| words.node(parameter, symbols).node(setting, symbols)),
            Kind::List(items) => self.word("list").list(items, |words, item| words.node(item, symbols)),
            Kind::Gather(function, item, heads) => {
                let name = function.map_or("", |function| function.name);
                self.word("gather").word(name).node(item, symbols).clauses(heads)
            }
        }
    }
}
