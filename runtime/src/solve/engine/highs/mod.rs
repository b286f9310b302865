//! HiGHS, with the `highs` feature.

#[cfg(feature = "highs")]
mod instance;
#[cfg(feature = "highs")]
mod kept;
#[cfg(feature = "highs")]
mod run;
#[cfg(all(test, feature = "highs"))]
mod tests;

#[cfg(feature = "highs")]
pub(in crate::solve) use kept::{Kept, Statuses};

use super::{Engine, Proposal};
use crate::error::{Error, Result};
use crate::solve::{Control, Program};

pub(in crate::solve) struct Highs;

impl Highs {
    pub fn require() -> Result<()> {
        let message = "`Backend::Highs` needs hedgerow's `highs` feature, which needs cmake and libclang";
        if cfg!(feature = "highs") { Ok(()) } else { Err(Error::unsupported(message)) }
    }
}

impl Engine for Highs {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    #[cfg(not(feature = "highs"))]
    fn propose(&self, _: &Program, _: &Control) -> Result<Option<Proposal>> {
        Self::require().map(|()| None)
    }

    #[cfg(feature = "highs")]
    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        // With no rows HiGHS runs no simplex method, and so has no ray. Each variable then falls on its own.
        let step = |j: usize| {
            let end = if program.cost[j] > 0.0 { program.lower[j] } else { program.upper[j] };
            if end.is_finite() { 0.0 } else { -program.cost[j] }
        };
        let ray: Vec<f64> = (0..program.variables()).take_while(|_| program.rows() == 0).map(step).collect();
        if ray.iter().any(|&step| step != 0.0) {
            return Ok(Some(Proposal { ending: super::Ending::Ray, x: vec![0.0; ray.len()], ray, ..Proposal::NONE }));
        }
        let relaxed = Program { integer: vec![false; program.variables()], offset: 0.0, ..program.clone() };
        Ok(run::load(&relaxed).and_then(|mut instance| run::linear(&mut instance, control)))
    }
}
