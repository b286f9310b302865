//! The model as it was written: symbols, quantifiers and statements in symbolic form.

/// The symbolic form of a model.
#[derive(Debug)]
pub struct Outline;
