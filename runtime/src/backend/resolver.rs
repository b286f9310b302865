//! A continuous program that is changed a little and solved again, many times.

use super::proof::{FEASIBLE, Judge, TRUSTED_UNIT};
use super::scaling::Units;
use super::simplex::{Basis, LARGEST_KERNEL, Simplex, Verdict};
use super::{Cone, Limit, Outcome, Point, Program, require_linear, solve_afresh};
use crate::error::{ErrorKind, Result};
use crate::options::Backend;

/// With more variables and rows than this, the simplex method is given only a few times the work of a fresh solve.
const LARGE: usize = 300;

/// Holds a program, whose integrality it ignores. A linear one of moderate size is solved by the simplex method from
/// the last basis; any other, and any that the simplex method fails on, from scratch. Clones share the rows.
#[derive(Clone)]
pub(crate) struct Resolver {
    program: Program,
    backend: Backend,
    /// Made at the first solve, when the data that it is scaled by are there.
    simplex: Option<Simplex>,
    /// What [`Self::work`] counts for the solves from scratch.
    other_work: u64,
    /// How often the simplex method was too slow, and for how many more solves it is left out.
    overruns: u32,
    rest: u32,
}

impl Resolver {
    pub fn new(program: Program, backend: Backend) -> Self {
        Self { program, backend, simplex: None, other_work: 0, overruns: 0, rest: 0 }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        (self.program.lower[j], self.program.upper[j]) = (lower, upper);
        self.simplex.iter_mut().for_each(|simplex| simplex.set_bounds(j, lower, upper));
    }

    pub fn set_constant(&mut self, row: usize, constant: f64) {
        self.program.constants[row] = constant;
        self.simplex.iter_mut().for_each(|simplex| simplex.move_row(row, -constant));
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        self.program.cost[j] = cost;
        self.simplex.iter_mut().for_each(|simplex| simplex.set_cost(j, cost));
    }

    pub fn set_offset(&mut self, offset: f64) {
        self.program.offset = offset;
    }

