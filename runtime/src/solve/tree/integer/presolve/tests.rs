use super::super::planted::{assert_near, optimum, planted, points};
use super::*;
use crate::tolerance::Accuracy;

type Reduction = fn(&mut Table<'_>) -> Step;

fn each_row(table: &mut Table<'_>, change: fn(&mut Table<'_>, &mut Row) -> Result<bool, Empty>) -> Step {
    for mut row in std::mem::take(&mut table.rows).into_iter().filter(|row| !row.entries.is_empty()) {
        if change(table, &mut row)? {
            table.rows.push(row);
        }
    }
    Ok(())
}

fn done<'a>(table: &mut Table<'a>, change: impl FnOnce(&mut Table<'a>)) -> Step {
    change(table);
    Ok(())
}

/// Each with whether it keeps every point, and not only an optimal one.
const REDUCTIONS: [(&str, Reduction, bool); 8] = [
    ("bounds", |table| each_row(table, |table, row| table.bound_by(row)), true),
    ("tightening", |table| each_row(table, |table, row| done(table, |table| table.tighten(row)).map(|()| true)), true),
    ("divisibility", |table| each_row(table, |table, row| table.divide(row).map(|()| true)), true),
    ("parallel rows", |table| table.merge_parallel(), true),
    ("substitution", |table| done(table, Table::substitute), true),
    ("probing", |table| table.probe(u64::MAX / 2, &Control::of_pass()).map(|_| ()), true),
    ("dual fixing", |table| done(table, Table::fix_dominated), false),
    ("all", |table| table.reduce(&Control::of_pass()), false),
];

#[test]
fn each_reduction_acts_and_keeps_the_planted_point_or_the_optimum() {
    let mut changed = [0; REDUCTIONS.len()];
    for seed in 0..400 {
        let (stated, x) = planted(seed);
        let (truth, pinned) = (optimum(&stated), vec![false; x.len()]);
        for (changed, (name, reduction, keeps_all)) in changed.iter_mut().zip(REDUCTIONS) {
            let mut table = Table::new(&stated, &pinned).unwrap();
            table.rows.retain(|row| !row.entries.is_empty());
            let before = format!("{:?}", table.finish().0);
            assert!(reduction(&mut table).is_ok(), "{name}, seed {seed}");
            let (program, lift) = table.finish();
            let kept: Vec<f64> = lift.columns.iter().map(|&j| x[j]).collect();
            assert!(!keeps_all || program.holds(&kept, Accuracy::VERTEX), "{name}, seed {seed}");
            let left = points(&program);
            assert_near(left.iter().fold(f64::INFINITY, |least, point| least.min(point.0)), truth, seed);
            for (objective, point) in left.into_iter().map(|(objective, x)| (objective, lift.point(&x))) {
                assert_near(stated.objective(&point), objective, seed);
                assert!((0..stated.rows()).all(|row| stated.row_value(row, &point) > -1e-8), "{name}, seed {seed}");
            }
            *changed += usize::from(format!("{program:?}") != before);
        }
    }
    assert!(changed.iter().all(|&count| count >= 40), "{changed:?}");
}

#[test]
fn an_inequality_has_the_same_value_on_both_sides_of_a_lift() {
    for seed in 0..200 {
        let (stated, _) = planted(seed);
        let reduced = presolve(&stated, &vec![false; stated.variables()], 1 << 30, &Control::of_pass()).unwrap();
        let row = Inequality::merged((0..stated.variables()).map(|j| (j, 1.5 - j as f64)), 2.0);
        let x: Vec<f64> = (0..reduced.program.variables()).map(|j| (j as f64).sin()).collect();
        assert_near(reduced.lift.lower(&row).value(&x), row.value(&reduced.lift.point(&x)), seed);
    }
}

#[test]
fn a_big_m_shrinks_to_what_the_bounds_need() {
    // x <= 1e9 z with x <= 10 is x <= 10 z.
    let (mut entries, bounds) = ([(0, -1.0), (1, 1e9)], [[0.0, 10.0], [0.0, 1.0]]);
    assert_eq!(tighten(&mut entries, 0.0, &bounds, &[false, true]), Some(0.0));
    assert_eq!(entries, [(0, -1.0), (1, 10.0)]);
    // x <= 3 + 1e6 (1 - z) is x <= 3 + 7 (1 - z).
    let mut entries = [(0, -1.0), (1, -1e6)];
    assert_eq!(tighten(&mut entries, 1e6 + 3.0, &bounds, &[false, true]), Some(10.0));
    assert_eq!(entries, [(0, -1.0), (1, -7.0)]);
}

#[test]
fn a_row_that_fails_by_rounding_is_still_met_once_its_large_term_is_fixed() {
    // A computed side can come out a hair above 2. The gate takes x = 2 and y = 0 for each of these rows.
    let mut program = Program::default();
    (0..2).for_each(|_| _ = program.add_variable(0.0, 2.0));
    (program.integer, program.cost) = (vec![true; 2], vec![0.0, 1.0]);
    for entries in [&[(0, 1.0)][..], &[(0, 1.0)], &[(0, 1.0), (1, 1.0)]] {
        program.add_nonnegative(entries.iter().copied(), -2.0 - 2e-14);
    }
    assert!(program.holds(&[2.0, 0.0], Accuracy::VERTEX));
    let reduced = presolve(&program, &[false; 2], 1 << 30, &Control::of_pass()).unwrap();
    assert_eq!(reduced.lift.point(&[]), [2.0, 0.0]);
}
