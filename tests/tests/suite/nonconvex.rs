//! Deterministic models that are not convex, against answers by hand, in print or by brute force.

use std::time::Duration;

use hedgerow::nalgebra::{DMatrix, DVector};
use hedgerow::prelude::*;

use crate::checks::{Random, brackets, vertices};

/// Rows `a x <= b` that hold at the origin, the last `2 n` of which say `-1 <= x <= 2`.
pub fn polytope(random: &mut Random, n: usize, rows: usize) -> (DMatrix<f64>, DVector<f64>) {
    let (mut a, mut b) = (random.matrix(rows + 2 * n, n, -4, 4), random.vector(rows + 2 * n, 0, 6));
    for j in 0..2 * n {
        a.row_mut(rows + j).fill(0.0);
        (a[(rows + j, j / 2)], b[rows + j]) = if j % 2 == 0 { (1.0, 2.0) } else { (-1.0, 1.0) };
    }
    (a, b)
}

/// The feasible stationary points of `x'q x + c'x` on every face of `a x <= b`, the vertices among them.
pub fn stationary_points(q: &DMatrix<f64>, c: &DVector<f64>, a: &DMatrix<f64>, b: &DVector<f64>) -> Vec<DVector<f64>> {
    let n = c.len();
    let on_face = |face: u32| {
        let tight: Vec<usize> = (0..b.len()).filter(|row| face >> row & 1 == 1).collect();
        let mut system = (q + q.transpose()).resize(n + tight.len(), n + tight.len(), 0.0);
        let mut sides = (-c).resize_vertically(n + tight.len(), 0.0);
        for (at, &row) in (n..).zip(&tight) {
            (0..n).for_each(|j| (system[(at, j)], system[(j, at)]) = (a[(row, j)], a[(row, j)]));
            sides[at] = b[row];
        }
        let factors = Some(system.full_piv_lu()).filter(|factors| factors.determinant().abs() > 1e-6)?;
        Some(factors.solve(&sides)?.rows(0, n).into_owned()).filter(|x| (a * x - b).max() <= 1e-9)
    };
    (0..1_u32 << b.len()).filter(|face| face.count_ones() as usize <= n).filter_map(on_face).collect()
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

fn solve(model: &Model, method: Method) -> Result<Solution, Error> {
    model.solve_with(Options::new().method(method).time_limit(Duration::from_secs(30)))
}

/// The answer's objective and bound must hold the optimum between them.
#[track_caller]
fn assert_brackets(model: &Model, method: Method, optimum: f64) -> Solution {
    let solution = solve(model, method).unwrap_or_else(|error| panic!("{method}: {error}\n{}", model.expanded()));
    brackets(&solution, optimum);
    solution
}

#[track_caller]
fn assert_optimum(model: &Model, methods: &[Method], optimum: f64) {
    for &method in methods {
        let solution = assert_brackets(model, method, optimum);
        assert_eq!(solution.status(), Status::Optimal, "{method}: gap {}\n{}", solution.gap(), model.expanded());
    }
}

const GENERAL: &[Method] = &[Method::Auto, Method::Spatial];

#[test]
fn quadratic_programs_agree_with_the_stationary_points_of_all_faces() -> Result<(), Error> {
    for seed in 0..120 {
        let (mut random, n) = (Random::new(seed), 2 + seed as usize % 3);
        let (a, b) = polytope(&mut random, n, seed as usize % 4);
        let (mut q, c) = (random.matrix(n, n, -5, 5), random.vector(n, -6, 6));
        if seed % 5 == 0 {
            q = -q.tr_mul(&q);
        }
        let optimum = least(stationary_points(&q, &c, &a, &b).iter().map(|x| x.dot(&(&q * x + &c))));
        // Every third model is written in other units.
        let unit = if seed % 3 == 0 { 10f64.powi(seed as i32 % 7 - 3) } else { 1.0 };
        let m = model! {
            var x[n];
            minimize quad_form(x, q) * unit^2 + dot(c, x) * unit;
            a * x * unit <= b;
        }?;
        assert_optimum(&m, GENERAL, optimum);
        assert_brackets(&m, Method::AroQo, optimum);
        if seed % 5 == 0 {
            assert_optimum(&m, &[Method::R4b], optimum);
        }
    }
    Ok(())
}

#[test]
fn a_quadratic_over_a_simplex_agrees_with_all_faces() -> Result<(), Error> {
    for seed in 0..40 {
        let (mut random, n) = (Random::new(seed), 6);
        let q = random.matrix(n, n, -5, 5) + DMatrix::identity(n, n) * (seed % 9) as f64;
        let (c, weights) = (random.vector(n, -9, 3), random.vector(n, 1, 3));
        let a =
            DMatrix::from_fn(n + 2, n, |i, j| if i < n { -f64::from(i == j) } else { weights[j] * [1.0, -1.0][i - n] });
        let floor = if seed % 2 == 0 { 2.0 } else { -1.0 };
        let b = DVector::from_fn(n + 2, |i, _| if i < n { 0.0 } else { [2.0, -floor][i - n] });
        let optimum = least(stationary_points(&q, &c, &a, &b).iter().map(|x| x.dot(&(&q * x + &c))));
        let m = model! {
            var x[n] >= 0;
            minimize quad_form(x, q) + dot(c, x);
            if floor > 0.0 { dot(weights, x) == 2; } else { dot(weights, x) <= 2; }
        }?;
        assert_optimum(&m, GENERAL, optimum);
    }
    Ok(())
}

#[test]
fn bilinear_programs_agree_with_all_pairs_of_vertices() -> Result<(), Error> {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let ((ax, bx), (ay, by)) = (polytope(&mut random, 3, 3), polytope(&mut random, 4, 3));
        let (q, c, d) = (random.matrix(3, 4, -5, 5), random.vector(3, -3, 3), random.vector(4, -3, 3));
        let value = |x: &DVector<f64>, y: &DVector<f64>| x.dot(&(&q * y + &c)) + d.dot(y);
        let others = vertices(&ay, &by);
        let optimum = least(vertices(&ax, &bx).iter().flat_map(|x| others.iter().map(|y| value(x, y))));
        let m = model! {
            var x[3];
            var y[4];
            minimize dot(x, q * y) + dot(c, x) + dot(d, y);
            ax * x <= bx;
            ay * y <= by;
        }?;
        assert_optimum(&m, &[Method::Auto, Method::Spatial, Method::R4b], optimum);
    }
    Ok(())
}

