//! Method calls, and those of lists, ranges and options. Each adapter makes its whole list at once.

use syn::{Expr, ExprMethodCall};

use super::numbers::{self, no_method};
use super::value::check_entries;
use super::{Scope, Value, at};
use crate::problem::Result;

/// These change only the type, which a value here does not have.
const CONVERSIONS: [&str; 11] =
    ["iter", "into_iter", "copied", "cloned", "clone", "to_vec", "to_owned", "as_slice", "as_str", "as_ref", "into"];

impl Scope {
    pub(super) fn method(&mut self, call: &ExprMethodCall) -> Result<Value> {
        let (value, name) = (self.evaluate(&call.receiver)?, call.method.to_string());
        match (name.as_str(), &Vec::from_iter(&call.args)[..]) {
            (name, []) if CONVERSIONS.contains(&name) => Ok(value),
            ("map" | "flat_map" | "filter" | "any" | "all", [function]) => self.adapt(&value, &name, function),
            ("fold", [start, function]) => {
                let start = self.evaluate(start)?;
                self.items(&value)?.into_iter().try_fold(start, |total, item| self.apply(function, &[total, item]))
            }
            _ => {
                let arguments = self.all(&call.args)?;
                match value {
                    Value::Integer(_) | Value::Real(_) => numbers::method(&value, &name, &arguments),
                    Value::Set(..) | Value::Ambiguity(..) => self.combine(&value, &name, &arguments),
                    _ => self.sequence(&value, &name, &arguments),
                }
            }
        }
    }

    fn collect(&mut self, items: impl Iterator<Item = Value>) -> Result<Vec<Value>> {
        self.spend(check_entries(items.size_hint().0)?)?;
        Ok(items.collect())
    }

    pub(super) fn items(&mut self, value: &Value) -> Result<Vec<Value>> {
        self.collect(value.iterate()?)
    }

    /// Calls a closure, or a function such as `f64::max`.
    fn apply(&mut self, function: &Expr, arguments: &[Value]) -> Result<Value> {
        let result = match function {
            Expr::Closure(closure) if closure.inputs.len() == arguments.len() => self.scoped(|scope| {
                closure.inputs.iter().zip(arguments).try_for_each(|(pattern, value)| scope.assign(pattern, value))?;
                scope.evaluate(&closure.body)
            }),
            Expr::Path(named) => self.call(&named.path, arguments),
            _ => Err(format!(
                "expected a closure with {} between its bars",
                ["one name", "two names"][arguments.len() - 1]
            )
            .into()),
        };
        at(function, result)
    }

    fn adapt(&mut self, value: &Value, name: &str, function: &Expr) -> Result<Value> {
        let mut kept = Vec::new();
        for item in self.items(value)? {
            let result = self.apply(function, std::slice::from_ref(&item))?;
            match name {
                "map" => kept.push(result),
                "flat_map" => kept.extend(self.items(&result)?),
                "filter" => kept.extend(result.boolean()?.then_some(item)),
                _ if result.boolean()? == (name == "any") => return Ok(result),
                _ => {}
            }
        }
        match (name, value) {
            ("any" | "all", _) => Ok(Value::Bool(name == "all")),
            ("map" | "filter", Value::Option(_)) => Value::option(kept.pop()),
            _ => Value::list(kept),
        }
    }

    fn sequence(&mut self, value: &Value, name: &str, arguments: &[Value]) -> Result<Value> {
        let unknown = || no_method(value, name, arguments.len());
        if let (Value::Range(..), "contains", [item]) = (value, name, arguments) {
            return item.integer().map(|_| Value::Bool(numbers::contains(value, item)));
        } else if let (Value::Text(_), "to_string", []) = (value, name, arguments) {
            return Ok(value.clone());
        }
        let mut items = value.iterate().map_err(|_| unknown())?;
        let length = items.size_hint().0;
        let pairs = |left: Vec<Value>, right: &mut dyn Iterator<Item = Value>| {
            Value::list(left.into_iter().zip(right).map(|(a, b)| Value::tuple(vec![a, b])).collect::<Result<_>>()?)
        };
        match (name, arguments) {
            ("len" | "count", []) => Ok(Value::count(length)),
            ("is_empty" | "is_none", []) => Ok(Value::Bool(length == 0)),
            ("is_some", []) => Ok(Value::Bool(length > 0)),
            ("first" | "next", []) => Value::option(items.next()),
            ("nth", [position]) => {
                Value::option(self.collect(items.take(position.size()? + 1))?.get(position.size()?).cloned())
            }
            ("last", []) => Value::option(self.collect(items)?.pop()),
            ("get", [index]) => Value::option(index.pick().map(|_| self.index(value, index).ok())?),
            ("unwrap", []) | ("expect", [_]) => items.next().ok_or_else(|| "this is `None`".into()),
            ("unwrap_or", [otherwise]) => Ok(items.next().unwrap_or_else(|| otherwise.clone())),
            ("contains", [wanted]) => {
                self.spend(value.weight())?;
                Ok(Value::Bool(items.any(|item| item == *wanted)))
            }
            ("collect", []) => Value::list(self.collect(items)?),
            ("rev", []) => Value::list(self.collect(items)?.into_iter().rev().collect()),
            ("take", [count]) => Value::list(self.collect(items.take(count.size()?))?),
            ("skip", [count]) => Value::list(self.collect(items)?.into_iter().skip(count.size()?).collect()),
            ("step_by", [step]) => match step.size()? {
                0 => Err("a step is 0".into()),
                step => Value::list(self.collect(items)?.into_iter().step_by(step).collect()),
            },
            ("chain", [other]) => Value::list([self.collect(items)?, self.items(other)?].concat()),
            ("enumerate", []) => pairs(self.collect((0..length).map(Value::count))?, &mut items),
            ("zip", [other]) => {
                let mut other = other.iterate()?;
                pairs(self.collect(items.take(other.size_hint().0))?, &mut other)
            }
            ("flatten" | "concat", []) => {
                let parts = self.collect(items)?.iter().map(|part| self.items(part)).collect::<Result<Vec<_>>>()?;
                Value::list(parts.concat())
            }
            ("sum", []) => {
                self.collect(items)?.iter().try_fold(Value::Integer(0), |sum, item| numbers::add(&sum, item))
            }
            ("product", []) => {
                self.collect(items)?.iter().try_fold(Value::Integer(1), |all, item| numbers::multiply(&all, item))
            }
            ("min" | "max", []) => {
                self.spend(value.weight())?;
                let items = self.collect(items)?.into_iter();
                Value::option(items.reduce(|best, item| if (item < best) == (name == "min") { item } else { best }))
            }
            _ => Err(unknown()),
        }
    }
}
