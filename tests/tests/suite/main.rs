//! The end-to-end tests, in one binary because linking is slow.

mod compile_errors;
mod data;
mod differential;
mod edges;
mod language;
mod showing;
mod stating_errors;
