//! Second stages that are concave in the uncertainty, convex maximization, and bilinear models that are not polyhedral.

use std::f64::consts::TAU;
use std::time::Duration;

use hedgerow::nalgebra::DVector;
use hedgerow::prelude::*;
use hedgerow::{Relation, Relaxation, Splitting};

use crate::checks::{Random, at_most, brackets, optimal, optimal_by, vertices};
use crate::nonconvex::{least, polytope, stationary_points};

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 2e-4 * expected.abs().max(1.0), "{found} is not {expected}");
}

fn by(model: &Model, method: Method) -> Result<Solution, Error> {
    model.solve_with(Options::new().method(method).time_limit(Duration::from_secs(20)))
}

fn most(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

fn grid(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..=20_000).map(move |at| from + (to - from) * f64::from(at) / 20_000.0)
}

/// Example 3.3.1 of Khademi's thesis, whose optimum is `-1 - sqrt(3)` and whose perspective relaxation gives -2.
#[test]
fn a_reciprocal_of_the_uncertainty_has_the_printed_values() -> Result<(), Error> {
    for (least, relaxed) in [(f64::NEG_INFINITY, -2.0), (-3.0, -1.0 - (5.0f64 / 3.0).sqrt())] {
        let m = model! {
            set U = { u | least <= u <= -1 };
            forall u in U {
                exists y[2](u);
                minimize y[0] - u^2;
                sum_squares(y) / 2 + y[1] <= (-u)^(-1);
            }
        }?;
        let optimum = -1.0 - 3f64.sqrt();
        let solution = optimal(&m, optimum);
        near(solution.policy(&m.y).at(&[-2.0])?[0], -2f64.sqrt());
        near(by(&m, Method::Perspective)?.objective(), relaxed);
        near(by(&m, Method::DualCuts)?.bound(), optimum);
        optimal_by(&m, Method::Benders, optimum);
        near(m.dualize()?.solve()?.objective(), optimum);
    }
    Ok(())
}

#[test]
fn a_worst_case_inside_the_set_is_found_and_proven() -> Result<(), Error> {
    let m = model! {
        var x in 0..=1;
        forall u in 0..=4 {
            exists y[2](u) >= 0;
            minimize 1.5 * x + sum(y);
            y[0] >= 2 * sqrt(u) - u - x;
            max(log(1 + u) - 0.4 * u - y[1], -1) <= 0;
        }
    }?;
    let optimum = most(grid(0.0, 4.0).map(|u| 2.0 * u.sqrt() - u + (u.ln_1p() - 0.4 * u).max(0.0)));
    assert!(optimal_by(&m, Method::Ccg, optimum).verify()?.is_met());
    // Each row alone is worst at 1 and at 1.5.
    near(by(&m, Method::Perspective)?.objective(), 1.0 + 2.5f64.ln() - 0.6);
    let dual = m.dualize()?;
    assert_eq!(dual.relation_to_original(), Relation::Equivalent);
    at_most(optimum, dual.with_rule(Rule::Affine)?.solve()?.objective());
    Ok(())
}

#[test]
fn decisions_that_leave_one_recourse_are_proven_from_nearby() -> Result<(), Error> {
    let m = model! {
        var x in 0..=3;
        set Disc = { u[2] | norm2(u) <= 1 };
        forall u in Disc {
            exists y[2](u);
            minimize 0.1 * norm2(y - u) - x;
            norm2([y[0], y[1], 1]) <= 4 - x + 0.6 * u[0] + 0.8 * u[1];
        }
    }?;
    // At x = 2 only y = 0 is left against -(0.6, 0.8). Moving back by t would let y reach sqrt(2 t + t^2).
    let cost = |t: f64| 0.1 * (1.0 - (2.0 * t + t * t).sqrt()).max(0.0) - 2.0 + t;
    optimal(&m, least(grid(0.0, 0.1).map(cost)));
    let edge = model! {
        var x in 0..=3;
        set Disc = { u[2] | norm2(u) <= 1 };
        forall u in Disc {
            exists y[2](u);
            minimize y[0] + 3 * (0.6 * u[0] + 0.8 * u[1]) - 5 * x;
            norm2([y[0], y[1], 1]) <= 4 - x + 0.6 * u[0] + 0.8 * u[1];
        }
    }?;
    // The cost is highest at (0.6, 0.8), where y[0] = -sqrt((5 - x)^2 - 1), and falls with x up to its limit of 2.
    optimal(&edge, 3.0 - 8f64.sqrt() - 10.0);
    assert!(by(&edge, Method::AlternatingCuts)?.bound().is_finite());
    Ok(())
}

