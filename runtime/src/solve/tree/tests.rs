use std::ops::ControlFlow;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::error::ErrorKind;
use crate::options::{Backend, Options, Stop};
use crate::solve::engine::tests::assert_optimum;
use crate::solve::{Cone, Program, solve};

const INFINITY: f64 = f64::INFINITY;
const BACKENDS: &[Backend] = &[
    Backend::Auto,
    Backend::Clarabel,
    Backend::Simplex,
    Backend::Microlp,
    #[cfg(feature = "highs")]
    Backend::Highs,
];

fn control(backend: Backend) -> Control {
    Control::new(&Options::new().backend(backend).gap(1e-7), false)
}

/// Integers in -1..=2, with linear rows and perhaps a ball.
fn random_program(rng: &mut Xoshiro256PlusPlus, conic: bool) -> Program {
    let mut program = Program { offset: 0.5, ..Program::default() };
    let (variables, unit) = (rng.random_range(1..=6), if rng.random_bool(0.5) { 2.0 } else { 0.37 });
    for j in 0..variables {
        program.add_variable(-1.5, 2.0);
        (program.cost[j], program.integer[j]) = (unit * f64::from(rng.random_range(-9..=9)), true);
    }
    for _ in 0..rng.random_range(1..5) {
        let entries: Vec<_> = (0..variables).map(|j| (j, f64::from(rng.random_range(-5..=5)))).collect();
        program.push_row(entries, f64::from(rng.random_range(-3..=6)));
        program.push_cone(if rng.random_bool(0.2) { Cone::Zero(1) } else { Cone::Nonnegative(1) });
    }
    if conic {
        program.push_row([], rng.random_range(1.0..3.0));
        (0..variables).for_each(|j| _ = program.push_row([(j, 1.0)], rng.random_range(-0.5..0.5)));
        program.push_cone(Cone::SecondOrder(variables + 1));
    }
    program
}

fn holds(program: &Program, x: &[f64]) -> bool {
    program.blocks().all(|(cone, rows)| {
        let values: Vec<f64> = rows.map(|row| program.row_value(row, x)).collect();
        values[0] >= values[1..].iter().fold(0.0, |length, &r| r.hypot(length))
            && (cone != Cone::Zero(1) || values[0] == 0.0)
    })
}

#[test]
fn every_back_end_agrees_with_enumeration() {
    let mut infeasible = 0;
    for seed in 0..300 {
        let conic = seed % 5 == 0;
        let program = random_program(&mut Xoshiro256PlusPlus::seed_from_u64(seed), conic);
        let point = |code: usize| (0..program.variables()).map(|j| (code >> (2 * j) & 3) as f64 - 1.0).collect();
        let points = (0..1 << (2 * program.variables())).map(point).filter(|x: &Vec<f64>| holds(&program, x));
        let least = points.map(|x| program.objective(&x)).reduce(f64::min);
        infeasible += usize::from(least.is_none());
        for &backend in BACKENDS {
            match (solve(&program, &control(backend)), least) {
                (Err(error), _) if conic && !matches!(backend, Backend::Auto | Backend::Clarabel) => {
                    assert_eq!(error.kind(), ErrorKind::Unsupported);
                }
                (Ok(outcome), None) if outcome.is_infeasible() => {}
                (Ok(outcome), Some(least)) => assert!(holds(&program, &assert_optimum(outcome, least).x)),
                (outcome, _) => panic!("seed {seed} on {backend:?}: {outcome:?}, not {least:?}"),
            }
        }
    }
    assert!((20..200).contains(&infeasible));
}

#[test]
fn every_back_end_tells_unbounded_from_infeasible() {
    for (&backend, integer) in BACKENDS.iter().flat_map(|backend| [(backend, false), (backend, true)]) {
        let mut program = Program::default();
        let (x, k) = (program.add_variable(0.0, INFINITY), program.add_variable(0.0, 5.0));
        (program.cost[x], program.integer[k]) = (-1.0, integer);
        let row = program.add_equality([(k, 2.0)], -4.0);
        assert!(solve(&program, &control(backend)).unwrap().ray().is_some(), "{backend:?}");
        program.constants[row] = if integer { -3.0 } else { 3.0 };
        assert!(solve(&program, &control(backend)).unwrap().is_infeasible(), "{backend:?}");
    }
}

