//! Derived models in the user's own names.
//!
//! The outline is read into a [`Form`], whose expressions keep their loops and named data. Each step that a model went through
//! is then taken again on that form, and the result is written as `model!` input. The numeric step says what was chosen, such as
//! which variables follow a rule. Where a step has no symbolic twin, or would depend on the numbers, the error says why, and
//! the caller prints the numeric rows.

mod array;
mod clause;
mod cones;
mod counterpart;
mod declare;
mod dual;
mod eliminate;
mod expression;
mod form;
mod index;
mod lecture;
mod lines;
mod read;
mod relax;
mod row;
mod rule;
mod rust;
mod sets;
mod sum;
mod two_stage;
mod write;

use form::{Form, Likeness};
use index::Index;
use rustc_hash::FxHashMap;

use super::document::Block;
use super::math::Line;
use crate::conic::Geometry;
use crate::ir::{Family, Id, Layout, Model, Recovery, Relation, Step, StepKind};
use crate::reformulate::convex_rows;

/// The error is the reason for having no symbolic form, as a clause of a sentence.
type Result<T> = std::result::Result<T, String>;

/// The most statements in a model that is derived symbolically. No one reads more.
const STATEMENTS: usize = 200;

pub(super) struct Derived {
    pub lines: Vec<Line>,
    /// The last step, worked through.
    pub working: Vec<Block>,
}

pub(super) fn derive(model: &Model) -> Result<Derived> {
    let mut chain: Vec<&Model> = std::iter::successors(Some(model), |model| model.parent()).collect();
    let stated = chain.pop().unwrap_or(model);
    let outline = stated.outline.ok_or("its data have no names, since `model!` did not state it")?;
    if outline.items.len() > STATEMENTS {
        return Err(format!("it has more than {STATEMENTS} statements"));
    }
    let mut form = read::read(stated, outline)?;
    for (model, step) in chain.into_iter().rev().filter_map(|model| Some((model, model.step.as_deref()?))) {
        form.working.clear();
        follow(&mut form, step, model)?;
    }
    Ok(Derived { lines: write::Writer::new(&form).model()?, working: form.working })
}

/// Takes the step that led to `model`.
fn follow(form: &mut Form, step: &Step, model: &Model) -> Result<()> {
    let needs = |likeness: Likeness| match form.likeness >= likeness {
        true => Ok(()),
        false => Err(format!("the {} depends on which multipliers these numbers make needless", step.name)),
    };
    match step.kind {
        StepKind::StaticRule | StepKind::AffineRule => {
            let is_affine = step.kind == StepKind::AffineRule;
            needs(if is_affine { Likeness::AffineRule } else { Likeness::Variables })?;
            match no_longer_waiting(form, model) {
                Err(_) if step.relation == Relation::Equivalent => {
                    let remark = "It takes only elements that see nothing, so the text stays as it is.";
                    form.working.push(Block::Paragraph(remark.into()));
                    Ok(())
                }
                chosen => rule::with_rule(form, &chosen?, is_affine),
            }
        }
        StepKind::Elimination => elimination(form, step, model),
        StepKind::Counterpart if step.relation == Relation::Equivalent => {
            if model.is_deterministic() {
                form.epigraph(true)?;
            }
            form.likeness = form.likeness.min(Likeness::AffineRule);
            counterpart::counterpart(form, is_solid(&step.parent))
        }
        StepKind::Dual if model.sources.len() > step.parent.sources.len() => {
            two_stage::dualize(form, !model.has_recourse())
        }
        StepKind::TwoStage if added(step, model, "tangent").is_none() => {
            needs(Likeness::Variables)?;
            let outer = step
                .recoveries
                .iter()
                .flat_map(|way| if let Recovery::WorstCase(pairs) = way { &pairs[..] } else { &[] });
            two_stage::to_two_stage(form, &variables(form, model, outer.map(|pair| pair.0))?)
        }
        StepKind::TwoStage => Err("the two-stage form depends on the eigenvalues of the objective".into()),
        StepKind::Perspective => {
            needs(Likeness::Variables)?;
            perspective(form, step, model)
        }
        _ => Err(format!("the step \"{}\" works on the numbers", step.name)),
    }
}

/// The family of this name that the step added.
fn added<'a>(step: &Step, model: &'a Model, name: &str) -> Option<&'a Family> {
    model.families[step.parent.families.len()..].iter().find(|family| &*family.name == name)
}

