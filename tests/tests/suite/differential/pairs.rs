//! Every pair of passes on the random models. What the result claims must fit the model's own optimum, and a refusal must
//! give one of the reasons below.

use std::collections::BTreeMap;
use std::time::Duration;

use hedgerow::Relation;
use hedgerow::prelude::*;
use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::problem::Problem;
use super::spelling::Spelling;
use super::{replay, tolerance};

type Pass = fn(&Model) -> Result<Model, Error>;

const PASSES: [(&str, Pass); 12] = [
    ("static", |model| model.with_rule(Rule::Static)),
    ("affine", |model| model.with_rule(Rule::Affine)),
    ("piecewise", |model| model.with_rule(Rule::Piecewise)),
    ("plans", |model| model.with_plans(2)),
    ("eliminate", |model| model.eliminate(1)),
    ("eliminate-all", Model::eliminate_all),
    ("dualize", Model::dualize),
    ("partition", |model| model.partition(2)),
    ("vertices", Model::on_vertices),
    ("counterpart", Model::counterpart),
    ("relax", Model::relax),
    ("two-stage", Model::to_two_stage),
];

/// Each names a property that the model lacks, and without which the pass is not valid or has nothing to work on.
const REASONS: &[&str] = &[
    "with no `forall`",
    "no `exists` variable",
    "`exists` variables, and this model has none",
    "still waits for the uncertainty",
    "needs a bilinear model with one side",
    "does not see",
    "see different things",
    "its coefficient is not a known number",
    "is an integer",
    "plans need bounds on both sides",
    "needs a bounded polytope",
    "a discrete set has no dual",
    "only over a bounded convex set",
    "so there is no counterpart",
    "needs semidefinite programming",
    "the second stage must be convex",
];

fn options() -> Options {
    Options::new().time_limit(Duration::from_millis(40)).threads(1)
}

/// An interval that holds the optimum of the model that is solved, which maximizes if it `is_mirrored`.
fn bracket(outcome: &Result<Solution, Error>, is_mirrored: bool) -> Result<[f64; 2], String> {
    let sign = if is_mirrored { -1.0 } else { 1.0 };
    match outcome {
        Ok(found) if is_mirrored => Ok([found.objective(), found.bound()]),
        Ok(found) => Ok([found.bound(), found.objective()]),
        Err(error) => match error.kind() {
            ErrorKind::Infeasible => Ok([sign * f64::INFINITY; 2]),
            ErrorKind::Unbounded => Ok([-sign * f64::INFINITY; 2]),
            ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::TooLarge => Ok([f64::NEG_INFINITY, f64::INFINITY]),
            _ => Err(format!("{error:?}")),
        },
    }
}

/// Says how the pair ended.
fn attempt(problem: &Problem, [least, most]: [f64; 2], pair: [(&str, Pass); 2]) -> Result<&'static str, String> {
    let stated = Spelling::PLAIN.state(problem).map_err(|error| format!("{error:?}"))?;
    let model = match pair[0].1(&stated.model).and_then(|model| pair[1].1(&model)) {
        Ok(model) => model,
        Err(error) if error.kind() == ErrorKind::Infeasible && most == f64::INFINITY => return Ok("infeasible"),
        Err(error) if REASONS.iter().any(|reason| error.to_string().contains(reason)) => return Ok("refused"),
        Err(error) => return Err(format!("refused: {error}")),
    };
    let (outcome, is_mirrored) = (model.solve_with(options()), pair.iter().any(|pass| pass.0 == "two-stage"));
    let [lower, upper] = bracket(&outcome, is_mirrored)?;
    // A restriction of the two-stage form, which maximizes, bounds the stated minimum from below.
    let (bounds, achieves) = match (model.relation_to_original(), pair[0].0 == "two-stage") {
        (Relation::Equivalent, _) => (true, true),
        (Relation::Restriction, false) | (Relation::Relaxation, true) => (false, true),
        (Relation::Relaxation, false) | (Relation::Restriction, true) => (true, false),
        _ => (false, false),
    };
    if (bounds && lower > most + tolerance(most)) || (achieves && upper < least - tolerance(least)) {
        return Err(format!("it has [{lower}, {upper}], and the stated model [{least}, {most}]"));
    }
    let Ok(solution) = outcome else { return Ok(if lower == upper { "settled" } else { "open" }) };
    if achieves && !is_mirrored {
        replay(problem, &Spelling::PLAIN, &stated, &solution, upper)?;
    }
    Ok(if solution.status() == Status::Optimal { "settled" } else { "open" })
}

/// `HEDGEROW_PAIRS=1000` takes that many models with uncertainty, and as many without.
#[test]
fn every_pair_of_passes_is_right_or_refused_for_a_reason() {
    let count: usize = std::env::var("HEDGEROW_PAIRS").map_or(12, |count| count.parse().unwrap());
    let problems = || (0..).map(|seed| (seed, Problem::random(&mut SmallRng::seed_from_u64(seed))));
    let of_kind = |is_uncertain| problems().filter(move |pair| pair.1.region.is_some() == is_uncertain).take(count);
    let (mut endings, mut faults) = (BTreeMap::<&str, usize>::new(), 0);
    for (seed, problem) in of_kind(true).chain(of_kind(false)) {
        let model = Spelling::PLAIN.state(&problem).unwrap().model;
        let [least, most] = bracket(&model.solve_with(options()), false).unwrap();
        let known = [least, most.min(problem.brute_force())];
        for pair in PASSES.into_iter().flat_map(|first| PASSES.map(|second| [first, second])) {
            match std::panic::catch_unwind(|| attempt(&problem, known, pair)).unwrap_or(Err("a panic".into())) {
                Ok(ending) => *endings.entry(ending).or_default() += 1,
                Err(fault) => {
                    println!("seed {seed}, {} and then {}: {fault}", pair[0].0, pair[1].0);
                    faults += 1;
                }
            }
        }
    }
    println!("{endings:?}");
    assert_eq!(faults, 0);
    assert!(endings["settled"] > 30 * count, "{endings:?}");
}
