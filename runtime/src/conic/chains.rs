//! Nested rows as running sums. Budgets on the first 1, 2, ..., `n` periods have `n^2 / 2` terms, and in a counterpart they tie
//! every period to every other. With a column for each running sum they have `3 n`, and tie only neighbours.

use crate::solve::{Cone, Program};

/// Shorter chains are left as they were written.
const SHORTEST: usize = 8;

/// What `row` has besides the terms of `before`, if it has them all.
fn extension(set: &Program, before: usize, row: usize) -> Option<Vec<(usize, f64)>> {
    let mut shared = set.entries(before).peekable();
    let more: Vec<_> = set.entries(row).filter(|entry| shared.next_if_eq(entry).is_none()).collect();
    shared.next().is_none().then_some(more)
}

/// The same set in the first columns, with further ones for the running sums. `None` where it has no long chain.
pub(super) fn chained(set: &Program) -> Option<Program> {
    let inequalities = set.cones().filter(|cone| matches!(cone.0, Cone::Nonnegative(_))).flat_map(|cone| cone.1);
    // The rows of magnitudes lie between the budgets, and have two terms each.
    let long: Vec<usize> = inequalities.filter(|&row| set.row(row).0.len() > 2).collect();
    let chains: Vec<&[usize]> =
        long.chunk_by(|&a, &b| extension(set, a, b).is_some()).filter(|chain| chain.len() >= SHORTEST).collect();
    chains.first()?;
    let (mut program, mut is_chained) = (set.clone(), vec![false; set.rows()]);
    chains.iter().copied().flatten().for_each(|&row| is_chained[row] = true);
    program.retain_rows(|row| !is_chained[row]);
    for chain in chains {
        let mut last = None;
        for &row in chain {
            let sum = program.add_variable(-set.constants[row], f64::INFINITY);
            let entries = match last.replace((row, sum)) {
                Some((before, earlier)) => [extension(set, before, row)?, vec![(earlier, 1.0)]].concat(),
                None => set.entries(row).collect(),
            };
            program.add_equality(entries.into_iter().chain([(sum, -1.0)]), 0.0);
        }
    }
    Some(program)
}
