//! Fourier-Motzkin elimination, as Zhen, den Hertog and Sim use it (Adjustable Robust Optimization via Fourier-Motzkin
//! Elimination, 2018). A `y` with `l_i <= y <= h_j` exists exactly when `l_i <= h_j` for every pair, and
//! `y = max_i l_i` is then a policy. An equality gives `y` outright.

use rustc_hash::FxHashMap;

use super::common::{bounds_as_rows, epigraph};
use super::redundancy::drop_redundant;
use crate::conic::Geometries;
use crate::error::{Error, Result};
use crate::ir::{
    Comparison, Draft, Expr, Function, Id, Model, Recovery, Relation, Role, Row, Rows, Step, StepKind, Symbol, Term,
    Terms, Working,
};

/// How a variable stands in the rows.
#[derive(Default)]
struct Use {
    lower: usize,
    upper: usize,
    /// An equality that can define it, and its length.
    equality: Option<(usize, usize)>,
    /// Why pairing its bounds would not be exact, and in which row.
    obstacle: Option<(Obstacle, usize)>,
}

#[derive(Clone, Copy)]
enum Obstacle {
    Nonlinear,
    Hidden(Id),
    Shared,
}

/// Eliminates `count` of the `candidates`, each time the one that adds the fewest rows.
pub(crate) fn eliminate(model: &Model, candidates: &[Id], count: usize) -> Result<Model> {
    run(model, candidates, count, None)
}

/// Eliminates whatever can be, for as long as that leaves at most this many rows.
pub(crate) fn eliminate_within(model: &Model, rows: usize) -> Result<Model> {
    run(model, &model.ids(Symbol::is_recourse).collect::<Vec<_>>(), usize::MAX, Some(rows))
}

fn run(model: &Model, candidates: &[Id], count: usize, most_rows: Option<usize>) -> Result<Model> {
    let count = count.min(candidates.len());
    let reason = "a variable exists exactly when each of its lower bounds is below each of its upper bounds";
    let mut step = Step::new(model, "elimination", Relation::Equivalent, reason)
        .citing("Zhen, den Hertog and Sim, Adjustable Robust Optimization via Fourier-Motzkin Elimination (2018)");
    step.kind = StepKind::Elimination;
    step.keeps_duals = count == 0;
    let (mut draft, mut geometries) = (model.draft(), Geometries::new());
    if count > 0 {
        epigraph(&mut draft).iter().for_each(|row| draft.rows.push_row(row));
    }
    let mut left = candidates.to_vec();
    for _ in 0..count {
        let uses = uses(&draft, &left);
        let growth = |id: &Id| match &uses[id] {
            _ if draft[*id].integer => None,
            Use { obstacle: Some((Obstacle::Nonlinear, _)), .. } => None,
            Use { equality: Some((_, length)), .. } => Some((0, *length)),
            Use { obstacle: Some(_), .. } => None,
            Use { lower, upper, .. } => Some((1, lower * upper + draft.rows.len() + 2 - lower - upper)),
        };
        let at = match (left.iter().enumerate().filter_map(|(at, id)| Some((growth(id)?, at))).min(), most_rows) {
            (Some(((1, rows), _)), Some(most)) if rows > most => break,
            (Some((_, at)), _) => at,
            (None, Some(_)) => break,
            (None, None) => return Err(refusal(&draft, left[0], &uses[&left[0]])),
        };
        let id = left.remove(at);
        bounds_as_rows(&mut draft, &[id]).iter().for_each(|row| draft.rows.push_row(row));
        let old = std::mem::take(&mut draft.rows);
        old.iter().filter(|row| row.terms.coefficient(id) == 0.0).for_each(|row| draft.rows.push_row(row));
        let first_new = draft.rows.len();
        let policy = match uses[&id].equality {
            Some((row, _)) => solve_for(&mut draft, &mut step, &old, id, row),
            None => pair(&mut draft, &mut step, &old, id)?,
        };
        step.recoveries.push(Recovery::Define(id, policy));
        draft[id].role = Role::Retired;
        let rows = draft.rows.iter().skip(first_new).take(100).collect();
        step.show(|| Working { caption: format!("Without {}, the rows are", draft.name(id)), expression: None, rows });
        let rows = drop_redundant(&mut draft, first_new, &mut geometries)?;
        if !rows.is_empty() {
            step.show(|| Working {
                caption: "The others imply these, which are dropped".into(),
                expression: None,
                rows,
            });
        }
    }
    Ok(draft.finish_step(Step { name: format!("elimination of {}", step.recoveries.len()), ..step }))
}

