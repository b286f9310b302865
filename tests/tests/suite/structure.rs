//! Worst-case searches that use the structure of a second stage, against every vertex or a hand calculation.

use hedgerow::nalgebra::DVector;
use hedgerow::prelude::*;

use crate::checks::{Random, at_most, brackets, optimal, optimal_by};

/// Two units with ramps over some hours, whose load is the sum of several.
fn dispatch(seed: u64, hours: usize, loads: usize, set: &Set, most_short: f64) -> Result<Model, Error> {
    let mut random = Random::new(seed);
    let (load, fuel, ramp) = (random.vector(hours, 8, 14), random.vector(2, 1, 5), random.vector(2, 1, 3));
    let m = model! {
        var size[2] in 0..=20;
        forall z in set {
            exists power[hours, 2](z) >= 0;
            exists short[hours](z) in -most_short..=most_short;
            minimize 6 * sum(size) + sum(power * fuel) + 20 * norm1(short);
            for t in 0..hours {
                power[t, ..] <= size;
                sum(power[t, ..]) + short[t] == load[t] + sum((3 - i) * z[t * loads + i] for i in 0..loads);
            }
            -ramp <= power[t, ..] - power[t - 1, ..] <= ramp for t in 1..hours;
        }
    }?;
    Ok(m.into_model())
}

/// A set that is the same budget in each of some hours.
fn hourly(hours: usize, loads: usize, budget: f64) -> Set {
    (1..hours).fold(Set::budget(loads, budget), |all, _| all.product(&Set::budget(loads, budget)))
}

/// The optimum over the scenarios in which each hour's load is at one of its ends, as one linear program.
fn worst_of_ends(solution: &Solution, hours: usize, loads: usize) -> Result<f64, Error> {
    let end =
        |bits: u32, at: usize| f64::from(at.is_multiple_of(loads)) * (f64::from(bits >> (at / loads) & 1) * 2.0 - 1.0);
    let ends: Vec<DVector<f64>> =
        (0..1 << hours).map(|bits| DVector::from_fn(hours * loads, |at, _| end(bits, at))).collect();
    let relaxed = solution.model().on_scenarios(&ends)?;
    Ok(relaxed.solve()?.objective())
}

#[test]
fn hours_with_their_own_budgets() -> Result<(), Error> {
    // There are 6^6 vertices. An hour's load moves most with its first parameter, so 64 of them hold the worst case.
    for (seed, most_short) in [(0, 50.0), (1, 50.0), (2, 4.0)] {
        let solution = dispatch(seed, 6, 3, &hourly(6, 3, 1.0), most_short)?.solve()?;
        assert_eq!(solution.status(), Status::Optimal);
        brackets(&solution, worst_of_ends(&solution, 6, 3)?);
    }
    Ok(())
}

#[test]
fn one_budget_across_the_hours() -> Result<(), Error> {
    // Balances that nothing joins. Each has 1 bought ahead, a lack costs its price, and a surplus a half.
    let price: Vec<f64> = (1..=30).map(f64::from).collect();
    for (budget, worst) in [(4.0, 30.0 + 29.0 + 28.0 + 27.0), (3.5, 30.0 + 29.0 + 28.0 + 13.5)] {
        let m = model! {
            var ahead in 0..=1;
            forall z in Set::budget(30, budget) {
                exists buy[30](z) >= 0;
                exists dump[30](z) >= 0;
                minimize dot(price, buy) + 0.5 * sum(dump);
                ahead + buy - dump == 1 + z;
            }
        }?;
        optimal(&m, worst);
    }
    Ok(())
}

#[test]
fn hours_too_large_to_list_get_a_guarantee_from_the_first_rounds() -> Result<(), Error> {
    // One unit of limited size and one without limit share each hour's load of 100, which 5 of 12 parts move by 1 each.
    let m = model! {
        var size in 0..=200;
        forall z in hourly(8, 12, 5.0) {
            exists cheap[8](z) >= 0;
            exists dear[8](z) >= 0;
            minimize 4 * size + sum(cheap) + 3 * sum(dear);
            cheap <= size;
            cheap[t] + dear[t] == 100 + sum(z[12 * t..12 * t + 12]) for t in 0..8;
        }
    }?;
    let solution = optimal(&m, 4.0 * 105.0 + 8.0 * 105.0);
    assert_eq!(solution.objective_by(), "column-and-constraint generation");
    Ok(())
}

#[test]
fn failures_of_closed_sites_do_not_count() -> Result<(), Error> {
    let (sites, mut random) = (9, Random::new(3));
    let (fixed, freight) = (random.vector(sites, 5, 12), random.matrix(4, sites, 1, 15));
    let m = model! {
        var open[sites]: binary;
        set Failures = { down[sites]: binary | sum(down) <= 2 };
        forall down in Failures {
            exists serve[4, sites](down) >= 0;
            exists unmet[4](down) >= 0;
            minimize dot(fixed, open) + dot(freight, serve) + 40 * sum(unmet);
            for i in 0..4 {
                sum(serve[i, ..]) + unmet[i] == 1;
                serve[i, ..] <= open;
                serve[i, ..] <= 1 - down;
            }
        }
    }?;
    let members = |set: u32| (0..sites).filter(move |&site| set >> site & 1 == 1);
    let service =
        |alive: u32| (0..4).map(|i| members(alive).map(|j| freight[(i, j)]).fold(40.0, f64::min)).sum::<f64>();
    let failures: Vec<u32> = (0..1u32 << sites).filter(|down| down.count_ones() <= 2).collect();
    let total = |open: u32| {
        members(open).map(|j| fixed[j]).sum::<f64>()
            + failures.iter().map(|down| service(open & !down)).fold(0.0, f64::max)
    };
    let optimum = (0..1 << sites).map(total).fold(f64::INFINITY, f64::min);
    for method in [Method::Auto, Method::Ccg, Method::Benders] {
        optimal_by(&m, method, optimum);
    }
    Ok(())
}

