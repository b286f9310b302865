//! Making a deterministic model robust, and trying one model's decisions in another.

use hedgerow::prelude::*;
use hedgerow::{Entry, Format, Place};

use crate::checks::close;
use crate::stating_errors::refused;

fn tenth(entry: &Entry) -> f64 {
    if entry.place == Place::Inequality && entry.column.is_some() { 0.1 * entry.value.abs() } else { 0.0 }
}

fn entries(model: &Model) -> Result<Vec<String>, Error> {
    let mut seen = Vec::new();
    let note = |entry: &Entry| {
        seen.push(format!("{:?} {} {} {}", entry.place, entry.row, entry.column.unwrap_or("rhs"), entry.value));
        0.0
    };
    assert_eq!(model.perturb(note, |_| unreachable!("nothing is uncertain"))?.size(), model.size());
    Ok(seen)
}

#[test]
fn entries_are_shown_as_they_were_written() -> Result<(), Error> {
    let read =
        Model::read_str("max gain: 3 x st low: 2 x - y >= 1\n span: -4 <= 5 y <= 6\n tie: x = 0\nend", Format::Lp)?;
    let stated = model! { var x; var y; maximize 3 * x; low: 2 * x - y >= 1; span: -4 <= 5 * y <= 6; tie: x == 0; }?;
    let rows = [
        "Inequality low x 2",
        "Inequality low y -1",
        "Inequality low rhs 1",
        "Inequality span y 5",
        "Inequality span rhs -4",
        "Inequality span rhs 6",
        "Equality tie x 1",
        "Equality tie rhs 0",
    ];
    assert_eq!(entries(&read)?, [&["Objective gain x 3"], &rows[..]].concat());
    assert_eq!(entries(&stated)?, [&["Objective objective x 3"], &rows[..]].concat());
    let many = model! { var x[2]; cap: 2 * x <= [3, 4]; }?;
    assert_eq!(entries(&many)?[2..], ["Inequality cap[1] x[1] 2", "Inequality cap[1] rhs 4"]);
    Ok(())
}

#[test]
fn each_set_has_its_price() -> Result<(), Error> {
    // By symmetry each x is some t, and the row is 4 t + 0.1 t (the most that the four errors sum to) <= 44.
    let plain = model! { var x[4] >= 0; var t; maximize t; x >= t; load: sum(x) <= 44; }?;
    let load = |entry: &Entry| if entry.row == "load" { tenth(entry) } else { 0.0 };
    type OfSize = fn(usize) -> Set;
    let sets: [(OfSize, f64); 3] = [
        (|n| Set::ball(n, f64::INFINITY, 1.0), 4.0),
        (|n| Set::budget(n, 1.5), 1.5),
        (|n| Set::ball(n, 2.0, 1.0), 2.0),
    ];
    for (set, most) in sets {
        let robust = plain.perturb(load, set)?;
        let best = robust.solve()?;
        close(best.value(&plain.t), 44.0 / (4.0 + 0.1 * most));
        assert!(best.verify()?.is_met() && robust.check(&best)?.is_met() && plain.check(&best)?.is_met());
        close(best.worst_case(&plain.load)?.sum(), most);

        let check = robust.check(&plain.solve()?)?;
        assert!(!check.is_met() && check.is_exact() && check.failures().len() == 1);
        close(check.max_violation(), 1.1 * most);
        close(check.failures()[0].relative, 1.1 * most / 44.0);
    }
    Ok(())
}

#[test]
fn sides_objectives_and_ranges_move_the_way_that_they_were_written() -> Result<(), Error> {
    let upwards = |count: usize| Set::boxed(vec![0.0; count], 1);
    let plain = model! { var x; maximize 5 * x; 4 <= 2 * x <= 9; }?;
    // The coefficient is from 2 to 3, so x is from 2 to 3.
    let robust =
        plain.perturb(|entry| f64::from(entry.place == Place::Inequality && entry.column.is_some()), upwards)?;
    assert_eq!(robust.size().parameters, 1);
    close(robust.solve()?.objective(), 15.0);
    // Sides that can only rise leave the upper one alone, and a gain that can only rise is at worst what it was.
    close(
        plain
            .perturb(|entry| f64::from(entry.column.is_none() || entry.place == Place::Objective), upwards)?
            .solve()?
            .objective(),
        22.5,
    );
    close(
        plain
            .perturb(|entry| f64::from(entry.place == Place::Objective), |n| Set::budget(n, 1.0))?
            .solve()?
            .objective(),
        18.0,
    );
    let least = model! { var x; minimize x; 2 * x >= 4; }?;
    close(least.perturb(|entry| f64::from(entry.column.is_none()), upwards)?.solve()?.objective(), 2.5);
    Ok(())
}

#[test]
fn bad_radii_sets_and_names_are_errors() -> Result<(), Error> {
    let plain = model! { var x >= 0; maximize x; cap: 2 * x <= 1; }?;
    for radius in [f64::NAN, -1.0, f64::INFINITY] {
        let of_row = |entry: &Entry| if entry.row == "cap" { radius } else { 0.0 };
        refused(plain.perturb(of_row, |n| Set::budget(n, 1.0)), ErrorKind::Data, &["`x`", "`cap`"]);
    }
    refused(plain.perturb(tenth, |_| Set::budget(3, 1.0)), ErrorKind::Shape, &["`cap`", "set(1)"]);
    refused(plain.perturb(tenth, |n| Set::budget(n, -1.0)), ErrorKind::EmptySet, &["cap"]);
    let robust = plain.perturb(tenth, |n| Set::budget(n, 1.0))?;
    refused(robust.perturb(tenth, |n| Set::budget(n, 1.0)), ErrorKind::Unsupported, &["deterministic"]);
    refused(robust.check(&model! { var y; y == 1; }?.solve()?), ErrorKind::Index, &["`x`"]);
    refused(plain.fix(&plain.x, [1, 2]), ErrorKind::Shape, &["`x`"]);
    refused(plain.fix(&plain.x, f64::NAN), ErrorKind::Data, &["`x`"]);
    Ok(())
}

#[test]
fn a_fixed_plan_has_its_worst_case_or_fails() -> Result<(), Error> {
    let m = model! {
        var order[2] in 0..=4;
        forall d in 1..=5 { exists rush(d) in 0..=3; minimize sum(order) + 3 * rush; sum(order) + rush >= d; }
    }?;
    let fixed = m.fix(&m.order, [1, 2])?;
    assert_eq!(fixed.relation(), Relation::Restriction);
    close(fixed.solve()?.objective(), 9.0);
    close(m.fix(&m.order, m.solve()?.value(&m.order))?.solve()?.objective(), 5.0);
    for values in [[1, 0], [5, 0]] {
        refused(m.fix(&m.order, values)?.solve(), ErrorKind::Infeasible, &["fixed values of order"]);
    }

    // The plan for the mean demand of 1.5 leaves 3.5 to rush, and 3 can be.
    let mean = model! { var order[2] >= 0; minimize sum(order); sum(order) >= 1.5; }?.solve()?;
    assert!(!m.check(&mean)?.is_met() && m.check(&fixed.solve()?)?.is_met());

    let keyed = model! { var x[key in ["a", "b"]]; maximize x["a"] + 2 * x["b"]; sum(x) == 0.3; norm2(x) <= 1; }?;
    let best = keyed.solve()?;
    close(keyed.fix(&keyed.x, best.value(&keyed.x))?.solve()?.objective(), best.objective());
    Ok(())
}
