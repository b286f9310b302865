//! The units in which another solver gets a program with integers, and whether its tolerances can be relied on there.

use crate::solve::Program;
use crate::solve::prepare::Frame;
use crate::solve::vector::largest;
use crate::tolerance::whole_above;

/// The widest ratio among the numbers of one kind at which a search is taken at its word.
const TAME: f64 = 1e5;

/// A program in units that leave its integers alone, with each row's largest entry near one.
pub(super) struct Scaled {
    pub program: Program,
    pub units: Vec<f64>,
    pub objective: f64,
    /// Whether no number is so small beside the others that the solver's tolerances could hide it.
    pub is_tame: bool,
}

impl Scaled {
    /// For a solver that lets a row fail, and an integer be off, by `tolerance`.
    pub fn new(stated: &Program, tolerance: f64) -> Self {
        let natural = Self::within(stated, Frame::natural(stated).variables, tolerance);
        let written = (!natural.is_tame).then(|| Self::within(stated, vec![1.0; stated.variables()], tolerance));
        written.filter(|written| written.is_tame).unwrap_or(natural)
    }

    fn within(stated: &Program, mut units: Vec<f64>, tolerance: f64) -> Self {
        let power = |size: f64| if size.is_normal() { size.log2().round().exp2() } else { 1.0 };
        let mut program = Program { matrix: Default::default(), constants: Vec::new(), ..stated.clone() };
        for (j, unit) in units.iter_mut().enumerate() {
            let (lower, upper) = (stated.lower[j], stated.upper[j]);
            (*unit, program.lower[j], program.upper[j]) = match stated.integer[j] {
                true => (1.0, whole_above(lower), -whole_above(-upper)),
                false => (*unit, lower / *unit, upper / *unit),
            };
            program.cost[j] *= *unit;
        }
        for (cone, rows) in stated.blocks() {
            let entries = stated.entries(rows.start).map(|(j, value)| (j, value * units[j]));
            let unit = power(entries.clone().fold(0.0, |most, entry| entry.1.abs().max(most)));
            program.push_row(entries.map(|(j, value)| (j, value / unit)), stated.constants[rows.start] / unit);
            program.push_cone(cone);
        }
        // A solver's tolerance on costs is absolute, so those of a tame program are kept well above it.
        let objective = power(largest(&program.cost) / TAME.sqrt());
        program.cost.iter_mut().chain([&mut program.offset]).for_each(|cost| *cost /= objective);
        Self { is_tame: is_tame(&program, tolerance), program, units, objective }
    }
}

fn is_tame(program: &Program, tolerance: f64) -> bool {
    let span = |values: &mut dyn Iterator<Item = f64>| {
        let sizes = values.map(f64::abs).filter(|size| *size > 0.0 && size.is_finite());
        sizes.fold((1.0, 1.0), |(least, most), size| (size.min(least), size.max(most)))
    };
    let entries = || (0..program.rows()).flat_map(|row| program.entries(row));
    let sides = span(&mut program.constants.iter().chain(&program.lower).chain(&program.upper).copied());
    let spans = [sides, span(&mut entries().map(|entry| entry.1)), span(&mut program.cost.iter().copied())];
    // A big M can be split between a small entry and a small side.
    let finest = span(&mut entries().filter(|entry| !program.integer[entry.0]).map(|entry| entry.1)).0;
    spans.iter().all(|(least, most)| *most <= TAME * least) && finest * sides.0 >= 10.0 * tolerance
}
