//! The derivation of a model, and what `solve()` would do with it. It is read off the steps that the passes record.

use super::document::Block;
use super::math::{Comparison, Line, Math, counted};
use super::numbers::{Cut, Numbers};
use super::{listing, symbolic};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::ir::outline::Relation as Sign;
use crate::ir::{Model, Relation, Step, StepKind, Working};
use crate::methods::Plan;

/// The most pieces of working that a step shows.
const WORKINGS: usize = 12;

/// What class a model is in, each step that derives it and that `solve()` would take, and the methods that follow.
/// It prints as text, or as LaTeX.
#[derive(Clone, Debug)]
#[must_use]
pub struct Explanation {
    pub(super) blocks: Vec<Block>,
}

impl Model {
    /// The steps that led to this model, and those that `solve()` would take from it. It runs the passes, and solves
    /// nothing but what they need. A small model's steps show their working.
    pub fn explain(&self) -> Result<Explanation> {
        let (deadline, original) = (Deadline::new(None), original(self));
        let plan = deadline.during(|| Plan::new(self))?;
        let derived = deadline.during(|| plan.derived())?;
        let class = Block::Paragraph(format!("This model is {}: {}.", plan.class, plan.reason.trim_end_matches('.')));
        let mut blocks = vec![Block::Heading("The model".into()), Block::Model(listing::lines(original))];
        blocks.push(Block::Paragraph(format!("It has {}.", sizes(original))));
        if !original.annex.readings.is_empty() {
            let numbers = Numbers { draft: original, cut: Cut::SHORT };
            blocks.push(Block::Heading("Convex spellings".into()));
            blocks.extend(original.annex.readings.iter().flat_map(|reading| working(numbers, reading)));
        }
        blocks.extend(steps(original, self));
        blocks.push(class);
        blocks.extend(deadline.during(|| plan.obstacle()).map(Block::Paragraph));
        let continues = std::iter::successors(Some(&derived), |model| model.parent()).any(|model| model.is(self));
        blocks.extend(steps(if continues { self } else { original }, &derived));
        blocks.push(Block::Heading("Solving".into()));
        if plan.steps.len() > 1 {
            blocks.push(Block::Paragraph("These steps run in turn, until the gap is closed or the time is up.".into()));
        }
        for step in plan.steps.iter().filter(|step| !step.needs_start) {
            let when = if step.is_last_resort { ", if there is no answer yet" } else { "" };
            let share = format!(", for up to {:.0}% of the time left", 100.0 * step.share);
            let share = if step.share < 1.0 { &share[..] } else { "" };
            blocks.push(Block::Paragraph(format!("{}{when}{share}: {}.", capitalized(step.name), step.purpose)));
        }
        Ok(Explanation { blocks })
    }
}

pub(super) fn original(model: &Model) -> &Model {
    model.steps().last().map_or(model, |step| &step.parent)
}

pub(super) fn capitalized(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub(super) fn sizes(model: &Model) -> String {
    let size = model.size();
    let parameters =
        if size.parameters > 0 { format!("{}, ", counted(size.parameters, "parameter")) } else { String::new() };
    let (variables, rows) = (counted(size.variables, "variable"), counted(size.constraints, "row"));
    format!("{variables}, {parameters}{rows} and {}", counted(size.nonzeros, "nonzero"))
}

/// The steps from `first` to `last`.
pub(super) fn steps(first: &Model, last: &Model) -> Vec<Block> {
    let chain = std::iter::successors(Some(last), |model| model.parent()).take_while(|model| !model.is(first));
    let chain: Vec<(&Model, &Step)> = chain.filter_map(|model| Some((model, model.step.as_deref()?))).collect();
    chain.into_iter().rev().flat_map(|(model, own)| step(model, own)).collect()
}

fn step(model: &Model, step: &Step) -> Vec<Block> {
    let (kind, meaning) = match step.relation {
        Relation::Equivalent => ("exact", "The optimal value stays the same"),
        Relation::Restriction => ("a restriction", "Its answers are feasible, and the optimum may be better"),
        Relation::Relaxation => ("a relaxation", "Its optimum is a bound, and its answers may be infeasible"),
        Relation::Approximation => ("an approximation", "It proves nothing about the model before it"),
    };
    let source = if step.source.is_empty() { String::new() } else { format!(" Source: {}.", step.source) };
    let mut blocks = vec![
        Block::Heading(format!("Step {}: {} ({kind})", model.steps().count(), step.name)),
        Block::Paragraph(format!("{}. {meaning}.{source}", capitalized(step.reason.trim_end_matches('.')))),
    ];
    let (work, mut lines, ending) = match symbolic::derive(model) {
        Ok(derived) => (derived.working, derived.lines, ", once the numbers are in. In symbols"),
        Err(reason) => (workings(model, step), listing::brief(model, model.outline.map(|_| &reason[..])), ""),
    };
    lines.retain(|line| !matches!(line, Line::Comment(text) if *text == listing::derivation(model)));
    blocks.extend(work);
    blocks.push(Block::Paragraph(format!("From {}, this gives {}{ending}:", sizes(&step.parent), sizes(model))));
    blocks.push(Block::Model(lines));
    blocks
}

/// What the pass itself recorded, in numbers.
fn workings(model: &Model, step: &Step) -> Vec<Block> {
    let (mut blocks, numbers) = (Vec::new(), Numbers { draft: model, cut: Cut::SHORT });
    // A run of definitions reads best as one list.
    let mut runs = step.workings.chunk_by(|a, b| defined(a).is_some() && defined(b).is_some());
    // A counterpart has two for each row, and one row shows how it goes.
    for run in runs.by_ref().take(if step.kind == StepKind::Counterpart { 2 } else { WORKINGS }) {
        if defined(&run[0]).is_none() {
            blocks.extend(working(numbers, &run[0]));
            continue;
        }
        let lines = run.iter().filter_map(|working| {
            let (name, value) = (Math::code(defined(working)?), numbers.sum(working.expression.as_ref()?, 1.0));
            Some(Line::Constraint {
                label: None,
                comparison: Comparison { first: name, rest: vec![(Sign::Equal, value)] },
                heads: Vec::new(),
            })
        });
        blocks.push(Block::Rows(numbers.cut.shorten(lines.collect::<Vec<_>>().into_iter(), "definition")));
    }
    blocks.extend(runs.next().map(|_| Block::Paragraph("The rest of the working is alike.".into())));
    blocks
}

/// The `y` of a working that says "y is" an expression.
fn defined(working: &Working) -> Option<&str> {
    working.caption.strip_suffix(" is").filter(|_| working.rows.is_empty() && working.expression.is_some())
}

fn working(numbers: Numbers<'_>, working: &Working) -> Vec<Block> {
    let is_bare = working.rows.is_empty() && working.expression.is_none();
    let mut blocks = vec![Block::Paragraph(format!("{}:{}", working.caption, if is_bare { " none." } else { "" }))];
    blocks.extend(working.expression.iter().map(|expression| Block::Formula(numbers.sum(expression, 1.0))));
    if !working.rows.is_empty() {
        blocks.extend(working.expression.is_some().then(|| Block::Paragraph("subject to".into())));
        let lines = working.rows.iter().map(|row| Line::Constraint {
            label: None,
            comparison: numbers.comparison(row),
            heads: Vec::new(),
        });
        blocks.push(Block::Rows(numbers.cut.shorten(lines, "row")));
    }
    blocks
}
