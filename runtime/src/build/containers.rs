//! Checked indexing of Rust values, chosen by their type.
//!
//! For `a[i]` the macro writes `Probe(&a).hedgerow_view().hedgerow_at(&i)`. Method resolution takes the first of
//! three methods that applies: a sequence or map, then any other [`Data`], then Rust's own `Index`.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::borrow::{Borrow, Cow};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::ops::Index;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;

use super::Data;
use super::index::{Miss, Part, Pick, Position};
use super::keys::Key;

/// A value that is about to be indexed.
pub struct Probe<'a, T: ?Sized>(pub &'a T);

/// A sequence or a map, behind any number of pointers.
pub trait Container {
    type View<'a>
    where
        Self: 'a;

    fn view(&self) -> Self::View<'_>;
}

impl<'a, T: Container + ?Sized> Probe<'a, T> {
    pub fn hedgerow_view(self) -> T::View<'a> {
        self.0.view()
    }
}

pub trait ByData<'a, T: ?Sized> {
    fn hedgerow_view(self) -> Grid<'a, T>;
}

impl<'a, T: Data + ?Sized> ByData<'a, T> for Probe<'a, T> {
    fn hedgerow_view(self) -> Grid<'a, T> {
        Grid(self.0)
    }
}

pub trait ByIndex<'a, T: ?Sized> {
    fn hedgerow_view(self) -> &'a T;
}

impl<'a, T: ?Sized> ByIndex<'a, T> for &Probe<'a, T> {
    fn hedgerow_view(self) -> &'a T {
        self.0
    }
}

/// Rust's own indexing, which may panic. Several indices make a tuple.
pub trait Native<I: Clone>: Index<I> {
    fn hedgerow_at(&self, index: &I) -> Result<&Self::Output, Miss> {
        Ok(&self[index.clone()])
    }

    fn hedgerow_at2<A: Clone, B: Clone>(&self, a: &A, b: &B) -> Result<&Self::Output, Miss>
    where
        I: Same<(A, B)>,
    {
        Ok(&self[I::same((a.clone(), b.clone()))])
    }

    fn hedgerow_at3<A: Clone, B: Clone, C: Clone>(&self, a: &A, b: &B, c: &C) -> Result<&Self::Output, Miss>
    where
        I: Same<(A, B, C)>,
    {
        Ok(&self[I::same((a.clone(), b.clone(), c.clone()))])
    }
}

impl<T: Index<I> + ?Sized, I: Clone> Native<I> for T {}

/// What indexes a vector or matrix between one pair of brackets: a position, or a pair as nalgebra and ndarray take.
pub trait Cell {
    fn part<'a, D: Data + ?Sized>(&self, data: &'a D) -> Result<Part<'a, D>, Miss>;
}

impl<P: Position> Cell for P {
    fn part<'a, D: Data + ?Sized>(&self, data: &'a D) -> Result<Part<'a, D>, Miss> {
        Part::new(data, &[self.pick()])
    }
}

impl<A: Position, B: Position> Cell for (A, B) {
    fn part<'a, D: Data + ?Sized>(&self, data: &'a D) -> Result<Part<'a, D>, Miss> {
        Part::new(data, &[self.0.pick(), self.1.pick()])
    }
}

impl<P: Position> Cell for [P; 2] {
    fn part<'a, D: Data + ?Sized>(&self, data: &'a D) -> Result<Part<'a, D>, Miss> {
        Part::new(data, &[self[0].pick(), self[1].pick()])
    }
}

pub struct Grid<'a, D: ?Sized>(&'a D);

impl<'a, D: Data + ?Sized> Grid<'a, D> {
    pub fn hedgerow_at(self, index: &impl Cell) -> Result<Part<'a, D>, Miss> {
        index.part(self.0)
    }

    pub fn hedgerow_at2(self, row: &impl Position, column: &impl Position) -> Result<Part<'a, D>, Miss> {
        Part::new(self.0, &[row.pick(), column.pick()])
    }
}

/// The items in order, in two runs because a `VecDeque` has two.
pub struct Sequence<'a, T>(&'a [T], &'a [T]);

impl<'a, T> Sequence<'a, T> {
    pub fn hedgerow_at(self, index: &impl Position) -> Result<&'a T, Miss> {
        let (pick, length) = (index.pick(), self.0.len() + self.1.len());
        match (pick, pick.within(length)) {
            (Pick::At(_), Some(at)) => Ok(self.0.get(at.start).unwrap_or_else(|| &self.1[at.start - self.0.len()])),
            _ => Err(Miss::Length(pick, length)),
        }
    }
}

impl<'a, T: Data> Sequence<'a, T> {
    pub fn hedgerow_at2(self, row: &impl Position, column: &impl Position) -> Result<Part<'a, T>, Miss> {
        Part::new(self.hedgerow_at(row)?, &[column.pick()]).map_err(|miss| Miss::Within(row.pick(), Box::new(miss)))
    }

    pub fn hedgerow_at3(self, a: &impl Position, b: &impl Position, c: &impl Position) -> Result<Part<'a, T>, Miss> {
        Part::new(self.hedgerow_at(a)?, &[b.pick(), c.pick()]).map_err(|miss| Miss::Within(a.pick(), Box::new(miss)))
    }
}

