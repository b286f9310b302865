//! Gaussian elimination of sparse columns. Each pivot is large in its column and has the least product of the other
//! entries in its row and column (Markowitz, 1957; Suhl and Suhl, Computing Sparse LU Factorizations for Large-scale
//! Linear Programming Bases, 1990). What is left once it has filled in is eliminated as a dense matrix.
//!
//! There may be any number of columns. Those that depend on others get no pivot.

use super::storage::Lines;
use crate::solve::vector::{add_scaled, largest, vectorized};

/// A pivot is at least this share of its column.
const THRESHOLD: f64 = 0.1;
/// A column with no larger entry left depends on the others.
const SINGULAR: f64 = 1e-10;
/// How many lines are looked at for one pivot.
const SEARCHED: usize = 4;
const NONE: u32 = u32::MAX;

/// The work space of an elimination, and its result.
#[derive(Debug, Default)]
pub(super) struct Elimination {
    /// The matrix, which is used up.
    pub columns: Lines,
    /// The row, column and value of each pivot in turn.
    pub pivots: Vec<(u32, u32, f64)>,
    /// For each pivot's row: the multiples of it that are taken from later rows, and its entries in later columns.
    pub lower: Lines,
    pub upper: Lines,
    pub work: usize,
    /// Where the active rows have entries. The values are not kept up.
    rows: Lines,
    /// The active columns and rows, by their lengths.
    waiting: [Buckets; 2],
    multiples: Vec<f64>,
    seen: Vec<u32>,
    entries: usize,
}

/// Doubly linked lists of lines, one for each length.
#[derive(Debug, Default)]
struct Buckets {
    first: Vec<u32>,
    /// The next line, the one before, and the length that it is filed under.
    links: Vec<[u32; 3]>,
    count: usize,
}

impl Buckets {
    fn reset(&mut self, lines: usize, longest: usize) {
        self.first.clear();
        self.first.resize(longest + 2, NONE);
        self.links.clear();
        self.links.resize(lines, [NONE; 3]);
        self.count = 0;
    }

    /// Files the line under a new length, or nowhere if that is zero.
    #[inline]
    fn file(&mut self, line: usize, length: usize) {
        let [next, before, old] = self.links[line];
        if old != NONE {
            *(if before == NONE { &mut self.first[old as usize] } else { &mut self.links[before as usize][0] }) = next;
            self.links.get_mut(next as usize).into_iter().for_each(|links| links[1] = before);
            (self.links[line][2], self.count) = (NONE, self.count - 1);
        }
        if length > 0 {
            let next = std::mem::replace(&mut self.first[length], line as u32);
            self.links.get_mut(next as usize).into_iter().for_each(|links| links[1] = line as u32);
            (self.links[line], self.count) = ([next, NONE, length as u32], self.count + 1);
        }
    }

    fn lines(&self, length: usize) -> impl Iterator<Item = usize> {
        let line = |line: u32| (line != NONE).then_some(line as usize);
        std::iter::successors(self.first.get(length).copied().and_then(line), move |&at| line(self.links[at][0]))
    }

    fn all(&self) -> Vec<usize> {
        (0..self.links.len()).filter(|&line| self.links[line][2] != NONE).collect()
    }
}

impl Elimination {
    /// Eliminates `columns`, which have this many rows.
    pub fn run(&mut self, height: usize) {
        let width = self.columns.count();
        self.rows.transpose(&self.columns, height, 2);
        self.entries = self.columns.size();
        self.work = 12 * self.entries + 10 * height;
        [&mut self.lower, &mut self.upper].into_iter().for_each(|lines| lines.reset(std::iter::repeat_n(0, height)));
        self.pivots.clear();
        self.multiples.resize(height, 0.0);
        self.seen.clear();
        self.seen.resize(height, NONE);
        for (buckets, lines) in self.waiting.iter_mut().zip([&self.columns, &self.rows]) {
            buckets.reset(lines.count(), height.max(width));
            (0..lines.count()).for_each(|line| buckets.file(line, lines.length(line)));
        }
        while self.waiting[0].count > 0 {
            let area = self.waiting[0].count * self.waiting[1].count;
            let has_singleton = self.waiting.iter().any(|buckets| buckets.first[1] != NONE);
            if area > 64 && 3 * self.entries > area && !has_singleton {
                return self.finish_densely();
            }
            match self.search() {
                Ok((row, column)) => self.eliminate(row, column),
                Err(column) => self.discard(column),
            }
        }
    }

