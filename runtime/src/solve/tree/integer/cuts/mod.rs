//! Cutting planes: inequalities that every integer point within the global bounds meets, and the relaxation's does not.
//!
//! `paths` and `gomory` choose sums of rows. `knapsack` rewrites a sum in nonnegative variables, for `rounding` and
//! `cover` to cut. `cliques` and `implied` read what probing found. The `pool` keeps the cuts, and picks those to add.

mod cliques;
mod cover;
mod gomory;
mod implied;
mod knapsack;
mod paths;
mod pool;
mod rounding;
#[cfg(test)]
mod tests;

pub(super) use pool::{Cut, Pool, Source};

use super::implications::Link;
use super::inequality::Inequality;
use super::presolve::{common_divisor, tighten};
use super::problem::Problem;
use crate::solve::{Cone, Program};
use crate::tolerance::{NEARLY_WHOLE, ROUNDING};

/// The widest ratio among a cut's coefficients, each in its variable's unit.
const DYNAMISM: f64 = 1e6;

/// What one round of separation knows of the relaxation's point, and the cuts that it has found.
pub(super) struct Separator<'a> {
    problem: &'a Problem,
    /// The relaxation.
    program: &'a Program,
    bounds: &'a [[f64; 2]],
    x: &'a [f64],
    slacks: Vec<Slack>,
    /// For each continuous variable, the lower and the upper bound that are nearest at the point, with their distances.
    nearest: Vec<[(f64, Link); 2]>,
    /// A sum under way: each variable's coefficient and the size of its terms, and the variables that have one.
    sum: Vec<(f64, f64)>,
    support: Vec<usize>,
    pub found: Vec<Inequality>,
    pub work: u64,
}

/// The value of a row, which is a nonnegative variable.
#[derive(Clone, Copy)]
struct Slack {
    value: f64,
    /// The length of the row's coefficients.
    length: f64,
    is_zero: bool,
    is_integer: bool,
}

impl<'a> Separator<'a> {
    pub fn new(problem: &'a Problem, program: &'a Program, bounds: &'a [[f64; 2]], x: &'a [f64]) -> Self {
        let slack = |(cone, rows): (Cone, std::ops::Range<usize>)| Slack {
            value: program.row_value(rows.start, x).max(0.0),
            length: problem.length(program.entries(rows.start)),
            is_zero: cone == Cone::Zero(1),
            is_integer: program.constants[rows.start].fract() == 0.0
                && common_divisor(program.entries(rows.start), &program.integer) > 0.0,
        };
        let nearest = |j: usize, end: usize| {
            let (sign, plain) = ([1.0, -1.0][end], Link { by: j, slope: 0.0, constant: bounds[j][end] });
            let is_open = |link: &&Link| !program.integer[j] && bounds[link.by][0] < bounds[link.by][1];
            let links = problem.implications.links[j][end].iter().filter(is_open);
            // A link wins a tie, since it brings an integer into the sum.
            let tie = NEARLY_WHOLE * problem.units[j];
            let distance = |link: &Link| (sign * (x[j] - link.at(x))).max(0.0);
            let best = links.map(|link| (distance(link), *link)).min_by(|a, b| a.0.total_cmp(&b.0));
            best.filter(|best| best.0 <= distance(&plain) + tie).unwrap_or((distance(&plain), plain))
        };
        Self {
            problem,
            program,
            bounds,
            x,
            slacks: program.blocks().map(slack).collect(),
            nearest: (0..x.len()).map(|j| [0, 1].map(|end| nearest(j, end))).collect(),
            sum: vec![(0.0, 0.0); x.len()],
            support: Vec::new(),
            found: Vec::new(),
            work: (6 * program.nonzeros() + 20 * x.len()) as u64,
        }
    }

    #[inline]
    fn add(&mut self, j: usize, value: f64) {
        let (sum, size) = self.sum[j];
        if size == 0.0 && value != 0.0 {
            self.support.push(j);
        }
        self.sum[j] = (sum + value, size + value.abs());
    }

    fn add_row(&mut self, row: usize, weight: f64) {
        let program = self.program;
        program.entries(row).for_each(|(j, value)| self.add(j, weight * value));
        self.work += 4 * program.row(row).0.len() as u64;
    }

    fn clear(&mut self) {
        self.support.drain(..).for_each(|j| self.sum[j] = (0.0, 0.0));
    }

    /// The largest magnitude of a variable. One that has no bound is taken to stay near the point, as in the gate.
    fn reach(&self, j: usize) -> f64 {
        let near = 100.0 * (self.x[j].abs() + self.problem.units[j]);
        self.bounds[j].into_iter().map(|end| if end.is_finite() { end.abs() } else { near }).fold(0.0, f64::max)
    }

    /// Takes `sum + constant >= 0` as a cut, if it is violated and its numbers are sound. Terms that are too small to
    /// keep are replaced by the most that they can be.
    fn take_sum(&mut self, mut constant: f64) -> bool {
        let units = &self.problem.units;
        let largest = self.support.iter().map(|&j| self.sum[j].0.abs() * units[j]).fold(0.0, f64::max);
        let (mut entries, mut size) = (Vec::with_capacity(self.support.len()), constant.abs());
        for &j in &self.support {
            let ((value, terms), [lower, upper]) = (self.sum[j], self.bounds[j]);
            let most = value * if value > 0.0 { upper } else { lower };
            size += terms * self.reach(j);
            if value.abs() <= ROUNDING * terms {
                size += value.abs() * self.reach(j) / ROUNDING;
            } else if lower == upper || DYNAMISM * value.abs() * units[j] < largest {
                constant += most;
            } else {
                entries.push((j, value));
            }
        }
        self.clear();
        constant += ROUNDING * size;
        let is_whole = common_divisor(entries.iter().copied(), &self.program.integer) > 0.0;
        constant = if is_whole { (constant + NEARLY_WHOLE).floor() } else { constant };
        constant = tighten(&mut entries, constant, self.bounds, &self.program.integer).unwrap_or(constant);
        entries.sort_unstable_by_key(|entry| entry.0);
        let cut = Inequality { entries, constant };
        let depth = -cut.value(self.x) / self.problem.length(cut.entries.iter().copied());
        let is_sound = depth > pool::SHALLOW && (1..=self.problem.longest_cut()).contains(&cut.entries.len());
        self.found.extend(is_sound.then_some(cut));
        is_sound
    }
}
