//! Seeded random numbers, and instances as the peers' script reads them.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub type Rows = Vec<Vec<f64>>;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: usize) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed as u64))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// Zero, or with probability `density` uniform.
    pub fn sparse(&mut self, density: f64, low: f64, high: f64) -> f64 {
        if self.0.random_bool(density) { self.uniform(low, high) } else { 0.0 }
    }

    /// Standard normal, by the method of Box and Muller.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform(0.0, 1.0)).ln()).sqrt() * self.uniform(0.0, std::f64::consts::TAU).cos()
    }

    pub fn vector(&mut self, length: usize, low: f64, high: f64) -> Vec<f64> {
        (0..length).map(|_| self.uniform(low, high)).collect()
    }

    pub fn matrix(
        &mut self,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(&mut Self, usize, usize) -> f64,
    ) -> Rows {
        (0..rows).map(|i| (0..columns).map(|j| entry(self, i, j)).collect()).collect()
    }

    /// The identity plus the magnitudes of normal numbers over the square root of the order.
    pub fn near_identity(&mut self, order: usize) -> Rows {
        self.matrix(order, order, |random, i, j| f64::from(i == j) + random.normal().abs() / (order as f64).sqrt())
    }
}

/// The named numbers, vectors and matrices as a JSON object, which their debug form nearly is.
macro_rules! json {
    ($($name:ident),*) => {{
        let fields = [$(format!("\"{}\": {:?}", stringify!($name), $name)),*];
        format!("{{{}}}", fields.join(", ").replace("inf", "Infinity"))
    }};
}
pub(crate) use json;
