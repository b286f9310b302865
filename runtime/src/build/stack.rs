//! Arithmetic on a stack of sparse values.
//!
//! A value is a list of entries, each a term and the position of the element that it is added to, counted row by
//! row. All values share one array, so a sum is its two operands left side by side.

use super::fold::Fold;
use super::index::Block;
use super::{Dimensions, check_count, data_error, shape_error};
use crate::error::Result;
use crate::ir::Term;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub at: usize,
    pub term: Term,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    start: usize,
    dimensions: Dimensions,
    fold: Option<Fold>,
}

/// A value off the stack. Its entries are in order of position, with like terms merged.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub dimensions: Dimensions,
    pub fold: Option<Fold>,
    pub entries: Vec<Entry>,
}

impl Value {
    /// The entries at these positions.
    pub fn run(&self, start: usize, end: usize) -> &[Entry] {
        let from = &self.entries[self.entries.partition_point(|entry| entry.at < start)..];
        &from[..from.partition_point(|entry| entry.at < end)]
    }

    /// The terms of one element. A scalar stands for every element.
    pub fn element(&self, at: usize) -> impl Iterator<Item = Term> {
        let entries = if self.dimensions == Dimensions::Scalar { &self.entries } else { self.run(at, at + 1) };
        entries.iter().map(|entry| entry.term)
    }

    /// The constant of one element.
    pub fn constant(&self, at: usize) -> f64 {
        self.element(at).next().filter(|term| term.monomial.is_one()).map_or(0.0, |term| term.coefficient)
    }
}

/// The dimensions of `left` and `right` taken element by element.
pub(super) fn broadcast(left: Dimensions, right: Dimensions, what: &str) -> Result<Dimensions> {
    match (left, right) {
        (Dimensions::Scalar, other) | (other, Dimensions::Scalar) => Ok(other),
        _ if left.fits(right) => Ok(left),
        _ => Err(shape_error(format!("sizes disagree in {what}: {left} meets {right}"))),
    }
}

#[derive(Debug, Default)]
pub(super) struct Stack {
    entries: Vec<Entry>,
    frames: Vec<Frame>,
    /// Arrays of values that were popped, kept so that popping allocates nothing.
    spare: Vec<Vec<Entry>>,
    offsets: Vec<usize>,
}

impl Stack {
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// The dimensions of the value `below` places under the top.
    pub fn dimensions(&self, below: usize) -> Dimensions {
        self.frames[self.frames.len() - 1 - below].dimensions
    }

    #[inline]
    pub fn fold(&self, below: usize) -> Option<Fold> {
        self.frames[self.frames.len() - 1 - below].fold
    }

    /// Gives the top value a fold.
    #[inline]
    pub fn mark(&mut self, fold: Option<Fold>) {
        if let (Some(_), Some(top)) = (fold, self.frames.last_mut()) {
            top.fold = fold;
        }
    }

    /// Pushes zeros, to which [`put`](Self::put) adds.
    #[inline]
    pub fn open(&mut self, dimensions: Dimensions) {
        self.frames.push(Frame { start: self.entries.len(), dimensions, fold: None });
    }

    #[inline]
    pub fn put(&mut self, at: usize, term: Term) {
        if term.coefficient != 0.0 {
            self.entries.push(Entry { at, term });
        }
    }

    pub fn push(&mut self, value: &Value) {
        self.open(value.dimensions);
        self.mark(value.fold);
        self.entries.extend_from_slice(&value.entries);
    }

    pub fn push_block(&mut self, value: &Value, block: &Block) {
        self.open(block.dimensions);
        let width = value.dimensions.grid().1;
        for (line, row) in block.rows.clone().enumerate() {
            let start = row * width + block.columns.start;
            for entry in value.run(start, start + block.columns.len()) {
                self.put(line * block.columns.len() + entry.at - start, entry.term);
            }
        }
    }

    /// The value `below` places under the top.
    fn value(&mut self, below: usize) -> (&mut Frame, &mut [Entry]) {
        let at = self.frames.len() - 1 - below;
        let (start, end) =
            (self.frames[at].start, self.frames.get(at + 1).map_or(self.entries.len(), |next| next.start));
        (&mut self.frames[at], &mut self.entries[start..end])
    }

    /// The entries of the value `below` places under the top.
    pub fn entries(&mut self, below: usize) -> &mut [Entry] {
        self.value(below).1
    }

    fn pop_frame(&mut self) -> Frame {
        self.frames.pop().expect("every operation follows its operands")
    }

