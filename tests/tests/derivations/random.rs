//! Random models, as text. What each derived model prints is expanded by the interpreter, and compared with the numeric rows.
//!
//! Rules and linear relaxations must have the very same rows. A counterpart may have multipliers that the numbers make
//! needless, so there each row must have the same worst case at random decisions. Every pair must have the same optimum.

use hedgerow::prelude::*;
use hedgerow_interpreter::interpret;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::rows::rows;
use crate::{IN_NUMBERS, Pass, same_optimum};

struct Draw(Xoshiro256PlusPlus);

impl Draw {
    fn pick<'a>(&mut self, items: &[&'a str]) -> &'a str {
        items[self.0.random_range(0..items.len())]
    }

    /// Multiples of a half.
    fn vector(&mut self, length: usize, least: i32, most: i32) -> Vec<f64> {
        (0..length).map(|_| f64::from(self.0.random_range(2 * least..=2 * most)) / 2.0).collect()
    }

    /// The sizes `n` and `m`, and the `let` lines.
    fn data(&mut self) -> (usize, String) {
        let (n, m) = (self.0.random_range(2..5), self.0.random_range(1..4));
        let [a, square] = [m, n].map(|rows| Vec::from_iter((0..rows).map(|_| self.vector(n, -2, 2))));
        let (c, p, b, low) = (self.vector(n, -2, 2), self.vector(n, 1, 3), self.vector(m, 1, 4), self.vector(n, -2, 0));
        let (r, flag) = (self.vector(1, 1, 2)[0], self.0.random_bool(0.5));
        let lines = format!(
            "let n: usize = {n}; let m: usize = {m}; let a = {a:?}; let square = {square:?}; let c = {c:?}; let p = {p:?};
             let b = {b:?}; let low = {low:?}; let r = {r:?}; let flag = {flag};"
        );
        (n, lines)
    }

    /// The head of a `forall u`, with its `set` statement.
    fn forall(&mut self, is_linear: bool) -> String {
        let set = if is_linear || self.0.random_bool(0.5) { self.pick(&POLYTOPES) } else { self.pick(&CURVED) };
        if set.starts_with("Set::") {
            format!("forall u in {set}")
        } else {
            format!("set U = {{ {set} }}; forall u in U")
        }
    }
}

const POLYTOPES: [&str; 16] = [
    "Set::boxed(&low, &p)",
    "Set::budget(n, r)",
    "Set::simplex(n)",
    "Set::ball(n, 1.0, r)",
    "Set::ball(n, f64::INFINITY, r)",
    "Set::hull(&a)",
    "Set::budget(n, 1.5).affine_image(&square, &c)",
    "u[n] | 0 <= u <= p",
    "u[n] | 0 <= u <= p; sum(u) <= r",
    "u[n] in low..=p | a * u <= b",
    "u[n] | -1 <= u <= 1; norm1(u[..=k]) <= p[k] for k in 0..n",
    "u[n] | norm_inf(u) <= 1; sum(p[k] * abs(u[k]) for k in 0..n) <= r",
    "u[n] | norm1(u - c) <= r",
    "u[n] | exists z[m] in 0..=1; u == c + transpose(a) * z; sum(z) <= r",
    "u[n] >= 0 | u[0] <= 1; u[k] <= u[k - 1] + 1 for k in 1..n",
    "u[n] >= -1 | sum(pos(u)) <= r",
];

const CURVED: [&str; 9] = [
    "Set::ball(n, 2.0, r)",
    "Set::ball(n, 1.5, r).intersection(&Set::boxed(&low, 1.0))",
    "Set::ellipsoid(&c, &square)",
    "u[n] >= 0 | sum_squares(u) <= r",
    "u[n] | sum(p[k] * (u[k] - c[k])^2 for k in 0..n) <= r",
    "u[n] | quad_form(u, diag(p_)) <= r",
    "u[n] | norm2(u[1..]) <= u[0]; u[0] <= r",
    "u[n] | sum(u) == 1; sum(entropy(u)) >= 0.5",
    "u[n] | sum(exp(u)) <= 6; sum(log(u + 2)) >= 1",
];

