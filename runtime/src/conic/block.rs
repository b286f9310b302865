//! One connected part of an uncertainty set, and the largest value of a linear function over it.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::chains::chained;
use super::ellipsoid::Ellipsoid;
use super::resting::Resting;
use super::{Ball, Distance, Lowering, Ranges};
use crate::deadline::lasting;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Id, Interval, Rows};
use crate::options::Backend;
use crate::solve::Control;
use crate::solve::vector::{dot, largest};
use crate::solve::{self, Cone, Live, Program};
use crate::tolerance::{Accuracy, FAR_SET, NEGLIGIBLE, NOISE, PROGRESS, SLIVER, TINY};

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// One continuous coordinate between its bounds.
    Interval,
    /// A norm ball cut by the bounds: a ball, a budget or their like.
    Ball(Ball),
    General,
}

pub(crate) struct Block {
    /// In rising order. They are the first columns of `program`.
    pub ids: Vec<Id>,
    pub bounds: Vec<Interval>,
    pub rows: Rows,
    pub program: Program,
    pub shape: Shape,
    /// Whether with any point it holds all those between that point and the lower bounds.
    pub is_packing: bool,
    /// What a block of general shape may turn out to be.
    pub distance: Option<Distance>,
    live: Mutex<Option<Live>>,
    middle: OnceLock<Result<Middle>>,
    ellipsoid: OnceLock<Option<Ellipsoid>>,
    peaks: OnceLock<Vec<f64>>,
    priced: OnceLock<(Program, Program)>,
    resting: OnceLock<Option<Resting>>,
    widths: OnceLock<Vec<f64>>,
    near_bounds: OnceLock<Vec<Interval>>,
}

/// The largest value of a linear function.
#[derive(Clone, Debug)]
pub(crate) struct Support {
    /// Proven to be no less; infinite where the function is unbounded.
    pub value: f64,
    /// Where it is reached; a far point of the set where it is unbounded.
    pub point: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Middle {
    pub point: Vec<f64>,
    /// Whether every inequality and cone holds strictly there, so that the equalities give the affine hull.
    pub is_strict: bool,
}

/// How many times its own size a point is moved along a ray, to stand for "far".
pub(super) const FAR: f64 = 1e3;
/// The most steps that factoring an ellipsoid's matrix may take.
const ELLIPSOID_WORK: usize = 200_000_000;

fn inside(bounds: Interval) -> f64 {
    if bounds.is_finite() { bounds.middle() } else { bounds.nearest(0.0) }
}

impl Block {
    pub fn new(draft: &Draft, ids: Vec<Id>, bounds: Vec<Interval>, rows: Rows) -> Result<Self> {
        let mut ranges = Ranges::default();
        ids.iter().zip(&bounds).for_each(|(&id, &bounds)| ranges.narrow(draft, id, bounds));
        let mut lowering = Lowering::new(draft, ranges);
        for (&id, bounds) in ids.iter().zip(&bounds) {
            let column = lowering.column(id);
            (lowering.program.lower[column], lowering.program.upper[column]) = (bounds.lower, bounds.upper);
        }
        for row in rows.iter() {
            lowering.require(row).map_err(|error| error.note("an uncertainty set must be convex"))?;
        }
        let program = lowering.program;
        let shape = match rows.len() {
            _ if program.has_integers() => Shape::General,
            0 => Shape::Interval,
            1 => Ball::recognize(draft, &ids, &bounds, rows.get(0)).map_or(Shape::General, Shape::Ball),
            _ => Shape::General,
        };
        let is_packing = program.variables() == ids.len()
            && program.lower.iter().all(|lower| lower.is_finite())
            && program.cones().all(|(cone, _)| matches!(cone, Cone::Nonnegative(_)))
            && (0..program.rows()).all(|row| program.row(row).1.iter().all(|&value| value < 0.0));
        let is_single = matches!(shape, Shape::General) && rows.len() == 1 && !program.has_integers();
        Ok(Self {
            distance: is_single.then(|| Distance::recognize(draft, &ids, &bounds, rows.get(0))).flatten(),
            ids,
            bounds,
            rows,
            program,
            shape,
            is_packing,
            live: Mutex::default(),
            middle: OnceLock::new(),
            ellipsoid: OnceLock::new(),
            peaks: OnceLock::new(),
            priced: OnceLock::new(),
            resting: OnceLock::new(),
            widths: OnceLock::new(),
            near_bounds: OnceLock::new(),
        })
    }

    pub fn is_discrete(&self) -> bool {
        self.program.has_integers()
    }

