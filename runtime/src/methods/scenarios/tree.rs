//! Trees of scenarios. Only scenarios that share a past bind the early decisions, so only a tree of them bounds a model with
//! many stages well.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{bound, room};
use crate::conic::{Geometry, Scenario};
use crate::error::Result;
use crate::ir::{Id, Model, Symbol};
use crate::methods::step::{Findings, Step};
use crate::options::Backend;
use crate::solve::{Control, Live, Program};

pub(crate) fn scenario_tree(model: &Model) -> Step {
    let (model, purpose) = (model.clone(), "scenarios that share their past with the tight ones raise the bound");
    Step::new("scenario tree", purpose, move |findings, control| {
        Grower::new(control.seed).grow(&model, findings, control)?;
        Ok(control.ending(findings.objective(), findings.bound()))
    })
}

/// Grows the tree for as long as it narrows the gap by a hundredth every few rounds.
pub(crate) struct Grower(Xoshiro256PlusPlus);

impl Grower {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn grow(&mut self, model: &Model, findings: &Findings, control: &Control) -> Result<()> {
        let mut patience = 3;
        while patience > 0 && !findings.is_closed(control) && control.stopped().is_none() {
            let before = findings.bound();
            self.branch(model, findings, control)?;
            bound("scenario tree", model, findings, control)?;
            patience =
                if findings.bound() - before > 0.01 * (findings.objective() - before) { 3 } else { patience - 1 };
        }
        Ok(())
    }

    /// Adds scenarios that agree with an active one up to a stage and then turn away.
    fn branch(&mut self, model: &Model, findings: &Findings, control: &Control) -> Result<()> {
        let (active, random) = (findings.store().active.clone(), &mut self.0);
        let (domain, mut set) = (Geometry::new(model, 0)?.whole(), Program::default());
        let mut stages: Vec<&[Id]> =
            model.ids(Symbol::is_recourse).filter_map(|id| Some(&model.view(id)?.sees[..])).collect();
        stages.sort_by_key(|sees| (sees.len(), *sees));
        stages.dedup();
        if domain.is_discrete() || active.is_empty() || stages.is_empty() {
            return Ok(());
        }
        let columns = domain.add_to(&mut set);
        let unseen_for: Vec<usize> = domain
            .ids
            .iter()
            .map(|id| stages.iter().take_while(|sees| sees.binary_search(id).is_err()).count())
            .collect();
        let (mut live, mut fresh) = (Live::new(set.clone(), Backend::Auto), Vec::new());
        for _ in 0..room(model, findings).saturating_sub(active.len()).min(400) {
            if control.stopped().is_some() {
                break;
            }
            let (parent, stage) = (&active[random.random_range(0..active.len())], random.random_range(0..stages.len()));
            let past: Scenario = stages[stage].iter().filter_map(|&id| Some((id, parent.get(id)?))).collect();
            let (wait, mut sign) =
                (random.random_range(0..3) * random.random_range(0..3), if random.random() { 1.0 } else { -1.0 });
            for ((&id, &column), &unseen) in domain.ids.iter().zip(&columns).zip(&unseen_for) {
                let (lower, upper) =
                    past.get(id).map_or((set.lower[column], set.upper[column]), |value| (value, value));
                live.set_bounds(column, lower, upper);
                sign = if random.random_range(0..8) == 0 { -sign } else { sign };
                live.set_cost(column, sign / (1.0 + unseen.abs_diff(stage + 1 + wait) as f64));
            }
            if let Some(mut point) = live.solve(control)?.into_point() {
                live.program().polish(&mut point.x);
                let future =
                    columns.iter().map(|&column| point.x[column].max(set.lower[column]).min(set.upper[column]));
                fresh.push(past.or(&domain.scenario(&future.collect::<Vec<_>>())));
            }
        }
        findings.store().add(fresh);
        Ok(())
    }
}
