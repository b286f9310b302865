//! The one symbolic dual, which gives the counterpart, the dual two-stage model and the two-stage form.
//!
//! `max a'u over f(u) <= 0` is the least value that the Lagrangian `a'u - lambda'f(u)` can be held to. With each curved term
//! written as a maximum of linear ones, the Lagrangian is linear in `u`. Its slopes must vanish, or at a bound point outward,
//! and what is left of it is the value.

use super::Result;
use super::clause::{Clause, has_loop, keys};
use super::cones::{conjugate, dual_norm, spelled_out};
use super::form::{Form, Region, Stage, Variable};
use super::index::Visit;
use super::row::Row;
use super::sum::{Factor, Sum, Term};
use crate::ir::outline::Relation;
use crate::ir::{Call, Sign};

/// What the multipliers are to be.
#[derive(Clone)]
pub struct Pricing<'a> {
    /// The letter for those of constraints, and for those of upper and of lower bounds.
    pub letters: [&'a str; 3],
    /// The constraint whose worst case they serve, if there are several.
    pub stem: &'a str,
    /// That constraint's loops, which become their first indices.
    pub outer: &'a [Clause],
    /// What is known of the indices in the objective.
    pub context: &'a [Clause],
    pub stage: Stage,
    /// Whether to leave out each multiplier whose best value has a formula.
    pub is_closed: bool,
}

impl Pricing<'_> {
    pub const GREEK: [&'static str; 3] = ["lambda", "mu", "nu"];
}

/// The least `value` subject to `rows`.
#[derive(Default)]
pub struct Dual {
    pub value: Sum,
    pub rows: Vec<Row>,
    /// Each with the constraint that it prices.
    pub multipliers: Vec<(usize, Row)>,
    /// Whether any constraint had a function in it.
    pub is_curved: bool,
}

struct Pass<'a> {
    form: &'a mut Form,
    pricing: &'a Pricing<'a>,
    variables: &'a [usize],
    dual: Dual,
    /// `lambda'f(u)`
    priced: Sum,
}

/// The dual of the maximum of `objective` over the region.
pub fn maximum(form: &mut Form, region: &Region, objective: &Sum, pricing: &Pricing<'_>) -> Result<Dual> {
    form.require_finite_data()?;
    let mut rows: Vec<Row> = region.rows.iter().flat_map(spelled_out).map(|row| row.freshened()).collect();
    let stated = rows.clone();
    let mirrored: Vec<usize> = region.variables.iter().copied().filter(|&id| is_mirrored(form, &rows, id)).collect();
    rows = rows.iter().map(|row| row.map(|side| side.replaced(&|factor| magnitude_of(factor, &mirrored)))).collect();
    // One budget has one linear dual, where nested budgets have several.
    let is_nested = !mirrored.is_empty() && (rows.len() > 1 || !rows[0].clauses.is_empty());
    let is_curved = is_nested || rows.iter().any(|row| row.excess().is_curved());
    let mut pass = Pass {
        form,
        pricing,
        variables: &region.variables,
        dual: Dual { is_curved, ..Dual::default() },
        priced: Sum::default(),
    };
    rows.iter().zip(&stated).try_for_each(|(row, stated)| pass.price(row, stated))?;
    let curved_rows = std::mem::take(&mut pass.dual.rows);
    for &id in &region.variables {
        pass.balance(id, objective, mirrored.contains(&id), !rows.holds(&[id]))?;
    }
    let rest = (objective.clone() - pass.priced).split(&region.variables).1;
    let mut dual = pass.dual;
    dual.value = rest + dual.value;
    dual.rows.extend(curved_rows);
    while pricing.is_closed && dual.solve_for_one(form) {}
    dual.value = dual.value.simplified(pricing.context);
    Ok(dual)
}

/// The variable, if the factor is the magnitude of one of these.
fn magnitude_of(factor: &Factor, ids: &[usize]) -> Option<Sum> {
    let Factor::Call(Call::Abs, inner) = factor else { return None };
    matches!(inner[0].element.as_factor()?, Factor::Unknown(id, _) if ids.contains(id))
        .then(|| inner[0].element.clone())
}

/// Whether only the variable's magnitude matters to the region, as in a budget. The adversary then picks its sign, so the
/// variable can be taken as nonnegative and its slope as a magnitude.
fn is_mirrored(form: &Form, rows: &[Row], id: usize) -> bool {
    let own: Vec<Sum> = rows.iter().map(|row| row.excess().split(&[id]).0).collect();
    let mut terms = own.iter().flat_map(|sum| &sum.0).peekable();
    let is_magnitude = |term: &Term| {
        term.without(&[id]).is_some_and(|(factor, weight)| {
            magnitude_of(&factor, &[id]).is_some() && weight.coefficient > 0.0 && weight.sign() != Sign::Any
        })
    };
    let variable = &form.variables[id];
    (is_symmetric(variable) || variable.lower.is_none() && variable.upper.is_none())
        && terms.peek().is_some()
        && terms.all(is_magnitude)
}

