//! The master problem: the certain rows, and the uncertain ones at the scenarios found so far. It is a relaxation.

use std::ops::Range;
use std::sync::Arc;

use crate::conic::{Lowered, Scenario};
use crate::error::{ErrorKind, Result};
use crate::ir::{Content, Draft, Expr, Id, Interval, Model, Origin, Role, Row, Substitution, Symbol, Term, Terms};
use crate::methods::deterministic::{self, conflict};
use crate::methods::scenarios::sampled;
use crate::methods::step::{Found, Site, verdict};
use crate::methods::worst::Evaluation;
use crate::reformulate::{Piece, Stage, copy_variables, split_objective};
use crate::solve::{self, Control, Ledger, gap_scale};
use crate::tolerance::{AGREEMENT, DEPENDENT, NEGLIGIBLE, THIN};

/// Up to this many scenarios are all kept.
const FEW_COPIES: usize = 8;
/// For how many masters in a row a scenario may be idle.
const PATIENCE: u32 = 4;
/// The most cuts that an answer remembers for a later solve.
const MOST_SITES: usize = 100;

pub(super) struct Master {
    draft: Draft,
    /// Stands for the uncertain part of the objective.
    pub worst: Option<Id>,
    /// For each row, the model's row that it copies.
    sources: Vec<Option<usize>>,
    /// How many symbols it has besides the copies.
    own: usize,
    /// Each with the rows that it added.
    scenarios: Vec<(Scenario, Range<usize>)>,
    /// The row of each cut, with the decisions and the scenario that it was taken at.
    sites: Vec<(usize, Site)>,
    /// For each of the scenarios, how many masters in a row have put no price on its rows.
    idle: Vec<u32>,
    /// The objective when some were last dropped.
    dropped_at: f64,
    /// While the relaxation is unbounded, trial decisions are sought within this distance of zero.
    pub radius: f64,
    /// How many scenarios have a copy, and not a cut.
    pub copies: usize,
    /// Good decisions, for a search with integers to start from; empty until there are some.
    pub start: Vec<f64>,
}

pub(super) struct Trial {
    pub found: Found,
    /// False where the decisions came from within the radius, so that their objective bounds nothing.
    pub is_bound: bool,
}

impl Master {
    pub fn new(model: &Model) -> Self {
        let (mut draft, contents) = (model.without_rows(), model.contents());
        let (certain, uncertain) = split_objective(model);
        let worst = (!uncertain.is_empty()).then(|| draft.add_decision("worst", Interval::ALL));
        draft.objective = certain + worst.map(Expr::from).unwrap_or_default();
        model.ids(|symbol| symbol.is_recourse() || symbol.is_parameter()).for_each(|id| draft[id].role = Role::Retired);
        let mut sources = Vec::new();
        for (at, row) in model.rows.iter().enumerate().filter(|(_, row)| !Content::of(row.terms, &contents).uncertain())
        {
            draft.rows.push_row(row);
            sources.push(Some(at));
        }
        Self {
            own: draft.symbols.len(),
            draft,
            worst,
            sources,
            scenarios: Vec::new(),
            sites: Vec::new(),
            idle: Vec::new(),
            dropped_at: f64::NEG_INFINITY,
            radius: 1e3,
            copies: 0,
            start: Vec::new(),
        }
    }

    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// Adds a copy of the piece at the scenario.
    pub fn add_scenario(&mut self, model: &Model, piece: &Piece, scenario: &Scenario) -> Result<()> {
        let (start, suffix) = (self.draft.rows.len(), format!("at{}", self.copies));
        let first = copy_variables(&mut self.draft, &piece.recourse, &suffix, |_, _| Role::Decision);
        let mut substitution = scenario.substitution();
        piece.recourse.iter().enumerate().for_each(|(at, &id)| substitution.set(id, first.offset(at)));
        if let Some(worst) = piece.level.or(self.worst).filter(|_| !piece.cost.is_empty()) {
            let origin = self.draft.objective_origin();
            substitution.push(&mut self.draft, Row::at_most(&(piece.cost.clone() - worst), origin))?;
            self.sources.push(None);
        }
        for &at in &piece.rows {
            let row = model.rows.get(at);
            substitution.push(&mut self.draft, Row { origin: row.origin.in_region(0), ..row })?;
            self.sources.push(Some(at));
        }
        self.copies += 1;
        self.scenarios.push((scenario.clone(), start..self.draft.rows.len()));
        self.draft.check_size(self.draft.rows.terms(), format_args!("{} scenarios", self.scenarios.len()))
    }

