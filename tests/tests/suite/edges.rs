//! Degenerate models, misuse and limits, from statement to answer. The values are worked out by hand.

use std::time::Duration;

use hedgerow::prelude::*;

use crate::stating_errors::refused;

#[track_caller]
fn optimum(model: &Model, expected: f64) {
    let solution = model.solve().unwrap();
    assert_eq!(solution.status(), Status::Optimal, "{solution}");
    assert!((solution.objective() - expected).abs() < 1e-5, "{solution}");
    assert!(solution.bound().is_finite() && solution.verify().unwrap().max_violation() < 1e-6, "{solution}");
    assert!(!model.explain().unwrap().to_string().is_empty());

    assert!(solution.report().unwrap().to_html().ends_with("</html>\n"));
}

fn newsvendor() -> Result<Model, Error> {
    let m = model! {
        var x >= 0;
        forall u in 1..=3 {
            exists y(u) >= 0;
            minimize x + 2 * y;
            cover: x + y >= u;
        }
    }?;
    Ok(m.into_model())
}

#[test]
fn models_with_parts_missing() -> Result<(), Error> {
    let none = 0;
    optimum(&*model! {}?, 0.0);
    optimum(&*model! { maximize 3; 1 <= 2; }?, 3.0);
    optimum(&*model! { var x in 1..=2; }?, 0.0);
    optimum(&*model! { var x[none]; minimize sum(x) + sum(x[i] for i in 0..none) + 1; }?, 1.0);
    optimum(&*model! { var x >= 1; var unused; var whole: integer; minimize x; }?, 1.0);
    optimum(&*model! { forall u in 1..=2 { minimize u; } }?, 2.0);
    optimum(&*model! { var x >= 1; minimize x; forall u in 0..=1 { exists idle(u); } }?, 1.0);
    optimum(&*model! { forall u in 0..=1 { exists y(u); y == u; } }?, 0.0);
    optimum(
        &*model! { var x; minimize x; forall u in Set::ball(none, 2.0, 1.0) { exists y[none](u); x >= sum(u) + 1; } }?,
        1.0,
    );
    optimum(&*model! { forall u in 0..=1 { exists y() >= u; minimize y - u; } }?, 1.0);
    Ok(())
}

#[test]
fn contradictions_are_proven_infeasible() -> Result<(), Error> {
    refused(model! { 2 <= 1; }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { var x in 2..=1; }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { var x: integer in 0.2..=0.8; }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { var x in 2..=1; var y in 0..=1; minimize x * y; }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { forall u in 0..=1 { u <= 0.5; } }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { forall u in 0..=1 { exists y(u) in 2..=1; } }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { forall u in 0..=1 { exists y(u) in u..=0.5; } }?.solve(), ErrorKind::Infeasible, &[]);
    refused(model! { forall u in 0..=1 { exists y(u); minimize y; } }?.solve(), ErrorKind::Unbounded, &[]);
    Ok(())
}

#[test]
fn flat_single_and_unbounded_sets() -> Result<(), Error> {
    let cover = |set: Set| {
        let fixed = model! { var x; minimize x; forall u in set { x >= u[0] - 2 * u[1]; } }?;
        let waiting = model! { forall u in set { exists y(u); minimize y; y >= u[0] - 2 * u[1]; } }?;
        Ok::<_, Error>([fixed.into_model(), waiting.into_model()])
    };
    let pinned = Set::polytope([[1, 1], [-1, 0], [0, -1]], [3, -1, -2]);
    let cone = Set::boxed([f64::NEG_INFINITY, 1.0], [5.0, f64::INFINITY]);
    let line = Set::interval(f64::NEG_INFINITY, f64::INFINITY).affine_image([2, 1], [1, 0]);
    let sets = [(Set::ball(2, 2.0, 0.0), 0.0), (Set::budget(2, 0.0), 0.0), (Set::simplex(2), 1.0), (pinned, -3.0)];
    let more =
        [(Set::hull([[4, 1]; 3]), 2.0), (Set::ellipsoid([0, 0], [[3, 4], [0, 0]]), 5.0), (cone, 3.0), (line, 1.0)];
    for (set, expected) in sets.into_iter().chain(more) {
        cover(set)?.iter().for_each(|model| optimum(model, expected));
    }
    let [fixed, _] = cover(Set::boxed([0; 2], f64::INFINITY))?;
    refused(fixed.solve(), ErrorKind::Infeasible, &[]);
    Ok(())
}

