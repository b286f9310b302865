//! Expressions and blocks.

use hedgerow_syntax::diagnostic::closest;
use proc_macro2::Ident;
use syn::{BinOp, Block, Expr, ExprBinary, ExprMatch, ExprRange, Item, Lit, Member, Path, RangeLimits, Stmt, UnOp};

use super::{Scope, Value, at, not_taken, numbers, sets};
use crate::problem::Result;

impl Scope {
    pub(super) fn evaluate(&mut self, expression: &Expr) -> Result<Value> {
        at(expression, self.spend(1).and_then(|()| self.dispatch(expression)))
    }

    pub(super) fn all<'a>(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) -> Result<Vec<Value>> {
        expressions.into_iter().map(|expression| self.evaluate(expression)).collect()
    }

    pub(super) fn test(&mut self, condition: &Expr) -> Result<bool> {
        at(condition, self.evaluate(condition)?.boolean())
    }

    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, result) = (self.mark(), inside(self));
        self.forget(mark);
        result
    }

    fn dispatch(&mut self, expression: &Expr) -> Result<Value> {
        match expression {
            Expr::Lit(written) => literal(&written.lit),
            Expr::Path(written) => match written.path.get_ident().filter(|name| *name != "None") {
                Some(name) => self.variable(name),
                None => constant(&written.path),
            },
            Expr::Paren(inner) => self.evaluate(&inner.expr),
            Expr::Reference(inner) => self.evaluate(&inner.expr),
            Expr::Unary(unary) => match (&unary.op, self.evaluate(&unary.expr)?) {
                (UnOp::Neg(_), value) => numbers::negate(&value),
                (UnOp::Not(_), value) => Ok(Value::Bool(!value.boolean()?)),
                (_, value) => Ok(value),
            },
            Expr::Binary(binary) => self.binary(binary),
            Expr::Cast(cast) => numbers::cast(&self.evaluate(&cast.expr)?, &cast.ty),
            Expr::Array(array) => Value::list(self.all(&array.elems)?),
            Expr::Tuple(tuple) => Value::tuple(self.all(&tuple.elems)?),
            Expr::Repeat(repeat) => {
                let (item, length) = (self.evaluate(&repeat.expr)?, self.evaluate(&repeat.len)?.size()?);
                self.spend(length)?;
                Value::list(vec![item; length])
            }
            Expr::Range(range) => self.range(range),
            Expr::Index(index) => {
                let (list, index) = (self.evaluate(&index.expr)?, self.evaluate(&index.index)?);
                self.index(&list, &index)
            }
            Expr::Field(field) => match (self.evaluate(&field.base)?, &field.member) {
                (Value::Tuple(ref items), Member::Unnamed(at)) if let Some(item) = items.get(at.index as usize) => {
                    Ok(item.clone())
                }
                (other, _) => Err(format!("this is {}, which has no such field", other.noun()).into()),
            },
            Expr::Block(block) => self.block(&block.block),
            Expr::If(choice) => {
                let taken = self
                    .scoped(|scope| scope.test(&choice.cond)?.then(|| scope.block(&choice.then_branch)).transpose());
                match (taken?, &choice.else_branch) {
                    (Some(value), _) => Ok(value),
                    (None, Some((_, otherwise))) => self.evaluate(otherwise),
                    (None, None) => Err("this `if` needs an `else` to have a value".into()),
                }
            }
            Expr::Let(binding) => {
                let value = self.evaluate(&binding.expr)?;
                self.matches(&binding.pat, &value).map(Value::Bool)
            }
            Expr::Match(choice) => self.choose(choice),
            Expr::MethodCall(call) => self.method(call),
            Expr::Call(call) => match &*call.func {
                Expr::Path(function) => {
                    let arguments = self.all(&call.args)?;
                    self.call(&function.path, &arguments)
                }
                _ => Err("this is not a function\nhelp: write `*` for a product".into()),
            },
            Expr::Closure(_) => Err(not_taken("a closure, except as the argument of a method such as `map`")),
            Expr::Macro(_) => Err(not_taken("any macro but `vec!`")),
            _ => Err(not_taken("this kind of expression")),
        }
    }

    fn variable(&mut self, name: &Ident) -> Result<Value> {
        let Some(depth) = self.variables.iter().rev().position(|(known, _)| known == name) else {
            let names: Vec<String> = self.variables.iter().map(|(known, _)| known.to_string()).collect();
            let advice = match closest(&name.to_string(), names.iter().map(String::as_str)) {
                Some(meant) if meant.len() > 2 => format!("write `{meant}`"),
                _ => format!("give it a value before the model, as in `let {name} = 1;`, or declare it with `var`"),
            };
            return Err(format!("nothing is named `{name}`\nhelp: {advice}").into());
        };
        self.spend(depth / 16)?;
        Ok(self.variables[self.variables.len() - 1 - depth].1.clone())
    }

    fn binary(&mut self, binary: &ExprBinary) -> Result<Value> {
        match binary.op {
            BinOp::And(_) => Ok(Value::Bool(self.test(&binary.left)? && self.test(&binary.right)?)),
            BinOp::Or(_) => Ok(Value::Bool(self.test(&binary.left)? || self.test(&binary.right)?)),
            _ => {
                let (left, right) = (self.evaluate(&binary.left)?, self.evaluate(&binary.right)?);
                self.spend(left.weight().min(right.weight()) - 1)?;
                numbers::operate(&binary.op, &left, &right)
            }
        }
    }

    pub(super) fn range(&mut self, range: &ExprRange) -> Result<Value> {
        let mut integer = |end: &Expr| at(end, self.evaluate(end)?.integer());
        let start = range.start.as_deref().map(&mut integer).transpose()?;
        let end = range.end.as_deref().map(integer).transpose()?;
        let is_closed = matches!(range.limits, RangeLimits::Closed(_));
        Ok(Value::Range(start, end.map(|end| end.saturating_add(is_closed.into()))))
    }

    pub(super) fn index(&mut self, list: &Value, index: &Value) -> Result<Value> {
        let Value::List(items) = list else { return Err(list.is_not("a list")) };
        let position = |at: i64| usize::try_from(at).unwrap_or(usize::MAX);
        let missed = || format!("the index [{index:?}] is out of range for a list whose length is {}", items.len());
        let Value::Range(start, end) = *index else {
            return Ok(items.get(position(index.integer()?)).ok_or_else(missed)?.clone());
        };
        let slice = items.get(start.map_or(0, position)..end.map_or(items.len(), position)).ok_or_else(missed)?;
        self.spend(slice.len())?;
        Value::list(slice.to_vec())
    }

    fn choose(&mut self, choice: &ExprMatch) -> Result<Value> {
        let value = self.evaluate(&choice.expr)?;
        for arm in &choice.arms {
            let taken =
                self.scoped(|scope| scope.matches(&arm.pat, &value)?.then(|| scope.evaluate(&arm.body)).transpose());
            if let Some(result) = taken? {
                return Ok(result);
            }
        }
        Err("no arm of this `match` fits the value".into())
    }

    fn block(&mut self, block: &Block) -> Result<Value> {
        self.scoped(|scope| {
            let last = block.stmts.iter().try_fold(None, |_, statement| scope.statement(statement))?;
            last.ok_or_else(|| "this block has no value".into())
        })
    }

    /// The value, if the statement is an expression with no `;`.
    pub(super) fn statement(&mut self, statement: &Stmt) -> Result<Option<Value>> {
        match statement {
            Stmt::Local(local) if let Some(given) = local.init.as_ref().filter(|given| given.diverge.is_none()) => {
                let value = self.evaluate(&given.expr)?;
                self.assign(&local.pat, &value).and(Ok(None))
            }
            Stmt::Item(Item::Const(constant)) => {
                let value = self.evaluate(&constant.expr)?;
                self.variables.push((constant.ident.clone(), value));
                Ok(None)
            }
            Stmt::Expr(expression, None) => self.evaluate(expression).map(Some),
            _ => at(statement, Err(not_taken("any statement but `let name = value;`"))),
        }
    }

    pub(super) fn call(&mut self, function: &Path, arguments: &[Value]) -> Result<Value> {
        let (owner, name) = last_two(function);
        match (owner.as_str(), name.as_str(), arguments) {
            ("", "Some", [value]) => Value::option(Some(value.clone())),
            ("Vec", "new", []) => Value::list(Vec::new()),
            ("f64", "from", [Value::Bool(value)]) => Ok(Value::Real(f64::from(*value))),
            ("f64", "from", [value]) => value.real().map(Value::Real),
            ("usize" | "i32" | "i64" | "u8" | "u32", "from", [Value::Bool(value)]) => {
                Ok(Value::Integer((*value).into()))
            }
            ("String" | "Vec", "from", [value]) => Ok(value.clone()),
            ("f64" | "usize" | "i32" | "i64", _, [first, rest @ ..]) => numbers::method(first, &name, rest),
            ("Set" | "Ambiguity", ..) => self.construct(&owner, &name, arguments),
            ("", ..) => Err(format!("no function is named `{name}`").into()),
            _ => Err(not_taken(&format!("`{owner}::{name}`"))),
        }
    }
}

