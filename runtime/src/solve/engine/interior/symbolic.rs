//! The shape of a sparse `L D L'` factorization: an order that keeps it sparse (Amestoy, Davis and Duff, An Approximate
//! Minimum Degree Ordering Algorithm, 1996), and its columns gathered into dense panels (Liu, Ng and Peyton, On Finding
//! Supernodes for Sparse Matrix Computations, 1993).

/// The most columns of a panel, and the most entries of the factor.
pub(super) const WIDEST: usize = 48;
const LARGEST: usize = 150_000_000;
/// The rows and columns of the block of a product that stays in registers.
pub(super) const TILE: (usize, usize) = (16, 4);
pub(super) const NONE: usize = usize::MAX;

/// Consecutive columns with the same rows, stored column by column. Its first rows are its own columns.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub first: usize,
    pub width: usize,
    pub height: usize,
    /// Where its rows start in [`Shape::rows`], and its entries in the factor.
    pub rows: usize,
    pub entries: usize,
}

pub(super) struct Shape {
    /// The new index of each old one.
    pub places: Vec<usize>,
    pub panels: Vec<Panel>,
    pub panel_of: Vec<usize>,
    pub rows: Vec<u32>,
    pub entries: usize,
}

/// Whether the update from this many columns and rows is worth doing in tiles.
pub(super) fn is_tiled(width: usize, height: usize) -> bool {
    width > 1 && width * height > 24
}

/// Lists of numbers, one for each key.
struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    fn new(keys: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; keys + 1];
        pairs.clone().for_each(|(key, _)| starts[key + 1] += 1);
        (0..keys).for_each(|key| starts[key + 1] += starts[key]);
        let (mut next, mut items) = (starts.clone(), vec![0; starts[keys]]);
        for (key, item) in pairs {
            items[next[key]] = item;
            next[key] += 1;
        }
        Self { starts, items }
    }

    fn of(&self, key: usize) -> &[usize] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }
}

/// For each index, the earlier ones that it has an entry with.
fn earlier(pairs: &[(usize, usize)], places: &[usize]) -> Lists {
    Lists::new(places.len(), pairs.iter().map(|&(i, j)| (places[i].max(places[j]), places[i].min(places[j]))))
}

/// The elimination tree, and the entries of each column below the diagonal; `None` if there are too many.
fn eliminate(earlier: &Lists, order: usize) -> Option<(Vec<usize>, Vec<usize>)> {
    let (mut parents, mut counts, mut marks, mut total) = (vec![NONE; order], vec![0; order], vec![NONE; order], 0);
    for row in 0..order {
        marks[row] = row;
        for &start in earlier.of(row) {
            let mut column = start;
            while marks[column] != row {
                parents[column] = parents[column].min(row);
                (marks[column], counts[column], total) = (row, counts[column] + 1, total + 1);
                column = parents[column];
            }
        }
        if total > LARGEST {
            return None;
        }
    }
    Some((parents, counts))
}

/// The place of each column when every subtree is consecutive, with the fullest child just before its parent.
fn postorder(parents: &[usize], counts: &[usize]) -> Vec<usize> {
    let order = parents.len();
    let mut columns: Vec<usize> = (0..order).collect();
    columns.sort_by_key(|&column| counts[column]);
    let children = Lists::new(order + 1, columns.iter().map(|&column| (parents[column].min(order), column)));
    let (mut places, mut pending) = (vec![0; order], children.of(order).to_vec());
    for place in (0..order).rev() {
        let column = pending.pop().unwrap_or_default();
        places[column] = place;
        pending.extend(children.of(column));
    }
    places
}

impl Shape {
    /// From the entries above the diagonal, each `(row, column)` once, sorted by column and then by row.
    pub fn new(order: usize, pairs: &[(usize, usize)]) -> Option<Self> {
        let upper = Lists::new(order, pairs.iter().map(|&(i, j)| (j, i)).chain((0..order).map(|i| (i, i))));
        let (_, mut places, _) = amd::order(order, &upper.starts, &upper.items, &amd::Control::default()).ok()?;
        let (old_parents, old_counts) = eliminate(&earlier(pairs, &places), order)?;
        let moves = postorder(&old_parents, &old_counts);
        places.iter_mut().for_each(|place| *place = moves[*place]);
        let (mut parents, mut counts) = (vec![NONE; order], vec![0; order]);
        for (old, &new) in moves.iter().enumerate() {
            (parents[new], counts[new]) = (moves.get(old_parents[old]).copied().unwrap_or(NONE), old_counts[old]);
        }

        let (mut panels, mut panel_of, mut filled) = (Vec::<Panel>::new(), Vec::with_capacity(order), 0);
        for column in 0..order {
            // A column joins its child's panel if that stores few zeros.
            let joins = |panel: &&mut Panel| {
                let stored = (panel.width + 1) * (panel.width + 2 + 2 * counts[column]) / 2;
                parents[column - 1] == column
                    && panel.width < WIDEST
                    && 8 * stored <= 9 * (filled + counts[column] + 1) + 16
            };
            match panels.last_mut().filter(joins) {
                Some(panel) => (panel.width, panel.height) = (panel.width + 1, panel.width + 1 + counts[column]),
                None => {
                    panels.push(Panel { first: column, width: 1, height: 1 + counts[column], rows: 0, entries: 0 });
                    filled = 0;
                }
            }
            filled += counts[column] + 1;
            panel_of.push(panels.len() - 1);
        }
        let (mut total_rows, mut entries) = (0, 0);
        for panel in &mut panels {
            (panel.rows, panel.entries) = (total_rows, entries);
            // A tile may read past the end of a panel.
            let padding = if is_tiled(panel.width, panel.height) { TILE.0 } else { 0 };
            (total_rows, entries) = (total_rows + panel.height, entries + panel.height * panel.width + padding);
        }
        let (mut rows, mut marks) = (vec![0; total_rows], vec![NONE; panels.len()]);
        let mut next: Vec<usize> = panels.iter().map(|panel| panel.rows).collect();
        let earlier = earlier(pairs, &places);
        for row in 0..order {
            for &start in [row].iter().chain(earlier.of(row)) {
                let mut at = panel_of[start];
                while marks[at] != row {
                    (marks[at], rows[next[at]]) = (row, row as u32);
                    next[at] += 1;
                    if at != panel_of[row] {
                        at = panel_of[parents[panels[at].first + panels[at].width - 1]];
                    }
                }
            }
        }
        Some(Self { places, panels, panel_of, rows, entries })
    }

    /// About how many products a factorization takes.
    pub fn products(&self) -> usize {
        self.panels.iter().map(|panel| panel.width * panel.height.pow(2)).sum()
    }

    pub fn rows_of(&self, panel: &Panel) -> &[u32] {
        &self.rows[panel.rows..panel.rows + panel.height]
    }

    /// Where the factor stores the entry at these old indices.
    pub fn slot(&self, i: usize, j: usize) -> usize {
        let (row, column) = (self.places[i].max(self.places[j]), self.places[i].min(self.places[j]));
        let panel = &self.panels[self.panel_of[column]];
        panel.entries
            + (column - panel.first) * panel.height
            + self.rows_of(panel).partition_point(|&r| (r as usize) < row)
    }
}