/// Each has a slack `t` of `n` or `m` elements, the least of which is the row's worst case.
const STATIC_ROWS: [(&str, &str); 16] = [
    (
        "n",
        "dot(square[.., i], u) * x[i] + dot(c[1..], u[..n - 1]) - dot(square[i, ..=i], x[..=i]) <= t[i] for i in 0..n;",
    ),
    ("n", "for (i, row) in square.iter().enumerate() { row[0] * u[i] * x[i] + dot(row, u) <= t[i]; }"),
    ("n", "hadamard(c + u, x) <= t;"),
    ("m", "a * (x + u) - b <= t;"),
    ("m", "t[i] >= dot(a[i], u) * x[0] + sum(a[i, j] * x[j] * u[j] for j in 0..n) for i in 0..m;"),
    ("n", "sum(hadamard(u[..=i], x[..=i])) / r <= t[i] for i in 0..n;"),
    ("n", "cumsum(u - x) <= t;"),
    ("n", "t[0] >= 0; t[1..] >= hadamard(x[1..], u[..n - 1]) - u[1..];"),
    ("n", "u[(i + 1) % n] * x[i] - u[n - 1 - i] <= t[i] for i in 0..n;"),
    ("n", "abs(hadamard(u, x) - c) <= t;"),
    ("n", "max(u[i] * x[i], dot(p, u) - x[0], 1) <= t[i] for i in 0..n;"),
    (
        "n",
        "for i in 0..n { let j: usize = n - 1 - i; if i < j { x[i] * u[j] <= t[i]; } else if flag { u[i] <= t[i]; } else { t[i] >= i; } }",
    ),
    ("n", "let mixed = square * u + x; transpose(square) * mixed <= t;"),
    ("n", "outer(x, u) * p + diag(u) * x <= t;"),
    ("n", "sum(x[j] * u[i] for j in 0..n if j != i) + trace(outer(u, x)) <= t[i] for i in 0..n;"),
    ("n", "dot([x[0], 1], [u[i], u[0]]) + norm2(x) <= t[i] for i in 0..n;"),
];

/// Each has a recourse in every scenario, since `x` may rise.
const STAGES: [&str; 10] = [
    "exists y[n](u) >= 0; minimize dot(p, x) + r * dot(p, y); x + y >= c + u;",
    "exists y[n](u) in 0..=p; maximize sum(y + 1 - r) - 2 * sum(x); y <= x + u;",
    "exists y[n](u) in low..=3; minimize sum(x) + dot(c, y); p[i] * y[i] + x[i] >= u[i] for i in 0..n;",
    "exists y(u); minimize sum(x) / 2 + y; y >= u - x; y >= dot(c, u); y <= 1 + sum(x);",
    "exists y[n, n](u) >= 0; minimize dot(p, x) + sum(y) / 4; x[i] + sum(y[.., i]) - sum(y[i, ..]) >= u[i] for i in 0..n;",
    "exists y[t in 0..n](u[..t]) in 0..=2; minimize 2 * sum(x) + sum(y); x + cumsum(y - u) >= 0;",
    "exists y[t in 0..n](u[t..]); minimize sum(x) + sum(y) / 2; y >= square * u - x; y >= 0;",
    "exists y[n](u) >= 0; exists s[n](u) >= 0; minimize dot(p, y) + sum(s) + sum(x); x + y - s == u + c;",
    "exists y[m](u); exists s(u) >= 0; minimize s + sum(x); y == a * u; -s - x[0] <= y <= s + x[1];",
    "for i in 0..n { exists y(u[i]) in 0..=1; x[i] + y >= u[i]; y <= 2 + u[i] + x[0]; } minimize sum(x);",
];

const NONCONVEX: [&str; 7] = [
    "var x[n] in 0..=p; var y[m] >= 0; minimize dot(y, a * x) + dot(c, x); sum(y) <= r; sum(x) <= 2;",
    "var x[n] in low..=p; var y[n] in -1..=2; maximize dot(x, square * y) - sum(y); a * x <= b; cap: y[0] + y[1] <= 1;",
    "var x[n] >= 0; var y[n] >= 0; minimize sum(c[i] * x[i] * y[j] for i in 0..n, j in 0..n if i <= j); sum(x) == 1; dot(p, y) == 2;",
    "var x[n] in 0..=1; var y[m]; minimize dot(y, a * x); norm2(y - b) <= r; sum(x) >= 1;",
    "var x[n] in low..=p; maximize sum_squares(square * x) + dot(c, x); a * x <= b;",
    "var x[n] in 0..=1; minimize quad_form(x, square) + dot(c, x); sum(x) <= r;",
    "var x[n] in 0..=2; var y in 1..=3; maximize sum(x) + y; y * x <= p; dot(p, x) <= 4;",
];

const STATIC: Pass = |m| m.with_rule(Rule::Static);
const AFFINE: Pass = |m| m.with_rule(Rule::Affine);

/// How many derived models printed in symbols, and how many in numbers.
#[derive(Default)]
struct Tally(usize, usize);

impl Tally {
    /// The derived model, what its text states, and both texts for a message.
    fn derive(&mut self, data: &str, source: &str, passes: &[Pass]) -> Option<(Model, Model, String)> {
        let state = |text: &str| {
            interpret(&format!("{data}\nmodel! {{\n{text}\n}}"))
                .unwrap_or_else(|error| panic!("{error:?}\n{data}\n{source}\n{text}"))
        };
        let numeric = passes.iter().try_fold(state(source), |model, pass| pass(&model)).ok()?;
        let text = numeric.to_string();
        if text.contains(IN_NUMBERS) {
            println!("{source}\n{}", Vec::from_iter(text.lines().take(2)).join("\n"));
            self.1 += 1;
            return None;
        }
        self.0 += 1;
        Some((numeric, state(&text), format!("{data}\n{source}\n\n{text}")))
    }

