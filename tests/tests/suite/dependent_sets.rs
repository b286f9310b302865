//! Sets that depend on decisions, at optima worked out by hand.

use hedgerow::prelude::*;

use crate::checks::{brackets, close, optimal};
use crate::stating_errors::refused;

#[test]
fn binaries_that_shrink_a_set_give_a_linear_counterpart() -> Result<(), Error> {
    let m = model! {
        var pick[2]: binary;
        var reinforce[2]: binary;
        sum(pick) == 1;
        set Delays = { u[2] in 0..=1 - 0.8 * reinforce };
        forall u in Delays { minimize dot(hadamard([4, 5], 1 + u), pick) + dot([3, 1], reinforce); }
    }?;
    let solution = optimal(&m, 7.0);
    close(solution.worst_case(&m.u)?[1], 0.2);
    assert!(solution.sample(20, 1)?.iter().all(|u| u[1] <= 0.2 + 1e-9));
    optimal(&m.fix(&m.reinforce, [1, 0])?, 7.8);
    let counterpart = m.counterpart()?;
    assert_eq!(counterpart.relation_to_original(), Relation::Equivalent);
    assert!(counterpart.explain()?.to_string().contains("mixed-integer linear"));
    optimal(&counterpart, 7.0);
    optimal(&crate::forms::read_back(&counterpart, "mps")?, 7.0);
    refused(m.on_vertices(), ErrorKind::Unsupported, &["fixed sets", "`reinforce[0]`"]);
    Ok(())
}

#[test]
fn continuous_decisions_move_a_budget_a_radius_or_a_center() -> Result<(), Error> {
    let m = model! {
        var care in 0..=1;
        let left = 2 - 1.5 * care;
        set Faults = { u[2] in 0..=1 | sum(u) <= left };
        forall u in Faults { minimize 2 * care + 3 * u[0] + u[1]; }
    }?;
    close(optimal(&m, 3.5).value(&m.care), 1.0);
    let m = model! { var r in 0..=9; maximize r; set Ball = { u[2] | norm2(u) <= r }; forall u in Ball { dot([3, 4], u) <= 10; } }?;
    optimal(&m, 2.0);
    let m = model! {
        var x[2];
        set Near = { u[2] | exists w[2]; u == x + w; norm_inf(w) <= 1 };
        forall u in Near { minimize norm1(u - 5); }
    }?;
    optimal(&m, 2.0);
    optimal(&model! { var x in 0..=9; maximize x; forall u in 0..=x { 2 * u <= 6; } }?, 3.0);

    let mut builder = Builder::new();
    let care = builder.var(Variable::scalar("care").binary());
    let faults = builder
        .set(Variable::scalar("u").at_least(0), |set, u| set.constrain(u.expression().at_most(3.0 - 2.0 * care)));
    builder.forall("u", &faults, |builder, u| builder.minimize(care + u));
    optimal(&builder.finish()?, 2.0);
    refused(model! { forall u in faults { u <= 1; } }, ErrorKind::Index, &["`care`", "not a decision here"]);
    Ok(())
}

#[test]
fn decisions_may_not_empty_a_set() -> Result<(), Error> {
    let m = model! { var x in 0..=5; forall u in 1..=3 - x { minimize u - x; } }?;
    close(optimal(&m, -1.0).value(&m.x), 2.0);
    refused(m.fix(&m.x, 2.5)?.solve(), ErrorKind::Infeasible, &[]);
    let m = model! { var k: integer in 0..=5; forall u in 1..=3 - k { exists y(u); minimize y - k; y >= u; } }?;
    optimal(&m, -1.0);
    refused(m.fix(&m.k, 3)?.solve(), ErrorKind::Infeasible, &["without a point"]);
    Ok(())
}

#[test]
fn recourse_discrete_sets_and_curved_rows_are_searched() -> Result<(), Error> {
    // An affine rule would cost the sum of the radii, and the best policy the largest.
    let m = model! {
        var shield: binary;
        set U = { u[2] | norm1(u) <= 3 - 2 * shield };
        forall u in U { exists y[2](u); minimize 1.5 * shield + sum(y); -y <= u <= y; }
    }?;
    let solution = optimal(&m, 2.5);
    assert!(solution.policy(&m.y).covers(&[0.5, 0.5])? && !solution.policy(&m.y).covers(&[1.0, 1.0])?);
    optimal(&m.with_rule(Rule::Affine)?, 3.5);
    refused(m.dualize(), ErrorKind::Unsupported, &["fixed sets"]);
    let m = model! {
        var guards: integer in 0..=3;
        set Attacks = { hit[3]: binary | 2 * sum(hit) <= 6 - guards };
        forall hit in Attacks { minimize guards + dot([5, 3, 1.5], hit); }
    }?;
    assert_eq!(m.counterpart().map_or(Relation::Restriction, |m| m.relation_to_original()), Relation::Restriction);
    optimal(&m, 8.0);
    let m = model! { var x in 0..=2; forall u in 0..=2 - x { minimize 2 * x + u^2; } }?;
    let solution = m.solve_with(Options::new().gap(0.02))?;
    assert_eq!(solution.status(), Status::Optimal);
    brackets(&solution, 3.0);
    Ok(())
}

#[test]
fn a_set_is_affine_in_decisions_of_the_first_stage() {
    let attempt = |state: fn(&mut Builder, Var)| {
        let mut builder = Builder::new();
        let x = builder.var(Variable::scalar("x").at_least(1));
        state(&mut builder, x);
        builder.finish()
    };
    let scaled = attempt(|builder, x| {
        let set = builder.set(Variable::scalar("u"), |set, u| set.constrain((x * u).at_most(1)));
        builder.forall("u", &set, |_, _| {});
    });
    refused(scaled, ErrorKind::Unsupported, &["affine in the decisions", "x * u"]);
    let nested = attempt(|builder, _| {
        builder.forall("v", &Set::interval(0.0, 1.0), |builder, v| {
            _ = builder.set(Variable::scalar("u").at_most(v), |_, _| {})
        });
    });
    refused(nested, ErrorKind::Unsupported, &["a set depends on `v`"]);
}
