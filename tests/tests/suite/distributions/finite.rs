//! Random models on a few points with a polytope of probabilities, against the enumeration of their whole decisions and of that
//! polytope's vertices.

use hedgerow::nalgebra::{DMatrix, DVector};
use hedgerow::prelude::*;

use crate::checks::{Random, brackets, feasible, vertices};

const POINTS: usize = 4;

/// The least of a convex function.
fn least(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (-200.0, 200.0);
    for _ in 0..200 {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { high -= third } else { low += third }
    }
    function(low)
}

#[test]
fn random_models_agree_with_enumeration() -> Result<(), Error> {
    let (count, mut solved) = (std::env::var("HEDGEROW_FUZZ").map_or(40, |count| count.parse().expect("a count")), 0);
    for seed in 0..count {
        let mut random = Random::new(seed);
        let (points, cost, rush) = (random.matrix(POINTS, 2, 0, 5), random.vector(2, 1, 4), random.vector(2, 2, 9));
        let (tilt, most) = (random.vector(POINTS, -2, 2), random.vector(POINTS, 3, 7) / 10.0);
        let [aversion, level, limit, sure] =
            [(0, 2), (0, 3), (0, 4), (0, 3)].map(|ends| random.vector(1, ends.0, ends.1)[0]);
        let (level, limit, sure, side) = (0.25 * level, 0.5 * limit, 0.23 * sure, tilt.mean() + 0.1);
        let odds = Set::new(Variable::vector("p", POINTS).at_most(&most), |set, p| {
            set.constrain(p.expression().dot(&tilt).at_most(side));
        });
        let law = if seed % 4 == 0 { Ambiguity::samples(&points) } else { Ambiguity::reweighted(&points, &odds) };
        let m = model! {
            var stock[2]: integer in 0..=4;
            forall d ~ law {
                exists late[2](d) >= 0;
                minimize dot(cost, stock) + expect(dot(rush, late)) + aversion * cvar(dot(rush, late), level);
                stock + late >= d;
                expect(pos(d[0] - stock[0])) - expect(d[1]) / 4 <= limit;
                probability(d <= stock) >= sure;
            }
        }?;

        // The last probability is what the others leave.
        let last = POINTS - 1;
        let all = DMatrix::from_fn(2 * POINTS + 1, POINTS, |row, column| match row {
            _ if row == 2 * POINTS => tilt[column],
            _ => f64::from(row % POINTS == column) * if row < POINTS { 1.0 } else { -1.0 },
        });
        let sides = DVector::from_fn(2 * POINTS + 1, |row, _| {
            *most.get(row).unwrap_or(if row == 2 * POINTS { &side } else { &0.0 })
        });
        let rows = DMatrix::from_fn(all.nrows(), last, |row, column| all[(row, column)] - all[(row, last)]);
        let corners = vertices(&rows, &(sides - all.column(last))).into_iter().map(|p| p.push(1.0 - p.sum()));
        let corners = if seed % 4 == 0 { vec![DVector::repeat(POINTS, 0.25)] } else { corners.collect() };
        let worst = |value: &dyn Fn(usize) -> f64| {
            corners.iter().map(|p| (0..POINTS).map(|k| p[k] * value(k)).sum::<f64>()).fold(f64::MIN, f64::max)
        };
        let value = |stock: DVector<f64>| {
            let short = |k: usize, good: usize| (points[(k, good)] - stock[good]).max(0.0);
            let loss = |k: usize| rush[0] * short(k, 0) + rush[1] * short(k, 1);
            let is_allowed = worst(&|k| short(k, 0) - points[(k, 1)] / 4.0) <= limit + 1e-9
                && worst(&|k| f64::from(loss(k) > 0.0)) <= 1.0 - sure + 1e-9;
            let risk = |t: f64| aversion * t + worst(&|k| loss(k) + aversion * (loss(k) - t).max(0.0) / (1.0 - level));
            is_allowed.then(|| cost.dot(&stock) + least(risk))
        };
        let plans = (0..25).map(|at| DVector::from_vec(vec![f64::from(at % 5), f64::from(at / 5)]));
        match (feasible(m.solve()), plans.filter_map(value).reduce(f64::min)) {
            (Some(best), Some(optimum)) => {
                assert_eq!(best.status(), Status::Optimal, "seed {seed}");
                brackets(&best, optimum);
                solved += 1;
            }
            (best, optimum) => {
                assert!(best.is_none() && optimum.is_none(), "seed {seed}: {best:?} against {optimum:?}")
            }
        }
    }
    assert!(2 * solved > count);
    Ok(())
}

/// On two points, the worst probability is where the divergence reaches the radius.
#[test]
fn each_divergence_is_the_one_that_is_documented() -> Result<(), Error> {
    use hedgerow::Divergence::{ChiSquare, Kl, TotalVariation};
    for (kind, radius) in [(Kl, 0.8 * 1.6f64.ln() + 0.2 * 0.4f64.ln()), (ChiSquare, 4.0 * 0.09), (TotalVariation, 0.3)]
    {
        let near = Ambiguity::divergence([0.0, 10.0], kind, radius);
        crate::checks::optimal(&model! { forall z ~ near { minimize expect(z); } }?, 8.0);
    }
    Ok(())
}
