//! What a failed solve tells about the model that was asked about.

use crate::error::{Error, ErrorKind};
use crate::ir::{Model, Relation, Term, Terms};

impl Model {
    /// Says what an error about this model does not say about the written one, and puts its bound in the user's sense.
    pub(crate) fn in_context(&self, error: Error) -> Error {
        let unlike = |harmless: Relation| {
            let steps = self.steps().filter(|step| ![Relation::Equivalent, harmless].contains(&step.relation));
            steps.map(|step| step.name.as_str()).collect::<Vec<_>>().join(" and the ")
        };
        match (error.kind(), unlike(Relation::Relaxation), unlike(Relation::Restriction)) {
            (ErrorKind::Infeasible, steps, _) if !steps.is_empty() => {
                error.note(format_args!("this is the model under the {steps}; the original may be feasible"))
            }
            (ErrorKind::Unbounded, _, steps) if !steps.is_empty() => {
                error.note(format_args!("this is the model relaxed by the {steps}; the original may be bounded"))
            }
            (ErrorKind::Limit, ..) => {
                let bound = error.bound().unwrap_or(f64::NEG_INFINITY);
                error.with_bound(self.sense.sign() * bound)
            }
            (ErrorKind::Solver, ..) => self.name_worst_scaled(error),
            _ => error,
        }
    }

    fn name_worst_scaled(&self, error: Error) -> Error {
        let spread = |terms: &[Term]| {
            let sizes = terms.iter().map(|term| term.coefficient.abs());
            (sizes.clone().fold(f64::INFINITY, f64::min), sizes.fold(0.0, f64::max))
        };
        let rows = self
            .rows
            .iter()
            .map(|row| (spread(row.terms), Some(row.origin)))
            .chain([(spread(self.objective.varying()), None)]);
        let ratio = |((least, most), _): &((f64, f64), _)| most.max(1.0) / least.min(1.0);
        let mut rows: Vec<_> = rows.filter(|row| ratio(row) >= 1e4).collect();
        rows.sort_by(|a, b| ratio(b).total_cmp(&ratio(a)));
        rows.into_iter().take(3).fold(error, |error, ((least, most), origin)| {
            let place = origin.map_or("the objective".into(), |origin| self.place(origin));
            error.note(format_args!("{place} has numbers from {least:.0e} to {most:.0e}"))
        })
    }
}
