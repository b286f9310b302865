//! Chance constraints, and what is claimed where they have no exact form.

use hedgerow::prelude::*;

use crate::checks::{at_most, optimal};
use crate::stating_errors::refused;

fn dike(floods: &Ambiguity, sure: f64) -> Result<Model, Error> {
    Ok(model! { var height; minimize height; forall z ~ floods { probability(z <= height) >= sure; } }?.into_model())
}

#[test]
fn exact_forms_give_what_the_hand_does() -> Result<(), Error> {
    let past = [1.0, 2.0, 3.0, 4.0, 10.0];
    for (sure, height) in [(0.6, 3.0), (0.7, 4.0), (0.8, 4.0), (1.0, 10.0)] {
        optimal(&dike(&Ambiguity::samples(past), sure)?, height);
    }
    // Cantelli: `mean + deviation * sqrt(0.9 / 0.1)`.
    optimal(&dike(&Ambiguity::covariance(10.0, 4.0), 0.9)?, 16.0);
    // The top flood may pass, and moving a fifth from 4 to the dike must use up the radius.
    optimal(&dike(&Ambiguity::wasserstein(past, 1.0, 2.0, 0.1), 0.6)?, 4.5);
    // Moving a tenth from 10.
    optimal(&dike(&Ambiguity::wasserstein(past, 1.0, 2.0, 0.1), 0.9)?, 11.0);
    let each = Ambiguity::wasserstein(past, f64::INFINITY, 2.0, 0.5);
    optimal(&model! { var h in 0..=20; minimize h; forall z ~ each { probability(z <= h) >= 0.8; } }?, 4.5);
    // With the decision as the factor, the dike is at `9 / x`.
    let near = Ambiguity::wasserstein(past, 1.0, 2.0, 0.1);
    optimal(&model! { var x in 0..=9; maximize x; forall z ~ near { probability(z * x <= 9) >= 0.6; } }?, 2.0);
    Ok(())
}

#[test]
fn a_safe_approximation_claims_no_bound_of_its_own() -> Result<(), Error> {
    let m = dike(&Ambiguity::wasserstein([1.0, 2.0, 3.0, 4.0, 10.0], 2.0, 2.0, 0.1), 0.6)?;
    assert_eq!(m.to_robust()?.relation(), Relation::Restriction);
    // Moving a fifth from 4 by `0.1 * sqrt(5)` uses up the radius. The samples alone need 3.
    let (best, optimum) = (m.solve()?, 4.0 + 0.1 * 5f64.sqrt());
    assert_eq!(best.status(), Status::Feasible);
    at_most(optimum, best.objective());
    at_most(3.0, best.bound());
    at_most(best.bound(), optimum);
    // The CVaR cannot be met below 7, and the model can.
    let near = Ambiguity::wasserstein([1.0, 2.0, 3.0, 4.0, 10.0], 2.0, 2.0, 0.1);
    let low = model! { var h in 0..=5; forall z ~ near { probability(z <= h) >= 0.6; } }?;
    assert_eq!(low.solve().unwrap_err().kind(), ErrorKind::Limit);
    Ok(())
}

#[test]
fn what_is_not_convex_in_the_distribution_is_refused() -> Result<(), Error> {
    let law = Ambiguity::covariance(0.0, 1.0);
    let rare = model! { var x; forall z ~ law { probability(z >= x) <= 0.1; } }?;
    refused(rare.solve(), ErrorKind::Unsupported, &["held above a number", "probability(z >= x) <= 0.1"]);
    refused(
        model! { var x in 0..=1; forall z ~ law { maximize cvar(z * x, 0.9); } }?.solve(),
        ErrorKind::Unsupported,
        &["convex"],
    );
    refused(model! { forall z ~ law { minimize expect(z)^2; } }?.solve(), ErrorKind::Unsupported, &["not linear"]);
    refused(dike(&law, 1.5)?.solve(), ErrorKind::Data, &["1.5"]);
    Ok(())
}
