//! The linear relaxation of a form within some bounds. Its inequalities are added when the answer violates them and
//! dropped when they have been slack for a while, so the program stays near the size of its tight rows.

use std::sync::Arc;

use super::form::{Constraint, Form, combine};
use super::propagate::Narrowing;
use super::{envelope, triangles};
use crate::conic::Affine;
use crate::error::Result;
use crate::ir::Interval;
use crate::methods::nonconvex::problem::{Operation, evaluate};
use crate::solve::vector::{add_scaled, largest};
use crate::solve::{Cone, Control, Estimate, Live, Program};
use crate::tolerance::{CUT, DEPENDENT, NEGLIGIBLE};

/// For how many solves a slack cut is kept.
const LONGEST_IDLE: u8 = 3;

/// How a solve ended. The bound is valid in each case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Optimal,
    Unbounded,
    /// There is no answer to work with: the bound reached the cutoff, or time ran out, or the numbers allowed none.
    Bound,
}

/// Its cuts hold within the bounds that they were made for, so those may only narrow.
#[derive(Clone)]
pub(crate) struct Relaxation {
    live: Live,
    /// What the last solve gave, but for its point.
    last: Arc<Estimate>,
    /// For each cut, the solves since it was last tight. The form's rows come before them.
    idle: Vec<u8>,
    /// The last answer.
    pub x: Vec<f64>,
    /// What is not the linear program's.
    work: u64,
}

impl Relaxation {
    pub fn new(form: &Form) -> Self {
        let mut program = Program::default();
        form.bounds.iter().for_each(|bounds| _ = program.add_variable(bounds.lower, bounds.upper));
        program.cost.clone_from(&form.cost);
        let live = Live::with_units(program, &form.units);
        let mut relaxation = Self { live, last: Arc::default(), idle: Vec::new(), x: Vec::new(), work: 0 };
        form.rows.iter().for_each(|row| relaxation.add_row(&row.form, row.is_equality));
        relaxation
    }

