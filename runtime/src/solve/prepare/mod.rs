//! Presolve and scaling, for every engine, and the way back from each.

mod natural;
mod near;
mod presolve;

pub(super) use presolve::Presolved;

use super::Program;
use super::engine::Proposal;
use super::vector::wide_dot;

/// Other coordinates for a program: `x = origin + variables * x'`, each row over its unit, and the objective over its
/// own. The units of a curved cone's rows map it to itself.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    origin: Vec<f64>,
    pub variables: Vec<f64>,
    rows: Vec<f64>,
    /// `(row, k)` in rising order: the first row of an exponential cone loses `k` times the second.
    shears: Vec<(usize, f64)>,
    objective: f64,
}

impl Frame {
    /// The coordinates that the program is written in.
    pub fn as_written(program: &Program) -> Self {
        let (variables, rows) = (vec![1.0; program.variables()], vec![1.0; program.rows()]);
        Self { origin: vec![0.0; variables.len()], variables, rows, shears: Vec::new(), objective: 1.0 }
    }

    /// The program in these coordinates, with no offset.
    pub fn apply(&self, stated: &Program) -> Program {
        let Self { origin, variables: units, .. } = self;
        let (mut program, is_shifted) = (Program::default(), origin.iter().any(|&origin| origin != 0.0));
        for (j, slope) in stated.gradient(origin).into_iter().enumerate() {
            program.add_variable((stated.lower[j] - origin[j]) / units[j], (stated.upper[j] - origin[j]) / units[j]);
            program.cost[j] = slope * units[j] / self.objective;
        }
        let scaled = |&(i, j, value): &(usize, usize, f64)| (i, j, value * units[i] * units[j] / self.objective);
        program.quadratic = stated.quadratic.iter().map(scaled).collect();
        let value =
            |row: usize| wide_dot(stated.constants[row], stated.entries(row).take_while(|_| is_shifted), origin);
        let mut shears = self.shears.iter().peekable();
        for (cone, rows) in stated.cones() {
            for row in rows {
                let scaled =
                    |row: usize, weight: f64| stated.entries(row).map(move |(j, a)| (j, weight * a * units[j]));
                let weight = self.rows[row].recip();
                match shears.next_if(|shear| shear.0 == row) {
                    Some(&(_, k)) => program.push_row(
                        scaled(row, weight).chain(scaled(row + 1, -k * weight)),
                        weight * (value(row) - k * value(row + 1)),
                    ),
                    None => program.push_row(scaled(row, weight), weight * value(row)),
                };
            }
            program.push_cone(cone);
        }
        program
    }

    /// The largest coordinate that a point of the program has in this frame.
    pub fn distance(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|j| (x[j] - self.origin[j]).abs() / self.variables[j]).fold(0.0, f64::max)
    }

    /// The proposal in the program's own coordinates.
    pub fn restore(&self, mut proposal: Proposal) -> Proposal {
        let Proposal { x, duals, ray, .. } = &mut proposal;
        x.iter_mut().zip(&self.variables).zip(&self.origin).for_each(|((x, unit), origin)| *x = origin + unit * *x);
        ray.iter_mut().zip(&self.variables).for_each(|(step, unit)| *step *= unit);
        duals.iter_mut().zip(&self.rows).for_each(|(z, unit)| *z *= self.objective / unit);
        let count = duals.len();
        self.shears.iter().filter(|shear| shear.0 < count).for_each(|&(row, k)| duals[row + 1] -= k * duals[row]);
        proposal
    }
}
