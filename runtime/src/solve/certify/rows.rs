//! Whether a point meets the rows. Each is judged beside the terms that are active in it at that point, so the units
//! of rows and variables decide nothing.

use std::cell::OnceCell;
use std::ops::Range;

use super::mend::mend;
use crate::solve::prepare::Frame;
use crate::solve::vector::{largest, wide_dot};
use crate::solve::{Cone, Program};
use crate::tolerance::Accuracy;

/// A sum of terms at a point.
#[derive(Clone, Copy)]
pub(in crate::solve) struct Reading {
    pub value: f64,
    /// The sum of the terms' magnitudes.
    pub size: f64,
    /// How far the value may be off.
    pub allowed: f64,
}

impl Reading {
    #[inline]
    pub fn new(entries: impl Iterator<Item = (usize, f64)>, constant: f64, x: &[f64], accuracy: Accuracy) -> Self {
        let (mut value, mut size, mut finest) = (constant, constant.abs(), f64::INFINITY);
        for (j, coefficient) in entries {
            let term = coefficient * x[j];
            (value, size) = (value + term, size + term.abs());
            finest = if coefficient.abs() < finest { coefficient.abs() } else { finest };
        }
        Self { value, size, allowed: accuracy.allowed(size, if finest.is_finite() { finest } else { 0.0 }) }
    }
}

impl Program {
    #[inline]
    pub(in crate::solve) fn read(&self, row: usize, x: &[f64], accuracy: Accuracy) -> Reading {
        Reading::new(self.entries(row), self.constants[row], x, accuracy)
    }

    /// As [`Self::read`], for a row of a curved cone. A function can magnify the error of an argument whose terms
    /// cancel, so that is held to a share of its value.
    pub(in crate::solve) fn read_entry(&self, row: usize, x: &[f64], accuracy: Accuracy) -> Reading {
        let reading = self.read(row, x, accuracy);
        Reading { allowed: reading.allowed.min(accuracy.of_value(reading.value, reading.size)), ..reading }
    }

    /// Whether `x` meets one of the [`Self::blocks`].
    pub(in crate::solve) fn meets(&self, (cone, rows): (Cone, Range<usize>), x: &[f64], accuracy: Accuracy) -> bool {
        if cone.is_linear() {
            let Reading { value, allowed, .. } = self.read(rows.start, x, accuracy);
            return value.is_finite() && value >= -allowed && (value <= allowed || cone != Cone::Zero(1));
        }
        let readings = rows.map(|row| self.read_entry(row, x, accuracy));
        let (values, room): (Vec<f64>, Vec<f64>) = readings.map(|reading| (reading.value, reading.allowed)).unzip();
        cone.is_met(&values, &room)
    }

    /// Whether `x` is within the bounds and meets every row. Integrality is not asked for.
    pub fn holds(&self, x: &[f64], accuracy: Accuracy) -> bool {
        let is_within = |(j, &x): (usize, &f64)| x.is_finite() && x == x.max(self.lower[j]).min(self.upper[j]);
        x.iter().enumerate().all(is_within) && self.blocks().all(|block| self.meets(block, x, accuracy))
    }

    /// Whether `x`, mended if need be, is a point. An engine can run off to where rounding drowns all the data, so a
    /// point gets no excuse from being far larger than the program's natural units. One that is the by-product of a
    /// ray or a stop counts as larger still.
    pub(super) fn admits(&self, x: &mut [f64], accuracy: Accuracy, is_optimum: bool) -> bool {
        let (natural, doubt) = (OnceCell::new(), if is_optimum { 1.0 } else { 1e3 });
        let asked_of = |x: &[f64]| match accuracy.at(doubt * largest(x)) == accuracy {
            true => accuracy,
            false => accuracy.at(doubt * natural.get_or_init(|| Frame::natural(self)).distance(x)),
        };
        if !mend(self, x, asked_of(x)) {
            return false;
        }
        // At such a size a plain sum can come out right by chance.
        let asked = asked_of(x);
        let holds = |(cone, rows): (Cone, Range<usize>)| {
            let value = wide_dot(self.constants[rows.start], self.entries(rows.start), x);
            let miss = if cone == Cone::Zero(1) { value.abs() } else { -value };
            miss <= self.read(rows.start, x, asked).allowed
        };
        asked == accuracy || self.blocks().filter(|block| block.0.is_linear()).all(holds)
    }

    pub(in crate::solve) fn clamp(&self, x: &mut [f64]) {
        for ((x, lower), upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = x.max(*lower).min(*upper) + 0.0;
        }
    }
}
