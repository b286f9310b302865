//! What duals prove. For `z` in the dual cone, no point has an objective below the least of `objective - z'(A x + c)`
//! over the bounds; and with no objective, a positive least value shows that there is no point (Neumaier and Shcherbina,
//! Safe Bounds in Linear and Mixed-integer Linear Programming, 2004).

use super::mend::mend;
use crate::solve::Program;
use crate::solve::vector::{Sum, Wide};
use crate::tolerance::{Accuracy, MARGIN, REACH, SUMMED};

/// The least of the Lagrangian.
pub(super) struct Least {
    pub value: f64,
    /// The magnitudes that were added up.
    size: f64,
    /// The objective is at least the value plus any variable's slope times its distance from its better bound.
    pub slopes: Vec<f64>,
}

/// The objective is linearized at `x`, but for squares that stand alone, which are minimized as they are.
fn least<S: Sum>(program: &Program, x: &[f64], z: &[f64], accuracy: Accuracy) -> Least {
    let mut columns: Vec<(S, f64)> = program.cost.iter().map(|&cost| (cost.into(), cost.abs())).collect();
    let (mut total, mut size) = (S::from(program.offset), program.offset.abs());
    let mut squares = vec![0.0; if program.quadratic.is_empty() { 0 } else { x.len() }];
    program
        .quadratic
        .iter()
        .filter(|term| term.0 != term.1)
        .for_each(|term| [squares[term.0], squares[term.1]] = [f64::NAN; 2]);
    let mut add = |j: usize, a: f64, b: f64| {
        columns[j].0.add(a, b);
        columns[j].1 += (a * b).abs();
    };
    for &(i, j, value) in &program.quadratic {
        if squares[i].is_nan() {
            add(i, value, x[j]);
            add(j, value, x[i]);
            total.add(-value * x[i], x[j]);
            total.add(-value.mul_add(x[i], -value * x[i]), x[j]);
            size += (value * x[i] * x[j]).abs();
        }
        squares[i] += value;
    }
    for (row, &z) in z.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
        program.entries(row).for_each(|(j, value)| add(j, -z, value));
        total.add(-z, program.constants[row]);
        size += (z * program.constants[row]).abs();
    }
    // Duals that have diverged have huge terms, which must not excuse the whole of the objective.
    let weigh = |(own, all): (f64, f64), ((cost, column), x): ((&f64, &(S, f64)), &f64)| {
        (own + cost.abs() * (1.0 + x.abs()), all + column.1 * (1.0 + x.abs()))
    };
    let (own, all) = program.cost.iter().zip(&columns).zip(x).fold((0.0, 0.0), weigh);
    let weight = own / all;
    let share = if weight > 0.0 && squares.is_empty() { accuracy.slope.min(0.01 * weight) } else { accuracy.slope };
    let settle = |(j, (sum, terms)): (usize, (S, f64))| {
        let (slope, square) = (sum.value(), squares.get(j).copied().filter(|&square| square > 0.0));
        let end = if slope > 0.0 { program.lower[j] } else { program.upper[j] };
        let reach = x[j].abs().min(REACH.0 + REACH.1 * x[j].abs());
        let (at, rate) = match square {
            Some(square) => ((-0.5 * slope / square).max(program.lower[j]).min(program.upper[j]), 0.0),
            None if slope.abs() <= share * terms && (end - x[j]).abs() > reach => (x[j] - reach.copysign(slope), 0.0),
            None => (end, slope),
        };
        if terms > 0.0 || square.is_some() {
            let mut rest = sum;
            rest.add(-slope, 1.0);
            total.add(slope, at);
            total.add(rest.value() + square.map_or(0.0, |square| square * at), at);
            size += terms * at.abs();
        }
        rate
    };
    let slopes = columns.into_iter().enumerate().map(settle).collect();
    Least { value: Some(total.value()).filter(|value| value.is_finite()).unwrap_or(f64::NEG_INFINITY), size, slopes }
}

/// Brings `z` into the dual cone, and gives its bound.
pub(super) fn bound(program: &Program, x: &[f64], z: &mut [f64], accuracy: Accuracy) -> Least {
    program.cones().for_each(|(cone, rows)| cone.enter_dual(&mut z[rows]));
    let plain = least::<f64>(program, x, z, accuracy);
    if f64::EPSILON * plain.size <= SUMMED * plain.value.abs() { plain } else { least::<Wide>(program, x, z, accuracy) }
}

/// `z`, mended as a point of the dual. A bound that is far from `x` counts as none, since noise that is charged all the
/// way there spoils the result as surely.
pub(super) fn mended(program: &Program, x: &[f64], z: &[f64], accuracy: Accuracy) -> Vec<f64> {
    let mut linear = Program { cost: program.gradient(x), ..program.clone() };
    for (j, &x) in x.iter().enumerate() {
        let far = REACH.0 * (1.0 + x.abs());
        linear.lower[j] = if x - linear.lower[j] > far { f64::NEG_INFINITY } else { linear.lower[j] };
        linear.upper[j] = if linear.upper[j] - x > far { f64::INFINITY } else { linear.upper[j] };
    }
    let (dual, mut prices) = (linear.dual().into_conic(), z.to_vec());
    prices.resize(dual.variables(), 0.0);
    for j in (0..x.len()).filter(|&j| (linear.upper[j] - linear.lower[j]).is_finite()) {
        let excess = dual.entries(j).last().map_or(0, |entry| entry.0);
        prices[excess] = (-dual.row_value(j, &prices)).max(0.0);
    }
    mend(&dual, &mut prices, accuracy.of_slopes().times(0.3));
    prices.truncate(z.len());
    prices
}

/// Whether `z` shows that a program with no objective has no point.
pub(super) fn is_conflict(program: &Program, x: &[f64], z: &mut [f64]) -> bool {
    let Least { value, size, .. } = bound(program, x, z, Accuracy::CERTIFICATE);
    value > MARGIN * size
}

/// `z`, or a mended copy, if it shows that there is no point.
pub(super) fn conflict(program: &Program, x: &[f64], mut z: Vec<f64>) -> Option<Vec<f64>> {
    let program = program.without_objective();
    if !is_conflict(&program, x, &mut z) {
        z = mended(&program, x, &z, Accuracy::CERTIFICATE);
        return is_conflict(&program, x, &mut z).then_some(z);
    }
    Some(z)
}
