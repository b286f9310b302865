//! Exact worst cases and two-stage optima, against vertex enumeration and closed forms.

use std::f64::consts::{SQRT_2, TAU};

use hedgerow::nalgebra::{DMatrix, DVector};
use hedgerow::prelude::*;

use crate::checks::{Random, TwoStage, at_most, brackets, close, optimal, optimal_by, vertices};
use crate::stating_errors::refused;

#[track_caller]
fn agree(model: &Model, methods: &[Method], optimum: Option<f64>) {
    for &method in methods {
        match optimum {
            Some(optimum) => _ = optimal_by(model, method, optimum),
            None => refused(model.solve_with(Options::new().method(method)), ErrorKind::Infeasible, &["scenario"]),
        }
    }
}

fn box_corners(length: usize) -> Vec<DVector<f64>> {
    (0..1 << length)
        .map(|bits| DVector::from_fn(length, |at, _| if bits >> at & 1 == 1 { 1.0 } else { -1.0 }))
        .collect()
}

#[test]
fn polytopes_with_and_without_complete_recourse() {
    let mut infeasible = 0;
    for seed in 0..60 {
        println!("seed {seed}");
        let data = TwoStage::new(seed, 2 + seed as usize % 4, seed % 3 == 0);
        let optimum = data.optimum(&vertices(&data.rows, &data.sides));
        infeasible += usize::from(optimum.is_none());
        agree(
            &data.model(&data.polytope()),
            &[Method::Auto, Method::Ccg, Method::Benders, Method::Kkt, Method::Vertices],
            optimum,
        );
    }
    assert!((3..40).contains(&infeasible), "{infeasible} are infeasible");
}

#[test]
fn benders_holds_on_a_back_end_that_gives_no_duals() -> Result<(), Error> {
    for seed in [0, 3, 6, 9] {
        let data = TwoStage::new(seed, 3, true);
        let optimum = data.optimum(&vertices(&data.rows, &data.sides)).expect("complete recourse");
        let options = Options::new().method(Method::Benders).backend(Backend::Microlp);
        let solution = data.model(&data.polytope()).solve_with(options)?;
        assert_eq!(solution.status(), Status::Optimal);
        brackets(&solution, optimum);
    }
    Ok(())
}

#[test]
fn boxes_budgets_and_discrete_sets() {
    for seed in 0..24 {
        println!("seed {seed}");
        let (data, corners) = (TwoStage::new(seed, 7, seed % 2 == 0), box_corners(7));
        let data = TwoStage { f: &data.f / 2.0, ..data };
        agree(
            &data.model(&Set::ball(7, f64::INFINITY, 1.0)),
            &[Method::Auto, Method::Fbb, Method::Kkt],
            data.optimum(&corners),
        );
        let subsets = corners
            .iter()
            .map(|corner| corner.add_scalar(1.0) / 2.0)
            .filter(|subset| subset.sum() <= 3.0)
            .collect::<Vec<_>>();
        let sets =
            [Set::boxed([0.0; 7], [1.0; 7]).intersection(&Set::polytope([[1.0; 7]], [3.0])), Set::finite(&subsets)];
        sets.iter().for_each(|set| agree(&data.model(set), &[Method::Auto, Method::Kkt], data.optimum(&subsets)));
    }
}

#[test]
fn budgets_that_are_fractional_or_have_two_sides() {
    for (seed, (lower, budget)) in (0..18).zip([(0.0, 2.5), (-1.0, 1.5), (-1.0, 2.0)].into_iter().cycle()) {
        println!("seed {seed}");
        let data = TwoStage::new(seed, 5, seed % 2 == 0);
        // Every vertex has its coordinates among the halves, and all but one of them whole.
        let halves = |code: u32| DVector::from_fn(5, |at, _| f64::from(code / 5u32.pow(at as u32) % 5) / 2.0 - 1.0);
        let may_be_vertex = |point: &DVector<f64>| {
            let (spent, partial) = (point.lp_norm(1), point.iter().filter(|value| value.fract() != 0.0).count());
            point.min() >= lower && if partial == 0 { spent <= budget } else { partial == 1 && spent == budget }
        };
        let points: Vec<_> = (0..5u32.pow(5)).map(halves).filter(may_be_vertex).collect();
        let set = Set::boxed([lower; 5], [1.0; 5]).intersection(&Set::ball(5, 1.0, budget));
        agree(&data.model(&set), &[Method::Auto, Method::Kkt], data.optimum(&points));
    }
}

