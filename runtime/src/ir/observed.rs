//! What stating a model shows about the Rust in it. The outline has its text, and a symbolic pass also needs its shape.

use rustc_hash::FxHashMap;

use super::Dimensions;

/// What all the numbers of some data have in common. A greater one says less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sign {
    #[default]
    Positive,
    NotNegative,
    Any,
}

impl Sign {
    pub fn of(least: f64) -> Self {
        match least {
            0.0 => Self::NotNegative,
            _ if least > 0.0 => Self::Positive,
            _ => Self::Any,
        }
    }
}

/// One piece of data, over all the times that its statement read it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub dimensions: Dimensions,
    /// Whether it had other dimensions too.
    pub varies: bool,
    pub sign: Sign,
    pub is_infinite: bool,
}

impl Datum {
    /// By far the most common kind, which is not recorded.
    pub const POSITIVE: Datum =
        Datum { dimensions: Dimensions::Scalar, varies: false, sign: Sign::Positive, is_infinite: false };
}

/// The constructor that made a [`Set`](crate::Set).
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub name: &'static str,
    pub dimensions: Dimensions,
    /// A method's receiver comes first.
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug)]
pub(crate) enum Argument {
    /// `None` if a loop gave it several values.
    Number(Option<f64>),
    Data(Dimensions),
    Set(Recipe),
}

impl Recipe {
    /// What is true of both.
    fn shared(&self, other: &Recipe) -> Option<Recipe> {
        let shared = |pair: (&Argument, &Argument)| match pair {
            (Argument::Number(own), Argument::Number(theirs)) => Some(Argument::Number(own.filter(|_| own == theirs))),
            (Argument::Data(own), Argument::Data(theirs)) if own == theirs => Some(Argument::Data(*own)),
            (Argument::Set(own), Argument::Set(theirs)) => own.shared(theirs).map(Argument::Set),
            _ => None,
        };
        let arguments = self.arguments.iter().zip(&other.arguments).map(shared).collect::<Option<_>>()?;
        (self.name == other.name && self.dimensions == other.dimensions).then_some(Recipe { arguments, ..*self })
    }
}

/// Both maps are by the statement's item in the outline, and the text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Observed {
    data: FxHashMap<(usize, &'static str), Datum>,
    sets: FxHashMap<(usize, String), Option<Recipe>>,
}

impl Observed {
    pub fn add_datum(&mut self, item: usize, text: &'static str, datum: Datum) {
        let known = self.data.entry((item, text)).or_insert(datum);
        known.varies |= known.dimensions != datum.dimensions;
        known.is_infinite |= datum.is_infinite;
        known.sign = known.sign.max(datum.sign);
    }

    pub fn add_set(&mut self, item: usize, text: &str, recipe: Option<&Recipe>) {
        let known = self.sets.entry((item, text.into())).or_insert_with(|| recipe.cloned());
        *known = known.as_ref().zip(recipe).and_then(|(known, new)| known.shared(new));
    }

    /// `a[i][j]` and `a[i, j]` are one text here, since the macro reads the one as the other.
    pub fn datum(&self, item: usize, text: &str) -> Datum {
        let plain = |text: &str| text.replace("][", ", ");
        let found = self.data.iter().filter(|(key, _)| key.0 == item && plain(key.1) == plain(text));
        found.map(|entry| *entry.1).max_by_key(|datum| datum.sign).unwrap_or(Datum::POSITIVE)
    }

    pub fn recipe(&self, item: usize, text: &str) -> Option<&Recipe> {
        self.sets.get(&(item, text.into()))?.as_ref()
    }
}
