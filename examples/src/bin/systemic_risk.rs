//! The worst loss in a network of banking sectors, when five common factors shake their assets: problem (27) of Luo,
//! Ding, Peng, Jiang and Li, Complexity Results and Effective Algorithms for Worst-case Linear Optimization under
//! Uncertainties. The liabilities are their Table 8 for December 2009, in billions of US dollars, from the Bank for
//! International Settlements. The assets and exposures are drawn at random, from the paper's ranges.

use hedgerow::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const COUNTRIES: [&str; 8] =
    ["United Kingdom", "Germany", "France", "Spain", "Netherlands", "Ireland", "Belgium", "Portugal"];

#[expect(clippy::approx_constant, reason = "Portugal owes Belgium 3.14")]
const OWES: [[f64; 8]; 8] = [
    [0.00, 500.62, 341.62, 409.36, 189.95, 231.97, 36.22, 10.43],
    [172.97, 0.00, 292.94, 51.02, 176.58, 36.35, 20.52, 4.62],
    [239.17, 195.64, 0.00, 50.42, 92.73, 20.60, 32.57, 8.08],
    [114.14, 237.98, 219.64, 0.00, 119.73, 30.23, 26.56, 28.08],
    [96.69, 155.65, 150.57, 22.82, 0.00, 15.47, 28.11, 11.39],
    [187.51, 183.76, 60.33, 15.66, 30.82, 0.00, 64.50, 21.52],
    [30.72, 40.68, 301.37, 9.42, 131.55, 6.11, 0.00, 1.17],
    [24.26, 47.38, 44.74, 86.08, 12.41, 5.43, 3.14, 0.00],
];

fn main() -> Result<(), Error> {
    let (n, mut random) = (COUNTRIES.len(), Xoshiro256PlusPlus::seed_from_u64(2009));
    let assets = COUNTRIES.map(|_| random.random_range(50.0..200.0));
    let exposure = COUNTRIES.map(|_| [(); 5].map(|()| random.random_range(-15.0..15.0)));

    for (p, method) in [(1.0, Method::Vertices), (2.0, Method::Scobb), (f64::INFINITY, Method::Fbb)] {
        let shocks = Set::ball(5, p, 1.0);
        let m = model! {
            forall u in shocks {
                exists paid[n](u) in 0..=1;
                minimize sum(1 - paid);
                sum(OWES[i]) * paid[i] - dot(OWES[.., i], paid) <= assets[i] + dot(exposure[i], u) for i in 0..n;
            }
        }?;

        let worst = m.solve_with(Options::new().method(method))?;
        let shock = worst.worst_case(&m.u)?;
        println!(
            "{p}-norm ball, by {method}: the loss is at most {:.4}, in the shock {:.2?}",
            worst.objective(),
            shock.as_slice()
        );
        for (country, paid) in COUNTRIES.iter().zip(&worst.policy(&m.paid).at(&shock)?) {
            if *paid < 1.0 - 1e-6 {
                println!("  {country} pays {:.0}%", 100.0 * paid);
            }
        }
        if method == Method::Scobb {
            hedgerow_examples::show(&m)?;
        }
    }
    Ok(())
}