#[test]
fn convex_maximization_agrees_with_the_vertices() -> Result<(), Error> {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (a, b) = polytope(&mut random, 3, seed as usize % 3);
        let [first, second] = [(); 2].map(|()| random.matrix(4, 3, -5, 5));
        let (shift, kind) = (random.vector(4, -4, 4), seed % 6);
        let value = |x: &DVector<f64>| {
            let z = &second * x - &shift;
            let other = [z.max(), z.lp_norm(1), z.amax(), z.norm(), z.lp_norm(3), z.norm_squared()];
            (&first * x + &shift).max() + other[kind as usize]
        };
        let m = model! {
            var x[3];
            let z = second * x - shift;
            let top = max(first * x + shift);
            if kind == 0 { maximize top + max(z); }
            else if kind == 1 { maximize top + norm1(z); }
            else if kind == 2 { maximize top + norm_inf(z); }
            else if kind == 3 { maximize top + norm2(z); }
            else if kind == 4 { maximize top + norm(z, 3); }
            else { maximize top + sum_squares(z); }
            a * x <= b;
        }?;
        let optimum = -least(vertices(&a, &b).iter().map(|x| -value(x)));
        assert_optimum(&m, GENERAL, optimum);
        if kind < 4 {
            assert_optimum(&m, &[Method::R4b], optimum);
        }
    }
    Ok(())
}

/// Term `kind` of two variables, as the model below states it.
fn term(kind: usize, x: f64, y: f64) -> f64 {
    let s = x + 2.0;
    let t = y + 2.0;
    [
        x * y,
        x.powi(3),
        (x - y).abs(),
        x.max(y).max(0.5 - x),
        (x * y).exp() / 5.0,
        s.ln() * y,
        s.sqrt() * t.sqrt(),
        -s * s.ln(),
        x.hypot(y - 0.5),
        (x.exp() + y.exp()).ln(),
        x * x / t,
        s * (s / t).ln() - s + t,
        1.0 / s + t.powf(1.5),
        (x * x - y).powi(2),
    ][kind]
}

