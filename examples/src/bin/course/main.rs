//! The programs of the course in `docs/course`. Run one by its number.

mod bilinear;
mod data;
mod dual_stage;
mod duality;
mod elimination;
mod exact;
mod price;
mod rules;
mod waiting;

use std::process::ExitCode;

fn main() -> Result<ExitCode, hedgerow::Error> {
    let lessons = [
        price::main,
        duality::main,
        waiting::main,
        rules::main,
        elimination::main,
        dual_stage::main,
        exact::main,
        bilinear::main,
        data::main,
    ];
    let number = std::env::args().nth(1).and_then(|number| number.parse::<usize>().ok());
    let Some(lesson) = number.and_then(|number| lessons.get(number.wrapping_sub(1))) else {
        eprintln!("give the number of a lesson, from 1 to {}", lessons.len());
        return Ok(ExitCode::FAILURE);
    };
    lesson().map(|()| ExitCode::SUCCESS)
}
