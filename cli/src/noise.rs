//! Which numbers of a model are uncertain, and by how much.

use hedgerow::prelude::*;
use hedgerow::{Entry, Place};
use wildmatch::WildMatch;

use crate::Failure;
use crate::arguments::{Arguments, Part};

/// A robust model, and how much of it is uncertain.
pub struct Noisy {
    pub model: Model,
    pub numbers: usize,
    pub rows: usize,
    /// The most uncertain numbers in one row.
    pub longest: usize,
}

/// The patterns of one flag, each with whether it has matched.
struct Names<'a>(Vec<(&'a str, WildMatch, bool)>);

impl<'a> Names<'a> {
    fn new(patterns: &'a [String]) -> Self {
        Self(patterns.iter().map(|pattern| (pattern.as_str(), WildMatch::new(pattern), false)).collect())
    }

    fn allow(&mut self, name: &str) -> bool {
        let mut is_allowed = self.0.is_empty();
        for (_, _, has_matched) in self.0.iter_mut().filter(|pattern| pattern.1.matches(name)) {
            (is_allowed, *has_matched) = (true, true);
        }
        is_allowed
    }

    fn check(&self, what: &str) -> Result<(), Failure> {
        let idle = self.0.iter().find(|pattern| !pattern.2);
        idle.map_or(Ok(()), |pattern| Err(format!("no {what} has a name like `{}`", pattern.0).into()))
    }
}

/// Whether it is a fraction with a denominator of at most 100.
fn is_simple(value: f64) -> bool {
    (1..=100).map(|denominator| value.abs() * f64::from(denominator)).any(|x| (x - x.round()).abs() <= 1e-9 * x)
}

/// With `size` as the budget, or as the radius if the arguments give one. With no size, all numbers may be off at once.
pub fn perturb(plain: &Model, arguments: &Arguments, size: Option<f64>) -> Result<Noisy, Failure> {
    let (mut rows, mut columns) = (Names::new(&arguments.rows), Names::new(&arguments.columns));
    let radius = |entry: &Entry| {
        let part = match (entry.place, entry.column) {
            (Place::Objective, _) => Some(Part::Objective),
            (Place::Inequality, Some(_)) => Some(Part::Coefficients),
            (Place::Inequality, None) => Some(Part::Rhs),
            _ => None,
        };
        let is_named = rows.allow(entry.row) & entry.column.is_none_or(|column| columns.allow(column));
        let is_chosen = is_named && part.is_some_and(|part| arguments.parts.contains(&part));
        if is_chosen && (arguments.all || !is_simple(entry.value)) { arguments.error * entry.value.abs() } else { 0.0 }
    };
    let mut counts = Vec::new();
    let set = |count: usize| {
        counts.push(count);
        let all_at_once = Set::ball(count, f64::INFINITY, 1.0);
        match size {
            Some(radius) if arguments.radius.is_some() && radius * radius < count as f64 => {
                Set::ball(count, 2.0, radius).intersection(&all_at_once)
            }
            Some(budget) if arguments.budget.is_some() || arguments.radius.is_none() => Set::budget(count, budget),
            _ => all_at_once,
        }
    };
    let model = plain.perturb(radius, set)?;
    rows.check("row").and(columns.check("column"))?;
    Ok(Noisy {
        model,
        numbers: counts.iter().sum(),
        rows: counts.len(),
        longest: counts.into_iter().max().unwrap_or(0),
    })
}
