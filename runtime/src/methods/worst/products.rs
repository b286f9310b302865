//! `max z'(u - c)` over the polar and a set that is no ball, with a column below each product `z_j (u_j - c_j)`.
//!
//! McCormick's planes (1976) make that column exact wherever `u_j` is at a bound, so a set whose vertices are those of
//! its box is searched by fixing coordinates, and a `budget` by fixing steps. In another polytope `z = A'l` for multipliers `l` on its rows, whose
//! priced slack at `c` is the maximum once each is complementary to its row. Curved sets go to the bilinear search, and
//! so do polytopes on which that is slow.

use std::cell::Cell;

use super::branch::{self, Branching, CAP, Choice, Finding, REACH, Relaxation};
use super::budget::Budget;
use crate::conic::{Block, Domain, Shape};
use crate::error::{ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Interval, Layout, Monomial, Role, Symbol, Term};
use crate::methods::nonconvex;
use crate::options::Method;
use crate::solve::Control;
use crate::solve::vector::largest;
use crate::solve::{Cone, Program};
use crate::tolerance::{THIN, TINY};

/// The share of its radius by which a slow search may leave the set sticking out, and still be gone on with.
const FAR_OFF: f64 = 0.06;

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
    kind: Cell<Kind>,
}

/// Whether fixing coordinates, or the steps of a budget, reaches every vertex.
fn has_listed_values(block: &Block, ranges: &[Interval]) -> bool {
    match &block.shape {
        Shape::Interval => true,
        Shape::Ball(_) => Budget::of(block, ranges).is_some(),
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
            () if domain.parts().all(|(block, span)| has_listed_values(block, &ranges[span]))
                && (!conditions || domain.is_discrete()) =>
            {
                Kind::Ends
            }
            () if domain.is_polyhedral() && !domain.is_discrete() => Kind::Conditions,
            () => Kind::Bilinear,
        };
        let scales = ranges
            .iter()
            .map(|range| if range.width() > THIN * range.abs().upper { range.width() } else { 0.0 })
            .collect();
        Ok(Self { model, domain, center, points, ranges, scales, kind: Cell::new(kind) })
    }

    fn scaled(&self, at: usize, value: f64) -> f64 {
        if self.scales[at] > 0.0 { (value - self.center[at]) / self.scales[at] } else { 0.0 }
    }

    /// A search that proves slow gives up if the caller `has_other_way`. With `None` it keeps to its kind.
    pub fn search(
        &self,
        mut program: Program,
        has_other_way: Option<&dyn Fn() -> bool>,
        control: &Control,
    ) -> Result<Finding> {
        let length = self.domain.len();
        for point in self.points {
            program.add_nonnegative((0..length).map(|at| (at, -self.scaled(at, point[at]))), CAP);
        }
        let mut boxes = vec![Interval::ALL; length];
        let plain =
            |boxes: &[Interval]| Relaxation::new(program.clone(), boxes, Branching::Choices(Vec::new(), 0), control);
        if branch::narrow(&mut boxes, control, plain)?.is_none() {
            return Ok(Finding::Within);
        }
        if !boxes.iter().all(|range| range.is_finite()) {
            return Ok(Finding::Unknown);
        }
        if self.kind.get() != Kind::Bilinear {
            let gives_up = |excess: f64| {
                let Some(has_other_way) = has_other_way else { return false };
                // Conditions that are still far off after many nodes lose to the products of constraints.
                if !has_other_way() && self.kind.get() == Kind::Conditions && excess > FAR_OFF {
                    self.kind.set(Kind::Bilinear);
                }
                has_other_way() || self.kind.get() == Kind::Bilinear
            };
            let relax = |boxes: &[Interval]| self.relax(program.clone(), boxes, control);
            let finding = branch::search(boxes.clone(), &gives_up, control, relax)?;
            if self.kind.get() != Kind::Bilinear {
                return Ok(finding);
            }
        }
        self.bilinear(&program, &boxes, control)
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
        if self.kind.get() == Kind::Ends {
            for (cone, rows) in set.cones() {
                rows.for_each(|row| _ = program.push_row(shifted(row), set.constants[row]));
                program.push_cone(cone);
            }
            for (block, span) in self.domain.parts() {
                let budget = Budget::of(block, &self.ranges[span.clone()]);
                let Some(budget) = budget.filter(|budget| !budget.has_box_vertices()) else { continue };
                let is_own = |choice: &mut Choice| matches!(choice, Choice::Ends { slope, .. } if span.contains(slope));
                let ends = (span.start, choices.extract_if(.., is_own).collect());
                choices.extend(budget.add_steps(&mut program, ends, boxes, |at, value| self.scaled(at, value)));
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
            let size = largest(set.row(row).1).max(TINY.cbrt());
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
        match nonconvex::solve(&draft.finish(), Method::Auto, None, &control.inner().with_gap(0.5 * (REACH - 1.0))) {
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
