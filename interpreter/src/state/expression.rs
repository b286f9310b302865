//! Leaves an expression's value on the machine's stack.

use std::ops::Bound;

use hedgerow::__support::{Call, Part, Pick, Probe};
use hedgerow::Data;
use hedgerow_syntax::function::Function;
use hedgerow_syntax::tree::{Expression, Kind, Operator, Rust, Subscript, SymbolId};

use super::Interpreter;
use crate::outline;
use crate::problem::Result;
use crate::rust::Value;

/// Data that is being indexed.
#[derive(Clone, Copy)]
enum Indexed<'a> {
    Value(&'a Value),
    /// A row, column or block of one.
    Part(&'a dyn Data),
}

fn call(function: &Function) -> Call {
    Call::named(function.name).expect("the runtime has every function of the language")
}

impl Interpreter<'_> {
    pub(super) fn push(&mut self, expression: &Expression) -> Result<()> {
        self.evaluate(&expression.kind).and_then(|()| self.charge()).map_err(|fault| fault.at(|| expression.place))
    }

    /// Pushes the right side of a sum or a comparison, where a scalar is copied for each element of the other side.
    pub(super) fn push_beside(&mut self, expression: &Expression) -> Result<()> {
        let left = self.machine.top_size();
        self.push(expression)?;
        let right = self.machine.top_size();
        let copies = |(own, terms): (usize, usize), (other, _): (usize, usize)| match own == 1 && other > 1 {
            true => terms.max(1).saturating_mul(other),
            false => 0,
        };
        self.scope.spend(copies(left, right).saturating_add(copies(right, left)))
    }

    /// Counts the work of making the value on top of the stack.
    fn charge(&mut self) -> Result<()> {
        self.check()?;
        let (elements, terms) = self.machine.top_size();
        self.scope.spend(elements.max(terms).max(1))
    }

    fn evaluate(&mut self, kind: &Kind) -> Result<()> {
        match kind {
            Kind::Number(value) => self.machine.number(*value),
            Kind::Name(_) | Kind::Either(..) => {
                unreachable!("the checker resolves every name of a model that it passes")
            }
            Kind::Symbol(id) => self.machine.symbol(*id),
            Kind::Rust(rust) => self.data(rust, &[])?,
            Kind::Index(base, subscripts) => self.index(base, subscripts)?,
            Kind::Negate(inner) => {
                self.push(inner)?;
                self.machine.negate();
            }
            Kind::Chain(first, rest) => {
                self.push(first)?;
                rest.iter().try_for_each(|(operator, operand)| self.operate(*operator, operand))?;
            }
            Kind::Power(base, exponent) => {
                self.push(base)?;
                self.push(exponent)?;
                self.machine.power();
            }
            Kind::Call(function, arguments) => {
                arguments.iter().try_for_each(|argument| self.push(argument))?;
                self.machine.call(call(function), arguments.len());
            }
            Kind::At(value, settings) => {
                self.push(value)?;
                settings
                    .iter()
                    .try_for_each(|(parameter, setting)| self.push(parameter).and_then(|()| self.push(setting)))?;
                self.machine.at(settings.len());
            }
            Kind::List(items) => {
                self.machine.mark();
                items.iter().try_for_each(|item| self.push(item))?;
                self.machine.gather(None);
            }
            Kind::Gather(Some(function), item, clauses) if function.name == "sum" => {
                self.machine.number(0.0);
                self.loops(clauses, &mut |own| own.operate(Operator::Add, item))?;
            }
            Kind::Gather(function, item, clauses) => {
                self.machine.mark();
                self.loops(clauses, &mut |own| own.push(item))?;
                self.machine.gather(function.map(call));
            }
        }
        Ok(())
    }

    /// Applies the operator to the top of the stack and `operand`.
    fn operate(&mut self, operator: Operator, operand: &Expression) -> Result<()> {
        let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
        if is_sum { self.push_beside(operand) } else { self.push(operand) }?;
        match operator {
            Operator::Add => self.machine.plus(),
            Operator::Subtract => self.machine.minus(),
            Operator::Multiply => self.machine.times(),
            Operator::Divide => self.machine.over(),
        }
        // A sum only appends, so its terms so far are not charged again.
        if is_sum { self.check() } else { self.charge() }
    }

    pub(super) fn picks<'b>(&mut self, indices: impl IntoIterator<Item = &'b Rust>) -> Result<Vec<Pick>> {
        indices.into_iter().map(|index| self.scope.value_as(index, Value::pick)).collect()
    }

    fn index(&mut self, base: &Expression, subscripts: &[Subscript]) -> Result<()> {
        let later = match &base.kind {
            Kind::Rust(rust) => {
                return self.data(rust, &Vec::from_iter(subscripts.iter().map(|subscript| &subscript.indices[..])));
            }
            Kind::Symbol(id) => self.element(*id, &subscripts[0].indices).and(Ok(&subscripts[1..]))?,
            _ => self.push(base).and(Ok(subscripts))?,
        };
        for subscript in later {
            self.charge()?;
            let picks = self.picks(&subscript.indices)?;
            self.machine.select(&picks, "the value");
        }
        Ok(())
    }

    fn element(&mut self, id: SymbolId, indices: &[Rust]) -> Result<()> {
        let Some((owner, count)) = self.symbols[id].keys else {
            let picks = self.picks(indices)?;
            self.machine.pick(id, &picks, self.names[id]);
            return Ok(());
        };
        let mut choices = Vec::new();
        for axis in 0..count {
            let given = indices.get(axis).map(|index| self.scope.value(index).map(|key| (index, key))).transpose()?;
            let (keys, elements) = &self.keys[&owner];
            choices.push(match given {
                None | Some((_, Value::Range(None, None))) => keys[axis].all(),
                Some((index, Value::Range(start, end))) if index.is_range => {
                    let start = start.map_or(Bound::Unbounded, |start| Bound::Included(Value::Integer(start)));
                    let end = end.map_or(Bound::Unbounded, |end| Bound::Excluded(Value::Integer(end)));
                    // The slice may be short, but every key is looked at, which is quick.
                    self.scope.spend(elements / 16)?;
                    keys[axis].between((start, end))
                }
                Some((index, key)) => {
                    self.scope.spend(key.weight())?;
                    keys[axis].one(key.key().map_err(|fault| fault.at(|| index.place))?)
                }
            });
        }
        self.machine.choose(id, &choices, self.names[id]);
        if indices.len() < count {
            self.machine.unfold();
        }
        Ok(())
    }

    /// The name of the data that ends in `piece`.
    fn data_name(&mut self, piece: &Rust, make: impl FnOnce() -> String) -> &'static str {
        self.data_names.entry(piece).or_insert_with(|| outline::text(make()))
    }

    /// Pushes what `base` holds at the indices of `steps`.
    fn data(&mut self, base: &Rust, steps: &[&[Rust]]) -> Result<()> {
        let (value, name) = (self.scope.value(base)?, self.data_name(base, || base.text.clone()));
        if steps.is_empty() {
            self.machine.data(value.numbers()?, name);
            return Ok(());
        }
        self.step(Indexed::Value(&value), name, steps)
    }

    fn step(&mut self, data: Indexed<'_>, whole: &'static str, steps: &[&[Rust]]) -> Result<()> {
        // The positions before a range go one at a time, so that `a[i, ..]` is `a[i][..]` and `a` may be ragged.
        let (indices, later) = match steps[0].iter().position(|index| index.is_range) {
            Some(1..) => (&steps[0][..1], [&[&steps[0][1..]], &steps[1..]].concat()),
            _ => (steps[0], steps[1..].to_vec()),
        };
        let picks = self.picks(indices)?;
        let name = self.data_name(&indices[0], || {
            format!("{whole}[{}]", Vec::from_iter(indices.iter().map(|index| index.text.as_str())).join(", "))
        });
        // Each arm has its own type, so this cannot be a closure.
        macro_rules! arrive {
            ($found:expr, $part:ident => $indexed:expr) => {
                if later.is_empty() {
                    self.machine.part($found, whole, name);
                } else if let Some($part) = self.machine.found($found, whole) {
                    return self.step($indexed, name, &later);
                }
            };
        }
        match (data, &picks[..]) {
            (Indexed::Value(Value::List(items)), &[first, ref rest @ ..]) if !indices[0].is_range => {
                let items = Probe(&items[..]).hedgerow_view();
                match *rest {
                    [] => {
                        let item = items.hedgerow_at(&first);
                        if let (Ok(item), true) = (&item, later.is_empty()) {
                            item.numbers()?;
                        }
                        arrive!(item, item => Indexed::Value(item));
                    }
                    [second] => arrive!(items.hedgerow_at2(&first, &second), part => Indexed::Part(&part)),
                    [second, third, ..] => {
                        arrive!(items.hedgerow_at3(&first, &second, &third), part => Indexed::Part(&part));
                    }
                }
            }
            (Indexed::Value(value), _) => arrive!(Part::new(value.numbers()?, &picks), part => Indexed::Part(&part)),
            (Indexed::Part(data), _) => arrive!(Part::new(data, &picks), part => Indexed::Part(&part)),
        }
        Ok(())
    }
}
