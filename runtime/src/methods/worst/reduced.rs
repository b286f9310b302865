//! A linear second stage at given decisions, without what those decisions have settled.
//!
//! A closed site or an idle unit fixes variables, rows then hold whatever happens, and parameters drop out with them. The
//! value is the same in every scenario of the set.

use std::sync::Arc;

use super::second_stage::SecondStage;
use crate::conic::{Block, Domain, Shape};
use crate::error::Result;
use crate::ir::{Draft, Interval};
use crate::solve::Cone;

/// `entries . y + slopes . u + constant`.
#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub entries: Vec<(usize, f64)>,
    pub slopes: Vec<(usize, f64)>,
    pub constant: f64,
    /// Whether it is held to zero, and not to zero or more.
    pub is_equality: bool,
    /// What its tolerance is a share of.
    pub size: f64,
}

impl Linear {
    /// Its value at a scenario where the variables are zero.
    pub fn side(&self, point: &[f64]) -> f64 {
        self.constant + self.slopes.iter().map(|&(at, slope)| slope * point[at]).sum::<f64>()
    }

    fn drop_fixed(&mut self, bounds: &[Interval]) {
        let fixed = self.entries.extract_if(.., |entry| bounds[entry.0].width() == 0.0);
        self.constant += fixed.map(|(j, value)| value * bounds[j].lower).sum::<f64>();
    }
}

pub(super) struct Reduced {
    /// Of each variable. Those that are fixed appear nowhere else.
    pub bounds: Vec<Interval>,
    pub rows: Vec<Linear>,
    pub cost: Linear,
    /// Whether each coordinate of the scenario appears.
    pub matters: Vec<bool>,
}

fn sparse(values: &[f64]) -> Vec<(usize, f64)> {
    values.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

impl Reduced {
    pub fn new(stage: &mut SecondStage, domain: &Domain) -> Self {
        let data = stage.data.clone();
        let program = stage.program_at(&vec![0.0; domain.len()]);
        let mut bounds: Vec<Interval> =
            program.lower.iter().zip(&program.upper).map(|(&a, &b)| Interval::new(a, b)).collect();
        let linear = |(cone, row): (Cone, std::ops::Range<usize>)| Linear {
            entries: program.entries(row.start).collect(),
            slopes: Vec::new(),
            constant: program.constants[row.start],
            is_equality: matches!(cone, Cone::Zero(_)),
            size: data.sizes[row.start],
        };
        let mut rows: Vec<Linear> = program.blocks().map(linear).collect();
        let mut cost = Linear { entries: sparse(&program.cost), constant: data.base_cost, ..Linear::default() };
        data.forms
            .iter()
            .for_each(|form| form.row.map_or(&mut cost, |row| &mut rows[row]).slopes = sparse(&form.slopes));
        let hull: Vec<Interval> =
            domain.blocks.iter().flat_map(|block| (0..block.ids.len()).map(|at| block.hull(at))).collect();
        loop {
            let before = rows.len();
            rows.retain_mut(|row| {
                row.drop_fixed(&bounds);
                !is_absorbed(row, &mut bounds, &hull)
            });
            if rows.len() == before {
                break;
            }
        }
        cost.drop_fixed(&bounds);
        let mut matters = vec![false; domain.len()];
        rows.iter().chain([&cost]).flat_map(|row| &row.slopes).for_each(|slope| matters[slope.0] = true);
        Self { bounds, rows, cost, matters }
    }

    /// The set with the coordinates that do not matter held where they leave the others the most room. `None` if none can be.
    pub fn narrowed(&self, model: &Draft, domain: &Domain) -> Result<Option<Domain>> {
        let (mut blocks, mut is_narrower) = (Vec::new(), false);
        for (block, span) in domain.parts() {
            let rest = |(at, &matters): (usize, &bool)| match &block.shape {
                _ if matters => block.bounds[at],
                Shape::Ball(ball) => Interval::point(ball.center[at]),
                _ if block.is_packing => Interval::point(block.bounds[at].lower),
                _ => block.bounds[at],
            };
            let bounds: Vec<Interval> = self.matters[span].iter().enumerate().map(rest).collect();
            is_narrower |= bounds != block.bounds;
            blocks.push(match bounds == block.bounds {
                true => block.clone(),
                false => Arc::new(Block::new(model, block.ids.clone(), bounds, block.rows.clone())?),
            });
        }
        Ok(is_narrower.then(|| Domain::new(blocks, domain.definitions.clone())))
    }
}

/// Whether the row holds throughout the bounds, once they have taken it in if it is one of them.
fn is_absorbed(row: &Linear, bounds: &mut [Interval], hull: &[Interval]) -> bool {
    if let ([(j, value)], []) = (&row.entries[..], &row.slopes[..]) {
        let end = -row.constant / value;
        let other = if row.is_equality { end } else { f64::INFINITY.copysign(*value) };
        let within = bounds[*j].intersect(Interval::between(end, other));
        if within.width() >= 0.0 {
            bounds[*j] = within;
        }
        return within.width() >= 0.0;
    }
    let terms = row.entries.iter().map(|&(j, value)| (bounds[j], value));
    let terms = terms.chain(row.slopes.iter().map(|&(at, slope)| (hull[at], slope)));
    let range = terms.fold(Interval::point(row.constant), |sum, (range, value)| sum + range * Interval::point(value));
    range.lower >= 0.0 && (!row.is_equality || range.upper <= 0.0)
}