fn is_symmetric(variable: &Variable) -> bool {
    variable
        .lower
        .clone()
        .zip(variable.upper.clone())
        .is_some_and(|(lower, upper)| (lower + upper).simplified(&[]).0.is_empty())
}

impl Pass<'_> {
    /// A new multiplier for `priced`, and its typical element. `what` tells it from others with its letter.
    fn multiplier(
        &mut self,
        letter: &str,
        what: &str,
        priced: &Row,
        clauses: &[Clause],
        is_signed: bool,
    ) -> Result<Sum> {
        let words = [letter, self.pricing.stem, what].into_iter().filter(|word| !word.is_empty());
        let clauses = [self.pricing.outer, clauses].concat();
        let (name, stage, lower) =
            (words.collect::<Vec<_>>().join("_"), self.pricing.stage.clone(), is_signed.then(Sum::default));
        let id = self.form.add(Variable { name, clauses: clauses.clone(), stage, lower, ..Variable::default() })?;
        self.dual.multipliers.push((id, priced.clone()));
        Ok(Sum::unknown(id, keys(&clauses)))
    }

    /// `of` is the variable or the constraint that the row comes from.
    fn add_row(&mut self, of: &str, clauses: &[Clause], left: Sum, relation: Relation, right: Sum) {
        let row = Row::new(&[self.pricing.outer, clauses].concat(), left, relation, right);
        self.dual.rows.push(Row { name: format!("dual_{of}"), ..row });
    }

    /// Adds one row's part of the Lagrangian.
    fn price(&mut self, row: &Row, stated: &Row) -> Result<()> {
        let what = if row.is_labelled || self.pricing.stem.is_empty() { &row.name[..] } else { "" };
        let (curved, linear) = row
            .excess()
            .0
            .into_iter()
            .partition(|term| term.without(self.variables).is_some_and(|own| own.0.is_curved()));
        let (curved, linear, letter) = (Sum(curved), Sum(linear), self.pricing.letters[0]);
        if row.relation == Relation::Equal && !curved.0.is_empty() {
            return Err("an equality has a function in it".into());
        }
        // Under `norm(g) <= r` the best price is the dual norm of the multiplier of `g`.
        if let Some(factor) = curved.as_factor().filter(|_| self.pricing.is_closed && linear.unknowns().is_empty()) {
            let mut multiplier =
                |own: &[Clause], sign| self.multiplier("v", what, stated, &[&row.clauses, own].concat(), sign);
            if let Some((term, size)) = dual_norm(factor, &mut multiplier)? {
                self.priced.0.extend((term + linear * size).over(&row.clauses).0);
                return Ok(());
            }
        }
        let price = self.multiplier(letter, what, stated, &row.clauses, row.relation != Relation::Equal)?;
        self.priced.0.extend((price.clone() * linear).over(&row.clauses).0);
        for (factor, weight) in curved.0.iter().filter_map(|term| term.without(self.variables)).collect::<Vec<_>>() {
            let clauses = [&row.clauses[..], &weight.clauses].concat();
            let mut multiplier =
                |own: &[Clause], sign| self.multiplier("v", what, stated, &[&clauses, own].concat(), sign);
            let conjugate = conjugate(&factor, &weight, &price, &mut multiplier)?;
            self.priced.0.extend((conjugate.linear - conjugate.penalty).over(&clauses).0);
            for excess in conjugate.rows {
                let [left, right] = excess.sides();
                self.add_row(&row.name, &clauses, left, Relation::AtMost, right);
            }
        }
        Ok(())
    }

    /// Adds the condition on the Lagrangian's slope in one variable.
    fn balance(&mut self, id: usize, objective: &Sum, is_mirrored: bool, is_alone: bool) -> Result<()> {
        let (mut variable, element) = self.form.typical(id);
        let slope = |sum: &Sum| self.form.slope(sum, (id, &variable), self.variables, self.pricing.context);
        let (gain, mut price) = (slope(objective)?, slope(&self.priced)?);
        if is_alone && (gain.0.is_empty() || self.pricing.is_closed && self.over_box(id, &variable, objective, &gain)) {
            return Ok(());
        }
        let (clauses, mut gains) = (variable.clauses.clone(), vec![gain.clone()]);
        let limited = if is_mirrored { Sum::call(Call::Abs, [element.clone()]) } else { element.clone() };
        if is_mirrored {
            variable.lower = Some(Sum::default());
            gains = if self.pricing.is_closed {
                vec![self.form.magnitude(gain.clone())]
            } else {
                vec![gain.clone(), -gain.clone()]
            };
        }
        let is_named = self.pricing.stem.is_empty() || self.variables.len() > 1;
        let what = if is_named { &variable.name[..] } else { "" };
        let mut bound = |letter: usize, end: Sum, sign: f64| {
            let row = Row::new(
                &clauses,
                limited.clone(),
                if sign > 0.0 { Relation::AtMost } else { Relation::AtLeast },
                end.clone(),
            );
            let multiplier = self.multiplier(self.pricing.letters[letter], what, &row, &clauses, true)? * sign;
            self.dual.value.0.extend((end * multiplier.clone()).over(&clauses).0);
            Ok::<_, String>(multiplier)
        };
        // One bound needs no multiplier: the variable rests there, and its slope points outward.
        let (relation, rest) = match (variable.lower.clone(), variable.upper.clone()) {
            (None, None) => (Relation::Equal, Sum::default()),
            (Some(lower), None) => (Relation::AtLeast, lower),
            (None, Some(upper)) => (Relation::AtMost, upper),
            (Some(lower), Some(upper)) if lower.0.is_empty() => {
                price = price + bound(1, upper, 1.0)?;
                (Relation::AtLeast, lower)
            }
            (Some(lower), Some(upper)) => {
                price = price + bound(1, upper, 1.0)? + bound(2, lower, -1.0)?;
                (Relation::Equal, Sum::default())
            }
        };
        self.dual.value.0.extend((rest * (gain - price.clone())).over(&clauses).0);
        gains.into_iter().for_each(|gain| self.add_row(&variable.name, &clauses, price.clone(), relation, gain));
        Ok(())
    }

    /// Adds the maximum over a variable that has only bounds, if a short formula gives it.
    fn over_box(&mut self, id: usize, variable: &Variable, objective: &Sum, gain: &Sum) -> bool {
        let own = objective.split(&[id]).0;
        let parts: Vec<_> = own.0.iter().filter_map(|term| term.without(&[id])).collect();
        let (variable, clauses, slope) = match &parts[0].0 {
            // The objective holds one element of it.
            first @ Factor::Unknown(_, indices)
                if parts.iter().all(|part| part.0 == *first && part.1.clauses.is_empty()) =>
            {
                (
                    variable.renamed(&variable.at(indices)),
                    Vec::new(),
                    Sum(parts.iter().map(|part| part.1.clone()).collect()),
                )
            }
            _ => {
                let (tests, slope) = gain.without_common_tests();
                (variable.clone(), [&variable.clauses[..], &tests].concat(), slope)
            }
        };
        let most = match (self.form.sign(&slope), variable.lower.clone(), variable.upper.clone()) {
            (Some(1.0), _, Some(end)) | (Some(-1.0), Some(end), _) => end * slope,
            (_, _, Some(upper)) if is_symmetric(&variable) => upper * self.form.magnitude(slope),
            (_, Some(lower), Some(upper)) if lower.0.is_empty() => upper * Sum::call(Call::Pos, [slope]),
            (_, Some(lower), Some(upper)) if slope.0.len() == 1 && !has_loop(&slope.0[0].clauses) => {
                Sum::call(Call::Max, [lower * slope.clone(), upper * slope])
            }
            _ => return false,
        };
        self.dual.value.0.extend(most.over(&clauses).0);
        true
    }
}

