//! Bounds from finitely many scenarios.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{conflict, deterministic, sampled};
use crate::conic::{Geometry, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Id, Model, Relation, Symbol};
use crate::options::Backend;
use crate::reformulate::on_scenarios;
use crate::solve::Control;
use crate::solve::{Live, Program};
use crate::tolerance::SLIVER;

/// Scenarios for a bound, the active and then the newest first, within a budget.
pub(super) struct Pool {
    scenarios: Vec<Scenario>,
    /// The most terms that the relaxation may have.
    pub budget: usize,
    /// Those that the last bound rested on.
    active: Vec<Scenario>,
    random: Xoshiro256PlusPlus,
}

impl Pool {
    pub fn new(seed: u64) -> Self {
        Self {
            scenarios: Vec::new(),
            budget: 30_000,
            active: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    pub fn add(&mut self, fresh: impl IntoIterator<Item = Scenario>) {
        let old = std::mem::take(&mut self.scenarios);
        for scenario in self.active.clone().into_iter().chain(fresh).chain(old).take(2000) {
            if !self.scenarios.iter().any(|known| known.is_near(&scenario)) {
                self.scenarios.push(scenario);
            }
        }
    }

    pub fn scenarios(&self) -> &[Scenario] {
        &self.scenarios
    }

    /// Adds scenarios that agree with an active one up to a stage and then turn away.
    /// Only scenarios that share a past bind the early decisions, so only a tree of them bounds a multi-stage model well.
    pub fn branch(&mut self, model: &Model, control: &Control) -> Result<()> {
        let (domain, mut set) = (Geometry::new(model, 0)?.whole(), Program::default());
        let mut stages: Vec<&[Id]> =
            model.ids(Symbol::is_recourse).filter_map(|id| Some(&model.view(id)?.sees[..])).collect();
        stages.sort_by_key(|sees| (sees.len(), *sees));
        stages.dedup();
        if domain.is_discrete() || self.active.is_empty() || stages.is_empty() {
            return Ok(());
        }
        let columns = domain.add_to(&mut set);
        let unseen_for: Vec<usize> = domain
            .ids
            .iter()
            .map(|id| stages.iter().take_while(|sees| sees.binary_search(id).is_err()).count())
            .collect();
        let (mut live, mut fresh) = (Live::new(set.clone(), Backend::Auto), Vec::new());
        for _ in 0..self.room(model).saturating_sub(self.active.len()).min(400) {
            let (parent, stage) = (
                &self.active[self.random.random_range(0..self.active.len())],
                self.random.random_range(0..stages.len()),
            );
            let past: Scenario = stages[stage].iter().filter_map(|&id| Some((id, parent.get(id)?))).collect();
            let (wait, mut sign) = (
                self.random.random_range(0..3) * self.random.random_range(0..3),
                if self.random.random() { 1.0 } else { -1.0 },
            );
            for ((&id, &column), &unseen) in domain.ids.iter().zip(&columns).zip(&unseen_for) {
                let (lower, upper) =
                    past.get(id).map_or((set.lower[column], set.upper[column]), |value| (value, value));
                live.set_bounds(column, lower, upper);
                sign = if self.random.random_range(0..8) == 0 { -sign } else { sign };
                live.set_cost(column, sign / (1.0 + unseen.abs_diff(stage + 1 + wait) as f64));
            }
            if let Some(mut point) = live.solve(control)?.into_point() {
                live.program().polish(&mut point.x);
                let future =
                    columns.iter().map(|&column| point.x[column].max(set.lower[column]).min(set.upper[column]));
                fresh.push(past.or(&domain.scenario(&future.collect::<Vec<_>>())));
            }
        }
        self.add(fresh);
        Ok(())
    }

    fn room(&self, model: &Model) -> usize {
        (self.budget / (model.rows.terms() + model.objective.len() + 1)).max(2)
    }

    /// The bound of the relaxation to the scenarios, or `Infeasible`.
    pub fn bound(&mut self, model: &Model, control: &Control) -> Result<f64> {
        let scenarios = &self.scenarios[..self.room(model).min(self.scenarios.len())];
        let solved = on_scenarios(model, scenarios, Relation::Relaxation)
            .map(|relaxed| (sampled::solve(model, &relaxed, scenarios, |_| true, &control.inner()), relaxed));
        match solved {
            Ok((Ok(found), relaxed)) => {
                let rows = relaxed.rows.iter().zip(found.duals.iter().flatten());
                let weights: Vec<f64> = rows
                    .filter(|(row, _)| Some(row.origin.statement) == relaxed.objective_statement)
                    .map(|pair| *pair.1)
                    .collect();
                let is_active = |at: usize| weights.len() != scenarios.len() || weights[at] > 0.1 * SLIVER;
                self.active = (0..scenarios.len())
                    .filter(|&at| is_active(at))
                    .take(self.room(model) / 2 + 1)
                    .map(|at| scenarios[at].clone())
                    .collect();
                Ok(found.bound)
            }
            Ok((Err(error), relaxed)) if error.kind() == ErrorKind::Infeasible => {
                Err(explain(error, model, &relaxed, scenarios, control))
            }
            Ok((Err(error), _)) => Ok(error.bound().unwrap_or(f64::NEG_INFINITY)),
            Err(_) => Ok(f64::NEG_INFINITY),
        }
    }
}

/// Names the statements that conflict, and the scenarios that cannot be left out.
pub(super) fn explain(
    error: Error,
    model: &Model,
    relaxed: &Model,
    scenarios: &[Scenario],
    control: &Control,
) -> Error {
    let (brief, mut needed) = (control.inner().within(std::time::Duration::from_secs(1)), scenarios.to_vec());
    let mut smallest = relaxed.clone();
    for at in (0..scenarios.len()).rev().take_while(|_| brief.stopped().is_none()) {
        let rest = [&needed[..at], &needed[at + 1..]].concat();
        if let Ok(fewer) = on_scenarios(model, &rest, Relation::Relaxation)
            && deterministic::solve(&fewer, &brief).is_err_and(|error| error.kind() == ErrorKind::Infeasible)
        {
            (needed, smallest) = (rest, fewer);
        }
    }
    conflict::explain(
        error,
        &smallest,
        &needed.into_iter().map(|scenario| (scenario, 0..0)).collect::<Vec<_>>(),
        control,
    )
}
