//! The program, run as a user runs it.

use std::path::{Path, PathBuf};
use std::process::Command;

/// With 1.107 off by a tenth, the most of x falls from 20 to 20 / 1.1. The nominal plan then uses 2.214 too much.
const MODEL: &str = "max x + y\nst\n load: 1.107 x <= 22.14\n round: 2 y <= 20\nend";

fn file(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(std::thread::current().name().unwrap_or("cli"));
    std::fs::create_dir_all(&folder).unwrap();
    folder.join(name)
}

/// The exit status, and all that it printed.
fn run(arguments: &str) -> (i32, String) {
    std::fs::write(file("model.lp"), MODEL).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_hedgerow"));
    let output = command.current_dir(file("")).args(arguments.split(' ')).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn expect(arguments: &str, status: i32, mentions: &[&str]) {
    let (code, text) = run(arguments);
    assert!(code == status && mentions.iter().all(|mention| text.contains(mention)), "{arguments}: {code}\n{text}");
}

#[test]
fn it_prints_the_failures_and_the_price() {
    let all =
        ["1 numbers in 1 rows", "nominal optimum  30\n", "2.214         10.00  `load`", "robust optimum   28.18182"];
    expect("model.lp --error 10%", 0, &all);
    expect("model.lp --error 0.1 --budget 0.5", 0, &["robust optimum   29.04762"]);
    expect("model.lp --error 0.1 --radius 0.5", 0, &["robust optimum   29.04762"]);
    expect("model.lp --error 0.1 --all", 0, &["robust optimum   27.27273", "9.090909% of"]);
    expect("model.lp --error 0.1 --all --columns y", 0, &["robust optimum   29.09091"]);
    expect("model.lp --error 0.1 --all --in rhs --rows r*d", 0, &["robust optimum   29\n"]);
    expect("model.lp --rows round", 0, &["0 numbers", "--all", "price            0 "]);
}

#[test]
fn it_writes_the_counterpart_the_values_and_the_page() {
    expect("model.lp -e 0.1 -b 1 --counterpart robust.mps --solution plan.csv --report plan.html", 0, &[]);
    let counterpart = hedgerow::Model::read(file("robust.mps")).unwrap().solve().unwrap();
    assert!((counterpart.objective() - (10.0 + 20.0 / 1.1)).abs() < 1e-6);
    let [values, page] = ["plan.csv", "plan.html"].map(|name| std::fs::read_to_string(file(name)).unwrap());
    assert!(values.starts_with("column,nominal,robust\nx,") && values.contains(",18.1818"), "{values}");
    // At a budget of a half, the price is 20 - 20 / 1.05.
    assert!(
        page.contains("The price of robustness") && page.contains("<svg") && page.contains("<td>0.95238"),
        "{page}"
    );
}

#[test]
fn bad_input_is_named_and_loses_nothing() {
    expect("absent.lp", 1, &["absent.lp"]);
    expect("model.lp --rows lod", 1, &["no row", "`lod`"]);
    expect("model.lp --error 200% --all --in rhs", 1, &["no plan withstands"]);
    expect("model.lp --error x", 2, &["0 or more"]);
    expect("model.lp --budget 1 --radius 1", 2, &["--radius"]);
    expect("model.lp --counterpart ./model.lp", 1, &["overwritten"]);
    assert_eq!(std::fs::read_to_string(file("model.lp")).unwrap(), MODEL);
}

#[test]
fn the_manual_shows_what_it_prints() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    std::fs::copy(docs.join("feed.lp"), file("feed.lp")).unwrap();
    let [page, model] = ["files.md", "feed.lp"].map(|name| std::fs::read_to_string(docs.join(name)).unwrap());
    let printed = run("feed.lp --error 2% --budget 2").1;
    assert!(page.contains(&model) && page.contains(&printed), "{printed}");
}
