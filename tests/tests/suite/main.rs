//! The end-to-end tests, in one binary because linking is slow.

mod adjustable;
mod checks;
mod compile_errors;
mod convex;
mod counterparts;
mod data;
mod differential;
mod edges;
mod language;
mod showing;
mod exact;
mod language;
mod semidefinite;
mod stating_errors;
