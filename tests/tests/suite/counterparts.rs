//! Static robust models, against support functions and worst cases that are known in closed form.

use std::f64::consts::{E, SQRT_2};

use hedgerow::prelude::*;

use crate::checks::{Random, close, optimal, optimal_by, vertices};
use crate::stating_errors::refused;

/// The counterpart and the cutting planes both reach `optimum`.
#[track_caller]
fn exact(model: &impl AsRef<Model>, optimum: f64) {
    let counterpart = model.as_ref().counterpart().expect("a counterpart");
    assert_eq!(counterpart.relation(), Relation::Equivalent);
    optimal(&counterpart, optimum);
    optimal_by(model, Method::CuttingPlane, optimum);
}

#[test]
fn closed_forms_agree_with_conic_duality() -> Result<(), Error> {
    for (seed, p) in (0..40).zip([1.0, 1.5, 2.0, 3.0].into_iter().cycle()) {
        let mut random = Random::new(seed);
        let (center, weight, a) = (random.vector(4, -2, 2), random.vector(4, 1, 3), random.matrix(3, 4, -3, 3));
        let (low, high) = (&center - random.vector(4, 0, 2), &center + random.vector(4, 0, 2));
        // A row that never binds hides the shape of the set.
        let solve = |is_hidden: bool| {
            model! {
                var x[3] in -1..=2;
                set U = { u[4] | low <= u <= high; norm(hadamard(weight, u - center), p) <= 2.5; { f64::from(is_hidden) } * sum(u) <= 100 };
                forall u in U {
                    minimize dot(x, a * u) + u[1] - sum(x);
                    x[0] * u[2] + x[1] * u[3] <= 2;
                }
            }?
            .solve()
        };
        let (plain, hidden) = (solve(false)?, solve(true)?);
        close(plain.objective(), hidden.objective());
        assert!(plain.verify()?.max_violation() <= 1e-6 && hidden.verify()?.max_violation() <= 1e-6);
    }
    Ok(())
}

#[test]
fn polytopes_agree_with_their_vertices() -> Result<(), Error> {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        // Half of them are packing sets.
        let mut rows = random.matrix(8, 3, if seed % 2 == 0 { 0 } else { -2 }, 3);
        let mut sides = random.vector(8, 1, 5);
        for row in 0..6 {
            rows.fill_row(row, 0.0);
            (rows[(row, row / 2)], sides[row]) = if row % 2 == 0 { (1.0, sides[row]) } else { (-1.0, 0.0) };
        }
        let (a, c, corners) = (random.matrix(2, 3, -3, 3), random.vector(3, -2, 2), vertices(&rows, &sides));
        let listed = model! {
            var x[2] in -2..=2;
            var z in 0..=1;
            var worst;
            minimize worst;
            for u in &corners {
                worst >= dot(x, a * u) + dot(c, u) + x[0] - 3 * z;
                z * (u[0] - u[1]) + x[1] * u[2] <= 1;
            }
        }?;
        let m = model! {
            var x[2] in -2..=2;
            var z in 0..=1;
            set U = { u[3] | rows * u <= sides };
            forall u in U {
                minimize dot(x, a * u) + dot(c, u) + x[0] - 3 * z;
                z * (u[0] - u[1]) + x[1] * u[2] <= 1;
            }
        }?;
        let optimum = listed.solve()?.objective();
        exact(&m, optimum);
        optimal_by(&m, Method::Vertices, optimum);
    }
    Ok(())
}

#[test]
fn curved_sets_have_their_support_functions() -> Result<(), Error> {
    let m = model! { var t; minimize t; set U = { u[2] | log_sum_exp(u) <= 0 }; forall u in U { sum(u) <= t; } }?;
    exact(&m, -2.0 * 2f64.ln());
    let m = model! { var t; minimize t; set U = { u[2] | u[0]^4 <= u[1]; u[1] <= 16 }; forall u in U { 4 * u[0] - u[1] <= t; } }?;
    exact(&m, 3.0);
    let q = [[2.0, 1.0], [1.0, 2.0]];
    let m = model! { var t; minimize t; set U = { u[2] | quad_form(u - 1, q) <= 6 }; forall u in U { sum(u) <= t; } }?;
    exact(&m, 4.0);
    let m = model! {
        var t;
        minimize t;
        set Image = { d[2] | exists z[2]; d[0] == 1 + z[0] + z[1]; d[1] == z[0]; norm2(z) <= 1 };
        forall d in Image { d[0] <= t; }
    }?;
    exact(&m, 1.0 + SQRT_2);
    Ok(())
}

