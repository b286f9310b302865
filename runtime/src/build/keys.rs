//! Variables indexed by keys.
//!
//! Each index numbers its distinct keys, in a [`Keys`] that stays in the user's function since it may borrow their
//! data. The machine sees only those numbers, in a [`Table`].

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::ops::RangeBounds;

use indexmap::{Equivalent, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::fold::Fold;

/// What finds a key of type `K`: the key, or the same with one `&` more or less, or a string in another form.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a key of type `{K}`", label = "this index has another type")]
pub trait Key<K> {
    /// What is compared. It hashes as the key does.
    type Form: ?Sized;

    fn form(&self) -> &Self::Form;

    fn form_of(key: &K) -> &Self::Form;
}

macro_rules! keys {
    ($([$($generic:tt)*] $query:ty => $key:ty as $form:ty),*) => {$(
        impl<$($generic)*> Key<$key> for $query {
            type Form = $form;

            fn form(&self) -> &$form {
                self
            }

            #[allow(clippy::needless_lifetimes, reason = "needed where the key is a reference")]
 fn form_of<'a>(key: &'a $key) -> &'a $form {
                key
            }
        }
    )*};
}
keys!(
    [K] K => K as K,
    [K] &K => K as K,
    [K] K => &K as K,
    [] &str => String as str,
    [] &&str => String as str,
    [] &str => &String as str,
    [] &&str => &String as str,
    [] String => &str as str,
    [] &String => &str as str,
    [] &String => &&str as str,
    [K] &[K] => Vec<K> as [K]
);

struct Query<'a, K, F: ?Sized>(&'a F, fn(&K) -> &F);

impl<K, F: Hash + ?Sized> Hash for Query<'_, K, F> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<K, F: Eq + ?Sized> Equivalent<K> for Query<'_, K, F> {
    fn equivalent(&self, key: &K) -> bool {
        self.0 == self.1(key)
    }
}

/// The keys that one index picks.
#[derive(Debug)]
pub enum Choice {
    One(u32),
    /// In rising order.
    Several(Vec<u32>),
    All,
    /// The key, as text.
    Missing(String),
}

impl Choice {
    fn allows(&self, code: u32) -> bool {
        match self {
            Self::One(only) => *only == code,
            Self::Several(codes) => codes.binary_search(&code).is_ok(),
            Self::All => true,
            Self::Missing(_) => false,
        }
    }
}

/// The distinct keys of one index.
pub struct Keys<K>(IndexSet<K, FxBuildHasher>);

impl<K> Default for Keys<K> {
    fn default() -> Self {
        Self(IndexSet::default())
    }
}

impl<K: Eq + Hash + Clone + Debug> Keys<K> {
    /// The key's number and text.
    pub fn add(&mut self, key: &K) -> (u32, String) {
        let code = self.0.get_index_of(key).unwrap_or_else(|| self.0.insert_full(key.clone()).0);
        (code as u32, format!("{key:?}"))
    }

    /// `x[key]`.
    pub fn one<Q: Key<K, Form: Hash + Eq> + Debug>(&self, key: &Q) -> Choice {
        let code = self.0.get_index_of(&Query(key.form(), Q::form_of));
        code.map_or_else(|| Choice::Missing(format!("{key:?}")), |code| Choice::One(code as u32))
    }

    /// `x[..]`.
    pub fn all(&self) -> Choice {
        Choice::All
    }

    /// `x[..key]`: the keys in the range, not the positions.
    pub fn between(&self, range: impl RangeBounds<K>) -> Choice
    where
        K: PartialOrd,
    {
        Choice::Several((0..).zip(&self.0).filter(|(_, key)| range.contains(key)).map(|(code, _)| code).collect())
    }
}

/// The elements of a keyed family.
#[derive(Debug, Default)]
pub(super) struct Table {
    /// The numbers of each element's keys, element after element.
    codes: Vec<u32>,
    positions: FxHashMap<Box<[u32]>, usize>,
    /// For each index and each of its keys, the key's text and the elements that have it.
    holders: Vec<Vec<(String, Vec<usize>)>>,
    /// What stands between each element's brackets.
    pub names: Vec<String>,
}

impl Table {
    /// Adds an element. If it is there already, gives its name.
    pub fn add(&mut self, keys: &[(u32, String)]) -> Result<(), String> {
        let (start, position) = (self.codes.len(), self.names.len());
        let name = keys.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join(", ");
        self.codes.extend(keys.iter().map(|(code, _)| code));
        if self.positions.insert(self.codes[start..].into(), position).is_some() {
            return Err(name);
        }
        self.holders.resize_with(keys.len(), Vec::new);
        for (holders, (code, text)) in self.holders.iter_mut().zip(keys) {
            if *code as usize == holders.len() {
                holders.push((text.clone(), Vec::new()));
            }
            holders[*code as usize].1.push(position);
        }
        self.names.push(name);
        Ok(())
    }

    /// Fills `found` with the chosen positions and says whether they make a slice. A slice of a sparse family may
    /// be empty, even by a key that no element has; a single element must exist, or its name comes back.
    pub fn find(&self, choices: &[Choice], codes: &mut Vec<u32>, found: &mut Vec<usize>) -> Result<bool, String> {
        found.clear();
        codes.clear();
        codes
            .extend(choices.iter().filter_map(|choice| if let Choice::One(code) = choice { Some(code) } else { None }));
        if !choices.iter().any(|choice| matches!(choice, Choice::All | Choice::Several(_))) {
            found.push(*self.positions.get(&codes[..]).ok_or_else(|| self.name(choices))?);
            return Ok(false);
        }
        let chosen = |&position: &usize| {
            let codes = &self.codes[position * choices.len()..];
            choices.iter().zip(codes).all(|(choice, &code)| choice.allows(code))
        };
        let fixed = choices.iter().zip(&self.holders).filter_map(|(choice, holders)| match choice {
            Choice::One(code) => Some(&holders[*code as usize].1[..]),
            Choice::Missing(_) => Some(&[][..]),
            _ => None,
        });
        match fixed.min_by_key(|positions| positions.len()) {
            Some(positions) => found.extend(positions.iter().copied().filter(chosen)),
            None => found.extend((0..self.names.len()).filter(chosen)),
        }
        Ok(true)
    }

    /// The matrix that the slice at these positions is, if two indices run through it and no element is missing.
    pub fn fold(&self, choices: &[Choice], found: &[usize]) -> Option<Fold> {
        let mut running = (0..choices.len()).filter(|&axis| matches!(choices[axis], Choice::All | Choice::Several(_)));
        let (Some(down), Some(across), None) = (running.next(), running.next(), running.next()) else { return None };
        let code = |axis: usize, at: usize| self.codes[found[at] * choices.len() + axis];
        let columns = (0..found.len()).take_while(|&at| code(down, at) == code(down, 0)).count();
        let is_in_place = |at: usize| {
            code(down, at) == code(down, at - at % columns) && code(across, at) == code(across, at % columns)
        };
        let is_grid = columns > 0 && found.len().is_multiple_of(columns) && (0..found.len()).all(is_in_place);
        is_grid.then(|| Fold::new(found.len() / columns, columns))
    }

    fn name(&self, choices: &[Choice]) -> String {
        let texts = choices.iter().enumerate().map(|(axis, choice)| match choice {
            Choice::One(code) => self.holders[axis][*code as usize].0.as_str(),
            Choice::Missing(text) => text,
            _ => "..",
        });
        format!("[{}]", texts.collect::<Vec<_>>().join(", "))
    }
}
