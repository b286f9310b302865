//! One suite, run on every engine. A program's truth is its optimum: infinite if it has no point, or no bound.

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::solve::prepare::{Frame, Presolved};
use crate::solve::{Cone, Live, Outcome, Point, certify::Gate, outer::Outer, solve};
use crate::{Backend, ErrorKind};

const INFINITY: f64 = f64::INFINITY;
/// Each with whether it gives conflicts and rays.
const ENGINES: &[(&str, &dyn Engine, bool)] = &[
    ("simplex", &Cold, true),
    ("sparse simplex", &Sparse, true),
    ("crossover", &Crossover, true),
    ("race", &Race, false),
    ("precise", &Precise, true),
    ("clarabel", &Clarabel::Usual, true),
    ("interior", &Interior, false),
    ("dense", &Dense, false),
    ("outer", &Outer(1.0, 400), false),
    ("microlp", &Microlp, false),
    ("brought", &Brought, true),
    #[cfg(feature = "highs")]
    ("highs", &Highs, true),
];

/// The sparse form of the simplex method, whatever the program's shape.
struct Sparse;
/// The same from the interior-point method's last point.
struct Crossover;

impl Engine for Sparse {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        Ok(Some(Simplex::in_form(program, &vec![1.0; program.variables()], false).propose(Budget::UNLIMITED, control)))
    }
}

impl Engine for Crossover {
    fn takes(&self, program: &Program) -> bool {
        Interior.takes(program)
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        Interior.propose(program, control)?.map_or(Ok(None), |start| Cold.propose_from(program, &start, control))
    }
}

fn is_near(value: f64, truth: f64) -> bool {
    value == truth || (truth.is_finite() && (value - truth).abs() <= 2e-6 * truth.abs().max(1.0))
}

#[track_caller]
fn assert_optimum(outcome: Outcome, truth: f64) -> Point {
    assert!(is_near(outcome.bound(), truth) && proves(&outcome, truth), "{outcome:?}, not {truth}");
    outcome.into_point().unwrap()
}

/// Whether the outcome proves the truth. It must not claim anything else.
#[track_caller]
fn proves(outcome: &Outcome, truth: f64) -> bool {
    let (bound, point) = (outcome.bound(), outcome.clone().into_point());
    let achieved = if outcome.ray().is_some() { -INFINITY } else { point.map_or(INFINITY, |point| point.objective) };
    assert!(is_near(bound.max(truth), truth) && is_near(achieved.min(truth), truth), "{outcome:?}, not {truth}");
    is_near(bound, truth) && is_near(achieved, truth)
}

/// What one engine proves alone.
fn judged(engine: &dyn Engine, program: &Program, control: &Control) -> Outcome {
    let (presolved, mut gate) = (Presolved::new(program), Gate::new(program));
    let control = &mut control.clone();
    control.solver = Some(crate::solver::Solver::new(good_lp::microlp));
    let frame = Frame::natural(&presolved.program);
    let proposed =
        || Some(presolved.restore(&frame.restore(engine.propose(&frame.apply(&presolved.program), control).unwrap()?)));
    presolved.proposal().or_else(proposed).into_iter().for_each(|proposal| gate.consider(proposal));
    if gate.has_ray() {
        gate.absorb(judged(engine, &program.without_objective(), control));
    }
    gate.finish()
}

/// The route must prove each truth. Each engine must prove this share of those that it takes and has the means for.
#[track_caller]
fn check(cases: &[(Program, f64)], share: f64) {
    for (program, truth) in cases {
        assert!(proves(&solve(program, &Control::of_pass()).unwrap(), *truth), "not {truth}: {program:?}");
    }
    for &(name, engine, has_certificates) in ENGINES {
        let taken = cases.iter().filter(|case| engine.takes(&case.0));
        let proven =
            taken.map(|(program, truth)| (proves(&judged(engine, program, &Control::of_pass()), *truth), truth));
        let due: Vec<_> = proven.filter(|case| has_certificates || case.1.is_finite()).collect();
        let count = due.iter().filter(|case| case.0).count();
        assert!(count as f64 >= share * due.len() as f64, "{name} proves {count} of {}", due.len());
    }
}

