//! Interval arithmetic with slopes, and the proof that a system of equations has a solution throughout a box.

use nalgebra::{DMatrix, DVector};

use crate::ir::{Draft, Function, Id, Interval, Term};
use crate::tolerance::{DEPENDENT, EQUAL};

const ZERO: Interval = Interval::point(0.0);

/// The values of a function over a box, and its slopes along each axis there. At a kink the slopes of both sides count, so
/// the mean value theorem holds.
#[derive(Clone)]
struct Enclosure {
    range: Interval,
    slopes: Vec<Interval>,
}

/// A box in some symbols, with the others at their values.
struct Space<'a> {
    draft: &'a Draft,
    axes: &'a [Id],
    ranges: &'a [Interval],
    values: &'a [f64],
}

fn scaled(range: Interval, factor: f64) -> Interval {
    range * Interval::point(factor)
}

/// Of the function in one argument; `None` where that is not known, or the box may leave the function's domain.
fn derivative(function: Function, x: &[Interval], at: usize) -> Option<Interval> {
    let own = x[at];
    let rivals = || x.iter().enumerate().filter(|other| other.0 != at).map(|other| other.1);
    let choice = |wins: bool, loses: bool| Interval::new(f64::from(wins), f64::from(!loses));
    let sign = Interval::new(if own.lower > 0.0 { 1.0 } else { -1.0 }, if own.upper < 0.0 { -1.0 } else { 1.0 });
    let slope = match function {
        Function::Abs => sign,
        Function::Max => choice(rivals().all(|x| x.upper < own.lower), rivals().any(|x| x.lower > own.upper)),
        Function::Min => choice(rivals().all(|x| x.lower > own.upper), rivals().any(|x| x.upper < own.lower)),
        Function::Norm(_) => sign * Interval::UNIT,
        Function::LogSumExp => Interval::UNIT,
        Function::SumSquares => scaled(own, 2.0),
        Function::Exp => own.map(f64::exp),
        Function::Log if own.lower > 0.0 => own.map(f64::recip),
        Function::Entropy if own.lower > 0.0 => own.map(|x| -1.0 - x.ln()),
        Function::Power(p) if own.lower > 0.0 || (p.fract() == 0.0 && p > 1.0) => {
            scaled(Function::Power(p - 1.0).range(x), p)
        }
        _ => return None,
    };
    slope.is_finite().then_some(slope)
}

impl Space<'_> {
    fn constant(&self, value: f64) -> Enclosure {
        Enclosure { range: Interval::point(value), slopes: vec![ZERO; self.axes.len()] }
    }

    fn symbol(&self, id: Id) -> Option<Enclosure> {
        let mut own = self.constant(0.0);
        if let Some(atom) = self.draft.atom(id) {
            let arguments = atom.arguments.iter().map(|terms| self.enclose(terms)).collect::<Option<Vec<_>>>()?;
            let ranges: Vec<Interval> = arguments.iter().map(|argument| argument.range).collect();
            own.range = atom.function.range(&ranges);
            for (at, argument) in arguments.iter().enumerate() {
                let rate = derivative(atom.function, &ranges, at)?;
                own.slopes.iter_mut().zip(&argument.slopes).for_each(|(sum, &slope)| *sum = *sum + rate * slope);
            }
        } else if let Some(axis) = self.axes.iter().position(|&axis| axis == id) {
            (own.range, own.slopes[axis]) = (self.ranges[axis], Interval::point(1.0));
        } else {
            own.range = Interval::point(self.values[id.index()]);
        }
        Some(own)
    }

    fn enclose(&self, terms: &[Term]) -> Option<Enclosure> {
        let mut total = self.constant(0.0);
        for term in terms {
            let mut product = self.constant(term.coefficient);
            for &id in term.factors() {
                let factor = self.symbol(id)?;
                for (slope, &other) in product.slopes.iter_mut().zip(&factor.slopes) {
                    *slope = *slope * factor.range + product.range * other;
                }
                product.range = product.range * factor.range;
            }
            total.range = total.range + product.range;
            total.slopes.iter_mut().zip(product.slopes).for_each(|(sum, slope)| *sum = *sum + slope);
        }
        (total.range.is_finite() && total.slopes.iter().all(|slope| slope.is_finite())).then_some(total)
    }
}

/// A recourse for each scenario of a box. The basic variables move from their values at one point of it by `tangent` times
/// the scenario's move, plus some correction within `corrections`, and then meet the equations exactly.
pub(super) struct Branch<'a> {
    draft: &'a Draft,
    values: &'a [f64],
    /// The parameters, and then the basic variables.
    axes: Vec<Id>,
    moves: Vec<Interval>,
    tangent: DMatrix<f64>,
    corrections: Vec<Interval>,
    /// Which of the equations it meets. The others depend on them, or have no variable to move.
    pub solved: Vec<usize>,
}

