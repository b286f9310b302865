//! The walk through one constraint, and what is printed where symbols will not do.

use hedgerow::prelude::*;

use crate::{IN_NUMBERS, lot_sizing};

#[track_caller]
fn in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| rest.split_once(part).unwrap_or_else(|| panic!("no `{part}` in\n{rest}")).1);
}

fn delays() -> Result<Model, Error> {
    let (n, hours, budget) = (2, [2, 1], 1.5);
    let m = model! {
        var x[n] >= 0;
        maximize sum(x);
        set Delays = { u[n] | 0 <= u <= 1; total: sum(u) <= budget };
        forall u in Delays { shift: dot(hours + u, x) <= 12; }
    }?;
    Ok(m.into_model())
}

/// The dual is the textbook's for a budget, worked by hand.
#[test]
fn a_constraint_goes_through_its_inner_problem_and_that_dual() -> Result<(), Error> {
    let m = delays()?;
    let parts = [
        "shift: dot(hours + u, x) <= 12;",
        "var u[n] in 0..=1;",
        "maximize sum(x[i] * u[i] for i in 0..n);",
        "total: sum(u) <= budget;",
        "`lambda_shift_total` prices `total`",
        "minimize budget * lambda_shift_total + sum(mu_shift);",
        "lambda_shift_total + mu_shift[i] >= x[i] for i in 0..n;",
        "shift: sum(hours[i] * x[i] + mu_shift[i] for i in 0..n) + budget * lambda_shift_total <= 12;",
    ];
    in_order(&Vec::from_iter(m.explain()?.to_string().split_whitespace()).join(" "), &parts);
    Ok(())
}

#[test]
fn the_manual_shows_what_is_printed() -> Result<(), Error> {
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    let printed = [delays()?.explain()?, lot_sizing(3)?.explain()?, lot_sizing(3)?.eliminate(6)?.explain()?];
    let printed = words(&printed.map(|explanation| explanation.to_string()).join(" "));
    for page in [include_str!("../../../README.md"), include_str!("../../../docs/derivations.md")] {
        let blocks = Vec::from_iter(page.split("```text").skip(1).filter_map(|rest| rest.split("```").next()));
        assert!(!blocks.is_empty());
        blocks.iter().for_each(|block| assert!(printed.contains(&words(block)), "{block}"));
    }
    Ok(())
}

#[test]
fn an_uncertain_objective_is_walked_through_too() -> Result<(), Error> {
    let mean = [1.0, 2.0];
    let m = model! {
        var x[2] in 0..=1;
        forall u in Set::ball(2, 2.0, 0.5) { maximize dot(mean + u, x); }
    }?;
    in_order(&m.explain()?.to_string(), &["minimize sum(x[i] * u[i]", "norm2(u) <= 0.5", "-0.5 * norm2(x)"]);
    Ok(())
}

#[test]
fn a_first_period_that_sees_nothing_keeps_the_symbols() -> Result<(), Error> {
    let periods = 3;
    let m = model! {
        forall d in Set::budget(periods, 2.0) {
            exists make[t in 0..periods](d[..t]) >= 0;
            minimize sum(make + 1);
            cumsum(make - d) >= 0;
        }
    }?;
    let text = m.explain()?.to_string();
    assert!(!text.contains(IN_NUMBERS), "{text}");
    in_order(&text, &["var make_slope[t in 0..periods, i in 0..t];", "+ periods"]);
    Ok(())
}

#[test]
fn a_step_that_needs_the_numbers_says_why() -> Result<(), Error> {
    let (limit, weight) = ([1.0, f64::INFINITY], [1.0, -1.0]);
    let infinite = model! {
        var x[2] in 0..=1;
        set U = { u[2] | 0 <= u <= limit; sum(u) <= 3 };
        forall u in U { dot(u, x) <= 1; }
    }?;
    let signs = model! {
        var x;
        minimize x;
        forall u in 0..=1 { exists y(u); weight * y <= x - u; }
    }?;
    let discrete = model! {
        var x[2] in 0..=1;
        set U = { u[2]: binary | sum(u) <= 1 };
        forall u in U { dot(u, x) <= 1; }
    }?;
    let cases = [
        (infinite.counterpart()?, "some data are infinite"),
        (signs.eliminate_all()?, "which rows bound an element of `y` from above"),
        (lot_sizing(3)?.eliminate(6)?, "the step takes elements of `ship` one by one"),
        (discrete.counterpart()?, "the set of `u` has no symbolic dual: it is discrete"),
        (lot_sizing(30)?.with_rule(Rule::Piecewise)?, "the step \"piecewise rule\" works on the numbers"),
    ];
    for (model, reason) in cases {
        let text = model.to_string();
        assert!(text.contains(&format!("{IN_NUMBERS}{reason}")) && text.lines().count() < 70, "{text}");
    }
    Ok(())
}
