//! The semidefinite forms, and their refusal without the `sdp` feature.

use hedgerow::prelude::*;

#[cfg(not(feature = "sdp"))]
#[test]
fn each_names_the_feature_and_solve_does_without() -> Result<(), Error> {
    use crate::stating_errors::refused;
    let disc = Set::ball(2, 2.0, 1.0);
    let m = model! { forall u in disc { exists y[2](u); minimize norm2(y); y >= u; } }?;
    let mentions = ["`sdp`", "apt-get install"];
    refused(m.with_rule(Rule::Quadratic), ErrorKind::Unsupported, &mentions);
    refused(m.with_rule(Rule::Affine)?.counterpart(), ErrorKind::Unsupported, &mentions);
    for method in [Method::Copositive, Method::ScoNlsdr] {
        refused(m.solve_with(Options::new().method(method)), ErrorKind::Unsupported, &mentions);
    }
    crate::checks::optimal(&m, 1.0);
    Ok(())
}

#[cfg(not(feature = "sdp"))]
#[test]
fn a_matrix_inequality_is_stated_and_exported_but_not_solved() -> Result<(), Error> {
    let m = model! { var x[3, 3]: symmetric; minimize sum(x); x >> 0; trace(x) == 1; }?;
    crate::stating_errors::refused(m.solve(), ErrorKind::Unsupported, &["`sdp`"]);
    assert!(crate::forms::read_back(&m, "cbf")?.to_string().contains("lambda_min"));
    Ok(())
}

#[test]
fn the_sides_of_a_matrix_inequality_are_symmetric_matrices() -> Result<(), Error> {
    use crate::stating_errors::refused;
    refused(model! { var x[2, 2]; x >> 0; }, ErrorKind::Data, &["[0, 1] is `x[0, 1]`", "symmetric`"]);
    refused(model! { var x[2, 2]: symmetric; x >> 1; }, ErrorKind::Shape, &["lambda_min(a) >= t"]);
    refused(model! { var x[2, 3]: symmetric; }, ErrorKind::Shape, &["not square"]);
    refused(model! { var x[2, 3]; maximize log_det(x); }, ErrorKind::Shape, &["square matrix"]);
    let m = model! { var x[2, 2]: symmetric >= [[0, 1], [3, 0]]; minimize sum(x); }?;
    assert_eq!(crate::checks::optimal(&m, 6.0).value(&m.x).as_slice(), [0.0, 3.0, 3.0, 0.0]);
    Ok(())
}

#[cfg(feature = "sdp")]
mod with_the_feature {
    use std::f64::consts::SQRT_2;

    use super::*;
    use crate::checks::{Random, TwoStage, at_most, brackets, close, optimal, optimal_by, vertices};
    use crate::stating_errors::refused;

    #[test]
    fn matrix_inequalities_hold_in_constraints_and_recourse() -> Result<(), Error> {
        let (a, identity) = ([[2, 1], [1, 2]], [[1, 0], [0, 1]]);
        let m = model! { var x[2, 2]: symmetric; minimize dot(a, x); 0 << x << identity; unit: trace(x) == 1; }?;
        let solution = optimal(&m, 1.0);
        close(solution.value(&m.x)[(1, 0)], -0.5);
        optimal(&crate::forms::read_back(&m, "cbf")?, 1.0);
        optimal(&model! { var v[2]; minimize lambda_max(a + diag(v)); sum(v) == 2; }?, 4.0);
        optimal(&model! { var v[2]; maximize lambda_min(a + diag(v)); sum(v) == 2; }?, 2.0);
        optimal(
            &model! { forall u in -1..=2 { exists y[2, 2](u): symmetric; minimize trace(y); y >> 0; y[1, 0] == u; } }?,
            4.0,
        );
        let m = model! {
            var shape[2, 2]: symmetric;
            var center[2];
            maximize log_det(shape);
            forall u in Set::ball(2, 2.0, 1.0) { 0 <= shape * u + center <= [6, 2]; }
        }?;
        optimal(&m, 3f64.ln());
        optimal(&crate::forms::read_back(&m.counterpart()?, "cbf")?, 3f64.ln());

        let mut builder = Builder::new();
        let x = builder.var(Variable::matrix("x", 2, 2).symmetric()).expression();
        builder.constrain(x.clone().succeeds(a));
        builder.constrain(x.clone().precedes([[9, 0], [0, 9]]));
        builder.minimize(x.clone().lambda_max() - 0.1 * x.clone().lambda_min() - 0.1 * x.log_det());
        optimal(&builder.finish()?, 2.7 - 0.1 * 9f64.ln());
        Ok(())
    }

