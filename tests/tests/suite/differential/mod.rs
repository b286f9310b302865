//! Every claim about a random model is tested against every other, and against a brute force.
//!
//! Each seed gives a problem. It is solved as stated, in another spelling, and by some other routes: a named method,
//! back end or reformulation. Each objective is checked by running the answer through scenarios. Then no bound may lie above an
//! objective or the brute force, and nothing may be called infeasible that has either.
//!
//! `HEDGEROW_SEEDS=0..100000` chooses the seeds, and `HEDGEROW_ROUTES=200` takes every route on every back end for each.

mod forms;
mod pairs;
mod problem;
mod spelling;

use std::collections::BTreeMap;
use std::time::Duration;

use hedgerow::prelude::*;
use hedgerow::{Relation, Solution};
use problem::{Problem, X, Y};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use spelling::{Spelling, Stated};

const ROUTES: &str = "cutting-plane vertices covering-lp r4b aro-qo rounding spatial scobb fbb kkt ccg benders perspective \
    alternating-cuts dual-cuts sco-nlsdr copositive static affine quadratic covering piecewise eliminate eliminate-all \
    dualize partition relax two-stage counterpart";

/// A route is a method, rule or reformulation, a back end, or one of each joined by `+`.
fn solve(model: &Model, route: &str) -> Result<(Relation, Result<Solution, Error>), Error> {
    let (route, backend) = match route.split_once('+') {
        Some((route, backend)) => (route, backend.parse()?),
        None => route.parse().map_or((route, Backend::Auto), |backend| ("auto", backend)),
    };
    let mut options = Options::new().time_limit(Duration::from_millis(60)).threads(1).backend(backend);
    let model = match route {
        "eliminate" => model.eliminate(1)?,
        "eliminate-all" => model.eliminate_all()?,
        "dualize" => model.dualize()?,
        "partition" => model.partition(3)?.with_rule(Rule::Affine)?,
        "relax" => model.relax()?,
        "two-stage" => model.to_two_stage()?,
        "counterpart" => model.with_rule(Rule::Static)?.counterpart()?,
        _ if let Ok(rule) = route.parse::<Rule>() => model.with_rule(rule)?,
        _ => {
            options = options.method(route.parse()?);
            model.clone()
        }
    };
    Ok((model.relation_to_original(), model.solve_with(options)))
}

/// What is known of a problem's optimum, and from which route.
struct Claims {
    lower: (f64, String),
    upper: (f64, String),
}

fn tolerance(value: f64) -> f64 {
    2e-5 * value.abs().clamp(1.0, 1e6)
}

/// Runs the answer through scenarios, with the problem's own evaluator.
fn replay(
    problem: &Problem,
    spelling: &Spelling,
    stated: &Stated,
    solution: &Solution,
    objective: f64,
) -> Result<(), String> {
    let padded = |values: &[f64], scale: f64| [0, 1].map(|at| values.get(at).map_or(0.0, |value| value / scale));
    let x = padded(solution.value(&stated.x).as_slice(), spelling.variable_scale);
    let mut decisions = Vec::new();
    for u in problem.region.map_or(vec![[0.0; 2]], |region| region.scenarios()) {
        let y = stated.y.map(|y| solution.policy(&y).at(&u.map(|u| u + spelling.shift))).transpose();
        let y = y
            .map_err(|error| format!("no decision at {u:?}: {error}"))?
            .map_or([0.0; 2], |y| padded(y.as_slice(), 1.0));
        let point = [x, y, u];
        let is_allowed = |kind: usize| {
            point[kind]
                .iter()
                .all(|v| v.abs() <= problem::REACH + 1e-5 && (!problem.integer[kind] || (v - v.round()).abs() < 1e-5))
        };
        if !is_allowed(X) || !is_allowed(Y) || problem.rows.iter().any(|row| row.violation(&point) > 1e-4) {
            return Err(format!("{point:?} is infeasible"));
        } else if problem.cost.at(&point) > objective + tolerance(objective) {
            return Err(format!("{point:?} costs {}, above the objective {objective}", problem.cost.at(&point)));
        }
        decisions.push((u, y));
    }
    let differ = |a: &[f64], b: &[f64]| a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-5);
    let peeks = |(u, y): &([f64; 2], [f64; 2])| {
        decisions.iter().any(|(v, z)| u[..problem.sees] == v[..problem.sees] && differ(y, z))
    };
    if decisions.iter().any(peeks) { Err("the policy uses what it does not see".into()) } else { Ok(()) }
}