#[test]
fn a_disc_lies_between_its_polygons() -> Result<(), Error> {
    let polygon = |radius: f64| {
        (0..120)
            .map(|k| {
                DVector::from_vec(vec![(TAU * f64::from(k) / 120.0).cos(), (TAU * f64::from(k) / 120.0).sin()]) * radius
            })
            .collect::<Vec<_>>()
    };
    for seed in 0..16 {
        let data = TwoStage::new(seed, 2, seed % 2 == 0);
        let (Some(lower), Some(upper)) =
            (data.optimum(&polygon(1.0)), data.optimum(&polygon(1.0 / (TAU / 240.0).cos())))
        else {
            continue;
        };
        for method in [Method::Auto, Method::Scobb, Method::Benders, Method::Kkt] {
            let solution = data.model(&Set::ball(2, 2.0, 1.0)).solve_with(Options::new().method(method))?;
            assert_eq!(solution.status(), Status::Optimal, "seed {seed}, {method}");
            at_most(lower, solution.objective());
            at_most(solution.bound(), upper);
        }
    }
    Ok(())
}

/// The worst `sum(abs(f u + g))` over a unit ball: the most of `|f's|_q + g's` over the signs `s`.
#[test]
fn balls_of_many_dimensions_however_they_are_written() -> Result<(), Error> {
    for (seed, p) in (0..9).zip([2.0, 3.0, 1.5].into_iter().cycle()) {
        let mut random = Random::new(seed);
        let (f, g, q) = (random.matrix(7, 6, -3, 3), random.vector(7, -2, 2), p / (p - 1.0));
        let dual_norm = |z: DVector<f64>| z.iter().map(|z| z.abs().powf(q)).sum::<f64>().powf(1.0 / q);
        let optimum = box_corners(7).iter().map(|s| dual_norm(f.tr_mul(s)) + g.dot(s)).fold(0.0, f64::max);
        let m = model! {
            set Image = { d[7] | exists u[6]; d == g + f * u; norm(u, p) <= 1 };
            forall d in Image { exists y[7](d); minimize sum(y); y >= d; y >= -d; }
        }?;
        optimal(&m, optimum);
        if p == 2.0 {
            let turn = DMatrix::identity(6, 6) + random.matrix(6, 6, -1, 1) / 8.0;
            let form = turn.tr_mul(&turn);
            let m = model! {
                set Ellipsoid = { v[6] | quad_form(v - 1, form) <= 1 };
                forall v in Ellipsoid { exists y[7](v); minimize sum(y); y >= abs(g + f * (turn * (v - 1))); }
            }?;
            optimal_by(&m, Method::Scobb, optimum);
        }
    }
    Ok(())
}

#[test]
fn prices_of_a_million_need_no_penalty() -> Result<(), Error> {
    for (p, method, reach) in
        [(2.0, Method::Scobb, SQRT_2), (f64::INFINITY, Method::Fbb, 2.0), (f64::INFINITY, Method::Kkt, 2.0)]
    {
        let ball = Set::ball(2, p, 1.0);
        let m = model! { forall u in ball { exists y[2](u) >= 0; minimize y[0] + 1e6 * y[1]; y[0] <= 1.4; sum(y) >= sum(u); } }?;
        optimal_by(&m, method, 1.4 + 1e6 * (reach - 1.4));
        let m = model! { forall u in ball { exists y(u) <= reach - 0.001; minimize y; short: y >= sum(u); } }?;
        refused(m.solve_with(Options::new().method(method)), ErrorKind::Infeasible, &["y >= sum(u)", "u[0] = "]);
    }
    Ok(())
}

#[test]
fn independent_blocks_maximization_and_equalities() -> Result<(), Error> {
    let disc = Set::ball(2, 2.0, 1.0);
    let m = model! {
        var x[2] >= 0;
        var open: binary;
        x[0] <= 10 * open;
        forall u in disc { exists spare(u) in 0..=1; x[0] + spare >= 2 + sum(u); }
        forall v in 1..=3 {
            exists sold(v) in 0..=v;
            exists kept(v) >= 0;
            sold + kept == x[1];
            maximize 5 * sold - 2 * x[1] - x[0] - open;
        }
    }?;
    for method in [Method::Auto, Method::Ccg, Method::Benders] {
        let solution = optimal_by(&m, method, 1.0 - SQRT_2);
        assert!((solution.policy(&m.sold).at(&[2.0])? - 1.0).abs() < 1e-3);
    }
    Ok(())
}

