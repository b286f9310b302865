//! Rounding with propagation. The integers are fixed in turn, the surest first, and the rows narrow the rest. An integer
//! goes the way in which no row can object to it, if there is one (Achterberg, Constraint Integer Programming, 2007): a
//! site that is a tenth open is opened, where the nearest value would close it.

use super::super::problem::fraction;
use super::{Best, FINE, Search};
use crate::error::Result;
use crate::solve::Control;
use crate::tolerance::NEARLY_WHOLE;

impl Search<'_> {
    pub(super) fn round(&mut self, x: &[f64], best: &Best, control: &Control) -> Result<()> {
        let (problem, cutoff) = (self.problem.clone(), self.cutoff(best));
        let mut order = problem.integers.clone();
        // Zeros come last: they decide little, and the other values may need them to rise.
        let rank =
            |j: usize| if x[j].abs() <= NEARLY_WHOLE { 2.0 } else { fraction(x[j]) + f64::from(x[j].abs() < 0.5) };
        order.sort_by(|&a, &b| rank(a).total_cmp(&rank(b)));
        self.try_out(best, |_, sandbox| {
            let mut point = x.to_vec();
            for j in order {
                let wanted = match problem.locks[j].map(|count| count > 0) {
                    [true, false] => (x[j] - NEARLY_WHOLE).ceil(),
                    [false, true] => (x[j] + NEARLY_WHOLE).floor(),
                    _ => x[j].round(),
                };
                let first = sandbox.domain.nearest(j, wanted);
                let way = if x[j] < first { -1.0 } else { 1.0 };
                let mut values = [first, first + way, first - way].into_iter();
                point[j] = values.find(|&value| sandbox.domain.attempt(j, [value; 2]))?;
            }
            if sandbox.relaxation.is_warm() { sandbox.solve(cutoff, 1e3 * FINE, control) } else { Some(point) }
        })
    }
}
