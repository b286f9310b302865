//! A relaxation of [`relax`](crate::Model::relax_with), solved once for its bound and its point. It serves the models with
//! cones or quadratic constraints, which linear relaxations close in on slowly.

use super::local::LocalSearch;
use super::portfolio::Strategy;
use super::problem::{Best, Problem};
use crate::conic::Lowered;
use crate::error::Result;
use crate::options::Backend;
use crate::reformulate::{Relaxation, relax};
use crate::solve::Control;
use crate::solve::{Live, Outcome};

/// Past this many decisions one solve takes longer than the search usually gets.
const LARGEST_ORDER: usize = 45;

pub(super) struct ConicRoot<'a> {
    problem: &'a Problem,
    kind: Relaxation,
    local: LocalSearch,
    bound: f64,
}

impl<'a> ConicRoot<'a> {
    /// `None` without the `sdp` feature, and where the relaxation would not pay.
    pub fn new(problem: &'a Problem, local: LocalSearch) -> Option<Self> {
        let is_curved = !problem.links.is_empty() || problem.program.cones().any(|cone| !cone.0.is_linear());
        let pays = cfg!(feature = "sdp") && is_curved && problem.decisions.len() <= LARGEST_ORDER;
        pays.then_some(Self { problem, kind: Relaxation::Semidefinite, local, bound: f64::NEG_INFINITY })
    }

    pub fn perspective(problem: &'a Problem, local: LocalSearch) -> Self {
        Self { problem, kind: Relaxation::Perspective, local, bound: f64::NEG_INFINITY }
    }

    /// About the nanoseconds that it takes. It waits until the other searches have had as much.
    pub fn expected_work(&self) -> u64 {
        5_000_000 + (self.problem.decisions.len() as u64).pow(6)
    }
}

impl Strategy for ConicRoot<'_> {
    fn advance(&mut self, _: u64, best: &Best, control: &Control) -> Result<bool> {
        let relaxed = relax(&self.problem.model, self.kind).and_then(|model| Lowered::new(&model));
        let Ok(lowered) = relaxed else { return Ok(true) };
        let outcome = Live::new(lowered.program.clone(), Backend::Auto).solve(control).unwrap_or(Outcome::UNKNOWN);
        self.bound = outcome.bound();
        let name =
            if self.kind == Relaxation::Perspective { "perspective relaxation" } else { "semidefinite relaxation" };
        control.report(name, f64::INFINITY, self.bound);
        if let Some(point) = outcome.into_point().filter(|_| self.kind == Relaxation::Semidefinite) {
            let values = lowered.values(&point.x);
            let mut start: Vec<f64> = self.problem.decisions.iter().map(|id| values[id.index()]).collect();
            start.resize(self.problem.columns(), 0.0);
            self.local.improve(&start, best, control)?;
        }
        Ok(true)
    }

    fn bound(&self) -> f64 {
        self.bound
    }

    fn work(&self) -> u64 {
        self.local.work()
    }
}
