use std::sync::Arc;

use rand::SeedableRng;

use super::super::Random;
use super::super::domain::Domain;
use super::super::implications::Implications;
use super::super::planted::{planted, points};
use super::super::problem::Lineage;
use super::super::relaxation::Relaxation;
use super::knapsack::{Knapsack, Strengthened};
use super::*;
use crate::options::Backend;
use crate::solve::Control;

/// The stated program with all that probing finds, and no presolve to change its points.
fn probed(program: Program) -> Problem {
    let (mut domain, mut found) = (Domain::new(&program), Vec::new());
    assert!(domain.propagate());
    let mark = domain.mark();
    for literal in (0..2 * program.variables()).filter(|literal| program.integer[literal / 2]) {
        if domain.is_binary(literal / 2) && domain.attempt(literal / 2, [(literal % 2) as f64; 2]) {
            let others = domain.changes(mark).into_iter().filter(|change| change.0 != literal / 2);
            found.extend(others.map(|change| (literal, change)));
            domain.undo(mark);
        }
    }
    let (implications, lineage) = (Implications::new(&program, found.into_iter()), Lineage::new(&program, None));
    Problem::new(program, implications, lineage)
}

#[test]
fn each_kind_of_cut_is_found_and_cuts_off_no_point() {
    let (control, mut counts) = (Control::of_pass(), [0; 4]);
    for seed in 0..1500 {
        let (program, x) = planted(seed);
        let all: Vec<Vec<f64>> = points(&program).into_iter().map(|point| point.1).chain([x]).collect();
        let problem = Arc::new(probed(program));
        let bounds = Domain::new(&problem.program).bounds;
        for (kind, count) in counts.iter_mut().enumerate() {
            let mut relaxation = Relaxation::new(problem.clone(), Backend::Auto);
            for _ in 0..5 {
                let x = relaxation
                    .estimate(&mut Domain::new(&problem.program), f64::INFINITY, &control)
                    .unwrap()
                    .guess
                    .unwrap();
                let sums = problem.fractional(&x).filter_map(|j| relaxation.isolating(j)).collect();
                let mut separator = Separator::new(&problem, relaxation.program(), &bounds, &x);
                match kind {
                    0 => separator.implied_bounds(),
                    1 => separator.cliques(1 << 30),
                    2 => separator.along_paths(&relaxation.are_cuts(), 1 << 30, &mut Random::seed_from_u64(seed)),
                    _ => separator.round_tableau(sums, 1 << 30),
                }
                for cut in separator.found {
                    let length = problem.length(cut.entries.iter().copied());
                    assert!(
                        all.iter().all(|point| cut.value(point) >= -1e-9 * length),
                        "seed {seed}, kind {kind}: {cut:?}"
                    );
                    assert!(cut.value(&x) < 0.0);
                    relaxation.add(Cut::new(cut, Source::Separator, &problem));
                    *count += 1;
                }
            }
        }
    }
    assert!(counts.iter().all(|&count| count >= 100), "{counts:?}");
}

#[test]
fn rounding_and_covers_hold_at_every_filling_of_a_knapsack() {
    use rand::RngExt;
    type Method = fn(&mut Knapsack) -> Option<Strengthened>;
    let (mut random, mut counts) = (Random::seed_from_u64(0), [0; 4]);
    for trial in 0..4000 {
        let (count, has_rest) = (random.random_range(2..7), trial % 2 == 1);
        let mut item = |at: usize| {
            let range = if at == 0 { 3.0 } else { 1.0 };
            (f64::from(random.random_range(1..40)) / 2.0, (random.random_range(0.0..1.6_f64) * range).min(range), range)
        };
        let items: Vec<_> = (0..count).map(&mut item).collect();
        for (at, method) in [rounding::cut as Method, cover::cut].into_iter().enumerate() {
            let mut knapsack = Knapsack::tight(&items, has_rest);
            let Some(cut) = method(&mut knapsack) else { continue };
            counts[2 * at + usize::from(has_rest)] += 1;
            for code in 0..2_usize << count {
                let y = |at: usize| if at == 0 { code % 4 } else { code >> (at + 1) & 1 } as f64;
                let sum =
                    |factors: &mut dyn Iterator<Item = f64>| factors.zip(0..).map(|(a, at)| a * y(at)).sum::<f64>();
                // The continuous part makes up for just the overflow, which is the worst for the cut.
                let overflow =
                    (sum(&mut knapsack.integers.iter().map(|item| item.weight)) - knapsack.capacity).max(0.0);
                let left = sum(&mut cut.factors.iter().copied()) - cut.rest * overflow;
                assert!((overflow > 0.0 && !has_rest) || left <= cut.side + 1e-9, "trial {trial}: {knapsack:?}");
            }
        }
    }
    assert!(counts.iter().all(|&count| count >= 200), "{counts:?}");
}
