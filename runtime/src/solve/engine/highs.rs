//! HiGHS, with the `highs` feature.

use super::{Engine, Proposal};
use crate::error::{Error, Result};
use crate::solve::{Control, Program};

pub(in crate::solve) struct Highs;

impl Engine for Highs {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, _: &Program, _: &Control) -> Result<Option<Proposal>> {
        Err(Error::unsupported("`Backend::Highs` needs hedgerow's `highs` feature, which needs cmake and libclang"))
    }
}
