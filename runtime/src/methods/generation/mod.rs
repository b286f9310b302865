//! Scenario generation: solve for the scenarios known so far, look for one that the answer fails in, and repeat.
//!
//! A scenario joins the master as a copy of its second stage (column-and-constraint generation, Zeng and Zhao, 2013;
//! for a row with no recourse, the cutting planes of Mutapcic and Boyd, 2009) or as one dual cut (Benders). Local search
//! finds the scenarios, and the exact search runs only when it finds none, to prove what the decisions achieve.

mod examine;
mod lazy;
mod levels;
mod master;
mod part;
mod retreat;
mod round;
mod start;
mod steps;

use std::time::Duration;

pub(crate) use examine::examine;
pub(super) use steps::{Turns, exact_search};

use super::step::{Findings, Found, verdict};
use super::worst::{Goal, Maximizer, Oracle, Worst};
use crate::conic::{Geometries, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, StepKind, Symbol, Terms};
use crate::options::{Method, Stop};
use crate::reformulate::{pieces, split_objective};
use crate::solve::{Control, gap, gap_scale};
use crate::tolerance::{AGREEMENT, PROGRESS, SOLVED};
use master::{Master, Trial};
use part::Part;
use round::Verdict;

/// A piece whose copies at all its vertices have at most this many terms gets them at once.
const SMALL_MASTER: usize = 1500;
/// The gap of the first masters.
const LOOSEST: f64 = 0.01;
/// A master that takes less than this share of the time can be solved to the end, and can bear more copies.
const QUICK: f64 = 0.003;

/// What a scenario adds to the master.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Copies,
    Cuts,
}

pub(crate) struct Generation {
    model: Model,
    parts: Vec<Part>,
    master: Master,
    maximizer: Maximizer,
    geometries: Geometries,
    style: Style,
    /// Whether the method proves decisions, and not only a bound.
    is_exact: bool,
    name: &'static str,
    /// A running average of the trial decisions.
    core: Vec<f64>,
    /// The gap to which the master is solved, until the one asked for is smaller.
    looseness: f64,
    /// Whether the last master took a small share of the time.
    is_quick: bool,
    /// How long a run goes on before it pauses between two rounds, and the decisions that it then has not yet judged.
    pause: Duration,
    pending: Option<Trial>,
    /// Whether a simple policy has given some trial a guarantee. The run then needs no pause for rules.
    has_guarantee: bool,
    /// The least that any trial was seen to cost. The master starts from that one.
    least_seen: f64,
    /// Whether the master is searched in one tree. That is settled once it has a bound.
    is_lazy: Option<bool>,
}

/// Copies need fewer rounds, but those of a large linear second stage swamp a small first one, above all in branch-and-bound.
/// Cuts lose the duals, so a model with labels keeps its copies.
fn favours_cuts(model: &Model, parts: &[Part]) -> bool {
    let (decisions, recourse) = (model.ids(Symbol::is_decision).count(), model.ids(Symbol::is_recourse).count());
    let has_integers = model.symbols.iter().any(|symbol| symbol.is_decision() && symbol.integer);
    let is_linear = parts.iter().filter_map(|part| part.oracle.as_ref()).all(|oracle| oracle.stage.program.is_linear());
    let has_labels = model.statements.iter().any(|statement| statement.label.is_some());
    is_linear
        && parts.iter().all(|part| part.piece.level.is_none())
        && recourse >= 4 * decisions
        && decisions <= 60
        && if has_integers { recourse >= 60 } else { recourse >= 150 && !has_labels }
}

