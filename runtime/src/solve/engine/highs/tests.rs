//! HiGHS's search alone, which through the route only gets what our short search leaves open.

use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::Highs;
use crate::options::Options;
use crate::solve::{Control, Program};

/// Binary variables, in equalities that the point with every other one at 1 meets (Cornuéjols and Dawande, 1999).
fn market_split(rows: usize, variables: usize, seed: u64) -> (Program, Vec<f64>) {
    let (mut program, mut random) = (Program::default(), Random::seed_from_u64(seed));
    let mut draw = || (0..variables).map(|_| f64::from(random.random_range(0..100))).collect::<Vec<_>>();
    (0..variables).for_each(|_| _ = program.add_variable(0.0, 1.0));
    for _ in 0..rows {
        let row = draw();
        program.add_equality(row.iter().copied().enumerate(), -row.iter().step_by(2).sum::<f64>());
    }
    let planted = (0..variables).map(|j| f64::from(j % 2 == 0)).collect();
    (Program { cost: draw(), offset: 5.0, integer: vec![true; variables], ..program }, planted)
}

#[test]
fn the_search_agrees_with_enumeration_on_any_threads_and_seed() {
    for seed in 0..12 {
        let mut program = market_split(1, 8, seed).0;
        program.constants[0] += (seed % 3) as f64;
        let points = (0..256).map(|code| (0..8).map(|j| f64::from(code >> j & 1)).collect::<Vec<_>>());
        let feasible = points.filter(|x| program.row_value(0, x) == 0.0);
        let least = feasible.map(|x| program.objective(&x)).fold(f64::INFINITY, f64::min);
        let control = Control::new(&Options::new().gap(0.0).threads(1 + seed as usize % 2).seed(!seed), false);
        let claim = Highs::search(&program, None, 0.0, &control, &control).expect("a claim");
        let achieved = claim.x.map_or(f64::INFINITY, |x| program.objective(&x));
        let is_near = |value: f64| value == least || (value - least).abs() < 1e-5;
        assert!(claim.is_final && is_near(claim.bound) && is_near(achieved), "seed {seed}");
    }
}

#[test]
fn a_hopeless_search_keeps_its_start_and_can_be_interrupted() {
    let ((program, planted), control) = (market_split(7, 60, 0), Control::of_pass());
    let impatient = control.clone().within(Duration::ZERO);
    let claim = Highs::search(&program, Some(&planted), 0.0, &impatient, &control).expect("a claim");
    assert!(!claim.is_final && claim.x == Some(planted.clone()) && claim.bound <= program.objective(&planted));

    // HiGHS's own time limit is minutes away, so only the callback can end this.
    let claim = Highs::search(&program, None, 0.0, &control, &control.clone().within_looks(5)).expect("a claim");
    assert!(!claim.is_final && claim.x.is_none() && control.stopped().is_none());
}
