//! A quadratic objective over a simplex, by enumerating the faces on which it is strictly convex.
//!
//! Some optimum lies inside such a face, where it is the stationary point, and every face of such a face is one too
//! (Scozzari and Tardella, A Clique Algorithm for Standard Quadratic Programming, 2008). A node holds the vertices that
//! are in, and those that may still join. Vertices whose edge is not convex exclude one another, so after colouring
//! that graph, with `m` the least entry between vertices that can meet and `d_c` the least diagonal entry of colour `c`,
//! the objective is at least `m + 1 / sum(1 / (d_c - m))`.

use std::sync::Arc;

use super::problem::{Best, Problem};
use crate::error::Result;
use crate::solve::Cone;
use crate::solve::vector::{dot, largest};
use crate::solve::{Brancher, Control, Expansion, Tree};
use crate::tolerance::NOISE;

const MOST_VERTICES: usize = 2000;

#[derive(Clone)]
pub(super) struct Faces(Arc<Simplex>);

/// The objective is `weights' table weights` at the point `lower + steps * weights`.
struct Simplex {
    problem: Arc<Problem>,
    /// One more than the columns if the row is an inequality: the last vertex is its slack.
    order: usize,
    steps: Vec<f64>,
    table: Vec<f64>,
    /// The curvature that counts as none.
    flat: f64,
}

pub(super) struct Face {
    vertices: Vec<u16>,
    candidates: Vec<u16>,
}

impl Faces {
    /// `None` unless the feasible set is a simplex: lower bounds and one row.
    pub fn new(problem: &Arc<Problem>) -> Option<(Self, Tree<Face>)> {
        let (program, columns) = (&problem.program, problem.columns());
        let (cone, _) = program.cones().next().filter(|(cone, _)| cone.is_linear() && program.rows() == 1)?;
        let room = program.row_value(0, &program.lower);
        let steps: Vec<f64> = program.entries(0).map(|(_, weight)| -room / weight).collect();
        let fits = |j: usize| steps[j] > 0.0 && steps[j].is_finite() && program.lower[j] + steps[j] <= program.upper[j];
        let is_plain = problem.links.is_empty() && !program.has_integers() && (1..MOST_VERTICES).contains(&columns);
        if !is_plain || steps.len() != columns || !(0..columns).all(fits) || (cone != Cone::Zero(1) && room < 0.0) {
            return None;
        }
        let order = columns + usize::from(cone != Cone::Zero(1));
        let (base, gradient) = (program.objective(&program.lower), problem.gradient(&program.lower));
        let slope = |j: usize| steps.get(j).map_or(0.0, |step| 0.5 * step * gradient[j]);
        let mut table: Vec<f64> = (0..order * order).map(|at| base + slope(at / order) + slope(at % order)).collect();
        for &(i, j, weight) in &program.quadratic {
            table[i * order + j] += 0.5 * weight * steps[i] * steps[j];
            table[j * order + i] += 0.5 * weight * steps[i] * steps[j];
        }
        // With the best vertices first, the later subtrees are left with poor ones and are soon cut off.
        let least = |&i: &u16| table[usize::from(i) * order..][..order].iter().copied().fold(f64::INFINITY, f64::min);
        let mut candidates: Vec<u16> = (0..order as u16).collect();
        candidates.sort_by(|a, b| least(a).total_cmp(&least(b)));
        let simplex = Simplex { problem: problem.clone(), order, steps, flat: NOISE * largest(&table), table };
        Some((Self(Arc::new(simplex)), Tree::new(Face { vertices: Vec::new(), candidates }, f64::NEG_INFINITY)))
    }
}

impl Simplex {
    fn entry(&self, i: u16, j: u16) -> f64 {
        self.table[usize::from(i) * self.order + usize::from(j)]
    }

    /// The form `(e_i - e_base)' table (e_j - e_base)`.
    fn curvature(&self, base: u16, i: u16, j: u16) -> f64 {
        self.entry(i, j) - self.entry(i, base) - self.entry(base, j) + self.entry(base, base)
    }

    fn can_meet(&self, i: u16, j: u16) -> bool {
        self.curvature(i, j, j) > self.flat
    }

