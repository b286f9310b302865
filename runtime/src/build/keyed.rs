//! Keyed variables for the [`Builder`](super::Builder).

use std::borrow::Borrow;
use std::fmt::Debug;
use std::hash::Hash;

use super::Variable;
use super::expression::{Expression, Operation};
use crate::ir::{Keyed, Recourse, Var};

impl<K: Eq + Hash + Clone + Debug> Variable<Keyed<K>> {
    /// One real number for each key, with no bounds. Several indices make a tuple. Keys are told apart by their `Debug` text,
    /// and a bound that is a vector follows their order.
    pub fn keyed(name: impl Into<String>, keys: impl IntoIterator<Item = K>) -> Self {
        let keys: Vec<K> = keys.into_iter().collect();
        let texts = keys.iter().map(|key| format!("{key:?}")).collect();
        Self::with_keys(name.into(), Keyed(keys.into()), texts)
    }
}

macro_rules! handles {
    ($($handle:ident),*) => {$(
        impl<K> $handle<Keyed<K>> {
            /// Its keys, in the order of declaration.
            pub fn keys(&self) -> &[K] {
                &self.shape.0
            }

            /// The element of this key, as an expression for a [`Builder`](super::Builder).
            pub fn key<Q: Debug + ?Sized>(&self, key: &Q) -> Expression
            where
                K: Borrow<Q>,
            {
                Expression(vec![Operation::Element(self.token, format!("{key:?}"))])
            }

            /// The vector of the elements whose keys pass the test, as an expression for a [`Builder`](super::Builder).
            pub fn select(&self, mut test: impl FnMut(&K) -> bool) -> Expression {
                let chosen = self.keys().iter().enumerate().filter(|(_, key)| test(key));
                Expression::list(chosen.map(|(position, _)| self.at(position)))
            }
        }
    )*};
}
handles!(Var, Recourse);
