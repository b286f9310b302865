//! The interpreter against the macro, its errors, and what it refuses.

mod contents;
mod errors;
mod hostile;
mod like_the_macro;
