//! Small models with large, small and mixed numbers, whose optima are worked out by hand.

use std::f64::consts::{E, SQRT_2};

use hedgerow::prelude::*;

use crate::checks::{at_most, close};

/// A violation has the units of its row, so the check's own judgement stands in for a threshold.
#[track_caller]
fn optimal(model: &impl AsRef<Model>, optimum: f64) {
    let solution = model.as_ref().solve_with(Options::new().threads(1).gap(1e-5)).expect("an answer");
    let (objective, bound) = (solution.objective(), solution.bound());
    assert_eq!(solution.status(), Status::Optimal, "{solution:?}, where the optimum is {optimum}");
    at_most(objective.min(bound), optimum);
    at_most(optimum, objective.max(bound));
    let check = solution.verify().expect("a check");
    assert!(check.is_met(), "{check}");
}

#[track_caller]
fn fails(model: &impl AsRef<Model>, kind: ErrorKind) {
    assert_eq!(model.as_ref().solve().map(|solution| solution.objective()).map_err(|error| error.kind()), Err(kind));
}

#[test]
fn a_big_m_hides_nothing() -> Result<(), Error> {
    let m = model! { var x >= 5; var open: binary; minimize 100 * open + x; x <= 1e10 * open; }?;
    optimal(&m, 105.0);
    close(m.solve()?.value(&m.open), 1.0);
    optimal(&model! { var z: binary; minimize z; 1 <= 1e9 * z; }?, 1.0);
    optimal(&model! { var x in 0..=9; var z: binary; maximize x - 7 * z; x <= 3 + 1e12 * z; }?, 3.0);
    fails(
        &model! { var x in 3..=4; var z: binary; x <= 2 + 1e12 * z; x >= 5 - 1e12 * (1 - z); }?,
        ErrorKind::Infeasible,
    );
    Ok(())
}

#[test]
fn linear_rows() -> Result<(), Error> {
    optimal(&model! { var x; maximize x; 1e-9 * x <= 1e3; }?, 1e12);
    optimal(&model! { var x >= 0; var y in 0..=1; minimize x; y + 1e-9 * x >= 3; }?, 2e9);
    optimal(&model! { var x[13] >= 1; minimize x[12]; x[i + 1] >= 10 * x[i] for i in 0..12; }?, 1e12);
    fails(&model! { var x >= 1e9; var y; x - y >= 1; y >= x; }?, ErrorKind::Infeasible);
    fails(&model! { var x >= 0; var y in 0..=1; maximize 1e-9 * x + 1e6 * y; }?, ErrorKind::Unbounded);
    Ok(())
}

#[test]
fn functions_of_large_numbers() -> Result<(), Error> {
    optimal(&model! { var x >= 25; minimize exp(x); }?, 25f64.exp());
    optimal(&model! { var x >= 1e4; minimize x^3; }?, 1e12);
    optimal(&model! { var x; minimize x; sqrt(x) >= 1e5; }?, 1e10);
    optimal(&model! { var x; minimize x; log(x) >= 25; }?, 25f64.exp());
    // The slopes vanish at 240^5, 1e9, 5e6, 2e9 e and e^20.
    optimal(&model! { var x >= 0; maximize 300 * x^0.8 - x; }?, 240f64.powi(5) / 4.0);
    optimal(&model! { var x; maximize 1e9 * log(x) - x; }?, 1e9 * (1e9f64.ln() - 1.0));
    optimal(&model! { var y; minimize quad_over_lin([3e6, 4e6], y) + y; }?, 1e7);
    optimal(&model! { var x; minimize kl_div(x, 2e9) - x; }?, 2e9 * (1.0 - E));
    optimal(&model! { var x; maximize entropy(x) + 21 * x; }?, 20f64.exp());
    optimal(&model! { var x[3]; minimize log_sum_exp(x) - 1e6; sum(x) == 3e6; }?, 3f64.ln());
    optimal(&model! { var x[2]; minimize norm(x, 3); sum(x) == 2e10; }?, 1e10 * 2f64.cbrt());
    fails(&model! { var x >= 25; exp(x) <= 7e10; }?, ErrorKind::Infeasible);
    Ok(())
}