macro_rules! sequences {
    ($([$($generic:tt)*] $sequence:ty: $this:ident => $runs:expr),*) => {$(
        impl<T, $($generic)*> Container for $sequence {
            type View<'a> = Sequence<'a, T> where T: 'a;

            fn view(&self) -> Sequence<'_, T> {
                let $this = self;
                let (front, back): (&[T], &[T]) = $runs;
                Sequence(front, back)
            }
        }
    )*};
}
sequences!(
    [] [T]: items => (items, &[]),
    [] Vec<T>: items => (items, &[]),
    [const N: usize] [T; N]: items => (items, &[]),
    [] VecDeque<T>: items => items.as_slices()
);

pub struct Map<'a, M>(&'a M);

macro_rules! maps {
    ($($map:ident<$($hasher:ident)?>: [$($bound:tt)*]),*) => {$(
        impl<K, V, $($hasher)?> Container for $map<K, V, $($hasher)?> {
            type View<'a> = Map<'a, Self> where Self: 'a;

            fn view(&self) -> Map<'_, Self> {
                Map(self)
            }
        }

        impl<'a, K: $($bound)*, V, $($hasher: BuildHasher)?> Map<'a, $map<K, V, $($hasher)?>> {
            pub fn hedgerow_at<Q: Key<K> + Debug>(self, key: &Q) -> Result<&'a V, Miss>
            where
                K: Borrow<Q::Form>,
                Q::Form: $($bound)*,
            {
                self.0.get(key.form()).ok_or_else(|| Miss::Key(format!("{key:?}")))
            }

            pub fn hedgerow_at2<A, B>(self, a: &impl Owned<A>, b: &impl Owned<B>) -> Result<&'a V, Miss>
            where
                K: Same<(A, B)> + Debug,
            {
                self.tuple(&K::same((a.owned(), b.owned())))
            }

            pub fn hedgerow_at3<A, B, C>(
                self,
                a: &impl Owned<A>,
                b: &impl Owned<B>,
                c: &impl Owned<C>,
            ) -> Result<&'a V, Miss>
            where
                K: Same<(A, B, C)> + Debug,
            {
                self.tuple(&K::same((a.owned(), b.owned(), c.owned())))
            }

            fn tuple(self, key: &K) -> Result<&'a V, Miss>
            where
                K: Debug,
            {
                self.0.get(key).ok_or_else(|| Miss::Key(format!("{key:?}")))
            }
        }
    )*};
}
maps!(HashMap<S>: [Hash + Eq], IndexMap<S>: [Hash + Eq], BTreeMap<>: [Ord]);

/// Says that two types are one.
pub trait Same<T> {
    fn same(value: T) -> Self;
}

impl<T> Same<T> for T {
    fn same(value: T) -> T {
        value
    }
}

/// What gives one part of a tuple key: the part, or a reference to it.
pub trait Owned<T> {
    fn owned(&self) -> T;
}

impl<T: Clone> Owned<T> for T {
    fn owned(&self) -> T {
        self.clone()
    }
}

impl<T: Clone> Owned<T> for &T {
    fn owned(&self) -> T {
        T::clone(self)
    }
}

impl Owned<String> for &str {
    fn owned(&self) -> String {
        self.to_string()
    }
}

macro_rules! pointers {
    ($([$($bound:tt)*] $pointer:ty),*) => {$(
        impl<T: Container + ?Sized $($bound)*> Container for $pointer {
            type View<'a> = T::View<'a> where Self: 'a;

            fn view(&self) -> T::View<'_> {
                (**self).view()
            }
        }
    )*};
}
pointers!([] &T, [] &mut T, [] Box<T>, [] Rc<T>, [] Arc<T>, [+ ToOwned] Cow<'_, T>);

/// Checks `t - 1` in an index before Rust computes it, since an unsigned `t` of 0 would panic.
pub trait ByInteger {
    fn hedgerow_lag(self, lag: i128) -> Result<(), Miss>;
}

impl<T: Position> ByInteger for &Probe<'_, T> {
    #[inline]
    fn hedgerow_lag(self, lag: i128) -> Result<(), Miss> {
        match self.0.pick() {
            Pick::At(at) if at < lag && self.0.is_unsigned() => Err(Miss::Negative(at - lag)),
            _ => Ok(()),
        }
    }
}

/// A loop's item, of which a copy is kept for error messages if its type allows.
pub struct Remember<'a, T>(pub &'a T);

pub trait ByClone<T> {
    fn hedgerow_remember(self) -> T;
}

impl<T: Clone + Debug> ByClone<T> for &Remember<'_, T> {
    fn hedgerow_remember(self) -> T {
        self.0.clone()
    }
}

/// An item that prints as nothing.
pub struct Unnamed;

impl Debug for Unnamed {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Ok(())
    }
}

/// What is done for a type that allows neither of the above.
pub trait ByNothing: Sized {
    fn hedgerow_remember(self) -> Unnamed {
        Unnamed
    }

    fn hedgerow_lag(self, _: i128) -> Result<(), Miss> {
        Ok(())
    }
}

impl<T> ByNothing for &&Remember<'_, T> {}
impl<T> ByNothing for &&Probe<'_, T> {}
