//! The two-stage models that people write column-and-constraint generation for, against such code on HiGHS. And sweeps over
//! their budgets, with and without `Options::start`.

use std::f64::consts::PI;
use std::time::Instant;

use hedgerow::prelude::*;

use crate::data::{Random, Rows, json};
use crate::families::{Instance, instance};
use crate::parts::{agree, cell, race, solve, timed};
use crate::peer::Answer;
use crate::{Failure, Settings};

/// From 0.7 at night to 1 in the afternoon.
fn daily(t: usize, hours: usize) -> f64 {
    0.85 - 0.15 * (2.0 * PI * (t as f64 / hours as f64 - 0.12)).cos()
}

/// Bertsimas, Litvinov, Sun, Zhao and Zheng (2013), with as many loads and lines as units.
fn commitment(units: usize, hours: usize, budget: f64) -> Instance {
    let mut random = Random::new(units + hours);
    let most = random.vector(units, 80.0, 300.0);
    let mut shares = |low: f64, high: f64| Vec::from_iter(most.iter().map(|most| most * random.uniform(low, high)));
    let (least, ramp, startup, idle) = (shares(0.2, 0.35), shares(0.3, 0.5), shares(3.0, 8.0), shares(1.0, 3.0));
    let peaks = shares(0.6, 0.8);
    let (fuel, penalty) = (random.vector(units, 15.0, 45.0), 1000.0);
    let (up, down): (Vec<usize>, Vec<usize>) = (0..units).map(|g| (2 + g % 3, 2 + g % 2)).unzip();
    let load = random.matrix(hours, units, |random, t, j| peaks[j] * daily(t, hours) * random.uniform(0.95, 1.05));
    let swing: Rows = load.iter().map(|row| row.iter().map(|load| 0.15 * load).collect()).collect();
    let [unit_shift, load_shift] = [(); 2].map(|()| random.matrix(units, units, |random, _, _| 0.25 * random.normal()));
    let flow = |l: usize| (0..units).map(|g| (unit_shift[l][g] - load_shift[l][g]) * peaks[g]).sum::<f64>();
    let limit: Vec<f64> = (0..units).map(|l| flow(l).abs() + 40.0).collect();
    let json = json!(
        least, most, ramp, up, down, startup, idle, fuel, load, swing, budget, unit_shift, load_shift, limit, penalty
    );
    instance("commitment", format!("commitment, {units} units, {hours} hours"), json, move || {
        let m = model! {
            var on[hours, units]: binary;
            var start[hours, units]: binary;
            var stop[hours, units]: binary;
            start[0, ..] + stop[0, ..] == 0;
            on[t, ..] - on[t - 1, ..] == start[t, ..] - stop[t, ..] for t in 1..hours;
            for g in 0..units {
                sum(start[(t + 1).saturating_sub(up[g])..=t, g]) <= on[t, g] for t in 0..hours;
                sum(stop[(t + 1).saturating_sub(down[g])..=t, g]) <= 1 - on[t, g] for t in 0..hours;
            }
            set Deviation = { z[hours, units] | -1 <= z <= 1; norm1(z[t, ..]) <= budget for t in 0..hours };
            forall z in Deviation {
                exists power[hours, units](z) >= 0;
                exists short[hours](z) >= 0;
                exists spill[hours](z) >= 0;
                exists over[hours](z) >= 0;
                minimize sum(start * startup + on * idle + power * fuel) + penalty * sum(short + spill + over);
                for t in 0..hours {
                    let demand = load[t] + hadamard(swing[t], z[t, ..]);
                    hadamard(least, on[t, ..]) <= power[t, ..] <= hadamard(most, on[t, ..]);
                    sum(power[t, ..]) + short[t] - spill[t] == sum(demand);
                    abs(unit_shift * power[t, ..] - load_shift * demand) <= limit + over[t];
                }
                -ramp <= power[t, ..] - power[t - 1, ..] <= ramp for t in 1..hours;
            }
        }?;
        Ok(m.into_model())
    })
}

