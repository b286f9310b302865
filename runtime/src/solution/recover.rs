//! The way back from the model that a solver saw to the one that was written.

use rustc_hash::FxHashMap;

use super::Solution;
use crate::conic::{Geometry, Scenario};
use crate::deadline;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Term;
use crate::ir::{
    Content, Draft, Expr, Id, Interval, Judged, Model, Recovery, Relation, Role, Row, Step, StepKind, Substitution,
    Symbol, Terms,
};
use crate::methods::{self, Found, deterministic};
use crate::options::{Method, Stop};
use crate::reformulate::{Rule, split_objective, with_rule};
use crate::solve::{Control, gap, gap_scale};
use crate::tolerance::{Accuracy, PROGRESS, SCENARIO, SOLVED};

/// A policy for one scalar, over the parameters and other recourse variables.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Expr(Expr),
    /// The first whose test is at most zero; the last, which has no test, if none is.
    Cases(Vec<(Expr, Formula)>, Box<Formula>),
    /// It has none: the second stage is solved at each scenario.
    Solved,
    /// The policy does not reach such scenarios.
    Undefined,
}

/// Every symbol's value in one scenario.
pub(super) struct State {
    pub values: Vec<f64>,
    rooms: Vec<f64>,
    /// False where the second stage is infeasible. The values then break its rows as little as they can.
    pub has_recourse: bool,
}

impl State {
    /// Gives a symbol the value that its copy has in another state.
    pub fn take(&mut self, id: Id, other: &State, copy: Id) {
        (self.values[id.index()], self.rooms[id.index()]) = (other.values[copy.index()], other.rooms[copy.index()]);
    }

    pub fn judged(&self) -> Judged<'_> {
        Judged { values: &self.values, rooms: &self.rooms, accuracy: Accuracy::ANSWER }
    }
}

/// The model whose second stage is solved at each scenario, if any is.
pub(super) fn resolved(model: &Model) -> Option<&Model> {
    let resolves = |step: &&Step| {
        step.parent.has_recourse() && step.recoveries.iter().any(|recovery| matches!(recovery, Recovery::Resolve))
    };
    model.recoverable_steps().filter(resolves).last().map(|step| &step.parent).or(model.has_recourse().then_some(model))
}

/// The recoveries that define each symbol, in the order that their tests are made.
pub(super) struct Definitions<'a>(FxHashMap<Id, Vec<(&'a Recovery, usize)>>);

impl<'a> Definitions<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut all = FxHashMap::<Id, Vec<_>>::default();
        for recovery in model.recoverable_steps().flat_map(|step| &step.recoveries) {
            match recovery {
                Recovery::Define(id, _) => all.entry(*id).or_default().push((recovery, 0)),
                Recovery::Choose { copies, .. } => {
                    copies.iter().enumerate().for_each(|(at, copy)| all.entry(copy.0).or_default().push((recovery, at)))
                }
                _ => {}
            }
        }
        Self(all)
    }

    /// What `id` is in terms of later symbols, where `holds` says which tests are at most zero.
    pub fn choose(&self, id: Id, holds: impl Fn(&Expr) -> bool) -> Option<Expr> {
        self.0.get(&id)?.iter().find_map(|&(recovery, at)| match recovery {
            Recovery::Define(_, value) => Some(value.clone()),
            Recovery::Choose { test, copies } if holds(test) => Some(copies[at].1.into()),
            Recovery::Choose { copies, .. } => (copies[at].2 != id).then(|| copies[at].2.into()),
            _ => None,
        })
    }
}

impl Solution {
    /// The earliest model that the answer has values for: the one that was written, unless `to_two_stage` came between.
    pub(crate) fn root(&self) -> &Model {
        self.found.model.recoverable_steps().last().map_or(&self.found.model, |step| &step.parent)
    }

