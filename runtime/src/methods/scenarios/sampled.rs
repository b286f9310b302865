//! Solving a model on some of its scenarios.
//!
//! A scenario that a solver found may lie a rounding error outside its set, and an equality can turn that into a
//! conflict that the model does not have. So `Infeasible` stands only if it survives loosening the rows by more than that.

use rustc_hash::FxHashMap;

use crate::conic::Scenario;
use crate::error::{ErrorKind, Result};
use crate::ir::{Comparison, Draft, Id, Interval, Model, Rows, Term, Terms};
use crate::methods::deterministic;
use crate::methods::step::Found;
use crate::solve::Control;
use crate::tolerance::{Accuracy, SCENARIO};

/// Solves `copies`, whose rows that pass `is_copy` are those of `model` at the scenarios.
pub(crate) fn solve<'a>(
    model: &Model,
    copies: &Model,
    scenarios: impl IntoIterator<Item = &'a Scenario>,
    is_copy: impl Fn(usize) -> bool,
    control: &Control,
) -> Result<Found> {
    let conflict = match deterministic::solve(copies, control) {
        Err(error) if error.kind() == ErrorKind::Infeasible => error,
        solved => return solved,
    };
    let mut ranges = FxHashMap::<Id, Interval>::default();
    for (id, value) in scenarios.into_iter().flat_map(Scenario::iter) {
        let range = ranges.entry(id).or_insert(Interval::point(value));
        *range = Interval::new(range.lower.min(value), range.upper.max(value));
    }
    let off = |id: &Id| {
        ranges.get(id).map_or(0.0, |range| {
            0.1 * Accuracy::SEARCHED.allowed(range.abs().upper, 1.0) + 0.1 * SCENARIO * range.width()
        })
    };
    let mut rooms = FxHashMap::<_, f64>::default();
    for row in model.rows.iter() {
        let of_term =
            |term: &[Term]| term.largest_coefficient() * model.leaves(term).iter().map(off).fold(0.0, f64::max);
        let room = rooms.entry((row.origin.statement, row.origin.instance)).or_default();
        *room = row.terms.chunks(1).map(of_term).fold(*room, f64::max);
    }
    let (mut rows, mut is_looser) = (Rows::default(), false);
    for (at, row) in copies.rows.iter().enumerate() {
        match rooms.get(&(row.origin.statement, row.origin.instance)).filter(|&&room| room > 0.0 && is_copy(at)) {
            Some(room) if !row.is_equality() || copies.is_affine(row.terms) => {
                for &sign in row.signs() {
                    rows.push_sum(sign, row.terms, &[Term::constant(-room)], Comparison::AtMost, row.origin);
                }
                is_looser = true;
            }
            _ => rows.push_row(row),
        }
    }
    if !is_looser {
        return Err(conflict);
    }
    match deterministic::solve(&Draft { rows, ..copies.without_rows() }.finish(), control) {
        Ok(found) => Ok(Found { model: copies.clone(), duals: None, ..found }),
        Err(error) if error.kind() == ErrorKind::Infeasible => Err(conflict),
        Err(error) => Err(error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Relation, Symbol};
    use crate::options::Options;
    use crate::reformulate::on_scenarios;

    #[test]
    fn only_a_conflict_larger_than_rounding_stands() -> Result<()> {
        let m = crate::model! {
            var x;
            set Line = { u[2] | 0 <= u <= 1000; sum(u) == 1000 };
            forall u in Line { minimize x; x == sum(u) - 1000; }
        }?;
        let control = Control::new(&Options::new(), false);
        let with_one_off_by = |error: f64| {
            let scenarios: [Scenario; 2] =
                [[1000.0, 0.0], [0.0, 1000.0 + error]].map(|point| m.ids(Symbol::is_parameter).zip(point).collect());
            let copies = on_scenarios(&m, &scenarios, Relation::Relaxation)?;
            assert!(deterministic::solve(&copies, &control).is_err_and(|error| error.kind() == ErrorKind::Infeasible));
            solve(&m, &copies, &scenarios, |_| true, &control)
        };
        assert!(with_one_off_by(1e-5)?.objective.abs() < 1e-4);
        assert!(with_one_off_by(1e-3).is_err_and(|error| error.kind() == ErrorKind::Infeasible));
        Ok(())
    }
}
