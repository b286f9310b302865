//! The cuts that have been found, and the choice among those that a point violates: deep and short ones first, and none
//! that is nearly parallel to one already chosen (Wesselmann and Suhl, Implementing Cutting Plane Management and
//! Selection Techniques, 2012).

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashSet, FxHasher};

use super::super::inequality::Inequality;
use super::super::problem::Problem;

/// A cut that is nearer than this to the point is not worth a row.
pub(super) const SHALLOW: f64 = 1e-4;
/// The cosine from which on two cuts count as one.
const PARALLEL: f64 = 0.6;
/// After how many looks at which it was slack a cut is forgotten.
const LONGEST_IDLE: u8 = 20;

/// Where a row that can leave the relaxation came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in super::super) enum Source {
    Problem,
    Lazy,
    Separator,
}

#[derive(Debug)]
pub(in super::super) struct Cut {
    pub row: Inequality,
    pub source: Source,
    length: f64,
    /// The same for multiples of one cut.
    key: u64,
}

impl Cut {
    pub fn new(row: Inequality, source: Source, problem: &Problem) -> Arc<Self> {
        let (length, mut hasher) = (problem.length(row.entries.iter().copied()), FxHasher::default());
        for &(j, value) in row.entries.iter().chain(&[(0, row.constant)]) {
            (j, ((value / length) as f32).to_bits()).hash(&mut hasher);
        }
        Arc::new(Self { row, source, length, key: hasher.finish() })
    }

    /// How far `x` is beyond it.
    pub fn depth(&self, x: &[f64]) -> f64 {
        -self.row.value(x) / self.length
    }
}

#[derive(Clone, Default)]
pub(in super::super) struct Pool {
    cuts: Vec<(Arc<Cut>, u8)>,
    keys: FxHashSet<u64>,
    pub work: u64,
}

impl Pool {
    pub fn insert(&mut self, cut: Arc<Cut>) {
        if self.keys.insert(cut.key) {
            self.cuts.push((cut, 0));
        }
    }

    /// Violated cuts with at most this many entries in all.
    pub fn choose(&mut self, x: &[f64], units: &[f64], mut room: usize) -> Vec<Arc<Cut>> {
        let mut violated = Vec::new();
        self.cuts.retain_mut(|(cut, idle)| {
            let (depth, length) = (cut.depth(x), cut.row.entries.len());
            *idle = if depth < -SHALLOW { *idle + 1 } else { 0 };
            violated.extend((depth > SHALLOW).then(|| (depth / (10.0 + length as f64).sqrt(), cut.clone())));
            self.work += 5 + length as u64;
            *idle <= LONGEST_IDLE || !self.keys.remove(&cut.key)
        });
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = violated.first().map_or(0.0, |best| 0.01 * best.0);
        // For each variable, the chosen cuts that hold it.
        let (mut chosen, mut holders) = (Vec::new(), vec![Vec::new(); if violated.is_empty() { 0 } else { x.len() }]);
        let mut cosines: Vec<f64> = Vec::new();
        for (_, cut) in violated.into_iter().take_while(|cut| cut.0 >= least).take(3000) {
            let entries = cut.row.entries.iter().map(|&(j, value)| (j, value * units[j] / cut.length));
            cosines.clear();
            cosines.resize(chosen.len(), 0.0);
            for (j, value) in entries.clone() {
                holders[j].iter().for_each(|&(other, theirs): &(usize, f64)| cosines[other] += value * theirs);
                self.work += 4 + holders[j].len() as u64;
            }
            if cut.row.entries.len() <= room && cosines.iter().all(|&cosine| cosine < PARALLEL) {
                entries.for_each(|(j, value)| holders[j].push((chosen.len(), value)));
                room -= cut.row.entries.len();
                chosen.push(cut);
            }
        }
        chosen
    }
}
