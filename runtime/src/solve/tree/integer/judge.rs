//! Where a search's points are judged. The integers are fixed exactly, the rest of the stated program is solved for
//! again, and that passes the gate. So neither a large coefficient nor a presolve can let a false point through.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::NAME;
use crate::error::Result;
use crate::solve::{Control, Ledger, Live, Point, Program};

#[derive(Clone)]
pub(super) struct Judge<'a> {
    stated: &'a Program,
    live: Live,
    /// Those of the whole search, which a neighbourhood's own search adds to.
    pub best: &'a Ledger<Vec<f64>>,
    control: &'a Control,
    /// The integers that were judged, by their hash, with their bounds.
    known: FxHashMap<u64, (Vec<f64>, f64)>,
}

impl<'a> Judge<'a> {
    pub fn new(stated: &'a Program, best: &'a Ledger<Vec<f64>>, control: &'a Control) -> Self {
        Self { stated, live: Live::new(stated.clone(), control.backend), best, control, known: FxHashMap::default() }
    }

    pub fn work(&self) -> u64 {
        self.live.work()
    }

    /// Offers the best point that has the integers of `x`, and returns a bound on all that have them.
    pub fn offer(&mut self, x: &[f64]) -> Result<f64> {
        let integers = (0..self.stated.variables()).filter(|&j| self.stated.integer[j]);
        let (values, mut hasher): (Vec<f64>, _) =
            (integers.clone().map(|j| x[j].round() + 0.0).collect(), FxHasher::default());
        values.iter().for_each(|value| value.to_bits().hash(&mut hasher));
        if let Some((_, bound)) = self.known.get(&hasher.finish()).filter(|known| known.0 == values) {
            return Ok(*bound);
        }
        for (j, &value) in integers.zip(&values) {
            let ends = super::whole_range(self.stated, j);
            if !(ends[0]..=ends[1]).contains(&value) || value.is_infinite() {
                return Ok(f64::NEG_INFINITY);
            }
            self.live.set_bounds(j, value, value);
        }
        let outcome = self.live.solve(self.control)?;
        let bound = outcome.bound();
        if let Some(Point { x, objective, .. }) = outcome.into_point()
            && self.best.offer(objective, || x)
        {
            self.control.report(NAME, objective, self.best.bound());
        }
        if self.known.len() * values.len() > 100_000 {
            self.known.clear();
        }
        self.known.insert(hasher.finish(), (values, bound));
        Ok(bound)
    }
}
