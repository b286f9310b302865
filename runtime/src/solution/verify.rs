//! Checking an answer against the model as it was written.
//!
//! Each row is maximized over the set with the policy put in, by a search that owes nothing to the duality that found the
//! answer. The written rows are then evaluated in the scenarios that this gives, and in some sampled ones.

use nalgebra::DVector;

use super::recover::{State, resolved};
use super::{Solution, all_coordinates};
use crate::conic::{Geometries, Geometry, Scenario};
use crate::deadline;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Content, Id, Judged, Label, Model, Origin, Parameter, Role, Symbol, Term, Terms};
use crate::methods::worst::Maximizer;
use crate::methods::{Found, examine, last_uncertain};
use crate::solve::{Control, gap_scale};
use crate::tolerance::{AGREEMENT, Accuracy, EQUAL, FAINT, NEGLIGIBLE, SOLVED};

/// How many of the worst scenarios, and how many sampled ones, the written rows are evaluated in.
const CHECKED: usize = 12;
/// The most scenarios of a finite set that are all tried, and the samples that stand in for a search.
const MOST_POINTS: usize = 5000;
const SAMPLES: usize = 200;

/// How well an answer meets the model as it was written.
#[derive(Clone, Debug)]
pub struct Verification {
    violation: f64,
    place: Option<String>,
    scenario: DVector<f64>,
    is_exact: bool,
    is_met: bool,
    failures: Vec<Failure>,
}

/// A constraint that an answer does not meet.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Where the constraint is, for people to read.
    pub place: String,
    /// The most by which it was seen to fail, in its own units.
    pub amount: f64,
    /// That over the larger of 1 and the magnitude of its right-hand side.
    pub relative: f64,
}

impl Verification {
    /// The constraints that are not met, the largest relative failure first; at most twelve.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// The most by which a constraint, a bound, integrality or the promised objective fails, in its own units.
    pub fn max_violation(&self) -> f64 {
        self.violation
    }

    /// Whether every constraint, bound and the promised objective hold, to the tolerance that answers are held to. That is
    /// a share of the terms that are active in each, so a violation of 1 may pass in one row, and 1e-9 fail in another.
    pub fn is_met(&self) -> bool {
        self.is_met
    }

    /// Where the largest violation is, unless nothing fails.
    pub fn place(&self) -> Option<&str> {
        self.place.as_deref()
    }

    /// The scenario in which it is: every `forall` parameter, in the order of declaration. It is empty for a
    /// constraint from before `to_two_stage`.
    pub fn scenario(&self) -> &DVector<f64> {
        &self.scenario
    }

    /// True if the search was exact, so that no scenario is worse; false if it sampled, or ran out of time.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }
}

mod sealed {
    pub trait Sealed {}
}

/// What has a worst case: a [`Parameter`] or a [`Label`].
pub trait Uncertain: sealed::Sealed {
    /// The statement, unless it is the objective, and the sources whose parameters are asked for.
    #[doc(hidden)]
    fn subject(&self, model: &Model) -> Result<(Option<u32>, Vec<u32>), Error>;

    /// The part of those parameters that is asked for.
    #[doc(hidden)]
    fn part(&self, _model: &Model, all: DVector<f64>) -> Result<DVector<f64>, Error> {
        Ok(all)
    }
}

impl sealed::Sealed for Parameter {}
impl sealed::Sealed for Label {}

impl Uncertain for Parameter {
    fn subject(&self, model: &Model) -> Result<(Option<u32>, Vec<u32>)> {
        let family = self.find(model)?;
        Ok((None, if let Role::Parameter { source } = family.declared { vec![source] } else { Vec::new() }))
    }

    fn part(&self, model: &Model, all: DVector<f64>) -> Result<DVector<f64>> {
        let (family, sources) = (self.find(model)?, self.subject(model)?.1);
        let is_own = |id: Id| model.family_of(id).is_some_and(|own| own.token == family.token);
        let own: Vec<f64> =
            model.coordinates(&sources).zip(&all).filter(|pair| is_own(pair.0)).map(|pair| *pair.1).collect();
        Ok(own.into())
    }
}

impl Uncertain for Label {
    fn subject(&self, model: &Model) -> Result<(Option<u32>, Vec<u32>)> {
        let statement = self.find(model)?;
        Ok((Some(statement), model.statements[statement as usize].scope.clone()))
    }
}

/// Scenarios to look at, the most suspect first, and a bound on every violation if one is proven.
struct Suspects {
    scenarios: Vec<Scenario>,
    bound: f64,
}

