//! Vectors and matrices, each as the loops over its elements and one typical element.

use super::Result;
use super::clause::{Clause, Test, covering, keys};
use super::index::{Index, Part, Visit, fresh};
use super::rust;
use super::sum::Sum;

/// Where the length of an axis comes from. When two axes meet, the better known one serves both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Length {
    /// The model says it, as in `x[n]` or `a[..t]`.
    Stated,
    /// It is the number that the data had.
    Measured,
    /// The data had several.
    Varying,
}

/// One loop, or for a keyed variable all of its loops and tests.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub clauses: Vec<Clause>,
    pub length: Length,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub axes: Vec<Axis>,
    pub element: Sum,
}

/// What stands between brackets or commas.
#[derive(Clone, Debug, PartialEq)]
pub enum Pick {
    At(Index),
    Between(Option<Index>, Option<Index>),
}

impl Pick {
    pub const ALL: Pick = Pick::Between(None, None);

    pub fn parse(text: &str) -> Self {
        let Some((start, end, is_inclusive)) = rust::range(text) else { return Self::At(Index::parse(text)) };
        let [start, end] = [start, end].map(|end| (!end.is_empty()).then(|| Index::parse(end)));
        Self::Between(start, end.map(|end| end + i64::from(is_inclusive)))
    }
}

impl Visit for Pick {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        match self {
            Self::At(index) => index.visit(each),
            Self::Between(start, end) => [start, end].into_iter().for_each(|end| end.visit(each)),
        }
    }
}

impl Visit for Array {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.axes.iter_mut().for_each(|axis| axis.clauses.visit(each));
        self.element.visit(each);
    }
}

impl From<Sum> for Array {
    fn from(element: Sum) -> Self {
        Self { axes: Vec::new(), element }
    }
}

const MISMATCH: &str = "two operands match only by the positions of their elements";

impl Axis {
    pub fn counted(count: Index, length: Length) -> Self {
        Self { clauses: vec![Clause::range("", 0.into(), count)], length }
    }

    /// The index, and the ends of its range.
    pub fn range(&self) -> Result<(Index, &Index, &Index)> {
        match &self.clauses[..] {
            [Clause::Range { name, start, end }] => Ok((Index::name(name), start, end)),
            _ => Err(MISMATCH.into()),
        }
    }

    /// The position of the typical element, from 0.
    pub fn position(&self) -> Result<Index> {
        self.range().map(|(index, start, _)| index - start.clone())
    }

    pub fn count(&self) -> Result<Index> {
        self.range().map(|(_, start, end)| end.clone() - start.clone())
    }

    fn is_single(&self) -> bool {
        self.length != Length::Varying && self.count().is_ok_and(|count| count.as_number() == Some(1))
    }
}

impl Array {
    pub fn vector(clauses: Vec<Clause>, element: Sum) -> Self {
        Self { axes: vec![Axis { clauses, length: Length::Stated }], element }
    }

    pub fn clauses(&self) -> Vec<Clause> {
        self.axes.iter().flat_map(|axis| axis.clauses.clone()).collect()
    }

    pub fn map(self, each: impl FnOnce(Sum) -> Sum) -> Self {
        Self { element: each(self.element), ..self }
    }

    /// Itself, if its loops can be written out.
    pub fn sized(self) -> Result<Self> {
        match self.axes.iter().any(|axis| axis.length == Length::Varying) {
            true => Err("the length of some data varies, and the model has no name for it".into()),
            false => Ok(self),
        }
    }

    pub fn total(self) -> Result<Sum> {
        let clauses = self.clauses();
        Ok(self.sized()?.element.over(&clauses))
    }

    /// The same elements, with `axis` running over `target` instead.
    fn moved(&mut self, axis: usize, target: &Axis) -> Result<()> {
        let own = &self.axes[axis];
        let renaming = match (own.range(), target.position()) {
            (Ok((index, start, _)), Ok(position)) => vec![(index.to_string(), position + start.clone())],
            _ => covering(&own.clauses, &keys(&target.clauses), &target.clauses).ok_or(MISMATCH)?,
        };
        self.element = self.element.renamed(&renaming);
        self.axes[axis] = target.clone();
        Ok(())
    }

    /// Gives one axis of each the same loop.
    fn meet(&mut self, own: usize, other: &mut Array, theirs: usize) -> Result<()> {
        match self.axes[own].length <= other.axes[theirs].length {
            true => other.moved(theirs, &self.axes[own]),
            false => self.moved(own, &other.axes[theirs]),
        }
    }