/// Adds what a route claims, and says how it ended.
fn attempt(problem: &Problem, spelling: &Spelling, route: &str, claims: &mut Claims) -> Result<String, String> {
    let stated = spelling.state(problem).map_err(|error| format!("{error:?}"))?;
    let (relation, outcome) = solve(&stated.model, route).unwrap_or_else(|error| (Relation::Equivalent, Err(error)));
    // The two-stage form of a minimization maximizes, so what it guarantees lies below the optimum and its bound above.
    let is_mirrored = route.starts_with("two-stage");
    let ends = |solution: &Solution| {
        let ends = [solution.bound(), solution.objective()].map(|end| spelling.sign * end);
        if is_mirrored { [ends[1], ends[0]] } else { ends }
    };
    let (bound, ending) = match &outcome {
        Ok(solution) => (ends(solution)[0], format!("{:?}", solution.status())),
        Err(error) => match error.kind() {
            ErrorKind::Infeasible => (f64::INFINITY, "Infeasible".into()),
            ErrorKind::Limit if is_mirrored => return Ok("Limit".into()),
            ErrorKind::Limit => {
                (error.bound().map_or(f64::NEG_INFINITY, |bound| spelling.sign * bound), "Limit".into())
            }
            kind @ (ErrorKind::Unsupported | ErrorKind::TooLarge) => return Ok(format!("{kind:?}")),
            ErrorKind::Unbounded if relation == Relation::Relaxation => return Ok("Unbounded".into()),
            _ => return Err(format!("{error:?}")),
        },
    };
    if matches!(relation, Relation::Equivalent | Relation::Relaxation) && bound > claims.lower.0 {
        claims.lower = (bound, route.into());
    }
    if let (Ok(solution), Relation::Equivalent | Relation::Restriction) = (&outcome, relation) {
        let objective = ends(solution)[1];
        if objective < claims.upper.0 {
            claims.upper = (objective, route.into());
        }
        replay(problem, spelling, &stated, solution, objective)?;
        let violation = solution.verify().map_err(|error| format!("verify: {error:?}"))?.max_violation();
        if violation > 1e-4 * spelling.row_scale.max(spelling.variable_scale).max(1.0) {
            return Err(format!("verify finds a violation of {violation}"));
        }
    }
    let Claims { lower, upper } = claims;
    match lower.0 > upper.0 + tolerance(upper.0) {
        true => Err(format!("the bound {lower:?} is above the objective {upper:?}")),
        false => Ok(ending),
    }
}

/// Tests one seed by `solve()`, by these routes and in its other spelling. Prints a fault, and says if there is none.
fn agrees(seed: u64, routes: &[&str], endings: &mut BTreeMap<String, u64>) -> bool {
    let mut random = SmallRng::seed_from_u64(seed);
    let problem = Problem::random(&mut random);
    let (other, best) = (Spelling::random(&mut random, &problem), problem.brute_force());
    let least = if problem.is_enumerated() { best } else { f64::NEG_INFINITY };
    let mut claims = Claims { lower: (least, "brute force".into()), upper: (best, "brute force".into()) };
    let plain = ["auto"].iter().chain(routes).map(|&route| (&Spelling::PLAIN, route));
    plain.chain([(&other, "auto")]).all(|(spelling, route)| {
        let run = std::panic::AssertUnwindSafe(|| attempt(&problem, spelling, route, &mut claims));
        let outcome = std::panic::catch_unwind(run).unwrap_or(Err("a panic".into()));
        match &outcome {
            Ok(ending) => {
                *endings
                    .entry(format!("{ending} by {}", if route == "auto" { route } else { "others" }))
                    .or_default() += 1
            }
            Err(fault) => {
                let model = spelling.state(&problem).map(|stated| stated.model.to_string()).unwrap_or_default();
                println!("seed {seed}, {route}: {fault}\n{model}\n");
            }
        }
        outcome.is_ok()
    })
}

