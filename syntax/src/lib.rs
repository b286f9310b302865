//! The grammar of hedgerow's language, which the `model!` macro and the interpreter share. None of it is stable.
//!
//! [`parse::model`] makes a [`tree`] of tokens, and [`check::model`] resolves its names. Both go on after an error, and
//! leave what they find in [`diagnostic::Diagnostics`].

pub mod check;
pub mod diagnostic;
pub mod function;
pub mod parse;
pub mod tokens;
pub mod tree;
pub mod words;
