//! The passes on adjustable models, against vertex enumeration and values worked out by hand.

use hedgerow::prelude::*;

use crate::checks::{Random, TwoStage, at_most, brackets, close, feasible, optimal, optimal_by, vertices};
use crate::stating_errors::refused;

/// The value of a derived model whose policy passes its check; infinite if it is infeasible.
#[track_caller]
fn value(model: Result<Model, Error>) -> f64 {
    let Some(solution) = feasible(model.and_then(|model| model.solve())) else { return f64::INFINITY };
    assert_eq!(solution.status(), Status::Optimal);
    brackets(&solution, solution.objective());
    solution.objective()
}

#[track_caller]
fn same(a: f64, b: f64) {
    if a != b {
        close(a, b);
    }
}

#[test]
fn richer_policies_cost_less_and_elimination_is_exact() {
    let mut strict = 0;
    for seed in 0..60 {
        println!("seed {seed}");
        let data = TwoStage::new(seed, 3, seed % 3 == 0);
        let (m, corners) = (data.model(&data.polytope()), vertices(&data.rows, &data.sides));
        let exact = data.optimum(&corners).unwrap_or(f64::INFINITY);
        let relaxed = feasible(m.on_scenarios(&corners[..2]).and_then(|model| model.solve()));
        same(
            relaxed.map_or(f64::INFINITY, |solution| solution.objective()),
            data.optimum(&corners[..2]).unwrap_or(f64::INFINITY),
        );
        let [piecewise, affine, fixed] =
            [Rule::Piecewise, Rule::Affine, Rule::Static].map(|rule| value(m.with_rule(rule)));
        let parts = value(m.partition(3).and_then(|model| model.with_rule(Rule::Affine)));
        let partly = value(m.eliminate(1).and_then(|model| model.with_rule(Rule::Affine)));
        let finer = value(m.with_rule(Rule::Pieces(4)));
        for between in [piecewise, parts, partly, finer] {
            at_most(exact, between);
            at_most(between, affine);
        }
        at_most(affine, fixed);
        strict += usize::from(exact + 1e-3 < affine);
        same(value(m.dualize().and_then(|model| model.with_rule(Rule::Affine))), affine);
        same(value(m.eliminate_all()), exact);
        same(value(m.on_vertices()), exact);
        same(value(m.dualize()), exact);
        if seed % 4 == 0 {
            same(value(m.dualize().and_then(|model| model.eliminate_all())), exact);
            same(value(m.partition(2).and_then(|model| model.eliminate_all())), exact);
        }
    }
    assert!(strict >= 5, "only {strict} models tell the affine rule from the optimum");
}

#[test]
fn the_primal_affine_rule_comes_back_from_the_dual() -> Result<(), Error> {
    let m = model! {
        var x;
        forall u in 1..=3 { exists y(u) in 0..=4; minimize 2 * x + y; x + y + u == 7; }
    }?;
    let solution = optimal(&m.dualize()?.with_rule(Rule::Affine)?, 8.0);
    let rule = solution.policy(&m.y).coefficients()?;
    close(rule.constant[0], 5.0);
    close(rule.slopes[(0, 0)], -1.0);
    close(solution.worst_case(&m.u)?[0], 1.0);
    Ok(())
}

#[test]
fn a_piecewise_rule_uses_the_norm() -> Result<(), Error> {
    for (p, optimum) in [(1.0, 1.0), (2.0, 3f64.sqrt())] {
        let ball = Set::ball(3, p, 1.0);
        let m = model! { forall u in ball { exists y[3](u); minimize sum(y); y >= u; y >= -u; } }?;
        optimal(&m.with_rule(Rule::Affine)?, 3.0);
        let solution = optimal(&m.with_rule(Rule::Piecewise)?, optimum);
        let reach = 1.0 / 3f64.powf(1.0 / p);
        assert!((solution.policy(&m.y).at(&[-reach, reach, reach])?[0] - reach).abs() < 1e-3);
        refused(solution.policy(&m.y).coefficients(), ErrorKind::Unsupported, &["not affine"]);
    }
    let m = model! { forall u in 0..=4 { exists y(u); exists gap(u); minimize gap; y >= u - 1; y >= 0; gap >= y - u / 2; gap >= 0; y <= gap; } }?;
    optimal(&m.with_breakpoints(&m.u, [[1.0]])?, 3.0);
    refused(m.with_breakpoints(&m.u, [[1.0], [2.0]]), ErrorKind::Shape, &["`u`", "2"]);
    Ok(())
}

