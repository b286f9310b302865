//! States a problem, solves it, and compares what is claimed with the truth. Values are those of the minimization.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use hedgerow::Solution;
use hedgerow::prelude::*;

use crate::problem::{INFINITY, Problem, Stage, Truth, scale};

const OBJECTIVE_SLACK: f64 = 2e-5;
const ROW_SLACK: f64 = 1e-6;

pub enum Verdict {
    Optimal,
    Infeasible,
    Unbounded,
    Undecided(String),
    /// It needs cones, and the backend takes linear programs only.
    Refused,
    /// Undecided when the time ran out, which says more of the machine than of the numbers.
    Stopped(String),
    False(String),
}

/// Each handle comes with the columns that it holds.
struct Stated {
    model: Model,
    decisions: Vec<(Var<Vector>, Vec<usize>)>,
    recourse: Vec<(Recourse<Vector>, Vec<usize>)>,
}

/// The continuous and the integer vector of a stage.
fn variables(problem: &Problem, stage: Stage, names: [&str; 2]) -> Vec<(Variable<Vector>, Vec<usize>)> {
    let columns = &problem.columns;
    let vector = |is_integer: bool| {
        let held: Vec<usize> = (0..columns.len())
            .filter(|&at| (columns[at].stage, columns[at].is_integer) == (stage, is_integer))
            .collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            held.iter().map(|&at| (columns[at].lower, columns[at].upper)).unzip();
        let variable = Variable::vector(names[usize::from(is_integer)], held.len()).at_least(lower).at_most(upper);
        (!held.is_empty()).then(|| (if is_integer { variable.integer() } else { variable }, held))
    };
    [false, true].into_iter().filter_map(vector).collect()
}

fn state(problem: &Problem) -> Result<Stated, Error> {
    let mut builder = Builder::new();
    let (mut decisions, mut recourse) = (Vec::new(), Vec::new());
    let mut unknowns = vec![Expression::from(0); problem.columns.len()];
    for (variable, held) in variables(problem, Stage::Decision, ["x", "k"]) {
        let handle = builder.var(variable);
        held.iter().enumerate().for_each(|(place, &at)| unknowns[at] = handle.at(place));
        decisions.push((handle, held));
    }
    let statements = |builder: &mut Builder, unknowns: &[Expression]| {
        for row in &problem.rows {
            let left = row.form.expression(unknowns);
            builder.constrain(match (row.is_equality, problem.is_negated) {
                (true, _) => left.equals(0),
                (false, false) => left.at_most(0),
                (false, true) => (-left).at_least(0),
            });
        }
        let cost = problem.cost.expression(unknowns);
        if problem.is_negated { builder.maximize(-cost) } else { builder.minimize(cost) }
    };
    match &problem.region {
        None => statements(&mut builder, &unknowns),
        Some(region) => builder.forall("u", &region.set(), |builder, u| {
            (0..region.center.len()).for_each(|at| unknowns[at] = u.at(at));
            for (variable, held) in variables(problem, Stage::Recourse, ["y", "z"]) {
                let handle = builder.exists(variable, [u]);
                held.iter().enumerate().for_each(|(place, &at)| unknowns[at] = handle.at(place));
                recourse.push((handle, held));
            }
            statements(builder, &unknowns);
        }),
    }
    Ok(Stated { model: builder.finish()?, decisions, recourse })
}

/// What is wrong with a point that is said to cost at most `objective`.
fn fault(problem: &Problem, point: &[f64], objective: f64) -> Option<String> {
    let holds = |excess: f64, size: f64| excess <= 0.0 || (excess.is_finite() && excess <= ROW_SLACK * size);
    for (at, (column, &value)) in problem.columns.iter().zip(point).enumerate() {
        let is_inside = holds(column.lower - value, column.lower.abs() + value.abs())
            && holds(value - column.upper, column.upper.abs() + value.abs());
        if !is_inside || (column.is_integer && (value - value.round()).abs() > ROW_SLACK) {
            return Some(format!("v{at} = {value:?} is outside its domain"));
        }
    }
    // An integer is judged as the whole number that it stands for.
    let rounded = problem.columns.iter().zip(point).map(|(column, &v)| if column.is_integer { v.round() } else { v });
    let point: Vec<f64> = rounded.collect();
    for (at, row) in problem.rows.iter().enumerate() {
        let (value, size) = (row.form.value(&point), row.form.size(&point));
        if !holds(if row.is_equality { value.abs() } else { value }, size) {
            return Some(format!("row {at} is broken by {value:e} in terms of {size:e}"));
        }
    }
    let cost = problem.cost.value(&point);
    let is_reached = holds(cost - objective - OBJECTIVE_SLACK * scale(objective), problem.cost.size(&point));
    (!is_reached).then(|| format!("the decisions cost {cost:?}"))
}

