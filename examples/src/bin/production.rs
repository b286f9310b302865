//! The multi-stage production plan of Ben-Tal, Goryashko, Guslitzer and Nemirovski (2004): three plants meet a seasonal
//! demand over 24 periods, and each period's production may depend on the demands before it. The best affine rule
//! costs 44272.83.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (plants, periods) = (3, 24);
    let season: Vec<f64> = (0..periods).map(|t| 1.0 + 0.5 * (std::f64::consts::PI * t as f64 / 12.0).sin()).collect();
    let price = [1.0, 1.5, 2.0];

    let m = model! {
        set Demand = { d[periods] | 800 * season <= d <= 1200 * season };
        forall d in Demand {
            exists make[i in 0..plants, t in 0..periods](d[..t]) in 0..=567;
            minimize sum(price[i] * season[t] * make[i, t] for i in 0..plants, t in 0..periods);
            sum(make[i, ..]) <= 13_600 for i in 0..plants;
            for t in 0..periods {
                let level = 500 + sum(make[.., ..=t]) - sum(d[..=t]);
                500 <= level <= 2000;
            }
        }
    }?;

    let best = m.solve()?;
    println!("{best}\n");

    // Many rules share that guarantee. This one is also the cheapest when demand is as forecast.
    let forecast: Vec<f64> = season.iter().map(|season| 1000.0 * season).collect();
    let tuned = best.best_at(&forecast)?;
    println!("At the forecast the rule costs {:.2}.", tuned.simulate([&forecast])?.mean());
    println!("{}", tuned.simulate(tuned.sample(100, 1)?)?);

    if let Err(error) = m.with_rule(Rule::Static)?.solve() {
        println!("\nA plan that is fixed in advance fails: {error}");
    }
    hedgerow_examples::show(&m)
}
