//! The coverage of fitted sets, by simulation.

use hedgerow::Fit;
use hedgerow::prelude::*;

use crate::checks::Random;
use crate::stating_errors::refused;

#[test]
fn a_fitted_set_holds_a_new_draw_as_often_as_it_promises() -> Result<(), Error> {
    let mut random = Random::new(1);
    // Skewed, correlated and of mixed sizes.
    let mut draw = || {
        let raw = random.vector(2, 0, 1_000_000) / 1e6;
        [raw[0].powi(3), 100.0 * (raw[0] + 0.3 * raw[1])]
    };
    for shape in [Fit::Box, Fit::Ellipsoid, Fit::Budget] {
        let mut held = 0;
        for _ in 0..100 {
            // With 9 rows to size it, the guarantee of 8 in 10 is tight.
            let set = Set::fit(Vec::from_iter((0..18).map(|_| draw())), shape, 0.8);
            let m = model! { forall u in set { exists y(u); } }?;
            let best = m.with_rule(Rule::Static)?.solve()?;
            for _ in 0..8 {
                held += usize::from(best.policy(&m.y).covers(&draw())?);
            }
        }
        // The share has a standard deviation of 0.018.
        assert!((0.75..0.85).contains(&(held as f64 / 800.0)), "{shape:?}: {held}");
    }
    refused(model! { forall u in Set::fit([1.0; 37], Fit::Box, 0.95) {} }, ErrorKind::Data, &["takes 38 rows"]);
    Ok(())
}
