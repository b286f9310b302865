//! Numbers, vectors and matrices of every Rust type that a model can read.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use nalgebra::{Dim, RawStorage};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use crate::ir::Dimensions;

/// What `entry` gives where data has not the shape that it claims. `flaw` says so sooner and better, but a user's
/// wrapper cannot forward that, and does forward this NaN.
const MISSHAPEN: f64 = f64::from_bits(0x7ff8_0000_5ba9_e000);

pub(super) fn is_misshapen(value: f64) -> bool {
    value.abs().to_bits() == MISSHAPEN.to_bits()
}

/// A number, vector or matrix that a model can read. Implement it to use a type of your own. A wrapper need only forward
/// `dimensions` and `entry`, and `visit` if what it wraps is sparse; ragged rows inside it are still a `Shape` error.
///
/// ```
/// use hedgerow::prelude::*;
/// use hedgerow::{Data, Dimensions};
///
/// struct Identity(usize);
///
/// impl Data for Identity {
///     fn dimensions(&self) -> Dimensions {
///         Dimensions::Matrix(self.0, self.0)
///     }
///
///     fn entry(&self, row: usize, column: usize) -> f64 {
///         if row == column { 1.0 } else { 0.0 }
///     }
/// }
///
/// let identity = Identity(3);
/// let m = model! { var x[3]; identity * x <= 1; }?;
/// assert_eq!(m.size().nonzeros, 3);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, a vector or a matrix",
    label = "a model cannot read this",
    note = "index it down to numbers, collect it into a `Vec`, or implement `hedgerow::Data` for it"
)]
pub trait Data {
    /// The size.
    fn dimensions(&self) -> Dimensions;

    /// One number. It is asked for within the dimensions only; a vector's column is 0, and a scalar's row too.
    fn entry(&self, row: usize, column: usize) -> f64;

    /// Calls `visit(row, column, value)` for a block of entries, in any order. It may skip zeros, so a sparse type
    /// should override it; entries visited twice are added.
    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        for row in rows {
            for column in columns.clone() {
                visit(row, column, self.entry(row, column));
            }
        }
    }

    /// Why these rows cannot be read as the dimensions say, to follow the value's name.
    #[doc(hidden)]
    fn flaw(&self, _rows: Range<usize>) -> Option<String> {
        None
    }

    /// Whether it is a row vector, whose one index counts columns.
    #[doc(hidden)]
    fn is_row(&self) -> bool {
        false
    }
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Data for $number {
            fn dimensions(&self) -> Dimensions {
                Dimensions::Scalar
            }

            fn entry(&self, _: usize, _: usize) -> f64 {
                *self as f64
            }
        }
    )*};
}
numbers!(f64 f32 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl Data for bool {
    fn dimensions(&self) -> Dimensions {
        Dimensions::Scalar
    }

    fn entry(&self, _: usize, _: usize) -> f64 {
        f64::from(*self)
    }
}

macro_rules! pointers {
    ($([$($bound:tt)*] $pointer:ty),*) => {$(
        impl<T: Data + ?Sized $($bound)*> Data for $pointer {
            fn dimensions(&self) -> Dimensions {
                (**self).dimensions()
            }

            fn entry(&self, row: usize, column: usize) -> f64 {
                (**self).entry(row, column)
            }

            fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
                (**self).visit(rows, columns, visit);
            }

            fn flaw(&self, rows: Range<usize>) -> Option<String> {
                (**self).flaw(rows)
            }

            fn is_row(&self) -> bool {
                (**self).is_row()
            }
        }
    )*};
}
pointers!([] &T, [] &mut T, [] Box<T>, [] Rc<T>, [] Arc<T>, [+ ToOwned] Cow<'_, T>);

macro_rules! sequences {
    ($([$($generic:tt)*] $sequence:ty),*) => {$(
        impl<T: Data, $($generic)*> Data for $sequence {
            fn dimensions(&self) -> Dimensions {
                match self.iter().next().map(Data::dimensions) {
                    None | Some(Dimensions::Scalar) => Dimensions::Vector(self.len()),
                    // With no columns nothing would be read, and the longer rows would go unnoticed.
                    Some(row) if row.count() == 0 => {
                        let widest = self.iter().map(|row| row.dimensions().count()).max();
                        Dimensions::Matrix(self.len(), widest.unwrap_or(0))
                    }
                    Some(row) => Dimensions::Matrix(self.len(), row.count()),
                }
            }

            fn entry(&self, row: usize, column: usize) -> f64 {
                let Some(item) = self.get(row) else { return MISSHAPEN };
                match item.dimensions() {
                    Dimensions::Matrix(..) => MISSHAPEN,
                    own if own != self[0].dimensions() || column >= own.count() => MISSHAPEN,
                    _ => item.entry(column, 0),
                }
            }

            fn flaw(&self, mut rows: Range<usize>) -> Option<String> {
                let first = self.iter().next()?.dimensions();
                if let Dimensions::Matrix(..) = first {
                    return Some("has three dimensions; index it down to a matrix".into());
                }
                let row = rows.find(|&row| self[row].dimensions() != first)?;
                Some(format!("has ragged rows: row 0 is {first}, and row {row} is {}", self[row].dimensions()))
            }
        }
    )*};
}
sequences!([] [T], [] Vec<T>, [] VecDeque<T>, [const N: usize] [T; N]);

impl<T: Data, R: Dim, C: Dim, S: RawStorage<T, R, C>> Data for nalgebra::Matrix<T, R, C, S> {
    fn dimensions(&self) -> Dimensions {
        match C::try_to_usize() {
            Some(1) => Dimensions::Vector(self.nrows()),
            _ => Dimensions::Matrix(self.nrows(), self.ncols()),
        }
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)].entry(0, 0)
    }

    fn is_row(&self) -> bool {
        R::try_to_usize() == Some(1) && C::try_to_usize() != Some(1)
    }
}

