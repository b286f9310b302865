//! Rounding that keeps every row met: an integer goes the way in which no row can object to it (Achterberg, Constraint
//! Integer Programming, 2007). A site that is a tenth open is opened, where the nearest value would close it.

use crate::error::Result;
use crate::solve::certify::Gate;
use crate::solve::{Cone, Control, Ledger, Point, Program, route};
use crate::tolerance::NEARLY_WHOLE;

/// For each variable, whether some row may object to its falling, and to its rising.
pub(super) struct Locks(Vec<[bool; 2]>);

impl Locks {
    pub fn new(program: &Program) -> Self {
        let mut locks = vec![[false; 2]; program.variables()];
        for (cone, rows) in program.cones() {
            for (j, value) in rows.flat_map(|row| program.entries(row)) {
                let is_two_sided = !matches!(cone, Cone::Nonnegative(_));
                locks[j][0] |= is_two_sided || value > 0.0;
                locks[j][1] |= is_two_sided || value < 0.0;
            }
        }
        Self(locks)
    }

    /// The nearest whole number, unless rows object to one way only.
    pub fn round(&self, j: usize, value: f64) -> f64 {
        0.0 + match self.0[j] {
            [true, false] => (value - NEARLY_WHOLE).ceil(),
            [false, true] => (value + NEARLY_WHOLE).floor(),
            _ => value.round(),
        }
    }
}

/// A first point and bound for a program that is large for the simplex method, from two solves by other engines.
pub(super) fn round_root(program: &Program, locks: &Locks, best: &Ledger<Vec<f64>>, control: &Control) -> Result<()> {
    let relaxed = |program: &Program| {
        let mut gate = Gate::new(program);
        route::follow(program, &mut gate, control.backend, control).map(|()| gate.finish())
    };
    let root = relaxed(program)?;
    best.raise(root.bound());
    let Some(Point { x, .. }) = root.into_point() else { return Ok(()) };
    let mut fixed = program.clone();
    for j in (0..x.len()).filter(|&j| program.integer[j]) {
        let value = locks.round(j, x[j]).min(program.upper[j].floor()).max(program.lower[j].ceil());
        (fixed.lower[j], fixed.upper[j]) = (value, value);
    }
    if (0..x.len()).all(|j| program.lower[j] <= fixed.lower[j] && fixed.upper[j] <= program.upper[j]) {
        relaxed(&fixed)?.into_point().map(|point| best.offer(point.objective, || point.x));
    }
    Ok(())
}
