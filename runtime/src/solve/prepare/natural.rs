//! The natural units of a program's variables, rows and objective.
//!
//! They minimize the squared logarithms of the scaled data (Curtis and Reid, On the Automatic Scaling of Matrices for
//! Gaussian Elimination, 1972), so the scaled program hardly depends on the units that the model was written in.

use super::Frame;
use crate::solve::Program;
use crate::solve::vector::largest;
use crate::tolerance::{FAINT, NOISE};

/// One coefficient: its block of rows (or the objective), its variable (or the constants) and its logarithm.
struct Entry {
    block: u32,
    variable: u32,
    logarithm: f32,
    weight: f32,
}

/// An entry this many powers of two from the fit is noise or a stand-in for infinity, and counts for less.
const OUTLIER: f32 = 6.0;

impl Frame {
    /// Its units are powers of two, and the rows of a curved cone share one.
    pub fn natural(program: &Program) -> Self {
        // A variable whose range is narrow and far off is measured from there.
        let far = |(&lower, &upper): (&f64, &f64)| {
            if lower.abs().min(upper.abs()) > 100.0 * (upper - lower) { lower } else { 0.0 }
        };
        let origin: Vec<f64> = program.lower.iter().zip(&program.upper).map(far).collect();
        if origin.iter().all(|&origin| origin == 0.0) {
            return Self::fitted(program);
        }
        Self { origin: origin.clone(), ..Self::fitted(&Self { origin, ..Self::as_written(program) }.apply(program)) }
    }

    /// As [`Self::natural`], with the origin where it is.
    pub fn fitted(program: &Program) -> Self {
        let (entries, blocks) = entries(program);
        let (of_blocks, of_variables) = fit(&entries, blocks, program.variables() + 1);
        let constants = of_variables[program.variables()];
        let power = |exponent: f32| f64::from((exponent - constants).round().clamp(-200.0, 200.0)).exp2();
        let mut units = Self::as_written(program);
        for (block, (_, rows)) in program.blocks().enumerate() {
            units.rows[rows].fill(power(of_blocks[block + 1]));
        }
        units.variables = of_variables[..program.variables()].iter().map(|&exponent| power(exponent)).collect();
        units.level(program);
        units
    }

    /// Brings the largest coefficient of each row, and a typical one of the objective, near one.
    fn level(&mut self, program: &Program) {
        let size = |(j, value): (usize, f64)| value.abs() * self.variables[j];
        for (_, rows) in program.blocks() {
            let largest = rows.clone().flat_map(|row| program.entries(row)).map(size).fold(0.0, f64::max);
            if largest.is_normal() {
                self.rows[rows].fill(largest.log2().round().exp2());
            }
        }
        let products = program.quadratic.iter().map(|&(i, j, value)| size((i, value)) * self.variables[j]);
        let mut sizes: Vec<f64> =
            program.cost.iter().copied().enumerate().map(size).chain(products).filter(|v| v.is_normal()).collect();
        if !sizes.is_empty() {
            let middle = sizes.len() / 2;
            self.objective = sizes.select_nth_unstable_by(middle, f64::total_cmp).1.log2().round().exp2();
        }
    }

    /// Whether the program is written in coordinates near enough to these to need no others.
    pub fn is_moderate(&self) -> bool {
        self.origin.iter().all(|&origin| origin == 0.0)
            && self.variables.iter().chain(&self.rows).chain([&self.objective]).all(|unit| (1e-2..=1e3).contains(unit))
    }
}

/// The data's logarithms and the number of blocks. Block 0 is the objective, and bounds are blocks of their own.
fn entries(program: &Program) -> (Vec<Entry>, usize) {
    let constants = program.variables();
    let mut entries = Vec::with_capacity(program.nonzeros() + program.rows());
    let mut push = |block: usize, variable: usize, value: f64, largest: f64| {
        if value.is_normal() && value.abs() > NOISE * largest {
            let (logarithm, weight) =
                (value.abs().log2() as f32, if value.abs() > FAINT * largest { 1.0 } else { 0.02 });
            entries.push(Entry { block: block as u32, variable: variable as u32, logarithm, weight });
        }
    };
    let largest_cost = largest(&program.cost);
    program.cost.iter().enumerate().for_each(|(j, &cost)| push(0, j, cost, largest_cost));
    let mut block = 1;
    for (_, rows) in program.blocks() {
        for row in rows {
            let largest = largest(program.row(row).1);
            let own = program.entries(row).chain([(constants, program.constants[row])]);
            own.for_each(|(j, value)| push(block, j, value, largest));
        }
        block += 1;
    }
    // The squares of a quadratic objective act as one more row of their roots.
    let squares = program.quadratic.iter().filter(|term| term.0 == term.1);
    squares.for_each(|&(j, _, value)| push(block, j, value.sqrt(), 0.0));
    for j in 0..program.variables() {
        let ends = [program.lower[j], program.upper[j]].map(f64::abs);
        if let Some(size) = ends.into_iter().filter(|end| (1e-14..1e14).contains(end)).reduce(f64::max) {
            block += 1;
            push(block, j, 1.0, 0.0);
            push(block, constants, size, 0.0);
        }
    }
    (entries, block + 1)
}

/// Exponents with `logarithm + variable - block` near zero, by alternating weighted means.
fn fit(entries: &[Entry], blocks: usize, variables: usize) -> (Vec<f32>, Vec<f32>) {
    let (mut of_blocks, mut of_variables) = (vec![0.0; blocks], vec![0.0; variables]);
    let mut sums = Vec::new();
    for sweep in 0..60 {
        let mut moved = 0.0_f32;
        for on_blocks in [true, false] {
            sums.clear();
            sums.resize(if on_blocks { blocks } else { variables }, (0.0_f32, 0.0_f32));
            for entry in entries {
                let (block, variable) = (entry.block as usize, entry.variable as usize);
                let miss: f32 = entry.logarithm + of_variables[variable] - of_blocks[block];
                let fit = if sweep < 2 || miss.abs() < OUTLIER { 1.0 } else { (OUTLIER / miss).powi(2) };
                let weight = entry.weight * fit;
                let sum = &mut sums[if on_blocks { block } else { variable }];
                *sum = (sum.0 + weight * miss, sum.1 + weight);
            }
            let (exponents, sign) = if on_blocks { (&mut of_blocks, 1.0) } else { (&mut of_variables, -1.0) };
            for (exponent, &(miss, weight)) in exponents.iter_mut().zip(&sums).filter(|pair| pair.1.1 > 0.0) {
                *exponent += sign * miss / weight;
                moved = moved.max((miss / weight).abs());
            }
        }
        if sweep >= 2 && moved < 0.1 {
            break;
        }
    }
    (of_blocks, of_variables)
}
