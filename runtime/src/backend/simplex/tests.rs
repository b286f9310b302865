use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Verdict;
use crate::backend::{Cone, Limit, Outcome, Program, Resolver, clarabel};
use crate::options::Backend;

const INFINITY: f64 = f64::INFINITY;

/// Small integer data, so that ties and degenerate vertices abound. Most programs hold a planted point.
fn random_program(rng: &mut Xoshiro256PlusPlus, size: usize) -> Program {
    let mut program = Program::default();
    let (variables, rows) = (rng.random_range(1..=size), rng.random_range(0..=size));
    let (density, planted, boxed) = (rng.random_range(0.1..1.0), rng.random_bool(0.8), rng.random_bool(0.4));
    let mut point = Vec::new();
    for j in 0..variables {
        let at = f64::from(rng.random_range(-2..=2));
        let mut room = || if !boxed && rng.random_bool(0.3) { INFINITY } else { f64::from(rng.random_range(0..3)) };
        program.add_variable(at - room(), at + room());
        program.cost[j] = f64::from(rng.random_range(-3..=3));
        point.push(at);
    }
    for _ in 0..rows {
        let mut entry = |j| rng.random_bool(density).then(|| (j, f64::from(rng.random_range(-3..=3))));
        let entries: Vec<(usize, f64)> = (0..variables).filter_map(&mut entry).collect();
        let through = -entries.iter().map(|&(j, value)| value * point[j]).sum::<f64>();
        let constant = if planted { through } else { through - f64::from(rng.random_range(0..3)) };
        match rng.random_range(0..8) {
            0 => program.add_equality(entries, constant),
            1..4 => program.add_nonnegative(entries, constant),
            _ => program.add_nonnegative(entries, constant + f64::from(rng.random_range(0..5))),
        };
    }
    program
}

/// The same program, with each variable and row in a unit of its own.
fn badly_scaled(program: &Program, rng: &mut Xoshiro256PlusPlus) -> Program {
    let mut unit = || 10f64.powf(rng.random_range(-5.0..5.0));
    let units: Vec<f64> = (0..program.variables()).map(|_| unit()).collect();
    let mut scaled = Program::default();
    for (j, unit) in units.iter().enumerate() {
        scaled.add_variable(program.lower[j] / unit, program.upper[j] / unit);
        scaled.cost[j] = program.cost[j] * unit;
    }
    for (cone, rows) in program.blocks() {
        let factor = unit();
        let entries = program.entries(rows.start).map(|(j, value)| (j, factor * value * units[j]));
        scaled.push_row(entries, factor * program.constants[rows.start]);
        scaled.push_cone(cone);
    }
    scaled
}

/// Checks the outcome's own evidence, compares it with Clarabel's for `plain`, and says which kind it is.
#[track_caller]
fn check(outcome: &Outcome, program: &Program, plain: &Program) -> usize {
    let weighted = |z: &[f64], cost: &[f64]| {
        let mut slopes: Vec<(f64, f64)> = cost.iter().map(|&cost| (cost, cost.abs())).collect();
        let mut least = 0.0;
        for (cone, rows) in program.blocks() {
            let (row, z) = (rows.start, z[rows.start]);
            assert!(cone == Cone::Zero(1) || z >= 0.0);
            least -= z * program.constants[row];
            program.entries(row).for_each(|(j, a)| slopes[j] = (slopes[j].0 - z * a, slopes[j].1 + (z * a).abs()));
        }
        let term = |(j, &(slope, size)): (usize, &(f64, f64))| {
            let end = if slope > 0.0 { program.lower[j] } else { program.upper[j] };
            if end.is_infinite() && slope.abs() <= 1e-9 * (size + 1.0) { 0.0 } else { slope * end }
        };
        least + slopes.iter().enumerate().map(term).sum::<f64>()
    };
    match (outcome, clarabel::solve(plain, &Limit::default()).unwrap()) {
        (Outcome::Optimal { point, bound }, Outcome::Optimal { point: expected, .. }) => {
            for value in [point.objective, *bound, weighted(point.duals.as_ref().unwrap(), &program.cost)] {
                let error = (value - expected.objective).abs();
                assert!(error <= 1e-5 * (1.0 + value.abs()), "{value}, not {}: {program:?}", expected.objective);
            }
            assert!(!std::ptr::eq(program, plain) || program.violation(&point.x) < 1e-7);
            0
        }
        (Outcome::Infeasible { certificate }, Outcome::Infeasible { .. }) => {
            assert!(weighted(certificate.as_ref().unwrap(), &vec![0.0; program.variables()]) > 0.0);
            1
        }
        (Outcome::Unbounded { ray }, Outcome::Unbounded { .. }) => {
            assert!(program.objective(ray.as_ref().unwrap()) < 0.0);
            2
        }
        (outcome, expected) => panic!("{outcome:?}, not {expected:?}: {program:?}"),
    }
}

