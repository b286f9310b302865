//! No text panics, overflows the stack, or takes long to refuse.

use std::time::{Duration, Instant};

use hedgerow_interpreter::interpret;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

#[track_caller]
fn refused(source: &str, words: &str) {
    let (start, head) = (Instant::now(), source.chars().take(80).collect::<String>());
    let Err(problems) = interpret(source) else { panic!("taken: {head}") };
    assert!(problems[0].message.contains(words), "{head}: {}", problems[0]);
    // About a second on an idle core. With no limit, each of these would take hours or all memory.
    assert!(start.elapsed() < Duration::from_secs(30), "{head}");
}

#[test]
fn long_work_is_refused() {
    for source in [
        "var x; x <= i for i in 0..1000000000000;",
        "var x; for i in 0.. { }",
        "for i in 0..9999, j in 0..9999, k in 0..9999 { }",
        "var x[100000]; x <= i for i in 0..100000;",
        "var x[t in 0..100000, k in 0..t if false];",
        "let s = Set::polytope(vec![[1; 9]; 9999], vec![1; 9999]); for i in 0..100000 { forall u in s { } }",
        "let a = (0..99999).map(|i| (0..99999).sum::<usize>()).count();",
        "let a = vec![0; 900000]; var x; x <= { a == a } for i in 0..900000;",
        "var x[50000]; x <= sum(x);",
    ] {
        refused(source, "steps");
    }
}

#[test]
fn large_values_are_refused() {
    for source in [
        "let a = vec![0.0; 1000000000000];",
        "let a = vec![vec![0; 100000]; 100000];",
        "var x[100000, 100000];",
        "var x[1000, 1000, 1000];",
        "var x[5000]; outer(x, x) <= 1;",
        "var x[100000]; cumsum(x) <= 1;",
        "let s = Set::simplex(100000000);",
        &format!("let a = [1, 1, 1, 1]; {}", "let a = [a, a, a, a];".repeat(100)),
        &format!("let s = Set::simplex(2); {}", "let s = s.intersection(&s);".repeat(100)),
    ] {
        refused(source, "above the limit of 1000000");
    }
    refused(&"var x;".repeat(20_000), "above the limit of 100000");
}

#[test]
fn deep_nesting_is_refused() {
    let nested = |open: &str, close: &str| format!("{}1{}", open.repeat(9000), close.repeat(9000));
    let pieces = [
        ("(", ")"),
        ("-", ""),
        ("!", ""),
        ("", "+1"),
        ("", ".abs()"),
        ("|a,b|", ""),
        ("{", "}"),
        ("a=", ""),
        ("&", ""),
    ];
    for piece in pieces.map(|(open, close)| nested(open, close)) {
        for source in ["let a = #;", "var x[#];", "var x; x <= cumsum({ x + # });", "var x; if { # } { }"] {
            let problems = interpret(&source.replace('#', &piece)).unwrap_err();
            assert!(
                ["128 tokens", "64 deep"].iter().any(|limit| problems[0].message.contains(limit)),
                "{}",
                problems[0]
            );
        }
    }
    refused(&format!("let a: {} = 1;", nested("A<B,", ">")), "128 tokens");
    refused(&format!("let a = 1; {}", "let a = [a];".repeat(5000)), "16 deep");
    let heads = "i in 0..1, ".repeat(60);
    refused(&format!("{}{}", format!("for {heads} j in 0..1 {{").repeat(60), "}".repeat(60)), "64 deep");
}

#[test]
fn nesting_up_to_the_limits_is_taken() {
    let index = format!("{}0{}", "(".repeat(25), ")".repeat(25));
    let sum = format!("{}x[{index}]{}", "(".repeat(15), ")".repeat(15));
    let source =
        format!("var x[1]; {}{sum} <= {{ {}1 }};{}", "for i in 0..1 {".repeat(20), "-".repeat(120), "}".repeat(20));
    assert_eq!(interpret(&source).unwrap().size().constraints, 1);
    let long = format!("var x[3000]; 0 {} <= 1;", String::from_iter((0..3000).map(|at| format!("+ 2 * x[{at}]"))));
    assert_eq!(interpret(&long).unwrap().size().nonzeros, 3000);
}

