//! An affine function of a program's columns.

use std::ops::{Add, Mul, Neg, Sub};

#[derive(Clone, Debug, Default)]
pub(crate) struct Affine {
    /// Columns may repeat.
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Affine {
    pub fn column(column: usize) -> Self {
        Self { entries: vec![(column, 1.0)], constant: 0.0 }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Affine) {
        self.entries.extend(other.entries.iter().map(|&(column, value)| (column, factor * value)));
        self.constant += factor * other.constant;
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self { entries: Vec::new(), constant }
    }
}

impl Add<&Affine> for Affine {
    type Output = Affine;

    fn add(mut self, other: &Affine) -> Affine {
        self.add_scaled(1.0, other);
        self
    }
}

impl Sub<&Affine> for Affine {
    type Output = Affine;

    fn sub(mut self, other: &Affine) -> Affine {
        self.add_scaled(-1.0, other);
        self
    }
}

impl Mul<f64> for Affine {
    type Output = Affine;

    fn mul(mut self, factor: f64) -> Affine {
        self.entries.iter_mut().for_each(|entry| entry.1 *= factor);
        self.constant *= factor;
        self
    }
}

impl Neg for Affine {
    type Output = Affine;

    fn neg(self) -> Affine {
        self * -1.0
    }
}
