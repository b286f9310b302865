//! Linear and mixed-integer programs against HiGHS. Each side reads the same file in a fresh process.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use hedgerow::prelude::*;

use crate::data::json;
use crate::parts::{agree, cell, memory};
use crate::peer::{Answer, figures, parse};
use crate::sparse::*;
use crate::{Failure, Settings};

/// The argument with which the benchmark calls itself.
pub const ONE_FILE: &str = "--one-file";

/// Prints the seconds, the objective, the bound, and the bytes that the process grew by.
pub fn one_file(path: &str, seconds: f64) -> Result<(), Failure> {
    let (before, start) = (memory("VmRSS:"), Instant::now());
    let solved = Model::read(path)?.solve_with(Options::new().time_limit(Duration::try_from_secs_f64(seconds)?));
    let (objective, bound) = match solved {
        Ok(solution) => (solution.objective(), solution.bound()),
        Err(error) if error.kind() == ErrorKind::Limit => (f64::INFINITY, error.bound().unwrap_or(f64::NEG_INFINITY)),
        Err(error) => return Err(error.into()),
    };
    let growth = memory("VmHWM:").zip(before).map_or(f64::NAN, |(peak, before)| peak - before);
    println!("{} {objective} {bound} {growth}", start.elapsed().as_secs_f64());
    Ok(())
}

/// A table that is printed a row at a time, with the logarithms of its ratios.
struct Table<'a>(&'a Settings, Vec<f64>);

impl<'a> Table<'a> {
    fn new(settings: &'a Settings) -> Self {
        println!("| Program | hedgerow | HiGHS | Times faster | Our MB | HiGHS's MB |\n|---|---|---|---|---|---|");
        Self(settings, Vec::new())
    }

    fn row(&mut self, name: &str, path: &Path) -> Result<(), Failure> {
        let mut command = Command::new(std::env::current_exe()?);
        let output = command.arg(ONE_FILE).arg(path).arg(self.0.limit.as_secs_f64().to_string()).output()?;
        let split = |[seconds, objective, bound, bytes]: [f64; 4]| (Answer { seconds, objective, bound }, 1e-6 * bytes);
        let (ours, our_memory) =
            parse(&output.stdout).map(split).ok_or_else(|| String::from_utf8_lossy(&output.stderr))?;
        let Some((theirs, their_memory)) = figures(self.0, "file", "solve", &json!(path))?.map(split) else {
            println!("| {name} | {} | | | {our_memory:.0} | |", cell(ours));
            return Ok(());
        };
        agree(name, ours, theirs)?;
        let ratio = theirs.seconds / ours.seconds;
        println!("| {name} | {} | {} | {ratio:.2} | {our_memory:.0} | {their_memory:.0} |", cell(ours), cell(theirs));
        self.1.push(ratio.ln());
        Ok(())
    }

    fn finish(self) {
        if !self.1.is_empty() {
            println!("| geometric mean | | | {:.2} | | |", (self.1.iter().sum::<f64>() / self.1.len() as f64).exp());
        }
    }
}

fn generated(settings: &Settings, models: impl IntoIterator<Item = Named>) -> Result<(), Failure> {
    let (mut table, path) =
        (Table::new(settings), std::env::temp_dir().join(format!("hedgerow-{}.mps", std::process::id())));
    for (name, model) in models.into_iter().filter(|named| named.0.contains(&settings.only)) {
        model?.write(&path)?;
        let row = table.row(&name, &path);
        std::fs::remove_file(&path)?;
        row?;
    }
    table.finish();
    Ok(())
}

pub fn linear(settings: &Settings) -> Result<(), Failure> {
    let flows = [multicommodity(100, 10), multicommodity(300, 30)];
    let plans = [production(100, 50, false), production(1000, 50, false)];
    let covers = [set_cover(2000, 10_000, 20, false), set_cover(10_000, 20_000, 4, false)];
    generated(settings, flows.into_iter().chain(plans).chain(covers))
}

pub fn integer(settings: &Settings) -> Result<(), Failure> {
    let mixed = [production(12, 12, true), fixed_charge(60), plants(30, 100)];
    let pure = [set_cover(500, 1000, 50, true), knapsacks(50, 5), bin_packing(30), stable_set(120, 700)];
    generated(settings, mixed.into_iter().chain(pure))
}

/// Every file in the folder that `--folder` names, such as a copy of Netlib or MIPLIB.
pub fn folder(settings: &Settings) -> Result<(), Failure> {
    let Some(folder) = &settings.folder else { return Ok(()) };
    let mut paths = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, Failure>>()?;
    paths.sort();
    let mut table = Table::new(settings);
    for (name, path) in paths.iter().filter_map(|path| Some((path.file_prefix()?.to_str()?, path))) {
        if name.contains(&settings.only) {
            table.row(name, path)?;
        }
    }
    table.finish();
    Ok(())
}
