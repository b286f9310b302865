//! Sparse linear and mixed-integer programs with no uncertainty, each from a seeded generator.

use hedgerow::prelude::*;

use crate::data::{Random, Rows};

pub type Named = (String, Result<Model, Error>);

fn whole(random: &mut Random, count: usize, low: f64, high: f64) -> Vec<f64> {
    random.vector(count, low, high).into_iter().map(f64::floor).collect()
}

fn picks(random: &mut Random, count: usize, among: usize) -> Vec<usize> {
    random.vector(count, 0.0, among as f64).into_iter().map(|at| at as usize).collect()
}

/// A ring with random chords: for each node, the arcs that leave it and those that enter it.
fn network(random: &mut Random, nodes: usize, arcs: usize) -> [Vec<Vec<usize>>; 2] {
    let (mut leaving, mut entering) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for (arc, step) in picks(random, arcs, nodes - 1).into_iter().enumerate() {
        leaving[arc % nodes].push(arc);
        entering[(arc + 1 + if arc < nodes { 0 } else { step }) % nodes].push(arc);
    }
    [leaving, entering]
}

/// Goods share the arcs of a network, and what does not fit is bought at a high price.
pub fn multicommodity(nodes: usize, goods: usize) -> Named {
    let (mut random, arcs) = (Random::new(nodes), 4 * nodes);
    let [leaving, entering] = network(&mut random, nodes, arcs);
    let (cost, room) = (random.vector(arcs, 1.0, 9.0), random.vector(arcs, 10.0, 60.0));
    let mut supply = random.matrix(goods, nodes, |random, _, _| -random.sparse(0.1, 5.0, 20.0));
    supply.iter_mut().zip(picks(&mut random, goods, nodes)).for_each(|(row, at)| row[at] -= row.iter().sum::<f64>());
    let m = model! {
        var flow[goods, arcs] >= 0;
        var extra[arcs] >= 0;
        minimize sum(flow * cost) + 40 * sum(extra);
        sum(flow[.., a]) <= room[a] + extra[a] for a in 0..arcs;
        sum(flow[k, a] for &a in &leaving[i]) - sum(flow[k, a] for &a in &entering[i]) == supply[k][i]
            for k in 0..goods, i in 0..nodes;
    };
    (format!("multicommodity flow, {nodes} nodes, {goods} goods"), m.map(|m| m.into_model()))
}

/// Items share a machine over time. With `has_setups`, making an item in a period has a fixed cost.
pub fn production(items: usize, periods: usize, has_setups: bool) -> Named {
    let mut random = Random::new(items);
    let demand = random.matrix(items, periods, |random, _, _| random.uniform(0.0, 100.0).floor());
    let (hours, holding) = (random.vector(items, 0.5, 1.5), random.vector(items, 1.0, 3.0));
    let (setup, room) = (whole(&mut random, items, 200.0, 600.0), 62.0 * items as f64);
    let switches = if has_setups { items } else { 0 };
    let m = model! {
        var make[items, periods] in 0..=400;
        var stock[items, periods] >= 0;
        var overtime[periods] >= 0;
        var on[switches, periods]: binary;
        minimize sum(holding[i] * sum(stock[i, ..]) for i in 0..items) + 30 * sum(overtime)
            + sum(setup[i] * sum(on[i, ..]) for i in 0..switches);
        make[i, 0] - stock[i, 0] == demand[i][0] for i in 0..items;
        stock[i, t - 1] + make[i, t] - stock[i, t] == demand[i][t] for i in 0..items, t in 1..periods;
        dot(hours, make[.., t]) <= room + overtime[t] for t in 0..periods;
        make[i, ..] <= 400 * on[i, ..] for i in 0..switches;
    };
    let kind = if has_setups { "lot-sizing with setups" } else { "production plan" };
    (format!("{kind}, {items} items, {periods} periods"), m.map(|m| m.into_model()))
}

/// Each element is in `depth` random sets, of which the cheapest cover is sought, whole or in fractions.
pub fn set_cover(elements: usize, sets: usize, depth: usize, is_whole: bool) -> Named {
    let mut random = Random::new(elements);
    let (cost, switches) = (whole(&mut random, sets, 1.0, 101.0), if is_whole { sets } else { 0 });
    let holders: Vec<_> = (0..elements).map(|_| picks(&mut random, depth, sets)).collect();
    let m = model! {
        var take[sets] in 0..=1;
        var taken[switches]: binary;
        if is_whole { take == taken; }
        minimize dot(cost, take);
        sum(take[j] for &j in &holders[i]) >= 1 for i in 0..elements;
    };
    let kind = if is_whole { "set cover" } else { "fractional cover" };
    (format!("{kind}, {elements} elements, {sets} sets"), m.map(|m| m.into_model()))
}

