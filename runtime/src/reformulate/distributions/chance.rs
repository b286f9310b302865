//! Chance constraints: with a probability of at least `1 - risk`, some functions `g` are all at most zero.
//!
//! With no moments, a binary says whether a component may fail. A Wasserstein ball of order 1 has the form of Chen, Kuhn and
//! Wiesemann (Data-Driven Chance Constrained Programs over Wasserstein Balls, 2024). Both need to know how far `g` can rise, which
//! comes from the bounds or from the other samples. Anything else bounds the CVaR of the largest `g`. That is safe, and exact
//! for one affine `g` on one support (as in Zymler, Kuhn and Rustem, 2013).

use super::Pass;
use super::expectation::Affine;
use crate::conic::Ranges;
use crate::error::{Error, Result};
use crate::ir::{ClosedForm, Expr, Function, Interval, Member, Origin, Role, Row, Symbol, Term, Terms};
use crate::tolerance::THIN;

pub(super) fn misplaced() -> Error {
    Error::unsupported("a probability can only be held above a number")
        .note("write `probability(a <= b) >= 0.95;`, and for an event that must be rare, state its opposite")
}

impl Pass<'_> {
    pub(super) fn add_chance(&mut self, row: Row<'_>) -> Result<()> {
        let (weight, id) =
            row.terms.as_single().filter(|pair| pair.0 < 0.0 && !row.is_equality()).ok_or_else(misplaced)?;
        let events = &self.model.atom(id).ok_or_else(misplaced)?.arguments[..];
        let all = Vec::from_iter(events.iter().flat_map(|event| event.iter().copied()));
        if self.is_summed(&all) || self.has_other_laws(&all) {
            return Err(Error::unsupported("a probability is over one distribution, and holds no expectation"));
        }
        let (risk, origin) = (1.0 + row.terms.constant() / weight, row.origin.auxiliary());
        if risk >= 1.0 {
            return Ok(());
        } else if risk < 0.0 {
            return Err(Error::new(crate::ErrorKind::Data, format!("a probability cannot reach {}", 1.0 - risk)));
        } else if risk == 0.0 || !self.is_random(&all) {
            if self.is_random(&all)
                && !self
                    .law
                    .members
                    .iter()
                    .all(|member| member.is_exact && matches!(member.odds, crate::ir::Odds::Fixed(_)))
            {
                self.caution = Some("what must be certain is held on the whole support");
            }
            return events
                .iter()
                .try_for_each(|event| self.add_row(Row::at_most(event, origin), &mut Default::default()));
        }
        let role = self.role_for(&all);
        if (!self.law.members.iter().any(Member::has_moments) && self.by_binaries(events, risk, role, origin)?)
            || (role == Role::Decision && self.by_transport(events, risk, origin))
        {
            return Ok(());
        }
        if !(self.substitutions.len() == 1 && matches!(events, [only] if self.as_affine(only).is_some())) {
            self.caution = Some("a chance constraint with no known finite form is replaced by a bound on the CVaR");
        }
        let (threshold, tail) = self.tail(events, risk, origin);
        let bound = self.worst(&tail, origin)? + threshold;
        self.draft.rows.push_at_most(&bound, origin);
        Ok(())
    }

    fn ranges(&self) -> Ranges {
        Ranges::within(&self.draft, self.model.rows.iter().filter(|row| !self.is_random(row.terms)))
    }

    /// How far each of one event's copies can rise. One of them holds, so where they differ by numbers, that is a limit too.
    fn rises(&self, copies: &[Expr], ranges: &mut Ranges) -> Option<Vec<f64>> {
        let are_alike = copies.iter().all(|copy| copy.varying() == copies[0].varying());
        let least = copies.iter().map(|copy| copy.constant()).fold(f64::INFINITY, f64::min);
        let rise = |copy: &Expr| {
            let by_others = if are_alike { copy.constant() - least } else { f64::INFINITY };
            Some(ranges.of(&self.draft, copy).upper.min(by_others).max(0.0)).filter(|rise| rise.is_finite())
        };
        copies.iter().map(rise).collect()
    }

    fn by_binaries(&mut self, events: &[Expr], risk: f64, role: Role, origin: Origin) -> Result<bool> {
        let (mut ranges, mut rows) = (self.ranges(), Vec::new());
        for event in events {
            let copies = self.substitutions.iter_mut().map(|own| own.apply(&mut self.draft, event));
            let copies = copies.collect::<Result<Vec<_>>>()?;
            let Some(rises) = self.rises(&copies, &mut ranges) else { return Ok(false) };
            rows.push(copies.into_iter().zip(rises));
        }
        let binary = Symbol { role, bounds: Interval::UNIT, integer: true };
        let fails = self.add_prices("fails", self.substitutions.len(), binary, origin);
        for ((copy, rise), &fails) in rows.into_iter().flat_map(|copies| copies.zip(&fails)) {
            self.draft.rows.push_at_most(&(copy - Expr::from(fails) * rise), origin);
        }
        let is_chosen_by =
            events.iter().flat_map(|event| self.draft.leaves(event)).any(|id| self.expansion.copied.contains(&id));
        // Odds that sum to the risk may pass it by their rounding.
        let mut total = vec![Term::constant(-risk - THIN * risk)];
        for (component, &fails) in self.expansion.components.iter_mut().zip(&fails) {
            let (member, place) = component.place;
            let odds = self.odds[member][place].times(&Expr::from(fails))?;
            total.extend(odds.scaled(self.law.members[member].weight).into_terms());
            if is_chosen_by {
                component.level = fails.into();
            }
        }
        self.draft.rows.push_at_most(&Expr::from(total), origin);
        Ok(true)
    }

    /// To move the nearest share `risk` of the samples to where some `g` fails must take more than the radius:
    /// `risk t - mean(pos(t - distance)) >= radius` for some `t`. A sample that fails already has the distance 0.
    fn by_transport(&mut self, events: &[Expr], risk: f64, origin: Origin) -> bool {
        let [member @ Member { closed_form: ClosedForm::Transport { p, radius }, .. }] = &self.law.members[..] else {
            return false;
        };
        let Some(forms) = events.iter().map(|event| self.as_affine(event)).collect::<Option<Vec<Affine>>>() else {
            return false;
        };
        let dual = Function::Norm(if *p == 1.0 { f64::INFINITY } else { 1.0 + 1.0 / (p - 1.0) });
        let lengths: Vec<Expr> = forms.iter().map(|form| self.draft.apply(dual, form.slopes.clone())).collect();
        // One event is measured in its own units, and several in those of distance.
        let units = lengths.iter().map(|length| length.as_constant().filter(|&length| length > 0.0).map(f64::recip));
        let (length, units) = match (&lengths[..], units.collect::<Option<Vec<f64>>>()) {
            (_, Some(units)) => (Expr::from(1.0), units),
            ([only], None) => (only.clone(), vec![1.0]),
            _ => return false,
        };
        let (count, mut ranges, mut rows) = (member.centers.len(), self.ranges(), Vec::new());
        let most = (risk * count as f64 * (1.0 - THIN)).floor();
        // The left side rises with `t` at this rate or more until it is at its top.
        let far = radius * ranges.of(&self.draft, &length).upper / (risk - most / count as f64);
        for (form, unit) in forms.iter().zip(units) {
            let copies: Vec<Expr> = member.centers.iter().map(|center| form.at(center) * unit).collect();
            let rises = if most == 0.0 { Some(vec![0.0; count]) } else { self.rises(&copies, &mut ranges) };
            let Some(rises) = rises.filter(|_| far.is_finite() || most == 0.0) else { return false };
            rows.push(copies.into_iter().zip(rises));
        }
        if member.is_narrowed {
            self.caution = Some("a chance constraint is held for the whole ball, whatever its support");
        }
        let reach = self.add_prices("reach", 1, Symbol::new(Role::Decision, Interval::new(0.0, far)), origin)[0];
        let short = self.add_prices("shortfall", count, Symbol::new(Role::Decision, Interval::NONNEGATIVE), origin);
        let binary = Symbol { role: Role::Decision, bounds: Interval::new(0.0, most.min(1.0)), integer: most > 0.0 };
        let fails = self.add_prices("fails", count, binary, origin);
        let rest = |at: usize| Expr::from(reach) - short[at];
        for (at, (copy, rise)) in rows.into_iter().flat_map(Iterator::enumerate) {
            self.draft.rows.push_at_most(&(copy + rest(at) - Expr::from(fails[at]) * rise), origin);
        }
        for at in (0..count).filter(|_| most > 0.0) {
            self.draft.rows.push_at_most(&(rest(at) + (Expr::from(fails[at]) - 1.0) * far), origin);
        }
        self.draft.rows.push_at_most(&(Expr::linear(fails.iter().map(|&id| (1.0, id))) - most), origin);
        let mean = Expr::linear(short.iter().map(|&id| (1.0 / count as f64, id)));
        self.draft.rows.push_at_most(&(length * *radius + mean - Expr::from(reach) * risk), origin);
        true
    }
}
