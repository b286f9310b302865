//! The few linear forms through which the uncertainty enters a second stage.

use nalgebra::{DMatrix, DVector};

use super::second_stage::Form;
use crate::conic::Domain;
use crate::solve::vector::{add_scaled, dot};
use crate::tolerance::{DEPENDENT, ROUNDING};

/// Adds to an orthonormal basis the part of `vector` that it misses, and says whether there was any.
pub(super) fn extend_basis(basis: &mut Vec<Vec<f64>>, mut vector: Vec<f64>, tolerance: f64) -> bool {
    let length = dot(&vector, &vector).sqrt();
    // Twice, since once loses orthogonality.
    for known in basis.iter().chain(basis.iter()) {
        let along = dot(known, &vector);
        add_scaled(&mut vector, -along, known);
    }
    let left = dot(&vector, &vector).sqrt();
    let is_new = left > tolerance * length;
    basis.extend(is_new.then(|| vector.iter().map(|x| x / left).collect()));
    is_new
}

/// 1 if the value can only rise along the direction, -1 if it can only fall, else 0.
pub(super) fn pull(forms: &[Form], rate: impl Fn(&Form) -> f64) -> f64 {
    let mut pulls = forms
        .iter()
        .map(|form| (form, rate(form)))
        .filter(|pair| pair.1 != 0.0)
        .map(|(form, rate)| form.pull * rate.signum());
    let first = pulls.next().unwrap_or(1.0);
    if pulls.all(|pull| pull == first) { first } else { 0.0 }
}

/// Coordinates `v = G u` that determine the stage's value.
pub(super) struct Coordinates {
    /// `G`.
    pub forms: DMatrix<f64>,
    /// A right inverse of `G`.
    pub steps: DMatrix<f64>,
}

impl Coordinates {
    /// The forms themselves if they are independent, since the value is monotone in them; else the parameters if all
    /// are needed; else an orthonormal basis. `None` for more than `limit` coordinates.
    pub fn new(forms: &[Form], domain: &Domain, limit: usize) -> Option<Self> {
        let (widths, mut basis, mut own) = (domain.widths(), Vec::new(), Vec::<Vec<f64>>::new());
        let mut are_independent = true;
        for form in forms {
            let scaled: Vec<f64> = form.slopes.iter().zip(&widths).map(|(slope, width)| slope * width).collect();
            let length = dot(&scaled, &scaled).sqrt();
            let unit: Vec<f64> = scaled.iter().map(|x| x / length).collect();
            if length > 0.0 && extend_basis(&mut basis, scaled, DEPENDENT) {
                are_independent &= dot(&basis[basis.len() - 1], &unit) > 0.001;
                own.push(unit);
            } else if length > 0.0 {
                are_independent &= own.iter().any(|known| dot(known, &unit).abs() > 1.0 - ROUNDING);
            }
            (basis.len() <= limit).then_some(())?;
        }
        let used: Vec<usize> = (0..widths.len()).filter(|&at| basis.iter().any(|vector| vector[at] != 0.0)).collect();
        let rows = match () {
            () if are_independent => own,
            () if used.len() == basis.len() => {
                used.iter().map(|&at| (0..widths.len()).map(|other| f64::from(other == at)).collect()).collect()
            }
            () => basis,
        };
        let scaled = DMatrix::from_fn(rows.len(), widths.len(), |row, at| rows[row][at]);
        let steps = scaled.transpose() * (&scaled * scaled.transpose()).try_inverse()?;
        let inverse = DVector::from_iterator(
            widths.len(),
            widths.iter().map(|&width| if width > 0.0 { 1.0 / width } else { 0.0 }),
        );
        Some(Self {
            forms: DMatrix::from_fn(rows.len(), widths.len(), |row, at| scaled[(row, at)] * inverse[at]),
            steps: DMatrix::from_fn(widths.len(), rows.len(), |at, row| steps[(at, row)] * widths[at]),
        })
    }

    pub fn len(&self) -> usize {
        self.forms.nrows()
    }
}