#[test]
fn a_function_that_leaves_its_domain_cuts_no_scenario_off() -> Result<(), Error> {
    let m = model! {
        forall u in -1..=1 {
            exists y(u);
            minimize y;
            y >= sqrt(u);
            y >= -5 * u;
        }
    }?;
    assert!(m.dualize().is_err_and(|error| error.to_string().contains("sqrt(u)")));
    Ok(())
}

#[test]
fn an_indefinite_form_and_a_cost_beside_a_square_are_lifted() -> Result<(), Error> {
    let m = model! {
        set Disc = { u[2] | norm2(u) <= 1 };
        forall u in Disc {
            exists y(u) in -0.25..=1;
            minimize y^2 + 2 * u[0] * y + u[0] * u[1] + u[0];
        }
    }?;
    // The value is linear in `u[1]`, so it is largest on the circle.
    let value = |(b, a): (f64, f64)| (-a).max(-0.25).powi(2) + 2.0 * a * (-a).max(-0.25) + a * b + a;
    optimal_by(&m, Method::Benders, most(grid(0.0, TAU).map(|angle| value(angle.sin_cos()))));
    Ok(())
}

#[test]
fn uncertain_costs_have_a_dual_a_relaxation_and_cuts() -> Result<(), Error> {
    let m = model! {
        forall u in 0..=1 {
            exists y(u);
            minimize (1 + u) * y;
            y >= 2 - 1.2 * u;
        }
    }?;
    // (1 + u)(2 - 1.2 u) is largest at u = 1/3, and one value for all scenarios costs 2 * 2.
    let optimum = 32.0 / 15.0;
    let cuts = by(&m, Method::DualCuts)?;
    near(cuts.bound(), optimum);
    near(by(&m, Method::AlternatingCuts)?.bound(), optimum);
    near(by(&m, Method::Perspective)?.objective(), 4.0);
    // The dual's own optimum, from a fine list of its prices.
    let dual = m.dualize()?;
    let prices = (0..=200).map(|at| 0.5 + f64::from(at) / 1200.0).map(|price| [price, 1.0 - price]);
    near(dual.on_scenarios(prices)?.solve()?.objective(), optimum);
    near(dual.solve()?.objective(), optimum);

    let weighted = model! {
        forall u in 1..=2 {
            exists y(u);
            minimize u * exp(y);
            y >= 1 - u;
        }
    }?;
    near(by(&weighted, Method::Perspective)?.objective(), 2.0);
    near(by(&weighted, Method::DualCuts)?.bound(), 1.0);

    let endless = model! { set U = { u | u >= 1 }; forall u in U { exists y(u) >= 0; minimize y; u * y >= 1; } }?;
    assert!(endless.dualize().is_err_and(|error| error.to_string().contains("bounded convex set")));
    Ok(())
}

