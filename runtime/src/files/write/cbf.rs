//! The Conic Benchmark Format, version 3 (Friberg, 2016), which MOSEK reads. It has no names.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt::{self, Display, Formatter};

use super::Exact;
use crate::conic::{Lowering, Ranges};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Sense, Symbol};
use crate::solve::{Cone, Program};

pub(super) struct Cbf {
    sense: Sense,
    /// With a linear objective, and bounds as rows.
    program: Program,
}

impl Cbf {
    pub fn new(model: &Model) -> Result<Self> {
        let advise = |error: Error| match error.kind() {
            ErrorKind::Unsupported => error.note("CBF holds convex models; `.lp` and `.mps` hold any quadratic one"),
            _ => error,
        };
        let mut lowering = Lowering::new(model, Ranges::within(model, model.rows.iter()));
        model.ids(Symbol::is_decision).for_each(|id| _ = lowering.column(id));
        let cost = lowering.upper(&model.objective).map_err(|error| advise(model.locate_objective(error)))?;
        lowering.add_cost(&cost);
        model.rows.iter().try_for_each(|row| lowering.require(row)).map_err(advise)?;
        let mut program = lowering.program.unrotated();
        for column in 0..program.variables() {
            for (sign, end) in [(1.0, program.lower[column]), (-1.0, program.upper[column])] {
                if end.is_finite() {
                    program.add_nonnegative([(column, sign)], -sign * end);
                }
            }
        }
        Ok(Self { sense: model.sense, program })
    }
}

/// Left out when it has no lines. `sizes` go before or after their count.
fn section(f: &mut Formatter<'_>, keyword: &str, sizes: (String, String), lines: &[String]) -> fmt::Result {
    if !lines.is_empty() {
        writeln!(f, "\n{keyword}\n{}{}{}", sizes.0, lines.len(), sizes.1)?;
    }
    lines.iter().try_for_each(|line| writeln!(f, "{line}"))
}

/// The cones, and the coefficients and constants of their rows.
#[derive(Default)]
struct Rows {
    cones: Vec<String>,
    coefficients: Vec<String>,
    constants: Vec<String>,
}

impl Rows {
    fn add(&mut self, program: &Program, row: usize, factor: f64, place: impl Fn(Option<usize>) -> String) {
        self.coefficients.extend(
            program.entries(row).map(|(column, value)| format!("{} {}", place(Some(column)), Exact(factor * value))),
        );
        if program.constants[row] != 0.0 {
            self.constants.push(format!("{} {}", place(None), Exact(factor * program.constants[row])));
        }
    }
}

impl Display for Cbf {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (program, sign) = (&self.program, self.sense.sign());
        let (mut scalar, mut matrix, mut powers, mut count) = (Rows::default(), Rows::default(), Vec::new(), 0);
        let spaced = |column: Option<usize>| column.map(|column| format!(" {column}")).unwrap_or_default();
        for (cone, rows) in program.cones() {
            let mut rows: Vec<usize> = rows.collect();
            let name = match cone {
                Cone::Zero(_) => "L=".into(),
                Cone::Nonnegative(_) => "L+".into(),
                Cone::SecondOrder(_) | Cone::Rotated(_) => "Q".into(),
                // The format has r0 >= r1 exp(r2 / r1).
                Cone::Exponential => {
                    rows.reverse();
                    "EXP".into()
                }
                Cone::Power(weight) => {
                    powers.push(format!("2\n{}\n{}", Exact(weight), Exact(1.0 - weight)));
                    format!("@{}:POW", powers.len() - 1)
                }
                Cone::Semidefinite(order) => {
                    let index = matrix.cones.len();
                    for (row, (i, j)) in rows.into_iter().zip((0..order).flat_map(|i| (0..=i).map(move |j| (i, j)))) {
                        let factor = if i == j { 1.0 } else { FRAC_1_SQRT_2 };
                        matrix.add(program, row, factor, |column| format!("{index}{} {i} {j}", spaced(column)));
                    }
                    matrix.cones.push(order.to_string());
                    continue;
                }
            };
            scalar.cones.push(format!("{name} {}", rows.len()));
            for row in rows {
                scalar.add(program, row, 1.0, |column| format!("{count}{}", spaced(column)));
                count += 1;
            }
        }

        let (columns, plain) = (0..program.variables(), || (String::new(), String::new()));
        let integers: Vec<String> = columns.clone().filter(|&j| program.integer[j]).map(|j| j.to_string()).collect();
        let costs = columns
            .clone()
            .filter(|&j| program.cost[j] != 0.0)
            .map(|j| format!("{j} {}", Exact(sign * program.cost[j])));
        writeln!(f, "# Written by hedgerow\nVER\n3")?;
        section(f, "POWCONES", (String::new(), format!(" {}", 2 * powers.len())), &powers)?;
        writeln!(f, "\nOBJSENSE\n{}", if sign < 0.0 { "MAX" } else { "MIN" })?;
        writeln!(f, "\nVAR\n{0} 1\nF {0}", columns.len().max(1))?;
        section(f, "INT", plain(), &integers)?;
        section(f, "PSDCON", plain(), &matrix.cones)?;
        section(f, "CON", (format!("{count} "), String::new()), &scalar.cones)?;
        section(f, "OBJACOORD", plain(), &costs.collect::<Vec<_>>())?;
        writeln!(f, "\nOBJBCOORD\n{}", Exact(sign * program.offset))?;
        section(f, "ACOORD", plain(), &scalar.coefficients)?;
        section(f, "BCOORD", plain(), &scalar.constants)?;
        section(f, "HCOORD", plain(), &matrix.coefficients)?;
        section(f, "DCOORD", plain(), &matrix.constants)
    }
}
