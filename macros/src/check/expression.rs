//! Resolves the names in an expression, and works out its stage, degree and rank.

use proc_macro2::{Ident, TokenTree};

use super::block::Block;
use super::scope::{Checker, Meaning};
use super::{Facts, Role, mentions, rules};
use crate::diagnostic::Place;
use crate::function::{Form, Function};
use crate::syntax::{Expression, Kind, Operator, Rust, Subscript};

const SCALAR: Facts = Facts { degree: 0, uncertain: false, rank: Some(0) };

/// Element by element, where only scalars broadcast.
fn combine(left: Facts, right: Facts) -> Facts {
    let rank = match (left.rank, right.rank) {
        (Some(0), other) | (other, Some(0)) => other,
        (first, second) => first.or(second),
    };
    Facts { degree: left.degree.max(right.degree), uncertain: left.uncertain || right.uncertain, rank }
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
            Kind::Index(base, subscripts) => self.index(base, subscripts, ahead),
            Kind::Negate(inner) => self.expression(inner, ahead),
            Kind::Chain(first, rest) => {
                let (start, mut facts) = (first.place, self.expression(first, ahead));
                for (operator, operand) in rest {
                    let right = self.expression(operand, ahead);
                    facts = match operator {
                        Operator::Add | Operator::Subtract => combine(facts, right),
                        Operator::Multiply => self.product(start.to(operand.place), facts, right),
                        Operator::Divide => {
                            self.enforce(rules::divisor_is_data(operand.place, right));
                            combine(facts, Facts { degree: 0, ..right })
                        }
                    };
                }
                facts
            }
            Kind::Power(base, exponent) => {
                let (facts, power) = (self.expression(base, ahead), self.expression(exponent, ahead));
                self.enforce(rules::exponent_is_data(exponent.place, power));
                let factors = if matches!(exponent.kind, Kind::Number(2.0)) { 2 } else { 1 };
                Facts { degree: facts.degree.min(1) * factors, ..facts }
            }
            Kind::Call(function, arguments) => {
                self.enforce(rules::argument_count(place, function, arguments.len()));
                let facts: Vec<Facts> = arguments.iter_mut().map(|argument| self.expression(argument, ahead)).collect();
                if let ("norm", [_, order]) = (function.name, &facts[..]) {
                    self.enforce(rules::order_of_norm_is_data(arguments[1].place, *order));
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
                    self.enforce(rules::sets_are_fixed(ident, &self.symbols[id], self.homes[id].contains(&Block::Set)));
                }
                (Kind::Symbol(id), self.symbols[id].facts)
            }
        }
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
        let is_declared = symbol.is_some_and(|symbol| symbol.role != Role::Let);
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
                Some(wanted) if indices.len() > wanted || (is_declared && position == 0) => {
                    self.enforce(rules::index_count(*place, &name, wanted, indices.len()));
                }
                _ => self.enforce(rules::data_takes_three_indices(*place, indices.len())),
            }
            let ranges = indices.iter().filter(|index| index.is_range).count();
            let is_keyed = position == 0 && matches!(base.kind, Kind::Symbol(id) if self.symbols[id].keys.is_some());
            facts.rank = match wanted {
                _ if is_keyed => Some(ranges.min(1)),
                Some(wanted) => wanted.checked_sub(indices.len()).map(|left| left + ranges),
                None => None,
            };
            (wanted, name) = (facts.rank, "this".into());
        }
        facts
    }

    fn product(&mut self, place: Place, left: Facts, right: Facts) -> Facts {
        self.enforce(rules::vectors_are_not_multiplied(place, left, right));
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
        let degree = match (function.name, arguments) {
            ("sum" | "transpose", _) => all.degree,
            ("dot" | "hadamard", [left, right]) => self.degree(place, left.degree + right.degree),
            ("quad_form", [vector, matrix]) => self.degree(place, 2 * vector.degree + matrix.degree),
            ("sum_squares", _) => 2 * all.degree.min(1),
            _ => all.degree.min(1),
        };
        let rank = match function.form {
            Form::Reduction => Some(0),
            Form::Extremum if arguments.len() == 1 => Some(0),
            Form::Elementwise | Form::Extremum => all.rank,
            Form::Transpose => all.rank.map(|rank| 2 * rank.min(1)),
        };
        Facts { degree, rank, ..all }
    }
}

fn list(items: &[Facts]) -> Facts {
    let rank = match items {
        _ if items.is_empty() || items.iter().any(|item| item.rank == Some(0)) => Some(1),
        _ => items.iter().all(|item| item.rank == Some(1)).then_some(2),
    };
    Facts { rank, ..items.iter().copied().fold(SCALAR, combine) }
}
