//! `cumsum(v)`: the sums of the first 1, 2, ... elements.

use super::{Binding, Operands, Spelling};
use crate::error::Result;
use crate::ir::Expr;

pub(super) static CUMSUM: Spelling =
    Spelling { name: "cumsum", apply: apply, latex: r"\operatorname{cumsum}\left(#*\right)", binding: Binding::Atom };

fn apply(operands: &mut dyn Operands, _: usize) -> Result<()> {
    let array = operands.pop_array()?;
    let (dimensions, elements) = (array.dimensions, array.into_vector("cumsum")?);
    let terms = elements.iter().rev().zip(1..).map(|(element, uses)| element.len().saturating_mul(uses));
    operands.make_room(terms.fold(0, usize::saturating_add), "cumsum")?;
    let sums = elements.iter().scan(Expr::default(), |sum, element| {
        *sum = std::mem::take(sum) + element;
        Some(sum.clone())
    });
    operands.push(dimensions, sums.enumerate().collect());
    Ok(())
}
