//! Each lesson's page holds its program and the program's output. `UPDATE_EXPECT=1` rewrites the pages.

use std::path::Path;
use std::process::Command;

const LESSONS: [&str; 8] = ["price", "waiting", "rules", "elimination", "duality", "exact", "bilinear", "data"];

/// The page with `content` in its first block of this language.
fn with_block(page: &str, language: &str, content: &str) -> String {
    let fence = format!("```{language}\n");
    let (before, rest) = page.split_once(&fence).expect("a block");
    format!("{before}{fence}{content}{}", &rest[rest.find("```").expect("the block's end")..])
}

#[test]
fn the_pages_show_the_programs_and_their_real_output() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for (number, name) in (1..).zip(LESSONS) {
        let run = Command::new(env!("CARGO_BIN_EXE_course")).arg(format!("{number}")).output().unwrap();
        assert!(run.status.success(), "{name}: {}", String::from_utf8_lossy(&run.stderr));
        let program = std::fs::read_to_string(root.join(format!("src/bin/course/{name}.rs"))).unwrap();
        let path = root.join(format!("../docs/course/{number}-{name}.md"));
        let page = with_block(&std::fs::read_to_string(&path).unwrap(), "rust", &program);
        expect_test::expect_file![path].assert_eq(&with_block(&page, "text", &String::from_utf8(run.stdout).unwrap()));
    }
}