#[test]
fn functions_of_small_numbers() -> Result<(), Error> {
    optimal(&model! { var x; minimize 1e9 * x; sqrt(x) >= 1e-4; }?, 10.0);
    optimal(&model! { var x >= -20; minimize 1e9 * exp(x); }?, 1e9 * (-20f64).exp());
    optimal(&model! { var x >= 3e-6; minimize 1e12 * x^2; }?, 9.0);
    optimal(&model! { var x >= 0; minimize 1e-9 * x^-1 + 1e9 * x; }?, 2.0);
    fails(&model! { var x >= 2e-9; norm2([x, 1e-9]) <= 2e-9; }?, ErrorKind::Infeasible);
    Ok(())
}

#[test]
fn products() -> Result<(), Error> {
    optimal(&model! { var x >= 0; var y >= 0; maximize x * y; x + 1e6 * y <= 2e9; }?, 1e12);
    optimal(&model! { var x in 1..=1e9; var y in 1..=1e9; minimize x + 4 * y; x * y >= 1e10; }?, 4e5);
    optimal(&model! { var x[2] in 999_999_998..=1_000_000_003; minimize (x[0] - 1e9) * (x[1] - 1e9); }?, -6.0);
    Ok(())
}

#[test]
fn sets() -> Result<(), Error> {
    optimal(&model! { var x; forall d in 1e6..=2e6 { minimize (x - d)^2; } }?, 2.5e11);
    let far = model! { var x; set U = { u[2] | norm2(u - 1e9) <= 5 }; minimize x; forall u in U { x >= u[0] - u[1]; } };
    optimal(&far?, 5.0 * SQRT_2);
    let skewed = model! {
        var x;
        set U = { u[2] | norm2([1e-6 * u[0], 1e6 * u[1]]) <= 1 };
        minimize x;
        forall u in U { x >= 3e-6 * u[0] + 4e6 * u[1]; }
    };
    optimal(&skewed?, 5.0);
    let curved = model! {
        var x;
        set U = { u[2] | exp(u[0]) <= u[1]; u[1] <= 1e12 };
        minimize x;
        forall u in U { x >= u[0]; }
    };
    optimal(&curved?, 1e12f64.ln());
    // The set is 2,000 give or take 0.01, so `x` is short by 1e-5.
    let narrow = model! {
        var x in 0..=10_000.049_99;
        set U = { u[1] | exp(100 * (u[0] - 2000)) + exp(100 * (2000 - u[0])) <= 2.0 * 1f64.cosh() };
        minimize x;
        forall u in U { x >= 5 * u[0]; }
    };
    fails(&narrow?, ErrorKind::Infeasible);
    Ok(())
}

#[test]
fn recourse() -> Result<(), Error> {
    // A shortage costs 3e-9 and stock 1e-9, so the stock covers the largest demand.
    let stock = model! {
        var x >= 0;
        forall d in 1e9..=2e9 { exists short(d) >= 0; minimize 1e-9 * x + 3e-9 * short; x + short >= d; }
    };
    optimal(&stock?, 2.0);
    let charge = model! {
        forall d in 1..=5 { exists open(d): binary; exists y(d) >= d; minimize 100 * open + y; y <= 1e11 * open; }
    };
    optimal(&charge?, 105.0);
    let short = model! {
        forall cost in 0..=1e10, share in 0..=1 {
            exists y(cost, share) <= 0.999;
            exists pay(cost, share);
            minimize pay;
            pay >= cost;
            y >= share;
        }
    };
    fails(&short?, ErrorKind::Infeasible);
    Ok(())
}

/// Its dual has a row that an objective of 1e16 meets, through a price that is left over from rounding.
#[test]
fn a_huge_answer_to_a_dual_is_checked_as_stated() -> Result<(), Error> {
    let m = model! {
        var x[2] in -2..=2;
        set U = { u[2] in -1..=1 | norm1(u) <= 1.5 };
        forall u in U {
            exists y[2](u) in -2..=2;
            minimize 3 * x[0] + 3 * x[1] - 2 * y[0] + norm1([u[0] + 0.5 * y[0] + 3 * y[1] + 1, 3 * x[0] - 1]) - 1;
            -x[0] - x[1] - u[0] + y[0] + y[1] <= 1.5;
            -x[0] + 3 * x[1] + y[0] + 0.5 * y[1] <= 1;
            0.5 * x[0] - x[1] + 3 * u[0] - y[0] <= 1.5;
            -2 * x[0] + x[1] + u[0] - u[1] + 3 * y[0] - 2 * y[1] <= 2;
        }
    }?;
    // Within the bounds no objective passes 40.
    let solved = m.dualize()?.solve_with(Options::new().threads(1)).map(|solution| solution.objective());
    assert!(!solved.as_ref().is_ok_and(|&objective| objective > 40.0), "{solved:?}");
    Ok(())
}
