//! What is written reads back as the same model.

use std::path::{Path, PathBuf};

use hedgerow::prelude::*;

use crate::checks::Random;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn again(model: &Model, name: &str) -> Result<Model, Error> {
    model.write(path(name))?;
    Model::read(path(name))
}

/// Every number, bound and name must come back exactly, so a second file equals the first.
#[test]
fn linear_and_quadratic_models_come_back_to_the_last_digit() -> Result<(), Box<dyn std::error::Error>> {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let mut mixed = |rows| {
            let (digits, powers) = (random.matrix(rows, 4, -3, 3), random.matrix(rows, 4, -12, 12));
            digits.zip_map(&powers, |digit, power| digit / 7.0 * 10f64.powf(power))
        };
        let (a, b, q, ends) = (mixed(3), mixed(4), mixed(4), mixed(2));
        let open = |row: usize, infinity: f64| {
            ends.row(row).iter().map(|&end| if end == 0.0 { infinity } else { end }).collect()
        };
        let (lower, upper): (Vec<f64>, Vec<f64>) = (open(0, f64::NEG_INFINITY), open(1, f64::INFINITY));
        let m = model! {
            var x[4] in lower..=upper;
            var n: integer >= b[(3, 3)];
            var z: binary;
            if seed % 2 == 0 { minimize dot(b[0, ..], x) + quad_form(x, q) + b[(1, 0)]; } else { maximize n - z + b[(1, 0)]; }
            less: dot(a[0, ..], x) + n <= b[(1, 1)];
            more: dot(a[1, ..], x) + x[0] * z >= b[(1, 2)];
            same: dot(a[2, ..], x) == b[(1, 3)];
        }?;
        for (name, other) in [("exact.lp", "other.mps.gz"), ("exact.mps", "other.lp.gz")] {
            let read = again(&m, name)?;
            let first = std::fs::read_to_string(path(name))?;
            again(&read, other)?.write(path(name))?;
            assert_eq!(std::fs::read_to_string(path(name))?, first, "seed {seed}");
            assert_eq!(read.size(), m.size());
        }
    }
    Ok(())
}

#[test]
fn every_cone_comes_back_with_its_optimum() -> Result<(), Error> {
    for seed in 0..24 {
        let mut random = Random::new(seed);
        let (cost, a) = (random.vector(3, 1, 5), random.matrix(2, 3, 1, 4));
        let m = model! {
            var x[3] in 0.1..=5;
            var n: integer in 0..=2;
            maximize dot(cost, x) - n + 2;
            let room = 3 + 0.7 * n;
            if seed % 8 == 0 { norm2(a * x) <= room; }
            if seed % 8 == 1 { sum_squares(x) <= room; }
            if seed % 8 == 2 { norm(a * x, 3) <= room; }
            if seed % 8 == 3 { log_sum_exp(a * x) <= room; }
            if seed % 8 == 4 { quad_over_lin(x[..2], x[2]) + x[2] <= room; }
            if seed % 8 == 5 { kl_div(x[0], x[1]) + exp(x[1]) - entropy(x[2]) <= room; }
            if seed % 8 == 6 { x[0]^1.5 + x[1] - sqrt(x[2]) - log(x[0]) <= room; }
            if seed % 8 == 7 { norm1(a * x - 1) + max(x) <= room; }
        }?;
        let [stated, read] = [m.solve()?, again(&m, "cones.cbf")?.solve()?].map(|best| best.objective());
        assert!((stated - read).abs() <= 3e-4 * stated, "seed {seed}: {stated} and {read}");
    }
    Ok(())
}

/// The least of x y over the unit square with x + y = 1 is 0, and its relaxation has the same value.
#[cfg(feature = "sdp")]
#[test]
fn a_semidefinite_cone_comes_back() -> Result<(), Error> {
    let m = model! { var x[2] in 0..=1; minimize x[0] * x[1] + x[0]; sum(x) == 1; }?;
    let relaxed = m.relax_with(hedgerow::Relaxation::Semidefinite)?;
    assert!(again(&relaxed, "matrix.cbf")?.solve()?.objective().abs() < 1e-5);
    assert!(std::fs::read_to_string(path("matrix.cbf")).is_ok_and(|text| text.contains("PSDCON")));
    Ok(())
}
