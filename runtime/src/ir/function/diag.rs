//! `diag(v)`: the matrix with a vector on its diagonal. Of a square matrix, it is the diagonal as a vector.

use super::{Binding, Operands, Spelling};
use crate::error::Result;
use crate::ir::Dimensions;

pub(super) static DIAG: Spelling =
    Spelling { name: "diag", apply: apply, latex: r"\operatorname{diag}\left(#*\right)", binding: Binding::Atom };

fn apply(operands: &mut dyn Operands, _: usize) -> Result<()> {
    let array = operands.pop_array()?;
    let count = array.elements.len();
    if array.is_vector() && array.dimensions != Dimensions::Matrix(1, 1) {
        operands.make_room(count.saturating_mul(count), "diag")?;
        operands.push(Dimensions::Matrix(count, count), (0..).step_by(count + 1).zip(array.elements).collect());
    } else {
        let order = array.order("diag")?;
        operands.push(Dimensions::Vector(order), array.elements.into_iter().step_by(order + 1).enumerate().collect());
    }
    Ok(())
}
