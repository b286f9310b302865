//! The main tables of the four papers, on instances drawn by their recipes. A column headed "printed" is the paper's own
//! figure, for its own instances and machine.

mod el_housni;
mod khademi;
mod luo;
mod zhen;

use std::time::Instant;

use hedgerow::prelude::*;

use crate::peer::Answer;
use crate::{Failure, Part, Settings};

const TABLES: [(&str, Part); 9] = [
    ("Zhen, Table 1", zhen::over_polyhedra),
    ("Zhen, Table 2", zhen::within_a_level),
    ("Luo, Table 2", luo::over_a_ball),
    ("Luo, Table 5", luo::over_a_box),
    ("El Housni, Table 1", el_housni::packing),
    ("El Housni, Table 2", el_housni::covering),
    ("Khademi, Table 3.1", khademi::small_cones),
    ("Khademi, Table 3.2", khademi::large_cones),
    ("Khademi, Table 4.2", khademi::concave),
];

pub fn papers(settings: &Settings) -> Result<(), Failure> {
    for (name, table) in TABLES.into_iter().filter(|table| table.0.contains(&settings.only)) {
        println!("#### {name}\n");
        table(settings)?;
        println!();
    }
    Ok(())
}

fn head(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// Derives a model and solves it. `None` where a limit leaves no answer, or the method needs the `sdp` feature.
fn run(
    settings: &Settings,
    method: Method,
    derive: impl FnOnce() -> Result<Model, Error>,
) -> Result<Option<Answer>, Failure> {
    let start = Instant::now();
    match derive().and_then(|model| model.solve_with(Options::new().method(method).time_limit(settings.limit))) {
        Ok(found) => Ok(Some(Answer {
            seconds: start.elapsed().as_secs_f64(),
            objective: found.objective(),
            bound: found.bound(),
        })),
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::TooLarge) => Ok(None),
        Err(error) if error.to_string().contains("`sdp`") => Ok(None),
        Err(error) => Err(error.into()),
    }
}

/// Fails unless the answers to one model can all be true.
fn check(answers: &[Option<Answer>]) -> Result<(), Failure> {
    let all = || answers.iter().flatten();
    match all().all(|a| all().all(|b| a.agrees_with(*b))) {
        true => Ok(()),
        false => {
            Err(format!("the methods disagree: {:?}", Vec::from_iter(all().map(|a| (a.objective, a.bound)))).into())
        }
    }
}

fn seconds(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.0} ms", (1e3 * seconds).ceil()) } else { format!("{seconds:.1} s") }
}

/// The time, and the gap in percent of the objective where one is left.
fn cell(answer: Option<Answer>) -> String {
    match answer {
        None => "none".into(),
        Some(answer) if answer.bound.is_infinite() => format!("no bound, {}", seconds(answer.seconds)),
        Some(answer) if answer.gap() > 1.2e-4 => format!("{:.2}%, {}", 100.0 * answer.gap(), seconds(answer.seconds)),
        Some(answer) => seconds(answer.seconds),
    }
}