#[test]
fn no_point_of_a_grid_beats_the_bound_for_any_function() -> Result<(), Error> {
    for seed in 0..280 {
        let mut random = Random::new(seed);
        let kinds = [seed as usize % 14, random.vector(1, 0, 13)[0] as usize, random.vector(1, 0, 13)[0] as usize];
        let (weights, is_whole) = (random.vector(3, 0, 5).map(|w| w - 2.5), seed % 4 == 0);
        let limit = weights[2] * term(kinds[2], 0.0, 0.25) + 0.3;
        let m = model! {
            var x in -1.5..=2;
            var y in -1.5..=2;
            var k: integer in -1..=2;
            let s = x + 2;
            let t = y + 2;
            let terms = [
                x * y, x^3, abs(x - y), max(x, y, 0.5 - x), exp(x * y) / 5, log(s) * y, sqrt(s) * sqrt(t), entropy(s),
                norm2([x, y - 0.5]), log_sum_exp([x, y]), quad_over_lin(x, t), kl_div(s, t), s^-1 + t^1.5, (x^2 - y)^2
            ];
            minimize weights[0] * terms[kinds[0]] + weights[1] * terms[kinds[1]];
            weights[2] * terms[kinds[2]] <= limit;
            if is_whole { x == k; }
        }?;
        let objective = |(x, y)| weights[0] * term(kinds[0], x, y) + weights[1] * term(kinds[1], x, y);
        let excess = |(x, y): (f64, f64)| weights[2] * term(kinds[2], x, y) - limit;
        let line = || (-60..=80).map(|step| f64::from(step) / 40.0);
        let grid = line().filter(|x| !is_whole || x.fract() == 0.0).flat_map(|x| line().map(move |y| (x, y)));
        let on_grid = least(grid.filter(|&point| excess(point) <= 0.0).map(objective));

        let solution = solve(&m, Method::Auto).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let point = (solution.value(&m.x), solution.value(&m.y));
        assert!(solution.bound() <= on_grid + 1e-6, "seed {seed}: {} is above {on_grid}", solution.bound());
        assert!(excess(point) <= 1e-5 && (objective(point) - solution.objective()).abs() <= 1e-6, "seed {seed}");
        assert_eq!(solution.status(), Status::Optimal, "seed {seed}: {kinds:?} has a gap of {}", solution.gap());
    }
    Ok(())
}

#[test]
fn integer_quadratic_programs_agree_with_enumeration() -> Result<(), Error> {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let ([q, limit], c) = ([(); 2].map(|()| random.matrix(5, 5, -4, 4)), random.vector(5, -5, 5));
        let side = random.vector(1, -30, 10)[0];
        let m = model! {
            var k[5]: integer in -1..=2;
            minimize quad_form(k, q) + dot(c, k);
            if seed % 2 == 0 { quad_form(k, limit) == side; } else { dot(c, k) >= side + 20; }
        }?;
        let points = (0..1 << 10).map(|code| DVector::from_fn(5, |j, _| f64::from(code >> (2 * j) & 3) - 1.0));
        let holds =
            |k: &DVector<f64>| if seed % 2 == 0 { k.dot(&(&limit * k)) == side } else { c.dot(k) >= side + 20.0 };
        match least(points.filter(holds).map(|k| k.dot(&(&q * &k + &c)))) {
            f64::INFINITY => assert_eq!(m.solve().err().map(|error| error.kind()), Some(ErrorKind::Infeasible)),
            optimum => assert_optimum(&m, GENERAL, optimum),
        }
    }
    Ok(())
}

#[test]
fn ellipsoids_are_solved_exactly() -> Result<(), Error> {
    for seed in 0..10 {
        let (mut random, n) = (Random::new(seed), 3 + 4 * seed as usize);
        let (q, centre) = (random.matrix(n, n, -5, 5), random.vector(n, -2, 2));
        let shape = random.matrix(n, n, -1, 1) + DMatrix::identity(n, n) * n as f64;
        let bilinear = model! {
            var x[n];
            var y[n];
            minimize dot(x - centre, q * y);
            sum_squares(shape * (x - centre)) <= 4;
            norm2(y) <= 3;
        }?;
        let inverse = shape.clone().try_inverse().unwrap();
        assert_optimum(&bilinear, &[Method::Auto], -6.0 * inverse.tr_mul(&q).singular_values().max());
        let quadratic = model! { var x[n]; minimize quad_form(x, q); sum_squares(x) <= 4; }?;
        assert_optimum(&quadratic, &[Method::Auto], 2.0 * (&q + q.transpose()).symmetric_eigenvalues().min().min(0.0));
        let farthest = model! { var x[n]; maximize 1 + norm2(x - centre); norm2(x) <= 2; }?;
        assert_optimum(&farthest, &[Method::Auto], 3.0 + centre.norm());
    }
    let cut = model! { var x[2]; maximize x[0] * x[1]; norm2(x) <= 1; -0.6 <= x[0] <= 0.6; }?;
    assert_optimum(&cut, GENERAL, 0.48);
    Ok(())
}

