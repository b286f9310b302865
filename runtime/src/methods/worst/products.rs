//! `max z'(u - c)` over the polar and a set that is no ball, with a column below each product `z_j (u_j - c_j)`.
//!
//! McCormick's planes (1976) make that column exact wherever `u_j` is at a bound, so a set whose vertices are those of
//! its box is searched by fixing coordinates. In another polytope `z = A'l` for multipliers `l` on its rows, whose
//! priced slack at `c` is the maximum once each is complementary to its row. Curved sets go to the bilinear search.

use super::branch::{self, Branching, Choice, Finding, Relaxation};
use super::polar::{CAP, REACH};
use crate::backend::vector::largest;
use crate::backend::{Cone, Program};
use crate::conic::{Block, Domain, Shape};
use crate::error::{ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Interval, Layout, Monomial, Role, Symbol, Term};
use crate::methods::nonconvex;
use crate::options::Method;
use crate::search::Control;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Ends,
    Conditions,
    Bilinear,
}

pub(super) struct Products<'a> {
    model: &'a Draft,
    domain: &'a Domain,
    center: &'a [f64],
    /// Points of the set that have the center inside their hull.
    points: &'a [Vec<f64>],
    ranges: Vec<Interval>,
    /// The search measures `u_j - c_j` in these units.
    pub scales: Vec<f64>,
    kind: Kind,
}

/// Whether every vertex has each coordinate at one end of its range.
fn has_box_vertices(block: &Block, ranges: &[Interval]) -> bool {
    match &block.shape {
        Shape::Interval => true,
        Shape::Ball(ball) => {
            let step = ball.weights[0] * ranges[0].width();
            let is_whole = |count: f64| (count - count.round()).abs() <= 1e-12 * count;
            let is_alike = |(at, range): (usize, &Interval)| {
                [range.lower, range.upper].contains(&ball.center[at])
                    && (ball.weights[at] * range.width() - step).abs() <= 1e-12 * step
            };
            ball.p == 1.0 && is_whole(ball.radius / step) && ranges.iter().enumerate().all(is_alike)
        }
        Shape::General => {
            block.program.is_linear()
                && ranges.iter().zip(&block.program.integer).all(|(range, &integer)| integer && range.width() < 1.5)
        }
    }
}

impl<'a> Products<'a> {
    pub fn new(
        model: &'a Draft,
        domain: &'a Domain,
        center: &'a [f64],
        points: &'a [Vec<f64>],
        conditions: bool,
    ) -> Result<Self> {
        let mut ranges = Vec::new();
        for block in &domain.blocks {
            for at in 0..block.ids.len() {
                let range = block.range(at)?;
                ranges.push(if block.program.integer[at] { range.map(f64::round) } else { range });
            }
        }
        let kind = match () {
            () if domain.parts().all(|(block, span)| has_box_vertices(block, &ranges[span]))
                && (!conditions || domain.is_discrete()) =>
            {
                Kind::Ends
            }
            () if domain.is_polyhedral() && !domain.is_discrete() => Kind::Conditions,
            () => Kind::Bilinear,
        };
        let scales = ranges
            .iter()
            .map(|range| if range.width() > 1e-9 * range.abs().upper { range.width() } else { 0.0 })
            .collect();
        Ok(Self { model, domain, center, points, ranges, scales, kind })
    }

    fn scaled(&self, at: usize, value: f64) -> f64 {
        if self.scales[at] > 0.0 { (value - self.center[at]) / self.scales[at] } else { 0.0 }
    }

    pub fn search(&self, mut program: Program, nodes: u64, control: &Control) -> Result<Finding> {
        let length = self.domain.len();
        for point in self.points {
            program.add_nonnegative((0..length).map(|at| (at, -self.scaled(at, point[at]))), CAP);
        }
        let mut boxes = vec![Interval::ALL; length];
        let plain =
            |boxes: &[Interval]| Relaxation::new(program.clone(), boxes, Branching::Choices(Vec::new(), 0), control);
        if !branch::narrow(&mut boxes, control, plain)? {
            return Ok(Finding::Within);
        }
        if !boxes.iter().all(|range| range.is_finite()) {
            return Ok(Finding::Unknown);
        }
        if self.kind == Kind::Bilinear {
            return self.bilinear(&program, &boxes, control);
        }
        branch::search(boxes, nodes, control, |boxes| self.relax(program.clone(), boxes, control))
    }

