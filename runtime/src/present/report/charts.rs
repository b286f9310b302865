//! The plots of a report: bounds over time, the set, the policies and the simulated costs.

use std::f64::consts::TAU;
use std::time::Duration;

use super::html::blocks;
use super::plot::{BLUE, GREEN, Mark, ORANGE, Plot, Point};
use crate::conic::contains;
use crate::conic::{Domain, Geometry, Scenario};
use crate::deadline::Instant;
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Family, Id, Interval, Model, Relation, Role, Statement, Symbol, Term};
use crate::methods;
use crate::options::{Method, Options};
use crate::present::document::Block;
use crate::reformulate::on_scenarios;
use crate::solution::{Solution, all_coordinates};
use crate::solve::Control;

/// How long each plot may go on asking for more scenarios.
const PATIENCE: Duration = Duration::from_millis(1500);
const SAMPLES: usize = 100;
/// The points along a policy's line, the directions around a set, and the most pieces and policies that are drawn.
const STOPS: usize = 25;
const DIRECTIONS: usize = 64;
const PIECES: usize = 32;
const POLICIES: usize = 4;

fn patiently<T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    let start = Instant::now();
    items.into_iter().take_while(move |_| start.elapsed() < PATIENCE)
}

pub(super) fn all(solution: &Solution) -> Result<String> {
    let mut plots = vec![("bounds", Ok(progress(solution)))];
    if solution.root().has_laws() {
        plots.push(("worst distribution", super::distribution::plot(solution)));
    } else if solution.root().ids(Symbol::is_parameter).next().is_some() {
        plots.push(("set", set(solution)));
        plots.push(("simulated costs", costs(solution)));
        match policies(solution) {
            Ok(policies) => plots.extend(policies.into_iter().map(|plot| ("policies", Ok(plot)))),
            Err(error) => plots.push(("policies", Err(error))),
        }
    }
    let (mut figures, mut missing) = (String::new(), Vec::new());
    for (name, plot) in plots {
        match plot {
            Ok(plot) => figures += &plot.to_html()?,
            Err(error) => missing.push(Block::Paragraph(format!("There is no plot of the {name}: {error}."))),
        }
    }
    Ok(format!("<div class=\"plots\">\n{figures}</div>\n{}", blocks(&missing)))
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
fn farthest(domain: &Domain, direction: &[(f64, Id)]) -> Result<Scenario> {
    let terms: Vec<Term> = direction.iter().map(|&(weight, id)| Term::linear(weight, id)).collect();
    let support = domain.maximize(&domain.dense(&Expr::from(terms)).0)?;
    if support.value.is_finite() {
        Ok(domain.scenario(&support.point))
    } else {
        Err(Error::unsupported("the set is unbounded"))
    }
}

fn coordinates(model: &Model) -> Vec<Id> {
    model.coordinates(&all_coordinates(model)).collect()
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
    let place = |scenario: &Scenario| {
        (scenario.get(across).unwrap_or(f64::NAN), up.map_or(0.0, |up| scenario.get(up).unwrap_or(f64::NAN)))
    };
    let outline = |geometry: &Geometry| {
        let domain = geometry.domain([across].into_iter().chain(up));
        let corner = |step: usize| {
            let (sine, cosine) = (TAU * (step as f64 + 0.5) / DIRECTIONS as f64).sin_cos();
            let direction: Vec<_> = [(cosine, across)].into_iter().chain(up.map(|up| (sine, up))).collect();
            farthest(&domain, &direction).map(|scenario| place(&scenario))
        };
        let mut corners = (0..DIRECTIONS).map(corner).collect::<Result<Vec<Point>>>()?;
        corners.dedup();
        Ok::<_, Error>(corners)
    };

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
        patiently(labelled).take(POLICIES).filter_map(|index| worst(Some(index))),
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

fn between(from: &Scenario, to: &Scenario, share: f64) -> Scenario {
    from.iter().map(|(id, value)| (id, value + share * (to.get(id).unwrap_or(value) - value))).collect()
}

/// Scenarios of the set in which `id` rises, and whether the other parameters stay put.
fn line(root: &Model, geometry: &Geometry, samples: &[Scenario], id: Id) -> Result<(Vec<Scenario>, bool)> {
    let (domain, ids) = (geometry.whole(), coordinates(root));
    if domain.is_discrete() {
        return Ok((samples.iter().take(STOPS).cloned().collect(), false));
    }
    let seen = |scenario: Scenario| scenario.iter().filter(|(id, _)| ids.contains(id)).collect::<Scenario>();
    let ends = [seen(farthest(&domain, &[(-1.0, id)])?), seen(farthest(&domain, &[(1.0, id)])?)];
    let middle = seen(domain.scenario(&domain.middle()?));
    let along = |from: &Scenario, to: &Scenario| {
        (0..STOPS).map(|stop| between(from, to, stop as f64 / (STOPS - 1) as f64)).collect::<Vec<_>>()
    };
    let [from, to] = ends.clone().map(|end| end.iter().filter(|value| value.0 == id).collect::<Scenario>().or(&middle));
    let mut straight = along(&from, &to);
    straight.retain(|scenario| contains(root, geometry, scenario).unwrap_or(false));
    Ok(if straight.len() >= STOPS / 3 { (straight, true) } else { (along(&ends[0], &ends[1]), false) })
}

/// The best recourse for the same decisions, had the whole scenario been known.
fn hindsight(solution: &Solution, family: &Family, scenario: &Scenario) -> Result<Vec<f64>> {
    let (root, options) = (solution.root(), Options::new().time_limit(PATIENCE).threads(1));
    let mut fixed = root.draft();
    for family in root.families.iter().filter(|family| family.declared == Role::Decision) {
        for (id, value) in family.ids().zip(solution.values_of(family)?) {
            // The decisions are feasible only to the solver's accuracy.
            let slack = if root[id].integer { 0.0 } else { 1e-7 * value.abs().max(1.0) };
            fixed[id].bounds = Interval::new(value - slack, value + slack);
        }
    }
    let (known, control) = (
        on_scenarios(&fixed.finish(), std::slice::from_ref(scenario), Relation::Relaxation)?,
        Control::new(&options, false).inner(),
    );
    Solution::new(&known, methods::solve(&known, Method::Auto, &control)?, options, Default::default())
        .decide(family, scenario)
}

/// The elements that vary most, each against the parameter that it follows most closely.
fn policies(solution: &Solution) -> Result<Vec<Plot>> {
    let root = solution.root();
    let (geometry, samples, ids) = (Geometry::new(root, 0)?, solution.samples(SAMPLES, 0)?, coordinates(root));
    let families = root.families.iter().filter(|family| family.ids().any(|id| root[id].is_recourse()));
    let (families, mut plots): (Vec<&Family>, _) = (families.take(POLICIES).collect(), Vec::new());
    for family in &families {
        let decided =
            patiently(&samples).map(|scenario| solution.decide(family, scenario)).collect::<Result<Vec<_>>>()?;
        let centered = |values: Vec<f64>| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            nalgebra::DVector::from_vec(values).add_scalar(-mean)
        };
        let mut elements: Vec<_> = (0..family.layout.len())
            .map(|at| (at, centered(decided.iter().map(|values| values[at]).collect())))
            .collect();
        elements.sort_by(|a, b| b.1.norm().total_cmp(&a.1.norm()));
        for (at, moves) in elements.into_iter().take((POLICIES / families.len()).min(2)) {
            let closeness = |&id: &Id| {
                let values =
                    centered(samples[..decided.len()].iter().map(|scenario| scenario.get(id).unwrap_or(0.0)).collect());
                (values.dot(&moves).abs() / values.norm().max(1e-300), id)
            };
            let element = family.first.offset(at);
            let seen = root.view(element).map(|view| &view.sees).filter(|sees| !sees.is_empty()).unwrap_or(&ids);
            let Some((_, id)) = seen.iter().map(closeness).max_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            let (scenarios, is_straight) = line(root, &geometry, &samples, id)?;
            let is_discrete = geometry.whole().is_discrete();
            let others = match () {
                () if ids.len() == 1 => "",
                () if is_discrete => ", in sampled scenarios",
                () if is_straight => ", with the other parameters at the set's middle",
                () => ", along a line across the set",
            };
            let (name, across) = (root.name(element), root.name(id));
            let mut plot = Plot::new(format!("{name} against {across}{others}"), across, name);
            let point = |scenario: &Scenario, values: Result<Vec<f64>>| Some((scenario.get(id)?, values.ok()?[at]));
            let policy =
                patiently(&scenarios).filter_map(|scenario| point(scenario, solution.decide(family, scenario)));
            plot.add("policy", if is_discrete { Mark::Dots } else { Mark::Line }, BLUE, policy);
            let best =
                patiently(&scenarios).filter_map(|scenario| point(scenario, hindsight(solution, family, scenario)));
            plot.add("best recourse in hindsight", Mark::Rings, GREEN, best);
            plots.push(plot);
        }
    }
    Ok(plots)
}
