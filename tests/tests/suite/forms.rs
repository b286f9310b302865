//! Blocks, slices, division, `at`, named values and the later functions, by the macro and by the builder.

use std::sync::atomic::{AtomicUsize, Ordering};

use hedgerow::prelude::*;

use crate::checks::{close, optimal};
use crate::stating_errors::refused;

/// The model after a trip through a file with this extension.
pub fn read_back(model: &Model, extension: &str) -> Result<Model, Error> {
    static FILES: AtomicUsize = AtomicUsize::new(0);
    let name = format!("hedgerow-{}-{}.{extension}", std::process::id(), FILES.fetch_add(1, Ordering::Relaxed));
    let path = std::env::temp_dir().join(name);
    let read = model.write(&path).and_then(|()| Model::read(&path));
    _ = std::fs::remove_file(path);
    read
}

#[test]
fn each_pass_of_a_loop_has_its_own_recourse() -> Result<(), Error> {
    let m = model! {
        var worst[3];
        minimize sum(worst);
        for s in 0..3 {
            forall d in s..=s + 1 {
                if s != 1 { exists y(d); y == 2 * d; worst[s] >= y; } else { worst[s] >= 0; }
            }
        }
    }?;
    let solution = optimal(&m.with_rule(Rule::Affine)?, 8.0);
    close(solution.policy(&m.recourse_at::<Scalar>("y", 1)?).at(&2.5)?, 5.0);
    assert_eq!(m.recourse_at::<Scalar>("y", 0)?, m.recourse("y")?);
    assert!((2.0..=3.0).contains(&solution.worst_case(&m.parameter_at("d", 2)?)?[0]));
    refused(m.recourse_at::<Scalar>("y", 2), ErrorKind::Index, &["position 2", "has 2"]);
    #[cfg(feature = "serde")]
    close(solution.saved()?.rules["y#1"].at(&3.0)?[0], 6.0);
    Ok(())
}

#[test]
fn a_set_has_named_blocks() -> Result<(), Error> {
    let m = model! {
        var x;
        set Cone = { z[2], r in 0..=2, k[name in ["a", "b"]]: binary | norm2(z) <= r; sum(k) <= 1 };
        forall (v, size, k) in Cone { minimize 3 * v[0] + 4 * v[1] - size + k["b"] + x; }
        x >= 1;
    }?;
    let solution = optimal(&m, 10.0);
    close(solution.worst_case(&m.v)?[1], 1.6);
    assert_eq!(solution.worst_case(&m.size)?.len(), 1);
    assert!(m.expanded().to_string().contains("forall (v, size, k) in Cone"));

    let set = Set::new(Variable::vector("z", 2), |set, z| {
        let slack = set.lift(Variable::scalar("slack").at_least(0));
        let r = set.block(Variable::scalar("r").at_most(2));
        set.constrain((z.expression().norm(2.0) + slack).at_most(r));
    });
    assert_eq!(set.dimension(), 3);
    let mut builder = Builder::new();
    builder.forall_blocks(["z", "r"], &set, |builder, [z, r]| builder.minimize(z.expression().dot([3, 4]) - r));
    optimal(&builder.finish()?, 8.0);
    let m = model! { forall (z, r) in set { exists y(r); minimize y - r; y >= z[0]; } }?;
    close(optimal(&m.with_rule(Rule::Affine)?, 0.0).policy(&m.y).at(&[0.0, 0.0, 2.0])?, 2.0);
    refused(model! { forall u in set { u <= 9; } }, ErrorKind::Shape, &["2 names"]);
    Ok(())
}

#[test]
fn slices_keep_their_shape() -> Result<(), Error> {
    let (a, flat) = ([[1, 2, 3], [4, 5, 6]], [1, 2, 3, 4, 5, 6]);
    let m = model! {
        var x[2, 2, 3];
        var y[2, 3];
        x[0, .., ..] == a;
        2 * x[1] - y == 0;
        y[0] == a[1];
        y[1] == x[0][1, ..] + 1;
        let slice = 2 * abs(x[0, .., ..]);
        let product = x[0, .., ..] * [1, 0, 1];
        let turned = transpose(x[0, .., ..]) * [1, 1];
        let picked = [slice[1, 0], x[.., 1, ..][1, 2], trace(x[0, .., 1..]), x[0][1][2], sum(x[1, 0])];
        // Where a vector fits, such a slice is one.
        let as_vector = [dot(flat, x[0, .., ..]), slice[4], sum(x[0, .., ..] - flat)];
    }?;
    let solution = m.solve()?;
    for (quantity, values) in [
        (m.product, &[4.0, 10.0][..]),
        (m.turned, &[5.0, 7.0, 9.0]),
        (m.picked, &[8.0, 3.5, 8.0, 6.0, 7.5]),
        (m.as_vector, &[91.0, 10.0, 0.0]),
    ] {
        let found = solution.evaluate(&quantity)?;
        assert_eq!(found.len(), values.len());
        found.iter().zip(values).for_each(|(&found, &value)| close(found, value));
    }
    refused(model! { var x[2, 3, 2]; x[0, .., ..] >= a; }, ErrorKind::Shape, &["3 x 2", "2 x 3"]);
    refused(model! { var x[i in 0..2, j in 0..3 if i != j]; x[.., ..] >= a; }, ErrorKind::Shape, &["vector of 4"]);

    let mut builder = Builder::new();
    let x = builder.var(Variable::vector("x", 6));
    builder.constrain(x.expression().reshape(2, 3).at_least(a));
    builder.minimize(x.at(3));
    optimal(&builder.finish()?, 4.0);
    Ok(())
}

