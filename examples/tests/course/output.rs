//! A page's Rust block is its program. Each text block is a run of the program's output, which a comment above it names:
//! `<!-- output "first" "next" -->` is from the line that starts with `first`, up to the next line that starts with `next`.
//! With no `next`, it ends at a blank line. The blocks of a page are in the order of the output.

use std::path::Path;
use std::process::Command;

use crate::{LESSONS, page, page_path};

/// The lines that a lesson prints, without the column of times in a comparison.
fn printed(number: usize) -> Vec<String> {
    let run = Command::new(env!("CARGO_BIN_EXE_course")).arg(number.to_string()).output().unwrap();
    assert!(run.status.success(), "lesson {number}: {}", String::from_utf8_lossy(&run.stderr));
    let mut in_table = false;
    let untimed = |line: &str| {
        in_table = line.ends_with("  seconds") || (in_table && !line.is_empty());
        line.rsplit_once(' ').filter(|_| in_table).map_or(line, |(cells, _)| cells.trim_end()).to_owned()
    };
    String::from_utf8(run.stdout).unwrap().lines().map(untimed).collect()
}

/// The run that `comment` names. `rest` is left with the lines after it.
fn excerpt(rest: &mut &[String], comment: &str) -> String {
    let named = comment.strip_prefix("<!-- output ").expect("a comment above each text block");
    let starts = Vec::from_iter(named.split('"').skip(1).step_by(2));
    let find = |lines: &[String], start: &str| {
        let position = lines.iter().position(|line| line.trim_start().starts_with(start));
        position.unwrap_or_else(|| panic!("no line starts with {start:?} in:\n{}", lines.join("\n")))
    };
    let lines = &rest[find(rest, starts[0])..];
    let length = match starts.get(1) {
        Some(next) => 1 + find(&lines[1..], next),
        None => lines.iter().take_while(|line| !line.is_empty()).count(),
    };
    *rest = &lines[length..];
    format!("{}\n", lines[..length].join("\n").trim_end())
}

fn renewed(page: &str, program: &str, mut output: &[String]) -> String {
    let (mut text, mut lines, mut above) = (String::new(), page.lines(), "");
    while let Some(line) = lines.next() {
        text += &format!("{line}\n");
        let content = match line {
            "```rust" => Some(program.to_owned()),
            "```text" => Some(excerpt(&mut output, above)),
            _ => None,
        };
        if let Some(content) = content {
            lines.find(|line| *line == "```").expect("the block's end");
            text += &format!("{content}```\n");
        }
        above = line;
    }
    text
}

#[test]
fn the_pages_show_the_programs_and_their_real_output() {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin/course");
    for (number, name) in (1..).zip(LESSONS) {
        let program = std::fs::read_to_string(programs.join(name.replace('-', "_") + ".rs")).unwrap();
        let page = page(name);
        assert!(page.contains("```rust\n") && page.contains("```text\n"), "{name} shows no program or no output");
        expect_test::expect_file![page_path(name)].assert_eq(&renewed(&page, &program, &printed(number)));
    }
}
