//! Each lesson's page holds its program, parts of that program's output, and answers that hedgerow agrees with.
//! `UPDATE_EXPECT=1` rewrites the programs and the output in the pages. It never rewrites an answer.

mod answers;
mod output;

use std::path::{Path, PathBuf};

/// The names of the pages, in their order.
const LESSONS: [&str; 9] =
    ["price", "duality", "waiting", "rules", "elimination", "dual-stage", "exact", "bilinear", "data"];

fn page_path(name: &str) -> PathBuf {
    let number = 1 + LESSONS.iter().position(|lesson| *lesson == name).expect("a lesson");
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../docs/course/{number}-{name}.md"))
}

fn page(name: &str) -> String {
    std::fs::read_to_string(page_path(name)).unwrap()
}
