//! What the examples share: the flags by which each shows its work.

use hedgerow::prelude::*;

/// Acts on the command line: `--explain` and `--latex` print the derivation, and `--report FILE` writes the page.
pub fn show(model: &Model) -> Result<(), Error> {
    let mut arguments = std::env::args().skip(1);
    while let Some(flag) = arguments.next() {
        match flag.as_str() {
            "--explain" => println!("\n{}", model.explain()?),
            "--latex" => println!("\n{}", model.explain()?.to_latex()),
            "--report" if let Some(path) = arguments.next() => model.solve()?.report()?.save(path)?,
            _ => {
                eprintln!("the flags are `--explain`, `--latex` and `--report FILE`");
                std::process::exit(2);
            }
        }
    }
    Ok(())
}