/// One source serves a network whose arcs cost something to open.
pub fn fixed_charge(nodes: usize) -> Named {
    let (mut random, arcs) = (Random::new(nodes), 4 * nodes);
    let [leaving, entering] = network(&mut random, nodes, arcs);
    let (cost, opening) = (whole(&mut random, arcs, 1.0, 9.0), whole(&mut random, arcs, 100.0, 400.0));
    let demand: Vec<f64> = (0..nodes).map(|_| random.sparse(0.4, 5.0, 25.0).floor()).collect();
    let total: f64 = demand.iter().sum();
    let m = model! {
        var flow[arcs] >= 0;
        var open[arcs]: binary;
        minimize dot(cost, flow) + dot(opening, open);
        flow <= total * open;
        sum(flow[a] for &a in &entering[i]) - sum(flow[a] for &a in &leaving[i]) == demand[i] for i in 1..nodes;
    };
    (format!("fixed-charge network, {nodes} nodes"), m.map(|m| m.into_model()))
}

/// After Cornuéjols, Sridharan and Thizy, A Comparison of Heuristics and Relaxations for the Capacitated Plant Location
/// Problem (1991).
pub fn plants(sites: usize, customers: usize) -> Named {
    let mut random = Random::new(sites);
    let places = random.matrix(sites + customers, 2, |random, _, _| random.uniform(0.0, 1.0));
    let (demand, size) = (whole(&mut random, customers, 5.0, 36.0), random.vector(sites, 10.0, 160.0));
    let opening: Vec<f64> = size.iter().map(|size| (random.uniform(100.0, 110.0) * size.sqrt()).floor()).collect();
    let stretch = 4.0 * demand.iter().sum::<f64>() / size.iter().sum::<f64>();
    let room: Vec<f64> = size.iter().map(|size| (stretch * size).floor()).collect();
    let freight: Rows = random.matrix(sites, customers, |_, i, j| {
        10.0 * demand[j] * (places[i][0] - places[sites + j][0]).hypot(places[i][1] - places[sites + j][1])
    });
    let m = model! {
        var open[sites]: binary;
        var share[sites, customers] >= 0;
        minimize dot(opening, open) + dot(freight, share);
        sum(share[.., j]) == 1 for j in 0..customers;
        dot(demand, share[i, ..]) <= room[i] * open[i] for i in 0..sites;
        share[i, ..] <= open[i] for i in 0..sites;
    };
    (format!("plant location, {sites} sites, {customers} customers"), m.map(|m| m.into_model()))
}

/// After Chu and Beasley, A Genetic Algorithm for the Multidimensional Knapsack Problem (1998).
pub fn knapsacks(items: usize, sides: usize) -> Named {
    let mut random = Random::new(items);
    let weight: Rows = (0..sides).map(|_| whole(&mut random, items, 1.0, 1001.0)).collect();
    let room: Vec<f64> = weight.iter().map(|row| (row.iter().sum::<f64>() / 2.0).floor()).collect();
    let mean = |j: usize| weight.iter().map(|row| row[j]).sum::<f64>() / sides as f64;
    let worth: Vec<f64> = (0..items).map(|j| (mean(j) + random.uniform(0.0, 500.0)).floor()).collect();
    let m = model! { var take[items]: binary; minimize -dot(worth, take); weight * take <= room; };
    (format!("knapsack, {items} items, {sides} sides"), m.map(|m| m.into_model()))
}

/// Equal bins for items, a program with many symmetries.
pub fn bin_packing(items: usize) -> Named {
    let (size, bins) = (whole(&mut Random::new(items), items, 20.0, 71.0), 3 * items / 5);
    let m = model! {
        var put[bins, items]: binary;
        var used[bins]: binary;
        minimize sum(used);
        sum(put[.., j]) == 1 for j in 0..items;
        put * size <= 100 * used;
    };
    (format!("bin packing, {items} items"), m.map(|m| m.into_model()))
}

/// The most nodes of a random graph with no edge between them.
pub fn stable_set(nodes: usize, edges: usize) -> Named {
    let mut random = Random::new(nodes);
    let (from, step) = (picks(&mut random, edges, nodes), picks(&mut random, edges, nodes - 1));
    let m = model! {
        var take[nodes]: binary;
        minimize -sum(take);
        take[from[e]] + take[(from[e] + 1 + step[e]) % nodes] <= 1 for e in 0..edges;
    };
    (format!("stable set, {nodes} nodes, {edges} edges"), m.map(|m| m.into_model()))
}