/// The largest violation of a model's constraints and bounds, and where it is.
pub(super) fn violation(model: &Model, values: &[f64]) -> (f64, Option<String>) {
    let of_variable = |id: Id| {
        let (value, symbol) = (values[id.index()], model[id]);
        let fraction = if symbol.integer { (value - value.round()).abs() } else { 0.0 };
        (if value.is_nan() { f64::INFINITY } else { (value - symbol.bounds.nearest(value)).abs().max(fraction) }, id)
    };
    let variable = model.ids(Symbol::is_variable).map(of_variable).max_by(|a, b| a.0.total_cmp(&b.0));
    let rows = model.rows.iter().map(|row| (row.violation(model.evaluate(row.terms, values)), row.origin));
    match (variable, rows.max_by(|a, b| a.0.total_cmp(&b.0))) {
        (Some((size, id)), row) if size > 0.0 && row.is_none_or(|row| row.0 <= size) => {
            (size, Some(format!("the bounds of `{}`", model.name(id))))
        }
        (_, Some((size, origin))) if size > 0.0 => (size, Some(model.place(origin))),
        _ => (0.0, None),
    }
}

fn side(terms: &[Term]) -> f64 {
    terms.constant().abs().max(1.0)
}

/// The worst of the rows that fail by these amounts.
fn failures(model: &Model, amounts: &[f64]) -> Vec<Failure> {
    let failing = model.rows.iter().zip(amounts).filter(|pair| *pair.1 > 0.0);
    let mut all: Vec<_> = failing.map(|(row, &amount)| (amount / side(row.terms), amount, row.origin)).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let failure = |(relative, amount, origin)| Failure { place: model.place(origin), amount, relative };
    all.into_iter().take(CHECKED).map(failure).collect()
}

fn is_met(model: &Model, at: &Judged<'_>) -> bool {
    model.ids(Symbol::is_variable).all(|id| model.allows(id, at)) && model.rows.iter().all(|row| model.meets(row, at))
}

impl Solution {
    /// For a parameter, its value in the scenario that is worst for the objective. For a label, the enclosing parameters,
    /// outermost first, in the scenario that leaves the constraint the least slack. At the time limit it is the worst
    /// that was found.
    pub fn worst_case(&self, of: &impl Uncertain) -> Result<DVector<f64>, Error> {
        let (statement, sources) = of.subject(self.model())?;
        if self.root().laws().any(|law| sources.contains(&law.0)) {
            self.refuse_distributions("worst_case", "`worst_distribution` takes it")?;
        }
        if let Some(&source) = sources.iter().find(|source| {
            !all_coordinates(self.root()).contains(source)
                && !self.model().sources[**source as usize].coordinates.is_empty()
        }) {
            let name = &self.model().sources[source as usize].name;
            return Err(Error::unsupported(format!(
                "`{name}` is a parameter of a derived model, and worst cases are those of the written one"
            )));
        }
        of.part(self.model(), self.coordinates(&sources, &self.proven().worst_for(statement)?))
    }

    pub(super) fn coordinates(&self, sources: &[u32], scenario: &Scenario) -> DVector<f64> {
        self.model().coordinates(sources).map(|id| scenario.get(id).unwrap_or(f64::NAN)).collect::<Vec<_>>().into()
    }

    /// The worst scenario for a statement or for the objective; for the tightest row if the objective is certain.
    pub(crate) fn worst_for(&self, statement: Option<u32>) -> Result<Scenario> {
        self.watched(move |solution, control| solution.search_worst(statement, control))
    }

    fn search_worst(&self, statement: Option<u32>, control: &Control) -> Result<Scenario> {
        let root = self.root();
        let is_certain = !Content::of(&root.objective, &root.contents()).uncertain();
        let is_asked = |origin: Origin| statement.map_or(is_certain, |statement| origin.statement == statement);
        let known = &self.primal().scenarios;
        let mut scenarios = match resolved(&self.primal().model) {
            Some(_) if !known.is_empty() && self.found.model.has_recourse() => {
                known[..if statement.is_none() && !is_certain { 1 } else { known.len() }].to_vec()
            }
            _ => {
                self.suspects(
                    &|origin| {
                        is_asked(origin) || (statement.is_none() && Some(origin.statement) == root.objective_statement)
                    },
                    control,
                )?
                .scenarios
            }
        };
        scenarios.push(Scenario::default());
        let (contents, mut worst) = (root.contents(), (f64::NEG_INFINITY, Scenario::default()));
        for followed in self.follow(&scenarios[..scenarios.len().min(MOST_POINTS)]) {
            let ((scenario, state), rows) = (
                followed?,
                root.rows.iter().filter(|row| is_asked(row.origin) && Content::of(row.terms, &contents).uncertain()),
            );
            let value = match statement.is_none() && !is_certain {
                _ if !state.has_recourse => f64::INFINITY,
                true => root.evaluate(&root.objective, &state.values),
                false => rows.map(|row| root.evaluate(row.terms, &state.values)).fold(f64::MIN, f64::max),
            };
            if value > worst.0 + EQUAL * value.abs().min(f64::MAX) || worst.1 == Scenario::default() {
                worst = (value, scenario);
            }
        }
        Ok(worst.1)
    }

