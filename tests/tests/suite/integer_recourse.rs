//! Second stages that are not convex, and lists of plans, against enumeration and hand calculation.

use hedgerow::nalgebra::{DMatrix, DVector};
use hedgerow::prelude::*;

use crate::checks::{Random, at_most, close, feasible, optimal, optimal_by};
use crate::stating_errors::refused;

fn bits(count: usize) -> impl Iterator<Item = DVector<f64>> + Clone {
    (0..1 << count).map(move |bits: u32| DVector::from_fn(count, |at, _| f64::from(bits >> at & 1)))
}

/// `min c'x + max over u in [0, 1] of min (d + u e)'y + price spare`, with `a x + (b + u tilt) y + spare >= h + u f`.
/// `x` and `y` are binary, and `spare` is continuous where it has a price, and else zero.
struct Line {
    c: DVector<f64>,
    d: DVector<f64>,
    e: DVector<f64>,
    a: DMatrix<f64>,
    b: DMatrix<f64>,
    tilt: DMatrix<f64>,
    h: DVector<f64>,
    f: DVector<f64>,
    price: Option<f64>,
}

impl Line {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (c, d, e) = (random.vector(2, 1, 6), random.vector(3, 0, 6), random.vector(3, -5, 5));
        let (a, b, tilt) = (random.matrix(2, 2, -1, 3), random.matrix(2, 3, -2, 3), random.matrix(2, 3, -2, 2));
        let (h, f) = (random.vector(2, -1, 3), random.vector(2, -3, 3));
        Self { c, d, e, a, b, tilt, h, f, price: (seed.is_multiple_of(3)).then_some(4.0) }
    }

    fn model(&self) -> Model {
        let Self { c, d, e, a, b, tilt, h, f, price } = self;
        let (spares, price) = (usize::from(price.is_some()), price.unwrap_or(0.0));
        let m = model! {
            var x[2]: binary;
            forall u in 0..=1 {
                exists y[3](u): binary;
                exists spare[spares](u) >= 0;
                minimize dot(c, x) + dot(d + u * e, y) + price * sum(spare);
                a * x + b * y + u * (tilt * y) + sum(spare) >= h + u * f;
            }
        };
        m.expect("a model").into_model()
    }

    /// The cost of these decisions as a function of the scenario.
    fn cost(&self, x: &DVector<f64>, y: &DVector<f64>) -> impl Fn(f64) -> f64 + use<> {
        let (lack, rise) = (&self.h - &self.a * x - &self.b * y, &self.f - &self.tilt * y);
        let ([first, second], price) = ([0, 1].map(|row| (lack[row], rise[row])), self.price);
        let (base, slope) = (self.c.dot(x) + self.d.dot(y), self.e.dot(y));
        move |u| {
            let short = (first.0 + u * first.1).max(second.0 + u * second.1).max(0.0);
            base + u * slope + price.map_or(if short > 1e-12 { f64::INFINITY } else { 0.0 }, |price| price * short)
        }
    }

    /// Every kink and jump is at a fraction whose terms are small, so a search on both sides of those is exact.
    fn optimum(&self, plans: &[DVector<f64>]) -> f64 {
        let most = if self.price.is_some() { 90 } else { 30 };
        let fractions =
            (most / 2..=most).flat_map(|below| (0..=below).map(move |above| f64::from(above) / f64::from(below)));
        let points: Vec<f64> = fractions.flat_map(|u| [u - 1e-9, u + 1e-9]).map(|u| u.clamp(0.0, 1.0)).collect();
        let worst = |x: DVector<f64>| {
            let costs: Vec<_> = plans.iter().map(|y| self.cost(&x, y)).collect();
            let best = |&u: &f64| costs.iter().map(|cost| cost(u)).fold(f64::INFINITY, f64::min);
            points.iter().map(best).fold(f64::NEG_INFINITY, f64::max)
        };
        bits(2).map(worst).fold(f64::INFINITY, f64::min)
    }
}

#[track_caller]
fn has_optimum(model: &Model, method: Method, optimum: f64) -> Option<Solution> {
    let solution = feasible(model.solve_with(Options::new().method(method).threads(1)));
    assert_eq!(solution.is_some(), optimum.is_finite(), "{solution:?}, where the optimum is {optimum}\n{model}");
    solution.inspect(|solution| {
        assert_eq!(solution.status(), Status::Optimal, "{model}");
        at_most(solution.bound(), optimum);
        at_most(optimum, solution.objective());
    })
}

#[test]
fn random_integer_recourse_agrees_with_enumeration() -> Result<(), Error> {
    let (plans, mut infeasible) = (Vec::from_iter(bits(3)), 0);
    for seed in 0..90 {
        let line = Line::new(seed);
        let (model, method) = (line.model(), if seed % 2 == 0 { Method::Auto } else { Method::Ccg });
        let Some(solution) = has_optimum(&model, method, line.optimum(&plans)) else {
            infeasible += 1;
            continue;
        };
        let (x, y) = (solution.value(&model.var::<Vector>("x")?), model.recourse::<Vector>("y")?);
        for u in (0..=12).map(|step| f64::from(step) / 12.0) {
            at_most(line.cost(&x, &solution.policy(&y).at(&[u])?)(u), solution.objective());
        }
        assert!(solution.verify()?.is_met());
    }
    assert!((1..60).contains(&infeasible), "{infeasible}");
    Ok(())
}

