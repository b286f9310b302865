//! `solve()` under a limit, against what every named method and rule reaches in a third of it.

use std::process::Command;
use std::time::{Duration, Instant};

use hedgerow::prelude::*;

use crate::families::*;
use crate::parts::memory;
use crate::peer::Answer;
use crate::{Failure, Settings};

/// The argument with which the benchmark calls itself, so that the peak of memory is one run's.
pub const ONE_RUN: &str = "--one-run";

const LIMITS: [f64; 3] = [1.0, 10.0, 60.0];
/// The other methods hand a deterministic model to the search that `solve()` uses.
const FOR_DETERMINISTIC: [&str; 4] = ["spatial", "r4b", "aro-qo", "rounding"];
const RULES: [&str; 3] = ["static", "covering", "affine"];

/// A generator, its usual size, -1 where it maximizes, and whether it is deterministic.
type Family = (fn(usize) -> Instance, usize, f64, bool);

const FAMILIES: [Family; 13] = [
    (lot_sizing, 12, 1.0, false),
    (inventory, 24, 1.0, false),
    (covering, 10, 1.0, false),
    (|n| location(n, 2 * n, 0.4 * n as f64), 10, -1.0, false),
    (|n| systemic_risk(n, f64::INFINITY), 100, 1.0, false),
    (|n| systemic_risk(n, 2.0), 100, 1.0, false),
    (bilinear, 50, 1.0, true),
    (game, 20, -1.0, true),
    (packing, 15, -1.0, true),
    (concave, 20, 1.0, true),
    (|n| over_box(n, 100), 30, 1.0, true),
    (over_simplex, 30, 1.0, true),
    (general, 20, 1.0, true),
];

/// One run, as a minimization.
#[derive(Clone, Copy)]
struct Run {
    answer: Answer,
    megabytes: f64,
    /// Whether it ended by itself, so that more time would change nothing.
    is_final: bool,
}

impl Run {
    fn is_closed(self) -> bool {
        self.answer.objective.is_finite() && self.answer.gap() <= 1.0001e-4
    }
}

/// Prints the seconds, objective, bound and megabytes of a method or rule. Its log goes to standard error.
pub fn one_run(family: usize, size: usize, ask: &str, seconds: f64) -> Result<(), Failure> {
    let (generate, _, sign, _) = FAMILIES.get(family).ok_or("there is no such family")?;
    let (model, start) = ((generate(size).state)()?, Instant::now());
    let solved = match ask.parse::<Rule>() {
        Ok(rule) => model.with_rule(rule).and_then(|ruled| solve(&ruled, Method::Auto, seconds, start)),
        Err(_) => solve(&model, ask.parse()?, seconds, start),
    };
    let (objective, bound) = match solved {
        Ok(solution) => (sign * solution.objective(), Some(solution.bound())),
        Err(error) => (f64::INFINITY, error.bound()),
    };
    // A rule's bound holds for that rule only.
    let bound = bound.filter(|_| !RULES.contains(&ask)).map_or(f64::NEG_INFINITY, |bound| sign * bound);
    println!("{} {objective} {bound} {}", start.elapsed().as_secs_f64(), memory("VmHWM:").unwrap_or(f64::NAN) / 1e6);
    Ok(())
}

fn solve(model: &Model, method: Method, seconds: f64, start: Instant) -> Result<Solution, Error> {
    let left = Duration::from_secs_f64(seconds).saturating_sub(start.elapsed());
    let solution = model.solve_with(Options::new().method(method).time_limit(left))?;
    solution.log().iter().for_each(|line| eprintln!("{line}"));
    Ok(solution)
}

fn run(family: usize, size: usize, ask: &str, limit: f64) -> Result<Run, Failure> {
    let once = || -> Result<Run, Failure> {
        let arguments = [ONE_RUN.into(), family.to_string(), size.to_string(), ask.into(), limit.to_string()];
        let output = String::from_utf8(Command::new(std::env::current_exe()?).args(arguments).output()?.stdout)?;
        let numbers = output.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let [seconds, objective, bound, megabytes] = numbers[..] else { return Err(format!("`{ask}` failed").into()) };
        Ok(Run { answer: Answer { seconds, objective, bound }, megabytes, is_final: seconds < 0.3 * limit })
    };
    // Short runs vary, so those that close count as the quickest of five.
    let mut best = once()?;
    for _ in 0..if best.is_closed() && best.answer.seconds < 0.5 { 4 } else { 0 } {
        best = Some(once()?).filter(|run| run.is_closed() && run.answer.seconds < best.answer.seconds).unwrap_or(best);
    }
    Ok(best)
}

