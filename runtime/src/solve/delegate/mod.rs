//! A mixed-integer linear program in another solver's search: HiGHS's, or that of the solver which the user brings.
//!
//! Its point passes the gate. Its bound has no certificate, so a short search of our own tries to prove or refute that.
//! What is left is believed only for a well-scaled program, and the run then says whose word it rests on.

mod scaled;

use std::time::Duration;

use super::certify::{self, Gate};
use super::engine::{Call, Ending, Proposal};
use super::{Control, Ledger, Outcome, Program, reconciled, route, tree};
use crate::error::Result;
use crate::options::Backend;
use crate::solver::Reply;
use crate::tolerance::{Accuracy, SOLVED};
use scaled::Scaled;

/// How far a row may fail, and an integer be from a whole number, in HiGHS's search.
#[cfg(feature = "highs")]
pub(super) const FEASIBLE: f64 = 10.0 * crate::tolerance::ENGINE;
/// The same for a solver whose tolerances cannot be set. This is the usual default.
const USUALLY_FEASIBLE: f64 = 1e-6;
/// The most that the short search may take: some hundreds of nodes, and on a large program this time.
const SHORT: (usize, Duration) = (1000, Duration::from_secs(1));

/// What a search says of the scaled program.
pub(super) struct Claim {
    pub x: Option<Vec<f64>>,
    /// Infinite if it says that there is no point.
    pub bound: f64,
    /// Whether it ended by itself, and not at a limit.
    pub is_final: bool,
}

impl Claim {
    pub const INFEASIBLE: Self = Self { x: None, bound: f64::INFINITY, is_final: true };
}

/// One program on its way through both searches.
struct Delegation<'a> {
    program: &'a Program,
    best: &'a Ledger<Vec<f64>>,
    control: &'a Control,
    solver: &'static str,
    scaled: Scaled,
    is_credible: bool,
}

/// Our short search goes first, and HiGHS starts from the best point in the ledger.
#[cfg(feature = "highs")]
pub(super) fn to_highs(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    let first = tree::solve_integer(program, best, &short(control))?;
    if is_decided(&first, best, control) || control.stopped().is_some() {
        return Ok(first);
    }
    ask_highs(program, best, control)
}

#[cfg(feature = "highs")]
fn ask_highs(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    let work = Delegation::new(program, best, control, "HiGHS", FEASIBLE)?;
    let Scaled { program: scaled, units, objective, .. } = &work.scaled;
    let start: Option<Vec<f64>> = best.best().map(|(_, x)| x.iter().zip(units).map(|(x, unit)| x / unit).collect());
    // The long wait that the default limit allows is only for a first point. What is held back is for the checks.
    let patience = control.share(if work.is_credible { 0.98 } else { 0.5 });
    let limit =
        if work.is_credible { control.clone().within(control.remaining().mul_f64(0.98)) } else { patience.clone() };
    let absolute_gap = 0.5 * control.gap * super::gap_scale(0.0) / objective;
    match super::engine::Highs::search(scaled, start.as_deref(), absolute_gap, &patience, &limit) {
        Some(claim) => work.take_point(&claim).and_then(|()| work.conclude(&claim)),
        None => work.search(control),
    }
}

/// The solver goes first. It may never answer, so after half the time our search works beside it.
pub(super) fn to_brought(program: &Program, best: &Ledger<Vec<f64>>, control: &Control) -> Result<Outcome> {
    let name = control.solver.as_ref().map_or("", |solver| solver.name);
    let (work, rival) = (Delegation::new(program, best, control, name, USUALLY_FEASIBLE)?, control.clone().scoped());
    let Some(mut call) = Call::start(&work.scaled.program, control, Some(rival.clone())) else {
        return work.search(control);
    };
    let mut reply = call.wait(&control.share(0.5));
    if reply.is_none() {
        let ours = work.search(&rival)?;
        reply = call.wait(&control.clone().within(Duration::ZERO));
        if reply.is_none() || is_decided(&ours, best, control) {
            return Ok(ours);
        }
    }
    let claim = match reply {
        // good_lp gives no bound, so an optimum claims its own objective.
        Some(Reply::Optimal(x)) => Claim { bound: work.scaled.program.objective(&x), x: Some(x), is_final: true },
        Some(Reply::Point(x)) => Claim { x: Some(x), bound: f64::NEG_INFINITY, is_final: false },
        Some(Reply::Infeasible) => Claim::INFEASIBLE,
        _ => return work.search(control),
    };
    work.take_point(&claim)?;
    if work.would_believe(&claim) {
        let checked = work.search(&short(control))?;
        if is_decided(&checked, best, control) {
            work.note_refutation(&claim);
            return Ok(checked);
        }
    }
    work.conclude(&claim)
}

/// Its length is counted, so that on all but large programs the same claims are proven in every run.
fn short(control: &Control) -> Control {
    let mut short = control.share(0.25).within(SHORT.1).within_looks(SHORT.0);
    short.threads = 1;
    short
}

fn is_decided(outcome: &Outcome, best: &Ledger<Vec<f64>>, control: &Control) -> bool {
    let is_closed =
        best.has_answer() && (best.bound() >= best.cutoff() || control.closed(best.objective(), best.bound()));
    is_closed || outcome.is_infeasible() || outcome.ray().is_some()
}