#[test]
fn unbounded_sets_force_the_coefficients() -> Result<(), Error> {
    let m = model! { var x in -5..=5; var y in -5..=5; maximize x + y; set U = { u[2] | u[0] >= 1 }; forall u in U { (x + 1) * u[0] + (y - 2) * u[1] <= 3; } }?;
    close(m.solve()?.objective(), 1.0);
    let m = model! { var x; set U = { u[1] | u >= 0 }; forall u in U { u[0] <= x; } }?;
    refused(m.solve(), ErrorKind::Infeasible, &["u[0] <= x"]);
    Ok(())
}

#[test]
fn equalities_hold_on_the_affine_hull_only() -> Result<(), Error> {
    let stated = model! { var x[2]; maximize x[0] - 2 * x[1]; set U = { u[2] | u >= 0; sum(u) == 1 }; forall u in U { dot(u, x) == 3; } }?;
    exact(&stated, -3.0);
    let implied = model! {
        var x[2] in -9..=9;
        var t;
        maximize x[0] - t;
        set U = { u[2] | u >= 0; sum(u) <= 1; sum(u) >= 1 };
        forall u in U { 2 * dot(u, x) == t; }
    }?;
    exact(&implied, 9.0);
    let solid = model! { var x[2] in -9..=9; maximize sum(x); set U = { u[2] | norm2(u) <= 1 }; forall u in U { dot(u, x - 2) == 0; } }?;
    exact(&solid, 4.0);
    Ok(())
}

#[test]
fn rows_may_be_concave_in_the_uncertainty() -> Result<(), Error> {
    // The largest x log(u) - u is x log(x) - x, at u = x.
    exact(&model! { var x in 1..=9; forall u in 1..=9 { minimize x * log(u) - u - x; } }?, -E);
    exact(&model! { var x; forall u in -9..=9 { minimize x * u - u^2 - x; } }?, -1.0);
    exact(&model! { var x in 0..=1; forall u in 1..=4 { minimize (1 - x) * sqrt(u) + 3 * x^2; } }?, 5.0 / 3.0);
    exact(&model! { var x >= 0; forall u in 1..=2 { minimize u * x^2 - 4 * x; } }?, -2.0);
    Ok(())
}

#[test]
fn rows_convex_in_the_uncertainty_are_not_bounded_term_by_term() -> Result<(), Error> {
    // Term by term these would give 2, 8 and 4.
    exact(&model! { var x; forall u in 0..=1 { minimize abs(u - x) + abs(1 - u - x) + abs(x - 1); } }?, 1.0);
    exact(&model! { set U = { u[8] | u >= 0; sum(u) <= 1 }; forall u in U { minimize norm1(u); } }?, 1.0);
    exact(&model! { set U = { u[2] | norm1(u) <= 1 }; forall u in U { minimize 2 * sum_squares(u); } }?, 2.0);
    exact(&model! { var x; forall u in 0..=4 { minimize exp(u - x) + x; } }?, 5.0);
    exact(
        &model! { var x[40]; set U = { u[40] | 0 <= u <= 2 }; forall u in U { minimize norm2(x - u); } }?,
        40f64.sqrt(),
    );
    exact(
        &model! { var x; set U = { u[2] | norm2(u) <= 1 }; forall u in U { minimize norm_inf([x - sum(u), 1 - x]); } }?,
        SQRT_2,
    );
    Ok(())
}

#[test]
fn rows_with_no_counterpart_are_searched() -> Result<(), Error> {
    optimal(
        &model! { var x[3] >= 1; set U = { u[3] | norm2(u) <= 2 }; forall u in U { minimize norm2(x - u); } }?,
        2.0 + 3f64.sqrt(),
    );
    optimal(&model! { set U = { u[16] | norm2(u) <= 1 }; forall u in U { minimize norm1(u + 1); } }?, 20.0);
    optimal(
        &model! { var x; minimize x; set U = { u[2] | u >= 0; sum(u) <= 2 }; forall u in U { u[0] * u[1] <= x; } }?,
        1.0,
    );
    optimal(&model! { var x; minimize x; forall u in -1..=2 { u^3 - 3 * u <= x; } }?, 2.0);
    let m = model! { var x; set U = { u[2] | norm2(u) <= 1 }; forall u in U { exp(u[0]) + exp(u[1]) <= x; } }?;
    refused(m.counterpart(), ErrorKind::Unsupported, &["exp(u[0])", "solve()"]);
    Ok(())
}

