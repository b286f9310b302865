//! The end-to-end tests, in one binary because linking is slow.

mod adjustable;
mod anytime;
mod builder;
mod checks;
mod compile_errors;
mod convex;
mod counterparts;
mod data;
mod differential;
mod edges;
mod exact;
mod files;
mod integer_recourse;
mod interface;
mod language;
mod magnitudes;
mod nonconvex;
mod nonconvex_passes;
mod papers;
mod perturbing;
mod resolving;
mod semidefinite;
mod showing;
mod stating_errors;
mod structure;