    pub fn pop(&mut self) -> Value {
        let Frame { start, dimensions, fold } = self.pop_frame();
        let mut entries = self.spare.pop().unwrap_or_default();
        let key = |entry: &Entry| (entry.at, entry.term.monomial);
        let popped = &mut self.entries[start..];
        if !popped.is_sorted_by_key(key) {
            popped.sort_by_key(key);
        }
        for like in popped.chunk_by(|a, b| key(a) == key(b)) {
            let (sum, size) = like
                .iter()
                .map(|entry| entry.term.coefficient)
                .fold((0.0, 0.0), |(sum, size), part| (sum + part, size + f64::abs(part)));
            // What cancels to the last bits of its parts is rounding error.
            if f64::abs(sum) > 4.0 * f64::EPSILON * size || !f64::is_finite(sum) {
                entries.push(Entry { at: like[0].at, term: Term::new(sum, like[0].term.monomial) });
            }
        }
        self.entries.truncate(start);
        Value { dimensions, fold, entries }
    }

    pub fn recycle(&mut self, mut value: Value) {
        value.entries.clear();
        self.spare.push(value.entries);
    }

    /// Pops two values for `operation`, which pushes their result.
    pub fn binary(&mut self, operation: impl FnOnce(&mut Self, &Value, &Value) -> Result<()>) -> Result<()> {
        let (right, left) = (self.pop(), self.pop());
        operation(self, &left, &right)?;
        self.recycle(right);
        self.recycle(left);
        Ok(())
    }

    /// How far from the origin an element of a value vanishes, roughly: its largest constant over its least coefficient.
    #[inline]
    pub fn distance(&self, below: usize) -> f64 {
        let at = self.frames.len() - 1 - below;
        let end = self.frames.get(at + 1).map_or(self.entries.len(), |next| next.start);
        let (mut constant, mut coefficient) = (0.0_f64, f64::INFINITY);
        for Entry { term, .. } in &self.entries[self.frames[at].start..end] {
            match term.monomial.is_one() {
                true => constant = constant.max(term.coefficient.abs()),
                false => coefficient = coefficient.min(term.coefficient.abs()),
            }
        }
        constant / coefficient
    }

    pub fn scale(&mut self, factor: f64) {
        self.entries(0).iter_mut().for_each(|entry| entry.term.coefficient *= factor);
    }

    /// Gives the top value other dimensions, and moves each of its elements.
    pub fn rearrange(&mut self, dimensions: Dimensions, position: impl Fn(usize) -> usize) {
        self.rearrange_below(0, dimensions, position);
    }

    pub fn rearrange_below(&mut self, below: usize, dimensions: Dimensions, position: impl Fn(usize) -> usize) {
        let (frame, entries) = self.value(below);
        (frame.dimensions, frame.fold) = (dimensions, None);
        entries.iter_mut().for_each(|entry| entry.at = position(entry.at));
    }

    #[inline]
    pub fn add(&mut self, what: &str) -> Result<()> {
        let fold = self.align(2);
        if self.dimensions(0) == self.dimensions(1) {
            self.pop_frame();
            self.mark(fold);
            return Ok(());
        }
        let dimensions = broadcast(self.dimensions(1), self.dimensions(0), what)?;
        self.binary(|stack, left, right| {
            stack.open(dimensions);
            stack.mark(fold);
            for value in [left, right] {
                if value.dimensions != Dimensions::Scalar {
                    stack.entries.extend_from_slice(&value.entries);
                } else if !value.entries.is_empty() {
                    check_count(dimensions.count().saturating_mul(value.entries.len()), what)?;
                    (0..dimensions.count()).for_each(|at| value.element(0).for_each(|term| stack.put(at, term)));
                }
            }
            Ok(())
        })
    }

    #[inline]
    pub fn multiply(&mut self) -> Result<()> {
        let [left, right] = [2, 1].map(|below| self.frames[self.frames.len() - below]);
        // A product of two single terms is by far the most common.
        if let (Dimensions::Scalar, Dimensions::Scalar) = (left.dimensions, right.dimensions)
            && let [a, b] = &mut self.entries[left.start..]
            && right.start == left.start + 1
        {
            a.term = a.term.times(b.term)?;
            self.entries.pop();
            self.pop_frame();
            return Ok(());
        }
        self.binary(|stack, left, right| match (left.dimensions, right.dimensions) {
            (Dimensions::Scalar, _) | (_, Dimensions::Scalar) => stack.push_hadamard(left, right, "`*`"),
            _ => stack.push_matrix_product(left, right),
        })
    }

