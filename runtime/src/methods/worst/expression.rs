//! The largest value of an expression in the parameters alone, by the simplest search that proves it.

use super::{Effort, Goal, Oracle, Worst, sphere};
use crate::conic::{Domain, Geometries, Scenario};
use crate::error::{ErrorKind, Result};
use crate::ir::{Draft, Expr, Model, Substitution, Symbol, Term, Terms};
use crate::methods::deterministic;
use crate::options::Method;
use crate::reformulate::Piece;
use crate::solve::Control;
use crate::tolerance::{PROGRESS, TINY};

/// The most points at which an expression is simply evaluated.
const MOST_POINTS: usize = 20_000;
/// The most axes along which an unbounded set is followed.
const MOST_RAYS: usize = 32;

/// Searches the rows of a model with no recourse, for given decisions.
pub(crate) struct Maximizer {
    draft: Draft,
    fixing: Substitution,
    plain: Geometries,
    reduced: Geometries,
}

impl Maximizer {
    pub fn new(model: &Model) -> Self {
        Self {
            draft: model.without_rows(),
            fixing: Substitution::default(),
            plain: Geometries::new(),
            reduced: Geometries::reduced(),
        }
    }

    /// `values` are those of the decisions of `model`, for which this was made.
    pub fn fix(&mut self, model: &Model, values: &[f64]) {
        self.draft.symbols.truncate(model.symbols.len());
        self.draft.atoms.truncate(model.atoms.len());
        self.fixing = Substitution::fixing(model.ids(Symbol::is_decision), values);
    }

    /// `terms` in the parameters alone.
    pub fn fixed(&mut self, terms: &[Term]) -> Result<Expr> {
        self.fixing.apply(&mut self.draft, terms)
    }

    pub fn is_affine(&self, fixed: &Expr) -> bool {
        self.draft.is_affine(fixed)
    }

    /// The largest value of what [`Self::fixed`] gave, within `slack`. A bound below `floor` is not needed.
    pub fn maximize(&mut self, terms: &Expr, region: u32, floor: f64, slack: f64, control: &Control) -> Result<Worst> {
        let parameters = self.draft.leaves(terms);
        let reduced = self.reduced.get(&self.draft, region)?;
        let domain = reduced.domain(parameters.iter().copied());
        if self.draft.is_affine(terms) {
            let (slopes, constant) = domain.dense(terms);
            let support = domain.maximize(&slopes)?;
            let scenario = domain.scenario(&support.point);
            return Ok(Worst {
                value: scenario.evaluate(terms),
                scenario,
                bound: constant + support.value,
                evaluation: None,
            });
        }
        if let Some(worst) = sphere::largest_norm(&self.draft, terms, &domain) {
            return Ok(worst);
        }
        let piece = Piece { cost: terms.clone(), parameters, region, ..Piece::default() };
        let oracle = match Oracle::new(&self.draft, &piece, &reduced, Method::Auto) {
            Err(error) if error.kind() == ErrorKind::Unsupported => None,
            oracle => Some(oracle?),
        };
        let points = if oracle.is_some() { domain.vertices(MOST_POINTS) } else { domain.points(MOST_POINTS) };
        if let Some(worst) =
            points.and_then(|points| self.best_of(terms, points.iter().map(|point| domain.scenario(point))))
        {
            return Ok(Worst { bound: worst.value, ..worst });
        }
        let mut best = self.best_of(terms, [domain.scenario(&domain.middle()?)]);
        let is_polynomial = terms.symbols().all(|id| self.draft.atom(id).is_none());
        let suits = |oracle: &Oracle| {
            !is_polynomial && (oracle.stage.program.is_linear() || oracle.forms.is_some_and(|forms| forms <= 3))
        };
        let goal = Goal { floor, slack, enough: f64::INFINITY };
        let effort = Effort { tries: 8, proves: true, may_skip: false, ..Effort::LEAST };
        let by_oracle =
            |oracle: &Oracle| oracle.search(&self.draft, &vec![0.0; self.draft.symbols.len()], effort, goal, control);
        let mut found = match oracle.as_ref().filter(|oracle| suits(oracle)) {
            Some(oracle) => by_oracle(oracle)?,
            None => None,
        };
        if found.as_ref().is_none_or(|found| found.bound == f64::INFINITY && found.value < f64::INFINITY) {
            let domain = self.plain.get(&self.draft, region)?.domain(piece.parameters.iter().copied());
            let size = best.as_ref().map_or(0.0, |best| best.value.abs()).max(terms.constant().abs());
            found = match (self.by_solver(terms, &domain, size, slack, control), oracle) {
                (Err(error), Some(oracle)) if error.kind() == ErrorKind::Unsupported => by_oracle(&oracle)?,
                (solved, _) => solved?.or(found),
            };
        }
        if let Some(found) = found {
            best = self
                .best_of(terms, [found.scenario])
                .map(|worst| Worst { bound: found.bound.max(worst.value), ..worst });
        }
        if best.as_ref().is_some_and(|best| best.bound == f64::INFINITY && best.value <= floor) {
            best = self
                .far_out(terms, &domain, floor)?
                .filter(|far| best.iter().all(|best| far.value > best.value))
                .or(best);
        }
        Ok(best.unwrap_or(Worst {
            scenario: Scenario::default(),
            value: f64::NEG_INFINITY,
            bound: f64::INFINITY,
            evaluation: None,
        }))
    }