    fn relax(&self, mut program: Program, boxes: &[Interval], control: &Control) -> Relaxation {
        let mut set = Program::default();
        let columns = self.domain.add_to(&mut set);
        let first = program.variables();
        for column in 0..set.variables() {
            program.add_variable(set.lower[column], set.upper[column]);
        }
        let mut choices = Vec::new();
        for (slope, (&column, z)) in columns.iter().zip(boxes).enumerate().filter(|pair| self.scales[pair.0] > 0.0) {
            let range = self.ranges[slope].map(|end| self.scaled(slope, end));
            let (scenario, product) = (
                program.add_variable(range.lower, range.upper),
                program.add_variable(f64::NEG_INFINITY, f64::INFINITY),
            );
            program.add_equality([(first + column, -1.0), (scenario, self.scales[slope])], self.center[slope]);
            for (a, b) in [(z.upper, range.lower), (z.lower, range.upper)] {
                program.add_nonnegative([(scenario, a), (slope, b), (product, -1.0)], -a * b);
            }
            program.cost[product] = -1.0;
            choices.push(Choice::Ends { scenario, slope, product, ends: range, prices: None });
        }
        let shifted = |row: usize| set.entries(row).map(|(column, value)| (first + column, value));
        let most_between = if set.variables() == columns.len() { set.rows() } else { usize::MAX };
        if self.kind == Kind::Ends {
            for (cone, rows) in set.cones() {
                rows.for_each(|row| _ = program.push_row(shifted(row), set.constants[row]));
                program.push_cone(cone);
            }
        } else {
            self.add_conditions(&mut program, set, first, &columns, &mut choices);
        }
        Relaxation::new(program, boxes, Branching::Choices(choices, most_between), control)
    }

    /// The set's rows, each with a slack and a multiplier. `z'u` is the multipliers' price of the constants.
    fn add_conditions(
        &self,
        program: &mut Program,
        mut set: Program,
        first: usize,
        columns: &[usize],
        choices: &mut Vec<Choice>,
    ) {
        for (&column, range) in columns.iter().zip(&self.ranges) {
            (set.lower[column], set.upper[column]) = (range.lower, range.upper);
        }
        // The prices are added row by row below, each with its slack.
        let (next, mut end_prices) = (program.variables(), vec![Vec::new(); set.variables()]);
        for (column, prices) in end_prices.iter_mut().enumerate() {
            for (sign, end) in
                [(1.0, set.lower[column]), (-1.0, set.upper[column])].into_iter().filter(|side| side.1.is_finite())
            {
                prices.push(next + 2 * set.add_nonnegative([(column, sign)], -sign * end));
            }
        }
        let (mut value, mut stationary) = (Vec::new(), vec![Vec::new(); set.variables()]);
        for choice in choices.iter_mut() {
            if let Choice::Ends { slope, product, prices, .. } = choice {
                *prices = end_prices[columns[*slope]][..].try_into().ok();
                value.push((*product, -1.0));
            }
        }
        for (slope, &column) in columns.iter().enumerate().filter(|pair| self.scales[pair.0] > 0.0) {
            stationary[column].push((slope, 1.0 / self.scales[slope]));
            value.push((slope, -self.center[slope] / self.scales[slope]));
        }
        for (cone, row) in set.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let is_equality = cone == Cone::Zero(1);
            let price = program.add_variable(if is_equality { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY);
            let slack = program.add_variable(0.0, if is_equality { 0.0 } else { f64::INFINITY });
            let size = largest(set.row(row).1).max(1e-100);
            let entries = set.entries(row).map(|(column, value)| (first + column, value / size));
            program.add_equality(entries.chain([(slack, -1.0)]), set.constants[row] / size);
            set.entries(row).for_each(|(column, value)| stationary[column].push((price, value / size)));
            value.push((price, set.constants[row] / size));
            choices.extend((!is_equality).then_some(Choice::Either(price, slack)));
        }
        stationary.into_iter().chain([value]).for_each(|entries| _ = program.add_equality(entries, 0.0));
    }

    fn bilinear(&self, polar: &Program, boxes: &[Interval], control: &Control) -> Result<Finding> {
        let mut draft = self.domain.as_model(self.model);
        let first = draft.add_family(
            "price",
            Layout::Vector(polar.variables()),
            Symbol::new(Role::Decision, Interval::ALL),
            None,
        );
        let origin = draft.add_origin("the prices of the second stage");
        for column in 0..polar.variables() {
            draft[first.offset(column)].bounds =
                boxes.get(column).copied().unwrap_or(Interval::new(polar.lower[column], polar.upper[column]));
        }
        for (cone, row) in polar.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let terms = Expr::linear(polar.entries(row).map(|(column, value)| (-value, first.offset(column))))
                - polar.constants[row];
            if cone == Cone::Zero(1) {
                draft.rows.push_equal(&terms, origin)
            } else {
                draft.rows.push_at_most(&terms, origin)
            }
        }
        let product = |(at, &id): (usize, &Id)| {
            let rate = if self.scales[at] > 0.0 { -1.0 / self.scales[at] } else { 0.0 };
            [
                Term::new(rate, Monomial::pair(first.offset(at), id)),
                Term::linear(-rate * self.center[at], first.offset(at)),
            ]
        };
        draft.objective = self.domain.ids.iter().enumerate().flat_map(product).collect();
        match nonconvex::solve(&draft.finish(), Method::Auto, &control.inner().with_gap(0.5 * (REACH - 1.0))) {
            Ok(found) if found.bound >= -REACH => Ok(Finding::Within),
            Ok(found) if found.objective < -1.0 => {
                Ok(Finding::Beyond(found.values[first.index()..][..boxes.len()].to_vec()))
            }
            Err(error) if !matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported | ErrorKind::Solver) => {
                Err(error)
            }
            _ => Ok(Finding::Unknown),
        }
    }
}
