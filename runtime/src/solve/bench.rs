//! The benchmark's way in to the simplex method, which is otherwise private. No part of the API.

use super::{Control, Live, Program};
use crate::options::Backend;

/// Minimizes `cost . x` with `matrix x <= sides` and `0 <= x <= upper`, for each `[cost, upper]` in turn from the basis
/// before, and returns the proven bounds.
pub fn resolve_each(matrix: &[Vec<f64>], sides: &[f64], turns: &[[Vec<f64>; 2]]) -> Result<Vec<f64>, crate::Error> {
    let mut program = Program::default();
    (0..matrix.first().map_or(0, Vec::len)).for_each(|_| _ = program.add_variable(0.0, 1.0));
    for (row, &side) in matrix.iter().zip(sides) {
        program.add_nonnegative(row.iter().map(|weight| -weight).enumerate(), side);
    }
    let (mut live, control) = (Live::new(program, Backend::Simplex), Control::unlimited());
    let solve = |[cost, upper]: &[Vec<f64>; 2]| {
        for (j, (&cost, &upper)) in cost.iter().zip(upper).enumerate() {
            live.set_cost(j, cost);
            live.set_bounds(j, 0.0, upper);
        }
        Ok(live.solve(&control)?.bound())
    };
    turns.iter().map(solve).collect()
}