    /// The answer that policies come from. An affine rule of the dual model has a primal one that is as good (Bertsimas
    /// and de Ruiter, 2016), which is found by solving for it with the decisions fixed.
    pub(super) fn primal(&self) -> &Found {
        let recover = || {
            let (primal, mut steps) = (resolved(&self.found.model)?, self.found.model.recoverable_steps());
            steps
                .find(|step| step.kind == StepKind::AffineRule)
                .filter(|step| step.parent.parent().is_some_and(|parent| parent.is(primal)))?;
            let mut draft = primal.draft();
            primal
                .ids(Symbol::is_decision)
                .for_each(|id| draft[id].bounds = Interval::point(self.found.values[id.index()]));
            let ruled =
                with_rule(&draft.finish(), Rule::Affine, &primal.ids(Symbol::is_recourse).collect::<Vec<_>>()).ok()?;
            let found = self.timed(|control| methods::solve(&ruled, Method::Auto, &control.share(0.7))).ok()?;
            let is_as_good = found.objective <= self.found.objective + SOLVED * gap_scale(self.found.objective);
            is_as_good.then_some(Found { duals: None, ..found })
        };
        self.primal.get_or_init(recover).as_ref().unwrap_or(&self.found)
    }

    pub(super) fn decision(&self, id: Id) -> Result<f64> {
        let Found { model, values, .. } = &self.found;
        let decides = |model: &Model| model.symbols.get(id.index()).is_some_and(Symbol::is_decision);
        let is_defined =
            || model.recoverable_steps().any(|step| step.kind == StepKind::ConvexForm && decides(&step.parent));
        if decides(model) || is_defined() {
            return Ok(values[id.index()]);
        }
        match self.before_two_stage() {
            Some((parent, values)) if decides(parent) => Ok(values?[id.index()]),
            _ => {
                Err(Error::unsupported(format!("the model that was solved does not decide `{}`", self.model.name(id))))
            }
        }
    }

    /// The model that `to_two_stage` was given, if it came between, and the values of its decisions.
    pub(super) fn before_two_stage(&self) -> Option<(&Model, Result<&[f64]>)> {
        let step = self.root().step.as_ref()?;
        let [Recovery::WorstCase(pairs)] = &step.recoveries[..] else { return None };
        let recover = || {
            self.timed(|control| self.adversary(step, pairs, control)).map_err(|error| {
                // `Infeasible`, `Unbounded` and a bound would be read as claims about the model that was solved.
                let kind = match error.kind() {
                    kind @ (ErrorKind::Unsupported | ErrorKind::TooLarge | ErrorKind::Limit) => kind,
                    _ => ErrorKind::Solver,
                };
                Error::new(kind, "the decisions from before `to_two_stage()` could not be recovered")
                    .note(format_args!("in the solve for them, {error}"))
            })
        };
        Some((&step.parent, self.adversary.get_or_init(recover).as_deref().map_err(Error::clone)))
    }

    /// One side of a bilinear model is the worst scenario of its two-stage form, and the other the best reply to that.
    fn adversary(&self, step: &Step, pairs: &[(Id, Id)], control: &Control) -> Result<Vec<f64>> {
        let (scenario, mut values) =
            (control.share(0.7).during(|| self.worst_for(None))?, vec![0.0; step.parent.symbols.len()]);
        let mut draft = step.parent.without_rows();
        for &(decision, parameter) in pairs {
            let missing = || Error::unsupported(format!("the worst scenario leaves out `{}`", draft.name(decision)));
            values[decision.index()] = scenario.get(parameter).ok_or_else(missing)?;
            draft[decision].role = Role::Retired;
        }
        let mut fixing = Substitution::fixing(pairs.iter().map(|pair| pair.0), &values);
        draft.objective = fixing.apply(&mut draft, &step.parent.objective)?;
        for row in step.parent.rows.iter() {
            if step.parent.leaves(row.terms).iter().any(|&id| draft[id].is_decision()) {
                fixing.push(&mut draft, row)?;
            }
        }
        let reply = deterministic::solve(&draft.finish(), control)?;
        reply.model.ids(Symbol::is_decision).for_each(|id| values[id.index()] = reply.values[id.index()]);
        // A policy may be tight where better recourse is not, and its worst scenario is then no optimum of the parent.
        let cost = step.parent.evaluate(&step.parent.objective, &values);
        if self.model().relation_to_original() == Relation::Equivalent && gap(cost, -self.found.objective) > SOLVED {
            let direct = deterministic::solve(&step.parent, control).ok().filter(|direct| direct.objective < cost);
            return Ok(direct.map_or(values, |direct| direct.values));
        }
        Ok(values)
    }

