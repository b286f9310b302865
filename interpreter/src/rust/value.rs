//! The values of the Rust in a model. They carry no types: a reference is its value, and an iterator is a list.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use hedgerow::__support::Pick;
use hedgerow::{Ambiguity, Data, Dimensions, Divergence, Fit, Set};

use crate::limits::{ENTRIES, VALUE_DEPTH};
use crate::problem::{Fault, Result};

#[derive(Clone)]
pub enum Value {
    Bool(bool),
    Integer(i64),
    Real(f64),
    Character(char),
    Text(Rc<str>),
    Tuple(Rc<Items>),
    List(Rc<Items>),
    /// Of no item or one.
    Option(Rc<Items>),
    /// From the first up to, and without, the second.
    Range(Option<i64>, Option<i64>),
    /// With the weight of what it was made from.
    Set(Rc<Set>, usize),
    Ambiguity(Rc<Ambiguity>, usize),
    Fit(Fit),
    Divergence(Divergence),
}

/// Parts are shared, so their weight is kept: `[a, a]` doubles the work of reading `a` in one step.
pub struct Items {
    values: Vec<Value>,
    weight: usize,
    depth: usize,
}

impl Items {
    pub fn new(values: Vec<Value>) -> Result<Rc<Self>> {
        let weight = values.iter().map(Value::weight).fold(0, usize::saturating_add).max(1);
        let depth = 1 + values.iter().filter_map(Value::parts).map(|items| items.depth).max().unwrap_or(0);
        check_entries(weight)?;
        if depth > VALUE_DEPTH {
            return Err(format!("this value is nested more than {VALUE_DEPTH} deep").into());
        }
        Ok(Rc::new(Self { values, weight, depth }))
    }
}

impl Deref for Items {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.values
    }
}

pub fn check_entries(count: usize) -> Result<usize> {
    if count > ENTRIES {
        return Err(format!("this would have {count} entries, above the limit of {ENTRIES}").into());
    }
    Ok(count)
}

impl Value {
    pub fn list(values: Vec<Value>) -> Result<Self> {
        Items::new(values).map(Self::List)
    }

    pub fn tuple(values: Vec<Value>) -> Result<Self> {
        Items::new(values).map(Self::Tuple)
    }

    pub fn option(value: Option<Value>) -> Result<Self> {
        Items::new(Vec::from_iter(value)).map(Self::Option)
    }

    pub fn count(count: usize) -> Self {
        Self::Integer(count as i64)
    }

    fn parts(&self) -> Option<&Items> {
        match self {
            Self::Tuple(items) | Self::List(items) | Self::Option(items) => Some(items),
            _ => None,
        }
    }

    /// About how many steps it takes to read.
    pub fn weight(&self) -> usize {
        match self {
            Self::Text(text) => 1 + text.len() / 8,
            Self::Set(_, weight) | Self::Ambiguity(_, weight) => *weight,
            _ => self.parts().map_or(1, |items| items.weight),
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Bool(_) => "`true` or `false`",
            Self::Integer(_) => "an integer",
            Self::Real(_) => "a real number",
            Self::Character(_) => "a character",
            Self::Text(_) => "a string",
            Self::Tuple(_) => "a tuple",
            Self::List(_) => "a list",
            Self::Option(_) => "an `Option`",
            Self::Range(..) => "a range",
            Self::Set(..) => "a `Set`",
            Self::Ambiguity(..) => "an `Ambiguity`",
            Self::Fit(_) => "a `Fit`",
            Self::Divergence(_) => "a `Divergence`",
        }
    }

    pub fn is_not(&self, wanted: &str) -> Fault {
        format!("expected {wanted}, and found {}", self.noun()).into()
    }

    pub fn boolean(&self) -> Result<bool> {
        if let Self::Bool(value) = self { Ok(*value) } else { Err(self.is_not("`true` or `false`")) }
    }

    pub fn integer(&self) -> Result<i64> {
        if let Self::Integer(value) = self { Ok(*value) } else { Err(self.is_not("an integer")) }
    }

    /// A number of entries.
    pub fn size(&self) -> Result<usize> {
        match self.integer()? {
            negative @ ..0 => Err(format!("a size is {negative}").into()),
            size => check_entries(usize::try_from(size).unwrap_or(usize::MAX)),
        }
    }

