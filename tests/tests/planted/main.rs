//! Every claim about a model with data from 1e-9 to 1e12 is tested against a truth that is planted or exact.
//!
//! `HEDGEROW_SEEDS=0..1000` chooses the seeds, and a range of one seed prints its model. `HEDGEROW_SHOW=1` lists the
//! undecided models beside the false claims. Every tenth seed is tame: its data are near 1, so it tests the generator.
//!
//! `HEDGEROW_ENGINE` names a backend, such as `highs`, or else `good_lp::microlp` or `good_lp::coin_cbc`. The first and
//! the last need the features `highs` and `cbc` of this crate.

mod convex;
mod draw;
mod exact;
mod integer;
mod judge;
mod linear;
mod problem;
mod products;
mod recourse;
mod region;
mod robust;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use draw::Draw;
use judge::Verdict;
use problem::{Problem, Truth};

/// A sub-kind's name and generator, which gives nothing if what it drew is unfair to double precision.
type Kind = (&'static str, fn(&mut Draw) -> Option<(Problem, Truth)>);

fn generate(seed: u64, kinds: &[Kind]) -> (&'static str, Problem, Truth) {
    let mut draw = Draw::new(seed);
    let (name, generator) = draw.pick(kinds);
    for _ in 0..1000 {
        if let Some((problem, truth)) = generator(&mut draw).filter(|(problem, _)| problem.is_in_range()) {
            return (name, Problem { is_negated: draw.chance(0.3), ..problem }, truth);
        }
        draw.narrow();
    }
    panic!("seed {seed} gives no fair model of the kind {name}")
}

fn run(family: &str, kinds: &[Kind]) {
    // A wrong name must not count as a panic of the solver.
    judge::engine();
    let seeds = std::env::var("HEDGEROW_SEEDS").unwrap_or("0..200".into());
    let (first, end): (u64, u64) =
        seeds.split_once("..").map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap())).expect("a range");
    let shows_undecided = std::env::var("HEDGEROW_SHOW").is_ok_and(|show| show == "1");
    let (start, mut generating) = (Instant::now(), Duration::ZERO);
    let mut counts: BTreeMap<&str, [u64; 7]> = BTreeMap::new();
    for seed in first..end {
        let before = Instant::now();
        let (name, problem, truth) = generate(seed, kinds);
        generating += before.elapsed();
        let (place, remark) = match judge::judge(&problem, truth) {
            Verdict::Optimal => (0, None),
            Verdict::Infeasible => (1, None),
            Verdict::Unbounded => (2, None),
            Verdict::Undecided(reason) => (3, shows_undecided.then(|| format!("undecided: {reason}"))),
            Verdict::Stopped(reason) => (4, shows_undecided.then(|| format!("stopped: {reason}"))),
            Verdict::False(reason) => (5, Some(format!("FALSE: {reason}"))),
            Verdict::Refused => (6, None),
        };
        counts.entry(name).or_default()[place] += 1;
        if remark.is_some() || end - first == 1 {
            let (size, remark) = (problem.columns.len(), remark.unwrap_or("agreed".into()).replace('\n', " "));
            let tame = if Draw::is_tame(seed) { ", tame" } else { "" };
            println!("{family} seed {seed} ({name}{}, {size} unknowns{tame}): {truth:?}, {remark}", problem.details());
        }
        if end - first == 1 {
            println!("{problem}");
        }
    }
    let totals = [0, 1, 2, 3, 4, 5, 6].map(|place| counts.values().map(|count| count[place]).sum::<u64>());
    let joined = |count: &[u64; 7]| count.map(|count| count.to_string()).join("/");
    let parts: Vec<String> = counts.iter().map(|(name, count)| format!("{name} {}", joined(count))).collect();
    println!(
        "{family}: optimal/infeasible/unbounded/undecided/stopped/false/refused {} in {:.1?} ({generating:.1?} generating): {}",
        joined(&totals),
        start.elapsed(),
        parts.join(", ")
    );
    assert_eq!(totals[5], 0, "false claims");
    assert!(50 * totals[3] <= end - first, "more than 2% are undecided");
}

#[test]
fn linear() {
    run("linear", linear::KINDS);
}

#[test]
fn integer() {
    run("integer", integer::KINDS);
}

#[test]
fn convex() {
    run("convex", convex::KINDS);
}

#[test]
fn products() {
    run("products", products::KINDS);
}

#[test]
fn robust() {
    run("robust", robust::KINDS);
}

#[test]
fn recourse() {
    run("recourse", recourse::KINDS);
}