/// After Liu, Guo and Wang (2018). If `is_late`, the battery's mode is recourse.
fn microgrid(hours: usize, is_late: bool, load_budget: f64) -> Instance {
    let mut random = Random::new(hours);
    let day = |t: usize| t as f64 / hours as f64;
    let load: Vec<f64> = (0..hours).map(|t| 900.0 * daily(t, hours) * random.uniform(0.95, 1.05)).collect();
    let sun: Vec<f64> = (0..hours).map(|t| (-1000.0 * (2.0 * PI * day(t)).cos()).max(0.0).round()).collect();
    let tariff = |t: usize| [0.48, 1.35, 0.9, 1.35][(4.0 * day(t)) as usize];
    let price: Vec<f64> = (0..hours).map(|t| tariff(t) * random.uniform(0.97, 1.03)).collect();
    let (sun_budget, late, seen) = ((hours / 4) as f64, u8::from(is_late), if is_late { hours } else { 0 });
    let name = format!("microgrid, {hours} hours, mode set {}", if is_late { "late" } else { "early" });
    instance("microgrid", name, json!(load, sun, price, load_budget, sun_budget, late), move || {
        let m = model! {
            var on[hours]: binary;
            var ahead[hours] in 0..=600;
            forall a in Set::budget(hours, load_budget), b in Set::budget(hours, sun_budget) {
                exists charging[hours](a[..seen], b[..seen]): binary;
                exists turbine[hours](a, b) >= 0;
                exists charge[hours](a, b) >= 0;
                exists discharge[hours](a, b) >= 0;
                exists buy[hours](a, b) in 0..=1000;
                exists sell[hours](a, b) in 0..=1000;
                exists level[hours + 1](a, b) in 400..=1800;
                let trade = dot(price, ahead + 1.5 * buy - 0.4 * sell);
                minimize trade + sum(30 * on + 0.67 * turbine + 0.05 * (charge + discharge));
                80 * on <= turbine <= 800 * on;
                -300 <= turbine[1..] - turbine[..hours - 1] <= 300;
                charge <= 500 * charging;
                discharge <= 500 * (1 - charging);
                level[t] == 1000 for t in [0, hours];
                level[1..] == level[..hours] + 0.95 * charge - discharge / 0.95;
                ahead + buy - sell + turbine + discharge - charge == hadamard(load, 1 + 0.1 * a) - hadamard(sun, 1 + 0.15 * b);
            }
        }?;
        Ok(m.into_model())
    })
}

/// An, Zeng, Zhang and Zhao (2014). Each site is also a customer, and up to `k` of them fail.
fn reliable(sites: usize, k: f64) -> Instance {
    let mut random = Random::new(sites);
    let places = random.matrix(sites, 2, |random, _, _| random.uniform(0.0, 100.0));
    let (demand, fixed) = (random.vector(sites, 10.0, 100.0), random.vector(sites, 2000.0, 5000.0));
    let distance = |i: usize, j: usize| (places[i][0] - places[j][0]).hypot(places[i][1] - places[j][1]);
    let freight = random.matrix(sites, sites, |_, i, j| (demand[i] * distance(i, j)).round());
    let penalty: Vec<f64> = demand.iter().map(|demand| 150.0 * demand).collect();
    let name = format!("reliable location, {sites} sites, {k} failures");
    instance("reliable", name, json!(fixed, freight, penalty, k), move || {
        let m = model! {
            var open[sites]: binary;
            set Failures = { down[sites]: binary | sum(down) <= k };
            forall down in Failures {
                exists serve[sites, sites](down) >= 0;
                exists unmet[sites](down) >= 0;
                minimize dot(fixed, open) + dot(freight, serve) + dot(penalty, unmet);
                for i in 0..sites {
                    sum(serve[i, ..]) + unmet[i] == 1;
                    serve[i, ..] <= open;
                    serve[i, ..] <= 1 - down;
                }
            }
        }?;
        Ok(m.into_model())
    })
}

/// Koster, Kutschka and Raack (2013), on a ring with chords. Each pair of nodes has a demand, and two paths each way round.
fn network(nodes: usize, budget: f64) -> Instance {
    let mut random = Random::new(nodes);
    let pairs = Vec::from_iter((0..nodes).flat_map(|a| (a + 1..nodes).map(move |b| (a, b))));
    // Link `a` joins `a` to the next node, and link `nodes + a` to the one after that.
    let path = |mut from: usize, to: usize, takes_chords: bool| {
        let mut links = Vec::new();
        while from < to {
            let step = if takes_chords && from + 2 <= to { 2 } else { 1 };
            links.push(from % nodes + (step - 1) * nodes);
            from += step;
        }
        links
    };
    let ways = |&(a, b): &(usize, usize)| {
        [path(a, b, false), path(a, b, true), path(b, a + nodes, false), path(b, a + nodes, true)]
    };
    let paths: Vec<[Vec<usize>; 4]> = pairs.iter().map(ways).collect();
    let cost = Vec::from_iter(
        (0..2 * nodes).map(|link| (random.uniform(20.0, 60.0) * if link < nodes { 1.0 } else { 1.6 }).round()),
    );
    let (base, demands) = (random.vector(pairs.len(), 5.0, 30.0), pairs.len());
    instance("network", format!("network design, {nodes} nodes"), String::new(), move || {
        let m = model! {
            var modules[2 * nodes]: integer >= 0;
            minimize dot(cost, modules);
            set Peaks = { z[demands] | 0 <= z <= 1; sum(z) <= budget };
            forall z in Peaks {
                exists flow[demands, 4](z) >= 0;
                sum(flow[k, ..]) >= base[k] * (1 + 0.5 * z[k]) for k in 0..demands;
                sum(flow[k, p] for k in 0..demands, p in 0..4 if paths[k][p].contains(&e)) <= 40 * modules[e] for e in 0..2 * nodes;
            }
        }?;
        Ok(m.into_model())
    })
}

