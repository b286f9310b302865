//! Sums of a few tight rows, in which each new row cancels a continuous variable that is far from its bounds (Marchand
//! and Wolsey, 2001). In a network these are the balances along a path, and their cuts those around a set of nodes.

use rand::RngExt;

use super::super::Random;
use super::Separator;
use crate::tolerance::{DEPENDENT, NEARLY_WHOLE};

const LONGEST: usize = 6;

impl Separator<'_> {
    /// Leaves out the rows that are cuts, and stops after this much work.
    pub fn along_paths(&mut self, are_cuts: &[bool], effort: u64, random: &mut Random) {
        let (program, last_work) = (self.program, self.work + effort);
        let is_tight = |row: usize| self.slacks[row].value <= NEARLY_WHOLE * self.slacks[row].length;
        let distances: Vec<f64> = (0..self.x.len())
            .map(|j| if program.integer[j] { 0.0 } else { self.nearest[j][0].0.min(self.nearest[j][1].0) })
            .collect();
        let is_inside = |j: usize| distances[j] > NEARLY_WHOLE * self.problem.units[j];
        let (mut holders, mut starts) = (vec![Vec::new(); self.x.len()], Vec::new());
        for row in (0..program.rows()).filter(|&row| !are_cuts[row] && is_tight(row)) {
            starts.push(row);
            program
                .entries(row)
                .filter(|entry| is_inside(entry.0))
                .for_each(|(j, value)| holders[j].push((row, value)));
        }
        let first = random.random_range(0..=starts.len());
        starts.rotate_left(first);
        for (start, sign) in starts.into_iter().flat_map(|row| [(row, -1.0), (row, 1.0)]) {
            let mut weights = vec![(start, sign)];
            if self.work > last_work {
                return;
            } else if sign > 0.0 && !self.slacks[start].is_zero {
                continue;
            }
            while !self.cut_from(&weights, 1.0) && weights.len() < LONGEST {
                weights.iter().for_each(|&(row, weight)| self.add_row(row, weight));
                let is_new = |row: usize| weights.iter().all(|used| used.0 != row);
                let mut best = (0.0, None);
                for &j in self.support.iter().filter(|&&j| self.sum[j].0.abs() > DEPENDENT * self.sum[j].1) {
                    // A negative weight leaves the variable in the cut, so those are cancelled first.
                    let is_kept = (self.sum[j].0 < 0.0) == (self.nearest[j][0].0 <= self.nearest[j][1].0);
                    let harm = self.sum[j].0.abs() * distances[j].min(1e20) * if is_kept { 1e3 } else { 1.0 };
                    for &(row, value) in holders[j].iter().filter(|holder| is_new(holder.0)).take(20) {
                        let weight = -self.sum[j].0 / value;
                        let score = harm * random.random_range(1.0..2.0) / (5 + program.row(row).0.len()) as f64;
                        let growth = weight.abs() * self.slacks[row].length / self.slacks[start].length;
                        if score > best.0 && (1e-4..1e4).contains(&growth) {
                            best = (score, Some((row, weight)));
                        }
                    }
                }
                self.clear();
                let Some(next) = best.1 else { break };
                weights.push(next);
            }
        }
    }
}
