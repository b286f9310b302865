//! The program `hedgerow`: how badly the plan of a model in a file can fail, and what protection costs.

mod arguments;
mod noise;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use hedgerow::Verification;
use hedgerow::prelude::*;

use arguments::Arguments;
use noise::{Noisy, perturb};

type Failure = Box<dyn std::error::Error>;
type Curve = Vec<(f64, f64)>;

fn main() -> ExitCode {
    match run(&Arguments::parse(), &mut std::io::stdout()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    check_paths(arguments)?;
    let plain = Model::read(&arguments.file)?;
    let Noisy { model, numbers, rows, longest } = perturb(&plain, arguments, arguments.budget.or(arguments.radius))?;
    let size = plain.size();
    writeln!(
        out,
        "model            {} columns, {} rows, {} nonzeros",
        size.variables, size.constraints, size.nonzeros
    )?;
    writeln!(out, "uncertain        {numbers} numbers in {rows} rows, by {}% each", number(100.0 * arguments.error))?;
    if numbers == 0 {
        writeln!(out, "                 --all takes simple fractions too, and --in other parts of the model")?;
    }
    if let Some(path) = &arguments.counterpart {
        model.counterpart()?.write(path)?;
    }
    let nominal = solve(&plain, arguments).map_err(|error| format!("the model as it is has no plan: {error}"))?;
    writeln!(out, "nominal optimum  {}", objective(&nominal))?;
    let check = model.check(&nominal)?;
    show_failures(&check, out)?;

    let robust = solve(&model, arguments).map_err(|error| match error.kind() {
        ErrorKind::Infeasible => {
            format!("no plan withstands these errors; try a smaller error, budget or radius\n{error}")
        }
        _ => format!("no robust plan was found: {error}"),
    })?;
    let (price, percent) = price(&nominal, &robust);
    let percent = percent.map_or_else(String::new, |percent| format!(" ({}% of the nominal optimum)", number(percent)));
    let doubt = if are_proven(&nominal, &robust) { "" } else { ", between plans that are not both proven best" };
    writeln!(out, "robust optimum   {}\nprice            {}{percent}{doubt}", objective(&robust), number(price))?;
    if let Some(path) = &arguments.solution {
        write_values(path, &nominal, &robust).map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
    }
    if let Some(path) = &arguments.report {
        let (axis, prices) = prices(&plain, &nominal, arguments, longest)?;
        let report = robust
            .report()?
            .titled(format!("A robust plan for {}", arguments.file.file_name().unwrap_or_default().display()));
        let report = report.with_failures("Where the nominal plan can fail", &check);
        report.with_plot("The price of robustness", [axis, "price"], &prices)?.save(path)?;
    }
    Ok(())
}

/// Refuses to write over the model, or two things to one file.
fn check_paths(arguments: &Arguments) -> Result<(), Failure> {
    let outputs = [&arguments.counterpart, &arguments.solution, &arguments.report].into_iter().flatten();
    let mut seen: Vec<PathBuf> = Vec::new();
    for path in [&arguments.file].into_iter().chain(outputs) {
        let full = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        if seen.contains(&full) {
            return Err(format!("`{}` is named twice, so it would be overwritten", path.display()).into());
        }
        seen.push(full);
    }
    Ok(())
}

fn solve(model: &Model, arguments: &Arguments) -> Result<Solution, Error> {
    model.solve_with(arguments.time_limit.map_or_else(Options::new, |limit| Options::new().time_limit(limit)))
}

/// To seven digits.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn objective(solution: &Solution) -> String {
    match solution.status() {
        Status::Optimal => number(solution.objective()),
        _ => format!(
            "{}, not proven: the bound is {} ({})",
            number(solution.objective()),
            number(solution.bound()),
            solution.stop()
        ),
    }
}

fn are_proven(nominal: &Solution, robust: &Solution) -> bool {
    nominal.status() == Status::Optimal && robust.status() == Status::Optimal
}

/// How far apart the objectives are, and that in percent unless the nominal one is 0.
fn price(nominal: &Solution, robust: &Solution) -> (f64, Option<f64>) {
    let (size, distance) = (nominal.objective().abs(), (robust.objective() - nominal.objective()).abs());
    let price = if distance > 1e-8 * size { distance } else { 0.0 };
    (price, Some(100.0 * price / size).filter(|percent| percent.is_finite()))
}

fn show_failures(check: &Verification, out: &mut impl Write) -> std::io::Result<()> {
    let doubt = if check.is_exact() { "" } else { ", in the cases that there was time to try" };
    if check.is_met() {
        return writeln!(out, "\nThe nominal plan meets every row despite the errors{doubt}.\n");
    }
    writeln!(
        out,
        "\nThe rows that the nominal plan can violate most{doubt}.\nThe percent is of the right-hand side, or of 1 if that is larger.\n  {:>12}  {:>12}  row",
        "by", "percent"
    )?;
    for row in check.failures() {
        writeln!(out, "  {:>12}  {:>12.2}  {}", number(row.amount), 100.0 * row.relative, row.place)?;
    }
    writeln!(out)
}

fn write_values(path: &Path, nominal: &Solution, robust: &Solution) -> Result<(), Failure> {
    let (nominal, robust, mut file) = (nominal.values()?, robust.values()?, csv::Writer::from_path(path)?);
    file.write_record(["column", "nominal", "robust"])?;
    for ((name, nominal), robust) in nominal.into_iter().zip(robust.into_values()) {
        // A spreadsheet would run a name that starts like a formula.
        let name = if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name };
        file.write_record([name, nominal.to_string(), robust.to_string()])?;
    }
    Ok(file.flush()?)
}

/// The name of the axis, and the price at sizes from 0 to twice the one asked for, or to where it no longer matters. A size
/// with no proven optimum is left out.
fn prices(
    plain: &Model,
    nominal: &Solution,
    arguments: &Arguments,
    longest: usize,
) -> Result<(&'static str, Curve), Failure> {
    let (axis, full) =
        if arguments.radius.is_some() { ("radius", (longest as f64).sqrt()) } else { ("budget", longest as f64) };
    let end =
        arguments.budget.or(arguments.radius).filter(|&size| size > 0.0).map_or(full, |size| (2.0 * size).min(full));
    let mut points = vec![(0.0, 0.0)];
    for size in (1..=8).map(|step| end * f64::from(step) / 8.0).filter(|&size| size > 0.0) {
        match solve(&perturb(plain, arguments, Some(size))?.model, arguments) {
            Ok(robust) if are_proven(nominal, &robust) => points.push((size, price(nominal, &robust).0)),
            Err(error) if error.kind() == ErrorKind::Infeasible => break,
            _ => {}
        }
    }
    Ok((axis, points))
}
