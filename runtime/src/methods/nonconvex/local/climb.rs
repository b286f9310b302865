//! Descent over a convex feasible set, by minimizing the objective's linearization again and again.
//!
//! Where the objective is concave, or linear in each of two sides, every step goes all the way to a vertex: this is
//! mountain climbing (Konno, 1976). Elsewhere the point becomes the best mix of the vertices met so far (von
//! Hohenbalken, Simplicial Decomposition in Nonlinear Programming Algorithms, 1977).

use super::unbounded;
use crate::conic::{Lowering, Ranges};
use crate::error::Result;
use crate::ir::Terms;
use crate::methods::nonconvex::problem::{Best, Problem, Sides, restrict};
use crate::options::Backend;
use crate::solve::vector::{add_scaled, dot, largest};
use crate::solve::{Control, gap_scale};
use crate::solve::{Estimate, Live};
use crate::tolerance::{Accuracy, NEGLIGIBLE, NOISE};

#[derive(Clone)]
pub(super) struct Climber {
    /// The two sides of a disjoint bilinear problem, or else all columns as one.
    blocks: Vec<Block>,
    work: u64,
}

#[derive(Clone)]
struct Block {
    columns: Vec<usize>,
    live: Live,
    /// Whether the current point's part in this block is feasible.
    is_feasible: bool,
}

#[derive(Clone)]
struct Sample {
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Block {
    fn minimize(&mut self, slopes: &[f64], control: &Control) -> Result<Estimate> {
        self.columns.iter().enumerate().for_each(|(at, &j)| self.live.set_cost(at, slopes[j]));
        self.live.estimate(f64::INFINITY, control)
    }

    /// `x`, with this block's columns from `part`.
    fn merged(&self, x: &[f64], part: &[f64]) -> Vec<f64> {
        let mut x = x.to_vec();
        self.columns.iter().zip(part).for_each(|(&j, &value)| x[j] = value);
        x
    }
}

impl Climber {
    /// `None` where the feasible set is not convex.
    pub fn new(problem: &Problem) -> Option<Self> {
        let parts = match Sides::of(problem) {
            Some(Sides { columns: [left, right], apart }) => vec![[left, apart].concat(), right],
            None if problem.has_convex_region() => vec![(0..problem.columns()).collect()],
            None => return None,
        };
        let block = |columns: Vec<usize>| {
            let live = Live::new(restrict(&problem.program, &columns), Backend::Auto);
            Block { columns, live, is_feasible: false }
        };
        Some(Self { blocks: parts.into_iter().map(block).collect(), work: 0 })
    }

    pub fn work(&self) -> u64 {
        self.work + self.blocks.iter().map(|block| block.live.work()).sum::<u64>()
    }

    /// Moves `x` to where `slopes . x` is least, in each block where that is somewhere.
    pub fn move_to_vertex(&mut self, x: &mut Vec<f64>, slopes: &[f64], control: &Control) -> Result<()> {
        for block in &mut self.blocks {
            if let Estimate { guess: Some(vertex), ray: None, .. } = block.minimize(slopes, control)? {
                *x = block.merged(x, &vertex);
            }
        }
        Ok(())
    }

    pub fn climb(&mut self, problem: &Problem, start: Vec<f64>, best: &Best, control: &Control) -> Result<()> {
        for block in &mut self.blocks {
            let part: Vec<f64> = block.columns.iter().map(|&j| start[j]).collect();
            for (at, _) in block.columns.iter().enumerate().filter(|pair| problem.program.integer[*pair.1]) {
                block.live.set_bounds(at, part[at], part[at]);
            }
            block.is_feasible = block.live.program().holds(&part, Accuracy::VERTEX);
        }
        // Taking turns at which side goes first finds more summits.
        self.blocks.reverse();
        let mut here = self.sample(problem, &start);
        let mut idle = 0;
        for at in (0..self.blocks.len()).cycle().take(200) {
            idle = if self.descend(problem, at, &mut here, control)? { 1 } else { idle + 1 };
            if !self.blocks[at].is_feasible {
                return Ok(());
            }
            if idle >= self.blocks.len() && self.blocks.iter().all(|block| block.is_feasible) {
                break;
            }
        }
        problem.offer(&here.x, best);
        Ok(())
    }

    fn sample(&mut self, problem: &Problem, x: &[f64]) -> Sample {
        self.work += (300 + 3 * problem.program.quadratic.len() + 20 * (x.len() + problem.links.len())) as u64;
        let x = problem.settle(x);
        Sample { value: problem.program.objective(&x), gradient: problem.gradient(&x), x }
    }

    /// Improves one block for as long as that pays, and says whether it did.
    fn descend(&mut self, problem: &Problem, at: usize, here: &mut Sample, control: &Control) -> Result<bool> {
        let (mut hull, mut moved) = (Hull::of(here), false);
        for _ in 0..100 {
            let Some(target) = self.target(problem, at, here, control)? else { break };
            let slope = dot(&here.gradient, &target) - dot(&here.gradient, &here.x);
            let negligible = 0.001 * control.gap.clamp(NEGLIGIBLE, 0.0001) * gap_scale(here.value);
            let was_feasible = std::mem::replace(&mut self.blocks[at].is_feasible, true);
            if was_feasible && slope >= -negligible {
                break;
            }
            let vertex = self.sample(problem, &target);
            if !was_feasible || vertex.value <= here.value + slope + negligible {
                (hull, *here) = (Hull::of(&vertex), vertex);
            } else {
                let mut next = self.sample(problem, &hull.with(vertex));
                self.work += (40 * hull.weights.len().pow(2) + 3 * hull.weights.len() * target.len()) as u64;
                // The mix is exact for a quadratic objective only.
                for halvings in 1..25 {
                    if next.value < here.value {
                        break;
                    }
                    let share = 0.5f64.powi(halvings);
                    let nearer: Vec<f64> = here.x.iter().zip(&target).map(|(x, end)| x + share * (end - x)).collect();
                    next = self.sample(problem, &nearer);
                    hull = Hull::of(&next);
                }
                if next.value >= here.value - 0.01 * negligible || next.value.is_nan() {
                    break;
                }
                *here = next;
            }
            moved = true;
            if self.blocks.len() > 1 || control.stopped().is_some() {
                break;
            }
        }
        Ok(moved)
    }

