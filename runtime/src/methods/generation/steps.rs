//! Scenario generation as steps of a plan, which may pause it for others and take it up again.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use super::{Generation, Style};
use crate::conic::Scenario;
use crate::deadline::lasting;
use crate::error::Result;
use crate::ir::{Model, Symbol};
use crate::methods::step::{Findings, Found, Step};
use crate::methods::worst::Proof;
use crate::options::{Method, Stop};
use crate::reformulate::{partial_counterpart, pieces};
use crate::solve::Control;

/// How many scenarios a turn takes from the store.
const HANDED_OVER: usize = 4;

/// Refuses a model that has more than two stages, or a second stage that the method cannot search, as `Unsupported`.
pub(crate) fn exact_search(model: &Model, method: Method) -> Result<Generation> {
    pieces(model)?;
    Generation::new(&partial_counterpart(model)?, method)
}

/// A search, and how it ended once it has.
pub(crate) struct Turns(RefCell<(Generation, Option<Stop>)>);

impl Turns {
    pub fn new(generation: Generation) -> Rc<Self> {
        Rc::new(Self(RefCell::new((generation, None))))
    }

    /// The search in the other style, which on some large models raises the bound sooner. `None` for a model with no
    /// decisions, whose search has no master.
    pub fn other_style(&self) -> Result<Option<Rc<Self>>> {
        let own = &self.0.borrow().0;
        let method = if own.style == Style::Cuts { Method::Ccg } else { Method::Benders };
        own.has_master().then(|| Generation::new(&own.model, method).map(Self::new)).transpose()
    }

    /// A turn that is not expected to close the gap. It tries no proof, and ends with the round that passes this time,
    /// or this share of its own.
    pub fn brief(self: &Rc<Self>, time: Duration, share: f64) -> Step {
        self.turn("a few rounds give a bound, and scenarios to start from".into(), Some((time, share)), false)
    }

    /// A first turn for a model with balances. It pauses soon, unless its rounds come with guarantees of their own.
    pub fn early(self: &Rc<Self>) -> Step {
        let purpose = "a master problem on the known scenarios gives the bound. A policy in which each variable follows \
                       its own balance gives each plan a guarantee, and a search that splits into cells the proof";
        self.turn(purpose.into(), Some((Duration::from_secs(1), 0.05)), true)
    }

    /// A first turn from an earlier solution, which may close the gap before a rule has found a first guarantee.
    pub fn warm(self: &Rc<Self>) -> Step {
        let purpose = "the master starts with the scenarios and the decisions of the earlier solution";
        self.turn(purpose.into(), Some((Duration::from_secs(1), 0.1)), true)
    }

    pub fn first(self: &Rc<Self>) -> Step {
        let generation = &self.0.borrow().0;
        let nested = generation.parts.iter().filter_map(|part| Some(part.nested.as_ref()?.describe().into()));
        let mut proofs: Vec<String> = generation.oracles().map(describe).chain(nested).collect();
        proofs.sort();
        proofs.dedup();
        self.turn(format!(
            "a master problem on the known scenarios gives the bound, and local search finds more scenarios. What the \
             decisions achieve is proven by {}",
            proofs.join(", and by ")
        ), None, true)
    }

    pub fn again(self: &Rc<Self>) -> Step {
        self.turn("it goes on, with the best answer and the scenarios so far".into(), None, true)
    }

    fn turn(self: &Rc<Self>, purpose: String, pause: Option<(Duration, f64)>, proves: bool) -> Step {
        let (turns, name) = (self.clone(), self.0.borrow().0.name);
        Step::new(name, purpose, move |findings, control| {
            let (generation, ending) = &mut *turns.0.borrow_mut();
            if let Some(stop) = *ending {
                return Ok(stop);
            }
            generation.pause =
                pause.map_or(Duration::MAX, |(time, share)| time.min(control.remaining().mul_f64(share)));
            let stop = generation.resume(proves, findings, control);
            let is_paused = control.stopped().is_some() || matches!(stop, Ok(Stop::TimeLimit));
            *ending = (!is_paused).then(|| stop.clone().unwrap_or(Stop::MethodExhausted));
            if !findings.is_closed(control) {
                generation.share_scenarios(findings);
            }
            stop
        })
    }
}

fn describe(oracle: &crate::methods::worst::Oracle) -> String {
    match (oracle.proof, oracle.vertices()) {
        (Proof::Vertices, Some(vertices)) => {
            format!("solving the second stage at {} vertices of the set", vertices.len())
        }
        (Proof::Envelope, _) => {
            "a polyhedron around the set, cut down at its worst corner, in the few linear forms that matter".into()
        }
        (Proof::Secants, _) => {
            "branch-and-bound on the prices of the second stage, with secants of the set's dual norm".into()
        }
        _ => "branch-and-bound on the products of the second stage's prices with the parameters".into(),
    }
}

impl Generation {
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// A model with no decisions is one search for the worst case, which starts anew at each turn.
    pub fn has_master(&self) -> bool {
        self.model.symbols.iter().any(Symbol::is_decision)
    }

    /// Whether a round proves what its decisions achieve at little cost.
    pub fn proves_quickly(&self) -> bool {
        self.oracles().all(|oracle| oracle.proof == Proof::Vertices || oracle.forms.is_some_and(|forms| forms <= 8))
    }

    /// A value for each symbol here, from an answer to `model`, which this search's model extends.
    pub fn decisions_of(&self, model: &Model, found: &Found) -> Vec<f64> {
        let mut values = found.values[..model.symbols.len()].to_vec();
        values.resize(self.model.symbols.len(), 0.0);
        values
    }

    /// The best answer, if it is to a restriction of this search's model.
    pub(super) fn rival(&self, findings: &Findings) -> Option<Found> {
        findings.best().map(|best| best.1).filter(|best| best.model.steps().any(|step| step.parent.is(&self.model)))
    }

    /// Runs, with the newest scenarios of other steps as further starts for its next local search.
    fn resume(&mut self, proves: bool, findings: &Findings, control: &Control) -> Result<Stop> {
        let hints: Vec<Scenario> = findings.store().scenarios().iter().take(HANDED_OVER).cloned().collect();
        self.parts.iter_mut().filter(|part| part.piece.region == 0).for_each(|part| part.hints = hints.clone());
        let stop = self.run(proves, findings, control)?;
        if proves && stop == Stop::MethodExhausted && !self.is_nested() {
            self.retreat(findings, control)?;
            return Ok(control.ending(findings.objective(), findings.bound()));
        }
        Ok(stop)
    }

    fn share_scenarios(&mut self, findings: &Findings) {
        let Ok(geometry) = lasting(|| self.geometries.get(&self.model, 0)) else { return };
        let parts = self.parts.iter().filter(|part| part.piece.region == 0);
        let latest = parts.flat_map(|part| part.scenarios.iter().rev().take(64));
        findings.store().add(latest.filter_map(|scenario| geometry.complete(scenario).ok()));
    }
}