impl Form {
    /// The sign of an expression that its numbers and the variables' lower bounds show.
    fn sign(&self, sum: &Sum) -> Option<f64> {
        let is_positive = |factor: &Factor| {
            let Factor::Unknown(id, _) = factor else { return false };
            self.variables[*id].lower.as_ref().and_then(Sum::as_number).is_some_and(|lower| lower >= 0.0)
        };
        let sign = sum.0.first()?.coefficient.signum();
        sum.0
            .iter()
            .all(|term| term.coefficient.signum() == sign && term.factors.iter().all(is_positive))
            .then_some(sign)
    }

    fn magnitude(&self, sum: Sum) -> Sum {
        self.sign(&sum).map_or_else(|| Sum::call(Call::Abs, [sum.clone()]), |sign| sum.clone() * sign)
    }
}

impl Dual {
    /// Removes one free multiplier that an equality gives outright, and says whether there was one.
    fn solve_for_one(&mut self, form: &mut Form) -> bool {
        let free = self.multipliers.iter().map(|pair| pair.0).filter(|&id| form.variables[id].lower.is_none());
        let mut pairs = free.flat_map(|id| (0..self.rows.len()).map(move |at| (id, at)));
        let found = pairs.find_map(|(id, at)| {
            let (weight, rest) =
                form.isolated(&self.rows[at], id).filter(|_| self.rows[at].relation == Relation::Equal)?;
            Some((id, at, -rest * weight.as_number().map(Sum::from)?.reciprocal()))
        });
        let Some((id, at, value)) = found else { return false };
        self.rows.remove(at);
        self.multipliers.retain(|pair| pair.0 != id);
        let substituted = |sum: &Sum| Form::substituted(sum, id, &form.variables[id], &value);
        (self.value, self.rows) =
            (substituted(&self.value), self.rows.iter().map(|row| row.map(substituted)).collect());
        form.remove(id);
        true
    }
}
