//! The worst case of any convex second stage over any convex set, in the space of a few linear forms.
//!
//! A polyhedron holds the set, and the value, being convex, is largest at one of its corners. The highest corner is cut
//! off by the set's supporting plane for the gradient there: that linear piece of the value can then rise no higher on
//! the polyhedron than on the set. A linear stage has finitely many pieces, so the search ends; a corner with no
//! recourse is cut off in the same way, by its certificate. The highest corner is a bound at every step. After the outer
//! approximation method of Hoffman (1981).

use nalgebra::DVector;

use super::forms::{Coordinates, pull};
use super::hunt::Hunt;
use crate::conic::Polyhedron;
use crate::error::{ErrorKind, Result};
use crate::solve::vector::{dot, largest};
use crate::tolerance::{DEPENDENT, EQUAL};

const MOST_CORNERS: usize = 400_000;
/// Beyond this many two-sided coordinates the first polyhedron is a simplex, not a box.
const LARGEST_BOX: usize = 7;
/// Marks a corner that no cut can remove.
const STUCK: usize = usize::MAX;

/// A bound on the value.
pub(super) fn search(hunt: &mut Hunt<'_>, coordinates: &Coordinates) -> Result<f64> {
    let Some(mut envelope) = Envelope::new(hunt, coordinates)? else { return Ok(f64::INFINITY) };
    loop {
        let level = hunt.level();
        let corners = &envelope.polyhedron.corners;
        let bound =
            corners.iter().filter(|corner| !corner.is_ray()).map(|corner| corner.height).fold(hunt.value(), f64::max);
        let is_open =
            |&at: &usize| !corners[at].is_ray() && corners[at].height > level && corners[at].visit != Some(STUCK);
        let mut open: Vec<usize> = (0..corners.len()).filter(is_open).collect();
        // A worse scenario is worth a new plan only if it closes a good part of the gap.
        let is_news =
            hunt.value() - hunt.goal.enough > 0.1 * (bound - hunt.value()) || (bound.is_infinite() && hunt.is_over());
        if open.is_empty() || is_news || hunt.value() == f64::INFINITY || hunt.control.stopped().is_some() {
            return Ok(bound);
        }
        open.sort_by(|&a, &b| corners[b].height.total_cmp(&corners[a].height));
        match envelope.highest(hunt, &open).and_then(|top| top.map_or(Ok(true), |top| envelope.cut(hunt, top))) {
            Ok(true) => {}
            Err(error) if error.kind() != ErrorKind::Solver => return Err(error),
            _ => return Ok(bound),
        }
    }
}

struct Envelope {
    polyhedron: Polyhedron,
    /// The scenario at the origin, and its change along each coordinate.
    middle: DVector<f64>,
    steps: nalgebra::DMatrix<f64>,
    /// Each coordinate as a function of the scenario.
    forms: Vec<DVector<f64>>,
    pulls: Vec<f64>,
    /// In the scenario, at the corners that were too high.
    gradients: Vec<Vec<f64>>,
}

impl Envelope {
    /// `None` where the set is unbounded in a direction that may matter.
    fn new(hunt: &mut Hunt<'_>, coordinates: &Coordinates) -> Result<Option<Self>> {
        let middle = DVector::from_vec(hunt.domain.middle()?);
        let (mut steps, mut forms, mut pulls, mut sides) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (form, step) in coordinates.forms.row_iter().zip(coordinates.steps.column_iter()) {
            let (form, step) = (form.transpose(), step.into_owned());
            let pull = pull(&hunt.stage.data.forms, |other| {
                let size: f64 = other.slopes.iter().zip(&step).map(|(a, b)| (a * b).abs()).sum();
                Some(dot(&other.slopes, step.as_slice()))
                    .filter(|rate| rate.abs() > 10.0 * DEPENDENT * size)
                    .unwrap_or(0.0)
            });
            let mut reaches = Vec::new();
            for sign in [-1.0, 1.0].into_iter().filter(|&sign| pull != -sign) {
                let direction = &form * sign;
                let reach = hunt.domain.maximize(direction.as_slice())?.value - direction.dot(&middle);
                if reach.is_infinite() {
                    return hunt.climb_towards(direction.as_slice()).map(|()| None);
                }
                reaches.push((sign, reach.max(0.0)));
            }
            let size = reaches.iter().map(|side| side.1).fold(0.0, f64::max);
            if size > EQUAL {
                sides.extend(reaches.into_iter().map(|(sign, reach)| (steps.len(), sign, reach / size)));
                steps.push(step * size);
                forms.push(form / size);
                pulls.push(pull);
            }
        }
        let count = steps.len();
        let steps = nalgebra::DMatrix::from_fn(middle.len(), count, |at, axis| steps[axis][at]);
        let mut envelope =
            Self { polyhedron: Polyhedron::new(count, 0.0), middle, steps, forms, pulls, gradients: Vec::new() };
        let two_sided: Vec<usize> = (0..count).filter(|&axis| envelope.pulls[axis] == 0.0).collect();
        let is_box = two_sided.len() <= LARGEST_BOX;
        sides.sort_by_key(|&(axis, sign, _)| envelope.pulls[axis] == 0.0 && sign > 0.0);
        for (axis, sign, reach) in sides {
            if is_box || sign < 0.0 || envelope.pulls[axis] != 0.0 {
                envelope.keep((0..count).map(|at| if at == axis { sign } else { 0.0 }).collect(), reach);
            }
        }
        if !is_box {
            let direction: DVector<f64> = two_sided.iter().map(|&axis| &envelope.forms[axis]).sum();
            let reach = hunt.domain.maximize(direction.as_slice())?.value - direction.dot(&envelope.middle);
            envelope.keep(envelope.pulls.iter().map(|&pull| f64::from(pull == 0.0)).collect(), reach);
        }
        Ok(Some(envelope))
    }

