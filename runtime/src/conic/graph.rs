//! The conic form of each function: its epigraph if it is convex, its hypograph if it is concave. The forms are
//! those of Ben-Tal and Nemirovski, Lectures on Modern Convex Optimization (2001).

use std::f64::consts::SQRT_2;

use super::Affine;
use crate::ir::{Curvature, Function, Interval};
use crate::solve::{Cone, Program};

/// A function of affine arguments.
pub(super) struct Graph {
    pub function: Function,
    pub curvature: Curvature,
    pub arguments: Vec<Affine>,
    pub ranges: Vec<Interval>,
}

/// The magnitude of each affine function of one column, by that column and the bits of its slope and constant.
pub(super) type Magnitudes = rustc_hash::FxHashMap<(usize, u64, u64), Affine>;

fn free(program: &mut Program) -> Affine {
    Affine::column(program.add_variable(f64::NEG_INFINITY, f64::INFINITY))
}

fn cone(program: &mut Program, cone: Cone, rows: impl IntoIterator<Item = Affine>) {
    for row in rows {
        program.push_row(row.entries, row.constant);
    }
    program.push_cone(cone);
}

fn nonnegative(program: &mut Program, row: Affine) {
    program.add_nonnegative(row.entries, row.constant);
}

/// `|z|^2 <= x y` with `x, y >= 0`.
fn rotated(program: &mut Program, x: Affine, y: Affine, z: Vec<Affine>) {
    cone(program, Cone::Rotated(z.len() + 2), [x, y].into_iter().chain(z));
}

/// `x^a y^(1 - a) >= |z|`.
fn mean(program: &mut Program, a: f64, x: Affine, y: Affine, z: Affine) {
    if a == 0.5 { rotated(program, x, y, vec![z]) } else { cone(program, Cone::Power(a), [x, y, z]) }
}

/// `x^a y^(1 - a) >= t`, for `t` of either sign.
fn mean_above(program: &mut Program, a: f64, x: Affine, y: Affine, t: Affine) {
    let between = free(program);
    mean(program, a, x, y, between.clone());
    nonnegative(program, between - &t);
}

fn magnitude(program: &mut Program, x: Affine, range: Interval) -> Affine {
    if range.lower >= 0.0 || range.upper <= 0.0 {
        return if range.lower >= 0.0 { x } else { -x };
    }
    let size = Affine::column(program.add_variable(0.0, f64::INFINITY));
    nonnegative(program, size.clone() - &x);
    nonnegative(program, size.clone() + &x);
    size
}

impl Graph {
    /// A convex function of arguments of either sign.
    pub fn plain(function: Function, arguments: Vec<Affine>) -> Self {
        Self { function, curvature: Curvature::Convex, ranges: vec![Interval::ALL; arguments.len()], arguments }
    }

    /// Replaces each argument in one column by its magnitude, which all 1-norms share. Nested budgets on `n` periods then
    /// take `n` columns, and not half its square.
    pub fn share_magnitudes(&mut self, program: &mut Program, known: &mut Magnitudes) {
        for (x, range) in self.arguments.iter_mut().zip(&mut self.ranges) {
            if let [(column, slope)] = x.entries[..] {
                let key = (column, slope.to_bits(), x.constant.to_bits());
                *x = known.entry(key).or_insert_with(|| magnitude(program, x.clone(), *range)).clone();
                *range = Interval::NONNEGATIVE;
            }
        }
    }

    /// An affine function that can equal the value, and is never below a convex one or above a concave one.
    pub fn value(self, program: &mut Program) -> Affine {
        if matches!(self.function, Function::Abs | Function::Norm(1.0)) {
            let sizes = self.arguments.into_iter().zip(self.ranges).map(|(x, range)| magnitude(program, x, range));
            return sizes.fold(Affine::default(), |total, size| total + &size);
        }
        let value = free(program);
        self.limit(program, value.clone());
        value
    }

    /// Holds a convex function to at most `t`, or a concave one to at least `t`.
    pub fn limit(self, program: &mut Program, t: Affine) {
        if self.function == Function::Norm(1.0) {
            let total = self.value(program);
            return nonnegative(program, t - &total);
        }
        let Graph { function, curvature, arguments: mut x, ranges } = self;
        let one = || Affine::from(1.0);
        let first = x.first().cloned().unwrap_or_default();
        match function {
            Function::Abs | Function::Norm(f64::INFINITY) => {
                for x in x {
                    nonnegative(program, t.clone() - &x);
                    nonnegative(program, x + &t);
                }
            }
            Function::Max => x.into_iter().for_each(|x| nonnegative(program, t.clone() - &x)),
            Function::Min => x.into_iter().for_each(|x| nonnegative(program, x - &t)),
            Function::Norm(2.0) => cone(program, Cone::SecondOrder(x.len() + 1), [t].into_iter().chain(x)),
            // |x_j|^p <= share_j t^(p - 1), and the shares sum to at most t.
            Function::Norm(p) => {
                let mut left = t.clone();
                for x in x {
                    let share = free(program);
                    mean(program, 1.0 / p, share.clone(), t.clone(), x);
                    left = left - &share;
                }
                nonnegative(program, left);
            }
            Function::SumSquares => rotated(program, t, one(), x),
            Function::QuadOverLin => {
                let below = x.pop().unwrap_or_default();
                rotated(program, t, below, x);
            }
            Function::Power(p) if (0.0..1.0).contains(&p) => mean_above(program, p, first, one(), t),
            Function::Power(p) => {
                // An odd power of a negative argument is the mirror image of a convex one.
                let t = if curvature == Curvature::Concave { -t } else { t };
                let is_negative = p.fract() == 0.0 && ranges[0].lower < 0.0;
                if p < 0.0 {
                    return mean(program, 1.0 / (1.0 - p), t, if is_negative { -first } else { first }, one());
                }
                if p.fract() != 0.0 {
                    nonnegative(program, first.clone());
                }
                mean(program, 1.0 / p, t, one(), first);
            }
            Function::Exp => cone(program, Cone::Exponential, [first, one(), t]),
            Function::Log => cone(program, Cone::Exponential, [t, one(), first]),
            // exp(x_j - t) <= share_j, and the shares sum to at most 1.
            Function::LogSumExp => {
                let mut left = one();
                for x in x {
                    let share = free(program);
                    cone(program, Cone::Exponential, [x - &t, one(), share.clone()]);
                    left = left - &share;
                }
                nonnegative(program, left);
            }
            Function::Entropy => cone(program, Cone::Exponential, [t, first, one()]),
            Function::KlDiv => cone(program, Cone::Exponential, [x[1].clone() - &first - &t, first, x.remove(1)]),
            Function::GeometricMean(a) => mean_above(program, a, first, x.remove(1), t),
            Function::MinEigenvalue => {
                let order = Function::matrix_order(x.len());
                let is_diagonal = (0..order).flat_map(|j| (0..=j).map(move |i| i == j));
                let rows =
                    x.into_iter().zip(is_diagonal).map(|(x, diagonal)| if diagonal { x - &t } else { x * SQRT_2 });
                cone(program, Cone::Semidefinite(order), rows);
            }
        }
    }
}