    /// Offers the face's stationary point, drops the candidates with which it is no longer strictly convex, and returns
    /// a bound on the objective inside the face.
    fn examine(&self, face: &mut Face, best: &Best) -> f64 {
        let Some((&base, rest)) = face.vertices.split_first() else { return f64::INFINITY };
        // Cholesky's factor of the curvature, row by row, and the slopes with it divided out.
        let (size, mut factor) = (rest.len(), Vec::with_capacity(rest.len().pow(2)));
        let mut slopes = Vec::with_capacity(size);
        let extend = |factor: &[f64], known: usize, vertex: u16, row: &mut Vec<f64>| {
            row.clear();
            for at in 0..known {
                let earlier = &factor[at * size..];
                let sum: f64 = row.iter().zip(earlier).map(|(a, b)| a * b).sum();
                row.push((self.curvature(base, rest[at], vertex) - sum) / earlier[at]);
            }
            self.curvature(base, vertex, vertex) - row.iter().map(|a| a * a).sum::<f64>()
        };
        let mut row = Vec::with_capacity(size);
        for (at, &vertex) in rest.iter().enumerate() {
            let pivot = extend(&factor, at, vertex, &mut row).sqrt();
            slopes.push((self.entry(base, vertex) - self.entry(base, base) - dot(&row, &slopes)) / pivot);
            factor.extend(row.iter().copied().chain([pivot]).chain(std::iter::repeat(0.0)).take(size));
        }
        face.candidates.retain(|&vertex| extend(&factor, size, vertex, &mut row) > self.flat);
        let stationary = self.entry(base, base) - dot(&slopes, &slopes);
        if stationary >= best.objective() {
            return stationary;
        }
        let mut weights = slopes;
        for at in (0..size).rev() {
            let later: f64 = (at + 1..size).map(|below| factor[below * size + at] * weights[below]).sum();
            weights[at] = (-weights[at] - later) / factor[at * size + at];
        }
        weights.insert(0, 1.0 - weights.iter().sum::<f64>());
        if weights.iter().any(|&weight| weight < 0.0) {
            return f64::INFINITY;
        }
        let mut x = self.problem.program.lower.clone();
        for (&vertex, weight) in
            face.vertices.iter().zip(weights).filter(|pair| usize::from(*pair.0) < self.steps.len())
        {
            x[usize::from(vertex)] += weight * self.steps[usize::from(vertex)];
        }
        self.problem.offer(&x, best);
        stationary
    }

    /// For each candidate, a bound over the face with it and those after it.
    fn bounds(&self, face: &Face) -> Vec<f64> {
        let (mut least, mut bounds) = (f64::INFINITY, Vec::with_capacity(face.candidates.len()));
        let mut colours: Vec<f64> = Vec::new();
        let mut members: Vec<(u16, usize)> = Vec::new();
        let mut is_taken = Vec::new();
        for &vertex in face.vertices.iter().chain(face.candidates.iter().rev()) {
            is_taken.clear();
            is_taken.resize(colours.len() + 1, false);
            least = least.min(self.entry(vertex, vertex));
            for &(other, colour) in members.iter().filter(|member| self.can_meet(vertex, member.0)) {
                (least, is_taken[colour]) = (least.min(self.entry(vertex, other)), true);
            }
            let colour = is_taken.iter().position(|taken| !taken).unwrap_or(colours.len());
            colours.resize(colours.len().max(colour + 1), f64::INFINITY);
            colours[colour] = colours[colour].min(self.entry(vertex, vertex));
            members.push((vertex, colour));
            bounds.push(least + colours.iter().map(|diagonal| (diagonal - least).recip()).sum::<f64>().recip());
        }
        bounds.drain(face.vertices.len()..).rev().collect()
    }
}

impl Brancher for Faces {
    type Node = Face;
    type Answer = Vec<f64>;
    const NAME: &'static str = "convex faces";

    fn expand(&mut self, mut face: Face, _: f64, best: &Best, _: &Control) -> Result<Expansion<Face>> {
        let work = 300 + 3 * (face.vertices.len() + face.candidates.len()).pow(2) as u64;
        let mut rest = self.0.examine(&mut face, best);
        let mut children = Vec::new();
        for (at, bound) in self.0.bounds(&face).into_iter().enumerate() {
            if bound >= best.cutoff() {
                rest = rest.min(bound);
                continue;
            }
            let vertex = face.candidates[at];
            let candidates = face.candidates[at + 1..].iter().copied().filter(|&other| self.0.can_meet(vertex, other));
            children.push((
                bound,
                Face { vertices: [&face.vertices[..], &[vertex]].concat(), candidates: candidates.collect() },
            ));
        }
        Ok(Expansion::split(children).besides(rest).costing(work))
    }

    fn bytes(face: &Face) -> usize {
        64 + 2 * (face.vertices.len() + face.candidates.len())
    }
}
