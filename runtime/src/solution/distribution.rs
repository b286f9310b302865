//! The distribution that is worst for an answer.
//!
//! A search at the answer's decisions gives the outcomes that the prices of the moments are tight in. The worst weights on those
//! points are then one convex program, so the result is a distribution of the set whatever the search found.

use nalgebra::{DMatrix, DVector};

use super::Solution;
use super::distributed::{expansions, place};
use crate::conic::Scenario;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    ClosedForm, Draft, Expansion, Expr, Function, Id, Interval, Law, Layout, Model, Odds, Parameter, Role, Rows,
    Substitution, Symbol, Term, Terms,
};
use crate::methods::{self, deterministic, last_uncertain};
use crate::options::Method;
use crate::solve::Control;
use crate::tolerance::{FAINT, SOLVED};

/// A distribution on finitely many points.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    points: DMatrix<f64>,
    weights: DVector<f64>,
    objective: f64,
}

impl Distribution {
    /// One row for each point.
    pub fn points(&self) -> &DMatrix<f64> {
        &self.points
    }

    /// The probability of each point.
    pub fn weights(&self) -> &DVector<f64> {
        &self.weights
    }

    /// The objective of the answer's policy under this distribution.
    pub fn objective(&self) -> f64 {
        self.objective
    }
}

/// A point of a component.
struct Candidate {
    component: usize,
    outcome: Vec<f64>,
    moments: Vec<f64>,
    /// Its probability within its member, if a closed form gives that.
    share: Option<f64>,
}

impl Solution {
    /// A distribution of the parameter that is worst for the objective, among those of its set. Where the worst is only approached,
    /// as it can be on an unbounded support, this one comes near: compare [`Distribution::objective`] with the answer's. Any
    /// parameters in sets are at their worst case.
    pub fn worst_distribution(&self, parameter: &Parameter) -> Result<Distribution, Error> {
        let family = parameter.find(self.model())?;
        let steps = expansions(&self.proven().found.model);
        let own = steps.iter().position(|step| family.declared == Role::Parameter { source: step.1.source });
        if own.is_none() {
            return Err(
                Error::unsupported(format!("`{}` has no distribution", family.name)).note("`worst_case` takes it")
            );
        } else if steps.len() > 1 {
            return Err(Error::unsupported("`worst_distribution` takes a model with one `forall z ~ P`"));
        }
        let source = &self.root().sources[steps[0].1.source as usize];
        let start = source.coordinates.iter().position(|&id| id == family.first).unwrap_or(0);
        let whole = self.whole_distribution()?;
        Ok(Distribution { points: whole.points.columns(start, family.layout.len()).into_owned(), ..whole })
    }

    /// Of all the coordinates of the first law.
    pub(crate) fn whole_distribution(&self) -> Result<Distribution> {
        let steps = expansions(&self.proven().found.model);
        let law = steps.first().and_then(|(step, own)| {
            Some((&step.parent, *own, step.parent.sources[own.source as usize].law.as_deref()?))
        });
        let (stated, expansion, law) = law.ok_or_else(|| Error::unsupported("this model has no distributions"))?;
        self.timed(|control| {
            let candidates = self.candidates(expansion, law, control)?;
            self.weigh(stated, expansion, law, &candidates, control)
        })
    }

    /// The scenarios of the robust model that hold its prices up, at the answer's decisions.
    fn tight_scenarios(&self, expansion: &Expansion, control: &Control) -> Result<Vec<Scenario>> {
        let found = &self.proven().found;
        let Some(model) = last_uncertain(&found.model).filter(|model| !model.has_recourse()) else {
            return Ok(found.scenarios.clone());
        };
        let is_price = |id: &Id| expansion.prices.binary_search(id).is_ok() && !model[*id].integer;
        let fixed = Vec::from_iter(model.ids(Symbol::is_decision).filter(|id| !is_price(id)));
        let (mut draft, mut fixing) =
            (Draft { step: None, ..model.without_rows() }, Substitution::fixing(fixed.clone(), &found.values));
        draft.objective = fixing.apply(&mut draft, &model.objective)?;
        for row in model.rows.iter().filter(|row| Some(row.origin.statement) == model.objective_statement) {
            fixing.push(&mut draft, row)?;
        }
        let used = Vec::from_iter(
            draft.rows.iter().flat_map(|row| draft.leaves(row.terms)).chain(draft.leaves(&draft.objective)),
        );
        model.ids(Symbol::is_decision).for_each(|id| draft[id].role = Role::Retired);
        used.into_iter()
            .filter(|id| model.symbols.get(id.index()).is_some_and(Symbol::is_decision))
            .for_each(|id| draft[id].role = Role::Decision);
        match methods::solve(&draft.finish(), Method::CuttingPlane, &control.share(0.7)) {
            Ok(found) => Ok(found.scenarios),
            Err(error) => {
                Err(Error::new(ErrorKind::Limit, "the search for the worst outcomes did not end").note(error))
            }
        }
    }

