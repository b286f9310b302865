//! Each form of the language gives the rows that were worked out by hand.

use std::collections::HashMap;

use hedgerow::prelude::*;

/// Compares the model's expanded lines, ignoring indentation.
#[track_caller]
pub fn states(model: &Model, expected: &str) {
    let lines = |text: &str| text.trim().lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let (found, expected) = (lines(&model.expanded().in_full().to_string()), lines(expected));
    assert!(found == expected, "found:\n{found}\n\nexpected:\n{expected}");
}

#[test]
fn operators_are_those_of_mathematics() -> Result<(), Error> {
    let (one, two) = (1_u8, 2_i64);
    let m = model! {
        var x;
        var y;
        maximize -x^2 + 2^3^2 * y;
        one / two * x - (y - 1) / 4 <= 7 / 2;
        2 * -x >= -(y + 1) * 3;
        (x + 1) * (y - 2) == 2^-1;
    }?;
    states(
        &m,
        "var x;
         var y;
         maximize -x^2 + 512 * y;
         0.5 * x - 0.25 * y <= 3.25;
         -2 * x + 3 * y >= -3;
         -2 * x + y + x * y == 2.5;",
    );
    Ok(())
}

#[test]
fn declarations_take_types_and_bounds() -> Result<(), Error> {
    let (low, caps) = ([1, 2], vec![5.0, f64::INFINITY]);
    let m = model! {
        var a[2] in low..=caps;
        var b[i in 0..2, j in 0..2] >= i + 2 * j;
        var c[2]: binary;
        var k: integer <= 9;
        var free in f64::NEG_INFINITY..=f64::INFINITY;
    }?;
    states(
        &m,
        "var a[2] in [1, 2]..=[5, inf];
         var b[2, 2] >= [0, 2, 1, 3];
         var c[2]: binary;
         var k: integer <= 9;
         var free;",
    );
    Ok(())
}

#[test]
fn slices_lists_and_matrix_products() -> Result<(), Error> {
    let a = [[1, 2, 3], [4, 5, 6]];
    let m = model! {
        var x[3];
        var y[2, 2];
        sum(x[..2]) + sum(x[2..]) + 2 * sum(x[1..=1]) <= 1;
        y[0, ..] - y[.., 1] <= [1, 2];
        transpose(a) * y[1, ..] == x;
        (a * x)[1] <= y[1][0];
        dot(a[.., 1..], y) >= 0;
        [x[i] * i for i in 1..3] <= 5;
        sum(hadamard(a[0], x)) <= sum(a[1, 1..]);
    }?;
    states(
        &m,
        "var x[3];
         var y[2, 2];
         x[0] + 3 * x[1] + x[2] <= 1;
         y[0, 0] - y[0, 1] <= 1;
         y[0, 1] - y[1, 1] <= 2;
         -x[0] + y[1, 0] + 4 * y[1, 1] == 0;
         -x[1] + 2 * y[1, 0] + 5 * y[1, 1] == 0;
         -x[2] + 3 * y[1, 0] + 6 * y[1, 1] == 0;
         4 * x[0] + 5 * x[1] + 6 * x[2] - y[1, 0] <= 0;
         2 * y[0, 0] + 3 * y[0, 1] + 5 * y[1, 0] + 6 * y[1, 1] >= 0;
         x[1] <= 5;
         2 * x[2] <= 5;
         x[0] + 2 * x[1] + 3 * x[2] <= 11;",
    );
    Ok(())
}

#[test]
fn functions_on_data_are_evaluated() -> Result<(), Error> {
    let v = [3.0, -4.0];
    let m = model! {
        var x;
        x <= norm1(v) + norm2(v) + norm_inf(v) + norm(v, 1) + sum_squares(v);
        x <= max(v) + min(v) + sum(abs(v)) + sum(pos(v)) + max(i * i for i in 0..4) + sum(min(v, 0));
        x <= sqrt(16) + exp(0) + log(1) + entropy(1) + kl_div(2, 2) + quad_over_lin(v, 5) + log_sum_exp([0]);
        x <= quad_form(v, [[1, 1], [0, 2]]);
    }?;
    states(&m, "var x;\n x <= 48;\n x <= 14;\n x <= 10;\n x <= 29;");
    Ok(())
}

#[test]
fn functions_of_unknowns_become_atoms() -> Result<(), Error> {
    let m = model! {
        var x[2];
        var t;
        minimize norm(x - 1, 3) + max(x[0], 2 * t) - log(t) + quad_over_lin(x, t);
        abs(x) <= min(t, f64::INFINITY);
        norm2([x, t]) + pos(t) + t^1.5 <= 4;
    }?;
    states(
        &m,
        "var x[2];
         var t;
         minimize norm([x[0] - 1, x[1] - 1], 3) + max(x[0], 2 * t) - log(t) + quad_over_lin([x[0], x[1]], t);
         -t + abs(x[0]) <= 0;
         -t + abs(x[1]) <= 0;
         norm2([x[0], x[1], t]) + max(t, 0) + t^1.5 <= 4;",
    );
    Ok(())
}

