//! One suite, run on every engine.
