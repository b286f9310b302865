//! Errors while a model is stated name their cause and place.

use std::collections::HashMap;

use hedgerow::prelude::*;

#[track_caller]
pub fn refused<T>(result: Result<T, Error>, kind: ErrorKind, mentions: &[&str]) {
    let error = result.err().expect("an error");
    assert_eq!(error.kind(), kind, "{error}");
    for word in mentions {
        assert!(error.to_string().contains(word), "`{word}` is missing from: {error}");
    }
}

#[test]
fn a_message_has_the_value_the_statement_the_line_and_the_loop_indices() {
    let cost = [[1.0, 2.0], [3.0, f64::NAN]];
    let line = line!() + 4;
    let result = model! {
        var x[2];
        for (i, name) in ["a", "b"].into_iter().enumerate() {
            sum(cost[i][j] * x[j] for j in 0..2) <= name.len();
        }
    };
    let expected = format!(
        "`cost[i][j]` is NaN\n  in `sum(cost[i][j] * x[j] for j in 0..2) <= name.len()` at {}:{line}\n  \
         where (i, name) = (1, \"b\"), j = 1",
        file!()
    );
    assert_eq!(result.unwrap_err().to_string(), expected);
}

#[test]
fn shapes_must_agree() {
    let (short, ragged, cube) = (vec![1.0, 2.0], vec![vec![1.0; 3], vec![1.0; 2]], [[[1.0]]]);
    refused(model! { var x[3]; x <= short; }, ErrorKind::Shape, &["short", "vector of 2", "vector of 3"]);
    refused(model! { var x[3] >= short; }, ErrorKind::Shape, &["bound", "2", "3"]);
    refused(model! { var x[3]; ragged * x <= 1; }, ErrorKind::Shape, &["`ragged`", "row 1"]);
    refused(model! { var x[2]; short * x <= 1; }, ErrorKind::Shape, &["dot"]);
    refused(model! { var x[3]; minimize dot(short, x); }, ErrorKind::Shape, &["`dot`"]);
    refused(model! { var x; minimize x * short; }, ErrorKind::Shape, &["objective", "scalar"]);
    refused(model! { var x; x <= cube; }, ErrorKind::Shape, &["three dimensions"]);
    refused(model! { var x[2]; minimize quad_form(x, short); }, ErrorKind::Shape, &["square"]);
    refused(model! { var x; x >= max(x for _ in 2..short.len()); }, ErrorKind::Shape, &["nothing"]);
    refused(model! { var x[-1]; }, ErrorKind::Shape, &["-1"]);
}

#[test]
fn indices_and_keys_are_checked() {
    let (short, toll) = (vec![1.0, 2.0], HashMap::from([("a", 1.0)]));
    refused(model! { var x[3]; x[i + 1] >= 0 for i in 0..3; }, ErrorKind::Index, &["[3]", "`x`", "i = 2"]);
    refused(model! { var x[3]; x[i] >= short[i] for i in 0..3; }, ErrorKind::Index, &["[2]", "`short`"]);
    refused(model! { var x[3]; x[t] >= x[t - 1] for t in 0..short.len(); }, ErrorKind::Index, &["[-1]", "t = 0"]);
    refused(model! { var x; x >= short[t - 1] for t in 0..short.len(); }, ErrorKind::Index, &["[-1]", "`short`"]);
    refused(model! { var x[3]; sum(x[2..5]) <= 1; }, ErrorKind::Index, &["2..5"]);
    refused(model! { var x; x <= toll["b"]; }, ErrorKind::Index, &["`toll`", "\"b\""]);
    refused(model! { var x[k in ["a"], t in 1..3]; x["a", 3] <= 1; }, ErrorKind::Index, &["[\"a\", 3]"]);
    refused(model! { var x[k in ["a", "a"]]; }, ErrorKind::Data, &["\"a\"", "twice"]);
}

