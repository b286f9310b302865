//! Small random programs around a planted point, and all their points by enumeration, for the tests.

use rand::{RngExt, SeedableRng};

use super::Random;
use crate::options::Backend;
use crate::solve::{Control, Live, Program};

/// Knapsacks, packings, big-M switches, balances and copies of rows, all of which the planted point meets.
pub(super) fn planted(seed: u64) -> (Program, Vec<f64>) {
    let (mut random, mut program, mut x) = (Random::seed_from_u64(seed), Program::default(), Vec::new());
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let (integers, flows) = (draw(4, 7) as usize, if seed.is_multiple_of(3) { 0 } else { draw(1, 5) as usize });
    for j in 0..integers {
        let (lower, upper) = if j == 0 && seed % 2 == 1 { (-1.0, 2.0) } else { (0.0, 1.0) };
        program.add_variable(lower, upper);
        (program.integer[j], program.cost[j]) = (true, draw(-9, 6));
        x.push(draw(lower as i32, upper as i32));
    }
    for j in integers..integers + flows {
        let (switch, most) = (draw(1, integers as i32 - 1) as usize, draw(5, 40) / 2.0);
        program.add_variable(0.0, if draw(0, 2) == 0.0 { f64::INFINITY } else { most });
        program.cost[j] = draw(-10, 10) / 4.0;
        let size = if program.upper[j].is_finite() && draw(0, 2) == 0.0 { 1e6 } else { most };
        program.add_nonnegative([(switch, size), (j, -1.0)], 0.0);
        x.push(x[switch] * draw(0, 5) / 2.0);
    }
    for _ in 0..draw(2, 6) as usize {
        let kind = draw(0, 6) as usize;
        let mut entries: Vec<(usize, f64)> = match kind {
            0 => (0..integers).map(|j| (j, -draw(0, 30))).collect(),
            1 => (1..integers).map(|j| (j, -draw(0, 1))).collect(),
            2 => (0..integers).map(|j| (j, 0.2 * draw(-9, 9))).collect(),
            3 => (0..x.len()).map(|j| (j, draw(-7, 7) * draw(0, 1))).collect(),
            4 => (integers..x.len()).map(|j| (j, draw(-1, 1))).collect(),
            5 => (0..2).map(|_| (draw(0, x.len() as i32 - 1) as usize, draw(-2, 2))).collect(),
            _ => (0..3).map(|_| (draw(0, x.len() as i32 - 1) as usize, draw(-1, 1))).collect(),
        };
        let value: f64 = entries.iter().map(|&(j, a)| a * x[j]).sum();
        match kind {
            1 => program.add_nonnegative(entries, (-value).max(1.0)),
            4.. if draw(0, 2) > 0.0 => program.add_equality(entries, -value),
            _ => {
                program.add_nonnegative(entries.clone(), draw(0, 12) / 2.0 - value);
                let factor = [2.0, -1.0, 0.0, 0.0][draw(0, 3) as usize];
                entries.iter_mut().for_each(|entry| entry.1 *= factor);
                program.add_nonnegative(entries, draw(0, 3) - factor * value)
            }
        };
    }
    (program, x)
}

/// The best point of each choice of the integers that has one, with its objective. No search is involved.
pub(super) fn points(program: &Program) -> Vec<(f64, Vec<f64>)> {
    // One with a wide range was continuous as planted, and is whole by itself.
    let is_listed = |&j: &usize| program.integer[j] && program.upper[j] - program.lower[j] <= 3.0;
    let integers: Vec<usize> = (0..program.variables()).filter(is_listed).collect();
    let count = |j: usize| (program.upper[j] - program.lower[j]) as usize + 1;
    let (mut live, control) = (Live::new(program.clone(), Backend::Auto), Control::of_pass());
    let point = |mut code: usize| {
        for &j in &integers {
            let value = program.lower[j] + (code % count(j)) as f64;
            live.set_bounds(j, value, value);
            code /= count(j);
        }
        live.solve(&control).unwrap().into_point().map(|point| (point.objective, point.x))
    };
    (0..integers.iter().map(|&j| count(j)).product()).filter_map(point).collect()
}

pub(super) fn optimum(program: &Program) -> f64 {
    points(program).iter().fold(f64::INFINITY, |least, point| least.min(point.0))
}

#[track_caller]
pub(super) fn assert_near(value: f64, truth: f64, seed: u64) {
    assert!(value == truth || (value - truth).abs() <= 1e-6 * (1.0 + truth.abs()), "seed {seed}: {value}, not {truth}");
}
