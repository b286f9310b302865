//! Patterns, in `let`, loop heads, closures and `match`.

use syn::Pat;
use syn::punctuated::Punctuated;

use super::expression::literal;
use super::{Scope, Value, at, not_taken};
use crate::problem::Result;

impl Scope {
    /// As [`Self::matches`], where the pattern must fit.
    pub(super) fn assign(&mut self, pattern: &Pat, value: &Value) -> Result<()> {
        if self.matches(pattern, value)? {
            return Ok(());
        }
        at(pattern, Err(format!("this pattern does not fit its value, which is {}", value.noun()).into()))
    }

    /// Says whether the value fits, and binds the pattern's names as it goes.
    pub(super) fn matches(&mut self, pattern: &Pat, value: &Value) -> Result<bool> {
        at(pattern, self.spend(1))?;
        match (pattern, value) {
            (Pat::Wild(_), _) => Ok(true),
            (Pat::Ident(name), _) if name.ident == "None" => {
                Ok(matches!(value, Value::Option(items) if items.is_empty()))
            }
            (Pat::Ident(name), _) if name.subpat.is_none() => {
                self.variables.push((name.ident.clone(), value.clone()));
                Ok(true)
            }
            (Pat::Reference(inner), _) => self.matches(&inner.pat, value),
            (Pat::Paren(inner), _) => self.matches(&inner.pat, value),
            (Pat::Type(inner), _) => self.matches(&inner.pat, value),
            (Pat::Guard(inner), _) => Ok(self.matches(&inner.pat, value)? && self.test(&inner.guard)?),
            (Pat::Lit(written), _) => Ok(at(pattern, literal(&written.lit))? == *value),
            (Pat::Range(range), _) => Ok(super::numbers::contains(&self.range(range)?, value)),
            (Pat::Or(or), _) => or.cases.iter().try_fold(false, |found, case| Ok(found || self.matches(case, value)?)),
            (Pat::Tuple(tuple), Value::Tuple(items)) => self.each_matches(&tuple.elems, items),
            (Pat::Slice(slice), Value::List(items)) => self.each_matches(&slice.elems, items),
            (Pat::TupleStruct(some), Value::Option(items)) if some.path.is_ident("Some") => {
                self.each_matches(&some.elems, items)
            }
            (Pat::Tuple(_) | Pat::Slice(_) | Pat::TupleStruct(_), _) => Ok(false),
            _ => at(pattern, Err(not_taken("this kind of pattern"))),
        }
    }

    fn each_matches<P>(&mut self, patterns: &Punctuated<Pat, P>, values: &[Value]) -> Result<bool> {
        let rest = patterns.iter().position(|pattern| matches!(pattern, Pat::Rest(_)));
        if rest.map_or(patterns.len() != values.len(), |_| patterns.len() > values.len() + 1) {
            return Ok(false);
        }
        for (position, pattern) in patterns.iter().enumerate().filter(|(position, _)| Some(*position) != rest) {
            let is_late = rest.is_some_and(|rest| position > rest);
            let value = &values[if is_late { values.len() + position - patterns.len() } else { position }];
            if !self.matches(pattern, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
