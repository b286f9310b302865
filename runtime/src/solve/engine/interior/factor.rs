//! `L D L'` of a quasidefinite matrix, which exists in any order (Vanderbei, Symmetric Quasidefinite Matrices, 1995).
//! Each panel collects the updates of the earlier panels that reach it, as dense products.

use std::time::Duration;

use super::symbolic::{NONE, Panel, Shape, TILE, WIDEST, is_tiled};
use crate::solve::Control;
use crate::solve::engine::FEWEST_STEPS;
use crate::solve::vector::{add_scaled, dot, vectorized};

pub(super) struct Factor {
    shape: Shape,
    /// Where each entry above the diagonal goes, and then each diagonal one.
    slots: Vec<usize>,
    /// The panels of `L`.
    entries: Vec<f64>,
    pivots: Vec<f64>,
    spare: Vec<f64>,
}

impl Factor {
    /// `None` if the factor would be too large. The pairs are as [`Shape::new`] takes them.
    pub fn new(order: usize, pairs: &[(usize, usize)], control: &Control) -> Option<Self> {
        let shape = Shape::new(order, pairs);
        // No core does more than 50 products in a nanosecond.
        let least = |shape: &Shape| FEWEST_STEPS * Duration::from_nanos(shape.products() as u64 / 50);
        control.expect(shape.as_ref().map_or(Duration::MAX, least));
        let shape = shape.filter(|_| control.stopped().is_none())?;
        let slots = pairs.iter().copied().chain((0..order).map(|i| (i, i))).map(|(i, j)| shape.slot(i, j)).collect();
        Some(Self {
            entries: vec![0.0; shape.entries],
            slots,
            pivots: vec![0.0; order],
            spare: vec![0.0; order],
            shape,
        })
    }

    /// How many solves cost as much as a factorization, roughly.
    pub fn solves_per_factorization(&self) -> usize {
        2 + self.shape.products() / (30 * self.shape.entries + 1)
    }

    /// Factors the matrix with these values at the pairs, and this diagonal. Returns `false` if time ran out.
    pub fn factorize(&mut self, values: &[f64], diagonal: &[f64], control: &Control) -> bool {
        self.entries.fill(0.0);
        self.slots.iter().zip(values.iter().chain(diagonal)).for_each(|(&slot, &value)| self.entries[slot] = value);
        self.shape.places.iter().zip(diagonal).for_each(|(&place, &value)| self.pivots[place] = value);
        factorize(&self.shape, &mut self.entries, &mut self.pivots, control)
    }

    /// Replaces `x` by the inverse times it.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.shape.places.iter().zip(&*x).for_each(|(&place, &value)| self.spare[place] = value);
        substitute(&self.shape, &self.entries, &self.pivots, &mut self.spare);
        self.shape.places.iter().zip(x).for_each(|(&place, value)| *value = self.spare[place]);
    }
}

/// A finished panel, from its first row that is one of the target's columns on.
struct Source<'a> {
    rows: &'a [u32],
    /// How many of them are columns of the target.
    reach: usize,
    entries: &'a [f64],
    height: usize,
    pivots: &'a [f64],
}

/// Takes `L D L'` of the source from the target. `relative` gives each row's place in the target.
#[inline(always)]
fn update(source: Source<'_>, target: &mut [f64], panel: &Panel, relative: &[u32], weights: &mut Vec<[f64; TILE.1]>) {
    let Source { rows, reach, entries, height, pivots } = source;
    let start = |j: usize| (rows[j] as usize - panel.first) * panel.height;
    if !is_tiled(pivots.len(), rows.len()) {
        for (k, pivot) in pivots.iter().enumerate() {
            let column = &entries[k * height..][..rows.len()];
            for j in 0..reach {
                let (weight, out) = (column[j] * pivot, &mut target[start(j)..]);
                rows[j..]
                    .iter()
                    .zip(&column[j..])
                    .for_each(|(&i, entry)| out[relative[i as usize] as usize] -= weight * entry);
            }
        }
        return;
    }
    weights.clear();
    for left in (0..reach).step_by(TILE.1) {
        weights.extend(
            pivots.iter().enumerate().map(|(k, pivot)| std::array::from_fn(|j| pivot * entries[k * height + left + j])),
        );
    }
    for top in (0..rows.len()).step_by(TILE.0) {
        let own = &rows[top..rows.len().min(top + TILE.0)];
        let first = relative[own[0] as usize] as usize;
        let is_consecutive = own.len() == TILE.0 && relative[own[TILE.0 - 1] as usize] as usize == first + TILE.0 - 1;
        // What a tile has above the diagonal lands in the part of the target that is never read.
        for (left, weights) in (0..reach.min(top + TILE.0)).step_by(TILE.1).zip(weights.chunks_exact(pivots.len())) {
            let mut tile = [[0.0; TILE.0]; TILE.1];
            for (k, weights) in weights.iter().enumerate() {
                let column = entries[k * height + top..].first_chunk::<{ TILE.0 }>().unwrap_or(&[0.0; TILE.0]);
                for (sums, weight) in tile.iter_mut().zip(weights) {
                    *sums = std::array::from_fn(|i| sums[i] + weight * column[i]);
                }
            }
            for (j, sums) in (left..reach).zip(&std::hint::black_box(tile)) {
                let out = &mut target[start(j)..];
                if is_consecutive {
                    add_scaled(&mut out[first..], -1.0, sums);
                } else {
                    own.iter().zip(sums).for_each(|(&i, sum)| out[relative[i as usize] as usize] -= sum);
                }
            }
        }
    }
}

