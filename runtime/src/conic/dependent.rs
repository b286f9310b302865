//! Sets with rows `g(u) + h(x) <= 0`, where `h` is linear in the decisions, and the fixed sets that are made of them.

use std::borrow::Cow;
use std::sync::Arc;

use crate::ir::{Draft, Expr, Row, Rows, Source, Term, Terms};

/// `h(x)` and `g(u)`.
pub(crate) fn split_decisions(source: &Source, row: Row<'_>) -> (Expr, Expr) {
    let is_decision =
        |term: &&Term| term.monomial.single().is_some_and(|id| source.decisions.binary_search(&id).is_ok());
    let (decided, own): (Vec<Term>, Vec<Term>) = row.terms.iter().partition(is_decision);
    (decided.into(), own.into())
}

/// Sets in which each `h` is the number that `value` gives it, and an equality is two rows. A row at -inf is left out.
pub(crate) fn with_values(sources: &[Arc<Source>], mut value: impl FnMut(&Expr, &Expr) -> f64) -> Vec<Arc<Source>> {
    let mut fixed = |source: &Source| {
        let mut rows = Rows::default();
        for row in source.rows.iter() {
            let (decided, own) = split_decisions(source, row);
            if decided.is_empty() {
                rows.push_row(row);
                continue;
            }
            let sides: Vec<Expr> =
                row.signs().iter().map(|&sign| own.scaled(sign) + value(&decided.scaled(sign), &own)).collect();
            match &sides[..] {
                [side, mirror] if *side == mirror.scaled(-1.0) => rows.push_equal(side, row.origin),
                _ => sides
                    .iter()
                    .filter(|side| side.constant() > f64::NEG_INFINITY)
                    .for_each(|side| rows.push_at_most(side, row.origin)),
            }
        }
        Arc::new(Source { rows, decisions: Vec::new(), ..source.clone() })
    };
    sources.iter().map(|source| if source.decisions.is_empty() { source.clone() } else { fixed(source) }).collect()
}

/// The model's symbols and sets, without the rows of the sets that depend on decisions.
pub(crate) fn fixed_part(draft: &Draft) -> Cow<'_, Draft> {
    if draft.set_decisions().is_empty() {
        return Cow::Borrowed(draft);
    }
    Cow::Owned(Draft { sources: with_values(&draft.sources, |_, _| f64::NEG_INFINITY), ..draft.without_rows() })
}
