//! The affine rule, on as many parameters as there is time for.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use super::{attempt, solve};
use crate::deadline::Instant;
use crate::error::Result;
use crate::ir::{Model, Symbol, Terms};
use crate::methods::step::{Findings, Step, size};
use crate::options::Stop;
use crate::progress::Event;
use crate::reformulate::{Rule, with_local_auxiliaries, with_nearest_views};
use crate::solve::Control;

/// How many parameters a variable follows in the compact rule.
const COMPACT: usize = 2;
/// Up to this many terms the full rule is quick, and needs no compact one before it.
const QUICK_TERMS: usize = 30_000;
/// A guess at the seconds for a term, and the power of the terms that the time grows with.
const SECONDS_A_TERM: f64 = 2e-5;
const GROWTH: f64 = 1.3;

/// About the terms of the model when each variable is affine in at most `width` parameters.
pub(crate) fn terms(model: &Model, width: usize) -> usize {
    let seen = |id| model.view(id).filter(|_| !model[id].integer).map_or(0, |view| view.sees.len().min(width));
    let mentions = model.rows.iter().flat_map(|row| row.terms.symbols()).chain(model.objective.symbols());
    size(model) + mentions.chain(model.ids(Symbol::is_recourse)).map(seen).sum::<usize>()
}

/// Affine rules of growing width, each of which tells how long the next will take.
pub(crate) struct Ladder {
    model: Model,
    /// The model with a variable for each uncertain maximum. A narrow rule narrows those too.
    opened: Model,
    /// `Affine` or `Piecewise`.
    rule: Rule,
    /// The widest rule that has been solved, and the least that is not worth trying.
    solved: Cell<usize>,
    hopeless: Cell<usize>,
    /// The terms and the seconds of the last try.
    pace: Cell<Option<(usize, f64)>>,
}

impl Ladder {
    pub fn new(model: &Model, rule: Rule) -> Rc<Self> {
        let (model, opened) = (model.clone(), with_local_auxiliaries(model).unwrap_or_else(|| model.clone()));
        Rc::new(Self { model, opened, rule, solved: 0.into(), hopeless: usize::MAX.into(), pace: None.into() })
    }

    fn terms(&self, width: usize) -> usize {
        terms(&self.opened, width) * if self.rule == Rule::Piecewise { 2 } else { 1 }
    }

    /// A guess at the time of the full rule.
    pub fn expected_time(&self) -> Duration {
        Duration::from_secs_f64(SECONDS_A_TERM * self.terms(usize::MAX) as f64)
    }

    /// `None` where the full rule is quick, or not much larger.
    pub fn compact(self: &Rc<Self>) -> Option<Step> {
        let (own, full, ladder) = (self.terms(COMPACT), self.terms(usize::MAX), self.clone());
        let (name, purpose) = ("compact rule", "each variable is affine in the two parameters nearest to it");
        let step = Step::new(name, purpose, move |findings, control| ladder.climb(name, COMPACT, findings, control));
        // Its counterpart has about four times the terms.
        (full > QUICK_TERMS.max(4 * own)).then(|| step.terms(4 * own))
    }

    pub fn widest(self: &Rc<Self>) -> Step {
        let (name, ladder) = (if self.rule == Rule::Affine { "affine rule" } else { "piecewise rule" }, self.clone());
        let purpose = "its counterpart gives a policy and a guarantee; where time is short, each variable follows only \
                       the parameters nearest to it";
        Step::new(name, purpose, move |findings, control| {
            let (mut stop, mut has_tried) = (Stop::TimeLimit, false);
            while let Some(width) = ladder.next_width(control).filter(|_| !findings.is_closed(control)) {
                if width < ladder.full_width() {
                    control.announce(name, Event::Thinned);
                }
                (stop, has_tried) = (ladder.climb(name, width, findings, control)?, true);
            }
            if !has_tried {
                control.announce(name, Event::Skipped);
            }
            Ok(stop)
        })
    }

    fn full_width(&self) -> usize {
        self.opened.views.iter().map(|view| view.sees.len()).max().unwrap_or(0).max(1)
    }

    /// The widest rule not yet tried that should fit the time: the full one, or a power of two.
    fn next_width(&self, control: &Control) -> Option<usize> {
        let full = self.full_width();
        let seconds = |terms: usize| match self.pace.get() {
            Some((before, seconds)) => seconds * (terms as f64 / before as f64).powf(GROWTH),
            None => 0.1 * SECONDS_A_TERM * terms as f64,
        };
        let widths = [full].into_iter().chain((0..full.ilog2()).rev().map(|power| 1 << power));
        let mut open = widths.filter(|&width| self.solved.get() < width && width < self.hopeless.get());
        open.find(|&width| seconds(self.terms(width)) < control.remaining().as_secs_f64())
            .filter(|_| control.stopped().is_none())
    }

    fn climb(&self, name: &'static str, width: usize, findings: &Findings, control: &Control) -> Result<Stop> {
        let (start, allowed) = (Instant::now(), control.remaining());
        let mut is_too_large = false;
        let stop = attempt(name, findings, control, |own| {
            let narrowed = (width < self.full_width()).then(|| with_nearest_views(&self.opened, width)).transpose()?;
            let solved = solve(narrowed.as_ref().unwrap_or(&self.model), self.rule, own);
            is_too_large = solved.as_ref().is_err_and(|error| error.kind() == crate::ErrorKind::TooLarge);
            solved
        })?;
        let seconds = match stop {
            Stop::TimeLimit => 2.0 * allowed.as_secs_f64(),
            _ if is_too_large => {
                self.hopeless.set(width);
                return Ok(Stop::SizeLimit);
            }
            _ => {
                self.solved.set(width);
                start.elapsed().as_secs_f64()
            }
        };
        self.pace.set(Some((self.terms(width), seconds)));
        Ok(stop)
    }
}