#[test]
fn a_rule_for_one_variable_leaves_the_others_free() -> Result<(), Error> {
    let diamond = Set::ball(2, 1.0, 1.0);
    let m = model! {
        forall u in diamond {
            exists y(u);
            exists z(u);
            minimize y + 2 * z;
            y >= abs(u[0]);
            z >= abs(u[1]);
        }
    }?;
    optimal(&m, 2.0);
    optimal(&m.with_rule_for_variable(&m.z, Rule::Static)?, 3.0);
    optimal(&m.with_rule_for_variable(&m.y, Rule::Static)?.eliminate_variable(&m.z)?, 3.0);
    refused(m.with_rule(Rule::Static)?.with_rule_for_variable(&m.y, Rule::Affine), ErrorKind::Unsupported, &["`y`"]);
    refused(m.counterpart(), ErrorKind::Unsupported, &["with_rule"]);
    Ok(())
}

#[test]
fn what_a_variable_cannot_see_stays_hidden() -> Result<(), Error> {
    let m = model! {
        set Square = { u[2] | 0 <= u <= 1 };
        forall u in Square {
            exists early(u[..1]);
            exists late(u) >= 0;
            minimize late;
            late >= early - u[0] - 2 * u[1];
            late >= u[0] + 2 * u[1] - early;
        }
    }?;
    for model in [
        Model::clone(&m),
        m.partition(4)?,
        m.eliminate(1)?,
        m.partition_by(&m.u, [([0.0, 1.0], 0.5), ([1.0, 0.0], 0.5)])?,
    ] {
        let solution = optimal(&model, 1.0);
        close(solution.policy(&m.early).at(&[0.3, 0.0])?, solution.policy(&m.early).at(&[0.3, 1.0])?);
    }
    close(m.on_scenarios([[0.0, 0.0], [0.0, 1.0]])?.solve()?.objective(), 1.0);
    close(m.on_scenarios([[0.0, 0.0], [1.0, 1.0]])?.solve()?.objective(), 0.0);
    refused(m.on_scenarios([[0.0, 2.0]]), ErrorKind::Data, &["outside", "u[1] = 2"]);
    refused(m.eliminate_all(), ErrorKind::Unsupported, &["`early`", "u[1]"]);
    refused(m.dualize(), ErrorKind::Unsupported, &["`early`", "u[1]"]);
    refused(m.solve_with(Options::new().method(Method::Vertices)), ErrorKind::Unsupported, &["`early`"]);
    Ok(())
}

#[test]
fn partitions_serve_integer_and_uncertain_recourse() -> Result<(), Error> {
    let m = model! {
        forall u in 0..=1 {
            exists route[2](u): binary;
            minimize u * route[0] + 2 * (1 - u) * route[1];
            sum(route) == 1;
        }
    }?;
    optimal(&m.partition_by(&m.u, [(1.0, 0.5)])?.with_rule(Rule::Static)?, 1.0);
    let solution = optimal(&m, 2.0 / 3.0);
    assert_eq!(solution.policy(&m.route).at(&[0.9])?.as_slice(), [0.0, 1.0]);
    optimal(&model! { forall u in 1..=4 { exists y(u) >= 0; minimize y + u; u * y >= 2; } }?, 4.5);
    // No single value of `k` will do, which does not make the model infeasible.
    let m = model! { forall u in 0..=3 { exists k(u): integer; minimize k; u <= k <= u + 1.5; } }?;
    refused(m.with_rule(Rule::Affine)?.solve(), ErrorKind::Infeasible, &["affine", "may be feasible"]);
    optimal(&m, 3.0);
    Ok(())
}

