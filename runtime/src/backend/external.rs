//! The linear solvers behind good_lp: microlp, and HiGHS with the `highs` feature.
//!
//! good_lp states the program. Statuses and bounds are read from each solver itself, since good_lp's own merge
//! "unbounded or infeasible" into infeasible and do not give the bound of a search that was stopped.

use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel, Variable};
use good_lp::{WithMipGap, WithTimeLimit, variable};

use super::proof::{FEASIBLE, Judge};
use super::scaling::Units;
use super::{Cone, Limit, Outcome, Point, Program, require_linear};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Backend;

/// Solves to the relative `gap` where that is given, and with integrality ignored where not.
pub(crate) fn solve(program: &Program, backend: Backend, gap: Option<f64>, limit: &Limit) -> Result<Outcome> {
    require_linear(program, backend)?;
    if program.has_crossed_bounds() {
        return Ok(Outcome::Infeasible { certificate: None });
    }
    if limit.stopped().is_some() {
        return Ok(Outcome::UNKNOWN);
    }
    let job = Job { program, gap, limit };
    match if backend == Backend::Highs { job.with_highs()? } else { job.with_microlp()? } {
        // Either solver may say so of a program that has no point.
        Outcome::Unbounded { .. } if program.cost.iter().any(|&cost| cost != 0.0) => {
            Ok(match solve(&program.without_objective(), backend, gap, limit)? {
                // microlp has said so of a bounded program too, so the ray must come from a solver that gives one.
                Outcome::Optimal { .. } | Outcome::Stopped { best: Some(_), .. } => {
                    match super::clarabel::solve(program, limit)? {
                        ray @ Outcome::Unbounded { .. } => ray,
                        relaxed if gap.is_none() || !program.has_integers() => relaxed,
                        _ => Outcome::UNKNOWN,
                    }
                }
                infeasible @ Outcome::Infeasible { .. } => infeasible,
                _ => Outcome::UNKNOWN,
            })
        }
        Outcome::Unbounded { .. } => Ok(Outcome::Infeasible { certificate: None }),
        outcome => Ok(outcome),
    }
}

struct Job<'a> {
    program: &'a Program,
    gap: Option<f64>,
    limit: &'a Limit,
}

fn failure(solver: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Solver, format!("{solver} failed: {cause}")).note("`Backend::Auto` may do better")
}