#[test]
fn a_cost_that_rises_as_the_demand_falls_is_closed() -> Result<(), Error> {
    let m = model! {
        var stock in 0..=1;
        set U = { u[3] | 0 <= u <= 1; sum(u) <= 0.7 };
        forall u in U {
            exists y[3](u) >= 0;
            minimize 3 * stock + sum((1 + u[i]) * y[i] for i in 0..3);
            y + stock >= 2 - 1.2 * u;
        }
    }?;
    // The cost is concave and symmetric in `u`, and each unit of stock saves at least 3, so the stock is full. Then
    // (1 + u)(1 - 1.2 u) falls from u = 0.
    optimal(&m, 6.0);
    let dear = model! {
        set U = { u[3] | 0 <= u <= 1; sum(u) <= 0.7 };
        forall u in U {
            exists y[3](u) >= 0;
            minimize sum((1 + u[i]) * y[i] for i in 0..3);
            y >= 2 - 1.2 * u;
        }
    }?;
    // Without stock the budget binds, in equal shares.
    optimal(&dear, 3.0 * (1.0 + 0.7 / 3.0) * (2.0 - 0.4 * 0.7));
    Ok(())
}

#[test]
fn every_convex_function_is_maximized_through_its_conjugate() -> Result<(), Error> {
    type Value = fn(f64, f64) -> f64;
    let values: [Value; 9] = [
        |s, t| (s.exp() + t.exp() + 1.0).ln(),
        |s, t| (0.5 * s).exp() + (0.5 * t).exp(),
        |s, t| -(s + 4.0).ln() - 2.0 * (t + 4.0).sqrt(),
        |s, t| (s + 4.0).powf(1.5) + 6.0 / (t + 4.0),
        |s, t| (s + 4.0) * (s + 4.0).ln() + t.powi(4),
        |s, t| s * s / (t + 4.0),
        |s, t| (s + 4.0) * ((s + 4.0) / (t + 4.0)).ln() - s + t,
        |s, t| (0.5 * s.abs()).exp().max(t),
        |s, t| s.max(t) + s * s,
    ];
    for (kind, value) in values.into_iter().enumerate() {
        let mut random = Random::new(kind as u64);
        let ((a, b), q) = (polytope(&mut random, 2, 2), random.matrix(2, 2, -3, 3));
        let corners: Vec<DVector<f64>> = vertices(&a, &b).iter().map(|x| &q * x).collect();
        let q = q * 3.0 / most(corners.iter().map(|corner| corner.amax()));
        let optimum = most(vertices(&a, &b).iter().map(|x| &q * x).map(|image| value(image[0], image[1])));
        let m = model! {
            var x[2];
            a * x <= b;
            let s = dot(q.row(0).transpose(), x);
            let t = dot(q.row(1).transpose(), x);
            if kind == 0 { maximize log_sum_exp([s, t, 0]); }
            if kind == 1 { maximize exp(0.5 * s) + exp(0.5 * t); }
            if kind == 2 { maximize -log(s + 4) - 2 * sqrt(t + 4); }
            if kind == 3 { maximize (s + 4)^1.5 + 6 * quad_over_lin(1, t + 4); }
            if kind == 4 { maximize -entropy(s + 4) + t^4; }
            if kind == 5 { maximize quad_over_lin(s, t + 4); }
            if kind == 6 { maximize kl_div(s + 4, t + 4); }
            if kind == 7 { maximize max(exp(0.5 * abs(s)), t); }
            if kind == 8 { maximize max(s, t) + s^2; }
        }?;
        optimal_by(&m, Method::R4b, optimum);
        if kind < 8 {
            let relaxed = m.relax()?.solve()?.objective();
            at_most(optimum, relaxed + 1e-4);
            let ruled = m.to_two_stage()?.with_rule(Rule::Affine)?.solve()?.objective();
            near(m.to_two_stage()?.solve()?.objective(), optimum);
            assert!(optimum - 1e-3 <= ruled && ruled <= relaxed + 1e-3 * relaxed.abs().max(1.0), "{ruled}, {relaxed}");
        }
    }
    Ok(())
}

