//! The progress of a run: what it records, tells the callback, and shows on a terminal.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::trust::Trust;
use super::{Ledger, gap};
use crate::deadline::{self, Deadline};
use crate::options::Callback;
use crate::progress::{Event, Progress};

/// How often progress is told while nothing improves.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// A run shows nothing on a terminal before this.
const LONG: Duration = Duration::from_secs(1);
const LONGEST_RECORD: usize = 512;

/// What a solution keeps of its run.
#[derive(Clone, Default)]
pub(crate) struct Record {
    /// Every event but the heartbeats, thinned on long runs.
    pub events: Vec<Progress>,
    pub objective_by: Option<&'static str>,
    pub bound_by: Option<&'static str>,
    pub trust: Trust,
}

/// Empty once the run is closed.
pub(super) struct Log(Mutex<Option<State>>);

struct State {
    /// -1 where the user maximizes.
    sign: f64,
    callback: Option<Callback>,
    best: Ledger<()>,
    record: Record,
    step: &'static str,
    /// The start of a step is told with its first news, so that a callback which always stops the run lets it have some.
    untold: Option<Progress>,
    last_beat: Duration,
    terminal: Terminal,
}

impl Log {
    pub fn new(callback: Option<Callback>, maximize: bool) -> Self {
        Self(Mutex::new(Some(State {
            sign: if maximize { -1.0 } else { 1.0 },
            callback,
            best: Ledger::new(0.0),
            record: Record::default(),
            step: "planning",
            untold: None,
            last_beat: Duration::ZERO,
            terminal: Terminal::default(),
        })))
    }

    fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn report(&self, source: &'static str, objective: f64, bound: f64, deadline: &Deadline) {
        let Some(state) = &mut *self.lock() else { return };
        let (is_lower, is_higher) = (state.best.offer(objective, || ()), state.best.raise(bound));
        state.record.objective_by = is_lower.then_some(source).or(state.record.objective_by);
        state.record.bound_by = is_higher.then_some(source).or(state.record.bound_by);
        if is_lower || is_higher {
            state.tell(state.now(source, Event::Improved, deadline), deadline);
        } else if deadline.elapsed() >= state.last_beat + HEARTBEAT {
            state.tell(state.now(state.step, Event::Working, deadline), deadline);
        }
    }

    pub fn announce(&self, step: &'static str, event: Event, deadline: &Deadline) {
        let Some(state) = &mut *self.lock() else { return };
        let progress = state.now(step, event, deadline);
        state.step = step;
        match event {
            Event::Started => state.untold.replace(progress).into_iter().for_each(|last| state.emit(last, deadline)),
            _ => state.tell(progress, deadline),
        }
    }

    pub fn bound(&self) -> f64 {
        self.lock().as_ref().map_or(f64::NEG_INFINITY, |state| state.best.bound())
    }

    /// Lets go of the callback.
    pub fn close(&self) -> Record {
        let Some(mut state) = self.lock().take() else { return Record::default() };
        if !std::thread::panicking() {
            state.untold.take().into_iter().for_each(|last| state.emit(last, &Deadline::new(None)));
        }
        state.terminal.end(&state.record.events);
        state.record
    }
}

impl State {
    fn now(&self, step: &'static str, event: Event, deadline: &Deadline) -> Progress {
        let (objective, bound) = (self.best.objective(), self.best.bound());
        let (elapsed, gap) = (deadline.elapsed(), gap(objective, bound));
        Progress { elapsed, objective: self.sign * objective, bound: self.sign * bound, gap, step, event }
    }

    fn tell(&mut self, progress: Progress, deadline: &Deadline) {
        self.untold.take().into_iter().chain([progress]).for_each(|progress| self.emit(progress, deadline));
    }

    fn emit(&mut self, progress: Progress, deadline: &Deadline) {
        let is_due = progress.elapsed >= self.last_beat + HEARTBEAT;
        if is_due {
            self.last_beat = progress.elapsed;
        }
        if progress.event != Event::Working {
            self.remember(progress);
        }
        match &self.callback {
            // The user's code may call hedgerow, which then has its own time.
            Some(callback) if deadline::under(None, || callback(&progress)).is_break() => deadline.interrupt(),
            None if is_due && progress.elapsed >= LONG => self.terminal.show(&self.record.events, &progress),
            _ => {}
        }
    }

    fn remember(&mut self, progress: Progress) {
        let events = &mut self.record.events;
        if events.len() >= LONGEST_RECORD {
            // Keeps the steps and new objectives, and bounds spread evenly over time.
            let spacing = progress.elapsed / (LONGEST_RECORD as u32 / 4);
            let mut spare = LONGEST_RECORD / 4;
            events.dedup_by(|next, kept| {
                let is_news = next.objective != kept.objective && spare > 0;
                spare -= usize::from(is_news);
                !is_news && next.event == Event::Improved && next.elapsed <= kept.elapsed + spacing
            });
        }
        events.push(progress);
    }
}

/// Lines that stay, and below them one that is rewritten.
#[derive(Default)]
struct Terminal {
    /// The last line that stays, and the time up to which events have been seen.
    kept: Option<Progress>,
    seen: Option<Duration>,
}

impl Terminal {
    /// The events that are new, less the bounds that narrow the gap by under a tenth.
    fn lines(&mut self, events: &[Progress]) -> String {
        let seen = std::mem::replace(&mut self.seen, events.last().map(|last| last.elapsed));
        let mut text = String::new();
        for event in events.iter().filter(|event| Some(event.elapsed) > seen) {
            let is_slight = |kept: Progress| event.objective == kept.objective && event.gap >= 0.9 * kept.gap;
            if event.event != Event::Improved || !self.kept.is_some_and(is_slight) {
                (text, self.kept) = (format!("{text}{event}\n"), Some(*event));
            }
        }
        text
    }

    fn show(&mut self, events: &[Progress], now: &dyn std::fmt::Display) {
        let mut terminal = std::io::stderr();
        if terminal.is_terminal() {
            // The last line is cut at the terminal's edge, so that it can be erased. A terminal that has gone needs none.
            let _ = write!(terminal, "\r\x1b[K{}\x1b[?7l{now}\x1b[?7h", self.lines(events));
        }
    }

    fn end(&mut self, events: &[Progress]) {
        if self.seen.is_some() {
            self.show(events, &"");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_keeps_steps_objectives_and_real_gains_of_the_bound() {
        let event = |(second, &(event, objective, bound))| Progress {
            elapsed: Duration::from_secs(second),
            objective,
            bound,
            gap: gap(objective, bound),
            step: "search",
            event,
        };
        let (start, gain) = ((Event::Started, f64::INFINITY, f64::NEG_INFINITY), |o, b| (Event::Improved, o, b));
        let run = [start, gain(100.0, 50.0), gain(100.0, 51.0), gain(100.0, 80.0), gain(99.0, 80.0)];
        let (events, mut terminal) = ((0..).zip(&run).map(event).collect::<Vec<_>>(), Terminal::default());
        let seconds = |text: String| text.lines().map(|line| line.trim()[..1].to_string()).collect::<String>();
        assert_eq!(seconds(terminal.lines(&events[..3])), "01");
        assert_eq!(seconds(terminal.lines(&events)), "34");
    }
}