    fn candidates(&self, expansion: &Expansion, law: &Law, control: &Control) -> Result<Vec<Candidate>> {
        let (robust, mut candidates) = (self.proven(), Vec::new());
        let (model, is_closed) = (robust.root(), |member: usize| expansion.kinks.iter().find(|kink| kink.0 == member));
        let is_open = |own: &crate::ir::Component| own.support.is_some() && is_closed(own.place.0).is_none();
        let scenarios = if expansion.components.iter().any(is_open) {
            self.tight_scenarios(expansion, control)?
        } else {
            Vec::new()
        };
        let mut values = vec![0.0; model.symbols.len()];
        for (at, component) in expansion.components.iter().enumerate() {
            let (member, mut add) = (&law.members[component.place.0], |outcome: Vec<f64>, share, values: &[f64]| {
                let moments = component.support.iter().flat_map(|support| support.moments.iter());
                let moments = moments.map(|row| model.evaluate(row.terms, values)).collect();
                candidates.push(Candidate { component: at, outcome, moments, share });
            });
            let center = &member.centers[component.place.1];
            if let (Some((_, kink)), ClosedForm::Covariance(root)) = (is_closed(component.place.0), &member.closed_form)
            {
                let points = self.two_points(expansion, kink, center, root);
                points.into_iter().for_each(|(outcome, share)| add(outcome, Some(share), &values));
                continue;
            }
            let Some(support) = &component.support else {
                add(center.clone(), None, &values);
                continue;
            };
            let own = |scenario: &&Scenario| {
                support.coordinates.iter().chain(&support.lifted).all(|&id| scenario.get(id).is_some())
            };
            for scenario in scenarios.iter().filter(own) {
                scenario.write(&mut values);
                add(support.coordinates.iter().map(|id| values[id.index()]).collect(), None, &values);
            }
            // With its center among the points, some weights meet the moments.
            if support.functions.len() == support.lifted.len() {
                place(model, component, center, center, &mut values);
                add(center.clone(), None, &values);
            }
        }
        Ok(candidates)
    }

    /// The worst case of Scarf: the kinked part is at plus or minus the root of its mean square.
    fn two_points(
        &self,
        expansion: &Expansion,
        kink: &Expr,
        mean: &[f64],
        root: &DMatrix<f64>,
    ) -> Vec<(Vec<f64>, f64)> {
        let (found, mean) = (&self.proven().found, DVector::from_column_slice(mean));
        let at = |outcome: &DVector<f64>| {
            let mut values = found.values.clone();
            found
                .model
                .coordinates(&[expansion.source])
                .zip(outcome)
                .for_each(|(id, &value)| values[id.index()] = value);
            found.model.evaluate(kink, &values)
        };
        let slopes = DVector::from_fn(root.ncols(), |axis, _| at(&(&mean + root.column(axis))) - at(&mean));
        let (middle, variance) = (at(&mean), slopes.norm_squared());
        if variance <= FAINT * FAINT * middle * middle {
            return vec![(mean.data.into(), 1.0)];
        }
        let size = (middle * middle + variance).sqrt();
        let point =
            |end: f64| ((&mean + root * &slopes * ((end - middle) / variance)).data.into(), 0.5 + 0.5 * middle / end);
        vec![point(size), point(-size)]
    }

