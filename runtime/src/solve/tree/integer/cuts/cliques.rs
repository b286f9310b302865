//! Cliques. Of literals that are all in conflict with one another, at most one holds: `sum(literal) <= 1` (Padberg, On the
//! Facial Structure of Set Packing Polyhedra, 1973). Each is grown greedily from a fractional literal.

use super::Separator;
use crate::tolerance::NEARLY_WHOLE;

impl Separator<'_> {
    /// Stops after this much work.
    pub fn cliques(&mut self, effort: u64) {
        let (conflicts, x, last_work) = (&self.problem.implications.conflicts, self.x, self.work + effort);
        let value =
            |literal: u32| if literal % 2 == 1 { x[literal as usize / 2] } else { 1.0 - x[literal as usize / 2] };
        let is_split = |&literal: &u32| (NEARLY_WHOLE..1.0 - NEARLY_WHOLE).contains(&value(literal));
        let mut is_used = vec![false; conflicts.len()];
        for first in (0..conflicts.len() as u32).filter(is_split) {
            if is_used[first as usize] || self.work > last_work {
                continue;
            }
            let (mut clique, mut total) = (vec![first], value(first));
            let (mut open, idle): (Vec<u32>, Vec<u32>) =
                conflicts[first as usize].iter().partition(|&&other| value(other) > NEARLY_WHOLE);
            open.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
            // Literals at zero add nothing to the violation, but make the cut stronger.
            for (at, &next) in open.iter().chain(&idle).enumerate() {
                if at >= open.len() && total < 1.01 {
                    break;
                }
                let shared =
                    clique.iter().take_while(|known| conflicts[next as usize].binary_search(known).is_ok()).count();
                if shared == clique.len() {
                    clique.push(next);
                    total += value(next);
                }
                self.work += 20 * (1 + shared) as u64;
            }
            self.work += 3 * idle.len() as u64;
            if total >= 1.01 {
                for &literal in &clique {
                    is_used[literal as usize] = true;
                    self.add(literal as usize / 2, if literal % 2 == 1 { -1.0 } else { 1.0 });
                }
                self.take_sum(1.0 - clique.iter().filter(|&literal| literal % 2 == 0).count() as f64);
            }
        }
    }
}
