//! The worst scenario for given decisions, with proof.
//!
//! A convex second stage has a value that is convex in the scenario, so this is convex maximization. `hunt` finds good
//! scenarios. A bound comes from the set's vertices where they are few, from `envelope` where the uncertainty enters
//! through few linear forms, from `structure` where the decisions leave a simple one, and otherwise from `polar`.
//! `expression` does the same for a row with no recourse,
//! and `nested` for a second stage that is not convex.

mod branch;
mod budget;
mod cells;
mod choices;
mod envelope;
mod expression;
mod forms;
mod hunt;
mod nested;
mod participation;
mod polar;
mod products;
mod reduced;
mod second_stage;
mod sphere;
mod structure;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub(crate) use expression::Maximizer;
pub(crate) use hunt::{Goal, RUNNERS_UP};
pub(crate) use nested::Nested;
pub(crate) use second_stage::Evaluation;

use crate::conic::{Block, Domain, Geometry, Scenario, Shape};
use crate::error::{Error, Result};
use crate::ir::{Draft, Interval, Terms};
use crate::options::Method;
use crate::reformulate::{Piece, Stage};
use crate::solve::{Cone, Control};
use crate::tolerance::TINY;
use forms::Coordinates;
use hunt::Hunt;
use second_stage::{Data, SecondStage};

/// Up to this many vertices are tried one by one without a thought; up to the next, where nothing else suits.
const FEW_VERTICES: usize = 64;
const MANY_VERTICES: usize = 4096;
/// Up to this many are tried where branching proves slow.
const MOST_VERTICES: usize = 200_000;
/// Up to this many linear forms, the envelope beats branching; up to the next, it is of any use.
const FEW_FORMS: usize = 4;
const MOST_FORMS: usize = 24;

/// The worst scenario that was found.
#[derive(Clone, Debug)]
pub(crate) struct Worst {
    pub scenario: Scenario,
    /// Infinite where there is no recourse.
    pub value: f64,
    /// No scenario has a larger value. Infinite where that is not proven.
    pub bound: f64,
    /// The second stage there, if there is one.
    pub evaluation: Option<Evaluation>,
}

/// How a bound is proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Proof {
    Vertices,
    Envelope,
    Secants,
    Products,
    Conditions,
}

/// Searches one convex second stage.
pub(crate) struct Oracle {
    pub stage: Arc<Stage>,
    pub domain: Domain,
    pub proof: Proof,
    /// How many linear forms the uncertainty enters through, if they are few.
    pub forms: Option<usize>,
    has_cost: bool,
    has_balances: bool,
    /// The microseconds that guarantees have taken.
    guaranteeing: AtomicU64,
    vertices: OnceLock<Option<Vec<Vec<f64>>>>,
}

impl Oracle {
    pub fn new(model: &Draft, piece: &Piece, geometry: &Geometry, method: Method) -> Result<Self> {
        Self::of_stage(model, Arc::new(Stage::new(model, piece, geometry)?), piece, geometry, method)
    }

    /// `stage` is the piece's, on a set that holds that of `geometry`.
    fn of_stage(model: &Draft, stage: Arc<Stage>, piece: &Piece, geometry: &Geometry, method: Method) -> Result<Self> {
        let mut domain = geometry.domain(piece.parameters.iter().copied());
        // Decisions in general position show every form that some decisions can have.
        let generic: Vec<f64> =
            (0..model.symbols.len()).map(|at| 1.0 + (0.618_033_988_75 * (at * at) as f64).fract()).collect();
        let data = Data::new(model, &stage, &generic, &domain)?;
        let has_products = stage
            .sides
            .iter()
            .chain([&stage.cost_side])
            .flat_map(|side| side.varying())
            .any(|term| term.monomial.degree() > 1 && term.factors().iter().any(|&id| model[id].is_parameter()));
        if !has_products {
            domain = narrow(model, &domain, &data)?;
        }
        let forms = Coordinates::new(&data.forms, &domain, MOST_FORMS).map(|coordinates| coordinates.len());
        let equalities = stage.program.cones().filter(|cone| matches!(cone.0, Cone::Zero(_))).flat_map(|cone| cone.1);
        let has_balances = equalities.flat_map(|row| stage.sides[row].symbols()).any(|id| model[id].is_parameter());
        let mut oracle = Self {
            has_balances,
            guaranteeing: AtomicU64::new(0),
            stage,
            domain,
            proof: Proof::Vertices,
            forms,
            has_cost: !piece.cost.is_empty(),
            vertices: OnceLock::new(),
        };
        oracle.proof = oracle.choose(method)?;
        Ok(oracle)
    }

