//! `relax()` and `to_two_stage()`, against brute force and against each other.

use hedgerow::prelude::*;
use hedgerow::{Relation, Relaxation, Splitting};

use crate::checks::{Random, vertices};
use crate::nonconvex::{least, polytope, stationary_points};

#[track_caller]
fn assert_near(left: f64, right: f64) {
    assert!((left - right).abs() <= 2e-4 * right.abs().max(1.0), "{left} is not {right}");
}

fn optimum(model: &Model) -> f64 {
    model.solve().unwrap_or_else(|error| panic!("{error}\n{model}")).objective()
}

/// Theorem 1 of Zhen, Marandi, de Moor, den Hertog and Vandenberghe, over polytopes and conic sets.
#[test]
fn the_perspective_relaxation_equals_the_affine_rule() -> Result<(), Error> {
    let mut strict = 0;
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let ((ax, bx), (ay, by)) = (polytope(&mut random, 3, 2), polytope(&mut random, 4, 3));
        let (q, d, kind) = (random.matrix(3, 4, -5, 5), random.vector(4, -3, 3), seed % 4);
        let m = model! {
            var x[3];
            var y[4];
            minimize dot(x, q * y) + dot(d, y) + x[0];
            ax * x <= bx + 1;
            ay * y <= by;
            if kind == 1 { norm2(x) <= 1.5; }
            if kind == 2 { log_sum_exp(x) <= 1.8; }
            if kind == 3 { norm(x, 3) <= 1.5; }
        }?;
        let (relaxed, two_stage) = (m.relax()?, m.to_two_stage()?);
        assert_eq!((relaxed.relation(), two_stage.relation()), (Relation::Relaxation, Relation::Equivalent));
        let (bound, exact) = (optimum(&relaxed), optimum(&m));
        assert_near(bound, optimum(&two_stage.with_rule(Rule::Affine)?));
        assert!(bound <= exact + 1e-5);
        strict += usize::from(bound < exact - 1e-2);
    }
    assert!(strict > 0);
    Ok(())
}

#[test]
fn the_two_stage_form_has_the_optimum_of_the_vertices() -> Result<(), Error> {
    for seed in 0..8 {
        let mut random = Random::new(seed);
        let ((a, b), q) = (polytope(&mut random, 2, 2), random.matrix(2, 2, -5, 5));
        let m = model! { var x[2]; var y[2] in -1..=3; maximize dot(x, q * y) + 2; a * x <= b; }?;
        let best = |x: &hedgerow::nalgebra::DVector<f64>| q.tr_mul(x).map(|slope| (3.0 * slope).max(-slope)).sum();
        let expected = 2.0 - least(vertices(&a, &b).iter().map(|x| -best(x)));
        assert_near(optimum(&m.to_two_stage()?.eliminate_all()?), expected);
        let farthest = model! { var x[2]; maximize norm1(q * x) + max(x); a * x <= b; }?;
        let expected = -least(vertices(&a, &b).iter().map(|x| -(&q * x).lp_norm(1) - x.max()));
        assert_near(optimum(&farthest.to_two_stage()?), expected);
        assert!(optimum(&farthest.relax()?) >= expected - 1e-5);
    }
    Ok(())
}

/// Theorem 10 of Khademi, in the four forms of Tables 4.8 and 4.9 and with every splitting.
#[test]
fn the_split_relaxation_equals_the_hybrid_rule() -> Result<(), Error> {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let ((a, b), c, form) = (polytope(&mut random, 3, 2), random.vector(3, -4, 4), seed % 4);
        let mut q = random.matrix(3, 3, -4, 4);
        let is_concave = seed % 3 == 0;
        q = if is_concave { -q.tr_mul(&q) } else { q };
        q[(0, 0)] = q[(0, 0)].min(-1.0);
        let lower = if form < 2 { 0.0 } else { f64::NEG_INFINITY };
        let m = model! {
            var x[3] >= lower;
            minimize quad_form(x, q) + dot(c, x) + 1;
            if form % 2 == 0 { sum(x) == 1; }
            if form > 0 { a * x <= b + 2; }
        }?;
        let exact = optimum(&m);
        if is_concave {
            assert_near(optimum(&m.relax()?), optimum(&m.to_two_stage()?.with_rule(Rule::Affine)?));
        }
        for splitting in [Splitting::Spectral, Splitting::DiagonalConcave, Splitting::DiagonalConvex] {
            let two_stage = m.to_two_stage_with(splitting)?;
            let multiplier = two_stage.recourse::<Vector>("multiplier")?;
            let hybrid = two_stage.with_rule_for_variable(&multiplier, Rule::Affine)?.with_rule(Rule::Static)?;
            let bound = optimum(&m.relax_with(Relaxation::Split(splitting))?);
            assert_near(bound, optimum(&hybrid));
            assert!(bound <= exact + 1e-5);
        }
    }
    Ok(())
}