#[test]
fn discrete_sets_are_not_relaxed() -> Result<(), Error> {
    exact(
        &model! { var x; minimize x; set U = { z[3]: integer | z >= 0; 2 * sum(z) <= 5 }; forall z in U { sum(z) <= x; } }?,
        2.0,
    );
    let points = Set::finite([[0.0, 2.0], [2.0, 0.0]]);
    exact(&model! { forall u in points { minimize u[0] * u[1] + u[0]; } }?, 2.0);
    // Far too many points to list.
    let weights: Vec<f64> = (1..=40).map(f64::from).collect();
    let m = model! { var x; minimize x; set U = { z[40]: binary | 2 * sum(z) <= 21 }; forall z in U { dot(weights, z) <= x; } }?;
    optimal(&m, 355.0);
    Ok(())
}

#[test]
fn a_row_gets_multipliers_only_for_what_it_mentions() -> Result<(), Error> {
    let m = model! {
        var x[200];
        set U = { u[200] | norm_inf(u) <= 1; norm1(u) <= 1.5 };
        forall u in U { u[i] * x[i] + u[i + 1] * x[i + 1] <= 1 for i in 0..199; }
    }?;
    // One for the budget and one for each of the two parameters.
    assert_eq!(m.counterpart()?.size().variables, 200 + 199 * 3);
    Ok(())
}

#[test]
fn a_robust_row_has_a_worst_case_and_a_dual() -> Result<(), Error> {
    let m = model! {
        var x[2] >= 1;
        maximize 3 * x[0] + x[1];
        set U = { u[2] | 1 <= u[0] <= 2; 1 <= u[1] <= 4 };
        forall u in U { room: u[0] * x[0] + (5 - u[1]) * x[1] <= 10; }
    }?;
    let solution = optimal(&m, 10.0);
    assert_eq!(solution.worst_case(&m.room)?.as_slice(), [2.0, 1.0]);
    close(solution.dual(&m.room)?[0], 1.5);
    assert!(solution.verify()?.is_exact());
    Ok(())
}

/// Against the set as the constraints of a linear program.
#[test]
fn a_row_under_nested_budgets_prices_only_the_periods_that_it_needs() -> Result<(), Error> {
    let n = 12;
    let budget: Vec<f64> = (1..=n).map(|t| (t as f64).sqrt()).collect();
    // The drift makes an unmentioned period of use to the adversary, and the center keeps it from resting at zero.
    for (drift, center, seed) in [(99.0, 0.0, 1), (99.0, 0.5, 2), (0.25, 0.0, 3)] {
        let (slopes, drifts) = (Random::new(seed).vector(n, -5, 5), usize::from(drift < 1.0));
        let mut sizes = Vec::new();
        for seen in [3, 7, n] {
            let robust = model! {
                var most;
                minimize most;
                set Deviation = {
                    z[n] | -1 <= z - center <= 1;
                    norm1(z[..=t] - center) <= budget[t] for t in 0..n;
                    -drift <= sum(z[1..9]) <= drift for _ in 0..drifts
                };
                forall z in Deviation { sum(slopes[t] * z[t] for t in 0..seen) <= most; }
            }?;
            let adversary = model! {
                var z[n] in center - 1.0..=center + 1.0;
                maximize sum(slopes[t] * z[t] for t in 0..seen);
                norm1(z[..=t] - center) <= budget[t] for t in 0..n;
                -drift <= sum(z[1..9]) <= drift for _ in 0..drifts;
            }?;
            let counterpart = robust.counterpart()?;
            optimal(&counterpart, adversary.solve()?.objective());
            sizes.push(counterpart.size().variables);
        }
        assert!(drifts > 0 || 2 * sizes[0] < sizes[2], "{sizes:?}");
    }
    Ok(())
}
