//! A polyhedron as a row sees it that mentions only some coordinates, such as an early period's row under nested budgets.
//!
//! The short rows of the set tie its columns into cells, such as a deviation and its size. The long rows are the budgets. A cell
//! that draws on all its budgets in the same proportions has one point that leaves the most room in each. Where no coordinate
//! of the cell is mentioned it can rest there, and needs no multipliers.

use indexmap::IndexMap;

use super::Groups;
use crate::solve::{self, Cone, Control, Program};

/// The most entries of a short row.
const SHORT: usize = 2;
/// A set with fewer columns is priced whole.
const FEWEST: usize = 16;

pub(super) struct Resting {
    /// For each column, its cell, and its value at rest if the cell can rest.
    columns: Vec<(usize, Option<f64>)>,
}

impl Resting {
    /// `None` for a set that is small or curved, or has no cell that can rest.
    pub fn new(set: &Program) -> Option<Self> {
        (set.variables() >= FEWEST && set.is_linear() && !set.has_integers()).then_some(())?;
        let rows = set.blocks().map(|(cone, rows)| (rows.start, matches!(cone, Cone::Zero(_))));
        let (short, long): (Vec<_>, Vec<_>) = rows.partition(|&(row, _)| set.row(row).0.len() <= SHORT);
        let mut groups = Groups::new();
        short.iter().for_each(|&(row, _)| groups.join(set.entries(row).map(|entry| entry.0)));
        let mut cells = IndexMap::<usize, Cell>::new();
        let mut places = Vec::new();
        for column in 0..set.variables() {
            let entry = cells.entry(groups.find(column));
            places.push((entry.index(), entry.or_default().program.add_variable(set.lower[column], set.upper[column])));
        }
        for (row, is_equality) in short {
            let Some((first, _)) = set.entries(row).next() else { continue };
            let own = &mut cells[places[first].0].program;
            own.push_row(set.entries(row).map(|(column, value)| (places[column].1, value)), set.constants[row]);
            own.push_cone(if is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) });
        }
        for (row, is_equality) in long {
            let mut parts = IndexMap::<usize, Vec<(usize, f64)>>::new();
            set.entries(row).for_each(|(at, value)| parts.entry(places[at].0).or_default().push((places[at].1, value)));
            parts.into_iter().for_each(|(cell, part)| cells[cell].draw(part, is_equality));
        }
        let points: Vec<Option<Vec<f64>>> = cells.into_values().map(Cell::rest).collect();
        let columns = places.into_iter().map(|(cell, at)| (cell, points[cell].as_ref().map(|point| point[at])));
        points.iter().any(Option::is_some).then(|| Self { columns: columns.collect() })
    }

    /// The set with the other cells at rest. It has the same columns, and those at rest are in no row.
    pub fn beside(&self, set: &Program, mentioned: impl Iterator<Item = usize>) -> Option<Program> {
        let mut is_awake = vec![false; self.columns.len()];
        mentioned.for_each(|column| is_awake[self.columns[column].0] = true);
        let rest = |column: usize| self.columns[column].1.filter(|_| !is_awake[self.columns[column].0]);
        (0..set.variables()).find_map(rest)?;
        // Of the rows that have become alike, the tightest counts.
        let mut rows = IndexMap::<(Vec<(usize, u64)>, Option<usize>), f64>::new();
        for (cone, row) in set.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let awake = set.entries(row).filter(|entry| rest(entry.0).is_none());
            let constant = set.constants[row] + set.entries(row).filter_map(|(j, a)| Some(a * rest(j)?)).sum::<f64>();
            let key = (Vec::from_iter(awake.map(|(j, a)| (j, a.to_bits()))), (cone == Cone::Zero(1)).then_some(row));
            if !key.0.is_empty() {
                rows.entry(key).and_modify(|known| *known = known.min(constant)).or_insert(constant);
            }
        }
        let mut program = set.without_rows();
        for ((entries, equality), constant) in rows {
            program.push_row(entries.into_iter().map(|(column, bits)| (column, f64::from_bits(bits))), constant);
            program.push_cone(if equality.is_some() { Cone::Zero(1) } else { Cone::Nonnegative(1) });
        }
        Some(program)
    }
}

#[derive(Default)]
struct Cell {
    /// Its bounds and short rows.
    program: Program,
    /// What it adds to a budget's room, scaled to start with 1 or -1.
    room: Vec<(usize, f64)>,
    is_torn: bool,
}

impl Cell {
    fn draw(&mut self, mut part: Vec<(usize, f64)>, is_equality: bool) {
        let size = part[0].1.abs();
        part.iter_mut().for_each(|entry| entry.1 /= size);
        self.is_torn |= is_equality || !(self.room.is_empty() || self.room == part);
        self.room = part;
    }

    fn rest(mut self) -> Option<Vec<f64>> {
        (!self.is_torn).then_some(())?;
        self.room.iter().for_each(|&(at, value)| self.program.cost[at] = -value);
        let outcome = solve::solve(&self.program, &Control::of_pass().with_backend(crate::Backend::Simplex)).ok()?;
        // Duals come only with a point that is proven to be the best.
        outcome.into_point().filter(|point| point.duals.is_some()).map(|point| point.x)
    }
}
