//! How a policy does away from the worst case.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use nalgebra::DVector;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::verify::violation;
use super::{Point, Solution, all_coordinates, scenario_of};
use crate::conic::{Block, Geometry, Scenario, Shape};
use crate::deadline::{Deadline, TO_FIND};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Judged, Label, Relation};
use crate::methods::deterministic;
use crate::reformulate::{on_scenarios, pointwise};
use crate::tolerance::Accuracy;

/// What a policy did in each of some scenarios.
#[derive(Clone, Debug)]
pub struct Simulation {
    objectives: Vec<f64>,
    violations: Vec<f64>,
    hindsight: Vec<f64>,
    /// For each statement that has failed: its token, its place, and in how many scenarios.
    failures: IndexMap<u64, (String, usize)>,
    /// -1 where the objective is maximized.
    sign: f64,
}

impl Simulation {
    /// The objective in each scenario.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    /// The largest violation of a constraint or bound in each scenario.
    pub fn violations(&self) -> &[f64] {
        &self.violations
    }

    /// The best objective of someone who knew the scenario before deciding anything; infinite where there is none.
    pub fn hindsight(&self) -> &[f64] {
        &self.hindsight
    }

    /// By how much the policy did worse than hindsight in each scenario.
    pub fn regrets(&self) -> Vec<f64> {
        self.objectives.iter().zip(&self.hindsight).map(|(own, best)| self.sign * (own - best)).collect()
    }

    /// The mean objective; NaN for no scenarios.
    pub fn mean(&self) -> f64 {
        self.objectives.iter().sum::<f64>() / self.objectives.len() as f64
    }

    /// The mean objective of the worst share `1 - level` of the scenarios, for a level from 0 to 1; NaN for no scenarios.
    pub fn cvar(&self, level: f64) -> f64 {
        let mut sorted: Vec<f64> = self.objectives.iter().map(|objective| self.sign * objective).collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let count = ((1.0 - level.clamp(0.0, 1.0)) * sorted.len() as f64).max(sorted.len().min(1) as f64);
        let tail = sorted.iter().enumerate().take(count.ceil() as usize);
        self.sign * tail.map(|(at, value)| value * (count - at as f64).min(1.0)).sum::<f64>() / count
    }

    /// The share of the scenarios in which some row of a labelled constraint fails. A chance constraint fails where its event
    /// does, and a bound on an expectation where the outcome itself passes it.
    pub fn failure_rate(&self, label: &Label) -> f64 {
        self.failures.get(&label.token).map_or(0, |failure| failure.1) as f64 / self.objectives.len() as f64
    }

    /// Each constraint that has failed, for people to read, with the share of the scenarios in which it did.
    pub fn failure_rates(&self) -> impl Iterator<Item = (&str, f64)> {
        self.failures.values().map(|(place, count)| (place.as_str(), *count as f64 / self.objectives.len() as f64))
    }

    /// The objective below which this share of the scenarios lies, from 0 to 1; NaN for no scenarios.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.objectives.clone();
        sorted.sort_by(f64::total_cmp);
        let at = (share.clamp(0.0, 1.0) * sorted.len().saturating_sub(1) as f64).round() as usize;
        sorted.get(at).copied().unwrap_or(f64::NAN)
    }
}

/// A standard normal number, by the method of Box and Muller.
fn normal(random: &mut Xoshiro256PlusPlus) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (std::f64::consts::TAU * random.random::<f64>()).cos()
}

fn sample(block: &Block, random: &mut Xoshiro256PlusPlus) -> Result<Vec<f64>> {
    let length = block.ids.len();
    let extreme = |random: &mut Xoshiro256PlusPlus| {
        block.maximize(&(0..length).map(|_| normal(random)).collect::<Vec<_>>()).map(|support| support.point)
    };
    let between =
        |a: &[f64], b: Vec<f64>, share: f64| a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect::<Vec<_>>();
    let mut edge = extreme(random)?;
    if block.is_discrete() {
        return Ok(edge);
    }
    if !matches!(block.shape, Shape::Interval) && block.program.is_linear() {
        edge = between(&edge, extreme(random)?, random.random());
    }
    Ok(between(&block.middle()?.point, edge, random.random::<f64>().powf(1.0 / length as f64)))
}

