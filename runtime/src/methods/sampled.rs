//! Solving a model on some of its scenarios.
//!
//! A scenario that a solver found may lie a rounding error outside its set, and an equality can turn that into a
//! conflict that the model does not have. So `Infeasible` stands only if it survives loosening the rows by more than that.

use rustc_hash::FxHashMap;

use super::{Found, deterministic};
use crate::conic::Scenario;
use crate::error::{ErrorKind, Result};
use crate::ir::{Comparison, Content, Draft, Model, Rows, Term, Terms};
use crate::solve::Control;

/// The share of its coordinates' size by which a scenario may be off. Well below the tolerance of a row.
const OFF: f64 = 2e-8;

/// Solves `copies`, whose rows that pass `is_copy` are those of `model` at the scenarios.
pub(super) fn solve<'a>(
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
    let reach = scenarios.into_iter().flat_map(Scenario::iter).fold(0.0, |most, (_, value)| value.abs().max(most));
    let (contents, mut rooms) = (model.contents(), FxHashMap::<_, f64>::default());
    for row in model.rows.iter() {
        let uncertain = row.terms.chunks(1).filter(|term| Content::of(term, &contents).parameter);
        let room = rooms.entry((row.origin.statement, row.origin.instance)).or_default();
        *room = uncertain.fold(*room, |most, term| most.max(OFF * reach * term.largest_coefficient()));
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
