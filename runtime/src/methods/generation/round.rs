//! One round: the search of each piece at the trial decisions, and what its scenarios add to the master.

use super::master::Trial;
use super::{Generation, Part, Style};
use crate::conic::Scenario;
use crate::error::{ErrorKind, Result};
use crate::ir::{Id, Terms};
use crate::methods::step::Findings;
use crate::methods::worst::{Effort, Evaluation, Goal, Oracle, Proof, RUNNERS_UP, Worst};
use crate::reformulate::split_objective;
use crate::solve::{Control, gap_scale};
use crate::tolerance::PROGRESS;

/// What a round of searches says of some decisions.
#[derive(Clone, Default)]
pub(super) struct Verdict {
    /// The most that the uncertain part of the objective is proven to be; infinite unless every row is proven to hold.
    pub cost: f64,
    /// The most that it was seen to be.
    pub seen: f64,
    pub worst: Option<Scenario>,
    /// What each level must be for that cost, which counts the change.
    pub levels: Vec<(Id, f64)>,
    pub has_added: bool,
    /// Whether the cost rests on a simple policy, and a proof might lower it.
    pub is_rough: bool,
}

impl Generation {
    /// Searches every piece, and adds the scenarios that the trial decisions fail in.
    pub(super) fn round(
        &mut self,
        trial: &Trial,
        proves: bool,
        strictness: f64,
        findings: &Findings,
        control: &Control,
    ) -> Result<Verdict> {
        let values = &trial.found.values;
        let promised = self.master.worst.map_or(0.0, |worst| values[worst.index()]);
        let scale = gap_scale(trial.found.objective).min(gap_scale(findings.objective()));
        let slack = (0.3 * strictness * control.gap.min(1.0) * scale).max(PROGRESS * promised.abs());
        // While the gap is wide, a scenario that would raise the bound by a sliver of it is not worth a round.
        let is_anytime = self.oracles().all(|oracle| oracle.proof == Proof::Envelope);
        let open = Some(findings.objective() - findings.bound()).filter(|open| open.is_finite() && is_anytime);
        let floor = promised + 0.3 * slack;
        let goal = Goal { floor, slack, enough: floor + 0.003 * open.unwrap_or(0.0) };
        let mut verdict = Verdict::default();
        let rival = findings.objective() - self.model.evaluate(&split_objective(&self.model).0, values);
        self.parts
            .iter_mut()
            .filter(|part| self.is_exact && !part.piece.cost.is_empty() && part.piece.level.is_none())
            .for_each(|part| part.rival = rival);
        self.maximizer.fix(&self.model, values);
        // The objective comes last, since its proof is wasted on decisions that break a row.
        for at in (0..self.parts.len()).rev() {
            let level = self.parts[at].piece.level.map(|id| (id, values[id.index()]));
            let shifted = |to: f64| Goal { floor: to + floor - promised, slack, enough: to + goal.enough - promised };
            let goal = level.map_or(goal, |level| shifted(level.1));
            let Some((worst, allowed)) = self.search(at, values, goal, proves && verdict.seen.is_finite(), control)?
            else {
                verdict.cost = f64::INFINITY;
                continue;
            };
            if let Some((id, promised)) = level {
                let weight = self.model.objective.coefficient(id);
                verdict.cost += weight * (worst.bound - promised);
                verdict.seen += weight * (worst.value - promised);
                verdict.levels.push((id, worst.bound));
            } else if !self.parts[at].piece.cost.is_empty() {
                (verdict.cost, verdict.seen) = (verdict.cost + worst.bound, verdict.seen + worst.value);
                verdict.worst = Some(worst.scenario.clone());
                let has_balances = self.parts[at].oracle.as_ref().is_some_and(Oracle::has_balances);
                verdict.is_rough = has_balances && !proves && worst.bound > floor.max(worst.value + slack);
            } else if worst.bound > allowed {
                verdict.cost = f64::INFINITY;
                verdict.seen = if worst.value > allowed { f64::INFINITY } else { verdict.seen };
            }
            if worst.value > allowed || (proves && worst.value > goal.floor && !self.parts[at].piece.cost.is_empty()) {
                // The worst comes last, since the next search starts from the latest.
                let more = if self.style == Style::Cuts { RUNNERS_UP } else { usize::from(self.is_quick) };
                let others = std::mem::take(&mut self.parts[at].runners_up).into_iter().take(more).rev();
                for found in others.chain([worst]) {
                    verdict.has_added |= self.add(at, found, values)?;
                }
            }
        }
        verdict.cost = if verdict.cost.is_nan() { f64::INFINITY } else { verdict.cost };
        Ok(verdict)
    }