/// Under a rule, the slopes along the equalities of a set can run anywhere at no cost.
#[test]
fn a_direction_that_costs_nothing_is_no_proof_of_unboundedness() -> Result<(), Error> {
    let m = model! {
        set U = { p[9] |
            -1.00301 <= p[0] <= -0.142796;
            -1.0015 <= p[4] <= -0.377884;
            [p[0] + p[3], p[1] + 1, p[4] + p[5], p[8] - 2, p[7] + p[8]] == 0;
            p[8] >= 0;
            kl_div(-p[1], p[3]) <= p[2] + p[3];
            0.25 * quad_over_lin(p[7], p[6]) <= p[5]
        };
        forall p in U {
            exists y[6](p) >= 0;
            minimize 4 * p[0] - p[2] + 4 * p[4] - p[6] + dot([4, 6, 2, 2, 1, 1], y);
            1.5 * (p[0] + p[4]) + 2 * y[0] + y[2] == y[4];
            2 * y[1] + y[3] == 0.75 * (p[0] + p[4]) + y[0] + y[5];
        }
    }?;
    // It is the two-stage form of maximizing `-log(s) - 2 sqrt(s)` over `1 <= s <= 7`.
    match m.with_rule(Rule::Affine)?.solve() {
        Ok(solution) => at_most(-2.0, solution.objective()),
        Err(error) => assert_ne!(error.kind(), ErrorKind::Unbounded),
    }
    Ok(())
}

#[test]
fn a_slope_without_end_at_the_optimum_leaves_no_gap() -> Result<(), Error> {
    let m = model! { var x[3] in 0..=4; maximize -sum(entropy(x)); sum(x) <= 6; }?;
    optimal_by(&m, Method::R4b, 4.0 * 4f64.ln() + 2.0 * 2f64.ln());
    Ok(())
}

#[test]
fn curved_and_tied_sides_have_r4b_and_a_two_stage_form() -> Result<(), Error> {
    let q = [[1.0, -2.0], [-3.0, 1.0]];
    let curved = model! { var x[2] >= 0; var y[2] >= 0; minimize dot(x, q * y); norm2(x) <= 1; norm(y, 3) <= 1; }?;
    let gain = |(b, a): (f64, f64)| [3.0 * b - a, 2.0 * a - b].map(|slope| slope.max(0.0).powf(1.5));
    let optimum = -most(grid(0.0, TAU / 4.0).map(|angle| gain(angle.sin_cos()).iter().sum::<f64>().powf(2.0 / 3.0)));
    optimal_by(&curved, Method::R4b, optimum);
    let two_stage = curved.to_two_stage()?;
    near(two_stage.solve()?.objective(), optimum);
    at_most(two_stage.with_rule(Rule::Static)?.solve()?.objective(), optimum);

    // With y = 0.5 / x the cost is 0.5 + x + 1 / x, which is least at x = 1.
    let tied = model! { var x in 0.5..=2; var y in 0..=1; minimize x * y + x + 2 * y; x * y == 0.5; }?;
    optimal_by(&tied, Method::R4b, 2.5);
    let two_stage = tied.to_two_stage()?;
    brackets(&two_stage.solve_with(Options::new().time_limit(Duration::from_secs(2)))?, 2.5);
    near(two_stage.on_scenarios([[1.0], [2.0]])?.solve()?.objective(), 2.5);
    near(two_stage.on_scenarios([[2.0]])?.solve()?.objective(), 3.0);
    // No `y` goes with this point, so it asks nothing.
    let narrow = model! { var x in 0..=2; var y in 0..=1; minimize x * y + x + 2 * y; x * y == 0.5; }?;
    near(narrow.to_two_stage()?.on_scenarios([[0.25], [2.0]])?.solve()?.objective(), 3.0);

    let endless = model! { var x >= 0; var y >= 0; minimize x + y; x * y >= 1; }?;
    assert!(endless.to_two_stage().is_err_and(|error| error.to_string().contains("is not bounded")));
    Ok(())
}

