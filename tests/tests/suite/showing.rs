//! Printed forms, reports, files and stored answers. `UPDATE_EXPECT=1` renews the snapshots, which `tests/latex.sh`
//! compiles.

use expect_test::expect_file;
use hedgerow::prelude::*;

use crate::stating_errors::refused;

fn lot_sizing(n: usize) -> Result<Model, Error> {
    let (capacity, peak, budget) = (20.0, 20.0, 20.0 * (n as f64).sqrt());
    let cost = vec![10.0; n];
    let distance: Vec<Vec<usize>> = (0..n).map(|i| (0..n).map(|j| i.abs_diff(j)).collect()).collect();
    let m = model! {
        var stock[n] in 0..=capacity;
        set Demand = { d[n] | 0 <= d <= peak; sum(d) <= budget };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize dot(cost, stock) + dot(distance, ship);
            balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;
    Ok(m.into_model())
}

fn small() -> Result<Model, Error> {
    let m = model! {
        var x >= 0;
        set Disc = { u[2] | norm2(u) <= 1 };
        forall u in Disc {
            exists y(u);
            minimize x + 2 * y;
            sign: y >= 0;
            cover: x + y >= 3 * u[0] + 4 * u[1];
        }
    }?;
    Ok(m.into_model())
}

const HOSTILE: [&str; 2] = ["</svg><script>alert(1)</script>", "\\input{x} $ & % # _ ^ ~ ]"];

fn every_form() -> Result<Model, Error> {
    let (periods, alpha, price_list, limit) = (3, 0.5, [1.0, 2.0], Some(4));
    let m = model! {
        var x[2] in -1..=1;
        var open[t in 1..=periods, name in HOSTILE if t > 1]: binary;
        var k: integer >= 0;
        let gain = dot(price_list, x) / (1 + alpha) - 1e-6 * k;
        maximize gain - max(abs(x[i]) for i in 0..2) - 2 * sum_squares(x - 1);
        norm(x, 3) + log_sum_exp(x) + quad_over_lin(x, k) + pos(-k)^2 <= sqrt(k) + log(k + 1);
        quad_form(x, [[1, 0], [0, 1]]) + sum(hadamard(price_list, x)) <= price_list.len() * f64::from(2_u8);
        set Mix = { p[2] >= 0 | exists w: binary; sum(p) == 1; sum(kl_div(p, 1 / 2)) <= alpha * w };
        forall p in Mix, v in 0..=alpha {
            exists y[t in 0..2](p[..t], v) <= t;
            for t in 0..2 {
                if t == 0 { y[t] >= -(x[t] - v); } else { 0 <= sum(y[s] for s in 0..=t if s != 3) <= 2; }
            }
        }
        if let Some(limit) = limit {
            sum(open[2.., ..]) + open[2, "\\input{x} $ & % # _ ^ ~ ]"] <= limit;
        }
    }?;
    Ok(m.into_model())
}

/// Without line numbers, which move.
fn steady(text: &str) -> String {
    let strip = |text: String, mark: &str| {
        text.split(mark).map(|part| part.trim_start_matches(char::is_numeric)).collect::<Vec<_>>().join(mark)
    };
    ["showing.rs:", "line"].into_iter().fold(text.into(), strip) + "\n"
}

#[track_caller]
fn snapshot(name: &str, text: impl ToString, latex: String) {
    expect_file![format!("../snapshots/{name}.txt")].assert_eq(&steady(&text.to_string()));
    expect_file![format!("../snapshots/{name}.tex")].assert_eq(&steady(&latex));
}

#[test]
fn a_stated_model_prints_as_written_whatever_its_size() -> Result<(), Error> {
    let (model, forms) = (lot_sizing(100)?, every_form()?);
    snapshot("lot_sizing", &model, model.to_latex());
    snapshot("every_form", &forms, forms.to_latex());
    snapshot("every_form_expanded", forms.expanded(), forms.expanded().to_latex());
    assert!(model.expanded().to_string().lines().count() < 40);
    assert!(model.expanded().in_full().to_string().contains("balance[99]:"));
    Ok(())
}

#[test]
fn matrices_blocks_and_scenarios_print() -> Result<(), Error> {
    let m = model! {
        var s[2, 2]: symmetric;
        var v[2] >= 1;
        let spread = sqrt(quad_form(v, [[2, 1], [1, 2]]));
        0 << s << diag(v) + outer(v, [0, 0]);
        lambda_max(s) + spread <= geo_mean(v) + log_det(s) + lambda_min(s) + 9;
        set Cone = { z[2], r in 1..=2 | norm2(z) <= r };
        forall (z, r) in Cone {
            exists y[2](z, r);
            minimize trace(s) + at(sum(y), z = 0, r = 1);
            cumsum(y) >= z + v / r;
        }
    }?;
    snapshot("later_forms", &m, m.to_latex());
    snapshot("later_forms_expanded", m.expanded(), m.expanded().to_latex());
    let m = model! { var x >= 1; var y >= 0; var t; minimize t + y; t == x * log(x); x * y >= 1; }?;
    let explanation = m.explain()?;
    snapshot("convex_form", &explanation, explanation.to_latex());
    Ok(())
}

#[test]
fn a_large_derived_model_prints_in_its_own_names() -> Result<(), Error> {
    let affine = lot_sizing(22)?.with_rule(Rule::Affine)?;
    let (counterpart, dual) = (affine.counterpart()?, lot_sizing(22)?.dualize()?);
    assert!(counterpart.size().constraints > 10_000);
    snapshot("affine", &affine, affine.to_latex());
    snapshot("counterpart", &counterpart, counterpart.to_latex());
    snapshot("dual", &dual, dual.to_latex());
    Ok(())
}

#[test]
fn an_explanation_shows_each_step_and_its_working() -> Result<(), Error> {
    let explanation = small()?.with_rule(Rule::Affine)?.explain()?;
    snapshot("explanation", &explanation, explanation.to_latex());
    let model = small()?;
    let pieces = model.partition_by(&model.parameter("u")?, [([1.0, 0.0], 0.0)])?;
    snapshot("partition", &pieces, pieces.to_latex());
    Ok(())
}

#[test]
fn a_solution_and_its_rule_print() -> Result<(), Error> {
    let m = model! {
        var x[2, 2] in 1..=2;
        var flow[road in ["a", "b"]] >= 0.5;
        forall u in 1..=3 {
            exists y(u) in 0..=9;
            minimize sum(x) + sum(flow) + y;
            y + 2 * u == 7;
        }
    }?;
    let solution = m.with_rule(Rule::Affine)?.solve()?;
    let expected = "status     optimal for the restriction by affine rule\nobjective  10\nbound      10\ngap        0.00%\n\
                    x = [\n    [1, 1],\n    [1, 1]\n]\nflow = [\n    \"a\": 0.5,\n    \"b\": 0.5\n]";
    assert_eq!(solution.to_string(), expected);
    assert_eq!(solution.policy(&m.y).to_string(), "y = -2 * u + 7");
    Ok(())
}

#[test]
fn a_report_is_self_contained_and_keeps_names_as_text() -> Result<(), Error> {
    let m = model! {
        var x[name in HOSTILE] >= 0;
        set U = { u[name in HOSTILE] in 0..=1 | sum(u) <= 1.5 };
        forall u in U {
            exists y[name in HOSTILE](u) >= 0;
            minimize sum(x) + 1.2 * sum(y);
            x + y >= u;
        }
    }?;
    let page = m.solve()?.report()?.titled(HOSTILE[0]).to_html();
    assert_eq!(
        [page.matches("<svg").count(), page.matches("</svg>").count()],
        [6, 6],
        "bounds, set, costs, and the policy, the best recourse and the loss"
    );
    for forbidden in ["<script", "src=", "href=", "url(", "There is no plot"] {
        assert!(!page.contains(forbidden), "{forbidden}");
    }
    assert!(page.contains("&lt;script&gt;alert(1)"));
    Ok(())
}

#[test]
fn files_hold_the_model() -> Result<(), Error> {
    let m = model! {
        var x[2] in -1..=4;
        var whole: integer;
        maximize 3 * x[0] - x[1]^2 + 5;
        cap: x[0] + 2 * whole <= 4;
        link: x[0] - x[1] == 1;
    }?;
    for format in ["lp", "mps", "cbf"] {
        let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("small.{format}"));
        m.write(&path)?;
        expect_file![format!("../snapshots/small.{format}")].assert_eq(&std::fs::read_to_string(path).unwrap());
    }
    Ok(())
}

