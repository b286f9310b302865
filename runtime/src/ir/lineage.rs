//! Following symbols along a derivation.

use std::collections::BTreeSet;

use super::{Draft, Expr, Id, Recovery, Step};

impl Draft {
    /// The steps that values can be taken back through, the latest first: those since `to_two_stage`, and since the
    /// distributions were taken out.
    pub(crate) fn recoverable_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps()
            .take_while(|step| step.expansion.is_none())
            .take_while(|step| !step.recoveries.iter().any(|recovery| matches!(recovery, Recovery::WorstCase(_))))
    }

    /// The parameters that passes added, each as a function of earlier ones.
    pub(crate) fn lifts(&self) -> impl Iterator<Item = &(Id, Expr)> {
        self.recoverable_steps().collect::<Vec<_>>().into_iter().rev().flat_map(|step| &step.lifts)
    }

    /// Completes `values`, which hold a scenario, with what it is lifted to.
    pub(crate) fn lift(&self, values: &mut [f64]) {
        for (id, lift) in self.lifts() {
            values[id.index()] = self.evaluate(lift, values);
        }
    }

    /// These symbols, and their copies in the parts of every partition and the components of every law.
    pub(crate) fn with_copies(&self, ids: impl IntoIterator<Item = Id>) -> BTreeSet<Id> {
        let mut ids = BTreeSet::from_iter(ids);
        for step in self.steps().collect::<Vec<_>>().into_iter().rev() {
            for own in step.expansion.iter() {
                let pairs = own.components.iter().flat_map(|component| own.copied.iter().zip(&component.copies));
                ids.extend(Vec::from_iter(pairs.filter(|pair| ids.contains(pair.0)).map(|pair| *pair.1)));
            }
            for recovery in &step.recoveries {
                if let Recovery::Choose { copies, .. } = recovery {
                    let heirs = copies.iter().filter(|copy| ids.contains(&copy.0)).flat_map(|copy| [copy.1, copy.2]);
                    ids.extend(Vec::from_iter(heirs));
                }
            }
        }
        ids
    }
}
