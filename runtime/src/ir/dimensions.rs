//! The size of a scalar, a vector or a matrix.

use std::fmt;

/// The size of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimensions {
    /// One number.
    Scalar,
    /// A column of this length.
    Vector(usize),
    /// Rows and columns.
    Matrix(usize, usize),
}

impl Dimensions {
    /// Rows and columns, whatever the rank.
    pub(crate) fn grid(self) -> (usize, usize) {
        match self {
            Self::Scalar => (1, 1),
            Self::Vector(length) => (length, 1),
            Self::Matrix(rows, columns) => (rows, columns),
        }
    }

    pub(crate) fn count(self) -> usize {
        let (rows, columns) = self.grid();
        rows.saturating_mul(columns)
    }

    /// Whether the two can meet element by element. A vector fits a single row or column.
    pub(crate) fn fits(self, other: Dimensions) -> bool {
        match (self, other) {
            (Self::Vector(length), Self::Matrix(rows, columns))
            | (Self::Matrix(rows, columns), Self::Vector(length)) => {
                (rows, columns) == (length, 1) || (rows, columns) == (1, length) || (length == 0 && rows == 0)
            }
            _ => self == other,
        }
    }

    /// Such as `[2, 0]`, for the element at this position.
    pub(crate) fn subscript(self, position: usize) -> String {
        match self {
            Self::Scalar => String::new(),
            Self::Vector(_) => format!("[{position}]"),
            Self::Matrix(_, columns) => format!("[{}, {}]", position / columns, position % columns),
        }
    }
}

impl fmt::Display for Dimensions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => write!(f, "a scalar"),
            Self::Vector(length) => write!(f, "a vector of {length}"),
            Self::Matrix(rows, columns) => write!(f, "a {rows} x {columns} matrix"),
        }
    }
}
