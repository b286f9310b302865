//! Presolve of a mixed-integer linear program (Achterberg, Bixby, Gu, Rothberg and Weninger, Presolve Reductions in Mixed
//! Integer Programming, 2020).
//!
//! Some optimal point always survives, and a point of the result lifts to one of the same objective. Rounding errs
//! towards keeping more points, which the judge then refuses. It gives no duals, so continuous programs do not use it.

mod bounds;
mod divisibility;
mod duality;
mod lift;
mod parallel;
mod probing;
mod substitution;
#[cfg(test)]
mod tests;
mod tightening;

pub(super) use divisibility::{common_divisor, has_indivisible_row};
pub(super) use lift::Lift;
pub(super) use tightening::tighten;

use super::implications::Implications;
use super::inequality::Inequality;
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{EQUAL, PROPAGATED, ROUNDING};

/// That there is no point.
#[derive(Debug)]
pub(super) struct Empty;
type Step = Result<(), Empty>;

pub(super) struct Reduced {
    pub program: Program,
    pub lift: Lift,
    pub implications: Implications,
}

/// `pinned` marks the variables that unseen rows also hold. Probing may do this much work.
pub(super) fn presolve(program: &Program, pinned: &[bool], effort: u64, control: &Control) -> Result<Reduced, Empty> {
    let mut table = Table::new(program, pinned)?;
    table.reduce(control)?;
    let probed = table.probe(effort, control)?;
    table.reduce(control)?;
    let (program, lift) = table.finish();
    let renumbered = probed
        .into_iter()
        .filter_map(|(literal, (j, ends))| Some((2 * lift.place(literal / 2)? + literal % 2, (lift.place(j)?, ends))));
    Ok(Reduced { implications: Implications::new(&program, renumbered), program, lift })
}

/// `entries . x + constant >= 0`, or `== 0`. A row that is gone is empty.
#[derive(Clone, Default)]
struct Row {
    entries: Vec<(usize, f64)>,
    constant: f64,
    /// How far the constant may be off, through the rounding of what was moved into it.
    blur: f64,
    /// The magnitudes that were moved into it inexactly. The gate judges the stated row beside those too.
    folded: f64,
    is_equality: bool,
}

impl Row {
    fn add_constant(&mut self, factor: f64, value: f64) {
        let (term, sum) = (factor * value, self.constant + factor * value);
        let is_whole = |number: f64| number.fract() == 0.0 && number.abs() < 1e15;
        if term != 0.0 && ![factor, value, term, self.constant].into_iter().all(is_whole) {
            self.folded += term.abs() + self.constant.abs();
            self.blur += 0.2 * ROUNDING * (term.abs() + self.constant.abs());
        }
        self.constant = sum;
    }

    /// Each sign by which it is an inequality.
    fn signs(&self) -> &'static [f64] {
        if self.is_equality { &[1.0, -1.0] } else { &[1.0] }
    }
}

/// The program under edit. Its variables keep their numbers to the end.
struct Table<'a> {
    rows: Vec<Row>,
    bounds: Vec<[f64; 2]>,
    /// How far the value of a variable that an equality has fixed may be off.
    haze: Vec<f64>,
    cost: Vec<f64>,
    offset: f64,
    integer: Vec<bool>,
    pinned: &'a [bool],
    /// The variables that were substituted for, in order, each with its value.
    definitions: Vec<(usize, Inequality)>,
    changes: usize,
}

impl<'a> Table<'a> {
    fn new(program: &Program, pinned: &'a [bool]) -> Result<Self, Empty> {
        let row = |(cone, rows): (Cone, std::ops::Range<usize>)| {
            let Inequality { entries, constant } = Inequality::of_row(program, rows.start);
            Row { entries, constant, is_equality: cone == Cone::Zero(1), ..Row::default() }
        };
        let ends = |j: usize| match program.integer[j] {
            true => super::whole_range(program, j),
            false => [program.lower[j].min(program.upper[j]), program.upper[j]],
        };
        let bounds: Vec<[f64; 2]> = (0..program.variables()).map(ends).collect();
        if program.has_crossed_bounds() || bounds.iter().any(|ends| ends[0] > ends[1]) {
            return Err(Empty);
        }
        Ok(Self {
            rows: program.blocks().map(row).collect(),
            haze: vec![0.0; bounds.len()],
            bounds,
            cost: program.cost.clone(),
            offset: program.offset,
            integer: program.integer.clone(),
            pinned,
            definitions: Vec::new(),
            changes: 0,
        })
    }

    fn is_fixed(&self, j: usize) -> bool {
        self.bounds[j][0] == self.bounds[j][1]
    }

    /// Goes through the reductions until they find little more.
    fn reduce(&mut self, control: &Control) -> Step {
        for _ in (0..30).take_while(|_| control.stopped().is_none()) {
            self.changes = 0;
            for at in 0..self.rows.len() {
                let mut row = std::mem::take(&mut self.rows[at]);
                if self.bound_by(&mut row)? {
                    self.tighten(&mut row);
                    self.divide(&mut row)?;
                    self.rows[at] = row;
                }
            }
            self.fix_dominated();
            if 50 * self.changes <= self.rows.len() {
                self.merge_parallel()?;
                self.substitute();
            }
            self.rows.retain(|row| !row.entries.is_empty() || row.constant != 0.0);
            if 2000 * self.changes <= self.rows.len() {
                break;
            }
        }
        Ok(())
    }

    /// Moves the fixed variables into the constant.
    fn fold(&self, row: &mut Row) {
        let mut entries = std::mem::take(&mut row.entries);
        entries.retain(|&(j, value)| {
            if self.is_fixed(j) {
                row.add_constant(value, self.bounds[j][0]);
                row.blur += value.abs() * self.haze[j];
            }
            !self.is_fixed(j)
        });
        row.entries = entries;
        // What is left of a cancellation must not rule out the points that the stated row excuses.
        let is_excused = row.constant.abs() <= PROPAGATED * row.folded;
        if row.constant.abs() <= row.blur || (is_excused && row.is_equality) {
            (row.constant, row.blur) = (0.0, row.blur + row.constant.abs());
        } else if is_excused {
            row.constant = row.constant.max(0.0);
        }
    }

    /// The program in the variables that are left, and the way back.
    fn finish(&self) -> (Program, Lift) {
        let lift = Lift::new(&self.bounds, &self.haze, self.definitions.clone());
        let mut program = Program { offset: self.offset, ..Program::default() };
        for (j, &[lower, upper]) in self.bounds.iter().enumerate() {
            if self.is_fixed(j) {
                program.offset += self.cost[j] * lower - self.cost[j].abs() * self.haze[j];
            } else {
                let place = program.add_variable(lower, upper);
                (program.cost[place], program.integer[place]) = (self.cost[j], self.integer[j]);
            }
        }
        for mut row in self.rows.iter().cloned() {
            self.fold(&mut row);
            let reach = |&(j, value): &(usize, f64)| value.abs() * (self.bounds[j][1] - self.bounds[j][0]).min(1.0);
            let finest = row.entries.iter().map(reach).reduce(f64::min).unwrap_or(0.0);
            let is_sharp = row.blur <= EQUAL * (finest + row.constant.abs());
            let entries = row.entries.iter().filter_map(|&(j, value)| Some((lift.place(j)?, value)));
            if row.is_equality && is_sharp {
                program.add_equality(entries, row.constant);
            } else {
                for sign in row.signs() {
                    let constant = sign * row.constant + row.blur;
                    program.add_nonnegative(entries.clone().map(|(j, value)| (j, sign * value)), constant);
                }
            }
        }
        (program, lift)
    }
}