    /// Adds the plane that the duals put under the stage's measure at this scenario, as a function of the decisions.
    /// Says false where the solver gave no duals or no bound, and so no plane.
    pub fn add_cut(
        &mut self,
        piece: &Piece,
        stage: &Stage,
        scenario: &Scenario,
        evaluation: &Evaluation,
        values: &[f64],
    ) -> Result<bool> {
        let Some(duals) = &evaluation.duals else { return Ok(false) };
        let mut terms: Vec<Term> = stage
            .sides
            .iter()
            .zip(duals)
            .flat_map(|(side, &dual)| side.iter().map(move |term| term.scaled(-dual)))
            .collect();
        let worst = piece.level.or(self.worst).filter(|_| evaluation.has_recourse && !piece.cost.is_empty());
        terms.extend(stage.cost_side.iter().filter(|_| worst.is_some()));
        let plane = Substitution::apply(&mut scenario.substitution(), &mut self.draft, &terms)?;
        let shift = evaluation.least - self.draft.evaluate(&plane, values);
        if !shift.is_finite() {
            return Ok(false);
        }
        let strongest = duals.iter().zip(&stage.origins).max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let origin = strongest.map_or_else(Origin::default, |pair| *pair.1);
        let cut = plane + shift - worst.map(Expr::from).unwrap_or_default();
        let size = if worst.is_some() { 1.0 } else { cut.largest_coefficient().max(THIN) };
        self.draft.rows.push_at_most(&(cut * (1.0 / size)), Origin { region: 0, shift: 0, ..origin });
        self.sources.push(None);
        self.scenarios.push((scenario.clone(), self.draft.rows.len() - 1..self.draft.rows.len()));
        if self.is_progress() {
            self.sites.push((self.draft.rows.len() - 1, Arc::new((values.to_vec(), scenario.clone()))));
        }
        Ok(true)
    }

    /// Where the cuts were taken that are tightest at these decisions, the tightest first.
    pub fn sites_near(&self, values: &[f64], worst: f64) -> Vec<Site> {
        let mut point = values.to_vec();
        point.resize(self.draft.symbols.len(), 0.0);
        self.worst.into_iter().for_each(|id| point[id.index()] = worst);
        let slack = |row: usize| -self.draft.evaluate(self.draft.rows.get(row).terms, &point);
        let mut ranked: Vec<_> = self.sites.iter().map(|(row, site)| (slack(*row), site)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().take(MOST_SITES).map(|pair| pair.1.clone()).collect()
    }

    /// Drops the scenarios that have long been idle, and returns them. The optimum stays what it is, and must rise before
    /// any more are dropped, so that no set of scenarios comes round again.
    pub fn drop_idle(&mut self, trial: &Trial) -> Vec<Scenario> {
        let Found { objective, duals: Some(duals), model, .. } = &trial.found else { return Vec::new() };
        let weight = |rows: &Range<usize>| {
            let priced = rows.clone().filter_map(|row| Some((duals.get(row)?, model.rows.get(row).terms)));
            priced.map(|(dual, terms)| dual.abs() * terms.largest_coefficient()).reduce(f64::max)
        };
        let weights: Vec<Option<f64>> = self.scenarios.iter().map(|scenario| weight(&scenario.1)).collect();
        let least = NEGLIGIBLE * weights.iter().flatten().fold(0.0, |most, weight| weight.max(most));
        self.idle.resize(weights.len(), 0);
        for (idle, weight) in self.idle.iter_mut().zip(weights) {
            *idle = if weight.is_some_and(|weight| weight < least) { *idle + 1 } else { 0 };
        }
        let has_risen = objective - self.dropped_at > AGREEMENT * gap_scale(*objective);
        if !has_risen || self.scenarios.len() < FEW_COPIES || self.idle.iter().all(|&idle| idle < PATIENCE) {
            return Vec::new();
        }
        let (rows, sources) = (std::mem::take(&mut self.draft.rows), std::mem::take(&mut self.sources));
        let keep = |master: &mut Self, range: Range<usize>| {
            let start = master.draft.rows.len();
            range.clone().for_each(|row| master.draft.rows.push_row(rows.get(row)));
            master.sources.extend(&sources[range]);
            start..master.draft.rows.len()
        };
        keep(self, 0..self.scenarios[0].1.start);
        let mut dropped = Vec::new();
        for ((scenario, range), idle) in
            std::mem::take(&mut self.scenarios).into_iter().zip(std::mem::take(&mut self.idle))
        {
            if idle < PATIENCE {
                let range = keep(self, range);
                self.scenarios.push((scenario, range));
                self.idle.push(idle);
                continue;
            }
            let copies =
                range.flat_map(|row| self.draft.leaves(rows.get(row).terms)).filter(|id| id.index() >= self.own);
            Vec::from_iter(copies).into_iter().for_each(|id| self.draft[id].role = Role::Retired);
            dropped.push(scenario);
        }
        self.dropped_at = *objective;
        dropped
    }

    /// Whether the last row differs from those before it, so that the next decisions will too.
    pub fn is_progress(&self) -> bool {
        let Some(last) = self.draft.rows.len().checked_sub(1).map(|last| self.draft.rows.get(last).terms) else {
            return false;
        };
        let is_same = |row: Row<'_>| {
            let is_near = |(a, b): (&Term, &Term)| {
                a.monomial == b.monomial
                    && (a.coefficient - b.coefficient).abs() <= 10.0 * DEPENDENT * a.coefficient.abs()
            };
            row.terms.len() == last.len() && row.terms.iter().zip(last).all(is_near)
        };
        !self.draft.rows.iter().take(self.draft.rows.len() - 1).any(is_same)
    }