/// Solves, and fails if Clarabel had to step in.
#[track_caller]
fn solve(resolver: &mut Resolver) -> Outcome {
    let outcome = resolver.solve(&Limit::default()).unwrap();
    assert!(!resolver.fell_back(), "{:?}", resolver.program());
    outcome
}

#[test]
fn agrees_with_clarabel_on_degenerate_infeasible_unbounded_and_badly_scaled_programs() {
    let mut kinds = [0; 3];
    for seed in 0..4000 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let plain = random_program(&mut rng, if seed % 40 < 2 { 70 } else { 14 });
        let scaled = badly_scaled(&plain, &mut rng);
        let program = if seed % 2 == 0 { &plain } else { &scaled };
        kinds[check(&solve(&mut Resolver::new(program.clone(), Backend::Simplex)), program, &plain)] += 1;
    }
    assert!(kinds.iter().all(|&count| count > 200), "{kinds:?}");
}

#[test]
fn the_interior_point_method_agrees_or_declines() {
    let (mut optimal, mut answered) = (0, 0);
    for seed in 0..1000 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let plain = random_program(&mut rng, if seed % 10 < 2 { 120 } else { 14 });
        let program = if seed % 2 == 0 { plain.clone() } else { badly_scaled(&plain, &mut rng) };
        let expected = solve(&mut Resolver::new(plain, Backend::Simplex));
        optimal += usize::from(expected.bound().is_finite() && program.nonzeros() > 0);
        if let Some(outcome) = crate::backend::interior::solve(&program, &Limit::default()) {
            let point = crate::backend::tests::assert_optimum(outcome, expected.bound());
            assert!(seed % 2 == 1 || program.violation(&point.x) < 1e-6);
            answered += 1;
        }
    }
    assert!(answered * 100 >= optimal * 95, "{answered} of {optimal}");
}

#[test]
fn warm_starts_follow_every_kind_of_change() {
    for seed in 0..150 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut resolver = Resolver::new(random_program(&mut rng, 20), Backend::Simplex);
        let mut saved = None;
        for _ in 0..20 {
            let outcome = solve(&mut resolver);
            check(&outcome, resolver.program(), resolver.program());
            let (variables, rows) = (resolver.program().variables(), resolver.program().rows());
            let (j, number) = (rng.random_range(0..variables), f64::from(rng.random_range(-3..=3)));
            match rng.random_range(0..8) {
                0 => resolver.set_bounds(j, number, number + f64::from(rng.random_range(0..4))),
                1 => resolver.set_bounds(j, -INFINITY, if number < 0.0 { INFINITY } else { number }),
                2 if rows > 0 => resolver.set_constant(rng.random_range(0..rows), 3.0 + number),
                3 => _ = resolver.add_nonnegative((j..variables).map(|j| (j, number)), 4.0),
                5 => std::mem::replace(&mut saved, resolver.basis()).iter().for_each(|basis| resolver.restore(basis)),
                _ => (j..variables).for_each(|j| resolver.set_cost(j, f64::from(rng.random_range(-3..=3)))),
            }
        }
    }
}