    /// Whether it is a packing set with a point, which takes no solver to see.
    pub fn holds_its_lower_corner(&self) -> bool {
        self.is_packing && self.program.holds(&self.program.lower, Accuracy::CERTIFICATE)
    }

    /// How far each coordinate of a packing set can rise while the others are at their lower bounds.
    pub fn peaks(&self) -> &[f64] {
        self.peaks.get_or_init(|| {
            let (set, mut peaks) = (&self.program, self.program.upper.clone());
            for row in 0..set.rows() {
                let room = set.row_value(row, &set.lower).max(0.0);
                set.entries(row).for_each(|(at, value)| peaks[at] = peaks[at].min(set.lower[at] - room / value));
            }
            peaks
        })
    }

    /// The set in the form that a counterpart prices, and the dual of its rows. That leaves out the bounds, for the
    /// counterpart to price where it must.
    pub fn priced(&self) -> &(Program, Program) {
        self.priced.get_or_init(|| with_dual(self.program.clone()))
    }

    /// The same for a row that mentions only these coordinates.
    pub fn priced_for(&self, mentioned: impl Iterator<Item = usize>) -> Cow<'_, (Program, Program)> {
        let resting = cached(&self.resting, || Resting::new(&self.program)).as_ref();
        let smaller = resting.and_then(|resting| resting.beside(&self.program, mentioned));
        smaller.map_or_else(|| Cow::Borrowed(self.priced()), |set| Cow::Owned(with_dual(set)))
    }

    /// An interval that holds coordinate `index`, found without a solver.
    pub fn hull(&self, index: usize) -> Interval {
        match &self.shape {
            Shape::Ball(ball) => ball.reach(index).intersect(self.bounds[index]),
            _ => self.bounds[index],
        }
    }

    /// The least interval that holds coordinate `index`.
    pub fn range(&self, index: usize) -> Result<Interval> {
        let end = |sign: f64| {
            let direction: Vec<f64> = (0..self.ids.len()).map(|at| if at == index { sign } else { 0.0 }).collect();
            self.maximize(&direction).map(|support| sign * support.value)
        };
        Ok(match self.shape {
            Shape::General if self.is_packing && !self.is_discrete() => {
                Interval::new(self.bounds[index].lower, self.peaks()[index])
            }
            Shape::General => Interval::new(end(-1.0)?, end(1.0)?).intersect(self.bounds[index]),
            _ => self.hull(index),
        })
    }

    /// About how wide the set is along each coordinate, for units and tolerances; 1 where it has no end.
    pub fn widths(&self) -> &[f64] {
        cached::<Vec<f64>>(&self.widths, || {
            if let Some(distance) = &self.distance {
                return distance.widths(&self.bounds);
            }
            let count = self.ids.len();
            let is_cheap = self.is_packing || count <= if self.program.is_linear() { 30 } else { 4 };
            let is_open = (0..count).any(|at| !self.hull(at).is_finite());
            // A few chords stand in for the two solves that each coordinate would take.
            let signs = |period: usize, sign: f64| {
                (0..count).map(|at| if at % period == 0 { sign } else { -sign }).collect::<Vec<_>>()
            };
            let ends = [1, 2]
                .into_iter()
                .filter(|_| is_open && !is_cheap)
                .flat_map(|period| [1.0, -1.0].map(|sign| signs(period, sign)));
            let ends: Vec<Vec<f64>> = ends.filter_map(|slopes| Some(self.maximize(&slopes).ok()?.point)).collect();
            let width = |at: usize| {
                let seen = ends.iter().map(|end| (end[at] - ends[0][at]).abs()).fold(0.0, f64::max);
                match self.hull(at) {
                    hull if hull.is_finite() && (!is_cheap || self.is_discrete()) => hull.width(),
                    _ if seen > 0.0 => seen,
                    hull => {
                        // Equalities may fix a coordinate, whose two ends then differ by rounding.
                        let range = self.range(at).unwrap_or(hull);
                        if range.is_finite() && range.width() <= NOISE * range.abs().upper {
                            0.0
                        } else {
                            range.width().max(0.0)
                        }
                    }
                }
            };
            (0..count).map(width).map(|width| if width.is_finite() { width } else { 1.0 }).collect()
        })
    }

