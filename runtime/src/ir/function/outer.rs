//! `outer(a, b)`: the matrix of the products `a[i] * b[j]`.

use super::{Binding, Operands, Spelling};
use crate::error::Result;
use crate::ir::{Dimensions, Expr, Terms};

pub(super) static OUTER: Spelling =
    Spelling { name: "outer", apply: apply, latex: r"@0 \, {@1}^\top", binding: Binding::Product };

fn apply(operands: &mut dyn Operands, _: usize) -> Result<()> {
    let right = operands.pop_array()?.into_vector("outer")?;
    let left = operands.pop_array()?.into_vector("outer")?;
    let size = |side: &[Expr]| side.iter().map(|element| element.len().max(1)).sum::<usize>();
    operands.make_room(size(&left).saturating_mul(size(&right)), "outer")?;
    let products = left.iter().flat_map(|a| right.iter().map(|b| a.times(b))).collect::<Result<Vec<_>>>()?;
    operands.push(Dimensions::Matrix(left.len(), right.len()), products.into_iter().enumerate().collect());
    Ok(())
}
