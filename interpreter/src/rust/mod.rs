//! The Rust in a model: data, indices, loop heads and conditions. syn parses it, and this evaluates it.

mod expression;
mod iterators;
mod numbers;
mod pattern;
mod sets;
mod value;

use std::collections::HashMap;
use std::rc::Rc;

use hedgerow_syntax::diagnostic::Place;
use hedgerow_syntax::tokens::{self, is_punct, is_word};
use hedgerow_syntax::tree::Rust;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{Parse, Parser};
use syn::{Expr, Pat, Stmt};
pub use value::Value;

use crate::limits::STEPS;
use crate::pieces::check_length;
use crate::problem::{Fault, Result};

/// The Rust variables in scope, and the steps taken so far.
#[derive(Default)]
pub struct Scope {
    /// Innermost last.
    variables: Vec<(Ident, Value)>,
    steps: usize,
    /// By the address of the piece, since a loop comes back to it.
    expressions: HashMap<*const Rust, Rc<Expr>>,
    patterns: HashMap<*const Rust, Rc<Pat>>,
}

impl Scope {
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Refuses work of this many steps before it starts.
    pub fn foresee(&self, steps: usize) -> Result<()> {
        if self.steps.saturating_add(steps) <= STEPS {
            return Ok(());
        }
        Err(format!("stating this takes more than the limit of {STEPS} steps\nhelp: use smaller sizes").into())
    }

    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.foresee(steps)?;
        self.steps += steps;
        Ok(())
    }

    /// How many variables there are, to go back to with [`Self::forget`].
    pub fn mark(&self) -> usize {
        self.variables.len()
    }

    pub fn forget(&mut self, mark: usize) {
        self.variables.truncate(mark);
    }

    /// Runs a line of data.
    pub fn run_line(&mut self, line: &[TokenTree]) -> Result<()> {
        check_length(line.iter().cloned(), 0)?;
        let statement = parse(Stmt::parse, line.iter().cloned().collect(), Place::of(line))?;
        self.statement(&statement).map(drop)
    }

    fn parsed(&mut self, rust: &Rust) -> Result<Rc<Expr>> {
        if let Some(known) = self.expressions.get(&(rust as *const Rust)) {
            return Ok(known.clone());
        }
        let expression = Rc::new(parse(Expr::parse, rust.tokens.clone(), rust.place)?);
        self.expressions.insert(rust, expression.clone());
        Ok(expression)
    }

    pub fn value(&mut self, rust: &Rust) -> Result<Value> {
        let expression = self.parsed(rust)?;
        self.evaluate(&expression)
    }

    /// The value in the form that `convert` gives it.
    pub fn value_as<T>(&mut self, rust: &Rust, convert: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
        convert(&self.value(rust)?).map_err(|fault| fault.at(|| rust.place))
    }

    /// Whether a condition holds. What its `let`s bind stays in scope.
    pub fn holds(&mut self, condition: &Rust) -> Result<bool> {
        self.value_as(condition, Value::boolean)
    }

    /// Gives the names of a pattern their parts of the value.
    pub fn bind(&mut self, rust: &Rust, value: &Value) -> Result<()> {
        let pattern = match self.patterns.get(&(rust as *const Rust)) {
            Some(known) => known.clone(),
            None => {
                let pattern = Rc::new(parse(Pat::parse_single, rust.tokens.clone(), rust.place)?);
                self.patterns.insert(rust, pattern.clone());
                pattern
            }
        };
        self.assign(&pattern, value)
    }
}

fn parse<T>(parser: impl Parser<Output = T>, tokens: TokenStream, place: Place) -> Result<T> {
    parser.parse2(without_vec(tokens)).map_err(|error| {
        // The end of the input has no place of its own.
        let is_placed = !error.span().byte_range().is_empty();
        let message = match error.to_string() {
            list if list.contains("expected one of") => "this cannot be read as Rust".to_owned(),
            message => message,
        };
        Fault::from(message).at(|| if is_placed { error.span().into() } else { place.last.into() })
    })
}

/// With `vec![...]` as `[...]`, since syn leaves the inside of a macro unread.
fn without_vec(stream: TokenStream) -> TokenStream {
    let mut kept: Vec<TokenTree> = Vec::new();
    for token in stream {
        let TokenTree::Group(group) = token else {
            kept.push(token);
            continue;
        };
        if matches!(&kept[..], [.., name, bang] if is_word(name, "vec") && is_punct(bang, '!')) {
            kept.truncate(kept.len() - 2);
        }
        let mut inner = Group::new(group.delimiter(), without_vec(group.stream()));
        inner.set_span(group.span());
        kept.push(inner.into());
    }
    kept.into_iter().collect()
}

/// Gives a fault the place of this syntax, unless a part of it has given one.
fn at<T>(syntax: &impl ToTokens, result: Result<T>) -> Result<T> {
    result.map_err(|fault| fault.at(|| Place::of(&tokens::list(syntax.to_token_stream()))))
}

fn not_taken(what: &str) -> Fault {
    format!("the interpreter does not take {what}\nhelp: write the data as numbers and lists").into()
}
