//! Showing models and answers to people and to other programs.

mod blocks;
mod export;
mod latex;
mod listing;
mod math;
mod numbers;
mod text;
mod written;

pub use listing::Listing;