const SEEDS: [&str; 4] = [
    "let ( n , cost ) = ( 3 , vec! [ 2.0 ; 3 ] ) ; let far = [ [ 0 , 4 ] , [ 4 , 0 ] , [ 1 , 1 ] ] ; var x [ n ] in 0 ..= 20 ;
     set U = { d [ n ] | exists w : binary ; 0 <= d <= 20 ; sum ( d ) <= 35 * w } ; forall d in U , v in 1 ..= 2 {
     exists y [ i in 0 .. n , j in 0 .. 2 ] ( d [ .. i ] , v ) >= 0 ; minimize dot ( cost , x ) + dot ( far , y ) ;
     b : x [ i ] + sum ( y [ i , .. ] ) >= d [ i ] * far [ i , 0 ] for i in 0 .. n if i != 1 ; }",
    "let towns = [ \"a\" , \"b\" ] ; var x [ t in 1 ..= 3 , c in towns if t > 0 ] <= t ; var z [ 2 , 2 , 2 ] ; var s [ 2 , 2 ] : symmetric ;
     for ( t , c ) in towns . iter ( ) . enumerate ( ) { let k : usize = t + 1 ; let e = - x [ k , c ] ^ 2 / 3 ;
     if let Some ( m ) = towns . get ( k ) { e <= k ; } else { maximize e ; } z [ t ] <= s ; s >> 0 ; sum ( x [ .. k , .. ] ) == trace ( s ) ; }",
    "let seen = ( 0 .. 4 ) . map ( | k | k as f64 / 2.0 ) . collect ( ) ; var x >= 0 ; ambiguity P = { z | z >= 0 ; expect ( z ) == 1 } ;
     forall z ~ P , r ~ Ambiguity :: wasserstein ( seen , 1.0 , 2.0 , 0.5 ) { minimize x + expect ( pos ( z - x ) ) ; cvar ( r , 0.9 ) <= x ; }",
    "var x [ 2 ] ; var t >= 1 ; forall u in Set :: ball ( 2 , 2.0 , 1.0 ) . affine_image ( [ [ 1 , 0 ] , [ 1 , 2 ] ] , 0 ) { exists y ( u ) ;
     norm ( [ x [ i ] for i in 0 .. 2 ] , 3 ) + max ( x , t , 0 ) [ 1 ] <= at ( y , u = 0 ) + { 7 % 2 } - 1 / t ; cumsum ( x ) >= u ; }",
];

/// `HEDGEROW_FUZZ` sets the number of texts.
#[test]
fn mutated_texts_never_panic() {
    let mut pool: Vec<&str> = SEEDS.iter().flat_map(|seed| seed.split_whitespace()).collect();
    pool.retain(|word| !"()[]{}".contains(word));
    pool.extend([
        "- 1",
        "0",
        "[ ]",
        "( )",
        "1e308",
        "f64::NAN",
        "f64::INFINITY",
        "'c'",
        "b'c'",
        "c\"c\"",
        "r#in",
        "4294967296",
    ]);
    SEEDS.iter().for_each(|seed| drop(interpret(seed).unwrap()));
    let (count, mut taken) = (std::env::var("HEDGEROW_FUZZ").map_or(4000, |count| count.parse().unwrap()), 0);
    for case in 0..count {
        let mut random = SmallRng::seed_from_u64(case);
        let mut words: Vec<&str> = SEEDS[case as usize % SEEDS.len()].split_whitespace().collect();
        for _ in 0..random.random_range(1..3) {
            let (at, other) = (random.random_range(0..words.len()), pool[random.random_range(0..pool.len())]);
            match random.random_range(0..4) {
                0 => drop(words.remove(at)),
                1 => words.insert(at, other),
                _ => words[at] = other,
            }
        }
        let source = words.join(" ");
        let outcome = std::panic::catch_unwind(|| interpret(&source));
        taken += u64::from(outcome.unwrap_or_else(|_| panic!("case {case}: {source}")).is_ok());
    }
    assert!(taken > count / 200, "only {taken} texts reach the end");
}
