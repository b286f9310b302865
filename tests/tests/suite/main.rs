//! The end-to-end tests, in one binary because linking is slow.

mod data;
mod language;
mod stating_errors;
