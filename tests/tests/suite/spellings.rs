//! Convex models in the spellings of a textbook, at optima that calculus gives.

use std::f64::consts::{E, LN_2, SQRT_2};

use hedgerow::prelude::*;

use crate::checks::{close, optimal};
use crate::stating_errors::refused;

/// Its explanation on one line.
#[track_caller]
fn explained(model: &impl AsRef<Model>) -> String {
    model.as_ref().explain().expect("an explanation").to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn convex(model: &impl AsRef<Model>, optimum: f64) -> Solution {
    let explanation = explained(model);
    assert!(!explanation.contains("global search") && !explanation.contains("not convex"), "{explanation}");
    optimal(model, optimum)
}

#[track_caller]
fn global(model: &impl AsRef<Model>, optimum: f64, mentions: &[&str]) {
    let explanation = explained(model);
    for words in ["calls for a global search"].iter().chain(mentions) {
        assert!(explanation.contains(words), "`{words}` is missing from: {explanation}");
    }
    let solution = model.as_ref().solve().expect("an answer");
    assert!((solution.objective() - optimum).abs() <= 2e-4 * optimum.abs().max(1.0), "{solution:?}, not {optimum}");
}

const Q: [[f64; 2]; 2] = [[2.0, 1.0], [1.0, 2.0]];

#[test]
fn roots_of_sums_are_norms() -> Result<(), Error> {
    let m = model! { var x[2]; minimize sqrt(quad_form(x, Q)); sum(x) == 2; }?;
    assert!(explained(&m).contains("The root of a sum of powers is a norm") && m.parent().is_none());
    convex(&m, 6f64.sqrt());
    convex(&model! { var x[2]; minimize sqrt(quad_form(x, [[1, 1], [1, 1]])); x >= 1; }?, 2.0);
    convex(&model! { var x; minimize sqrt(1 + x^2) - x / 2; }?, 0.75f64.sqrt());
    convex(&model! { var x; minimize sqrt(x * x - 2 * x + 5); }?, 2.0);
    convex(&model! { var x; var y; minimize sqrt((x - 3)^2 + (y - 4)^2); x + y <= 0; }?, 7.0 / SQRT_2);
    convex(&model! { var x[2]; minimize sum(abs(x)^3)^(1 / 3); sum(x) == 2; }?, 2f64.cbrt());
    convex(&model! { var x[2]; minimize quad_form(x, Q)^1.5; sum(x) == 2; }?, 6f64.powf(1.5));
    global(&model! { var x in 1..=3; minimize sqrt(x^2 - 1) - x; }?, -1.0, &["sqrt"]);
    Ok(())
}

#[test]
fn logarithms_of_exponentials_and_entropies() -> Result<(), Error> {
    convex(&model! { var x; minimize log(1 + exp(x)) - x / 2; }?, LN_2);
    convex(&model! { var x[3]; minimize log(sum(2 * exp(x))); sum(x) == 3; }?, 1.0 + 6f64.ln());
    convex(&model! { var x; maximize log(1 / (1 + exp(-x))) - x / 2; }?, -LN_2);
    convex(&model! { var x; maximize log(exp(x) / (1 + exp(x))) - x / 2; }?, -LN_2);
    convex(&model! { var x >= 0; var y >= 0; maximize log(x * sqrt(y)); x + y <= 3; }?, LN_2);
    convex(&model! { var x; minimize x * log(x); }?, -1.0 / E);
    convex(&model! { var p in 0..=1; minimize p * log(p) + (1 - p) * log(1 - p); }?, -LN_2);
    convex(&model! { var x; minimize x * log(x / 3); }?, -3.0 / E);
    convex(&model! { var x; minimize (x - 1) * log(x); }?, 0.0);
    convex(&model! { var x; var y in 0..=2; minimize x * log(x / y); }?, -2.0 / E);
    convex(&model! { var x; var y <= 2; minimize x * log(x) - x * log(y); }?, -2.0 / E);
    convex(&model! { var x in 0..=1; var y in 0..=3; maximize x * log(1 + y / x); }?, 4f64.ln());
    // The term is 0 at the edge of its domain.
    let m = model! { var p[2] >= 0; let spread = dot(p, log(p)); minimize spread + p[0]; sum(p) == 1; }?;
    close(m.fix(&m.p, [1, 0])?.solve()?.evaluate(&m.spread)?[0], 0.0);
    Ok(())
}

#[test]
fn quotients_and_products_of_powers() -> Result<(), Error> {
    convex(&model! { var x >= 3; var y >= 0; minimize x^2 / y + y; }?, 6.0);
    convex(&model! { var x >= 3; var y <= 0; maximize x^2 / y + y; }?, -6.0);
    convex(&model! { var x[2]; var y >= 0; minimize quad_form(x, Q) / y + 6 * y; sum(x) == 2; }?, 12.0);
    convex(&model! { var x >= 0; minimize (x^2 + 4) / x; }?, 4.0);
    convex(&model! { var x >= 0; maximize x / (1 + x) - x / 4; }?, 0.25);
    convex(&model! { var x >= 0; var y >= 0; maximize sqrt(x * y); x + 4 * y <= 8; }?, 2.0);
    convex(&model! { var x; var y; maximize x^0.25 * y^0.5; x + y <= 3; }?, SQRT_2);
    convex(&model! { var x >= 0; var y >= 0; minimize 1 / (x * y) + x + y; }?, 3.0);
    convex(&model! { var x; minimize x * sqrt(x) - 3 * x; }?, -4.0);
    convex(&model! { var x >= 4; var y >= 0; minimize x^1.5 / sqrt(y) + y / 2; }?, 6.0);
    convex(&model! { var x; var y; minimize exp(x) * exp(y) + 1 / exp(x + y); }?, 2.0);
    // The product keeps the domain of its factors.
    global(&model! { var x in -1..=1; minimize sqrt(x) * sqrt(x); }?, 0.0, &[]);
    Ok(())
}

#[test]
fn quadratic_rows_of_known_sign_are_cones() -> Result<(), Error> {
    let m = model! { var x; var y >= 0; var z; minimize y + 4 * z; cone: x^2 <= y * z; z >= 0; least: x >= 2; }?;
    assert!(explained(&m).contains("quadratic rows as cones (exact)"));
    let solution = convex(&m, 8.0);
    close(solution.dual(&m.least)?[0], 4.0);
    refused(solution.dual(&m.cone), ErrorKind::Unsupported, &["convex form"]);
    convex(&model! { var y <= 0; var z <= 0; maximize y + z; y * z >= 4; }?, -4.0);
    convex(&model! { var y >= 0; var z >= 0; minimize y + z; (y + 1) * (z + 2) >= 9; }?, 3.0);
    convex(&model! { var x[2]; var t >= 0; minimize t; quad_form(x, Q) <= t^2; sum(x) == 2; }?, 6f64.sqrt());
    convex(&model! { var x; var t >= -1; minimize t; (x - 3)^2 + 16 <= (t + 1)^2; x <= 0; }?, 4.0);
    convex(&model! { var x >= 1; var y >= 0; var on: binary; minimize y + on; x^2 <= y * on; }?, 2.0);
    convex(&model! { var y >= 0; var z >= 0; minimize y + z; forall u in 1..=9 { y * z >= u; } }?, 6.0);
    // Both halves of the cone count where no sign picks one.
    let m = model! { var x >= 1; var y in -3..=1; var z in -3..=1; minimize y + z; x^2 <= y * z; }?;
    global(&m, -6.0, &["convex where `z >= 0`"]);
    global(&model! { var y in -5..=0; var z in 0..=5; minimize z - y; y * z <= -4; y * z >= -9; }?, 4.0, &[]);
    Ok(())
}

#[test]
fn a_variable_that_an_equality_defines_is_put_in() -> Result<(), Error> {
    let m = model! { var x[2]; var risk >= 0; minimize sqrt(risk); risk == quad_form(x, Q); whole: sum(x) == 2; }?;
    assert!(explained(&m).contains("definitions put in (exact)"));
    let solution = convex(&m, 6f64.sqrt());
    close(solution.value(&m.risk), 6.0);
    close(solution.dual(&m.whole)?[0], 1.5f64.sqrt());
    let m = model! { var x; var cost; var total <= 9; minimize total; cost == (x - 1)^2; total == cost + 2 * x; }?;
    close(convex(&m, 1.0).value(&m.cost), 1.0);
    convex(&model! { var x; var area <= 4; maximize x; area == x^2; }?, 2.0);
    let m = model! {
        var x;
        forall d in 1..=3 { exists y(d); exists loss(d) >= 0; minimize x + loss; loss == y^2; x + y >= d; }
    }?;
    let solution = convex(&m, 2.75);
    close(solution.policy(&m.loss).at(&3.0)?, solution.policy(&m.y).at(&3.0)?.powi(2));
    // A lower bound on a square is no convex row, and a logarithm that nothing uses still has its domain.
    global(&model! { var x in -1..=3; var area >= 4; minimize x; area == x^2; }?, 2.0, &["`>=` for `==`"]);
    global(&model! { var x in -1..=3; var root; minimize x; root == sqrt(x); }?, 0.0, &[]);
    Ok(())
}

#[test]
fn sets_and_recourse_are_read_alike() -> Result<(), Error> {
    let m = model! { set U = { u[2] | sqrt(quad_form(u - [1, 2], Q)) <= 1 }; forall u in U { minimize sum(u); } }?;
    convex(&m, 3.0 + (2.0f64 / 3.0).sqrt());
    let m = model! { set U = { u[2] in 0..=5 | u[0] * u[1] >= 4 }; forall u in U { maximize sum(u); } }?;
    convex(&m, 4.0);
    let radius = 0.75 * 1.5f64.ln() + 0.25 * 0.5f64.ln();
    let m = model! { set P = { p[2] | sum(p) == 1; dot(p, log(2 * p)) <= radius }; forall p in P { minimize p[0]; } }?;
    convex(&m, 0.75);
    let m = model! { forall d in 1..=3 { exists y(d) >= 0; exists z(d) >= 0; minimize y + z; d^2 <= y * z; } }?;
    convex(&m, 6.0);
    close(m.with_rule(Rule::Static)?.solve()?.objective(), 6.0);
    convex(&model! { forall d in 1..=3 { exists y(d) >= 0; minimize d^2 / y + y; } }?, 6.0);
    convex(&model! { var x; forall u in 1..=2 { minimize u * x * log(x); } }?, -1.0 / E);
    Ok(())
}

#[test]
fn the_explanation_names_the_term_and_a_convex_spelling() -> Result<(), Error> {
    let m = model! { var x >= 0; var y >= 0; maximize x * y; x + y <= 2; }?;
    global(&m, 1.0, &["`-x * y`", "`geo_mean([x, y])`"]);
    global(&model! { var x in -1..=2; minimize x^3 - 3 * x; }?, -2.0, &["`x^3`", "convex where `x >= 0`"]);
    let m = model! { var x in 1..=2; var y in 1..=2; forall u in 0..=1 { minimize u - exp(x) + y; } }?;
    global(&m, 2.0 - E * E, &["`exp(x)` is convex, where a concave term is needed"]);
    Ok(())
}

#[test]
fn a_cone_is_exported_as_written_or_as_a_cone() -> Result<(), Error> {
    let m = model! { var x >= 2; var y >= 0; var z >= 0; minimize y + 4 * z + sqrt(x^2 + 5); x^2 <= y * z; }?;
    let quadratic = model! { var x >= 2; var y >= 0; var z >= 0; minimize y + 4 * z; x^2 <= y * z; }?;
    optimal(&crate::forms::read_back(&m, "cbf")?, 11.0);
    convex(&crate::forms::read_back(&quadratic, "lp")?, 8.0);
    Ok(())
}
