//! A guarantee for a large linear second stage with balances: equalities whose sides are uncertain.
//!
//! Each variable of a balance takes a fixed share of that balance's deviation, as generators do under automatic control, and
//! all others are static (Lorca, Sun, Litvinov and Zheng, Multistage Adaptive Robust Optimization for the Unit Commitment
//! Problem, 2016). That is a policy, so its worst cost bounds that of the best recourse. It has about as many numbers as the
//! stage has variables, and cutting planes find the best of them.

use std::collections::BTreeMap;

use super::hunt::Hunt;
use super::reduced::{Linear, Reduced};
use crate::conic::Domain;
use crate::error::Result;
use crate::solve::vector::dot;
use crate::solve::{Cone, Live, Program};
use crate::tolerance::SCENARIO;

const MOST_ROUNDS: usize = 200;

struct Policy<'a> {
    domain: &'a Domain,
    middle: Vec<f64>,
    /// The slopes of each balance, over the most that it deviates by.
    balances: Vec<Vec<(usize, f64)>>,
    /// For each variable: the balances that it follows, each with the column of its share. Its own column is its value at
    /// the middle of the set.
    shares: Vec<Vec<(usize, usize)>>,
}

impl Policy<'_> {
    /// The row's worst scenario under the policy `x`, where it is least once multiplied by `sign`, and that least value.
    fn worst(&self, row: &Linear, sign: f64, x: &[f64]) -> Result<(Vec<f64>, f64)> {
        let (mut rates, mut slopes) = (BTreeMap::<usize, f64>::new(), vec![0.0; self.middle.len()]);
        for &(j, value) in &row.entries {
            self.shares[j].iter().for_each(|&(balance, share)| *rates.entry(balance).or_default() += value * x[share]);
        }
        let followed =
            rates.iter().flat_map(|(&at, rate)| self.balances[at].iter().map(move |own| (own.0, rate * own.1)));
        followed.chain(row.slopes.iter().copied()).for_each(|(at, slope)| slopes[at] -= sign * slope);
        let support = self.domain.maximize(&slopes)?;
        let central = row.side(&self.middle) + row.entries.iter().map(|&(j, value)| value * x[j]).sum::<f64>();
        Ok((support.point, sign * central + dot(&slopes, &self.middle) - support.value))
    }

    /// The entries of the row in a scenario.
    fn at(&self, row: &Linear, point: &[f64]) -> Vec<(usize, f64)> {
        let deviation =
            |own: &Vec<(usize, f64)>| own.iter().map(|&(at, slope)| slope * (point[at] - self.middle[at])).sum();
        let (mut deviations, mut entries) = (BTreeMap::<usize, f64>::new(), row.entries.clone());
        for &(j, value) in &row.entries {
            for &(balance, share) in &self.shares[j] {
                entries.push((
                    share,
                    value * *deviations.entry(balance).or_insert_with(|| deviation(&self.balances[balance])),
                ));
            }
        }
        entries
    }
}

