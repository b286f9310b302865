//! Indices such as `t - 1`, and the one way to walk over everything that holds them.
//!
//! Every index that a loop binds has a name of its own, such as `t__7`, so that moving an expression under another loop
//! captures nothing. The writer gives the short names back.

use std::fmt;
use std::ops::{Add, Sub};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::rust;

/// A name that nothing else has. `hint` is what the writer will try first.
pub fn fresh(hint: &str) -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    format!("{}__{}", hint_of(hint).unwrap_or(hint), COUNT.fetch_add(1, Ordering::Relaxed))
}

/// The hint in a name that [`fresh`] made.
pub fn hint_of(name: &str) -> Option<&str> {
    name.rsplit_once("__").filter(|(_, count)| count.parse::<usize>().is_ok()).map(|parts| parts.0)
}

/// A whole number plus multiples of pieces of Rust. A key that is no number is one such piece.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Index {
    pub parts: Vec<(String, i64)>,
    pub constant: i64,
}

impl Index {
    pub fn name(name: &str) -> Self {
        Self { parts: vec![(name.into(), 1)], constant: 0 }
    }

    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        if let Some(inside) = rust::ungrouped(text) {
            return Self::parse(inside);
        } else if let Ok(number) = text.replace('_', "").parse::<i32>() {
            return i64::from(number).into();
        }
        let outermost = rust::outermost(text);
        // A borrow stands only as a key, where nothing is beside it.
        let is_loose = outermost.iter().any(|&(at, found)| "<>=|^&!".contains(found) && (at, found) != (0, '&'));
        if is_loose || text.starts_with("if ") || text.starts_with("match ") {
            return Self::name(&format!("({text})"));
        }
        let is_binary = |at: usize| !text[..at].trim_end().ends_with(['*', '/', '%', '+', '-']);
        match outermost.iter().rfind(|&&(at, found)| "+-".contains(found) && is_binary(at)) {
            Some(&(0, _)) => Self::parse(&text[1..]).times(-1),
            Some(&(at, '+')) => Self::parse(&text[..at]) + Self::parse(&text[at + 1..]),
            Some(&(at, _)) => Self::parse(&text[..at]) - Self::parse(&text[at + 1..]),
            None if text.contains(" as ") && !rust::is_operand(text) => Self::name(&format!("({text})")),
            None => Self::name(text),
        }
    }

    pub fn times(mut self, factor: i64) -> Self {
        self.parts.iter_mut().for_each(|part| part.1 = part.1.saturating_mul(factor));
        self.parts.retain(|part| part.1 != 0);
        Self { constant: self.constant.saturating_mul(factor), ..self }
    }

    pub fn as_number(&self) -> Option<i64> {
        self.parts.is_empty().then_some(self.constant)
    }

    pub fn as_name(&self) -> Option<&str> {
        match &self.parts[..] {
            [(name, 1)] if self.constant == 0 && rust::is_name(name) => Some(name),
            _ => None,
        }
    }

    pub fn equals(&self, other: &Self) -> bool {
        (self.clone() - other.clone()).as_number() == Some(0)
    }

    /// The multiple of `name` and the rest, unless the rest would still hold it, as `2 * i` does.
    pub fn split(&self, name: &str) -> Option<(i64, Index)> {
        let multiple = self.parts.iter().find(|part| part.0 == name).map_or(0, |part| part.1);
        let rest = self.clone() - Self::name(name).times(multiple);
        (!rest.mentions(name)).then_some((multiple, rest))
    }

    /// What is added and what is subtracted. A comparison of the two never takes an unsigned number below zero.
    pub fn sides(&self) -> [Index; 2] {
        [self.clone(), self.clone().times(-1)].map(|mut side| {
            side.parts.retain(|part| part.1 > 0);
            Self { constant: side.constant.max(0), ..side }
        })
    }

    fn operand(&self) -> String {
        let text = self.to_string();
        if rust::is_operand(&text) { text } else { format!("({text})") }
    }
}

impl From<i64> for Index {
    fn from(constant: i64) -> Self {
        Self { parts: Vec::new(), constant }
    }
}

impl<T: Into<Index>> Add<T> for Index {
    type Output = Index;

    fn add(mut self, other: T) -> Index {
        let other: Index = other.into();
        for (text, multiple) in other.parts {
            match self.parts.iter_mut().find(|part| part.0 == text) {
                Some(part) => part.1 = part.1.saturating_add(multiple),
                None => self.parts.push((text, multiple)),
            }
        }
        Self { constant: self.constant.saturating_add(other.constant), ..self }.times(1)
    }
}

