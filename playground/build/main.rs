//! Makes the lessons from the course's own programs and pages, so that no model is written twice.
//!
//! Each `model!` in a file of `examples/src/bin/course` is a lesson. `docs/course/N-name.md` gives the number, the title and the
//! opening paragraph of those in `name.rs`.

mod extract;

use std::fs;
use std::path::{Path, PathBuf};

use extract::Found;

const PROGRAMS: &str = "../examples/src/bin/course";
const PAGES: &str = "../docs/course";

/// What the page of a program says.
struct Page {
    number: usize,
    title: String,
    about: String,
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={folder}");
    let all = fs::read_dir(folder).expect("the course's folder").map(|entry| entry.expect("a file").path());
    let mut files: Vec<PathBuf> = all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    files
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().replace('_', "-")
}

fn page_of(program: &Path, pages: &[PathBuf]) -> Page {
    let name = stem(program);
    let read = |path: &PathBuf| {
        let number = stem(path).strip_suffix(&format!("-{name}"))?.parse().ok()?;
        let text = fs::read_to_string(path).ok()?.replace("\r\n", "\n");
        let mut paragraphs = text.split("\n\n");
        let title = paragraphs.next()?.trim_start_matches('#').trim().into();
        let about = paragraphs.find(|paragraph| paragraph.starts_with(char::is_alphabetic)).unwrap_or_default();
        Some(Page { number, title, about: about.replace('\n', " ") })
    };
    pages.iter().find_map(read).unwrap_or(Page { number: usize::MAX, title: name, about: String::new() })
}

fn main() {
    let pages = files(PAGES, "md");
    let mut programs = Vec::from_iter(files(PROGRAMS, "rs").into_iter().map(|path| (page_of(&path, &pages), path)));
    programs.sort_by_key(|(page, _)| page.number);

    let (mut lessons, mut compiled) = (String::new(), String::new());
    for (Page { title, about, .. }, path) in &programs {
        let models = extract::models(&fs::read_to_string(path).expect("a program"));
        for (position, found) in models.iter().enumerate() {
            let title = if models.len() > 1 { format!("{title} (model {})", position + 1) } else { title.clone() };
            let (source, Found { data, statements, afterwards }) = (found.source(), found);
            lessons += &format!(
                "Lesson {{ title: {title:?}, about: {about:?}, source: {source:?}, afterwards: {afterwards:?} }},\n"
            );
            compiled += &format!("{{\n{data}\nmodel! {{\n{statements}\n}}.unwrap().into_model() }},\n");
        }
    }
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(folder.join("lessons.rs"), format!("&[\n{lessons}]")).expect("a writable folder");
    // For the test that the macro makes the same of each.
    fs::write(folder.join("compiled.rs"), format!("vec![\n{compiled}]")).expect("a writable folder");
}