    /// Where a search has failed on a set without end: the worst of some points along its rays, the nearest that pass `floor`.
    fn far_out(&self, terms: &[Term], domain: &Domain, floor: f64) -> Result<Option<Worst>> {
        let (middle, mut rays) = (domain.middle()?, Vec::new());
        for (axis, sign) in (0..domain.len().min(MOST_RAYS)).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let far =
                domain.maximize(&Vec::from_iter((0..domain.len()).map(|at| if at == axis { sign } else { 0.0 })))?;
            rays.extend((far.value == f64::INFINITY && !domain.is_discrete()).then_some(far.point));
        }
        let along = |far: &[f64], share: f64| {
            Vec::from_iter(middle.iter().zip(far).map(|(from, far)| from + share * (far - from)))
        };
        let at = |share: f64| self.best_of(terms, rays.iter().map(|far| domain.scenario(&along(far, share))));
        Ok([1e-3, 1e-2, 1e-1, 1.0, 1e2, 1e4]
            .into_iter()
            .filter_map(at)
            .find(|worst| worst.value > floor && worst.value.is_finite()))
    }

    fn best_of(&self, terms: &[Term], scenarios: impl IntoIterator<Item = Scenario>) -> Option<Worst> {
        let mut values = vec![0.0; self.draft.symbols.len()];
        let each = scenarios.into_iter().map(|scenario| {
            scenario.write(&mut values);
            let value =
                Some(self.draft.evaluate(terms, &values)).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY);
            Worst { scenario, value, bound: f64::INFINITY, evaluation: None }
        });
        each.max_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// As a deterministic model, whose objective is about `size`. It is scaled so that the solver's gap means `slack`.
    fn by_solver(
        &self,
        terms: &Expr,
        domain: &Domain,
        size: f64,
        slack: f64,
        control: &Control,
    ) -> Result<Option<Worst>> {
        let unit = size.max(100.0 * slack).max(TINY.cbrt());
        let mut draft = domain.as_model(&self.draft);
        draft.objective = terms.scaled(-1.0 / unit);
        let (model, control) = (draft.finish(), control.inner().with_gap((0.3 * slack / unit).max(PROGRESS)));
        let solved = deterministic::solve(&model, &control);
        match solved {
            Ok(found) => {
                let scenario = domain.ids.iter().map(|&id| (id, found.values[id.index()])).collect();
                Ok(Some(Worst {
                    scenario,
                    value: -unit * found.objective,
                    bound: -unit * found.bound,
                    evaluation: None,
                }))
            }
            Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unbounded | ErrorKind::Solver) => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