#[test]
fn a_jump_at_an_exact_threshold_closes() -> Result<(), Error> {
    let m = model! { forall d in -1..=2 { exists z(d): binary; minimize z; 2 * (z - 1) <= d <= 2 * z; } }?;
    let solution = optimal_by(&m, Method::Ccg, 1.0);
    assert_eq!([-1e-3, 1e-3].map(|d| solution.policy(&m.z).at(&[d]).ok()), [Some(0.0), Some(1.0)]);
    assert!(solution.verify()?.is_exact());

    // The two plans leave a gap of a thousandth, which no vertex shows.
    let m = model! { forall d in -1..=2 { exists z(d): binary; 1.001 * z - 1 <= d <= 2 * z; } }?;
    refused(m.solve(), ErrorKind::Infeasible, &["scenario"]);
    Ok(())
}

#[test]
fn the_worst_case_may_lie_inside_a_curved_set() -> Result<(), Error> {
    // The least of `1 +- u[0]` and `1 +- u[1]` is largest at the center.
    let m = model! {
        forall u in Set::ball(2, 2.0, 1.0) {
            exists way[4](u): binary;
            minimize 1 + u[0] * (way[0] - way[1]) + u[1] * (way[2] - way[3]);
            sum(way) == 1;
        }
    }?;
    optimal(&m, 1.0);
    Ok(())
}

#[test]
fn a_mode_and_its_quantities_adapt_together() -> Result<(), Error> {
    // The hours lack 0.5, -0.3 and 1. The worst is one more unit in the last: 0.5 - 0.15 + 6.
    let (lack, price) = ([0.5, -0.3, 1.0], [1.0, 2.0, 3.0]);
    let m = model! {
        forall u in Set::budget(3, 1.0) {
            exists buying[3](u): binary;
            exists buy[3](u) >= 0;
            exists sell[3](u) >= 0;
            minimize dot(price, buy) - 0.5 * sum(sell);
            buy - sell == lack + u;
            buy <= 10 * buying;
            sell <= 10 * (1 - buying);
        }
    }?;
    let solution = optimal(&m, 6.35);
    assert_eq!(solution.policy(&m.buying).at(&[-1.0, 0.0, 0.0])?.as_slice(), [0.0, 0.0, 1.0]);
    Ok(())
}

#[test]
fn a_state_that_a_curved_equation_fixes() -> Result<(), Error> {
    let m = model! { var x in 0..=5; maximize x; forall d in 2..=3 { exists y(d) in 0..=1; d * y == x; } }?;
    close(optimal(&m, 2.0).policy(&m.y).at(&[2.5])?, 0.8);

    // `y = sqrt(a + b)`, and the cost `2 y - a - b` is largest inside the set, where `a + b = 1`.
    let m = model! {
        forall a in 0.1..=2, b in 0.1..=0.2 { exists y(a, b) in 0..=9; minimize 2 * y - a - b; y^2 == a + b; }
    }?;
    let solution = m.solve_with(Options::new().gap(0.01))?;
    assert_eq!(solution.status(), Status::Optimal);
    at_most(solution.bound(), 1.0);
    at_most(1.0, solution.objective());

    // Both ends and the middle have a root, and the scenarios around 0.3 have none.
    let m = model! { forall d in 0..=1 { exists y(d) in -2..=2; y^2 == (d - 0.3)^2 - 0.0001; } }?;
    refused(m.solve(), ErrorKind::Infeasible, &["scenario"]);
    Ok(())
}

#[test]
fn two_plans_agree_with_enumeration() {
    let all = Vec::from_iter(bits(3));
    for line in [1, 2, 4, 5, 7].map(Line::new) {
        let pairs = (0..8).flat_map(|a| (0..a).map(move |b| [a, b]));
        let optimum = pairs.map(|pair| line.optimum(&pair.map(|at| all[at].clone()))).fold(f64::INFINITY, f64::min);
        has_optimum(&line.model().with_plans(2).expect("plans"), Method::Auto, optimum);
    }
}

#[test]
fn plans_are_listed_and_one_is_taken() -> Result<(), Error> {
    // `k` plans cut the interval into `k` equal parts, and sit in their middles.
    let m = model! { forall u in 0..=6 { exists y(u) in 0..=6; minimize abs(y - u); } }?;
    for count in 1..=3 {
        let solution = optimal(&m.with_plans(count)?, 3.0 / count as f64);
        let (policy, middle) = (solution.policy(&m.y), |at: usize| (6 * at + 3) as f64 / count as f64);
        let plans = policy.plans()?;
        assert!(plans.len() == count && plans.iter().enumerate().all(|(at, plan)| (plan - middle(at)).abs() < 0.01));
        assert_eq!((policy.plan_at(&[0.5])?, policy.plan_at(&[5.5])?), (0, count - 1));
        close(policy.at(&[5.5])?, plans[count - 1]);
    }
    refused(m.with_plans(0), ErrorKind::Data, &["at least 1"]);
    refused(m.solve()?.policy(&m.y).plans(), ErrorKind::Unsupported, &["`y`", "with_plans"]);

    // The mode is one of two, and the amount adapts freely. So the worst is halfway between them.
    let m = model! {
        forall u in 0..=6 { exists mode(u) in 0..=6; exists rest(u); minimize abs(rest); mode + rest == u; }
    }?;
    refused(m.with_plans(2), ErrorKind::Unsupported, &["`rest`", "bounds"]);
    optimal(&m.with_plans_for_variable(&m.mode, 2)?, 1.5);
    let m = model! { forall u in Set::budget(2, 1.0) { exists y[t in 0..2](u[..=t]): binary; minimize sum(y); } }?;
    refused(m.with_plans(2), ErrorKind::Unsupported, &["see different"]);
    Ok(())
}