/// Runs the answer through scenarios, and gives the first fault.
fn replay(problem: &Problem, stated: &Stated, solution: &Solution, objective: f64) -> Result<Option<String>, Error> {
    let mut point = vec![0.0; problem.columns.len()];
    for (handle, held) in &stated.decisions {
        held.iter().zip(solution.try_value(handle)?.iter()).for_each(|(&at, &value)| point[at] = value);
    }
    let Some(region) = &problem.region else { return Ok(fault(problem, &point, objective)) };
    let (count, mut scenarios) = (region.center.len(), problem.scenarios.clone());
    if stated.recourse.is_empty() {
        point[..count].copy_from_slice(&region.center);
        scenarios.extend(problem.forms().map(|form| region.extreme(&form.gradient(&point)[..count])));
    }
    for scenario in scenarios {
        point[..count].copy_from_slice(&scenario);
        for (handle, held) in &stated.recourse {
            held.iter().zip(solution.policy(handle).at(&scenario)?.iter()).for_each(|(&at, &value)| point[at] = value);
        }
        if let Some(fault) = fault(problem, &point, objective) {
            return Ok(Some(format!("{fault} in the scenario {scenario:?}")));
        }
    }
    Ok(None)
}

/// An error that is not the truth either claims nothing or is false.
fn refusal(error: &Error, when: &str) -> Verdict {
    let reason = format!("{when}{:?}: {error}", error.kind());
    match error.kind() {
        ErrorKind::Unsupported if reason.contains("takes linear programs only") => Verdict::Refused,
        ErrorKind::Limit if reason.contains("was stopped") => Verdict::Stopped(reason),
        ErrorKind::Solver | ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::TooLarge => {
            Verdict::Undecided(reason)
        }
        _ => Verdict::False(reason),
    }
}

/// The backend or the solver of good_lp that `HEDGEROW_ENGINE` names.
pub fn engine() -> Options {
    match std::env::var("HEDGEROW_ENGINE").as_deref().unwrap_or("auto") {
        "good_lp::microlp" => Options::new().solver(hedgerow::good_lp::microlp),
        #[cfg(feature = "cbc")]
        "good_lp::coin_cbc" => Options::new().solver(hedgerow::good_lp::coin_cbc),
        name => Options::new().backend(name.parse().expect("a backend, or a solver of good_lp in this build")),
    }
}

fn attempt(problem: &Problem, truth: Truth) -> Verdict {
    let stated = match state(problem) {
        Ok(stated) => stated,
        Err(error) => return refusal(&error, "in stating, "),
    };
    let sign = if problem.is_negated { -1.0 } else { 1.0 };
    let (least, most) = match truth {
        Truth::Optimum(value) => (value - OBJECTIVE_SLACK * scale(value), value + OBJECTIVE_SLACK * scale(value)),
        Truth::Infeasible => (INFINITY, INFINITY),
        Truth::Unbounded => (-INFINITY, -INFINITY),
    };
    let solution = match stated.model.solve_with(engine().threads(1).time_limit(Duration::from_secs(1))) {
        Ok(solution) => solution,
        Err(error) => {
            return match (error.kind(), truth, error.bound()) {
                (ErrorKind::Infeasible, Truth::Infeasible, _) => Verdict::Infeasible,
                (ErrorKind::Unbounded, Truth::Unbounded, _) => Verdict::Unbounded,
                (ErrorKind::Limit, _, Some(bound)) if sign * bound > most => {
                    Verdict::False(format!("Limit with the bound {:?}", sign * bound))
                }
                _ => refusal(&error, ""),
            };
        }
    };
    let (objective, bound) = (sign * solution.objective(), sign * solution.bound());
    let is_optimal = solution.status() == Status::Optimal;
    let claim = format!("{:?} {objective:?} with the bound {bound:?}", solution.status());
    // `Optimal` claims the default gap of 1e-4, whatever the bound says.
    let is_near = objective <= most + 1e-4 * scale(objective);
    let is_true = truth != Truth::Infeasible && objective >= least && bound <= most && (is_near || !is_optimal);
    if !is_true {
        return Verdict::False(claim);
    }
    if let Some(check) = solution.verify().ok().filter(|check| !check.is_met()) {
        return Verdict::False(format!("{claim}, but `verify` says {check}"));
    }
    match replay(problem, &stated, &solution, objective) {
        Err(error) => refusal(&error, &format!("{claim}, but its decisions give ")),
        Ok(Some(fault)) => Verdict::False(format!("{claim}, but {fault}")),
        Ok(None) if is_optimal => Verdict::Optimal,
        Ok(None) if solution.stop() == Stop::TimeLimit => Verdict::Stopped(claim),
        Ok(None) => Verdict::Undecided(claim),
    }
}

pub fn judge(problem: &Problem, truth: Truth) -> Verdict {
    catch_unwind(AssertUnwindSafe(|| attempt(problem, truth))).unwrap_or(Verdict::False("a panic".into()))
}
