//! What is measured.

use std::process::Command;
use std::time::Instant;

use hedgerow::prelude::*;

use crate::data::{Random, json};
use crate::families::*;
use crate::peer::{Answer, ask};
use crate::{Failure, Settings};

/// The arguments with which the benchmark calls itself, so that a time or a peak of memory is a fresh process's.
pub const ONE_RATE: &str = "--one-rate";
pub const ONE_BUILD: &str = "--one-build";

pub fn timed(run: impl FnOnce() -> Result<(f64, f64), Error>) -> Result<Answer, Error> {
    let start = Instant::now();
    let (objective, bound) = run()?;
    Ok(Answer { seconds: start.elapsed().as_secs_f64(), objective, bound })
}

pub fn solve(model: &Model, options: Options) -> Result<(f64, f64), Error> {
    let solution = model.solve_with(options)?;
    Ok((solution.objective(), solution.bound()))
}

pub fn cell(answer: Answer) -> String {
    let time = match answer.seconds {
        seconds if seconds < 1.0 => format!("{:.1} ms", 1e3 * seconds),
        seconds => format!("{seconds:.1} s"),
    };
    if answer.objective.is_infinite() {
        return format!("{time}, no answer");
    }
    if answer.gap() > 1.2e-4 { format!("{time}, gap {:.2}%", 100.0 * answer.gap()) } else { time }
}

pub fn agree(name: &str, ours: Answer, theirs: Answer) -> Result<(), Failure> {
    if ours.agrees_with(theirs) {
        return Ok(());
    }
    let brackets = [ours, theirs].map(|answer| (answer.objective, answer.bound));
    Err(format!("{name}: our objective and bound exclude the peer's: {brackets:?}").into())
}

/// Prints a row, and returns the peer's time over ours.
pub fn compare(name: &str, ours: Answer, theirs: Option<Answer>) -> Result<Option<f64>, Failure> {
    theirs.map_or(Ok(()), |theirs| agree(name, ours, theirs))?;
    let ratio = theirs.map(|theirs| theirs.seconds / ours.seconds);
    let (theirs, times) = (theirs.map(cell).unwrap_or_default(), ratio.map(|r| format!("{r:.1}")).unwrap_or_default());
    println!("| {name} | {} | {theirs} | {times} |", cell(ours));
    Ok(ratio)
}

