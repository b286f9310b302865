//! The LP format of CPLEX, which Gurobi, HiGHS, MOSEK and SCIP also read.

use std::fmt::{self, Display, Formatter};

use super::Exact;
use super::quadratic::{Form, Quadratic};
use crate::ir::Sense;

pub(super) struct Lp<'a>(pub &'a Quadratic);

/// A line is broken once it is this long.
const WIDTH: usize = 70;

fn signed(value: f64, factors: &str) -> String {
    format!("{} {}{factors}", if value < 0.0 { "-" } else { "+" }, Exact(value.abs()))
}

fn write_wrapped(f: &mut Formatter<'_>, pieces: impl IntoIterator<Item = String>) -> fmt::Result {
    let mut length = 0;
    for piece in pieces {
        if length > WIDTH {
            f.write_str("\n  ")?;
            length = 0;
        }
        write!(f, " {piece}")?;
        length += piece.len() + 1;
    }
    writeln!(f)
}

impl Lp<'_> {
    /// The objective's products are doubled inside `[ ... ] / 2`.
    fn terms(&self, linear: &[(usize, f64)], form: &Form, is_objective: bool) -> Vec<String> {
        let name = |column: usize| &self.0.columns[column].name;
        let linear = if linear.is_empty() { &[(0, 0.0)] } else { linear };
        let mut pieces: Vec<String> =
            linear.iter().map(|&(column, value)| signed(value, &format!(" {}", name(column)))).collect();
        if !form.products.is_empty() {
            pieces.push("+ [".into());
            pieces.extend(form.products.iter().map(|(&(i, j), value)| {
                let factors = if i == j { format!(" {}^2", name(i)) } else { format!(" {} * {}", name(i), name(j)) };
                signed(if is_objective { 2.0 * value } else { *value }, &factors)
            }));
            pieces.push(if is_objective { "] / 2" } else { "]" }.into());
        }
        pieces
    }
}

impl Display for Lp<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Quadratic { sense, objective, columns, constraints } = self.0;
        writeln!(f, "\\ Written by hedgerow\n{}", if *sense == Sense::Maximize { "Maximize" } else { "Minimize" })?;
        // A reader numbers columns as it meets them, so the objective names them all.
        let mut costs: Vec<(usize, f64)> = (0..columns.len()).map(|column| (column, 0.0)).collect();
        objective.linear.iter().for_each(|&(column, value)| costs[column].1 = value);
        let constant = (objective.constant != 0.0).then(|| signed(objective.constant, ""));
        write_wrapped(f, ["objective:".into()].into_iter().chain(self.terms(&costs, objective, true)).chain(constant))?;
        writeln!(f, "Subject To")?;
        for row in constraints {
            let limit = format!("{} {}", if row.is_equality { "=" } else { "<=" }, Exact(-row.form.constant));
            let terms = self.terms(&row.form.linear, &row.form, false);
            write_wrapped(f, [format!("{}:", row.name)].into_iter().chain(terms).chain([limit]))?;
        }
        writeln!(f, "Bounds")?;
        for column in columns {
            match (column.bounds.lower, column.bounds.upper) {
                (f64::NEG_INFINITY, f64::INFINITY) => writeln!(f, " {} free", column.name)?,
                (lower, f64::INFINITY) => writeln!(f, " {} >= {}", column.name, Exact(lower))?,
                (lower, upper) => writeln!(f, " {} <= {} <= {}", Exact(lower), column.name, Exact(upper))?,
            }
        }
        if columns.iter().any(|column| column.integer) {
            writeln!(f, "Generals")?;
            write_wrapped(f, columns.iter().filter(|column| column.integer).map(|column| column.name.clone()))?;
        }
        writeln!(f, "End")
    }
}
