//! What bounds and simple rows say about the range, and so the sign, of an expression.

use rustc_hash::FxHashMap;

use crate::ir::{Draft, Expr, Function, Id, Interval, Row, Term, Terms};
use crate::tolerance::ROUNDING;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranges {
    /// Narrowed symbols, and the atoms met so far.
    known: FxHashMap<Id, Interval>,
    /// The divisors in several symbols that rows limit, such as `m - x`, each by its [`key`] and with a leading 1.
    divisors: FxHashMap<(Id, Id, usize), Vec<(Expr, Interval)>>,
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

/// The first and last symbol of a linear form in several, and their number.
fn key(form: &[Term]) -> Option<(Id, Id, usize)> {
    let [first, .., last] = form else { return None };
    Some((first.monomial.single()?, last.monomial.single()?, form.len()))
}

/// The factor that makes `unit` into `form`, if there is one.
fn ratio(form: &[Term], unit: &[Term]) -> Option<f64> {
    let factor = form[0].coefficient;
    let is_multiple = |(own, unit): (&Term, &Term)| {
        own.monomial == unit.monomial
            && (own.coefficient - factor * unit.coefficient).abs() <= ROUNDING * own.coefficient.abs()
    };
    form.iter().zip(unit).all(is_multiple).then_some(factor)
}

impl Ranges {
    /// The ranges wherever `rows` hold.
    pub fn within<'a>(draft: &Draft, rows: impl IntoIterator<Item = Row<'a>>) -> Self {
        let mut ranges = Self::default();
        for atom in draft.atoms.iter().filter(|atom| matches!(atom.function, Function::Power(..0.0))) {
            let form = atom.arguments[0].varying();
            if let Some(key) = key(form) {
                let unit = form.iter().map(|term| Term::new(term.coefficient / form[0].coefficient, term.monomial));
                ranges.divisors.entry(key).or_default().push((unit.collect(), Interval::ALL));
            }
        }
        for row in rows.into_iter().filter(|row| row.origin.region == 0) {
            match as_bound(draft, row) {
                Some((id, bounds)) => ranges.narrow(draft, id, bounds),
                None if !ranges.divisors.is_empty() => ranges.limit_divisors(row),
                None => {}
            }
        }
        ranges.divisors.retain(|_, forms| forms.iter().any(|form| form.1 != Interval::ALL));
        ranges
    }

    fn limit_divisors(&mut self, row: Row<'_>) {
        let (form, end) = (row.terms.varying(), -row.terms.constant());
        let allowed = Interval::new(if row.is_equality() { end } else { f64::NEG_INFINITY }, end);
        for (unit, range) in key(form).and_then(|key| self.divisors.get_mut(&key)).into_iter().flatten() {
            if let Some(factor) = ratio(form, unit) {
                *range = range.intersect(allowed.map(|end| end / factor));
            }
        }
    }

    /// What the rows say about `terms` as a whole.
    fn of_divisor(&self, terms: &[Term]) -> Interval {
        let form = terms.varying();
        let known = key(form).and_then(|key| self.divisors.get(&key)).into_iter().flatten();
        let ranges = known.filter_map(|(unit, range)| Some(*range * Interval::point(ratio(form, unit)?)));
        ranges.fold(Interval::ALL, Interval::intersect) + Interval::point(terms.constant())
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
        if self.divisors.is_empty() { total } else { total.intersect(self.of_divisor(terms)) }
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
