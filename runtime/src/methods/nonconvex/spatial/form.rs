//! One way to write a problem for the search: a linear objective, linear rows, cones and links.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lifting::Lifting;
use super::triangles::{self, Triangle};
use crate::conic::Affine;
use crate::ir::{Interval, Slope};
use crate::methods::nonconvex::problem::{Link, Operation, Problem};
use crate::solve::Cone;
use crate::solve::vector::power_of_two;
use crate::tolerance::DEPENDENT;

/// `form >= 0`, or `form == 0`.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub form: Affine,
    pub is_equality: bool,
    /// A column that equals the form. Where its upper bound is zero the row is an equality.
    pub slack: Option<usize>,
}

impl Constraint {
    pub fn new(form: Affine, is_equality: bool) -> Self {
        Self { form, is_equality, slack: None }
    }
}

/// Its first columns are the problem's.
pub(crate) struct Form {
    pub problem: Arc<Problem>,
    pub cost: Vec<f64>,
    pub offset: f64,
    pub bounds: Vec<Interval>,
    pub integer: Vec<bool>,
    /// The rows that were stated come first, then those that define sums.
    pub rows: Vec<Constraint>,
    pub stated_rows: usize,
    pub cones: Vec<(Cone, Vec<Affine>)>,
    pub links: Vec<Link>,
    pub products: FxHashMap<(usize, usize), usize>,
    pub lifting: Option<Lifting>,
    pub triangles: Vec<Triangle>,
    /// Pairs of nonnegative columns of which one must be zero.
    pub complements: Vec<[usize; 2]>,
    /// Whether a relaxation can gain by setting the column too low, and too high.
    pub tempts: Vec<[bool; 2]>,
    /// For a column that some optimum has at one of its stated bounds, those bounds.
    pub ends: Vec<Option<Interval>>,
    /// The size of each column's values, a power of two.
    pub units: Vec<f64>,
}

impl Form {
    /// The constraints and links, with the quadratic part of the objective still to be added.
    pub fn new(problem: &Arc<Problem>) -> Self {
        let program = &problem.program;
        let product = |link: &Link| match link.operation {
            Operation::Product(a, b) => Some(((a, b), link.output)),
            _ => None,
        };
        let mut form = Self {
            problem: problem.clone(),
            cost: program.cost.clone(),
            offset: program.offset,
            bounds: (0..problem.columns()).map(|j| problem.bounds(j)).collect(),
            integer: program.integer.clone(),
            rows: Vec::new(),
            stated_rows: 0,
            cones: Vec::new(),
            links: problem.links.clone(),
            products: problem.links.iter().filter_map(product).collect(),
            lifting: None,
            triangles: Vec::new(),
            complements: Vec::new(),
            tempts: Vec::new(),
            ends: ends(problem),
            units: Vec::new(),
        };
        for (cone, rows) in program.blocks() {
            let row = |row: usize| Affine { entries: program.entries(row).collect(), constant: program.constants[row] };
            match cone {
                Cone::Zero(_) | Cone::Nonnegative(_) => {
                    form.rows.push(Constraint::new(row(rows.start), cone == Cone::Zero(1)))
                }
                _ => form.add_cone(cone, rows.map(row).collect()),
            }
        }
        form.narrow();
        form
    }

    pub fn add_column(&mut self, bounds: Interval) -> usize {
        self.cost.push(0.0);
        self.bounds.push(bounds);
        self.integer.push(false);
        self.ends.push(None);
        self.cost.len() - 1
    }

    pub fn add_link(&mut self, operation: Operation) -> usize {
        let output = self.add_column(Interval::ALL);
        self.links.push(Link { output, operation });
        output
    }

    /// The column of a product, which is added if it is new.
    pub fn product(&mut self, a: usize, b: usize) -> usize {
        let pair = (a.min(b), a.max(b));
        let column =
            self.products.get(&pair).copied().unwrap_or_else(|| self.add_link(Operation::Product(pair.0, pair.1)));
        self.products.insert(pair, column);
        column
    }

    /// A long second-order cone is split into `x_i^2 <= z_i t` with `sum(z) <= t`, which far fewer tangents approximate
    /// (Vielma, Dunning, Huchette and Lubin, Extended Formulations in Mixed Integer Conic Quadratic Programming, 2017).
    fn add_cone(&mut self, cone: Cone, rows: Vec<Affine>) {
        if matches!(cone, Cone::SecondOrder(4..) | Cone::Rotated(4..)) {
            let (scale, mut left) = (usize::from(cone.exponent().is_some()), rows[0].clone());
            for row in &rows[scale + 1..] {
                let share = Affine::column(self.add_column(Interval::NONNEGATIVE));
                left = left - &share;
                self.add_cone(Cone::Rotated(3), vec![share, rows[scale].clone(), row.clone()]);
            }
            return self.rows.push(Constraint::new(left, false));
        }
        for tangent in cone.first_tangents() {
            self.rows.push(Constraint::new(combine(tangent.into_iter().map(|(at, z)| (z, &rows[at]))), false));
        }
        self.cones.push((cone, rows));
    }

