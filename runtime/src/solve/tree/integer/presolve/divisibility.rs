//! Divisibility. If `a . x` is always a multiple of `g`, then `a . x + c >= 0` is `a / g . x + floor(c / g) >= 0`, and an
//! equality such as `2 x + 4 y == 7`, on which branching would never end, has no point.
//!
//! A continuous variable is an integer too if an equality makes it a sum of whole multiples of integers.

use super::{Empty, Row, Step, Table};
use crate::solve::{Cone, Program};
use crate::tolerance::{NEARLY_WHOLE, PROPAGATED, ROUNDING};

/// The largest number that `entries . x` is always a multiple of, where the entries are whole and on integers; else 0.
/// The remainders are exact.
pub(in super::super) fn common_divisor(entries: impl Iterator<Item = (usize, f64)>, integer: &[bool]) -> f64 {
    let mut divisor = 0.0;
    for (j, value) in entries.filter(|entry| entry.1 != 0.0) {
        if !integer[j] || value.fract() != 0.0 {
            return 0.0;
        }
        let mut rest = if divisor == 1.0 { 0.0 } else { value.abs() };
        while rest != 0.0 {
            (divisor, rest) = (rest, divisor % rest);
        }
    }
    divisor
}

/// The test alone, for a search that has no presolve. Past 1e12, a side may have lost a unit to rounding.
pub(in super::super) fn has_indivisible_row(program: &Program) -> bool {
    program.blocks().filter(|block| block.0 == Cone::Zero(1)).any(|(_, rows)| {
        let side = program.constants[rows.start].abs();
        let divisor = common_divisor(program.entries(rows.start), &program.integer);
        side < 1e12 && (side % divisor).min(divisor - side % divisor) > 0.01
    })
}

/// The whole number that this is, but for the rounding of its last digits.
fn whole(number: f64) -> Option<f64> {
    Some(number.round()).filter(|whole| (number - whole).abs() <= 0.1 * ROUNDING * whole.abs() && whole.abs() < 1e9)
}

impl Table<'_> {
    pub(super) fn divide(&mut self, row: &mut Row) -> Step {
        let mut continuous = row.entries.iter().filter(|entry| !self.integer[entry.0]);
        match (continuous.next(), continuous.next()) {
            (None, _) => self.round(row),
            (Some(&(j, own)), None) if row.is_equality && row.blur == 0.0 => {
                let numbers = row.entries.iter().map(|entry| entry.1).chain([row.constant]);
                let [lower, upper] = self.bounds[j];
                let ends = [(lower - NEARLY_WHOLE).ceil() + 0.0, (upper + NEARLY_WHOLE).floor()];
                if numbers.into_iter().all(|number| whole(number / own).is_some()) && ends[0] <= ends[1] {
                    (self.integer[j], self.bounds[j], self.changes) = (true, ends, self.changes + 1);
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Makes the coefficients whole and coprime, if they are multiples of the least one or decimals of up to three places.
    fn round(&mut self, row: &mut Row) -> Step {
        let least = row.entries.iter().fold(f64::INFINITY, |least, entry| entry.1.abs().min(least));
        let fits = |scale: &f64| row.entries.iter().all(|entry| whole(entry.1 * scale).is_some());
        let Some(scale) = [1.0, least.recip(), 1e3].into_iter().find(fits) else { return Ok(()) };
        let scaled = |value: f64| (value * scale).round();
        let divisor = common_divisor(row.entries.iter().map(|&(j, value)| (j, scaled(value))), &self.integer);
        // What the last digits of the coefficients can add up to.
        let reach = |&(j, value): &(usize, f64)| match scale.mul_add(value, -scaled(value)) {
            0.0 => 0.0,
            error => error.abs() * self.bounds[j][0].abs().max(self.bounds[j][1].abs()).min(1e9),
        };
        let side = row.constant * scale / divisor;
        let doubt = (row.blur * scale + row.entries.iter().map(reach).sum::<f64>()) / divisor + ROUNDING * side.abs();
        if doubt >= 0.01 || doubt.is_nan() {
            return Ok(());
        }
        let excused = (PROPAGATED * (side.abs() + row.folded * scale / divisor)).min(0.1);
        let room = if row.is_equality { excused.max(NEARLY_WHOLE) } else { excused };
        let constant = (side + doubt + room).floor();
        if row.is_equality && side - constant > doubt + room {
            return Err(Empty);
        }
        row.entries.iter_mut().for_each(|entry| entry.1 = scaled(entry.1) / divisor);
        (row.constant, row.blur, row.folded) = (constant + 0.0, 0.0, 0.0);
        Ok(())
    }
}
