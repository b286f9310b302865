//! Proving that a vertex of a polyhedron is the minimum of a quadratic, by the static rule in the vertex's own
//! coordinates and the cuts that it gives (Konno, Maximization of a Convex Quadratic Function under Linear Constraints,
//! 1976).
//!
//! With `t = B (x - v) >= 0` the slacks of the constraints that meet at `v`, the objective is
//! `f(v) + sum(t_i (g_i + s_i(x)))`, where `g = B^-T grad f(v)` and `s = B^-T Q (x - v)`. Replacing each `s_i` by its
//! least value gives a linear function below the objective and equal to it at `v`. Its minimum is a bound, and holding
//! it below the cutoff is a cut, within which the least values rise. This is often enough where one direction of
//! concavity dominates, however many variables there are.
//!
//! The corner of the lower bounds serves as well as a vertex, and gives the static rule of Khademi (Nonlinear Adjustable
//! Robust Optimization, 2024, section 4.4). It is the stronger where the products have one sign. The two take turns, each
//! within the other's cuts.

use nalgebra::{DMatrix, DVector};

use super::portfolio::Strategy;
use super::problem::{Best, Problem, restrict};
use crate::error::Result;
use crate::options::Backend;
use crate::solve::Control;
use crate::solve::vector::symmetric;
use crate::solve::{Cone, Estimate, Live};
use crate::tolerance::{NEGLIGIBLE, PROGRESS, SLIVER};

const LARGEST_ORDER: usize = 1000;

pub(super) struct Corner<'a> {
    problem: &'a Problem,
    /// The feasible set, less what is proven to be no better than `dropped`.
    live: Live,
    dropped: f64,
    bound: f64,
    frame: Option<Frame>,
    /// Whether the corner of the bounds has its turn, and how many turns in a row have gained little.
    is_at_bounds: bool,
    stalls: u8,
    work: u64,
}

/// The coordinates at one vertex.
struct Frame {
    /// The incumbent's objective when they were made.
    made_for: f64,
    vertex: DVector<f64>,
    /// `B`, and `Q B^-1`, whose columns are the slopes of `s`.
    normals: DMatrix<f64>,
    slopes: DMatrix<f64>,
    gradient: DVector<f64>,
    /// The least value known of each `s_i`. The equalities come first, and need none.
    floors: DVector<f64>,
    equalities: usize,
    next: usize,
}

impl<'a> Corner<'a> {
    /// `None` unless the objective is quadratic and the feasible set a polyhedron.
    pub fn new(problem: &'a Problem) -> Option<Self> {
        let program = &problem.program;
        let is_polyhedral =
            problem.links.is_empty() && !program.has_integers() && program.cones().all(|c| c.0.is_linear());
        (is_polyhedral && !program.quadratic.is_empty() && program.rows() > 0 && problem.columns() <= LARGEST_ORDER)
            .then(|| {
                let is_at_bounds = problem.columns() >= 100;
                let live = Live::new(restrict(program, &(0..problem.columns()).collect::<Vec<_>>()), Backend::Auto);
                Self {
                    problem,
                    live,
                    dropped: f64::INFINITY,
                    bound: f64::NEG_INFINITY,
                    frame: None,
                    is_at_bounds,
                    stalls: 0,
                    work: 0,
                }
            })
    }

    fn least(&mut self, slopes: &[f64], best: &Best, control: &Control) -> Result<f64> {
        slopes.iter().enumerate().for_each(|(j, &slope)| self.live.set_cost(j, slope));
        let Estimate { bound, guess, .. } = self.live.estimate(f64::INFINITY, control)?;
        guess.into_iter().for_each(|x| _ = self.problem.offer(&x, best));
        self.work += 2 * self.problem.program.quadratic.len() as u64;
        Ok(bound)
    }

    /// Gives the other corner its turn, and says whether both have stalled.
    fn stall(&mut self) -> bool {
        (self.is_at_bounds, self.stalls) = (!self.is_at_bounds, self.stalls + 1);
        self.stalls >= 2
    }

    /// Finds the rest of the floors, as far as the work allows, and says whether they are all there.
    fn sweep(&mut self, frame: &mut Frame, until: u64, best: &Best, control: &Control) -> Result<bool> {
        while frame.next < frame.floors.len() && self.work() < until && control.stopped().is_none() {
            let slopes = frame.slopes.column(frame.next);
            // An edge along which the underestimate already rises needs no better floor.
            if slopes.amax() == 0.0 && frame.floors[frame.next].is_infinite() {
                frame.floors[frame.next] = 0.0;
            } else if slopes.amax() > 0.0
                && frame.gradient[frame.next] + frame.floors[frame.next] < 0.5 * frame.gradient[frame.next].abs()
            {
                frame.floors[frame.next] = self.least(slopes.as_slice(), best, control)? - slopes.dot(&frame.vertex);
            }
            frame.next += 1;
        }
        Ok(frame.next == frame.floors.len())
    }
}

