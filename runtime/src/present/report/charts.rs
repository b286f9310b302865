//! The plots of a report: bounds over time, the set and the simulated costs.

use std::f64::consts::TAU;
use std::time::Duration;

use super::html::blocks;
use super::plot::{BLUE, GREEN, Mark, ORANGE, Plot, Point};
use crate::conic::{Domain, Geometry, Scenario};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Id, Model, Statement, Symbol, Term};
use crate::present::document::Block;
use crate::solution::{Solution, all_coordinates};

/// How long each series may go on asking for more scenarios.
pub(super) const PATIENCE: Duration = Duration::from_millis(1500);
pub(super) const SAMPLES: usize = 100;
/// The directions around a set, and the most pieces and worst cases of constraints that are drawn.
const DIRECTIONS: usize = 64;
const PIECES: usize = 32;
const CONSTRAINTS: usize = 4;

pub(super) fn patiently<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    let deadline = Deadline::new(Some(PATIENCE));
    items.into_iter().take_while(move |_| deadline.stopped().is_none())
}

pub(super) fn all(solution: &Solution) -> Result<String> {
    let mut plots = vec![("bounds", Ok(progress(solution)))];
    if solution.root().has_laws() {
        plots.push(("worst distribution", super::distribution::plot(solution)));
    } else if solution.root().ids(Symbol::is_parameter).next().is_some() {
        plots.push(("set", set(solution)));
        plots.push(("simulated costs", costs(solution)));
    }
    figures(plots)
}

/// The plots side by side, and for each that could not be made, why.
pub(super) fn figures<'a>(plots: impl IntoIterator<Item = (&'a str, Result<Plot>)>) -> Result<String> {
    let (mut figures, mut missing) = (String::new(), Vec::new());
    for (name, plot) in plots {
        match plot {
            Ok(plot) => figures += &plot.to_html()?,
            Err(error) => missing.push(Block::Paragraph(format!("There is no plot of the {name}: {error}."))),
        }
    }
    let figures = if figures.is_empty() { figures } else { format!("<div class=\"plots\">\n{figures}</div>\n") };
    Ok(figures + &blocks(&missing))
}

fn progress(solution: &Solution) -> Plot {
    let (unit, scale) =
        if solution.elapsed() < Duration::from_secs(1) { ("milliseconds", 1e3) } else { ("seconds", 1.0) };
    let mut plot = Plot { from_zero: true, ..Plot::new("Objective and bound over time", unit, "value") };
    let end = scale * solution.elapsed().as_secs_f64();
    for (name, colour, side) in [("objective", BLUE, 0), ("bound", ORANGE, 1)] {
        let history = solution.history().iter().map(|step| step.progress);
        let mut changes: Vec<Point> =
            history.map(|at| (scale * at.elapsed.as_secs_f64(), [at.objective, at.bound][side])).collect();
        changes.dedup_by_key(|change| change.1);
        let until = changes.iter().skip(1).map(|next| next.0).chain([end]);
        plot.add(
            name,
            Mark::Line,
            colour,
            changes.iter().zip(until).flat_map(|(&(time, value), until)| [(time, value), (until, value)]),
        );
        plot.add("", [Mark::Dots, Mark::Rings][side], colour, changes);
    }
    plot
}

/// The point of the set that lies farthest along a combination of parameters.
pub(super) fn farthest(domain: &Domain, direction: &[(f64, Id)]) -> Result<Scenario> {
    let terms: Vec<Term> = direction.iter().map(|&(weight, id)| Term::linear(weight, id)).collect();
    let support = domain.maximize(&domain.dense(&Expr::from(terms)).0)?;
    if support.value.is_finite() {
        Ok(domain.scenario(&support.point))
    } else {
        Err(Error::unsupported("the set is unbounded"))
    }
}

pub(super) fn coordinates(model: &Model) -> Vec<Id> {
    model.coordinates(&all_coordinates(model)).collect()
}

fn place(scenario: &Scenario, across: Id, up: Option<Id>) -> Point {
    (scenario.get(across).unwrap_or(f64::NAN), up.map_or(0.0, |up| scenario.get(up).unwrap_or(f64::NAN)))
}

/// The corners of the set's shadow on these parameters, counterclockwise.
pub(super) fn outline(geometry: &Geometry, across: Id, up: Option<Id>) -> Result<Vec<Point>> {
    let domain = geometry.domain([across].into_iter().chain(up));
    let corner = |step: usize| {
        let (sine, cosine) = (TAU * (step as f64 + 0.5) / DIRECTIONS as f64).sin_cos();
        let direction: Vec<_> = [(cosine, across)].into_iter().chain(up.map(|up| (sine, up))).collect();
        farthest(&domain, &direction).map(|scenario| place(&scenario, across, up))
    };
    let mut corners = (0..DIRECTIONS).map(corner).collect::<Result<Vec<Point>>>()?;
    corners.dedup();
    Ok(corners)
}

