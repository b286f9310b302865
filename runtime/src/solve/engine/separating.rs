//! The simplex method on a program whose [`Budgets`] are not written out: each worst case joins once the point fails it.

use super::{Budget, Ending, Proposal, Simplex};
use crate::solve::budgets::{Budgets, Weights};
use crate::solve::{Cone, Control, Program};
use crate::tolerance::NOISE;

pub(in crate::solve) struct Separating {
    simplex: Simplex,
    /// With the rows so far, and the stated rows that each of them sums.
    budgets: Option<(Budgets, Program, Vec<Weights>)>,
    rows: usize,
}

impl Separating {
    pub fn new(stated: &Program) -> Self {
        let budgets = Budgets::find(stated).map(|budgets| {
            let (program, rows) = budgets.relaxation();
            (budgets, program, rows.into_iter().map(|row| vec![(row, 1.0)]).collect())
        });
        let program = budgets.as_ref().map_or(stated, |budgets: &(_, _, _)| &budgets.1);
        Self { simplex: Simplex::new(program, &vec![1.0; stated.variables()]), budgets, rows: stated.rows() }
    }

    /// Goes on for this much more work.
    pub fn propose(&mut self, work: u64, control: &Control) -> Proposal {
        let last_work = self.simplex.work().saturating_add(work);
        let Some((budgets, program, sums)) = &mut self.budgets else {
            return self.simplex.propose(Budget { work, ..Budget::UNLIMITED }, control);
        };
        let mut last = Vec::new();
        loop {
            let work = last_work.saturating_sub(self.simplex.work());
            let mut proposal = self.simplex.propose(Budget { work, ..Budget::UNLIMITED }, control);
            // A point that did not move fails its new rows by less than the simplex method can tell.
            let is_new = proposal.ending == Ending::Optimum && proposal.x != last;
            let failed = if is_new { budgets.failed(&proposal.x, 10.0 * NOISE) } else { Vec::new() };
            if failed.is_empty() || work == 0 || control.stopped().is_some() {
                let mut duals = vec![0.0; self.rows];
                for (weights, dual) in sums.iter().zip(&proposal.duals) {
                    weights.iter().for_each(|&(row, weight)| duals[row] += dual * weight);
                }
                budgets.complete(&mut proposal.x);
                // The rows that are missing may well block a ray.
                let is_open = !failed.is_empty() || proposal.ending == Ending::Ray;
                return Proposal {
                    ending: if is_open { Ending::Stopped } else { proposal.ending },
                    duals,
                    ray: Vec::new(),
                    ..proposal
                };
            }
            if sums.len() > self.rows {
                let own = (0..sums.len()).map(|row| sums[row].len() == 1 || self.simplex.is_tight(row));
                let keep: Vec<bool> = own.collect();
                program.retain_rows(|row| keep[row]);
                self.simplex.retain_rows(&keep);
                *sums =
                    std::mem::take(sums).into_iter().zip(keep).filter_map(|(sum, keep)| keep.then_some(sum)).collect();
            }
            for weights in failed {
                let (entries, constant) = budgets.sum(&weights);
                let row = program.add_nonnegative(entries, constant);
                self.simplex.add_row(program, row, Cone::Nonnegative(1));
                sums.push(weights);
            }
            last = proposal.x;
        }
    }
}
