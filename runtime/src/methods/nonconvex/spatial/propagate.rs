//! Narrowing bounds by interval arithmetic, through the rows and both ways through the links (Belotti, Lee, Liberti,
//! Margot and Wächter, Branching and Bounds Tightening Techniques for Non-convex MINLP, 2009).

use super::form::Form;
use crate::conic::Affine;
use crate::ir::{Function, Interval};
use crate::methods::nonconvex::factor::needs_nonnegative;
use crate::methods::nonconvex::problem::{Link, Operation};
use crate::tolerance::{EQUAL, FAINT, NEARLY_WHOLE, NEGLIGIBLE, PROGRESS, SLIVER, THIN};

/// Bounds that are being narrowed.
pub(super) struct Narrowing<'a> {
    form: &'a Form,
    pub bounds: &'a mut [Interval],
    /// Whether some range has shrunk enough for another pass to pay.
    has_shrunk: bool,
    pub is_empty: bool,
}

impl Form {
    /// Returns `false` if the bounds hold no feasible point.
    pub fn propagate(&self, bounds: &mut [Interval]) -> bool {
        let mut narrowing = Narrowing::new(self, bounds);
        for _ in 0..5 {
            self.links.iter().for_each(|link| narrowing.forwards(link));
            narrowing.has_shrunk = false;
            for row in &self.rows {
                narrowing.row(&row.form, 1.0);
                if row.is_equality {
                    narrowing.row(&row.form, -1.0);
                }
            }
            self.links.iter().rev().for_each(|link| narrowing.backwards(link));
            if narrowing.is_empty || !narrowing.has_shrunk {
                break;
            }
        }
        !narrowing.is_empty
    }
}

impl<'a> Narrowing<'a> {
    pub fn new(form: &'a Form, bounds: &'a mut [Interval]) -> Self {
        Self { form, bounds, has_shrunk: false, is_empty: false }
    }

    /// Keeps the column within `range`, which may be off by rounding.
    pub fn keep(&mut self, j: usize, range: Interval) {
        let old = self.bounds[j];
        if range.lower <= old.lower && range.upper >= old.upper {
            return;
        }
        // A huge bound helps nothing and hurts the numbers; NaN fails these tests too.
        let mut lower = if range.lower.abs() < 1e15 { range.lower.max(old.lower) } else { old.lower };
        let mut upper = if range.upper.abs() < 1e15 { range.upper.min(old.upper) } else { old.upper };
        if self.form.integer[j] {
            (lower, upper) = ((lower - NEARLY_WHOLE).ceil(), (upper + NEARLY_WHOLE).floor());
        }
        if let Some(ends) = self.form.ends[j] {
            let margin = 0.1 * SLIVER * ends.width();
            (lower, upper) = (
                if lower > ends.lower + margin { ends.upper } else { old.lower },
                if upper < ends.upper - margin { ends.lower } else { old.upper },
            );
        }
        if lower > upper {
            self.is_empty |= lower - upper > FAINT * (1.0 + lower.abs());
            return;
        }
        // Small gains would go on for ever, and a sliver of a range is worse for the simplex method than a point.
        let least = (0.001 * (upper - lower).min(1.0 + lower.abs().min(upper.abs())))
            .max(PROGRESS * lower.abs().min(upper.abs()));
        let new = Interval::new(
            if lower > old.lower + least { lower } else { old.lower },
            if upper < old.upper - least { upper } else { old.upper },
        );
        self.has_shrunk |= new != old && (new.width() < 0.9 * old.width() || !old.is_finite());
        self.bounds[j] = new;
    }