/// Zeng and Zhao (2013), with unmet demand bought in at a penalty.
fn supply(sites: usize, budget: f64) -> Instance {
    let mut random = Random::new(sites);
    let (fixed, unit) = (random.vector(sites, 100.0, 1000.0), random.vector(sites, 10.0, 100.0));
    let (most, base) = (random.vector(sites, 200.0, 700.0), random.vector(sites, 10.0, 500.0));
    let swing: Vec<f64> = base.iter().map(|base| base * random.uniform(0.1, 0.5)).collect();
    let freight = random.matrix(sites, sites, |random, _, _| random.uniform(1.0, 1000.0));
    instance("supply", format!("location and transport, {sites} sites"), String::new(), move || {
        let m = model! {
            var open[sites]: binary;
            var capacity[sites] >= 0;
            capacity <= hadamard(most, open);
            set Peaks = { z[sites] | 0 <= z <= 1; sum(z) <= budget };
            forall z in Peaks {
                exists ship[sites, sites](z) >= 0;
                exists unmet[sites](z) >= 0;
                minimize dot(fixed, open) + dot(unit, capacity) + dot(freight, ship) + 1500 * sum(unmet);
                sum(ship[i, ..]) <= capacity[i] for i in 0..sites;
                sum(ship[.., j]) + unmet[j] >= base[j] + swing[j] * z[j] for j in 0..sites;
            }
        }?;
        Ok(m.into_model())
    })
}

pub fn applications(settings: &Settings) -> Result<(), Failure> {
    let instances = [
        commitment(3, 12, 1.0),
        commitment(3, 24, 1.0),
        commitment(6, 24, 2.0),
        microgrid(6, true, 3.0),
        microgrid(24, true, 12.0),
        microgrid(24, false, 12.0),
        reliable(15, 2.0),
        reliable(25, 2.0),
    ];
    let chosen = instances.into_iter().filter(|instance| instance.name.contains(&settings.only));
    race(settings, ("C&CG by hand on HiGHS", "solve"), chosen, |_, instance| {
        Ok(timed(|| solve(&(instance.state)()?, Options::new().time_limit(settings.limit)))?)
    })
}

/// Ten budgets in rising order. Each solve of the second sweep starts from the one before.
pub fn sweep(settings: &Settings) -> Result<(), Failure> {
    let families: [fn(f64) -> Instance; 4] = [
        |step| supply(15, step),
        |step| network(8, step),
        |step| microgrid(24, false, 2.0 * step),
        |step| commitment(3, 24, 0.3 * step),
    ];
    println!("| Model | Ten cold solves | With `start` | Share |\n|---|---|---|---|");
    for family in families.into_iter().filter(|family| family(1.0).name.contains(&settings.only)) {
        let (mut totals, mut last) = ([0.0; 2], None::<Solution>);
        for instance in (1..=10).map(|step| family(step.into())) {
            let options = || Options::new().time_limit(settings.limit);
            let cold = timed(|| solve(&(instance.state)()?, options()))?;
            let (start, options) = (Instant::now(), last.iter().fold(options(), |options, last| options.start(last)));
            let best = last.insert((instance.state)()?.solve_with(options)?);
            let warm =
                Answer { seconds: start.elapsed().as_secs_f64(), objective: best.objective(), bound: best.bound() };
            agree(&instance.name, warm, cold)?;
            totals = [totals[0] + cold.seconds, totals[1] + warm.seconds];
        }
        let [cold, warm] = totals.map(|seconds| cell(Answer { seconds, objective: 0.0, bound: 0.0 }));
        println!("| {} | {cold} | {warm} | {:.2} |", family(1.0).name, totals[1] / totals[0]);
    }
    Ok(())
}