/// The stored entries of one compressed row or column that lie in `range`.
fn lane<'a, T: Data>(
    indices: &'a [usize],
    values: &'a [T],
    range: &Range<usize>,
) -> impl Iterator<Item = (usize, f64)> {
    let stored = indices.partition_point(|&at| at < range.start)..indices.partition_point(|&at| at < range.end);
    stored.map(|at| (indices[at], values[at].entry(0, 0)))
}

fn stored_entry(data: &impl Data, row: usize, column: usize) -> f64 {
    let mut total = 0.0;
    data.visit(row..row + 1, column..column + 1, &mut |_, _, value| total += value);
    total
}

impl<T: Data> Data for CsrMatrix<T> {
    fn dimensions(&self) -> Dimensions {
        Dimensions::Matrix(self.nrows(), self.ncols())
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        stored_entry(self, row, column)
    }

    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        for row in rows {
            let stored = self.row(row);
            lane(stored.col_indices(), stored.values(), &columns).for_each(|(column, value)| visit(row, column, value));
        }
    }
}

impl<T: Data> Data for CscMatrix<T> {
    fn dimensions(&self) -> Dimensions {
        Dimensions::Matrix(self.nrows(), self.ncols())
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        stored_entry(self, row, column)
    }

    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        for column in columns {
            let stored = self.col(column);
            lane(stored.row_indices(), stored.values(), &rows).for_each(|(row, value)| visit(row, column, value));
        }
    }
}

impl<T: Data> Data for CooMatrix<T> {
    fn dimensions(&self) -> Dimensions {
        Dimensions::Matrix(self.nrows(), self.ncols())
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        stored_entry(self, row, column)
    }

    fn visit(&self, rows: Range<usize>, columns: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        let inside = self.triplet_iter().filter(|(row, column, _)| rows.contains(row) && columns.contains(column));
        inside.for_each(|(row, column, value)| visit(row, column, value.entry(0, 0)));
    }
}

#[cfg(feature = "ndarray")]
impl<T: Data, S: ndarray::Data<Elem = T>, D: ndarray::Dimension> Data for ndarray::ArrayBase<S, D> {
    fn dimensions(&self) -> Dimensions {
        match *self.shape() {
            [] => Dimensions::Scalar,
            [length] => Dimensions::Vector(length),
            [rows, columns, ..] => Dimensions::Matrix(rows, columns),
        }
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        if self.ndim() > 2 {
            return MISSHAPEN;
        }
        let mut index = self.raw_dim();
        for (axis, at) in [row, column].into_iter().enumerate().take(self.ndim()) {
            index[axis] = at;
        }
        self.get(index).map_or(f64::NAN, |value| value.entry(0, 0))
    }

    fn flaw(&self, _: Range<usize>) -> Option<String> {
        (self.ndim() > 2).then(|| format!("has {} dimensions; take a matrix of it with `index_axis`", self.ndim()))
    }
}
