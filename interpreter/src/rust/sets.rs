//! The constructors of `Set` and `Ambiguity`, apart from `new`, which the statements `set` and `ambiguity` replace.

use std::rc::Rc;

use hedgerow::{Ambiguity, Divergence, Fit, Set};

use super::numbers::no_method;
use super::value::check_entries;
use super::{Scope, Value};
use crate::problem::Result;

const SETS: &str = "`interval(lower, upper)`, `boxed(lower, upper)`, `ball(n, p, radius)`, `ellipsoid(center, axes)`, \
    `budget(n, budget)`, `polytope(a, b)`, `simplex(n)`, `hull(points)`, `finite(points)` or `fit(points, Fit::Box, coverage)`";
const AMBIGUITIES: &str = "`samples(points)`, `weighted(points, weights)`, `reweighted(points, &set)`, \
    `divergence(points, Divergence::Kl, radius)`, `wasserstein(points, order, p, radius)`, `covariance(mean, matrix)`, \
    `moments(mean, matrix, gamma1, gamma2)` or `mixture(parts)`";

pub fn variant(owner: &str, name: &str) -> Option<Value> {
    Some(match (owner, name) {
        ("Fit", "Box") => Value::Fit(Fit::Box),
        ("Fit", "Ellipsoid") => Value::Fit(Fit::Ellipsoid),
        ("Fit", "Budget") => Value::Fit(Fit::Budget),
        ("Divergence", "Kl") => Value::Divergence(Divergence::Kl),
        ("Divergence", "ChiSquare") => Value::Divergence(Divergence::ChiSquare),
        ("Divergence", "TotalVariation") => Value::Divergence(Divergence::TotalVariation),
        _ => return None,
    })
}

impl Scope {
    /// The weight of what is made from these values, which is charged now and at each `forall` that copies it.
    fn weigh<'a>(&mut self, parts: impl IntoIterator<Item = &'a Value>, dimension: usize) -> Result<usize> {
        // Even the smallest set is a draft with its own tables.
        let weight = parts.into_iter().map(Value::weight).fold(dimension.saturating_add(50), usize::saturating_add);
        self.spend(check_entries(weight)?).and(Ok(weight))
    }

    pub(super) fn construct(&mut self, owner: &str, name: &str, arguments: &[Value]) -> Result<Value> {
        let misuse =
            |usage: &str| format!("`{owner}::{name}` is unknown, or takes other arguments\nhelp: write {usage}");
        let dimension = match (name, arguments) {
            ("ball" | "budget" | "simplex", [n, ..]) => n.size()?,
            // It makes the covariance of its points.
            ("fit", [Value::List(points), ..]) => points.first().map_or(0, |row| row.weight().saturating_pow(2)),
            _ => 0,
        };
        let weight = self.weigh(arguments, dimension)?;
        if owner == "Set" {
            let set = set(name, arguments)?.ok_or_else(|| misuse(SETS))?;
            return Ok(Value::Set(Rc::new(set), weight));
        }
        let ambiguity = ambiguity(name, arguments)?.ok_or_else(|| misuse(AMBIGUITIES))?;
        Ok(Value::Ambiguity(Rc::new(ambiguity), weight))
    }

    /// The methods that make sets of sets.
    pub(super) fn combine(&mut self, value: &Value, name: &str, arguments: &[Value]) -> Result<Value> {
        let weight = self.weigh(arguments.iter().chain([value]), 0)?;
        let set = |set: Set| Value::Set(Rc::new(set), weight);
        Ok(match (value, name, arguments) {
            (Value::Set(own, _), "dimension", []) => Value::count(own.dimension()),
            (Value::Set(own, _), "intersection", [Value::Set(other, _)]) => set(own.intersection(other)),
            (Value::Set(own, _), "product", [Value::Set(other, _)]) => set(own.product(other)),
            (Value::Set(own, _), "affine_image", [matrix, offset]) => {
                set(own.affine_image(matrix.numbers()?, offset.numbers()?))
            }
            (Value::Ambiguity(own, _), "dimension", []) => Value::count(own.dimension()),
            (Value::Ambiguity(own, _), "within", [Value::Set(support, _)]) => {
                Value::Ambiguity(Rc::new(own.within(support)), weight)
            }
            _ => return Err(no_method(value, name, arguments.len())),
        })
    }
}

fn set(name: &str, arguments: &[Value]) -> Result<Option<Set>> {
    Ok(Some(match (name, arguments) {
        ("interval", [lower, upper]) => Set::interval(lower.real()?, upper.real()?),
        ("boxed", [lower, upper]) => Set::boxed(lower.numbers()?, upper.numbers()?),
        ("ball", [n, p, radius]) => Set::ball(n.size()?, p.real()?, radius.real()?),
        ("ellipsoid", [center, axes]) => Set::ellipsoid(center.numbers()?, axes.numbers()?),
        ("budget", [n, budget]) => Set::budget(n.size()?, budget.real()?),
        ("polytope", [a, b]) => Set::polytope(a.numbers()?, b.numbers()?),
        ("simplex", [n]) => Set::simplex(n.size()?),
        ("hull", [points]) => Set::hull(points.numbers()?),
        ("finite", [points]) => Set::finite(points.numbers()?),
        ("fit", [points, Value::Fit(shape), coverage]) => Set::fit(points.numbers()?, *shape, coverage.real()?),
        _ => return Ok(None),
    }))
}

fn ambiguity(name: &str, arguments: &[Value]) -> Result<Option<Ambiguity>> {
    Ok(Some(match (name, arguments) {
        ("samples", [points]) => Ambiguity::samples(points.numbers()?),
        ("weighted", [points, weights]) => Ambiguity::weighted(points.numbers()?, weights.numbers()?),
        ("reweighted", [points, Value::Set(odds, _)]) => Ambiguity::reweighted(points.numbers()?, odds),
        ("divergence", [points, Value::Divergence(kind), radius]) => {
            Ambiguity::divergence(points.numbers()?, *kind, radius.real()?)
        }
        ("wasserstein", [points, order, p, radius]) => {
            Ambiguity::wasserstein(points.numbers()?, order.real()?, p.real()?, radius.real()?)
        }
        ("covariance", [mean, matrix]) => Ambiguity::covariance(mean.numbers()?, matrix.numbers()?),
        ("moments", [mean, matrix, gamma1, gamma2]) => {
            Ambiguity::moments(mean.numbers()?, matrix.numbers()?, gamma1.real()?, gamma2.real()?)
        }
        ("mixture", [Value::List(parts)]) => {
            let part = |part: &Value| match part {
                Value::Tuple(pair) if let [share, Value::Ambiguity(own, _)] = &pair[..] => {
                    Ok((share.real()?, Ambiguity::clone(own)))
                }
                _ => Err(part.is_not("a probability and an `Ambiguity`, as a tuple")),
            };
            Ambiguity::mixture(parts.iter().map(part).collect::<Result<Vec<_>>>()?)
        }
        _ => return Ok(None),
    }))
}