    pub fn push_hadamard(&mut self, left: &Value, right: &Value, what: &str) -> Result<()> {
        self.open(broadcast(left.dimensions, right.dimensions, what)?);
        let (many, other) = if left.dimensions == Dimensions::Scalar { (right, left) } else { (left, right) };
        let elements = || {
            many.entries.chunk_by(|a, b| a.at == b.at).map(|element| match other.dimensions {
                Dimensions::Scalar => (element, &other.entries[..]),
                _ => (element, other.run(element[0].at, element[0].at + 1)),
            })
        };
        check_count(elements().map(|(a, b)| a.len() * b.len()).fold(0, usize::saturating_add), "a product")?;
        for (element, factor) in elements() {
            for a in element {
                for b in factor {
                    self.put(a.at, a.term.times(b.term)?);
                }
            }
        }
        Ok(())
    }

    pub fn push_matrix_product(&mut self, left: &Value, right: &Value) -> Result<()> {
        let ((rows, inner), (depth, columns)) = (left.dimensions.grid(), right.dimensions.grid());
        let result = match (left.dimensions, right.dimensions) {
            // An empty list of rows does not know its width.
            (Dimensions::Vector(0) | Dimensions::Matrix(..), Dimensions::Vector(_)) if inner == depth || rows == 0 => {
                Dimensions::Vector(rows)
            }
            (_, Dimensions::Matrix(..)) if inner == depth => Dimensions::Matrix(rows, columns),
            (a, b) => {
                let error = shape_error(format!("sizes disagree in `*`: {a} times {b}"));
                return Err(match (a, b) {
                    (Dimensions::Vector(_), Dimensions::Vector(_)) => {
                        error.note("write `dot(a, b)` or `hadamard(a, b)`")
                    }
                    (Dimensions::Vector(_), _) => error.note("a vector is a column; write `transpose(a) * x`"),
                    _ => error,
                });
            }
        };
        self.open(result);
        check_count(depth, "a factor")?;
        // The entries of the right factor's row k are those from offsets[k] to offsets[k + 1].
        let mut offsets = std::mem::take(&mut self.offsets);
        offsets.clear();
        offsets.resize(depth + 1, 0);
        right.entries.iter().for_each(|entry| offsets[entry.at / columns + 1] += 1);
        (0..depth).for_each(|row| offsets[row + 1] += offsets[row]);
        let partners = |entry: &Entry| &right.entries[offsets[entry.at % inner]..offsets[entry.at % inner + 1]];
        check_count(left.entries.iter().map(|a| partners(a).len()).fold(0, usize::saturating_add), "a product")?;
        for a in &left.entries {
            for b in partners(a) {
                self.put(a.at / inner * columns + b.at % columns, a.term.times(b.term)?);
            }
        }
        self.offsets = offsets;
        Ok(())
    }

    /// The divisor is data.
    pub fn divide(&mut self) -> Result<()> {
        self.binary(|stack, left, right| {
            let dimensions = broadcast(left.dimensions, right.dimensions, "`/`")?;
            if right.entries.len() < right.dimensions.count() {
                return Err(data_error("division by zero"));
            }
            stack.open(dimensions);
            let mut put =
                |at, term: Term| stack.put(at, Term::new(term.coefficient / right.constant(at), term.monomial));
            if left.dimensions == Dimensions::Scalar {
                (0..dimensions.count()).for_each(|at| left.element(at).for_each(|term| put(at, term)));
            } else {
                left.entries.iter().for_each(|entry| put(entry.at, entry.term));
            }
            Ok(())
        })
    }

    /// Joins the top `count` values. Vectors alone become the rows of a matrix; with a scalar they are laid end
    /// to end.
    pub fn list(&mut self, count: usize) -> Result<()> {
        let first = self.frames.len() - count;
        let items = &self.frames[first..];
        let total = items.iter().map(|item| item.dimensions.count()).fold(0, usize::saturating_add);
        let dimensions = if let Some(item) = items.iter().find(|item| matches!(item.dimensions, Dimensions::Matrix(..)))
        {
            return Err(shape_error(format!("a list holds scalars or vectors, not {}", item.dimensions)));
        } else if count == 0 || items.iter().any(|item| item.dimensions == Dimensions::Scalar) {
            Dimensions::Vector(total)
        } else if let Some(item) = items.iter().find(|item| item.dimensions != items[0].dimensions) {
            return Err(shape_error(format!(
                "a list has ragged rows: {} and {}",
                items[0].dimensions, item.dimensions
            )));
        } else {
            Dimensions::Matrix(count, total / count)
        };
        let (mut end, mut offset) = (self.entries.len(), total);
        for item in items.iter().rev() {
            offset -= item.dimensions.count();
            self.entries[item.start..end].iter_mut().for_each(|entry| entry.at += offset);
            end = item.start;
        }
        self.frames.truncate(first);
        self.frames.push(Frame { start: end, dimensions, fold: None });
        Ok(())
    }
}