    /// A feasible point of the block that is best for the linearization, or far along a ray that is.
    fn target(&mut self, problem: &Problem, at: usize, here: &Sample, control: &Control) -> Result<Option<Vec<f64>>> {
        let is_feasible = self.blocks.iter().all(|block| block.is_feasible);
        let block = &mut self.blocks[at];
        if here.gradient.iter().any(|slope| !slope.is_finite()) {
            return Ok(None);
        }
        let estimate = block.minimize(&here.gradient, control)?;
        // A vertex is checked when it is offered, but a ray may end the run here.
        let proven = estimate.ray.as_ref().map(|_| block.live.solve(control)).transpose()?;
        let estimate = match proven.as_ref().and_then(|outcome| outcome.ray()) {
            Some(ray) if is_feasible => {
                let mut ray = block.merged(&vec![0.0; here.x.len()], ray);
                let length = largest(&ray);
                ray.iter_mut().for_each(|step| *step = if step.abs() < NOISE * length { 0.0 } else { *step / length });
                if never_turns_up(problem, &ray) && here.value.is_finite() {
                    return Err(unbounded(problem, &ray));
                }
                let (mut far, size) = (here.x.clone(), largest(&here.x));
                add_scaled(&mut far, 10.0 * (1.0 + size), &ray);
                return Ok((size < 1e9).then_some(far));
            }
            Some(_) => block.minimize(&vec![0.0; here.x.len()], control)?,
            None => estimate,
        };
        Ok(estimate.guess.map(|vertex| block.merged(&here.x, &vertex)))
    }
}

/// Whether the objective is concave along the ray, so that its linearization lies above it.
fn never_turns_up(problem: &Problem, ray: &[f64]) -> bool {
    if problem.links.is_empty() {
        let terms = problem.program.quadratic.iter().map(|&(i, j, weight)| weight * ray[i] * ray[j]);
        return terms.clone().sum::<f64>() <= 4.0 * f64::EPSILON * terms.map(f64::abs).sum::<f64>();
    }
    let model = &problem.model;
    Lowering::new(model, Ranges::within(model, model.rows.iter())).upper(&model.objective.scaled(-1.0)).is_ok()
}

/// Points, and the mix of them that is the current point. A quadratic objective is `weights' table weights`.
struct Hull {
    corners: Vec<Sample>,
    weights: Vec<f64>,
    table: Vec<Vec<f64>>,
}

impl Hull {
    fn of(sample: &Sample) -> Self {
        Self { corners: vec![sample.clone()], weights: vec![1.0], table: vec![vec![sample.value]] }
    }

    /// Adds a corner, and returns the best mix that moving weight between pairs of corners finds.
    fn with(&mut self, new: Sample) -> Vec<f64> {
        let entry = |old: &Sample| {
            let changes = old.gradient.iter().zip(&new.gradient).zip(old.x.iter().zip(&new.x));
            0.5 * (old.value + new.value) - 0.25 * changes.map(|((g, h), (x, y))| (g - h) * (x - y)).sum::<f64>()
        };
        let row: Vec<f64> = self.corners.iter().map(entry).chain([new.value]).collect();
        self.table.iter_mut().zip(&row).for_each(|(old, &entry)| old.push(entry));
        self.table.push(row);
        self.corners.push(new);
        self.weights.push(0.0);

        let Self { weights, table, .. } = self;
        let mut slopes: Vec<f64> = table.iter().map(|row| dot(row, weights)).collect();
        let mut first_spread = None;
        for _ in 0..30 * weights.len() {
            let by_slope = |a: &usize, b: &usize| slopes[*a].total_cmp(&slopes[*b]);
            let to = (0..weights.len()).min_by(by_slope).unwrap_or(0);
            let from = (0..weights.len()).filter(|&at| weights[at] > 0.0).max_by(by_slope).unwrap_or(0);
            let spread = slopes[from] - slopes[to];
            if spread.is_nan() || spread <= 0.001 * *first_spread.get_or_insert(spread) {
                break;
            }
            let curvature = table[to][to] + table[from][from] - 2.0 * table[to][from];
            let step = if curvature > 0.0 { weights[from].min(spread / curvature) } else { weights[from] };
            (weights[to], weights[from]) = (weights[to] + step, weights[from] - step);
            add_scaled(&mut slopes, step, &table[to]);
            add_scaled(&mut slopes, -step, &table[from]);
        }
        for at in (0..self.weights.len()).rev() {
            if self.weights[at] == 0.0 {
                self.weights.swap_remove(at);
                self.corners.swap_remove(at);
                self.table.swap_remove(at);
                self.table.iter_mut().for_each(|row| _ = row.swap_remove(at));
            }
        }
        let mut mix = vec![0.0; self.corners[0].x.len()];
        self.corners.iter().zip(&self.weights).for_each(|(corner, &weight)| add_scaled(&mut mix, weight, &corner.x));
        mix
    }
}