pub fn race(
    settings: &Settings,
    (peer, task): (&str, &str),
    instances: impl IntoIterator<Item = Instance>,
    run: impl Fn(usize, &Instance) -> Result<Answer, Failure>,
) -> Result<(), Failure> {
    println!("| Model | hedgerow | {peer} | Times faster |\n|---|---|---|---|");
    let mut logarithms = Vec::new();
    for (at, instance) in instances.into_iter().enumerate() {
        let ours = run(at, &instance)?;
        let ratio = compare(&instance.name, ours, ask(settings, instance.family, task, &instance.json)?)?;
        logarithms.extend(ratio.map(f64::ln));
    }
    if !logarithms.is_empty() {
        println!("| geometric mean | | | {:.1} |", (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp());
    }
    Ok(())
}

fn built_instances() -> [Instance; 3] {
    [lot_sizing(40), inventory(96), covering(60)]
}

pub fn build(settings: &Settings) -> Result<(), Failure> {
    race(settings, ("RSOME", "build"), built_instances(), |at, _| {
        let output = Command::new(std::env::current_exe()?).args([ONE_BUILD, &at.to_string()]).output()?;
        Ok(Answer { seconds: String::from_utf8(output.stdout)?.trim().parse()?, objective: 0.0, bound: 0.0 })
    })
}

/// Prints the seconds that one counterpart takes.
pub fn one_build(at: usize) -> Result<(), Failure> {
    let instance = built_instances().into_iter().nth(at).ok_or("there is no such instance")?;
    let derive = || (instance.state)()?.with_rule(Rule::Affine)?.counterpart().map(|_| (0.0, 0.0));
    println!("{}", timed(derive)?.seconds);
    Ok(())
}

pub fn affine(settings: &Settings) -> Result<(), Failure> {
    let instances = [lot_sizing(20), lot_sizing(30), inventory(24), covering(30)];
    race(settings, ("RSOME with HiGHS", "solve"), instances, |_, instance| {
        let options = Options::new().time_limit(settings.limit);
        Ok(timed(|| solve(&(instance.state)()?.with_rule(Rule::Affine)?, options))?)
    })
}

fn against_scip(settings: &Settings, instances: impl IntoIterator<Item = Instance>) -> Result<(), Failure> {
    race(settings, ("SCIP", "solve"), instances, |_, instance| {
        Ok(timed(|| solve(&(instance.state)()?, Options::new().time_limit(settings.limit)))?)
    })
}

pub fn global(settings: &Settings) -> Result<(), Failure> {
    let risks = [systemic_risk(100, f64::INFINITY), systemic_risk(100, 2.0)];
    against_scip(
        settings,
        [bilinear(50), bilinear(100), game(20), game(30), packing(20), concave(50)].into_iter().chain(risks),
    )
}

pub fn quadratic(settings: &Settings) -> Result<(), Failure> {
    let boxes = [over_box(30, 100), over_box(40, 50), over_box(60, 20)];
    against_scip(
        settings,
        boxes.into_iter().chain([over_simplex(30), over_simplex(50), general(20), general(30), general(40)]),
    )
}

pub fn simplex(settings: &Settings) -> Result<(), Failure> {
    println!(
        "| 1,000 solves of a dense 100 x 100 program | hedgerow | HiGHS, hot start | Times faster |\n|---|---|---|---|"
    );
    for (name, changed) in [("new bounds on 5 variables", 1), ("new costs on 5 variables", 0)] {
        let mut random = Random::new(changed);
        let (matrix, sides) =
            (random.matrix(100, 100, |random, _, _| random.uniform(-1.0, 1.0)), random.vector(100, 0.5, 1.5));
        let mut data = [random.vector(100, -1.0, 0.0), vec![1.0; 100]];
        let turn = |_| {
            for _ in 0..5 {
                data[changed][random.uniform(0.0, 100.0) as usize] = random.uniform(0.0, 1.0) - f64::from(changed == 0);
            }
            data.clone()
        };
        let turns: Vec<[Vec<f64>; 2]> = (0..1000).map(turn).collect();
        let ours = timed(|| {
            let total = hedgerow::__bench::resolve_each(&matrix, &sides, &turns)?.iter().sum();
            Ok((total, total))
        })?;
        compare(name, ours, ask(settings, "resolve", "solve", &json!(matrix, sides, turns))?)?;
    }
    Ok(())
}

pub fn threads(settings: &Settings) -> Result<(), Failure> {
    println!("| Model | One thread | Two threads | Times faster |\n|---|---|---|---|");
    for instance in
        [packing(23), over_box(70, 50), general(50), concave(50), location(12, 24, 6.0), systemic_risk(600, 2.0)]
    {
        let model = (instance.state)()?;
        let run = |threads| timed(|| solve(&model, Options::new().threads(threads).time_limit(settings.limit)));
        let (one, two) = (run(1)?, run(2)?);
        if !one.agrees_with(two) {
            return Err(format!("{}: the optimum depends on the threads", instance.name).into());
        }
        println!("| {} | {} | {} | {:.2} |", instance.name, cell(one), cell(two), one.seconds / two.seconds);
    }
    Ok(())
}

pub fn rate(_: &Settings) -> Result<(), Failure> {
    println!("| Model | Nonzeros | Time | Million a second | Peak bytes for each |\n|---|---|---|---|---|");
    for stores in ["20", "50"] {
        if !Command::new(std::env::current_exe()?).args([ONE_RATE, stores]).status()?.success() {
            return Err("the measuring process failed".into());
        }
    }
    Ok(())
}

/// A figure of this process's memory in bytes, where the system tells it as Linux does.
pub fn memory(key: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    Some(1024.0 * kilobytes.parse::<f64>().ok()?)
}

/// States lot-sizing, applies the affine rule and derives the counterpart.
pub fn one_rate(stores: usize) -> Result<(), Failure> {
    let derive = |instance: &Instance| (instance.state)()?.with_rule(Rule::Affine)?.counterpart();
    // A tiny run first brings in the code, whose pages would count as memory.
    derive(&lot_sizing(2))?;
    let (instance, before, start) = (lot_sizing(stores), memory("VmRSS:"), Instant::now());
    let model = derive(&instance)?;
    let (seconds, peak) = (start.elapsed().as_secs_f64(), memory("VmHWM:"));
    let nonzeros = model.size().nonzeros as f64;
    let bytes =
        before.zip(peak).map_or("unknown".into(), |(before, peak)| format!("{:.0}", (peak - before) / nonzeros));
    println!(
        "| {} | {nonzeros} | {:.1} ms | {:.1} | {bytes} |",
        instance.name,
        1e3 * seconds,
        1e-6 * nonzeros / seconds
    );
    Ok(())
}

/// The compact rule and the linear restriction of El Housni, Foussoul and Goyal, against the full affine rule.
pub fn covering_rules(settings: &Settings) -> Result<(), Failure> {
    // The affine rule takes minutes, and has no answer until it ends.
    let (model, options) = ((covering(60).state)()?, Options::new().time_limit(5 * settings.limit));
    let by_rule = |rule: Rule| timed(|| solve(&model.with_rule(rule)?, options.clone()));
    let (compact, restriction) =
        (by_rule(Rule::Covering)?, timed(|| solve(&model, options.clone().method(Method::CoveringLp)))?);
    let affine = by_rule(Rule::Affine)?;
    println!("| Policy | Time | Times faster | Cost over the affine rule's |\n|---|---|---|---|");
    for (name, answer) in [("affine rule", affine), ("`Rule::Covering`", compact), ("`covering-lp`", restriction)] {
        let (faster, ratio) = (affine.seconds / answer.seconds, answer.objective / affine.objective);
        println!("| {name} | {:.3} s | {faster:.0} | {ratio:.2} |", answer.seconds);
    }
    Ok(())
}
