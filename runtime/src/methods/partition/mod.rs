//! Any adjustable model: a rule on each part of a partition gives the policy, its tight scenarios give the bound, and
//! the parts that set the objective are cut between those scenarios, since one second stage cannot suit them all
//! (Postek and den Hertog, 2016; Bertsimas and Dunning, 2016).

use super::rules::{self, Binding};
use super::scenarios::{self, Grower};
use super::step::{Findings, Found, Step};
use crate::conic::{Geometry, Scenario, Shape};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Expr, Id, Interval, Model, StepKind, Symbol};
use crate::options::Stop;
use crate::reformulate::{Cuts, Rule, partition, pieces};
use crate::solve::Control;
use crate::tolerance::{NEGLIGIBLE, SLIVER, THIN};

const NAME: &str = "partition";
/// Where no policy has been found by this many parts, the search gives up.
const MOST_BLIND_PARTS: usize = 256;
/// The most terms that the restriction of a partition may have.
const MOST_TERMS: usize = 2_000_000;

/// A parameter that a cut may mention.
struct Axis {
    id: Id,
    width: f64,
    /// The share of the recourse that sees it.
    reach: f64,
}

/// A tight scenario, and the node of the cuts whose row it was found for.
type Tight = (usize, Binding);

struct Refinement {
    model: Model,
    cuts: Cuts,
    axes: Vec<Axis>,
    /// Whether cuts may slant. Those of a box do not, which keeps it a box, nor those of a model with many stages.
    may_slant: bool,
    /// Whether some variable does not see all that its rows mention.
    has_stages: bool,
}

impl Refinement {
    fn new(model: &Model) -> Result<Self> {
        let (geometry, mut seen) = (Geometry::new(model, 0)?, vec![0usize; model.symbols.len()]);
        let views: Vec<_> = model.ids(Symbol::is_recourse).filter_map(|id| model.view(id)).collect();
        views.iter().flat_map(|view| &view.sees).for_each(|id| seen[id.index()] += 1);
        let mut axes = Vec::new();
        for block in &geometry.blocks {
            for (at, &id) in block.ids.iter().enumerate().filter(|(_, id)| seen[id.index()] > 0) {
                let width = Some(block.range(at)?.width()).filter(|width| width.is_finite()).unwrap_or(1.0);
                axes.extend((width > THIN).then_some(Axis {
                    id,
                    width,
                    reach: seen[id.index()] as f64 / views.len() as f64,
                }));
            }
        }
        let is_box = geometry.blocks.iter().all(|block| matches!(block.shape, Shape::Interval));
        let has_stages = pieces(model).is_err();
        let may_slant = !is_box && axes.iter().all(|axis| axis.reach == 1.0) && !has_stages;
        Ok(Self { model: model.clone(), cuts: Cuts::new(), axes, may_slant, has_stages })
    }

    /// The best policy on the partition so far, unless it is known, and its tight scenarios.
    fn solve(&self, known: Option<Found>, control: &Control) -> Result<(Found, Vec<Tight>)> {
        let (parted, nodes) = if self.cuts.parts() == 1 {
            (self.model.clone(), vec![0; self.model.regions.len()])
        } else {
            partition(&self.model, &self.cuts)?
        };
        let mut found = known.map_or_else(|| rules::solve(&parted, Rule::Affine, &control.inner()), Ok)?;
        let binding = rules::binding(&found, control)?;
        found.objective += binding.iter().fold(0.0, |most, binding| binding.excess.max(most));
        Ok((found, binding.into_iter().map(|binding| (nodes[binding.region as usize], binding)).collect()))
    }

