//! Local search: from any point to a feasible one that is hard to improve. It proves nothing but unboundedness.

mod climb;
mod linearize;

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::problem::{Best, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::solve::Control;
use climb::Climber;

#[derive(Clone)]
pub(super) struct LocalSearch {
    problem: Arc<Problem>,
    /// Where the feasible set is convex.
    climber: Option<Climber>,
    random: Xoshiro256PlusPlus,
    restarts: u64,
    work: u64,
}

impl LocalSearch {
    pub fn new(problem: &Arc<Problem>, seed: u64) -> Self {
        let (climber, random) = (Climber::new(problem), Xoshiro256PlusPlus::seed_from_u64(seed));
        Self { problem: problem.clone(), climber, random, restarts: 0, work: 0 }
    }

    /// The work done so far, in about nanoseconds.
    pub fn work(&self) -> u64 {
        self.work + self.climber.as_ref().map_or(0, Climber::work)
    }

    /// Searches from `start`, which need not be feasible and may have further columns.
    pub fn improve(&mut self, start: &[f64], best: &Best, control: &Control) -> Result<()> {
        let start = self.problem.settle(start);
        self.work += 2000 + 20 * start.len() as u64;
        match &mut self.climber {
            Some(climber) => climber.climb(&self.problem, start, best, control),
            None => linearize::search(&self.problem, start, &mut self.work, best, control),
        }?;
        control.report("local search", best.objective(), f64::NEG_INFINITY);
        Ok(())
    }

    /// Searches from a new point: first the middle, then in turn a random one, a random vertex, and a vertex mixed
    /// with the best point.
    pub fn restart(&mut self, best: &Best, control: &Control) -> Result<()> {
        let (problem, turn) = (&self.problem, self.restarts);
        self.restarts += 1;
        let reach = 10f64.powi(self.random.random_range(0..4));
        let draw = |j: usize| {
            let (bounds, share) = (problem.bounds(j), if turn == 0 { 0.5 } else { self.random.random() });
            let centre = bounds.nearest(0.0);
            let (lower, upper) = match bounds.width() < 1e7 {
                true => (bounds.lower, bounds.upper),
                false => (bounds.nearest(centre - reach), bounds.nearest(centre + reach)),
            };
            lower + share * (upper - lower)
        };
        let mut start: Vec<f64> = (0..problem.columns()).map(draw).collect();
        if let Some(climber) = self.climber.as_mut().filter(|_| turn > 0 && turn % 3 != 1) {
            let slopes: Vec<f64> = start.iter().map(|_| self.random.random_range(-1.0..1.0)).collect();
            climber.move_to_vertex(&mut start, &slopes, control)?;
            if let Some((_, values)) = best.best().filter(|_| turn % 3 == 0) {
                let share = self.random.random_range(0.3..0.9);
                start.iter_mut().zip(&problem.decisions).for_each(|(x, id)| *x += share * (values[id.index()] - *x));
            }
        }
        self.improve(&start, best, control)
    }
}

/// The error for a feasible point from which the objective falls without end along `ray`.
pub(super) fn unbounded(problem: &Problem, ray: &[f64]) -> Error {
    let moving = problem.decisions.iter().zip(ray).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let message = match moving {
        Some((&id, &step)) => {
            let way = if step > 0.0 { "grows" } else { "falls" };
            format!("the objective improves without end as `{}` {way}", problem.model.name(id))
        }
        None => "the objective improves without end".into(),
    };
    Error::new(ErrorKind::Unbounded, message)
}
