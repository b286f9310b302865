//! Names that every reader of LP and MPS files accepts.

use rustc_hash::{FxHashMap, FxHashSet};

/// Words that start a section or a bound in some reader.
const RESERVED: &str = "bin binaries binary bnd bound bounds end free gen general generals int integer integers lazy \
    marker max maximise maximize maximum min minimise minimize minimum name objective rhs s semi semis sos st subject such";

/// Readers allow 255 characters in a name or even a line; this leaves room for a product of two.
const LENGTH: usize = 80;

#[derive(Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    /// How often each name has been asked for again.
    repeats: FxHashMap<String, usize>,
}

impl Names {
    /// A legal name like `wanted` that has not been given before.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let words = wanted.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut name = words.collect::<Vec<_>>().join("_");
        name.truncate(LENGTH);
        // Readers parse numbers with `strtod`, which takes the start of `inflow` and, after a digit, of `e1`.
        let lower = name.to_ascii_lowercase();
        let is_number = !lower.strip_prefix('e').unwrap_or(&lower).starts_with(|first: char| !first.is_ascii_digit())
            || lower.starts_with("inf")
            || lower.starts_with("nan");
        if is_number || RESERVED.split(' ').any(|word| word == lower) {
            name.insert_str(0, "v_");
        }
        let mut unique = name.clone();
        while !self.taken.insert(unique.clone()) {
            let repeats = self.repeats.entry(name.clone()).or_insert(1);
            *repeats += 1;
            unique = format!("{name}__{repeats}");
        }
        unique
    }
}
