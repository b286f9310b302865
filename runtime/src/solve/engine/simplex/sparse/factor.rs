//! The basis as `L R U`: a triangular factorization, and one row operation for each column that was replaced since
//! (Forrest and Tomlin, Updated Triangular Factors of the Basis to Maintain Sparsity, 1972).
//!
//! Each basic column is numbered by the row of its pivot, so one index serves for both.

use std::sync::Arc;

use super::markowitz::Elimination;
use super::storage::{Indexed, Lines};

/// Smaller entries of a solution are rounding, given a right side of about one.
const DROPPED: f64 = 1e-14;

/// The order of a triangular matrix's pivots.
#[derive(Clone, Debug, Default)]
struct Order {
    /// A pivot that has moved to the end leaves the vectors' spare entry in its place.
    rows: Vec<u32>,
    ranks: Vec<u32>,
}

#[derive(Clone, Debug, Default)]
struct Lower {
    order: Order,
    columns: Lines,
    rows: Lines,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Factor {
    lower: Arc<Lower>,
    order: Order,
    columns: Lines,
    rows: Lines,
    /// The reciprocals of the diagonal of `U`.
    reciprocals: Vec<f64>,
    /// Each update takes multiples of other rows from its own.
    updated: Vec<u32>,
    multiples: Lines,
    /// A bit for each pivot that a solve has yet to visit.
    marks: Vec<u64>,
    /// The entering column before `U`, and the leaving row after it.
    spike: Vec<(u32, f64)>,
    leaving: Vec<(u32, f64)>,
    /// The work of the factorization, and that which the updates have added to the solves since.
    price: usize,
    burden: usize,
}

/// One kind of solve, with the share of nonzeros that it tends to give.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Habit(f32);

impl Habit {
    pub const DENSE: Self = Self(1.0);

    fn is_dense(self) -> bool {
        self.0 > 0.15
    }

    fn learn(&mut self, vector: &Indexed) {
        self.0 = 0.9 * self.0 + 0.1 * vector.index.len() as f32 / vector.values.len() as f32;
    }
}

impl Factor {
    /// Takes over the elimination of `columns` without their entries in the `slack` rows, whose unit columns come first.
    /// The other rows that have no pivot get unit columns too.
    pub fn load<C: Iterator<Item = (usize, f64)>>(
        &mut self,
        done: &mut Elimination,
        slack: &[usize],
        columns: impl Iterator<Item = C>,
    ) {
        let (height, mut numbers) = (done.lower.count(), vec![usize::MAX; done.columns.count()]);
        self.reciprocals.clear();
        self.reciprocals.resize(height, 0.0);
        slack.iter().for_each(|&row| self.reciprocals[row] = 1.0);
        for &(row, column, pivot) in &done.pivots {
            (numbers[column as usize], self.reciprocals[row as usize]) = (row as usize, pivot.recip());
        }
        let Order { rows: order, ranks } = &mut self.order;
        order.clear();
        order.extend(slack.iter().map(|&row| row as u32).chain(done.pivots.iter().map(|pivot| pivot.0)));
        for (row, reciprocal) in self.reciprocals.iter_mut().enumerate().filter(|pair| *pair.1 == 0.0) {
            order.push(row as u32);
            *reciprocal = 1.0;
        }
        ranks.resize(height, 0);
        order.iter().enumerate().for_each(|(rank, &row)| ranks[row as usize] = rank as u32);
        self.rows.transpose(&done.upper, numbers.len(), 0);
        self.columns.reset(std::iter::repeat_n(0, height));
        for (at, column) in columns.enumerate().filter(|pair| numbers[pair.0] != usize::MAX) {
            let above = column.filter(|entry| (ranks[entry.0] as usize) < slack.len());
            self.columns.set(numbers[at], above.chain(self.rows.entries(at).filter(|entry| entry.1 != 0.0)));
        }
        self.rows.transpose(&self.columns, height, 2);
        if Arc::get_mut(&mut self.lower).is_none() {
            self.lower = Arc::default();
        }
        let lower = Arc::make_mut(&mut self.lower);
        lower.order.clone_from(&self.order);
        std::mem::swap(&mut lower.columns, &mut done.lower);
        lower.rows.transpose(&lower.columns, height, 0);
        self.updated.clear();
        self.multiples.reset(std::iter::empty());
        (self.price, self.burden) = (done.work + 10 * (self.columns.size() + lower.columns.size() + height), 0);
    }

    /// The work that the last factorization took.
    pub fn price(&self) -> usize {
        self.price
    }

    pub fn updates(&self) -> usize {
        self.updated.len()
    }

    /// Whether the updates have cost more than a new factorization would.
    pub fn is_worn(&self) -> bool {
        self.updates() >= 400 || (self.updates() >= 30 && self.burden > 2 * self.price)
    }

    pub fn bytes(&self) -> usize {
        12 * (self.rows.size() + self.columns.size() + self.multiples.size()) + 40 * self.reciprocals.len()
    }