    /// A fallback to numbers passes every comparison, so most models must not take it.
    #[track_caller]
    fn require(&self, share: f64) {
        assert!(
            self.0 as f64 >= share * (self.0 + self.1) as f64 && self.0 > 0,
            "{} in symbols, {} in numbers",
            self.0,
            self.1
        );
    }
}

fn draws() -> impl Iterator<Item = Draw> {
    let seeds = std::env::var("HEDGEROW_SEEDS").unwrap_or("0..60".into());
    let (first, last) = seeds.split_once("..").expect("a range of seeds");
    (first.parse().unwrap()..last.parse().unwrap()).map(|seed: u64| Draw(Xoshiro256PlusPlus::seed_from_u64(seed)))
}

#[test]
fn each_row_of_a_counterpart_has_the_worst_case_of_the_numeric_one() -> Result<(), Error> {
    let mut tally = Tally::default();
    for mut draw in draws() {
        let ((n, data), (size, row)) = (draw.data(), STATIC_ROWS[draw.0.random_range(0..STATIC_ROWS.len())]);
        let (bounds, forall) = (draw.pick(&["", ">= 0"]), draw.forall(false));
        let source = format!("var x[n] {bounds}; var t[{size}]; minimize sum(t); let p_ = p; {forall} {{ {row} }}");
        let Some((numeric, symbolic, context)) = tally.derive(&data, &source, &[Model::counterpart]) else { continue };
        let point = draw.vector(n, if bounds.is_empty() { -2 } else { 0 }, 2);
        let fixed = |model: &Model| model.fix(&model.var::<Vector>("x")?, &point);
        let [one, other] = same_optimum(&fixed(&numeric)?, &fixed(&symbolic)?, &context).expect(&context);
        let difference = one.value(&numeric.var::<Vector>("t")?) - other.value(&symbolic.var::<Vector>("t")?);
        assert!(difference.amax() < 2e-3, "{difference}\n{context}");
    }
    tally.require(0.8);
    Ok(())
}

fn adjustable(draw: &mut Draw, is_linear: bool) -> (String, String) {
    (draw.data().1, format!("var x[n] in 0..=50; let p_ = p; {} {{ {} }}", draw.forall(is_linear), draw.pick(&STAGES)))
}

#[test]
fn a_rule_expands_to_the_numeric_rows() {
    let mut tally = Tally::default();
    for (data, source) in draws().map(|mut draw| adjustable(&mut draw, false)) {
        for rule in [STATIC, AFFINE] {
            // A loop's passes each have a `y` of their own in numbers. An image may fix a coordinate, which then has no slope.
            let is_alike = !["y(u[i])", "exists z", "&square", "hull"].iter().any(|part| source.contains(part));
            if let Some((numeric, symbolic, context)) = tally.derive(&data, &source, &[rule]).filter(|_| is_alike) {
                assert_eq!(rows(&numeric), rows(&symbolic), "\n{context}");
            }
            if let Some((numeric, symbolic, context)) = tally.derive(&data, &source, &[rule, Model::counterpart]) {
                same_optimum(&numeric, &symbolic, &context);
            }
        }
    }
    tally.require(0.95);
}

#[test]
fn duals_and_eliminations_have_the_numeric_optimum() {
    let mut tally = Tally::default();
    let chains: [&[Pass]; 6] = [
        &[Model::dualize],
        &[Model::dualize, AFFINE, Model::counterpart],
        &[|m| m.eliminate(1)],
        &[|m| m.eliminate(2), AFFINE],
        &[|m| m.eliminate(1), STATIC, Model::counterpart],
        &[Model::eliminate_all],
    ];
    for (data, source) in draws().map(|mut draw| adjustable(&mut draw, true)) {
        // Eliminating a matrix of shipments takes long.
        for chain in &chains[..if source.contains("y[n, n]") { 5 } else { 6 }] {
            if let Some((numeric, symbolic, context)) = tally.derive(&data, &source, chain) {
                same_optimum(&numeric, &symbolic, &context);
            }
        }
    }
    tally.require(0.6);
}

#[test]
fn two_stage_forms_and_relaxations_agree_with_the_numeric_ones() {
    let mut tally = Tally::default();
    for mut draw in draws() {
        let (data, source) = (draw.data().1, draw.pick(&NONCONVEX));
        for chain in
            [&[Model::to_two_stage as Pass][..], &[Model::to_two_stage, AFFINE, Model::counterpart], &[Model::relax]]
        {
            if let Some((numeric, symbolic, context)) = tally.derive(&data, source, chain) {
                same_optimum(&numeric, &symbolic, &context);
                if context.contains("perspective") && !source.contains("norm2") {
                    assert_eq!(rows(&numeric), rows(&symbolic), "\n{context}");
                }
            }
        }
    }
    tally.require(0.6);
}
