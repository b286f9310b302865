//! Random models in the forms that the general problems lack, each against a brute force or a statement without the form.

use hedgerow::prelude::*;

use crate::checks::{Random, TwoStage, at_most, close, feasible, optimal, vertices};

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("HEDGEROW_FORMS").map_or(12, |count| count.parse().expect("a count"))
}

/// Every choice of the binaries is solved over the vertices of its own set.
#[test]
fn a_dependent_set_gives_the_best_of_its_fixed_sets() -> Result<(), Error> {
    for seed in seeds() {
        let mut random = Random::new(seed);
        let (rows, effect, sides) =
            (random.matrix(2, 2, -(seed as i32 % 2), 2), random.matrix(2, 3, -1, 2), random.vector(2, 0, 4));
        let (prices, loss, offset) = (random.vector(3, -1, 3), random.matrix(2, 2, -3, 5), random.matrix(2, 3, -2, 2));
        let m = model! {
            var x[3]: binary;
            set U = { u[2] in 0..=2 | rows * u <= sides - effect * x };
            forall u in U {
                let pieces = loss * u + offset * x;
                if seed % 3 == 0 {
                    exists y(u);
                    y >= pieces;
                    minimize dot(prices, x) + y;
                } else if seed % 3 == 1 {
                    minimize dot(prices, x) + max(pieces);
                } else {
                    minimize dot(prices, x) + pieces[0] + x[0] * u[1];
                }
            }
        }?;
        let cost = |choice: u32| {
            let x = prices.map_with_location(|at, _, _| f64::from(choice >> at & 1));
            let mut all = rows.clone().insert_rows(2, 4, 0.0);
            (0..4).for_each(|row| all[(2 + row, row / 2)] = if row % 2 == 0 { 1.0 } else { -1.0 });
            let limits: Vec<f64> = (&sides - &effect * &x).iter().copied().chain([2.0, 0.0, 2.0, 0.0]).collect();
            let each = vertices(&all, &limits.into()).into_iter().map(|u| match &loss * &u + &offset * &x {
                pieces if seed % 3 == 2 => pieces[0] + x[0] * u[1],
                pieces => pieces.max(),
            });
            each.reduce(f64::max).map(|worst| prices.dot(&x) + worst)
        };
        optimal(&m, (0..8).filter_map(cost).fold(f64::INFINITY, f64::min));
    }
    Ok(())
}

/// The nominal scenario is written out beside the vertices.
#[test]
fn a_nominal_cost_is_that_of_one_more_scenario() -> Result<(), Error> {
    for seed in seeds() {
        let problem = TwoStage::new(seed, 2, seed % 2 == 0);
        let (TwoStage { c, d, a, b, h, f, .. }, corners) = (&problem, vertices(&problem.rows, &problem.sides));
        let (nominal, set) = (0.25 * &corners[0], problem.polytope());
        let m = model! {
            var x[2] in 0..=5;
            forall u in set {
                exists y[3](u) in 0..=4;
                minimize dot(c, x) + at(dot(d, y), u = nominal);
                a * x + b * y >= h + f * u;
            }
        }?;
        let written = model! {
            var x[2] in 0..=5;
            var y[corners.len() + 1, 3] in 0..=4;
            minimize dot(c, x) + dot(d, y[0]);
            a * x + b * y[k] >= h + f * u for (k, u) in [&nominal].into_iter().chain(&corners).enumerate();
        }?;
        let Some(expected) = feasible(written.solve()) else {
            assert!(feasible(m.solve()).is_none(), "seed {seed}");
            continue;
        };
        let ruled = feasible(m.with_rule(Rule::Affine)?.solve());
        for solution in ruled.into_iter().chain([optimal(&m, expected.objective())]) {
            close(c.dot(&solution.value(&m.x)) + d.dot(&solution.policy(&m.y).at(&nominal)?), solution.objective());
            at_most(expected.objective(), solution.objective());
        }
    }
    Ok(())
}

/// Whether a random product is a cone or not, no point of a grid may beat the bound, and the answer must meet the row.
#[test]
fn a_quadratic_row_keeps_its_points() -> Result<(), Error> {
    for seed in seeds().flat_map(|seed| [2 * seed, 2 * seed + 1]) {
        let mut random = Random::new(seed);
        let (forms, shifts, cost) = (random.matrix(3, 3, -1, 1), random.vector(3, -1, 2), random.vector(3, -3, 3));
        let forms = if seed % 2 == 0 { forms.abs() } else { forms };
        let (lower, constant) = (random.vector(3, -1, 1).map(|end| end.min(0.0)), (seed % 3) as f64);
        let m = model! {
            var x[3] in lower..=2;
            let v = forms * x + shifts;
            minimize dot(cost, x);
            v[0] * v[0] + constant <= v[1] * v[1 + usize::from(seed % 5 > 0)];
        }?;
        let excess = |x: &hedgerow::nalgebra::DVector<f64>| {
            let v = &forms * x + &shifts;
            v[0] * v[0] + constant - v[1] * v[1 + usize::from(seed % 5 > 0)]
        };
        let grid = (0..343)
            .map(|k: i32| lower.map_with_location(|at, _, _| f64::from(k / 7_i32.pow(at as u32) % 7) / 2.0 - 1.0));
        let best = grid.filter(|x| *x >= lower && excess(x) <= 0.0).map(|x| cost.dot(&x)).fold(f64::INFINITY, f64::min);
        match m.solve_with(Options::new().time_limit(std::time::Duration::from_millis(300))) {
            Ok(solution) => assert!(
                solution.bound() <= best + 1e-5 && excess(&solution.value(&m.x)) <= 1e-4,
                "seed {seed}: {solution}"
            ),
            Err(error) => assert!(best == f64::INFINITY || error.kind() == ErrorKind::Limit, "seed {seed}: {error}"),
        }
    }
    Ok(())
}

#[cfg(feature = "sdp")]
#[test]
fn matrix_inequalities_give_eigenvalues_and_determinants() -> Result<(), Error> {
    for seed in seeds() {
        let mut random = Random::new(seed);
        let (root, tilt) = (random.matrix(3, 3, -2, 2), random.matrix(3, 3, -2, 2).symmetric_part());
        let identity = hedgerow::nalgebra::DMatrix::<f64>::identity(3, 3);
        let a = &root * root.transpose() + &identity;
        let largest = [-1.0, 1.0].map(|u| (&a + u * &tilt).symmetric_eigenvalues().max());
        let m = model! { var t; minimize t; forall u in -1..=1 { a + u * tilt << t * identity; } }?;
        optimal(&m, largest[0].max(largest[1]));
        optimal(&model! { var x[3, 3]: symmetric; maximize log_det(x); x << a; }?, a.determinant().ln());
        let m = model! { set U = { s[3, 3]: symmetric | s >> 0; trace(s) == 1 }; forall s in U { minimize dot(tilt, s); } }?;
        optimal(&m, tilt.symmetric_eigenvalues().max());
    }
    Ok(())
}
