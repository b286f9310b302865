//! Variables that equalities define. In `t == f(x)` no curved `f` is convex, but the model with `f(x)` in the place of `t` may
//! be. The bounds of `t` become rows. A recourse variable must see all that its definition does.

use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::Reader;
use super::{curved_rows, known_ranges, require_convex};
use crate::conic::{Ranges, square_roots};
use crate::error::{ErrorKind, Result};
use crate::ir::{
    Content, Draft, Expr, Id, Interval, Model, Recovery, Role, Row, Rows, Step, Substitution, Term, Terms, Working,
};
use crate::reformulate::eliminate::information;

/// The longest chain of definitions, each in terms of the last.
const DEEPEST: usize = 8;

/// Whether the row is an equality that is not affine in the variables.
fn is_curved(contents: &[Content], draft: &Draft, row: &Row<'_>) -> bool {
    let is_curved = |term: &Term| match term.monomial.split(|id| contents[id.index()].variable()).0.factors() {
        [] => false,
        [id] => draft.atom(*id).is_some(),
        _ => true,
    };
    row.is_equality() && row.terms.iter().any(is_curved)
}

/// `None` unless the model has such equalities, and is convex without them.
pub(super) fn substituted(model: &Model) -> Result<Option<Model>> {
    let may_be_curved = |row: Row<'_>| row.is_equality() && !model.is_affine(row.terms);
    if !model.rows.iter().any(may_be_curved) || model.regions.len() > 1 {
        return Ok(None);
    }
    let contents = model.contents();
    if !model.rows.iter().any(|row| is_curved(&contents, model, &row)) {
        return Ok(None);
    }
    let reason = "each variable that an equality defines is replaced by its definition, which makes the model convex";
    let (mut draft, mut step) = (model.draft(), super::step(model, "definitions put in", reason));
    for _ in 0..DEEPEST {
        match substitute_once(&mut draft, &mut step) {
            Ok(true) => {}
            Ok(false) => break,
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge) => return Ok(None),
            Err(error) => return Err(error),
        }
    }
    let substituted = draft.finish_step(step);
    let trial = super::with_cones(&substituted)?;
    let (ranges, contents) = (known_ranges(&trial)?, trial.contents());
    let is_convex = curved_rows(&trial).all(|row| require_convex(&trial, &ranges, &contents, row).is_ok());
    Ok(is_convex.then_some(substituted))
}

/// Replaces some variables that do not define each other, and says whether there were any.
fn substitute_once(draft: &mut Draft, step: &mut Step) -> Result<bool> {
    let definitions = choose(draft);
    if definitions.is_empty() {
        return Ok(false);
    }
    let mut substitution: Substitution = definitions.values().cloned().collect();
    let (mut ranges, mut kept) = (known_ranges(draft)?, Rows::default());
    for (at, row) in draft.rows.iter().enumerate() {
        let Some((id, value)) = definitions.get(&at) else {
            kept.push_row(row);
            continue;
        };
        let Interval { lower, upper } = draft[*id].bounds;
        for (sign, end) in [(-1.0, lower), (1.0, upper)].into_iter().filter(|side| side.1.is_finite()) {
            kept.push_at_most(&((Expr::from(*id) - end) * sign), row.origin.auxiliary());
        }
        step.rescaled.push(row.origin.statement);
        step.show(|| Working {
            caption: format!("{} is", draft.name(*id)),
            expression: Some(value.clone()),
            rows: Rows::default(),
        });
        step.recoveries.push(Recovery::Define(*id, value.clone()));
    }
    let objective = draft.objective.clone();
    (draft.objective, draft.rows) = (substitution.apply(draft, &objective)?, Rows::default());
    for row in kept.iter() {
        let terms = substitution.apply(draft, row.terms)?;
        // A bound that always holds, such as a square's `t >= 0`, would look concave.
        let has_curved = !row.is_equality() && draft.is_affine(row.terms) && !draft.is_affine(&terms);
        if !(has_curved && always_holds(draft, &mut ranges, &terms)) {
            draft.rows.push(terms.into_terms(), row.comparison, row.origin);
        }
    }
    draft.check_size(draft.rows.terms(), "the definitions")?;
    definitions.values().for_each(|(id, _)| draft[*id].role = Role::Retired);
    keep_domains(draft, &mut ranges, definitions.values().map(|definition| &definition.1))?;
    let (objective, rows) = (draft.objective.clone(), std::mem::take(&mut draft.rows));
    let mut reader = Reader::new(draft, ranges);
    reader.draft.objective = reader.read(&objective)?;
    for row in rows.iter() {
        let terms = reader.read(row.terms)?;
        reader.draft.rows.push_row(Row { terms: &terms, ..row });
    }
    reader.take_readings().for_each(|reading| step.show(|| reading));
    Ok(true)
}