/// The worst cost of the best such policy. It is infinite where none is found.
pub(super) fn guarantee(stage: &Reduced, hunt: &mut Hunt<'_>) -> Result<f64> {
    let (domain, control) = (hunt.domain, hunt.control);
    let shares = vec![Vec::new(); stage.bounds.len()];
    let (mut policy, mut program) =
        (Policy { domain, middle: domain.middle()?, balances: Vec::new(), shares }, Program::default());
    stage.bounds.iter().for_each(|bounds| _ = program.add_variable(bounds.lower, bounds.upper));
    // The scenarios in which each balance deviates the most, either way.
    let (mut ends, mut units) = (Vec::new(), Vec::new());
    let is_balance = |row: &&Linear| row.is_equality && !row.slopes.is_empty();
    for row in stage.rows.iter().filter(is_balance) {
        let side = Linear { slopes: row.slopes.clone(), ..Linear::default() };
        let [low, high] = [policy.worst(&side, 1.0, &[])?, policy.worst(&side, -1.0, &[])?];
        let unit = Some(-0.5 * (low.1 + high.1)).filter(|&unit| unit > 0.0).unwrap_or(1.0);
        if !unit.is_finite() {
            return Ok(f64::INFINITY);
        }
        for &(j, _) in &row.entries {
            policy.shares[j].push((policy.balances.len(), program.add_variable(f64::NEG_INFINITY, f64::INFINITY)));
        }
        policy.balances.push(row.slopes.iter().map(|&(at, slope)| (at, slope / unit)).collect());
        units.push(unit);
        ends.push([low.0, high.0]);
    }
    let (mut units, mut inequalities) = (units.into_iter().enumerate(), Vec::new());
    for row in stage.rows.iter().filter(|row| row.is_equality) {
        let mut rates = BTreeMap::<usize, Vec<(usize, f64)>>::new();
        for &(j, value) in &row.entries {
            policy.shares[j]
                .iter()
                .for_each(|&(balance, share)| rates.entry(balance).or_default().push((share, value)));
        }
        let own = is_balance(&row).then(|| units.next()).flatten();
        program.add_equality(row.entries.iter().copied(), row.side(&policy.middle));
        for (balance, entries) in rates {
            program.add_equality(entries, own.filter(|own| own.0 == balance).map_or(0.0, |own| own.1));
        }
    }
    for (j, bounds) in stage.bounds.iter().enumerate().filter(|pair| !policy.shares[pair.0].is_empty()) {
        for (sign, end) in [(1.0, bounds.lower), (-1.0, bounds.upper)].into_iter().filter(|side| side.1.is_finite()) {
            let row = Linear {
                entries: vec![(j, sign)],
                constant: -sign * end,
                size: end.abs().max(0.01),
                ..Linear::default()
            };
            for end in &ends[policy.shares[j][0].0] {
                program.add_nonnegative(policy.at(&row, end), row.constant);
            }
            inequalities.push(row);
        }
    }
    // The other rows start at the middle, unless they are many and long, as the limits on a network's lines are.
    for row in stage.rows.iter().filter(|row| !row.is_equality && row.entries.len() <= 4) {
        program.add_nonnegative(row.entries.iter().copied(), row.side(&policy.middle));
    }
    let top = program.add_variable(f64::NEG_INFINITY, f64::INFINITY);
    program.cost[top] = 1.0;
    let above_cost = |point: &[f64]| {
        let entries = policy.at(&stage.cost, point).into_iter().map(|(column, value)| (column, -value));
        (entries.chain([(top, 1.0)]), -stage.cost.side(point))
    };
    // No policy costs less than the worst scenario known, which also keeps the first rounds bounded.
    program.lower[top] = hunt.value();
    for point in [&policy.middle].into_iter().chain(hunt.best.as_ref().map(|best| &best.0)) {
        let (entries, constant) = above_cost(point);
        program.add_nonnegative(entries, constant);
    }
    let (mut live, mut bound) = (Live::new(program, control.backend), f64::INFINITY);
    for _ in 0..MOST_ROUNDS {
        let Some(x) = live.solve(control)?.into_point().map(|point| point.x) else { break };
        let mut holds = true;
        for row in stage.rows.iter().chain(&inequalities) {
            for &sign in if row.is_equality { &[1.0, -1.0][..] } else { &[1.0] } {
                let (point, least) = policy.worst(row, sign, &x)?;
                if least < -0.1 * SCENARIO * row.size {
                    let cone = if row.is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) };
                    live.add_row(policy.at(row, &point), row.side(&point), cone);
                    holds = false;
                }
            }
        }
        let (point, least) = policy.worst(&stage.cost, -1.0, &x)?;
        bound = if holds { bound.min(-least) } else { bound };
        let is_enough = bound - x[top] <= (0.1 * (x[top] - hunt.value())).max(hunt.goal.slack);
        if is_enough || control.stopped().is_some() {
            break;
        }
        let (entries, constant) = above_cost(&point);
        live.add_nonnegative(entries, constant);
    }
    Ok(bound)
}
