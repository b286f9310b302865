//! A program as what the conic forms of the functions are written into.

use std::f64::consts::SQRT_2;

use crate::ir::{Affine, Cones, matrix_order};
use crate::solve::{Cone, Program};

fn add(program: &mut Program, cone: Cone, rows: impl IntoIterator<Item = Affine>) {
    for row in rows {
        program.push_row(row.entries, row.constant);
    }
    program.push_cone(cone);
}

impl Cones for Program {
    fn column(&mut self, lower: f64) -> Affine {
        Affine::column(self.add_variable(lower, f64::INFINITY))
    }

    fn nonnegative(&mut self, row: Affine) {
        self.add_nonnegative(row.entries, row.constant);
    }

    fn second_order(&mut self, t: Affine, z: Vec<Affine>) {
        add(self, Cone::SecondOrder(z.len() + 1), [t].into_iter().chain(z));
    }

    fn rotated(&mut self, x: Affine, y: Affine, z: Vec<Affine>) {
        add(self, Cone::Rotated(z.len() + 2), [x, y].into_iter().chain(z));
    }

    fn mean(&mut self, a: f64, x: Affine, y: Affine, z: Affine) {
        if a == 0.5 { self.rotated(x, y, vec![z]) } else { add(self, Cone::Power(a), [x, y, z]) }
    }

    fn exponential(&mut self, x: Affine, y: Affine, z: Affine) {
        add(self, Cone::Exponential, [x, y, z]);
    }

    /// The factor off the diagonal makes the inner product of two triangles that of their matrices.
    fn semidefinite(&mut self, triangle: Vec<Affine>) {
        let order = matrix_order(triangle.len());
        let is_diagonal = (0..order).flat_map(|j| (0..=j).map(move |i| i == j));
        let rows = triangle.into_iter().zip(is_diagonal).map(|(x, diagonal)| if diagonal { x } else { x * SQRT_2 });
        add(self, Cone::Semidefinite(order), rows);
    }
}
