//! What the examples share: the flags by which each shows its work.

use hedgerow::Report;
use hedgerow::prelude::*;

/// Acts on the command line: `--explain`, `--latex` and `--slides` print the derivation, `--compare` prints the table of
/// approaches, and `--report FILE` writes the page.
pub fn show(model: &Model) -> Result<(), Error> {
    show_with(model, || model.solve()?.report())
}

/// As [`show`], with another page than that of the model's solution.
pub fn show_with(model: &Model, report: impl Fn() -> Result<Report, Error>) -> Result<(), Error> {
    let mut arguments = std::env::args().skip(1);
    while let Some(flag) = arguments.next() {
        match flag.as_str() {
            "--explain" => println!("\n{}", model.explain()?),
            "--latex" => println!("\n{}", model.explain()?.to_latex()),
            "--slides" => println!("\n{}", model.explain()?.to_slides()),
            "--compare" => println!("\n{}", model.compare()?),
            "--report" if let Some(path) = arguments.next() => report()?.save(path)?,
            _ => {
                eprintln!("the flags are `--explain`, `--latex`, `--slides`, `--compare` and `--report FILE`");
                std::process::exit(2);
            }
        }
    }
    Ok(())
}