/// Eliminating the one multiplier of a simplex gives the bound (L2-StQO) of Khademi, which the hybrid rule cannot beat.
#[test]
fn elimination_tightens_the_bound_over_a_simplex() -> Result<(), Error> {
    for seed in 0..6 {
        let q = Random::new(seed).matrix(4, 4, -5, 5);
        let m = model! { var x[4] >= 0; minimize quad_form(x, q); sum(x) == 1; }?;
        let two_stage = m.to_two_stage()?;
        let eliminated = two_stage.eliminate_variable(&two_stage.recourse::<Vector>("multiplier")?)?;
        let bound = optimum(&eliminated.with_rule(Rule::Static)?);
        assert!(
            optimum(&m.relax_with(Relaxation::Split(Splitting::Spectral))?) <= bound + 1e-5
                && bound <= optimum(&m) + 1e-5
        );
    }
    Ok(())
}

#[test]
fn bilinear_constraints_between_two_balls_are_relaxed() -> Result<(), Error> {
    // The optimum is 0.5, at x = y = (0.5, 0.5); the relaxation can only be lower.
    let m = model! {
        var x[2] >= 0;
        var y[2] >= 0;
        minimize dot(x, y);
        sum(x) == 1;
        sum(y) == 1;
        norm2(x) <= 0.9;
        norm2(y) <= 0.9;
        x[0] * y[0] >= 0.25;
        x[1] * y[1] >= 0.25;
    }?;
    assert_near(optimum(&m.relax()?), 0.5);
    assert_near(optimum(&m), 0.5);
    Ok(())
}

#[test]
fn the_semidefinite_relaxation_is_exact_in_two_variables_or_refused() -> Result<(), Error> {
    // Anstreicher and Burer (2010) prove that it is exact over a box in the plane.
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let ((a, b), mut q, c) = (polytope(&mut random, 2, 0), random.matrix(2, 2, -5, 5), random.vector(2, -5, 5));
        (q[(0, 0)], q[(1, 1)]) = (4.0, -1.0);
        let m = model! { var x[2]; minimize quad_form(x, q) + dot(c, x); a * x <= b; }?;
        let expected = least(stationary_points(&q, &c, &a, &b).iter().map(|x| x.dot(&(&q * x + &c))));
        match m.relax_with(Relaxation::Semidefinite) {
            Ok(relaxed) => assert_near(optimum(&relaxed), expected),
            Err(error) => assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("`sdp`")),
        }
    }
    Ok(())
}

#[test]
fn the_passes_refuse_what_they_cannot_take() -> Result<(), Error> {
    let refusal = |result: Result<Model, Error>| result.err().map(|error| (error.kind(), error.to_string())).unwrap();
    let uncertain = model! { var x; forall u in 0..=1 { minimize x * u; } }?;
    assert!(refusal(uncertain.relax()).1.contains("no `forall`"));
    let tied = model! { var x in 0..=1; var y in 0..=1; minimize x * y; x * x + y * y == 0.5; }?;
    assert!(refusal(tied.to_two_stage()).1.contains("x * x + y * y == 0.5"));
    let empty = model! { var x in 0..=1; var y in 0..=1; minimize x * y; y >= 2; }?;
    assert_eq!(refusal(empty.to_two_stage()).0, ErrorKind::Infeasible);
    let wide = model! { var x[50] in 0..=1; var y[50] in 0..=1; minimize dot(x, y); }?;
    assert_eq!(refusal(wide.with_size_limit(1000).relax()).0, ErrorKind::TooLarge);
    Ok(())
}