#[test]
fn all_claims_about_a_model_agree() -> Result<(), Error> {
    let seeds = std::env::var("HEDGEROW_SEEDS").unwrap_or("0..150".into());
    let (first, end): (u64, u64) =
        seeds.split_once("..").map(|(a, b)| (a.parse().unwrap(), b.parse().unwrap())).expect("a range");
    let count: usize = std::env::var("HEDGEROW_ROUTES").map_or(4, |count| count.parse().unwrap());
    let has_highs = model! { var x >= 0; var y >= 0; minimize x + y; x + 2 * y >= 1; }?
        .solve_with(Options::new().backend(Backend::Highs))
        .is_ok();
    let backends: Vec<&str> =
        ["clarabel", "simplex", "microlp"].into_iter().chain(has_highs.then_some("highs")).collect();
    let routes: Vec<&str> = ROUTES.split_whitespace().chain(backends.iter().copied()).collect();
    let paired: Vec<String> =
        ROUTES.split_whitespace().flat_map(|route| backends.iter().map(move |end| format!("{route}+{end}"))).collect();
    let mut endings = BTreeMap::new();
    let chosen = |seed: u64| -> Vec<&str> {
        let place = |at: usize, length: usize| (seed as usize + 7 * at) % length;
        let alone = (0..count.min(routes.len())).map(|at| routes[place(at, routes.len())]);
        alone.chain((0..count.min(paired.len())).map(|at| paired[place(at, paired.len())].as_str())).collect()
    };
    let faults: Vec<u64> = (first..end).filter(|&seed| !agrees(seed, &chosen(seed), &mut endings)).collect();
    println!("{endings:?}");
    assert_eq!(faults, [0; 0]);
    let optimal = endings.get("Optimal by auto").copied().unwrap_or(0);
    assert!(end - first < 100 || optimal > end - first, "most models are solved to optimality: {endings:?}");
    Ok(())
}

#[test]
fn seeds_that_showed_a_fault_stay_mended() {
    let mended: [(&str, &[u64]); 25] = [
        // A scenario just outside its set.
        ("piecewise", &[6183]),
        // A rule so steep that its rounding hid a conflict.
        ("piecewise+simplex", &[7793]),
        // Coefficients of 1e-16 or 1e-11 beside ones of 1.
        ("partition", &[947, 1104, 2588, 3854, 4268, 4383, 46707]),
        // A false proof of infeasibility, and squares in very large or small units.
        ("auto", &[2551, 1985, 6532, 6894, 13395, 14564, 15373, 19634, 22018, 25819]),
        ("benders", &[80, 4739]),
        ("dualize", &[4161]),
        ("two-stage", &[57531]),
        // An integer policy cut off by rounding.
        ("auto", &[66067]),
        // A bounded program called unbounded.
        ("microlp", &[29799]),
        // A bound from a solve that had not converged.
        ("partition", &[61886]),
        // A tolerance that grew with a shift of the set.
        ("auto", &[33322]),
        // A side a hair above an integer, on a variable that presolve had fixed there.
        ("auto", &[1307]),
        // A norm with no room for its variables.
        ("aro-qo", &[93309]),
        // A square with next to no weight, written as a huge ball.
        ("alternating-cuts", &[6884, 44750]),
        ("two-stage", &[86075]),
        // A scenario without a parameter that the trial decisions multiply by zero.
        ("ccg", &[90499]),
        ("benders", &[20246]),
        ("cutting-plane", &[6578]),
        // A solver that fails on one node of a search.
        ("kkt+clarabel", &[9322, 17862, 22908, 29948]),
        // A tolerance set by a coefficient of 1e6, and a thin part's policy that missed its objective.
        ("auto", &[81630, 13655]),
        // A policy that needs a cone, from a back end that has none.
        ("simplex", &[12574, 26121, 87703]),
        ("microlp", &[33023, 44024, 92849]),
        // No strictly feasible point, and a conflict that tends to zero.
        ("benders", &[17046, 61668]),
        ("dual-cuts", &[46464]),
        ("alternating-cuts+clarabel", &[61896]),
    ];
    let all = mended.into_iter().flat_map(|(route, seeds)| seeds.iter().map(move |&seed| (route, seed)));
    let failed: Vec<_> = all.filter(|&(route, seed)| !agrees(seed, &[route], &mut BTreeMap::new())).collect();
    assert_eq!(failed, []);
}
