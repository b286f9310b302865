//! What bounds and one-variable rows say about the range, and so the sign, of an expression.

use rustc_hash::FxHashMap;

use crate::ir::{Draft, Id, Interval, Row, Term, Terms};

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranges {
    /// Narrowed symbols, and the atoms met so far.
    known: FxHashMap<Id, Interval>,
}

/// The bounds that a row in one plain symbol states.
pub(crate) fn as_bound(draft: &Draft, row: Row<'_>) -> Option<(Id, Interval)> {
    let (slope, id) = row.terms.as_single().filter(|&(_, id)| draft.atom(id).is_none())?;
    let end = -row.terms.constant() / slope + 0.0;
    let bounds = match (row.is_equality(), slope > 0.0) {
        (true, _) => Interval::point(end),
        (false, true) => Interval::new(f64::NEG_INFINITY, end),
        (false, false) => Interval::new(end, f64::INFINITY),
    };
    Some((id, bounds))
}

impl Ranges {
    /// The ranges wherever `rows` hold.
    pub fn within<'a>(draft: &Draft, rows: impl IntoIterator<Item = Row<'a>>) -> Self {
        let mut ranges = Self::default();
        for (id, bounds) in rows.into_iter().filter(|row| row.origin.region == 0).filter_map(|row| as_bound(draft, row))
        {
            ranges.narrow(draft, id, bounds);
        }
        ranges
    }

    pub fn narrow(&mut self, draft: &Draft, id: Id, bounds: Interval) {
        let known = self.known.entry(id).or_insert(draft[id].bounds);
        *known = known.intersect(bounds);
    }

    pub fn of_symbol(&mut self, draft: &Draft, id: Id) -> Interval {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let Some(atom) = draft.atom(id) else { return draft[id].bounds };
        let arguments: Vec<Interval> = atom.arguments.iter().map(|argument| self.of(draft, argument)).collect();
        let range = atom.function.range(&arguments);
        self.known.insert(id, range);
        range
    }

    pub fn of(&mut self, draft: &Draft, terms: &[Term]) -> Interval {
        let mut total = Interval::point(0.0);
        for term in terms {
            let product = match *term.factors() {
                [a, b] if a == b => self.of_symbol(draft, a).abs().map(|x| x * x),
                _ => term.factors().iter().fold(Interval::point(1.0), |all, &id| all * self.of_symbol(draft, id)),
            };
            total = total + product * Interval::point(term.coefficient);
            if total == Interval::ALL {
                break;
            }
        }
        total
    }

    /// 1 where `terms` are never negative, -1 where they are never positive.
    pub fn sign(&mut self, draft: &Draft, terms: &[Term]) -> Option<f64> {
        match self.of(draft, terms) {
            range if range.lower >= 0.0 => Some(1.0),
            range if range.upper <= 0.0 => Some(-1.0),
            _ => None,
        }
    }
}
