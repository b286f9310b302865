//! What is wrong with a source, and where.

use std::fmt;

use hedgerow_syntax::diagnostic::Place;
use proc_macro2::LineColumn;

/// A place between two characters of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

impl From<LineColumn> for Position {
    fn from(at: LineColumn) -> Self {
        Self { line: at.line.max(1), column: at.column + 1 }
    }
}

/// An error in a source. It prints as `line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Before the first character at fault.
    pub start: Position,
    /// After the last.
    pub end: Position,
    /// What is wrong. Later lines say what to write, or give the loop indices.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(place: impl Into<Place>, message: impl Into<String>) -> Self {
        let place = place.into();
        let start = Position::from(place.first.start());
        Self { start, end: start.max(place.last.end().into()), message: message.into() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.start.line, self.start.column, self.message)
    }
}

impl std::error::Error for Problem {}

/// A problem on its way out. The innermost expression that it passes gives it a place, and each loop adds its item.
pub(crate) struct Fault {
    place: Option<Place>,
    pub message: String,
    /// Innermost first.
    indices: Vec<String>,
}

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

impl Fault {
    pub fn at(mut self, place: impl FnOnce() -> Place) -> Self {
        self.place.get_or_insert_with(place);
        self
    }

    pub fn during(mut self, pattern: &str, item: impl fmt::Debug) -> Self {
        self.indices.push(format!("{pattern} = {}", format!("{item:?}").chars().take(60).collect::<String>()));
        self
    }
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self { place: None, message, indices: Vec::new() }
    }
}

impl From<&str> for Fault {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

impl From<Fault> for Problem {
    fn from(Fault { place, mut message, mut indices }: Fault) -> Self {
        if !indices.is_empty() {
            indices.reverse();
            message += &format!("\n  where {}", indices.join(", "));
        }
        Self::new(place.unwrap_or_else(|| Place::of(&[])), message)
    }
}