pub fn anytime(settings: &Settings) -> Result<(), Failure> {
    println!(
        "| Model | Limit | Time | Peak MB | Objective | Bound | Best named objective | Best named bound | Verdict |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (family, &(generate, usual, sign, is_deterministic)) in FAMILIES.iter().enumerate() {
        for size in [usual, 10 * usual] {
            let name = generate(size).name;
            if !name.contains(&settings.only) {
                continue;
            }
            let methods = Method::ALL[1..].iter().map(Method::to_string);
            let asks: Vec<String> = match is_deterministic {
                true => FOR_DETERMINISTIC.map(String::from).into(),
                false => methods.chain(RULES.map(String::from)).collect(),
            };
            let mut named: Vec<(&str, Option<Run>)> = asks.iter().map(|ask| (&ask[..], None)).collect();
            for limit in LIMITS.into_iter().filter(|&limit| limit <= settings.limit.as_secs_f64()) {
                let auto = run(family, size, "auto", limit)?;
                // Once the gap is closed, only a method that closes it sooner can matter.
                let time = if auto.is_closed() { (limit / 3.0).min(0.1 + auto.answer.seconds) } else { limit / 3.0 };
                for (ask, last) in named.iter_mut().filter(|(_, last)| last.is_none_or(|last| !last.is_final)) {
                    *last = Some(run(family, size, ask, time)?);
                }
                let named: Vec<(&str, Run)> = named.iter().filter_map(|&(ask, run)| Some((ask, run?))).collect();
                println!("| {name} | {limit} s | {} |", row(auto, &named, sign, limit)?);
                if auto.is_closed() {
                    break;
                }
            }
        }
    }
    Ok(())
}

/// The cells that compare `solve()` with the others.
fn row(auto: Run, named: &[(&str, Run)], sign: f64, limit: f64) -> Result<String, Failure> {
    let best = |key: fn(&Run) -> f64| {
        let least = named.iter().min_by(|a, b| key(&a.1).total_cmp(&key(&b.1)));
        least.map_or(("", f64::INFINITY), |(ask, run)| (*ask, key(run)))
    };
    let (Answer { seconds, objective, bound }, lowest, highest) =
        (auto.answer, best(|run| run.answer.objective), best(|run| -run.answer.bound));
    let is_above = |a: f64, b: f64| a > b && (a - b > 1e-4 * a.abs().max(b.abs()).max(0.01) || (a - b).is_infinite());
    if is_above(bound.max(-highest.1), objective.min(lowest.1)) {
        return Err(format!("a bound passes an objective: {objective}, {bound}, {lowest:?}, {highest:?}").into());
    }
    let quickest = best(|run| if run.is_closed() { run.answer.seconds } else { f64::INFINITY });
    let faults = [
        (seconds > 1.1 * limit + 0.5, "**late**"),
        (is_above(objective, lowest.1), "**worse objective**"),
        (is_above(-highest.1, bound), "**worse bound**"),
    ];
    let mut verdict: Vec<String> = faults.iter().filter(|fault| fault.0).map(|fault| fault.1.into()).collect();
    if auto.is_closed() && quickest.1.is_finite() {
        let (ratio, mark) = (seconds / quickest.1, if seconds > 1.5 * quickest.1 { "**" } else { "" });
        verdict.push(format!("{mark}{ratio:.2} times `{}`{mark}", quickest.0));
    }
    let verdict = if verdict.is_empty() { "as good".into() } else { verdict.join(", ") };
    let credited =
        |ask: &str, value: f64| number(value) + &if value.is_finite() { format!(" `{ask}`") } else { "".into() };
    let (ours, theirs) = (
        [objective, bound].map(|value| number(sign * value)),
        [credited(lowest.0, sign * lowest.1), credited(highest.0, -sign * highest.1)],
    );
    Ok(format!("{seconds:.3} s | {:.0} | {} | {} | {verdict}", auto.megabytes, ours.join(" | "), theirs.join(" | ")))
}

/// To five digits.
fn number(value: f64) -> String {
    let decimals = (4.0 - value.abs().max(0.1).log10().floor()).max(0.0) as usize;
    if value.is_finite() { format!("{value:.decimals$}") } else { "none".into() }
}