/// The variables that consist of exactly these symbols.
fn variables(form: &Form, model: &Model, symbols: impl Iterator<Item = Id>) -> Result<Vec<usize>> {
    let mut symbols: Vec<Id> = symbols.collect();
    symbols.sort_unstable();
    symbols.dedup();
    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    symbols
        .iter()
        .filter_map(|&id| model.family_of(id))
        .for_each(|family| *counts.entry(&family.name).or_default() += 1);
    let mut names = Vec::from_iter(counts);
    names.sort_unstable();
    let find = |(name, count): (&str, usize)| {
        let size: usize =
            model.families.iter().filter(|family| &*family.name == name).map(|family| family.layout.len()).sum();
        let is_alone = !form.variables.iter().any(|other| other.name == format!("{name}_2"));
        let id = form.variables.iter().position(|variable| variable.name == name).filter(|_| count == size && is_alone);
        id.ok_or_else(|| format!("the step takes elements of `{name}` one by one, as the numbers choose"))
    };
    let mut ids = names.into_iter().map(find).collect::<Result<Vec<_>>>()?;
    ids.sort_unstable();
    Ok(ids)
}

/// The variables that wait in the form and not in the model.
fn no_longer_waiting(form: &Form, model: &Model) -> Result<Vec<usize>> {
    let (Some(parent), true) = (model.parent(), model.has_recourse()) else { return Ok(form.recourse()) };
    if form.likeness < Likeness::Variables {
        return Err("the step takes only some of the multipliers".into());
    }
    variables(form, parent, parent.ids(|symbol| symbol.is_recourse()).filter(|&id| !model[id].is_recourse()))
}

/// By whole variables if that works, and else element by element in the step's own order.
fn elimination(form: &mut Form, step: &Step, model: &Model) -> Result<()> {
    let before = form.clone();
    let targets = no_longer_waiting(form, model).map(|ids| Vec::from_iter(ids.into_iter().map(|id| (id, None))));
    let Err(reason) = targets.and_then(|targets| eliminate::eliminate(form, &targets)) else { return Ok(()) };
    let element = |recovery: &Recovery| {
        let Recovery::Define(symbol, _) = recovery else { return None };
        let family = model.family_of(*symbol)?;
        let (id, at) = (*variables(&before, model, family.ids()).ok()?.first()?, symbol.index() - family.first.index());
        let indices = match family.layout {
            Layout::Scalar => None,
            Layout::Vector(_) => Some(vec![at]),
            Layout::Matrix(_, columns) => Some(vec![at / columns, at % columns]),
            _ => return None,
        };
        let is_plain = before.variables[id].clauses.len() == indices.as_ref().map_or(0, Vec::len);
        is_plain.then(|| (id, indices.map(|all| all.into_iter().map(|at| Index::from(at as i64)).collect())))
    };
    let is_short = step.recoveries.len() <= eliminate::ELEMENTS && before.likeness == Likeness::Variables;
    let targets: Vec<eliminate::Target> =
        step.recoveries.iter().map(element).collect::<Option<_>>().filter(|_| is_short).ok_or(reason)?;
    *form = before;
    eliminate::eliminate(form, &targets)
}

/// Whether every set has an interior.
fn is_solid(model: &Model) -> bool {
    let has_equality = model.rows.iter().any(|row| row.is_equality());
    let blocks = Geometry::new(model, 0).ok().filter(|_| has_equality).map(|geometry| geometry.blocks);
    blocks.is_some_and(|blocks| {
        blocks.iter().all(|block| {
            let is_open = !block.is_discrete() && !block.rows.iter().any(|row| row.is_equality());
            is_open
                && block.bounds.iter().all(|own| own.width() > 0.0)
                && block.middle().is_ok_and(|middle| middle.is_strict)
        })
    })
}

fn perspective(form: &mut Form, step: &Step, model: &Model) -> Result<()> {
    let by_numbers = || Err("which products are convex depends on the numbers".into());
    let Some(Layout::PerPair(pairs)) = added(step, model, "product").map(|family| &family.layout) else {
        return by_numbers();
    };
    let Some(&(first, second)) = pairs.first() else { return by_numbers() };
    let partners =
        |id: Id| pairs.iter().filter_map(move |&(a, b)| if a == id { Some(b) } else { (b == id).then_some(a) });
    let [left, right] = [second, first].map(|id| variables(form, &step.parent, partners(id)));
    let (convex, others) = convex_rows(&step.parent);
    let has_product = |terms: &[crate::ir::Term]| terms.iter().any(|term| term.factors().len() > 1);
    let is_mixed = convex
        .iter()
        .any(|row| has_product(row.terms) || others.iter().any(|other| other.origin.statement == row.origin.statement));
    if is_mixed || has_product(&model.objective) {
        return by_numbers();
    }
    let lifted = relax::relax(form, [&left?, &right?])?;
    let has_function = form.objective.as_ref().is_some_and(|objective| objective.value.is_curved());
    if (lifted > 0) == others.is_empty() || has_function == model.is_affine(&model.objective) {
        return by_numbers();
    }
    form.likeness = Likeness::Optimum;
    Ok(())
}
