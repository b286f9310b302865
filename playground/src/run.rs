//! Answers one request.

use std::ops::ControlFlow;
use std::time::Duration;

use hedgerow::{Error, Model, Options, Solution};
use hedgerow_interpreter::interpret;

use crate::lessons::{LESSONS, Lesson};
use crate::messages::{Event, Offer, Placed, Request};
use crate::passes::PASSES;

/// Each change of the text starts a run, so none may keep a laptop busy for long.
const TIME_LIMIT: Duration = Duration::from_secs(30);

/// For each approach of a comparison, which has up to 14.
const APPROACH_LIMIT: Duration = Duration::from_secs(5);

/// The most terms that a pass may produce, about 50 MB. A tab has far less memory than a program.
const SIZE_LIMIT: usize = 2_000_000;

/// The most passes in one run, since a link can name any number.
const MOST_PASSES: usize = 32;

/// Does what is asked, and tells each result as it comes.
pub fn respond(request: &Request, tell: impl Fn(Event) + Clone + Send + Sync + 'static) {
    match request {
        Request::List => tell(Event::Listed { lessons: LESSONS.iter().map(offer).collect(), passes: PASSES }),
        Request::Solve { source, passes } => {
            if let Some(model) = state(source, &tell).and_then(|model| derive(model, passes, &tell)) {
                explain(&model, &tell);
                solve(&model, tell);
            }
        }
        Request::Compare { source } => {
            if let Some(model) = state(source, &tell) {
                compare(&model, &tell);
            }
        }
    }
}

fn offer(lesson: &Lesson) -> Offer {
    let Lesson { title, about, source, .. } = *lesson;
    Offer { title, about, source, passes: Vec::from_iter(lesson.pass().map(|pass| pass.name)) }
}

fn failed(part: &'static str, error: &Error) -> Event {
    Event::Failed { part, message: error.to_string() }
}

fn state(source: &str, tell: &impl Fn(Event)) -> Option<Model> {
    let (model, problems) = match interpret(source) {
        Ok(model) => (Some(model.with_size_limit(SIZE_LIMIT)), Vec::new()),
        Err(problems) => (None, problems),
    };
    tell(Event::Checked { problems: problems.into_iter().map(Placed::from).collect() });
    model
}

fn derive(model: Model, passes: &[String], tell: &impl Fn(Event)) -> Option<Model> {
    passes.iter().enumerate().try_fold(model, |model, (position, name)| {
        let derived = match PASSES.iter().find(|pass| pass.name == name) {
            _ if position == MOST_PASSES => Err(format!("a run takes at most {MOST_PASSES} passes")),
            Some(pass) => (pass.apply)(&model).map_err(|error| error.to_string()),
            None => Err(format!("no pass is named `{name}`")),
        };
        derived.map_err(|message| tell(Event::Refused { position, message })).ok()
    })
}

fn explain(model: &Model, tell: &impl Fn(Event)) {
    let size = model.size();
    let counts = [(size.variables, "variable"), (size.constraints, "constraint"), (size.parameters, "parameter")];
    let size = counts.map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" })).join(", ");
    tell(Event::Derived { model: model.to_string(), size });
    tell(match model.explain() {
        Ok(explanation) => Event::Explained { html: explanation.to_html(), latex: explanation.to_latex() },
        Err(error) => failed("derivation", &error),
    });
}

fn solve(model: &Model, tell: impl Fn(Event) + Clone + Send + Sync + 'static) {
    let listener = tell.clone();
    let options = Options::new().time_limit(TIME_LIMIT).progress(move |progress| {
        listener(Event::Progressed { line: progress.to_string() });
        ControlFlow::Continue(())
    });
    let solution = match model.solve_with(options) {
        Ok(solution) => solution,
        Err(error) => return tell(failed("answer", &error)),
    };
    tell(Event::Solved { figures: figures(&solution), text: solution.to_string() });
    tell(
        solution
            .report()
            .map_or_else(|error| failed("report", &error), |report| Event::Reported { page: report.to_html() }),
    );
}

fn compare(model: &Model, tell: &impl Fn(Event)) {
    tell(
        match model.compare_with(Options::new().time_limit(APPROACH_LIMIT)).and_then(|comparison| comparison.report()) {
            Ok(report) => Event::Compared { page: report.to_html() },
            Err(error) => failed("comparison", &error),
        },
    );
}

fn figures(solution: &Solution) -> Vec<(&'static str, String)> {
    // Six digits, with no zeros at the end.
    let number = |value: f64| match format!("{value:.5e}").parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) => (rounded + 0.0).to_string(),
        Ok(rounded) if rounded.is_finite() => format!("{rounded:e}"),
        _ => "none".into(),
    };
    vec![
        ("Status", solution.status().to_string()),
        ("Objective", number(solution.objective())),
        ("Bound", number(solution.bound())),
        // The other figures speak of the model after the passes.
        ("Model solved", solution.model().relation_to_original().to_string()),
        ("Time", format!("{:.3} s", solution.elapsed().as_secs_f64())),
    ]
}