    /// The next pivot, or a column that has none.
    fn search(&self) -> Result<(usize, usize), usize> {
        let (mut best, mut least, mut searched) = ((0, 0), usize::MAX, 0);
        for length in 1.. {
            for column in self.waiting[0].lines(length) {
                let most = largest(self.columns.line(column).1);
                if most < SINGULAR || !most.is_finite() {
                    return Err(column);
                }
                for (row, _) in self.columns.entries(column).filter(|entry| entry.1.abs() >= THRESHOLD * most) {
                    let fill = (length - 1) * (self.rows.length(row) - 1);
                    (best, least) = if fill < least { ((row, column), fill) } else { (best, least) };
                }
                searched += 1;
                if searched >= SEARCHED || least <= (length - 1) * (length - 1) {
                    return Ok(best);
                }
            }
            for row in self.waiting[1].lines(length) {
                for (column, _) in self.rows.entries(row) {
                    let fill = (length - 1) * (self.columns.length(column) - 1);
                    if fill < least {
                        let own = self.columns.entries(column).find(|entry| entry.0 == row).map_or(0.0, |own| own.1);
                        // A row with one entry changes no other, so its pivot cannot make them grow.
                        let share = if length == 1 { 1e-3 * THRESHOLD } else { THRESHOLD };
                        if own.abs() >= SINGULAR.max(share * largest(self.columns.line(column).1)) {
                            (best, least) = ((row, column), fill);
                        }
                    }
                }
                searched += 1;
                if least < usize::MAX && (searched >= SEARCHED || least <= length * (length - 1)) {
                    return Ok(best);
                }
            }
            if least <= length * length {
                break;
            }
        }
        Ok(best)
    }

    /// Takes a column out of the active matrix.
    fn discard(&mut self, column: usize) {
        for (row, _) in self.columns.entries(column) {
            self.rows.take(row, column);
            self.waiting[1].file(row, self.rows.length(row));
        }
        self.entries -= self.columns.length(column);
        self.columns.empty(column);
        self.waiting[0].file(column, 0);
    }

    fn eliminate(&mut self, row: usize, column: usize) {
        let pivot = self.columns.take(column, row);
        self.rows.take(row, column);
        self.pivots.push((row as u32, column as u32, pivot));
        self.lower.set(row, self.columns.entries(column).map(|(other, value)| (other, value / pivot)));
        self.discard(column);
        let Self { columns, rows, lower, upper, waiting, multiples, seen, .. } = self;
        upper.set(row, rows.entries(row).map(|(other, _)| (other, columns.take(other, row))));
        self.entries -= 1 + rows.length(row);
        rows.empty(row);
        waiting[1].file(row, 0);
        lower.entries(row).for_each(|(other, multiple)| (multiples[other], seen[other]) = (multiple, NONE));
        for (later, factor) in upper.entries(row) {
            if lower.length(row) > 0 {
                let (index, values) = columns.line_mut(later);
                for (&other, value) in index.iter().zip(values) {
                    *value -= factor * multiples[other as usize];
                    seen[other as usize] = later as u32;
                }
                self.work += 3 * (index.len() + lower.length(row));
                for (other, multiple) in lower.entries(row).filter(|entry| seen[entry.0] != later as u32) {
                    columns.push(later, other, -factor * multiple);
                    rows.push(other, later, 0.0);
                    self.entries += 1;
                }
            }
            waiting[0].file(later, columns.length(later));
        }
        for (other, _) in lower.entries(row) {
            multiples[other] = 0.0;
            waiting[1].file(other, rows.length(other));
        }
        self.work += 60;
    }

    /// With the largest pivot of each column, the shortest column first.
    fn finish_densely(&mut self) {
        let [mut columns, mut rows] = [0, 1].map(|side| self.waiting[side].all());
        columns.sort_by_key(|&column| self.columns.length(column));
        let (height, mut done) = (rows.len(), 0);
        rows.iter().enumerate().for_each(|(at, &row)| self.seen[row] = at as u32);
        let mut matrix = vec![0.0; height * columns.len()];
        for (line, &column) in matrix.chunks_exact_mut(height).zip(&columns) {
            self.columns.entries(column).for_each(|(row, value)| line[self.seen[row] as usize] = value);
        }
        for (at, &column) in columns.iter().enumerate() {
            let (own, later) = matrix[at * height..].split_at_mut(height);
            let most = largest(&own[done..]);
            let found = (done..height).find(|&row| own[row].abs() == most);
            let Some(found) = found.filter(|_| most >= SINGULAR && most.is_finite()) else { continue };
            rows.swap(done, found);
            own.swap(done, found);
            let (row, pivot) = (rows[done], own[done]);
            own[done + 1..].iter_mut().for_each(|value| *value /= pivot);
            subtract_multiples(later, height, [done, found], &own[done + 1..]);
            let is_felt = |entry: &(usize, f64)| entry.1.abs() > 1e-16;
            let below = rows.iter().copied().zip(own.iter().copied()).skip(done + 1);
            self.lower.set(row, below.filter(is_felt));
            let right = columns[at + 1..].iter().copied().zip(later.chunks_exact(height).map(|line| line[done]));
            self.upper.set(row, right.filter(is_felt));
            self.pivots.push((row as u32, column as u32, pivot));
            done += 1;
            self.work += (columns.len() - at) * (10 + (height - done) / 4);
        }
    }
}

vectorized! {
    /// Swaps two rows of each column, and takes multiples of the first from those below it.
    fn subtract_multiples(columns: &mut [f64], height: usize, rows: [usize; 2], multiples: &[f64]) {
        for column in columns.chunks_exact_mut(height) {
            column.swap(rows[0], rows[1]);
            let factor = column[rows[0]];
            if factor != 0.0 {
                add_scaled(&mut column[rows[0] + 1..], -factor, multiples);
            }
        }
    }
}