    /// The scenario, with the middle of their sets for the parameters that it leaves out.
    pub(super) fn fill(&self, scenario: &Scenario) -> Result<Scenario> {
        let root = self.root();
        if root
            .sources
            .iter()
            .flat_map(|source| &source.coordinates)
            .all(|&id| scenario.get(id).is_some() || !root[id].is_parameter())
        {
            return Ok(scenario.clone());
        }
        Ok(scenario.or(&Geometry::reduced(root, 0)?.complete(scenario)?))
    }

    /// The decisions, the scenario and what it is lifted to.
    pub(super) fn start(&self, scenario: &Scenario) -> Vec<f64> {
        let Found { model, values, .. } = self.primal();
        let mut values: Vec<f64> = model
            .symbols
            .iter()
            .zip(values)
            .map(|(symbol, &value)| if symbol.is_decision() { value } else { f64::NAN })
            .collect();
        scenario
            .iter()
            .filter(|value| value.0.index() < model.symbols.len())
            .for_each(|(id, value)| values[id.index()] = value);
        model.lift(&mut values);
        values
    }

    fn rooms(&self) -> Result<Vec<f64>> {
        if let Some(rooms) = self.rooms.get() {
            return Ok(rooms.clone());
        }
        // Widths that a stop has cut short are not kept.
        let rooms = self.timed(|_| parameter_rooms(self.root()).and_then(|rooms| deadline::check().map(|()| rooms)))?;
        Ok(self.rooms.get_or_init(|| rooms).clone())
    }

    /// Follows the policy in a scenario that has all the root's parameters.
    pub(super) fn state(&self, scenario: &Scenario) -> Result<State> {
        let model = &self.primal().model;
        let mut state = State { values: self.start(scenario), rooms: self.rooms()?, has_recourse: true };
        state.rooms.resize(state.values.len(), 0.0);
        let from = resolved(model).unwrap_or(model);
        if from.has_recourse() && self.follows_copies() {
            state.has_recourse = self.follow_copies(scenario, &mut state)?;
        } else if from.has_recourse() {
            state.has_recourse = self.timed(|control| self.second_stage(from, &mut state, control))?;
        }
        let State { values, rooms, .. } = &mut state;
        for recovery in from.recoverable_steps().flat_map(|step| step.recoveries.iter().rev()) {
            match recovery {
                Recovery::Define(id, value) => {
                    let spread = model.spread(value, &Judged { values, rooms, accuracy: Accuracy::ANSWER });
                    rooms[id.index()] = spread.map_or(0.0, |spread| 0.5 * spread.0.width());
                    values[id.index()] = model.evaluate(value, values);
                }
                Recovery::Choose { test, copies } => {
                    let is_below = model.evaluate(test, values) <= 0.0;
                    copies.iter().for_each(|&(id, below, above)| {
                        let copy = if is_below { below } else { above }.index();
                        (values[id.index()], rooms[id.index()]) = (values[copy], rooms[copy]);
                    });
                }
                _ => {}
            }
        }
        for pin in &model.annex.pins {
            if model.evaluate(&pin.test, values) <= 0.0 {
                for &(id, copy) in &pin.copies {
                    (values[id.index()], rooms[id.index()]) = (values[copy.index()], rooms[copy.index()]);
                }
            }
        }
        Ok(state)
    }

