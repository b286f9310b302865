use super::super::implications::Implications;
use super::super::judge::Judge;
use super::super::planted::{optimum, planted};
use super::super::problem::{Lineage, Problem};
use super::super::pseudocost::Pseudocosts;
use super::*;
use crate::tolerance::Accuracy;

#[test]
fn each_heuristic_finds_true_points_and_leaves_the_node_alone() {
    let (control, mut tried, mut finds) = (Control::of_pass(), 0, [0; 8]);
    for (seed, (program, planted)) in (0..300).map(|seed| (seed, planted(seed))) {
        let truth = optimum(&program);
        for (kind, finds) in finds.iter_mut().enumerate() {
            let problem = Problem::new(program.clone(), Implications::default(), Lineage::new(&program, None));
            let (best, costs) = (Ledger::new(1e-9), Pseudocosts::new(planted.len()));
            let mut search = Search::new(problem, Style::Full, Judge::new(&program, &best, &control), costs, &control);
            assert!(search.settle());
            let x = search.relaxation.estimate(&mut search.domain, f64::INFINITY, &control).unwrap().guess.unwrap();
            if search.problem.fractional(&x).next().is_none() {
                break;
            }
            // The guided ones start from the planted point, and must beat it.
            if kind == 2 || kind == 7 {
                search.offer(&planted, &best).unwrap();
            }
            let (bounds, before) = (search.domain.bounds.clone(), best.objective());
            match kind {
                0..5 => search.dive(&x, Rule::ALL[kind], 1 << 30, &best, &control),
                5 => search.round(&x, &best, &control),
                _ => search.explore_near(&x, kind == 7, 1 << 30, &best, &control),
            }
            .unwrap();
            assert!(search.domain.bounds == bounds && best.bound() == f64::NEG_INFINITY, "seed {seed}");
            if let Some((objective, point)) = best.best() {
                assert!(program.holds(&point, Accuracy::VERTEX) && objective >= truth - 1e-7, "seed {seed}");
                assert_eq!(search.problem.fractional(&point).count(), 0);
            }
            (tried, *finds) = (tried + usize::from(kind == 0), *finds + usize::from(best.objective() < before));
        }
    }
    assert!(tried >= 80 && finds.iter().all(|&finds| 2 * finds > tried), "{finds:?} of {tried}");
}