#[test]
fn an_exact_answer_has_duals_and_its_worst_case() -> Result<(), Error> {
    let m = model! {
        var x in 0..=2;
        forall u in 1..=5 { exists y(u) >= 0; minimize x + 3 * y; met: x + y >= u; }
    }?;
    let solution = optimal(&m, 11.0);
    close(solution.dual(&m.met)?[0], 3.0);
    close(solution.worst_case(&m.u)?[0], 5.0);
    close(solution.policy(&m.y).at(&[3.0])?, 1.0);
    assert!(solution.verify()?.is_exact() && !solution.policy(&m.y).covers(&[6.0])?);
    Ok(())
}

#[test]
fn unbounded_is_proven_and_an_unbounded_start_is_not_taken_for_it() -> Result<(), Error> {
    let disc = Set::ball(2, 2.0, 1.0);
    let m = model! { var x; minimize x; forall u in disc { exists y(u) in 0..=1; x * u[0] <= y + 1; } }?;
    agree(&m, &[Method::Auto, Method::Ccg, Method::Benders], Some(-2.0));
    let m = model! { var x; forall u in disc { exists y(u) >= 0; minimize x + y; y >= u[0]; } }?;
    refused(m.solve(), ErrorKind::Unbounded, &[]);
    let m = model! { forall u in disc { exists y(u); minimize y; y <= u[0]; } }?;
    refused(m.solve(), ErrorKind::Unbounded, &[]);
    Ok(())
}

#[test]
fn convex_second_stages() -> Result<(), Error> {
    // The least (y - u)^2 + y^2 is u^2 / 2, and the least exp(y) - y over y >= u is at the larger of u and 0.
    optimal(&model! { forall u in -1..=3 { exists y(u); minimize (y - u)^2 + y^2; } }?, 4.5);
    let disc = Set::ball(2, 2.0, 1.0);
    let m = model! { forall u in disc { exists y(u); minimize exp(y) - y; y >= sum(u); } }?;
    optimal(&m, SQRT_2.exp() - SQRT_2);
    optimal(&m.dualize()?.with_rule(Rule::Static)?, SQRT_2.exp() - SQRT_2);
    let m =
        model! { var x[2]; forall u in disc { exists y[2](u); minimize norm2(y - 3 * u - 1); norm2(y - x) <= 1; } }?;
    agree(&m, &[Method::Auto, Method::Benders], Some(2.0));
    Ok(())
}

/// Theorem 5 of Khademi (2024), and the bounds of its Algorithms 1 and 2.
#[test]
fn the_perspective_relaxation_is_the_static_counterpart() -> Result<(), Error> {
    for seed in 0..6 {
        let mut random = Random::new(seed);
        let (a, b) = ([(); 3].map(|()| random.matrix(4, 2, -3, 3)), [(); 3].map(|()| random.vector(4, -1, 1)));
        let (c, alpha, disc) = (random.matrix(3, 2, -2, 2), random.matrix(3, 2, -2, 2), Set::ball(2, 2.0, 1.0));
        let m = model! {
            var x[2];
            norm2(x) <= 1;
            forall u in disc {
                exists y[2](u);
                minimize dot(c[0, ..], x) + dot(alpha[0, ..], u) + norm2(a[0] * y - b[0]) - sum(y);
                dot(c[j, ..], x) + dot(alpha[j, ..], u) + norm2(a[j] * y - b[j]) <= 4.9 for j in 1..3;
            }
        }?;
        let (fixed, best) = (m.with_rule(Rule::Static)?.solve()?, m.solve()?);
        assert_eq!(best.status(), Status::Optimal);
        for method in [Method::Perspective, Method::AlternatingCuts, Method::DualCuts] {
            let solution = m.solve_with(Options::new().method(method))?;
            close(solution.objective(), fixed.objective());
            at_most(solution.bound(), best.objective());
            assert!(solution.bound().is_finite(), "seed {seed}, {method}");
            brackets(&solution, solution.objective());
        }
    }
    Ok(())
}

#[test]
fn a_method_that_does_not_fit_says_why() -> Result<(), Error> {
    let disc = Set::ball(2, 2.0, 1.0);
    let m = model! { forall u in disc { exists y(u); minimize y; y >= sum(u); } }?;
    let by = |method: Method| m.solve_with(Options::new().method(method));
    refused(by(Method::Fbb), ErrorKind::Unsupported, &["fbb", "box"]);
    refused(by(Method::Vertices), ErrorKind::Unsupported, &["polytope"]);
    refused(by(Method::CuttingPlane), ErrorKind::Unsupported, &["ccg"]);
    let m = model! { forall u in 1..=2 { exists y(u); minimize y; u * y >= 1; } }?;
    refused(m.solve_with(Options::new().method(Method::Ccg)), ErrorKind::Unsupported, &["u * y", "partition"]);
    Ok(())
}