#[test]
fn a_finite_set_is_exact_for_any_recourse() -> Result<(), Error> {
    let m = model! {
        set Pairs = { z[2]: binary | sum(z) <= 2 };
        forall z in Pairs {
            exists first(z[..1]): integer;
            exists second(z): integer >= 0;
            minimize 2 * first + 3 * second - z[0];
            2 * first + 2 * second >= 1 + 2 * sum(z);
        }
    }?;
    let solution = optimal(&m, 5.0);
    close(solution.policy(&m.first).at(&[1.0, 0.0])?, 3.0);
    assert!(solution.verify()?.is_exact());
    Ok(())
}

#[test]
fn covering_rules_lie_between_the_affine_and_the_static_one() -> Result<(), Error> {
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let (a, weights) = (
            random.matrix(6, 6, 0, 3) / 9.0 + hedgerow::nalgebra::DMatrix::identity(6, 6),
            random.matrix(3, 6, 1, 5) / 6.0,
        );
        let m = model! {
            var x[6] >= 0;
            set Demand = { h[6] | 0 <= h <= 1; weights * h <= 1 };
            forall h in Demand { exists y[6](h) >= 0; minimize sum(x) + sum(y); a * x + a * y >= h; }
        }?;
        let [affine, covering, fixed] =
            [Rule::Affine, Rule::Covering, Rule::Static].map(|rule| value(m.with_rule(rule)));
        at_most(affine, covering);
        at_most(covering, fixed);
        // The restriction as the paper prints it.
        let theta: Vec<f64> = a.row_iter().map(|row| 1.0 / row.max()).collect();
        let gamma: Vec<f64> = weights.column_iter().map(|column| 1.0 / column.max().max(1.0)).collect();
        let printed = model! {
            var x[6] >= 0;
            var y[6] >= 0;
            var alpha[3] >= 0;
            var beta[6] >= 0;
            minimize sum(x) + sum(y) + sum(alpha) + sum(beta);
            theta[i] * dot(a[i, ..], x + y) + gamma[i] * (dot(weights[.., i], alpha) + beta[i]) >= theta[i] * gamma[i] for i in 0..6;
        }?;
        let restricted = m.solve_with(Options::new().method(Method::CoveringLp))?;
        close(restricted.objective(), printed.solve()?.objective());
        brackets(&restricted, m.solve()?.objective());
    }
    let m = model! { forall u in 0..=1 { exists y(u) >= 0; minimize y; y <= u; } }?;
    refused(m.with_rule(Rule::Covering), ErrorKind::Unsupported, &["covering", "y <= u"]);
    Ok(())
}

#[test]
fn a_second_solve_keeps_the_guarantee_and_is_best_at_the_nominal_scenario() -> Result<(), Error> {
    let m = model! { forall u in 0..=4 { exists y(u); minimize y; y >= u; y >= 1; } }?;
    // The best line is the chord from (0, 1) to (4, 4); a kink at 2 gives the chord from (0, 1) to (2, 2).
    let models = [
        m.with_rule(Rule::Affine)?,
        m.dualize()?.with_rule(Rule::Affine)?,
        m.with_rule(Rule::Piecewise)?,
        m.partition_by(&m.u, [(1.0, 2.0)])?.with_rule(Rule::Static)?,
        Model::clone(&m),
    ];
    for (model, nominal) in models.iter().zip([1.75, 1.75, 1.5, 2.0, 1.0]) {
        let tuned = model.solve()?.best_at(&[1.0])?;
        brackets(&tuned, 4.0);
        let simulation = tuned.simulate([1.0, 4.0])?;
        close(simulation.objectives()[0], nominal);
        close(simulation.regrets()[0], nominal - 1.0);
        close(simulation.hindsight()[1], 4.0);
    }
    Ok(())
}

