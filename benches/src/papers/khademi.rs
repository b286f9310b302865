//! Khademi: bounds for second stages with cones (section 3.5), and concave quadratic programs (section 4.5.1).

use hedgerow::prelude::*;

use super::{cell, check, head, row, run, seconds};
use crate::data::{Random, Rows};
use crate::families::concave_with;
use crate::peer::Answer;
use crate::{Failure, Settings};

/// The sizes of problem (3.24), and whether it is of Class One.
struct Class {
    variables: usize,
    rows: usize,
    height: usize,
    factors: usize,
    is_small: bool,
}

/// The model, and the scenario that is worst for each row. The thesis gives no recipe for its constants `q`. Here each
/// leaves its row a room of 1 where all the variables are zero.
fn state(class: &Class, seed: usize) -> Result<(Model, Rows), Error> {
    let (mut random, count, n) = (Random::new(seed), class.rows + 1, class.variables);
    let mut normal = |rows: usize, columns: usize| random.matrix(rows, columns, |random, _, _| random.normal());
    let a: Vec<Rows> = (0..count).map(|_| normal(class.height, n)).collect();
    let (b, alpha, p, c) =
        (normal(count, class.height), normal(count, class.factors), normal(count, n), normal(count, n));
    let d = normal(1, n).concat();
    let length = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    let q: Vec<f64> = b.iter().zip(&alpha).map(|(b, alpha)| -length(b) - length(alpha) - 1.0).collect();
    let m = model! {
        var x[n];
        if class.is_small {
            x >= 0;
            [x[0] + 2 * x[1], 2 * x[0] + x[1]] <= 3;
        } else {
            norm2(x) <= 1;
            sum(x) <= 1;
            dot(d, x) >= 0;
        }
        set Ball = { u[class.factors] | norm2(u) <= 1 };
        forall u in Ball {
            exists y[n](u);
            for j in 0..count {
                let f = dot(c[j], x) + dot(alpha[j], u) + norm2(a[j] * y - b[j]) - dot(p[j], y);
                if j == 0 {
                    minimize f;
                } else {
                    f + q[j] <= 0;
                }
            }
        }
    }?;
    Ok((m.into_model(), alpha.iter().map(|alpha| alpha.iter().map(|x| x / length(alpha)).collect()).collect()))
}

pub fn small_cones(settings: &Settings) -> Result<(), Failure> {
    cones(settings, &Class { variables: 2, rows: 2, height: 5, factors: 2, is_small: true }, 100, [26.49, 22.29, 49.78])
}

pub fn large_cones(settings: &Settings) -> Result<(), Failure> {
    let class = Class { variables: 100, rows: 5, height: 120, factors: 20, is_small: false };
    cones(settings, &class, 3, [56.54, 57.74, 64.60])
}

/// Each method's bound is set against the thesis's upper bound: a static rule, in Class One on the eight octants. `solve()`
/// has an objective of its own.
fn cones(settings: &Settings, class: &Class, count: usize, printed: [f64; 3]) -> Result<(), Failure> {
    let mut results: [Vec<(f64, f64)>; 4] = Default::default();
    for seed in 0..count {
        let (model, active) = state(class, seed)?;
        let planes = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]].map(|normal| (normal, 0.0));
        let parts = if class.is_small { model.partition_by(&model.parameter("u")?, planes)? } else { model.clone() };
        let upper = match parts.with_rule(Rule::Static)?.solve() {
            Err(error) if error.kind() == ErrorKind::Unbounded => continue,
            solved => solved?.objective(),
        };
        let by = |method: Method| run(settings, method, || Ok(model.clone()));
        let (first, second, exact) = (by(Method::AlternatingCuts)?, by(Method::DualCuts)?, by(Method::Auto)?);
        check(&[first, second, exact])?;
        let sampled = run(settings, Method::Auto, || model.on_scenarios(&active))?;
        for (at, answer) in [first, second, sampled, exact].into_iter().enumerate() {
            let gap = |upper: f64, lower: f64| 100.0 * (upper - lower) / (lower.abs() + 1e-4);
            let result = answer.map(|own| (gap(if at == 3 { own.objective } else { upper }, own.bound), own.seconds));
            results[at].extend(result.filter(|result| result.0.is_finite()));
        }
    }
    head(&["Method", "Mean gap, printed", "Mean gap", "Median gap", "Mean time", "Instances with a bound"]);
    let names = [
        "Algorithm 1: `alternating-cuts`",
        "Algorithm 2: `dual-cuts`",
        "finite scenarios: `on_scenarios`",
        "`solve()`",
    ];
    for (at, (name, mut own)) in names.into_iter().zip(results).enumerate() {
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = |of: fn(&(f64, f64)) -> f64| own.iter().map(of).sum::<f64>() / own.len() as f64;
        let gaps = [printed.get(at).copied(), Some(mean(|own| own.0)), own.get(own.len() / 2).map(|own| own.0)];
        let gaps = gaps.map(|gap| gap.filter(|gap| gap.is_finite()).map_or("none".into(), |gap| format!("{gap:.2}%")));
        row(&[&[name.into()][..], &gaps, &[seconds(mean(|own| own.1)), format!("{} of {count}", own.len())]].concat());
    }
    Ok(())
}

/// One instance of each group. The gaps of the static rule are against the objective of `aro-qo`.
pub fn concave(settings: &Settings) -> Result<(), Failure> {
    head(&["Variables", "Rows", "ARO-QO, printed", "Static rule", "`aro-qo`", "Gurobi, printed", "`solve()`"]);
    for (n, rows, printed, gurobi) in [
        (50, 100, "1.54%, 0.54 s", "0.01%, 66.53 s"),
        (100, 150, "1.49%, 2.77 s", "0.01%, 776.08 s"),
        (100, 200, "1.71%, 4.50 s", "0.02%, 1602.76 s"),
        (200, 250, "1.40%, 15.31 s", "10.69%, 3000 s"),
        (200, 300, "1.33%, 24.66 s", "25.93%, 3000 s"),
        (300, 350, "1.62%, 50.28 s", "23.85%, 3000 s"),
        (300, 400, "1.53%, 76.88 s", "37.02%, 3000 s"),
        (400, 450, "1.70%, 95.42 s", "118.90%, 3000 s"),
        (400, 500, "1.89%, 164.98 s", "171.95%, 3000 s"),
        (500, 550, "1.79%, 143.81 s", "2521.58%, 3000 s"),
        (500, 600, "1.64%, 362.73 s", "5420.98%, 3000 s"),
        (600, 650, "1.57%, 263.61 s", "8616.82%, 3000 s"),
        (600, 700, "1.48%, 617.78 s", "10233.75%, 3000 s"),
        (700, 750, "1.79%, 343.31 s", "none"),
        (700, 800, "1.48%, 906.65 s", "none"),
    ] {
        let state = concave_with(n, rows).state;
        let (own, exact) = (run(settings, Method::AroQo, &state)?, run(settings, Method::Auto, &state)?);
        let ruled = run(settings, Method::Auto, || state()?.to_two_stage()?.with_rule(Rule::Static))?;
        let ruled =
            ruled.zip(own).map(|(ruled, own)| Answer { objective: own.objective, bound: ruled.objective, ..ruled });
        check(&[own, exact, ruled])?;
        row(&[n.to_string(), rows.to_string(), printed.into(), cell(ruled), cell(own), gurobi.into(), cell(exact)]);
    }
    Ok(())
}