    /// A matrix of one row or column as a vector.
    fn squeezed(mut self) -> Result<Self> {
        let at = self.axes.iter().position(Axis::is_single).ok_or(MISMATCH)?;
        let axis = self.axes.remove(at);
        let (index, start, _) = axis.range()?;
        Ok(self.renamed(&[(index.to_string(), start.clone())]))
    }

    /// Element by element. A scalar meets every element.
    pub fn zip(mut self, mut other: Array, each: impl FnOnce(Sum, Sum) -> Sum) -> Result<Self> {
        match (self.axes.len(), other.axes.len()) {
            (1, 2) => other = other.squeezed()?,
            (2, 1) => self = self.squeezed()?,
            _ => {}
        }
        for axis in 0..self.axes.len().min(other.axes.len()) {
            self.meet(axis, &mut other, axis)?;
        }
        let axes = if self.axes.is_empty() { other.axes } else { self.axes };
        Ok(Self { axes, element: each(self.element, other.element) })
    }

    /// `*`, where a vector is a column.
    pub fn times(mut self, mut other: Array) -> Result<Self> {
        if self.axes.is_empty() || other.axes.is_empty() {
            return self.zip(other, |a, b| a * b);
        } else if self.axes.len() == 1 {
            self.axes.push(Axis::counted(1.into(), Length::Stated));
        }
        // A slice over two keys is a vector or a matrix here, whichever fits.
        self.axes.iter().chain(&other.axes).try_for_each(|axis| axis.range().map(drop))?;
        self.meet(1, &mut other, 0)?;
        let inner = Array { axes: vec![other.axes.remove(0)], element: self.element * other.element };
        Ok(Self { axes: [&self.axes[..1], &other.axes].concat(), element: inner.total()? })
    }

    pub fn transposed(mut self) -> Result<Self> {
        self.axes.iter().try_for_each(|axis| axis.range().map(drop))?;
        if self.axes.len() == 1 {
            self.axes.push(Axis::counted(1.into(), Length::Stated));
        }
        self.axes.reverse();
        Ok(self)
    }

    /// Picks by position, from the first axis on.
    pub fn select(self, picks: &[Pick]) -> Result<Self> {
        if picks.len() > self.axes.len() {
            return Err(MISMATCH.into());
        }
        let (mut axes, mut renaming) = (Vec::new(), Vec::new());
        for (axis, pick) in self.axes.iter().zip(picks.iter().chain(std::iter::repeat(&Pick::ALL))) {
            let (index, start, end) = axis.range()?;
            let shifted = |position: &Index| position.clone() + start.clone();
            match pick {
                Pick::At(position) => renaming.push((index.to_string(), shifted(position))),
                Pick::Between(first, last) => {
                    let length = if last.is_some() { Length::Stated } else { axis.length };
                    let (start, end) =
                        (first.as_ref().map_or(start.clone(), shifted), last.as_ref().map_or(end.clone(), shifted));
                    axes.push(Axis { clauses: vec![Clause::Range { name: index.to_string(), start, end }], length });
                }
            }
        }
        Ok(Self { axes, element: self.element.renamed(&renaming) })
    }

    /// `[a, b]`: vectors alone are the rows of a matrix, and beside a scalar they are laid end to end.
    pub fn list(items: Vec<Array>) -> Result<Self> {
        let (name, mut count) = (fresh(""), Index::default());
        let (index, is_matrix) = (Index::name(&name), items.iter().all(|item| item.axes.len() == 1));
        let mut list = Array::from(Sum::default());
        for item in items {
            let (tests, item, length) = match &item.axes[..] {
                [axis] if !is_matrix => {
                    let length = axis.count()?;
                    let tests = Clause::within(&index, &count, &(count.clone() + length.clone()), true).to_vec();
                    (tests, item.sized()?.select(&[Pick::At(index.clone() - count.clone())])?, length)
                }
                [] | [_] => (
                    vec![Clause::If { test: Test::Zero(index.clone() - count.clone()), guards: false }],
                    item,
                    1.into(),
                ),
                _ => return Err(MISMATCH.into()),
            };
            list = list.zip(item, |list, item| list + item.over(&tests))?;
            count = count + length;
        }
        let clauses = vec![Clause::Range { name, start: 0.into(), end: count }];
        list.axes.insert(0, Axis { clauses, length: Length::Stated });
        Ok(list)
    }
}