    /// Each scenario in full, with the policy's state there, for as long as the time allows. The first is always tried.
    fn follow<'a>(&'a self, scenarios: &'a [Scenario]) -> impl Iterator<Item = Result<(Scenario, State)>> + 'a {
        let states = scenarios.iter().map(|scenario| {
            let scenario = self.fill(scenario)?;
            self.state(&scenario).map(|state| (scenario, state))
        });
        let in_time = states.enumerate().take_while(|(at, _)| *at == 0 || !deadline::has_come());
        in_time.map(|pair| pair.1)
    }

    /// Checks the answer against the model as it was written, not through the reformulation that found it. It keeps to
    /// the [time limit](Self::with_time_limit), and then reports on the scenarios that it has seen.
    ///
    /// After [`to_two_stage`](Model::to_two_stage) the search is over the two-stage model. The constraints and bounds from
    /// before it are evaluated at what [`value`](Self::value) gives. With distributions it is over the model of
    /// [`to_robust`](Model::to_robust), whose rows prove each statement for every distribution.
    pub fn verify(&self) -> Result<Verification, Error> {
        self.proven().watched(Self::search_violations)
    }

    fn search_violations(&self, control: &Control) -> Result<Verification> {
        let before = self.before_two_stage();
        let (root, mut suspects) = (self.root(), self.suspects(&|_| true, control)?);
        let is_uncertain = !all_coordinates(root).is_empty();
        if is_uncertain {
            let is_cheap = resolved(&self.primal().model).is_none();
            let count = if suspects.bound.is_finite() { if is_cheap { CHECKED } else { 2 } } else { SAMPLES };
            match control.share(0.4).during(|| self.samples(count, self.options.seed)) {
                Err(error) if error.kind() == ErrorKind::Limit => suspects.scenarios.push(Scenario::default()),
                samples => suspects.scenarios.extend(samples?),
            }
        } else {
            suspects = Suspects { scenarios: vec![Scenario::default()], bound: 0.0 };
        }
        let mut worst = Verification {
            violation: 0.0,
            place: None,
            scenario: DVector::zeros(0),
            is_exact: false,
            is_met: true,
            failures: Vec::new(),
        };
        let (mut seen, mut amounts) = (0, vec![0.0_f64; root.rows.len()]);
        for followed in self.follow(&suspects.scenarios) {
            let (scenario, state) = followed?;
            seen += 1;
            let (mut violation, mut place) = violation(root, &state.values);
            for (row, amount) in root.rows.iter().zip(&mut amounts).filter(|pair| !root.meets(pair.0, &state.judged()))
            {
                *amount = amount.max(row.violation(root.evaluate(row.terms, &state.values)));
            }
            let excess = root.evaluate(&root.objective, &state.values) - self.found.objective;
            worst.is_met &=
                is_met(root, &state.judged()) && excess <= AGREEMENT * gap_scale(self.found.objective).max(0.1);
            if excess > violation {
                (violation, place) = (excess, Some("the promised objective".into()));
            }
            if violation > worst.violation || seen == 1 {
                worst = Verification {
                    violation,
                    place,
                    scenario: self.coordinates(&all_coordinates(root), &scenario),
                    ..worst
                };
            }
        }
        worst.failures = failures(root, &amounts);
        worst.is_exact = seen == suspects.scenarios.len()
            && suspects.bound <= 1.001 * worst.violation + SOLVED * self.found.objective.abs().max(1.0);
        if let Some((written, values)) = before {
            worst.is_met &= values.as_ref().is_ok_and(|values| is_met(written, &Judged::at(values, Accuracy::ANSWER)));
            let lost = || (f64::INFINITY, Some("the decisions, which could not be recovered".into()));
            let (violation, place) = values.map_or_else(|_| lost(), |values| violation(written, values));
            if violation > worst.violation {
                worst = Verification { violation, place, scenario: DVector::zeros(0), ..worst };
            }
        }
        Ok(worst)
    }

