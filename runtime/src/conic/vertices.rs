//! The vertices of a block: in closed form for intervals and budgets, by the double description method for other
//! polytopes, and slice by slice where some coordinates are integers.

use super::{Ball, Block, Polyhedron, Shape};
use crate::deadline;
use crate::ir::Interval;
use crate::solve::Cone;
use crate::tolerance::{Accuracy, EQUAL, NEARLY_WHOLE, PROGRESS, ROUNDING, THIN};

/// The most coordinates that a list of vertices may hold in all: 256 MB.
pub(super) const MOST_NUMBERS: usize = 32_000_000;

/// Points whose convex hull is the block's, unless it is curved or unbounded or they number more than `limit`.
pub(super) fn of(block: &Block, limit: usize) -> Option<Vec<Vec<f64>>> {
    let mut points = match &block.shape {
        Shape::Interval => {
            block.bounds[0].is_finite().then(|| vec![vec![block.bounds[0].lower], vec![block.bounds[0].upper]])?
        }
        Shape::Ball(ball) if ball.radius == 0.0 => vec![ball.center.clone()],
        Shape::Ball(ball) if ball.p == 1.0 => {
            let mut budget =
                Budget { ball, bounds: &block.bounds, point: ball.center.clone(), found: Vec::new(), visits: 0, limit };
            budget.fill(0, ball.radius)?;
            budget.found
        }
        Shape::Ball(_) if block.ids.len() == 1 => vec![vec![block.hull(0).lower], vec![block.hull(0).upper]],
        _ if block.is_discrete() => discrete(block, limit, usize::MAX)?,
        _ => slice(block, &block.program.lower, &block.program.upper, limit)?,
    };
    points.dedup();
    // No vertex at all would make every row hold. A set that has a point has lost them to rounding.
    (points.len() <= limit && (!points.is_empty() || block.middle().is_err())).then_some(points)
}

/// Every point of the block, if there are at most `limit`.
pub(super) fn points(block: &Block, limit: usize) -> Option<Vec<Vec<f64>>> {
    if block.is_discrete() { discrete(block, limit, 1) } else { of(block, 2).filter(|points| points.len() == 1) }
}

/// At a vertex of a budget set every coordinate is at its center or a bound, but for one that uses up the budget.
struct Budget<'a> {
    ball: &'a Ball,
    bounds: &'a [Interval],
    point: Vec<f64>,
    found: Vec<Vec<f64>>,
    visits: usize,
    limit: usize,
}

impl Budget<'_> {
    fn fill(&mut self, from: usize, left: f64) -> Option<()> {
        let (ball, bounds, rounding) = (self.ball, self.bounds, EQUAL * self.ball.radius);
        self.visits += 1;
        deadline::glance().ok()?;
        let at_bounds = |(&x, bounds): (&f64, &Interval)| x == bounds.lower || x == bounds.upper;
        if left <= rounding || self.point.iter().zip(bounds).all(at_bounds) {
            self.found.push(self.point.clone());
        }
        for at in (0..bounds.len()).filter(|_| left > rounding) {
            for sign in [1.0, -1.0] {
                let cap = ball.cap(at, sign, bounds[at]);
                if self.point[at] != ball.center[at] || cap == 0.0 {
                    continue;
                }
                if cap > left + rounding {
                    self.point[at] += sign * left / ball.weights[at];
                    self.found.push(self.point.clone());
                } else if at >= from {
                    self.point[at] = if sign > 0.0 { bounds[at].upper } else { bounds[at].lower };
                    self.fill(at + 1, left - cap)?;
                }
                self.point[at] = ball.center[at];
                (self.found.len() <= self.limit && self.visits <= 4 * self.limit + 64).then_some(())?;
            }
        }
        Some(())
    }
}

