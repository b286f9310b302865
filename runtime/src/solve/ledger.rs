//! The best answer and the best bound of a run, shared between its steps and its threads. Everything here minimizes.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::tolerance::{AGREEMENT, LEAST_GAP};

/// What gaps are relative to.
pub(crate) fn gap_scale(objective: f64) -> f64 {
    objective.abs().max(0.01)
}

/// The relative distance from `objective` down to `bound`.
pub(crate) fn gap(objective: f64, bound: f64) -> f64 {
    if bound >= objective {
        0.0
    } else if objective.is_finite() {
        (objective - bound) / gap_scale(objective)
    } else {
        f64::INFINITY
    }
}

/// The bound that may be claimed beside an achieved objective. One that passes it by more than the tolerances is a
/// fault, and is dropped: cutting it down to the objective would call a mere guess optimal.
pub(crate) fn reconciled(bound: f64, objective: f64) -> f64 {
    if bound - objective > AGREEMENT * objective.abs().max(0.1) { f64::NEG_INFINITY } else { bound.min(objective) }
}

pub(crate) struct Ledger<A> {
    gap: f64,
    /// The bits of the best objective, which can be read without the lock.
    objective: AtomicU64,
    /// The answer of that objective, and the bound.
    held: Mutex<(Option<A>, f64)>,
    ceiling: f64,
    enough: f64,
    listener: Option<Listener<A>>,
}

type Listener<A> = Box<dyn Fn(f64, &A) + Send + Sync>;

impl<A: Clone> Ledger<A> {
    /// With no answer and no bound yet, for a search that ends at this relative gap.
    pub fn new(gap: f64) -> Self {
        Self {
            gap: gap.clamp(LEAST_GAP, 1.0),
            objective: AtomicU64::new(f64::INFINITY.to_bits()),
            held: Mutex::new((None, f64::NEG_INFINITY)),
            ceiling: f64::INFINITY,
            enough: f64::NEG_INFINITY,
            listener: None,
        }
    }

    /// The search need not look where the objective is proven to be at least `value`.
    #[must_use]
    pub fn ignore_from(self, value: f64) -> Self {
        Self { ceiling: value, ..self }
    }

    /// The search ends at the first answer below `value`.
    #[must_use]
    pub fn settle_for(self, value: f64) -> Self {
        Self { enough: value, ..self }
    }

    /// Tells `listener` of each better answer.
    #[must_use]
    pub fn telling(self, listener: impl Fn(f64, &A) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Box::new(listener)), ..self }
    }

    /// Infinite while there is no answer.
    pub fn objective(&self) -> f64 {
        f64::from_bits(self.objective.load(Ordering::Relaxed))
    }

    pub fn has_answer(&self) -> bool {
        self.objective() < f64::INFINITY
    }

    /// Never above the objective.
    pub fn bound(&self) -> f64 {
        self.lock().1
    }

    /// A part of the search whose bound reaches this may be dropped. It never rises.
    pub fn cutoff(&self) -> f64 {
        match self.objective() {
            // Just inside the gap, so that rounding cannot leave it open.
            best if best.is_finite() => (best - 0.98 * self.gap * gap_scale(best)).min(self.ceiling),
            _ => self.ceiling,
        }
    }

    pub fn is_enough(&self) -> bool {
        self.objective() < self.enough
    }

    /// Keeps the answer if it is the best so far, and says whether it is.
    pub fn offer(&self, objective: f64, answer: impl FnOnce() -> A) -> bool {
        if objective >= self.objective() || objective.is_nan() {
            return false;
        }
        let answer = answer();
        let mut held = self.lock();
        let is_better = objective < self.objective();
        if is_better {
            self.listener.iter().for_each(|listener| listener(objective, &answer));
            *held = (Some(answer), reconciled(held.1, objective));
            self.objective.store(objective.to_bits(), Ordering::Relaxed);
        }
        is_better
    }

    /// Keeps the bound if it is the best so far and the answer does not refute it, and says whether it did.
    pub fn raise(&self, bound: f64) -> bool {
        let mut held = self.lock();
        let (before, bound) = (held.1, if bound.is_nan() { held.1 } else { reconciled(bound, self.objective()) });
        held.1 = before.max(bound);
        held.1 > before
    }

    pub fn best(&self) -> Option<(f64, A)> {
        self.lock().0.as_ref().map(|answer| (self.objective(), answer.clone()))
    }

    /// Changes the best answer in a way that leaves its objective alone.
    pub fn amend(&self, change: impl FnOnce(&mut A)) {
        self.lock().0.as_mut().map(change);
    }

    fn lock(&self) -> MutexGuard<'_, (Option<A>, f64)> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
