//! The families of models, each with a generator after its paper's recipe. The seed is the size.

use hedgerow::prelude::*;

use crate::data::{Random, Rows, json};

/// Data, and the way to state a model of it. Stating is timed, generating is not.
pub struct Instance {
    /// Its function in `peers.py`.
    pub family: &'static str,
    pub name: String,
    pub json: String,
    pub state: Box<dyn Fn() -> Result<Model, Error>>,
}

pub fn instance(
    family: &'static str,
    name: String,
    json: String,
    state: impl Fn() -> Result<Model, Error> + 'static,
) -> Instance {
    Instance { family, name, json, state: Box::new(state) }
}

/// Bertsimas and de Ruiter, Duality in Two-stage Adaptive Linear Optimization (2016).
pub fn lot_sizing(n: usize) -> Instance {
    let places = Random::new(n).matrix(n, 2, |random, _, _| random.uniform(0.0, 10.0));
    let distance: Rows =
        places.iter().map(|a| places.iter().map(|b| (a[0] - b[0]).hypot(a[1] - b[1])).collect()).collect();
    let budget = 20.0 * (n as f64).sqrt();
    instance("lot_sizing", format!("lot-sizing, {n} stores"), json!(distance, budget), move || {
        let m = model! {
            var stock[n] in 0..=20;
            set Demand = { d[n] | 0 <= d <= 20; sum(d) <= budget };
            forall d in Demand {
                exists ship[n, n](d) >= 0;
                minimize 20 * sum(stock) + dot(distance, ship);
                stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
            }
        }?;
        Ok(m.into_model())
    })
}

/// Ben-Tal, Goryashko, Guslitzer and Nemirovski, Adjustable Robust Solutions of Uncertain Linear Programs (2004).
pub fn inventory(periods: usize) -> Instance {
    let season: Vec<f64> = (0..periods).map(|t| 1.0 + 0.5 * (std::f64::consts::PI * t as f64 / 12.0).sin()).collect();
    let scaled = |factor: f64| season.iter().map(|level| factor * level).collect::<Vec<f64>>();
    let (cost, low, high) = ([1.0, 1.5, 2.0].map(scaled), scaled(800.0), scaled(1200.0));
    let total = 13_600.0 * periods as f64 / 24.0;
    instance("inventory", format!("inventory, {periods} periods"), json!(cost, low, high, total), move || {
        let m = model! {
            set Demand = { d[periods] | low <= d <= high };
            forall d in Demand {
                exists make[i in 0..3, t in 0..periods](d[..t]) in 0..=567;
                minimize dot(cost, make);
                sum(make[i, ..]) <= total for i in 0..3;
                500 <= 500 + sum(make[i, s] for i in 0..3, s in 0..=t) - sum(d[..=t]) <= 2000 for t in 0..periods;
            }
        }?;
        Ok(m.into_model())
    })
}

/// El Housni, Foussoul and Goyal, section 5.2, with 20 budgets.
pub fn covering(n: usize) -> Instance {
    let mut random = Random::new(n);
    let a = random.near_identity(n);
    let weights = random.matrix(20, n, |random, _, _| random.normal().abs() / (n as f64).sqrt());
    instance("covering", format!("covering, {n} demands"), json!(a, weights), move || {
        let m = model! {
            var x[n] >= 0;
            set Demand = { h[n] | 0 <= h <= 1; weights * h <= 1 };
            forall h in Demand {
                exists y[n](h) >= 0;
                minimize sum(x) + sum(y);
                a * x + a * y >= h;
            }
        }?;
        Ok(m.into_model())
    })
}

/// Sites that are opened now and serve a demand that may fall, for the most profit. It has no peer.
pub fn location(sites: usize, customers: usize, budget: f64) -> Instance {
    let mut random = Random::new(sites);
    let (opening, building) = (random.vector(sites, 1000.0, 5000.0), random.vector(sites, 5.0, 15.0));
    let margin = random.matrix(sites, customers, |random, _, _| random.uniform(0.0, 40.0));
    let (demand, fall) = (random.vector(customers, 100.0, 500.0), random.vector(customers, 0.1, 0.5));
    let name = format!("location, {sites} sites, {customers} customers, budget {budget}");
    instance("location", name, String::new(), move || {
        let m = model! {
            var open[sites]: binary;
            var capacity[sites] >= 0;
            capacity <= 2000 * open;
            set Falls = { z[customers] | 0 <= z <= 1; sum(z) <= budget };
            forall z in Falls {
                exists sold[sites, customers](z) >= 0;
                maximize dot(margin, sold) - dot(opening, open) - dot(building, capacity);
                sum(sold[i, ..]) <= capacity[i] for i in 0..sites;
                sum(sold[.., j]) <= demand[j] * (1 - fall[j] * z[j]) for j in 0..customers;
            }
        }?;
        Ok(m.into_model())
    })
}