    fn choose(&self, method: Method) -> Result<Proof> {
        let (is_linear, ball) = (self.stage.program.is_linear(), self.domain.as_unit_ball().map(|ball| ball.2));
        let needs = |what: &str| {
            Err(Error::unsupported(format!("`{method}` needs a linear second stage and {what}"))
                .note("`auto` and `ccg` take any set"))
        };
        // The list is one way among others, and must leave them time.
        let brief = Control::of_pass().share(0.1);
        let has = |limit: usize| match brief.during(|| self.domain.vertices(limit)) {
            Some(vertices) => self.vertices.set(Some(vertices)).is_ok(),
            None => false,
        };
        let is_round = ball == Some(2.0) || (ball.is_some() && self.domain.len() == 1);
        let has_forms = |limit: usize| self.forms.is_some_and(|forms| forms <= limit);
        Ok(match method {
            Method::Scobb if is_linear && is_round => Proof::Secants,
            Method::Scobb => return needs("a set that is one 2-norm ball or ellipsoid"),
            Method::Fbb if is_linear && ball == Some(f64::INFINITY) => Proof::Secants,
            Method::Fbb => return needs("a set that is a box"),
            Method::Kkt if is_linear => Proof::Conditions,
            Method::Kkt => return needs("a bounded set"),
            // These prove nothing, so listing vertices would be wasted.
            Method::AlternatingCuts | Method::DualCuts => Proof::Envelope,
            _ if has(FEW_VERTICES) => Proof::Vertices,
            _ if has_forms(FEW_FORMS) => Proof::Envelope,
            _ if is_linear && ball.is_some_and(|p| p > 1.0) => Proof::Secants,
            _ if (is_linear || !has_forms(8)) && has(MANY_VERTICES) => Proof::Vertices,
            _ if is_linear && (self.domain.is_polyhedral() || !has_forms(10)) => Proof::Products,
            _ if !has_forms(MOST_FORMS) && has(16 * MANY_VERTICES) => Proof::Vertices,
            _ => Proof::Envelope,
        })
    }

    pub fn vertices(&self) -> Option<&[Vec<f64>]> {
        self.vertices.get().and_then(Option::as_deref)
    }

    /// Climbs from the middle, from `starts` and from `tries` other scenarios. With `proves`, goes on to a bound unless
    /// that finds enough. `None` if the run was stopped before any scenario was valued.
    pub fn search(
        &self,
        model: &Draft,
        values: &[f64],
        effort: Effort<'_>,
        goal: Goal,
        control: &Control,
    ) -> Result<Option<Worst>> {
        Ok(self.search_several(model, values, effort, goal, control)?.into_iter().next())
    }

    /// The same, followed by the ends of the other climbs that found enough, the worst first.
    pub fn search_several(
        &self,
        model: &Draft,
        values: &[f64],
        effort: Effort<'_>,
        goal: Goal,
        control: &Control,
    ) -> Result<Vec<Worst>> {
        let stage = SecondStage::new(Data::new(model, &self.stage, values, &self.domain)?, self.has_cost, control);
        let mut hunt = Hunt { model, stage, domain: &self.domain, goal, control, best: None, peaks: Vec::new() };
        let reduced = (effort.tries > 0).then(|| self.reduce(&mut hunt)).flatten();
        let left = reduced.as_ref().map(|stage| self.vertices_left(stage, &hunt, effort.proves)).transpose()?.flatten();
        let few = left.as_deref().or(self.vertices().filter(|vertices| vertices.len() <= FEW_VERTICES));
        let few = few.filter(|_| effort.tries > 0);
        let mut bound = f64::INFINITY;
        match few {
            Some(vertices) => bound = hunt.scan(vertices)?,
            None => self.explore(&mut hunt, effort)?,
        }
        if effort.proves && few.is_none() && !(hunt.is_over() && effort.may_skip) && hunt.value() < f64::INFINITY {
            if !effort.may_skip {
                hunt.goal.enough = f64::INFINITY;
            }
            bound = reduced.map_or(Ok(bound), |stage| self.by_structure(&stage, &mut hunt))?;
            if bound == f64::INFINITY || (bound > hunt.level() && !hunt.is_over()) {
                bound = bound.min(self.prove(&mut hunt)?);
            }
        } else if let Some(stage) = reduced.filter(|_| few.is_none()) {
            bound = self.guarantee(&stage, &mut hunt, effort)?;
        }
        let value = hunt.value();
        // The dual is the same in every scenario, so a stage that is unbounded in one is so wherever it is feasible.
        let bound = if value == f64::NEG_INFINITY && bound < f64::INFINITY { value } else { bound.max(value) };
        hunt.peaks.sort_by(|a, b| a.1.has_recourse.cmp(&b.1.has_recourse).then(b.1.measure.total_cmp(&a.1.measure)));
        let mut all = Vec::<Worst>::new();
        for (point, evaluation) in hunt.best.into_iter().chain(hunt.peaks) {
            let (scenario, value) = (self.domain.scenario(&point), evaluation.value());
            if !all.iter().any(|known| known.scenario.is_near(&scenario)) {
                all.push(Worst { scenario, value, bound, evaluation: Some(evaluation) });
            }
        }
        Ok(all)
    }

