//! Integer programs on every back end.

use std::time::{Duration, Instant};

use hedgerow::prelude::*;
use hedgerow::{Backend, ErrorKind};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

/// Those of this build. Without its feature, HiGHS is refused even for a model that needs no solver.
fn back_ends() -> Vec<Options> {
    let fixed = model! { var k: integer in 1..=1; minimize k; }.unwrap();
    let refusal = fixed.solve_with(Options::new().backend(Backend::Highs)).err();
    assert!(refusal.as_ref().is_none_or(|error| error.to_string().contains("`highs` feature")));
    let all = [Backend::Auto, Backend::Clarabel, Backend::Simplex, Backend::Microlp];
    let all = all.into_iter().chain(refusal.is_none().then_some(Backend::Highs));
    let brought = [
        Options::new().solver(hedgerow::good_lp::microlp),
        #[cfg(feature = "cbc")]
        Options::new().solver(hedgerow::good_lp::coin_cbc),
    ];
    all.map(|backend| Options::new().backend(backend)).chain(brought).map(|options| options.gap(1e-7)).collect()
}

/// `None` stands for an infeasible model.
#[track_caller]
fn assert_optimum(model: &Model, options: &Options, truth: Option<f64>) {
    match (model.solve_with(options.clone()), truth) {
        (Err(error), None) if error.kind() == ErrorKind::Infeasible => {}
        (Ok(found), Some(truth)) if (found.objective() - truth).abs().max((found.bound() - truth).abs()) < 1e-4 => {}
        (found, _) => panic!("{:?}, not {truth:?}: {options:?}", found.map(|found| (found.objective(), found.bound()))),
    }
}

fn draw(random: &mut Random, count: usize, low: i32, high: i32) -> Vec<f64> {
    (0..count).map(|_| f64::from(random.random_range(low..=high))).collect()
}

#[test]
fn every_back_end_agrees_with_enumeration() -> Result<(), Error> {
    let (back_ends, mut infeasible) = (back_ends(), 0);
    for seed in 0..300 {
        let (random, n) = (&mut Random::seed_from_u64(seed), 1 + seed as usize % 6);
        let (cost, unit) = (draw(random, n, -9, 9), if random.random_bool(0.5) { 2.0 } else { 0.37 });
        let row = |_| (draw(random, n, -5, 5), draw(random, 1, -3, 6)[0], random.random_bool(0.2));
        let rows: Vec<_> = (0..1 + seed % 4).map(row).collect();
        let radius = (seed % 5 == 0).then(|| random.random_range(1.0..3.0));
        let m = model! {
            var x[n]: integer in -1.5..=2;
            minimize 0.5 + unit * dot(cost, x);
            dot(row.0, x) + row.1 >= 0 for row in &rows;
            dot(row.0, x) + row.1 <= 0 for row in rows.iter().filter(|row| row.2);
            norm2(x - 0.25) <= radius for radius in radius.into_iter();
        }?;
        let dot = |a: &[f64], x: &[f64]| a.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
        let holds = |x: &Vec<f64>| {
            rows.iter().all(|(a, b, is_equality)| dot(a, x) + b == 0.0 || (dot(a, x) + b > 0.0 && !is_equality))
                && radius.is_none_or(|radius| x.iter().fold(0.0, |length, x| (x - 0.25).hypot(length)) <= radius)
        };
        let points = (0..1 << (2 * n)).map(|code| (0..n).map(|j| f64::from(code >> (2 * j) & 3) - 1.0).collect());
        let least = points.filter(holds).map(|x| 0.5 + unit * dot(&cost, &x)).reduce(f64::min);
        infeasible += usize::from(least.is_none());
        // Only the first two take cones.
        back_ends
            .iter()
            .take(if radius.is_some() { 2 } else { usize::MAX })
            .for_each(|options| assert_optimum(&m, options, least));
    }
    assert!((20..200).contains(&infeasible));
    Ok(())
}

