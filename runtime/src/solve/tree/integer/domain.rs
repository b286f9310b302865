//! The bounds of a node, and what the rows imply for them (Savelsbergh, Preprocessing and Probing Techniques for Mixed
//! Integer Programming Problems, 1994).
//!
//! Let `s` be the most that `a . x + c` can be within the bounds. The row `a . x + c >= 0` fails if `s < 0`, and
//! otherwise keeps each variable within `s / |a_j|` of the bound that gave `s`. Rounding is always charged outwards.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::solve::{Cone, Program};
use crate::tolerance::{NEARLY_WHOLE, PROPAGATED, summing};

/// A continuous variable's range is narrowed only by at least this share.
const WORTHWHILE: f64 = 0.05;
/// A missing bound is not replaced by one beyond this, which would only upset the scaling.
const REMOTE: f64 = 1e9;

/// Rows can halve each other's ranges down to where numbers lose their digits. Smaller terms than this prove nothing.
const VANISHING: f64 = 1e-40;

/// The linear rows as inequalities, an equality giving two.
struct Sides {
    rows: Program,
    /// For each variable, the rows whose most rests on its lower bound, and on its upper bound.
    readers: Vec<[Vec<(u32, f64)>; 2]>,
    /// A row with a slack of this much narrows nothing.
    widest: Vec<f64>,
    integer: Vec<bool>,
}

/// A variable with its lower and upper bound.
pub(super) type Range = (usize, [f64; 2]);

#[derive(Clone)]
pub(super) struct Domain {
    sides: Arc<Sides>,
    pub bounds: Vec<[f64; 2]>,
    /// Each row's most without its infinite terms, and their number. They drift, and only say when to look at the row.
    slacks: Vec<(f64, u32)>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// The bounds from before each change.
    trail: Vec<Range>,
    touched: Vec<usize>,
    is_touched: Vec<bool>,
    is_empty: bool,
    pub work: u64,
}

impl Domain {
    /// With every row waiting to be propagated.
    pub fn new(program: &Program) -> Self {
        let (count, mut rows) = (program.variables(), Program::default());
        let bounds: Vec<[f64; 2]> = (0..count).map(|j| [program.lower[j], program.upper[j]]).collect();
        for (cone, row) in program.blocks().filter(|block| block.0.is_linear()).map(|(cone, rows)| (cone, rows.start)) {
            for sign in [1.0, -1.0].into_iter().take(if cone == Cone::Zero(1) { 2 } else { 1 }) {
                rows.push_sum(program, &[(row, sign)]);
            }
        }
        let (mut readers, mut widest) = (vec![[Vec::new(), Vec::new()]; count], vec![0.0_f64; rows.rows()]);
        for (row, widest) in widest.iter_mut().enumerate() {
            for (j, value) in rows.entries(row) {
                readers[j][usize::from(value > 0.0)].push((row as u32, value));
                *widest = widest.max(value.abs() * (bounds[j][1] - bounds[j][0]));
            }
        }
        Self {
            slacks: vec![(0.0, 0); rows.rows()],
            queue: (0..rows.rows() as u32).collect(),
            is_queued: vec![true; rows.rows()],
            sides: Arc::new(Sides { rows, readers, widest, integer: program.integer.clone() }),
            bounds,
            trail: Vec::new(),
            touched: Vec::new(),
            is_touched: vec![false; count],
            is_empty: false,
            work: 0,
        }
    }

    pub fn is_fixed(&self, j: usize) -> bool {
        self.bounds[j][0] >= self.bounds[j][1]
    }

    pub fn is_binary(&self, j: usize) -> bool {
        self.sides.integer[j] && self.bounds[j] == [0.0, 1.0]
    }

    pub fn nearest(&self, j: usize, value: f64) -> f64 {
        value.max(self.bounds[j][0]).min(self.bounds[j][1])
    }

    /// A state to come back to. Nothing may be waiting to be propagated.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// The variables that have changed since the mark, each once, with their bounds now.
    pub fn changes(&self, mark: usize) -> Vec<Range> {
        let mut changed: Vec<usize> = self.trail[mark..].iter().map(|change| change.0).collect();
        changed.sort_unstable();
        changed.dedup();
        changed.into_iter().map(|j| (j, self.bounds[j])).collect()
    }

    pub fn undo(&mut self, mark: usize) {
        while self.trail.len() > mark {
            self.trail.pop().into_iter().for_each(|(j, ends)| self.set(j, ends, false));
        }
        self.queue.drain(..).for_each(|row| self.is_queued[row as usize] = false);
        self.is_empty = false;
    }

    /// Makes the present bounds those of the mark 0.
    pub fn commit(&mut self) {
        self.trail.clear();
    }

