//! The names in scope, and where in the model the checker stands.

use proc_macro2::Ident;

use super::block::Block;
use super::{Facts, Role, Symbol, mentions, rules};
use crate::diagnostic::{Diagnostics, Result};
use crate::tree::{Clause, Name, Range, Rust, Statement, StatementKind, SymbolId};

/// What a name means at one place.
pub enum Meaning {
    Symbol(SymbolId),
    /// It belongs to a `forall` that does not enclose this place.
    Elsewhere,
    Rust,
}

pub struct Checker<'a> {
    pub diagnostics: &'a mut Diagnostics,
    pub symbols: Vec<Symbol>,
    /// Innermost last. `None` is a Rust variable, which hides any symbol of its name.
    names: Vec<(Ident, Option<SymbolId>)>,
    /// What the `forall` blocks declare, and whether the declaration has been passed.
    quantified: Vec<(Ident, bool)>,
    pub blocks: Vec<Block>,
    /// Whether the innermost set, or else some enclosing `forall`, is of distributions.
    pub has_distribution: bool,
    opened: usize,
    /// The blocks around each symbol.
    pub homes: Vec<Vec<Block>>,
    /// The blocks around each objective so far.
    pub objectives: Vec<Vec<Block>>,
    /// Whether the present statement uses a faulty symbol.
    pub tainted: bool,
    /// Whether an enclosing block has an error.
    pub in_faulty_block: bool,
}

fn quantified_names(statements: &[Statement], names: &mut Vec<(Ident, bool)>) {
    for statement in statements {
        match &statement.kind {
            StatementKind::Forall { binders, body } => {
                // In `forall d in d`, the name is also the user's own.
                let is_own = |ident: &Ident, range: &Range| matches!(range, Range::Rust(set) if mentions::variables(&set.tokens).contains(ident));
                for binder in binders {
                    let idents = binder.names.iter().map(|name| &name.ident);
                    names.extend(
                        idents.filter(|ident| !is_own(ident, &binder.range)).map(|ident| (ident.clone(), false)),
                    );
                }
                quantified_names(body, names);
            }
            StatementKind::Exists(declaration) => names.push((declaration.name.ident.clone(), false)),
            StatementKind::For { body, .. } => quantified_names(body, names),
            StatementKind::If(branches) => branches.iter().for_each(|(_, body)| quantified_names(body, names)),
            _ => {}
        }
    }
}

impl<'a> Checker<'a> {
    pub fn new(statements: &[Statement], diagnostics: &'a mut Diagnostics) -> Self {
        let mut quantified = Vec::new();
        quantified_names(statements, &mut quantified);
        Self {
            diagnostics,
            symbols: Vec::new(),
            names: Vec::new(),
            quantified,
            blocks: Vec::new(),
            has_distribution: false,
            opened: 0,
            homes: Vec::new(),
            objectives: Vec::new(),
            tainted: false,
            in_faulty_block: false,
        }
    }

    pub fn enforce(&mut self, rule: Result<()>) {
        if let Err(error) = rule {
            self.diagnostics.push(error);
        }
    }

    pub fn in_set(&self) -> bool {
        self.blocks.contains(&Block::Set)
    }