impl Frame {
    /// `None` unless every factor of a product has a lower bound.
    fn at_bounds(problem: &Problem) -> Option<Self> {
        let (program, order) = (&problem.program, problem.columns());
        let corner: Vec<f64> = program.lower.iter().map(|&end| if end.is_finite() { end } else { 0.0 }).collect();
        program.quadratic.iter().all(|&(i, j, _)| (program.lower[i] + program.lower[j]).is_finite()).then(|| Self {
            made_for: f64::NEG_INFINITY,
            normals: DMatrix::identity(order, order),
            slopes: symmetric(order, program.quadratic.iter().copied()),
            gradient: DVector::from_vec(problem.gradient(&corner)),
            vertex: DVector::from_vec(corner),
            floors: DVector::from_element(order, f64::NEG_INFINITY),
            equalities: 0,
            next: 0,
        })
    }

    /// `None` if the best point is no vertex, or a badly conditioned one.
    fn new(problem: &Problem, best: &Best) -> Option<Self> {
        let (program, order) = (&problem.program, problem.columns());
        let (made_for, values) = best.best()?;
        let x = DVector::from_fn(order, |j, _| problem.decisions.get(j).map_or(0.0, |id| values[id.index()]));
        let mut constraints: Vec<(bool, DVector<f64>, f64)> = Vec::new();
        for (cone, rows) in program.blocks() {
            let mut normal = DVector::zeros(order);
            program.entries(rows.start).for_each(|(j, weight)| normal[j] = weight);
            let length = normal.norm();
            constraints.push((cone == Cone::Zero(1), normal / length, -program.constants[rows.start] / length));
        }
        for j in 0..order {
            for (sign, end) in [(1.0, program.lower[j]), (-1.0, program.upper[j])] {
                constraints.push((false, DVector::from_fn(order, |i, _| if i == j { sign } else { 0.0 }), sign * end));
            }
        }
        constraints.retain(|(_, normal, side)| (normal.dot(&x) - side).abs() <= NEGLIGIBLE * (1.0 + x.amax()));
        constraints.sort_by_key(|constraint| !constraint.0);
        let mut spanned: Vec<DVector<f64>> = Vec::new();
        constraints.retain(|(_, normal, _)| {
            let mut rest = normal.clone();
            spanned.iter().for_each(|earlier| rest.axpy(-rest.dot(earlier), earlier, 1.0));
            rest.try_normalize(0.1 * SLIVER).map(|direction| spanned.push(direction)).is_some()
        });
        if constraints.len() != order {
            return None;
        }
        let normals = DMatrix::from_fn(order, order, |i, j| constraints[i].1[j]);
        let inverse = normals.clone().try_inverse().filter(|inverse| inverse.amax() < 1e6)?;
        let vertex = &inverse * DVector::from_fn(order, |i, _| constraints[i].2);
        let matrix = symmetric(order, program.quadratic.iter().copied());
        let gradient = inverse.tr_mul(&DVector::from_vec(problem.gradient(vertex.as_slice())));
        let equalities = constraints.iter().filter(|constraint| constraint.0).count();
        let floors = DVector::from_fn(order, |i, _| if i < equalities { -gradient[i] } else { f64::NEG_INFINITY });
        Some(Self {
            made_for,
            vertex,
            normals,
            slopes: matrix * inverse,
            gradient,
            floors,
            equalities,
            next: equalities,
        })
    }
}

impl Strategy for Corner<'_> {
    fn advance(&mut self, work: u64, best: &Best, control: &Control) -> Result<bool> {
        let is_current = |frame: &Frame| {
            frame.next > frame.equalities || frame.made_for <= best.objective() + PROGRESS * best.objective().abs()
        };
        let frame = self.frame.take().filter(is_current).or_else(|| {
            if self.is_at_bounds {
                return Frame::at_bounds(self.problem);
            }
            self.work += self.problem.columns().pow(3) as u64;
            Frame::new(self.problem, best)
        });
        let Some(mut frame) = frame else { return Ok(self.stall()) };
        if self.sweep(&mut frame, self.work() + work, best, control)? {
            if frame.floors.iter().any(|floor| !floor.is_finite()) {
                return Ok(self.stall());
            }
            let slopes = frame.normals.tr_mul(&(&frame.gradient + &frame.floors));
            let constant = self.problem.program.objective(frame.vertex.as_slice()) - slopes.dot(&frame.vertex);
            let bound = (self.least(slopes.as_slice(), best, control)? + constant).min(self.dropped);
            let (cutoff, before) = (best.cutoff(), self.bound);
            self.bound = before.max(bound);
            control.report(
                if self.is_at_bounds { "static rule" } else { "cuts at the best vertex" },
                best.objective(),
                self.bound,
            );
            let has_moved = frame.made_for > best.objective() + PROGRESS * best.objective().abs();
            if cutoff.is_finite() {
                self.live.add_nonnegative(slopes.iter().map(|slope| -slope).enumerate(), cutoff - constant);
            }
            (self.dropped, frame.next) = (cutoff, frame.equalities);
            if !cutoff.is_finite() || (cutoff - bound > 0.8 * (cutoff - before) && !has_moved) {
                return Ok(self.stall());
            }
            self.stalls = 0;
        }
        self.frame = Some(frame);
        Ok(false)
    }

    fn bound(&self) -> f64 {
        self.bound
    }

    fn work(&self) -> u64 {
        self.work + self.live.work()
    }
}
