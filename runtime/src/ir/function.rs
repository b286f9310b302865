//! The nonlinear functions: value, range, curvature and slope. Their conic forms are in `conic::graph`.

use nalgebra::DMatrix;

use super::{Expr, Interval};
use crate::tolerance::EDGE;

/// A function applied to arguments.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atom {
    pub function: Function,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Function {
    Abs,
    Max,
    Min,
    /// The p-norm, for p from 1 to infinity.
    Norm(f64),
    SumSquares,
    /// `x^p`. A fractional `p` needs `x >= 0`.
    Power(f64),
    /// The sum of the squares of all arguments but the last, over the last, which must not be negative.
    QuadOverLin,
    Exp,
    Log,
    LogSumExp,
    /// `-x log x`.
    Entropy,
    /// `x log(x / y) - x + y`.
    KlDiv,
    /// `x^a y^(1 - a)`. Only passes make it, to state a power cone.
    GeometricMean(f64),
    /// Of a symmetric matrix, given as its upper triangle by columns. Only passes make it.
    MinEigenvalue,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curvature {
    Convex,
    Concave,
}

impl Curvature {
    /// The curvature after multiplying by `factor`.
    pub fn times(self, factor: f64) -> Self {
        match (self, factor < 0.0) {
            (Self::Convex, false) | (Self::Concave, true) => Self::Convex,
            _ => Self::Concave,
        }
    }
}

/// How a function moves with one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slope {
    Rising,
    Falling,
    Mixed,
}

fn onto_edge(x: f64) -> f64 {
    if (-EDGE..0.0).contains(&x) { 0.0 } else { x }
}

fn is_even(p: f64) -> bool {
    p % 2.0 == 0.0
}

fn norm(x: impl Iterator<Item = f64> + Clone, p: f64) -> f64 {
    let largest = x.clone().fold(0.0, |most, x| x.abs().max(most));
    if p == 1.0 {
        x.map(f64::abs).sum()
    } else if p.is_infinite() || largest == 0.0 || largest.is_infinite() {
        largest
    } else if p == 2.0 {
        x.map(|x| x * x).sum::<f64>().sqrt()
    } else {
        largest * x.map(|x| (x.abs() / largest).powf(p)).sum::<f64>().powf(1.0 / p)
    }
}

/// `x log(x / y)`, closed at the edges of its domain.
fn relative_entropy(x: f64, y: f64) -> f64 {
    match (onto_edge(x), onto_edge(y)) {
        (x, y) if x > 0.0 && y > 0.0 => x * (x / y).ln(),
        (x, y) if (0.0..=EDGE).contains(&x) && y >= 0.0 => 0.0,
        _ => f64::INFINITY,
    }
}

