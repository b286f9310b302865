//! Free MPS, with the sections `QUADOBJ` and `QCMATRIX` of CPLEX for quadratic terms.

use std::fmt::{self, Display, Formatter};

use super::Exact;
use super::quadratic::Quadratic;
use crate::ir::Sense;

pub(super) struct Mps<'a>(pub &'a Quadratic);

/// A line whose fields start where fixed MPS has them, for readers that guess the variant from the layout.
fn record(f: &mut Formatter<'_>, code: &str, first: &str, second: &str, value: f64) -> fmt::Result {
    writeln!(f, " {code:2} {first:9} {second:9} {}", Exact(value))
}

impl Mps<'_> {
    fn columns(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Quadratic { objective, columns, constraints, .. } = self.0;
        let mut entries = vec![Vec::new(); columns.len()];
        let forms = [("objective", objective)].into_iter().chain(constraints.iter().map(|row| (&*row.name, &row.form)));
        for (row, form) in forms {
            form.linear.iter().for_each(|&(column, value)| entries[column].push((row, value)));
        }
        writeln!(f, "COLUMNS")?;
        let marker = |f: &mut Formatter<'_>, word| writeln!(f, "    MARKER    'MARKER'                 '{word}'");
        let mut in_integers = false;
        for (column, entries) in columns.iter().zip(&entries) {
            if std::mem::replace(&mut in_integers, column.integer) != column.integer {
                marker(f, if column.integer { "INTORG" } else { "INTEND" })?;
            }
            let entries = if entries.is_empty() { &[("objective", 0.0)] } else { &entries[..] };
            entries.iter().try_for_each(|&(row, value)| record(f, "", &column.name, row, value))?;
        }
        if in_integers { marker(f, "INTEND") } else { Ok(()) }
    }

    /// Both ends are always written, since readers differ on the defaults of an integer column.
    fn bounds(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "BOUNDS")?;
        for column in &self.0.columns {
            let ends = match (column.bounds.lower, column.bounds.upper) {
                (f64::NEG_INFINITY, f64::INFINITY) => &[("", "FR", f64::INFINITY)][..],
                (lower, upper) => &[("LO", "MI", lower), ("UP", "PL", upper)],
            };
            for &(finite, infinite, end) in ends {
                match end.is_finite() {
                    true => record(f, finite, "BND", &column.name, end)?,
                    false => writeln!(f, " {infinite} {:9} {}", "BND", column.name)?,
                }
            }
        }
        Ok(())
    }
}

impl Display for Mps<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Quadratic { sense, objective, columns, constraints } = self.0;
        writeln!(f, "NAME          hedgerow")?;
        if *sense == Sense::Maximize {
            writeln!(f, "OBJSENSE\n    MAX")?;
        }
        writeln!(f, "ROWS\n N  objective")?;
        constraints
            .iter()
            .try_for_each(|row| writeln!(f, " {}  {}", if row.is_equality { "E" } else { "L" }, row.name))?;
        self.columns(f)?;
        writeln!(f, "RHS")?;
        // The objective's right-hand side is minus its constant.
        let constants = constraints.iter().map(|row| (&*row.name, row.form.constant));
        for (row, constant) in
            [("objective", objective.constant)].into_iter().chain(constants).filter(|row| row.1 != 0.0)
        {
            record(f, "", "RHS", row, -constant)?;
        }
        self.bounds(f)?;
        let entry =
            |f: &mut Formatter<'_>, i: usize, j: usize, value| record(f, "", &columns[i].name, &columns[j].name, value);
        // One triangle of Q in x'Qx / 2.
        if !objective.products.is_empty() {
            writeln!(f, "QUADOBJ")?;
            objective
                .products
                .iter()
                .try_for_each(|(&(i, j), &value)| entry(f, i, j, if i == j { 2.0 * value } else { value }))?;
        }
        // All of Q in x'Qx.
        for row in constraints.iter().filter(|row| !row.form.products.is_empty()) {
            writeln!(f, "QCMATRIX      {}", row.name)?;
            for (&(i, j), &value) in &row.form.products {
                if i == j {
                    entry(f, i, i, value)?
                } else {
                    entry(f, i, j, value / 2.0).and(entry(f, j, i, value / 2.0))?
                }
            }
        }
        writeln!(f, "ENDATA")
    }
}
