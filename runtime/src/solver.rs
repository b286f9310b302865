//! A solver of good_lp that the user brings, with its type erased.

use std::any::Any;
use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use good_lp::variable::UnsolvedProblem;
use good_lp::{Constraint, ResolutionError, Solution, SolutionStatus, SolverModel, Variable, WithTimeLimit};

/// A linear program in good_lp's terms.
pub(crate) struct Question {
    pub problem: UnsolvedProblem,
    pub variables: Vec<Variable>,
    pub rows: Vec<Constraint>,
}

/// What a solver says. None of it is checked.
pub(crate) enum Reply {
    Optimal(Vec<f64>),
    /// It stopped at a limit of its own.
    Point(Vec<f64>),
    Infeasible,
    Unbounded,
    Failed(String),
    Panicked,
}

type Ask = dyn Fn(Question, Duration) -> Reply + Send + Sync;

/// Clones share the solver.
#[derive(Clone)]
pub(crate) struct Solver {
    pub name: &'static str,
    ask: Arc<Ask>,
    /// The calls that were given up on.
    overdue: Arc<Mutex<Vec<JoinHandle<()>>>>,
}

/// A solver's panic leaves nothing of ours half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Solver {
    pub fn new<S: good_lp::Solver + Send + 'static>(solver: S) -> Self {
        // The trait has no time limit, so only the solver whose type is known here can be told of one.
        let ask: Arc<Ask> = if solver.type_id() == good_lp::microlp.type_id() {
            Arc::new(|question, time| {
                reply(question, |problem| good_lp::microlp(problem).with_time_limit(time.as_secs_f64().min(1e9)))
            })
        } else {
            let solver = Mutex::new(solver);
            Arc::new(move |question, _| reply(question, |problem| lock(&solver).create_model(problem)))
        };
        Self { name: catch_unwind(S::name).unwrap_or("an unnamed solver"), ask, overdue: Arc::default() }
    }

    /// It may take any time, whatever `time` says.
    pub fn ask(&self, question: Question, time: Duration) -> Reply {
        catch_unwind(AssertUnwindSafe(|| (self.ask)(question, time))).unwrap_or(Reply::Panicked)
    }

    pub fn leave_behind(&self, call: JoinHandle<()>) {
        lock(&self.overdue).push(call);
    }

    /// Whether a call that was given up on still runs. More would pile up, or wait for a lock that it holds.
    pub fn is_overdue(&self) -> bool {
        let mut calls = lock(&self.overdue);
        calls.retain(|call| !call.is_finished());
        !calls.is_empty()
    }
}

fn reply<M: SolverModel + 'static>(question: Question, create: impl FnOnce(UnsolvedProblem) -> M) -> Reply {
    let Question { problem, variables, rows } = question;
    match create(problem).with_all(rows).solve() {
        Ok(solution) => {
            let x: Vec<f64> = variables.into_iter().map(|variable| solution.value(variable)).collect();
            match solution.status() {
                _ if x.iter().any(|value| !value.is_finite()) => Reply::Failed("its point is not finite".into()),
                SolutionStatus::Optimal => Reply::Optimal(x),
                _ => Reply::Point(x),
            }
        }
        Err(error) => {
            // An error of another type may wrap good_lp's. The count keeps a chain that loops from hanging.
            let causes = std::iter::successors(Some(&error as &(dyn Error + 'static)), |&error| error.source());
            match causes.take(16).find_map(|cause| cause.downcast_ref()) {
                Some(ResolutionError::Infeasible) => Reply::Infeasible,
                Some(ResolutionError::Unbounded) => Reply::Unbounded,
                _ => Reply::Failed(error.to_string()),
            }
        }
    }
}