impl Solution {
    /// Random scenarios from the sets, each with every `forall` parameter in the order of declaration. They are uniform on
    /// a box or a round ball. Other sets are sampled between their middle and random extreme points, which is not uniform.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<DVector<f64>>, Error> {
        let sources = all_coordinates(self.root());
        Ok(self.samples(count, seed)?.iter().map(|scenario| self.coordinates(&sources, scenario)).collect())
    }

    pub(crate) fn samples(&self, count: usize, seed: u64) -> Result<Vec<Scenario>> {
        self.refuse_distributions("sample", "give `simulate` outcomes that the model has not seen")?;
        let (domain, mut random) =
            (Geometry::reduced(self.root(), 0)?.whole(), Xoshiro256PlusPlus::seed_from_u64(seed));
        self.root().check_size(count.saturating_mul(domain.len() + 1), format_args!("{count} samples"))?;
        let one = |_| {
            let parts = domain.blocks.iter().map(|block| sample(block, &mut random)).collect::<Result<Vec<_>>>()?;
            Ok(domain.scenario(&parts.concat()))
        };
        (0..count).map(one).collect()
    }

    /// Follows the policy through scenarios, inside the sets or not. Each has every `forall` parameter, in the order of
    /// declaration.
    pub fn simulate(&self, scenarios: impl IntoIterator<Item = impl Point>) -> Result<Simulation, Error> {
        self.simulate_by(scenarios, |scenario| Ok(self.state(scenario)?.values))
    }

    /// `decide` gives every symbol's value in a scenario.
    pub(super) fn simulate_by(
        &self,
        scenarios: impl IntoIterator<Item = impl Point>,
        mut decide: impl FnMut(&Scenario) -> Result<Vec<f64>>,
    ) -> Result<Simulation> {
        let (root, sources) = (self.root(), all_coordinates(self.root()));
        let (sign, patience) = (root.sense.sign(), self.options.time_limit.unwrap_or_default().max(TO_FIND));
        let mut simulation = Simulation {
            objectives: Vec::new(),
            violations: Vec::new(),
            hindsight: Vec::new(),
            failures: IndexMap::new(),
            sign,
        };
        let certain = if root.has_laws() { &pointwise(root)? } else { root };
        for point in scenarios {
            let scenario = scenario_of(root, &sources, point.coordinates())?;
            let values = decide(&scenario)?;
            simulation.objectives.push(sign * root.evaluate(&root.objective, &values));
            simulation.violations.push(violation(root, &values).0);
            let at = Judged::at(&values, Accuracy::ANSWER);
            let failing = root.rows.iter().filter(|&row| !root.meets(row, &at)).map(|row| row.origin.statement);
            for statement in BTreeSet::from_iter(failing).into_iter().map(|at| &root.statements[at as usize]) {
                simulation.failures.entry(statement.token).or_insert_with(|| (statement.to_string(), 0)).1 += 1;
            }
            // Hindsight is another model than the one that the limit was set for.
            let (known, deadline) =
                (on_scenarios(certain, &[scenario], Relation::Relaxation)?, Deadline::new(Some(patience)));
            let best = match deadline.during(|| self.timed(|control| deterministic::solve(&known, control))) {
                Err(error) if error.kind() == ErrorKind::Infeasible => f64::INFINITY,
                Err(error) if error.kind() == ErrorKind::Unbounded => f64::NEG_INFINITY,
                found => found?.objective,
            };
            simulation.hindsight.push(sign * best);
        }
        Ok(simulation)
    }
}