impl Generation {
    pub fn new(model: &Model, method: Method) -> Result<Self> {
        let (mut style, mut name) = match method {
            Method::Benders => (Style::Cuts, "Benders cuts"),
            Method::AlternatingCuts => (Style::Cuts, "alternating cuts"),
            // A copy implies every dual cut at its scenario, and the two together make a degenerate master.
            Method::DualCuts => (Style::Copies, "dual cuts"),
            _ if model.has_recourse() => (Style::Copies, "column-and-constraint generation"),
            _ => (Style::Copies, "cutting planes"),
        };
        let (mut geometries, mut parts) = (Geometries::reduced(), Vec::new());
        let mut all = pieces(model)?;
        levels::find(model, &mut all);
        for piece in all {
            let geometry = geometries.get(model, piece.region)?;
            parts.push(Part::new(model, piece, &geometry, method)?);
        }
        if matches!(method, Method::Auto | Method::Ccg) && parts.iter().any(|part| part.nested.is_some()) {
            name = "nested generation";
        } else if method == Method::Auto && favours_cuts(model, &parts) {
            (style, name) = (Style::Cuts, "Benders cuts");
        }
        if model.has_recourse() && !model.symbols.iter().any(Symbol::is_decision) {
            name = "worst-case search";
        }
        let (master, maximizer) = (Master::new(model), Maximizer::new(model));
        let mut generation = Self {
            model: model.clone(),
            parts,
            master,
            maximizer,
            geometries,
            style,
            is_exact: !matches!(method, Method::AlternatingCuts | Method::DualCuts),
            name,
            core: Vec::new(),
            looseness: LOOSEST,
            is_quick: false,
            pause: Duration::MAX,
            pending: None,
            has_guarantee: false,
            least_seen: f64::INFINITY,
            is_lazy: None,
        };
        for at in (0..generation.parts.len()).filter(|_| style != Style::Cuts) {
            generation.seed(at, method == Method::Auto)?;
        }
        generation.seed_centers()?;
        generation.is_lazy = generation.has_levels().then_some(false);
        Ok(generation)
    }

    fn seed(&mut self, at: usize, may_take_all: bool) -> Result<()> {
        let Part { piece, oracle, scenarios, is_whole, .. } = &mut self.parts[at];
        let size = piece.cost.len() + piece.rows.iter().map(|&row| self.model.rows.get(row).terms.len()).sum::<usize>();
        let all = oracle.as_ref().and_then(|oracle| Some((oracle, oracle.vertices()?)));
        match all.filter(|(_, vertices)| vertices.len() == 1 || (may_take_all && vertices.len() * size <= SMALL_MASTER))
        {
            Some((oracle, vertices)) => {
                (*scenarios, *is_whole) = (vertices.iter().map(|point| oracle.domain.scenario(point)).collect(), true)
            }
            None => {
                let domain = match oracle {
                    Some(oracle) => oracle.domain.clone(),
                    None => self.geometries.get(&self.model, piece.region)?.domain(piece.parameters.iter().copied()),
                };
                scenarios.push(domain.scenario(&domain.middle()?));
            }
        }
        scenarios.iter().try_for_each(|scenario| self.master.add_scenario(&self.model, piece, scenario))
    }

    pub fn oracles(&self) -> impl Iterator<Item = &Oracle> {
        self.parts.iter().filter_map(|part| part.oracle.as_ref())
    }