    /// The bounds, drawn in around a set that is narrow and far off. An error in a price counts for the distance from
    /// the bound to the set, or from zero if there is no bound.
    pub fn near_bounds(&self) -> &[Interval] {
        cached::<Vec<Interval>>(&self.near_bounds, || {
            let (set, count) = (&self.program, self.ids.len());
            let is_open = self.bounds.iter().any(|bounds| !bounds.is_finite());
            let Some(Middle { point, .. }) = is_open.then(|| self.middle().ok()).flatten() else {
                return self.bounds.clone();
            };
            // The rows of such a set cancel inside it, which takes no solve to see.
            let cancels = |row: usize| {
                let terms = set.entries(row).filter(|entry| entry.0 < count).map(|(at, value)| value * point[at]);
                FAR_SET * terms.clone().fold(set.constants[row], |sum, term| sum + term).abs()
                    < terms.map(f64::abs).sum()
            };
            let is_suspect = set.cones().any(|(cone, mut rows)| !matches!(cone, Cone::Zero(_)) && rows.any(cancels));
            let near = |at: usize| {
                let is_far = is_suspect && point[at].abs() > FAR_SET * self.widths()[at];
                let range = is_far.then(|| self.range(at).ok()).flatten()?;
                let room = range.width() + NEGLIGIBLE * point[at].abs();
                Some((range + Interval::new(-room, room)).intersect(self.bounds[at]))
            };
            (0..count).map(|at| near(at).unwrap_or(self.bounds[at])).collect()
        })
    }

    pub fn maximize(&self, slopes: &[f64]) -> Result<Support> {
        let point = match &self.shape {
            _ if slopes.iter().all(|&slope| slope == 0.0) => self.middle()?.point.clone(),
            Shape::Interval => match if slopes[0] > 0.0 { self.bounds[0].upper } else { self.bounds[0].lower } {
                end if end.is_finite() => vec![end],
                _ => return self.far_along(&[slopes[0].signum()]),
            },
            Shape::Ball(ball) => ball.maximize(slopes, &self.bounds),
            Shape::General => {
                if let Some(known) = self.distance.as_ref().and_then(|distance| distance.maximize(slopes, &self.bounds))
                {
                    return known.or_else(|ray| self.far_along(&ray));
                }
                let Some(ellipsoid) = self.ellipsoid() else { return self.solve(slopes) };
                ellipsoid.maximize(slopes)
            }
        };
        Ok(Support { value: dot(slopes, &point), point })
    }

    /// The set as an ellipsoid with an interior, where that is quick to find and as accurate as a solver.
    fn ellipsoid(&self) -> Option<&Ellipsoid> {
        let is_sound = |ellipsoid: &Ellipsoid| ellipsoid.roundness > SLIVER && ellipsoid.axes.amax() > 0.0;
        let is_small = self.program.rows().saturating_mul(self.ids.len().pow(2)) <= ELLIPSOID_WORK;
        self.ellipsoid
            .get_or_init(|| {
                is_small.then(|| Ellipsoid::recognize(&self.program, self.ids.len())).flatten().filter(is_sound)
            })
            .as_ref()
    }

    fn far_along(&self, ray: &[f64]) -> Result<Support> {
        let start = &self.middle()?.point;
        let step = FAR * largest(start).max(1.0) / largest(&ray[..start.len()]).max(TINY);
        let step = if self.is_discrete() { 0.0 } else { step };
        Ok(Support { value: f64::INFINITY, point: start.iter().zip(ray).map(|(x, ray)| x + step * ray).collect() })
    }

    fn solve(&self, slopes: &[f64]) -> Result<Support> {
        let (size, control) = (largest(slopes), Control::of_pass());
        let outcome = if self.is_discrete() {
            let mut program = self.program.clone();
            program.cost.iter_mut().zip(slopes).for_each(|(cost, slope)| *cost = -slope / size);
            solve::solve(&program, &control.clone().with_gap(PROGRESS))?
        } else {
            let mut live = self.live.lock().unwrap_or_else(PoisonError::into_inner);
            let live = live.get_or_insert_with(|| Live::new(self.program.clone(), Backend::Auto));
            slopes.iter().enumerate().for_each(|(column, slope)| live.set_cost(column, -slope / size));
            live.solve(&control)?
        };
        // A search that was cut short has no bound, which would read as a set without end.
        if control.stopped().is_some() {
            return Err(out_of_time());
        }
        match outcome.ray() {
            Some(ray) => return self.far_along(ray),
            None if outcome.is_infeasible() => return Err(empty()),
            None => {}
        }
        let value = -outcome.bound() * size;
        let point = match outcome.into_point() {
            Some(point) => self.coordinates(&point.x),
            None => self.middle()?.point.clone(),
        };
        Ok(Support { value: value.max(dot(slopes, &point)), point })
    }