    /// Solves `B x = vector` in place, and returns the work. An entering column is remembered for [`Self::update`].
    pub fn solve(&mut self, vector: &mut Indexed, habit: &mut Habit, is_entering: bool) -> usize {
        let (marks, mut work) = (&mut self.marks, self.multiples.size());
        if self.lower.columns.size() > 0 {
            work += sweep::<true, false>(&self.lower.columns, &self.lower.order, &[], vector, marks, *habit);
        }
        for (at, &row) in self.updated.iter().enumerate() {
            let sum = self.multiples.dot(at, &vector.values);
            if sum != 0.0 {
                vector.add(row as usize, -sum);
            }
        }
        if is_entering {
            remember(vector, &mut self.spike);
        }
        work += sweep::<false, true>(&self.columns, &self.order, &self.reciprocals, vector, marks, *habit);
        habit.learn(vector);
        self.burden += self.multiples.size() + 4 * self.updated.len();
        work + 4 * self.updated.len()
    }

    /// Solves `B'y = vector` in place, and returns the work. A leaving row is remembered for [`Self::update`].
    pub fn solve_transposed(&mut self, vector: &mut Indexed, habit: &mut Habit, is_leaving: bool) -> usize {
        let marks = &mut self.marks;
        let mut work = sweep::<true, true>(&self.rows, &self.order, &self.reciprocals, vector, marks, *habit);
        if is_leaving {
            remember(vector, &mut self.leaving);
        }
        for (at, &row) in self.updated.iter().enumerate().rev() {
            let value = vector.values[row as usize];
            if value.abs() > DROPPED {
                self.multiples.entries(at).for_each(|(other, multiple)| vector.add(other, -multiple * value));
                work += self.multiples.length(at);
            }
        }
        work += sweep::<false, false>(&self.lower.rows, &self.lower.order, &[], vector, marks, *habit);
        habit.learn(vector);
        work + self.updated.len()
    }

    /// Replaces the column of this row by the entering one, whose entry there was `pivot` after solving.
    pub fn update(&mut self, row: usize, pivot: f64) {
        let Self { rows, columns, order, .. } = self;
        rows.entries(row).for_each(|(column, _)| _ = columns.take(column, row));
        columns.entries(row).for_each(|(other, _)| _ = rows.take(other, row));
        rows.empty(row);
        let others = |&(other, value): &(u32, f64)| (other as usize != row).then_some((other as usize, value));
        columns.set(row, self.spike.iter().filter_map(others));
        columns.entries(row).for_each(|(other, value)| rows.push(other, row, value));
        let diagonal = self.reciprocals[row].recip();
        let multiples = self.leaving.iter().filter_map(others).map(|(other, value)| (other, -diagonal * value));
        self.multiples.set(self.updated.len(), multiples);
        self.updated.push(row as u32);
        self.reciprocals[row] /= pivot;
        order.rows[order.ranks[row] as usize] = order.ranks.len() as u32;
        order.ranks[row] = order.rows.len() as u32;
        order.rows.push(row as u32);
        self.burden += self.spike.len() * self.updated.len();
    }
}

fn remember(vector: &Indexed, copy: &mut Vec<(u32, f64)>) {
    copy.clear();
    copy.extend(vector.entries().filter(|entry| entry.1.abs() > DROPPED).map(|(at, value)| (at as u32, value)));
}

/// A triangular solve, which visits the pivots in their order or against it, and returns its work. For a sparse
/// result it visits only those that it has reached, and finds the next among their bits.
#[inline]
fn sweep<const FORWARD: bool, const DIVIDES: bool>(
    lines: &Lines,
    order: &Order,
    reciprocals: &[f64],
    vector: &mut Indexed,
    marks: &mut Vec<u64>,
    habit: Habit,
) -> usize {
    let (Indexed { values, index }, mut work) = (vector, 0);
    let values = values.as_mut_slice();
    let settle = |row: usize, values: &mut [f64]| {
        let value = if DIVIDES { values[row] * reciprocals[row] } else { values[row] };
        values[row] = if value.abs() > DROPPED { value } else { 0.0 };
        values[row]
    };
    if habit.is_dense() || 4 * index.len() > values.len() {
        index.clear();
        let visit = |&row: &u32| {
            if values[row as usize] != 0.0 {
                let value = settle(row as usize, values);
                if value != 0.0 {
                    index.push(row);
                    lines.entries(row as usize).for_each(|(other, entry)| values[other] -= value * entry);
                    work += lines.length(row as usize) + 6;
                }
            }
        };
        if FORWARD {
            order.rows.iter().for_each(visit)
        } else {
            order.rows.iter().rev().for_each(visit)
        }
        return work + order.rows.len();
    }
    marks.resize(order.rows.len().div_ceil(64), 0);
    let mark = |marks: &mut [u64], row: usize| marks[order.ranks[row] as usize / 64] |= 1 << (order.ranks[row] % 64);
    index.drain(..).for_each(|row| mark(marks, row as usize));
    for step in 0..marks.len() {
        let word = if FORWARD { step } else { marks.len() - 1 - step };
        while marks[word] != 0 {
            let bit = if FORWARD { marks[word].trailing_zeros() } else { 63 - marks[word].leading_zeros() };
            marks[word] &= !(1 << bit);
            let row = order.rows[64 * word + bit as usize] as usize;
            let value = settle(row, values);
            if value != 0.0 {
                index.push(row as u32);
                for (other, entry) in lines.entries(row) {
                    values[other] -= value * entry;
                    mark(marks, other);
                }
                work += 2 * lines.length(row) + 10;
            }
        }
    }
    work + marks.len()
}