/// Minimizes `cost . x` over `x >= 0`, with each row's entries and then its constant in `cone`.
fn stated(cost: &[f64], rows: &[&[f64]], cone: Cone) -> Program {
    let mut program = Program::default();
    cost.iter().for_each(|_| _ = program.add_variable(0.0, INFINITY));
    rows.iter().for_each(|row| _ = program.push_row(row[..cost.len()].iter().copied().enumerate(), row[cost.len()]));
    program.push_cone(cone);
    Program { cost: cost.to_vec(), ..program }
}

/// Maximize 3x + 5y with x <= 4, 2y <= 12 and 3x + 2y <= 18: 36 at (2, 6), with prices 0, 1.5 and 1.
fn glass_factory(unit: f64, scale: f64) -> Program {
    let last = [-3.0 * unit, -2.0, 18.0].map(|value| scale * value);
    stated(&[-3.0 * unit, -5.0], &[&[-unit, 0.0, 4.0], &[0.0, -2.0, 12.0], &last], Cone::Nonnegative(3))
}

/// Small whole numbers, so that ties abound, around a planted optimum, conflict or ray. Each variable and row has a
/// unit of its own, within `spread` powers of two, which keep the data exact.
fn planted(seed: u64, size: i32, spread: i32) -> (Program, f64) {
    let (mut random, mut program, mut truth) = (Random::seed_from_u64(seed), Program::default(), 0.0);
    let mut draw = |low: i32, high: i32| f64::from(random.random_range(low..=high));
    let (count, has_ray, mut columns) = (draw(1, size) as usize, seed.is_multiple_of(5), Vec::new());
    for j in 0..count {
        let (at, slope, unit) = (draw(-2, 2), draw(-2, 2), draw(-spread, spread).exp2());
        let [below, above] =
            [slope > 0.0, slope < 0.0].map(|tight| [0.0, 1.0, INFINITY][draw(0, 2 * i32::from(!tight)) as usize]);
        program.add_variable((at - below) / unit, (at + above) / unit);
        (program.cost[j], truth) = (slope * unit, truth + slope * at);
        columns.push((at, unit, f64::from(above == INFINITY)));
    }
    // The ray raises this variable and those with no upper bound.
    let extra = program.add_variable(0.0, if has_ray { INFINITY } else { 0.0 });
    let mut conflict = Vec::new();
    for row in 0..draw(0, size) as usize {
        let (is_equality, unit) = (draw(0, 7) == 0.0, draw(-spread, spread).exp2());
        let price = if is_equality { draw(-2, 2) } else { draw(-2, 2).max(0.0) };
        let (mut constant, mut entries) =
            (if is_equality || price > 0.0 { 0.0 } else { draw(0, 2) }, vec![(extra, 0.0)]);
        for (j, &(at, of_variable, step)) in columns.iter().enumerate() {
            let value = draw(-3, 3) * draw(0, 1);
            entries.push((j, unit * value * of_variable));
            (constant, entries[0].1, truth) =
                (constant - value * at, entries[0].1 - value * step, truth + price * value * at);
            program.cost[j] += price * value * of_variable;
        }
        entries[0].1 *= unit;
        program.push_row(entries, unit * constant);
        program.push_cone(if is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) });
        conflict.push((row, -price / unit));
    }
    let rise: f64 = program.cost.iter().zip(columns).map(|(cost, (_, unit, step))| step * cost / unit).sum();
    program.cost[extra] = -1.0 - rise;
    if seed.is_multiple_of(7) {
        let rows = program.clone();
        let (entries, constant) = rows.sum(&conflict);
        program.add_nonnegative(entries, constant - 1.0);
        return (program, INFINITY);
    }
    (program, if has_ray { -INFINITY } else { truth })
}

/// Each cone with the least `x` for which the rows `x, 2, 3`, or for the exponential cone `2, 3, x`, lie in it.
fn cones() -> Vec<(Program, f64)> {
    let case = |cone, truth| (stated(&[1.0], &[&[1.0, 0.0], &[0.0, 2.0], &[0.0, 3.0]], cone), truth);
    vec![
        case(Cone::SecondOrder(3), 13f64.sqrt()),
        case(Cone::Rotated(3), 4.5),
        case(Cone::Power(0.25), 81.0 / 8.0),
        #[cfg(feature = "sdp")]
        case(Cone::Semidefinite(2), 2.0 / 3.0),
        (stated(&[1.0], &[&[0.0, 2.0], &[0.0, 3.0], &[1.0, 0.0]], Cone::Exponential), 3.0 * (2f64 / 3.0).exp()),
    ]
}