impl Job<'_> {
    fn is_integer(&self, j: usize) -> bool {
        self.gap.is_some() && self.program.integer[j]
    }

    fn state<S: good_lp::Solver<Model: WithTimeLimit>>(&self, solver: S) -> (S::Model, Vec<Variable>) {
        let program = self.program;
        let mut problem = ProblemVariables::new();
        let mut variables: Vec<Variable> = (0..program.variables())
            .map(|j| {
                let definition = variable().min(program.lower[j]).max(program.upper[j]);
                problem.add(if self.is_integer(j) { definition.integer() } else { definition })
            })
            .collect();
        // The offset rides on a fixed variable, so that the solver's relative gap is ours.
        variables.push(problem.add(variable().min(1).max(1)));
        let costs = program.cost.iter().chain([&program.offset]);
        let objective: Expression = costs.zip(&variables).map(|(&cost, &variable)| cost * variable).sum();
        let mut model = problem.minimise(objective).using(solver);
        for (cone, rows) in program.blocks() {
            let left: Expression = program.entries(rows.start).map(|(j, value)| value * variables[j]).sum();
            let side = -program.constants[rows.start];
            model.add_constraint(if cone == Cone::Zero(1) { left.eq(side) } else { left.geq(side) });
        }
        variables.pop();
        match self.limit.remaining() {
            Some(time) => (model.with_time_limit(time.as_secs_f64().min(1e9)), variables),
            None => (model, variables),
        }
    }

    /// Checks the solver's point against the program.
    fn outcome(&self, solver: &str, mut x: Vec<f64>, bound: f64, is_optimal: bool) -> Result<Outcome> {
        let program = self.program;
        for (j, x) in x.iter_mut().enumerate() {
            *x = if self.is_integer(j) { x.round() } else { x.max(program.lower[j]).min(program.upper[j]) };
        }
        if (Judge { program, units: &Units::natural(program) }).infeasibility(&x) > FEASIBLE {
            return Err(failure(solver, "its answer violates the constraints"));
        }
        let point = Point { objective: program.objective(&x), x, duals: None };
        let bound = bound.min(point.objective);
        Ok(if is_optimal { Outcome::Optimal { point, bound } } else { Outcome::Stopped { best: Some(point), bound } })
    }

    fn with_microlp(&self) -> Result<Outcome> {
        // microlp would cut such a variable off at 32 bits, and call the end optimal.
        let is_huge = |j: usize| self.program.lower[j].abs().max(self.program.upper[j].abs()) > f64::from(i32::MAX);
        if (0..self.program.variables()).any(|j| self.is_integer(j) && is_huge(j)) {
            return Err(Error::unsupported("`Backend::Microlp` needs bounds within 32 bits on every integer variable")
                .note("`Backend::Auto` does not"));
        }
        let (model, variables) = self.state(good_lp::microlp);
        let gap = 0.5 * self.gap.unwrap_or(0.0).min(1.0);
        match model.with_mip_gap(gap as f32).map_err(|error| failure("microlp", error))?.solve() {
            Ok(solution) => {
                let x = variables.iter().map(|&variable| solution.value(variable)).collect();
                let status = solution.status();
                let solution = solution.into_inner();
                let bound = match status {
                    SolutionStatus::Optimal => solution.objective(),
                    _ => solution.stats().best_bound.unwrap_or(f64::NEG_INFINITY),
                };
                self.outcome("microlp", x, bound, !matches!(status, SolutionStatus::TimeLimit))
            }
            Err(ResolutionError::Infeasible) => Ok(Outcome::Infeasible { certificate: None }),
            Err(ResolutionError::Unbounded) => Ok(Outcome::Unbounded { ray: None }),
            Err(_) if self.limit.stopped().is_some() => Ok(Outcome::UNKNOWN),
            Err(error) => Err(failure("microlp", error)),
        }
    }

    #[cfg(not(feature = "highs"))]
    fn with_highs(&self) -> Result<Outcome> {
        Err(Error::unsupported("`Backend::Highs` needs hedgerow's `highs` feature, which needs cmake and libclang"))
    }

    #[cfg(feature = "highs")]
    fn with_highs(&self) -> Result<Outcome> {
        use highs::{HighsModelStatus as Status, HighsSolutionStatus};

        let refused = |status| failure("HiGHS", format_args!("{status:?}"));
        let (model, variables) = self.state(good_lp::highs);
        let mut model = model.try_into_inner().map_err(|error| failure("HiGHS", error))?;
        let gap = 0.5 * self.gap.unwrap_or(0.0).min(1.0);
        model.set_option("mip_rel_gap", gap);
        model.set_option("mip_abs_gap", 0.01 * gap);
        model.set_option("mip_feasibility_tolerance", 1e-8);
        // `try_into_inner` drops the options that good_lp holds.
        self.limit.remaining().into_iter().for_each(|time| model.set_option("time_limit", time.as_secs_f64()));
        let solved = model.try_solve().map_err(refused)?;
        let is_optimal = match solved.status() {
            Status::Optimal => true,
            Status::Infeasible => return Ok(Outcome::Infeasible { certificate: None }),
            Status::Unbounded | Status::UnboundedOrInfeasible => return Ok(Outcome::Unbounded { ray: None }),
            Status::ReachedTimeLimit | Status::ReachedIterationLimit | Status::ReachedMemoryLimit => false,
            status => return Err(failure("HiGHS", format_args!("{status:?}"))),
        };
        let has_integers = (0..variables.len()).any(|j| self.is_integer(j));
        let bound =
            if has_integers { solved.double_info_value(c"mip_dual_bound").map_err(refused)? } else { -f64::INFINITY };
        if solved.primal_solution_status() != HighsSolutionStatus::Feasible {
            return Ok(Outcome::Stopped { best: None, bound });
        }
        let solution = solved.get_solution();
        let x = solution.columns()[..variables.len()].to_vec();
        if has_integers || !is_optimal {
            return self.outcome("HiGHS", x, bound, is_optimal);
        }
        let mut duals = solution.dual_rows().to_vec();
        for (_, rows) in self.program.cones().filter(|cone| matches!(cone.0, Cone::Nonnegative(_))) {
            duals[rows].iter_mut().for_each(|dual| *dual = dual.max(0.0));
        }
        let judge = Judge { program: self.program, units: &Units::natural(self.program) };
        let candidate = super::clarabel::Candidate::new(judge, x, duals);
        candidate
            .map(|found| found.into_outcome())
            .ok_or_else(|| failure("HiGHS", "its answer violates the constraints"))
    }
}
