//! Rows that join the relaxation only once its point fails them.
//!
//! The worst cases of a budget are such rows, and so are the tangents of a curved program. With those one tree of linear programs solves a mixed-integer conic
//! one (Quesada and Grossmann, An LP/NLP Based Branch and Bound Algorithm for Convex MINLP Optimization Problems, 1992).

use super::inequality::Inequality;
use super::polymatroid::Polymatroid;
use crate::solve::budgets::Budgets;
use crate::solve::outer::Curves;
use crate::solve::{Cone, Program};
use crate::tolerance::PROPAGATED;

/// More rows of a program than can be written out. Every point that the judge accepts must meet them all.
pub(super) trait Lazy: Send + Sync {
    /// Some that `x` fails by this share of their terms, if there are any.
    fn rows(&self, x: &[f64], share: f64) -> Vec<Inequality>;

    /// Whether any of them may hold this variable.
    fn holds(&self, j: usize) -> bool;
}

pub(super) struct WorstCases {
    budgets: Budgets,
    is_held: Vec<bool>,
}

impl WorstCases {
    /// With the program that they refine, where budgets are much of it.
    pub fn new(program: &Program) -> Option<(Self, Program)> {
        let budgets = Budgets::find(program)?;
        let relaxation = budgets.relaxation().0;
        Some((Self { is_held: budgets.held(), budgets }, relaxation))
    }
}

impl Lazy for WorstCases {
    /// A polyhedron has few of them, so all count, whatever the share.
    fn rows(&self, x: &[f64], _: f64) -> Vec<Inequality> {
        let sums = self.budgets.failed(x, PROPAGATED).into_iter().map(|weights| self.budgets.sum(&weights));
        sums.map(|(entries, constant)| Inequality::merged(entries, constant)).collect()
    }

    fn holds(&self, j: usize) -> bool {
        self.is_held[j]
    }
}

pub(super) struct Tangents {
    curves: Curves,
    over_binaries: Vec<Polymatroid>,
    is_held: Vec<bool>,
}

impl Tangents {
    /// Tangents close in slowly on a matrix inequality, and on products that couple many variables.
    pub fn suit(program: &Program) -> bool {
        let products = program.quadratic.iter().filter(|term| term.0 != term.1).count();
        products <= 10 && program.cones().all(|(cone, _)| !matches!(cone, Cone::Semidefinite(_)))
    }

    /// With the linear program that they refine. It has tangents at and around `center`, the optimum of the continuous
    /// relaxation, which keep it bounded.
    pub fn new(program: &Program, center: &[f64]) -> (Self, Program) {
        let (mut rest, mut over_binaries) = (program.without_rows(), Vec::new());
        for (cone, rows) in program.blocks() {
            // Such a cone leaves only its first row.
            let own = Polymatroid::new(program, (cone, rows.clone()));
            let cone = if own.is_some() { Cone::Nonnegative(1) } else { cone };
            rows.take(cone.len()).for_each(|row| _ = rest.push_sum(program, &[(row, 1.0)]));
            rest.push_cone(cone);
            over_binaries.extend(own);
        }
        let (curves, mut linear, _) = Curves::new(&rest, None);
        let mut is_held = curves.held();
        over_binaries.iter().flat_map(Polymatroid::variables).for_each(|j| is_held[j] = true);
        let tangents = Self { curves, over_binaries, is_held };
        for shift in [0.0, 1.0, -1.0].into_iter().take(if program.quadratic.is_empty() { 1 } else { 3 }) {
            let mut x: Vec<f64> = center.iter().map(|x| x + shift * (1.0 + x.abs())).collect();
            x.resize(linear.variables(), 0.0);
            tangents.rows(&x, 0.0).into_iter().for_each(|row| _ = linear.add_nonnegative(row.entries, row.constant));
        }
        (tangents, linear)
    }
}

impl Lazy for Tangents {
    /// The deepest tangent of each curve.
    fn rows(&self, x: &[f64], share: f64) -> Vec<Inequality> {
        let mut deepest: Vec<(usize, f64, Inequality)> = Vec::new();
        self.curves.tangents(x, |curve, entries, constant, _| {
            let row = Inequality::merged(entries, constant);
            let depth = -row.value(x) / row.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
            if row.cuts_off(x, share) && deepest.last().is_none_or(|last| last.0 != curve || last.1 < depth) {
                deepest.pop_if(|last| last.0 == curve);
                deepest.push((curve, depth, row));
            }
        });
        let exact = self.over_binaries.iter().map(|cone| cone.cut(x)).filter(|row| row.cuts_off(x, share.min(1e-3)));
        deepest.into_iter().map(|tangent| tangent.2).chain(exact).collect()
    }

    fn holds(&self, j: usize) -> bool {
        self.is_held[j]
    }
}