#[test]
fn optimum_and_prices_survive_scaling() {
    for (unit, scale) in [1e-6, 1.0, 1e6].into_iter().flat_map(|unit| [1e-6, 1.0, 1e6].map(|scale| (unit, scale))) {
        // The equality x + y == 8 holds at the optimum of x + 2y over it and y >= 6, at a price of 1.
        let (program, mut other) =
            (glass_factory(unit, scale), stated(&[unit, 2.0], &[&[unit, 1.0, -8.0]], Cone::Zero(1)));
        other.add_nonnegative([(1, scale)], -6.0 * scale);
        for &(name, engine, _) in ENGINES.iter().filter(|engine| engine.1.takes(&program)) {
            let duals =
                |program, truth| assert_optimum(judged(engine, program, &Control::of_pass()), truth).duals.unwrap();
            let (z, y) = (duals(&program, -36.0), duals(&other, 14.0));
            assert!(
                [z[1] / 1.5, z[2] * scale, y[0], y[1] * scale].iter().all(|&z| is_near(z, 1.0)),
                "{name}: {z:?} {y:?}"
            );
        }
    }
}

#[test]
fn degenerate_shapes_and_cones() {
    let single = |lower, upper, side| Program {
        lower: vec![lower],
        upper: vec![upper],
        ..stated(&[1.0], &[&[0.0, side]], Cone::Zero(1))
    };
    // The textbook rule cycles on this (Beale, 1955).
    let beale: [&[f64]; 3] =
        [&[-0.25, 60.0, 0.04, -9.0, 0.0], &[-0.5, 90.0, 0.02, -3.0, 0.0], &[0.0, 0.0, -1.0, 0.0, 1.0]];
    let squares = vec![(0, 0, 1.0), (0, 1, 1.0), (1, 1, 1.0)];
    let free =
        Program { lower: vec![-INFINITY, 2.0], upper: vec![INFINITY, 2.0], ..stated(&[0.0; 2], &[], Cone::Zero(0)) };
    let shapes = vec![
        (Program { offset: 2.0, ..stated(&[1.0], &[], Cone::Zero(0)) }, 2.0),
        (single(-INFINITY, INFINITY, 0.0), -INFINITY),
        (single(1e9, INFINITY, 0.0), 1e9),
        (single(1e9, 0.0, 0.0), INFINITY),
        (single(0.0, 0.0, 1.0), INFINITY),
        (stated(&[0.0, 0.0, -1.0], &[&[1.0, 1.0, 0.0, 1.0]], Cone::Zero(1)), INFINITY),
        (stated(&[-0.75, 150.0, -0.02, 6.0], &beale, Cone::Nonnegative(3)), -0.05),
    ];
    check(&[shapes, cones()].concat(), 1.0);
    // Tangents alone do not bound a free variable.
    check(&[(Program { quadratic: squares, ..free }, 3.0)], 0.0);
    // A logarithm rises without end, but along no ray.
    let logarithm = stated(&[-1.0, 0.0], &[&[1.0, 0.0, 0.0], &[0.0, 0.0, 1.0], &[0.0, 1.0, 0.0]], Cone::Exponential);
    proves(&solve(&logarithm, &Control::of_pass()).unwrap(), -INFINITY);
}

#[test]
fn dense_rows_in_a_cone() {
    // A reflection keeps lengths, so the least of `sum(x)` over `|H x| <= 2` is -2 times the root of 64.
    let (mut program, mut random) = (Program::default(), Random::seed_from_u64(0));
    let normal: Vec<f64> = (0..64).map(|_| random.random_range(-1.0..1.0)).collect();
    let weight = 2.0 / normal.iter().map(|value| value * value).sum::<f64>();
    program.push_row([], 2.0);
    for i in 0..64 {
        program.add_variable(if i % 3 == 0 { -1.0 } else { -INFINITY }, INFINITY);
        program.push_row((0..64).map(|j| (j, f64::from(i == j) - weight * normal[i] * normal[j])), 0.0);
    }
    program.push_cone(Cone::SecondOrder(65));
    program.cost.fill(1.0);
    assert!(Dense.takes(&program));
    assert_optimum(judged(&Dense, &program, &Control::of_pass()), -16.0);
}

#[test]
fn degenerate_infeasible_unbounded_and_badly_scaled_programs() {
    let case = |seed| planted(seed, if seed % 100 < 2 { 40 } else { 12 }, 17 * (seed % 2) as i32);
    check(&(0..600).map(case).collect::<Vec<_>>(), 0.9);
}