#[test]
fn a_divisor_has_a_known_sign() -> Result<(), Error> {
    optimal(&model! { var x >= 0; maximize x; forall u in 2..=3 { x / u <= 1; } }?, 2.0);
    optimal(&model! { var x; minimize x; forall u in -3..=-2 { x / u <= 1; } }?, -2.0);
    optimal(&model! { var q[2]; q >= 0; forall d in 4..=9 { minimize sum(q + d / q); } }?, 12.0);
    let m = model! { set U = { u[2] | u >= 0; 2 <= sum(u) <= 4 }; forall u in U { minimize 6 / sum(u); } }?;
    optimal(&m, 3.0);
    refused(
        model! { var x in -1..=1; minimize 1 / x; },
        ErrorKind::Data,
        &["`x` may be from -1 to 1", "minimize 1 / x"],
    );
    refused(model! { var x; forall u in 0..=1 { x / u <= 1; } }, ErrorKind::Data, &["`u`", "away from"]);
    refused(model! { var x >= 1; 1 / [x, 0] <= 1; }, ErrorKind::Data, &["no finite value"]);
    Ok(())
}

#[test]
fn the_later_functions_have_their_usual_values() -> Result<(), Error> {
    let m = model! {
        var v[3] in [1, 2, 4]..=[1, 2, 4];
        let data = [3, 5];
        let sums = cumsum(v);
        let matrix = outer(v[..2], data) + diag(v[1..]);
        let scalars = [geo_mean(v), trace(matrix), diag(matrix)[1], cumsum(data)[1], geo_mean(k for k in [2, 8])];
    }?;
    let solution = m.solve()?;
    assert_eq!(solution.evaluate(&m.sums)?.as_slice(), [1.0, 3.0, 7.0]);
    assert_eq!(solution.evaluate(&m.matrix)?.as_slice(), [5.0, 5.0, 6.0, 14.0]);
    solution
        .evaluate(&m.scalars)?
        .iter()
        .zip([2.0, 19.0, 14.0, 8.0, 4.0])
        .for_each(|(&found, value)| close(found, value));
    for n in 1..=6 {
        // Each element gets an equal share of the budget.
        let prices: Vec<f64> = (1..=n).map(f64::from).collect();
        let m = model! { var x[n]; maximize geo_mean(x); dot(prices, x) <= n; }?;
        let optimum = prices.iter().product::<f64>().powf(-1.0 / f64::from(n));
        optimal(&m, optimum);
        optimal(&read_back(&m, "cbf")?, optimum);
    }
    optimal(&model! { var x[2] in 1..=4; minimize geo_mean(x); sum(x) >= 5; }?, 2.0);
    optimal(&model! { set U = { u[3] | geo_mean(u) >= 2 }; forall u in U { maximize sum(u); } }?, 6.0);
    refused(model! { var x[2, 3]; minimize trace(x); }, ErrorKind::Shape, &["square", "2 x 3"]);
    refused(model! { var x[2, 3]; cumsum(x) >= 0; }, ErrorKind::Shape, &["`cumsum` takes a vector"]);
    refused(model! { var x[0]; maximize geo_mean(x); }, ErrorKind::Shape, &["nothing"]);

    let mut builder = Builder::new();
    let v = builder.var(Variable::vector("v", 2).at_least([1, 4])).expression();
    let total = v.clone().outer([1, 2]).trace() + v.clone().diag().sum() + v.clone().cumsum().at(1);
    let mean = builder.quantity("mean", v.geo_mean());
    builder.minimize(total);
    close(optimal(&builder.finish()?, 19.0).evaluate(&mean)?[0], 2.0);
    Ok(())
}

#[test]
fn the_users_own_names_keep_their_meaning() -> Result<(), Error> {
    fn at(values: &[f64], position: usize) -> f64 {
        values[position]
    }
    let (trace, outer, symmetric) = (|scale: f64| 10.0 * scale, 2.0, [1.0, 7.0]);
    let cumsum = |map: fn(f64) -> f64| map(1.0);
    let m = model! {
        var diag;
        var x;
        minimize diag + x;
        diag >= trace(outer) + at(&symmetric, 1);
        x >= cumsum(|x| x + 1.0);
    }?;
    optimal(&m, 29.0);
    Ok(())
}