/// For some curved equalities, by their position: the variable that each defines, and as what.
fn choose(draft: &Draft) -> std::collections::BTreeMap<usize, (Id, Expr)> {
    let (contents, mut equalities) = (draft.contents(), FxHashMap::<Id, usize>::default());
    let all = draft.rows.iter().filter(Row::is_equality).flat_map(|row| draft.leaves(row.terms));
    all.for_each(|id| *equalities.entry(id).or_default() += 1);
    let (mut chosen, mut defined, mut used) =
        (std::collections::BTreeMap::new(), FxHashSet::default(), FxHashSet::from_iter(draft.set_decisions()));
    for (at, row) in draft.rows.iter().enumerate().filter(|(_, row)| is_curved(&contents, draft, row)) {
        let (leaves, needs) = (draft.leaves(row.terms), information(draft, row.terms));
        let curved = draft.leaves(&Vec::from_iter(row.terms.iter().copied().filter(|term| !draft.is_affine(&[*term]))));
        let sees_all = |id: Id| match draft.view(id) {
            Some(view) => needs.iter().all(|seen| view.sees.binary_search(seen).is_ok()),
            None => !Content::of(row.terms, &contents).uncertain(),
        };
        let is_free = |&id: &Id| {
            draft[id].is_variable()
                && !draft[id].integer
                && curved.binary_search(&id).is_err()
                && !used.contains(&id)
                && sees_all(id)
        };
        // Any other equality that holds the variable becomes curved, and each of its bounds a curved row.
        let burden = |&id: &Id| {
            (
                equalities[&id],
                draft.objective.coefficient(id) == 0.0,
                draft[id].bounds.is_finite(),
                draft[id].bounds != Interval::ALL,
            )
        };
        let Some(id) = leaves.iter().copied().filter(is_free).min_by_key(burden) else { continue };
        if leaves.iter().all(|leaf| !defined.contains(leaf)) {
            let others: Expr = row.terms.iter().copied().filter(|term| term.monomial.single() != Some(id)).collect();
            chosen.insert(at, (id, others * -row.terms.coefficient(id).recip()));
            defined.insert(id);
            used.extend(leaves);
        }
    }
    chosen
}

fn always_holds(draft: &Draft, ranges: &mut Ranges, terms: &Expr) -> bool {
    let (quadratic, rest) = super::squares::by_degree(terms);
    ranges.of(draft, terms).upper <= 0.0 || (ranges.of(draft, &rest).upper <= 0.0 && square_roots(&-quadratic).is_ok())
}

/// The atoms in `terms`, at any depth.
fn collect_atoms(draft: &Draft, terms: &[Term], atoms: &mut FxHashSet<Id>) {
    for (id, atom) in terms.symbols().filter_map(|id| Some((id, draft.atom(id)?))) {
        if atoms.insert(id) {
            atom.arguments.iter().for_each(|argument| collect_atoms(draft, argument, atoms));
        }
    }
}

/// Refuses to lose a function that kept its arguments in its domain, as `t == log(x)` does where nothing else uses `t`.
fn keep_domains<'a>(draft: &Draft, ranges: &mut Ranges, definitions: impl Iterator<Item = &'a Expr>) -> Result<()> {
    let (mut before, mut after) = (FxHashSet::default(), FxHashSet::default());
    definitions.for_each(|definition| collect_atoms(draft, definition, &mut before));
    curved_rows(draft).for_each(|row| collect_atoms(draft, row.terms, &mut after));
    for atom in before.difference(&after).filter_map(|&id| draft.atom(id)) {
        let arguments: Vec<Interval> = atom.arguments.iter().map(|argument| ranges.of(draft, argument)).collect();
        let nearest: Vec<f64> = arguments.iter().map(|range| range.nearest(0.0)).collect();
        let has_pole =
            !atom.function.value(&nearest).is_finite() || matches!(atom.function, crate::ir::Function::LogDet);
        let signed = &arguments[atom.function.signed(arguments.len())];
        if has_pole || signed.iter().any(|range| range.lower < 0.0 || (range.lower == 0.0 && arguments.len() > 1)) {
            return Err(crate::error::Error::unsupported("a definition also limits its arguments"));
        }
    }
    Ok(())
}
