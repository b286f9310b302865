//! Solving again: from an earlier solution, and in a rolling horizon.

use hedgerow::prelude::*;

use crate::checks::{brackets, close};
use crate::stating_errors::refused;

/// No stock can be had now, and each store's lack costs its price later. The worst is a demand of 10 at the dearest stores.
fn stores(budget: f64) -> Result<Model, Error> {
    let price: Vec<f64> = (1..=20).map(f64::from).collect();
    let m = model! {
        var stock[20]: integer in 0..=0;
        set Demand = { d[20] | 0 <= d <= 1; sum(d) <= budget };
        forall d in Demand { exists late[20](d) >= 0; minimize 3 * sum(stock) + dot(price, late); stock + late >= 10 * d; }
    }?;
    Ok(m.into_model())
}

fn first_bound(solution: &Solution) -> f64 {
    solution.log().iter().map(|line| line.bound).find(|bound| bound.is_finite()).unwrap_or(f64::NAN)
}

#[test]
fn a_start_brings_its_scenarios_into_a_larger_or_a_smaller_set() -> Result<(), Error> {
    let options = || Options::new().method(Method::Ccg);
    let earlier = stores(4.0)?.solve_with(options())?;
    for (budget, optimum) in [(5.0, 900.0), (3.0, 570.0)] {
        let (cold, warm) =
            (stores(budget)?.solve_with(options())?, stores(budget)?.solve_with(options().start(&earlier))?);
        brackets(&warm, optimum);
        close(first_bound(&warm), optimum);
        assert!(first_bound(&cold) < 0.9 * optimum);
    }
    Ok(())
}

#[test]
fn a_start_that_does_not_suit_changes_no_answer() -> Result<(), Error> {
    let pack = |room: f64| model! { var take[3]: binary; maximize dot([6, 5, 4], take); dot([4, 3, 2], take) <= room; };
    let earlier = pack(6.0)?.solve()?;
    for (room, optimum, is_used) in [(7.0, 11.0, true), (5.0, 9.0, false)] {
        let solution = pack(room)?.solve_with(Options::new().start(&earlier))?;
        brackets(&solution, optimum);
        assert_eq!(
            solution.history().iter().any(|step| step.by() == "start" && step.progress.objective == 10.0),
            is_used
        );
    }
    brackets(&stores(2.0)?.solve_with(Options::new().start(&earlier))?, 390.0);
    let other = model! { var stock in 1..=2; forall d in 5..=6 { exists late(d); minimize stock + late; late >= d; } }?;
    brackets(&other.solve_with(Options::new().start(&stores(2.0)?.solve()?))?, 7.0);
    Ok(())
}

#[test]
fn a_rolling_horizon_uses_what_has_been_seen() -> Result<(), Error> {
    // Each order sees the demand before it, and all demand must be met by the end. The two sum to 3 at most.
    let m = model! {
        var first >= 0;
        set Demand = { d[2] | 0 <= d <= 2; sum(d) <= 3 };
        forall d in Demand {
            exists second(d[..1]) >= 0;
            minimize 2 * first + second;
            first >= d[0];
            first + second >= sum(d);
        }
    }?;
    let fixed = m.with_rule(Rule::Static)?.solve()?;
    let scenarios = [[0.0, 1.0], [0.5, 2.0], [2.0, 1.0], [2.5, 0.0]];
    fixed.simulate(scenarios)?.objectives().iter().for_each(|&cost| close(cost, 5.0));
    // After `d[0]` the most that can come is `min(2, 3 - d[0])`. Outside the set it is taken to be 2 again.
    let rolling = fixed.simulate_rolling(scenarios, Model::solve)?;
    rolling.objectives().iter().zip([4.0, 4.5, 5.0, 6.5]).for_each(|(&cost, expected)| close(cost, expected));
    rolling.violations().iter().zip([0.0, 0.0, 0.0, 0.5]).for_each(|(&miss, expected)| close(miss, expected));
    refused(fixed.simulate_rolling(scenarios, |_| m.solve()), ErrorKind::Data, &["the model that it is given"]);

    let m = model! { forall u in Set::budget(2, 1.0) { exists y[i in 0..2](u[i]); minimize sum(y); y >= u; } }?;
    refused(m.solve()?.simulate_rolling([[0.0, 0.0]], Model::solve), ErrorKind::Unsupported, &["y[0]", "y[1]"]);
    Ok(())
}

#[test]
fn a_rolling_horizon_falls_back_on_the_last_policy() -> Result<(), Error> {
    let m = model! { forall d in 0..=1 { exists y(d) in 0..=1; minimize y; y >= d; } }?;
    let rolling = m.with_rule(Rule::Static)?.solve()?.simulate_rolling([[0.25], [3.0]], Model::solve)?;
    rolling.objectives().iter().zip([0.25, 1.0]).for_each(|(&cost, expected)| close(cost, expected));
    close(rolling.violations()[1], 2.0);
    Ok(())
}

/// Each of 8 links serves two neighbouring demands, and a demand may use either of its links. With no limit on the peaks, all
/// demands are `2 + swing`, and the links must carry their sum.
#[test]
fn a_master_of_cuts_takes_them_over_when_the_data_changes() -> Result<(), Error> {
    let (n, mut options) = (8, Options::new());
    for swing in [3.0, 1.0, 2.0] {
        let m = model! {
            var modules[n]: integer >= 0;
            minimize sum(modules);
            forall z in Set::budget(n, 8.0) {
                exists flow[n, 2](z) >= 0;
                sum(flow[k, ..]) >= 2 + swing * z[k] for k in 0..n;
                flow[k, 0] + flow[(k + 1) % n, 1] <= modules[k] for k in 0..n;
            }
        }?;
        let best = m.solve_with(options.method(Method::Benders))?;
        assert_eq!(best.status(), Status::Optimal);
        brackets(&best, 8.0 * (2.0 + swing));
        options = Options::new().start(&best);
    }
    Ok(())
}
