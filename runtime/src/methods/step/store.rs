//! The scenarios that the steps of a run have found.

use super::Beginning;
use crate::conic::Scenario;

/// The most scenarios that are kept, and the most values that they hold together: 64 MB.
const MOST_SCENARIOS: usize = 2000;
const MOST_VALUES: usize = 4_000_000;

/// Scenarios with a value for every parameter: the active ones, and then the newest first.
pub(crate) struct Store {
    scenarios: Vec<Scenario>,
    /// Those that the last bound rested on.
    pub active: Vec<Scenario>,
    /// The most terms that a relaxation to them may have.
    pub budget: usize,
    /// What an earlier solution gives.
    pub beginning: Option<Beginning>,
}

impl Store {
    pub fn new() -> Self {
        Self { scenarios: Vec::new(), active: Vec::new(), budget: 30_000, beginning: None }
    }

    /// The oldest make room.
    pub fn add(&mut self, fresh: impl IntoIterator<Item = Scenario>) {
        let (old, mut values) = (std::mem::take(&mut self.scenarios), 0);
        for scenario in self.active.clone().into_iter().chain(fresh).chain(old).take(MOST_SCENARIOS) {
            if values < MOST_VALUES && !self.scenarios.iter().any(|known| known.is_near(&scenario)) {
                values += scenario.iter().count();
                self.scenarios.push(scenario);
            }
        }
    }

    pub fn scenarios(&self) -> &[Scenario] {
        &self.scenarios
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Id;

    #[test]
    fn the_store_keeps_to_its_caps_and_keeps_the_active_and_the_newest() {
        let scenario = |length: usize, value: u32| (0..length).map(|at| (Id::ONE.offset(at), value.into())).collect();
        for (length, added, kept) in [(1, 2500, 2000), (100_000, 50, 40)] {
            let mut store = Store { active: vec![scenario(length, 0)], ..Store::new() };
            store.add((1..added / 2).rev().map(|value| scenario(length, value)));
            store.add((added / 2..=added).rev().map(|value| scenario(length, value)));
            assert!((kept - 1..=kept).contains(&store.scenarios().len()));
            assert!(store.scenarios()[..2] == [scenario(length, 0), scenario(length, added)]);
        }
    }
}