#[test]
fn a_large_coefficient_does_not_hide_behind_the_tolerance() {
    // Shipping one unit needs the site to be open, which costs 100; going without costs 500.
    for (&backend, large) in
        BACKENDS.iter().flat_map(|backend| [1e2, 1e6, 1e8, 1e10, 1e14].map(|large| (backend, large)))
    {
        let mut program = Program::default();
        let [open, ship, short] = [1.0, INFINITY, INFINITY].map(|upper| program.add_variable(0.0, upper));
        (program.cost, program.integer[open]) = (vec![100.0, 1.0, 500.0], true);
        program.add_nonnegative([(open, large), (ship, -1.0)], 0.0);
        program.add_nonnegative([(ship, 1.0), (short, 1.0)], -1.0);
        assert_optimum(solve(&program, &control(backend)).unwrap(), 101.0);
    }
}

/// Splits numbers into two heaps of sums as near as can be, with no bound to speak of.
#[derive(Clone)]
struct Partition(Vec<f64>);

impl Brancher for Partition {
    /// How many numbers are placed, and the difference so far.
    type Node = (usize, f64);
    type Answer = ();
    const NAME: &'static str = "partition";

    fn expand(&mut self, node: (usize, f64), _: f64, best: &Ledger<()>, _: &Control) -> Result<Expansion<Self::Node>> {
        let (placed, difference) = node;
        let Some(next) = self.0.get(placed) else {
            best.offer(difference.abs(), || ());
            return Ok(Expansion::leaf(difference.abs()));
        };
        let rest: f64 = self.0[placed + 1..].iter().sum();
        let child = |difference: f64| (difference.abs() - rest, (placed + 1, difference));
        Ok(Expansion::split(vec![child(difference + next), child(difference - next)]))
    }
}

#[test]
fn threads_pauses_and_short_memory_do_not_change_the_optimum() {
    let mut partition = Partition((2..18).map(|k| f64::from(k).sqrt() * 1e3).collect());
    let signed = |code: u32| partition.0.iter().enumerate().map(move |(k, x)| if code >> k & 1 == 1 { *x } else { -x });
    let least = (0..1 << 16).map(|code| signed(code).sum::<f64>().abs()).fold(INFINITY, f64::min);
    let mut counts = Vec::new();
    for (threads, memory, pause) in
        [(1, 1 << 30, u64::MAX), (1, 1 << 30, u64::MAX), (3, 1 << 30, 9000), (3, 2000, u64::MAX)]
    {
        let control = Control::new(&Options::new().threads(threads), false);
        let (best, mut tree) = (Ledger::new(1e-9), Tree::new((0, 0.0), -INFINITY).with_memory(memory, memory));
        while tree.run_for(pause, &mut partition, &best, &control).unwrap().is_none() {
            assert!(tree.bound() <= least);
        }
        assert!((best.objective() - least).abs() < 1e-8 && (tree.bound() - least).abs() < 1e-8);
        counts.push(tree.work());
    }
    assert_eq!(counts[0], counts[1]);
}

#[test]
fn a_stopped_search_keeps_a_valid_bound() {
    let mut partition = Partition((2..60).map(|k| f64::from(k).sqrt()).collect());
    let stop_at_first = |progress: &crate::Progress| match progress.objective.is_finite() {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let control = Control::new(&Options::new().progress(stop_at_first), false);
    let (best, mut tree) = (Ledger::new(1e-9), Tree::new((0, 0.0), -INFINITY));
    assert_eq!(tree.run(&mut partition, &best, &control).unwrap(), Stop::Interrupted);
    assert!(tree.bound() <= 0.0 && best.objective().is_finite());
}