    /// Whether some second stage is not convex.
    pub fn is_nested(&self) -> bool {
        self.parts.iter().any(|part| part.nested.is_some())
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether the master has every scenario that matters.
    fn is_whole(&self) -> bool {
        self.parts.iter().all(|part| part.is_whole)
    }

    /// Runs until the gap closes or `control` stops; with `proves` false, until local search finds no scenario.
    pub fn run(&mut self, proves: bool, findings: &Findings, control: &Control) -> Result<Stop> {
        let (start, allowance) = (control.elapsed(), control.horizon());
        let is_plain = !self.model.symbols.iter().any(Symbol::is_decision)
            && self.model.statements.iter().all(|s| s.label.is_none());
        if is_plain
            && proves
            && self.model.rows.iter().all(|row| row.terms.as_constant().is_none())
            && self.value_alone(findings, control)?
        {
            self.adopt(findings, control);
            return Ok(control.ending(findings.objective(), findings.bound()));
        }
        let beginning = self.master.start.is_empty().then(|| findings.store().beginning.clone()).flatten();
        beginning.map(|beginning| self.begin(&beginning, control)).transpose()?;
        let (mut last_proof, mut strictness, mut last) = (start, 1.0, f64::NEG_INFINITY);
        while control.stopped().is_none() {
            let Some(trial) = self.next_trial(strictness, findings, control)? else { continue };
            let is_due =
                control.elapsed() - start > self.pause && !(proves && (self.has_guarantee || last.is_infinite()));
            if is_due && trial.is_bound && !findings.is_closed(control) {
                self.pending = Some(trial);
                return Ok(Stop::TimeLimit);
            }
            let rise = trial.found.objective - std::mem::replace(&mut last, trial.found.objective);
            let is_moving = rise.is_finite() && rise > AGREEMENT * gap_scale(last);
            self.parts.iter_mut().for_each(|part| part.is_moving = is_moving);
            if self.close(&trial, findings, control) {
                return Ok(Stop::GapClosed);
            }
            let master_gap = gap(trial.found.objective, trial.found.bound);
            let is_loose = self.looseness > 0.25 * control.gap && master_gap > (0.25 * control.gap).max(SOLVED);
            let mut verdict = self.round(&trial, false, strictness, findings, control)?;
            self.accept_trial(&trial, &verdict, findings, control)?;
            // A long run proves something now and then, so that a stop finds it with an answer.
            let is_overdue = control.elapsed() > last_proof + allowance / 4 && verdict.seen < findings.objective();
            let is_needed = !verdict.has_added && !is_loose && (verdict.cost.is_infinite() || verdict.is_rough);
            if proves
                && (is_needed || (is_overdue && !self.has_guarantee && verdict.cost.is_infinite()))
                && !findings.is_closed(control)
            {
                let part = control.clone().within(if is_needed { Duration::MAX } else { allowance / 4 });
                let proven = self.round(&trial, true, strictness, findings, &part)?;
                (verdict, last_proof) =
                    (Verdict { has_added: verdict.has_added || proven.has_added, ..proven }, control.elapsed());
                self.accept_trial(&trial, &verdict, findings, control)?;
            }
            if self.close(&trial, findings, control) {
                return Ok(Stop::GapClosed);
            }
            // Once the scenarios that are missing matter less than the master's own gap, that gap must narrow.
            let promised = self.master.worst.map_or(0.0, |worst| trial.found.values[worst.index()]);
            let is_behind = verdict.seen - promised < 0.5 * (trial.found.objective - trial.found.bound);
            let is_proven = verdict.cost.is_finite() && !verdict.is_rough;
            if is_loose && !verdict.has_added && (is_proven || self.is_quick) {
                self.looseness = 0.0;
            } else if is_loose && (is_behind || !verdict.has_added) {
                self.looseness = if self.looseness == LOOSEST { 0.6 } else { 0.2 } * self.looseness.min(master_gap);
            }
            match verdict.has_added {
                _ if control.stopped().is_some() => {}
                true if self.is_exact && self.style == Style::Cuts => self.cut_inside(&trial.found.values, control)?,
                true if self.style == Style::Copies && trial.is_bound => self.drop_idle(&trial),
                true => {}
                false if is_loose || trial.found.stop == Stop::TimeLimit => {}
                false if !trial.is_bound && self.master.radius < 1e9 => self.master.radius *= 100.0,
                false if proves && verdict.cost.is_finite() && strictness == 1.0 => strictness = 0.01,
                false => break,
            }
        }
        Ok(control.ending(findings.objective(), findings.bound()))
    }

    /// Solves the master, and proves its bound. `None` if its time ran out before it had decisions.
    ///
    /// While the model's gap is wide, a search for the master's own optimum would be wasted (Tsang, Shehadeh and Curtis,
    /// 2023). That search also leaves time to judge its answer.
    fn next_trial(&mut self, strictness: f64, findings: &Findings, control: &Control) -> Result<Option<Trial>> {
        if self.pending.is_some() {
            return Ok(self.pending.take());
        }
        let has_integers = self.model.symbols.iter().any(|symbol| symbol.is_variable() && symbol.integer);
        let own = control.inner().share(if has_integers { 0.8 } else { 1.0 });
        let own = own.with_gap(self.looseness.max(0.25 * control.gap));
        if self.is_lazy == Some(true) && self.pause == Duration::MAX {
            let copies = self.master.copies;
            match self.search_lazily(own.gap, strictness, findings, &control.share(0.8))? {
                // A copy of the second stage has columns of its own, so the tree starts again.
                None if own.stopped().is_some() || self.master.copies > copies => return Ok(None),
                None => self.is_lazy = Some(false),
                trial => return Ok(trial),
            }
        }
        let (begun, solved) = (control.elapsed(), self.master.solve(&self.model, self.is_whole(), &own));
        self.is_quick = control.elapsed() - begun < (begun + control.horizon()).mul_f64(QUICK);
        let bound = solved.as_ref().map_or_else(Error::bound, |trial| trial.is_bound.then_some(trial.found.bound));
        findings.prove(self.name, bound.unwrap_or(f64::NEG_INFINITY), control);
        if has_integers
            && self.is_exact
            && self.style == Style::Cuts
            && solved.as_ref().is_ok_and(|trial| trial.is_bound)
        {
            self.is_lazy.get_or_insert(true);
        }
        match solved {
            Err(error) if error.kind() == ErrorKind::Limit && own.stopped().is_some() => Ok(None),
            solved => solved.map(Some),
        }
    }

    /// Cuts at the trials alone zigzag from one extreme to another. This adds cuts at a running average of them, which is
    /// nearer the optimum (Papadakos, Practical Enhancements to the Magnanti-Wong Method, 2008).
    fn cut_inside(&mut self, values: &[f64], control: &Control) -> Result<()> {
        if self.core.is_empty() {
            self.core = values.to_vec();
            return Ok(());
        }
        self.core.iter_mut().zip(values).for_each(|(core, value)| *core = core.midpoint(*value));
        let starts: Vec<Scenario> = self.parts.iter().filter_map(|part| part.latest.clone()).collect();
        match self.climb_from(&self.core.clone(), &starts, control) {
            Err(error) if error.kind() == ErrorKind::Solver => Ok(()),
            climbed => climbed,
        }
    }

    /// Whether the gap is closed. The master's duals are then the model's, unless cuts have merged its rows.
    fn close(&mut self, trial: &Trial, findings: &Findings, control: &Control) -> bool {
        self.adopt(findings, control);
        let is_closed = findings.is_closed(control);
        if is_closed && self.style == Style::Copies {
            let duals = || self.master.duals(&self.model, trial);
            findings.amend(|best| best.duals = if best.model.is(&self.model) { duals() } else { best.duals.take() });
        }
        is_closed
    }

    /// Where a simple rule has turned out optimal, keeps its decisions and solves the second stage in its place, which does
    /// better in most scenarios and worse in none.
    fn adopt(&mut self, findings: &Findings, control: &Control) {
        let is_simple = |rival: &Found| rival.model.steps().all(|step| step.kind != StepKind::AffineRule);
        let is_due = self.is_exact && self.model.has_recourse() && findings.is_closed(control);
        let Some(rival) = is_due.then(|| self.rival(findings)).flatten().filter(is_simple) else { return };
        let (values, mut worst) = (self.decisions_of(&self.model, &rival), None);
        if self.parts.first().is_some_and(|part| !part.piece.cost.is_empty() && part.piece.level.is_none()) {
            self.maximizer.fix(&self.model, &values);
            let goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
            let certain = self.model.evaluate(&split_objective(&self.model).0, &values);
            let is_worst =
                |worst: &Worst| worst.value.is_finite() && control.closed(rival.objective, certain + worst.value);
            match self.search(0, &values, goal, false, control).ok().flatten().filter(|found| is_worst(&found.0)) {
                Some((found, _)) => worst = Some(found.scenario),
                None => return,
            }
        }
        let found = self.found(&values, rival.objective, worst);
        findings.amend(|best| *best = found);
    }

    fn found(&self, values: &[f64], objective: f64, worst: Option<Scenario>) -> Found {
        let values = values[..self.model.symbols.len()].to_vec();
        let known = self.parts.iter().flat_map(|part| part.scenarios.iter().rev().take(64)).cloned();
        // One tree finds its cuts again for less than it costs to take them over.
        let cost = objective - self.model.evaluate(&split_objective(&self.model).0, &values);
        let sites = if self.is_lazy == Some(true) { Vec::new() } else { self.master.sites_near(&values, cost) };
        let found = Found::new(&self.model, values, objective, f64::NEG_INFINITY, Stop::GapClosed);
        Found { scenarios: worst.into_iter().chain(known).collect(), sites, ..found }
    }

    /// A model with no decisions needs no master, unless it has to explain why it is infeasible.
    fn value_alone(&mut self, findings: &Findings, control: &Control) -> Result<bool> {
        let (values, constant) = (vec![0.0; self.model.symbols.len()], self.model.objective.constant());
        let mut verdict = Verdict::default();
        self.maximizer.fix(&self.model, &values);
        for at in 0..self.parts.len() {
            let is_cost = !self.parts[at].piece.cost.is_empty();
            let mut goal = Goal { floor: f64::NEG_INFINITY, slack: 0.0, enough: f64::INFINITY };
            if is_cost {
                let first = self.search(at, &values, goal, false, control)?;
                let value = first.map_or(f64::NEG_INFINITY, |first| first.0.value);
                findings.prove(
                    self.name,
                    if value.is_finite() { value + constant } else { f64::NEG_INFINITY },
                    control,
                );
                if findings.is_closed(control) {
                    return Ok(true);
                }
                goal.slack = if value.is_finite() { 0.5 * control.gap * gap_scale(value + constant) } else { 0.0 };
            }
            let Some((worst, allowed)) = self.search(at, &values, goal, true, control)? else { return Ok(true) };
            if worst.value == f64::INFINITY || (!is_cost && worst.value > allowed) {
                return self.add(at, worst, &values).map(|_| false);
            }
            if is_cost {
                (verdict.cost, verdict.worst) = (verdict.cost + worst.bound, Some(worst.scenario));
                let least = worst.evaluation.map_or(worst.value, |evaluation| evaluation.least);
                findings.prove(self.name, least + constant, control);
            } else if worst.bound > allowed {
                verdict.cost = f64::INFINITY;
            }
        }
        if self.master.worst.is_none() {
            findings.prove(self.name, constant, control);
        }
        self.accept(&values, &verdict, findings, control).map(|()| true)
    }

    fn accept_trial(&mut self, trial: &Trial, verdict: &Verdict, findings: &Findings, control: &Control) -> Result<()> {
        // What the gate charged the master for meeting its rows only to the tolerance.
        let Found { model, values, objective, .. } = &trial.found;
        let charge = Some(objective - model.evaluate(&model.objective, values));
        let charge = charge.filter(|&charge| charge > PROGRESS * gap_scale(verdict.cost)).unwrap_or(0.0);
        self.has_guarantee |= verdict.cost.is_finite() && self.oracles().any(Oracle::has_balances);
        let seen = self.model.evaluate(&split_objective(&self.model).0, values) + verdict.seen;
        if seen <= self.least_seen {
            (self.least_seen, self.master.start) = (seen, values[..self.model.symbols.len()].to_vec());
        }
        self.accept(values, &Verdict { cost: verdict.cost + charge, ..verdict.clone() }, findings, control)
    }

    fn accept(&mut self, values: &[f64], verdict: &Verdict, findings: &Findings, control: &Control) -> Result<()> {
        if verdict.cost == f64::NEG_INFINITY {
            return Err(verdict::unbounded());
        }
        let objective = self.model.evaluate(&split_objective(&self.model).0, values) + verdict.cost;
        if objective < findings.objective() {
            let mut found = self.found(values, objective, verdict.worst.clone());
            verdict.levels.iter().for_each(|&(id, level)| found.values[id.index()] = level);
            findings.take(self.name, found, control);
        }
        Ok(())
    }

    /// Raises the bound to that of the master as it stands.
    pub fn solve_master(&mut self, findings: &Findings, control: &Control) -> Result<()> {
        match self.master.solve(&self.model, false, &control.inner()) {
            Ok(trial) if trial.is_bound => findings.prove(self.name, trial.found.bound, control),
            Err(error) if error.kind() == ErrorKind::Infeasible => return Err(error),
            _ => {}
        }
        Ok(())
    }
}
