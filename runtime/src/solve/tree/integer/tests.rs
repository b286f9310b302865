use rand::{RngExt, SeedableRng};

use super::domain::Domain;
use super::planted::{assert_near, optimum, planted, points};
use super::*;
use crate::options::Options;
use crate::solve::Cone;

/// Solves by the full search alone, so that the plain one cannot cover for it.
#[track_caller]
fn assert_closes(program: &Program, threads: usize, truth: f64, seed: u64) {
    let (control, best) =
        (Control::new(&Options::new().gap(1e-6).threads(threads).seed(seed), false), Ledger::new(1e-6));
    let stage = linear_stage(program, &best, &control).unwrap().unwrap();
    explore(stage, &mut Judge::new(program, &best, &control), &best, &control).unwrap();
    assert_near(best.objective(), truth, seed);
    assert_near(best.bound(), truth, seed);
}

#[test]
fn propagation_keeps_every_point_and_undoes_all() {
    let mut narrowed = 0;
    for seed in 0..300 {
        let program = planted(seed).0;
        let mut domain = Domain::new(&program);
        assert!(domain.propagate());
        let (mark, bounds) = (domain.mark(), domain.bounds.clone());
        for (_, x) in points(&program) {
            assert!((0..3).all(|j| domain.attempt(j, [x[j]; 2])), "seed {seed}");
            assert!((0..x.len()).all(|j| (domain.nearest(j, x[j]) - x[j]).abs() < 1e-9), "seed {seed}");
            narrowed += domain.changes(mark).iter().filter(|change| change.0 >= 3).count();
            domain.undo(mark);
            assert_eq!(domain.bounds, bounds);
        }
    }
    assert!(narrowed > 1000, "{narrowed}");
}

#[test]
fn ranges_that_shrink_for_ever_keep_their_one_point() {
    // Two lines that cross at zero: each round of propagation narrows both ranges by the same factor.
    for seed in 0..200 {
        let (mut random, mut program) = (Random::seed_from_u64(seed), Program::default());
        (0..2).for_each(|_| _ = program.add_variable(-1.0, 1.0));
        let mut draw = || 10_f64.powf(random.random_range(-4.0..4.0));
        (0..2).for_each(|_| _ = program.add_equality([(0, draw()), (1, -draw())], 0.0));
        let mut domain = Domain::new(&program);
        assert!(domain.propagate() && (0..2).all(|j| domain.nearest(j, 0.0) == 0.0), "seed {seed}");
    }
}

#[test]
fn both_searches_agree_with_enumeration() {
    for seed in 0..1000 {
        let mut program = planted(seed).0;
        if seed % 4 == 0 {
            program.add_equality((0..4).map(|j| (j, 2.0 + j as f64)), -((seed % 11) as f64));
        }
        let (truth, control, best) = (optimum(&program), Control::of_pass(), Ledger::new(1e-7));
        assert_closes(&program, 1, truth, seed);
        explore(
            Stage::new(program.clone(), None, Style::Plain),
            &mut Judge::new(&program, &best, &control),
            &best,
            &control,
        )
        .unwrap();
        assert_near(best.bound(), truth, seed);
    }
}

fn binaries(costs: impl Iterator<Item = f64>) -> Program {
    let mut program = Program::default();
    for cost in costs {
        let j = program.add_variable(0.0, 1.0);
        (program.cost[j], program.integer[j]) = (cost, true);
    }
    program
}

/// Reduced costs fix most of these items, so the search restarts.
#[test]
fn knapsacks_with_two_sides_agree_with_dynamic_programming() {
    for seed in 0..20 {
        let (mut random, room) = (Random::seed_from_u64(seed), 150);
        let mut item = |_| [random.random_range(3..25), random.random_range(3..25), random.random_range(0..60)];
        let items: Vec<[usize; 3]> = (0..120).map(&mut item).collect();
        let worth = |item: &[usize; 3]| (9 * (item[0] + item[1]) + item[2]) as f64;
        let mut program = binaries(items.iter().map(|item| -worth(item)));
        (0..2).for_each(|side| {
            _ = program.add_nonnegative(items.iter().map(|item| -(item[side] as f64)).enumerate(), room as f64)
        });
        let mut most = vec![vec![0.0_f64; room + 1]; room + 1];
        for item in &items {
            for (a, b) in (item[0]..=room).rev().flat_map(|a| (item[1]..=room).map(move |b| (a, b))) {
                most[a][b] = most[a][b].max(most[a - item[0]][b - item[1]] + worth(item));
            }
        }
        assert_closes(&program, 1 + seed as usize % 3, -most[room][room], seed);
    }
}

/// The least objective of the binary points that pass the test.
fn least_binary(program: &Program, passes: impl Fn(&[f64]) -> bool) -> f64 {
    let point = |code: u32| (0..program.variables()).map(|j| f64::from(code >> j & 1)).collect::<Vec<_>>();
    (0..1 << program.variables())
        .map(point)
        .filter(|x| passes(x))
        .map(|x| program.objective(&x))
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn long_rows_that_are_held_back_still_hold() {
    for seed in 0..10 {
        let mut random = Random::seed_from_u64(seed);
        let mut program = binaries((0..13).map(|_| random.random_range(-9.0..-1.0)));
        (0..70).for_each(|_| _ = program.add_nonnegative((0..13).map(|j| (j, random.random_range(-2.0..-0.1))), 8.0));
        let truth = least_binary(&program, |x| (0..70).all(|row| program.row_value(row, x) >= 0.0));
        assert_closes(&program, 1 + seed as usize % 2, truth, seed);
    }
}

#[test]
fn tangents_solve_knapsacks_under_an_ellipsoid_and_with_squares() {
    for seed in 0..30 {
        let mut random = Random::seed_from_u64(seed);
        let mut program = binaries((0..12).map(|_| random.random_range(-9.0..-1.0)));
        program.quadratic = (0..12).filter(|_| seed % 3 == 0).map(|j| (j, j, random.random_range(0.0..3.0))).collect();
        program.push_row((0..12).map(|j| (j, random.random_range(-5.0..-1.0))), 22.0);
        (0..12).for_each(|j| {
            _ = program.push_row([(j, random.random_range(0.5..4.0)), ((j + 1) % 12, 0.5 * (seed % 2) as f64)], 0.0)
        });
        program.push_cone(Cone::SecondOrder(13));
        let length = |x: &[f64]| (1..13).map(|row| program.row_value(row, x).powi(2)).sum::<f64>().sqrt();
        assert_closes(&program, 1, least_binary(&program, |x| program.row_value(0, x) >= length(x)), seed);
    }
}
