//! Seeded sizes and magnitudes.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub struct Draw {
    random: Xoshiro256PlusPlus,
    /// The share of each range of exponents that is used.
    span: f64,
    /// About how many variables the model has.
    pub size: usize,
}

impl Draw {
    pub fn is_tame(seed: u64) -> bool {
        seed.is_multiple_of(10)
    }

    pub fn new(seed: u64) -> Self {
        let mut draw = Self { random: Xoshiro256PlusPlus::seed_from_u64(seed), span: 0.0, size: 0 };
        draw.span = if Self::is_tame(seed) { 0.06 } else { draw.pick(&[0.5, 0.75, 1.0, 1.0]) };
        draw.size = match draw.count(1, 100) {
            ..=70 => draw.count(1, 5),
            71..=96 => draw.count(6, 12),
            _ => 30,
        };
        draw
    }

    /// Brings magnitudes a little nearer to 1, so that redrawing ends.
    pub fn narrow(&mut self) {
        self.span *= 0.96;
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    pub fn count(&mut self, least: usize, most: usize) -> usize {
        self.random.random_range(least..=most)
    }

    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        self.random.random_range(least..=most)
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.count(0, items.len() - 1)].clone()
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    /// A number between the logarithms `least` and `most`, drawn toward 0 as the span narrows.
    pub fn exponent(&mut self, least: f64, most: f64) -> f64 {
        self.between(least, most) * self.span
    }

    /// Three decimal digits, as real data have, from `10^least` to `10^most`.
    pub fn magnitude(&mut self, least: i32, most: i32) -> f64 {
        format!("{:.2e}", 10_f64.powf(self.exponent(least.into(), most.into()))).parse().unwrap()
    }

    pub fn magnitudes(&mut self, count: usize, least: i32, most: i32) -> Vec<f64> {
        (0..count).map(|_| self.magnitude(least, most)).collect()
    }

    /// A magnitude, or as often 1.
    pub fn unit(&mut self, least: i32, most: i32) -> f64 {
        if self.chance(0.5) { self.magnitude(least, most) } else { 1.0 }
    }

    /// Up to `most` different indices below `length`.
    pub fn subset(&mut self, length: usize, most: usize) -> Vec<usize> {
        let mut indices: Vec<usize> = (0..length).collect();
        (0..most.min(length)).map(|taken| indices.swap_remove(self.count(0, length - taken - 1))).collect()
    }
}