    /// The variables whose bounds have changed since this was last asked.
    pub fn take_touched(&mut self) -> Vec<usize> {
        self.touched.iter().for_each(|&j| self.is_touched[j] = false);
        std::mem::take(&mut self.touched)
    }

    /// Keeps only the values within `ends`.
    pub fn narrow(&mut self, j: usize, ends: [f64; 2]) {
        let old = self.bounds[j];
        let new = [old[0].max(ends[0]), old[1].min(ends[1])];
        if new != old && new[0] > new[1] {
            self.is_empty = true;
        } else if new != old {
            self.trail.push((j, old));
            self.set(j, new, true);
        }
    }

    /// Narrows one range and propagates that. If nothing is left, it goes back and says false.
    pub fn attempt(&mut self, j: usize, ends: [f64; 2]) -> bool {
        let mark = self.mark();
        self.narrow(j, ends);
        let holds = self.propagate();
        if !holds {
            self.undo(mark);
        }
        holds
    }

    fn set(&mut self, j: usize, new: [f64; 2], is_narrower: bool) {
        let old = std::mem::replace(&mut self.bounds[j], new);
        self.touched.extend((!std::mem::replace(&mut self.is_touched[j], true)).then_some(j));
        for end in (0..2).filter(|&end| old[end] != new[end]) {
            let finite = |end: f64| if end.is_finite() { end } else { 0.0 };
            let shift = finite(new[end]) - finite(old[end]);
            let more = i32::from(new[end].is_infinite()) - i32::from(old[end].is_infinite());
            for &(row, value) in &self.sides.readers[j][end] {
                let slack = &mut self.slacks[row as usize];
                *slack = (slack.0 + value * shift, slack.1.saturating_add_signed(more));
                let is_telling = slack.1 == 1 || (slack.1 == 0 && slack.0 < self.sides.widest[row as usize]);
                if is_narrower && is_telling && !std::mem::replace(&mut self.is_queued[row as usize], true) {
                    self.queue.push_back(row);
                }
            }
            self.work += 10 + 3 * self.sides.readers[j][end].len() as u64;
        }
    }

    /// Says false if no point is left. It gives up on rows that narrow each other a step at a time.
    pub fn propagate(&mut self) -> bool {
        if !self.queue.is_empty() {
            let sides = self.sides.clone();
            let last_work = self.work + 20_000 + 200 * sides.rows.nonzeros() as u64;
            while let Some(row) = self.queue.pop_front() {
                if !self.is_empty && self.work < last_work {
                    self.examine(&sides, row as usize);
                }
                self.is_queued[row as usize] = false;
            }
        }
        !self.is_empty
    }

    fn examine(&mut self, sides: &Sides, row: usize) {
        let (constant, length) = (sides.rows.constants[row], sides.rows.row(row).0.len());
        let (mut most, mut size, mut infinite, mut widest) = (constant, constant.abs(), 0, 0.0_f64);
        for (j, value) in sides.rows.entries(row) {
            let (term, width) =
                (value * self.bounds[j][usize::from(value > 0.0)], self.bounds[j][1] - self.bounds[j][0]);
            if term.is_finite() {
                (most, size) = (most + term, size + term.abs())
            } else {
                infinite += 1
            }
            widest = if value.abs() * width > widest { value.abs() * width } else { widest };
        }
        (self.slacks[row], self.work) = ((most, infinite), self.work + 10 + 3 * length as u64);
        if size > 0.0 && size < VANISHING {
            return;
        }
        let slack = most + summing(length) * size;
        self.is_empty |= infinite == 0 && slack < -PROPAGATED * size;
        let slack = if infinite == 0 { slack.max(0.0) } else { slack };
        if self.is_empty || infinite > 1 || slack >= widest || slack.is_nan() {
            return;
        }
        for (j, value) in sides.rows.entries(row) {
            // In terms of `sign * x`, whose upper bound gave the most and whose lower bound may rise.
            let (sign, [lower, upper]) = (value.signum(), self.bounds[j]);
            let (low, high) = if value > 0.0 { (lower, upper) } else { (-upper, -lower) };
            if (infinite == 1 && high.is_finite()) || (infinite == 0 && value.abs() * (high - low) <= slack) {
                continue;
            }
            let mut end = if infinite == 1 { 0.0 } else { high } - slack / value.abs();
            let is_better = if sides.integer[j] {
                end = (end - NEARLY_WHOLE).ceil() + 0.0;
                end > low
            } else {
                end - low > WORTHWHILE * if high.is_finite() { high - low } else { 6.0 * end.abs().max(low.abs()) }
            };
            if if low.is_finite() { is_better } else { end.abs() < REMOTE } {
                let end = sign * end.min(high) + 0.0;
                self.narrow(j, if value > 0.0 { [end, upper] } else { [lower, end] });
            }
        }
    }
}
