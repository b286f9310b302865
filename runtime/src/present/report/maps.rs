//! Policies over a set of two parameters, as heat maps.

use super::charts::{PATIENCE, outline, patiently};
use super::plot::{BLUE, GREY, Mark, ORANGE, Plot, Point};
use super::policies::{BEST, Named, hindsight};
use super::shading::Shading;
use crate::conic::{Geometry, Scenario, contains};
use crate::deadline::Deadline;
use crate::error::Result;
use crate::ir::{Id, Symbol};
use crate::solution::{Outcome, Solution};

/// The fewest and the most cells along a side.
const COARSEST: usize = 6;
const FINEST: usize = 24;
/// Differences below this share of the objective are the solvers' rounding.
const NOISE: f64 = 1e-5;

/// The cells of a rectangle whose centers are in the set.
struct Grid {
    axes: [Id; 2],
    outline: Vec<Point>,
    cell: Point,
    centers: Vec<(Point, Scenario)>,
}

impl Grid {
    /// As fine as the time allows. `None` for a set that has no area.
    fn new(best: &Solution, axes: [Id; 2]) -> Result<Option<Self>> {
        let (root, geometry) = (best.root(), Geometry::new(best.root(), 0)?);
        let (domain, outline) = (geometry.whole(), outline(&geometry, axes[0], Some(axes[1]))?);
        let ends = |of: fn(&Point) -> f64| {
            outline.iter().map(of).fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], v| [low.min(v), high.max(v)])
        };
        let ([left, right], [bottom, top]) = (ends(|point| point.0), ends(|point| point.1));
        let twice_the_area: f64 = outline
            .iter()
            .zip(outline.iter().cycle().skip(1))
            .map(|(a, b)| (a.0 - b.0) * (a.1 + b.1 - 2.0 * bottom))
            .sum();
        if domain.is_discrete() || twice_the_area.abs() <= 0.2 * (right - left) * (top - bottom) {
            return Ok(None);
        }
        let (middle, clock) = (domain.scenario(&domain.middle()?), Deadline::new(None));
        let timed = Vec::from_iter(patiently(0..3).map(|_| hindsight(best, &middle))).len();
        let affordable = 0.5 * PATIENCE.as_secs_f64() * timed as f64 / clock.elapsed().as_secs_f64().max(1e-9);
        let side = (affordable.sqrt() as usize).clamp(COARSEST, FINEST);
        let cell = ((right - left) / side as f64, (top - bottom) / side as f64);
        let centers = (0..side * side).map(|at| {
            let center = (left + cell.0 * ((at % side) as f64 + 0.5), bottom + cell.1 * ((at / side) as f64 + 0.5));
            (center, Scenario::from_iter([(axes[0], center.0), (axes[1], center.1)]))
        });
        let centers = centers.filter(|(_, scenario)| contains(root, &geometry, scenario).unwrap_or(false)).collect();
        Ok(Some(Self { axes, outline, cell, centers }))
    }

    /// For each cell, where there is an answer in time.
    fn follow(&self, decide: impl Fn(&Scenario) -> Result<Outcome>) -> Vec<Option<Outcome>> {
        let mut outcomes = Vec::from_iter(patiently(&self.centers).map(|(_, scenario)| decide(scenario).ok()));
        outcomes.resize_with(self.centers.len(), || None);
        outcomes
    }

    /// One map for each caption, all on one scale.
    fn plots(&self, best: &Solution, maps: Vec<(String, Vec<Option<f64>>)>, is_excess: bool) -> Vec<Plot> {
        let values = || maps.iter().flat_map(|map| map.1.iter().flatten().copied());
        let least = values().fold(if is_excess { 0.0 } else { f64::INFINITY }, f64::min);
        let range = [least, values().fold(least, f64::max)];
        let plot = |(caption, values): &(String, Vec<Option<f64>>)| {
            let cells: Vec<_> =
                self.centers.iter().zip(values).filter_map(|(at, value)| Some((at.0, (*value)?))).collect();
            let missing = if cells.len() < values.len() { " (blank where no recourse was found in time)" } else { "" };
            let [across, up] = self.axes.map(|id| best.root().name(id));
            let shading = Shading { cells, cell: self.cell, range, colour: if is_excess { ORANGE } else { BLUE } };
            let mut plot = Plot { shading: Some(shading), ..Plot::new(format!("{caption}{missing}"), across, up) };
            plot.add("", Mark::Line, GREY, self.outline.iter().chain(self.outline.first()).copied());
            plot
        };
        maps.iter().map(plot).collect()
    }
}

/// The element of the best recourse that varies most, under each policy; and what each policy loses against the best
/// recourse for its own decisions. `None` for a set that has no area.
pub(super) fn plots(shown: &[Named<'_>], best: &Solution, axes: [Id; 2]) -> Result<Option<Vec<Vec<Plot>>>> {
    let Some(grid) = Grid::new(best, axes)? else { return Ok(None) };
    let (root, ideal) = (best.root(), grid.follow(|scenario| hindsight(best, scenario)));
    let values = |outcomes: &[Option<Outcome>], id: Id| -> Vec<Option<f64>> {
        outcomes.iter().map(|outcome| outcome.as_ref()?.value(id)).collect()
    };
    let spread = |id: Id| {
        let values = nalgebra::DVector::from_vec(values(&ideal, id).into_iter().flatten().collect());
        if values.is_empty() { 0.0 } else { values.variance() }
    };
    let spreads = root.ids(Symbol::is_recourse).map(|id| (spread(id), id));
    // Of elements that vary alike, the first is shown.
    let Some((_, element)) = spreads.reduce(|most, next| if next.0 > 1.001 * most.0 { next } else { most }) else {
        return Ok(None);
    };
    let (name, mut policies, mut excesses) = (root.name(element), Vec::new(), Vec::new());
    for &(ref label, solution) in shown {
        let own = grid.follow(|scenario| solution.outcome(scenario));
        let other = (!std::ptr::eq(solution, best)).then(|| grid.follow(|scenario| hindsight(solution, scenario)));
        let excess = own.iter().zip(other.as_ref().unwrap_or(&ideal)).map(|(own, best)| {
            let (own, best) = (own.as_ref()?.objective, best.as_ref()?.objective);
            let excess = root.sense.sign() * (own - best);
            Some(if excess.abs() <= NOISE * best.abs().max(solution.objective().abs()) { 0.0 } else { excess })
        });
        excesses.push((format!("{label}: loss against the best recourse for its decisions"), excess.collect()));
        policies.push((format!("{label}: {name}"), values(&own, element)));
    }
    policies.push((format!("{BEST}: {name}"), values(&ideal, element)));
    Ok(Some(vec![grid.plots(best, policies, false), grid.plots(best, excesses, true)]))
}
