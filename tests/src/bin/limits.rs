//! Tries each limit at its default, and two sizes below them, each in a process of its own. Prints a Markdown table.

use std::process::Command;
use std::time::Instant;

use hedgerow::prelude::*;

fn dense(n: usize) -> Result<Model, Error> {
    let mixing: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| ((7 * i * i + 3 * j * j + i * j) as f64).sin()).collect()).collect();
    let m = model! {
        var x[n];
        forall u in Set::ball(n, f64::INFINITY, 1.0) {
            exists y[n](u) in -1..=1;
            minimize sum(x) + sum(y);
            mixing * y + x >= u;
        }
    }?;
    Ok(m.into_model())
}

fn bilinear(n: usize) -> Result<Model, Error> {
    Ok(model! { var x[n] in 0..=1; var y[n] in 0..=1; minimize dot(x, y); sum(x) >= 1; sum(y) >= 1; }?.into_model())
}

/// Solves a robust chain of `n` rows.
fn chain(n: usize) -> Result<Model, Error> {
    let m = model! {
        var x[n] >= 0;
        minimize sum(x);
        forall u in Set::ball(n, f64::INFINITY, 0.5) {
            (1 + u[i]) * x[i] + x[i - 1] >= 1 for i in 1..n;
        }
    }?;
    Ok(m.counterpart()?.solve()?.model().clone())
}

type Trial = (&'static str, fn() -> Result<Model, Error>);

const TRIALS: [Trial; 7] = [
    ("`var x[usize::MAX]`", || Ok(model! { var x[usize::MAX]; }?.into_model())),
    ("Eliminating 60 variables from 60 dense rows", || dense(60)?.eliminate_all()),
    ("The vertices of a box in 60 dimensions", || dense(60)?.on_vertices()),
    ("An affine rule for 1,000 variables in 1,000 dense rows", || dense(1000)?.with_rule(Rule::Affine)),
    ("Relaxing a bilinear model with 20,000 variables a side", || bilinear(20_000)?.relax()),
    ("Stating and solving a robust chain of 20,000 rows", || chain(20_000)),
    ("The same with 200,000 rows", || chain(200_000)),
];

/// Only Linux tells.
fn peak_megabytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<usize>().ok()? / 1024)
}

fn main() -> std::io::Result<()> {
    if let Some((name, trial)) = std::env::args().nth(1).and_then(|index| TRIALS.get(index.parse::<usize>().ok()?)) {
        let start = Instant::now();
        let outcome = trial().map_or_else(
            |error| format!("`{:?}`", error.kind()),
            |model| format!("{} nonzeros", model.size().nonzeros),
        );
        let memory = peak_megabytes().map(|peak| peak.to_string()).unwrap_or_default();
        println!("| {name} | {outcome} | {:.2} | {memory} |", start.elapsed().as_secs_f64());
        return Ok(());
    }
    println!("| Trial | Outcome | Seconds | Peak MB |\n|---|---|---|---|");
    for (index, (name, _)) in TRIALS.iter().enumerate() {
        assert!(Command::new(std::env::current_exe()?).arg(index.to_string()).status()?.success(), "{name}");
    }
    Ok(())
}
