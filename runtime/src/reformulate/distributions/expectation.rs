//! The worst case of a statement's expectations and CVaRs, which share one distribution.
//!
//! `cvar(e, level)` is the least `t + expect(pos(e - t)) / (1 - level)` (Rockafellar and Uryasev, 2000). That is convex in `t`
//! and linear in the distribution, so one `t` serves for the worst.

use nalgebra::DMatrix;

use super::Pass;
use crate::error::{Error, Result};
use crate::ir::{ClosedForm, Expr, Function, Interval, Odds, Origin, Role, Substitution, Symbol, Term, Terms};

/// `rest + slopes . z`.
pub(super) struct Affine {
    pub rest: Expr,
    pub slopes: Vec<Expr>,
}

impl Affine {
    pub fn at(&self, point: &[f64]) -> Expr {
        self.slopes.iter().zip(point).map(|(slope, &value)| slope.scaled(value)).sum::<Expr>() + &self.rest
    }
}

impl Pass<'_> {
    /// Under one distribution on points, each expectation is a sum wherever it stands.
    pub(super) fn plain_sums(&mut self) -> Result<Substitution> {
        let (model, mut sums) = (self.model, Vec::new());
        let atoms = model.ids(|_| self.law.is_fixed()).filter_map(|id| Some((id, model.atom(id)?)));
        let used = self.used();
        for (id, atom) in atoms.filter(|(id, atom)| atom.function == Function::Expect && used[id.index()]) {
            if self.tie(id).is_summed && !self.is_summed(&atom.arguments[0]) {
                let sum = self.worst(&atom.arguments[0], Origin::default())?;
                let is_still_random = self.has_other_laws(&atom.arguments[0]);
                sums.push((id, if is_still_random { self.draft.apply(Function::Expect, vec![sum]) } else { sum }));
            }
        }
        Ok(sums.into_iter().collect())
    }

    /// For each symbol, whether the rows or the objective hold it. A rule leaves the atoms behind that it has replaced.
    fn used(&self) -> Vec<bool> {
        let (model, mut used) = (self.model, vec![false; self.model.symbols.len()]);
        let rows = model.rows.iter().map(|row| row.terms).chain([&model.objective[..]]);
        rows.flat_map(|terms| terms.symbols()).for_each(|id| used[id.index()] = true);
        for id in Vec::from_iter(model.ids(|_| true)).into_iter().rev() {
            let arguments = model.atom(id).filter(|_| used[id.index()]).into_iter().flat_map(|atom| &atom.arguments);
            Vec::from_iter(arguments.flat_map(|terms| terms.symbols()))
                .into_iter()
                .for_each(|id| used[id.index()] = true);
        }
        used
    }

    pub(super) fn has_other_laws(&self, terms: &[Term]) -> bool {
        let others = self.model.laws().filter(|pair| pair.0 != self.expansion.source);
        let others: Vec<Role> = others.map(|(source, _)| Role::Parameter { source }).collect();
        !others.is_empty()
            && super::parameters_of(&self.draft, terms).iter().any(|&id| others.contains(&self.draft[id].role))
    }

    /// The terms, with their worst case over the distributions in place of the expectations and CVaRs.
    pub(super) fn summed(&mut self, terms: &[Term], sums: &mut Substitution, origin: Origin) -> Result<Expr> {
        if let Some(term) = terms.iter().find(|term| self.is_random(&[**term])) {
            let term = self.draft.describe(&[Term::new(1.0, term.monomial)]);
            return Err(Error::unsupported(format!("`{term}` is random, and stands beside an expectation"))
                .note("put it inside `expect`, or state it apart, to hold on the whole support"));
        }
        let (mut certain, mut integrand) = (Vec::new(), Vec::new());
        for term in sums.apply(&mut self.draft, terms)?.into_terms() {
            let (summed, rest) = term.monomial.split(|id| self.tie(id).is_summed);
            if summed.is_one() {
                certain.push(term);
                continue;
            }
            let atom = summed.single().and_then(|id| self.draft.atom(id)).cloned();
            let Some(atom) = atom.filter(|atom| atom.function.is_statistic() && !self.is_summed(&atom.arguments[0]))
            else {
                let term = self.draft.describe(&[Term::new(1.0, term.monomial)]);
                return Err(Error::unsupported(format!("`{term}` is not linear in the distribution")).note(
                    "expectations may be added and scaled; state a function of one with a variable: `expect(e) <= t`",
                ));
            };
            let argument = &atom.arguments[0];
            if self.has_other_laws(argument) {
                return Err(Error::unsupported("this sums over two distributions at once")
                    .note("that takes `expect`, and one of the two must be `samples` or `weighted`"));
            }
            integrand.extend(match atom.function {
                Function::Expect => argument.times(&[Term::new(term.coefficient, rest)])?.into_terms(),
                Function::Cvar(level) if rest.is_one() && term.coefficient > 0.0 => {
                    let (threshold, tail) = self.tail(&atom.arguments, 1.0 - level, origin);
                    certain.extend(threshold.scaled(term.coefficient).into_terms());
                    tail.scaled(term.coefficient).into_terms()
                }
                Function::Cvar(_) => {
                    return Err(Error::unsupported(
                        "`cvar` is convex, so it can only be minimized or bounded from above",
                    )
                    .note(
                        "its factor must be a number; for the smallest values of a gain, write `-cvar(-gain, level)`",
                    ));
                }
                _ => return Err(super::chance::misplaced()),
            });
        }
        Ok(self.worst(&Expr::from(integrand), origin)? + Expr::from(certain))
    }

    /// A threshold `t`, and `pos(max(pieces) - t) / share`.
    pub(super) fn tail(&mut self, pieces: &[Expr], share: f64, origin: Origin) -> (Expr, Expr) {
        let role = self.role_for(&Vec::from_iter(pieces.iter().flat_map(|piece| piece.iter().copied())));
        let threshold = self.add_price("threshold", role, origin);
        let excesses = pieces.iter().map(|piece| piece.clone() - threshold).chain([0.0.into()]).collect();
        (threshold.into(), self.draft.apply(Function::Max, excesses) * (1.0 / share))
    }

    /// What stands for the worst expectation of the integrand.
    pub(super) fn worst(&mut self, integrand: &[Term], origin: Origin) -> Result<Expr> {
        if !self.is_random(integrand) {
            return Ok(integrand.to_expr());
        }
        let (role, mut total, mut at) = (self.role_for(integrand), Vec::new(), 0);
        let is_chosen_by =
            self.draft.leaves(integrand).iter().any(|id| self.expansion.copied.binary_search(id).is_ok());
        for (index, member) in self.law.members.iter().enumerate() {
            let components = at..at + member.centers.len();
            at = components.end;
            if let (ClosedForm::Covariance(root), false) = (&member.closed_form, member.is_narrowed)
                && let Some(value) = self.by_covariance(index, root, integrand, origin)
            {
                total.extend(value.scaled(member.weight).into_terms());
                continue;
            } else if !member.is_exact {
                self.caution = Some("the dual bounds the worst expectation, and is not known to equal it");
            }
            let is_plain = member.support.is_none() && matches!(member.odds, Odds::Fixed(_));
            let (free, moments) =
                (Symbol::new(role, Interval::ALL), member.support.iter().flat_map(|set| set.moments.iter()));
            let levels = if is_plain { Vec::new() } else { self.add_prices("level", components.len(), free, origin) };
            let count = moments.clone().count();
            let prices = if count == 0 { Vec::new() } else { self.add_prices("price", count, free, origin) };
            for (&price, _) in prices.iter().zip(moments).filter(|pair| !pair.1.is_equality()) {
                self.draft[price].bounds = Interval::NONNEGATIVE;
            }
            for (place, component) in components.enumerate() {
                let value = self.substitutions[component].apply(&mut self.draft, integrand)?;
                let own = &mut self.expansion.components[component];
                let mut level = levels.get(place).map_or_else(|| value.clone(), |&level| level.into());
                total.extend(level.times(&self.odds[index][place])?.scaled(member.weight).into_terms());
                for (moment, &price) in own.support.iter().flat_map(|support| support.moments.iter()).zip(&prices) {
                    level = level + moment.terms.times(&Expr::from(price))?;
                }
                if !is_plain {
                    self.draft.rows.push_at_most(&(value - &level), origin.auxiliary());
                }
                if is_chosen_by {
                    own.level = level;
                }
            }
            self.draft.check_size(self.draft.rows.terms() + total.len(), "the worst expectation")?;
        }
        Ok(total.into())
    }

    /// `None` unless the outcome enters only as a factor of terms that do not vary with it.
    pub(super) fn as_affine(&self, terms: &[Term]) -> Option<Affine> {
        let (mut rest, mut slopes) = (Vec::new(), vec![Vec::new(); self.coordinates.len()]);
        for term in terms {
            match term.monomial.split(|id| self.tie(id).is_random) {
                (random, _) if random.is_one() => rest.push(*term),
                (random, factor) => slopes[self.coordinates.binary_search(&random.single()?).ok()?]
                    .push(Term::new(term.coefficient, factor)),
            }
        }
        Some(Affine { rest: rest.into(), slopes: slopes.into_iter().map(Expr::from).collect() })
    }

    /// For an affine function plus the larger of two. The worst `expect(pos(d))` at a mean `m` and a deviation `s` is
    /// `(m + sqrt(m^2 + s^2)) / 2` (Scarf, 1958), and every such distribution of `d` comes from one of the set (Popescu, 2007).
    fn by_covariance(
        &mut self,
        member: usize,
        root: &DMatrix<f64>,
        integrand: &[Term],
        origin: Origin,
    ) -> Option<Expr> {
        let mean = &self.law.members[member].centers[0];
        let (curved, plain): (Vec<Term>, Vec<Term>) =
            integrand.iter().partition(|term| self.as_affine(&[**term]).is_none());
        let (mut plain, mut kink) = (Expr::from(plain), Expr::default());
        if !curved.is_empty() {
            let (weight, id) = curved.as_single()?;
            let atom = self.draft.atom(id)?;
            let [first, second] = match (atom.function, weight > 0.0, &atom.arguments[..]) {
                (Function::Max, true, [first, second]) | (Function::Min, false, [first, second]) => {
                    [first.clone(), second.clone()]
                }
                (Function::Abs, true, [only]) => [only.clone(), -only.clone()],
                _ => return None,
            };
            (plain, kink) = (plain + first.scaled(weight), (second - first) * weight);
        }
        let (plain, difference) = (self.as_affine(&plain)?, self.as_affine(&kink)?);
        let along =
            |axis: usize| difference.slopes.iter().zip(root.column(axis)).map(|(slope, &a)| slope.scaled(a)).sum();
        let sides = (0..root.ncols()).map(along).chain([difference.at(mean)]).collect();
        if Some(origin.statement) == self.model.objective_statement {
            self.expansion.kinks.push((member, kink));
        }
        Some((self.draft.apply(Function::Norm(2.0), sides) + difference.at(mean)) * 0.5 + plain.at(mean))
    }
}