#[test]
fn a_file_that_cannot_be_written_is_refused_with_advice() -> Result<(), Error> {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (path, missing) = (folder.join("refused"), folder.join("no such folder/file"));
    let (adjustable, product) = (small()?, model! { var x; var y; x * y <= 1; }?);
    let fixed = adjustable.with_rule(Rule::Affine)?;
    refused(adjustable.write(path.with_extension("lp")), ErrorKind::Unsupported, &["`y`", "with_rule"]);
    refused(fixed.write(path.with_extension("lp")), ErrorKind::Unsupported, &["counterpart"]);
    refused(fixed.counterpart()?.write(path.with_extension("mps")), ErrorKind::Unsupported, &[".cbf"]);
    refused(product.write(path.with_extension("cbf")), ErrorKind::Unsupported, &["x * y", ".lp"]);
    refused(product.write(path.with_extension("txt")), ErrorKind::Unsupported, &[".lp", ".mps", ".cbf"]);
    refused(product.write(missing.with_extension("lp")), ErrorKind::Io, &["no such folder"]);
    refused(adjustable.solve()?.report()?.save(missing), ErrorKind::Io, &["no such folder"]);
    assert!(["lp", "mps", "cbf", "txt"].iter().all(|end| !path.with_extension(end).exists()));
    Ok(())
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_rule_decides_as_the_policy_does() -> Result<(), Box<dyn std::error::Error>> {
    use hedgerow::{SavedRule, SavedSolution};

    let model = lot_sizing(2)?;
    let (stock, ship) = (model.var::<Vector>("stock")?, model.recourse::<Vector>("ship")?);
    let pieces = model.partition(3)?.with_rule(Rule::Affine)?;
    for restricted in
        [model.with_rule(Rule::Affine)?, model.with_rule(Rule::Piecewise)?, model.eliminate_all()?, pieces]
    {
        let solution = restricted.solve()?;
        let saved: SavedSolution = serde_json::from_str(&serde_json::to_string(&solution)?)?;
        assert_eq!(
            (saved.objective, &saved.decisions["stock"].values[..]),
            (solution.objective(), solution.value(&stock).as_slice())
        );
        for demand in [[0.0, 20.0], [20.0, 8.0], [3.0, 11.0]] {
            let (stored, live) = (saved.rules["ship"].at(&demand)?, solution.policy(&ship).at(&demand)?);
            assert!(stored.iter().zip(&live).all(|(a, b)| (a - b).abs() < 1e-9), "{stored:?} {live}");
        }
    }
    let exact = model.solve_with(Options::new().method(Method::Ccg))?;
    refused(exact.policy(&ship).saved(), ErrorKind::Unsupported, &["with_rule"]);

    let stored = r#"{"format": 1, "parameters": ["u"], "elements": ["y"], "outputs": [1], "steps": [{"sum": [[7, []], [-2, [0]]]}]}"#;
    let rule: SavedRule = serde_json::from_str(stored)?;
    assert_eq!(rule.at(&[3.0])?, [1.0]);
    assert_eq!(rule.at(&3.0)?, rule.at(&hedgerow::nalgebra::DVector::repeat(1, 3.0))?);
    refused(rule.at(&[]), ErrorKind::Shape, &["needs 1"]);
    refused(
        serde_json::from_str::<SavedRule>(&stored.replace("[0]", "[1]"))?.at(&[3.0]),
        ErrorKind::Data,
        &["malformed"],
    );
    let newer = serde_json::from_str::<SavedRule>(&stored.replace(": 1,", ": 2,"));
    assert!(newer.is_err_and(|error| error.to_string().contains("not format 2")));
    Ok(())
}

#[test]
fn every_function_and_any_rust_prints_as_written() -> Result<(), Error> {
    let prices = std::collections::HashMap::from([("3:ø", 2.0)]);
    let m = model! {
        var x[2] in 1..=2;
        var t in 1..=2;
        sum(x) + dot(x, x) + sum(hadamard(x, x)) + sum(transpose(x)) + quad_form(x, [[1, 0], [0, 1]]) <= 9;
        abs(t) + pos(t) + max(x) - min(x) + norm1(x) + norm2(x) + norm_inf(x) + norm(x, 3) - sqrt(t) <= 9;
        sum_squares(x) + quad_over_lin(x, t) + exp(t) - log(t) + log_sum_exp(x) - entropy(t) + kl_div(t, 2) <= 9;
        prices["3:ø"] * t / 0.3 <= 9;
    }?;
    let text = m.to_string();
    for written in [
        "sum(x) + dot(x, x) + sum(hadamard(x, x)) + sum(transpose(x)) + quad_form(x, [[1, 0], [0, 1]]) <= 9;",
        "abs(t) + pos(t) + max(x) - min(x) + norm1(x) + norm2(x) + norm_inf(x) + norm(x, 3) - sqrt(t) <= 9;",
        "sum_squares(x) + quad_over_lin(x, t) + exp(t) - log(t) + log_sum_exp(x) - entropy(t) + kl_div(t, 2) <= 9;",
        r#"prices["3:ø"] * t / 0.3 <= 9;"#,
    ] {
        assert!(text.contains(written), "{text}");
    }
    Ok(())
}
