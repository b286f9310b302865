//! Seeded instance generators for the benchmarks.
