//! Answers to models with distributions. The proof is about the robust model that stands for such a model, and the policy is
//! read back from that one's.

use std::sync::Arc;

use super::Solution;
use super::recover::State;
use crate::conic::Scenario;
use crate::error::{Error, Result};
use crate::ir::{Component, Draft, Expansion, Expr, Function, Id, Model, Step, Symbol, Terms};
use crate::methods::Found;
use crate::reformulate::{pieces, pointwise};
use crate::solve::Control;
use crate::tolerance::Accuracy;

pub(crate) struct Expanded {
    /// The answer to the robust model.
    pub robust: Solution,
    /// Whether the policy is that of the copies, and does not solve the second stage at the outcome.
    pub follows_copies: bool,
}

/// The steps that took the distributions out, the earliest first.
pub(super) fn expansions(model: &Model) -> Vec<(&Step, &Expansion)> {
    let mut all = Vec::from_iter(model.steps().filter_map(|step| Some((step, step.expansion.as_deref()?))));
    all.reverse();
    all
}

/// Whether the best reply to one outcome is the best for the whole distribution: the recourse is in no other statistic than the
/// objective's, and there in expectations alone or in one loss.
fn is_separable(model: &Model) -> bool {
    let contents = model.contents();
    let waiting = |terms: &[crate::ir::Term]| {
        let mut found = Vec::new();
        let mut pending: Vec<(Id, bool)> = terms.symbols().map(|id| (id, true)).collect();
        while let Some((id, is_outermost)) = pending.pop() {
            match model.atom(id).filter(|_| contents[id.index()].recourse) {
                Some(atom) if atom.function.is_statistic() => found.push((atom, is_outermost)),
                Some(atom) => pending.extend(atom.arguments.iter().flat_map(|a| a.symbols()).map(|id| (id, false))),
                None => {}
            }
        }
        found
    };
    let summed = waiting(&model.objective);
    let is_rising = model.objective.iter().all(|term| term.coefficient > 0.0 || waiting(&[*term]).is_empty());
    model.rows.iter().all(|row| waiting(row.terms).is_empty())
        && summed.iter().all(|pair| pair.1)
        && (summed.iter().all(|pair| pair.0.function == Function::Expect)
            || (is_rising && summed.iter().all(|pair| pair.0.arguments == summed[0].0.arguments)))
}

impl Solution {
    /// Checks the answer, and if the model has distributions, states it in the model's own variables.
    pub(crate) fn concluded(self, control: &Control) -> Result<Self> {
        let steps = expansions(&self.found.model);
        let Some((&(first, _), &(last, _))) = steps.first().zip(steps.last()) else { return self.checked(control) };
        let chain = std::iter::successors(Some(&self.found.model), |model| model.parent());
        let robust = chain.clone().find(|model| model.parent().is_some_and(|parent| parent.is(&last.parent)));
        let is_as_stated = self.model.has_laws();
        let solved = robust.filter(|_| is_as_stated).unwrap_or(&self.model).clone();
        let (stated, view) = (first.parent.clone(), pointwise(&first.parent)?);
        let follows_copies = !(is_as_stated && is_separable(&stated) && pieces(&view).is_ok());
        let robust = Self { model: solved, ..self.clone() }.checked(control)?;
        let value = |id: Id| if view[id].is_decision() { robust.decision(id).unwrap_or(f64::NAN) } else { 0.0 };
        let values = [1.0].into_iter().chain(view.ids(|_| true).map(value)).collect();
        let Found { objective, bound, stop, .. } = robust.found;
        let (found, elapsed) = (Found::new(&view, values, objective, bound, stop), robust.elapsed);
        Ok(Self { found, elapsed, expanded: Some(Arc::new(Expanded { robust, follows_copies })), ..self })
    }

    /// The answer that the proof is about.
    pub(crate) fn proven(&self) -> &Solution {
        self.expanded.as_ref().map_or(self, |expanded| &expanded.robust)
    }

    pub(crate) fn follows_copies(&self) -> bool {
        self.expanded.as_ref().is_some_and(|expanded| expanded.follows_copies)
    }

    pub(super) fn refuse_distributions(&self, call: &str, advice: &str) -> Result<()> {
        let refusal = || Error::unsupported(format!("`{call}` does not take a model with distributions")).note(advice);
        self.expanded.as_ref().map_or(Ok(()), |_| Err(refusal()))
    }

