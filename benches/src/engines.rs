//! Our three continuous solvers, each against the crate that could replace it.

use std::time::Instant;

use hedgerow::__bench::{attempt, resolve_each};
use hedgerow::prelude::*;
use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOutcome};

use crate::data::{Random, Rows};
use crate::families::{covering, dense_cones, inventory, lot_sizing};
use crate::parts::cell;
use crate::peer::Answer;
use crate::{Failure, Settings};

/// This thread's seconds on a core, where the system tells them as Linux does.
fn processor_time() -> Option<f64> {
    // The count is brought up to date when the thread gives way.
    std::thread::yield_now();
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(1e-9 * counts.split(' ').next()?.parse::<f64>().ok()?)
}

/// The quickest of three runs, each of which gives an objective and a bound.
fn quickest(run: impl Fn() -> Result<(f64, f64), Failure>) -> Result<Answer, Failure> {
    let mut answer = Answer { seconds: f64::INFINITY, objective: 0.0, bound: 0.0 };
    for _ in 0..3 {
        let (before, start) = (processor_time(), Instant::now());
        let (objective, bound) = run()?;
        let seconds = processor_time().zip(before).map_or(start.elapsed().as_secs_f64(), |(now, then)| now - then);
        answer = Answer { seconds: seconds.min(answer.seconds), objective, bound };
    }
    Ok(answer)
}

fn row(name: &str, [engine, other]: [&str; 2], ours: Answer, theirs: Answer) -> Result<(), Failure> {
    if !ours.agrees_with(theirs) {
        return Err(format!("{name}: {engine} and {other} disagree").into());
    }
    println!(
        "| {name} | {engine} | {} | {other} | {} | {:.1} |",
        cell(ours),
        cell(theirs),
        theirs.seconds / ours.seconds
    );
    Ok(())
}

/// The sum of the optima that [`resolve_each`] gives, from microlp's warm edits. An upper bound is 0 or 1.
fn resolve_by_microlp(matrix: &Rows, sides: &[f64], turns: &[[Vec<f64>; 2]]) -> Result<f64, Failure> {
    let finished = |outcome: SolveOutcome| outcome.into_solution().map_err(|_| "microlp stopped");
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let x: Vec<_> = turns[0][0].iter().map(|&cost| problem.add_var(cost, (0.0, 1.0))).collect();
    for (row, &side) in matrix.iter().zip(sides) {
        problem.add_constraint(x.iter().copied().zip(row.iter().copied()), ComparisonOp::Le, side);
    }
    let mut solution = finished(problem.solve()?)?;
    let mut total = solution.objective();
    for ([old_cost, old_upper], [cost, upper]) in turns.iter().zip(&turns[1..]) {
        for j in (0..x.len()).filter(|&j| (cost[j], upper[j]) != (old_cost[j], old_upper[j])) {
            solution = finished(match upper[j] - old_upper[j] {
                0.0 => solution.set_obj_coeff(x[j], cost[j])?,
                1.0 => solution.unfix_var(x[j])?.0,
                _ => solution.fix_var(x[j], 0.0)?,
            })?;
        }
        total += solution.objective();
    }
    Ok(total)
}

pub fn engines(_: &Settings) -> Result<(), Failure> {
    println!("| Program | Ours | Time | Crate | Time | Times faster |\n|---|---|---|---|---|---|");
    // microlp solves again at each edit, so a turn makes just one.
    for (name, changed, count) in [("cold", 0, 0), ("1,000 new costs", 0, 1000), ("1,000 new bounds", 1, 1000)] {
        let mut random = Random::new(0);
        let matrix = random.matrix(100, 100, |random, _, _| random.uniform(-1.0, 1.0));
        let sides = random.vector(100, 0.5, 1.5);
        let mut turns = vec![[random.vector(100, -1.0, 0.0), vec![1.0; 100]]];
        for turn in 0..count {
            let (mut data, j) = (turns[turn].clone(), random.uniform(0.0, 100.0) as usize);
            data[changed][j] = if changed == 0 { random.uniform(-1.0, 0.0) } else { 1.0 - data[1][j] };
            turns.push(data);
        }
        let ours = quickest(|| Ok([resolve_each(&matrix, &sides, &turns)?.iter().sum(); 2].into()))?;
        let theirs = quickest(|| Ok([resolve_by_microlp(&matrix, &sides, &turns)?; 2].into()))?;
        row(&format!("dense 100 x 100, {name}"), ["simplex", "microlp"], ours, theirs)?;
    }
    for (engines, instances) in [
        (["simplex", "microlp"], vec![lot_sizing(8), inventory(12), inventory(24)]),
        (["interior", "Clarabel"], vec![lot_sizing(20), covering(20), inventory(48)]),
        (["dense", "Clarabel"], vec![dense_cones(40), dense_cones(100)]),
    ] {
        for instance in instances {
            let model = (instance.state)()?;
            let model = if engines[0] == "dense" { model } else { model.with_rule(Rule::Affine)?.counterpart()? };
            let [ours, theirs] = engines.map(|engine| quickest(|| Ok(attempt(&model, engine)?)));
            row(&instance.name, engines, ours?, theirs?)?;
        }
    }
    Ok(())
}
