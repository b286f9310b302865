//! Resolves names, and checks scope, stage, degree and rank.

mod block;
mod expression;
pub mod mentions;
mod rules;
mod scope;
mod statement;

use proc_macro2::Ident;

use crate::diagnostic::Diagnostics;
use crate::tree::{Statement, SymbolId};

/// What a name stands for.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Role {
    Decision,
    Recourse,
    Parameter,
    /// Of a set, plain or lifted.
    Coordinate,
    Set,
    Ambiguity,
    Let,
    Label,
    /// Its declaration has an error.
    Unknown,
}

/// What the tokens tell about an expression.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    /// The most decisions that are multiplied together.
    pub degree: usize,
    /// Whether it holds a parameter or a set's coordinate.
    pub uncertain: bool,
    /// Whether it holds an `exists` variable.
    pub waits: bool,
    /// Whether it varies with the outcome of a distribution, and whether it holds a sum over one.
    pub random: bool,
    pub summed: bool,
    /// 0 for a scalar, 1 for a vector, 2 for a matrix. The rank of data is not known until it runs.
    pub rank: Option<usize>,
}

impl Facts {
    fn is_data(self) -> bool {
        self.degree == 0 && !self.uncertain
    }
}

pub struct Symbol {
    pub ident: Ident,
    pub role: Role,
    pub facts: Facts,
    /// The symbol that declared its keys, and how many indices it has.
    pub keys: Option<(SymbolId, usize)>,
    /// Whether its keys are only those of three or more sizes, so that every slice is whole.
    pub is_dense: bool,
    /// Of a set, the symbols of its coordinates.
    pub blocks: Vec<SymbolId>,
    /// Whether it is a field of the model's value.
    pub is_field: bool,
    /// Whether no code declares it, because of an error.
    pub faulty: bool,
}

pub fn model(statements: &mut [Statement], diagnostics: &mut Diagnostics) -> Vec<Symbol> {
    let mut checker = scope::Checker::new(statements, diagnostics);
    checker.block(statements);
    checker.finish()
}
