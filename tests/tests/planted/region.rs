//! Uncertainty sets whose extreme points have a closed form. Each is `center + radii * z` for `z` in a unit shape.

use hedgerow::prelude::*;

use crate::draw::Draw;
use crate::problem::{Function, dot, peak};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Box,
    Budget(f64),
    /// Of this norm.
    Ball(f64),
    /// `z[i] = w[i] + shear * w[i - 1]` for `w` in the round ball.
    Ellipsoid(f64),
    /// `z >= 0` and `sum(z) <= 1`, as rows in `u`.
    Polytope,
    /// The round ball, as `sum_squares(z) <= 1`.
    Squares,
    /// The ball of the 4-norm, as `sum(z^4) <= 1`.
    Quartic,
    /// The box, as `exp(z) + exp(-z) <= e + 1 / e`.
    Exponential,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub shape: Shape,
    pub center: Vec<f64>,
    pub radii: Vec<f64>,
}

impl Shape {
    /// A box, budget or ball.
    pub fn plain(draw: &mut Draw) -> Self {
        let budget = draw.pick(&[1.0, 1.5, 2.0]);
        draw.pick(&[Self::Box, Self::Budget(budget), Self::Ball(2.0)])
    }

    pub fn any(draw: &mut Draw) -> Self {
        let (ball, ellipsoid) = (Self::Ball(draw.pick(&[1.5, 3.0])), Self::Ellipsoid(draw.between(-0.8, 0.8)));
        let other = draw.pick(&[ball, ellipsoid, Self::Polytope, Self::Squares, Self::Quartic, Self::Exponential]);
        if draw.chance(0.4) { Self::plain(draw) } else { other }
    }
}

impl Region {
    /// A set of positive points, up to `10^far` radii from the origin.
    pub fn new(draw: &mut Draw, shape: Shape, radii: Vec<f64>, far: i32) -> Self {
        let distance = draw.unit(0, far);
        let center = radii.iter().map(|radius| radius * distance * draw.between(2.0, 4.0)).collect();
        Self { shape, center, radii }
    }

    pub fn point(&self, z: &[f64]) -> Vec<f64> {
        (0..z.len()).map(|at| self.center[at] + self.radii[at] * z[at]).collect()
    }

    /// A point that maximizes `direction . u`.
    pub fn extreme(&self, direction: &[f64]) -> Vec<f64> {
        let slopes: Vec<f64> = direction.iter().zip(&self.radii).map(|(slope, radius)| slope * radius).collect();
        if slopes.iter().all(|&slope| slope == 0.0) {
            return self.center.clone();
        }
        // The gradient of the dual norm is the maximizer over a ball.
        let on_ball = |slopes: &[f64], p: f64| Function::Norm(p / (p - 1.0)).at(slopes).1;
        let all = 0..slopes.len();
        self.point(&match self.shape {
            Shape::Box | Shape::Exponential => slopes.iter().map(|slope| slope.signum()).collect(),
            Shape::Budget(budget) => {
                let rank = |i: usize| all.clone().filter(|&j| (slopes[j].abs(), j) > (slopes[i].abs(), i)).count();
                all.clone().map(|at| slopes[at].signum() * (budget - rank(at) as f64).clamp(0.0, 1.0)).collect()
            }
            Shape::Ball(p) => on_ball(&slopes, p),
            Shape::Squares => on_ball(&slopes, 2.0),
            Shape::Quartic => on_ball(&slopes, 4.0),
            Shape::Ellipsoid(shear) => {
                let turned: Vec<f64> =
                    all.clone().map(|at| slopes[at] + shear * slopes.get(at + 1).unwrap_or(&0.0)).collect();
                let w = on_ball(&turned, 2.0);
                all.map(|at| w[at] + if at > 0 { shear * w[at - 1] } else { 0.0 }).collect()
            }
            Shape::Polytope => {
                peak(&slopes).iter().zip(&slopes).map(|(z, &slope)| z * f64::from(slope > 0.0)).collect()
            }
        })
    }

    /// The largest `direction . u`.
    pub fn support(&self, direction: &[f64]) -> f64 {
        dot(direction, &self.extreme(direction))
    }

    pub fn set(&self) -> Set {
        let (center, radii, count) = (&self.center, &self.radii, self.center.len());
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
            (0..count).map(|i| (0..count).map(|j| entry(i, j)).collect()).collect()
        };
        let axes = |shear: f64| matrix(&|i, j| radii[i] * (f64::from(i == j) + shear * f64::from(i == j + 1)));
        let stated = |left: fn(Expression) -> Expression, limit: f64| {
            Set::new(Variable::vector("u", count), |set, u| {
                let z = Expression::list((0..count).map(|at| (u.at(at) - center[at]) / radii[at]));
                set.constrain(left(z).at_most(limit));
            })
        };
        match self.shape {
            Shape::Box => Set::boxed(self.point(&vec![-1.0; count]), self.point(&vec![1.0; count])),
            Shape::Budget(budget) => Set::budget(count, budget).affine_image(axes(0.0), center.clone()),
            Shape::Ball(p) => Set::ball(count, p, 1.0).affine_image(axes(0.0), center.clone()),
            Shape::Ellipsoid(shear) => Set::ellipsoid(center.clone(), axes(shear)),
            Shape::Polytope => {
                let (mut rows, total) = (matrix(&|i, j| -f64::from(i == j)), radii.iter().map(|radius| 1.0 / radius));
                rows.push(total.collect());
                let limits = center.iter().map(|lower| -lower).chain([1.0 + dot(&rows[count], center)]);
                Set::polytope(rows, limits.collect::<Vec<f64>>())
            }
            Shape::Squares => stated(Expression::sum_squares, 1.0),
            Shape::Quartic => stated(|z| z.pow(4.0).sum(), 1.0),
            Shape::Exponential => stated(|z| z.clone().exp() + (-z).exp(), 2.0 * 1_f64.cosh()),
        }
    }
}