#[test]
fn a_cutoff_or_a_pivot_limit_never_overstates_the_bound() {
    let mut cut_off = 0;
    for seed in 0..500 {
        let program = random_program(&mut Xoshiro256PlusPlus::seed_from_u64(seed), 20);
        let Ok(Outcome::Optimal { point, .. }) = clarabel::solve(&program, &Limit::default()) else { continue };
        let mut resolver = Resolver::new(program, Backend::Simplex);
        let outcome = resolver.solve_below(point.objective - 2.0, &Limit::default()).unwrap();
        cut_off += usize::from(matches!(outcome, Outcome::Stopped { .. }));
        assert!((point.objective - 2.0..=point.objective + 1e-5).contains(&outcome.bound()));
        assert!(resolver.probe(INFINITY, 1, &Limit::default()).unwrap() <= point.objective + 1e-5);
    }
    assert!(cut_off > 20);
}

#[test]
fn specks_of_rounding_in_the_matrix_do_not_change_the_answer() {
    for seed in 0..600 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let plain = random_program(&mut rng, 8);
        let Ok(Outcome::Optimal { point, .. }) = clarabel::solve(&plain, &Limit::default()) else { continue };
        let mut program = Program { constants: Vec::new(), matrix: Default::default(), ..plain.clone() };
        for (cone, rows) in plain.blocks() {
            let is_used = plain.entries(rows.start).next().is_some();
            let specks = (0..plain.variables()).filter(|_| is_used && rng.random_bool(0.5)).map(|j| (j, 1.1e-16));
            program.push_row(plain.entries(rows.start).chain(specks), plain.constants[rows.start]);
            program.push_cone(cone);
        }
        let outcome = crate::backend::solve_continuous(&program, Backend::Auto, &Limit::default()).unwrap();
        assert!(plain.violation(&crate::backend::tests::assert_optimum(outcome, point.objective).x) < 1e-6);
    }
}

#[test]
fn a_badly_chosen_unit_proves_no_infeasibility() {
    let mut simplex = super::Simplex::default();
    let (x, y) = (simplex.add_variable(1.0, 2.0, 1.0), simplex.add_variable(0.0, INFINITY, 1e-15));
    simplex.add_row([(y, 1.0), (x, -1.0)], 0.0, INFINITY);
    assert_ne!(simplex.solve(INFINITY, &Limit::default()), Verdict::Infeasible);
}

/// Beale's example (1955), on which the textbook rule cycles; its optimum is -1/20.
#[test]
fn does_not_cycle_and_forgets_slack_rows() {
    let mut simplex = super::Simplex::default();
    for cost in [-0.75, 150.0, -0.02, 6.0] {
        let j = simplex.add_variable(0.0, INFINITY, 1.0);
        simplex.set_cost(j, cost);
    }
    simplex.add_row([(0, 1.0), (1, 1.0)], -INFINITY, 50.0);
    simplex.add_row([0.25, -60.0, -0.04, 9.0].into_iter().enumerate(), -INFINITY, 0.0);
    simplex.add_row([0.5, -90.0, -0.02, 3.0].into_iter().enumerate(), -INFINITY, 0.0);
    simplex.add_row([(2, 1.0)], -INFINITY, 1.0);
    assert_eq!(simplex.solve(INFINITY, &Limit::default()), Verdict::Optimal);
    assert!((simplex.bound() + 0.05).abs() < 1e-9);
    simplex.retain_rows(&[false, true, true, true]);
    simplex.set_bounds(2, 0.0, 0.5);
    assert_eq!(simplex.solve(INFINITY, &Limit::default()), Verdict::Optimal);
    assert!((simplex.bound() + 0.025).abs() < 1e-9);
}
