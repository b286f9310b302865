//! The benchmark: `cargo run --release -p hedgerow-benches -- [PART...] [--alone] [--seconds N] [--only TEXT]
//! [--folder PATH]`.
//!
//! It prints one Markdown table a part. Each peer gets the same data through `peers.py`, unless `--alone` is given.

mod against_highs;
mod anytime;
mod applications;
mod data;
mod distributions;
mod engines;
mod families;
mod files;
mod papers;
mod parts;
mod peer;
mod sparse;

use std::time::Duration;

type Failure = Box<dyn std::error::Error>;
type Part = fn(&Settings) -> Result<(), Failure>;

const PARTS: [(&str, Part); 19] = [
    ("rate", parts::rate),
    ("build", parts::build),
    ("affine", parts::affine),
    ("covering", parts::covering_rules),
    ("global", parts::global),
    ("quadratic", parts::quadratic),
    ("linear", against_highs::linear),
    ("integer", against_highs::integer),
    ("folder", against_highs::folder),
    ("applications", applications::applications),
    ("sweep", applications::sweep),
    ("distributions", distributions::distributions),
    ("samples", distributions::samples),
    ("anytime", anytime::anytime),
    ("simplex", parts::simplex),
    ("engines", engines::engines),
    ("read", files::read),
    ("threads", parts::threads),
    ("papers", papers::papers),
];

struct Settings {
    limit: Duration,
    with_peers: bool,
    /// What the name of a model must contain, in the parts `applications`, `sweep`, `anytime`, `linear`, `integer` and `folder`.
    /// In `papers` it is the name of a table.
    only: String,
    folder: Option<String>,
}

fn main() -> Result<(), Failure> {
    let mut settings = Settings { limit: Duration::from_secs(60), with_peers: true, only: String::new(), folder: None };
    let (mut arguments, mut chosen) = (std::env::args().skip(1), Vec::new());
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or_else(|| format!("{argument} needs a value"));
        match argument.as_str() {
            "--alone" => settings.with_peers = false,
            "--seconds" => settings.limit = Duration::try_from_secs_f64(value()?.parse()?)?,
            "--only" => settings.only = value()?,
            "--folder" => settings.folder = Some(value()?),
            against_highs::ONE_FILE => return against_highs::one_file(&value()?, value()?.parse()?),
            anytime::ONE_RUN => {
                return anytime::one_run(value()?.parse()?, value()?.parse()?, &value()?, value()?.parse()?);
            }
            distributions::ONE_DERIVATION => return distributions::one_derivation(value()?.parse()?),
            parts::ONE_RATE => return parts::one_rate(value()?.parse()?),
            parts::ONE_BUILD => return parts::one_build(value()?.parse()?),
            name => chosen.push(PARTS.into_iter().find(|part| part.0 == name).ok_or_else(|| {
                format!("no part is named `{name}`; write one of {}", PARTS.map(|part| part.0).join(", "))
            })?),
        }
    }
    for (name, part) in if chosen.is_empty() { PARTS.into() } else { chosen } {
        println!("\n### {name}\n");
        part(&settings)?;
    }
    Ok(())
}
