//! `trace(a)`: the sum of the diagonal of a square matrix.

use super::{Binding, Operands, Spelling};
use crate::error::Result;
use crate::ir::Dimensions;

pub(super) static TRACE: Spelling =
    Spelling { name: "trace", apply: apply, latex: r"\operatorname{tr}\left(#*\right)", binding: Binding::Atom };

fn apply(operands: &mut dyn Operands, _: usize) -> Result<()> {
    let array = operands.pop_array()?;
    let order = array.order("trace")?;
    operands.push(Dimensions::Scalar, vec![(0, array.elements.into_iter().step_by(order + 1).sum())]);
    Ok(())
}
