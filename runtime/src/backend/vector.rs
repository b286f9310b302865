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
