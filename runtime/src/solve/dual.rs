//! Conic duality, written once. The counterpart of a row, the dual two-stage model, the two-stage form of a bilinear
//! program and the search for a worst case all start here.
//!
//! The program is `min c'x` with `A x + b in K` and `l <= x <= h`. Each variable is measured from a start `s_j`, which
//! is a bound if it has one, in the direction `sign_j`. With prices `z in K*` and reduced costs `d = c - A'z`, the dual is
//!
//! ```text
//! max  -b'z + s'd - sum((h_j - l_j) e_j)    with  sign_j d_j + e_j >= 0, or d_j = 0 for a free variable,
//! ```
//!
//! where `e_j >= 0` prices the upper bound of a variable that has both, and is absent for the others.

use std::ops::Range;

use super::{Cone, Program};

pub(crate) struct Dual {
    /// Minimizes the negative of the dual objective. Its variables are `z`, row by row, and then the `e_j`. Its row `j`
    /// is that of variable `j`. It holds the signs of the prices, but not `cones`.
    pub program: Program,
    /// The curved cones, in whose duals these prices must lie.
    pub cones: Vec<(Cone, Range<usize>)>,
    /// `(s_j, sign_j)`. A cost `c_j` adds `s_j c_j` to the dual objective and `sign_j c_j` to row `j`.
    pub starts: Vec<(f64, f64)>,
}

impl Program {
    /// The dual of the linear objective.
    pub fn dual(&self) -> Dual {
        let start = |j: usize| [(self.lower[j], 1.0), (self.upper[j], -1.0)].into_iter().find(|end| end.0.is_finite());
        let starts: Vec<(f64, f64)> = (0..self.variables()).map(|j| start(j).unwrap_or((0.0, 1.0))).collect();
        let origin: Vec<f64> = starts.iter().map(|start| start.0).collect();
        let (mut program, mut columns) = (Program::default(), vec![Vec::new(); self.variables()]);
        for (cone, rows) in self.cones() {
            for row in rows {
                let least = if matches!(cone, Cone::Nonnegative(_)) { 0.0 } else { f64::NEG_INFINITY };
                program.add_variable(least, f64::INFINITY);
                program.cost[row] = self.row_value(row, &origin);
                self.entries(row).for_each(|(j, value)| columns[j].push((row, -starts[j].1 * value)));
            }
        }
        program.offset = -self.offset - super::vector::dot(&self.cost, &origin);
        for (j, mut column) in columns.into_iter().enumerate() {
            let width = self.upper[j] - self.lower[j];
            if width.is_finite() {
                let excess = program.add_variable(0.0, f64::INFINITY);
                program.cost[excess] = width;
                column.push((excess, 1.0));
            }
            program.push_row(column, starts[j].1 * self.cost[j]);
            program.push_cone(if start(j).is_some() { Cone::Nonnegative(1) } else { Cone::Zero(1) });
        }
        Dual { program, cones: self.cones().filter(|cone| !cone.0.is_linear()).collect(), starts }
    }
}

impl Dual {
    /// The program with its cones. Each dual cone is the cone itself after a linear map.
    pub fn into_conic(self) -> Program {
        let mut program = self.program;
        for (cone, prices) in self.cones {
            let first = prices.start;
            for (at, z) in prices.enumerate() {
                let entries = match (cone, cone.exponent(), at) {
                    (Cone::Exponential, _, 0) => vec![(first, 1.0), (first + 1, -1.0)],
                    (Cone::Exponential, _, 1) => vec![(first, -1.0)],
                    (_, Some(a), 0 | 1) => vec![(z, 1.0 / [a, 1.0 - a][at])],
                    _ => vec![(z, 1.0)],
                };
                program.push_row(entries, 0.0);
            }
            program.push_cone(cone);
        }
        program
    }
}
