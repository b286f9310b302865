//! The course's models, which the build script takes from its programs.

use crate::passes::{PASSES, Pass};

/// One model of the course.
#[derive(Debug)]
#[non_exhaustive]
pub struct Lesson {
    /// The heading of its page.
    pub title: &'static str,
    /// The first paragraph of its page, in Markdown.
    pub about: &'static str,
    /// Its data and statements.
    pub source: &'static str,
    /// What its program does with it.
    afterwards: &'static str,
}

/// In the order of the course.
pub const LESSONS: &[Lesson] = include!(concat!(env!("OUT_DIR"), "/lessons.rs"));

impl Lesson {
    /// The first pass that its program takes.
    pub fn pass(&self) -> Option<&'static Pass> {
        let taken = PASSES.iter().filter_map(|pass| Some((self.afterwards.find(&format!(".{}", pass.call))?, pass)));
        taken.min_by_key(|(position, _)| *position).map(|(_, pass)| pass)
    }
}
