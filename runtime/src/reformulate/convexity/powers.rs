//! Products of powers of terms that are not negative. With `m` for a weighted geometric mean of the bases:
//!
//! - positive exponents that sum to `s <= 1` give the concave `m^s`, and negative ones the convex `m^s`;
//! - `x^a / m^b` with `k = a - b` is the convex `(x^2 / (x^(1 - b / k) m^(b / k)))^k`, if `k` is at least 1 and `b`;
//! - powers of one base, and exponentials, add their exponents.

use super::terms::Reader;
use crate::ir::{Expr, Function, Monomial, Term, Terms};
use crate::tolerance::EQUAL;

const RULE: &str = "A product of powers with these exponents is convex or concave";

pub(super) struct Power {
    pub base: Expr,
    pub exponent: f64,
    /// Whether the base is never negative where the product has a value.
    pub is_signed: bool,
}

/// A sum of exponents that is whole but for rounding is whole.
pub(super) fn tidy(exponent: f64) -> f64 {
    if (exponent - exponent.round()).abs() <= EQUAL { exponent.round() } else { exponent }
}

impl Reader<'_> {
    /// The product as powers of different bases.
    pub(super) fn powers(&mut self, monomial: Monomial) -> Vec<Power> {
        let mut powers: Vec<Power> = Vec::new();
        for &id in monomial.factors() {
            let own = match self.draft.atom(id).cloned().as_deref().map(|atom| (atom.function, &atom.arguments[..])) {
                Some((Function::Power(p), [base])) if p.fract() != 0.0 || self.is_nonnegative(base) => {
                    vec![(base.clone(), p, true)]
                }
                Some((Function::SumSquares, [base])) if self.is_nonnegative(base) => vec![(base.clone(), 2.0, true)],
                Some((Function::GeometricMean(a), [x, y])) => vec![(x.clone(), a, true), (y.clone(), 1.0 - a, true)],
                _ => vec![(id.into(), 1.0, self.is_nonnegative(&Expr::from(id)))],
            };
            for (base, exponent, is_signed) in own {
                match powers.iter_mut().find(|power| power.base == base) {
                    Some(known) => {
                        (known.exponent, known.is_signed) =
                            (tidy(known.exponent + exponent), known.is_signed || is_signed)
                    }
                    None => powers.push(Power { base, exponent, is_signed }),
                }
            }
        }
        powers
    }

    /// `term` with the product of its variables, and that of its parameters, each as one function where it is one.
    pub(super) fn product_of_powers(&mut self, term: &Term) -> Option<Expr> {
        (term.factors().len() > 1 && term.factors().iter().any(|&id| self.draft.atom(id).is_some())).then_some(())?;
        let (variables, parameters) = self.by_kind(term.monomial);
        let [left, right] = [variables, parameters].map(|part| {
            let (written, has_atom) =
                ([Term::new(1.0, part)], part.factors().iter().any(|&id| self.draft.atom(id).is_some()));
            let powers = self.powers(part);
            let found = (part.degree() > 1 && has_atom).then(|| self.combined(powers)).flatten();
            found.iter().for_each(|found| self.record(RULE, &written, found));
            found.unwrap_or_else(|| written.to_expr())
        });
        Some(left.times(&right).ok()? * term.coefficient)
    }

    /// `argument^p`, where the argument is one product.
    pub(super) fn power_of_product(&mut self, argument: &Expr, p: f64) -> Option<(&'static str, Expr)> {
        let [term] = argument[..] else { return None };
        let ((variables, parameters), mut powers) = (self.by_kind(term.monomial), self.powers(term.monomial));
        let is_plain = matches!(&powers[..], [only] if only.exponent == 1.0 && self.exponent(&only.base).is_none());
        if term.coefficient < 0.0 || is_plain || !(variables.is_one() || parameters.is_one()) {
            return None;
        }
        powers.iter_mut().for_each(|power| power.exponent = tidy(power.exponent * p));
        Some((RULE, self.combined(powers)? * term.coefficient.powf(p)))
    }

    fn exponent(&self, base: &Expr) -> Option<Expr> {
        let (_, id) = base.as_single().filter(|&(weight, _)| weight == 1.0 && base.len() == 1)?;
        self.argument(id, Function::Exp).cloned()
    }

    fn combined(&mut self, mut powers: Vec<Power>) -> Option<Expr> {
        let exponents = powers.iter().map(|power| Some(self.exponent(&power.base)? * power.exponent));
        if let Some(exponent) = exponents.sum::<Option<Expr>>() {
            return Some(self.draft.apply(Function::Exp, vec![exponent]));
        }
        powers.iter().all(|power| power.is_signed && power.exponent != 0.0).then_some(())?;
        powers.sort_by(|a, b| b.exponent.total_cmp(&a.exponent));
        let total = tidy(powers.iter().map(|power| power.exponent).sum());
        let rising = powers.iter().filter(|power| power.exponent > 0.0).count();
        let base = match &powers[..] {
            // A whole power would not keep its base from being negative.
            [only] if total.fract() == 0.0 && !self.is_nonnegative(&only.base) => return None,
            all if all.len() == 1 || rising == 0 || (rising == all.len() && total <= 1.0) => self.mean(all),
            [above, below @ ..]
                if rising == 1 && total >= 1.0 && above.exponent <= 2.0 * total && self.is_nonnegative(&above.base) =>
            {
                let (share, mean) = (tidy(above.exponent / total - 1.0), self.mean(below));
                let below = if share == 1.0 {
                    mean
                } else {
                    self.draft.apply(Function::GeometricMean(share), vec![mean, above.base.clone()])
                };
                self.draft.apply(Function::QuadOverLin, vec![above.base.clone(), below])
            }
            _ => return None,
        };
        Some(self.draft.apply(Function::Power(total), vec![base]))
    }

    /// The geometric mean of the bases, weighted by their exponents, which have one sign.
    fn mean(&mut self, powers: &[Power]) -> Expr {
        let (mut mean, mut weight) = (powers[0].base.clone(), powers[0].exponent);
        for power in &powers[1..] {
            weight += power.exponent;
            mean = self.draft.apply(Function::GeometricMean(power.exponent / weight), vec![power.base.clone(), mean]);
        }
        mean
    }
}
