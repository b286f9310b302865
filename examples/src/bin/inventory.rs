//! Inventory with holding and backlog costs (Bertsimas and Thiele, 2006). Each order sees the demands before it, and the
//! deviations up to period `t` add up to the root of `t + 1` at most. A piecewise rule gives a formula with a guarantee, and a
//! rolling horizon solves again in each period.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (periods, swing, unit, hold, back) = (8, 40.0, 1, 4, 6);
    let mean: Vec<f64> = (0..periods).map(|t| 100.0 + 20.0 * (t as f64 / 2.0).sin()).collect();
    let budget: Vec<f64> = (1..=periods).map(|count| (count as f64).sqrt()).collect();

    let m = model! {
        set Deviation = { z[periods] | -1 <= z <= 1; norm1(z[..=t]) <= budget[t] for t in 0..periods };
        forall z in Deviation {
            exists order[t in 0..periods](z[..t]) in 0..=140;
            exists cost[t in 0..periods](z[..=t]);
            minimize unit * sum(order) + sum(cost);
            for t in 0..periods {
                let stock = sum(order[..=t] - mean[..=t] - swing * z[..=t]);
                cost[t] >= hold * stock;
                cost[t] >= -back * stock;
            }
        }
    }?;

    for rule in [Rule::Static, Rule::Affine, Rule::Piecewise] {
        println!("The {rule} rule costs at most {:.0}.", m.with_rule(rule)?.solve()?.objective());
    }
    let ruled = m.with_rule(Rule::Piecewise)?;
    let best = ruled.solve()?;
    let surge: Vec<f64> = (0..periods).map(|t| f64::from(t == 2)).collect();
    let (calm, busy) = (best.policy(&m.order).at(&vec![0.0; periods])?, best.policy(&m.order).at(&surge)?);
    println!("\nperiod  forecast  order  after a surge in period 2");
    for t in 0..periods {
        println!("{t:6} {:9.0} {:6.0} {:6.0}", mean[t], calm[t], busy[t]);
    }

    let scenarios = best.sample(10, 1)?;
    let rolling = best.simulate_rolling(&scenarios, |rest| rest.with_rule(Rule::Piecewise)?.solve())?;
    println!("\nOn ten random scenarios the rule costs {:.0} on average,", best.simulate(&scenarios)?.mean());
    println!("and solving again in each period {:.0}.", rolling.mean());
    hedgerow_examples::show(&ruled)
}
