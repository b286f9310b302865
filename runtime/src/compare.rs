//! Trying the usual approaches on one model, one after the other.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::conic::{Geometry, Scenario};
use crate::deadline::Deadline;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Relation, Size, Symbol};
use crate::methods::deterministic::Prepared;
use crate::options::{Method, Options};
use crate::reformulate::convexity::convex_form;
use crate::reformulate::{Rule, with_nominal_laws};
use crate::solution::{Approach, Comparison, Trial};
use crate::tolerance::NEGLIGIBLE;

/// For each approach, where no limit is set.
const TIME_LIMIT: Duration = Duration::from_secs(10);
/// The most variables that are eliminated, and the most of those steps that are solved.
const ELIMINATIONS: usize = 64;
const SHOWN: usize = 8;
/// Elimination ends once it leaves more rows than this, and more than twice the model's own.
const ROWS: usize = 200;

impl Model {
    /// Solves the model by each usual approach, for up to 10 s each, and gives their objectives, bounds, sizes and times.
    ///
    /// | Model | Approaches before the exact one |
    /// |---|---|
    /// | With `exists` variables | Nominal; the static, affine and piecewise rules; two plans if some are integers; up to 8 stages of elimination |
    /// | Static robust | Nominal |
    /// | With distributions | Nominal; the static, affine and lifted rules if it has `exists` variables |
    /// | Deterministic | The perspective relaxation if it is not convex |
    ///
    /// An approach that is refused, is infeasible or runs out of time is a row that says so, and not an error.
    pub fn compare(&self) -> Result<Comparison, Error> {
        self.compare_with(Options::new())
    }

    /// As [`compare`](Self::compare). The time limit is for each approach, its derivation included, and is 10 s if none is
    /// set. The method is for [`Approach::Exact`] alone. A progress callback that stops one approach stops those after it.
    pub fn compare_with(&self, options: Options) -> Result<Comparison, Error> {
        options.check()?;
        let is_stopped = Arc::new(AtomicBool::new(false));
        let mut options = Options { time_limit: options.time_limit.or(Some(TIME_LIMIT)), ..options };
        if let Some(callback) = options.callback.take() {
            let is_stopped = is_stopped.clone();
            options = options.progress(move |progress| {
                let flow = callback(progress);
                is_stopped.fetch_or(flow.is_break(), Ordering::Relaxed);
                flow
            });
        }
        let comparison = Comparison { model: self.clone(), options, nominal: None, trials: Vec::new() };
        let mut run = Run { comparison, is_stopped };
        run.relaxation();
        if self.has_recourse() {
            run.restrictions();
        }
        run.add(Approach::Exact, Duration::ZERO, |model| Ok(model.clone()));
        // What the callback holds, such as a channel's sender, must be released when the call ends.
        run.comparison.options.callback = None;
        Ok(run.comparison)
    }
}

impl Comparison {
    /// With one more row, for the model that `derive` makes from the compared one. It has the options of the other rows,
    /// without their progress callback.
    pub fn with(self, name: impl Into<String>, derive: impl FnOnce(&Model) -> Result<Model, Error>) -> Self {
        let mut run = Run { comparison: self, is_stopped: Arc::default() };
        run.add(Approach::Named(name.into()), Duration::ZERO, derive);
        run.comparison
    }
}

/// Across the steps from `model` to `derived`.
fn relation(model: &Model, derived: &Model) -> Result<Relation> {
    let lineage = || std::iter::successors(Some(derived), |own| own.parent());
    let Some(steps) = lineage().position(|own| own.is(model)) else {
        return Err(Error::new(ErrorKind::Data, "its model is not derived from the one that is compared"));
    };
    if lineage().take(steps).any(|own| own.sense != model.sense) {
        return Err(Error::unsupported("`to_two_stage` exchanges objectives and bounds, so compare that model itself"));
    }
    Ok(lineage().take(steps).fold(Relation::Equivalent, |all, own| all.then(own.relation())))
}

fn size(model: &Model) -> Size {
    let is_static = !model.has_recourse() && !model.is_deterministic();
    is_static.then(|| model.counterpart().ok()).flatten().as_ref().unwrap_or(model).size()
}

/// A point well inside the sets.
fn middle(model: &Model) -> Result<Scenario> {
    if !model.set_decisions().is_empty() {
        return Err(Error::unsupported("a set depends on the decisions, so no scenario is known to be in it"));
    }
    let domain = Geometry::new(model, 0)?.whole();
    let is_noise = |value: f64, width: f64| width.is_finite() && value.abs() < NEGLIGIBLE * width;
    let point = domain.middle()?.into_iter().zip(domain.widths());
    Ok(domain.scenario(&Vec::from_iter(point.map(|(value, width)| if is_noise(value, width) { 0.0 } else { value }))))
}

