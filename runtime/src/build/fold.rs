//! Slices such as `x[t, .., ..]`, whose keys make a grid. Such a slice is a vector wherever a vector fits, since programs
//! rely on that, and a matrix everywhere else.

use super::Dimensions;
use super::stack::Stack;

/// The matrix that a flat value can be read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fold {
    rows: u32,
    columns: u32,
    /// Whether the flat value lists the matrix column by column.
    by_columns: bool,
}

impl Fold {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { rows: rows as u32, columns: columns as u32, by_columns: false }
    }

    pub fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, by_columns: !self.by_columns }
    }

    fn dimensions(self) -> Dimensions {
        Dimensions::Matrix(self.rows as usize, self.columns as usize)
    }
}

impl Stack {
    /// Makes the value `below` places under the top its matrix, if it has one.
    pub fn unfold(&mut self, below: usize) {
        if let Some(fold) = self.fold(below) {
            let (rows, columns) = fold.dimensions().grid();
            let position = |at| if fold.by_columns { at % rows * columns + at / rows } else { at };
            self.rearrange_below(below, fold.dimensions(), position);
        }
    }

    /// Readies the top `count` values to meet element by element, and gives the fold that their result has.
    #[inline]
    pub fn align(&mut self, count: usize) -> Option<Fold> {
        let fold = (0..count).find_map(|below| self.fold(below))?;
        let mut sizes = (0..count).map(|below| self.dimensions(below)).filter(|&own| own != Dimensions::Scalar);
        let first = sizes.next()?;
        if sizes.all(|other| first.fits(other)) {
            return (0..count).all(|below| self.fold(below).is_none_or(|own| own == fold)).then_some(fold);
        }
        (0..count).for_each(|below| self.unfold(below));
        None
    }

    /// Readies the top two values for `*`, and gives the fold that their product has.
    #[inline]
    pub fn align_factors(&mut self) -> Option<Fold> {
        let fold = self.fold(0).or(self.fold(1))?;
        match (self.dimensions(1), self.dimensions(0)) {
            (Dimensions::Scalar, _) | (_, Dimensions::Scalar) => return Some(fold),
            (left @ Dimensions::Matrix(..), right) | (left, right @ Dimensions::Matrix(..))
                if left.grid().1 == right.grid().0 => {}
            _ => (0..2).for_each(|below| self.unfold(below)),
        }
        None
    }
}