    #[test]
    fn the_s_lemma_gives_the_largest_eigenvalue() -> Result<(), Error> {
        for seed in 0..10 {
            let (q, ball) = (Random::new(seed).matrix(4, 4, -3, 3), Set::ball(4, 2.0, 2.0));
            let counterpart = model! { forall u in ball { minimize quad_form(u, q); } }?.counterpart()?;
            assert_eq!(counterpart.relation(), Relation::Equivalent);
            optimal(&counterpart, 4.0 * q.symmetric_part().symmetric_eigenvalues().max().max(0.0));
        }
        Ok(())
    }

    #[test]
    fn over_a_polytope_it_is_marked_as_a_restriction() -> Result<(), Error> {
        let m = model! { set U = { u[2] | u >= 0; sum(u) <= 2 }; forall u in U { minimize u[0] * u[1]; } }?;
        assert_eq!(m.counterpart()?.relation(), Relation::Restriction);
        at_most(1.0, m.counterpart()?.solve()?.objective());
        optimal(&m, 1.0);
        Ok(())
    }

    /// Cutting planes search the same rows with no matrix.
    #[test]
    fn norms_and_squares_over_an_ellipsoid_are_exact() -> Result<(), Error> {
        for seed in 0..6 {
            let mut random = Random::new(seed);
            let (a, b, c) = (random.matrix(3, 3, -2, 2), random.matrix(3, 3, -2, 2), random.vector(3, -2, 2));
            let (ball, slope) = (Set::ball(3, 2.0, 1.0), (seed % 2) as f64);
            let norm = model! { var x[3] in 1..=2; forall u in ball { minimize norm2(a * x + x[0] * (b * u)) + slope * dot(c, u); } }?;
            let squares = model! { var x[3] in 1..=2; forall u in ball { minimize sum_squares(a * x + x[0] * (b * u)) + dot(c, u); } }?;
            for m in [norm.into_model(), squares.into_model()] {
                let counterpart = m.counterpart()?;
                assert_eq!(counterpart.relation(), Relation::Equivalent);
                optimal_by(&m, Method::CuttingPlane, counterpart.solve()?.objective());
            }
        }
        Ok(())
    }

    #[test]
    fn quadratic_rules_and_affine_ones_under_uncertain_recourse() -> Result<(), Error> {
        let disc = Set::ball(2, 2.0, 1.0);
        let m = model! { forall u in disc { exists y[2](u); minimize sum(y); y >= u; y >= -u; } }?;
        // y = (u^2 + 1/2) / sqrt(2) touches |u| where the sum is worst.
        optimal(&m.with_rule(Rule::SeparableQuadratic)?, SQRT_2);
        optimal(&m.with_rule(Rule::Quadratic)?, SQRT_2);
        let m = model! { forall u in 1..=4 { exists y(u) >= 0; minimize y + u; u * y >= 2; } }?;
        close(optimal(&m.with_rule(Rule::Affine)?, 4.5).policy(&m.y).at(&[4.0])?, 0.5);
        Ok(())
    }

    #[test]
    fn copositive_lies_between_the_optimum_and_the_affine_rule() -> Result<(), Error> {
        for seed in 0..12 {
            let data = TwoStage::new(seed, 3, true);
            let m = data.model(&data.polytope());
            let solution = m.solve_with(Options::new().method(Method::Copositive))?;
            brackets(&solution, data.optimum(&vertices(&data.rows, &data.sides)).expect("complete recourse"));
            at_most(solution.objective(), m.with_rule(Rule::Affine)?.solve()?.objective());
        }
        Ok(())
    }

    #[test]
    fn disjunctions_bound_the_worst_case_on_a_ball() -> Result<(), Error> {
        let ball = Set::ball(4, 2.0, 1.0);
        let m = model! { forall u in ball { exists y[4](u); minimize sum(y); y >= u + 1; y >= -u; } }?;
        let solution = m.solve_with(Options::new().method(Method::ScoNlsdr).gap(0.01))?;
        brackets(&solution, 6.0);
        assert_eq!(solution.status(), Status::Optimal);
        Ok(())
    }

    #[test]
    fn a_large_matrix_is_refused() -> Result<(), Error> {
        let ball = Set::ball(500, 2.0, 1.0);
        let m = model! { var x; forall u in ball { u[0] * u[1] <= x; } }?;
        refused(m.counterpart(), ErrorKind::TooLarge, &["501"]);
        Ok(())
    }
}
