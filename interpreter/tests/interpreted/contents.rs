//! Compares all that two models hold.

use hedgerow::Model;

/// Symbols, rows, sets, statements and outline, without where they were written and the tokens that tell models apart.
fn contents(model: &Model) -> Vec<String> {
    let is_kept = |line: &&str| !["token:", "file:", "line:"].iter().any(|field| line.trim_start().starts_with(field));
    format!("{:#?}", **model).lines().filter(is_kept).map(String::from).collect()
}

#[track_caller]
pub fn assert_same(compiled: &Model, source: &str) {
    let interpreted =
        hedgerow_interpreter::interpret(source).unwrap_or_else(|problems| panic!("{problems:#?}\n{source}"));
    let (compiled, interpreted) = (contents(compiled), contents(&interpreted));
    assert!(compiled.iter().any(|line| line.contains("Outline")), "the dump no longer shows a model's contents");
    if let Some(at) = (0..compiled.len().max(interpreted.len())).find(|&at| compiled.get(at) != interpreted.get(at)) {
        let around = |lines: &[String]| lines[at.saturating_sub(12)..lines.len().min(at + 4)].join("\n");
        panic!("{source}\ncompiled:\n{}\ninterpreted:\n{}", around(&compiled), around(&interpreted));
    }
}
