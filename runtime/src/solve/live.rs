//! A continuous program that stays alive while a method changes it and solves it again, many times.

use super::certify::{self, Gate};
use super::engine::{Basis, Budget, Ending, Proposal, Simplex, Warm};
use super::{Cone, Control, Outcome, Program, route};
use crate::error::Result;
use crate::options::Backend;
use crate::tolerance::SOLVED;

/// With more variables and rows than this, the simplex method is given only a few times the work of a fresh solve.
const LARGE: usize = 300;

/// Holds a program, whose integrality it ignores. A linear one is solved from the last basis; any
/// other, and any whose answer the gate refuses, takes the route from scratch. Clones share the rows.
#[derive(Clone)]
pub(crate) struct Live {
    program: Program,
    backend: Backend,
    /// Made at the first solve, when the data that it is scaled by are there.
    engine: Option<Warm>,
    /// What [`Self::work`] counts for the solves from scratch.
    other_work: u64,
    pub(super) fresh_solves: usize,
    /// How often the simplex method was too slow, and for how many more solves it is left out.
    overruns: u32,
    rest: u32,
    /// Whether it was made with its units, and has not been solved yet.
    is_fresh: bool,
}

/// What a search needs of a relaxation: a proven bound, and a hint of where to branch.
#[derive(Default)]
pub(crate) struct Estimate {
    /// Infinite where there is no point.
    pub bound: f64,
    /// The optimum as the engine has it, unchecked. `None` after a cutoff, a stop or a failure.
    pub guess: Option<Vec<f64>>,
    /// Along which the objective falls from the guess, as the engine has it.
    pub ray: Option<Vec<f64>>,
    /// The objective is at least the bound plus any variable's slope times its distance from its better bound. Empty
    /// where there is no guess.
    pub slopes: Vec<f64>,
    /// The engine's own, unchecked; one for each row, or none at all.
    pub duals: Vec<f64>,
}

impl Live {
    pub fn new(program: Program, backend: Backend) -> Self {
        Self { program, backend, engine: None, other_work: 0, fresh_solves: 0, overruns: 0, rest: 0, is_fresh: false }
    }

    /// For a linear program whose rows come and go, and so say little about the size of each variable. It keeps its
    /// basis however large it grows.
    pub fn with_units(program: Program, units: &[f64]) -> Self {
        Self {
            engine: Some(Warm::Own(Simplex::new(&program, units))),
            is_fresh: true,
            ..Self::new(program, Backend::Simplex)
        }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        (self.program.lower[j], self.program.upper[j]) = (lower, upper);
        self.engine.iter_mut().for_each(|engine| engine.set_bounds(j, lower, upper));
    }

    pub fn set_constant(&mut self, row: usize, constant: f64) {
        self.program.constants[row] = constant;
        self.engine.iter_mut().for_each(|engine| engine.move_row(row, -constant));
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        self.program.cost[j] = cost;
        self.engine.iter_mut().for_each(|engine| engine.set_cost(j, cost));
    }

    pub fn set_offset(&mut self, offset: f64) {
        self.program.offset = offset;
    }

    /// Adds `entries . x + constant >= 0`.
    pub fn add_nonnegative(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> usize {
        self.add_row(entries, constant, Cone::Nonnegative(1))
    }

    /// Adds one linear row.
    pub fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64, cone: Cone) -> usize {
        let row = self.program.push_row(entries, constant);
        self.program.push_cone(cone);
        self.engine.iter_mut().for_each(|engine| engine.add_row(&self.program, row, cone));
        row
    }

    /// Whether the row is one of those that define the last vertex.
    pub fn is_tight(&self, row: usize) -> bool {
        self.engine.as_ref().is_some_and(|engine| engine.is_tight(row))
    }

    /// Removes the rows that are neither to be kept nor tight, and says which stay. They keep their order.
    pub fn retain_rows(&mut self, mut keep: Vec<bool>) -> Vec<bool> {
        keep.iter_mut().enumerate().for_each(|(row, keep)| *keep |= self.is_tight(row));
        self.program.retain_rows(|row| keep[row]);
        self.engine.iter_mut().for_each(|engine| engine.retain_rows(&keep));
        keep
    }

    /// Where the last solve ended, if the simplex method made it.
    pub fn basis(&self) -> Option<Basis> {
        self.engine.as_ref().map(Warm::basis)
    }

    /// Starts the next solve from a basis of this program, or of another of the same shape.
    pub fn restore(&mut self, basis: &Basis) {
        self.warm().into_iter().for_each(|engine| engine.restore(basis));
    }

    /// The work done so far, in about nanoseconds, counted and not timed.
    pub fn work(&self) -> u64 {
        self.other_work + self.engine.as_ref().map_or(0, Warm::work)
    }

    /// The memory that a clone takes once it is changed.
    pub fn bytes(&self) -> usize {
        self.engine.as_ref().map_or(0, Warm::bytes) + 6 * self.program.nonzeros() + 25 * self.program.variables()
    }

    pub fn solve(&mut self, control: &Control) -> Result<Outcome> {
        let first = self.pivot(f64::INFINITY, control);
        Ok(self.judge(first, control)?.finish())
    }

    /// The vectors that the outcome of a solve rests on.
    pub(super) fn evidence(&mut self, control: &Control) -> Result<Proposal> {
        let first = self.pivot(f64::INFINITY, control);
        Ok(self.judge(first.clone(), control)?.evidence(first.unwrap_or(Proposal::NONE)))
    }

