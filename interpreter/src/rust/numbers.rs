//! Operators, casts and the methods of numbers. Integers divide as Rust's do, and become real beside a real number.

use std::mem::discriminant;

use syn::{BinOp, Type};

use super::{Value, not_taken};
use crate::problem::Result;

fn whole(result: Option<i64>) -> Result<Value> {
    result.map(Value::Integer).ok_or_else(|| "this overflows an integer, or divides one by 0".into())
}

pub fn negate(value: &Value) -> Result<Value> {
    if let Value::Integer(value) = value { whole(value.checked_neg()) } else { Ok(Value::Real(-value.real()?)) }
}

fn arithmetic(
    left: &Value,
    right: &Value,
    of_integers: fn(i64, i64) -> Option<i64>,
    of_reals: fn(f64, f64) -> f64,
) -> Result<Value> {
    match (left, right) {
        (Value::Integer(left), Value::Integer(right)) => whole(of_integers(*left, *right)),
        _ => Ok(Value::Real(of_reals(left.real()?, right.real()?))),
    }
}

pub fn add(left: &Value, right: &Value) -> Result<Value> {
    arithmetic(left, right, i64::checked_add, |a, b| a + b)
}

pub fn multiply(left: &Value, right: &Value) -> Result<Value> {
    arithmetic(left, right, i64::checked_mul, |a, b| a * b)
}

pub fn operate(operator: &BinOp, left: &Value, right: &Value) -> Result<Value> {
    let compare = |holds: fn(&Value, &Value) -> bool| {
        let are_alike = discriminant(left) == discriminant(right) || (left.real().is_ok() && right.real().is_ok());
        if are_alike { Ok(Value::Bool(holds(left, right))) } else { Err(right.is_not(left.noun())) }
    };
    match operator {
        BinOp::Add(_) => add(left, right),
        BinOp::Sub(_) => arithmetic(left, right, i64::checked_sub, |a, b| a - b),
        BinOp::Mul(_) => multiply(left, right),
        BinOp::Div(_) => arithmetic(left, right, i64::checked_div, |a, b| a / b),
        BinOp::Rem(_) => arithmetic(left, right, i64::checked_rem, |a, b| a % b),
        BinOp::Eq(_) => compare(Value::eq),
        BinOp::Ne(_) => compare(Value::ne),
        BinOp::Lt(_) => compare(Value::lt),
        BinOp::Le(_) => compare(Value::le),
        BinOp::Gt(_) => compare(Value::gt),
        BinOp::Ge(_) => compare(Value::ge),
        BinOp::BitXor(_) => Err("in Rust, `^` is not a power\nhelp: write `a.pow(2)` or `a.powf(0.5)`".into()),
        _ => Err(not_taken("this operator")),
    }
}

pub fn contains(range: &Value, item: &Value) -> bool {
    matches!((range, item), (Value::Range(start, end), Value::Integer(item))
        if start.is_none_or(|start| start <= *item) && end.is_none_or(|end| *item < end))
}

pub fn cast(value: &Value, to: &Type) -> Result<Value> {
    match to {
        Type::Path(to) if let Some(name) = to.path.get_ident() => convert(value, &name.to_string()),
        _ => Err(not_taken("a cast to this type")),
    }
}

/// `value as to`. A `usize` has 64 bits on every target, so that a page and a program agree.
pub fn convert(value: &Value, to: &str) -> Result<Value> {
    macro_rules! through {
        ($type:ty) => {
            match *value {
                Value::Bool(value) => whole(Some(value.into())),
                Value::Integer(value) => whole(i64::try_from(i128::from(value as $type)).ok()),
                _ => whole(i64::try_from(i128::from(value.real()? as $type)).ok()),
            }
        };
    }
    match to {
        "f64" => value.real().map(Value::Real),
        "f32" => Ok(Value::Real((value.real()? as f32).into())),
        "u8" => through!(u8),
        "u16" => through!(u16),
        "u32" => through!(u32),
        "u64" | "usize" => through!(u64),
        "i8" => through!(i8),
        "i16" => through!(i16),
        "i32" => through!(i32),
        "i64" | "isize" => through!(i64),
        _ => Err(not_taken(&format!("a cast to `{to}`"))),
    }
}

pub fn method(value: &Value, name: &str, arguments: &[Value]) -> Result<Value> {
    let real = |function: fn(f64) -> f64| Ok(Value::Real(function(value.real()?)));
    match (name, arguments) {
        ("abs", []) if let Value::Integer(value) = value => whole(value.checked_abs()),
        ("abs", []) => real(f64::abs),
        ("sqrt", []) => real(f64::sqrt),
        ("exp", []) => real(f64::exp),
        ("ln", []) => real(f64::ln),
        ("log2", []) => real(f64::log2),
        ("log10", []) => real(f64::log10),
        ("sin", []) => real(f64::sin),
        ("cos", []) => real(f64::cos),
        ("tan", []) => real(f64::tan),
        ("floor", []) => real(f64::floor),
        ("ceil", []) => real(f64::ceil),
        ("round", []) => real(f64::round),
        ("recip", []) => real(f64::recip),
        ("is_finite", []) => Ok(Value::Bool(value.real()?.is_finite())),
        ("min", [other]) => arithmetic(value, other, |a, b| Some(a.min(b)), f64::min),
        ("max", [other]) => arithmetic(value, other, |a, b| Some(a.max(b)), f64::max),
        ("clamp", [lower, upper]) => {
            method(&method(value, "max", std::slice::from_ref(lower))?, "min", std::slice::from_ref(upper))
        }
        ("pow", [power]) => arithmetic(value, power, |a, b| a.checked_pow(b.try_into().ok()?), f64::powf),
        ("powf", [power]) => Ok(Value::Real(value.real()?.powf(power.real()?))),
        ("powi", [power]) => Ok(Value::Real(value.real()?.powi(convert(power, "i32")?.integer()? as i32))),
        ("hypot", [other]) => Ok(Value::Real(value.real()?.hypot(other.real()?))),
        ("rem_euclid", [other]) => arithmetic(value, other, i64::checked_rem_euclid, f64::rem_euclid),
        ("abs_diff", [other]) => whole(value.integer()?.abs_diff(other.integer()?).try_into().ok()),
        // Models call it on positions, which are unsigned.
        ("saturating_sub", [other]) => whole(value.integer()?.checked_sub(other.integer()?).map(|left| left.max(0))),
        ("is_multiple_of", [other]) => {
            let (value, other) = (value.integer()?, other.integer()?);
            Ok(Value::Bool(value.checked_rem(other).unwrap_or(value) == 0))
        }
        _ => Err(no_method(value, name, arguments.len())),
    }
}

pub fn no_method(value: &Value, name: &str, arguments: usize) -> crate::problem::Fault {
    let plural = if arguments == 1 { "" } else { "s" };
    not_taken(&format!("`{name}` with {arguments} argument{plural} on {}", value.noun()))
}