#[test]
fn control_flow_and_both_kinds_of_let() -> Result<(), Error> {
    let (limit, pairs) = (Some(4), vec![(0, 2.0), (2, 3.0)]);
    let m = model! {
        var x[3];
        let total = sum(x);
        for i in 0..3 {
            let next: usize = (i + 1) % 3;
            let step = x[next] - x[i];
            if i == 0 { step <= 1; } else if i == 1 { 0 <= step <= 2; } else { minimize step; }
        }
        if let Some(limit) = limit {
            cap: total <= limit;
        }
        weight * x[i] >= 1 for &(i, weight) in &pairs if weight > 2.0;
    }?;
    states(
        &m,
        "var x[3];
         minimize x[0] - x[2];
         -x[0] + x[1] <= 1;
         x[1] - x[2] <= 0;
         -x[1] + x[2] <= 2;
         cap: x[0] + x[1] + x[2] <= 4;
         3 * x[2] >= 1;",
    );
    Ok(())
}

#[test]
fn keys_of_any_type_index_variables() -> Result<(), Error> {
    let cities = vec![String::from("Oslo"), String::from("Rome")];
    let room = HashMap::from([(cities[0].clone(), 5), (cities[1].clone(), 7)]);
    let m = model! {
        var x[t in 1..=2, c in &cities] <= t * room[c];
        var pair[i in 0..3, j in 0..i];
        x[2, "Rome"] >= x[1, cities[0]];
        sum(x[.., c]) <= 9 for c in &cities;
        sum(x[2.., ..]) + sum(pair[0, ..]) + sum(pair[2, ..]) == 1;
    }?;
    states(
        &m,
        r#"var x[_ in [(1, "Oslo"), (1, "Rome"), (2, "Oslo"), (2, "Rome")]] <= [5, 7, 10, 14];
           var pair[_ in [(1, 0), (2, 0), (2, 1)]];
           -x[1, "Oslo"] + x[2, "Rome"] >= 0;
           x[1, "Oslo"] + x[2, "Oslo"] <= 9;
           x[1, "Rome"] + x[2, "Rome"] <= 9;
           x[2, "Oslo"] + x[2, "Rome"] + pair[2, 0] + pair[2, 1] == 1;"#,
    );
    Ok(())
}

#[test]
fn sets_views_and_uncertain_bounds() -> Result<(), Error> {
    let m = model! {
        var x;
        set U = { u[2] | exists w in 0..=1; 0 <= u <= 2; sum(u) <= 3 * w };
        forall u in U, v in 1..=2 {
            exists y[t in 0..2](u[..t], v) >= 0;
            exists z(u) <= 2 * v;
            maximize x - sum(y) + z;
        }
    }?;
    states(
        &m,
        "var x;
         set U = { u[2] in 0..=2 | exists w in 0..=1; u[0] + u[1] - 3 * w <= 0 };
         forall u in U, v in 1..=2 {
             exists y[_ in [0]](v) >= 0;
             exists y[_ in [1]](u[0], v) >= 0;
             exists z(u);
             maximize x - y[0] - y[1] + z;
             -2 * v + z <= 0;
         }",
    );
    Ok(())
}

#[test]
fn each_forall_has_parameters_of_its_own() -> Result<(), Error> {
    let m = model! {
        var x[2];
        set Unit = { u | 0 <= u <= 1 };
        forall u in Unit { x[0] >= u; }
        forall u in Unit { minimize x[0] + u; }
        for i in 0..2 {
            set Wide = { u[k in ["a", "b"]] | 0 <= u <= i + 1 };
            forall w in Wide { x[i] >= w["b"]; }
        }
    }?;
    assert_eq!(m.size().parameters, 6);
    assert_eq!(m.u, m.parameter("u")?, "the field and the name both give the objective's");
    Ok(())
}

#[test]
fn handles_are_found_by_name() -> Result<(), Error> {
    fn plan(budget: f64) -> Result<(Model, Var<Vector>, Recourse, Label), Error> {
        let m = model! {
            var x[2];
            budget: sum(x) <= budget;
            forall u in 0..=1 { exists y(u); }
        }?;
        let (x, y, label) = (m.x, m.y, m.budget);
        Ok((m.into_model(), x, y, label))
    }
    let (model, x, y, label) = plan(3.0)?;
    assert_eq!((model.var("x")?, model.recourse("y")?, model.label("budget")?), (x, y, label));
    assert_eq!(model.var::<Matrix>("x").unwrap_err().kind(), ErrorKind::Shape);
    assert_eq!(model.var::<Scalar>("y").unwrap_err().kind(), ErrorKind::Index);
    Ok(())
}