struct Run {
    comparison: Comparison,
    is_stopped: Arc<AtomicBool>,
}

impl Run {
    /// For an approach that has used `spent` of its time.
    fn deadline(&self, spent: Duration) -> Deadline {
        Deadline::new(self.comparison.options.time_limit.map(|limit| limit.saturating_sub(spent)))
    }

    fn add(&mut self, approach: Approach, spent: Duration, derive: impl FnOnce(&Model) -> Result<Model>) {
        let (Comparison { model, options, .. }, deadline) = (&self.comparison, self.deadline(spent));
        let derived = match self.is_stopped.load(Ordering::Relaxed) {
            true => Err(Error::new(ErrorKind::Limit, "the callback stopped the comparison")),
            false => deadline.during(|| derive(model)).and_then(|derived| Ok((relation(model, &derived)?, derived))),
        };
        let method = if approach == Approach::Exact { options.method } else { Method::Auto };
        let options = options.clone().method(method).time_limit(deadline.remaining());
        let outcome = derived.clone().and_then(|(_, derived)| derived.solve_with(options));
        let (elapsed, limit) = (spent + deadline.elapsed(), self.comparison.options.time_limit.unwrap_or(TIME_LIMIT));
        // An answer's later calls get the whole limit, and not what the derivation left of it.
        let outcome = outcome.map(|solution| solution.with_time_limit(limit));
        let derived = derived.ok().map(|(relation, derived)| (relation, deadline.during(|| size(&derived))));
        self.comparison.trials.push(Trial { approach, derived, outcome, elapsed });
    }

    fn relaxation(&mut self) {
        let (model, deadline) = (self.comparison.model.clone(), self.deadline(Duration::ZERO));
        if model.has_laws() {
            self.add(Approach::Nominal, Duration::ZERO, |model| Ok(with_nominal_laws(model)));
        } else if model.ids(Symbol::is_parameter).next().is_some() {
            let middle = deadline.during(|| middle(&model));
            // `on_scenarios` refuses a point that is outside the sets.
            let derived =
                middle.clone().and_then(|own| deadline.during(|| model.on_scenarios([self.comparison.point(&own)])));
            self.comparison.nominal = middle.ok().filter(|_| derived.is_ok());
            self.add(Approach::Nominal, deadline.elapsed(), |_| derived);
        } else if model.is_deterministic()
            && deadline.during(|| Prepared::new(&convex_form(&model)?)).is_ok_and(|prepared| !prepared.is_convex())
        {
            self.add(Approach::Relaxed, deadline.elapsed(), Model::relax);
        }
    }

    fn restrictions(&mut self) {
        let model = self.comparison.model.clone();
        for rule in [Rule::Static, Rule::Affine, if model.has_laws() { Rule::Lifted } else { Rule::Piecewise }] {
            self.add(Approach::Rule(rule), Duration::ZERO, |model| model.with_rule(rule));
        }
        if model.has_laws() {
            return;
        }
        if model.ids(|symbol| symbol.is_recourse() && symbol.integer).next().is_some() {
            self.add(Approach::Plans(2), Duration::ZERO, |model| model.with_plans(2));
        }
        self.eliminations(model);
    }

    /// All the eliminations share one time limit, and each row counts the time of those that led to it.
    fn eliminations(&mut self, mut model: Model) {
        let (deadline, most_rows) = (self.deadline(Duration::ZERO), ROWS.max(2 * model.size().constraints));
        let (mut stages, mut refusal) = (Vec::new(), None);
        while model.has_recourse() && stages.len() < ELIMINATIONS && !self.is_stopped.load(Ordering::Relaxed) {
            let next = deadline.during(|| crate::deadline::check().and_then(|()| model.eliminate(1)));
            let next = next.and_then(|next| match next.size().constraints {
                rows if rows <= most_rows => Ok(next),
                rows => {
                    Err(Error::new(ErrorKind::TooLarge, format!("it leaves {rows} rows, and the most is {most_rows}")))
                }
            });
            match next {
                Ok(next) => model = next,
                Err(error) => {
                    refusal = Some((error, deadline.elapsed()));
                    break;
                }
            }
            stages.push((model.clone(), deadline.elapsed()));
        }
        let (total, shown) = (stages.len(), stages.len().min(SHOWN));
        for count in (1..=shown).map(|row| (row * total).div_ceil(shown)) {
            let (stage, spent) = &stages[count - 1];
            let ruled =
                |_: &Model| if stage.has_recourse() { stage.with_rule(Rule::Affine) } else { Ok(stage.clone()) };
            self.add(Approach::Eliminated(count), *spent, ruled);
        }
        if let Some((error, spent)) = refusal {
            self.add(Approach::Eliminated(total + 1), spent, |_| Err(error));
        }
    }
}
