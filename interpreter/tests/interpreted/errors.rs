//! Each error lies on the text at fault.

use hedgerow_interpreter::{Problem, interpret};

/// The line, the text under the problem, and the message.
fn located(source: &str, problem: &Problem) -> (usize, String, String) {
    let line = source.lines().nth(problem.start.line - 1).unwrap();
    let under = line.chars().take(problem.end.column - 1).skip(problem.start.column - 1).collect();
    (problem.start.line, under, problem.message.clone())
}

#[track_caller]
fn refused(source: &str, line: usize, under: &str, words: &str) {
    let problems = interpret(source).unwrap_err();
    let found = located(source, &problems[0]);
    assert_eq!((found.0, found.1.as_str(), problems.len()), (line, under, 1), "{problems:?}");
    assert!(found.2.contains(words), "{}", found.2);
}

#[test]
fn in_reading() {
    refused("var x;\nminimize (x;", 2, "(", "never closed");
    refused("var x;\n/* é */ x ≤ 1;", 2, "≤", "write `<=`");
    refused("let a = [1, 2 3];\nvar x;", 1, "3", "expected `,`");
    refused("var x;\nx < 1;", 2, "<", "is strict");
    refused("var x[2];\nx[1 +] <= 1;", 2, "+", "");
    refused("model! { var x; }?;\nlet y = 1;", 2, "let y = 1;", "nothing may follow");
}

#[test]
fn in_checking_all_are_reported_in_order() {
    let source = "let a = b;\nvar x;\nforall u in 0..=1 { exists y(u); }\ny <= 1;\n  x * x * x <= 1;";
    let found = Vec::from_iter(interpret(source).unwrap_err().iter().map(|problem| located(source, problem)));
    let places = Vec::from_iter(found.iter().map(|(line, under, _)| (*line, under.as_str())));
    assert_eq!(places, [(1, "b"), (4, "y"), (5, "x * x * x")]);
    assert_eq!(interpret(source).unwrap_err()[2].to_string().split(' ').next(), Some("5:3:"));
}

#[test]
fn in_the_rust() {
    refused("let cost = 1;\nvar x;\nminimize cots * x;", 3, "cots", "write `cost`");
    refused("let a = [1, 2];\nlet b = 1 + a[2];", 2, "a[2]", "whose length is 2");
    refused("let (a, b) = (1, 2, 3);", 1, "(a, b)", "does not fit");
    refused("var x[2.5];", 1, "2.5", "expected an integer");
    refused("var x;\nx <= { 1 / (i - 1) } for i in 0..3;", 2, "1 / (i - 1)", "where i = 1");
    refused("let n = 9223372036854775807;\nlet m = n + 1;", 2, "n + 1", "overflows");
    refused("let name = \"a\";\nvar x <= name;", 2, "name", "found a string");
    refused("var x[k in [0.5]];", 1, "[0.5]", "expected a key");
    refused("var x;\nforall u in Set::budget(2) { x >= 1; }", 2, "Set::budget(2)", "`budget(n, budget)`");
    refused("var x;\nforall u ~ Set::simplex(2) { x >= 1; }", 2, "Set::simplex(2)", "an `Ambiguity`");
}

#[test]
fn in_stating() {
    let source = "let c = [[1, 2], [3, 4]];\nvar x[3];\nsum(c[i][j] * x[j] for j in 0..3) <= 1 for i in 0..2;";
    refused(source, 3, "c[i][j]", "the index [2] is out of range for `c[i]`");
    refused(source, 3, "c[i][j]", "where i = 0, j = 2");
    refused("var x[3];\nminimize 1 + dot([1, 2], x);", 2, "dot([1, 2], x)", "sizes disagree");
    refused("var x[3];\nx <= [1, 2];", 2, "x <= [1, 2]", "sizes disagree");
    refused("var x[3];\nx[t - 1] <= 1 for t in 0..3;", 2, "x[t - 1]", "[-1]");
    refused("var x[k in [1, 1]];", 1, "var x[k in [1, 1]]", "given twice");
}

#[test]
fn at_the_end() {
    let source = "var x;\nx >= 0;\nforall u in 2..=1 { x >= u; }";
    refused(source, 3, "forall u in 2..=1", "");
}