    /// Writes the best recourse into the state, and says whether it is feasible.
    fn second_stage(&self, model: &Model, state: &mut State, control: &Control) -> Result<bool> {
        let State { values, rooms, .. } = state;
        model.ids(Symbol::is_recourse).for_each(|id| values[id.index()] = model[id].bounds.nearest(0.0));
        let (mut draft, contents) = (model.without_rows(), model.contents());
        let mut fixing =
            Substitution::fixing(model.ids(|symbol| symbol.is_decision() || symbol.is_parameter()), values);
        model.ids(|symbol| symbol.is_decision() || symbol.is_parameter()).for_each(|id| draft[id].role = Role::Retired);
        model.ids(Symbol::is_recourse).for_each(|id| draft[id].role = Role::Decision);
        let (certain, uncertain) = split_objective(model);
        let promised =
            self.found.objective - model.evaluate(&certain, values) + SOLVED * gap_scale(self.found.objective);
        draft.objective = fixing.apply(&mut draft, &uncertain)?;
        let applies = |row: &Row<'_>| {
            model.regions[row.origin.region as usize].iter().all(|cut| model.evaluate(cut, values) <= 0.0)
        };
        let (mut sizes, has_integers) = (Vec::new(), model.ids(Symbol::is_recourse).any(|id| model[id].integer));
        for row in model.rows.iter().filter(|row| Content::of(row.terms, &contents).recourse && applies(row)) {
            // What the decisions and the scenario leave open of the row's value, wherever the recourse is.
            let spread = model.spread(row.terms, &Judged { values, rooms, accuracy: Accuracy::ANSWER });
            let size = spread.map(|spread| 0.5 * spread.0.width()).filter(|size| size.is_finite()).unwrap_or(0.0);
            // Rounding in the decisions must not cut off the whole number that their guarantee rests on.
            let slack = if has_integers && !row.is_equality() { 0.005 * size } else { 0.0 };
            let terms = row.terms.to_expr() - slack;
            fixing.push(&mut draft, Row { terms: &terms, origin: row.origin.in_region(0), ..row })?;
            sizes.push(size);
        }
        let is_refusal = |error: &Error| matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Solver);
        let nearest = |sizes: &[f64]| {
            let (mut loose, miss) = loosen(&draft, sizes);
            let nearest = deterministic::solve(&Draft { objective: miss.into(), ..loose.clone() }.finish(), control)?;
            loose[miss].bounds = Interval::new(0.0, 1.001 * nearest.objective.max(0.0) + PROGRESS);
            Ok((nearest.objective, deterministic::solve(&loose.finish(), control).unwrap_or(nearest)))
        };
        let (has_recourse, found) = match deterministic::solve(&draft.clone().finish(), control) {
            // The decisions meet their worst scenarios only to the tolerance.
            Err(error) if is_refusal(&error) => match nearest(&sizes) {
                Ok((miss, found)) if miss <= 1.0 => (true, found),
                Err(error) if !is_refusal(&error) => return Err(error),
                _ => {
                    let sizes: Vec<f64> = draft
                        .rows
                        .iter()
                        .map(|row| row.terms.largest_coefficient().max(row.terms.constant().abs()))
                        .collect();
                    (false, nearest(&sizes)?.1)
                }
            },
            // Beside a jump in the cost, the guarantee may rest on integers that meet their rows only to the tolerance.
            Ok(found) if has_integers && found.objective > promised => {
                let (mut loose, miss) = loosen(&draft, &sizes);
                loose[miss].bounds = Interval::new(0.0, 0.5);
                let origin = loose.objective_origin();
                let cost = std::mem::replace(&mut loose.objective, miss.into());
                loose.rows.push_at_most(&(cost - promised), origin);
                (true, deterministic::solve(&loose.finish(), control).unwrap_or(found))
            }
            found => (true, found?),
        };
        // A recourse that is not the best may miss the guarantee.
        if found.stop != Stop::GapClosed {
            deadline::check()?;
        }
        model.ids(Symbol::is_recourse).for_each(|id| values[id.index()] = found.values[id.index()]);
        Ok(has_recourse)
    }

    /// The policy of each of `ids`, and the draft that has the symbols and functions of the formulas.
    pub(crate) fn formulas(&self, ids: impl IntoIterator<Item = Id>) -> Result<(Draft, Vec<Formula>)> {
        let Found { model, values, .. } = self.primal();
        let (mut draft, from) = (model.without_rows(), resolved(model).unwrap_or(model));
        let mut fixing = Substitution::fixing(model.ids(Symbol::is_decision), values);
        for (id, lift) in from.lifts() {
            let lift = fixing.apply(&mut draft, lift)?;
            fixing.set(*id, lift);
        }
        let mut writer = Writer { from, definitions: Definitions::new(from), fixing, draft };
        let formulas = ids.into_iter().map(|id| writer.pinned(id)).collect::<Result<_>>()?;
        Ok((writer.draft, formulas))
    }
}

