//! Interval arithmetic, which settles signs for the curvature rules.

use std::ops::{Add, Mul};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ALL: Interval = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const NONNEGATIVE: Interval = Interval::new(0.0, f64::INFINITY);
    pub const UNIT: Interval = Interval::new(0.0, 1.0);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn between(a: f64, b: f64) -> Self {
        Self::new(a.min(b), a.max(b))
    }

    pub fn intersect(self, other: Interval) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    pub fn is_finite(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    pub fn middle(self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

    /// The point of the interval that is nearest to `value`.
    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    pub fn abs(self) -> Self {
        Self::new(self.nearest(0.0).abs(), self.lower.abs().max(self.upper.abs()))
    }

    /// The image under a monotone function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.lower), function(self.upper))
    }
}

impl Add for Interval {
    type Output = Interval;

    fn add(self, other: Interval) -> Interval {
        // Opposite infinities give NaN, which `max` and `min` turn into "unknown".
        let (lower, upper) = (self.lower + other.lower, self.upper + other.upper);
        Self::new(lower.max(f64::NEG_INFINITY), upper.min(f64::INFINITY))
    }
}

impl Mul for Interval {
    type Output = Interval;

    fn mul(self, other: Interval) -> Interval {
        let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let (low, high) = (other.map(|b| times(self.lower, b)), other.map(|b| times(self.upper, b)));
        Self::new(low.lower.min(high.lower), low.upper.max(high.upper))
    }
}