#[test]
fn numbers_must_be_usable() {
    let (price, huge) = ([1.0, f64::NAN], [1.0, f64::INFINITY]);
    refused(model! { var x[2]; minimize dot(price, x); }, ErrorKind::Data, &["`price[1]` is NaN"]);
    refused(model! { var x[2]; dot(huge, x) <= 1; }, ErrorKind::Data, &["`x[1]`", "`huge[1]` is inf"]);
    refused(model! { var x[2]; x >= huge; }, ErrorKind::Data, &["`huge[1]` is inf"]);
    refused(model! { var x[2] >= huge; }, ErrorKind::Data, &["lower bound of `x[1]`"]);
    refused(model! { var x; x <= huge[1] - huge[1]; }, ErrorKind::Data, &["huge[1]"]);
    refused(model! { var x; x / (huge[0] - 1) <= 1; }, ErrorKind::Data, &["division by zero"]);
    refused(model! { var x; x <= sqrt(-1); }, ErrorKind::Data, &["`sqrt`", "-1"]);
    refused(model! { var x[2]; norm(x, 0.5) <= 1; }, ErrorKind::Data, &["0.5"]);
    refused(model! { var x; for _ in 0..2 { minimize x; } }, ErrorKind::Data, &["second objective"]);
}

#[test]
fn an_empty_set_is_an_error() {
    refused(model! { set U = { u[2] | u >= 1; sum(u) <= 1 }; forall u in U {} }, ErrorKind::EmptySet, &["`U`"]);
    refused(model! { set U = { u | 2 <= u <= 1 }; forall u in U {} }, ErrorKind::EmptySet, &["`U`"]);
    refused(model! { set U = { u: integer | 0.2 <= u <= 0.8 }; forall u in U {} }, ErrorKind::EmptySet, &["`U`"]);
    refused(model! { forall u in 2..=1 {} }, ErrorKind::EmptySet, &["2..=1"]);
    refused(model! { forall u in Set::ball(2, 2.0, -1.0) {} }, ErrorKind::EmptySet, &["ball"]);
    refused(model! { forall u in Set::hull([0.0; 0]) {} }, ErrorKind::EmptySet, &["hull"]);
}

#[test]
fn a_bad_set_fails_where_it_is_used() {
    let set = Set::boxed([0.0; 2], [1.0; 3]).product(&Set::simplex(2));
    refused(model! { forall u in set {} }, ErrorKind::Shape, &["Set::boxed", "stating_errors.rs", "forall u in set"]);
    let set = Set::simplex(2).intersection(&Set::simplex(3));
    refused(model! { forall u in set {} }, ErrorKind::Shape, &["intersection"]);
}

#[test]
fn sizes_are_refused_before_memory_is_taken() {
    let (n, large) = (usize::MAX, 100_000);
    refused(model! { var x[n]; }, ErrorKind::TooLarge, &["`x`"]);
    refused(model! { var x[n, n]; }, ErrorKind::TooLarge, &["`x`"]);
    refused(model! { var x[n, 0]; }, ErrorKind::TooLarge, &["`x`"]);
    refused(model! { var x[large, large, large]; }, ErrorKind::TooLarge, &[]);
    refused(model! { var x[t in 1..=n]; }, ErrorKind::TooLarge, &[]);
    refused(model! { var x[large]; minimize sum(x) * sum(x); }, ErrorKind::TooLarge, &["product"]);
    refused(model! { forall u in Set::ball(n, 2.0, 1.0) {} }, ErrorKind::TooLarge, &[]);
}

#[test]
fn the_builder_catches_what_the_compiler_would() {
    let attempt = |body: fn(&mut Builder, Var)| {
        let mut builder = Builder::new();
        let x = builder.var(Variable::scalar("x"));
        body(&mut builder, x);
        builder.finish()
    };
    let escaped = attempt(|builder, x| {
        let u = builder.forall("u", &Set::interval(0.0, 1.0), |_, u| u);
        builder.minimize(x + u);
    });
    refused(escaped, ErrorKind::Index, &["outside its `forall`", "stating_errors.rs"]);
    let foreign = attempt(|builder, _| builder.minimize(Builder::new().var(Variable::scalar("x"))));
    refused(foreign, ErrorKind::Index, &["another model"]);
    refused(attempt(|builder, x| builder.minimize(1.0 / x)), ErrorKind::Data, &["division by an unknown"]);
    refused(
        attempt(|builder, x| _ = builder.exists(Variable::scalar("y"), [x])),
        ErrorKind::Index,
        &["outside `forall`"],
    );
    let sees_decision = attempt(|builder, x| {
        builder.forall("u", &Set::interval(0.0, 1.0), |builder, _| builder.exists(Variable::scalar("y"), [x]));
    });
    refused(sees_decision, ErrorKind::Data, &["not `x`"]);
}