/// How far each parameter of a scenario may be off, by symbol.
pub(super) fn parameter_rooms(model: &Model) -> Result<Vec<f64>> {
    let (mut rooms, domain) = (vec![0.0; model.symbols.len()], Geometry::reduced(model, 0)?.whole());
    domain.ids.iter().zip(domain.widths()).for_each(|(id, width)| rooms[id.index()] = 10.0 * SCENARIO * width);
    for (id, definition) in &domain.definitions {
        let room = |term: &Term| term.coefficient.abs() * rooms[term.factors()[0].index()];
        rooms[id.index()] = definition.varying().iter().map(room).sum();
    }
    Ok(rooms)
}

/// The model with each row loosened by a share of its size, and that share.
fn loosen(tight: &Draft, sizes: &[f64]) -> (Draft, Id) {
    let mut loose = tight.without_rows();
    let miss = loose.add_decision("miss", Interval::NONNEGATIVE);
    for (row, &size) in tight.rows.iter().zip(sizes) {
        row.signs()
            .iter()
            .for_each(|&sign| loose.rows.push_at_most(&(row.terms.scaled(sign) - Expr::from(miss) * size), row.origin));
    }
    (loose, miss)
}

struct Writer<'a> {
    from: &'a Model,
    definitions: Definitions<'a>,
    fixing: Substitution,
    draft: Draft,
}

impl Writer<'_> {
    /// The formula, but for the scenarios that `at` asks about.
    fn pinned(&mut self, id: Id) -> Result<Formula> {
        let (usual, mut cases) = (self.formula(id)?, Vec::new());
        for pin in self.from.annex.pins.iter().rev().filter(|_| !matches!(usual, Formula::Solved)) {
            if let Ok(at) = pin.copies.binary_search_by_key(&id, |pair| pair.0) {
                cases.push((pin.test.clone(), self.formula(pin.copies[at].1)?));
            }
        }
        Ok(if cases.is_empty() { usual } else { Formula::Cases(cases, Box::new(usual)) })
    }

    fn formula(&mut self, id: Id) -> Result<Formula> {
        if self.from.symbols.get(id.index()).is_none_or(Symbol::is_recourse) {
            return Ok(Formula::Solved);
        }
        if let Some(value) = self.fixing.get(id) {
            return Ok(Formula::Expr(value.clone()));
        }
        let mut cases = Vec::new();
        for (recovery, at) in self.definitions.0.get(&id).cloned().unwrap_or_default() {
            match recovery {
                Recovery::Define(_, value) => return Ok(Formula::Expr(self.fixing.apply(&mut self.draft, value)?)),
                Recovery::Choose { test, copies } => {
                    cases.push((self.fixing.apply(&mut self.draft, test)?, self.formula(copies[at].1)?));
                    if copies[at].2 != id {
                        return Ok(Formula::Cases(cases, Box::new(self.formula(copies[at].2)?)));
                    }
                }
                _ => {}
            }
        }
        Ok(Formula::Cases(cases, Box::new(Formula::Undefined)))
    }
}
