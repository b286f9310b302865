//! Inner loops, written so that the compiler vectorizes them.
//!
//! They are inlined into functions marked with [`vectorized!`], which are compiled once for each instruction set and
//! chosen at run time. The order of the additions is fixed, so every processor gives the same result.

pub(crate) const LANES: usize = 8;

/// Compiles each function for several instruction sets.
macro_rules! vectorized {
    ($($function:item)*) => {$(
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
        $function
    )*};
}
pub(crate) use vectorized;

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = left_rest.iter().zip(right_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    // Without the barrier the compiler shapes the loop above after this sum, two lanes wide.
    let sums = std::hint::black_box(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

/// `sum += factor * values`.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    let length = sum.len().min(values.len());
    let ((sums, sums_rest), (chunks, rest)) =
        (sum[..length].as_chunks_mut::<LANES>(), values[..length].as_chunks::<LANES>());
    for (sum, values) in sums.iter_mut().zip(chunks) {
        *sum = std::array::from_fn(|lane| sum[lane] + factor * values[lane]);
    }
    sums_rest.iter_mut().zip(rest).for_each(|(sum, value)| *sum += factor * value);
}

/// The largest magnitude.
#[inline(always)]
pub(crate) fn largest(values: &[f64]) -> f64 {
    // Magnitudes are ordered as their bits are, and a maximum of integers vectorizes. NaN comes out on top.
    f64::from_bits(values.iter().fold(0, |most, value| value.abs().to_bits().max(most)))
}

/// The greatest power of two that is at most `size`, or 1 where there is none.
pub(crate) fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.to_bits() & (0x7ff << 52)) } else { 1.0 }
}

/// A way to add up products.
pub(crate) trait Sum: Copy + From<f64> {
    fn add(&mut self, a: f64, b: f64);
    fn value(self) -> f64;
}

impl Sum for f64 {
    fn add(&mut self, a: f64, b: f64) {
        *self += a * b;
    }

    fn value(self) -> f64 {
        self
    }
}

/// A sum with what rounding took from it, as accurate as in twice the precision (Ogita, Rump and Oishi, Accurate Sum
/// and Dot Product, 2005).
#[derive(Clone, Copy)]
pub(crate) struct Wide(f64, f64);

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl Sum for Wide {
    fn add(&mut self, a: f64, b: f64) {
        let (product, sum) = (a * b, self.0 + a * b);
        let taken = sum - self.0;
        self.1 += a.mul_add(b, -product) + ((self.0 - (sum - taken)) + (product - taken));
        self.0 = sum;
    }

    fn value(self) -> f64 {
        if self.0.is_finite() { self.0 + self.1 } else { self.0 }
    }
}

/// `start + entries . x`, in twice the precision.
pub(crate) fn wide_dot(start: f64, entries: impl Iterator<Item = (usize, f64)>, x: &[f64]) -> f64 {
    let mut sum = Wide::from(start);
    entries.for_each(|(j, value)| sum.add(value, x[j]));
    sum.value()
}

/// Numbers that start on a cache line, so that no vector load or store straddles two.
#[derive(Debug, Default)]
pub(crate) struct Aligned {
    storage: Vec<f64>,
    start: usize,
}

impl Aligned {
    fn copy_of(values: &[f64], room: usize) -> Self {
        let mut storage: Vec<f64> = Vec::with_capacity(room + LANES);
        let start = storage.as_ptr().addr().wrapping_neg() / size_of::<f64>() % LANES;
        storage.resize(start, 0.0);
        storage.extend_from_slice(values);
        Self { storage, start }
    }

    /// New entries are zero.
    pub fn resize(&mut self, length: usize) {
        if self.start + length > self.storage.capacity() {
            *self = Self::copy_of(self, length + length / 4);
        }
        self.storage.resize(self.start + length, 0.0);
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        Self::copy_of(self, self.len())
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}

/// The symmetric matrix of the form `sum(weight x_i x_j)`.
pub(crate) fn symmetric(order: usize, terms: impl IntoIterator<Item = (usize, usize, f64)>) -> nalgebra::DMatrix<f64> {
    let mut matrix = nalgebra::DMatrix::zeros(order, order);
    for (i, j, weight) in terms {
        matrix[(i, j)] += 0.5 * weight;
        matrix[(j, i)] += 0.5 * weight;
    }
    matrix
}