    /// Narrows the bounds by propagation. If that shows them empty the search will find the same.
    fn narrow(&mut self) {
        let mut bounds = self.bounds.clone();
        if self.propagate(&mut bounds) {
            self.bounds = bounds;
        }
    }

    /// Gives each product of the objective its own column.
    pub fn termwise(mut self) -> Self {
        for &(i, j, weight) in &self.problem.clone().program.quadratic {
            let column = self.product(i, j);
            self.cost[column] += weight;
        }
        self
    }

    /// Works out what follows from the rows and links.
    pub fn finish(mut self) -> Self {
        self.stated_rows = self.rows.len();
        for link in &self.links {
            if let Operation::Sum(sum) = &link.operation {
                self.rows.push(Constraint::new(combine([(1.0, sum), (-1.0, &Affine::column(link.output))]), true));
            }
        }
        self.narrow();
        self.find_temptations();
        self.triangles = triangles::find(&self);
        self.units = self.bounds.iter().map(|&bounds| unit(bounds)).collect();
        for link in &self.links {
            if let Operation::Product(a, b) = link.operation {
                self.units[link.output] = self.units[a] * self.units[b];
            }
        }
        self
    }

    fn find_temptations(&mut self) {
        let mut tempts: Vec<[bool; 2]> = self.cost.iter().map(|&cost| [cost > 0.0, cost < 0.0]).collect();
        for row in &self.rows[..self.stated_rows] {
            for &(j, weight) in &row.form.entries {
                tempts[j][0] |= row.is_equality || weight < 0.0;
                tempts[j][1] |= row.is_equality || weight > 0.0;
            }
        }
        self.cones
            .iter()
            .flat_map(|cone| &cone.1)
            .flat_map(|row| &row.entries)
            .for_each(|&(j, _)| tempts[j] = [true; 2]);
        for link in self.links.iter().rev() {
            let [low, high] = tempts[link.output];
            let mut pass = |j: usize, slope: Slope| {
                let more = match slope {
                    Slope::Rising => [low, high],
                    Slope::Falling => [high, low],
                    Slope::Mixed => [low || high; 2],
                };
                tempts[j] = [tempts[j][0] || more[0], tempts[j][1] || more[1]];
            };
            match link.operation {
                Operation::Sum(ref sum) => {
                    sum.entries
                        .iter()
                        .for_each(|&(j, a)| pass(j, if a > 0.0 { Slope::Rising } else { Slope::Falling }));
                }
                Operation::Curve(function, j) if function.curvature(&[self.bounds[j]]).is_some() => {
                    pass(j, function.slope(0, &[self.bounds[j]]));
                }
                _ => link.nonlinear_inputs().into_iter().flatten().for_each(|j| pass(j, Slope::Mixed)),
            }
        }
        self.tempts = tempts;
    }

    /// The columns that are inputs of products or curves.
    pub fn nonlinear_columns(&self) -> Vec<usize> {
        let mut is_input = vec![false; self.cost.len()];
        self.links.iter().filter_map(Link::nonlinear_inputs).flatten().for_each(|j| is_input[j] = true);
        (0..is_input.len()).filter(|&j| is_input[j]).collect()
    }
}

/// The size of a column's values. One bound alone says only how large they are at least, a huge bound is more likely a
/// stand-in for infinity, and a tiny one for zero.
fn unit(bounds: Interval) -> f64 {
    let size = match bounds.abs() {
        sizes if sizes.upper.is_infinite() => sizes.lower.max(1.0),
        sizes if sizes.upper < 10.0 * DEPENDENT => 1.0,
        sizes => sizes.upper.min(sizes.lower.max(1e3)),
    };
    power_of_two(size)
}

/// A weighted sum of forms, with each column once.
pub(crate) fn combine<'a>(parts: impl IntoIterator<Item = (f64, &'a Affine)>) -> Affine {
    let mut sum = Affine::default();
    parts.into_iter().for_each(|(weight, form)| sum.add_scaled(weight, form));
    sum.entries.sort_by_key(|entry| entry.0);
    let runs = sum.entries.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum()));
    Affine { entries: runs.filter(|entry| entry.1 != 0.0).collect(), constant: sum.constant }
}

/// A column that is in no row or link, and in which the objective is concave, may be moved to one of its bounds.
fn ends(problem: &Problem) -> Vec<Option<Interval>> {
    let program = &problem.program;
    let mut ends: Vec<_> = (0..problem.columns()).map(|j| Some(problem.bounds(j)).filter(|b| b.is_finite())).collect();
    (0..program.rows()).flat_map(|row| program.entries(row)).for_each(|(j, _)| ends[j] = None);
    program.quadratic.iter().filter(|&&(i, j, weight)| i == j && weight > 0.0).for_each(|term| ends[term.0] = None);
    let origin = vec![0.0; ends.len()];
    for link in &problem.links {
        link.slopes(&origin, |j, _| ends[j] = None);
    }
    ends
}
