//! Checked indices and slices.

use std::fmt;
use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

use super::{Data, Dimensions, index_error, shape_error};
use crate::error::{Error, Result};

/// An index as it was given, which may be negative or too large.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    /// One position.
    At(i128),
    /// From the first up to, and without, the second; or to the end.
    Between(i128, Option<i128>),
}

impl Pick {
    /// Every position.
    pub const ALL: Pick = Pick::Between(0, None);

    pub(super) fn within(self, length: usize) -> Option<Range<usize>> {
        let (start, end) = match self {
            Self::At(at) => (at, at.saturating_add(1)),
            Self::Between(start, end) => (start, end.unwrap_or(length as i128)),
        };
        (0 <= start && start <= end && end <= length as i128).then_some(start as usize..end as usize)
    }
}

impl fmt::Display for Pick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(at) => write!(f, "{at}"),
            Self::Between(0, None) => write!(f, ".."),
            Self::Between(start, None) => write!(f, "{start}.."),
            Self::Between(start, Some(end)) => write!(f, "{start}..{end}"),
        }
    }
}

mod sealed {
    pub trait Sealed {}
}

/// What indexes a vector or one side of a matrix: an integer of any type, or a range of them. It is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an integer or a range of integers",
    label = "a size or a position is needed here",
    note = "to index a variable by keys, declare it as `x[key in keys]`"
)]
pub trait Position: sealed::Sealed {
    /// The position or positions.
    #[doc(hidden)]
    fn pick(&self) -> Pick;

    /// Whether its type has no negative values.
    #[doc(hidden)]
    fn is_unsigned(&self) -> bool {
        false
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl sealed::Sealed for $integer {}

        impl Position for $integer {
            #[inline]
            fn pick(&self) -> Pick {
                // A `u128` that does not fit is out of every range either way.
                Pick::At(i128::try_from(*self).unwrap_or(i128::MAX))
            }

            fn is_unsigned(&self) -> bool {
                <$integer>::MIN == 0
            }
        }
    )*};
}
integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl<T: Position + ?Sized> sealed::Sealed for &T {}
impl sealed::Sealed for Pick {}
impl sealed::Sealed for RangeFull {}

impl<T: Position + ?Sized> Position for &T {
    fn pick(&self) -> Pick {
        (**self).pick()
    }

    fn is_unsigned(&self) -> bool {
        (**self).is_unsigned()
    }
}

impl Position for Pick {
    fn pick(&self) -> Pick {
        *self
    }
}

fn value(end: &impl Position) -> i128 {
    let (Pick::At(at) | Pick::Between(at, _)) = end.pick();
    at
}

impl Position for RangeFull {
    fn pick(&self) -> Pick {
        Pick::ALL
    }
}

macro_rules! ranges {
    ($($kind:ident: $range:ident => $start:expr, $end:expr;)*) => {$(
        impl<T: Position> sealed::Sealed for $kind<T> {}

        impl<T: Position> Position for $kind<T> {
            fn pick(&self) -> Pick {
                let $range = self;
                Pick::Between($start, $end)
            }
        }
    )*};
}
ranges! {
    Range: range => value(&range.start), Some(value(&range.end));
    RangeInclusive: range => value(range.start()), Some(value(range.end()).saturating_add(1));
    RangeFrom: range => value(&range.start), None;
    RangeTo: range => 0, Some(value(&range.end));
    RangeToInclusive: range => 0, Some(value(&range.end).saturating_add(1));
}

/// Why an index finds nothing. The message is completed by the name of what was indexed.
#[derive(Debug)]
pub enum Miss {
    /// The indices, and what they were applied to.
    Outside(Vec<Pick>, Dimensions),
    /// The index, and the length of the sequence.
    Length(Pick, usize),
    /// The key, as text.
    Key(String),
    /// What is wrong with the data.
    Flaw(String),
    /// A subtraction gives this, which its type cannot hold.
    Negative(i128),
    /// The first index is fine, and the rest miss.
    Within(Pick, Box<Miss>),
}