#[test]
fn a_zero_time_limit_claims_nothing_false() -> Result<(), Error> {
    match newsvendor()?.solve_with(Options::new().time_limit(Duration::ZERO)) {
        Ok(solution) => assert!(solution.bound() <= 3.0 + 1e-6 && solution.objective() >= 3.0 - 1e-6),
        Err(error) => {
            assert!(error.kind() == ErrorKind::Limit && error.bound().is_none_or(|bound| bound <= 3.0 + 1e-6))
        }
    }
    Ok(())
}

#[test]
fn a_policy_knows_which_scenarios_it_covers() -> Result<(), Error> {
    let model = newsvendor()?;
    let y = model.recourse::<Scalar>("y")?;
    for solution in [model.solve()?, model.with_rule(Rule::Affine)?.solve()?] {
        assert!(solution.policy(&y).covers(&[3.0])? && !solution.policy(&y).covers(&[3.1])?);
        refused(solution.policy(&y).at(&[f64::NAN]), ErrorKind::Data, &["u"]);
        refused(solution.policy(&y).at(&[0.0; 0]), ErrorKind::Shape, &["u"]);
    }
    Ok(())
}

#[test]
fn a_handle_from_another_model_is_caught() -> Result<(), Error> {
    let (solution, twin) = (newsvendor()?.solve()?, newsvendor()?);
    refused(solution.policy(&twin.recourse::<Scalar>("y")?).at(&[2.0]), ErrorKind::Index, &["another model"]);
    refused(solution.worst_case(&twin.parameter("u")?), ErrorKind::Index, &["another model"]);
    refused(solution.dual(&twin.label("cover")?), ErrorKind::Index, &["another model"]);
    refused(solution.try_value(&twin.var::<Scalar>("x")?), ErrorKind::Index, &["another model"]);
    Ok(())
}

#[test]
fn one_model_solves_on_several_threads_at_once() -> Result<(), Error> {
    let model = newsvendor()?;
    let solutions = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(|| model.solve())).map(|thread| thread.join().unwrap())
    });
    for solution in solutions {
        assert!((solution?.objective() - 3.0).abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn explosions_are_refused() -> Result<(), Error> {
    let n = 60;
    let mixing: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| f64::from(i * i * 7 + j * j * 3 + i * j).sin()).collect()).collect();
    let dense = model! {
        var x[n];
        forall u in Set::ball(60, f64::INFINITY, 1.0) {
            exists y[n](u) in -1..=1;
            minimize sum(x) + sum(y);
            mixing * y + x >= u;
        }
    }?;
    refused(dense.with_size_limit(200_000).eliminate_all(), ErrorKind::TooLarge, &["limit"]);
    refused(dense.with_size_limit(1000).with_rule(Rule::Affine), ErrorKind::TooLarge, &["limit"]);
    refused(dense.solve_with(Options::new().method(Method::Vertices)), ErrorKind::TooLarge, &["vertices"]);
    let wide =
        model! { var x[20_000] in 0..=1; var y[20_000] in 0..=1; minimize dot(x, y); sum(x) >= 1; sum(y) >= 1; }?;
    refused(wide.relax(), ErrorKind::TooLarge, &["limit"]);
    Ok(())
}

#[test]
fn a_faint_coefficient_does_not_set_the_units() -> Result<(), Error> {
    for faint in [1e-8, 1e-9, 1e-10, 2e-11, 1e-12, 1e-13] {
        optimum(&*model! { var u[2]; minimize u[0] + faint * u[1] + u[1]^2; norm2(u) <= 1; }?, -1.0);
        let m = model! { var x in -2..=2; var free; minimize x + free; faint * x^2 - x <= 0.7; }?;
        refused(m.solve(), ErrorKind::Unbounded, &[]);
    }
    Ok(())
}
