//! The plan, its log, and stops. No test here asks for speed: a run is stopped by its callback, or has no time at all.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hedgerow::prelude::*;
use hedgerow::{Event, Progress};

use crate::checks::close;
use crate::stating_errors::refused;

/// Stores in a row, of which any one has a demand of 1. Stock costs 10, and moving it 1 for each store passed.
///
/// One unit in the middle is best for an odd count up to 9, at `10 + (n - 1) / 2`. The static rule stocks every store.
fn stores(n: usize) -> Result<Model, Error> {
    let distance: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| i.abs_diff(j) as f64).collect()).collect();
    let m = model! {
        var stock[n] >= 0;
        set Demand = { d[n] | 0 <= d <= 1; sum(d) <= 1 };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize 10 * sum(stock) + dot(distance, ship);
            stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;
    Ok(m.into_model())
}

fn until(is_enough: impl Fn(&Progress) -> bool + Send + Sync + 'static) -> Options {
    Options::new().progress(move |progress| if is_enough(progress) { Break(()) } else { Continue(()) })
}

fn started(solution: &Solution) -> Vec<&str> {
    solution.log().iter().filter(|line| line.event == Event::Started).map(|line| line.step).collect()
}

#[test]
fn a_run_stopped_at_its_first_answer_has_the_static_rule() -> Result<(), Error> {
    let solution = stores(7)?.solve_with(until(|progress| progress.objective.is_finite()))?;
    close(solution.objective(), 70.0);
    assert_eq!(
        (solution.stop(), solution.objective_by(), solution.bound_by()),
        (Stop::Interrupted, "static rule", None)
    );
    assert!(solution.verify()?.is_met());
    Ok(())
}

#[test]
fn the_steps_that_run_are_those_that_are_explained() -> Result<(), Error> {
    let jump = model! { forall d in -1..=2 { exists z(d): binary; minimize z; d <= 2 * z; } }?;
    let product = model! { var x in -1..=2; var y in -1..=3; minimize x * y; }?;
    let robust = model! { var x; forall u in 0..=3 { minimize x; x >= u; } }?;
    for (model, optimum) in
        [(stores(7)?, 13.0), (jump.into_model(), 1.0), (product.into_model(), -3.0), (robust.into_model(), 3.0)]
    {
        let (solution, text) = (model.solve()?, model.explain()?.to_string().to_lowercase());
        assert!((solution.objective() - optimum).abs() < 2e-3);
        let mut plan = text.split_once("\nsolving\n").expect("a plan").1;
        assert!(!started(&solution).is_empty());
        for step in started(&solution) {
            plan = plan.split_once(&format!("\n{}", step.to_lowercase())).unwrap_or_else(|| panic!("{step}: {text}")).1;
        }
    }
    Ok(())
}

#[test]
fn the_callback_hears_what_the_log_keeps() -> Result<(), Error> {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let ear = heard.clone();
    let solution = stores(5)?.solve_with(Options::new().progress(move |progress| {
        ear.lock().unwrap().extend((progress.event != Event::Working).then_some(*progress));
        Continue(())
    }))?;
    assert_eq!(*heard.lock().unwrap(), solution.log());
    assert!(
        solution.log().is_sorted_by(|a, b| a.objective >= b.objective && a.bound <= b.bound && a.elapsed <= b.elapsed)
    );
    assert_eq!([Some(solution.objective_by()), solution.bound_by()], [Some("column-and-constraint generation"); 2]);
    let line = solution.history()[0].progress.to_string();
    assert!(line.ends_with("s  objective   50.0000  bound      none  gap unknown  static rule"), "{line}");
    Ok(())
}

#[test]
fn a_callback_that_always_stops_still_gets_a_quick_answer() -> Result<(), Error> {
    let (m, start) = (model! { var x >= 2; minimize x; }?, Instant::now());
    // The start of a step is told with its first news, which is the answer unless the machine stalls for a heartbeat.
    match m.solve_with(until(|_| true)) {
        Err(error) if start.elapsed() >= Duration::from_millis(100) => assert_eq!(error.kind(), ErrorKind::Limit),
        solved => close(solved?.objective(), 2.0),
    }
    Ok(())
}

