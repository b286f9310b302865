//! Gathers a row's terms by the parameter that each multiplies, in two passes and with no allocation.

use crate::conic::Geometry;
use crate::ir::{Id, Monomial, Term};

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
    /// For each term of the row, its parameter or [`Id::ONE`].
    parameters: Vec<Id>,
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
        self.parameters.clear();
        self.parameters.resize(row.len(), Id::ONE);
        for (term, parameter) in row.iter().zip(&mut self.parameters) {
            let id = match term.monomial.as_pair() {
                Some([a, b]) if is_uncertain(a) => (!is_uncertain(b)).then_some(a)?,
                Some([_, b]) if is_uncertain(b) => b,
                Some(_) => Id::ONE,
                None => match term.monomial.split(&is_uncertain).0 {
                    Monomial::ONE => Id::ONE,
                    uncertain => uncertain.single()?,
                },
            };
            if id == Id::ONE {
                certain.push(*term);
                continue;
            }
            *parameter = id;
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
        let missing = total.saturating_sub(self.terms.len());
        crate::ir::reserve(&mut self.terms, missing);
        self.terms.resize(self.terms.len().max(total), Term::constant(0.0));
        for (term, &id) in row.iter().zip(&self.parameters).filter(|pair| *pair.1 != Id::ONE) {
            let rest = match term.monomial.as_pair() {
                Some([a, b]) => Monomial::of(if a == id { b } else { a }),
                None => term.monomial.split(|factor| factor == id).1,
            };
            let cursor = &mut self.cursors[id.index()];
            self.terms[*cursor as usize] = Term::new(term.coefficient, rest);
            *cursor += 1;
        }
        Some((&self.runs, &self.terms))
    }
}