/// The vertices of the block within these bounds on its program's columns.
fn slice(block: &Block, lower: &[f64], upper: &[f64], limit: usize) -> Option<Vec<Vec<f64>>> {
    let (set, shown) = (&block.program, block.ids.len());
    let open: Vec<usize> = (0..set.variables()).filter(|&column| lower[column] < upper[column]).collect();
    if open.is_empty() {
        return Some(Vec::from_iter(set.holds(lower, Accuracy::VERTEX).then(|| lower[..shown].to_vec())));
    }
    // Setting up takes the cube of the dimension, and in so many a polytope with few vertices is rare.
    let equalities = set.blocks().filter(|block| block.0 == Cone::Zero(1)).count();
    if !set.is_linear() || open.len() > 2000 || (open.len() > 200 + equalities && open.len().pow(2) > 100 * limit) {
        return None;
    }
    // Each open coordinate is measured in its own width, from its lower bound if that is near and else from the middle.
    let middle = &block.middle().ok()?.point;
    let width = |column: usize| {
        let widths = block.widths().get(column).copied().into_iter().chain([upper[column] - lower[column]]);
        widths.filter(|width| width.is_normal()).reduce(f64::min).map_or(1.0, |width| {
            if (upper[column] - lower[column]) < 100.0 * width { upper[column] - lower[column] } else { width }
        })
    };
    let start = |column: usize| match middle.get(column) {
        Some(&middle)
            if lower[column] < upper[column]
                && middle - lower[column] > 100.0 * width(column)
                && middle.abs() > 100.0 * width(column) =>
        {
            middle
        }
        _ if lower[column].is_finite() => lower[column],
        _ => 0.0,
    };
    let base: Vec<f64> = (0..set.variables()).map(start).collect();
    let unit = |at: usize, slope: f64, constant: f64| {
        (0..open.len()).map(|other| if other == at { slope } else { 0.0 }).chain([constant]).collect::<Vec<_>>()
    };
    let (mut polyhedron, room) = (Polyhedron::new(open.len(), THIN), 3 * limit + 4 * open.len());
    let mut cuts = Vec::new();
    cuts.extend(
        (0..open.len())
            .filter(|&at| lower[open[at]].is_finite())
            .map(|at| unit(at, 1.0, (base[open[at]] - lower[open[at]]) / width(open[at]))),
    );
    for (cone, rows) in set.blocks() {
        let mut row = unit(0, 0.0, set.row_value(rows.start, &base));
        for (column, value) in set.entries(rows.start) {
            open.binary_search(&column).into_iter().for_each(|at| row[at] = value * width(column));
        }
        if row[open.len()].abs() <= ROUNDING * set.constants[rows.start].abs() {
            row[open.len()] = 0.0;
        }
        match cone {
            Cone::Zero(_) => polyhedron.flatten(&row, room).then_some(())?,
            _ => cuts.push(row),
        }
    }
    // Upper bounds come last, or a box of 2^n corners would be built before the rows could trim it.
    let tops = open.iter().enumerate().filter(|&(_, &column)| upper[column].is_finite());
    cuts.extend(tops.map(|(at, &column)| unit(at, -1.0, (upper[column] - base[column]) / width(column))));
    for cut in cuts {
        (polyhedron.cut(&cut, room) && polyhedron.work <= 2000 * room && !deadline::has_come()).then_some(())?;
    }
    let (rays, corners): (Vec<_>, Vec<_>) = polyhedron.corners.iter().partition(|corner| corner.is_ray());
    let moves =
        |direction: &[f64]| open.iter().zip(direction).any(|(&column, step)| column < shown && step.abs() > THIN);
    if !corners.is_empty()
        && (rays.iter().any(|ray| moves(ray.point())) || polyhedron.lines.iter().any(|line| moves(line)))
    {
        return None;
    }
    let place = |corner: &&super::Corner| {
        let mut point = base[..shown].to_vec();
        for (&column, &x) in open.iter().zip(corner.point()).take_while(|pair| *pair.0 < shown) {
            let x = if (x - x.round()).abs() < EQUAL { x.round() } else { x };
            point[column] = (base[column] + width(column) * x).max(lower[column]).min(upper[column]);
        }
        point
    };
    let mut points: Vec<Vec<f64>> = corners.iter().map(place).collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    Some(points)
}

/// Tries the integer values depth first, leaving a branch as soon as a linear row cannot hold.
fn discrete(block: &Block, limit: usize, most_in_slice: usize) -> Option<Vec<Vec<f64>>> {
    let set = &block.program;
    let (mut lower, mut upper) = (set.lower.clone(), set.upper.clone());
    let integers: Vec<usize> = (0..set.variables()).filter(|&column| set.integer[column]).collect();
    for &column in integers.iter().filter(|&&column| !block.bounds[column].is_finite()) {
        let range = block.range(column).ok().filter(|range| range.is_finite())?;
        (lower[column], upper[column]) = ((range.lower - NEARLY_WHOLE).ceil(), (range.upper + NEARLY_WHOLE).floor());
    }
    let rows: Vec<(Cone, usize)> =
        set.blocks().filter(|block| block.0.is_linear()).map(|(cone, rows)| (cone, rows.start)).collect();
    let may_hold = |lower: &[f64], upper: &[f64]| {
        rows.iter().all(|&(cone, row)| {
            let terms = set.entries(row).map(|(j, value)| Interval::between(value * lower[j], value * upper[j]));
            let range = terms.fold(Interval::point(set.constants[row]), |sum, term| sum + term);
            let room = PROGRESS * (1.0 + set.constants[row].abs());
            range.upper >= -room && (cone != Cone::Zero(1) || range.lower <= room)
        })
    };
    let ends: Vec<(f64, f64)> = integers.iter().map(|&column| (lower[column], upper[column])).collect();
    let (mut points, mut depth) = (Vec::new(), 0);
    upper[integers[0]] = lower[integers[0]];
    for _ in 0..(4 * integers.len() * (limit + 1)).min(2_000_000_000 / (set.nonzeros() + 1)) {
        deadline::glance().ok()?;
        if may_hold(&lower, &upper) {
            if depth + 1 < integers.len() {
                depth += 1;
                upper[integers[depth]] = lower[integers[depth]];
                continue;
            }
            let mut corners = slice(block, &lower, &upper, limit)?;
            corners.dedup();
            points.extend((corners.len() <= most_in_slice).then_some(corners)?);
            (points.len() <= limit).then_some(())?;
        }
        while lower[integers[depth]] >= ends[depth].1 {
            (lower[integers[depth]], upper[integers[depth]]) = ends[depth];
            let Some(above) = depth.checked_sub(1) else { return Some(points) };
            depth = above;
        }
        lower[integers[depth]] += 1.0;
        upper[integers[depth]] += 1.0;
    }
    None
}