impl<T: Into<Index>> Sub<T> for Index {
    type Output = Index;

    fn sub(self, other: T) -> Index {
        self.add(other.into().times(-1))
    }
}

/// What is added comes first, for the sake of unsigned numbers.
impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [added, subtracted] = self.sides().map(|side| {
            let part = |(text, multiple): (String, i64)| match multiple {
                1 => text,
                _ => format!("{multiple} * {}", Self::name(&text).operand()),
            };
            let constant = (side.constant > 0).then(|| side.constant.to_string());
            side.parts.into_iter().map(part).chain(constant).collect::<Vec<_>>()
        });
        f.write_str(&if added.is_empty() { "0".into() } else { added.join(" + ") })?;
        subtracted.iter().try_for_each(|part| write!(f, " - {part}"))
    }
}

/// Names, each with what takes its place.
pub type Renaming = Vec<(String, Index)>;

/// A leaf of an expression.
pub enum Part<'a> {
    /// The name or pattern that a loop binds.
    Binder(&'a mut String),
    Index(&'a mut Index),
    /// A condition, or the items of a loop.
    Rust(&'a mut String),
    /// Data, which stands among the operators of the model.
    Value(&'a mut String),
    Unknown(usize),
}

pub trait Visit: Clone {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>));

    fn renamed(&self, renaming: &[(String, Index)]) -> Self {
        let find = |name: &str| renaming.iter().rfind(|pair| pair.0 == name).map(|pair| &pair.1);
        let replaced = |text: &str| rust::replace_names(text, |name| find(name).map(Index::operand));
        let mut copy = self.clone();
        copy.visit(&mut |part| match part {
            Part::Index(index) => {
                let parts = index.parts.iter().map(|(text, multiple)| {
                    find(text).cloned().unwrap_or_else(|| Index::name(&replaced(text))).times(*multiple)
                });
                *index = parts.fold(index.constant.into(), Add::add);
            }
            // In braces it stays Rust, where `/` rounds down.
            Part::Value(text) if let Some(new) = find(text).filter(|new| !rust::is_operand(&new.to_string())) => {
                *text = format!("{{ {new} }}");
            }
            Part::Binder(text) | Part::Rust(text) | Part::Value(text) => *text = replaced(text),
            Part::Unknown(_) => {}
        });
        copy
    }

    /// Every Rust variable in it, bound or not.
    fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.clone().visit(&mut |part| match part {
            Part::Index(index) => names.extend(index.parts.iter().flat_map(|part| rust::names(&part.0))),
            Part::Binder(text) | Part::Rust(text) | Part::Value(text) => names.extend(rust::names(text)),
            Part::Unknown(_) => {}
        });
        names
    }

    fn mentions(&self, name: &str) -> bool {
        self.names().iter().any(|own| own == name)
    }

    /// The indices that it binds, at any depth.
    fn binders(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.clone().visit(&mut |part| {
            if let Part::Binder(text) = part {
                names.extend(rust::names(text).into_iter().filter(|name| hint_of(name).is_some()));
            }
        });
        names
    }

    /// A copy that binds new names.
    fn freshened(&self) -> Self {
        let renaming = self.binders().into_iter().map(|name| (name.clone(), Index::name(&fresh(&name))));
        self.renamed(&Vec::from_iter(renaming))
    }

    fn unknowns(&self) -> Vec<usize> {
        let mut unknowns = Vec::new();
        self.clone().visit(&mut |part| unknowns.extend(if let Part::Unknown(id) = part { Some(id) } else { None }));
        unknowns
    }

    fn holds(&self, ids: &[usize]) -> bool {
        self.unknowns().iter().any(|id| ids.contains(id))
    }
}

impl Visit for Index {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        each(Part::Index(self));
    }
}

impl<T: Visit> Visit for Vec<T> {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.iter_mut().for_each(|item| item.visit(each));
    }
}

impl<T: Visit> Visit for Option<T> {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.iter_mut().for_each(|item| item.visit(each));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_are_sums_that_subtract_last() {
        let shown = |text: &str| Index::parse(text).renamed(&[("t".into(), Index::parse("k + 1"))]).to_string();
        assert_eq!(shown("t - 1"), "k");
        assert_eq!(shown("-(t - n) + 3"), "n + 2 - k");
        assert_eq!(shown("2 * t - next[t - 1] % n"), "2 * (k + 1) - next[(k + 1) - 1] % n");
        assert_eq!(shown("n as usize - 1"), "(n as usize) - 1");
        assert_eq!(shown("t + 1 << 2"), "((k + 1) + 1 << 2)");
    }
}
