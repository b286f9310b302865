//! The ways to make a [`Set`], each of which states it with a [`Builder`].

use std::panic::Location;

use super::declare::Kind;
use super::machine::Slot;
use super::set::argument;
use super::{Builder, Constraint, Data, Dimensions, Expression, Set, Variable, shape_error};
use crate::error::Error;
use crate::ir::{Argument, Parameter, Vector};

/// States the constraints of a set, inside [`Set::new`].
#[derive(Debug)]
pub struct SetBuilder(Builder, Vec<usize>);

impl SetBuilder {
    /// Adds a further block of coordinates, which [`Builder::forall_blocks`] gives a parameter of its own.
    #[track_caller]
    pub fn block<S>(&mut self, coordinates: Variable<S>) -> Parameter {
        let parameter = self.lift(coordinates);
        self.1.push(self.0.latest_slot());
        parameter
    }

    /// Adds lifted coordinates, which the constraints may use and the model does not see.
    #[track_caller]
    pub fn lift<S>(&mut self, coordinates: Variable<S>) -> Parameter {
        Parameter { token: self.0.declare("exists", Kind::Coordinate, coordinates, None).0 }
    }

    /// Adds a convex constraint on the coordinates.
    #[track_caller]
    pub fn constrain(&mut self, constraint: Constraint) {
        self.0.constrain(constraint);
    }

    fn fail(&mut self, error: Error) {
        self.0.machine.fail(error);
    }

    /// Requires the coordinates of a family, from `start` on, to lie in `set`.
    fn include(&mut self, set: &Set, family: usize, start: usize) {
        self.0.machine.run(|machine| {
            let draft = &mut machine.scene.draft;
            let first = draft.families[family].first.offset(start);
            let copy = set.template()?.copy_into(draft, 0, Some(first))?;
            copy.rows.iter().for_each(|row| draft.rows.push_row(row));
            Ok(())
        });
    }
}

impl Builder {
    /// As [`Set::new`], where the constraints may also be affine in the `var` decisions of this builder. Decisions that leave
    /// the set without a point are not allowed.
    #[track_caller]
    pub fn set<S>(&mut self, coordinates: Variable<S>, body: impl FnOnce(&mut SetBuilder, Parameter)) -> Set {
        let (in_scope, mut set) = (self.in_scope(), SetBuilder(std::mem::take(self), Vec::new()));
        set.0.machine.open_set();
        let parameter = set.block(coordinates);
        body(&mut set, parameter);
        *self = set.0;
        // Statements have the slots from 1 on, which leaves slot 0 for the set.
        self.machine.close_set(0, &set.1);
        self.forget(in_scope, false);
        let template = match (&self.machine.failure, self.machine.slots.first()) {
            (Some((error, _)), _) => Err(error.clone()),
            (None, Some(Slot::Set(template))) => Ok(template.clone()),
            _ => unreachable!("`close_set` fills the slot or fails"),
        };
        Set { name: "set".into(), template, recipe: None }
    }
}

fn coordinates(length: usize) -> Variable<Vector> {
    Variable::vector("u", length)
}

impl Set {
    /// The points that meet the constraints that `body` states, like a `set` statement.
    ///
    /// ```
    /// use hedgerow::prelude::*;
    ///
    /// let demand = Set::new(Variable::vector("d", 4).at_least(0).at_most(20), |set, d| {
    ///     set.constrain(d.expression().sum().at_most(40));
    /// });
    /// assert_eq!(demand.dimension(), 4);
    /// ```
    #[track_caller]
    pub fn new<S>(coordinates: Variable<S>, body: impl FnOnce(&mut SetBuilder, Parameter)) -> Set {
        Self::state(None, coordinates, body)
    }

    #[track_caller]
    fn state<S>(name: Option<&str>, coordinates: Variable<S>, body: impl FnOnce(&mut SetBuilder, Parameter)) -> Set {
        let (mut builder, caller) = (Builder::new(), Location::caller());
        builder.heading = name.map(|name| (format!("Set::{name}"), caller));
        Set { name: name.unwrap_or("set").into(), ..builder.set(coordinates, body) }
    }

    /// The scalars from `lower` to `upper`.
    #[track_caller]
    pub fn interval(lower: f64, upper: f64) -> Set {
        Self::state(Some("interval"), Variable::scalar("u").at_least(lower).at_most(upper), |_, _| {})
            .made("interval", [argument(&lower), argument(&upper)])
    }

    /// The vectors with `lower <= u <= upper`. One of the two may be a scalar.
    #[track_caller]
    pub fn boxed(lower: impl Data, upper: impl Data) -> Set {
        let length =
            if lower.dimensions() == Dimensions::Scalar { upper.dimensions() } else { lower.dimensions() }.count();
        let arguments = [argument(&lower), argument(&upper)];
        Self::state(Some("boxed"), coordinates(length).at_least(lower).at_most(upper), |_, _| {})
            .made("boxed", arguments)
    }

    /// The vectors of length `n` whose `p`-norm is at most `radius`, for `p` from 1 to infinity.
    #[track_caller]
    pub fn ball(n: usize, p: f64, radius: f64) -> Set {
        let ball = match p == f64::INFINITY && radius.is_finite() {
            true => Self::state(Some("ball"), coordinates(n).at_least(-radius).at_most(radius), |_, _| {}),
            false => Self::state(Some("ball"), coordinates(n), |set, u| {
                set.constrain(u.expression().norm(p).at_most(radius))
            }),
        };
        ball.made("ball", [argument(&n), Some(Argument::Number(Some(p))), argument(&radius)])
    }

