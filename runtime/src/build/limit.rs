//! How much a model may state.

use std::cell::Cell;

use super::machine::Machine;
use crate::error::{Error, ErrorKind, Result};

/// The most scalars in a model's declarations, and the most terms in one expression. Either takes 32 bytes.
const STATING_LIMIT: usize = 100_000_000;

thread_local! {
    static LIMIT: Cell<usize> = const { Cell::new(STATING_LIMIT) };
}

/// Refuses `what` before its memory is taken.
#[inline]
pub(super) fn check_count(count: usize, what: &str) -> Result<()> {
    let limit = LIMIT.get();
    if count <= limit { Ok(()) } else { Err(refusal(count, limit, what)) }
}

#[cold]
fn refusal(count: usize, limit: usize, what: &str) -> Error {
    Error::new(ErrorKind::TooLarge, format!("{what} would have {count} entries, above the limit of {limit}"))
}

/// Does the work with a lower limit on what this thread states, as text from a stranger needs.
pub fn with_stating_limit<T>(limit: usize, work: impl FnOnce() -> T) -> T {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            LIMIT.set(self.0);
        }
    }
    let _restore = Restore(LIMIT.replace(limit.min(LIMIT.get())));
    work()
}

impl Machine {
    /// The elements and the terms of the value on top of the stack, by which a caller can count its work.
    pub fn top_size(&mut self) -> (usize, usize) {
        if self.failed() || self.stack.depth() == 0 {
            return (0, 0);
        }
        (self.stack.dimensions(0).count(), self.stack.entries(0).len())
    }
}