impl<'a> Delegation<'a> {
    fn new(
        program: &'a Program,
        best: &'a Ledger<Vec<f64>>,
        control: &'a Control,
        solver: &'static str,
        tolerance: f64,
    ) -> Result<Self> {
        let scaled = Scaled::new(program, tolerance);
        let is_credible = scaled.is_tame && control.can_label() && is_bounded(program, control)?;
        Ok(Self { program, best, control, solver, scaled, is_credible })
    }

    /// Our own search, on our own engines.
    fn search(&self, control: &Control) -> Result<Outcome> {
        tree::solve_integer(self.program, self.best, &control.clone().with_backend(Backend::Auto))
    }

    /// Rounds the integers and solves for the rest. The gate sees the point itself first, in case no time is left.
    fn take_point(&self, claim: &Claim) -> Result<()> {
        let Some(x) = &claim.x else { return Ok(()) };
        let mut x: Vec<f64> = x.iter().zip(&self.scaled.units).map(|(x, unit)| x * unit).collect();
        let (mut fixed, whole) = (self.program.clone(), &self.scaled.program);
        for j in (0..x.len()).filter(|&j| self.program.integer[j]) {
            x[j] = x[j].round() + 0.0;
            (fixed.lower[j], fixed.upper[j]) = (x[j].max(whole.lower[j]), x[j].min(whole.upper[j]));
        }
        let mut gate = Gate::new(&fixed);
        gate.consider(Proposal::new(Ending::Stopped, x, Vec::new(), Accuracy::VERTEX));
        route::follow(&fixed, &mut gate, self.control.backend, self.control)?;
        let outcome = gate.finish();
        if outcome.is_infeasible() && claim.is_final {
            self.control.trust().blame(self.solver, "gave a point that breaks a constraint");
        }
        outcome.into_point().map(|point| self.best.offer(point.objective, || point.x));
        self.note_refutation(claim);
        Ok(())
    }

    fn bound(&self, claim: &Claim) -> f64 {
        claim.bound * self.scaled.objective
    }

    fn note_refutation(&self, claim: &Claim) {
        let is_refuted = self.best.has_answer()
            && claim.bound > f64::NEG_INFINITY
            && reconciled(self.bound(claim), self.best.objective()) == f64::NEG_INFINITY;
        if is_refuted && self.is_credible {
            let mut trust = self.control.trust();
            trust.is_refuted = true;
            trust.blame(self.solver, "made a claim that a checked point refutes");
        }
    }

    /// An optimum counts only if a checked point achieves it.
    fn would_believe(&self, claim: &Claim) -> bool {
        self.note_refutation(claim);
        let is_achieved = || {
            let gap = super::gap(self.best.objective(), self.bound(claim));
            self.best.has_answer() && gap <= self.control.gap.max(SOLVED)
        };
        let is_whole = claim.bound == f64::INFINITY || !claim.is_final || is_achieved();
        self.is_credible && claim.bound > f64::NEG_INFINITY && is_whole && !self.control.trust().is_refuted
    }

    /// Takes the solver's word where that may be done, and else leaves the proof to our search.
    fn conclude(&self, claim: &Claim) -> Result<Outcome> {
        if !self.would_believe(claim) {
            return self.search(self.control);
        }
        if self.best.raise(self.bound(claim)) {
            self.control.trust().take_word(self.solver, claim.bound);
        }
        Ok(certify::searched(self.best))
    }
}

/// Whether the relaxation is shown not to be unbounded. HiGHS's presolve takes that for granted, and good_lp's adapters
/// may call an unbounded program solved or infeasible.
fn is_bounded(program: &Program, control: &Control) -> Result<bool> {
    let end = |j: usize| if program.cost[j] > 0.0 { program.lower[j] } else { program.upper[j] };
    if (0..program.variables()).all(|j| program.cost[j] == 0.0 || end(j).is_finite()) {
        return Ok(true);
    }
    let mut gate = Gate::new(program);
    route::follow(program, &mut gate, control.backend, control)?;
    Ok(gate.finish().bound() > f64::NEG_INFINITY)
}

#[cfg(all(test, feature = "highs"))]
mod tests {
    use super::*;
    use crate::options::Options;

    #[test]
    fn the_word_of_highs_is_taken_only_where_it_can_be_labelled() -> Result<()> {
        // The last three items fill the room of 14, and are worth 21.
        let mut knapsack = Program::default();
        (0..4).for_each(|_| _ = knapsack.add_variable(0.0, 1.0));
        (knapsack.cost, knapsack.integer) = (vec![-8.0, -11.0, -6.0, -4.0], vec![true; 4]);
        knapsack.add_nonnegative([-5.0, -7.0, -4.0, -3.0].into_iter().enumerate(), 14.0);
        for (control, solver) in [(Control::new(&Options::new(), false), Some("HiGHS")), (Control::of_pass(), None)] {
            let best = Ledger::new(control.gap);
            let bound = ask_highs(&knapsack, &best, &control)?.bound();
            assert!(best.objective() == -21.0 && (bound + 21.0).abs() < 1e-2, "{bound}");
            assert_eq!(control.trust().reliance.map(|reliance| reliance.solver), solver);
        }
        Ok(())
    }
}
