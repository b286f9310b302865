//! Coordinates around an engine's last proposal, in which solving again gives the digits that it missed (after Gleixner,
//! Steffy and Wolter, Iterative Refinement for Linear Programming, 2016).
//!
//! A slack row is measured in its slack, and a tight one in what moves the objective by one unit. Each cone is mapped
//! to itself so that the point lies near its middle: `x^2 <= t` at `x = 1e6` has entries 1e12, 1 and 1e6, which no
//! common unit suits. A variable's unit is then the move that changes some row by one.

use super::Frame;
use crate::solve::engine::{Ending, Proposal};
use crate::solve::vector::power_of_two;
use crate::solve::{Cone, Program};
use crate::tolerance::{Accuracy, ENGINE, FAINT};

impl Frame {
    /// `natural` gives the units that the proposal says nothing about. With `for_duals` each reduced cost is measured
    /// beside its own terms, so that a variable that hardly matters gets its duals right too.
    pub fn near(program: &Program, proposal: &Proposal, natural: &Frame, for_duals: bool) -> Self {
        let mut x = proposal.x.clone();
        program.clamp(&mut x);
        let readings: Vec<_> = (0..program.rows()).map(|row| program.read(row, &x, Accuracy::INTERIOR)).collect();
        let (gradient, dual) = (program.gradient(&x), |row: usize| proposal.duals.get(row).map_or(0.0, |z| z.abs()));
        let costs = gradient.iter().zip(&x).map(|(slope, x)| (slope * x).abs());
        let terms = readings.iter().enumerate().map(|(row, reading)| dual(row) * reading.size);
        let terms = terms.chain(costs).fold(0.0, f64::max);
        // Only a proposal that has converged is near enough to look at closely.
        let is_close = proposal.ending == Ending::Optimum && !for_duals;
        let objective = if is_close { program.objective(&x).abs().max(1e-6 * terms).min(terms) } else { terms };
        let objective = if objective.is_normal() { objective } else { natural.objective };

        let unit = |row: usize| {
            let reading = readings[row];
            let reach = if is_close { reading.size.min(0.1 * reading.allowed / ENGINE) } else { reading.size };
            let priced = objective / dual(row);
            let unit = reading.value.abs().max(if reach > 0.0 { reach.min(priced) } else { priced });
            if unit.is_normal() { unit } else { natural.rows[row] }
        };
        let (mut rows, mut shears): (Vec<f64>, _) = ((0..program.rows()).map(unit).collect(), Vec::new());
        for (cone, span) in program.blocks() {
            let (first, is_constant) = (span.start, |row: usize| program.row(row).0.is_empty());
            let longest =
                |from: usize| span.clone().skip(from).fold(0.0, |most, row| readings[row].value.abs().max(most));
            match (cone, cone.exponent()) {
                (Cone::Exponential, _) => {
                    let (stated, implied) =
                        (readings[first].value / rows[first + 1], (rows[first + 2] / rows[first + 1]).ln());
                    let k = if is_constant(first + 2) { implied } else { stated.max(implied).min(implied + 30.0) };
                    (rows[first], rows[first + 2]) = (rows[first + 1], rows[first + 1] * k.exp());
                    shears.push((first, k));
                }
                (_, Some(a)) => {
                    let mean = |rows: &[f64]| rows[first].powf(a) * rows[first + 1].powf(1.0 - a);
                    let growth = (longest(2) / mean(&rows)).max(1.0);
                    match [first, first + 1].map(is_constant) {
                        [false, true] => rows[first] *= growth.powf(1.0 / a),
                        [true, false] => rows[first + 1] *= growth.powf(1.0 / (1.0 - a)),
                        _ => rows[first..first + 2].iter_mut().for_each(|unit| *unit *= growth),
                    }
                    let mean = mean(&rows);
                    rows[first + 2..span.end].fill(mean);
                }
                _ => {
                    let unit = power_of_two(longest(0).max(rows[first]));
                    rows[span].fill(unit);
                }
            }
        }

        let mut variables: Vec<f64> =
            (0..x.len()).map(|j| (program.upper[j] - program.lower[j]).min(objective / gradient[j].abs())).collect();
        for (row, unit) in rows.iter().enumerate() {
            program.entries(row).for_each(|(j, value)| variables[j] = variables[j].min(unit / value.abs()));
        }
        for &(j, _, value) in program.quadratic.iter().filter(|term| term.0 == term.1) {
            variables[j] = variables[j].min((objective / value).sqrt());
        }
        if for_duals {
            let mut terms: Vec<f64> = gradient.iter().map(|slope| slope.abs()).collect();
            (0..rows.len())
                .for_each(|row| program.entries(row).for_each(|(j, value)| terms[j] += dual(row) * value.abs()));
            variables
                .iter_mut()
                .zip(terms)
                .for_each(|(unit, terms)| *unit = (objective / terms).max(*unit).min(*unit / FAINT.sqrt()));
        }
        variables.iter_mut().for_each(|unit| *unit = power_of_two(*unit));
        // A variable that is near zero stays measured from there, so that its bound and its zero stay exact.
        let origin = x.iter().zip(&variables).map(|(&x, unit)| if x.abs() > 8.0 * unit { x } else { 0.0 }).collect();
        Self { origin, variables, rows, shears, objective: power_of_two(objective) }
    }
}
