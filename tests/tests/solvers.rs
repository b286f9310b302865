//! Solvers of good_lp that a user brings: honest ones, and ones that lie, fail, panic or never answer.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use hedgerow::good_lp::constraint::ConstraintReference;
use hedgerow::good_lp::solvers::microlp::MicroLpProblem;
use hedgerow::good_lp::variable::UnsolvedProblem;
use hedgerow::good_lp::{self, ResolutionError, SolutionStatus, SolverModel};
use hedgerow::prelude::*;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

/// A solution with no duals.
struct Answer(SolutionStatus, Box<dyn Fn(good_lp::Variable) -> f64>);

impl good_lp::Solution for Answer {
    fn status(&self) -> SolutionStatus {
        self.0
    }

    fn value(&self, variable: good_lp::Variable) -> f64 {
        self.1(variable)
    }
}

type Reply = Result<Answer, ResolutionError>;
type Conduct = Arc<dyn Fn(MicroLpProblem) -> Reply + Send + Sync>;

/// A model with no time limit. Its conduct decides what becomes of the program.
struct Mock(MicroLpProblem, Conduct);

impl SolverModel for Mock {
    type Solution = Answer;
    type Error = ResolutionError;

    fn solve(self) -> Reply {
        self.1(self.0)
    }

    fn add_constraint(&mut self, constraint: good_lp::Constraint) -> ConstraintReference {
        self.0.add_constraint(constraint)
    }

    fn name() -> &'static str {
        "Mock"
    }
}

/// A user's own implementation of the trait, which is neither `Clone` nor `Sync`.
struct Mocker(Conduct, std::marker::PhantomData<std::cell::Cell<()>>);

impl good_lp::Solver for Mocker {
    type Model = Mock;

    fn create_model(&mut self, problem: UnsolvedProblem) -> Mock {
        Mock(good_lp::microlp(problem), self.0.clone())
    }

    fn name() -> &'static str {
        "Mock"
    }
}

fn mock(conduct: impl Fn(MicroLpProblem) -> Reply + Send + Sync + 'static) -> Options {
    Options::new().solver(Mocker(Arc::new(conduct), Default::default()))
}

fn honestly(model: MicroLpProblem) -> Reply {
    let solution = model.solve()?;
    Ok(Answer(SolutionStatus::Optimal, Box::new(move |variable| good_lp::Solution::value(&solution, variable))))
}

fn everywhere(value: f64) -> Reply {
    Ok(Answer(SolutionStatus::Optimal, Box::new(move |_| value)))
}

/// An honest solver, and the count of its calls.
fn counted() -> (Options, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let own = calls.clone();
    let options = mock(move |model| {
        own.fetch_add(1, Ordering::Relaxed);
        honestly(model)
    });
    (options, calls)
}

fn honest_solvers() -> Vec<Options> {
    vec![
        Options::new().solver(good_lp::microlp),
        Options::new().solver(|problem| good_lp::microlp(problem).set_presolve(false)),
        mock(honestly),
        #[cfg(feature = "cbc")]
        Options::new().solver(good_lp::coin_cbc),
    ]
}

/// Linear, mixed-integer, robust and two-stage models, with optima worked out by hand.
fn known() -> Result<Vec<(Model, f64)>, Error> {
    let linear = model! { var x in 0..=4; var y in 0..=6; maximize 3 * x + 5 * y; 3 * x + 2 * y <= 18; }?;
    let knapsack = model! { var z[4]: binary; maximize dot([8, 11, 6, 4], z); dot([5, 7, 4, 3], z) <= 14; }?;
    let robust = model! {
        var k[2]: integer in 0..=9;
        maximize 3 * k[0] + 2 * k[1];
        forall u in 1..=2 { u * k[0] + 1.5 * k[1] <= 7; }
    }?;
    let two_stage = model! {
        var order: integer in 0..=2;
        forall demand in 1..=5 { exists rush(demand) >= 0; minimize order + 3 * rush; order + rush >= demand; }
    }?;
    let models = [linear.into_model(), knapsack.into_model(), robust.into_model(), two_stage.into_model()];
    Ok(models.into_iter().zip([36.0, 21.0, 10.0, 11.0]).collect())
}