fn set(solution: &Solution) -> Result<Plot> {
    let (root, solved) = (solution.root(), &solution.found.model);
    let (ids, geometry) = (coordinates(root), Geometry::new(root, 0)?);

    // The leaves of a partition are the regions that no other extends. The view is along what they cut.
    let is_leaf =
        |cuts: &Vec<_>| !solved.regions.iter().any(|other| other.len() > cuts.len() && other.starts_with(cuts));
    let leaves = solved.regions.iter().enumerate().filter(|(_, cuts)| !cuts.is_empty() && is_leaf(cuts));
    let leaves: Vec<(usize, Vec<Id>)> = leaves
        .take(PIECES)
        .map(|(region, cuts)| (region, cuts.iter().flat_map(|cut| solved.leaves(cut)).collect()))
        .collect();
    let mut shown = ids.clone();
    shown.sort_by_key(|id| !leaves.iter().any(|(_, cut)| cut.contains(id)));
    let (across, up) =
        (*shown.first().ok_or_else(|| Error::unsupported("it has no coordinates"))?, shown.get(1).copied());
    let place = |scenario: &Scenario| place(scenario, across, up);
    let outline = |geometry: &Geometry| outline(geometry, across, up);

    let projected = if ids.len() > 2 { format!(", projected from {} dimensions", ids.len()) } else { String::new() };
    let mut plot = Plot::new(
        format!("The set and its worst cases{projected}"),
        root.name(across),
        up.map_or(String::new(), |up| root.name(up)),
    );
    let domain = geometry.domain([across].into_iter().chain(up));
    plot.add(if domain.is_discrete() { "hull of the set" } else { "set" }, Mark::Area, BLUE, outline(&geometry)?);
    let cut_up = Draft { regions: solved.regions.clone(), ..root.without_rows() };
    for (position, (region, _)) in patiently(&leaves).enumerate() {
        // A piece may be empty.
        let corners = Geometry::new(&cut_up, *region as u32).and_then(|piece| outline(&piece)).unwrap_or_default();
        plot.add(
            if position == 0 { "pieces" } else { "" },
            Mark::Line,
            BLUE,
            corners.iter().chain(corners.first()).copied(),
        );
    }
    plot.add(
        "scenarios that the search kept",
        Mark::Rings,
        GREEN,
        solution.found.scenarios.iter().take(SAMPLES).map(place),
    );
    let is_uncertain = |statement: &&Statement| statement.label.is_some() && !statement.scope.is_empty();
    let labelled = (0..).zip(&root.statements).filter(|(_, statement)| is_uncertain(statement)).map(|(index, _)| index);
    let worst = |statement| solution.worst_for(statement).ok().map(|scenario| place(&scenario));
    plot.add(
        "worst for a labelled constraint",
        Mark::Dots,
        BLUE,
        patiently(labelled).take(CONSTRAINTS).filter_map(|index| worst(Some(index))),
    );
    plot.add("worst for the objective", Mark::Dots, ORANGE, worst(None));
    Ok(plot)
}

fn costs(solution: &Solution) -> Result<Plot> {
    let (mut policy, mut hindsight, mut violated) = (Vec::new(), Vec::new(), 0);
    for point in patiently(solution.sample(SAMPLES, 0)?) {
        let simulation = solution.simulate([point])?;
        policy.extend(simulation.objectives());
        hindsight.extend(simulation.hindsight());
        violated += usize::from(simulation.violations()[0] > 1e-5);
    }
    let violated = if violated > 0 { format!(", of which {violated} violate a constraint") } else { String::new() };
    let caption = format!("The objective in {} sampled scenarios{violated}", policy.len());
    let mut plot = Plot::new(caption, "percentile", "objective");
    for (name, colour, mut values) in
        [("this answer", BLUE, policy), ("everything decided in hindsight", GREEN, hindsight)]
    {
        values.sort_by(f64::total_cmp);
        let share = 100.0 / (values.len().max(2) - 1) as f64;
        plot.add(
            name,
            Mark::Line,
            colour,
            values.into_iter().enumerate().map(|(rank, value)| (share * rank as f64, value)),
        );
    }
    plot.add("objective promised", Mark::Line, ORANGE, [(0.0, solution.objective()), (100.0, solution.objective())]);
    Ok(plot)
}