impl Miss {
    #[cold]
    pub(super) fn of(self, name: &str) -> Error {
        match self {
            Self::Outside(picks, dimensions) => {
                let index = picks.iter().map(Pick::to_string).collect::<Vec<_>>().join(", ");
                if picks.len() > rank(dimensions) {
                    return shape_error(format!("`{name}` is {dimensions}, so it cannot take the index [{index}]"));
                }
                index_error(format!("the index [{index}] is out of range for `{name}`, which is {dimensions}"))
            }
            Self::Length(Pick::At(at), length) => {
                index_error(format!("the index [{at}] is out of range for `{name}`, whose length is {length}"))
            }
            Self::Length(range, _) => {
                index_error(format!("`{name}` is indexed by a value that is the range {range}; write `{name}[a..b]`"))
            }
            Self::Key(key) => index_error(format!("`{name}` has no key {key}")),
            Self::Flaw(flaw) => shape_error(format!("`{name}` {flaw}")),
            Self::Negative(at) => index_error(format!("the index [{at}] is out of range for `{name}`")),
            Self::Within(first, rest) => rest.of(&format!("{name}[{first}]")),
        }
    }
}

fn rank(dimensions: Dimensions) -> usize {
    match dimensions {
        Dimensions::Scalar => 0,
        Dimensions::Vector(_) => 1,
        Dimensions::Matrix(..) => 2,
    }
}

/// A rectangle inside a value, and the dimensions that it has by itself.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    pub dimensions: Dimensions,
}

impl Block {
    /// One index on a matrix picks rows.
    #[inline]
    pub fn of(whole: Dimensions, picks: &[Pick]) -> Result<Block, Miss> {
        let miss = || Miss::Outside(picks.to_vec(), whole);
        let (row, column) = match (whole, picks) {
            (Dimensions::Vector(_), &[row]) => (row, Pick::At(0)),
            (Dimensions::Matrix(..), &[row]) => (row, Pick::ALL),
            (Dimensions::Matrix(..), &[row, column]) => (row, column),
            _ => return Err(miss()),
        };
        let (rows, columns) = row.within(whole.grid().0).zip(column.within(whole.grid().1)).ok_or_else(miss)?;
        let dimensions = match (row, column) {
            (Pick::At(_), Pick::At(_)) => Dimensions::Scalar,
            (Pick::At(_), _) => Dimensions::Vector(columns.len()),
            (_, Pick::At(_)) => Dimensions::Vector(rows.len()),
            _ => Dimensions::Matrix(rows.len(), columns.len()),
        };
        Ok(Block { rows, columns, dimensions })
    }

    /// The positions in a value of this width, in order.
    pub fn positions(&self, width: usize) -> impl Iterator<Item = usize> {
        self.rows.clone().flat_map(move |row| self.columns.clone().map(move |column| row * width + column))
    }

    /// Whether it is a vector that lies along a row.
    fn is_turned(&self) -> bool {
        matches!(self.dimensions, Dimensions::Vector(_)) && self.rows.len() == 1 && self.columns.len() != 1
    }
}

/// An element, row, column or block of data.
pub struct Part<'a, D: ?Sized> {
    data: &'a D,
    block: Block,
}

impl<'a, D: Data + ?Sized> Part<'a, D> {
    /// The part of `data` at these indices.
    pub fn new(data: &'a D, picks: &[Pick]) -> Result<Self, Miss> {
        let block = match *picks {
            [column] if data.is_row() => Block::of(data.dimensions(), &[Pick::At(0), column])?,
            _ => Block::of(data.dimensions(), picks)?,
        };
        data.flaw(block.rows.clone()).map_or(Ok(Self { data, block }), |flaw| Err(Miss::Flaw(flaw)))
    }
}

impl<D: Data + ?Sized> Data for Part<'_, D> {
    fn dimensions(&self) -> Dimensions {
        self.block.dimensions
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        let (row, column) = if self.block.is_turned() { (column, row) } else { (row, column) };
        self.data.entry(self.block.rows.start + row, self.block.columns.start + column)
    }

    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        let (top, left, turned) = (self.block.rows.start, self.block.columns.start, self.block.is_turned());
        let (rows, columns) = if turned { (columns, rows) } else { (rows, columns) };
        let (rows, columns) = (top + rows.start..top + rows.end, left + columns.start..left + columns.end);
        self.data.visit(rows, columns, &mut |row, column, value| {
            if turned { visit(column - left, 0, value) } else { visit(row - top, column - left, value) }
        });
    }
}
