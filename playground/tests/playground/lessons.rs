//! The lessons are the course's models.

use std::path::Path;

use hedgerow::prelude::*;
use hedgerow_playground::LESSONS;

use crate::contents::assert_same;
use crate::extract;

#[test]
#[allow(unused, clippy::all, reason = "the lines are cut from programs that do more with them")]
fn the_interpreter_and_the_macro_make_the_same_of_each() {
    use hedgerow::{Divergence, Fit};
    let compiled: Vec<Model> = include!(concat!(env!("OUT_DIR"), "/compiled.rs"));
    assert_eq!(compiled.len(), LESSONS.len());
    compiled.iter().zip(LESSONS).for_each(|(model, lesson)| assert_same(model, lesson.source));
}

#[test]
fn every_numbered_page_of_the_course_has_one() {
    let pages = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/course")).unwrap();
    let is_numbered = |page: &std::fs::DirEntry| page.file_name().to_string_lossy().starts_with(char::is_numeric);
    let texts = pages.map(Result::unwrap).filter(is_numbered).map(|page| std::fs::read_to_string(page.path()).unwrap());
    let titles = Vec::from_iter(texts.map(|text| text.lines().next().unwrap().replace("# ", "")));
    assert!(!titles.is_empty());
    for title in titles {
        let has_lesson = LESSONS.iter().any(|lesson| lesson.title.starts_with(&title));
        assert!(has_lesson, "no model was found for {title:?}; playground/build says which are taken");
    }
}

fn sources(program: &str) -> Vec<String> {
    extract::models(program).iter().map(extract::Found::source).collect()
}

#[test]
fn a_model_takes_the_lines_that_it_needs_and_their_comments() {
    let program = "
const N: usize = 2;
fn main() {
    let (unused, x) = (1, 2);
    // A unit.
    let base = 1.5;
    let cost = vec![base; N]; // for each
    for cap in [1, 2, 3] {
        let m = model! {
            var x[N] <= cap; // now
            maximize dot(cost, x);
        }?;
        m.relax();
    }
}";
    let data = "const N: usize = 2;\n// A unit.\nlet base = 1.5;\nlet cost = vec![base; N]; // for each\n";
    let rest = "let cap = 2; // one of [1, 2, 3]\n\nvar x[N] <= cap; // now\nmaximize dot(cost, x);\n";
    assert_eq!(sources(program), [format!("{data}{rest}")]);
    assert!(extract::models(program)[0].afterwards.contains("m.relax()"));
}

#[test]
fn parameters_take_the_first_call_and_loops_their_middle() {
    let program = "
fn plan(n: usize, cost: &[f64]) { model! { var x[n] >= cost[0]; } }
fn main() {
    let cost = [4.0];
    for size in 3..6 { plan(size, &cost); }
    plan(9, &cost);
    let other = |top| model! { let half = top / 2; var y <= half; };
    other(7);
}";
    let found = sources(program);
    assert_eq!(hedgerow_interpreter::interpret(&found[0]).unwrap().size().variables, 4);
    assert_eq!(found[1..], ["let top = 7;\n\nmodel! {\n    let half = top / 2; var y <= half;\n}\n"]);
}

#[test]
fn a_model_whose_data_is_not_text_is_left_out() {
    let program = "
fn draw() -> f64 { 4.0 }
fn main() {
    let first = model! { var x; }?;
    let (best, drawn) = (first.solve()?.objective(), draw());
    let mut filled = 0;
    model! { var x <= best; };
    model! { var x <= filled; };
    [1, 2].map(|top| model! { var x <= top; });
}";
    assert_eq!(sources(program), ["var x;\n"]);
}