#[test]
fn a_let_has_a_handle_unless_a_field_has_its_name() -> Result<(), Error> {
    let m = model! {
        var x in 1..=2;
        let cost = x;
        let cost = 4 * cost;
        let limit = 3 * x;
        limit: limit <= 9;
        forall d in 1..=5 { exists rush(d) >= 0; minimize cost + 9 * rush; x + rush >= d; }
    }?;
    let _: Label = m.limit;
    let solution = optimal(&m.with_rule(Rule::Affine)?, 35.0);
    close(solution.evaluate(&m.cost)?[0], 8.0);
    assert_eq!(m.quantity("cost")?, m.cost);
    refused(model! { var x in 0..=1; }?.solve()?.evaluate(&m.cost), ErrorKind::Index, &["another model"]);
    #[cfg(feature = "serde")]
    {
        let stored: hedgerow::SavedSolution = serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
        close(stored.quantities["cost"][0], 8.0);
    }
    Ok(())
}

#[test]
fn at_gives_the_value_of_the_policy_in_one_scenario() -> Result<(), Error> {
    let m = model! {
        var order in 0..=1;
        forall d in 1..=5 {
            exists rush(d) >= 0;
            exists waste(d) >= 0;
            minimize at(order + 3 * rush + waste, d = 2);
            order + rush - waste == d;
            rush >= 2 * d - 4;
        }
    }?;
    let solution = optimal(&m, 4.0);
    close(solution.policy(&m.rush).at(&2.0)?, 1.0);
    // An affine rush is 0 at d = 1 and 6 at d = 5 at best, and so 1.5 at d = 2, where it is best to order 0.5.
    let affine = m.with_rule(Rule::Affine)?.solve()?;
    let (rush, waste) = (affine.policy(&m.rush).coefficients()?, affine.policy(&m.waste).at(&2.0)?);
    close(affine.objective(), 6.0);
    close(affine.value(&m.order) + 3.0 * (rush.constant[0] + 2.0 * rush.slopes[0]) + waste, 6.0);
    optimal(&m.with_rule(Rule::Static)?.on_scenarios([2.0])?, 4.0);
    optimal(&m.with_breakpoints(&m.d, [[2.0, 3.0]])?, 4.0);

    // The worst case counts the scenario of `at` too.
    optimal(&model! { forall d in 0..=1 { exists y(d) in 0..=9; minimize 2 * y - at(y, d = 0); y >= d; } }?, 1.0);
    let m =
        model! { forall d in 0..=4 { exists y(d); minimize sum(at(y, d = s) for s in [1, 3, 1]); y >= abs(d - 2); } }?;
    optimal(&m, 3.0);
    refused(model! { var x; forall d in 0..=1 { x >= at(d, d = 2); } }, ErrorKind::Data, &["outside the set", "d = 2"]);

    let mut builder = Builder::new();
    builder.forall("d", &Set::hull([1, 5]), |builder, d| {
        let y = builder.exists(Variable::scalar("y"), [d]);
        builder.constrain(y.expression().at_least(d));
        builder.minimize(y.expression().in_scenario([(d, 2)]));
    });
    optimal(&builder.finish()?, 2.0);
    Ok(())
}

#[test]
fn at_keeps_to_what_each_stage_sees() -> Result<(), Error> {
    let stated = |set: Set, nominal: [f64; 2]| {
        let m = model! {
            forall d in set {
                exists early(d[0]) >= 0;
                exists late(d) in 0..=0.25;
                minimize at(early + 2 * late, d = nominal);
                early + late >= 2 + sum(d);
            }
        }?;
        Ok::<_, Error>((m.early, m.into_model()))
    };
    // Having seen d[0] = 0, the early variable must be ready for d[1] = 1.
    for set in [Set::boxed([-1; 2], [1; 2]), Set::budget(2, 1.0), Set::budget(2, 1.0).affine_image(1, 0)] {
        let (early, model) = stated(set, [0.0, 0.0])?;
        close(optimal(&model, 2.75).policy(&early).at(&[0.0, 0.7])?, 2.75);
    }
    refused(stated(Set::budget(2, 1.0), [0.5, 0.0]), ErrorKind::Unsupported, &["`early`", "narrow"]);
    let m = model! { forall d in 0..=1, v in 0..=1 { exists y(d, v); minimize at(y, d = 0) + at(y, v = 0); } };
    refused(m, ErrorKind::Unsupported, &["different parameters"]);
    optimal(&model! { forall d in 0..=1, v in 0..=2 { exists y(d, v); minimize at(y, d = 0.5); y >= d + v; } }?, 2.5);
    Ok(())
}
