//! The end-to-end tests, in one binary because linking is slow.

mod compile_errors;
mod data;
mod language;
mod stating_errors;
