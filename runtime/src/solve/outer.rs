//! A curved program as a sequence of linear ones, with tangents added where the last answer is outside a cone (Kelley,
//! The Cutting-Plane Method for Solving Convex Programs, 1960).
//!
//! It converges slowly, but tangents are the same in any units. So it finds the magnitudes of an answer that an
//! interior-point method has lost, and its conflicts and rays are exact.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::certify::Reading;
use super::engine::{Ending, Engine, Proposal};
use super::vector::{add_scaled, largest};
use super::{Cone, Control, Live, Program};
use crate::error::Result;
use crate::options::Backend;
use crate::tolerance::{Accuracy, FAINT, TINY};

/// Stops once the cones hold to this many times the gate's tolerance, or after this many rounds.
pub(super) struct Outer(pub f64, pub usize);

/// A cone over some rows of the program, or the epigraph of some of its objective's products.
enum Curve {
    Cone(Cone, Vec<usize>),
    Products(Program, usize),
}

type Weights = Vec<(usize, f64)>;

/// The curved parts of a program.
pub(super) struct Curves {
    /// The program, with long cones split into short ones over new rows and variables.
    program: Program,
    curves: Vec<Curve>,
}

struct Approximation {
    curves: Curves,
    live: Live,
    /// For each row of the linear program, the rows that it sums, and for how many rounds it has been slack.
    sums: Vec<(Weights, Option<u8>)>,
}

impl Curves {
    /// With the linear program of the other rows and a few tangents, and the rows that each of its own sums.
    ///
    /// With `duals` from near the optimum, cones stay whole and start with the one tangent that those give.
    pub fn new(stated: &Program, duals: Option<&[f64]>) -> (Self, Program, Vec<Weights>) {
        let (mut program, mut curves, mut sums) =
            (Program { quadratic: Vec::new(), ..stated.clone() }, Vec::new(), Vec::new());
        for (cone, rows) in stated.blocks() {
            match cone {
                Cone::Zero(_) | Cone::Nonnegative(_) => sums.push((vec![(rows.start, 1.0)], cone)),
                // `r_k^2 <= share_k r1` with `sum(share) <= r0` takes far fewer tangents (Vielma, Dunning, Huchette and
                // Lubin, 2017). In a second-order cone the first row is both `r0` and `r1`.
                Cone::SecondOrder(4..) | Cone::Rotated(4..) if duals.is_none() => {
                    let (scale, mut total) =
                        (rows.start + usize::from(cone.exponent().is_some()), vec![(rows.start, 1.0)]);
                    for row in scale + 1..rows.end {
                        let share = program.add_variable(f64::NEG_INFINITY, f64::INFINITY);
                        let share = program.add_nonnegative([(share, 1.0)], 0.0);
                        curves.push(Curve::Cone(Cone::Rotated(3), vec![share, scale, row]));
                        total.push((share, -1.0));
                    }
                    sums.push((total, Cone::Nonnegative(1)));
                }
                _ => curves.push(Curve::Cone(cone, rows.collect())),
            }
        }
        let coupled: FxHashSet<usize> =
            stated.quadratic.iter().filter(|term| term.0 != term.1).flat_map(|term| [term.0, term.1]).collect();
        let (together, apart): (Vec<_>, Vec<_>) = stated.quadratic.iter().partition(|term| coupled.contains(&term.0));
        for products in apart.chunks(1).chain(together.chunks(usize::MAX)) {
            let above = program.add_variable(0.0, f64::INFINITY);
            program.cost[above] = 1.0;
            curves.push(Curve::Products(Program { quadratic: products.to_vec(), ..Program::default() }, above));
        }
        for curve in &curves {
            if let Curve::Cone(cone, rows) = curve {
                let on_rows = |tangent: Vec<(usize, f64)>| tangent.into_iter().map(|(at, z)| (rows[at], z)).collect();
                let mut tangents = cone.first_tangents();
                if let Some(duals) = duals {
                    let mut z: Vec<f64> = rows.iter().map(|&row| duals[row]).collect();
                    cone.enter_dual(&mut z);
                    let size = largest(&z).max(TINY);
                    tangents = vec![z.into_iter().map(|z| z / size).enumerate().collect()];
                }
                sums.extend(tangents.into_iter().map(|tangent| (on_rows(tangent), Cone::Nonnegative(1))));
            }
        }
        let mut linear = program.without_rows();
        for (weights, cone) in &sums {
            linear.push_sum(&program, weights);
            linear.push_cone(*cone);
        }
        (Self { program, curves }, linear, sums.into_iter().map(|sum| sum.0).collect())
    }

    /// Whether a tangent may hold each variable of the linear program.
    pub fn held(&self) -> Vec<bool> {
        let mut is_held = vec![false; self.program.variables()];
        for curve in &self.curves {
            let columns: Vec<usize> = match curve {
                Curve::Cone(_, rows) => rows.iter().flat_map(|&row| self.program.entries(row)).map(|e| e.0).collect(),
                Curve::Products(products, above) => {
                    products.quadratic.iter().flat_map(|t| [t.0, t.1, *above]).collect()
                }
            };
            columns.into_iter().for_each(|j| is_held[j] = true);
        }
        is_held
    }

