//! The samples beside the worst distribution.

use super::plot::{BLUE, Mark, ORANGE, Plot, Point};
use crate::error::Result;
use crate::solution::Solution;

/// The distribution function through weighted values, as steps.
fn cumulative(mut masses: Vec<Point>) -> Vec<Point> {
    masses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    let step = |(value, weight): Point| {
        total += weight;
        [(value, total - weight), (value, total)]
    };
    masses.into_iter().flat_map(step).collect()
}

/// One coordinate is shown by its distribution function, and more by the points in the first two.
pub(super) fn plot(solution: &Solution) -> Result<Plot> {
    let (model, worst) = (solution.root(), solution.whole_distribution()?);
    let (mut names, mut samples) = (Vec::new(), Vec::new());
    for (source, law) in model.laws().take(1) {
        names.extend(model.coordinates(&[source]).map(|id| model.name(id)));
        for member in &law.members {
            let weights = member.odds.nominal().iter().map(|odds| member.weight * odds);
            samples.extend(member.centers.iter().cloned().zip(weights));
        }
    }
    let points = worst.points().row_iter().map(|row| Vec::from_iter(row.iter().copied()));
    let moved = Vec::from_iter(points.zip(worst.weights().iter().copied()));
    let up = names.get(1).map_or("probability of no more", String::as_str);
    let mut plot = Plot::new("The samples and the worst distribution", &names[0], up);
    let own = if samples.len() == 1 { "center" } else { "samples" };
    for (name, colour, masses) in [(own, BLUE, samples), ("worst distribution", ORANGE, moved)] {
        let masses = masses.iter().map(|(point, weight)| (point[0], *point.get(1).unwrap_or(weight)));
        match names.len() {
            1 => plot.add(name, Mark::Line, colour, cumulative(masses.collect())),
            _ => plot.add(name, Mark::Dots, colour, masses),
        }
    }
    Ok(plot)
}
