//! Coefficient tightening. Let `need` be the most by which `a . x + c >= 0` can fail. An integer with `|a_j| > need` meets
//! the row alone as soon as it leaves its worse bound, so `need` can replace `|a_j|`, measured from that bound. This
//! turns `x <= 1e9 z` with `x <= 10` into `x <= 10 z`.

use super::{Row, Table};
use crate::solve::vector::{Sum, Wide};
use crate::tolerance::ROUNDING;

impl Table<'_> {
    pub(super) fn tighten(&mut self, row: &mut Row) {
        if !row.is_equality {
            let tightened = tighten(&mut row.entries, row.constant, &self.bounds, &self.integer);
            self.changes += usize::from(tightened.is_some());
            row.constant = tightened.unwrap_or(row.constant);
        }
    }
}

/// The new constant, if any coefficient has changed.
pub(in super::super) fn tighten(
    entries: &mut [(usize, f64)],
    constant: f64,
    bounds: &[[f64; 2]],
    integer: &[bool],
) -> Option<f64> {
    let worse = |j: usize, value: f64| bounds[j][usize::from(value < 0.0)];
    let plain = -entries.iter().fold(constant, |sum, &(j, value)| sum + value * worse(j, value));
    let is_large = |&(j, value): &(usize, f64), need: f64| integer[j] && value.abs() > 1.001 * need;
    if !entries.iter().any(|entry| is_large(entry, plain)) {
        return None;
    }
    // In twice the precision, since a big M cancels here.
    let (mut least, mut size) = (Wide::from(constant), constant.abs());
    for &(j, value) in &*entries {
        least.add(value, worse(j, value));
        size += (value * worse(j, value)).abs();
    }
    let outwards = |number: f64| if number.fract() == 0.0 { number } else { number + 0.1 * ROUNDING * number.abs() };
    let (need, mut constant) = (outwards(-least.value()), Wide::from(constant));
    // A row that can fail only by the rounding of its data is left as it is.
    if need <= 1e-9 * size || need.is_nan() {
        return None;
    }
    for (j, value) in entries.iter_mut().filter(|entry| is_large(entry, need)) {
        constant.add(*value, worse(*j, *value));
        *value = need.copysign(*value);
        constant.add(-*value, worse(*j, *value));
    }
    Some(outwards(constant.value()))
}
