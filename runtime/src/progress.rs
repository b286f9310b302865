//! What a run tells about itself on the way.

use std::fmt;
use std::time::Duration;

/// The state of a run, in the model's own sense of optimization. It prints as one line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time since the solve began.
    pub elapsed: Duration,
    /// What the best decisions so far are guaranteed to achieve; infinite before there are any.
    pub objective: f64,
    /// No decisions can do better than this.
    pub bound: f64,
    /// Their distance over the larger of 0.01 and the objective's magnitude.
    pub gap: f64,
    /// The step that the event is about, for people to read.
    pub step: &'static str,
    /// What has just happened.
    pub event: Event,
}

/// What a [`Progress`] tells of its step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event {
    /// The step has begun.
    Started,
    /// It has improved the objective or the bound.
    Improved,
    /// It is still at work, and has no news.
    Working,
    /// It is too large for its time, and runs in a smaller form.
    Thinned,
    /// It is too large for its time, and is left out.
    Skipped,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = |value: f64| match value.abs() {
            size if !size.is_finite() => "none".into(),
            size if size == 0.0 || (1e-3..1e9).contains(&size) => {
                format!("{value:.*}", (5.0 - size.max(0.1).log10().floor()).max(0.0) as usize)
            }
            _ => format!("{value:.4e}"),
        };
        let gap = if self.gap.is_finite() { format!("{:.2}%", 100.0 * self.gap) } else { "unknown".into() };
        let what = match self.event {
            Event::Started => " starts",
            Event::Improved => "",
            Event::Working => " is at work",
            Event::Thinned => " is thinned to fit the time",
            Event::Skipped => " is skipped: too large for the time",
        };
        let (seconds, objective, bound) = (self.elapsed.as_secs_f64(), number(self.objective), number(self.bound));
        write!(f, "{seconds:7.2} s  objective {objective:>9}  bound {bound:>9}  gap {gap:>7}  {}{what}", self.step)
    }
}