    /// For each law and component, how far the outcome is outside its support, on all coordinates; and a point of the robust model
    /// that puts each component at the outcome, or at its center if it cannot be there and `stays_inside`.
    fn placed(&self, scenario: &Scenario, stays_inside: bool) -> (Vec<f64>, Vec<Vec<f64>>) {
        let (model, mut misses) = (self.proven().root(), Vec::new());
        let mut values: Vec<f64> = model.symbols.iter().map(|symbol| symbol.bounds.nearest(0.0)).collect();
        scenario.write(&mut values);
        for (step, expansion) in expansions(model) {
            let source = &step.parent.sources[expansion.source as usize];
            let outcome: Vec<f64> = source.coordinates.iter().map(|id| values[id.index()]).collect();
            let miss = |component: &Component| {
                let Some(law) = &source.law else { return 0.0 };
                let center = &law.members[component.place.0].centers[component.place.1];
                let miss = place(model, component, &outcome, center, &mut values);
                if miss > 0.0 && stays_inside {
                    place(model, component, center, center, &mut values);
                }
                miss
            };
            misses.push(expansion.components.iter().map(miss).collect());
        }
        (values, misses)
    }

    /// Whether each outcome of the scenario is in a support.
    pub(super) fn is_supported(&self, scenario: &Scenario) -> bool {
        let steps = expansions(self.proven().root());
        let is_given = |(step, own): (&Step, &Expansion)| {
            step.parent.coordinates(&[own.source]).all(|id| scenario.get(id).is_some())
        };
        steps
            .into_iter()
            .zip(self.placed(scenario, false).1)
            .all(|(step, misses)| !is_given(step) || misses.contains(&0.0))
    }

    /// Gives each recourse variable the value of a copy: that of the component which promises the most at the outcome, or of the
    /// nearest one. To a sample, the distance counts only in what the variable sees.
    pub(super) fn follow_copies(&self, scenario: &Scenario, state: &mut State) -> Result<bool> {
        let (robust, stated) = (self.proven(), &self.found.model);
        let model = robust.root();
        let (values, misses) = self.placed(scenario, super::recover::resolved(&robust.found.model).is_some());
        let reply = robust.state(&model.ids(Symbol::is_parameter).map(|id| (id, values[id.index()])).collect())?;
        let mut chosen = rustc_hash::FxHashMap::default();
        for id in stated.ids(Symbol::is_recourse) {
            let mut copy = id;
            for (at, ((step, own), misses)) in expansions(model).into_iter().zip(&misses).enumerate() {
                let (source, Ok(place)) = (&step.parent.sources[own.source as usize], own.copied.binary_search(&copy))
                else {
                    continue;
                };
                let (Some(view), Some(law)) = (step.parent.view(copy), &source.law) else { continue };
                let rank = |(component, &miss): (&Component, &f64)| {
                    let center =
                        source.coordinates.iter().zip(&law.members[component.place.0].centers[component.place.1]);
                    let seen = center.filter(|pair| view.sees.binary_search(pair.0).is_ok());
                    let distance = seen.map(|(id, center)| (values[id.index()] - center).powi(2)).sum::<f64>().sqrt();
                    let miss = if component.support.is_none() { distance } else { miss };
                    (miss, level(model, &component.level, &reply))
                };
                let best = *chosen.entry((at, Arc::as_ptr(view))).or_insert_with(|| {
                    let ranks = own.components.iter().zip(misses).map(rank).enumerate();
                    ranks.min_by(|a, b| a.1.0.total_cmp(&b.1.0).then(a.1.1.total_cmp(&b.1.1))).map_or(0, |best| best.0)
                });
                copy = own.components[best].copies[place];
            }
            state.take(id, &reply, copy);
        }
        Ok(reply.has_recourse)
    }
}

fn level(model: &Draft, terms: &Expr, reply: &State) -> f64 {
    Some(model.evaluate(terms, &reply.values)).filter(|level| !level.is_nan()).unwrap_or(f64::INFINITY)
}

/// Writes a point and its functions into a component's coordinates, and returns how far it is outside the support.
pub(super) fn place(model: &Draft, component: &Component, point: &[f64], center: &[f64], values: &mut [f64]) -> f64 {
    let outside = |value: f64, nearest: f64| {
        Some((value - nearest).abs()).filter(|&miss| miss > Accuracy::ANSWER.allowed(value.abs(), 1.0))
    };
    let Some(support) = &component.support else {
        return point.iter().zip(center).filter_map(|(&value, &center)| outside(value, center)).fold(0.0, f64::max);
    };
    support.coordinates.iter().zip(point).for_each(|(id, &value)| values[id.index()] = value);
    support.functions.iter().for_each(|(id, function)| values[id.index()] = model.evaluate(function, values));
    // A row that needs a lifted coordinate with no formula cannot be judged.
    let is_known = |id: &Id| support.coordinates.contains(id);
    let rows = support.rows.iter().filter(|row| model.leaves(row.terms).iter().all(is_known));
    let rows = rows.filter_map(|row| {
        let (miss, side) = (row.violation(model.evaluate(row.terms, values)), row.terms.constant());
        outside(side + miss, side)
    });
    let bounds = support
        .coordinates
        .iter()
        .zip(point)
        .filter_map(|(&id, &value)| outside(value, model[id].bounds.nearest(value)));
    rows.chain(bounds).fold(0.0, f64::max)
}
