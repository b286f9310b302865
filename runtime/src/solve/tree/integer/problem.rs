//! The program that one tree searches, with what stays the same throughout that tree.

use std::sync::Arc;

use super::implications::Implications;
use super::inequality::Inequality;
use super::lazy::Lazy;
use super::presolve::{Empty, Lift, Reduced, common_divisor, presolve};
use crate::solve::prepare::Frame;
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{NEARLY_WHOLE, PROGRESS};

pub(super) struct Problem {
    pub program: Program,
    pub integers: Vec<usize>,
    /// About how large each variable is, for the simplex method and, with integers at one, for the length of a cut.
    pub scales: Vec<f64>,
    pub units: Vec<f64>,
    /// For each variable, how many rows object to its falling, and to its rising.
    pub locks: Vec<[u32; 2]>,
    pub implications: Implications,
    pub lineage: Lineage,
    /// The number that every objective, less the offset, is a multiple of; 0 if there is none.
    step: f64,
}

/// How a program came from the first one, through presolves.
#[derive(Clone)]
pub(super) struct Lineage {
    lifts: Vec<Arc<Lift>>,
    /// The first program's number of each variable.
    pub columns: Vec<usize>,
    lazy: Option<Arc<dyn Lazy>>,
}

impl Lineage {
    pub fn new(program: &Program, lazy: Option<Arc<dyn Lazy>>) -> Self {
        Self { lifts: Vec::new(), columns: (0..program.variables()).collect(), lazy }
    }

    /// The first program's point.
    pub fn lift(&self, x: &[f64]) -> Vec<f64> {
        self.lifts.iter().rev().fold(x.to_vec(), |x, lift| lift.point(&x))
    }

    /// An inequality of the program before the last presolve, in this one's variables.
    pub fn inherit(&self, row: &Inequality) -> Inequality {
        self.lifts.last().map_or_else(|| row.clone(), |lift| lift.lower(row))
    }

    /// The lazy rows that `x` fails by this share of their terms.
    pub fn lazy_rows(&self, x: &[f64], share: f64) -> Vec<Inequality> {
        let rows = self.lazy.iter().flat_map(|lazy| lazy.rows(&self.lift(x), share));
        rows.map(|row| self.lifts.iter().fold(row, |row, lift| lift.lower(&row))).collect()
    }

    fn is_pinned(&self, j: usize) -> bool {
        self.lazy.as_ref().is_some_and(|lazy| lazy.holds(self.columns[j]))
    }
}

impl Problem {
    /// `effort` is the work that probing may do.
    pub fn presolved(program: &Program, lineage: &Lineage, effort: u64, control: &Control) -> Result<Self, Empty> {
        let pinned: Vec<bool> = (0..program.variables()).map(|j| lineage.is_pinned(j)).collect();
        let Reduced { program, lift, implications } = presolve(program, &pinned, effort, control)?;
        let mut lineage =
            Lineage { columns: lift.columns.iter().map(|&j| lineage.columns[j]).collect(), ..lineage.clone() };
        lineage.lifts.push(Arc::new(lift));
        Ok(Self::new(program, implications, lineage))
    }

    pub fn new(program: Program, implications: Implications, lineage: Lineage) -> Self {
        let mut locks: Vec<[u32; 2]> = (0..program.variables()).map(|j| [u32::from(lineage.is_pinned(j)); 2]).collect();
        for (cone, rows) in program.cones() {
            for (j, value) in rows.flat_map(|row| program.entries(row)) {
                let is_two_sided = !matches!(cone, Cone::Nonnegative(_));
                locks[j][0] += u32::from(is_two_sided || value > 0.0);
                locks[j][1] += u32::from(is_two_sided || value < 0.0);
            }
        }
        // A power of two keeps halves and quarters exact.
        let costs = program.cost.iter().map(|cost| 1024.0 * cost).enumerate();
        let step = if program.quadratic.is_empty() { common_divisor(costs, &program.integer) / 1024.0 } else { 0.0 };
        let scales = Frame::fitted(&program).variables;
        let unit = |j: usize| if program.integer[j] { 1.0 } else { scales[j].min(program.upper[j] - program.lower[j]) };
        let units = (0..program.variables()).map(unit).collect();
        let integers = (0..program.variables()).filter(|&j| program.integer[j]).collect();
        Self { program, integers, scales, units, locks, implications, lineage, step }
    }

    /// The Euclidean length of a row's coefficients, each in its variable's unit.
    pub fn length(&self, entries: impl Iterator<Item = (usize, f64)>) -> f64 {
        entries.map(|(j, value)| (value * self.units[j]).powi(2)).sum::<f64>().sqrt()
    }

    /// A cut with more entries slows every pivot by more than it saves.
    pub fn longest_cut(&self) -> usize {
        60 + self.program.variables() / 8
    }

    /// The least objective that integers can have from `bound` on.
    pub fn raised(&self, bound: f64) -> f64 {
        let steps = (bound - self.program.offset) / self.step;
        if !steps.is_finite() {
            return bound;
        }
        (self.program.offset + self.step * (steps - self.doubt(steps)).ceil()).max(bound)
    }

    /// A bound on the relaxation that is raised to the cutoff.
    pub fn lowered(&self, cutoff: f64) -> f64 {
        let steps = (cutoff - self.program.offset) / self.step;
        if !steps.is_finite() {
            return cutoff;
        }
        (self.program.offset + self.step * (steps.ceil() - 1.0 + 10.0 * self.doubt(steps))).min(cutoff)
    }

    fn doubt(&self, steps: f64) -> f64 {
        NEARLY_WHOLE + PROGRESS * (steps.abs() + (self.program.offset / self.step).abs())
    }

    /// The integers that are not whole in `x`.
    pub fn fractional<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = usize> + 'a {
        self.integers.iter().copied().filter(|&j| fraction(x[j]) > NEARLY_WHOLE)
    }
}

/// The distance to the nearest whole number.
#[inline]
pub(super) fn fraction(value: f64) -> f64 {
    if value == 0.0 || value == 1.0 { 0.0 } else { (value - value.round()).abs() }
}
