//! Models over a Wasserstein ball of order 1 against RSOME, and how deriving their counterpart grows with the samples.

use std::process::Command;

use hedgerow::prelude::*;

use crate::data::{Random, json};
use crate::families::{Instance, instance};
use crate::parts::{memory, race, solve, timed};
use crate::peer::parse;
use crate::{Failure, Settings};

pub const ONE_DERIVATION: &str = "--one-derivation";

/// Mohajerin Esfahani and Kuhn (2018), section 7, with returns in percent.
fn mean_cvar(samples: usize, n: usize) -> Instance {
    let mut random = Random::new(samples);
    let market: Vec<f64> = (0..samples).map(|_| 2.0 * random.normal()).collect();
    let past = random
        .matrix(samples, n, |random, k, i| (market[k] + (i + 1) as f64 * (1.5 + 1.25 * random.normal())).max(-99.0));
    instance("mean_cvar", format!("mean and CVaR, {n} assets, {samples} samples"), json!(past), move || {
        let near = Ambiguity::wasserstein(&past, 1.0, 1.0, 1.0).within(&Set::boxed(vec![-100.0; n], f64::INFINITY));
        let m = model! {
            var x[n] >= 0;
            sum(x) == 1;
            forall r ~ near { minimize expect(-dot(r, x)) + 10 * cvar(-dot(r, x), 0.8); }
        }?;
        Ok(m.into_model())
    })
}

fn newsvendor(samples: usize, n: usize) -> Instance {
    let mut random = Random::new(samples);
    let (past, price) =
        (random.matrix(samples, n, |random, _, _| random.uniform(10.0, 90.0)), random.vector(n, 3.0, 6.0));
    instance("newsvendor", format!("newsvendor, {n} goods, {samples} samples"), json!(past, price), move || {
        let near = Ambiguity::wasserstein(&past, 1.0, 2.0, 6.0).within(&Set::boxed(vec![0.0; n], 100.0));
        let m = model! {
            var stock[n] >= 0;
            sum(stock) <= 40 * n;
            forall d ~ near {
                exists unsold[n](d) >= 0;
                minimize sum(stock) - expect(dot(price, stock - unsold));
                unsold >= stock - d;
            }
        }?;
        m.with_rule(Rule::Lifted)
    })
}

fn transshipment(samples: usize, n: usize) -> Instance {
    let mut random = Random::new(samples);
    let past = random.matrix(samples, n, |random, _, _| random.uniform(2.0, 18.0));
    let distance = random.matrix(n, n, |random, i, j| if i == j { 0.0 } else { random.uniform(1.0, 6.0) });
    instance(
        "transshipment",
        format!("transshipment, {n} stores, {samples} samples"),
        json!(past, distance),
        move || {
            let near = Ambiguity::wasserstein(&past, 1.0, 1.0, 2.0).within(&Set::boxed(vec![0.0; n], 20.0));
            let m = model! {
                var stock[n] in 0..=20;
                forall d ~ near {
                    exists ship[n, n](d) >= 0;
                    exists rush[n](d) >= 0;
                    minimize 4 * sum(stock) + expect(dot(distance, ship) + 20 * sum(rush));
                    stock[i] + rush[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
                }
            }?;
            m.with_rule(Rule::Lifted)
        },
    )
}

pub fn distributions(settings: &Settings) -> Result<(), Failure> {
    let instances = [mean_cvar(400, 20), newsvendor(200, 6), transshipment(200, 4)];
    race(settings, ("RSOME", "solve"), instances, |_, instance| {
        Ok(timed(|| solve(&(instance.state)()?, Options::new().time_limit(settings.limit)))?)
    })
}

/// Each size is derived in a fresh process.
pub fn samples(_: &Settings) -> Result<(), Failure> {
    println!("| Samples | Nonzeros | Time | Peak MB |\n|---|---|---|---|");
    for samples in ["1000", "10000"] {
        let output = Command::new(std::env::current_exe()?).args([ONE_DERIVATION, samples]).output()?;
        let [seconds, nonzeros, bytes] = parse(&output.stdout).ok_or("the derivation failed")?;
        println!("| {samples} | {nonzeros} | {seconds:.2} s | {:.0} |", bytes / 1e6);
    }
    Ok(())
}

/// Prints the seconds, the nonzeros and the peak bytes of one counterpart.
pub fn one_derivation(samples: usize) -> Result<(), Failure> {
    let (instance, mut nonzeros) = (newsvendor(samples, 6), 0);
    let answer = timed(|| {
        nonzeros = (instance.state)()?.counterpart()?.size().nonzeros;
        Ok((0.0, 0.0))
    })?;
    println!("{} {nonzeros} {}", answer.seconds, memory("VmHWM:").unwrap_or(f64::NAN));
    Ok(())
}
