//! Showing models and answers to people and to other programs.

use std::fmt;

use crate::ir::Model;

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "minimize {};", self.describe(&self.objective))?;
        for row in self.rows.iter() {
            writeln!(f, "{} {} 0;", self.describe(row.terms), if row.is_equality() { "==" } else { "<=" })?;
        }
        Ok(())
    }
}
