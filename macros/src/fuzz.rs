//! Mutated token streams must neither panic nor hang the compiler, and must leave it emitting Rust.
//!
//! `HEDGEROW_FUZZ` sets the number of streams.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const SEEDS: [&str; 6] = [
    "var stock[n] in 0..=capacity; var k: integer <= 9;
     set Demand = { d[n] | exists w[2]: binary; 0 <= d <= peak; sum(d) <= budget * w[0] };
     forall d in Demand, v in 1..=2 {
         exists ship[i in 0..n, j in 0..n](d[..i], v) >= 0;
         minimize dot(cost, stock) + sum(distance[i, j] * ship[i][j] for i in 0..n, j in 0..n if i != j);
         balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i - 1] for i in 0..n;
     }",
    "var x[t in 1..=T, c in &cities if t > 0] <= room[c]; var y;
     for (t, c) in pairs.iter().zip(0..) { let k: usize = t + 1; let e = -x[k, c]^2 / 3;
         if let Some(limit) = limit { e <= limit; } else if t == 0 { maximize e; } else { x[..k, ..] == [1, 2]; } }",
    "var x[3]; var t; norm([x[i] for i in 0..2], p) + max(x, t, 0)[1] <= f::<u8, u8>(1).a.0 as f64 * { 1 % 2 };
     forall u in Set::ball(3, 2.0, 1.0) { quad_form(x, q) * u[0] >= kl_div(t, 1e-3) - g()? - a[0][1, ..][2]; }",
    "var a[2, 2, 2]; set K = { u[k in keys] >= 0 | for k in keys { u[k] <= 1; } }; forall u in K { exists y(); a[0, 1, 1] <= u[0] + y; }",
    "var x[2, 2, 3]; var s[2, 2]: symmetric; var k in 0..=1; let total = trace(s) + sum(x[0]) / k;
     set U = { z[2] in 0..=1 - k, w | norm2(z) <= w; w <= 2 * k };
     for t in 0..2 { forall (z, w) in U { exists y[2](z, w); cumsum(y) >= x[t, .., 0] - s[t] / w; } }",
    "var s[n, n]: symmetric; var v[n]; 0 << s - outer(v, a) << diag(v); lambda_max(s) <= geo_mean(v[i] for i in 0..n) + trace(data, 1);
     forall d in 1..=5, e in 0..=v[0] { if early { exists y(d); y >= e; } maximize log_det(s) - at(d * v[0], d = 3, e = f(0)); }",
];

fn collect(stream: TokenStream, all: &mut Vec<TokenTree>) {
    for token in stream {
        if let TokenTree::Group(group) = &token {
            collect(group.stream(), all);
        }
        all.push(token);
    }
}

fn mutate(stream: TokenStream, pool: &[TokenTree], random: &mut SmallRng) -> TokenStream {
    let mut tokens: Vec<TokenTree> = stream.into_iter().collect();
    let (at, other) = (random.random_range(0..=tokens.len()), pool[random.random_range(0..pool.len())].clone());
    let end = random.random_range(at..=tokens.len().min(at + 4));
    let groups: Vec<usize> = (0..tokens.len()).filter(|&at| matches!(tokens[at], TokenTree::Group(_))).collect();
    match random.random_range(0..10) {
        0 => drop(tokens.drain(at..end)),
        1 => tokens.insert(at, other),
        2 => drop(tokens.splice(at..end, [other])),
        3 => tokens[at..end].reverse(),
        4 => {
            let delimiters = [Delimiter::None, Delimiter::Brace, Delimiter::Bracket, Delimiter::Parenthesis];
            let group = Group::new(delimiters[random.random_range(0..4)], tokens.drain(at..end).collect());
            tokens.insert(at, group.into());
        }
        _ if groups.is_empty() => tokens.insert(at, other),
        _ => {
            let token = &mut tokens[groups[random.random_range(0..groups.len())]];
            if let TokenTree::Group(group) = token {
                *token = Group::new(group.delimiter(), mutate(group.stream(), pool, random)).into();
            }
        }
    }
    tokens.into_iter().collect()
}

fn expand(model: &TokenStream) -> TokenStream {
    crate::expand(quote!(hedgerow #model))
}

#[test]
fn mutated_models_never_panic() {
    let seeds: Vec<TokenStream> = SEEDS.iter().map(|seed| seed.parse().unwrap()).collect();
    let mut pool = Vec::new();
    for seed in &seeds {
        let output = expand(seed);
        assert!(!output.to_string().contains("compile_error"), "{seed}\n{output}");
        syn::parse2::<syn::Expr>(output).expect("Rust");
        collect(seed.clone(), &mut pool);
    }
    for case in 0..std::env::var("HEDGEROW_FUZZ").map_or(3000, |count| count.parse().unwrap()) {
        let mut random = SmallRng::seed_from_u64(case);
        let seed = seeds[case as usize % seeds.len()].clone();
        let model = (0..random.random_range(1..6)).fold(seed, |model, _| mutate(model, &pool, &mut random));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| expand(&model)));
        assert!(outcome.is_ok(), "case {case}: {model}");
    }
}

#[test]
fn deep_nesting_is_an_error_and_not_an_overflow() {
    let deep = [
        format!("{}x{} <= 1;", "(".repeat(200), ")".repeat(200)),
        format!("{}x <= 1;", "- ".repeat(100_000)),
        format!("x{} <= 1;", "^2".repeat(100_000)),
        format!("{}{}", "if true {".repeat(200), "}".repeat(200)),
        format!("x <= a{};", "[0]".repeat(100_000)),
        format!("x <= 1 {};", "for i in 0..1 ".repeat(10_000)),
        format!("var y[{}];", "1, ".repeat(10_000)),
    ];
    for model in deep {
        let output = expand(&format!("var x; {model}").parse().unwrap()).to_string();
        assert!(output.contains("nested more than 64 deep"), "{}", &model[..40]);
    }
}
