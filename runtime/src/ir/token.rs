//! The identity of families and statements.

use std::sync::atomic::{AtomicU64, Ordering};

/// A number that no other family or statement in this process has, by which handles know their own.
pub(crate) fn fresh_token() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
