//! Sparse vectors, and the lines of a sparse matrix that change in place.

/// A dense vector with the list of its nonzeros. It has one spare entry at the end, which stays zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Indexed {
    pub values: Vec<f64>,
    pub index: Vec<u32>,
}

/// Stands for a sum that cancelled, so that its entry is not listed twice.
const LISTED_ZERO: f64 = 1e-100;

impl Indexed {
    /// Makes it all zeros, of this length.
    pub fn reset(&mut self, length: usize) {
        if self.values.len() != length + 1 || 4 * self.index.len() > length {
            self.values.clear();
            self.values.resize(length + 1, 0.0);
        } else {
            self.index.iter().for_each(|&at| self.values[at as usize] = 0.0);
        }
        self.index.clear();
    }

    #[inline(always)]
    pub fn add(&mut self, at: usize, value: f64) {
        let old = self.values[at];
        if old == 0.0 {
            self.index.push(at as u32);
        }
        self.values[at] = if old + value == 0.0 { LISTED_ZERO } else { old + value };
    }

    #[inline(always)]
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.index.iter().map(|&at| (at as usize, self.values[at as usize]))
    }

    pub fn squared_length(&self) -> f64 {
        self.entries().map(|(_, value)| value * value).sum()
    }

    /// Lists the nonzeros anew, after `values` was written to directly.
    pub fn relist(&mut self) {
        self.index.resize(self.values.len(), 0);
        let mut count = 0;
        for (at, &value) in self.values.iter().enumerate() {
            self.index[count] = at as u32;
            count += usize::from(value != 0.0);
        }
        self.index.truncate(count);
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    length: u32,
    room: u32,
}

/// The rows or the columns of a matrix, in one array. A line that outgrows its room moves to the end.
#[derive(Clone, Debug, Default)]
pub(super) struct Lines {
    spans: Vec<Span>,
    index: Vec<u32>,
    values: Vec<f64>,
}

impl Lines {
    /// Makes it empty lines with this much room each.
    pub fn reset(&mut self, rooms: impl Iterator<Item = u32>) {
        let mut end = 0;
        self.spans.clear();
        self.spans.extend(rooms.map(|room| {
            end += room;
            Span { start: end - room, length: 0, room }
        }));
        self.index.resize(end as usize, 0);
        self.values.resize(end as usize, 0.0);
    }

    /// Makes it the transpose of `other`, in `count` lines that have room to spare.
    pub fn transpose(&mut self, other: &Lines, count: usize, spare: u32) {
        let mut rooms = vec![spare; count];
        (0..other.count()).flat_map(|line| other.line(line).0).for_each(|&at| rooms[at as usize] += 1);
        self.reset(rooms.into_iter());
        (0..other.count()).for_each(|line| other.entries(line).for_each(|(at, value)| self.push(at, line, value)));
    }

    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// The entries that it has room for.
    pub fn size(&self) -> usize {
        self.index.len()
    }

    #[inline(always)]
    pub fn length(&self, line: usize) -> usize {
        self.spans[line].length as usize
    }

    #[inline(always)]
    fn range(&self, line: usize) -> std::ops::Range<usize> {
        let Span { start, length, .. } = self.spans[line];
        start as usize..start as usize + length as usize
    }

    #[inline(always)]
    pub fn line(&self, line: usize) -> (&[u32], &[f64]) {
        (&self.index[self.range(line)], &self.values[self.range(line)])
    }

    #[inline(always)]
    pub fn line_mut(&mut self, line: usize) -> (&[u32], &mut [f64]) {
        let range = self.range(line);
        (&self.index[range.clone()], &mut self.values[range])
    }

    #[inline(always)]
    pub fn entries(&self, line: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (index, values) = self.line(line);
        index.iter().zip(values).map(|(&at, &value)| (at as usize, value))
    }

    #[inline(always)]
    pub fn dot(&self, line: usize, x: &[f64]) -> f64 {
        self.entries(line).fold(0.0, |sum, (at, value)| sum + value * x[at])
    }

    /// Replaces a line, or adds one after the last.
    #[inline]
    pub fn set(&mut self, line: usize, entries: impl Iterator<Item = (usize, f64)>) {
        let start = self.index.len() as u32;
        for (at, value) in entries {
            self.index.push(at as u32);
            self.values.push(value);
        }
        let length = self.index.len() as u32 - start;
        let span = Span { start, length, room: length };
        if line == self.count() { self.spans.push(span) } else { self.spans[line] = span }
    }

    #[inline(always)]
    pub fn push(&mut self, line: usize, at: usize, value: f64) {
        if self.spans[line].length == self.spans[line].room {
            self.relocate(line);
        }
        let span = &mut self.spans[line];
        let end = (span.start + span.length) as usize;
        (self.index[end], self.values[end], span.length) = (at as u32, value, span.length + 1);
    }

    #[cold]
    fn relocate(&mut self, line: usize) {
        let (range, start) = (self.range(line), self.index.len());
        let room = 2 * range.len() + 4;
        self.index.extend_from_within(range.clone());
        self.values.extend_from_within(range.clone());
        self.index.resize(start + room, 0);
        self.values.resize(start + room, 0.0);
        self.spans[line] = Span { start: start as u32, length: range.len() as u32, room: room as u32 };
    }

    /// Removes an entry, and gives its value.
    #[inline(always)]
    pub fn take(&mut self, line: usize, at: usize) -> f64 {
        let range = self.range(line);
        let (index, values) = (&mut self.index[range.clone()], &mut self.values[range]);
        let Some(found) = index.iter().position(|&other| other as usize == at) else { return 0.0 };
        let (value, last) = (values[found], index.len() - 1);
        (index[found], values[found]) = (index[last], values[last]);
        self.spans[line].length -= 1;
        value
    }

    pub fn empty(&mut self, line: usize) {
        self.spans[line].length = 0;
    }
}
