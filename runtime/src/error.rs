//! The one error type.

use std::fmt;

use crate::reliance::Reliance;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Sizes disagree, or the rows of a matrix are ragged.
    Shape,
    /// An index, key, name or handle is not there.
    Index,
    /// A value is NaN, an infinite coefficient, or otherwise outside what its place allows; or a file is malformed.
    Data,
    /// An uncertainty set has no point.
    EmptySet,
    /// The model that was solved is proven to have no feasible decisions, by hedgerow or as [`Error::rests_on`] says.
    Infeasible,
    /// The objective of the model that was solved is proven to improve without end.
    Unbounded,
    /// No method fits, or the chosen one does not.
    Unsupported,
    /// A reformulation would pass the size limit.
    TooLarge,
    /// The run was stopped before any feasible answer.
    Limit,
    /// A solver failed.
    Solver,
    /// A file could not be read or written.
    Io,
}

/// An error whose message names its cause and place.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    bound: Option<f64>,
    reliance: Option<Reliance>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), bound: None, reliance: None }))
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    /// Adds a line to the message.
    pub(crate) fn note(mut self, line: impl fmt::Display) -> Self {
        self.0.message = format!("{}\n  {line}", self.0.message);
        self
    }

    /// The message without its notes.
    pub(crate) fn headline(&self) -> String {
        self.0.message.lines().next().unwrap_or_default().into()
    }

    pub(crate) fn with_bound(mut self, bound: f64) -> Self {
        self.0.bound = Some(bound);
        self
    }

    /// Labels an error that claims something of the model.
    pub(crate) fn resting_on(mut self, reliance: Option<Reliance>) -> Self {
        let has_bound = self.bound().is_some_and(f64::is_finite);
        let is_claim = has_bound || matches!(self.kind(), ErrorKind::Infeasible | ErrorKind::Unbounded);
        let Some(reliance) = reliance.filter(|_| is_claim) else { return self };
        self.0.reliance = Some(reliance);
        self.note(format_args!("this rests on {reliance}"))
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// For [`ErrorKind::Limit`], the bound on the objective that was proven before the stop.
    pub fn bound(&self) -> Option<f64> {
        self.0.bound
    }

    /// The solver whose word was taken on the way to [`ErrorKind::Infeasible`], [`ErrorKind::Unbounded`] or a
    /// [`bound`](Self::bound). `None` where hedgerow proved all that the error claims.
    pub fn rests_on(&self) -> Option<Reliance> {
        self.0.reliance
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// Reads as a message, since this is what `fn main() -> Result<..>` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {}
