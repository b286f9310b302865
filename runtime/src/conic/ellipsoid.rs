//! A set `|A u + b| <= r` as the image of the unit ball, over which a linear function has a closed form.

use nalgebra::{DMatrix, DVector};

use crate::solve::{Cone, Program};
use crate::tolerance::DEPENDENT;

/// The points `center + axes * v` with `|v| <= 1`.
#[derive(Clone, Debug)]
pub(crate) struct Ellipsoid {
    pub center: DVector<f64>,
    pub axes: DMatrix<f64>,
    /// The least pivot of `A` over the greatest, which says how many digits the two have lost.
    pub roundness: f64,
}

impl Ellipsoid {
    /// From `A = Q R`, which must have full column rank. The program's first `length` columns are the coordinates.
    pub fn recognize(set: &Program, length: usize) -> Option<Self> {
        let is_free = set.variables() == length && set.lower.iter().chain(&set.upper).all(|end| end.is_infinite());
        let is_cone = set.cones().map(|cone| cone.0).eq([Cone::SecondOrder(set.rows())]);
        if !(is_free && is_cone && set.rows() > length && set.row(0).0.is_empty() && !set.has_integers()) {
            return None;
        }
        let mut matrix = DMatrix::zeros(set.rows() - 1, length);
        (1..set.rows()).for_each(|row| set.entries(row).for_each(|(column, value)| matrix[(row - 1, column)] = value));
        let (offset, (q, r)) = (DVector::from_column_slice(&set.constants[1..]), matrix.clone().qr().unpack());
        let roundness = r.diagonal().amin() / r.diagonal().amax();
        let inverse = (roundness > 10.0 * DEPENDENT).then(|| r.try_inverse()).flatten()?;
        let center = -&inverse * q.tr_mul(&offset);
        let room = set.constants[0].max(0.0).powi(2) - (matrix * &center + offset).norm_squared();
        Some(Self { center, axes: inverse * room.max(0.0).sqrt(), roundness })
    }

    /// Where a linear function is largest.
    pub fn maximize(&self, slopes: &[f64]) -> Vec<f64> {
        let mut direction = self.axes.tr_mul(&DVector::from_column_slice(slopes));
        direction /= direction.amax();
        (&self.center + &self.axes * direction.normalize()).as_slice().to_vec()
    }
}
