//! Presolve: a row in one variable becomes a bound, and a fixed variable becomes a constant. An interior-point method
//! cannot otherwise meet `y <= 1e9 * open` exactly once `open` is fixed at zero.

use crate::solve::engine::{Ending, Proposal};
use crate::solve::vector::wide_dot;
use crate::solve::{Cone, Program};
use crate::tolerance::Accuracy;

/// A smaller program with the same optimum, and the way back.
pub(in crate::solve) struct Presolved<'a> {
    stated: &'a Program,
    pub program: Program,
    /// The stated column and row of each of the program's.
    columns: Vec<usize>,
    rows: Vec<usize>,
    /// The fixed variables' values, and zero for the others.
    fixed: Vec<f64>,
    /// In order, each row that became a bound: its variable, the coefficient, and whether it set the lower and the upper.
    bounds: Vec<(usize, usize, f64, [bool; 2])>,
    /// Weights on rows that cannot hold within the bounds.
    conflict: Vec<(usize, f64)>,
}

impl<'a> Presolved<'a> {
    pub fn new(stated: &'a Program) -> Self {
        let (mut lower, mut upper) = (stated.lower.clone(), stated.upper.clone());
        let mut fixed: Vec<f64> = (0..lower.len()).map(|j| if lower[j] >= upper[j] { upper[j] } else { 0.0 }).collect();
        let (mut open, mut bounds, mut conflict): (Vec<_>, _, _) = (stated.blocks().collect(), Vec::new(), Vec::new());
        // A long chain of fixings is left to the engine, which keeps this linear.
        for _ in 0..8 {
            let mut has_fixed = false;
            open.retain(|(cone, rows)| {
                let mut free = rows.clone().flat_map(|row| stated.entries(row)).filter(|&(j, _)| lower[j] < upper[j]);
                let (only, row) = (free.next(), rows.start);
                if free.next().is_some() || (only.is_some() && !cone.is_linear()) || !conflict.is_empty() {
                    return true;
                }
                if let Some((j, coefficient)) = only {
                    let end = -wide_dot(stated.constants[row], stated.entries(row), &fixed) / coefficient;
                    let limits = |way: f64| *cone == Cone::Zero(1) || way * coefficient > 0.0;
                    let (sets, end) = (
                        [limits(1.0) && end > lower[j], limits(-1.0) && end < upper[j]],
                        end.max(lower[j]).min(upper[j]),
                    );
                    (lower[j], upper[j]) = (if sets[0] { end } else { lower[j] }, if sets[1] { end } else { upper[j] });
                    if lower[j] < upper[j] {
                        bounds.push((row, j, coefficient, sets));
                        return false;
                    }
                    (fixed[j], has_fixed) = (end, true);
                    bounds.extend(stated.meets((*cone, rows.clone()), &fixed, Accuracy::VERTEX).then_some((
                        row,
                        j,
                        coefficient,
                        sets,
                    )));
                }
                if !stated.meets((*cone, rows.clone()), &fixed, Accuracy::VERTEX) {
                    let values: Vec<f64> = rows.clone().map(|row| stated.row_value(row, &fixed)).collect();
                    conflict.extend(rows.clone().zip(cone.separate(&values).unwrap_or(vec![-values[0].signum()])));
                }
                false
            });
            if !has_fixed {
                break;
            }
        }

        let columns: Vec<usize> = (0..lower.len()).filter(|&j| lower[j] < upper[j]).collect();
        let (mut program, mut places) =
            (Program { offset: stated.objective(&fixed), ..Program::default() }, vec![None; lower.len()]);
        columns.iter().for_each(|&j| places[j] = Some(program.add_variable(lower[j], upper[j])));
        let gradient = stated.gradient(&fixed);
        program.cost = columns.iter().map(|&j| gradient[j]).collect();
        program.quadratic =
            stated.quadratic.iter().filter_map(|&(i, j, value)| Some((places[i]?, places[j]?, value))).collect();
        for (cone, rows) in &open {
            for row in rows.clone() {
                let constant =
                    wide_dot(stated.constants[row], stated.entries(row).filter(|entry| fixed[entry.0] != 0.0), &fixed);
                program.push_row(stated.entries(row).filter_map(|(j, value)| Some((places[j]?, value))), constant);
            }
            program.push_cone(*cone);
        }
        Self {
            stated,
            program,
            columns,
            rows: open.into_iter().flat_map(|block| block.1).collect(),
            fixed,
            bounds,
            conflict,
        }
    }

    /// The proposal of presolve itself, where it found a conflict or left nothing to solve.
    pub fn proposal(&self) -> Option<Proposal> {
        let ending = if self.conflict.is_empty() { Ending::Optimum } else { Ending::Conflict };
        let (x, duals) = (vec![0.0; self.columns.len()], vec![0.0; self.rows.len()]);
        (ending == Ending::Conflict || x.is_empty())
            .then(|| self.restore(&Proposal::new(ending, x, duals, Accuracy::VERTEX)))
    }

    /// The proposal for the stated program. A row that became a bound takes over that bound's reduced cost.
    pub fn restore(&self, proposal: &Proposal) -> Proposal {
        let spread = |values: &[f64], places: &[usize], mut all: Vec<f64>| {
            places.iter().zip(values).for_each(|(&place, &value)| all[place] = value);
            all
        };
        let (stated, zeros) = (self.stated, || vec![0.0; self.fixed.len()]);
        let mut x = proposal.x.clone();
        self.program.clamp(&mut x);
        let x = spread(&x, &self.columns, self.fixed.clone());
        let ray = if proposal.ray.is_empty() { Vec::new() } else { spread(&proposal.ray, &self.columns, zeros()) };
        if proposal.duals.len() < self.rows.len() || proposal.ending == Ending::Ray {
            return Proposal { x, ray, duals: Vec::new(), ..*proposal };
        }
        let mut duals = spread(&proposal.duals, &self.rows, vec![0.0; stated.rows()]);
        self.conflict.iter().for_each(|&(row, weight)| duals[row] = weight);
        if !self.bounds.is_empty() {
            let mut slopes = if proposal.ending == Ending::Conflict { zeros() } else { stated.gradient(&x) };
            let price =
                |row: usize, z: f64, slopes: &mut [f64]| stated.entries(row).for_each(|(j, a)| slopes[j] -= z * a);
            duals.iter().enumerate().for_each(|(row, &z)| price(row, z, &mut slopes));
            for &(row, j, coefficient, sets) in self.bounds.iter().rev() {
                if sets[usize::from(slopes[j] < 0.0)] {
                    duals[row] = slopes[j] / coefficient;
                    price(row, duals[row], &mut slopes);
                    slopes[j] = 0.0;
                }
            }
        }
        Proposal { x, ray, duals, ..*proposal }
    }
}