    /// Maximizes the objective over the weights. A CVaR is the largest mean under weights that are at most `1 / (1 - level)` times
    /// those.
    fn weigh(
        &self,
        stated: &Model,
        expansion: &Expansion,
        law: &Law,
        candidates: &[Candidate],
        control: &Control,
    ) -> Result<Distribution> {
        let coordinates = &stated.sources[expansion.source as usize].coordinates;
        let has_sets = stated.ids(Symbol::is_parameter).count() > coordinates.len();
        let rest = if has_sets { self.proven().worst_for(None)? } else { Scenario::default() };
        let rest: Scenario = stated.ids(Symbol::is_parameter).map(|id| (id, rest.get(id).unwrap_or(0.0))).collect();
        let state = |own: &Candidate| {
            self.state(&Scenario::from_iter(coordinates.iter().copied().zip(own.outcome.clone())).or(&rest))
        };
        let states = candidates.iter().map(|own| Ok(state(own)?.values)).collect::<Result<Vec<_>>>()?;
        let (mut draft, mut rows) = (Draft::new(), Rows::default());
        let origin = draft.add_origin("the weights");
        let add = |draft: &mut Draft| {
            let first = draft.add_family(
                "weight",
                Layout::Vector(candidates.len()),
                Symbol::new(Role::Decision, Interval::UNIT),
                None,
            );
            Vec::from_iter((0..candidates.len()).map(|at| first.offset(at)))
        };
        let weights = add(&mut draft);
        for (index, member) in law.members.iter().enumerate() {
            let own = || {
                candidates.iter().zip(&weights).filter(|pair| expansion.components[pair.0.component].place.0 == index)
            };
            let mut totals: Vec<Expr> = match &member.odds {
                Odds::Fixed(odds) => odds.iter().map(|&odds| odds.into()).collect(),
                Odds::Within(set, _) => {
                    let placed = set.place(&mut draft, "odds", Role::Decision, &[], Some(origin))?;
                    placed.rows.iter().for_each(|row| rows.push_row(row));
                    placed.coordinates.into_iter().map(Expr::from).collect()
                }
            };
            for (candidate, &weight) in own() {
                let total = &mut totals[expansion.components[candidate.component].place.1];
                *total = std::mem::take(total) - Expr::from(weight) * member.weight.recip();
                candidate
                    .share
                    .iter()
                    .for_each(|share| draft[weight].bounds.upper = (1.0 + FAINT) * share * member.weight);
            }
            totals.iter().for_each(|total| rows.push_equal(total, origin));
            for (at, moment) in member.support.iter().flat_map(|support| support.moments.iter()).enumerate() {
                let open = own().filter(|pair| pair.0.share.is_none());
                let mean = Expr::linear(open.map(|(candidate, &weight)| (candidate.moments[at], weight)));
                // A center meets its moments only to the tolerance of the solve that found it.
                let room = SOLVED * FAINT.sqrt() * mean.largest_coefficient();
                moment.signs().iter().for_each(|&sign| rows.push_at_most(&(mean.scaled(sign) - room), origin));
            }
        }
        let mut value = Vec::new();
        for term in stated.objective.iter() {
            let (summed, rest) =
                term.monomial.split(|id| stated.atom(id).is_some_and(|atom| atom.function.is_statistic()));
            let own = match summed
                .single()
                .and_then(|id| stated.atom(id))
                .map(|atom| atom.function)
                .filter(|_| rest.is_one())
            {
                Some(Function::Cvar(level)) => {
                    let tail = add(&mut draft);
                    rows.push_equal(&(Expr::linear(tail.iter().map(|&id| (1.0, id))) - 1.0), origin);
                    for (&own, &weight) in tail.iter().zip(&weights) {
                        rows.push_at_most(&(Expr::from(own) * (1.0 - level) - weight), origin);
                    }
                    tail
                }
                _ => weights.clone(),
            };
            value.extend(
                own.iter().zip(&states).map(|(&id, state)| Term::linear(-stated.evaluate(&[*term], state), id)),
            );
        }
        let found = deterministic::solve(&Draft { rows, objective: value.into(), ..draft }.finish(), control).map_err(
            |error| Error::new(ErrorKind::Solver, "no weights were found for the worst outcomes").note(error),
        )?;
        let mut merged = indexmap::IndexMap::<Vec<u64>, f64>::new();
        for (candidate, weight) in
            candidates.iter().zip(&weights).filter(|pair| found.values[pair.1.index()] > FAINT * FAINT.sqrt())
        {
            *merged.entry(candidate.outcome.iter().map(|value| (value + 0.0).to_bits()).collect()).or_default() +=
                found.values[weight.index()];
        }
        let points = merged.keys().flatten().map(|&bits| f64::from_bits(bits));
        let points = DMatrix::from_row_iterator(merged.len(), coordinates.len(), points);
        let weights = DVector::from_iterator(merged.len(), merged.into_values());
        Ok(Distribution {
            points,
            weights: &weights / weights.sum(),
            objective: -stated.sense.sign() * found.objective,
        })
    }
}