    /// Adds `entries . x + constant >= 0`.
    pub fn add_nonnegative(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> usize {
        let row = self.program.add_nonnegative(entries, constant);
        self.simplex.iter_mut().for_each(|simplex| load_row(simplex, &self.program, row, false));
        row
    }

    /// Where the last solve ended, if the simplex method made it.
    pub fn basis(&self) -> Option<Basis> {
        self.simplex.as_ref().map(Simplex::basis)
    }

    /// Starts the next solve from a basis of this resolver, or of another whose program has the same shape.
    pub fn restore(&mut self, basis: &Basis) {
        self.prepare();
        self.simplex.iter_mut().for_each(|simplex| simplex.restore(basis));
    }

    /// The work done so far, in about nanoseconds, counted and not timed.
    pub fn work(&self) -> u64 {
        self.other_work + self.simplex.as_ref().map_or(0, Simplex::work)
    }

    pub fn solve(&mut self, limit: &Limit) -> Result<Outcome> {
        self.solve_below(f64::INFINITY, limit)
    }

    /// May stop, with no point, as soon as the bound reaches `cutoff`.
    pub fn solve_below(&mut self, cutoff: f64, limit: &Limit) -> Result<Outcome> {
        if self.backend == Backend::Simplex {
            require_linear(&self.program, self.backend)?;
        }
        self.prepare();
        let afresh = 100_000 + 1500 * (self.program.nonzeros() + self.program.variables()) as u64;
        self.rest = self.rest.saturating_sub(1);
        if let Some(simplex) = &mut self.simplex {
            let is_large = self.backend == Backend::Auto && simplex.variables().min(simplex.rows()) > LARGE;
            let cutoff = cutoff - self.program.offset;
            let verdict = match is_large {
                true => simplex.solve_within(cutoff, (usize::MAX, (5 * afresh) << self.overruns), limit),
                false => simplex.solve(cutoff, limit),
            };
            if is_large && matches!(verdict, Verdict::Stopped | Verdict::Failed) && limit.stopped().is_none() {
                self.other_work += simplex.work();
                self.overruns = (self.overruns + 1).min(10);
                (self.simplex, self.rest) = (None, 4 << self.overruns);
            } else if let Some(outcome) = translate(simplex, verdict, &self.program) {
                return Ok(outcome);
            }
        }
        self.other_work += afresh;
        solve_afresh(&self.program, self.backend, limit)
    }

    /// As [`Self::solve_below`], within a search that can go on without it: where the solver fails, nothing is known.
    pub fn solve_node(&mut self, cutoff: f64, limit: &Limit) -> Result<Outcome> {
        match self.solve_below(cutoff, limit) {
            Err(error) if error.kind() == ErrorKind::Solver => Ok(Outcome::UNKNOWN),
            outcome => outcome,
        }
    }

    /// A bound from at most `pivots` steps of the simplex method, if that is in use.
    pub fn probe(&mut self, cutoff: f64, pivots: usize, limit: &Limit) -> Option<f64> {
        let simplex = self.simplex.as_mut()?;
        simplex.solve_within(cutoff - self.program.offset, (pivots, u64::MAX), limit);
        Some(simplex.bound() + self.program.offset)
    }

    /// The bound of the last solve and its reduced costs, if the simplex method made it. The objective is at least
    /// that bound plus any variable's reduced cost times its distance from its better bound.
    pub fn reduced_costs(&self) -> Option<(f64, Vec<f64>)> {
        let simplex = self.simplex.as_ref().filter(|simplex| simplex.bound().is_finite())?;
        let slopes = (0..simplex.variables()).map(|j| simplex.reduced_cost(j)).collect();
        Some((simplex.bound() + self.program.offset, slopes))
    }

    #[cfg(test)]
    pub fn fell_back(&self) -> bool {
        self.other_work > 0
    }

    fn prepare(&mut self) {
        if self.simplex.is_none() && self.suits_simplex() {
            self.simplex = Some(load(&self.program));
        }
    }

    fn suits_simplex(&self) -> bool {
        let order = self.program.variables().min(self.program.rows());
        match self.backend {
            Backend::Simplex => self.program.is_linear(),
            Backend::Auto => self.program.is_linear() && order <= LARGEST_KERNEL && self.rest == 0,
            _ => false,
        }
    }
}

fn load(program: &Program) -> Simplex {
    let mut simplex = Simplex::default();
    for (j, size) in Units::natural(program).variables.into_iter().enumerate() {
        simplex.add_variable(program.lower[j], program.upper[j], size);
        simplex.set_cost(j, program.cost[j]);
    }
    program.blocks().for_each(|(cone, rows)| load_row(&mut simplex, program, rows.start, cone == Cone::Zero(1)));
    simplex
}

fn load_row(simplex: &mut Simplex, program: &Program, row: usize, is_equality: bool) {
    let side = -program.constants[row];
    simplex.add_row(program.entries(row), side, if is_equality { side } else { f64::INFINITY });
}

/// `None` where nothing was proven.
fn translate(simplex: &Simplex, verdict: Verdict, program: &Program) -> Option<Outcome> {
    let bound = simplex.bound() + program.offset;
    // A dual may have the wrong sign within the tolerance, which the bound has paid for.
    let duals = || {
        let mut duals: Vec<f64> = (0..program.rows()).map(|row| simplex.dual(row)).collect();
        for (_, rows) in program.cones().filter(|cone| matches!(cone.0, Cone::Nonnegative(_))) {
            duals[rows].iter_mut().for_each(|dual| *dual = dual.max(0.0));
        }
        Some(duals)
    };
    match verdict {
        Verdict::Optimal => {
            let x = simplex.point();
            if simplex.largest_unit() > TRUSTED_UNIT {
                let units = Units { rows: vec![f64::INFINITY; program.rows()], variables: Vec::new(), objective: 1.0 };
                if (Judge { program, units: &units }).infeasibility(&x) > 0.1 * FEASIBLE {
                    return None;
                }
            }
            let objective = program.objective(&x);
            Some(Outcome::Optimal { point: Point { x, objective, duals: duals() }, bound: bound.min(objective) })
        }
        Verdict::Infeasible => Some(Outcome::Infeasible { certificate: duals() }),
        Verdict::Unbounded => {
            let mut ray = simplex.ray();
            let proven = Judge { program, units: &Units::natural(program) }.proves_ray(&mut ray);
            proven.then_some(Outcome::Unbounded { ray: Some(ray) })
        }
        Verdict::CutOff | Verdict::Stopped => Some(Outcome::Stopped { best: None, bound }),
        Verdict::Failed => None,
    }
}
