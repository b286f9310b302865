//! The corners and rays of a polyhedron, kept up to date as it is cut: the double description method of Motzkin,
//! Raiffa, Thompson and Thrall (1953), with the combinatorial test for adjacency.

use rustc_hash::FxHashMap;

use crate::backend::vector::dot;

/// A vertex or an extreme ray.
#[derive(Clone, Debug)]
pub(crate) struct Corner {
    /// The coordinates, and last 1 for a vertex or 0 for a ray.
    homogeneous: Vec<f64>,
    /// The cuts that it lies on, in rising order.
    tight: Vec<u32>,
    /// A number that new corners interpolate from the ends of their edge. For a convex function that does not rise
    /// along the rays, an upper bound at the old corners so gives one at the new.
    pub height: f64,
    /// Free for the caller; none at first.
    pub visit: Option<usize>,
}

impl Corner {
    pub fn point(&self) -> &[f64] {
        &self.homogeneous[..self.homogeneous.len() - 1]
    }

    pub fn is_ray(&self) -> bool {
        self.homogeneous.last() == Some(&0.0)
    }

    fn new(mut homogeneous: Vec<f64>, tight: Vec<u32>, height: f64) -> Self {
        let size = match homogeneous.last() {
            Some(&weight) if weight != 0.0 => weight,
            _ => homogeneous.iter().fold(1e-300, |most, x| x.abs().max(most)),
        };
        homogeneous.iter_mut().for_each(|x| *x /= size);
        Self { homogeneous, tight, height, visit: None }
    }
}

pub(crate) struct Polyhedron {
    pub corners: Vec<Corner>,
    /// The directions that no cut has limited yet.
    pub lines: Vec<Vec<f64>>,
    /// The dimension, not counting the lines.
    rank: usize,
    /// Cut 0 is the one that all rays lie on.
    cuts: u32,
    /// The relative distance within which a corner counts as on a cut.
    tolerance: f64,
    /// Comparisons of corners so far.
    pub work: usize,
}

fn shared(a: &[u32], b: &[u32]) -> Vec<u32> {
    a.iter().copied().filter(|cut| b.binary_search(cut).is_ok()).collect()
}

/// Whether all but `spare` of `a` are in `b`.
fn is_nearly_within(a: &[u32], b: &[u32], spare: usize) -> bool {
    a.iter().filter(|cut| b.binary_search(cut).is_err()).nth(spare).is_none()
}

impl Polyhedron {
    /// All of space.
    pub fn new(dimension: usize, tolerance: f64) -> Self {
        let unit = |axis: usize| (0..=dimension).map(|at| f64::from(at == axis)).collect::<Vec<_>>();
        let origin = Corner::new(unit(dimension), Vec::new(), f64::INFINITY);
        Self { corners: vec![origin], lines: (0..dimension).map(unit).collect(), rank: 0, cuts: 1, tolerance, work: 0 }
    }