    fn explore(&self, hunt: &mut Hunt<'_>, effort: Effort<'_>) -> Result<()> {
        let (middle, data) = (self.domain.middle()?, hunt.stage.data.clone());
        let starts = effort.starts.iter().rev().filter_map(|scenario| self.domain.point(scenario));
        let own = (effort.tries > 0 || effort.starts.is_empty()).then_some(middle);
        let hints = effort.hints.iter().filter_map(|scenario| self.domain.point(scenario));
        let (starts, mut directions) =
            (Vec::from_iter(own.into_iter().chain(starts.take(effort.tries.max(1))).chain(hints)), Vec::new());
        // Each try strains one row, or a random few of them.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(hunt.control.seed.wrapping_add(effort.starts.len() as u64));
        for attempt in (0..effort.tries).take_while(|_| !data.forms.is_empty()) {
            let (mut direction, count) = (vec![0.0; self.domain.len()], data.forms.len());
            let is_single = attempt < count && 2 * count <= effort.tries;
            for _ in 0..if is_single { 1 } else { random.random_range(1..=count.min(2 * self.domain.len())) } {
                let form = &data.forms[if is_single { attempt } else { random.random_range(0..count) }];
                let sign = if form.pull != 0.0 {
                    form.pull
                } else if random.random() {
                    1.0
                } else {
                    -1.0
                };
                let weight =
                    sign * random.random_range(0.1..1.0) / crate::solve::vector::largest(&form.slopes).max(TINY);
                crate::solve::vector::add_scaled(&mut direction, weight, &form.slopes);
            }
            directions.push(direction);
        }
        hunt.climb_all(&starts, &directions)
    }

    /// Branching can take ten nodes or millions. Once it has proved slow, vertices that can be listed are tried instead.
    fn by_products(&self, hunt: &mut Hunt<'_>) -> Result<f64> {
        let list = || {
            let is_listed = self.domain.blocks.iter().all(|block| !matches!(block.shape, Shape::General));
            self.vertices
                .get_or_init(|| self.domain.vertices(if is_listed { MOST_VERTICES } else { MOST_VERTICES / 8 }))
        };
        if self.vertices().is_none() {
            let bound = polar::over_products(hunt, Some(&|| list().is_some()))?;
            if bound < f64::INFINITY || hunt.is_over() {
                return Ok(bound);
            }
        }
        list().as_ref().map_or(Ok(f64::INFINITY), |vertices| hunt.scan(vertices))
    }

    fn prove(&self, hunt: &mut Hunt<'_>) -> Result<f64> {
        let by_envelope = |hunt: &mut Hunt<'_>| match Coordinates::new(&hunt.stage.data.forms, &self.domain, MOST_FORMS)
        {
            Some(coordinates) => envelope::search(hunt, &coordinates),
            None => Ok(f64::INFINITY),
        };
        let bound =
            match (self.proof, self.vertices(), self.domain.as_unit_ball().filter(|_| self.proof == Proof::Secants)) {
                (Proof::Vertices, Some(vertices), _) => return hunt.scan(vertices),
                (_, _, Some((center, axes, p))) => polar::over_ball(hunt, center.as_slice(), &axes, p)?,
                (Proof::Conditions, ..) => polar::over_products(hunt, None)?,
                (Proof::Products, ..) => self.by_products(hunt)?,
                _ => return by_envelope(hunt),
            };
        // The envelope copes with unbounded sets and with rounding at the edge of feasibility.
        if bound == f64::INFINITY && !hunt.is_over() { by_envelope(hunt) } else { Ok(bound) }
    }
}

/// How hard to search.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    /// The latest are climbed from.
    pub starts: &'a [Scenario],
    /// All are climbed from.
    pub hints: &'a [Scenario],
    pub tries: usize,
    pub proves: bool,
    /// Whether a scenario that is bad enough makes the proof needless.
    pub may_skip: bool,
    /// Where no proof is asked for, a quick bound is still of use if it may be below this.
    pub rival: f64,
}

impl Effort<'_> {
    /// One climb from the middle, with no proof.
    pub const LEAST: Self =
        Self { starts: &[], hints: &[], tries: 0, proves: false, may_skip: true, rival: f64::NEG_INFINITY };
}

/// Keeps of each interval, and of each coordinate of a budget, only the side on which the value is higher.
fn narrow(model: &Draft, domain: &Domain, data: &Data) -> Result<Domain> {
    let mut blocks = Vec::new();
    for (block, span) in domain.parts() {
        let side = |(at, position): (usize, usize)| {
            let (bounds, pull): (Interval, f64) =
                (block.bounds[at], forms::pull(&data.forms, |form| form.slopes[position]));
            let end = if pull > 0.0 { bounds.upper } else { bounds.lower };
            match &block.shape {
                Shape::Interval if pull != 0.0 && end.is_finite() => Interval::point(end),
                Shape::Ball(ball)
                    if pull != 0.0
                        && ball.p == 1.0
                        && [bounds.lower, bounds.upper].iter().all(|&end| end != ball.center[at]) =>
                {
                    Interval::between(ball.center[at], end)
                }
                _ => bounds,
            }
        };
        let bounds: Vec<Interval> = span.enumerate().map(side).collect();
        blocks.push(match bounds == block.bounds {
            true => block.clone(),
            false => Arc::new(Block::new(model, block.ids.clone(), bounds, block.rows.clone())?),
        });
    }
    Ok(Domain::new(blocks, domain.definitions.clone()))
}
