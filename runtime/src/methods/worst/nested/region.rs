//! The part of a set on given sides of some planes.

use std::rc::Rc;

use crate::conic::Domain;
use crate::error::Result;
use crate::ir::Expr;
use crate::solve::vector::dot;
use crate::solve::{self, Control, Program};
use crate::tolerance::{FAINT, PROGRESS};

/// An affine function of the domain's coordinates.
#[derive(Clone, Debug)]
pub(super) struct Plane {
    pub slopes: Vec<f64>,
    pub constant: f64,
}

impl Plane {
    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + dot(&self.slopes, point)
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { slopes: self.slopes.iter().map(|slope| factor * slope).collect(), constant: factor * self.constant }
    }

    pub fn minus(&self, amount: f64) -> Self {
        Self { slopes: self.slopes.clone(), constant: self.constant - amount }
    }

    /// About how much it changes across the set.
    pub fn spread(&self, widths: &[f64]) -> f64 {
        self.slopes.iter().zip(widths).map(|(slope, width)| slope.abs() * width).sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// The plane is at most zero.
    Below,
    /// It is at least zero, and there some plan fails.
    Above,
    /// It is a plan's cost, and at least the level, wherever that has risen to.
    Dearer,
}

#[derive(Clone, Default)]
pub(super) struct Region(Vec<(Rc<Plane>, Side)>);

/// The largest value of a function over a region.
pub(super) struct Peak {
    /// Proven to be no less; minus infinity where the region is empty.
    pub bound: f64,
    /// A point of the set near where it is reached, if one was found.
    pub point: Option<Vec<f64>>,
}

impl Region {
    pub fn with(&self, plane: &Rc<Plane>, side: Side) -> Self {
        Self(self.0.iter().cloned().chain([(plane.clone(), side)]).collect())
    }

    /// What is at most zero in it, with coefficients of about one over the set's width.
    fn rows<'a>(&'a self, widths: &'a [f64], level: f64) -> impl Iterator<Item = (Plane, Side)> + 'a {
        self.0.iter().map(move |(plane, side)| {
            let unit = Some(1.0 / plane.spread(widths)).filter(|unit| unit.is_finite()).unwrap_or(1.0);
            let row = match side {
                Side::Below => plane.times(unit),
                Side::Above => plane.times(-unit),
                Side::Dearer => plane.minus(level).times(-unit),
            };
            (row, *side)
        })
    }

    /// The same as expressions.
    pub fn cuts(&self, domain: &Domain, level: f64) -> Vec<Expr> {
        let terms = |row: Plane| Expr::linear(row.slopes.into_iter().zip(domain.ids.iter().copied())) + row.constant;
        self.rows(&domain.widths(), level).map(|(row, _)| terms(row)).collect()
    }

    /// The point that lies deepest beyond all the planes where plans fail. The bound is negative if the region is empty.
    pub fn deepest(&self, domain: &Domain, level: f64, control: &Control) -> Result<Peak> {
        if self.0.is_empty() {
            return Ok(Peak { bound: 1.0, point: Some(domain.middle()?) });
        }
        self.maximize_with(domain, level, None, control)
    }

    pub fn maximize(&self, domain: &Domain, level: f64, plane: &Plane, control: &Control) -> Result<Peak> {
        let Some(unit) = Some(plane.spread(&domain.widths())).filter(|&unit| unit > 0.0) else {
            return Ok(Peak { bound: plane.at(&domain.middle()?), point: None });
        };
        let peak = self.maximize_with(domain, level, Some(&plane.times(1.0 / unit).slopes), control)?;
        Ok(Peak { bound: plane.constant + unit * peak.bound, ..peak })
    }

    /// Maximizes along the slopes, or with none the depth.
    fn maximize_with(&self, domain: &Domain, level: f64, slopes: Option<&[f64]>, control: &Control) -> Result<Peak> {
        let mut program = Program::default();
        let columns = domain.add_to(&mut program);
        let depth = slopes.is_none().then(|| program.add_variable(-1.0, 1.0));
        depth.into_iter().for_each(|depth| program.cost[depth] = -1.0);
        columns.iter().zip(slopes.unwrap_or_default()).for_each(|(&column, slope)| program.cost[column] = -slope);
        for (row, side) in self.rows(&domain.widths(), level) {
            let entries = columns.iter().copied().zip(row.slopes.iter().map(|slope| -slope));
            let room = depth.filter(|_| side != Side::Below).map(|depth| (depth, -1.0));
            program.add_nonnegative(entries.chain(room), -row.constant);
        }
        let outcome = solve::solve(&program, &control.inner().with_gap(PROGRESS))?;
        let bound = -outcome.bound();
        let Some(mut x) = outcome.into_point().map(|point| point.x) else { return Ok(Peak { bound, point: None }) };
        // The value may jump, so a scenario that is a hair outside the set could cost far more than any inside.
        program.polish(&mut x);
        let share = if domain.is_polyhedral() || domain.is_discrete() { 0.0 } else { FAINT };
        let place = |(&column, middle): (&usize, f64)| match program.integer[column] {
            true => x[column].round(),
            false => (x[column] + share * (middle - x[column])).max(program.lower[column]).min(program.upper[column]),
        };
        Ok(Peak { bound, point: Some(columns.iter().zip(domain.middle()?).map(place).collect()) })
    }
}