    /// Gives `visit` the tangents that may cut `x` off: the curve's number, the entries, the constant, and the rows summed.
    pub fn tangents(&self, x: &[f64], mut visit: impl FnMut(usize, Weights, f64, Weights)) {
        for (at, curve) in self.curves.iter().enumerate() {
            match curve {
                Curve::Cone(cone, rows) => {
                    let values: Vec<f64> = rows.iter().map(|&row| self.program.row_value(row, x)).collect();
                    for tangent in cone.tangents(&values) {
                        let weights: Weights = rows.iter().copied().zip(tangent).collect();
                        let (entries, constant) = self.program.sum(&weights);
                        visit(at, entries.collect(), constant, weights.clone());
                    }
                }
                Curve::Products(products, above) => {
                    let mut slopes = BTreeMap::<usize, f64>::new();
                    for &(i, j, value) in &products.quadratic {
                        *slopes.entry(i).or_default() -= value * x[j];
                        *slopes.entry(j).or_default() -= value * x[i];
                    }
                    let slopes = slopes.into_iter().filter(|entry| entry.1 != 0.0);
                    visit(at, slopes.chain([(*above, 1.0)]).collect(), products.quadratic_form(x), Vec::new());
                }
            }
        }
    }
}

impl Approximation {
    fn new(stated: &Program, duals: Option<&[f64]>) -> Self {
        let (curves, linear, sums) = Curves::new(stated, duals);
        Self { curves, live: Live::new(linear, Backend::Auto), sums: sums.into_iter().map(|sum| (sum, None)).collect() }
    }

    /// Adds the tangents that cut `x` off, or only those that also block a ray by this share of their terms. Says whether there were any.
    fn cut(&mut self, x: &[f64], ray: Option<(&[f64], f64)>, accuracy: Accuracy) -> bool {
        let before = self.sums.len();
        self.curves.tangents(x, |_, entries, constant, weights| {
            let read = |x: &[f64], constant: f64| Reading::new(entries.iter().copied(), constant, x, accuracy);
            let blocks = |(ray, share): (&[f64], f64)| read(ray, 0.0).value < -share * read(ray, 0.0).size;
            if read(x, constant).value < -0.1 * read(x, constant).allowed && ray.is_none_or(blocks) {
                self.live.add_nonnegative(entries, constant);
                self.sums.push((weights, Some(0)));
            }
        });
        self.sums.len() > before
    }

    /// Looks ever further along the ray for tangents that block it. One that only just does would turn it by little.
    fn block(&mut self, x: &[f64], ray: &[f64]) -> bool {
        [0.3, 0.001, FAINT].into_iter().flat_map(|share| (-8..30).map(move |power| (share, power))).any(
            |(share, power)| {
                let mut far = x.to_vec();
                add_scaled(&mut far, 16f64.powi(power) / largest(ray), ray);
                self.cut(&far, Some((ray, share)), Accuracy::INTERIOR)
            },
        )
    }

    /// Drops the tangents that have had no price for some rounds.
    fn thin(&mut self, duals: &[f64]) {
        for ((_, idle), &z) in self.sums.iter_mut().zip(duals) {
            *idle = idle.map(|idle| if z == 0.0 { idle + 1 } else { 0 });
        }
        let keep: Vec<bool> = self.sums.iter().map(|sum| sum.1.is_none_or(|idle| idle < 6)).collect();
        let keep = self.live.retain_rows(keep);
        let mut keep = keep.iter();
        self.sums.retain(|_| keep.next() == Some(&true));
        self.sums.iter_mut().for_each(|sum| sum.1 = sum.1.map(|idle| idle.min(6)));
    }
}

impl Engine for Outer {
    fn takes(&self, program: &Program) -> bool {
        !program.is_linear()
    }

    fn propose(&self, stated: &Program, control: &Control) -> Result<Option<Proposal>> {
        if stated.variables() + stated.rows() > 5000 {
            return Ok(None);
        }
        self.refine(Approximation::new(stated, None), stated, control)
    }

    /// An interior-point method's duals can be too rough to prove a bound, and yet give tangents whose vertex does.
    fn propose_from(&self, stated: &Program, start: &Proposal, control: &Control) -> Result<Option<Proposal>> {
        let duals =
            Some(&start.duals[..]).filter(|duals| duals.len() == stated.rows() && start.ending == Ending::Optimum);
        duals.map_or(Ok(None), |_| self.refine(Approximation::new(stated, duals), stated, control))
    }
}

impl Outer {
    fn refine(&self, mut outer: Approximation, stated: &Program, control: &Control) -> Result<Option<Proposal>> {
        let mut last = None;
        for _ in (0..self.1).take_while(|_| control.stopped().is_none()) {
            let linear = outer.live.evidence(control)?;
            if linear.x.len() < stated.variables() {
                break;
            }
            let mut duals = vec![0.0; outer.curves.program.rows()];
            for ((weights, _), z) in outer.sums.iter().zip(&linear.duals) {
                weights.iter().for_each(|&(row, weight)| duals[row] += z * weight);
            }
            duals.truncate(stated.rows());
            let own = |values: &[f64]| values.iter().copied().take(stated.variables()).collect();
            let is_cut = match linear.ending {
                Ending::Ray => outer.block(&linear.x, &linear.ray),
                Ending::Optimum => {
                    outer.thin(&linear.duals);
                    outer.cut(&linear.x, None, Accuracy::INTERIOR.times(self.0))
                }
                _ => false,
            };
            let ending = if is_cut { Ending::Stopped } else { linear.ending };
            last = Some(Proposal {
                ending,
                x: own(&linear.x),
                duals,
                ray: own(&linear.ray),
                accuracy: Accuracy::INTERIOR,
            });
            if !is_cut || 8 * outer.live.fresh_solves > self.1 {
                break;
            }
        }
        Ok(last)
    }
}
