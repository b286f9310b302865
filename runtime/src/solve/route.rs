//! The one place that picks engines. A route is a list of attempts, which ends as soon as the gate is satisfied.

use std::time::Duration;

use super::certify::Gate;
use super::engine::{
    Brought, Clarabel, Cold, Dense, Engine, Highs, Interior, Microlp, Precise, Proposal, Race, Simplex, Warm,
};
use super::outer::Outer;
use super::prepare::{Frame, Presolved};
use super::{Cone, Control, Ledger, Live, Outcome, Program, delegate, tree, watch};
use crate::error::{Error, Result};
use crate::options::Backend;
use crate::tolerance::{NEARLY_SOLVED, SOLVED};

/// The coordinates that an attempt is made in.
#[derive(Clone, Copy, Debug, PartialEq)]
enum View {
    /// As written if that is near the natural units, else those.
    Usual,
    Natural,
    /// As written, and from the first proposal, for a few times as long as the route has taken. Skipped where there is none.
    Onward,
    /// Around the last proposal. Skipped where there is none.
    Near,
}

type Attempt = (&'static dyn Engine, View);

/// Up to this many entries, the tableau in 256 bits is quicker than several other attempts.
const SMALL_TABLEAU: usize = 2500;
/// The nonzeros from which on an engine works under watch.
const WATCHED: usize = 10_000;
/// The attempts after which a gap of [`NEARLY_SOLVED`] will do.
const PATIENCE: usize = 2;

fn attempts(program: &Program, backend: Backend, control: &Control) -> Vec<Attempt> {
    let mut attempts: Vec<Attempt> = match backend {
        Backend::Microlp if control.solver.is_some() => vec![(&Brought, View::Natural)],
        Backend::Microlp => vec![(&Microlp, View::Natural)],
        Backend::Highs => vec![(&Highs, View::Natural)],
        Backend::Clarabel => vec![(&Clarabel::Usual, View::Usual)],
        Backend::Simplex => Vec::new(),
        Backend::Auto if program.is_linear() => Vec::new(),
        Backend::Auto => vec![(&Dense, View::Natural), (&Clarabel::Usual, View::Usual)],
    };
    let near: Attempt = (&Clarabel::Usual, View::Near);
    if !program.is_linear() {
        attempts.push(near);
        attempts.extend((!is_small(program)).then_some::<Attempt>((&Outer(1.0, 60), View::Onward)));
        attempts.extend::<[Attempt; 9]>([
            (&Clarabel::Precise, View::Near),
            near,
            near,
            near,
            (&Outer(1.0, 60), View::Near),
            near,
            (&Outer(1e5, 60), View::Natural),
            near,
            near,
        ]);
        attempts.extend::<[Attempt; 2]>([(&Clarabel::Cautious, View::Near), (&Outer(1.0, 400), View::Natural)]);
    } else if program.rows() * program.variables() <= SMALL_TABLEAU {
        attempts.extend::<[Attempt; 2]>([(&Cold, View::Natural), (&Precise, View::Natural)]);
    } else if backend == Backend::Simplex || is_small(program) {
        attempts.extend::<[Attempt; 4]>([
            (&Cold, View::Natural),
            (&Cold, View::Near),
            (&Interior, View::Natural),
            (&Precise, View::Natural),
        ]);
    } else {
        attempts.extend::<[Attempt; 8]>([
            (&Race, View::Natural),
            (&Cold, View::Onward),
            (&Interior, View::Near),
            (&Clarabel::Usual, View::Usual),
            near,
            (&Cold, View::Natural),
            (&Cold, View::Near),
            (&Precise, View::Natural),
        ]);
    }
    attempts.extend([(&Clarabel::Precise as &dyn Engine, View::Usual), near, (&Clarabel::Cautious, View::Usual), near]);
    attempts
}

/// The simplex method takes a few pivots for each tight row, and a pivot reads the kernel and the matrix.
fn is_small(program: &Program) -> bool {
    let order = program.variables().min(program.rows());
    order.saturating_mul(order * order / 8 + program.nonzeros()) < 20_000_000
}

/// Whether the program is one for our simplex method to keep alive.
fn stays_warm(program: &Program, backend: Backend) -> bool {
    matches!(backend, Backend::Auto | Backend::Simplex) && Cold.takes(program)
}

/// The engine to keep alive for a program that is solved many times, if any suits it.
pub(super) fn warm_engine(program: &Program, backend: Backend) -> Option<Warm> {
    let units = || Frame::fitted(program).variables;
    #[cfg(feature = "highs")]
    if backend == Backend::Highs && Highs.takes(program) {
        return Some(Warm::Highs(super::engine::Kept::new(program, &units())));
    }
    stays_warm(program, backend).then(|| Warm::Own(Simplex::new(program, &units())))
}

/// The one choice of who searches a program with integers. `best` may hold a point to start from.
fn search(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    match control.backend {
        _ if !program.is_linear() => tree::solve_integer(program, best, control),
        _ if control.solver.is_some() => delegate::to_brought(program, best, control),
        #[cfg(feature = "highs")]
        Backend::Highs => delegate::to_highs(program, best, control),
        _ => tree::solve_integer(program, best, control),
    }
}

/// The interior-point method's proposal for a linear program, from which a simplex method can start.
pub(super) fn inside(program: &Program, control: &Control) -> Option<Proposal> {
    let presolved = Presolved::new(program);
    let (small, frame) = (&presolved.program, Frame::natural(&presolved.program));
    let proposal = Interior.takes(small).then(|| propose(&Interior, frame.apply(small), None, control));
    Some(presolved.restore(&frame.restore(proposal?.ok()??)))
}

/// Solves any program, on the back end that `control` names or those that suit it.
pub(crate) fn solve(program: &Program, control: &Control) -> Result<Outcome> {
    solve_from(program, &[], &Ledger::new(control.gap), control)
}

/// The same, where a search first tries the integers of `start`, if that has a value for each variable. `best` says what
/// it need not look for, and what it may settle for.
pub(crate) fn solve_from(
    program: &Program,
    start: &[f64],
    best: &Ledger<Vec<f64>>,
    control: &Control,
) -> Result<Outcome> {
    if control.backend == Backend::Highs {
        Highs::require()?;
    }
    if control.solver.is_some() && !program.is_linear() {
        solve_from(program, start, best, &control.clone().with_backend(Backend::Auto))
    } else if program.has_integers() {
        if start.len() == program.variables() {
            tree::try_integers(program, start, best, control)?;
        }
        search(program, best, control)
    } else if stays_warm(program, control.backend) && is_small(program) {
        Live::new(program.clone(), control.backend).solve(control)
    } else {
        let mut gate = Gate::new(program);
        follow(program, &mut gate, control.backend, control)?;
        Ok(gate.finish())
    }
}

/// An engine cannot be stopped inside an ordering or another project's factorization, which a large program makes long.
fn propose(
    engine: &'static dyn Engine,
    program: Program,
    start: Option<Proposal>,
    control: &Control,
) -> Result<Option<Proposal>> {
    let is_quick =
        program.nonzeros() < WATCHED && program.cones().all(|(cone, _)| !matches!(cone, Cone::Semidefinite(_)));
    let work = move |control: &Control| match &start {
        Some(start) => engine.propose_from(&program, start, control),
        None => engine.propose(&program, control),
    };
    if is_quick { work(control) } else { watch(control, || Duration::from_millis(30), work).unwrap_or(Ok(None)) }
}

/// Makes attempts on the program, with its integrality ignored, until the gate is satisfied.
pub(super) fn follow(program: &Program, gate: &mut Gate<'_>, backend: Backend, control: &Control) -> Result<()> {
    let backend = if control.solver.is_some() && !program.is_linear() { Backend::Auto } else { backend };
    if !program.is_linear() && !matches!(backend, Backend::Auto | Backend::Clarabel) {
        let message = format!("`Backend::{backend:?}` takes linear programs only, and this one has cones or squares");
        return Err(Error::unsupported(message).note("`Backend::Auto` and `Backend::Clarabel` take it"));
    }
    if control.stopped().is_some() && program.nonzeros() >= WATCHED {
        return Ok(());
    }
    let presolved = Presolved::new(program);
    presolved.proposal().into_iter().for_each(|proposal| gate.consider(proposal));
    let (small, mut last, mut made) = (&presolved.program, None::<Proposal>, 0);
    let (natural, mut first, begun) = (Frame::natural(small), None, control.elapsed());
    for (engine, view) in attempts(small, backend, control).into_iter().filter(|attempt| attempt.0.takes(small)) {
        if gate.is_settled(if made < PATIENCE { SOLVED } else { NEARLY_SOLVED }) || control.stopped().is_some() {
            break;
        }
        if gate.has_ray() {
            let feasibility = program.without_objective();
            let mut other = Gate::new(&feasibility);
            follow(&feasibility, &mut other, backend, control)?;
            gate.absorb(other.finish());
            break;
        }
        let frame = match (view, &last) {
            (View::Usual, _) if natural.is_moderate() => Frame::as_written(small),
            (View::Usual | View::Natural, _) => natural.clone(),
            (View::Onward, _) => {
                let limit = control.clone().within(4 * (control.elapsed() - begun));
                let onward = first.take().map(|start| propose(engine, small.clone(), Some(start), &limit));
                onward
                    .transpose()?
                    .flatten()
                    .into_iter()
                    .for_each(|proposal| gate.consider(presolved.restore(&proposal)));
                continue;
            }
            (View::Near, Some(last)) => {
                Frame::near(small, last, &natural, made > 1 && made % 2 == 1 && gate.has_point())
            }
            (View::Near, None) => continue,
        };
        made += 1;
        let Some(proposal) = propose(engine, frame.apply(small), None, control)? else { continue };
        let proposal = frame.restore(proposal);
        gate.consider(presolved.restore(&proposal));
        first = first.or_else(|| (made == 1).then(|| proposal.clone()));
        last = Some(proposal)
            .filter(|proposal| proposal.x.iter().chain(&proposal.duals).all(|value| value.abs() < 1e60))
            .or(last);
    }
    Ok(())
}
