//! What the interpreter refuses, so that no text takes all of a reader's time, memory or stack.

/// The most bytes in a source.
pub const SOURCE_BYTES: usize = 100_000;

/// The most steps in stating a model. A step is an operation, a pass of a loop, or a number or term that is handled.
pub const STEPS: usize = 10_000_000;

/// The most entries in a list, in a model's variables, and in one expression.
pub const ENTRIES: usize = 1_000_000;

/// The deepest nesting of lists and tuples in a value.
pub const VALUE_DEPTH: usize = 16;

/// The most loop heads and conditions that are open at once.
pub const LOOP_DEPTH: usize = 64;

/// The most tokens in a Rust expression, where a bracket counts as its longest item. The parser of Rust recurses on them.
pub const RUST_TOKENS: usize = 128;
