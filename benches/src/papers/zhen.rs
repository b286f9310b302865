//! Zhen, Marandi, de Moor, den Hertog and Vandenberghe: maximizing a sum of maxima, by the recipe of their Appendix F.

use hedgerow::prelude::*;

use super::{cell, check, head, row, run};
use crate::data::{Random, Rows};
use crate::peer::Answer;
use crate::{Failure, Settings};

/// Their Table 6: the variables, the pieces of a maximum, the maxima, the level and the big M.
const SIZES: [(usize, usize, usize, f64, f64); 13] = [
    (5, 5, 1, 3.0, 1e2),
    (5, 5, 10, 3.0, 1e3),
    (20, 10, 10, 11.0, 1e3),
    (30, 20, 20, 16.0, 1e4),
    (100, 40, 30, 50.0, 1e4),
    (200, 50, 50, 100.0, 1e5),
    (10, 5, 2, 3.0, 1e3),
    (10, 50, 50, 3.0, 1e4),
    (30, 50, 50, 4.0, 1e4),
    (50, 60, 60, 4.0, 1e4),
    (20, 10, 10, 5.0, 1e4),
    (20, 50, 10, 5.0, 1e4),
    (20, 100, 50, 6.0, 1e5),
];

/// The gaps in percent of R4B, of partial R4B, and of the mixed-integer program by Gurobi or MOSEK, after up to 1,000 s.
type Printed = [[f64; 13]; 3];

pub fn over_polyhedra(settings: &Settings) -> Result<(), Failure> {
    let printed = [
        [0.0, 0.0, 0.0, 9.27, 21.30, 28.09, 0.0, 0.0, 3.99, 6.55, 0.98, 3.08, 2.59],
        [0.0, 0.0, 8.12, 9.27, 21.30, 28.09, 0.0, 0.0, 3.99, 6.55, 0.98, 3.08, 2.59],
        [0.0, 0.0, 0.0, 9.77, 31.03, 44.76, 0.0, 71.90, 275.97, 600.43, 0.0, 23.54, 470.36],
    ];
    table(settings, false, printed)
}

pub fn within_a_level(settings: &Settings) -> Result<(), Failure> {
    let printed = [
        [0.0, 0.77, 11.06, 11.55, 29.48, 37.46, 0.0, 25.56, 56.19, 36.52, 14.11, 11.25, 22.72],
        [0.0, 0.77, 11.06, 11.55, 29.48, 37.46, 7.61, 25.56, 56.19, 36.52, 14.11, 11.25, 22.72],
        [0.0, 1099.67, 516.36, 5503.18, 1625.51, 9704.33, 0.0, 45151.97, 39788.34, 58114.76, 2759.7, 4027.14, 41069.58],
    ];
    table(settings, true, printed)
}

/// The rows `a x <= b` of an instance, which is counted from 0.
fn polyhedron(at: usize, random: &mut Random) -> (Rows, Vec<f64>) {
    const CYCLE: [i8; 20] = [-3, 7, 0, -5, 1, 1, 0, 2, -1, -1, -9, 3, 5, 0, 0, 1, 7, -7, -4, -6];
    let n = SIZES[at].0;
    match at {
        0..6 => {
            let a = random.matrix(2 * n, n, |_, i, j| f64::from(i == j) - f64::from(i == n + j));
            let shares = || (1..=n).map(|i| i as f64 / n as f64);
            (a, shares().map(f64::recip).chain(shares().map(|share| -share)).collect())
        }
        6..10 => (random.matrix(n, n, |random, _, _| random.uniform(0.0, 1.0)), random.vector(n, 5.0, 15.0)),
        _ => (
            random.matrix(10, n, |_, i, j| if i == 9 { 1.0 } else { CYCLE[(i + j) % n].into() }),
            vec![-5.0, 2.0, -1.0, -3.0, 5.0, 4.0, -1.0, 0.0, 9.0, 40.0],
        ),
    }
}

fn table(settings: &Settings, has_level: bool, printed: Printed) -> Result<(), Failure> {
    head(&["Instance", "R4B, printed", "`r4b`", "Partial R4B, printed", "`relax()`", "(MBCO), printed", "(MBCO)"]);
    for (at, (n, pieces, terms, level, big)) in SIZES.into_iter().enumerate() {
        let mut random = Random::new(at);
        let (least, most) = match at {
            5 => (-4.0, 4.0),
            10.. => (-5.0, 10.0),
            _ => (-5.0, 5.0),
        };
        let slopes: Vec<Rows> =
            (0..terms).map(|_| random.matrix(pieces, n, |random, _, _| random.uniform(least, most))).collect();
        let shifts =
            random.matrix(terms, pieces, |random, _, _| if at < 6 { 0.0 } else { random.uniform(-10.0, 10.0) });
        let (a, b) = polyhedron(at, &mut random);
        let state = |is_mixed: bool| {
            let count = if is_mixed { terms } else { 0 };
            let m = model! {
                var x[n] >= 0;
                var top[count];
                var chosen[count, pieces]: binary;
                a * x <= b;
                if has_level {
                    log_sum_exp(x) <= level;
                }
                if is_mixed {
                    maximize sum(top);
                    top[k] <= slopes[k] * x + shifts[k] + big * (1 - chosen[k, ..]) for k in 0..terms;
                    sum(chosen[k, ..]) == 1 for k in 0..terms;
                } else {
                    maximize sum(max(slopes[k] * x + shifts[k]) for k in 0..terms);
                }
            };
            m.map(|m| m.into_model())
        };
        let r4b = run(settings, Method::R4b, || state(false))?;
        let relaxed = run(settings, Method::Auto, || state(false)?.with_size_limit(5_000_000).relax())?;
        let relaxed = relaxed.zip(r4b).map(|(relaxed, best)| Answer { objective: best.objective, ..relaxed });
        // The paper's big M is not proven large enough, so this answer is compared with no other.
        let mixed = run(settings, Method::Auto, || state(true))?;
        check(&[r4b, relaxed])?;
        let columns =
            printed.iter().zip([r4b, relaxed, mixed]).flat_map(|(gaps, ours)| [format!("{}%", gaps[at]), cell(ours)]);
        row(&Vec::from_iter([(at + 1).to_string()].into_iter().chain(columns)));
    }
    Ok(())
}