#[test]
fn a_large_model_gets_a_compact_rule_before_the_exact_search() -> Result<(), Error> {
    // Each of the 900 shipments sees 30 demands, and one norm makes the set too round to list.
    let n = 30;
    let m = model! {
        var stock[n] >= 0;
        set Demand = { d[n] | 0 <= d; norm2(d) <= 1; sum(d) <= 1 };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize 10 * sum(stock) + sum(ship);
            stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;
    let text = m.explain()?.to_string();
    let places = ["\nStatic rule", "\nCompact rule", "\nAffine rule", "\nPartition"].map(|step| text.find(step));
    assert!(places[0].is_some() && places.is_sorted(), "{text}");
    Ok(())
}

#[test]
fn an_optimal_static_rule_gives_way_to_the_best_recourse() -> Result<(), Error> {
    let m = model! { var x in 0..=2; forall d in 1..=5 { exists y(d) >= 0; minimize x + 3 * y; x + y >= d; } }?;
    let solution = m.solve()?;
    close(solution.objective(), 11.0);
    close(solution.policy(&m.y).at(&3.0)?, 1.0);
    close(solution.worst_case(&m.d)?[0], 5.0);
    Ok(())
}

#[test]
fn a_run_with_no_time_says_how_to_give_it_longer() -> Result<(), Error> {
    let none = Options::new().time_limit(Duration::ZERO);
    for method in [Method::Auto, Method::Ccg, Method::Vertices, Method::Perspective] {
        refused(stores(7)?.solve_with(none.clone().method(method)), ErrorKind::Limit, &["`Options::time_limit`"]);
    }
    Ok(())
}

#[test]
fn searches_that_would_never_end_are_refuted_or_can_be_stopped() -> Result<(), Error> {
    let odd = model! { var x: integer; var y: integer; 2 * x + 4 * y == 7; }?;
    refused(odd.solve(), ErrorKind::Infeasible, &["2 * x + 4 * y == 7"]);
    close(
        model! { var x: integer in 0..=9; var y: integer; minimize x; 6 * x + 4 * y == 10; }?.solve()?.objective(),
        1.0,
    );

    let twice = model! { var x: integer; var y: integer; var z: integer; x == 2 * y; x == 2 * z + 1; }?;
    refused(twice.solve(), ErrorKind::Infeasible, &["no decisions"]);

    // No row can replace a variable, and none shows alone that x[1] is both even and odd. Only a heartbeat is heard.
    let hidden = model! { var x[4]: integer; 2 * x[0] + 3 * x[1] == 10 * x[2] + 1; 4 * x[0] + 7 * x[1] == 6 * x[3]; }?;
    refused(hidden.solve_with(until(|progress| progress.event == Event::Working)), ErrorKind::Limit, &["stopped"]);
    Ok(())
}

#[test]
fn a_worst_case_that_is_hard_to_prove_can_be_stopped() -> Result<(), Error> {
    // Even weights never fill an odd capacity, which branching on 50 items cannot show.
    let weight: Vec<usize> = (0..50).map(|i| 2000 + 2 * (41 * i * i % 997)).collect();
    let m = model! {
        var t;
        set Loads = { u[50]: binary | dot(weight, u) <= 70_001 };
        forall u in Loads { minimize t; t >= dot(weight, u); }
    }?;
    match m.solve_with(until(|progress| progress.event == Event::Working)) {
        Ok(solution) => assert!(solution.objective() >= 70_000.0 - 1e-3 && solution.bound() <= 70_000.0 + 1e-3),
        stopped => refused(stopped, ErrorKind::Limit, &["stopped"]),
    }
    Ok(())
}

#[test]
fn a_row_over_a_large_discrete_set_takes_its_one_worst_value() -> Result<(), Error> {
    // The three largest of 1 to 40 sum to 117, and there are 10,701 points.
    let size: Vec<usize> = (1..=40).collect();
    let m = model! {
        var t;
        set Failures = { down[40]: binary | sum(down) <= 3 };
        forall down in Failures { minimize t; t >= dot(size, down); }
    }?;
    assert_eq!(m.counterpart()?.size().constraints, 1);
    close(m.solve()?.objective(), 117.0);
    Ok(())
}

#[test]
fn large_quadratic_models_have_a_cheap_root_bound() -> Result<(), Error> {
    let after = |step: &'static str| until(move |progress| progress.step == step).threads(1);
    // The sum is at most 3, so the optimum is -9; the static rule gives each of the 120 slopes its least value, -3.
    let m = model! { var x[120] in 0..=1; minimize -sum(x[i] * x[j] for i in 0..120, j in 0..120); sum(x) <= 3; }?;
    let solution = m.solve_with(after("static rule"))?;
    assert!((solution.objective() + 9.0).abs() < 1e-6 && (-9.001..=-9.0 + 1e-6).contains(&solution.bound()));

    // On a ring, each product is at least -1, and alternating signs reach that. The least eigenvalue, -1, proves it.
    let ring = model! { var x[160] in -1..=1; minimize sum(x[i] * x[(i + 1) % 160] for i in 0..160); }?;
    let solution = ring.solve_with(after("convex underestimate"))?;
    assert!((-160.1..=-160.0 + 1e-6).contains(&solution.bound()), "{}", solution.bound());
    Ok(())
}

#[test]
fn a_large_integer_model_is_rounded_the_way_that_its_rows_allow() -> Result<(), Error> {
    // The relaxation opens each of 400 sites by a tenth, and the nearest values would close them all.
    let m = model! { var open[400]: binary; var load[400] >= 1; minimize sum(open) + sum(load); load <= 10 * open; }?;
    close(m.solve_with(until(|progress| progress.objective.is_finite()))?.objective(), 800.0);
    Ok(())
}