/// The type or module that a path ends in, which may be none, and the name after it.
fn last_two(path: &Path) -> (String, String) {
    let mut names = path.segments.iter().rev().map(|segment| segment.ident.to_string());
    let name = names.next().unwrap_or_default();
    (names.next().unwrap_or_default(), name)
}

fn constant(path: &Path) -> Result<Value> {
    let (owner, name) = last_two(path);
    Ok(match (owner.as_str(), name.as_str()) {
        (_, "None") => return Value::option(None),
        ("f64", "INFINITY") => Value::Real(f64::INFINITY),
        ("f64", "NEG_INFINITY") => Value::Real(f64::NEG_INFINITY),
        ("f64", "NAN") => Value::Real(f64::NAN),
        ("f64", "MAX") => Value::Real(f64::MAX),
        ("f64", "MIN") => Value::Real(f64::MIN),
        ("f64", "EPSILON") => Value::Real(f64::EPSILON),
        ("consts", "PI") => Value::Real(std::f64::consts::PI),
        ("consts", "E") => Value::Real(std::f64::consts::E),
        ("consts", "SQRT_2") => Value::Real(std::f64::consts::SQRT_2),
        _ => return sets::variant(&owner, &name).ok_or_else(|| not_taken(&format!("`{owner}::{name}`"))),
    })
}

pub(super) fn literal(literal: &Lit) -> Result<Value> {
    let real = |digits: &str| digits.parse().ok().filter(|value: &f64| value.is_finite()).map(Value::Real);
    let (value, suffix) = match literal {
        Lit::Bool(value) => return Ok(Value::Bool(value.value)),
        Lit::Str(text) => return Ok(Value::Text(text.value().into())),
        Lit::Char(character) => return Ok(Value::Character(character.value())),
        Lit::Int(number) if number.suffix().starts_with('f') => (real(number.base10_digits()), number.suffix()),
        Lit::Int(number) => (number.base10_parse().ok().map(Value::Integer), number.suffix()),
        Lit::Float(number) => (real(number.base10_digits()), number.suffix()),
        _ => return Err(not_taken("this kind of literal")),
    };
    if !suffix.is_empty() && numbers::convert(&Value::Integer(0), suffix).is_err() {
        return Err(format!("an operator is missing before `{suffix}`\nhelp: write `*` for a product").into());
    }
    value.ok_or_else(|| "this number is too large".into())
}