fn uses(draft: &Draft, ids: &[Id]) -> FxHashMap<Id, Use> {
    let bounded = |&id: &Id| {
        let (lower, upper) = (draft[id].bounds.lower.is_finite().into(), draft[id].bounds.upper.is_finite().into());
        (id, Use { lower, upper, ..Use::default() })
    };
    let mut uses: FxHashMap<Id, Use> = ids.iter().map(bounded).collect();
    for (at, row) in draft.rows.iter().enumerate() {
        let curved: Vec<Term> = row.terms.iter().filter(|term| !draft.is_affine(&[**term])).copied().collect();
        for id in draft.leaves(&curved) {
            uses.get_mut(&id).into_iter().for_each(|found| found.obstacle = Some((Obstacle::Nonlinear, at)));
        }
        let (mut needed, mut checked) = (None, None);
        for (term, id) in row.terms.iter().filter_map(|term| Some((term, term.monomial.single()?))) {
            let (Some(found), Some(view)) = (uses.get_mut(&id), draft.view(id)) else { continue };
            if checked.is_none_or(|(role, _)| role != draft[id].role) {
                let needed = needed.get_or_insert_with(|| information(draft, row.terms));
                let hidden =
                    needed.iter().find(|id| view.sees.binary_search(id).is_err()).map(|&id| Obstacle::Hidden(id));
                checked =
                    Some((draft[id].role, hidden.or((view.region != row.origin.region).then_some(Obstacle::Shared))));
            }
            match checked.and_then(|checked| checked.1) {
                Some(obstacle) => found.obstacle = found.obstacle.or(Some((obstacle, at))),
                None if row.is_equality() && found.equality.is_none_or(|known| row.terms.len() < known.1) => {
                    found.equality = Some((at, row.terms.len()));
                }
                None if row.is_equality() => {}
                None if term.coefficient < 0.0 => found.lower += 1,
                None => found.upper += 1,
            }
        }
    }
    uses
}

/// The parameters that a row mentions or its variables see.
pub(super) fn information(draft: &Draft, terms: &[Term]) -> Vec<Id> {
    let leaves = draft.leaves(terms);
    let mut views: Vec<_> = leaves.iter().filter_map(|&id| draft.view(id)).collect();
    views.dedup_by(|a, b| std::sync::Arc::ptr_eq(a, b));
    let mentioned = leaves.iter().filter(|&&id| draft[id].is_parameter());
    mentioned
        .chain(views.into_iter().flat_map(|view| &view.sees))
        .copied()
        .filter(|&id| draft[id].bounds.width() > 0.0)
        .collect()
}

fn refusal(draft: &Draft, id: Id, found: &Use) -> Error {
    let why = match found.obstacle {
        _ if draft[id].integer => "it is an integer".into(),
        Some((Obstacle::Hidden(hidden), _)) => {
            format!("it does not see `{}`, on which its bounds depend", draft.name(hidden))
        }
        Some((Obstacle::Shared, _)) => "several parts of a partition share it".into(),
        _ => "it is inside a function or a product, so its coefficient is not a known number".into(),
    };
    let error = Error::unsupported(format!("`{}` cannot be eliminated: {why}", draft.name(id)));
    let error = match found.obstacle {
        Some((_, row)) => draft.locate(error, draft.rows.get(row).origin),
        None => error,
    };
    error.note("`with_rule`, `partition` and `solve()` do not need to eliminate it")
}

/// What `id` equals when the row is tight.
fn isolate(row: Row<'_>, id: Id) -> Expr {
    let factor = -1.0 / row.terms.coefficient(id);
    row.terms.iter().filter(|term| term.monomial.single() != Some(id)).map(|term| term.scaled(factor)).collect()
}

fn solve_for(draft: &mut Draft, step: &mut Step, old: &Rows, id: Id, equality: usize) -> Expr {
    let value = isolate(old.get(equality), id);
    for (_, row) in old.iter().enumerate().filter(|(at, row)| *at != equality && row.terms.coefficient(id) != 0.0) {
        let terms = row.terms.to_expr() + (value.clone() - id) * row.terms.coefficient(id);
        draft.rows.push_row(Row { terms: &terms, ..row });
    }
    let caption = format!("An equality gives {} as", draft.name(id));
    step.show(|| Working { caption, expression: Some(value.clone()), rows: Rows::default() });
    value
}

fn pair(draft: &mut Draft, step: &mut Step, old: &Rows, id: Id) -> Result<Expr> {
    let side = |sign: f64| old.iter().filter(|row| sign * row.terms.coefficient(id) > 0.0).collect::<Rows>();
    let (lower, upper) = (side(-1.0), side(1.0));
    let terms = lower.terms().saturating_mul(upper.len()).saturating_add(upper.terms().saturating_mul(lower.len()));
    let what = format!("eliminating `{}`, which makes {} rows,", draft.name(id), lower.len() * upper.len());
    draft.check_size(terms.saturating_add(draft.rows.terms()), what)?;
    let values = |rows: &Rows| rows.iter().map(|row| isolate(row, id)).collect::<Vec<_>>();
    let (floors, ceilings) = (values(&lower), values(&upper));
    for (floor, below) in floors.iter().zip(lower.iter()) {
        for (ceiling, above) in ceilings.iter().zip(upper.iter()) {
            // The objective's rows stay known as such, in its own units.
            let is_objective = |row: &Row<'_>| Some(row.origin.statement) == draft.objective_statement;
            let kept = if is_objective(&above) || below.terms.varying().len() == 1 { above } else { below };
            let size = kept.terms.coefficient(id).abs();
            let terms = floor.iter().map(|term| term.scaled(size)).chain(ceiling.iter().map(|term| term.scaled(-size)));
            draft.rows.push(terms, Comparison::AtMost, kept.origin);
        }
    }
    for (caption, rows) in [("Lower", lower), ("Upper", upper)] {
        step.show(|| Working { caption: format!("{caption} bounds on {}", draft.name(id)), expression: None, rows });
    }
    Ok(match (floors.is_empty(), ceilings.is_empty()) {
        (true, true) => Expr::default(),
        (true, false) => draft.apply(Function::Min, ceilings),
        (false, _) => draft.apply(Function::Max, floors),
    })
}