    /// A scenario that is a hair outside its set could cut off the whole number that is best.
    fn coordinates(&self, x: &[f64]) -> Vec<f64> {
        let mut x = x[..self.program.variables()].to_vec();
        if !self.program.is_linear() && !self.is_discrete() {
            self.program.polish(&mut x);
        }
        let tidy =
            |(at, &x): (usize, &f64)| self.bounds[at].nearest(if self.program.integer[at] { x.round() } else { x });
        x[..self.ids.len()].iter().enumerate().map(tidy).collect()
    }

    /// A point well inside, or `EmptySet`.
    pub fn middle(&self) -> Result<&Middle> {
        cached(&self.middle, || self.find_middle()).as_ref().map_err(Error::clone)
    }

    fn find_middle(&self) -> Result<Middle> {
        if self.program.has_crossed_bounds() {
            return Err(empty());
        }
        let is_strict = self.bounds.iter().all(|bounds| bounds.width() > 0.0);
        match &self.shape {
            Shape::Interval => return Ok(Middle { point: vec![inside(self.bounds[0])], is_strict }),
            Shape::Ball(ball) => {
                return Ok(Middle { point: ball.middle(&self.bounds), is_strict: is_strict && ball.radius > 0.0 });
            }
            Shape::General if let Some(distance) = &self.distance => {
                return Ok(Middle { point: distance.middle(&self.bounds), is_strict });
            }
            Shape::General if let Some(ellipsoid) = self.ellipsoid() => {
                return Ok(Middle { point: ellipsoid.center.as_slice().to_vec(), is_strict: true });
            }
            Shape::General => {}
        }
        let control = Control::of_pass();
        if !self.is_discrete() {
            let (program, margin) = self.with_margin();
            if let Some(point) = solve::solve(&program, &control.clone().with_backend(Backend::Clarabel))?.into_point()
                && point.x[margin] > NEGLIGIBLE * point.x.iter().fold(1.0, |most, x| x.abs().max(most))
            {
                return Ok(Middle { point: self.coordinates(&point.x), is_strict: true });
            }
        }
        match solve::solve(&self.program, &control)? {
            outcome if outcome.is_infeasible() => Err(empty()),
            outcome => match outcome.into_point() {
                Some(point) => Ok(Middle { point: self.coordinates(&point.x), is_strict: false }),
                None if control.stopped().is_some() => Err(out_of_time()),
                None => Err(Error::new(ErrorKind::Solver, "the solver could not tell whether a set has a point")),
            },
        }
    }

    /// The program that maximizes the distance from the edges, up to the size of the set's numbers.
    fn with_margin(&self) -> (Program, usize) {
        let (set, mut program) = (&self.program, Program::default());
        let length = |row: usize| largest(set.row(row).1);
        let ends = set.lower.iter().chain(&set.upper).copied();
        let numbers = (0..set.rows()).map(|row| set.constants[row] / length(row)).chain(ends);
        let size = numbers.filter(|x| x.is_finite()).fold(1.0, |most, x| x.abs().max(most));
        for _ in 0..set.variables() {
            program.add_variable(f64::NEG_INFINITY, f64::INFINITY);
        }
        let margin = program.add_variable(f64::NEG_INFINITY, size);
        program.cost[margin] = -1.0;
        for column in 0..set.variables() {
            for (sign, end) in [(1.0, set.lower[column]), (-1.0, set.upper[column])] {
                if end.is_finite() {
                    program.add_nonnegative([(column, sign), (margin, -1.0)], -sign * end);
                }
            }
        }
        for (cone, rows) in set.blocks() {
            let scale = rows.clone().map(length).fold(0.0, f64::max);
            for (row, inward) in rows.zip(cone.interior()) {
                program.push_row(set.entries(row).chain([(margin, -scale * inward)]), set.constants[row]);
            }
            program.push_cone(cone);
        }
        (program, margin)
    }
}

fn with_dual(set: Program) -> (Program, Program) {
    let set = chained(&set).unwrap_or(set);
    let ends = |end: f64| vec![end; set.variables()];
    let dual = Program { lower: ends(f64::NEG_INFINITY), upper: ends(f64::INFINITY), ..set.clone() }.dual();
    (set, dual.program)
}

fn out_of_time() -> Error {
    Error::new(ErrorKind::Limit, "the time ran out in a search of an uncertainty set")
}

/// The value in the cell, which is found at the first call.
fn cached<T>(cell: &OnceLock<T>, find: impl FnOnce() -> T) -> &T {
    cell.get_or_init(|| lasting(find))
}

fn empty() -> Error {
    Error::new(ErrorKind::EmptySet, "an uncertainty set has no point")
}
