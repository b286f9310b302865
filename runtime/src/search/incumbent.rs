//! The best answer of a search so far, shared between its threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The answer of least objective that was offered.
pub(crate) struct Incumbent<A> {
    gap: f64,
    /// The bits of the best objective, which can be read without the lock.
    objective: AtomicU64,
    answer: Mutex<Option<A>>,
    ceiling: f64,
    enough: f64,
}

impl<A: Clone> Incumbent<A> {
    /// With no answer yet, for a search that ends at this relative gap.
    pub fn new(gap: f64) -> Self {
        Self {
            gap: gap.clamp(1e-10, 1e6),
            objective: AtomicU64::new(f64::INFINITY.to_bits()),
            answer: Mutex::new(None),
            ceiling: f64::INFINITY,
            enough: f64::NEG_INFINITY,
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

    /// Infinite while there is no answer.
    pub fn objective(&self) -> f64 {
        f64::from_bits(self.objective.load(Ordering::Relaxed))
    }

    /// A part of the search whose bound reaches this may be dropped. It never rises.
    pub fn cutoff(&self) -> f64 {
        match self.objective() {
            // Just inside the gap, so that rounding cannot leave it open.
            best if best.is_finite() => (best - 0.98 * self.gap.min(1.0) * super::gap_scale(best)).min(self.ceiling),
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
            *held = Some(answer);
            self.objective.store(objective.to_bits(), Ordering::Relaxed);
        }
        is_better
    }

    pub fn best(&self) -> Option<(f64, A)> {
        self.lock().as_ref().map(|answer| (self.objective(), answer.clone()))
    }

    fn lock(&self) -> MutexGuard<'_, Option<A>> {
        self.answer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
