//! A box whose points carry a height above their distance from a center, `|z - center|_p <= u`, or above its square. Each sample
//! of a Wasserstein ball has one, so there may be thousands, and none should need a solver.

use super::Support;
use crate::ir::{Draft, Function, Id, Interval, Monomial, Row, Terms};
use crate::solve::vector::dot;

#[derive(Clone, Debug)]
pub(crate) struct Distance {
    /// Of all the coordinates but the last, which is the height. It is within their bounds.
    pub center: Vec<f64>,
    /// A norm, or `SumSquares`.
    pub function: Function,
}

impl Distance {
    pub fn recognize(draft: &Draft, ids: &[Id], bounds: &[Interval], row: Row<'_>) -> Option<Self> {
        let (&height, ids) = ids.split_last()?;
        let is_height =
            row.terms.coefficient(height) == -1.0 && bounds[ids.len()] == Interval::ALL && !row.is_equality();
        let rest = Vec::from_iter(row.terms.iter().filter(|term| term.monomial.single() != Some(height)));
        (is_height && rest.iter().all(|term| term.coefficient == 1.0)).then_some(())?;
        let (function, center) =
            if rest.iter().map(|term| term.monomial).eq(ids.iter().map(|&id| Monomial::pair(id, id))) {
                (Function::SumSquares, vec![0.0; ids.len()])
            } else {
                let atom = draft.atom(rest.first()?.monomial.single()?);
                let atom = atom.filter(|atom| rest.len() == 1 && atom.arguments.len() == ids.len())?;
                let offsets = atom.arguments.iter().zip(ids);
                let center = offsets
                    .map(|(offset, &id)| (offset.as_single() == Some((1.0, id))).then(|| 0.0 - offset.constant()));
                let function = if atom.function == Function::Abs { Function::Norm(1.0) } else { atom.function };
                (function, center.collect::<Option<_>>()?)
            };
        let is_inside = center.iter().zip(bounds).all(|(&center, bounds)| bounds.nearest(center) == center);
        (is_inside && matches!(function, Function::Norm(_) | Function::SumSquares)).then_some(Self { center, function })
    }

    /// The width of each coordinate, 1 where there is no end, and the height across those.
    pub fn widths(&self, bounds: &[Interval]) -> Vec<f64> {
        let own =
            bounds[..self.center.len()].iter().map(|bounds| if bounds.is_finite() { bounds.width() } else { 1.0 });
        own.clone().chain([self.function.value(&Vec::from_iter(own))]).collect()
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

    /// Where each coordinate can be taken alone: it moves for as long as that gains more than the height costs. `Err` holds a
    /// ray of the set along which the function rises without end.
    pub fn maximize(&self, slopes: &[f64], bounds: &[Interval]) -> Option<Result<Support, Vec<f64>>> {
        let (count, price) = (self.center.len(), -slopes[self.center.len()]);
        if price < 0.0 {
            return Some(Err((0..=count).map(|at| f64::from(at == count)).collect()));
        }
        let is_square = self.function == Function::SumSquares;
        (is_square || price == 0.0 || self.function == Function::Norm(1.0) || count == 1).then_some(())?;
        let best = |((&center, &slope), bounds): ((&f64, &f64), &Interval)| match slope {
            _ if slope == 0.0 || (!is_square && slope.abs() <= price) => center,
            _ if is_square && price > 0.0 => bounds.nearest(center + 0.5 * slope / price),
            0.0.. => bounds.upper,
            _ => bounds.lower,
        };
        let mut point: Vec<f64> = self.center.iter().zip(slopes).zip(bounds).map(best).collect();
        let is_endless = point.iter().any(|z| z.is_infinite());
        // A square has no such ray, so a point far along its side stands in.
        for (z, center) in point.iter_mut().zip(&self.center).filter(|pair| pair.0.is_infinite()) {
            *z = center + (super::block::FAR * center.abs().max(1.0)).copysign(*z);
        }
        point.push(self.function.value(&Vec::from_iter(point.iter().zip(&self.center).map(|(z, center)| z - center))));
        let value = if is_endless { f64::INFINITY } else { dot(slopes, &point) };
        point[count].is_finite().then_some(Ok(Support { value, point }))
    }
}