    /// The cut halfway between the two scenarios that differ most.
    fn between(&self, scenarios: &[&Scenario]) -> Option<Expr> {
        let value = |scenario: &Scenario, axis: &Axis| scenario.get(axis.id).unwrap_or(0.0);
        if self.may_slant {
            let distance = |a: &Scenario, b: &Scenario| {
                self.axes.iter().map(|axis| ((value(a, axis) - value(b, axis)) / axis.width).powi(2)).sum::<f64>()
            };
            let farthest = |from: &Scenario| {
                scenarios.iter().copied().max_by(|a, b| distance(from, a).total_cmp(&distance(from, b)))
            };
            let (a, b) = (*scenarios.first()?, farthest(scenarios.first()?)?);
            // On a curved set a scenario is known only to a root of the tolerance. A cut between two so near would make a
            // sliver, whose huge slopes and multipliers magnify the solver's error.
            let length = Some(distance(a, b).sqrt()).filter(|&length| length > 0.001)?;
            let term = |axis: &Axis| {
                (Expr::from(axis.id) - 0.5 * (value(a, axis) + value(b, axis)))
                    * ((value(a, axis) - value(b, axis)) / (axis.width.powi(2) * length))
            };
            return Some(
                self.axes
                    .iter()
                    .filter(|axis| (value(a, axis) - value(b, axis)).abs() > NEGLIGIBLE * axis.width)
                    .map(term)
                    .sum(),
            );
        }
        let spread = |axis: &Axis| {
            let values = scenarios.iter().map(|scenario| value(scenario, axis));
            Interval::new(values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max))
        };
        self.halve(self.axes.iter().map(spread).collect())
    }

    /// The cut across the widest of the ranges, one for each axis, that the most variables see.
    fn halve(&self, ranges: Vec<Interval>) -> Option<Expr> {
        let wide = self.axes.iter().zip(ranges).filter(|(axis, range)| range.width() > SLIVER * axis.width);
        let score = |(axis, range): &(&Axis, Interval)| axis.reach * (range.width() / axis.width).min(2.0);
        let (axis, range) = wide.max_by(|a, b| score(a).total_cmp(&score(b)))?;
        let point = if range.is_finite() {
            range.middle()
        } else {
            Interval::new(range.lower + 1.0 + range.lower.abs(), range.upper - 1.0 - range.upper.abs()).nearest(0.0)
        };
        // A cut through whole numbers would put them on both sides.
        Some(Expr::from(axis.id) - if self.model[axis.id].integer { point.floor() + 0.5 } else { point })
    }

    fn ranges(&self, geometry: &Geometry) -> Result<Vec<Interval>> {
        let range = |axis: &Axis| {
            geometry.place(axis.id).map_or(Ok(Interval::point(0.0)), |(block, at)| geometry.blocks[block].range(at))
        };
        self.axes.iter().map(range).collect()
    }

    /// Cuts the parts that set the objective, or all if none does, up to `most` parts. Says whether any was cut.
    fn cut(&mut self, binding: &[Tight], most: usize) -> Result<bool> {
        let (before, leaves) = (self.cuts.parts(), self.cuts.leaves().collect::<Vec<_>>());
        let holds = |leaf: usize, (_, binding): &Tight| binding.scenario.is_within(self.cuts.path(leaf));
        let within = |leaf: usize| {
            binding
                .iter()
                .filter(|pair| pair.0 == leaf || (self.cuts.leaves().all(|other| other != pair.0) && holds(leaf, pair)))
                .collect::<Vec<_>>()
        };
        let tight: Vec<_> = leaves.iter().map(|&leaf| (leaf, within(leaf))).collect();
        let tests: [fn(&[&Tight]) -> bool; 3] =
            [|own| own.iter().any(|pair| pair.1.is_objective), |own| !own.is_empty(), |_| true];
        for test in tests {
            for (leaf, own) in tight.iter().filter(|(_, own)| test(own)) {
                let cut = match self.between(&own.iter().map(|pair| &pair.1.scenario).collect::<Vec<_>>()) {
                    _ if self.cuts.parts() >= most => None,
                    Some(cut) => Some(cut),
                    None => self.halve(self.ranges(&self.cuts.geometry(&self.model, *leaf)?)?),
                };
                cut.into_iter().for_each(|cut| self.cuts.split(*leaf, cut));
            }
            if self.cuts.parts() > before {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn landmarks(&self) -> Result<Vec<Scenario>> {
        let of = |leaf| scenarios::landmarks(&self.model, &self.cuts.geometry(&self.model, leaf)?.whole());
        Ok(self.cuts.leaves().map(of).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Refines until the gap closes, `control` stops, or nothing is left to cut.
    fn run(&mut self, findings: &Findings, control: &Control) -> Result<Stop> {
        let is_affine_rule = |found: &Found| {
            found.model.steps().any(|step| step.kind == StepKind::AffineRule && step.parent.is(&self.model))
        };
        let (mut known, mut grower) =
            (findings.best().map(|best| best.1).filter(is_affine_rule), Grower::new(control.seed));
        if findings.store().scenarios().is_empty() {
            findings.store().add(self.landmarks()?);
        }
        loop {
            let (mut binding, mut size, parts) = (Vec::new(), 0, self.cuts.parts());
            match self.solve(known.take(), control) {
                // A stop may have cut the check short.
                Ok(_) if control.stopped().is_some() && parts > 1 => {}
                Ok((found, tight)) => {
                    (binding, size) = (tight, found.model.rows.terms());
                    findings.store().add(binding.iter().map(|pair| pair.1.scenario.clone()));
                    findings.take(NAME, found, control);
                }
                Err(error) if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Solver | ErrorKind::Limit) => {
                    findings.store().add(self.landmarks()?)
                }
                Err(error) => return Err(error),
            }
            if parts.is_power_of_two() && parts > 1 {
                let tight = binding.iter().map(|pair| pair.1.scenario.clone());
                findings.store().add(self.landmarks()?.into_iter().chain(tight).rev());
            }
            let budget = findings.store().budget.max(size);
            findings.store().budget = budget;
            if !findings.is_closed(control) {
                scenarios::bound("tight scenarios", &self.model, findings, control)?;
            }
            if self.has_stages {
                grower.grow(&self.model, findings, control)?;
            }
            let is_blind = !findings.has_answer() && parts >= MOST_BLIND_PARTS;
            match control.ending(findings.objective(), findings.bound()) {
                Stop::MethodExhausted if size > MOST_TERMS / 2 => return Ok(Stop::SizeLimit),
                Stop::MethodExhausted if !is_blind && self.cut(&binding, 2 * parts)? => {}
                stop => return Ok(stop),
            }
        }
    }
}

pub(super) fn refine(model: &Model) -> Step {
    let (model, purpose) = (
        model.clone(),
        "the parts of the set that decide the objective are cut in two, each with a rule of its own, and their tight scenarios raise the bound",
    );
    Step::new(NAME, purpose, move |findings, control| Refinement::new(&model)?.run(findings, control))
}

/// Cuts for `count` parts, or as many as the set allows.
pub(crate) fn choose_cuts(model: &Model, count: usize) -> Result<Cuts> {
    if count == 0 {
        return Err(Error::new(ErrorKind::Data, "a partition needs at least 1 part, not 0"));
    }
    model.check_size(
        count.saturating_mul(model.rows.terms() + model.objective.len() + 1),
        format_args!("a partition into {count}"),
    )?;
    let (mut refinement, control) =
        (Refinement::new(model)?, Control::of_pass().within(std::time::Duration::from_secs(30)));
    while refinement.cuts.parts() < count {
        let solved =
            control.stopped().is_none().then(|| control.during(|| refinement.solve(None, &control)).ok()).flatten();
        // A few parts a round keep the solves few, and still follow the worst case as it moves.
        if !refinement.cut(&solved.map(|solved| solved.1).unwrap_or_default(), count)? {
            break;
        }
    }
    Ok(refinement.cuts)
}