#[test]
fn specks_of_rounding_in_the_matrix_do_not_change_the_answer() {
    // With bounds on every variable, and room in every row, a speck can neither open a ray nor cut off every point.
    for (plain, truth) in (0..300).map(|seed| planted(seed, 8, 0)).filter(|case| case.1.is_finite()) {
        let [lower, upper] =
            [&plain.lower, &plain.upper].map(|ends| ends.iter().map(|end| end.clamp(-9.0, 9.0)).collect());
        let mut program = Program { constants: Vec::new(), matrix: Default::default(), lower, upper, ..plain.clone() };
        for (cone, row) in plain.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let specks =
                (row % 2..plain.variables()).step_by(2).filter(|_| cone != Cone::Zero(1)).map(|j| (j, 1.1e-16));
            program.push_row(
                plain.entries(row).chain(specks),
                plain.constants[row] + 1e-14 * f64::from(cone != Cone::Zero(1)),
            );
            program.push_cone(cone);
        }
        assert_optimum(solve(&program, &Control::of_pass()).unwrap(), truth);
    }
}

#[test]
fn the_dual_has_the_same_optimum() {
    let linear = (0..200).map(|seed| planted(seed, 8, 0)).filter(|case| case.1 < INFINITY);
    for (program, truth) in linear.chain(cones()) {
        let dual = Program { offset: 1.0, ..program }.dual().into_conic();
        assert!(proves(&solve(&dual, &Control::of_pass()).unwrap(), -truth - 1.0), "{dual:?}");
    }
}

#[test]
fn warm_starts_follow_every_edit_and_never_overstate() {
    follows_every_edit(|program| Live::new(program, Backend::Simplex));
    follows_every_edit(|program| {
        let mut live = Live::with_units(program.clone(), &vec![1.0; program.variables()]);
        live.simplex().unwrap().make_sparse();
        live
    });
}

/// Neighbours on a ring of odd length add up to at least one, so each is a half, and every row is tight.
fn ring(count: usize) -> Program {
    let mut program = stated(&vec![1.0; count], &[], Cone::Zero(0));
    (0..count).for_each(|j| _ = program.add_nonnegative([(j, 1.0), ((j + 1) % count, 1.0)], -1.0));
    program
}

#[test]
fn a_program_that_starts_small_may_grow_to_any_number_of_tight_rows() {
    let (whole, control) = (ring(4001), Control::of_pass());
    let mut live = Live::with_units(stated(&whole.cost, &[], Cone::Zero(0)), &whole.cost);
    assert_eq!(live.estimate(INFINITY, &control).unwrap().bound, 0.0);
    (0..4001).for_each(|row| _ = live.add_nonnegative(whole.entries(row), -1.0));
    assert!(is_near(live.estimate(INFINITY, &control).unwrap().bound, 2000.5));
    assert!(live.fresh_solves == 0 && (0..4001).all(|row| live.is_tight(row)));
}

#[test]
fn a_start_from_an_interior_point_leaves_few_pivots_and_either_racer_may_win() {
    let (control, mut quick) = (Control::of_pass(), [0; 2]);
    for (program, truth) in (0..60).map(|seed| planted(seed, 150, 0)).filter(|case| case.1.is_finite()) {
        let Some(inside) = crate::solve::route::inside(&program, &control) else { continue };
        for (at, quick) in quick.iter_mut().enumerate() {
            let mut simplex = Simplex::in_form(&program, &vec![1.0; program.variables()], false);
            (at == 1).then(|| simplex.start_near(&inside, &control));
            let Proposal { ending, x, .. } = simplex.propose(Budget { pivots: 3, ..Budget::UNLIMITED }, &control);
            *quick += usize::from(ending == Ending::Optimum && is_near(program.objective(&x), truth));
        }
        let two = Control::new(&crate::Options::new().threads(2), false);
        assert_optimum(judged(&Race, &program, &two), truth);
    }
    assert!(quick[0] < 10 && quick[1] > 30, "{quick:?}");
}

#[cfg(feature = "highs")]
#[test]
fn highs_stays_warm_through_every_edit() {
    follows_every_edit(|program| Live::new(program, Backend::Highs));
}