    /// The points `center + axes * z` with `norm2(z) <= 1`. For a covariance matrix, `axes` is its Cholesky factor
    /// times the radius.
    #[track_caller]
    pub fn ellipsoid(center: impl Data, axes: impl Data) -> Set {
        let arguments = [argument(&center), argument(&axes)];
        Self::ball(axes.dimensions().grid().1, 2.0, 1.0).image("ellipsoid", axes, center).made("ellipsoid", arguments)
    }

    /// The set of Bertsimas and Sim (2004): each of `n` coordinates is from -1 to 1, and their magnitudes sum to at
    /// most `budget`.
    #[track_caller]
    pub fn budget(n: usize, budget: f64) -> Set {
        let within = |set: &mut SetBuilder, u: Parameter| set.constrain(u.expression().norm(1.0).at_most(budget));
        Self::state(Some("budget"), coordinates(n).at_least(-1).at_most(1), within)
            .made("budget", [argument(&n), argument(&budget)])
    }

    /// The vectors with `a * u <= b`.
    #[track_caller]
    pub fn polytope(a: impl Data, b: impl Data) -> Set {
        let (length, arguments) = (a.dimensions().grid().1, [argument(&a), argument(&b)]);
        Self::state(Some("polytope"), coordinates(length), |set, u| set.constrain((Expression::from(a) * u).at_most(b)))
            .made("polytope", arguments)
    }

    /// The probability vectors of length `n`: not negative, with a sum of 1.
    #[track_caller]
    pub fn simplex(n: usize) -> Set {
        Self::state(Some("simplex"), coordinates(n).at_least(0), |set, u| set.constrain(u.expression().sum().equals(1)))
            .made("simplex", [argument(&n)])
    }

    /// The convex hull of the points, which are the rows of a matrix or a list of scalars.
    #[track_caller]
    pub fn hull(points: impl Data) -> Set {
        Self::mixture("hull", Variable::vector("weight", points.dimensions().grid().0).at_least(0), points)
    }

    /// The points themselves, which are the rows of a matrix or a list of scalars.
    #[track_caller]
    pub fn finite(points: impl Data) -> Set {
        Self::mixture("finite", Variable::vector("choice", points.dimensions().grid().0).binary(), points)
    }

    #[track_caller]
    fn mixture<S>(name: &'static str, weights: Variable<S>, points: impl Data) -> Set {
        let (dimensions, arguments) = (points.dimensions(), [argument(&points)]);
        let body = |set: &mut SetBuilder, u: Parameter| {
            let weights = set.lift(weights);
            set.constrain(weights.expression().sum().equals(1));
            set.constrain(u.expression().equals(Expression::from(points).transpose() * weights));
        };
        match dimensions {
            Dimensions::Matrix(_, length) => Self::state(Some(name), coordinates(length), body),
            _ => Self::state(Some(name), Variable::scalar("u"), body),
        }
        .made(name, arguments)
    }

    /// The points that lie in both sets.
    #[track_caller]
    pub fn intersection(&self, other: &Set) -> Set {
        let (own, others) = (self.dimensions(), other.dimensions());
        let body = |set: &mut SetBuilder, _| {
            if self.template.is_ok() && other.template.is_ok() && own.count() != others.count() {
                set.fail(shape_error(format!("sizes disagree in an intersection: {own} meets {others}")));
            }
            set.include(self, 0, 0);
            set.include(other, 0, 0);
        };
        match own {
            Dimensions::Scalar => Self::state(Some("intersection"), Variable::scalar("u"), body),
            Dimensions::Vector(length) => Self::state(Some("intersection"), coordinates(length), body),
            Dimensions::Matrix(rows, columns) => {
                Self::state(Some("intersection"), Variable::matrix("u", rows, columns), body)
            }
        }
        .made("intersection", [self.as_argument(), other.as_argument()])
    }

    /// The vectors made of a point of this set followed by a point of `other`.
    #[track_caller]
    pub fn product(&self, other: &Set) -> Set {
        Self::state(Some("product"), coordinates(self.dimension() + other.dimension()), |set, _| {
            set.include(self, 0, 0);
            set.include(other, 0, self.dimension());
        })
        .made("product", [self.as_argument(), other.as_argument()])
    }

    /// The points `offset + matrix * u` for `u` in this set. A scalar `matrix` scales, and a scalar `offset` moves
    /// every coordinate.
    #[track_caller]
    pub fn affine_image(&self, matrix: impl Data, offset: impl Data) -> Set {
        let arguments = [self.as_argument(), argument(&matrix), argument(&offset)];
        self.image("affine_image", matrix, offset).made("affine_image", arguments)
    }

    #[track_caller]
    fn image(&self, name: &str, matrix: impl Data, offset: impl Data) -> Set {
        let length = match matrix.dimensions() {
            Dimensions::Scalar => self.dimension(),
            other => other.grid().0,
        };
        let is_scalar = matrix.dimensions() == Dimensions::Scalar && self.dimensions() == Dimensions::Scalar;
        let body = |set: &mut SetBuilder, u: Parameter| {
            let z = match self.dimensions() {
                Dimensions::Scalar if !matches!(matrix.dimensions(), Dimensions::Matrix(..)) => {
                    set.lift(Variable::scalar("z"))
                }
                _ => set.lift(Variable::vector("z", self.dimension())),
            };
            if is_scalar && offset.dimensions() != Dimensions::Scalar {
                set.fail(shape_error(format!("a set of scalars is moved by {}", offset.dimensions())));
            }
            set.include(self, 1, 0);
            set.constrain(u.expression().equals(Expression::from(matrix) * z + offset));
        };
        if is_scalar {
            Self::state(Some(name), Variable::scalar("u"), body)
        } else {
            Self::state(Some(name), coordinates(length), body)
        }
    }
}
