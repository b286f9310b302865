//! Each file in `pasted/` is what a derived model prints. It is compiled here beside the same data, and solved.

use hedgerow::prelude::*;

use crate::{Pass, lot_sizing, same_optimum, stores};

#[track_caller]
fn check(derived: Result<Model, Error>, name: &str, pasted: Result<impl AsRef<Model>, Error>) {
    let derived = derived.unwrap();
    let text: String = derived.to_string().lines().map(|line| format!("    {line}\n")).collect();
    let path = format!("{}/tests/derivations/pasted/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    expect_test::expect_file![path].assert_eq(&format!("model! {{\n{text}}}\n"));
    // A renewed text is compiled by the next run.
    if std::env::var_os("UPDATE_EXPECT").is_none() {
        assert!(same_optimum(&derived, pasted.unwrap().as_ref(), &text).is_some(), "{name} has no optimum");
    }
}

#[test]
fn rules_counterparts_and_duals_of_lot_sizing() -> Result<(), Error> {
    let (n, (cost, distance), m) = (3, stores(3), lot_sizing(3)?);
    check(m.with_rule(Rule::Static), "static", include!("pasted/static.txt"));
    check(m.with_rule(Rule::Affine), "affine", include!("pasted/affine.txt"));
    check(m.with_rule(Rule::Affine)?.counterpart(), "counterpart", include!("pasted/counterpart.txt"));
    check(m.dualize(), "dual", include!("pasted/dual.txt"));
    check(
        m.dualize()?.with_rule(Rule::Affine)?.counterpart(),
        "dual_counterpart",
        include!("pasted/dual_counterpart.txt"),
    );
    Ok(())
}

#[test]
fn the_text_is_short_and_the_same_for_any_number_of_stores() -> Result<(), Error> {
    let passes: [Pass; 4] = [
        |m| m.with_rule(Rule::Static)?.counterpart(),
        |m| m.with_rule(Rule::Affine),
        |m| m.with_rule(Rule::Affine)?.counterpart(),
        Model::dualize,
    ];
    for pass in passes {
        let text = pass(&lot_sizing(3)?)?.to_string();
        assert_eq!(text, pass(&lot_sizing(6)?)?.to_string());
        assert!(text.lines().count() <= 30 && text.contains("distance") && text.contains("cost"), "{text}");
    }
    Ok(())
}

#[test]
fn the_counterpart_over_each_kind_of_set() -> Result<(), Error> {
    let (n, radius, center, odds) = (3, 0.7, [3.0, 1.0, 2.0], vec![0.2, 0.3, 0.5]);
    let (low, high, limits) = ([-1.0, 0.5, -0.2], vec![1.0, 2.0, 0.3], [2.0, 0.0, 1.0, 0.5]);
    let axes = hedgerow::nalgebra::DMatrix::from_row_slice(3, 2, &[1.0, 0.2, 0.3, 0.5, 0.1, -0.4]);
    let (q, points) = ([[2.0, 0.5, 0.0], [0.1, 1.0, 0.2], [0.0, 0.2, 3.0]], [[1, 0, 2], [0, 3, 1]]);
    let (faces, named) = ([[1, 1, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]], Set::budget(n, 2.5));
    let m = model! {
        var x[n] in -1..=2;
        var t[16];
        minimize sum(t) - 20 * dot(center, x);
        forall u in 1..=3 { interval: u * x[0] <= t[0]; }
        forall u in Set::boxed(low, &high) { boxed: dot(u, x) <= t[1]; }
        forall u in Set::ball(n, 2.0, radius) { ball: dot(center + u, x) <= t[2]; }
        forall u in Set::ball(n, 3.0, 2.0 * radius) { rounder: dot(u, x) <= t[3]; }
        forall u in Set::budget(n, 1.5) { budget: dot(u, x) <= t[4]; }
        forall u in Set::ellipsoid(center, &axes) { ellipsoid: dot(u, x) <= t[5]; }
        forall u in Set::polytope(faces, limits) { polytope: dot(u, x) <= t[6]; }
        forall u in Set::simplex(n) { simplex: dot(u, x) <= t[7]; }
        forall u in Set::finite(points) { finite: dot(u, x) <= t[8]; }
        forall u in Set::ball(n, 2.0, 1.2).intersection(&Set::boxed(low, &high)) { both: dot(u, x) <= t[9]; }
        forall u in Set::simplex(2).product(&Set::interval(1.0, 2.0)) { product: dot(u, x) <= t[10]; }
        forall u in named.affine_image(0.2, 1.0) { image: dot(u, x) <= t[11]; }
        set Quadric = { u[n] | quad_form(u - center, q) <= radius };
        forall u in Quadric { quadric: dot(u, x) <= t[12]; }
        set Near = { p[n] >= 0 | total: sum(p) == 1; divergence: sum(kl_div(p, odds)) <= 0.1 };
        forall p in Near { odds: dot(p, x) <= t[13]; }
        set Cone = { z[n], w | norm2(z) <= w; w <= 2 };
        forall (z, w) in Cone { cone: abs(dot(z, x) - w) <= t[14]; }
        for i in 0..2 {
            forall u in Set::ball(n, 1.0, high[i]) { each: dot(points[i] + u, x) <= t[15]; }
        }
    }?;
    check(m.counterpart(), "sets", include!("pasted/sets.txt"));
    Ok(())
}

#[test]
fn rules_over_many_stages_and_over_keys() -> Result<(), Error> {
    let (periods, budget, mean, swing) = (4, [1.0, 1.4, 1.7, 2.0], [100, 90, 110, 120], 20);
    let m = model! {
        set Deviation = { z[periods] | -1 <= z <= 1; norm1(z[..=t]) <= budget[t] for t in 0..periods };
        forall z in Deviation {
            exists order[t in 0..periods](z[..t]) in 0..=140;
            exists level[t in 0..=periods](z[..t]) >= 0;
            minimize sum(order) + 0.1234567891 * sum(level);
            level[0] == 10;
            for t in 1..=periods {
                let demand = mean[t - 1] + swing * z[t - 1];
                level[t] == level[t - 1] + order[t - 1] - demand;
            }
        }
    }?;
    check(m.with_rule(Rule::Affine)?.counterpart(), "stages", include!("pasted/stages.txt"));

    let cities = vec![String::from("Oslo"), String::from("Rome"), String::from("Riga")];
    let rent: std::collections::HashMap<_, _> = cities.iter().cloned().zip([3.0, 2.0, 4.0]).collect();
    let m = model! {
        var stock[city in &cities] >= 0;
        set Demand = { d[city in &cities] | 0 <= d <= 10; sum(d) <= 12 };
        forall d in Demand {
            exists flow[from in &cities, to in &cities if from != to](d) >= 0;
            minimize sum(rent[city] * stock[city] for city in &cities) + sum(flow);
            balance: stock[city] + sum(flow[.., city]) - sum(flow[city, ..]) >= d[city] for city in &cities;
        }
    }?;
    check(m.with_rule(Rule::Affine)?.counterpart(), "keys", include!("pasted/keys.txt"));
    Ok(())
}

#[test]
fn loops_that_move_their_items_or_take_them_apart() -> Result<(), Error> {
    let (all, roads) = (vec!["Oslo", "Rome"], vec![("Oslo", "Rome"), ("Rome", "Oslo")]);
    let (towns, toll) = (all.clone(), [1.0, 0.5]);
    let m = model! {
        var stock[town in towns] >= 0;
        let count: usize = toll.len();
        forall d in Set::budget(count, 1.5) {
            exists flow[road in &roads](d) >= 0;
            minimize 3 * sum(stock) + sum(toll[k] * flow[road] for (k, road) in roads.iter().enumerate());
            for k in 0..count {
                let town: &str = all[k];
                let arriving = sum(flow[road] for road in &roads if road.1 == town);
                stock[town] + arriving - sum(flow[road] for road in &roads if road.0 == town) >= 5 + 4 * d[k];
            }
            flow[road] <= 2 + sum(stock) for road in &roads;
        }
    }?;
    let towns = all.clone();
    check(m.with_rule(Rule::Affine)?.counterpart(), "roads", include!("pasted/roads.txt"));
    Ok(())
}

#[test]
fn a_dual_over_a_ball_whose_new_names_hide_no_data() -> Result<(), Error> {
    let (n, price, worst) = (2, [3.0, 2.5], 9.5);
    let m = model! {
        var stock[n] >= 0;
        stock <= worst;
        forall d in Set::ball(n, 2.0, 1.5) {
            exists rush[n](d) >= 0;
            minimize sum(stock) + dot(price, rush);
            meet: stock + rush >= 10 + d;
        }
    }?;
    check(m.dualize(), "ball", include!("pasted/ball.txt"));
    Ok(())
}

#[test]
fn eliminations() -> Result<(), Error> {
    let (n, cost, price, most) = (3, [1.0, 2.0, 1.5], [3.0, 2.5, 4.0], 4);
    let m = model! {
        var stock[n] >= 0;
        forall d in Set::budget(n, 1.5) {
            exists rush[n](d) in 0..=most;
            minimize dot(cost, stock) + dot(price, rush);
            meet: stock + rush >= 10 + 5 * d;
        }
    }?;
    check(m.eliminate_all(), "elimination", include!("pasted/elimination.txt"));
    check(m.eliminate(1), "element", include!("pasted/element.txt"));
    let (cost, distance) = stores(n);
    check(lot_sizing(n)?.eliminate(4), "elements", include!("pasted/elements.txt"));
    Ok(())
}

#[test]
fn two_stage_forms_and_relaxations() -> Result<(), Error> {
    let (n, q, a, b) = (2, [[2, -3], [-4, 1]], [[1, 2], [2, 1], [1, -1]], [4, 5, 1]);
    let m = model! {
        var x[n] >= 0;
        var y[n] in 0..=2;
        minimize dot(x, q * y) + sum(x);
        mine: a * x <= b;
        theirs: sum(y) <= 3;
    }?;
    check(m.to_two_stage(), "two_stage", include!("pasted/two_stage.txt"));
    check(m.relax(), "relaxation", include!("pasted/relaxation.txt"));
    let m = model! {
        var x[n] >= 0;
        var y[n];
        minimize dot(x, q * y);
        mine: a * x <= b;
        disc: norm2(y - 1) <= 2;
    }?;
    check(m.relax(), "perspective", include!("pasted/perspective.txt"));
    Ok(())
}