    /// Keeps `normal . v <= reach`, moved out by a tiny uneven amount so that no corner is degenerate.
    fn keep(&mut self, normal: Vec<f64>, reach: f64) -> bool {
        let uneven = (0.618_033_988_75 * (self.polyhedron.work + self.polyhedron.corners.len()) as f64).fract();
        let reach = reach + DEPENDENT * (1.0 + uneven) * largest(&normal);
        self.polyhedron.cut(&normal.iter().map(|x| -x).chain([reach]).collect::<Vec<_>>(), MOST_CORNERS)
    }

    /// Evaluates corners, given from the top down, until one is known to be the highest. `None` if all are low enough.
    fn highest(&mut self, hunt: &mut Hunt<'_>, open: &[usize]) -> Result<Option<usize>> {
        let (level, corners) = (hunt.level(), &mut self.polyhedron.corners);
        let mut top = open.iter().copied().find(|&at| corners[at].visit.is_some());
        let fresh: Vec<usize> = open.iter().copied().filter(|&at| corners[at].visit.is_none()).collect();
        let mut done = 0;
        while done < fresh.len() && top.is_none_or(|top| corners[top].height < corners[fresh[done]].height) {
            let more = if hunt.stage.is_linear() { (done / 2).max(1) } else { hunt.control.threads };
            let batch = &fresh[done..(done + more).min(fresh.len())];
            let scenario = |&at: &usize| {
                (&self.middle + &self.steps * DVector::from_column_slice(corners[at].point())).data.into()
            };
            let found = hunt.stage.evaluate_all(&batch.iter().map(scenario).collect::<Vec<_>>(), hunt.control)?;
            if found.is_empty() {
                return Ok(None);
            }
            for (at, evaluation) in found.into_iter().map(|(at, evaluation)| (batch[at], evaluation)) {
                corners[at].height = corners[at].height.min(evaluation.value());
                if corners[at].height > level {
                    corners[at].visit = Some(self.gradients.len());
                    self.gradients.push(evaluation.gradient);
                    top = top.filter(|&top| corners[top].height >= corners[at].height).or(Some(at));
                }
            }
            done += batch.len();
        }
        Ok(top)
    }

    /// Says false if the polyhedron has grown too large.
    fn cut(&mut self, hunt: &mut Hunt<'_>, top: usize) -> Result<bool> {
        let corner = &mut self.polyhedron.corners[top];
        let Some(gradient) = corner.visit.replace(STUCK).map(|visit| std::mem::take(&mut self.gradients[visit])) else {
            return Ok(true);
        };
        let support = hunt.domain.maximize(&gradient)?;
        let reach = support.value - dot(&gradient, self.middle.as_slice());
        let mut normal = self.steps.tr_mul(&DVector::from_column_slice(&gradient));
        let (excess, height) = (dot(normal.as_slice(), corner.point()) - reach, corner.height);
        // The value is no lower than its linear piece, so climbing pays where that piece is already high on the set.
        if height.is_infinite() || height - excess > hunt.value() || hunt.stage.is_linear() {
            hunt.climb(support.point)?;
        }
        let size = normal.amax();
        if excess <= 10.0 * DEPENDENT * size {
            return Ok(true);
        }
        // A slight slope would meet a ray so far out that no solver could value the corner, so the cut goes along it.
        let slight = 0.002 * excess.min(size);
        normal.iter_mut().zip(&self.pulls).for_each(|(slope, pull)| {
            *slope = if *pull != 0.0 && *slope * pull < slight { 0.0 } else { *slope / size }
        });
        let direction: DVector<f64> = self.forms.iter().zip(&normal).map(|(form, slope)| form * *slope).sum();
        let reach = hunt.domain.maximize(direction.as_slice())?.value - direction.dot(&self.middle);
        Ok(self.keep(normal.data.into(), reach))
    }
}
