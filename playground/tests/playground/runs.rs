//! What the page is told, as the JSON that it reads.

use std::sync::mpsc;

use hedgerow_playground::{LESSONS, PASSES, respond};
use serde_json::{Value, json};

/// The best rule is `y = |u|`, which costs 1. An affine rule is no better than `y = 1`, which costs 2.
const DIAMOND: &str =
    "set U = { u[2] | norm1(u) <= 1 }; forall u in U { exists y[2](u); minimize sum(y); -y <= u <= y; }";

fn news(request: Value) -> Vec<Value> {
    let (sender, receiver) = mpsc::channel();
    respond(&serde_json::from_value(request).unwrap(), move |event| _ = sender.send(json!(event)));
    receiver.try_iter().filter(|event| event["kind"] != "progressed").collect()
}

fn solved(source: &str, passes: &[&str]) -> Vec<Value> {
    news(json!({ "task": "solve", "source": source, "passes": passes }))
}

#[track_caller]
fn objective(source: &str, passes: &[&str]) -> f64 {
    let told = solved(source, passes);
    let answer = told.iter().find(|event| event["kind"] == "solved").unwrap_or_else(|| panic!("{passes:?}: {told:?}"));
    answer["figures"][1][1].as_str().unwrap().parse().unwrap()
}

#[test]
fn each_pass_gives_the_optimum_that_it_should() {
    // The vertices of the two boxes give 1, -1, -1 and 1, and the relaxation of one product is exact.
    let bilinear = "var x in -1..=1; var y in -1..=1; minimize x * y;";
    let sampled = "var x; forall z ~ Ambiguity::samples([1, 2, 6]) { minimize x; expect(z) <= x; }";
    // Each half of the interval has its own `y`, which misses by a quarter of its width at most.
    let halves = "var miss; minimize miss; forall u in 0..=4 { exists y(u); -miss <= y - u <= miss; }";
    let cases: [(&str, &[&str], f64); 12] = [
        (DIAMOND, &[], 1.0),
        (DIAMOND, &["static"], 2.0),
        (DIAMOND, &["affine", "counterpart"], 2.0),
        (DIAMOND, &["piecewise"], 1.0),
        (DIAMOND, &["eliminate"], 1.0),
        (DIAMOND, &["eliminate-all", "counterpart"], 1.0),
        (DIAMOND, &["dualize"], 1.0),
        (DIAMOND, &["vertices"], 1.0),
        (halves, &["partition", "static"], 1.0),
        (sampled, &["robust"], 3.0),
        (bilinear, &["two-stage"], -1.0),
        (bilinear, &["relax"], -1.0),
    ];
    for (source, passes, optimum) in cases {
        assert!((objective(source, passes) - optimum).abs() < 1e-3, "{passes:?}");
    }
    assert!(PASSES.iter().all(|pass| cases.iter().any(|case| case.1.contains(&pass.name))));
}

#[test]
fn every_lesson_reaches_its_report() {
    let listed = &news(json!({ "task": "list" }))[0];
    assert_eq!(listed["lessons"].as_array().unwrap().len(), LESSONS.len());
    for lesson in listed["lessons"].as_array().unwrap() {
        let told = news(json!({ "task": "solve", "source": lesson["source"], "passes": lesson["passes"] }));
        let kinds = Vec::from_iter(told.iter().map(|event| event["kind"].as_str().unwrap()));
        // A lesson may show that a rule has no solution.
        let is_infeasible = json!(told.last()).to_string().contains("no decisions meet");
        let ending: &[&str] = if is_infeasible { &["failed"] } else { &["solved", "reported"] };
        assert_eq!(kinds, [&["checked", "derived", "explained"], ending].concat(), "{}", lesson["title"]);
    }
}

#[test]
fn the_manual_shows_the_model_of_the_readme() {
    let block =
        |page: &'static str, start: &str, end: &str| page.split(start).nth(1).unwrap().split(end).next().unwrap();
    let shown = block(include_str!("../../../docs/playground.md"), "```text\n", "```");
    let program = block(include_str!("../../../README.md"), "Error> {\n", "}?;").to_owned() + "}";
    assert_eq!(objective(shown, &["affine", "counterpart"]), objective(&program, &["affine"]));
}

#[test]
fn a_run_ends_at_what_goes_wrong() {
    let told = solved("var x;\nx < 1;", &[]);
    assert_eq!((told.len(), &told[0]["problems"][0]["start"]), (1, &json!([2, 3])));
    for (passes, position) in [(&["counterpart"][..], 0), (&["affine", "unheard-of"], 1), (&["robust"; 40], 32)] {
        let last = solved(DIAMOND, passes).pop().unwrap();
        assert_eq!((&last["kind"], &last["position"]), (&json!("refused"), &json!(position)));
    }
    let last = solved("var x; x >= 1; x <= 0;", &[]).pop().unwrap();
    assert_eq!((&last["kind"], &last["part"]), (&json!("failed"), &json!("answer")));
}
