//! Statements.

use hedgerow_syntax::tree::{Binder, Constraint, Range, Statement, StatementKind};

use super::Interpreter;
use crate::outline::relation;
use crate::problem::{Fault, Result};
use crate::rust::Value;

/// The steps charged for any `set` or `forall`, each of which makes tables of its own.
const SET_STEPS: usize = 50;

impl<'a> Interpreter<'a> {
    pub(super) fn block(&mut self, statements: &'a [Statement]) -> Result<()> {
        self.scoped(|own| {
            statements.iter().try_for_each(|statement| {
                own.statement(statement).and_then(|()| own.check()).map_err(|fault| fault.at(|| statement.place))
            })
        })
    }

    fn statement(&mut self, statement: &'a Statement) -> Result<()> {
        let number = self.numbers[&(statement as *const Statement)];
        self.scope.spend(1)?;
        self.reached.insert(number, statement);
        self.machine.begin(number);
        match &statement.kind {
            StatementKind::Var(declaration) | StatementKind::Exists(declaration) => self.declare(declaration)?,
            StatementKind::Set { is_distributed, name, blocks, body } => {
                let start = self.scope.steps();
                self.scope.spend(SET_STEPS)?;
                self.machine.open_set();
                blocks.iter().try_for_each(|block| self.declare(block))?;
                self.block(body)?;
                self.machine.close_set(name.symbol, &Vec::from_iter(blocks.iter().map(|block| block.name.symbol)));
                if *is_distributed {
                    self.machine.begin(number);
                    self.machine.close_ambiguity(name.symbol);
                }
                self.weights.insert(name.symbol, self.scope.steps() - start);
            }
            StatementKind::Forall { binders, body } => {
                binders.iter().try_for_each(|binder| self.enter(binder))?;
                self.block(body)?;
                binders.iter().for_each(|_| self.machine.leave());
            }
            StatementKind::Objective { maximize, value } => {
                self.push(value)?;
                self.machine.objective(*maximize);
            }
            StatementKind::Constraint(constraint) => self.constraint(constraint, number)?,
            StatementKind::For { clauses, body } => self.loops(clauses, &mut |own| own.block(body))?,
            StatementKind::If(branches) => {
                for (condition, body) in branches {
                    // The block that holds this statement must not see what the condition binds.
                    let mark = self.scope.mark();
                    let holds = condition.as_ref().map_or(Ok(true), |condition| self.scope.holds(condition))?;
                    let outcome = holds.then(|| self.block(body));
                    self.scope.forget(mark);
                    if let Some(outcome) = outcome {
                        return outcome;
                    }
                }
            }
            StatementKind::Let { name, value } => {
                self.push(value)?;
                self.machine.store(name.symbol);
                if self.symbols[name.symbol].is_field {
                    _ = self.machine.quantity(name.symbol, self.names[name.symbol]);
                }
            }
            StatementKind::RustLet { pattern, value, .. } => {
                let value = self.scope.value(value)?;
                self.scope.bind(pattern, &value)?;
            }
            StatementKind::Broken(_) => unreachable!("a model with an error is not stated"),
        }
        Ok(())
    }

    fn enter(&mut self, binder: &Binder) -> Result<()> {
        let names = Vec::from_iter(binder.names.iter().map(|name| (name.symbol, self.names[name.symbol])));
        match &binder.range {
            Range::Declared(set) => {
                self.scope.spend(self.weights[set])?;
                self.machine.enter(&names, *set, &binder.text);
            }
            Range::Interval(lower, upper) => {
                self.scope.spend(SET_STEPS)?;
                self.push(lower)?;
                self.push(upper)?;
                self.machine.enter_interval(&names, &binder.text);
            }
            Range::Rust(set) => {
                let (value, misplaced) = (self.scope.value(set)?, |fault: Fault| Err(fault.at(|| set.place)));
                self.scope.spend(value.weight())?;
                match (&value, binder.is_distributed) {
                    (Value::Set(set, _), false) => self.machine.enter_set(&names, set, &binder.text),
                    (Value::Ambiguity(law, _), true) => self.machine.enter_ambiguity(&names, law, &binder.text),
                    (_, false) => return misplaced(value.is_not("a `Set` after `in`")),
                    (_, true) => return misplaced(value.is_not("an `Ambiguity` after `~`")),
                }
            }
        }
        self.check()
    }

    fn constraint(&mut self, constraint: &Constraint, number: usize) -> Result<()> {
        let Constraint { label, first, rest, clauses } = constraint;
        if let Some(label) = label {
            self.machine.begin_labelled(number, label.symbol, self.names[label.symbol]);
        }
        self.loops(clauses, &mut |own| {
            own.push(first)?;
            for (link, (comparison, side)) in rest.iter().enumerate() {
                own.push_beside(side)?;
                own.machine.compare(relation(*comparison), link + 1 < rest.len());
                own.check()?;
            }
            Ok(())
        })
    }
}
