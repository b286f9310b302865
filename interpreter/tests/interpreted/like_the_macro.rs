//! Each text is compiled by rustc and the macro, and interpreted. The two models must hold the same.

use hedgerow::prelude::*;
use hedgerow::{Divergence, Fit};

use crate::contents::assert_same;

macro_rules! same {
    ($($name:ident { $($data:tt)* } { $($model:tt)* })*) => {$(
        #[test]
        #[allow(clippy::useless_vec, reason = "the interpreter must take it")]
        fn $name() {
            $($data)*
            let compiled = model! { $($model)* }.unwrap();
            assert_same(&compiled, concat!(stringify!($($data)*), "\nmodel! {", stringify!($($model)*), "}"));
        }
    )*};
}

same! {
    lot_sizing {
        let (n, cost) = (3, [20.0, 22.0, 18.0]);
        let distance = [[0.0, 4.0, 7.0], [4.0, 0.0, 5.0], [7.0, 5.0, 0.0]];
    } {
        var stock[n] in 0..=20;
        set Demand = { d[n] | 0 <= d <= 20; sum(d) <= 35 };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize dot(cost, stock) + dot(distance, ship);
            balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }

    slices_of_data {
        let a = vec![vec![1.0, 2.0, 3.0], vec![4.0, 5.0, 6.0]];
        let (ragged, cube) = (vec![vec![1, 2], vec![3]], [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]);
    } {
        var x[a[0].len()];
        dot(a[i], x) + dot(a[i, ..], x) <= a[i, 2] + a[i][1] for i in 0..a.len();
        dot(a[.., j], x[1..]) >= sum(a[.., 1..][0]) for j in 0..=2;
        sum(ragged[i][k] * x[k] for k in 0..ragged[i].len()) <= sum(ragged[i, ..]) for i in 0..2;
        cube[1] * x[..2] <= cube[0, 1] + cube[1, 0, 1] + cube[0][.., 1];
        (a * x)[1] == (transpose(a) * [1, 2])[..=1][0];
    }

    keys_of_every_kind {
        let (cities, roads) = (["Oslo", "Rome"], [("Oslo", "Rome", 2.5), ("Rome", "Oslo", 3.5)]);
        const T: usize = 3;
    } {
        var sold[t in 1..=T, city in cities if t > 1 || city != "Rome"] in 0..=10 * t;
        var flow[(from, to) in roads.iter().map(|road| (road.0, road.1))] >= { from < to };
        var grade[c in ['a', 'b'], on in [true, false]]: binary;
        var s[t in 0..T, k in 0..t] <= t + k;
        sum(sold[t, ..]) <= 15 for t in 1..=T;
        sum(sold[..3, "Oslo"]) >= sold[3, "Rome"] + grade['b', true];
        minimize sum(toll * flow[(from, to)] for (from, to, toll) in roads);
        sum(s[t, k] for k in 0..T if (0..t).contains(&k)) >= sum(s[t, 1..]) for t in 0..T;
    }

    three_indices {
        let (n, need) = (2, [[1, 2, 3], [4, 5, 6]]);
    } {
        var z[2, 2, 3];
        var y[n, n, n] >= 0;
        minimize sum(z);
        z[0] >= need;
        z[1, .., ..] >= 2 * need;
        y[i, j, ..] >= [{ i == k } - { j == k } for k in 0..n] for i in 0..n, j in 0..n if i != j;
    }

    control_flow {
        let (limit, none): (Option<f64>, Option<f64>) = (Some(4.0), None);
        let pairs = [(0, 1.5), (2, -2.0)];
    } {
        var x[4]: integer in -3..=3;
        let total = sum(x);
        for (position, &(i, weight)) in pairs.iter().enumerate() {
            let k: usize = i + 1;
            let (half, rest) = (k / 2, k % 2);
            let term = weight * x[k] + half - rest / 2;
            if position == 0 { term <= 1; } else if let Some(limit) = limit && limit > 3.0 { term >= -limit; } else { term == 0; }
        }
        if let Some(never) = none { total <= never; }
        maximize total + match pairs.len() { 0 | 1 => 5, n if n > 7 => 6, 2..=4 => 7, _ => 8 };
        x[i] >= x[i - 1] + if i % 2 == 0 { 1 } else { -1 } for i in (1..4).rev();
    }

    arithmetic_on_data {
        let n: usize = 4;
        let grid: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| (i.abs_diff(j) as f64).sqrt()).collect()).collect();
        let (ones, top) = (vec![1.5; n], grid[0].iter().copied().fold(f64::NEG_INFINITY, f64::max));
        let mean = grid.iter().flatten().sum::<f64>() / (n * n) as f64;
        let odd: Vec<usize> = (0..2 * n).filter(|k| k % 2 == 1).take(3).chain([9]).collect();
        let cut = [-7 / 2, -7 % 2, 2.9 as i32, (-2.9f64).floor() as i32, 300i32 as u8 as i32, 2i32.pow(5)];
    } {
        var x[n] in -f64::INFINITY..=top;
        grid * x <= ones + mean + odd;
        sum(x) >= c * 1.5f64.powi(2) for c in cut;
        x[i] <= a * b for (i, (a, b)) in ones.iter().zip(&odd).enumerate().step_by(2);
        x[0] >= odd.iter().max().unwrap() - n.saturating_sub(9) + ones[1..].len() + std::f64::consts::PI;
    }

    functions {
        let q = [[2.0, 0.5], [0.5, 1.0]];
    } {
        var x[2] in 0.5..=4;
        var t >= 1;
        var s[2, 2]: symmetric;
        minimize norm2(x - 1) + quad_form(x, q) + max(abs(x[i]) for i in 0..2) + t^1.5 + 1 / t;
        norm1(x) + norm_inf(x) + norm([x, t], 3) + sum_squares(x) + quad_over_lin(x, t) <= 90;
        log_sum_exp(x) + sum(exp(x)) + sum(pos(x - 2)) + kl_div(t, x[0]) <= 80;
        min(x[0], t) + sqrt(t) + log(t) + sum(entropy(x)) + geo_mean(x) >= -5;
        cumsum(x) + diag(s) <= hadamard(x, q[0]) + trace(s);
        0 << s - outer(x, q[1]) - outer(q[1], x) << [[50, 0], [0, 60]];
        lambda_max(s) <= lambda_min(s) + log_det(s);
    }

    stages_and_scenarios {
        let (periods, nominal) = (3, [1.0, 1.0, 1.0]);
    } {
        var order[i in 0..2, j in 0..2] in i..=4 + j;
        forall d in Set::boxed([0; 3], [2; 3]), v in 1..=2 {
            exists y[t in 0..periods](d[..t], v) >= 0;
            exists fixed(): binary;
            minimize sum(order) + fixed;
            for t in 0..periods { exists slack(d) <= d[t] + 5; y[t] + slack >= d[t] * v; }
        }
        forall e in Set::budget(3, 2.0).affine_image(1.0, 1.0) {
            exists rush(e) in 0..=9;
            at(rush, e = nominal) <= 4;
        }
    }

    stated_sets {
        let (base, swing) = ([10.0, 20.0], [[1.0, 2.0], [3.0, 0.0]]);
    } {
        var x[2]: binary;
        set Demand = { d[2] | exists u[2]; d == base + swing * u; norm2(u) <= 1 };
        set Cone = { z[k in ["a", "b"]], r | for k in ["a", "b"] { abs(z[k]) <= r; } r <= 2 };
        set Delays = { u[2] | 0 <= u <= 1 - 0.8 * x };
        forall d in Demand { 30 * x >= d; }
        forall (z, r) in Cone { z["a"] * x[0] <= r; }
        forall u in Delays { minimize sum(u); }
    }

    constructed_sets {
        let points: Vec<[f64; 2]> = (0..30).map(|k| [(k as f64).sin(), (2.0 * k as f64).cos()]).collect();
        let sets = [
            Set::ball(2, f64::INFINITY, 1.5).intersection(&Set::simplex(2)),
            Set::interval(0.0, 1.0).product(&Set::interval(2.0, 3.0)),
            Set::ellipsoid([1, 1], [[1, 0], [1, 2]]),
            Set::polytope([[1, 1], [-1, 0], [0, -1]], [1, 0, 0]),
            Set::hull(&points[..3]),
            Set::finite(&points[3..6]),
            Set::fit(&points, Fit::Ellipsoid, 0.5),
        ];
    } {
        var x[sets[0].dimension()];
        for each in &sets { forall u in each { dot(u, x) <= 1; } }
    }

    distributions {
        let seen = [12.0, 15.0, 11.0];
        let laws = [
            Ambiguity::wasserstein(seen, 1.0, 2.0, 0.5).within(&Set::interval(0.0, 30.0)),
            Ambiguity::divergence(seen, Divergence::ChiSquare, 0.1),
            Ambiguity::reweighted(seen, &Set::simplex(3)),
            Ambiguity::mixture([(0.25, Ambiguity::samples(seen)), (0.75, Ambiguity::weighted(seen, [0.5, 0.25, 0.25]))]),
        ];
    } {
        var x >= 0;
        ambiguity P = { z | z >= 0; expect(z) == 10; expect((z - 10)^2) <= 4 };
        forall z ~ P { minimize x + 3 * expect(pos(z - x)); }
        for law in &laws { forall z ~ law { cvar(z - x, 0.9) <= 0; probability(z <= x) >= 0.5; } }
    }
}

#[test]
fn statements_may_be_bare_or_as_in_a_program() {
    let compiled = model! { var x[2] >= 1; let twice = 2 * x; minimize sum(twice); }.unwrap();
    let statements = "var x[2] >= 1; let twice = 2 * x; minimize sum(twice);";
    assert_same(&compiled, statements);
    assert_same(&compiled, &format!("use hedgerow::prelude::*;\nlet unused = 1;\nlet m = model! {{ {statements} }}?;"));
}

#[test]
#[should_panic(expected = "interpreted:")]
fn the_comparison_sees_one_changed_datum() {
    let a = [1.0, 2.0];
    assert_same(
        &model! { var x[2]; dot(a, x) <= 1; }.unwrap(),
        "let a = [1.0, 2.000000001]; var x[2]; dot(a, x) <= 1;",
    );
}
