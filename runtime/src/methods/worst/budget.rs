//! The vertices of a budget set as binary steps from its center.
//!
//! Where every coordinate takes the same share of the budget to reach a bound, a vertex has some that go all the way,
//! up or down, and at most one that takes what is left. A binary column for each such step makes the product with `z`
//! exact once the steps are fixed, which branches far better than optimality conditions do.

use super::branch::Choice;
use crate::conic::{Block, Shape};
use crate::ir::Interval;
use crate::solve::Program;
use crate::tolerance::EQUAL;

pub(super) struct Budget {
    /// How many coordinates can go all the way.
    pub whole: f64,
    /// The share of the way that one more can go.
    pub rest: f64,
    /// For each coordinate, its center and the moves from there to its bounds.
    pub moves: Vec<(f64, Vec<f64>)>,
}

impl Budget {
    pub fn of(block: &Block, ranges: &[Interval]) -> Option<Self> {
        let Shape::Ball(ball) = &block.shape else { return None };
        let from_center = |(range, &center): (&Interval, &f64)| {
            (center, [range.lower - center, range.upper - center].into_iter().filter(|&way| way != 0.0).collect())
        };
        let moves: Vec<(f64, Vec<f64>)> = ranges.iter().zip(&ball.center).map(from_center).collect();
        let mut shares =
            moves.iter().zip(&ball.weights).flat_map(|(own, weight)| own.1.iter().map(move |way| way.abs() * weight));
        let share = shares.next().filter(|_| ball.p == 1.0)?;
        let count = ball.radius / share;
        let count = if (count - count.round()).abs() <= EQUAL * count { count.round() } else { count };
        let are_alike = shares.all(|other| (other - share).abs() <= EQUAL * share);
        are_alike.then(|| Self { whole: count.floor(), rest: count.fract(), moves })
    }

    /// Whether every vertex has each coordinate at one end of its range, so that no steps are needed.
    pub fn has_box_vertices(&self) -> bool {
        self.rest == 0.0 && self.moves.iter().all(|own| own.1.len() < 2)
    }

    /// The choices of steps that replace the choices of ends of the block's coordinates, whose slopes start at `first`.
    /// `scaled` takes a coordinate's value to that of its column.
    pub fn add_steps(
        &self,
        program: &mut Program,
        (first, ends): (usize, Vec<Choice>),
        boxes: &[Interval],
        scaled: impl Fn(usize, f64) -> f64,
    ) -> Vec<Choice> {
        let (mut choices, mut counted) = (Vec::new(), [Vec::new(), Vec::new()]);
        for choice in ends {
            let Choice::Ends { scenario, slope, product, .. } = choice else { continue };
            let (center, moves) = &self.moves[slope - first];
            let start = scaled(slope, *center);
            // Each step's column, its product with `z`, and its length.
            let mut steps = Vec::new();
            for (counted, share) in counted.iter_mut().zip([1.0, self.rest]).filter(|pair| pair.1 > 0.0) {
                for way in moves {
                    let step = program.add_variable(0.0, 1.0);
                    let product = program.add_variable(f64::NEG_INFINITY, f64::INFINITY);
                    let weight = scaled(slope, center + share * way) - start;
                    steps.push((step, product, weight));
                    counted.push((step, -1.0));
                    choices.push(Choice::Step { step, slope, product, weight });
                }
            }
            program.add_equality(steps.iter().map(|step| (step.0, step.2)).chain([(scenario, -1.0)]), start);
            let own = [(product, -1.0), (slope, start)];
            program.add_equality(steps.iter().map(|step| (step.1, step.2)).chain(own), 0.0);
            program.add_nonnegative(steps.iter().map(|step| (step.0, -1.0)), 1.0);
            // `z` is split among the steps and staying put, each part within the box times its share.
            for (sign, end) in [(1.0, boxes[slope].lower), (-1.0, boxes[slope].upper)] {
                for &(step, product, _) in &steps {
                    program.add_nonnegative([(product, sign), (step, -sign * end)], 0.0);
                }
                let taken = steps.iter().flat_map(|&(step, product, _)| [(product, -sign), (step, sign * end)]);
                program.add_nonnegative(taken.chain([(slope, sign)]), -sign * end);
            }
        }
        for (entries, most) in counted.into_iter().zip([self.whole, 1.0]) {
            program.add_nonnegative(entries, most);
        }
        choices
    }
}
