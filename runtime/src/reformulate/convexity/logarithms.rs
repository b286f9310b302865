//! Identities of the logarithm:
//!
//! - `log(c + sum w_i exp(e_i)) = log_sum_exp([log c, e_i + log w_i])`;
//! - the logarithm of a product of powers is a sum;
//! - `b log b = -entropy(b)`, and `b log b - b log y = kl_div(b, y) + b - y`.

use rustc_hash::FxHashMap;

use super::terms::{Reader, divided};
use crate::error::Result;
use crate::ir::{Expr, Function, Id, Monomial, Term, Terms};

/// `weight` times a function of `base`.
struct Weighted {
    weight: Expr,
    base: Expr,
    /// The function's value, if that has a symbol already.
    atom: Option<Id>,
}

impl Reader<'_> {
    pub(super) fn logarithm(&mut self, argument: &Expr) -> Option<(&'static str, Expr)> {
        let exponent = |term: &Term| match term.monomial {
            _ if term.coefficient < 0.0 => None,
            Monomial::ONE => Some(term.coefficient.ln().into()),
            monomial => Some(self.argument(monomial.single()?, Function::Exp)?.clone() + term.coefficient.ln()),
        };
        if let Some(exponents) =
            argument.iter().map(exponent).collect::<Option<Vec<Expr>>>().filter(|all| !all.is_empty())
        {
            return Some((
                "The logarithm of a sum of exponentials is convex",
                self.draft.apply(Function::LogSumExp, exponents),
            ));
        }
        let [term] = argument[..] else { return None };
        let powers = self.powers(term.monomial);
        // The product is positive, so one factor is where all the others are.
        let unsigned: Vec<f64> = powers.iter().filter(|power| !power.is_signed).map(|power| power.exponent).collect();
        let is_product = powers.len() > 1 || powers.iter().any(|power| !(0.0..=1.0).contains(&power.exponent));
        if term.coefficient < 0.0
            || !is_product
            || !matches!(unsigned[..], [] | [1.0])
            || powers.iter().any(|power| power.exponent == 0.0)
        {
            return None;
        }
        let logs = powers.into_iter().map(|power| {
            let inner = self.logarithm(&power.base).map(|found| found.1);
            inner.unwrap_or_else(|| self.draft.apply(Function::Log, vec![power.base])) * power.exponent
        });
        Some(("The logarithm of a product is a sum", logs.sum::<Expr>() + term.coefficient.ln()))
    }

    /// `(n, d)` where the argument is `n / d`, as `1 + y / x` is.
    fn as_quotient(&mut self, argument: &Expr) -> Option<(Expr, Expr)> {
        let (inverses, whole) = self.cofactors(argument, Function::Power(-1.0));
        let [(inverse, above)] = &inverses[..] else { return None };
        let below = self.argument(*inverse, Function::Power(-1.0))?.clone();
        self.is_nonnegative(&below).then_some((whole.times(&below).ok()? + above, below))
    }

    pub(super) fn entropies(&mut self, terms: Expr) -> Result<Expr> {
        let (groups, rest) = self.cofactors(&terms, Function::Log);
        if groups.iter().all(|(_, weight)| weight.varying().is_empty()) {
            return Ok(terms);
        }
        // Entropies are kept as `weight * base * log(base)`.
        let (written, mut all) = self.cofactors(&rest.into(), Function::Entropy);
        let entropy = |(id, weight): (Id, Expr)| {
            Some(Weighted { weight: -weight, base: self.argument(id, Function::Entropy)?.clone(), atom: Some(id) })
        };
        let (mut entropies, mut logs): (Vec<Weighted>, Vec<Weighted>) =
            (written.into_iter().filter_map(entropy).collect(), Vec::new());
        for (id, weight) in groups {
            let base = self.argument(id, Function::Log).cloned().unwrap_or_default();
            let parts = match self.as_quotient(&base) {
                Some((above, below)) if divided(&weight, &above).or(divided(&weight, &below)).is_some() => {
                    vec![
                        Weighted { weight: weight.clone(), base: above, atom: None },
                        Weighted { weight: -weight, base: below, atom: None },
                    ]
                }
                _ => vec![Weighted { weight, base, atom: Some(id) }],
            };
            for part in parts {
                let Some((quotient, remainder)) = divided(&part.weight, &part.base) else {
                    logs.push(part);
                    continue;
                };
                entropies.push(Weighted { weight: quotient, base: part.base.clone(), atom: None });
                logs.extend((!remainder.is_empty()).then_some(Weighted { weight: remainder, ..part }));
            }
        }
        let shape = |weight: &Expr| Vec::from_iter(weight.iter().map(|term| term.monomial));
        let mut by_shape = FxHashMap::<Vec<Monomial>, Vec<usize>>::default();
        logs.iter().enumerate().for_each(|(at, log)| by_shape.entry(shape(&log.weight)).or_default().push(at));
        for Weighted { weight, base, atom } in entropies {
            let whole = weight.times(&base).unwrap_or_default();
            let cancels = |at: &usize| !whole.is_empty() && (logs[*at].weight.clone() + &whole).is_empty();
            let partner = by_shape.get(&shape(&whole)).and_then(|candidates| candidates.iter().copied().find(cancels));
            let own = self.draft.apply(Function::Log, vec![base.clone()]);
            let (rule, logarithm, value) = match (partner, atom) {
                (Some(at), _) => {
                    logs[at].weight = Expr::default();
                    let other = logs[at].base.clone();
                    let ratio = own - self.draft.apply(Function::Log, vec![other.clone()]);
                    (
                        "A relative entropy is convex",
                        ratio,
                        self.draft.apply(Function::KlDiv, vec![base.clone(), other.clone()]) + &base - other,
                    )
                }
                (None, Some(id)) => {
                    all.extend((-weight).times(&Expr::from(id))?.into_terms());
                    continue;
                }
                (None, None) => (
                    "The product of a term and its logarithm is convex",
                    own,
                    -self.draft.apply(Function::Entropy, vec![base.clone()]),
                ),
            };
            self.record(rule, &base.times(&logarithm).unwrap_or_default(), &value);
            all.extend(weight.times(&value)?.into_terms());
        }
        for Weighted { weight, base, atom } in logs.into_iter().filter(|log| !log.weight.is_empty()) {
            let log = atom.map_or_else(|| self.draft.apply(Function::Log, vec![base]), Expr::from);
            all.extend(weight.times(&log)?.into_terms());
        }
        Ok(all.into())
    }
}
