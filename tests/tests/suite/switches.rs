//! Binary recourse that keeps two flows apart, against hand calculation and the nested search.

use hedgerow::prelude::*;

use crate::checks::{Random, at_most, close, optimal};

/// A lossy battery that must end as it began. `price` pays for power that is bought, and `refund` for what is sold.
fn battery(load: [f64; 2], price: [f64; 2], refund: [f64; 2], line: f64, is_paired: bool) -> Model {
    let m = model! {
        var ahead in 0..=4;
        forall u in Set::budget(2, 1.0) {
            exists charging[2](u): binary;
            exists discharging[2 * usize::from(is_paired)](u): binary;
            exists charge[2](u) >= 0;
            exists discharge[2](u) >= 0;
            exists buy[2](u) in 0..=20;
            exists sell[2](u) in 0..=line;
            minimize 3 * ahead + dot(price, buy) - dot(refund, sell);
            charge <= 4 * charging;
            if is_paired {
                discharge <= 4 * discharging;
                charging + discharging <= 1;
            } else {
                discharge <= 4 * (1 - charging);
            }
            0.5 * sum(charge) == sum(discharge);
            ahead + buy - sell + discharge - charge == load + u;
        }
    };
    m.expect("a model").into_model()
}

#[test]
fn netted_flows_give_the_optimum_of_the_nested_search() -> Result<(), Error> {
    let mut netted = 0;
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let mut pair = |least, most| <[f64; 2]>::try_from(random.vector(2, least, most).as_slice()).expect("two");
        let (load, price) = (pair(0, 4), pair(1, 9));
        let model = battery(load, price, price.map(|price| 0.4 * price), [1.0, 9.0][seed as usize % 2], seed % 3 == 0);
        let (ours, nested) = (model.solve()?, model.solve_with(Options::new().method(Method::Ccg))?);
        assert_eq!([ours.status(), nested.status()], [Status::Optimal; 2], "seed {seed}");
        at_most(ours.bound(), nested.objective());
        at_most(nested.bound(), ours.objective());
        netted += usize::from(ours.history().iter().any(|step| step.by() == "netted flows"));
        let followed = ours.simulate([[0.0, 0.0], [0.5, -0.5], [-1.0, 0.0], [0.0, 1.0]])?;
        followed.objectives().iter().for_each(|&cost| at_most(cost, ours.objective()));
        followed.violations().iter().for_each(|&miss| close(miss, 0.0));
    }
    assert_eq!(netted, 12);
    Ok(())
}

#[test]
fn a_battery_may_not_burn_power_by_charging_and_discharging_at_once() -> Result<(), Error> {
    // Up to 1 must go somewhere, and selling it costs `fee`, up to `line`. Both flows at once would waste it for nothing.
    let state = |fee: f64, line: f64| {
        model! {
            forall surplus in 0..=1 {
                exists charging(surplus): binary;
                exists charge(surplus) >= 0;
                exists discharge(surplus) >= 0;
                exists sell(surplus) in 0..=line;
                minimize fee * sell;
                charge <= 9 * charging;
                discharge <= 9 * (1 - charging);
                discharge == 0.5 * charge;
                surplus + discharge - charge == sell;
            }
        }
    };
    optimal(&state(2.0, 5.0)?, 2.0);
    assert_eq!(state(0.0, 0.5)?.solve().unwrap_err().kind(), ErrorKind::Infeasible);
    Ok(())
}

#[test]
fn flows_with_no_limit_in_their_way_are_netted_exactly() -> Result<(), Error> {
    let m = model! {
        var ahead;
        forall load in 0..=4 {
            exists buying(load): binary;
            exists buy(load) >= 0;
            exists sell(load) >= 0;
            minimize 2 * ahead + 3 * buy - sell;
            buy <= 3 * buying;
            sell <= 3 * (1 - buying);
            ahead + buy - sell == load;
        }
    }?;
    // The top load costs `12 - ahead`, and with no load no more than 3 can be sold.
    let best = optimal(&m, 9.0);
    assert!(m.explain()?.to_string().contains("netted flows"));
    assert_eq!([0.0, 4.0].map(|load| best.policy(&m.buying).at(&[load]).ok()), [Some(0.0), Some(1.0)]);
    Ok(())
}
