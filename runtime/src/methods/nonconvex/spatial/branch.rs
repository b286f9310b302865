//! Where to split a node. Each link that the relaxation's answer violates is charged what that gains the objective, as
//! the costs and duals tell, and passes the charge on to its inputs (Tawarmalani and Sahinidis, Global Optimization of
//! Mixed-integer Nonlinear Programs, 2004).

use super::envelope::has_tangents;
use super::form::Form;
use super::relaxation::Relaxation;
use crate::ir::{Function, Interval};
use crate::methods::nonconvex::problem::{Link, Operation};
use crate::tolerance::{NEARLY_WHOLE, THIN, TINY};

/// A column, and its range in each child. The first child is nearer to the answer.
pub(crate) type Split = [(usize, Interval); 2];

/// What the relaxation gains by its errors.
pub(super) struct Charges {
    /// By those that narrowing each column would mend.
    pub columns: Vec<f64>,
    /// By those that tangents will mend.
    pub convex: f64,
}

impl Charges {
    pub fn new(form: &Form, bounds: &[Interval], relaxation: &Relaxation, objective_size: f64) -> Self {
        let x = &relaxation.x;
        let mut weights: Vec<f64> = form.cost.iter().map(|cost| cost.abs()).collect();
        let is_constrained = !form.problem.links.is_empty();
        for (index, row) in form.rows[..form.stated_rows].iter().enumerate().filter(|_| is_constrained) {
            let dual = relaxation.dual(index).abs();
            row.form.entries.iter().for_each(|&(j, weight)| weights[j] += dual * weight.abs());
        }
        // A row with no price can still be what makes the answer infeasible.
        form.problem
            .links
            .iter()
            .for_each(|link| weights[link.output] += 0.001 * objective_size / form.units[link.output]);
        let mut charges = Self { columns: vec![0.0; x.len()], convex: 0.0 };
        let width = |j: usize| match bounds[j].width() {
            width if width <= THIN * form.units[j] => 0.0,
            width => (width / form.bounds[j].width().min(1e3 * form.units[j])).min(1.0),
        };
        for link in form.links.iter().rev() {
            let weight = weights[link.output];
            if weight == 0.0 {
                continue;
            }
            if is_constrained {
                link.slopes(x, |j, slope| weights[j] += weight * slope.abs().min(1e6));
            }
            let Some([a, b]) = link.nonlinear_inputs() else { continue };
            let error = x[link.output] - link.value(x);
            let is_harmless = form.lifting.is_none() && !form.tempts[link.output][usize::from(error > 0.0)];
            if error.abs() <= THIN * form.units[link.output] || is_harmless {
                continue;
            }
            let charge = weight * error.abs().min(1e6 * form.units[link.output]);
            if tangents_mend(link, bounds, error < 0.0) && error.is_finite() {
                charges.convex += charge;
                // Near a pole no tangent is steep enough, and in a lifting the other products move with this one.
                charges.columns[a] += 0.001 * charge * width(a);
            } else if form.tempts[link.output][usize::from(error > 0.0)] && width(a) + width(b) > 0.0 {
                [a, b].into_iter().for_each(|j| charges.columns[j] += charge * width(j) / (width(a) + width(b)));
            }
        }
        charges
    }

    /// The columns that carry nearly all of the charge, the dearest first.
    pub fn dearest(&self) -> Vec<usize> {
        let mut columns: Vec<usize> = (0..self.columns.len()).filter(|&j| self.columns[j] > 0.0).collect();
        columns.sort_by(|&a, &b| self.columns[b].total_cmp(&self.columns[a]));
        let total = self.total();
        let mut left = total;
        columns.retain(|&j| {
            left -= self.columns[j];
            left + self.columns[j] > 0.03 * total
        });
        columns
    }

    pub fn total(&self) -> f64 {
        self.columns.iter().sum()
    }

    /// `None` where the answer is feasible as far as splitting can tell.
    pub fn split(&self, form: &Form, bounds: &[Interval], x: &[f64]) -> Option<Split> {
        let fraction = |j: usize| if form.integer[j] { (x[j] - x[j].round()).abs() } else { 0.0 };
        let (total, columns) = (self.total(), 0..x.len());
        let urgency = |j: usize| fraction(j) * (self.columns[j] + 0.001 * total + TINY);
        if let Some(j) =
            columns.clone().filter(|&j| fraction(j) > NEARLY_WHOLE).max_by(|&a, &b| urgency(a).total_cmp(&urgency(b)))
        {
            return Some(split_at(form, bounds, j, x[j], x[j]));
        }
        let overlap = |&[a, b]: &[usize; 2]| x[a] * x[b];
        let open = form.complements.iter().filter(|pair| pair.iter().all(|&j| x[j] > THIN * form.units[j]));
        if let Some(pair) = open.max_by(|a, b| overlap(a).total_cmp(&overlap(b))) {
            return Some(pair.map(|j| (j, Interval::new(bounds[j].lower, 0.0))));
        }
        let splittable =
            columns.filter(|&j| (self.columns[j] > 0.0 || fraction(j) > 0.0) && x[j].abs() < 1e9 * form.units[j]);
        let j = splittable.max_by(|&a, &b| self.columns[a].total_cmp(&self.columns[b]))?;
        let range = bounds[j];
        let at = if has_kink(form, j, range) {
            0.0
        } else if range.width() < 1e4 * (form.units[j] + x[j].abs()) {
            0.5 * (x[j] + range.middle())
        } else {
            // Away from the bound that is near, so that one child is bounded and the other remote.
            let step = form.units[j] + x[j].abs();
            if x[j] - range.lower < range.upper - x[j] { x[j] + step } else { x[j] - step }
        };
        Some(split_at(form, bounds, j, at, x[j]))
    }
}

fn tangents_mend(link: &Link, bounds: &[Interval], is_too_low: bool) -> bool {
    match link.operation {
        Operation::Product(a, b) => a == b && is_too_low,
        Operation::Curve(function, a) => has_tangents(function, bounds[a], is_too_low) == Some(true),
        _ => false,
    }
}

/// Whether a curve of the column changes its kind at zero, inside the range.
pub(super) fn has_kink(form: &Form, j: usize, range: Interval) -> bool {
    let changes = |link: &Link| match link.operation {
        Operation::Curve(function, a) => {
            a == j && (function == Function::Abs || function.curvature(&[range]).is_none())
        }
        _ => false,
    };
    range.lower < 0.0 && range.upper > 0.0 && form.problem.links.iter().any(changes)
}

/// The two sides of `at`, that of `value` first.
pub(crate) fn split_at(form: &Form, bounds: &[Interval], j: usize, at: f64, value: f64) -> Split {
    let Interval { lower, upper } = bounds[j];
    let (below, above) = if form.ends[j].is_some() {
        (lower, upper)
    } else if form.integer[j] {
        let below = at.floor().min(upper - 1.0).max(lower);
        (below, below + 1.0)
    } else {
        (at, at)
    };
    let halves = [(j, Interval::new(lower, below)), (j, Interval::new(above, upper))];
    if value <= 0.5 * (below + above) { halves } else { [halves[1], halves[0]] }
}
