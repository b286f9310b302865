//! The solver of good_lp that the user brings. good_lp's traits promise only a point, so each certificate is asked for
//! as the point of another linear program. The gate then proves all of it, and nothing rests on the solver.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

use good_lp::{Expression, ProblemVariables};

use super::{Ending, Engine, Proposal, STACK};
use crate::error::Result;
use crate::solve::{Cone, Control, Program};
use crate::solver::{Question, Reply, Solver};
use crate::tolerance::Accuracy;

/// How often a caller that waits looks at the deadline.
const GLANCE: Duration = Duration::from_millis(5);

/// The linear program with its integrality, and without its offset.
pub(super) fn question(program: &Program) -> Question {
    let mut problem = ProblemVariables::new();
    let add = |j: usize| {
        let variable = good_lp::variable().min(program.lower[j]).max(program.upper[j]);
        problem.add(if program.integer[j] { variable.integer() } else { variable })
    };
    let variables: Vec<_> = (0..program.variables()).map(add).collect();
    let objective: Expression = program.cost.iter().zip(&variables).map(|(&cost, &variable)| cost * variable).sum();
    let rows = program.blocks().map(|(cone, rows)| {
        let (mut left, side) = (Expression::default(), -program.constants[rows.start]);
        program.entries(rows.start).for_each(|(j, value)| left.add_mul(value, variables[j]));
        if cone == Cone::Zero(1) { left.eq(side) } else { left.geq(side) }
    });
    Question { problem: problem.minimise(objective), rows: rows.collect(), variables }
}

/// A solve on a thread of its own, since the solver may never look at a clock. Dropping it leaves the thread behind.
pub(in crate::solve) struct Call {
    solver: Solver,
    has_integers: bool,
    replies: Receiver<Reply>,
    /// `None` once the reply is taken.
    thread: Option<JoinHandle<()>>,
}

impl Call {
    /// `None` where the solver is not to be asked. `rival` has its scope ended by a reply that claims to be final.
    pub fn start(program: &Program, control: &Control, rival: Option<Control>) -> Option<Self> {
        let (solver, has_integers) = (control.solver.clone()?, program.has_integers());
        let has_panicked = control.trust().has_panicked[usize::from(has_integers)];
        if has_panicked || control.stopped().is_some() || program.variables() == 0 || program.has_crossed_bounds() {
            return None;
        } else if solver.is_overdue() {
            control.trust().blame(solver.name, "was still busy with a program whose time had run out");
            return None;
        }
        let ((sender, replies), own, program) = (mpsc::channel(), solver.clone(), program.clone());
        let time = control.remaining().mul_f64(0.9);
        let work = move || {
            let reply = own.ask(question(&program), time);
            let is_final = matches!(reply, Reply::Optimal(_) | Reply::Infeasible);
            // A reply that comes too late has no one to go to.
            let _ = sender.send(reply);
            rival.iter().filter(|_| is_final).for_each(Control::end_scope);
        };
        let thread = std::thread::Builder::new().stack_size(STACK).spawn(work).ok()?;
        Some(Self { solver, has_integers, replies, thread: Some(thread) })
    }

    /// The reply, if it is there by the time that `control` stops.
    pub fn wait(&mut self, control: &Control) -> Option<Reply> {
        let reply = loop {
            match self.replies.recv_timeout(GLANCE.min(control.remaining())) {
                Ok(reply) => break reply,
                Err(RecvTimeoutError::Disconnected) => break Reply::Panicked,
                Err(RecvTimeoutError::Timeout) if control.stopped().is_some() => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        self.thread = None;
        let (mut trust, name) = (control.trust(), self.solver.name);
        match &reply {
            Reply::Failed(cause) => trust.blame(name, format_args!("failed: {cause}")),
            Reply::Panicked => {
                trust.has_panicked[usize::from(self.has_integers)] = true;
                trust.blame(name, "panicked");
            }
            _ => {}
        }
        Some(reply)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.thread.take().into_iter().for_each(|thread| self.solver.leave_behind(thread));
    }
}

pub(in crate::solve) struct Brought;

impl Engine for Brought {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        // The other half is for our engines, should it never answer.
        let control = &control.share(0.5);
        let program = &Program { integer: vec![false; program.variables()], ..program.clone() };
        let proposal = |ending, x, duals| Proposal::new(ending, x, duals, Accuracy::VERTEX);
        let nowhere = || vec![0.0; program.variables()];
        let conflict = || {
            let mut duals = descent(program.without_objective().dual().into_conic(), control)?;
            duals.truncate(program.rows());
            Some(proposal(Ending::Conflict, nowhere(), duals))
        };
        let ray = || {
            let ray = descent(program.clone(), control)?;
            Some(Proposal { ray, ..proposal(Ending::Ray, nowhere(), Vec::new()) })
        };
        // Some adapters call an unbounded program solved, and some call it infeasible.
        Ok(match ask(program, control) {
            Some(Reply::Optimal(x)) if !program.has_objective() => Some(proposal(Ending::Optimum, x, Vec::new())),
            Some(Reply::Optimal(x)) => match prices(program, control) {
                Some(duals) => Some(proposal(Ending::Optimum, x, duals)),
                None => ray().or(Some(proposal(Ending::Optimum, x, Vec::new()))),
            },
            Some(Reply::Point(x)) => Some(proposal(Ending::Stopped, x, Vec::new())),
            Some(Reply::Infeasible) => conflict().or_else(ray),
            Some(Reply::Unbounded) => ray().or_else(conflict),
            Some(Reply::Failed(_) | Reply::Panicked) | None => None,
        })
    }
}

fn ask(program: &Program, control: &Control) -> Option<Reply> {
    Call::start(program, control, None)?.wait(control)
}

/// The duals of the rows, which are the first variables of the dual program.
fn prices(program: &Program, control: &Control) -> Option<Vec<f64>> {
    if program.rows() == 0 {
        return Some(Vec::new());
    }
    let Reply::Optimal(mut duals) = ask(&program.dual().into_conic(), control)? else { return None };
    duals.truncate(program.rows());
    Some(duals)
}

/// A direction within the unit box that the rows and bounds allow without end, and along which the objective falls.
fn descent(mut program: Program, control: &Control) -> Option<Vec<f64>> {
    for end in program.lower.iter_mut().chain(&mut program.upper) {
        *end = if end.is_finite() { 0.0 } else { end.signum() };
    }
    program.constants.fill(0.0);
    program.offset = 0.0;
    let Reply::Optimal(direction) = ask(&program, control)? else { return None };
    (program.objective(&direction) < -crate::tolerance::ENGINE).then_some(direction)
}