#[test]
fn every_back_end_tells_unbounded_from_infeasible() -> Result<(), Error> {
    for options in back_ends() {
        for (side, kind) in [(4, ErrorKind::Unbounded), (3, ErrorKind::Infeasible), (-2, ErrorKind::Infeasible)] {
            let m = model! { var x >= 0; var k[2]: integer in 0..=5; maximize x; x >= k[0]; 2 * sum(k) == side; }?;
            assert_eq!(m.solve_with(options.clone()).err().map(|error| error.kind()), Some(kind), "{options:?}");
        }
    }
    Ok(())
}

#[test]
fn a_large_coefficient_does_not_hide_behind_the_tolerance() -> Result<(), Error> {
    for large in [1e2, 1e6, 1e8, 1e10, 1e14] {
        let site = model! {
            var open: binary;
            var ship >= 0;
            var short >= 0;
            minimize 100 * open + ship + 500 * short;
            ship <= large * open;
            ship + short >= 1;
        }?;
        let switch = model! { var z[2]: binary; minimize sum(z); 1 <= large * sum(z); }?;
        for options in back_ends() {
            assert_optimum(&site, &options, Some(101.0));
            assert_optimum(&switch, &options, Some(1.0));
        }
    }
    Ok(())
}

/// Enough integers that a search has to work for its answer.
#[test]
fn a_knapsack_agrees_with_dynamic_programming() -> Result<(), Error> {
    let random = &mut Random::seed_from_u64(0);
    let (weights, values, mut most) = (draw(random, 64, 1, 50), draw(random, 64, 1, 50), [0.0_f64; 401]);
    for (&weight, value) in weights.iter().zip(&values) {
        (weight as usize..=400)
            .rev()
            .for_each(|room| most[room] = most[room].max(most[room - weight as usize] + value));
    }
    let m = model! { var take[64]: binary; maximize dot(values, take); dot(weights, take) <= 400; }?;
    back_ends().iter().for_each(|options| assert_optimum(&m, options, Some(most[400])));
    Ok(())
}

/// A market split (Cornuéjols and Dawande, 1999) with a planted point, which no search finds in the time.
#[test]
fn a_search_that_runs_out_of_time_claims_no_more_than_is_true() -> Result<(), Error> {
    let random = &mut Random::seed_from_u64(0);
    let rows: Vec<_> = (0..7).map(|_| draw(random, 60, 0, 99)).collect();
    let sides: Vec<f64> = rows.iter().map(|row| row.iter().step_by(2).sum()).collect();
    let m = model! { var x[60]: binary; var miss[7] >= 0; minimize sum(miss); rows * x + miss == sides; }?;
    // CBC cannot be stopped, and would hold its lock against the other tests.
    for options in back_ends().into_iter().filter(|options| !format!("{options:?}").contains("Cbc")) {
        let start = Instant::now();
        match m.solve_with(options.clone().time_limit(Duration::from_millis(500))) {
            Ok(found) => assert!(found.bound() <= 1e-6, "{options:?}"),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{options:?}"),
        }
        assert!(start.elapsed() < Duration::from_secs(10), "{options:?}");
    }
    Ok(())
}

#[cfg(feature = "highs")]
#[test]
fn highs_proves_what_branching_alone_cannot() -> Result<(), Error> {
    // An odd cycle needs more than half of its corners covered. The relaxation of many is slack by a half in each, which
    // cuts or presolve mend at once and branching does not.
    let m = model! { var x[40, 5]: binary; minimize sum(x); x[c, i] + x[c, (i + 1) % 5] >= 1 for c in 0..40 for i in 0..5; }?;
    let found = m.solve_with(Options::new().backend(Backend::Highs).threads(2).seed(7))?;
    assert_eq!((found.status(), found.objective()), (Status::Optimal, 120.0));
    assert!(found.rests_on().is_none_or(|reliance| reliance.solver == "HiGHS" && reliance.for_bound));
    Ok(())
}
