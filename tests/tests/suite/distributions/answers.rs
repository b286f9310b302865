//! Worst distributions, policies, checks and simulations.

use hedgerow::prelude::*;

use crate::checks::{at_most, close, optimal};
use crate::stating_errors::refused;

fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 2e-3 * expected.abs().max(1.0), "found {found}, expected {expected}");
}

/// The points of one coordinate with their weights.
fn masses(best: &Solution, parameter: &Parameter) -> Result<Vec<(f64, f64)>, Error> {
    let worst = best.worst_distribution(parameter)?;
    near(worst.objective(), best.objective());
    close(worst.weights().sum(), 1.0);
    Ok(worst.points().column(0).iter().copied().zip(worst.weights().iter().copied()).collect())
}

fn mean(masses: &[(f64, f64)], of: impl Fn(f64) -> f64) -> f64 {
    masses.iter().map(|&(point, weight)| weight * of(point)).sum()
}

#[test]
fn the_worst_distribution_is_in_its_set_and_reaches_the_objective() -> Result<(), Error> {
    let past = [4.0, 6.0, 11.0];
    let laws = [
        Ambiguity::wasserstein(past, 1.0, 1.0, 0.5).within(&Set::interval(0.0, 20.0)),
        Ambiguity::covariance(7.0, 9.0),
        Ambiguity::divergence(past, hedgerow::Divergence::TotalVariation, 0.1),
    ];
    for (kind, has_recourse) in (0..3).flat_map(|kind| [(kind, false), (kind, true)]) {
        let m = model! {
            var order in 0..=9;
            forall d ~ laws[kind] {
                exists short[usize::from(has_recourse)](d) >= 0;
                short >= d - order;
                if has_recourse { minimize order + 4 * expect(sum(short)); } else { minimize order + 4 * expect(pos(d - order)); }
            }
        }?;
        let best = m.solve()?;
        assert!(best.verify()?.is_met());
        let (masses, order) = (masses(&best, &m.d)?, best.value(&m.order));
        near(order + 4.0 * mean(&masses, |d| (d - order).max(0.0)), best.objective());
        match kind {
            // On a line, the distance is the area between the distribution functions.
            0 => {
                let gap = |x: f64| {
                    mean(&masses, |d| f64::from(d <= x)) - past.iter().filter(|&&d| d <= x).count() as f64 / 3.0
                };
                at_most((0..20_000).map(|at| gap(1e-3 * (f64::from(at) + 0.5)).abs() * 1e-3).sum(), 0.502);
            }
            1 => {
                near(mean(&masses, |d| d), 7.0);
                at_most(mean(&masses, |d| (d - 7.0).powi(2)), 9.001);
            }
            _ => near(mean(&masses, |d| f64::from(d == 11.0)), 1.0 / 3.0 + 0.1),
        }
        assert!(best.report()?.to_html().contains("The samples and the worst distribution"));
    }
    // A CVaR's threshold belongs to the distribution too: the upper half has the mean `7 + 3`.
    let m = model! { forall d ~ laws[1] { minimize cvar(d, 0.5); } }?;
    near(masses(&optimal(&m, 10.0), &m.d)?.iter().map(|mass| mass.0).fold(0.0, f64::max), 10.0);
    let m = model! { forall d ~ laws[0] { minimize cvar(d, 0.5); } }?;
    masses(&optimal(&m, (11.0 * 2.0 + 6.0) / 3.0 + 1.0), &m.d)?;
    Ok(())
}

#[test]
fn a_policy_is_judged_out_of_sample() -> Result<(), Error> {
    let past = Ambiguity::samples([4.0, 6.0, 11.0]);
    let m = model! {
        var order in 0..=20;
        forall d ~ past {
            exists short(d) >= 0;
            minimize order + 2 * expect(short);
            short >= d - order;
            served: probability(d <= order) >= 0.6;
        }
    }?;
    let best = optimal(&m, 6.0 + 2.0 * 5.0 / 3.0);
    close(best.policy(&m.short).at(&9.0)?, 3.0);
    assert!(best.policy(&m.short).covers(&6.0)? && !best.policy(&m.short).covers(&7.0)?);
    let later = best.simulate([0.0, 5.0, 7.0, 16.0])?;
    close(later.mean(), (6.0 + 6.0 + 8.0 + 26.0) / 4.0);
    close(later.cvar(0.625), (26.0 + 0.5 * 8.0) / 1.5);
    close(later.failure_rate(&m.served), 0.5);
    assert_eq!(later.failure_rates().count(), 1);
    refused(best.worst_case(&m.d), ErrorKind::Unsupported, &["worst_distribution"]);
    Ok(())
}

#[test]
fn the_rules_are_one_for_all_samples_or_one_for_each() -> Result<(), Error> {
    let near = Ambiguity::wasserstein([-3.0, 3.0], f64::INFINITY, 1.0, 1.0);
    let m = model! { forall z ~ near { exists size(z); minimize expect(size); size >= z; size >= -z; } }?;
    optimal(&m.with_rule(Rule::Affine)?, 4.0).policy(&m.size).coefficients()?;
    let lifted = optimal(&m.with_rule(Rule::Lifted)?, 4.0);
    for z in [-4.0, -2.5, 2.0, 3.5] {
        let size = lifted.policy(&m.size).at(&z)?;
        at_most(z.abs(), size);
        at_most(size, 4.0);
    }
    // Of three points, the middle one is off every line above the others.
    let past = Ambiguity::samples([-3.0, 0.0, 3.0]);
    let m = model! { forall z ~ past { exists size(z); minimize expect(size); size >= abs(z); } }?;
    optimal(&m.with_rule(Rule::Affine)?, 3.0);
    optimal(&m.with_rule(Rule::Lifted)?.counterpart()?, 2.0);
    Ok(())
}
