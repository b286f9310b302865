//! Each function's conic form, at an optimum that calculus gives, and the duals and statuses of convex models.

use std::f64::consts::{E, SQRT_2};

use hedgerow::prelude::*;

use crate::checks::{close, optimal};
use crate::stating_errors::refused;

#[test]
fn norms_and_maxima() -> Result<(), Error> {
    // The least p-norm on x + y = 2 is at (1, 1).
    for p in [1.0, 1.5, 2.0, 3.0, f64::INFINITY] {
        optimal(&model! { var x[2]; minimize norm(x, p); sum(x) == 2; }?, 2f64.powf(1.0 / p));
    }
    optimal(&model! { var x; minimize abs(x - 1) + 2 * abs(x - 4); }?, 3.0);
    optimal(&model! { var x; minimize max(2 - x, x / 2, pos(x - 5)); }?, 2.0 / 3.0);
    optimal(&model! { var x; maximize min(x, 6 - 2 * x); }?, 2.0);
    optimal(&model! { var x[2]; minimize norm2([abs(x[0]) + 1, abs(x[1]) + 1]); }?, SQRT_2);
    Ok(())
}

#[test]
fn powers() -> Result<(), Error> {
    optimal(&model! { var x; minimize x^4 - 4 * x; }?, -3.0);
    optimal(&model! { var x >= 0; minimize x^3 - 3 * x; }?, -2.0);
    optimal(&model! { var x <= 0; maximize x^3 - 3 * x; }?, 2.0);
    optimal(&model! { var x; minimize x^1.5 - 3 * x; }?, -4.0);
    optimal(&model! { var x; minimize x^1.5 + x; }?, 0.0);
    optimal(&model! { var x; maximize sqrt(x) - x; }?, 0.25);
    optimal(&model! { var x; maximize 4 * x^0.25 - x; }?, 3.0);
    optimal(&model! { var x >= 0; minimize 4 * x^-1 + x; }?, 4.0);
    optimal(&model! { var x <= 0; maximize 4 * x^-1 + x; }?, -4.0);
    optimal(&model! { var x <= 0; minimize x^-2 - 2 * x; }?, 3.0);
    optimal(&model! { var y; minimize quad_over_lin([3, 4], y) + y; }?, 10.0);
    Ok(())
}

#[test]
fn exponentials() -> Result<(), Error> {
    optimal(&model! { var x; minimize exp(x) - x; }?, 1.0);
    optimal(&model! { var x; maximize log(x) - x / 2; }?, 2f64.ln() - 1.0);
    optimal(&model! { var x[3]; minimize log_sum_exp(x); sum(x) == 3; }?, 1.0 + 3f64.ln());
    optimal(&model! { var x; maximize entropy(x); }?, 1.0 / E);
    optimal(&model! { var x; minimize kl_div(x, 2) - x; }?, 2.0 - 2.0 * E);
    optimal(&model! { var x; minimize exp(x^2 + 1); }?, E);
    Ok(())
}

#[test]
fn quadratic_forms_are_convex_however_they_are_written() -> Result<(), Error> {
    let q = [[2.0, 3.0], [-1.0, 2.0]];
    optimal(&model! { var x[2]; minimize quad_form(x, q) - 6 * sum(x); }?, -6.0);
    optimal(&model! { var x; var y; minimize (x + y)^2 - x * y - 3 * x - 3 * y; }?, -3.0);
    optimal(&model! { var x; var y; maximize x + y; x * x - 2 * x + y * y <= 1; }?, 3.0);
    optimal(&model! { var x; var y; minimize y - x; x * x <= y; }?, -0.25);
    optimal(&model! { var x[2]; maximize sum(x); sum_squares(x - 1) <= 0; }?, 2.0);
    Ok(())
}

#[test]
fn a_curvature_error_names_the_smallest_offender() {
    let m = model! { forall u in 0..=1 { exists y(u) in 0..=1; minimize exp(2 + sqrt(y + 1)) + u; } };
    refused(m.and_then(|m| m.dualize()), ErrorKind::Unsupported, &["`sqrt(y + 1)` is concave", "convex.rs"]);
    let m = model! { set Ring = { u[2] | norm2(u) >= 1 }; forall u in Ring { u[0] <= 1; } };
    refused(m, ErrorKind::Unsupported, &["norm2", "must be convex"]);
}

#[test]
fn duals_are_rates_for_every_comparison_and_sense() -> Result<(), Error> {
    let m = model! {
        var x[3];
        minimize 2 * x[0] - 3 * x[1] + 5 * x[2];
        above: x[0] >= 1;
        below: 2 * x[1] <= 4;
        equal: x[2] == 1;
        slack: x <= 9;
    }?;
    let solution = m.solve()?;
    for (label, rate) in [(&m.above, 2.0), (&m.below, -1.5), (&m.equal, 5.0), (&m.slack, 0.0)] {
        close(solution.dual(label)?[0], rate);
    }
    // The optimum is the square root of twice the right-hand side.
    let m = model! { var x[2]; maximize sum(x); round: sum_squares(x) <= 8; }?;
    close(m.solve()?.dual(&m.round)?[0], 0.25);
    let m = model! { var k: integer; maximize k; most: 2 * k <= 5; }?;
    refused(optimal(&m, 2.0).dual(&m.most), ErrorKind::Unsupported, &["integers"]);
    Ok(())
}

#[test]
fn an_infeasible_model_names_only_the_statements_that_conflict() -> Result<(), Error> {
    let m = model! { var x; var y; x + y >= 3; x - y <= 100; x <= 1; 2 * y <= 1; }?;
    let message = m.solve().err().map(|error| error.to_string()).unwrap_or_default();
    assert!(["x + y >= 3", "x <= 1", "2 * y <= 1"].iter().all(|text| message.contains(text)), "{message}");
    assert!(!message.contains("100"), "{message}");
    refused(model! { var x; var y >= 0; minimize x; x + y >= 1; }?.solve(), ErrorKind::Unbounded, &[]);
    Ok(())
}