    pub fn real(&self) -> Result<f64> {
        match *self {
            Self::Integer(value) => Ok(value as f64),
            Self::Real(value) => Ok(value),
            _ => Err(self.is_not("a number")),
        }
    }

    pub fn pick(&self) -> Result<Pick> {
        match *self {
            Self::Integer(at) => Ok(Pick::At(at.into())),
            Self::Range(start, end) => Ok(Pick::Between(start.unwrap_or(0).into(), end.map(i128::from))),
            _ => Err(self.is_not("an integer or a range")),
        }
    }

    /// Itself, if it is a number or lists of them. Only the first is looked at: any other that is no number reads as NaN.
    pub fn numbers(&self) -> Result<&Self> {
        match self {
            Self::Bool(_) | Self::Integer(_) | Self::Real(_) => Ok(self),
            Self::List(items) => items.first().map_or(Ok(self), Self::numbers).and(Ok(self)),
            _ => Err(self.is_not("a number, a vector or a matrix")),
        }
    }

    /// Itself, if it can be told from others exactly.
    pub fn key(&self) -> Result<&Self> {
        match (self, self.parts()) {
            (Self::Bool(_) | Self::Integer(_) | Self::Character(_) | Self::Text(_), _) => Ok(self),
            (_, Some(items)) => items.iter().try_for_each(|item| item.key().map(drop)).and(Ok(self)),
            _ => Err(self.is_not("a key, such as an integer, a string or a tuple of them")),
        }
    }

    /// What a loop over it gives. The lower bound of `size_hint` is its length.
    pub fn iterate(&self) -> Result<Box<dyn Iterator<Item = Value>>> {
        match self {
            Self::Range(Some(start), end) => Ok(Box::new((*start..end.unwrap_or(i64::MAX)).map(Self::Integer))),
            Self::List(items) | Self::Option(items) => {
                let items = items.clone();
                Ok(Box::new((0..items.len()).map(move |at| items[at].clone())))
            }
            _ => Err(self.is_not("a list, or a range such as `0..n`")),
        }
    }
}

impl Data for Value {
    fn dimensions(&self) -> Dimensions {
        if let Self::List(items) = self { items.values.dimensions() } else { Dimensions::Scalar }
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::List(items) => items.values.entry(row, column),
            Self::Bool(value) => f64::from(*value),
            _ => self.real().unwrap_or(f64::NAN),
        }
    }

    fn flaw(&self, rows: std::ops::Range<usize>) -> Option<String> {
        if let Self::List(items) = self { items.values.flaw(rows) } else { None }
    }
}

/// As Rust prints it, since that text names the elements of a keyed variable.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
            Self::Character(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
            Self::Tuple(items) if items.is_empty() => ().fmt(f),
            Self::Tuple(items) => items.iter().fold(&mut f.debug_tuple(""), |tuple, item| tuple.field(item)).finish(),
            Self::List(items) => items.values.fmt(f),
            Self::Option(items) => items.first().fmt(f),
            Self::Range(start, end) => {
                let [start, end] = [start, end].map(|end| end.map_or(String::new(), |end| end.to_string()));
                write!(f, "{start}..{end}")
            }
            Self::Set(set, _) => set.fmt(f),
            Self::Ambiguity(ambiguity, _) => ambiguity.fmt(f),
            Self::Fit(fit) => fit.fmt(f),
            Self::Divergence(divergence) => divergence.fmt(f),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.partial_cmp(b),
            (Self::Integer(a), Self::Integer(b)) => a.partial_cmp(b),
            (Self::Character(a), Self::Character(b)) => a.partial_cmp(b),
            (Self::Text(a), Self::Text(b)) => a.partial_cmp(b),
            (Self::Tuple(a), Self::Tuple(b)) | (Self::List(a), Self::List(b)) | (Self::Option(a), Self::Option(b)) => {
                a.values.partial_cmp(&b.values)
            }
            (Self::Integer(_) | Self::Real(_), Self::Integer(_) | Self::Real(_)) => {
                self.real().ok().partial_cmp(&other.real().ok())
            }
            _ => None,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

/// Of what [`Value::key`] passes.
impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Bool(value) => value.hash(state),
            Self::Integer(value) => value.hash(state),
            Self::Character(value) => value.hash(state),
            Self::Text(value) => value.hash(state),
            _ => self.parts().map(|items| &items.values).hash(state),
        }
    }
}