fn follows_every_edit(start: impl Fn(Program) -> Live) {
    let (control, mut cut_off, mut fresh_solves) = (Control::of_pass(), 0, 0);
    // Clarabel's own word, with no scaling and no gate.
    let word = |program: &Program| Clarabel::Usual.propose(program, &control).unwrap().unwrap();
    for seed in 0..100 {
        let (mut random, mut saved, mut unbounded) = (Random::seed_from_u64(seed), None, 0);
        let mut live = start(planted(seed, 15, 0).0);
        for _ in 0..20 {
            let (program, Proposal { ending, x, .. }) = (live.program().clone(), word(live.program()));
            let truth = match ending {
                Ending::Optimum => program.objective(&x),
                _ if word(&program.without_objective()).ending == Ending::Conflict => INFINITY,
                _ => -INFINITY,
            };
            let estimate = live.clone().estimate(truth.clamp(-1e3, 1e3) - 2.0, &control).unwrap();
            cut_off += usize::from(truth.is_finite() && estimate.guess.is_none());
            assert!(is_near(estimate.bound.max(truth), truth), "seed {seed}");
            let before = live.fresh_solves;
            assert!(proves(&live.solve(&control).unwrap(), truth), "seed {seed}");
            // A ray proves nothing without a point, which may take a second solve.
            unbounded += (live.fresh_solves - before) * usize::from(truth == -INFINITY);
            let (variables, rows) = (program.variables(), program.rows());
            let (j, number) = (random.random_range(0..variables), f64::from(random.random_range(-3..=3)));
            match random.random_range(0..8) {
                0 => live.set_bounds(j, number, number + f64::from(random.random_range(0..4))),
                1 => live.set_bounds(j, -INFINITY, if number < 0.0 { INFINITY } else { number }),
                2 if rows > 0 => live.set_constant(random.random_range(0..rows), 3.0 + number),
                3 => _ = live.add_nonnegative((j..variables).map(|j| (j, number)), 4.0),
                4 => _ = live.retain_rows((0..rows).map(|_| random.random_bool(0.5)).collect()),
                5 => std::mem::replace(&mut saved, live.basis()).iter().for_each(|basis| live.restore(basis)),
                6 => live.set_offset(number),
                _ => (j..variables).for_each(|j| live.set_cost(j, f64::from(random.random_range(-3..=3)))),
            }
        }
        fresh_solves += live.fresh_solves - unbounded;
    }
    assert!(cut_off > 20, "{cut_off}");
    // The route would mend any fault, so it must be the warm engine that proves nearly all of the 2,000.
    assert!(fresh_solves < 100, "{fresh_solves}");
}

#[test]
fn lies_and_panics_get_nothing_past_the_gate() {
    assert!(guarded::<()>(|| panic!("in a solver")).unwrap().is_none());
    // Clarabel 0.11 panics on a program with nothing in it.
    assert!(Clarabel::Usual.propose(&Program::default(), &Control::of_pass()).is_ok());
    assert_optimum(solve(&Program::default(), &Control::of_pass().with_backend(Backend::Clarabel)).unwrap(), 0.0);
    let mut random = Random::seed_from_u64(0);
    for (program, truth) in (0..300).map(|seed| planted(seed, 4, 0)).chain(cones()) {
        let mut gate = Gate::new(&program);
        for ending in [Ending::Conflict, Ending::Ray, Ending::Bound, Ending::Optimum, Ending::Stopped].repeat(10) {
            let mut draw = |count| (0..count).map(|_| f64::from(random.random_range(-3..=3))).collect();
            let (x, duals, ray) = (draw(program.variables()), draw(program.rows()), draw(program.variables()));
            gate.consider(Proposal { ending, x, duals, ray, accuracy: Accuracy::INTERIOR });
        }
        proves(&gate.finish(), truth);
    }
}

#[test]
fn no_time_gives_no_claim_and_a_huge_matrix_is_refused() {
    let (control, (program, truth)) = (Control::of_pass().within(Default::default()), (glass_factory(1.0, 1.0), -36.0));
    assert!(!proves(&solve(&program, &control.clone().with_backend(Backend::Clarabel)).unwrap(), truth));
    for (_, engine, _) in ENGINES.iter().filter(|engine| engine.1.takes(&program)) {
        proves(&judged(*engine, &program, &control), truth);
    }
    let cone = Cone::Semidefinite(400);
    let error = solve(&stated(&[1.0], &vec![&[1.0, 0.0][..]; cone.len()], cone), &Control::of_pass()).unwrap_err();
    assert_eq!(error.kind(), if cfg!(feature = "sdp") { ErrorKind::TooLarge } else { ErrorKind::Unsupported });
}