    /// Runs `inside` and forgets the names that it binds.
    pub fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.names.len();
        let result = inside(self);
        self.names.truncate(known);
        result
    }

    pub fn within<T>(&mut self, block: fn(usize) -> Block, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.opened += 1;
        self.blocks.push(block(self.opened));
        let (outer, result) = (self.has_distribution, self.scoped(inside));
        self.has_distribution = outer;
        self.blocks.pop();
        result
    }

    /// With `ahead`, a name that a later `forall` declares counts as that one, not as the user's data.
    pub fn meaning(&self, ident: &Ident, ahead: bool) -> Meaning {
        match self.names.iter().rfind(|(name, _)| name == ident) {
            Some((_, Some(symbol))) => Meaning::Symbol(*symbol),
            None if self.quantified.iter().any(|(name, passed)| name == ident && (*passed || ahead))
                && !self.in_set() =>
            {
                Meaning::Elsewhere
            }
            _ => Meaning::Rust,
        }
    }

    pub fn bind_rust(&mut self, idents: Vec<Ident>) {
        self.names.extend(idents.into_iter().map(|ident| (ident, None)));
    }

    pub fn declare(&mut self, name: &mut Name, role: Role, facts: Facts) -> SymbolId {
        let id = self.symbols.len();
        let visible = self.names.iter().rfind(|(known, _)| *known == name.ident).and_then(|(_, symbol)| *symbol);
        // A label names no value, so it may share its name with data; it clashes with the fields beside it.
        let label = (0..id).rfind(|&other| {
            let symbol = &self.symbols[other];
            symbol.role == Role::Label && symbol.ident == name.ident && self.blocks.starts_with(&self.homes[other])
        });
        let outside_set = |&other: &SymbolId| role == Role::Coordinate && self.symbols[other].role != Role::Coordinate;
        for earlier in visible.filter(|other| !outside_set(other)).into_iter().chain(label).take(1) {
            self.enforce(rules::declared_once(&name.ident, role, self.symbols[earlier].role));
        }
        if role != Role::Label {
            self.names.push((name.ident.clone(), Some(id)));
        }
        if matches!(role, Role::Parameter | Role::Recourse) {
            self.quantified.iter_mut().filter(|(known, _)| *known == name.ident).for_each(|(_, passed)| *passed = true);
        }
        let faulty = role == Role::Unknown || self.in_faulty_block;
        self.symbols.push(Symbol {
            ident: name.ident.clone(),
            role,
            facts,
            keys: None,
            is_dense: false,
            blocks: Vec::new(),
            is_field: false,
            faulty,
        });
        self.homes.push(self.blocks.clone());
        name.symbol = id;
        id
    }

    /// Checks that Rust, standing as `what`, mentions nothing of the model's.
    pub fn rust(&mut self, rust: &Rust, what: &str) {
        for ident in mentions::variables(&rust.tokens) {
            let Meaning::Symbol(symbol) = self.meaning(&ident, false) else { continue };
            if self.symbols[symbol].role == Role::Unknown {
                self.tainted = true;
            } else if !mentions::binds(&rust.tokens, &ident) {
                return self.enforce(rules::rust_holds_data_only(&ident, &self.symbols[symbol], what));
            }
        }
    }

    /// Checks loop heads, and binds their variables.
    pub fn clauses(&mut self, clauses: &[Clause]) {
        for clause in clauses {
            match clause {
                Clause::For { pattern, items } => {
                    self.rust(items, "a loop head");
                    self.bind_rust(mentions::variables(&pattern.tokens));
                }
                Clause::If(condition) => self.condition(condition),
            }
        }
    }

    pub fn condition(&mut self, condition: &Rust) {
        self.rust(condition, "a condition");
        self.bind_rust(mentions::bound_by_condition(&condition.tokens));
    }

    /// Chooses the fields: of a reused name, the one in the objective's blocks, else the first. A `let` at the top gets a name
    /// that is left, and the last of several does.
    pub fn finish(mut self) -> Vec<Symbol> {
        let mut candidates: Vec<SymbolId> = (0..self.symbols.len())
            .filter(|&id| !matches!(self.symbols[id].role, Role::Coordinate | Role::Set | Role::Ambiguity | Role::Let))
            .filter(|&id| self.homes[id].iter().all(|block| matches!(block, Block::Forall(_))))
            .collect();
        let beside_objective = |home: &[Block]| !home.is_empty() && self.objectives.iter().any(|o| o.starts_with(home));
        candidates.sort_by_key(|&id| !beside_objective(&self.homes[id]));
        let lets =
            (0..self.symbols.len()).filter(|&id| self.symbols[id].role == Role::Let && self.homes[id].is_empty());
        candidates.extend(lets.rev());
        let mut taken = std::collections::HashSet::from(["__model".to_owned()]);
        for id in candidates {
            self.symbols[id].is_field = taken.insert(self.symbols[id].ident.to_string());
        }
        self.symbols
    }
}