    /// Follows the route where the first proposal does not do.
    fn judge(&mut self, first: Option<Proposal>, control: &Control) -> Result<Gate<'_>> {
        let (afresh, mut gate) = (self.work_afresh(), Gate::new(&self.program));
        let ending = first.as_ref().map(|first| first.ending);
        first.into_iter().for_each(|proposal| gate.consider(proposal));
        if let Some(engine) =
            self.engine.as_mut().filter(|_| ending == Some(Ending::Optimum) && !gate.is_settled(SOLVED))
        {
            let budget =
                Budget { cutoff: f64::INFINITY, pivots: 20 + self.program.rows(), work: u64::MAX, is_sharp: true };
            engine.propose(&self.program, budget, control).into_iter().for_each(|proposal| gate.consider(proposal));
        }
        if !gate.is_settled(SOLVED) {
            (self.other_work, self.fresh_solves) = (self.other_work + afresh, self.fresh_solves + 1);
            route::follow(&self.program, &mut gate, self.backend, control)?;
        }
        Ok(gate)
    }

    /// A bound, with no check of the point. It may stop, with no guess, as soon as the bound reaches `cutoff`.
    pub fn estimate(&mut self, cutoff: f64, control: &Control) -> Result<Estimate> {
        let mut first = self.pivot(cutoff, control);
        if let Some(proposal) =
            first.as_mut().filter(|first| !matches!(first.ending, Ending::Conflict | Ending::Stopped))
        {
            let (ending, claimed) = (proposal.ending, self.program.objective(&proposal.x));
            let size = claimed.abs() + self.engine.as_ref().map_or(0.0, Warm::cost_size);
            let is_enough =
                |bound: f64| bound >= cutoff || (ending == Ending::Optimum && claimed - bound <= SOLVED * size);
            let (bound, slopes) = match ending {
                Ending::Ray => (f64::NEG_INFINITY, Vec::new()),
                _ => certify::bound(&self.program, proposal, is_enough),
            };
            if ending == Ending::Ray || is_enough(bound) || control.stopped().is_some() {
                let Proposal { x, duals, ray, .. } = std::mem::replace(proposal, Proposal::NONE);
                let (guess, ray) = ((ending != Ending::Bound).then_some(x), (ending == Ending::Ray).then_some(ray));
                return Ok(Estimate { bound, guess, ray, slopes, duals });
            }
            if ending == Ending::Bound {
                first = self.pivot(f64::INFINITY, control);
            }
        }
        let gate = self.judge(first, control)?;
        let (Proposal { ending, x, duals, ray, .. }, bound) = (gate.evidence(Proposal::NONE), gate.finish().bound());
        let guess = Some(x)
            .filter(|_| matches!(ending, Ending::Optimum | Ending::Ray))
            .filter(|x| x.len() == self.program.variables());
        Ok(Estimate {
            bound,
            ray: guess.as_ref().and((ending == Ending::Ray).then_some(ray)),
            guess,
            slopes: Vec::new(),
            duals,
        })
    }

    /// Our own simplex method, if that is the engine in use.
    pub(super) fn simplex(&mut self) -> Option<&mut Simplex> {
        self.engine.as_mut()?.simplex()
    }

    fn work_afresh(&self) -> u64 {
        100_000 + 1500 * (self.program.nonzeros() + self.program.variables()) as u64
    }

    fn warm(&mut self) -> Option<&mut Warm> {
        if self.engine.is_none() && self.rest == 0 {
            self.engine = route::warm_engine(&self.program, self.backend);
        }
        self.engine.as_mut()
    }

    /// What the engine proposes from the last basis.
    ///
    /// On a large program, a simplex method that is slow goes on from an interior point. If that does not help, it is
    /// left out for a while.
    fn pivot(&mut self, cutoff: f64, control: &Control) -> Option<Proposal> {
        let is_large = self.program.variables().min(self.program.rows()) > LARGE;
        let (may_rest, is_first) = (is_large && self.backend == Backend::Auto, std::mem::take(&mut self.is_fresh));
        let is_limited = may_rest || (is_large && is_first);
        let work = if is_limited { (5 * self.work_afresh()) << self.overruns } else { u64::MAX };
        let budget = Budget { cutoff: cutoff - self.program.offset, work, ..Budget::UNLIMITED };
        self.rest = self.rest.saturating_sub(1);
        self.warm()?;
        let is_slow =
            |proposal: &Proposal| is_limited && proposal.ending == Ending::Stopped && control.stopped().is_none();
        let mut proposal = self.engine.as_mut()?.propose(&self.program, budget, control)?;
        if is_slow(&proposal) {
            let (inside, work) = (route::inside(&self.program, control), if may_rest { work } else { u64::MAX });
            self.other_work += self.work_afresh();
            inside.zip(self.simplex()).into_iter().for_each(|(point, simplex)| simplex.start_near(&point, control));
            proposal = self.engine.as_mut()?.propose(&self.program, Budget { work, ..budget }, control)?;
        }
        if may_rest && is_slow(&proposal) {
            self.other_work += self.engine.take().map_or(0, |engine| engine.work());
            self.overruns = (self.overruns + 1).min(10);
            self.rest = 4 << self.overruns;
        }
        Some(proposal)
    }
}
