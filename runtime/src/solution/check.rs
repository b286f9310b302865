//! The last check of every answer, against the model as it was stated and whatever method made it.
//!
//! It evaluates, and does not prove: rows that are affine in the uncertainty at their worst scenarios, and the written
//! rows with the policy put in at a few. [`Solution::verify`] searches all rows by the same judgement.

use std::time::Duration;

use super::Solution;
use crate::conic::{Geometries, Scenario};
use crate::deadline::Deadline;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Judged, Model, Recovery, Relation, Row, Symbol, Terms};
use crate::methods::last_uncertain;
use crate::methods::worst::Maximizer;
use crate::options::Stop;
use crate::solve::{Control, gap_scale, reconciled};
use crate::tolerance::{Accuracy, FAINT, ROUNDING, SOLVED};

/// The error for the first row that fails.
fn judge<'a>(model: &Model, mut rows: impl Iterator<Item = Row<'a>>, at: &Judged<'_>) -> Result<()> {
    let Some(row) = rows.find(|&row| !model.meets(row, at)) else { return Ok(()) };
    let (violation, size) = (
        row.violation(model.evaluate(row.terms, at.values)),
        model.spread(row.terms, at).map_or(0.0, |spread| spread.1),
    );
    let message = format!("cannot decide: the best answer fails a row by {violation:.1e}, beside terms of {size:.1e}");
    Err(model.locate(Error::new(ErrorKind::Solver, message), row.origin))
}

/// As [`judge`], for all rows and bounds.
fn judge_all(model: &Model, at: &Judged<'_>) -> Result<()> {
    match model.ids(Symbol::is_variable).find(|&id| !model.allows(id, at)) {
        Some(id) => Err(Error::new(
            ErrorKind::Solver,
            format!(
                "cannot decide: the best answer has `{}` at {:e}, which it may not be",
                model.name(id),
                at.values[id.index()]
            ),
        )),
        None => judge(model, model.rows.iter(), at),
    }
}

fn runaway(fault: &str) -> Error {
    Error::new(ErrorKind::Solver, format!("cannot decide: the best answer to the dual model is huge, and {fault}"))
}

impl Solution {
    /// Refuses an answer that breaks a row, and raises an objective that is not achieved. A run that has been stopped has
    /// only a moment left for that, and the method's own proof then stands alone, unless the answer has run away.
    pub(crate) fn checked(mut self, run: &Control) -> Result<Self> {
        let (elapsed, remaining) = (run.elapsed(), run.remaining());
        self.elapsed = elapsed;
        let due = self.options.time_limit.unwrap_or(elapsed).min(elapsed);
        let grace = (due.mul_f64(1.07) + Duration::from_millis(280)).saturating_sub(elapsed);
        let time = if self.found.stop == Stop::Interrupted { grace } else { grace + remaining };
        match Deadline::new(Some(time)).during(|| self.watched(Self::reached)) {
            Ok((objective, bound)) => (self.found.objective, self.found.bound) = (objective, bound),
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            Err(_) if self.has_run_away() => return Err(runaway("there was no time to check it")),
            Err(_) => {}
        }
        Ok(Self { elapsed: run.elapsed(), ..self })
    }

