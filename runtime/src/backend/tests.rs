use std::time::Duration;

use super::*;

const INFINITY: f64 = f64::INFINITY;

fn solve(program: &Program) -> Outcome {
    clarabel::solve(program, &Limit::default()).unwrap()
}

/// The optimal point, after checking that the objective and the bound are both `expected`.
#[track_caller]
pub(crate) fn assert_optimum(outcome: Outcome, expected: f64) -> Point {
    let Outcome::Optimal { point, bound } = outcome else { panic!("expected {expected}, got {outcome:?}") };
    for value in [point.objective, bound] {
        assert!((value - expected).abs() <= 2e-6 * expected.abs().max(1.0), "expected {expected}, got {value}");
    }
    point
}

/// Maximize 3x + 5y with x <= 4, 2y <= 12 and 3x + 2y <= 18: 36 at (2, 6), with prices 0, 1.5 and 1.
fn glass_factory(unit: f64, row_scale: f64) -> Program {
    let mut program = Program::default();
    let (x, y) = (program.add_variable(0.0, INFINITY), program.add_variable(0.0, INFINITY));
    program.cost = vec![-3.0 * unit, -5.0];
    program.add_nonnegative([(x, -unit)], 4.0);
    program.add_nonnegative([(y, -2.0)], 12.0);
    program.add_nonnegative([(y, -2.0 * row_scale), (x, -3.0 * unit * row_scale)], 18.0 * row_scale);
    program
}

#[test]
fn optimum_and_prices_survive_scaling() {
    for unit in [1e-6, 1.0, 1e6] {
        for row_scale in [1e-6, 1.0, 1e6] {
            let point = assert_optimum(solve(&glass_factory(unit, row_scale)), -36.0);
            let duals = point.duals.unwrap();
            assert!((duals[1] - 1.5).abs() < 1e-5 && (duals[2] * row_scale - 1.0).abs() < 1e-5, "{duals:?}");
        }
    }
}

#[test]
fn degenerate_shapes() {
    let mut program = Program { offset: 2.0, ..Program::default() };
    assert_optimum(solve(&program), 2.0);
    let x = program.add_variable(-INFINITY, INFINITY);
    program.add_equality([(x, 1.0), (x, -1.0)], 0.0);
    assert_optimum(solve(&program), 2.0);
    program.cost[x] = 1.0;
    assert!(matches!(solve(&program), Outcome::Unbounded { .. }));
    program.lower[x] = 1e9;
    assert_optimum(solve(&program), 1e9 + 2.0);
    program.upper[x] = 0.0;
    assert!(matches!(solve(&program), Outcome::Infeasible { .. }));
    program.lower[x] = 0.0;
    program.add_nonnegative([], -1.0);
    assert!(matches!(solve(&program), Outcome::Infeasible { certificate: Some(_) }));
}

#[test]
fn a_ray_without_a_point_is_infeasible() {
    let mut program = Program::default();
    let [x, y, _] = [(); 3].map(|()| program.add_variable(0.0, INFINITY));
    program.cost[2] = -1.0;
    program.add_equality([(x, 1.0), (y, 1.0)], 1.0);
    assert!(matches!(solve(&program), Outcome::Infeasible { .. }));
}

#[test]
fn nonlinear_cones() {
    // The last row is free and the others are 2 and 3.
    for (cone, free, expected) in [
        (Cone::SecondOrder(3), 0, 13f64.sqrt()),
        (Cone::Exponential, 2, 3.0 * (2f64 / 3.0).exp()),
        (Cone::Power(0.5), 0, 4.5),
        #[cfg(feature = "sdp")]
        (Cone::Semidefinite(2), 0, 2.0 / 3.0),
    ] {
        let mut program = Program::default();
        let x = program.add_variable(-INFINITY, INFINITY);
        program.cost[x] = 1.0;
        let mut constants = [2.0, 3.0].into_iter();
        for row in 0..3 {
            let constant = if row == free { 0.0 } else { constants.next().unwrap() };
            program.push_row((row == free).then_some((x, 1.0)), constant);
        }
        program.push_cone(cone);
        assert_optimum(solve(&program), expected);
    }
}

#[test]
fn quadratic_objective_with_a_fixed_variable() {
    let mut program = Program::default();
    let (x, y) = (program.add_variable(-INFINITY, INFINITY), program.add_variable(2.0, 2.0));
    program.quadratic = vec![(x, x, 1.0), (x, y, 1.0), (y, y, 1.0)];
    assert_optimum(solve(&program), 3.0);
}

#[test]
fn a_logarithm_without_limit_gets_no_bound() {
    let mut program = Program::default();
    let [log, x] = [(); 2].map(|()| program.add_variable(-INFINITY, INFINITY));
    program.cost[log] = -1.0;
    program.push_row([(log, 1.0)], 0.0);
    program.push_row([], 1.0);
    program.push_row([(x, 1.0)], 0.0);
    program.push_cone(Cone::Exponential);
    let bound = clarabel::solve(&program, &Limit::default()).map_or(-INFINITY, |outcome| outcome.bound());
    assert_eq!(bound, -INFINITY);
}

#[test]
fn no_time_gives_no_claim() {
    let outcome = clarabel::solve(&glass_factory(1.0, 1.0), &Limit::default().within(Duration::ZERO)).unwrap();
    assert!(matches!(outcome, Outcome::Stopped { best: None, bound } if bound == -INFINITY));
}

#[test]
fn a_huge_matrix_is_refused_up_front() {
    let (mut program, cone) = (Program::default(), Cone::Semidefinite(400));
    let x = program.add_variable(0.0, 1.0);
    (0..cone.len()).for_each(|_| _ = program.push_row([(x, 1.0)], 0.0));
    program.push_cone(cone);
    let expected = if cfg!(feature = "sdp") { crate::ErrorKind::TooLarge } else { crate::ErrorKind::Unsupported };
    assert_eq!(solve_continuous(&program, Backend::Auto, &Limit::default()).unwrap_err().kind(), expected);
}