/// Appendix A of Zhen, Marandi, de Moor, den Hertog and Vandenberghe, against their conic program (17).
#[test]
fn a_ball_cut_by_a_quadric_is_solved_through_its_dual() -> Result<(), Error> {
    for seed in 0..6 {
        let (mut random, n) = (Random::new(seed), 8);
        let basis = (random.matrix(n, n, -9, 9) + hedgerow::nalgebra::DMatrix::identity(n, n) * 0.1).qr().q();
        let stretch = DVector::from_fn(n, |at, _| 1.0 + at as f64);
        let bend = DVector::from_fn(n, |at, _| at as f64 - 2.5) + random.vector(n, -2, 2) * 0.2;
        let tilt = random.vector(n, 1, 5) * if seed % 2 == 0 { 0.05 } else { 0.0 };
        let diagonal = hedgerow::nalgebra::DMatrix::from_diagonal;
        let (q, a, b) = (&basis * diagonal(&stretch), &basis * diagonal(&bend) * basis.transpose(), &basis * &tilt);
        let gains = stretch.map(|value| value * value);
        let conic = model! {
            var square[n];
            var v[n];
            maximize dot(gains, square);
            sum(square) <= 1;
            dot(bend, square) + dot(tilt, v) <= 0.1;
            v[i]^2 <= square[i] for i in 0..n;
        }?;
        let m = model! {
            var x[n];
            var y[n];
            minimize dot(x, q * y);
            sum_squares(x) <= 1;
            quad_form(x, a) + dot(b, x) <= 0.1;
            norm2(y) <= 1;
        }?;
        let optimum = -conic.solve()?.objective().sqrt();
        for method in [Method::Auto, Method::R4b] {
            let solution = by(&m, method)?;
            assert_eq!(solution.status(), Status::Optimal);
            near(solution.objective(), optimum);
        }
    }
    Ok(())
}

#[test]
fn a_price_that_equalities_fix_leaves_the_prices_their_vertices() -> Result<(), Error> {
    let m = model! { var x[2] in -2..=2; minimize -x[0] - x[1] * x[1] - 1; sum(x) == -0.5; 3 * x[0] - x[1] <= 2; x <= [3, 1]; }?;
    // The better end of the segment is (0.375, -0.875).
    near(m.to_two_stage()?.dualize()?.on_vertices()?.solve()?.objective(), -2.140625);
    Ok(())
}

#[test]
fn an_indefinite_quadratic_goes_through_its_two_stage_form_and_the_dual_of_that() -> Result<(), Error> {
    for seed in 0..3 {
        let mut random = Random::new(seed);
        let ((a, b), mut q, c) = (polytope(&mut random, 2, 1), random.matrix(2, 2, -5, 5), random.vector(2, -5, 5));
        (q[(0, 0)], q[(1, 1)]) = (4.0, -1.0);
        let m = model! { var x[2]; minimize quad_form(x, q) + dot(c, x); a * x <= b; }?;
        let optimum = least(stationary_points(&q, &c, &a, &b).iter().map(|x| x.dot(&(&q * x + &c))));
        let dual = m.to_two_stage()?.dualize()?;
        let exact = optimal(&dual, optimum);
        let x = exact.value(&m.x);
        near(x.dot(&(&q * &x + &c)), optimum);
        near(dual.eliminate(1)?.solve()?.objective(), optimum);
        // The form is symmetric in its two copies, so the dual's affine rule is no worse than Khademi's hybrid one.
        let hybrid = m.relax_with(Relaxation::Split(Splitting::Spectral))?.solve()?.objective();
        let ruled = dual.with_rule(Rule::Affine)?.solve_with(Options::new().time_limit(Duration::from_millis(500)))?;
        at_most(hybrid - 1e-3 * hybrid.abs(), ruled.objective());
        at_most(ruled.objective(), optimum);
        // With `tangent` affine too, the rule's squares must stay whole to be convex.
        let affine = m.to_two_stage()?.with_rule(Rule::Affine)?;
        match affine.solve_with(Options::new().time_limit(Duration::from_millis(300))) {
            Ok(ruled) => at_most(ruled.objective(), optimum),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error}"),
        }
    }
    Ok(())
}
