//! Whether a row of a model is met at a point, by the same rule as the gate judges a program's: each sum may be off by a
//! share of the terms that are active in it, and each function takes whatever values that leaves it.

use super::{Draft, Function, Id, Interval, Row, Term, Terms};
use crate::tolerance::Accuracy;

/// A value for each symbol, and how closely rows must hold there.
pub(crate) struct Judged<'a> {
    pub values: &'a [f64],
    /// How far each value may itself be off: a scenario that a search found, or the sum that a rule is. May be short.
    pub rooms: &'a [f64],
    pub accuracy: Accuracy,
}

impl<'a> Judged<'a> {
    pub fn at(values: &'a [f64], accuracy: Accuracy) -> Self {
        Self { values, rooms: &[], accuracy }
    }

    fn range(&self, id: Id) -> Interval {
        let (value, room) = (self.values[id.index()], self.rooms.get(id.index()).copied().unwrap_or(0.0));
        Interval::new(value - room, value + room)
    }
}

impl Draft {
    pub(crate) fn meets(&self, row: Row<'_>, at: &Judged<'_>) -> bool {
        self.spread(row.terms, at)
            .is_some_and(|(range, _)| range.lower <= 0.0 && (range.upper >= 0.0 || !row.is_equality()))
    }

    /// Whether a variable is within its bounds, and whole where it must be.
    pub(crate) fn allows(&self, id: Id, at: &Judged<'_>) -> bool {
        let (value, range) = (at.values[id.index()], at.range(id));
        let room = at.accuracy.allowed(value.abs(), 1.0);
        let within = (range + Interval::new(-room, room)).intersect(self[id].bounds);
        !value.is_nan() && if self[id].integer { within.lower.ceil() <= within.upper } else { within.width() >= 0.0 }
    }

    /// The values that `terms` can be taken to have, and the magnitude of the terms; `None` outside a function's domain.
    pub(crate) fn spread(&self, terms: &[Term], at: &Judged<'_>) -> Option<(Interval, f64)> {
        let (mut total, mut size, mut finest) = (Interval::point(0.0), 0.0, f64::INFINITY);
        for term in terms {
            let (mut product, mut own) = (Interval::point(term.coefficient), term.coefficient.abs());
            for &id in term.factors() {
                let (range, size) = match self.atom(id) {
                    Some(atom) => {
                        let arguments = atom.arguments.iter().map(|argument| Some(self.spread(argument, at)?.0));
                        let range = values_within(atom.function, &arguments.collect::<Option<Vec<_>>>()?)?;
                        // In a program the function's value is a variable of its own.
                        let room = at.accuracy.allowed(range.abs().lower, 1.0);
                        (range + Interval::new(-room, room), range.abs().lower)
                    }
                    None => (at.range(id), at.values[id.index()].abs()),
                };
                (product, own) = (product * range, own * size);
                if range.lower.is_nan() || !size.is_finite() {
                    return None;
                }
            }
            if term.monomial.single().is_some_and(|id| self.atom(id).is_none()) {
                finest = finest.min(term.coefficient.abs());
            } else if term.factors().len() > 1 {
                let room = at.accuracy.allowed(own, (own * term.coefficient.abs()).sqrt());
                product = product + Interval::new(-room, room);
            }
            (total, size) = (total + product, size + own);
        }
        let room = at.accuracy.allowed(size, if terms.varying().is_empty() { 0.0 } else { finest });
        Some((total + Interval::new(-room, room), size))
    }
}

/// The values of the function over narrow ranges of its arguments; `None` if they all lie outside its domain.
fn values_within(function: Function, x: &[Interval]) -> Option<Interval> {
    x[function.signed(x.len())].iter().all(|x| x.upper >= 0.0).then(|| function.narrow_range(x))
}
