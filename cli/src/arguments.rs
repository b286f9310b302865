//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;

const ABOUT: &str = "\
How badly can my plan fail if the data are a little off, and what does protection cost?

hedgerow solves the model in FILE as it is, which gives the nominal plan. It then lets the model's numbers be off by a \
relative error, and shows the rows that this plan can violate most. Last it solves for the robust plan, which meets every \
row whatever those errors are. The difference between the two optima is the price of robustness.

By default the uncertain numbers are the coefficients of inequalities that are not simple fractions. A 1 or a 0.25 is \
most likely exact, and a 0.7193 measured (Ben-Tal and Nemirovski, 2000).";

const EXAMPLES: &str = "\
Examples:
  Every uncertain number 1% off at once, which is the safest and the dearest:
    hedgerow plan.mps --error 1%
  At most three numbers of each row off, and a page that plots the price against that budget:
    hedgerow plan.mps --error 1% --budget 3 --report plan.html
  Only the right-hand sides of the rows whose names start with DEMAND, round numbers too:
    hedgerow plan.lp --error 5% --rows 'DEMAND*' --in rhs --all --solution plan.csv

Exit status: 0 with a robust plan, 1 if there is none or the input is bad, 2 for a bad command line.";

#[derive(Parser)]
#[command(name = "hedgerow", version, about = ABOUT.lines().next(), long_about = ABOUT, after_long_help = EXAMPLES)]
pub struct Arguments {
    /// The model: .mps, .lp or .cbf, gzipped or not
    pub file: PathBuf,

    /// How far each uncertain number may be off, as a share of itself: 0.01 or 1%
    #[arg(short, long, default_value = "1%", value_parser = share)]
    pub error: f64,

    /// At most this many numbers of a row are off by the full error at once
    ///
    /// The robust model stays linear. If the errors of a row's n numbers are independent and symmetric, it fails with a
    /// probability of at most exp(-BUDGET^2 / 2n).
    #[arg(short, long, value_parser = size, conflicts_with = "radius")]
    pub budget: Option<f64>,

    /// The errors of a row, in units of the full error, also lie in a ball of this radius
    ///
    /// The robust model is conic. If the errors are independent and symmetric, a row fails with a probability of at most
    /// exp(-RADIUS^2 / 2): 1.1% for a radius of 3.
    #[arg(short, long, value_parser = size)]
    pub radius: Option<f64>,

    /// Which numbers are uncertain. Equalities stay certain, since hardly any plan could meet them otherwise
    #[arg(
        long = "in",
        value_enum,
        value_delimiter = ',',
        default_value = "coefficients",
        help_heading = "What is uncertain"
    )]
    pub parts: Vec<Part>,

    /// Only the rows of this name, with * for any text and ? for one character; may be repeated
    #[arg(long, value_name = "PATTERN", help_heading = "What is uncertain")]
    pub rows: Vec<String>,

    /// Only the coefficients of the columns of this name, written as for --rows
    #[arg(long, value_name = "PATTERN", help_heading = "What is uncertain")]
    pub columns: Vec<String>,

    /// Simple fractions too: those with a denominator of at most 100
    #[arg(long, help_heading = "What is uncertain")]
    pub all: bool,

    /// The robust model as an ordinary one, for another solver: .mps, .lp or .cbf
    #[arg(long, value_name = "FILE", help_heading = "What to write")]
    pub counterpart: Option<PathBuf>,

    /// Each column's nominal and robust value, as CSV
    #[arg(long, value_name = "FILE", help_heading = "What to write")]
    pub solution: Option<PathBuf>,

    /// An HTML page, with the price plotted against the budget or radius. It takes up to eight more solves
    #[arg(long, value_name = "FILE", help_heading = "What to write")]
    pub report: Option<PathBuf>,

    /// The seconds that each solve may take [default: 300 to find a plan, then 60]
    #[arg(short, long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Part {
    /// The coefficients of inequalities
    Coefficients,
    /// The right-hand sides of inequalities
    Rhs,
    /// The coefficients of the objective
    Objective,
}

fn size(text: &str) -> Result<f64, String> {
    let number = text.trim().parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0);
    number.ok_or_else(|| "write a number that is 0 or more".into())
}

fn share(text: &str) -> Result<f64, String> {
    text.strip_suffix('%').map_or_else(|| size(text), |percent| Ok(size(percent)? / 100.0))
}

fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(size(text)?).map_err(|error| error.to_string())
}