    fn add_row(&mut self, form: &Affine, is_equality: bool) {
        self.live.add_row(
            form.entries.iter().copied(),
            form.constant,
            if is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) },
        );
    }

    pub fn work(&self) -> u64 {
        self.work + self.live.work()
    }

    pub fn bytes(&self) -> usize {
        self.live.bytes() + 8 * self.x.len()
    }

    pub fn set_bounds(&mut self, bounds: &[Interval]) {
        bounds.iter().enumerate().for_each(|(j, bounds)| self.live.set_bounds(j, bounds.lower, bounds.upper));
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        self.live.set_cost(j, cost);
    }

    /// The bound of the last solve, without the form's offset.
    pub fn bound(&self) -> f64 {
        self.last.bound
    }

    pub fn dual(&self, row: usize) -> f64 {
        self.last.duals.get(row).copied().unwrap_or(0.0)
    }

    /// Solves once, but where that is unbounded looks for cuts far along the ray and tries again.
    pub fn solve(&mut self, form: &Form, bounds: &[Interval], cutoff: f64, control: &Control) -> Result<Verdict> {
        for _ in 0..200 {
            let mut estimate = self.live.estimate(cutoff, control)?;
            let (guess, ray) = (estimate.guess.take(), estimate.ray.take());
            self.last = Arc::new(estimate);
            let Some(guess) = guess else { return Ok(Verdict::Bound) };
            self.x = guess;
            let Some(ray) = ray else { return Ok(Verdict::Optimal) };
            let start = self.x.clone();
            let step = (1.0 + largest(&start)) / largest(&ray);
            let is_blocked = [2.0, 1e2, 1e4].into_iter().any(|reach| {
                self.x.copy_from_slice(&start);
                add_scaled(&mut self.x, reach * step, &ray);
                let cuts = self.cuts(form, bounds);
                let blocks = |cut: &&Constraint| {
                    let terms = cut.form.entries.iter().map(|&(j, weight)| weight * ray[j]);
                    let (rate, size) = (terms.clone().sum::<f64>(), terms.map(f64::abs).sum::<f64>());
                    (if cut.is_equality { rate.abs() } else { -rate }) > NEGLIGIBLE * size
                };
                largest(&start) < 1e9 && cuts.iter().filter(blocks).filter(|cut| self.add_cut(form, cut)).count() > 0
            });
            if !is_blocked {
                self.x = start;
                break;
            }
        }
        Ok(Verdict::Unbounded)
    }

    /// After an optimal solve, drops idle cuts and adds those that the answer violates. Says whether there are any.
    pub fn separate(&mut self, form: &Form, bounds: &[Interval]) -> bool {
        let first = self.live.program().rows() - self.idle.len();
        for (row, idle) in (first..).zip(&mut self.idle) {
            *idle = if self.live.is_tight(row) { 0 } else { idle.saturating_add(1) };
        }
        if self.idle.iter().filter(|&&idle| idle > LONGEST_IDLE).count() > self.idle.len() / 8 {
            let keep: Vec<bool> =
                (0..first).map(|_| true).chain(self.idle.iter().map(|&idle| idle <= LONGEST_IDLE)).collect();
            self.live.retain_rows(keep);
            self.idle.retain(|&idle| idle <= LONGEST_IDLE);
        }
        self.cuts(form, bounds).iter().filter(|cut| self.add_cut(form, cut)).count() > 0
    }

    fn add_cut(&mut self, form: &Form, cut: &Constraint) -> bool {
        let (mut value, mut size) = (cut.form.constant, cut.form.constant.abs());
        for &(j, weight) in &cut.form.entries {
            value += weight * self.x[j];
            size = size.max((weight * form.units[j]).abs());
        }
        let is_violated = (if cut.is_equality { value.abs() } else { -value }) > 2.0 * CUT * size;
        if is_violated {
            self.add_row(&cut.form, cut.is_equality);
            self.idle.push(0);
        }
        is_violated
    }

    fn cuts(&mut self, form: &Form, bounds: &[Interval]) -> Vec<Constraint> {
        let x = &self.x;
        let mut cuts = Vec::new();
        for link in form.links.iter().filter(|link| link.nonlinear_inputs().is_some()) {
            let error = x[link.output] - link.value(x);
            let is_too_low = error < 0.0;
            let is_wanted = match (&link.operation, &form.lifting) {
                _ if error.abs() <= CUT * form.units[link.output] => false,
                (&Operation::Product(a, b), Some(lifting)) if lifting.covers(a, b) => a == b && is_too_low,
                _ => form.tempts[link.output][usize::from(!is_too_low)] || !form.triangles.is_empty(),
            };
            cuts.extend(
                is_wanted
                    .then(|| envelope::cut(link, is_too_low, bounds, x))
                    .flatten()
                    .filter(|cut| evaluate(cut, x) < 0.0),
            );
        }
        for (cone, rows) in &form.cones {
            let values: Vec<f64> = rows.iter().map(|row| evaluate(row, x)).collect();
            cuts.extend(cone.separate(&values).map(|z| combine(z.into_iter().zip(rows))));
        }
        let mut cuts: Vec<Constraint> = cuts.into_iter().map(|cut| Constraint::new(cut, false)).collect();
        let most = 20 + 2 * form.problem.columns();
        if let Some(lifting) = &form.lifting {
            cuts.extend(lifting.separate(form, bounds, x, most));
            self.work += lifting.work();
        }
        if cuts.len() < most {
            cuts.extend(triangles::separate(form, bounds, x, most).into_iter().map(|cut| Constraint::new(cut, false)));
            self.work += 8 * form.triangles.len() as u64;
        }
        self.work += (500 + 25 * form.links.len() + 200 * form.cones.len() + 300 * cuts.len()) as u64;
        cuts
    }

    /// After an optimal solve, drops the values at which the reduced costs alone reach the cutoff (Ryoo and Sahinidis,
    /// A Branch-and-reduce Approach to Global Optimization, 1996).
    pub fn reduce(&self, form: &Form, bounds: &mut [Interval], cutoff: f64) {
        let room = cutoff - self.bound();
        let mut narrowing = Narrowing::new(form, bounds);
        for (j, &slope) in self.last.slopes.iter().enumerate() {
            let Interval { lower, upper } = narrowing.bounds[j];
            if slope.abs() * (upper - lower) > room && room > 0.0 && (room / slope).abs() < 1e6 * form.units[j] {
                let end = if slope > 0.0 { lower } else { upper };
                if (end - self.x[j]).abs() < 1e5 * form.units[j] {
                    narrowing.keep(j, Interval::between(end, end + room / slope));
                }
            }
        }
    }

    /// Narrows the columns' bounds by minimizing and maximizing each over the relaxation, with the objective held below
    /// the cutoff, until `budget` is spent. Returns how many columns it got to, or `None` if nothing is left.
    pub fn probe(
        &mut self,
        form: &Form,
        bounds: &mut [Interval],
        columns: &[usize],
        (cutoff, budget): (f64, u64),
        control: &Control,
    ) -> Result<Option<usize>> {
        let mut copy = self.clone();
        if cutoff.is_finite() {
            let entries = form.cost.iter().map(|cost| -cost).enumerate().collect();
            copy.add_row(&Affine { entries, constant: cutoff }, false);
        }
        (0..form.cost.len()).for_each(|j| copy.set_cost(j, 0.0));
        let mut narrowing = Narrowing::new(form, bounds);
        let mut is_attained = vec![[false; 2]; columns.len()];
        let mut reached = 0;
        for (at, &j) in columns.iter().enumerate() {
            reached += 1;
            for (way, sign) in [1.0, -1.0].into_iter().enumerate() {
                if is_attained[at][way] || narrowing.is_empty {
                    continue;
                }
                copy.set_cost(j, sign);
                let verdict = copy.solve(form, narrowing.bounds, f64::INFINITY, control)?;
                narrowing.is_empty |= copy.bound() == f64::INFINITY;
                if verdict != Verdict::Optimal {
                    continue;
                }
                let end = sign * (copy.bound() - 10.0 * DEPENDENT * (form.units[j] + copy.bound().abs()));
                narrowing.keep(j, Interval::between(end, sign * f64::INFINITY));
                copy.live.set_bounds(j, narrowing.bounds[j].lower, narrowing.bounds[j].upper);
                for (attained, &j) in is_attained.iter_mut().zip(columns) {
                    let Interval { lower, upper } = narrowing.bounds[j];
                    let near = 0.001 * (upper - lower).min(form.units[j]);
                    *attained = [attained[0] || copy.x[j] <= lower + near, attained[1] || copy.x[j] >= upper - near];
                }
                if cutoff.is_finite() {
                    copy.cuts(form, narrowing.bounds).iter().for_each(|cut| _ = copy.add_cut(form, cut));
                }
            }
            copy.set_cost(j, 0.0);
            if copy.work() - self.work() > budget || control.stopped().is_some() {
                break;
            }
        }
        self.work += copy.work() - self.work();
        Ok((!narrowing.is_empty).then_some(reached))
    }
}