#[track_caller]
fn assert_proven(model: &Model, options: &Options, truth: f64) -> Solution {
    let found = model.solve_with(options.clone()).unwrap_or_else(|error| panic!("{error:?}: {options:?}"));
    let is_near = |value: f64| (value - truth).abs() <= 1e-4 * truth.abs();
    assert!(is_near(found.objective()) && is_near(found.bound()), "{found}, not {truth}: {options:?}");
    assert_eq!((found.status(), found.rests_on()), (Status::Optimal, None), "{options:?}");
    found
}

/// A market split (Cornuéjols and Dawande, 1999) whose sides are those of the point of all `planted`.
fn split(planted: f64) -> (Vec<Vec<f64>>, Vec<f64>) {
    let random = &mut Random::seed_from_u64(0);
    let rows: Vec<Vec<f64>> = (0..7).map(|_| (0..60).map(|_| random.random_range(1..100).into()).collect()).collect();
    let sides = rows.iter().map(|row| planted * row.iter().sum::<f64>()).collect();
    (rows, sides)
}

#[test]
fn honest_solvers_give_the_optimum_and_small_programs_rest_on_no_one() -> Result<(), Error> {
    for options in honest_solvers() {
        for (model, truth) in known()? {
            assert!(!assert_proven(&model, &options, truth).to_string().contains("note"), "{options:?}");
        }
    }
    Ok(())
}

#[test]
fn every_method_asks_the_solver() -> Result<(), Error> {
    let methods: [&[Method]; 4] = [
        &[Method::Auto],
        &[Method::Auto],
        &[Method::Auto, Method::CuttingPlane],
        &[Method::Auto, Method::Ccg, Method::Benders, Method::Vertices],
    ];
    for ((model, truth), methods) in known()?.into_iter().zip(methods) {
        for &method in methods {
            let (options, calls) = counted();
            assert_proven(&model, &options.method(method), truth);
            assert!(calls.load(Ordering::Relaxed) > 0, "{method}");
        }
    }
    Ok(())
}

#[test]
fn a_solver_with_no_duals_still_gives_prices_conflicts_and_rays() -> Result<(), Error> {
    let m = model! { var x in 0..=4; var y in 0..=6; maximize 3 * x + 5 * y; room: 3 * x + 2 * y <= 18; }?;
    let infeasible = model! { var x[2] >= 0; minimize sum(x); x[0] - x[1] >= 1; x[1] - x[0] >= 1; }?;
    let unbounded = model! { var x[2] >= 0; maximize sum(x); x[0] - x[1] <= 1; }?;
    for options in honest_solvers() {
        assert!((assert_proven(&m, &options, 36.0).dual(&m.room)?[0] - 1.0).abs() < 1e-6);
        for (model, kind) in [(&*infeasible, ErrorKind::Infeasible), (&*unbounded, ErrorKind::Unbounded)] {
            let error = model.solve_with(options.clone()).expect_err("no optimum");
            assert_eq!((error.kind(), error.rests_on()), (kind, None), "{options:?}");
        }
    }
    Ok(())
}

#[test]
fn curved_programs_and_a_later_backend_leave_the_solver_out() -> Result<(), Error> {
    let (options, calls) = counted();
    let disc = model! { var x[2]; maximize 3 * x[0] + 4 * x[1]; norm2(x) <= 2; }?;
    let lattice = model! { var k[2]: integer in 0..=5; maximize 3 * k[0] + 4 * k[1]; norm2(k) <= 2.3; }?;
    assert_proven(&disc, &options, 10.0);
    assert_proven(&lattice, &options, 11.0);
    assert!(format!("{options:?}").contains("Mock"));
    known()?.iter().for_each(|case| _ = assert_proven(&case.0, &options.clone().backend(Backend::Microlp), case.1));
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    Ok(())
}

