//! What one row says of the bounds. With `least` and `most` the ends of `a . x + c` within them, `a . x + c >= 0` fails
//! if `most < 0`, says nothing if `least >= 0`, and fixes all its variables if `most == 0`. A row in one variable is a bound.

use super::{Empty, Row, Step, Table};
use crate::tolerance::{NEARLY_WHOLE, PROPAGATED, summing};

/// The most that a multiple of a row can be, without its infinite terms.
#[derive(Clone, Copy)]
pub(super) struct Most {
    pub value: f64,
    pub infinite: usize,
    /// How far the value may be off.
    pub error: f64,
    size: f64,
}

impl Most {
    /// The same with its error counted the other way.
    pub fn at_least(self) -> Self {
        Self { error: -self.error, ..self }
    }
}

impl Table<'_> {
    pub(super) fn most(&self, row: &Row, sign: f64) -> Most {
        let (mut value, mut size, mut infinite) = (sign * row.constant, row.constant.abs(), 0);
        for &(j, coefficient) in &row.entries {
            let term = sign * coefficient * self.bounds[j][usize::from(sign * coefficient > 0.0)];
            if term.is_finite() { (value, size) = (value + term, size + term.abs()) } else { infinite += 1 }
        }
        Most { value, infinite, error: row.blur + summing(row.entries.len()) * size, size }
    }

    /// The bound on `x_j` that follows from `most`, the row's most under some sign, where `value` is its coefficient
    /// under that sign. It is a lower bound if that is positive.
    pub(super) fn implied(&self, most: Most, j: usize, value: f64) -> Option<f64> {
        let end = self.bounds[j][usize::from(value > 0.0)];
        let from = if end.is_finite() { end } else { 0.0 };
        (most.infinite == usize::from(end.is_infinite())).then(|| from - (most.value + most.error) / value)
    }

    /// Says whether the row is still needed.
    pub(super) fn bound_by(&mut self, row: &mut Row) -> Result<bool, Empty> {
        self.fold(row);
        let mosts = [1.0, -1.0].map(|sign| self.most(row, sign));
        for (&sign, most) in row.signs().iter().zip(mosts).filter(|pair| pair.1.infinite == 0) {
            if most.value < -most.error - PROPAGATED * (most.size + row.folded) {
                return Err(Empty);
            }
            let is_clear = |&(j, value): &(usize, f64)| {
                most.error <= value.abs() * if self.integer[j] { 0.1 } else { 1e-10 * self.width(j).min(1.0) }
            };
            if most.value <= 0.0 && row.entries.iter().all(is_clear) {
                for &(j, value) in &row.entries {
                    self.bounds[j] = [self.bounds[j][usize::from(sign * value > 0.0)]; 2];
                    self.haze[j] = if self.integer[j] { 0.0 } else { most.error / value.abs() };
                }
                self.changes += 1;
                return Ok(false);
            }
        }
        let is_redundant = !row.is_equality && mosts[1].infinite == 0 && mosts[1].value <= row.blur;
        if is_redundant || row.entries.is_empty() || (row.entries.len() == 1 && self.become_bound(row)?) {
            self.changes += 1;
            return Ok(false);
        }
        for (&sign, most) in row.signs().iter().zip(mosts).filter(|pair| pair.1.infinite <= 1) {
            for &(j, value) in &row.entries {
                if let Some(end) = self.implied(most, j, sign * value).filter(|end| self.integer[j] && end.abs() < 1e9)
                {
                    self.limit(j, sign * value, end - NEARLY_WHOLE.copysign(sign * value))?;
                }
            }
        }
        Ok(true)
    }

    fn width(&self, j: usize) -> f64 {
        self.bounds[j][1] - self.bounds[j][0]
    }

    /// Says false for an equality that is too blurred to fix its variable.
    fn become_bound(&mut self, row: &Row) -> Result<bool, Empty> {
        let (j, value) = row.entries[0];
        let (end, haze) = (-row.constant / value + 0.0, row.blur / value.abs());
        if row.is_equality && !self.integer[j] && end.is_finite() {
            self.bounds[j] = [end.max(self.bounds[j][0]).min(self.bounds[j][1]); 2];
            self.haze[j] = haze + (end - self.bounds[j][0]).abs();
            return Ok(true);
        }
        let haze =
            haze + if self.integer[j] { (PROPAGATED * (end.abs() + row.folded / value.abs())).min(0.1) } else { 0.0 };
        for way in row.signs().iter().map(|sign| sign * value.signum()).filter(|_| end.is_finite()) {
            self.limit(j, way, end - way * haze)?;
        }
        Ok(end.is_finite())
    }

    /// Takes a lower bound if `way` is positive, else an upper one. For a continuous variable, the row that gave it
    /// was seen not to fail, so it can pass the other bound only by rounding.
    fn limit(&mut self, j: usize, way: f64, end: f64) -> Step {
        let (way, [lower, upper]) = (way.signum(), self.bounds[j]);
        let end = if self.integer[j] { way * (way * end).ceil() + 0.0 } else { end.max(lower).min(upper) };
        self.bounds[j] = if way > 0.0 { [lower.max(end), upper] } else { [lower, upper.min(end)] };
        self.changes += usize::from(self.bounds[j] != [lower, upper]);
        if self.width(j) < 0.0 { Err(Empty) } else { Ok(()) }
    }
}