    /// Leaves some of the time for looking at them.
    fn suspects(&self, is_asked: &dyn Fn(Origin) -> bool, control: &Control) -> Result<Suspects> {
        let (found, part) = (self.primal(), control.share(0.7));
        match part.during(|| self.search_suspects(found, is_asked, &part)) {
            Err(_) if part.stopped().is_some() => {
                Ok(Suspects { scenarios: found.scenarios.clone(), bound: f64::INFINITY })
            }
            suspects => suspects,
        }
    }

    fn search_suspects(&self, found: &Found, is_asked: &dyn Fn(Origin) -> bool, control: &Control) -> Result<Suspects> {
        let Some(model) = resolved(&found.model).or(last_uncertain(&found.model)) else {
            return Ok(Suspects { scenarios: Vec::new(), bound: 0.0 });
        };
        if model.has_recourse() {
            let scenarios = match examine(model, &found.values, found.objective, control) {
                Ok((scenarios, bound)) if bound < f64::INFINITY => return Ok(Suspects { scenarios, bound }),
                Ok((scenarios, _)) => scenarios,
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                Err(_) => found.scenarios.clone(),
            };
            let domain = Geometry::reduced(self.root(), 0)?.whole();
            return Ok(match domain.points(MOST_POINTS) {
                Some(points) => {
                    Suspects { scenarios: points.iter().map(|point| domain.scenario(point)).collect(), bound: 0.0 }
                }
                None => Suspects { scenarios, bound: f64::INFINITY },
            });
        }
        let (mut maximizer, mut geometries, contents) =
            (Maximizer::new(model), Geometries::reduced(), model.contents());
        maximizer.fix(model, &found.values);
        let objective = Origin { statement: model.objective_statement.unwrap_or(u32::MAX), ..Origin::default() };
        let excess = model.objective.clone() - found.objective;
        let rows = [crate::ir::Row::at_most(&excess, objective)]
            .into_iter()
            .chain(model.rows.iter())
            .filter(|row| is_asked(row.origin));
        let (mut ranked, mut bound) = (Vec::new(), f64::NEG_INFINITY);
        for row in rows.filter(|row| row.origin.region != 0 || Content::of(row.terms, &contents).parameter) {
            let terms = match maximizer.fixed(row.terms) {
                _ if control.stopped().is_some() => {
                    bound = f64::INFINITY;
                    break;
                }
                terms => terms?,
            };
            let slack = NEGLIGIBLE * terms.constant().abs().max(terms.largest_coefficient()).max(1.0);
            for &sign in row.signs() {
                match maximizer.maximize(&terms.scaled(sign), row.origin.region, f64::NEG_INFINITY, slack, control) {
                    Ok(worst) => {
                        bound = bound.max(worst.bound);
                        let share = worst.value
                            / terms.largest_coefficient().max(terms.constant().abs()).max(f64::MIN_POSITIVE);
                        ranked.push((worst.value, row.origin, worst.scenario, share, worst.value / side(row.terms)));
                    }
                    Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => {
                        bound = f64::INFINITY
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        // The worst rows beside their own terms, beside their right-hand sides, in their own units, and of the objective.
        ranked.sort_by(|a, b| b.3.total_cmp(&a.3));
        let mut relative = ranked[..ranked.len().min(CHECKED)].to_vec();
        ranked.sort_by(|a, b| b.4.total_cmp(&a.4));
        relative.extend(ranked.iter().take(CHECKED).filter(|entry| entry.0 > 0.0).cloned());
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let of_objective =
            ranked.iter().skip(CHECKED).filter(|entry| entry.1.statement == objective.statement).take(CHECKED);
        let mut scenarios = Vec::new();
        for (_, origin, scenario, ..) in ranked.iter().take(CHECKED).chain(of_objective).chain(&relative) {
            // On a cut the policy may follow the other part, so the scenario is moved just inside its own.
            let geometry = geometries.get(model, origin.region)?;
            let (edge, middle) = (geometry.complete(scenario)?, geometry.complete(&Scenario::default())?);
            let share = if origin.region == 0 || geometry.whole().is_discrete() { 0.0 } else { FAINT };
            scenarios.push(
                edge.iter()
                    .zip(middle.iter())
                    .map(|((id, edge), (_, middle))| (id, edge + share * (middle - edge)))
                    .collect(),
            );
        }
        Ok(Suspects { scenarios, bound })
    }
}
