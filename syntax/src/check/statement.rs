//! Walks the statements, declaring names and applying the rules.

use proc_macro2::Ident;

use super::block::Block;
use super::scope::{Checker, Meaning};
use super::{Facts, Role, mentions, rules};
use crate::tree::{Attribute, Binder, Constraint, Declaration, Expression, Kind, Range, Statement, StatementKind};
use crate::tree::{Clause, Comparison, Rust};

impl Checker<'_> {
    pub fn block(&mut self, statements: &mut [Statement]) {
        statements.iter_mut().for_each(|statement| self.statement(statement));
    }

    /// Runs the checks of a statement's own tokens, and says whether they or the names that they use have errors.
    fn is_faulty(&mut self, checks: impl FnOnce(&mut Self)) -> bool {
        let (errors, symbols) = (self.diagnostics.count(), self.symbols.len());
        self.tainted = false;
        checks(self);
        let faulty = self.tainted || self.diagnostics.count() > errors;
        self.symbols[symbols..].iter_mut().for_each(|symbol| symbol.faulty |= faulty);
        faulty
    }

    fn body(&mut self, body: &mut [Statement], faulty: bool) {
        let outer = self.in_faulty_block;
        self.in_faulty_block |= faulty;
        self.block(body);
        self.in_faulty_block = outer;
    }

    fn statement(&mut self, statement: &mut Statement) {
        let place = statement.place;
        statement.faulty = match &mut statement.kind {
            StatementKind::Var(declaration) => self.is_faulty(|checker| {
                checker.enforce(rules::var_stands_at_the_top(place, &checker.blocks));
                checker.declaration(declaration, if checker.in_set() { Role::Coordinate } else { Role::Decision });
            }),
            StatementKind::Exists(declaration) => self.is_faulty(|checker| {
                let placed = rules::exists_stands_in_forall(place, &checker.blocks);
                if placed.is_err() {
                    checker.enforce(placed);
                    checker.declare(&mut declaration.name, Role::Unknown, Facts::default());
                } else {
                    checker.declaration(declaration, if checker.in_set() { Role::Coordinate } else { Role::Recourse });
                }
            }),
            StatementKind::Set { is_distributed, name, blocks, body } => {
                let misplaced = self.is_faulty(|checker| {
                    checker.enforce(rules::sets_hold_constraints(place, "a set", &checker.blocks))
                });
                let faulty = self.within(
                    |_| Block::Set,
                    |checker| {
                        checker.has_distribution = *is_distributed;
                        let faulty = checker.is_faulty(|checker| {
                            blocks.iter_mut().for_each(|block| checker.declaration(block, Role::Coordinate))
                        });
                        checker.body(body, faulty || misplaced);
                        faulty || misplaced
                    },
                );
                self.is_faulty(|checker| {
                    checker.tainted = faulty;
                    let id = checker.declare(
                        name,
                        if *is_distributed { Role::Ambiguity } else { Role::Set },
                        Facts::default(),
                    );
                    checker.symbols[id].blocks = blocks.iter().map(|block| block.name.symbol).collect();
                })
            }
            StatementKind::Forall { binders, body } => self.within(Block::Forall, |checker| {
                let faulty = checker.is_faulty(|checker| {
                    checker.enforce(rules::sets_hold_constraints(place, "`forall`", &checker.blocks));
                    binders.iter_mut().for_each(|binder| checker.binder(binder));
                });
                checker.body(body, faulty);
                faulty
            }),
            StatementKind::Objective { value, .. } => self.is_faulty(|checker| {
                checker.enforce(rules::sets_hold_constraints(place, "an objective", &checker.blocks));
                checker.enforce(rules::one_objective(place, &checker.blocks, &checker.objectives));
                checker.objectives.push(checker.blocks.clone());
                let facts = checker.expression(value, true);
                checker.enforce(rules::objective_is_scalar(value.place, facts));
                checker.enforce(rules::outcomes_stay_apart_from_expectations(&[(value.place, facts)]));
            }),
            StatementKind::Constraint(constraint) => self.is_faulty(|checker| checker.constraint(constraint)),
            StatementKind::For { clauses, body } => self.within(Block::Loop, |checker| {
                let faulty = checker.is_faulty(|checker| checker.clauses(clauses));
                checker.body(body, faulty);
                faulty
            }),
            StatementKind::If(branches) => branches.iter_mut().fold(false, |faulty, (condition, body)| {
                self.within(Block::Branch, |checker| {
                    let faulty =
                        faulty | checker.is_faulty(|checker| condition.iter().for_each(|c| checker.condition(c)));
                    checker.body(body, faulty);
                    faulty
                })
            }),
            StatementKind::Let { name, value } => self.is_faulty(|checker| {
                let facts = checker.expression(value, false);
                checker.declare(name, Role::Let, facts);
            }),
            StatementKind::RustLet { pattern, value, .. } => self.is_faulty(|checker| {
                checker.rust(value, "a typed `let`");
                checker.bind_rust(mentions::variables(&pattern.tokens));
            }),
            StatementKind::Broken(name) => {
                name.iter_mut().for_each(|name| _ = self.declare(name, Role::Unknown, Facts::default()));
                true
            }
        };
    }

    fn constraint(&mut self, constraint: &mut Constraint) {
        self.scoped(|checker| {
            checker.clauses(&constraint.clauses);
            let mut left = (constraint.first.place, checker.expression(&mut constraint.first, true));
            let mut sides = vec![left];
            for (comparison, side) in &mut constraint.rest {
                let right = (side.place, checker.expression(side, true));
                if matches!(comparison, Comparison::Precedes | Comparison::Succeeds) {
                    checker.enforce(
                        rules::matrices_are_ordered(left.0, left.1).and(rules::matrices_are_ordered(right.0, right.1)),
                    );
                }
                left = right;
                sides.push(right);
            }
            checker.enforce(rules::outcomes_stay_apart_from_expectations(&sides));
        });
        if let Some(label) = &mut constraint.label {
            self.declare(label, Role::Label, Facts::default());
        }
    }

    fn binder(&mut self, binder: &mut Binder) {
        let (mut rank, mut blocks, given) = (None, Vec::new(), binder.names.len());
        match &mut binder.range {
            Range::Interval(lower, upper) => {
                for end in [lower, upper] {
                    let facts = self.expression(end, false);
                    self.enforce(rules::intervals_hold_first_decisions(end.place, facts));
                }
                self.enforce(rules::one_name_for_each_block(
                    binder.place,
                    &binder.text,
                    &[binder.names[0].ident.to_string()],
                    given,
                ));
                rank = Some(0);
            }
            Range::Rust(set) => match set.as_name().map(|name| (self.meaning(&name, false), name)) {
                Some((Meaning::Symbol(id), name)) => {
                    self.tainted |= self.symbols[id].faulty;
                    match self.symbols[id].role {
                        role @ (Role::Set | Role::Ambiguity) => {
                            self.enforce(rules::binders_suit_their_range(&name, role, binder.is_distributed));
                            blocks.clone_from(&self.symbols[id].blocks);
                            let names: Vec<String> =
                                blocks.iter().map(|&block| self.symbols[block].ident.to_string()).collect();
                            self.enforce(rules::one_name_for_each_block(binder.place, &binder.text, &names, given));
                            blocks.retain(|_| names.len() == given);
                            binder.range = Range::Declared(id);
                        }
                        Role::Unknown => {}
                        role => self.diagnostics.push(rules::forall_ranges_over_a_set(&name, role)),
                    }
                }
                _ => self.rust(set, "a set"),
            },
            Range::Declared(_) => {}
        }
        self.has_distribution |= binder.is_distributed;
        for (position, name) in binder.names.iter_mut().enumerate() {
            let block = blocks.get(position).map(|&block| &self.symbols[block]);
            let (rank, keys, is_dense) =
                block.map_or((rank, None, false), |block| (block.facts.rank, block.keys, block.is_dense));
            let id = self.declare(
                name,
                Role::Parameter,
                Facts { uncertain: true, random: binder.is_distributed, rank, ..Facts::default() },
            );
            (self.symbols[id].keys, self.symbols[id].is_dense) = (keys, is_dense);
        }
    }

    fn declaration(&mut self, declaration: &mut Declaration, role: Role) {
        let Declaration { name, axes, filter, view, symmetric, lower, upper, .. } = declaration;
        self.enforce(rules::only_recourse_has_a_view(&name.ident, role, view.is_some()));
        let (mut is_dense, mut random) = (filter.is_none(), role == Role::Coordinate && self.has_distribution);
        self.scoped(|checker| {
            let mut indices: Vec<Ident> = Vec::new();
            for axis in axes.iter() {
                checker.rust(&axis.items, "an index");
                is_dense &= axis.counted && !uses(&axis.items, &indices);
                let bound =
                    axis.pattern.iter().flat_map(|pattern| mentions::variables(&pattern.tokens)).collect::<Vec<_>>();
                indices.extend(bound.clone());
                checker.bind_rust(bound);
            }
            filter.iter().for_each(|filter| checker.rust(filter, "a condition"));
            for Attribute { value, each } in lower.iter_mut().chain(upper) {
                let facts = checker.expression(value, false);
                if role != Role::Coordinate {
                    checker.enforce(rules::bounds_hold_no_decision(value.place, facts));
                }
                *each = depends(value, &indices);
            }
            for Attribute { value, each } in view.iter_mut().flatten().filter(|_| role == Role::Recourse) {
                let errors = checker.diagnostics.count();
                random |= checker.expression(value, true).random;
                if checker.diagnostics.count() == errors {
                    checker.enforce(rules::views_hold_parameters(value.place, checker.is_parameter(value)));
                }
                *each = depends(value, &indices);
            }
        });
        let is_keyed = axes.len() > 2 || !is_dense;
        if let Some(place) = *symmetric {
            self.enforce(rules::symmetric_is_a_matrix(place, &name.ident, is_dense && axes.len() == 2));
        }
        let rank = Some(if is_keyed { 1 } else { axes.len() });
        let is_coordinate = role == Role::Coordinate;
        let facts = Facts {
            degree: usize::from(!is_coordinate),
            uncertain: is_coordinate,
            waits: role == Role::Recourse,
            random,
            summed: false,
            rank,
        };
        let id = self.declare(name, role, facts);
        self.symbols[id].is_dense = is_dense;
        self.symbols[id].keys = is_keyed.then_some((id, axes.len()));
    }

    pub fn is_parameter(&self, item: &Expression) -> bool {
        match &item.kind {
            Kind::Symbol(id) => matches!(self.symbols[*id].role, Role::Parameter | Role::Unknown),
            Kind::Index(base, _) | Kind::Gather(None, base, _) => self.is_parameter(base),
            Kind::List(items) => items.iter().all(|item| self.is_parameter(item)),
            _ => false,
        }
    }
}