#[test]
fn embedded_rust_keeps_its_meaning() {
    fn state(text: &str) -> Result<usize, Box<dyn std::error::Error>> {
        let sizes = [1.0_f64, 2.0];
        let m = model! {
            var x;
            x <= text.parse::<f64>()? + sizes.iter().map(|x| x * x).sum::<f64>() + { 7 % 4 } + std::f64::consts::PI;
        }?;
        states(&m, "var x;\n x <= 12.1416;");
        Ok(m.size().constraints)
    }
    assert_eq!(state("1").ok(), Some(1));
    assert!(state("one").is_err_and(|error| error.is::<std::num::ParseFloatError>()));
}

#[test]
fn works_inside_a_users_macro() -> Result<(), Error> {
    macro_rules! capped {
        ($name:ident, $size:expr, $range:expr, $cap:expr, $($more:tt)*) => {{
            let machine = 2;
            model! {
                var $name[$size] in $range;
                machine * $cap >= sum($name[i] for i in 0..$size);
                $($more)*
            }
        }};
    }
    let (machine, item) = (10, 1);
    let m = capped!(x, 1 + 1, 0..=5, 1 + 2, x[item] <= machine;)?;
    states(&m, "var x[2] in 0..=5;\n x[0] + x[1] <= 6;\n x[1] <= 10;");
    assert_eq!(m.x, m.var("x")?);
    Ok(())
}

#[test]
fn an_infinite_limit_states_no_row_but_keeps_its_place() -> Result<(), Error> {
    let caps = [f64::INFINITY, 2.0];
    let m = model! { var x[2]; cap: x <= caps; }?;
    states(&m, "var x[2];\n cap[1]: x[1] <= 2;");
    Ok(())
}

#[test]
fn the_builder_states_the_same_rows_as_the_macro() -> Result<(), Error> {
    let (a, set) = ([[1.0, 2.0], [0.0, 3.0]], Set::budget(2, 1.5));
    let written = model! {
        var x[2] in 0..=4;
        var k: integer;
        forall u in set {
            exists y[2](u[..1]) >= 0;
            minimize dot([1, 2], x) + norm2(y) - k / 2;
            cover: a * x + y >= 2 * u;
            max(x[0], k) <= x[1] * u[1];
        }
    }?;
    let mut builder = Builder::new();
    let x = builder.var(Variable::vector("x", 2).at_least(0).at_most(4));
    let k = builder.var(Variable::scalar("k").integer());
    builder.forall("u", &set, |builder, u| {
        let y = builder.exists(Variable::vector("y", 2).at_least(0), [u.at(..1)]);
        builder.minimize(x.expression().dot([1, 2]) + y.expression().norm(2.0) - k / 2);
        builder.constrain((Expression::from(a) * x + y).at_least(2.0 * u).labelled("cover"));
        builder.constrain(x.at(0).max(k).at_most(x.at(1) * u.at(1)));
    });
    states(&builder.finish()?, &written.expanded().to_string().replace("U1", "budget"));
    Ok(())
}

#[test]
fn set_constructors_state_their_definitions() -> Result<(), Error> {
    let of = |set: Set, expected: &str| {
        let text = model! { forall u in set {} }?.expanded().to_string();
        assert!(text.split_whitespace().collect::<Vec<_>>().join(" ").contains(expected), "{text}");
        Ok::<(), Error>(())
    };
    of(Set::interval(1.0, 2.0), "u in 1..=2")?;
    of(Set::boxed(0, [1, 2]), "{ u[2] in 0..=[1, 2] }")?;
    of(Set::ball(2, 3.0, 4.0), "{ u[2] | norm([u[0], u[1]], 3) <= 4 }")?;
    of(Set::simplex(2), "{ u[2] >= 0 | u[0] + u[1] == 1 }")?;
    of(Set::polytope([[1, 2]], [3]), "{ u[2] | u[0] + 2 * u[1] <= 3 }")?;
    of(Set::ellipsoid([1], [[2, 3]]), "norm2([z[0], z[1]]) <= 1; u[0] - 2 * z[0] - 3 * z[1] == 1")?;
    of(Set::hull([[1, 0], [2, 5]]), "u[0] - weight[0] - 2 * weight[1] == 0; u[1] - 5 * weight[1] == 0")?;
    of(
        Set::finite([3, 4]),
        "exists choice[2]: binary; choice[0] + choice[1] == 1; u - 3 * choice[0] - 4 * choice[1] == 0",
    )?;
    of(Set::simplex(2).intersection(&Set::boxed(-1.0, [0.7; 2])), "{ u[2] in 0..=0.7 | u[0] + u[1] == 1 }")?;
    of(Set::interval(5.0, 6.0).product(&Set::simplex(2)), "{ u[3] in [5, 0, 0]..=[6, inf, inf] | u[1] + u[2] == 1 }")?;
    of(Set::interval(0.0, 1.0).affine_image([2, 3], 1), "u[0] - 2 * z == 1; u[1] - 3 * z == 1")
}