    pub(super) fn search(
        &mut self,
        at: usize,
        values: &[f64],
        goal: Goal,
        proves: bool,
        control: &Control,
    ) -> Result<Option<(Worst, f64)>> {
        self.parts[at].search(&self.model, &mut self.maximizer, values, goal, proves, control)
    }

    /// Says false if the master has the scenario already.
    pub(super) fn add(&mut self, at: usize, mut worst: Worst, values: &[f64]) -> Result<bool> {
        let Part { piece, oracle, scenarios, .. } = &mut self.parts[at];
        self.pending = None;
        // The search leaves out a parameter that these decisions multiply by zero, and other decisions need it.
        if piece.parameters.iter().any(|&id| worst.scenario.get(id).is_none()) {
            let domain = self.geometries.get(&self.model, piece.region)?.domain(piece.parameters.iter().copied());
            worst.scenario = domain.complete(&worst.scenario)?;
        }
        let known = scenarios.iter().position(|known| known.is_near(&worst.scenario));
        // Planes would close in on a curved stage's edge only to the tolerance, which can be worth its square root.
        let is_cut_enough = |(oracle, evaluation): &(&Oracle, &Evaluation)| {
            self.style != Style::Copies
                && (evaluation.has_recourse || oracle.stage.program.is_linear() || !self.is_exact)
        };
        let is_cut = match oracle.as_ref().zip(worst.evaluation.as_ref()).filter(is_cut_enough) {
            Some((oracle, evaluation)) => {
                self.master.add_cut(piece, &oracle.stage, &worst.scenario, evaluation, values)?
            }
            None => false,
        };
        let is_copied = known.is_none() && (self.style != Style::Cuts || !is_cut);
        if is_copied {
            self.master.add_scenario(&self.model, piece, &worst.scenario)?;
        }
        known.into_iter().for_each(|known| _ = scenarios.remove(known));
        scenarios.push(worst.scenario);
        Ok(is_copied || (is_cut && self.style == Style::Cuts && self.master.is_progress()))
    }

    /// Where all scenarios belong to one second stage. Single rows cost the master too little to be worth dropping.
    pub(super) fn drop_idle(&mut self, trial: &Trial) {
        if let [Part { oracle: Some(_), is_whole: false, scenarios, .. }] = &mut self.parts[..] {
            let dropped = self.master.drop_idle(trial);
            scenarios.retain(|known| !dropped.iter().any(|idle| idle.is_near(known)));
        }
    }

    /// Climbs from each of the scenarios at these decisions, and adds where that leads.
    pub fn climb_from(&mut self, values: &[f64], starts: &[Scenario], control: &Control) -> Result<()> {
        let goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
        for (at, starts) in (0..self.parts.len()).flat_map(|at| starts.chunks(1).map(move |start| (at, start))) {
            let effort = Effort { starts, ..Effort::LEAST };
            if let Some(worst) = self.parts[at].climb(&self.model, values, effort, goal, control)? {
                self.add(at, worst, values)?;
            }
        }
        Ok(())
    }

    /// A short search of each second stage at decisions that are no trial, for a cut where it leads.
    pub(super) fn cut_near(&mut self, values: &[f64], tries: usize, control: &Control) -> Result<()> {
        let goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
        for at in 0..self.parts.len() {
            let Part { oracle: Some(oracle), scenarios: starts, .. } = &self.parts[at] else { continue };
            match oracle.search(&self.model, values, Effort { starts, tries, ..Effort::LEAST }, goal, control) {
                Ok(Some(worst)) if worst.evaluation.as_ref().is_some_and(|there| there.duals.is_some()) => {
                    self.add(at, worst, values)?;
                }
                Err(error) if error.kind() != ErrorKind::Solver => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    /// The worst scenario of each second stage that local search finds at these decisions.
    pub fn worst_at(&mut self, values: &[f64], control: &Control) -> Result<Vec<Scenario>> {
        let goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
        let mut scenarios = Vec::new();
        for part in &mut self.parts {
            if let Some(worst) = part.climb(&self.model, values, Effort { tries: 2, ..Effort::LEAST }, goal, control)? {
                scenarios.push(self.geometries.get(&self.model, part.piece.region)?.complete(&worst.scenario)?);
            }
        }
        Ok(scenarios)
    }
}