/// Factors one panel. On entry `pivots` holds the matrix's own diagonal, whose sign each pivot must have.
#[inline(always)]
fn finish(entries: &mut [f64], height: usize, pivots: &mut [f64]) {
    for j in 0..pivots.len() {
        let (earlier, rest) = entries.split_at_mut(j * height);
        let column = &mut rest[j..height];
        for (other, pivot) in earlier.chunks_exact(height).zip(&*pivots) {
            add_scaled(column, -pivot * other[j], &other[j..]);
        }
        // In exact arithmetic a pivot is no smaller than that diagonal entry. One that is has lost all its digits,
        // and its unknown is held still.
        pivots[j] = if column[0] / pivots[j] > 0.01 { column[0] } else { 1e30_f64.copysign(pivots[j]) };
        let inverse = pivots[j].recip();
        column.iter_mut().for_each(|entry| *entry *= inverse);
    }
}

vectorized! {
    fn factorize(shape: &Shape, entries: &mut [f64], pivots: &mut [f64], control: &Control) -> bool {
        let count = shape.panels.len();
        // Linked lists of the finished panels, by the next panel that each updates, and the row at which it does.
        let (mut heads, mut links, mut cursors) = (vec![NONE; count], vec![NONE; count], vec![0; count]);
        let (mut relative, mut weights) = (vec![0; pivots.len()], Vec::new());
        for (at, panel) in shape.panels.iter().enumerate() {
            if panel.width == WIDEST && control.stopped().is_some() {
                return false;
            }
            let mut next = heads[at];
            let mut enlist = |index: usize, cursor: usize, links: &mut [usize]| {
                if let Some(&row) = shape.rows_of(&shape.panels[index]).get(cursor) {
                    links[index] = std::mem::replace(&mut heads[shape.panel_of[row as usize]], index);
                }
                cursor
            };
            if next != NONE {
                shape.rows_of(panel).iter().zip(0..).for_each(|(&row, place)| relative[row as usize] = place);
            }
            let span = panel.entries..panel.entries + panel.width * panel.height;
            let (done, rest) = entries.split_at_mut(span.start);
            while next != NONE {
                let (index, earlier) = (next, &shape.panels[next]);
                let rows = &shape.rows_of(earlier)[cursors[index]..];
                let reach = rows.iter().take_while(|&&row| (row as usize) < panel.first + panel.width).count();
                let source = Source {
                    rows,
                    reach,
                    entries: &done[earlier.entries + cursors[index]..],
                    height: earlier.height,
                    pivots: &pivots[earlier.first..earlier.first + earlier.width],
                };
                update(source, rest, panel, &relative, &mut weights);
                next = links[index];
                cursors[index] = enlist(index, cursors[index] + reach, &mut links);
            }
            finish(&mut rest[..span.len()], panel.height, &mut pivots[panel.first..panel.first + panel.width]);
            cursors[at] = enlist(at, panel.width, &mut links);
        }
        true
    }

    fn substitute(shape: &Shape, entries: &[f64], pivots: &[f64], x: &mut [f64]) {
        let mut dense = Vec::new();
        for panel in &shape.panels {
            let (rows, entries) = (shape.rows_of(panel), &entries[panel.entries..]);
            if panel.width <= 2 {
                for j in 0..panel.width {
                    let (value, column) = (x[panel.first + j], &entries[j * panel.height..]);
                    rows[j + 1..].iter().zip(&column[j + 1..]).for_each(|(&i, entry)| x[i as usize] -= value * entry);
                }
                continue;
            }
            dense.clear();
            dense.extend(rows.iter().map(|&i| x[i as usize]));
            for j in 0..panel.width {
                let value = dense[j];
                add_scaled(&mut dense[j + 1..], -value, &entries[j * panel.height + j + 1..]);
            }
            rows.iter().zip(&dense).for_each(|(&i, &value)| x[i as usize] = value);
        }
        x.iter_mut().zip(pivots).for_each(|(value, pivot)| *value /= pivot);
        for panel in shape.panels.iter().rev() {
            let (rows, entries) = (shape.rows_of(panel), &entries[panel.entries..]);
            if panel.width <= 2 {
                for j in (0..panel.width).rev() {
                    let column = &entries[j * panel.height + j + 1..];
                    x[panel.first + j] -= rows[j + 1..].iter().zip(column).fold(0.0, |sum, (&i, entry)| sum + x[i as usize] * entry);
                }
                continue;
            }
            dense.clear();
            dense.extend(rows.iter().map(|&i| x[i as usize]));
            for j in (0..panel.width).rev() {
                dense[j] -= dot(&dense[j + 1..], &entries[j * panel.height + j + 1..]);
            }
            x[panel.first..panel.first + panel.width].copy_from_slice(&dense[..panel.width]);
        }
    }
}