    /// `is_whole` says that no scenario is missing, so that `Unbounded` is true of the model too.
    pub fn solve(&mut self, model: &Model, is_whole: bool, control: &Control) -> Result<Trial> {
        let relaxed = self.draft.clone().finish();
        if let Some(found) = self.solve_from_start(model, &relaxed, control)? {
            return Ok(Trial { found, is_bound: true });
        }
        let scenarios = self.scenarios.iter().map(|scenario| &scenario.0);
        match sampled::solve(model, &relaxed, scenarios, |row| self.sources[row].is_some(), control) {
            Err(error) if error.kind() == ErrorKind::Infeasible => {
                return Err(conflict::explain(error, &relaxed, &self.scenarios, control));
            }
            Err(error) if error.kind() == ErrorKind::Unbounded && !is_whole => {}
            found => return found.map(|found| Trial { found, is_bound: true }),
        }
        loop {
            let mut boxed = self.draft.clone();
            for id in model.ids(Symbol::is_decision).chain(self.worst) {
                let (bounds, reach) =
                    (boxed[id].bounds, if Some(id) == self.worst { self.radius.powi(2) } else { self.radius });
                let near = bounds.nearest(0.0);
                let end = |own: f64, other: f64| if own.is_finite() { own } else { other };
                boxed[id].bounds = Interval::new(
                    end(bounds.lower, near - reach),
                    if Some(id) == self.worst { bounds.upper } else { end(bounds.upper, near + reach) },
                );
            }
            match deterministic::solve(&boxed.finish(), control) {
                Err(error) if error.kind() == ErrorKind::Infeasible && self.radius < 1e15 => self.radius *= 100.0,
                Err(error) if matches!(error.kind(), ErrorKind::Infeasible | ErrorKind::Unbounded) => {
                    return Err(crate::error::Error::new(
                        ErrorKind::Solver,
                        "the relaxation is unbounded, and no trial decisions were found",
                    ));
                }
                Err(error) => return Err(error.with_bound(f64::NEG_INFINITY)),
                Ok(found) => return Ok(Trial { found, is_bound: false }),
            }
        }
    }

    /// For a convex master with integers. `None` for any other, and where it is infeasible or unbounded, which takes more care.
    fn solve_from_start(&self, model: &Model, relaxed: &Model, control: &Control) -> Result<Option<Found>> {
        let is_of_use = !self.start.is_empty() && model.ids(Symbol::is_decision).any(|id| model[id].integer);
        let Some(lowered) = is_of_use.then(|| Lowered::new(relaxed).ok()).flatten() else { return Ok(None) };
        let mut start: Vec<f64> =
            lowered.decisions.iter().map(|id| *self.start.get(id.index()).unwrap_or(&0.0)).collect();
        start.resize(lowered.program.variables(), 0.0);
        let outcome = solve::solve_from(&lowered.program, &start, &Ledger::new(control.gap), control)?;
        if outcome.is_infeasible() || outcome.ray().is_some() {
            return Ok(None);
        }
        let bound = outcome.bound();
        let point = outcome.into_point().ok_or_else(|| verdict::undecided(bound, control))?;
        Ok(Some(Found::new(
            relaxed,
            lowered.values(&point.x),
            point.objective,
            bound,
            control.ending(point.objective, bound),
        )))
    }

    /// The duals of the model's rows: the sums over their copies.
    pub fn duals(&self, model: &Model, trial: &Trial) -> Option<Vec<f64>> {
        let mut duals = vec![0.0; model.rows.len()];
        for (dual, source) in trial.found.duals.as_ref()?.iter().zip(&self.sources) {
            source.iter().for_each(|&row| duals[row] += dual);
        }
        Some(duals)
    }
}