/// Zhen, Marandi, de Moor, den Hertog and Vandenberghe, section 5.1.2, with 20 rows a side.
pub fn bilinear(n: usize) -> Instance {
    let mut random = Random::new(n);
    let q = random.matrix(n, n, |random, _, _| random.sparse(0.8, -20.0, 20.0));
    let [ax, ay] = [(); 2].map(|()| random.matrix(20, n, |random, _, _| random.sparse(0.8, 0.0, 40.0)));
    let [bx, by] = [(); 2].map(|()| random.vector(20, -10.0, 10.0));
    instance("bilinear", format!("bilinear, {n} by {n}"), json!(q, ax, bx, ay, by), move || {
        let m = model! {
            var x[n] >= 0;
            var y[n] >= 0;
            minimize dot(x, q * y);
            ax * x >= bx;
            ay * y >= by;
            sum(x) <= n;
            sum(y) <= n;
        }?;
        Ok(m.into_model())
    })
}

/// The constrained bimatrix game of Zhen, Marandi, de Moor, den Hertog and Vandenberghe, section 5.1.1.
pub fn game(n: usize) -> Instance {
    let mut random = Random::new(n);
    let [a, b] = [(); 2].map(|()| random.matrix(n, n, |random, _, _| random.uniform(0.0, 1.0)));
    let [cost_x, cost_y] = [(); 2].map(|()| random.vector(n, 0.0, 1.0));
    instance("game", format!("game, {n} strategies"), json!(a, b, cost_x, cost_y), move || {
        let m = model! {
            var x[n] >= 0;
            var y[n] >= 0;
            var pay[2];
            var price[2] >= 0;
            maximize dot(x, (a + b) * y) - 0.4 * sum(price) - sum(pay);
            a * y <= pay[0] + cost_x * price[0];
            transpose(b) * x <= pay[1] + cost_y * price[1];
            [sum(x), sum(y)] == 1;
            [dot(cost_x, x), dot(cost_y, y)] <= 0.4;
        }?;
        Ok(m.into_model())
    })
}

/// El Housni, Foussoul and Goyal, section 5.1.
pub fn packing(n: usize) -> Instance {
    let mut random = Random::new(n);
    let [p, q] = [(); 2].map(|()| random.near_identity(n));
    instance("packing", format!("packing, {n} items"), json!(p, q), move || {
        let m = model! {
            var x[n] >= 0;
            var y[n] >= 0;
            maximize dot(x, y);
            p * x <= 1;
            q * y <= 1;
        }?;
        Ok(m.into_model())
    })
}

/// The worst case of a network of debts (Luo, Ding, Peng, Jiang and Li, section 6), with 10 factors in a `p`-ball.
pub fn systemic_risk(n: usize, p: f64) -> Instance {
    systemic_risk_with(n, 10, p, n)
}

pub fn systemic_risk_with(n: usize, factors: usize, p: f64, seed: usize) -> Instance {
    let mut random = Random::new(seed);
    let owes = random.matrix(n, n, |random, i, j| if i == j { 0.0 } else { (0.4 + random.normal()).exp() });
    let (exposure, assets) =
        (random.matrix(n, factors, |random, _, _| random.uniform(-3.0, 3.0)), random.vector(n, 0.5, 5.0));
    let name = format!("systemic risk, {n} banks, {}", if p == 2.0 { "ball" } else { "box" });
    instance("systemic_risk", name, json!(owes, exposure, assets, p), move || {
        let shocks = Set::ball(factors, p, 1.0);
        let m = model! {
            forall u in shocks {
                exists paid[n](u) in 0..=1;
                minimize sum(1 - paid);
                for i in 0..n {
                    let received = sum(owes[j][i] * paid[j] for j in 0..n);
                    sum(owes[i]) * paid[i] - received <= assets[i] + dot(exposure[i], u);
                }
            }
        }?;
        Ok(m.into_model())
    })
}