    /// The objective and the bound that may be claimed.
    fn reached(&self, control: &Control) -> Result<(f64, f64)> {
        let mut objective = self.found.objective;
        let mut reach = |model: &Model, at: &Judged<'_>| {
            let value = model.evaluate(&model.objective, at.values);
            objective = if value > objective + SOLVED * gap_scale(objective) { value } else { objective };
        };
        let (model, found) = (self.model(), &self.found);
        if model.is_deterministic() {
            let at = Judged::at(&found.values, Accuracy::ANSWER);
            judge_all(model, &at)?;
            reach(model, &at);
        } else {
            let mut scenarios = self.check_affine_rows(&mut reach, control)?;
            if self.has_run_away() {
                self.check_runaway()?;
            } else if self.is_safe() && !self.is_dual() {
                scenarios.extend(found.scenarios.first().cloned().or(scenarios.is_empty().then(Scenario::default)));
                for scenario in scenarios {
                    let state = self.state(&self.fill(&scenario)?)?;
                    judge_all(self.root(), &state.judged())?;
                    reach(self.root(), &state.judged());
                }
            }
        }
        // The coefficients of a product that was multiplied out carry rounding of their own.
        let products = model.objective.chunks(1).filter(|term| term[0].factors().len() > 1 && model.is_deterministic());
        let noise = ROUNDING * products.map(|term| model.evaluate(term, &found.values).abs()).sum::<f64>();
        let noise = if noise > SOLVED * gap_scale(objective) { noise } else { 0.0 };
        Ok((objective + noise, reconciled(found.bound, objective) - noise))
    }

    /// Whether an answer to this model is one to the model as stated.
    fn is_safe(&self) -> bool {
        matches!(self.model().relation_to_original(), Relation::Equivalent | Relation::Restriction)
    }

    fn is_dual(&self) -> bool {
        let resolves = |recovery: &Recovery| matches!(recovery, Recovery::Resolve | Recovery::WorstCase(_));
        self.model().steps().any(|step| step.recoveries.iter().any(resolves))
    }

    /// Whether the objective of a dual model dwarfs all the data, as it does if a price that should be zero is not quite.
    fn has_run_away(&self) -> bool {
        let root = self.root();
        let sums = root.rows.iter().map(|row| row.terms).chain([&root.objective[..]]);
        let largest = || sums.flatten().fold(0.0, |most, term| term.coefficient.abs().max(most));
        !self.model().is_deterministic()
            && self.is_safe()
            && self.is_dual()
            && FAINT * self.found.objective.abs() > largest()
    }

    /// A dual model's answer takes a search to check. One that has run away stands only if that search is finished.
    fn check_runaway(&self) -> Result<()> {
        match self.verify() {
            Ok(check) if !check.is_met() => Err(runaway("fails in the model as stated")),
            Ok(check) if !check.is_exact() => Err(runaway("could not be checked in full")),
            Err(error) if error.kind() == ErrorKind::Limit => Err(error),
            _ => Ok(()),
        }
    }

    /// Where the answer is a rule, or has no recourse. Returns the scenario that is worst for the objective.
    fn check_affine_rows(
        &self,
        reach: &mut impl FnMut(&Model, &Judged<'_>),
        control: &Control,
    ) -> Result<Vec<Scenario>> {
        let Some(model) = last_uncertain(&self.found.model).filter(|model| !model.has_recourse()) else {
            return Ok(Vec::new());
        };
        let control = control.clone().within(Duration::from_millis(200) + self.elapsed / 20);
        let (mut maximizer, mut geometries, mut worst) = (Maximizer::new(model), Geometries::reduced(), Vec::new());
        maximizer.fix(model, &self.found.values);
        let (mut values, rooms) = (self.found.values.clone(), super::recover::parameter_rooms(model)?);
        let rows = [None].into_iter().chain(model.rows.iter().map(Some));
        for row in rows.take_while(|_| control.stopped().is_none()) {
            let (terms, region) = row.map_or((&model.objective[..], 0), |row| (row.terms, row.origin.region));
            let (fixed, domain) = (maximizer.fixed(terms)?, geometries.get(model, region)?.domain(model.leaves(terms)));
            if !maximizer.is_affine(&fixed) || domain.is_discrete() {
                continue;
            }
            for &sign in row.map_or(&[1.0][..], |row| row.signs()) {
                let support = domain.maximize(&domain.dense(&fixed.scaled(sign)).0)?;
                // Along a ray of the set, the last digit of a slope would outweigh any tolerance.
                let scenario =
                    domain.scenario(&if support.value.is_finite() { support.point } else { domain.middle()? });
                scenario.write(&mut values);
                let at = Judged { values: &values, rooms: &rooms, accuracy: Accuracy::ANSWER };
                judge(model, row.into_iter(), &at)?;
                if row.is_none() {
                    reach(model, &at);
                    worst.push(scenario);
                }
            }
        }
        Ok(worst)
    }
}