fn uses(rust: &Rust, indices: &[Ident]) -> bool {
    mentions::variables(&rust.tokens).iter().any(|ident| indices.contains(ident))
}

/// Whether the expression mentions any of a declaration's indices.
fn depends(expression: &Expression, indices: &[Ident]) -> bool {
    let inner = |inner: &Expression| depends(inner, indices);
    match &expression.kind {
        Kind::Number(_) | Kind::Name(_) | Kind::Symbol(_) => false,
        Kind::Rust(rust) | Kind::Either(rust, _) => uses(rust, indices),
        Kind::At(value, settings) => inner(value) || settings.iter().any(|setting| inner(&setting.1)),
        Kind::Index(base, subscripts) => {
            inner(base) || subscripts.iter().flat_map(|subscript| &subscript.indices).any(|index| uses(index, indices))
        }
        Kind::Negate(operand) => inner(operand),
        Kind::Chain(first, rest) => inner(first) || rest.iter().any(|(_, operand)| inner(operand)),
        Kind::Power(base, exponent) => inner(base) || inner(exponent),
        Kind::Call(_, items) | Kind::List(items) => items.iter().any(inner),
        Kind::Gather(_, item, clauses) => {
            inner(item)
                || clauses.iter().any(|(Clause::For { items: rust, .. } | Clause::If(rust))| uses(rust, indices))
        }
    }
}
