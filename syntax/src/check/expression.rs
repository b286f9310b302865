//! Resolves the names in an expression, and works out its stage, degree and rank.

use proc_macro2::{Ident, TokenTree};

use super::block::Block;
use super::scope::{Checker, Meaning};
use super::{Facts, Role, mentions, rules};
use crate::diagnostic::Place;
use crate::function::{Degree, Form, Function};
use crate::tree::{Expression, Kind, Operator, Rust, Subscript};

const SCALAR: Facts = Facts { degree: 0, uncertain: false, waits: false, random: false, summed: false, rank: Some(0) };

/// Element by element, where only scalars broadcast.
fn combine(left: Facts, right: Facts) -> Facts {
    let rank = match (left.rank, right.rank) {
        (Some(0), other) | (other, Some(0)) => other,
        (first, second) => first.or(second),
    };
    Facts {
        degree: left.degree.max(right.degree),
        uncertain: left.uncertain || right.uncertain,
        waits: left.waits || right.waits,
        random: left.random || right.random,
        summed: left.summed || right.summed,
        rank,
    }
}

impl Checker<'_> {
    /// With `ahead`, a name that a later `forall` declares is taken for that one.
    pub fn expression(&mut self, expression: &mut Expression, ahead: bool) -> Facts {
        let place = expression.place;
        match &mut expression.kind {
            Kind::Number(_) => SCALAR,
            Kind::Name(ident) => {
                let facts;
                (expression.kind, facts) = self.name(&ident.clone(), ahead);
                facts
            }
            Kind::Symbol(symbol) => self.symbols[*symbol].facts,
            Kind::Rust(rust) => {
                self.operand(rust);
                Facts::default()
            }
            Kind::Either(..) => {
                expression.kind = self.choose(std::mem::replace(&mut expression.kind, Kind::Number(0.0)));
                if matches!(expression.kind, Kind::Number(_)) {
                    Facts::default()
                } else {
                    self.expression(expression, ahead)
                }
            }
            Kind::At(value, settings) => {
                self.enforce(rules::sets_hold_constraints(place, "`at`", &self.blocks));
                let facts = self.expression(value, ahead);
                for (parameter, setting) in settings {
                    let errors = self.diagnostics.count();
                    self.expression(parameter, true);
                    if self.diagnostics.count() == errors {
                        self.enforce(rules::scenarios_set_parameters(parameter.place, self.is_parameter(parameter)));
                    }
                    let facts = self.expression(setting, false);
                    self.enforce(rules::scenarios_are_data(setting.place, facts));
                }
                // Whether the scenario leaves any outcome open is known only when it runs.
                Facts { random: false, ..facts }
            }
            Kind::Index(base, subscripts) => self.index(base, subscripts, ahead),
            Kind::Negate(inner) => self.expression(inner, ahead),
            Kind::Chain(first, rest) => {
                let (start, mut facts) = (first.place, self.expression(first, ahead));
                for (operator, operand) in rest {
                    let right = self.expression(operand, ahead);
                    facts = match operator {
                        Operator::Add | Operator::Subtract => combine(facts, right),
                        Operator::Multiply => self.product(start.to(operand.place), facts, right),
                        Operator::Divide if right.degree == 0 => {
                            self.keep_affine(start.to(operand.place), facts.degree == 0 || right.is_data());
                            combine(facts, right)
                        }
                        // Like any function, a quotient counts as one decision.
                        Operator::Divide => {
                            self.keep_affine(start.to(operand.place), false);
                            Facts { degree: 1, ..combine(facts, right) }
                        }
                    };
                }
                facts
            }
            Kind::Power(base, exponent) => {
                let (facts, power) = (self.expression(base, ahead), self.expression(exponent, ahead));
                self.enforce(rules::exponent_is_data(exponent.place, power));
                self.keep_affine(place, facts.degree == 0);
                let factors = if matches!(exponent.kind, Kind::Number(2.0)) { 2 } else { 1 };
                Facts { degree: facts.degree.min(1) * factors, ..facts }
            }
            Kind::Call(function, arguments) => {
                self.enforce(rules::argument_count(place, function, arguments.len()));
                let facts: Vec<Facts> = arguments.iter_mut().map(|argument| self.expression(argument, ahead)).collect();
                if let ("norm", [_, order]) = (function.name, &facts[..]) {
                    self.enforce(rules::order_of_norm_is_data(arguments[1].place, *order));
                }
                if let ("cvar", [_, level]) = (function.name, &facts[..]) {
                    self.enforce(rules::level_is_data(arguments[1].place, *level));
                }
                self.call(place, function, &facts)
            }
            Kind::List(items) => {
                let facts: Vec<Facts> = items.iter_mut().map(|item| self.expression(item, ahead)).collect();
                list(&facts)
            }
            Kind::Gather(function, item, clauses) => {
                let facts = self.scoped(|checker| {
                    checker.clauses(clauses);
                    checker.expression(item, ahead)
                });
                match function {
                    None => list(&[facts]),
                    Some(function) if function.name == "sum" => facts,
                    Some(function) if function.form == Form::Extremum => self.call(place, function, &[facts, facts]),
                    Some(function) => {
                        self.enforce(rules::argument_count(place, function, 1));
                        self.call(place, function, &[list(&[facts])])
                    }
                }
            }
        }
    }

    fn name(&mut self, ident: &Ident, ahead: bool) -> (Kind, Facts) {
        let rust = Kind::Rust(Rust::new(&[TokenTree::Ident(ident.clone())]));
        match self.meaning(ident, ahead) {
            Meaning::Rust => (rust, Facts::default()),
            Meaning::Elsewhere => {
                self.diagnostics.push(rules::used_inside_its_forall(ident));
                (rust, Facts::default())
            }
            Meaning::Symbol(id) => {
                self.tainted |= self.symbols[id].faulty;
                self.enforce(rules::sets_have_no_value(ident, self.symbols[id].role));
                if self.in_set() {
                    self.enforce(rules::sets_hold_first_decisions(
                        ident,
                        self.symbols[id].facts,
                        self.homes[id].contains(&Block::Set),
                    ));
                }
                (Kind::Symbol(id), self.symbols[id].facts)
            }
        }
    }

    /// Whether Rust mentions one of the model's names. No valid call of a Rust function does.
    fn mentions_symbol(&self, rust: &Rust) -> bool {
        let is_symbol = |ident: &Ident| {
            matches!(self.meaning(ident, false), Meaning::Symbol(_)) && !mentions::binds(&rust.tokens, ident)
        };
        mentions::variables(&rust.tokens).iter().any(is_symbol)
    }

    /// What a `Kind::Either` is: a number if it has an error.
    fn choose(&mut self, kind: Kind) -> Kind {
        let Kind::Either(rust, call) = kind else { return kind };
        let is_rust = || syn::parse2::<syn::Expr>(rust.tokens.clone()).is_ok();
        match (*call, self.mentions_symbol(&rust)) {
            (Ok(call), is_ours) if is_ours || !is_rust() => call,
            (Err(error), true) => {
                self.diagnostics.push(error);
                Kind::Number(0.0)
            }
            _ => Kind::Rust(rust),
        }
    }

    fn keep_affine(&mut self, place: Place, is_affine: bool) {
        self.enforce(rules::sets_are_affine_in_decisions(place, is_affine || !self.in_set()));
    }

    /// Rust in the place of a value. A call on the model's names was meant to be a function of the language.
    fn operand(&mut self, rust: &Rust) {
        let is_symbol = |ident: &Ident| matches!(self.meaning(ident, false), Meaning::Symbol(id) if self.symbols[id].role != Role::Unknown);
        let is_unknown = |ident: &Ident| {
            matches!(self.meaning(ident, false), Meaning::Symbol(id) if !self.symbols[id].facts.is_data())
                && !mentions::binds(&rust.tokens, ident)
        };
        match mentions::callee(&rust.tokens) {
            Some(callee) if is_symbol(&callee) => self.diagnostics.push(rules::symbols_are_not_called(&callee)),
            Some(callee) if mentions::variables(&rust.tokens).iter().any(is_unknown) => {
                self.diagnostics.push(rules::functions_are_known(&callee));
            }
            _ => self.rust(rust, "Rust code"),
        }
    }

    fn index(&mut self, base: &mut Expression, subscripts: &mut Vec<Subscript>, ahead: bool) -> Facts {
        let mut facts = self.expression(base, ahead);
        subscripts.iter().flat_map(|subscript| &subscript.indices).for_each(|index| self.rust(index, "an index"));
        let symbol = if let Kind::Symbol(id) = base.kind { Some(&self.symbols[id]) } else { None };
        let mut name = symbol.map_or("this".into(), |symbol| format!("`{}`", symbol.ident));
        let mut wanted = symbol.and_then(|symbol| symbol.keys).map(|(_, count)| count).or(facts.rank);
        // Indices may be left out at the end, but not those that are keys: the one given might be meant as a tuple.
        let has_keys = symbol.is_some_and(|symbol| symbol.keys.is_some());
        let needs_all = has_keys && symbol.is_some_and(|symbol| !symbol.is_dense);
        // `y[i][j]` is `y[i, j]`.
        while let ([first, second, ..], Some(wanted), true) = (&mut subscripts[..], wanted, symbol.is_some())
            && first.indices.len() < wanted
            && !first.indices.iter().any(|index| index.is_range)
        {
            first.indices.append(&mut second.indices);
            first.place = first.place.to(second.place);
            subscripts.remove(1);
        }
        for (position, Subscript { indices, place }) in subscripts.iter().enumerate() {
            match wanted {
                Some(wanted) if indices.len() > wanted || (needs_all && position == 0) => {
                    self.enforce(rules::index_count(*place, &name, wanted, indices.len()));
                }
                _ => self.enforce(rules::data_takes_three_indices(*place, indices.len())),
            }
            let ranges = indices.iter().filter(|index| index.is_range).count();
            facts.rank = match wanted {
                // A slice with two ranges is a vector or a matrix, whichever fits.
                Some(wanted) if has_keys && position == 0 => Some(ranges + wanted.saturating_sub(indices.len()))
                    .filter(|&rank| rank != 2)
                    .map(|rank| rank.min(1)),
                Some(wanted) => wanted.checked_sub(indices.len()).map(|left| left + ranges),
                None => None,
            };
            (wanted, name) = (facts.rank, "this".into());
        }
        facts
    }

    fn product(&mut self, place: Place, left: Facts, right: Facts) -> Facts {
        self.enforce(rules::vectors_are_not_multiplied(place, left, right));
        self.keep_affine(place, scales_decisions(left, right));
        // A row times a column has one element, and may stand for a scalar.
        let scales = left.rank == Some(0) || right.rank == Some(0);
        let facts = combine(left, right);
        Facts { degree: self.degree(place, left.degree + right.degree), rank: facts.rank.filter(|_| scales), ..facts }
    }

    /// After an error the degree starts again, so that one product is reported once.
    fn degree(&mut self, place: Place, degree: usize) -> usize {
        self.enforce(rules::at_most_two_decisions(place, degree));
        if degree > 2 { 0 } else { degree }
    }

    fn call(&mut self, place: Place, function: &Function, arguments: &[Facts]) -> Facts {
        let all = arguments.iter().copied().fold(SCALAR, combine);
        let (degree, is_affine) = match (function.degree, arguments) {
            (Degree::Linear, _) => (all.degree, true),
            (Degree::Product(times), &[left, right]) => {
                let left = Facts { degree: times * left.degree, ..left };
                (self.degree(place, left.degree + right.degree), scales_decisions(left, right))
            }
            (Degree::Square, _) => (2 * all.degree.min(1), all.degree == 0),
            _ => (all.degree.min(1), all.degree == 0),
        };
        self.keep_affine(place, is_affine);
        let rank = match function.form {
            Form::Reduction => Some(0),
            Form::Extremum if arguments.len() == 1 => Some(0),
            Form::Elementwise | Form::Extremum => all.rank,
            Form::Transpose => all.rank.map(|rank| 2 * rank.min(1)),
            // A matrix with one row or column counts as a vector.
            Form::Diagonal => all.rank.filter(|&rank| rank < 2).map(|_| 2),
            Form::Matrix => Some(2),
        };
        if !function.is_statistic() {
            return Facts { degree, rank, ..all };
        }
        let is_placed = self.has_distribution && (function.name == "expect" || !self.in_set());
        self.enforce(rules::statistics_need_a_distribution(place, function, is_placed, self.in_set()));
        self.enforce(rules::statistics_do_not_nest(place, function, all));
        Facts { degree, rank, random: false, summed: true, ..all }
    }
}

/// Whether a product holds no decision, or is data times one.
fn scales_decisions(left: Facts, right: Facts) -> bool {
    left.degree + right.degree == 0 || (left.degree + right.degree == 1 && (left.is_data() || right.is_data()))
}

fn list(items: &[Facts]) -> Facts {
    let rank = match items {
        _ if items.is_empty() || items.iter().any(|item| item.rank == Some(0)) => Some(1),
        _ => items.iter().all(|item| item.rank == Some(1)).then_some(2),
    };
    Facts { rank, ..items.iter().copied().fold(SCALAR, combine) }
}