#[test]
fn lies_failures_and_panics_do_no_harm() -> Result<(), Error> {
    // Each with what the knapsack's solution says of it. Zero is feasible in that, and not optimal.
    let villains = [
        (mock(|_| everywhere(1.0)), "Mock gave a point that breaks a constraint"),
        (mock(|_| everywhere(0.0)), "Mock made a claim that a checked point refutes"),
        (mock(|_| everywhere(0.4)), ""),
        (mock(|_| everywhere(-1e300)), ""),
        (mock(|_| everywhere(f64::NAN)), "Mock failed: its point is not finite"),
        (mock(|_| Err(ResolutionError::Infeasible)), "Mock made a claim that a checked point refutes"),
        (mock(|_| Err(ResolutionError::Unbounded)), ""),
        (mock(|_| Err(ResolutionError::Other("no licence"))), "no licence"),
        (mock(|_| panic!("in a solver")), "Mock panicked"),
        (mock(|_| Ok(Answer(SolutionStatus::Optimal, Box::new(|_| panic!("in a solution"))))), "Mock panicked"),
        (mock(|_| Ok(Answer(SolutionStatus::GapLimit, Box::new(|_| 0.0)))), ""),
        (Options::new().solver(|_| -> Mock { panic!("in making a model") }), "Mock panicked"),
    ];
    for (options, note) in villains {
        let texts: Vec<_> = known()?.iter().map(|case| assert_proven(&case.0, &options, case.1).to_string()).collect();
        assert!(texts[1].contains(note), "{}", texts[1]);
    }
    Ok(())
}

#[test]
fn a_solver_that_never_answers_is_left_behind_and_not_asked_again() -> Result<(), Error> {
    for (model, truth) in known()?.into_iter().take(2) {
        let ((_release, never), calls) = (mpsc::channel::<()>(), Arc::new(AtomicUsize::new(0)));
        let (never, own) = (Mutex::new(never), calls.clone());
        let options = mock(move |_| {
            own.fetch_add(1, Ordering::Relaxed);
            Err(ResolutionError::Str(format!("{:?}", never.lock().map(|never| never.recv()))))
        });
        assert_proven(&model, &options.clone().time_limit(Duration::from_secs(4)), truth);
        assert!(assert_proven(&model, &options, truth).to_string().contains("Mock was still busy"));
        assert_eq!(calls.load(Ordering::Relaxed), 1);
    }
    Ok(())
}

#[test]
fn an_optimum_that_cannot_be_checked_is_labelled() -> Result<(), Error> {
    // The point of all ones is feasible. No short search finds another, or proves that there is none.
    let (rows, sides) = split(1.0);
    let m = model! { var x[60]: integer in 0..=2; minimize x[0]; rows * x == sides; }?;
    let found = m.solve_with(mock(|_| everywhere(1.0)))?;
    assert_eq!((found.status(), found.objective(), found.bound()), (Status::Optimal, 1.0, 1.0));
    let reliance = found.rests_on().expect("a label");
    assert_eq!((reliance.solver, reliance.for_bound, reliance.for_infeasibility), ("Mock", true, false));
    assert!(found.to_string().contains("rests on   the word of Mock for a bound"), "{found}");

    // A point alone claims nothing.
    let modest = mock(|_| Ok(Answer(SolutionStatus::TimeLimit, Box::new(|_| 1.0))));
    let found = m.solve_with(modest.progress(|now| match now.objective.is_finite() {
        true => std::ops::ControlFlow::Break(()),
        false => std::ops::ControlFlow::Continue(()),
    }))?;
    assert!(found.rests_on().is_none() && found.bound() < 1.0, "{found}");
    Ok(())
}

#[test]
fn infeasibility_that_cannot_be_checked_is_labelled() -> Result<(), Error> {
    let (rows, sides) = split(0.5);
    let sides: Vec<f64> = sides.into_iter().map(f64::floor).collect();
    let m = model! { var x[60]: binary; rows * x == sides; }?;
    let error = m.solve_with(mock(|_| Err(ResolutionError::Infeasible))).expect_err("its word");
    let reliance = error.rests_on().expect("a label");
    assert_eq!((error.kind(), reliance.solver, reliance.for_infeasibility), (ErrorKind::Infeasible, "Mock", true));
    assert!(error.to_string().contains("rests on the word of Mock for infeasibility"), "{error}");
    Ok(())
}

#[test]
fn no_word_is_taken_for_a_big_m() -> Result<(), Error> {
    let (rows, sides) = split(1.0);
    let m = model! { var x[60]: integer in 0..=2; rows * x == sides; x[1] <= 1e9 * x[0]; }?;
    let options = mock(|_| Err(ResolutionError::Infeasible)).time_limit(Duration::from_secs(2));
    let claim = m.solve_with(options).map(|found| found.rests_on()).map_err(|error| (error.kind(), error.rests_on()));
    assert!(matches!(claim, Ok(None) | Err((ErrorKind::Limit, None))), "{claim:?}");
    Ok(())
}
