//! Connected components, by union and find.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Debug)]
pub(crate) struct Groups<T> {
    items: IndexSet<T, FxBuildHasher>,
    parents: Vec<usize>,
}

impl<T: Copy + Eq + Hash> Groups<T> {
    pub fn new() -> Self {
        Self { items: IndexSet::default(), parents: Vec::new() }
    }

    /// A number for the item's group, good until the next [`Self::join`].
    pub fn find(&mut self, item: T) -> usize {
        let (mut at, is_new) = self.items.insert_full(item);
        if is_new {
            self.parents.push(at);
        }
        while self.parents[at] != at {
            self.parents[at] = self.parents[self.parents[at]];
            at = self.parents[at];
        }
        at
    }

    /// Puts all the items in one group.
    pub fn join(&mut self, items: impl IntoIterator<Item = T>) {
        let mut items = items.into_iter();
        let Some(mut root) = items.next().map(|first| self.find(first)) else { return };
        for item in items {
            let other = self.find(item);
            self.parents[root.max(other)] = root.min(other);
            root = root.min(other);
        }
    }

    /// The groups, and their members, in the order first met.
    pub fn into_lists(mut self) -> Vec<Vec<T>> {
        let (mut lists, mut list_of) = (Vec::<Vec<T>>::new(), vec![0; self.items.len()]);
        for at in 0..self.items.len() {
            let item = self.items[at];
            let root = self.find(item);
            if root == at {
                list_of[at] = lists.len();
                lists.push(Vec::new());
            }
            lists[list_of[root]].push(item);
        }
        lists
    }
}

/// Colours the items so that the two of each pair differ, and leaves the others without; `None` if that cannot be done.
pub(crate) fn two_colours(items: usize, pairs: impl Iterator<Item = [usize; 2]>) -> Option<Vec<Option<usize>>> {
    let (mut classes, mut is_paired) = (Groups::new(), vec![false; items]);
    for [a, b] in pairs {
        (is_paired[a], is_paired[b]) = (true, true);
        classes.join([(a, false), (b, true)]);
        classes.join([(a, true), (b, false)]);
    }
    let colour = |item: usize| {
        let (own, other) = (classes.find((item, false)), classes.find((item, true)));
        (own != other).then_some(is_paired[item].then_some(usize::from(own > other)))
    };
    (0..items).map(colour).collect()
}
