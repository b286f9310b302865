//! Mending a point whose errors are small beside the program's large terms, but not beside its small ones.
//!
//! An engine's errors are about the same in every row, so a row whose terms should all be zero is left with noise that
//! fails it outright. Nothing is excused for that. The noise is set to zero, or passed to rows that are large enough to
//! bear it, and the new point is judged like any other.

use super::rows::Reading;
use crate::solve::{Cone, Program};
use crate::tolerance::{Accuracy, FAINT, NOISY_ROW};

const SWEEPS: usize = 24;

/// `entries . x + constant >= 0`, or `== 0`, which fails.
struct Failure {
    entries: Vec<(usize, f64)>,
    constant: f64,
    is_equality: bool,
}

/// Says whether `x`, which is first brought within the bounds, now meets every row.
pub(super) fn mend(program: &Program, x: &mut [f64], accuracy: Accuracy) -> bool {
    program.clamp(x);
    if program.holds(x, accuracy) {
        return true;
    }
    let mut fewest = (usize::MAX, 0);
    for sweep in 0..SWEEPS {
        // Aiming at less leaves room for the next variable that moves.
        let Some((failures, mut rooms, largest)) = survey(program, x, accuracy.times(0.3)) else { break };
        fewest = fewest.min((failures.len(), sweep));
        if failures.is_empty() || (sweep > 0 && program.holds(x, accuracy)) || sweep > fewest.1 + 5 {
            break;
        }
        failures
            .iter()
            .for_each(|failure| failure.mend(program, x, &mut rooms, FAINT * largest * f64::from(sweep > 0)));
    }
    program.holds(x, accuracy)
}

/// What fails, how far each variable can fall and rise before anything else does, and the size of the largest row.
fn survey(program: &Program, x: &[f64], accuracy: Accuracy) -> Option<(Vec<Failure>, Vec<[f64; 2]>, f64)> {
    let mut rooms: Vec<[f64; 2]> = (0..x.len()).map(|j| [x[j] - program.lower[j], program.upper[j] - x[j]]).collect();
    let (mut failures, mut largest) = (Vec::new(), 0.0_f64);
    for (cone, rows) in program.blocks() {
        if !program.meets((cone, rows.clone()), x, accuracy) {
            let values: Vec<f64> = rows.clone().map(|row| program.row_value(row, x)).collect();
            let tangent = if cone.is_linear() { vec![1.0] } else { cone.separate(&values)? };
            let weights: Vec<(usize, f64)> = rows.zip(tangent).filter(|pair| pair.1 != 0.0).collect();
            let (entries, constant) = program.sum(&weights);
            failures.push(Failure { entries: entries.collect(), constant, is_equality: cone == Cone::Zero(1) });
            continue;
        }
        for (at, row) in rows.enumerate() {
            let Reading { value, allowed, size } = program.read(row, x, accuracy);
            largest = largest.max(size);
            // How far the row can fall and rise.
            let play = match (cone, at) {
                (Cone::Zero(_), _) => [allowed + value, allowed - value],
                (Cone::Nonnegative(_), _) => [allowed + value, f64::INFINITY],
                (Cone::SecondOrder(_), 0) | (Cone::Rotated(_) | Cone::Power(_), 0 | 1) | (Cone::Exponential, 2) => {
                    [allowed, f64::INFINITY]
                }
                _ => [allowed; 2],
            };
            for (j, coefficient) in program.entries(row) {
                let [down, up] = if coefficient > 0.0 { play } else { [play[1], play[0]] };
                let share = 0.5 / coefficient.abs();
                rooms[j] = [rooms[j][0].min(share * down), rooms[j][1].min(share * up)];
            }
        }
    }
    Some((failures, rooms, largest))
}

impl Failure {
    fn mend(&self, program: &Program, x: &mut [f64], rooms: &mut [[f64; 2]], faint: f64) {
        let Reading { value, size, allowed } =
            Reading::new(self.entries.iter().copied(), self.constant, x, Accuracy::VERTEX);
        if value >= 0.0 && !(self.is_equality && value > allowed) {
            return;
        }
        let way = |coefficient: f64| usize::from(coefficient * value < 0.0);
        let capacity = |&(j, coefficient): &(usize, f64)| coefficient.abs() * rooms[j][way(coefficient)];
        let price = |&(j, coefficient): &(usize, f64)| (program.cost[j] / coefficient).abs();
        let able = self.entries.iter().filter(|entry| capacity(entry) >= value.abs());
        let within = |j: usize, value: f64| value.max(program.lower[j]).min(program.upper[j]);
        match able.min_by(|a, b| price(a).total_cmp(&price(b)).then(capacity(b).total_cmp(&capacity(a)))) {
            Some(&(j, coefficient)) => {
                x[j] = within(j, x[j] - value / coefficient);
                rooms[j][way(coefficient)] -= (value / coefficient).abs();
            }
            None if self.constant == 0.0 && (value.abs() > NOISY_ROW * size || size < faint) => {
                self.entries.iter().for_each(|&(j, _)| x[j] = within(j, 0.0));
            }
            // Every term gives way by the same share of itself.
            None => {
                let share = value / (size - self.constant.abs()).max(value.abs());
                self.entries.iter().for_each(|&(j, a)| x[j] = within(j, x[j] - share * x[j].abs() * a.signum()));
            }
        }
    }
}