/// The three pooling problems of Haverly (1978).
#[test]
fn pooling() -> Result<(), Error> {
    for (most, price, optimum) in [(100, 16, -400.0), (600, 16, -600.0), (100, 13, -750.0)] {
        let m = model! {
            var feed[2] >= 0;
            var pooled[2] >= 0;
            var direct[2] >= 0;
            var sulfur;
            let made = pooled + direct;
            minimize dot([6, price], feed) + 10 * sum(direct) - dot([9, 15], made);
            1 <= sulfur <= 3;
            sum(feed) == sum(pooled);
            sulfur * sum(pooled) == 3 * feed[0] + feed[1];
            sulfur * pooled + 2 * direct <= hadamard([2.5, 1.5], made);
            made <= [most, 200];
        }?;
        assert_optimum(&m, GENERAL, optimum);
    }
    Ok(())
}

#[test]
fn rounding_brackets_the_packing_optimum() -> Result<(), Error> {
    for seed in 0..10 {
        let mut random = Random::new(seed);
        let [p, q] = [(); 2].map(|()| random.matrix(4, 4, 0, 3) + DMatrix::identity(4, 4) * 4.0);
        let m = model! { var x[4] >= 0; var y[4] >= 0; maximize dot(x, y); p * x <= 1; q * y <= 1; }?;
        let corners = |p: &DMatrix<f64>| {
            let a = DMatrix::from_fn(8, 4, |i, j| if i < 4 { p[(i, j)] } else { -f64::from(i == j + 4) });
            vertices(&a, &DVector::from_fn(8, |i, _| f64::from(i < 4)))
        };
        let others = corners(&q);
        let optimum = -least(corners(&p).iter().flat_map(|x| others.iter().map(|y| -x.dot(y))));
        assert!(assert_brackets(&m, Method::Rounding, optimum).objective() >= 0.85 * optimum);
    }
    Ok(())
}

#[test]
fn missing_bounds_are_derived_or_named() -> Result<(), Error> {
    let derived = model! { var x; var y; minimize x * y; abs(x - y) <= 2; -4 <= x + y <= 4; }?;
    assert_optimum(&derived, GENERAL, -1.0);
    let by_cutoff = model! { var x >= 0; var y >= 0; minimize x + 4 * y; x * y >= 9; }?;
    assert_optimum(&by_cutoff, GENERAL, 12.0);
    let by_convexity = model! { var x; var y in -1..=2; minimize x^2 + x * y; }?;
    assert_optimum(&by_convexity, GENERAL, -1.0);

    let failure = |model: &Model| model.solve().err().map(|error| (error.kind(), error.to_string())).unwrap();
    for endless in [
        model! { var x >= 1; var y; minimize x * y; }?.into_model(),
        model! { var x[2] >= 0; maximize sum_squares(x) - 50 * sum(x); x[0] - x[1] <= 1; }?.into_model(),
        model! { var x >= 0; var y in 1..=2; var z; maximize z; z == x * y; }?.into_model(),
        model! { var x; var y in 0..=1; maximize max(x, y, -1) - 0.5 * x; }?.into_model(),
    ] {
        assert_eq!(failure(&endless).0, ErrorKind::Unbounded, "{endless}");
    }
    let (kind, message) = failure(&*model! { var far >= 0; minimize exp(far) - far^3; }?);
    assert!(kind == ErrorKind::Unsupported && message.contains("`far` needs an upper bound"), "{message}");
    let empty = model! { var x in 0..=2; var y in 0..=2; x * y == 1.1; x + y <= 2; }?;
    assert_eq!(failure(&empty).0, ErrorKind::Infeasible);
    Ok(())
}

#[test]
fn a_method_that_does_not_fit_says_why() -> Result<(), Error> {
    let m = model! { var x in 0..=1; var y in 0..=1; minimize x * x - y * y; x * y == 0.25; }?;
    for (method, words) in [(Method::R4b, "two sides"), (Method::AroQo, "convex set"), (Method::Rounding, "packing")] {
        let error = solve(&m, method).err().unwrap();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(words), "{error}");
    }
    Ok(())
}

/// Large enough for the semidefinite search to take part, and small enough to try every corner.
#[test]
fn threads_and_repeats_agree_on_a_dense_binary_program() -> Result<(), Error> {
    let n = 16;
    let q = Random::new(1).matrix(n, n, -50, 50);
    let m = model! { var x[n]: binary; minimize quad_form(x, q); sum(x) == 8; }?;
    let members = |code: u32| (0..n).filter(move |j| code >> j & 1 == 1);
    let value = |code: u32| members(code).flat_map(|i| members(code).map(move |j| (i, j))).map(|at| q[at]).sum();
    assert_optimum(&m, GENERAL, least((0..1 << n).filter(|code: &u32| code.count_ones() == 8).map(value)));
    let [first, second] = [(); 2].map(|()| m.solve_with(Options::new().threads(1).seed(7)).unwrap());
    assert_eq!((first.value(&m.x), first.bound()), (second.value(&m.x), second.bound()));
    Ok(())
}
