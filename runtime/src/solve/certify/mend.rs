//! Mending a point whose errors are small beside the program's large terms, but not beside its small ones.
//!
//! An engine's errors are about the same in every row, so a row whose terms should all be zero is left with noise that
//! fails it outright. Nothing is excused for that. The noise is set to zero, or passed to rows that are large enough to
//! bear it, and what is left is projected away. The new point is then judged like any other.

use indexmap::IndexMap;

use super::rows::Reading;
use crate::solve::vector::{add_scaled, dot};
use crate::solve::{Cone, Program};
use crate::tolerance::{Accuracy, FAINT, NOISY_ROW, ROUNDING};

const SWEEPS: usize = 16;
/// The most steps of one projection.
const STEPS: usize = 150;

/// `entries . x + constant >= 0`, or `== 0`: a row that fails, or the tangent of a cone that does.
struct Failure {
    row: usize,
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
    let (mut fewest, mut held) = ((usize::MAX, 0), IndexMap::new());
    for sweep in 0..SWEEPS {
        // Aiming at less leaves room for the next variable that moves.
        let Some((failures, mut rooms, largest)) = survey(program, x, accuracy.times(0.3)) else { break };
        fewest = fewest.min((failures.len(), sweep));
        if failures.is_empty() || (sweep > 0 && program.holds(x, accuracy)) || sweep > fewest.1 + 4 {
            break;
        }
        let mut is_stuck = false;
        for failure in failures {
            if !failure.mend(program, x, &mut rooms, FAINT * largest * f64::from(sweep > 0)) {
                is_stuck = true;
                held.insert(failure.row, failure);
            }
        }
        if is_stuck {
            project(program, x, &held);
        }
    }
    program.holds(x, accuracy)
}

/// What fails, how far each variable can fall and rise before anything else does, and the size of the largest row.
fn survey(program: &Program, x: &[f64], accuracy: Accuracy) -> Option<(Vec<Failure>, Vec<[f64; 2]>, f64)> {
    let mut rooms: Vec<[f64; 2]> = (0..x.len()).map(|j| [x[j] - program.lower[j], program.upper[j] - x[j]]).collect();
    let (mut failures, mut largest) = (Vec::new(), 0.0_f64);
    for (cone, rows) in program.blocks() {
        if !program.meets((cone, rows.clone()), x, accuracy) {
            let row = rows.start;
            let values: Vec<f64> = rows.clone().map(|row| program.row_value(row, x)).collect();
            let tangent = if cone.is_linear() { vec![1.0] } else { cone.separate(&values)? };
            let weights: Vec<(usize, f64)> = rows.zip(tangent).filter(|pair| pair.1 != 0.0).collect();
            let (entries, constant) = program.sum(&weights);
            failures.push(Failure { row, entries: entries.collect(), constant, is_equality: cone == Cone::Zero(1) });
            continue;
        }
        // How much the square of each entry under a root may grow.
        let heads = if cone.exponent().is_some() { 2 } else { usize::from(matches!(cone, Cone::SecondOrder(_))) };
        let growth = if heads == 0 {
            0.0
        } else {
            let [first, second] = [0, heads - 1]
                .map(|at| program.read_entry(rows.start + at, x, accuracy))
                .map(|head| head.value + 0.5 * head.allowed);
            let a = cone.exponent().unwrap_or(0.5);
            let squares: f64 = rows.clone().skip(heads).map(|row| program.row_value(row, x).powi(2)).sum();
            ((first.powf(a) * second.powf(1.0 - a)).powi(2) - squares).max(0.0) / rows.len() as f64
        };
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
                _ => [allowed.max((value * value + growth).sqrt() - value.abs()); 2],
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

/// Moves `x` onto the equalities and the `held` rows, by the least relative change, with conjugate gradients.
fn project(program: &Program, x: &mut [f64], held: &IndexMap<usize, Failure>) {
    let weight = |j: usize| x[j].abs().min((x[j] - program.lower[j]).min(program.upper[j] - x[j]) / NOISY_ROW);
    let weights: Vec<f64> = (0..x.len()).map(weight).collect();
    let mut system = Program::default();
    let mut hold = |entries: &mut dyn Iterator<Item = (usize, f64)>, Reading { value, size, .. }| {
        let scale = if size > 0.0 { 1.0 / size } else { 0.0 };
        system.push_row(entries.map(|(j, a)| (j, a * weights[j] * scale)), -value * scale);
    };
    for (_, rows) in program.blocks().filter(|(cone, rows)| *cone == Cone::Zero(1) && !held.contains_key(&rows.start)) {
        hold(&mut program.entries(rows.start), program.read(rows.start, x, Accuracy::VERTEX));
    }
    held.values().for_each(|failure| hold(&mut failure.entries.iter().copied(), failure.read(x)));
    let (mut residual, mut moves, mut direction) = (system.constants.clone(), vec![0.0; x.len()], vec![0.0; x.len()]);
    let mut last = f64::INFINITY;
    for _ in 0..STEPS.min(10 + 3 * system.rows()) {
        let mut descent = vec![0.0; x.len()];
        (0..system.rows()).for_each(|row| system.entries(row).for_each(|(j, a)| descent[j] += a * residual[row]));
        let length = dot(&descent, &descent);
        add_scaled(&mut descent, length / last, &direction);
        let change: Vec<f64> =
            (0..system.rows()).map(|row| system.entries(row).map(|(j, a)| a * descent[j]).sum()).collect();
        let step = length / dot(&change, &change);
        if !step.is_finite() || residual.iter().all(|residual| residual.abs() < ROUNDING) {
            break;
        }
        add_scaled(&mut moves, step, &descent);
        add_scaled(&mut residual, -step, &change);
        (last, direction) = (length, descent);
    }
    (0..x.len()).for_each(|j| x[j] += weights[j] * moves[j]);
    program.clamp(x);
}

impl Failure {
    fn read(&self, x: &[f64]) -> Reading {
        Reading::new(self.entries.iter().copied(), self.constant, x, Accuracy::VERTEX)
    }

    /// Moves one variable that has the room, or sets noise to zero. Says false if neither can be done.
    fn mend(&self, program: &Program, x: &mut [f64], rooms: &mut [[f64; 2]], faint: f64) -> bool {
        let Reading { value, size, .. } = self.read(x);
        if value == 0.0 || (value > 0.0 && !self.is_equality) {
            return true;
        }
        // An inequality is mended by a little more, which rounding cannot undo.
        let value = if self.is_equality { value } else { value - f64::EPSILON * size };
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
            None => return false,
        }
        true
    }
}
