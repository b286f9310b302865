//! A page works each answer out by hand, in a `<details>`, and prints its results in bold. Here hedgerow computes them.

use hedgerow::prelude::*;

use crate::page;

/// Holds the bold numbers of each answer to those computed, as far as the page's rounding and the solver's gap allow.
#[track_caller]
fn agree(name: &str, computed: &[&[f64]]) {
    let page = page(name);
    let answers = Vec::from_iter(page.split("<details>").skip(1).map(|rest| rest.split_once("</details>").unwrap().0));
    assert_eq!(answers.len(), computed.len(), "the number of exercises");
    for (number, (answer, computed)) in (1..).zip(answers.iter().zip(computed)) {
        let printed = Vec::from_iter(answer.split("**").skip(1).step_by(2).map(|bold| bold.parse::<f64>().unwrap()));
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 0.005 + 1e-4 * a.abs();
        let agrees = printed.len() == computed.len() && printed.iter().zip(*computed).all(is_near);
        assert!(agrees, "exercise {number}: the page has {printed:?}, and hedgerow {computed:?}");
    }
}

fn optimum(model: &Model) -> Result<f64, Error> {
    let best = model.solve()?;
    assert_eq!(best.status(), Status::Optimal);
    Ok(best.objective())
}

fn under(rule: Rule, model: &Model) -> Result<f64, Error> {
    optimum(&model.with_rule(rule)?)
}

/// The model of lessons 1 and 2.
fn workshop(swing: [i32; 2], errors: Set) -> Result<Model, Error> {
    let m = model! {
        var make[2] >= 0;
        maximize dot([12, 10], make);
        forall z in errors { time: dot([2, 2] + hadamard(swing, z), make) <= 120; }
    }?;
    Ok(m.into_model())
}

#[test]
fn price() -> Result<(), Error> {
    let errors = || Set::boxed([-1, -1], [1, 1]);
    let least_capacity = model! {
        var make[2] >= 0;
        var capacity;
        minimize capacity;
        dot([12, 10], make) >= 720;
        forall z in errors() { dot([2, 2] + hadamard([2, 1], z), make) <= capacity; }
    }?;
    let two_rows = model! {
        var x;
        var y;
        minimize x + y;
        forall u in 0..=1 { x >= u; y >= 1 - u; }
    }?;
    let (wider, known) = (workshop([2, 2], errors())?, two_rows.on_scenarios([0.3])?);
    agree("price", &[&[optimum(&wider)?], &[optimum(&least_capacity)?], &[optimum(&two_rows)?, optimum(&known)?]]);
    Ok(())
}

#[test]
fn duality() -> Result<(), Error> {
    let delays = |budget: f64| Set::budget(2, budget).intersection(&Set::boxed([0, 0], [1, 1]));
    let worst_hours = |make: [i32; 2], errors: Set| {
        let m = model! { forall z in errors { minimize dot([2, 2] + hadamard([2, 1], z), make); } }?;
        optimum(&m)
    };
    let dual = model! {
        var lambda >= 0;
        var mu[2] >= 0;
        minimize 1.5 * lambda + sum(mu);
        lambda + mu >= hadamard([2, 1], [20, 10]);
    }?;
    let prices = [dual.solve()?.value(&dual.lambda), worst_hours([20, 10], delays(1.5))?];
    let (profit, in_ball) =
        (optimum(&workshop([2, 1], delays(0.25))?)?, worst_hours([20, 30], Set::ball(2, 2.0, 1.0))?);
    agree("duality", &[&prices, &[profit], &[in_ball]]);
    Ok(())
}

#[test]
fn waiting() -> Result<(), Error> {
    let cost = |fee: i32, total: i32| {
        let m = model! {
            var stock[2] >= 0;
            set Demand = { d[2] | 0 <= d <= 10; sum(d) <= total };
            forall d in Demand {
                exists ship[2](d) >= 0;
                minimize 3 * sum(stock) + fee * sum(ship);
                stock[i] - ship[i] + ship[1 - i] >= d[i] for i in 0..2;
            }
        }?;
        optimum(&m)
    };
    let hindsight = model! {
        set Demand = { d[2] | 0 <= d <= 10; sum(d) <= 12 };
        forall d in Demand {
            exists stock[2](d) >= 0;
            exists ship[2](d) >= 0;
            minimize 3 * sum(stock) + sum(ship);
            stock[i] - ship[i] + ship[1 - i] >= d[i] for i in 0..2;
        }
    }?;
    agree("waiting", &[&[cost(1, 16)?], &[cost(8, 12)?], &[optimum(&hindsight)?]]);
    Ok(())
}

