//! Gathers a row's terms by the parameter that each multiplies, in two passes and with no allocation.

use crate::conic::Geometry;
use crate::ir::{Id, Term};

/// The terms of one coordinate.
pub(super) struct Run {
    pub block: usize,
    pub at: usize,
    pub length: usize,
    id: Id,
}

#[derive(Default)]
pub(super) struct Sorter {
    /// For each parameter, the number of its terms and then where the next goes. Zero between rows.
    cursors: Vec<u32>,
    runs: Vec<Run>,
    terms: Vec<Term>,
}

impl Sorter {
    /// The runs in the order of the geometry, and their terms without the parameter, each run in the row's order. The
    /// other terms go to `certain`. `None` if a term is not affine in the parameters.
    pub fn sort(
        &mut self,
        geometry: &Geometry,
        row: &[Term],
        is_uncertain: impl Fn(Id) -> bool,
        certain: &mut Vec<Term>,
    ) -> Option<(&[Run], &[Term])> {
        self.runs.drain(..).for_each(|run| self.cursors[run.id.index()] = 0);
        for term in row {
            let uncertain = term.monomial.split(&is_uncertain).0;
            if uncertain.is_one() {
                certain.push(*term);
                continue;
            }
            let id = uncertain.single()?;
            if self.cursors.len() <= id.index() {
                self.cursors.resize(id.index() + 1, 0);
            }
            if self.cursors[id.index()] == 0 {
                let (block, at) = geometry.place(id)?;
                self.runs.push(Run { block, at, length: 0, id });
            }
            self.cursors[id.index()] += 1;
        }
        self.runs.sort_unstable_by_key(|run| (run.block, run.at));
        let mut total = 0;
        for run in &mut self.runs {
            run.length = std::mem::replace(&mut self.cursors[run.id.index()], total as u32) as usize;
            total += run.length;
        }
        self.terms.resize(self.terms.len().max(total), Term::constant(0.0));
        for term in row {
            let (uncertain, rest) = term.monomial.split(&is_uncertain);
            if let Some(id) = uncertain.single() {
                self.terms[self.cursors[id.index()] as usize] = Term::new(term.coefficient, rest);
                self.cursors[id.index()] += 1;
            }
        }
        Some((&self.runs, &self.terms))
    }
}
