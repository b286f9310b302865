//! Local search where the constraints are not convex, by programs in which every link is linearized.
//!
//! With one factor of each product fixed the linearization is exact, and its answer feasible (Berthold and Gleixner,
//! Undercover, 2014). With all factors free in a shrinking box it is successive linear programming (Griffith and
//! Stewart, 1961), which repairs a point as Newton's method does.

use super::unbounded;
use crate::error::Result;
use crate::methods::nonconvex::problem::{Best, Operation, Problem};
use crate::options::Backend;
use crate::solve::{Basis, Live, Outcome, Program};
use crate::solve::{Control, gap_scale};
use crate::tolerance::{EQUAL, NEGLIGIBLE, SLIVER};

pub(super) fn search(problem: &Problem, start: Vec<f64>, work: &mut u64, best: &Best, control: &Control) -> Result<()> {
    let products = problem.program.quadratic.iter().map(|&(i, j, _)| [i, j]);
    let pairs = problem.links.iter().filter_map(|link| link.nonlinear_inputs()).chain(products).collect();
    let mut search = Search { problem, pairs, x: start, basis: None, work, best, control };
    problem.offer(&search.x, best);
    let (is_feasible, before) = (search.alternate()?, best.objective());
    // Polishing is worth its cost where there is no point yet, or this one is near the best.
    if !is_feasible || problem.program.objective(&search.x) <= before + 0.05 * before.abs() {
        search.shrink()?;
    }
    Ok(())
}

struct Search<'a> {
    problem: &'a Problem,
    /// The inputs of each product, and twice that of each curve.
    pairs: Vec<[usize; 2]>,
    x: Vec<f64>,
    basis: Option<Basis>,
    work: &'a mut u64,
    best: &'a Best,
    control: &'a Control,
}

impl Search<'_> {
    /// Fixes one side of the products, then the other, while that improves. Says whether a feasible point was met.
    fn alternate(&mut self) -> Result<bool> {
        let (mut last, mut failures) = (f64::INFINITY, 0);
        let mut fixed = vec![false; self.x.len()];
        for _ in 0..20 {
            let earlier = std::mem::replace(&mut fixed, self.problem.program.integer.clone());
            self.pairs.iter().filter(|[a, b]| a == b).for_each(|pair| fixed[pair[0]] = true);
            for &[a, b] in &self.pairs {
                if !fixed[a] && !fixed[b] {
                    fixed[if earlier[a] { b } else { a }] = true;
                }
            }
            let Some(mut program) = self.linearized() else { break };
            (0..fixed.len())
                .filter(|&j| fixed[j])
                .for_each(|j| (program.lower[j], program.upper[j]) = (self.x[j], self.x[j]));
            let outcome = self.solve(program)?;
            // The objective is a function of the decisions, so a ray that moves none of them is rounding.
            if let Some(ray) =
                outcome.ray().filter(|ray| ray[..self.problem.decisions.len()].iter().any(|&step| step != 0.0))
            {
                return Err(unbounded(self.problem, ray));
            }
            match outcome.into_point() {
                Some(point) if point.objective < last - NEGLIGIBLE * gap_scale(point.objective) => {
                    (last, failures) = (point.objective, 0);
                    self.accept(&point.x);
                }
                _ => failures += 1,
            }
            if failures >= 2 || (failures == 1 && last.is_finite()) || fixed == earlier {
                break;
            }
        }
        Ok(last.is_finite())
    }

    fn shrink(&mut self) -> Result<()> {
        let mut moving: Vec<usize> = self.pairs.concat();
        moving.sort_unstable();
        moving.dedup();
        let (mut radius, mut failures) = (0.2, 0);
        for _ in 0..40 {
            let Some(mut program) = self.linearized() else { break };
            let size = |j: usize| self.problem.bounds(j).width().min(1.0 + self.x[j].abs()).max(EQUAL);
            for &j in &moving {
                program.lower[j] = program.lower[j].max(self.x[j] - radius * size(j));
                program.upper[j] = program.upper[j].min(self.x[j] + radius * size(j));
            }
            let sizes: Vec<f64> = moving.iter().map(|&j| size(j)).collect();
            let Some(point) = self.solve(program)?.into_point() else {
                (radius, failures) = (4.0 * radius, failures + 1);
                if failures > 3 {
                    break;
                }
                continue;
            };
            let steps = moving.iter().zip(sizes).map(|(&j, size)| (point.x[j] - self.x[j]).abs() / size);
            let step = steps.fold(0.0, f64::max);
            self.accept(&point.x);
            radius = (0.6 * radius).min(2.0 * step);
            let is_hopeless = radius < 0.01 && point.objective > self.best.objective() + radius * point.objective.abs();
            if radius < 0.1 * SLIVER || is_hopeless {
                break;
            }
        }
        Ok(())
    }

    fn accept(&mut self, x: &[f64]) {
        self.x = self.problem.settle(x);
        self.problem.offer(x, self.best);
    }

    fn solve(&mut self, program: Program) -> Result<Outcome> {
        if self.control.stopped().is_some() {
            return Ok(Outcome::UNKNOWN);
        }
        *self.work += 5000 + 200 * program.nonzeros() as u64;
        let mut live = Live::new(program, Backend::Auto);
        self.basis.iter().for_each(|basis| live.restore(basis));
        let outcome = live.solve(self.control);
        (self.basis, *self.work) = (live.basis(), *self.work + live.work());
        outcome
    }

    /// The program with its integers fixed, and its links and objective linearized; `None` outside a domain.
    fn linearized(&self) -> Option<Program> {
        let (mut program, x) = (self.problem.program.clone(), &self.x);
        for (i, j, weight) in std::mem::take(&mut program.quadratic) {
            program.cost[i] += weight * x[j];
            program.cost[j] += weight * x[i];
            program.offset -= weight * x[i] * x[j];
        }
        for j in (0..x.len()).filter(|&j| self.problem.program.integer[j]) {
            (program.lower[j], program.upper[j]) = (x[j], x[j]);
        }
        for link in self.problem.links.iter().filter(|link| !matches!(link.operation, Operation::Largest(_))) {
            let (mut entries, mut constant) = (vec![(link.output, -1.0)], x[link.output]);
            link.slopes(x, |j, slope| {
                entries.push((j, slope));
                constant -= slope * x[j];
            });
            program.add_equality(
                entries,
                if let Operation::Sum(form) = &link.operation { form.constant } else { constant },
            );
        }
        x.iter().chain(&program.constants).all(|value| value.abs() < 1e30).then_some(program)
    }
}