impl Function {
    pub fn name(self) -> &'static str {
        match self {
            Self::Abs => "abs",
            Self::Max => "max",
            Self::Min => "min",
            Self::Norm(1.0) => "norm1",
            Self::Norm(2.0) => "norm2",
            Self::Norm(f64::INFINITY) => "norm_inf",
            Self::Norm(_) => "norm",
            Self::SumSquares => "sum_squares",
            Self::Power(0.5) => "sqrt",
            Self::Power(_) => "power",
            Self::QuadOverLin => "quad_over_lin",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::LogSumExp => "log_sum_exp",
            Self::Entropy => "entropy",
            Self::KlDiv => "kl_div",
            Self::GeometricMean(_) => "geometric_mean",
            Self::MinEigenvalue => "min_eigenvalue",
        }
    }

    /// The order of the matrix whose triangle has `entries` entries.
    pub fn matrix_order(entries: usize) -> usize {
        (2 * entries).isqrt()
    }

    /// The value. Outside its domain a convex function is +inf and a concave one -inf.
    pub fn value(self, x: &[f64]) -> f64 {
        let largest = || x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let squares = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>();
        match self {
            Self::Abs => x[0].abs(),
            Self::Max => largest(),
            Self::Min => x.iter().copied().fold(f64::INFINITY, f64::min),
            Self::Norm(p) => norm(x.iter().copied(), p),
            Self::SumSquares => squares(x),
            Self::Power(p) if p.fract() == 0.0 || onto_edge(x[0]) >= 0.0 => {
                if p.fract() == 0.0 { x[0] } else { onto_edge(x[0]) }.powf(p)
            }
            Self::Power(p) if (0.0..1.0).contains(&p) => f64::NEG_INFINITY,
            Self::Power(_) => f64::INFINITY,
            Self::QuadOverLin => match (squares(&x[..x.len() - 1]), onto_edge(x[x.len() - 1])) {
                (above, below) if below > 0.0 => above / below,
                (above, 0.0) if above <= EDGE => 0.0,
                _ => f64::INFINITY,
            },
            Self::Exp => x[0].exp(),
            Self::Log => x[0].max(0.0).ln(),
            Self::LogSumExp => match largest() {
                top if top.is_finite() => top + x.iter().map(|x| (x - top).exp()).sum::<f64>().ln(),
                top => top,
            },
            Self::Entropy => -relative_entropy(x[0], 1.0),
            Self::KlDiv => relative_entropy(x[0], x[1]) - x[0] + x[1],
            Self::GeometricMean(a) => match (onto_edge(x[0]), onto_edge(x[1])) {
                (x, y) if x >= 0.0 && y >= 0.0 => x.powf(a) * y.powf(1.0 - a),
                _ => f64::NEG_INFINITY,
            },
            Self::MinEigenvalue if x.iter().any(|x| !x.is_finite()) => f64::NEG_INFINITY,
            Self::MinEigenvalue => {
                let order = Self::matrix_order(x.len());
                let entry = |i: usize, j: usize| x[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
                DMatrix::from_fn(order, order, entry).symmetric_eigenvalues().min()
            }
        }
    }

    /// An interval that holds the value wherever the arguments lie in theirs and in the domain.
    pub fn range(self, x: &[Interval]) -> Interval {
        let rising = |x: &[Interval]| {
            let (lower, upper): (Vec<f64>, Vec<f64>) = x.iter().map(|x| (x.lower, x.upper)).unzip();
            Interval::between(self.value(&lower), self.value(&upper))
        };
        match self {
            Self::Max | Self::Min | Self::Exp | Self::Log | Self::LogSumExp => rising(x),
            Self::Abs | Self::Norm(_) | Self::SumSquares => rising(&x.iter().map(|x| x.abs()).collect::<Vec<_>>()),
            Self::Power(p) if is_even(p) => rising(&[x[0].abs()]),
            Self::Power(p) if p.fract() != 0.0 => x[0].map(|x| x.max(0.0).powf(p)),
            Self::Power(p) if p > 0.0 || x[0].lower >= 0.0 || x[0].upper < 0.0 => rising(x),
            Self::Power(_) | Self::MinEigenvalue => Interval::ALL,
            Self::QuadOverLin | Self::KlDiv | Self::GeometricMean(_) => Interval::NONNEGATIVE,
            Self::Entropy => {
                let (x, at) = (x[0].map(|x| x.max(0.0)), |x: f64| self.value(&[x]));
                Interval::new(at(x.lower).min(at(x.upper)), at(x.nearest((-1.0f64).exp())))
            }
        }
    }

    /// The curvature over arguments in these ranges, if it has one.
    pub fn curvature(self, x: &[Interval]) -> Option<Curvature> {
        Some(match self {
            Self::Min | Self::Log | Self::Entropy | Self::GeometricMean(_) | Self::MinEigenvalue => Curvature::Concave,
            Self::Power(p) if (0.0..1.0).contains(&p) => Curvature::Concave,
            Self::Power(p) if p.fract() != 0.0 || x[0].lower >= 0.0 || (is_even(p) && p > 0.0) => Curvature::Convex,
            Self::Power(p) if x[0].upper <= 0.0 => Curvature::Convex.times(if is_even(p) { 1.0 } else { -1.0 }),
            Self::Power(_) => return None,
            _ => Curvature::Convex,
        })
    }

    /// The slope in argument `index`, over arguments in these ranges.
    pub fn slope(self, index: usize, x: &[Interval]) -> Slope {
        let away_from_zero = |outwards: Slope, inwards: Slope| match x[index] {
            x if x.lower >= 0.0 => outwards,
            x if x.upper <= 0.0 => inwards,
            _ => Slope::Mixed,
        };
        match self {
            Self::Max | Self::Min | Self::Exp | Self::Log | Self::LogSumExp | Self::GeometricMean(_) => Slope::Rising,
            Self::QuadOverLin if index + 1 == x.len() => Slope::Falling,
            Self::Abs | Self::Norm(_) | Self::SumSquares | Self::QuadOverLin => {
                away_from_zero(Slope::Rising, Slope::Falling)
            }
            Self::Power(p) if (0.0..1.0).contains(&p) => Slope::Rising,
            Self::Power(p) if p.fract() != 0.0 && p < 0.0 => Slope::Falling,
            // The domain x >= 0 is a lower limit, which a rising convex function cannot pass to its argument.
            Self::Power(p) if p.fract() != 0.0 => away_from_zero(Slope::Rising, Slope::Mixed),
            Self::Power(p) if p > 0.0 && is_even(p) => away_from_zero(Slope::Rising, Slope::Falling),
            Self::Power(p) if p > 0.0 => Slope::Rising,
            Self::Power(p) => away_from_zero(Slope::Falling, if is_even(p) { Slope::Rising } else { Slope::Falling }),
            Self::Entropy | Self::KlDiv | Self::MinEigenvalue => Slope::Mixed,
        }
    }
}