/// The shape of a conic second stage: `n` variables in two cones with dense rows. It has no peer.
pub fn dense_cones(n: usize) -> Instance {
    let mut random = Random::new(n);
    let [a, b] = [4 * n, n].map(|rows| random.matrix(rows, n, |random, _, _| random.uniform(-1.0, 1.0)));
    let [cost, shift] = [(); 2].map(|()| random.vector(n, -1.0, 1.0));
    instance("", format!("two dense cones, {n} variables"), String::new(), move || {
        let m = model! {
            var y[n] >= -1;
            minimize dot(cost, y);
            norm2(a * y) <= 12;
            norm2(b * y - shift) <= 8 + dot(shift, y);
        }?;
        Ok(m.into_model())
    })
}

/// `x'q x + c'x` over `0 <= x <= upper`, `a x <= b` and `a_eq x == b_eq`.
#[derive(Default)]
struct Quadratic {
    q: Rows,
    c: Vec<f64>,
    a: Rows,
    b: Vec<f64>,
    a_eq: Rows,
    b_eq: Vec<f64>,
    upper: f64,
}

impl Quadratic {
    fn named(self, name: String) -> Instance {
        let Self { q, c, a, b, a_eq, b_eq, upper } = self;
        instance("quadratic", name, json!(q, c, a, b, a_eq, b_eq, upper), move || {
            let m = model! {
                var x[c.len()] in 0..=upper;
                minimize quad_form(x, q) + dot(c, x);
                dot(row, x) <= side for (row, side) in a.iter().zip(&b);
                dot(row, x) == side for (row, side) in a_eq.iter().zip(&b_eq);
            }?;
            Ok(m.into_model())
        })
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Minus a Gram matrix over a packing polytope, as in Khademi's section 4.5.1.
pub fn concave(n: usize) -> Instance {
    concave_with(n, 2 * n)
}

pub fn concave_with(n: usize, rows: usize) -> Instance {
    let mut random = Random::new(n);
    let root = random.matrix(n, n, |random, _, _| random.uniform(0.0, 1.0));
    let q = root.iter().map(|a| root.iter().map(|b| -dot(a, b)).collect()).collect();
    let (a, b) = (random.matrix(rows, n, |random, _, _| random.sparse(0.5, 0.0, 2.0)), random.vector(rows, 8.0, 60.0));
    let data = Quadratic { q, c: vec![0.0; n], a, b, upper: f64::INFINITY, ..Quadratic::default() };
    data.named(format!("concave, {n} variables"))
}

/// Whole coefficients over the unit box, as in Vandenbussche and Nemhauser (2005).
pub fn over_box(n: usize, percent: u8) -> Instance {
    let (mut random, density) = (Random::new(n), f64::from(percent) / 100.0);
    let q = random.matrix(n, n, |random, i, j| if i <= j { random.sparse(density, -50.0, 50.0).round() } else { 0.0 });
    let c = (0..n).map(|_| random.sparse(density, -50.0, 50.0).round()).collect();
    Quadratic { q, c, upper: 1.0, ..Quadratic::default() }.named(format!("box, {n} variables, {percent}% dense"))
}

pub fn over_simplex(n: usize) -> Instance {
    let q = Random::new(n).matrix(n, n, |random, _, _| random.uniform(-10.0, 10.0));
    let (c, a_eq, b_eq) = (vec![0.0; n], vec![vec![1.0; n]], vec![1.0]);
    Quadratic { q, c, a_eq, b_eq, upper: f64::INFINITY, ..Quadratic::default() }
        .named(format!("simplex, {n} variables"))
}

/// An indefinite form with sparse rows through a planted point, in the shape of Chen and Burer's (2012).
pub fn general(n: usize) -> Instance {
    let mut random = Random::new(n);
    let q = random.matrix(n, n, |random, i, j| random.sparse(if i == j { 1.0 } else { 0.15 }, -3.0, 4.0));
    let (c, point) = (random.vector(n, 0.0, 4.0), random.vector(n, 0.0, 0.6));
    let a = random.matrix(n / 2, n, |random, _, _| random.sparse(0.2, -2.0, 4.0));
    let a_eq = random.matrix(n / 5, n, |random, _, _| random.sparse(0.2, 0.0, 4.0));
    let b = a.iter().map(|row| dot(row, &point) + random.uniform(0.0, 1.0)).collect();
    let b_eq = a_eq.iter().map(|row| dot(row, &point)).collect();
    Quadratic { q, c, a, b, a_eq, b_eq, upper: 1.0 }.named(format!("general, {n} variables"))
}