    /// Takes out a line that crosses the row, and slides everything else along it onto the row.
    fn take_line(&mut self, row: &[f64]) -> Option<Vec<f64>> {
        let length = |vector: &[f64]| dot(&vector[..row.len() - 1], &vector[..row.len() - 1]).sqrt();
        let crossing = self.lines.iter().map(|line| dot(row, line).abs() / length(line)).enumerate();
        let (at, _) = crossing.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > 1e-10 * length(row))?;
        let mut line = self.lines.swap_remove(at);
        let rate = dot(row, &line);
        line.iter_mut().for_each(|x| *x /= rate);
        for vector in self.lines.iter_mut().chain(self.corners.iter_mut().map(|corner| &mut corner.homogeneous)) {
            let step = dot(row, vector);
            vector.iter_mut().zip(&line).for_each(|(x, along)| *x -= step * along);
        }
        Some(line)
    }

    /// Keeps the points with `row . (x, 1) == 0`.
    pub fn flatten(&mut self, row: &[f64], limit: usize) -> bool {
        let opposite: Vec<f64> = row.iter().map(|x| -x).collect();
        self.take_line(row).is_some() || (self.cut(row, limit) && self.cut(&opposite, limit))
    }

    /// Keeps the points with `row . (x, 1) >= 0`. Changes nothing and says false if that passes `limit` corners.
    pub fn cut(&mut self, row: &[f64], limit: usize) -> bool {
        let cut = self.cuts;
        self.cuts += 1;
        if let Some(line) = self.take_line(row) {
            self.corners.iter_mut().for_each(|corner| corner.tight.push(cut));
            self.corners.push(Corner::new(line, (0..cut).collect(), f64::INFINITY));
            self.rank += 1;
            return true;
        }
        let slack = |corner: &Corner| {
            let size: f64 = row.iter().zip(&corner.homogeneous).map(|(a, x)| a.abs() * x.abs().max(1e-3)).sum();
            Some(dot(row, &corner.homogeneous)).filter(|slack| slack.abs() > self.tolerance * size).unwrap_or(0.0)
        };
        let slacks: Vec<f64> = self.corners.iter().map(slack).collect();
        let Some(fresh) = self.crossings(&slacks, cut, limit) else { return false };
        let mut slacks = slacks.into_iter();
        self.corners.retain_mut(|corner| {
            let slack = slacks.next().unwrap_or(0.0);
            if slack == 0.0 {
                corner.tight.push(cut);
            }
            slack >= 0.0
        });
        self.corners.extend(fresh);
        true
    }

    /// Where the edges from the corners that are cut off cross the cut.
    fn crossings(&mut self, slacks: &[f64], cut: u32, limit: usize) -> Option<Vec<Corner>> {
        let corners = &self.corners;
        let lost: Vec<usize> = (0..corners.len()).filter(|&at| slacks[at] < 0.0).collect();
        let mut on_cut: FxHashMap<u32, Vec<usize>> =
            lost.iter().flat_map(|&at| &corners[at].tight).map(|&cut| (cut, Vec::new())).collect();
        for (at, corner) in corners.iter().enumerate().filter(|_| !lost.is_empty()) {
            corner.tight.iter().for_each(|cut| on_cut.get_mut(cut).into_iter().for_each(|list| list.push(at)));
        }
        let mut fresh = Vec::new();
        for &outside in &lost {
            let own = &corners[outside];
            // A neighbour lies on rank - 1 of its cuts, so it misses `spare` at most.
            let spare = (own.tight.len() + 1).saturating_sub(self.rank);
            let mut lists: Vec<&Vec<usize>> = own.tight.iter().map(|cut| &on_cut[cut]).collect();
            lists.sort_by_key(|list| list.len());
            let mut near: Vec<usize> = match lists.get(..=spare) {
                Some(lists) => lists.iter().flat_map(|list| list.iter().copied()).collect(),
                None => (0..corners.len()).collect(),
            };
            self.work += near.len();
            near.retain(|&at| at != outside && is_nearly_within(&own.tight, &corners[at].tight, spare));
            near.sort_unstable();
            near.dedup();
            for &inside in near.iter().filter(|&&at| slacks[at] > 0.0) {
                let other = &corners[inside];
                let mut tight = shared(&own.tight, &other.tight);
                self.work += near.len();
                if near.iter().any(|&at| at != inside && is_nearly_within(&tight, &corners[at].tight, 0)) {
                    continue;
                }
                let (a, b) = (slacks[inside], -slacks[outside]);
                let height = match (own.is_ray(), other.is_ray()) {
                    (false, false) => (a * own.height + b * other.height) / (a + b),
                    (false, true) => own.height,
                    _ => other.height,
                };
                tight.push(cut);
                let mixed = own.homogeneous.iter().zip(&other.homogeneous).map(|(x, y)| a * x + b * y).collect();
                fresh.push(Corner::new(mixed, tight, height));
            }
            if corners.len() - lost.len() + fresh.len() > limit {
                return None;
            }
        }
        Some(fresh)
    }
}
