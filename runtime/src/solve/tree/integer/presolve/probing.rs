//! Probing: each binary variable is set to 0 and to 1, and the rows are propagated. A value that leaves no point is
//! ruled out, and a bound that both values imply holds. An integer that both values fix, at `v0` and `v1`, equals
//! `v0 + (v1 - v0) z`. The rest is kept for cuts.

use super::super::domain::{Domain, Range};
use super::super::implications::Literal;
use super::{Empty, Row, Table};
use crate::solve::Control;

/// The most implications that are kept.
const KEPT: usize = 1_000_000;

impl Table<'_> {
    pub(super) fn probe(&mut self, effort: u64, control: &Control) -> Result<Vec<(Literal, Range)>, Empty> {
        let (program, lift) = self.finish();
        let (mut domain, mut found) = (Domain::new(&program), Vec::new());
        let holds = |domain: &mut Domain| if domain.propagate() { Ok(()) } else { Err(Empty) };
        holds(&mut domain)?;
        // Those in many short rows imply the most.
        let mut weights = vec![0.0; program.variables()];
        for row in 0..program.rows() {
            program.entries(row).for_each(|(j, _)| weights[j] += 1.0 / program.row(row).0.len() as f64);
        }
        let mut binaries: Vec<usize> = (0..program.variables()).filter(|&j| domain.is_binary(j)).collect();
        binaries.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let mut last_work = domain.work + effort / 4;
        for (at, z) in binaries.into_iter().enumerate() {
            if domain.work > last_work.min(effort) || (at % 16 == 0 && control.stopped().is_some()) {
                break;
            } else if !domain.is_binary(z) {
                continue;
            }
            domain.commit();
            let outcomes = [0.0, 1.0].map(|value| {
                let changes = domain.attempt(z, [value; 2]).then(|| domain.changes(0));
                domain.undo(0);
                changes
            });
            match outcomes {
                [None, None] => return Err(Empty),
                [None, _] => domain.narrow(z, [1.0; 2]),
                [_, None] => domain.narrow(z, [0.0; 2]),
                [Some(at_zero), Some(at_one)] => {
                    for &(j, a) in at_zero.iter().filter(|change| change.0 != z) {
                        let Ok(other) = at_one.binary_search_by_key(&j, |change| change.0) else { continue };
                        let b = at_one[other].1;
                        domain.narrow(j, [a[0].min(b[0]), a[1].max(b[1])]);
                        if program.integer[j] && a[0] == a[1] && b[0] == b[1] && a[0] != b[0] {
                            let mut entries = vec![(lift.columns[j], -1.0), (lift.columns[z], b[0] - a[0])];
                            entries.sort_by_key(|entry| entry.0);
                            self.rows.push(Row { entries, constant: a[0], is_equality: true, ..Row::default() });
                        }
                    }
                    for (value, changes) in [at_zero, at_one].into_iter().enumerate() {
                        let others = changes.into_iter().filter(|change| change.0 != z).take(KEPT - found.len());
                        found.extend(others.map(|(j, ends)| (2 * lift.columns[z] + value, (lift.columns[j], ends))));
                    }
                }
            }
            holds(&mut domain)?;
            last_work = if domain.mark() > 0 { domain.work + effort / 4 } else { last_work };
        }
        lift.columns.iter().zip(domain.bounds).for_each(|(&j, ends)| self.bounds[j] = ends);
        Ok(found)
    }
}