/// Stock under budgets of 1, 1, 2, 2, 3, ... on the periods so far, whose vertices are whole.
fn backlog(orders: &[f64]) -> Result<Model, Error> {
    let (periods, budget) = (orders.len(), Vec::from_iter((0..orders.len()).map(|t| 1 + t / 2)));
    let m = model! {
        set Deviation = { z[periods] | -1 <= z <= 1; norm1(z[..=t]) <= budget[t] for t in 0..periods };
        forall z in Deviation {
            let stock = [sum(orders[s] - z[s] for s in 0..=t) for t in 0..periods];
            minimize sum(max(2 * stock, -3 * stock));
        }
    }?;
    Ok(m.into_model())
}

#[test]
fn a_sum_of_maxima_under_nested_budgets() -> Result<(), Error> {
    fn worst(orders: &[f64], t: usize, stock: f64, spent: usize) -> f64 {
        let Some(order) = orders.get(t) else { return 0.0 };
        let steps = [(0.0, 0), (1.0, 1), (-1.0, 1)].into_iter().filter(|step| spent + step.1 <= 1 + t / 2);
        let cost = |(z, used): (f64, usize)| {
            let stock = stock + order - z;
            f64::max(2.0 * stock, -3.0 * stock) + worst(orders, t + 1, stock, spent + used)
        };
        steps.map(cost).fold(0.0, f64::max)
    }
    for seed in 0..2 {
        let orders = Random::new(seed).vector(12, -2, 2) * 0.5;
        optimal(&backlog(orders.as_slice())?, worst(orders.as_slice(), 0, 0.0, 0));
    }
    Ok(())
}

#[test]
fn a_piecewise_rule_keeps_every_budget() -> Result<(), Error> {
    // The worst is one deviation among the first two, and one more. An affine rule pays for all three.
    let m = model! {
        set Deviation = { z[3] | -1 <= z <= 1; norm1(z[..2]) <= 1; norm1(z) <= 2 };
        forall z in Deviation { exists y[3](z); minimize sum(y); y >= z; y >= -z; }
    }?;
    optimal(&m.with_rule(Rule::Affine)?, 3.0);
    optimal(&m.with_rule(Rule::Piecewise)?, 2.0);
    Ok(())
}

#[test]
fn a_long_chain_of_budgets_has_a_small_counterpart() -> Result<(), Error> {
    // Later periods weigh less, so each deviates by as much as its budget has grown.
    let periods = 40;
    let (budget, weight): (Vec<f64>, Vec<f64>) =
        (0..periods).map(|t| (f64::sqrt(t as f64 + 1.0), 50.0 - t as f64)).unzip();
    let m = model! {
        var x[periods];
        set Deviation = { z[periods] | -1 <= z <= 1; norm1(z[..=t]) <= budget[t] for t in 0..periods };
        forall z in Deviation { minimize dot(x, z); }
        x == weight;
    }?;
    let grown = |t: usize| budget[t] - (t as f64).sqrt();
    optimal(&m, (0..periods).map(|t| weight[t] * grown(t)).sum());
    assert!(m.counterpart()?.size().nonzeros < 20 * periods);
    Ok(())
}

#[test]
fn a_quadratic_cost_of_states_that_must_adapt() -> Result<(), Error> {
    // Each input cancels the last disturbance, so each state is the next one: 1 apiece, and no policy does better.
    let m = model! {
        set Noise = { w[16] | -1 <= w <= 1 };
        forall w in Noise {
            exists input[t in 0..16](w[..t]) in -2..=2;
            exists state[t in 0..17](w[..t]);
            state[0] == 0;
            state[1..] == state[..16] + input + w;
            minimize sum_squares(state);
        }
    }?;
    let first = |now: &hedgerow::Progress| match now.objective.is_finite() {
        true => std::ops::ControlFlow::Break(()),
        false => std::ops::ControlFlow::Continue(()),
    };
    let solution = m.solve_with(Options::new().progress(first))?;
    at_most(16.0, solution.objective());
    at_most(solution.objective(), 16.001);
    Ok(())
}

#[test]
fn a_sphere_of_worst_cases_and_a_set_without_end() -> Result<(), Error> {
    let m = model! { var x[3]; set Ball = { q[3] | norm2(q - 5) <= 2 }; forall q in Ball { minimize norm2(x - q); } }?;
    optimal(&m, 2.0);
    // The farthest point of an ellipse from a point on its short axis: 9 cos^2 + (sin + 1)^2 peaks at sin = 1/8.
    let m = model! { forall q in Set::ball(2, 2.0, 1.0) { minimize norm2([3 * q[0], q[1] + 1]); } }?;
    optimal(&m, 10.125f64.sqrt());
    // `2 d - x d^2` peaks at `1 / x`.
    optimal(&model! { var x; minimize x; forall d in 0..=f64::INFINITY { 2 * d - x * d^2 <= 2; } }?, 0.5);
    Ok(())
}