impl<'a> Branch<'a> {
    /// By Krawczyk's test. With `C` the inverse Jacobian at the point, `d - C F(y + tangent du + d, u + du)` maps the
    /// corrections into themselves for every move `du`, so it has a fixed point by Brouwer's theorem, and there `F` is zero.
    ///
    /// `values` hold the point, and `movable` the variables that may be basic, each with how far it can move.
    pub fn through(
        draft: &'a Draft,
        values: &'a [f64],
        (parameters, ranges): (&[Id], &[Interval]),
        movable: &[(Id, f64)],
        equations: &[&[Term]],
    ) -> Option<Self> {
        let (count, axes) =
            (parameters.len(), Vec::from_iter(parameters.iter().copied().chain(movable.iter().map(|pair| pair.0))));
        let point: Vec<Interval> = axes.iter().map(|id| Interval::point(values[id.index()])).collect();
        let space = Space { draft, axes: &axes, ranges: &point, values };
        let there = equations.iter().map(|terms| space.enclose(terms)).collect::<Option<Vec<_>>>()?;
        let slope = |row: usize, axis: usize| there[row].slopes[axis].middle();
        let (solved, basic) =
            pivots(DMatrix::from_fn(there.len(), movable.len(), |row, at| slope(row, count + at) * movable[at].1));
        let size = solved.len();
        let inverse = DMatrix::from_fn(size, size, |row, at| slope(solved[row], count + basic[at])).try_inverse()?;
        let misses = &inverse * DVector::from_fn(size, |row, _| there[solved[row]].range.middle());
        let mut branch = Self {
            draft,
            values,
            axes: parameters.iter().copied().chain(basic.iter().map(|&at| movable[at].0)).collect(),
            moves: ranges.iter().zip(&point).map(|(&range, &at)| range + scaled(at, -1.0)).collect(),
            tangent: -&inverse * DMatrix::from_fn(size, count, |row, axis| slope(solved[row], axis)),
            corrections: vec![ZERO; size],
            solved,
        };
        for _ in 0..8 {
            let slopes = branch.solved.iter().map(|&row| branch.slopes(equations[row])).collect::<Option<Vec<_>>>()?;
            let image = |at: usize| {
                let along = |axis: usize| {
                    let own = Interval::point(f64::from(axis == count + at));
                    (0..size).fold(own, |sum, row| sum + scaled(slopes[row][axis], -inverse[(at, row)]))
                };
                branch.widened(-misses[at], &(0..count + size).map(along).collect::<Vec<_>>())
            };
            let images: Vec<Interval> = (0..size).map(image).collect();
            if images
                .iter()
                .zip(&branch.corrections)
                .all(|(&image, &known)| image.intersect(known) == image && known != ZERO)
            {
                return Some(Self { corrections: images, ..branch });
            }
            for ((correction, image), id) in branch.corrections.iter_mut().zip(images).zip(&branch.axes[count..]) {
                let reach = 1.5 * image.abs().upper + EQUAL * values[id.index()].abs().max(EQUAL);
                *correction = Interval::new(-reach, reach);
            }
        }
        None
    }

    /// A value at the point, plus slopes times the moves and then the corrections.
    fn widened(&self, value: f64, slopes: &[Interval]) -> Interval {
        let steps = self.moves.iter().chain(&self.corrections);
        slopes.iter().zip(steps).fold(Interval::point(value), |sum, (&slope, &step)| sum + slope * step)
    }

    /// Along each move, which the basic variables follow, and then along each correction.
    fn slopes(&self, terms: &[Term]) -> Option<Vec<Interval>> {
        let count = self.moves.len();
        let shift = |axis: usize| match axis.checked_sub(count) {
            None => self.moves[axis],
            Some(at) => (0..count)
                .fold(self.corrections[at], |sum, axis| sum + scaled(self.moves[axis], self.tangent[(at, axis)])),
        };
        // The mean value theorem needs the whole way from the point.
        let range = |(axis, id): (usize, &Id)| {
            let shift = shift(axis);
            Interval::new(shift.lower.min(0.0), shift.upper.max(0.0)) + Interval::point(self.values[id.index()])
        };
        let ranges: Vec<Interval> = self.axes.iter().enumerate().map(range).collect();
        let space = Space { draft: self.draft, axes: &self.axes, ranges: &ranges, values: self.values };
        let mut slopes = space.enclose(terms)?.slopes;
        for (axis, at) in (0..count).flat_map(|axis| (0..self.corrections.len()).map(move |at| (axis, at))) {
            slopes[axis] = slopes[axis] + scaled(slopes[count + at], self.tangent[(at, axis)]);
        }
        Some(slopes)
    }

    /// The values that `terms` take along the branch, and how much of that each parameter's move accounts for.
    pub fn range(&self, terms: &[Term]) -> Option<(Interval, Vec<f64>)> {
        let slopes = self.slopes(terms)?;
        let shares = slopes.iter().zip(&self.moves).map(|(&slope, &step)| (slope * step).width()).collect();
        Some((self.widened(self.draft.evaluate(terms, self.values), &slopes), shares))
    }
}

/// The rows and columns of a largest invertible part, by elimination with complete pivoting.
fn pivots(mut matrix: DMatrix<f64>) -> (Vec<usize>, Vec<usize>) {
    let (mut rows, mut columns) = (Vec::new(), Vec::new());
    for mut row in matrix.row_iter_mut().filter(|row| !row.is_empty() && row.amax() > 0.0) {
        row /= row.amax();
    }
    while !matrix.is_empty() && matrix.amax() > DEPENDENT {
        let (row, column) = matrix.iamax_full();
        matrix -= matrix.column(column) * matrix.row(row) / matrix[(row, column)];
        rows.push(row);
        columns.push(column);
    }
    (rows, columns)
}
