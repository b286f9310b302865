//! A box whose points carry a height above their distance from a center: `|z - center|_p <= u`. Each sample of a Wasserstein ball
//! has one, so there may be thousands, and none should need a solver.

use super::Support;
use crate::ir::{Draft, Function, Id, Interval, Row, Terms};
use crate::solve::vector::dot;

#[derive(Clone, Debug)]
pub(crate) struct Distance {
    /// Of all the coordinates but the last, which is the height. It is within their bounds.
    pub center: Vec<f64>,
    pub p: f64,
}

impl Distance {
    pub fn recognize(draft: &Draft, ids: &[Id], bounds: &[Interval], row: Row<'_>) -> Option<Self> {
        let (&height, ids) = ids.split_last()?;
        let is_height =
            row.terms.len() == 2 && row.terms.coefficient(height) == -1.0 && bounds[ids.len()] == Interval::ALL;
        let norm = row.terms.iter().find(|term| term.coefficient == 1.0).filter(|_| is_height && !row.is_equality())?;
        let atom = draft.atom(norm.monomial.single()?).filter(|atom| atom.arguments.len() == ids.len())?;
        let p = match atom.function {
            Function::Norm(p) => p,
            Function::Abs => 1.0,
            _ => return None,
        };
        let center = atom.arguments.iter().zip(ids).zip(bounds).map(|((offset, &id), bounds)| {
            Some(0.0 - offset.constant())
                .filter(|&center| offset.as_single() == Some((1.0, id)) && bounds.nearest(center) == center)
        });
        Some(Self { center: center.collect::<Option<_>>()?, p })
    }

    pub fn dual_power(&self) -> f64 {
        if self.p == 1.0 { f64::INFINITY } else { 1.0 + 1.0 / (self.p - 1.0) }
    }

    /// The width of each coordinate, and that of the box for the height; 1 where there is no end.
    pub fn widths(&self, bounds: &[Interval]) -> Vec<f64> {
        let own =
            bounds[..self.center.len()].iter().map(|bounds| if bounds.is_finite() { bounds.width() } else { 1.0 });
        own.clone().chain([Function::Norm(self.p).value(&Vec::from_iter(own))]).collect()
    }

    /// A point well inside.
    pub fn middle(&self, bounds: &[Interval]) -> Vec<f64> {
        let inside = |(&center, (bounds, width)): (&f64, (&Interval, f64))| {
            center.max(bounds.lower + 0.1 * width).min(bounds.upper - 0.1 * width)
        };
        let widths = self.widths(bounds);
        let point = self.center.iter().zip(bounds.iter().zip(widths.iter().copied())).map(inside);
        point.chain([0.25 * widths[self.center.len()]]).collect()
    }

    /// For the 1-norm, where it is finite: a coordinate goes to its end if that gains more than the height costs.
    pub fn maximize(&self, slopes: &[f64], bounds: &[Interval]) -> Option<Support> {
        let price = Some(-slopes[self.center.len()]).filter(|&price| price >= 0.0 && self.p == 1.0)?;
        let best = |((&center, &slope), bounds): ((&f64, &f64), &Interval)| match slope {
            _ if slope.abs() <= price => center,
            0.0.. => bounds.upper,
            _ => bounds.lower,
        };
        let mut point: Vec<f64> = self.center.iter().zip(slopes).zip(bounds).map(best).collect();
        point.push(point.iter().zip(&self.center).map(|(z, center)| (z - center).abs()).sum());
        point.iter().all(|z| z.is_finite()).then(|| Support { value: dot(slopes, &point), point })
    }
}
