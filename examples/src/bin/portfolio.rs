//! The robust portfolio of Bertsimas and Sim (The Price of Robustness, 2004): riskier assets promise more, and at most
//! `budget` of them disappoint at once.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let n = 150;
    let mean: Vec<f64> = (1..=n).map(|i| 1.15 + 0.05 * i as f64 / n as f64).collect();
    let spread: Vec<f64> = (1..=n).map(|i| 0.05 / 450.0 * ((2 * i * n * (n + 1)) as f64).sqrt()).collect();

    let state = |budget: f64| {
        model! {
            var share[n] >= 0;
            sum(share) == 1;
            set Shocks = { z[n] | norm_inf(z) <= 1; norm1(z) <= budget };
            forall z in Shocks {
                maximize dot(mean + hadamard(spread, z), share);
            }
        }
    };

    println!("budget  guaranteed  expected  assets held");
    for budget in [0.0, 5.0, 10.0, 20.0, 45.0] {
        let m = state(budget)?;
        let best = m.solve()?;
        let share = best.value(&m.share);
        let expected: f64 = share.iter().zip(&mean).map(|(share, mean)| share * mean).sum();
        let held = share.iter().filter(|&&share| share > 1e-6).count();
        println!("{budget:6}  {:10.4}  {expected:8.4}  {held:11}", best.objective());
    }
    hedgerow_examples::show(&*state(10.0)?)
}