#[test]
fn rules() -> Result<(), Error> {
    let affine_and_best = |n: usize, errors: Set| {
        let m = model! {
            forall u in errors {
                exists effort[n](u);
                minimize sum(effort);
                -effort <= u <= effort;
            }
        }?;
        Ok::<_, Error>([under(Rule::Affine, &m)?, optimum(&m)?])
    };
    let diamond = affine_and_best(3, Set::ball(3, 1.0, 1.0))?;
    let triangle = affine_and_best(2, Set::hull([[0, 0], [1, 0], [0, 1]]))?;
    agree("rules", &[&diamond, &triangle, &affine_and_best(2, Set::ball(2, 2.0, 1.0))?]);
    Ok(())
}

#[test]
fn elimination() -> Result<(), Error> {
    let stores = |truck: i32| {
        model! {
            var stock[2] >= 0;
            minimize dot([3, 2], stock);
            set Demand = { d[2] | 0 <= d <= 10; sum(d) <= 12 };
            forall d in Demand {
                exists ship(d) in -truck..=truck;
                stock[0] - ship >= d[0];
                stock[1] + ship >= d[1];
            }
        }
    };
    let cost = |truck| optimum(&stores(truck)?.eliminate_all()?);
    let m = stores(5)?;
    let ship = m.eliminate_all()?.solve()?.policy(&m.ship).at(&[3.0, 8.0])?;
    agree("elimination", &[&[cost(3)?], &[cost(10)?], &[ship]]);
    Ok(())
}

#[test]
fn dual_stage() -> Result<(), Error> {
    let stores = |price: i32| {
        model! {
            var stock[2] >= 0;
            set Demand = { d[2] | 0 <= d <= 10; sum(d) <= 12 };
            forall d in Demand {
                exists rush[2](d) >= 0;
                minimize 2 * sum(stock) + price * sum(rush);
                stock + rush >= d;
            }
        }
    };
    let m = stores(3)?;
    let (fixed, dearer) = (m.fix(&m.stock, [5.0, 1.0])?.dualize()?, stores(5)?.dualize()?);
    agree("dual-stage", &[&[optimum(&fixed)?], &[optimum(&dearer)?]]);
    Ok(())
}

#[test]
fn exact() -> Result<(), Error> {
    let m = model! {
        var stock[2] >= 0;
        set Demand = { d[2] | d >= 2; sum(d) <= 12 };
        forall d in Demand {
            exists rush[2](d) >= 0;
            minimize dot([2, 3], stock) + dot([4, 5], rush);
            stock + rush >= d;
        }
    }?;
    let hope = m.on_scenarios([[2.0, 10.0]])?.solve()?;
    let truth = optimum(&m.fix(&m.stock, hope.value(&m.stock))?)?;
    let two_vertices = optimum(&m.on_scenarios([[2.0, 10.0], [10.0, 2.0]])?)?;
    agree("exact", &[&[optimum(&m.fix(&m.stock, [8.0, 4.0])?)?], &[hope.objective(), truth], &[two_vertices]]);
    Ok(())
}

#[test]
fn bilinear() -> Result<(), Error> {
    let gain = [[3, -1], [-2, 5]];
    let shop = |fee: [i32; 2]| {
        model! {
            var ads[2] >= 0;
            var display[2] in 0..=2;
            maximize dot(ads, gain * display);
            dot(fee, ads) <= 4;
        }
    };
    let m = shop([1, 2])?;
    let display = m.fix(&m.ads, [0.0, 2.0])?.solve()?.value(&m.display);
    let (climbed, dearer) = (optimum(&m.fix(&m.display, &display)?)?, shop([2, 2])?);
    agree("bilinear", &[&[climbed], &[optimum(&dearer)?, under(Rule::Static, &dearer.to_two_stage()?)?]]);
    Ok(())
}

#[test]
fn data() -> Result<(), Error> {
    let order_and_cost = |penalty: i32, power: f64, radius: f64| {
        let near = Ambiguity::wasserstein([12.0, 15.0, 11.0, 17.0, 14.0], power, 2.0, radius);
        let m = model! {
            var order >= 0;
            forall demand ~ near { minimize order + penalty * expect(pos(demand - order)); }
        }?;
        let best = m.solve()?;
        Ok::<_, Error>([best.value(&m.order), best.objective()])
    };
    agree("data", &[&order_and_cost(2, 2.0, 0.0)?, &order_and_cost(6, 2.0, 3.0)?, &order_and_cost(6, 1.0, 1.0)?]);
    Ok(())
}