    /// Narrows by `sign * form >= 0`.
    fn row(&mut self, form: &Affine, sign: f64) {
        let end = |bounds: Interval, weight: f64| if weight > 0.0 { bounds.upper } else { bounds.lower };
        let (mut most, mut size, mut widest, mut missing) = (sign * form.constant, form.constant.abs(), 0.0_f64, 0);
        for &(j, weight) in &form.entries {
            let term = sign * weight * end(self.bounds[j], sign * weight);
            if term.is_finite() {
                (most, size) = (most + term, size + term.abs());
            } else {
                missing += 1;
            }
            let reach = weight.abs() * self.bounds[j].width();
            widest = if reach > widest { reach } else { widest };
        }
        if missing > 1 || (missing == 0 && most >= widest) {
            return;
        }
        self.is_empty |= missing == 0 && most < -FAINT * (size + 0.001);
        let most = most + 4.0 * f64::EPSILON * size;
        for &(j, weight) in &form.entries {
            let (weight, own) = (sign * weight, end(self.bounds[j], sign * weight));
            if missing == 0 || !own.is_finite() {
                let limit = if missing == 0 { own - most / weight } else { -most / weight };
                self.keep(
                    j,
                    if weight > 0.0 {
                        Interval::new(limit, f64::INFINITY)
                    } else {
                        Interval::new(-f64::INFINITY, limit)
                    },
                );
            }
        }
    }

    fn forwards(&mut self, link: &Link) {
        let bounds = &self.bounds;
        let range = match link.operation {
            Operation::Sum(ref sum) => {
                let terms = sum.entries.iter().map(|&(j, weight)| bounds[j] * Interval::point(weight));
                terms.fold(Interval::point(sum.constant), |total, term| total + term)
            }
            Operation::Product(a, b) if a == b => bounds[a].abs().map(|x| x * x),
            Operation::Product(a, b) => bounds[a] * bounds[b],
            Operation::Curve(function, a) => {
                if needs_nonnegative(function) {
                    self.keep(a, Interval::NONNEGATIVE);
                }
                function.range(&[self.bounds[a]])
            }
            Operation::Largest(ref options) => {
                Function::Max.range(&options.iter().map(|option| bounds[option.1]).collect::<Vec<_>>())
            }
        };
        self.keep(link.output, range);
    }

    fn backwards(&mut self, link: &Link) {
        let output = self.bounds[link.output];
        match link.operation {
            Operation::Product(a, b) if a == b => self.keep_magnitude(a, output.map(|w| w.max(0.0).sqrt())),
            Operation::Product(a, b) => {
                for (own, other) in [(a, b), (b, a)] {
                    let other = self.bounds[other];
                    let is_apart_from_zero = other.abs().lower > NEGLIGIBLE * other.abs().upper.min(1.0);
                    if is_apart_from_zero {
                        self.keep(own, output * other.map(f64::recip));
                    } else if other.lower >= 0.0 && output.lower > THIN {
                        self.keep(own, Interval::new(output.lower / other.upper, f64::INFINITY));
                    }
                }
            }
            Operation::Curve(Function::Abs, a) => self.keep_magnitude(a, output),
            Operation::Curve(Function::Exp, a) => self.keep(a, output.map(|w| w.max(0.0).ln())),
            Operation::Curve(Function::Log, a) => self.keep(a, output.map(f64::exp)),
            Operation::Curve(Function::Power(p), a) if p % 2.0 == 1.0 => {
                self.keep(a, output.map(|w| w.signum() * w.abs().powf(1.0 / p)));
            }
            Operation::Curve(Function::Power(p), a) if p % 2.0 == 0.0 || self.bounds[a].lower >= 0.0 => {
                self.keep_magnitude(a, output.map(|w| w.max(0.0).abs().powf(1.0 / p)));
            }
            _ => {}
        }
    }

    fn keep_magnitude(&mut self, j: usize, size: Interval) {
        // A root magnifies the rounding of a value near zero.
        let (near, far) = (size.lower * (1.0 - PROGRESS) - NEGLIGIBLE, size.upper * (1.0 + EQUAL));
        let Interval { lower, upper } = self.bounds[j];
        self.keep(j, Interval::new(if lower > -near { near } else { -far }, if upper < near { -near } else { far }));
    }
}