#[test]
fn a_simulation_shows_violations_outside_the_set() -> Result<(), Error> {
    let m = model! { var x; minimize x; forall u in 0..=2 { x >= u; } }?;
    let solution = optimal(&m, 2.0);
    let samples = solution.sample(400, 7)?;
    assert!(samples.iter().all(|u| (0.0..=2.0).contains(&u[0])));
    assert!((solution.simulate(&samples)?.regrets().iter().sum::<f64>() / 400.0 - 1.0).abs() < 0.1);
    close(solution.simulate([3.5])?.violations()[0], 1.5);
    Ok(())
}

#[test]
fn verify_finds_what_a_relaxation_misses() -> Result<(), Error> {
    let m = model! { var x >= 0; minimize x; forall u in 0..=3 { exists y(u) in 0..=1; enough: x + y >= u; } }?;
    let check = m.on_scenarios([1.5])?.solve()?.verify()?;
    close(check.max_violation(), 1.5);
    close(check.scenario()[0], 3.0);
    assert!(check.place().is_some_and(|place| place.contains("x + y >= u")), "{check}");
    Ok(())
}

#[test]
fn a_multi_stage_plan_has_its_published_value() -> Result<(), Error> {
    let season: Vec<f64> = (0..24).map(|t| 1.0 + 0.5 * (std::f64::consts::PI * f64::from(t) / 12.0).sin()).collect();
    let m = model! {
        set Demand = { d[24] | 800 * season <= d <= 1200 * season };
        forall d in Demand {
            exists make[i in 0..3, t in 0..24](d[..t]) in 0..=567;
            minimize dot([1.0, 1.5, 2.0], make * season);
            sum(make[i, ..]) <= 13_600 for i in 0..3;
            500 <= 500 + sum(make[.., ..=t]) - sum(d[..=t]) <= 2000 for t in 0..24;
        }
    }?;
    let solution = optimal_by(&m.with_rule(Rule::Affine)?, Method::Auto, 44272.83);
    let slopes = solution.policy(&m.make).coefficients()?.slopes;
    assert!((0..72).all(|row| (row % 24..24).all(|later| slopes[(row, later)] == 0.0)));
    Ok(())
}

#[test]
fn uncertain_costs_are_bounded_at_the_saddle_point() -> Result<(), Error> {
    // The adversary evens the prices out at 2, and no vertex of its set does that.
    let base = [1.0, 1.5, 0.5, 1.0, 2.5, 1.0];
    let m = model! {
        set Surcharges = { z[6] | z >= 0; sum(z) <= 5 };
        forall z in Surcharges { exists y[6](z) >= 0; minimize dot(base + z, y); sum(y) == 1; }
    }?;
    optimal(&m, 2.0);
    Ok(())
}

#[test]
fn long_sums_of_maxima_are_exact_in_static_and_multi_stage_models() -> Result<(), Error> {
    let budget = Set::budget(14, 3.0);
    // At most three parameters move, each by 1. Term by term the first two would be 14.
    optimal(&model! { var x[14]; forall u in budget { minimize norm1(x - u); } }?, 3.0);
    optimal(&model! { var x[14]; var t; minimize t; forall u in budget { norm1(x - u) <= t; } }?, 3.0);
    let m = model! {
        forall u in budget {
            exists order[t in 0..14](u[..t]);
            minimize sum(abs(sum(order[..=t]) - sum(u[..=t])) for t in 0..14);
        }
    }?;
    let options = Options::new().gap(0.5).threads(1);
    let solution = m.solve_with(options)?;
    brackets(&solution, 3.0);
    close(solution.objective(), 3.0);
    Ok(())
}
