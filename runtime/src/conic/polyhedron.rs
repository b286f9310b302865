//! The corners and rays of a polyhedron, kept up to date as it is cut: the double description method of Motzkin,
//! Raiffa, Thompson and Thrall (1953), with the combinatorial test for adjacency.

use crate::solve::vector::dot;
use crate::tolerance::{DEPENDENT, TINY};

/// How many comparisons one cut may take, for each corner that it is allowed.
const WORK_A_CORNER: usize = 500;

/// A vertex or an extreme ray.
#[derive(Clone, Debug)]
pub(crate) struct Corner {
    /// The coordinates, and last 1 for a vertex or 0 for a ray.
    homogeneous: Vec<f64>,
    /// The cuts that it lies on.
    tight: Tight,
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

    fn new(mut homogeneous: Vec<f64>, tight: Tight, height: f64) -> Self {
        let size = match homogeneous.last() {
            Some(&weight) if weight != 0.0 => weight,
            _ => homogeneous.iter().fold(TINY, |most, x| x.abs().max(most)),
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

/// A set of cuts, as bits.
#[derive(Clone, Debug, Default)]
struct Tight(Vec<u64>);

impl Tight {
    fn insert(&mut self, cut: u32) {
        self.0.resize(self.0.len().max(cut as usize / 64 + 1), 0);
        self.0[cut as usize / 64] |= 1 << (cut % 64);
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(at, &word)| {
            let rest = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            rest.take_while(|&word| word != 0).map(move |word| 64 * at + word.trailing_zeros() as usize)
        })
    }

    fn count_shared(&self, other: &Tight) -> usize {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }
}

impl Polyhedron {
    /// All of space.
    pub fn new(dimension: usize, tolerance: f64) -> Self {
        let unit = |axis: usize| (0..=dimension).map(|at| f64::from(at == axis)).collect::<Vec<_>>();
        let origin = Corner::new(unit(dimension), Tight::default(), f64::INFINITY);
        Self { corners: vec![origin], lines: (0..dimension).map(unit).collect(), rank: 0, cuts: 1, tolerance, work: 0 }
    }

    /// Takes out a line that crosses the row, and slides everything else along it onto the row.
    fn take_line(&mut self, row: &[f64]) -> Option<Vec<f64>> {
        let length = |vector: &[f64]| dot(&vector[..row.len() - 1], &vector[..row.len() - 1]).sqrt();
        let crossing = self.lines.iter().map(|line| dot(row, line).abs() / length(line)).enumerate();
        let (at, _) =
            crossing.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > 10.0 * DEPENDENT * length(row))?;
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

    /// Keeps the points with `row . (x, 1) >= 0`. Changes nothing and says false if that passes `limit` corners, or takes
    /// far longer than so many should.
    pub fn cut(&mut self, row: &[f64], limit: usize) -> bool {
        let cut = self.cuts;
        self.cuts += 1;
        if let Some(line) = self.take_line(row) {
            self.corners.iter_mut().for_each(|corner| corner.tight.insert(cut));
            let mut tight = Tight::default();
            (0..cut).for_each(|earlier| tight.insert(earlier));
            self.corners.push(Corner::new(line, tight, f64::INFINITY));
            self.rank += 1;
            return true;
        }
        let slack = |corner: &Corner| {
            let size: f64 = row.iter().zip(&corner.homogeneous).map(|(a, x)| a.abs() * x.abs().max(0.001)).sum();
            Some(dot(row, &corner.homogeneous)).filter(|slack| slack.abs() > self.tolerance * size).unwrap_or(0.0)
        };
        let slacks: Vec<f64> = self.corners.iter().map(slack).collect();
        let Some(fresh) = self.crossings(&slacks, cut, limit) else { return false };
        let mut slacks = slacks.into_iter();
        self.corners.retain_mut(|corner| {
            let slack = slacks.next().unwrap_or(0.0);
            if slack == 0.0 {
                corner.tight.insert(cut);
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
        let mut on_cut = vec![Vec::new(); cut as usize];
        for (at, corner) in corners.iter().enumerate().filter(|_| !lost.is_empty()) {
            corner.tight.iter().for_each(|cut| on_cut[cut].push(at));
        }
        let (mut fresh, most_work) = (Vec::new(), self.work + WORK_A_CORNER * limit);
        for &outside in &lost {
            let own = &corners[outside];
            // A neighbour lies on rank - 1 of its cuts, so it misses `spare` at most.
            let spare = (own.tight.iter().count() + 1).saturating_sub(self.rank);
            let mut lists: Vec<&Vec<usize>> = own.tight.iter().map(|cut| &on_cut[cut]).collect();
            lists.sort_by_key(|list| list.len());
            let mut near: Vec<usize> = match lists.get(..=spare) {
                Some(lists) => lists.iter().flat_map(|list| list.iter().copied()).collect(),
                None => (0..corners.len()).collect(),
            };
            self.work += near.len();
            near.retain(|&at| at != outside && own.tight.count_shared(&corners[at].tight) + 1 >= self.rank);
            near.sort_unstable();
            near.dedup();
            for &inside in near.iter().filter(|&&at| slacks[at] > 0.0) {
                let other = &corners[inside];
                let mut tight = Tight(own.tight.0.iter().zip(&other.tight.0).map(|(a, b)| a & b).collect());
                let count = tight.count_shared(&tight);
                self.work += near.len();
                if near.iter().any(|&at| at != inside && tight.count_shared(&corners[at].tight) == count) {
                    continue;
                }
                let (a, b) = (slacks[inside], -slacks[outside]);
                let height = match (own.is_ray(), other.is_ray()) {
                    (false, false) => (a * own.height + b * other.height) / (a + b),
                    (false, true) => own.height,
                    _ => other.height,
                };
                tight.insert(cut);
                let mixed = own.homogeneous.iter().zip(&other.homogeneous).map(|(x, y)| a * x + b * y).collect();
                fresh.push(Corner::new(mixed, tight, height));
            }
            if corners.len() - lost.len() + fresh.len() > limit || self.work > most_work {
                return None;
            }
        }
        Some(fresh)
    }
}
